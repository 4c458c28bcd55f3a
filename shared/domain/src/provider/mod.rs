//! The providers whose webhooks Hookline understands. Each is one file, and one line below.

use serde::{Deserialize, Deserializer, Serialize, Serializer, de::Error as _};

use crate::{
    inbound::{Authentic, Check, Document, Json, Reading, Request, Unparseable, Verification},
    tenant::Environment,
    text::{nearest, quoted},
};

mod asaas;
mod coinbase_commerce;
mod easypost;
mod ebanx;
mod focusnfe;
mod generic;
mod iugu;
mod konduto;
mod melhorenvio;
mod mercadopago;
mod persona;
mod sendgrid;
mod sift;
mod stone;
mod stripe;
mod truora;
mod zapi;

/// Every provider.
pub const ALL: &[&Provider] = &[
    &asaas::PROVIDER,
    &coinbase_commerce::PROVIDER,
    &easypost::PROVIDER,
    &ebanx::PROVIDER,
    &focusnfe::PROVIDER,
    &generic::PROVIDER,
    &iugu::PROVIDER,
    &konduto::PROVIDER,
    &melhorenvio::PROVIDER,
    &mercadopago::PROVIDER,
    &persona::PROVIDER,
    &sendgrid::PROVIDER,
    &sift::PROVIDER,
    &stone::PROVIDER,
    &stripe::PROVIDER,
    &truora::PROVIDER,
    &zapi::PROVIDER,
];

/// One provider.
#[derive(Debug)]
pub struct Provider {
    /// Its `server_id`.
    pub id: &'static str,
    /// Its name.
    pub name: &'static str,
    /// The catalog's events that it yields.
    pub events: &'static [&'static str],
    /// What it really sends comes first. The rest are its forms of other schemes, for a connection that chooses one.
    checks: &'static [Check<'static>],
    read: fn(Json, Request) -> Result<Reading, Unparseable>,
    api: Option<Api>,
}

/// A provider's API, where Hookline has a use for it.
#[derive(Debug)]
struct Api {
    live: &'static str,
    test: &'static str,
    /// Where it publishes its signing keys. Without this, the API is for reading back.
    keys_path: Option<&'static str>,
}

impl Provider {
    /// The provider that `text` names, whatever its hyphens, underscores and case.
    pub fn find(text: &str) -> Option<&'static Self> {
        fn letters(text: &str) -> impl Iterator<Item = char> {
            text.trim().chars().filter(|c| !matches!(c, '-' | '_')).map(|c| c.to_ascii_lowercase())
        }
        ALL.iter().copied().find(|provider| letters(provider.id).eq(letters(text)))
    }

    /// Reads a provider from its id.
    pub fn deserialize_id<'de, D: Deserializer<'de>>(
        deserializer: D,
    ) -> Result<&'static Self, D::Error> {
        let text = String::deserialize(deserializer)?;
        Self::find(&text).ok_or_else(|| {
            let guess = nearest(&text, ALL.iter().map(|provider| provider.id)).unwrap_or_default();
            D::Error::custom(format!(
                "{} is not a provider; did you mean {guess}? GET /v1/providers lists them",
                quoted(&text)
            ))
        })
    }

    /// The check for a connection that has made this choice, or none.
    pub fn check<'a>(&self, chosen: Option<&'a Verification>) -> Check<'a> {
        let Some(Verification { scheme, header }) = chosen else { return self.checks[0] };
        let own = self
            .checks
            .iter()
            .rfind(|check| check.scheme == *scheme && (header.is_none() || check.header.is_some()));
        let check = own.copied().or_else(|| Check::plain(*scheme)).unwrap_or(self.checks[0]);
        Check { header: check.header.map(|usual| header.as_deref().unwrap_or(usual)), ..check }
    }

    /// What an authentic request tells.
    pub fn read(&self, request: Request, authentic: &Authentic) -> Result<Reading, Unparseable> {
        let body = authentic.opened.as_deref().unwrap_or(request.body);
        let mut reading = (self.read)(Document::parse(body)?.root(), request)?;
        if let Reading::Notices(notices) = &mut reading
            && let [notice] = notices.as_mut_slice()
        {
            notice.id = notice.id.take().or_else(|| authentic.id.clone());
        }
        Ok(reading)
    }

    /// Whether some of its notices need a read-back.
    pub fn reads_back(&self) -> bool {
        self.api.as_ref().is_some_and(|api| api.keys_path.is_none())
    }

    /// Its API's usual address, if Hookline has a use for it.
    pub fn api_base(&self, environment: Environment) -> Option<&'static str> {
        self.api
            .as_ref()
            .map(|api| if environment == Environment::Live { api.live } else { api.test })
    }

    /// Where in its API its signing keys are.
    pub fn keys_path(&self) -> Option<&'static str> {
        self.api.as_ref()?.keys_path
    }
}

impl Serialize for Provider {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(self.id)
    }
}
