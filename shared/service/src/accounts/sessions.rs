//! Signing in to the dashboard, with a key or by a link.

use std::{collections::BTreeSet, time::Duration};

use hookline_domain::{
    account::{ApiKey, Grant, Login, LoginKind, LoginToken, Scope},
    value::{KeyId, Moment, ProjectId, days},
};
use hookline_platform::{clock::Clock, rng::Rng, table::Table};

use super::Access;
use crate::Error;

const SESSION: Duration = Duration::from_hours(1);
const USUAL_LINK: Duration = Duration::from_hours(1);
const LONGEST_LINK: Duration = days(7);

/// What a customer needs in order to manage endpoints, and to see and replay what they were sent.
const PORTAL_SCOPES: [Scope; 4] =
    [Scope::TriggersRead, Scope::TriggersWrite, Scope::EventsRead, Scope::EventsWrite];

/// A new login, and the only copy of its token.
#[derive(Debug)]
pub struct IssuedLogin {
    pub pass: Login,
    pub token: LoginToken,
    pub expires_at: Moment,
}

impl IssuedLogin {
    /// A link's URL. The token is in the query, which the gateway's access log leaves out.
    pub fn url(&self, origin: &str) -> String {
        format!("{origin}/dashboard/enter?link={}", self.token.expose())
    }
}

/// Someone who is signed in.
#[derive(Debug, Clone)]
pub struct Visitor {
    /// What they may do.
    pub key: ApiKey,
    /// Whether they came by a portal link.
    pub is_portal: bool,
}

/// Makes and checks the links and sessions of the dashboard.
#[derive(Clone, Copy)]
pub struct Sessions<'a> {
    pub(crate) table: &'a Table,
    pub(crate) clock: &'a dyn Clock,
    pub(crate) rng: &'a Rng,
    pub(crate) access: Access<'a>,
}

impl Sessions<'_> {
    /// Makes a link to one project, for a customer of `maker`'s owner.
    pub async fn portal_link(
        &self,
        maker: &ApiKey,
        project: ProjectId,
        scopes: Option<BTreeSet<Scope>>,
        life: Option<Duration>,
    ) -> Result<IssuedLogin, Error> {
        let life = life.unwrap_or(USUAL_LINK);
        if life.is_zero() || life > LONGEST_LINK {
            return Err(Error::invalid(
                "expires_in",
                format!("must be from 1 to {} seconds (7 days)", LONGEST_LINK.as_secs()),
            ));
        }
        let usual = || {
            PORTAL_SCOPES.into_iter().filter(|scope| maker.grant.scopes.contains(scope)).collect()
        };
        let wanted = Grant {
            scopes: scopes.unwrap_or_else(usual),
            project: Some(project),
            expires_at: None,
        };
        let grant = maker.grant.delegate(wanted).map_err(Error::forbidden)?;
        if !grant.can_read() {
            return Err(Error::invalid(
                "scopes",
                "the link would show nothing; it needs a scope such as triggers:read",
            ));
        }
        self.issue(Login { grant, is_portal: true, ..self.link_of(maker) }, life).await
    }

    /// Makes a link that does all that `key` does.
    pub async fn sign_in_link(&self, key: &ApiKey) -> Result<IssuedLogin, Error> {
        self.issue(self.link_of(key), LONGEST_LINK).await
    }

    /// Begins a session with a key.
    pub async fn sign_in(&self, key: &ApiKey) -> Result<IssuedLogin, Error> {
        if !key.grant.can_read() {
            return Err(Error::Forbidden(
                "this key can read nothing; use one with a scope such as triggers:read".into(),
            ));
        }
        self.access.admit_session(&key.id).await?;
        self.issue(
            Login { kind: LoginKind::Session, id: key.id.clone(), ..self.link_of(key) },
            SESSION,
        )
        .await
    }

    /// Begins a session with a link. Mail scanners open links, so one works until it expires.
    pub async fn follow_link(&self, link: &LoginToken) -> Result<IssuedLogin, Error> {
        let (login, _) = self.working_login(link, LoginKind::Link).await?;
        self.access.admit_session(&login.id).await?;
        self.issue(Login { kind: LoginKind::Session, ..login }, SESSION).await
    }

    /// Who a session belongs to.
    pub async fn visitor(&self, session: &LoginToken) -> Result<Visitor, Error> {
        let (login, key) = self.working_login(session, LoginKind::Session).await?;
        Ok(Visitor { key: login.narrow(key), is_portal: login.is_portal })
    }

    /// Ends a session.
    pub async fn sign_out(&self, session: &LoginToken) -> Result<(), Error> {
        Ok(self.table.delete_login(session).await?)
    }

    fn link_of(&self, key: &ApiKey) -> Login {
        let (key_hash, grant) = (key.hash.clone(), key.grant.clone());
        Login {
            kind: LoginKind::Link,
            id: self.rng.draw(KeyId::generate),
            key_hash,
            grant,
            is_portal: false,
        }
    }

    /// A login never outlives what it was made from.
    async fn issue(&self, mut login: Login, life: Duration) -> Result<IssuedLogin, Error> {
        let (token, end) = (LoginToken::generate(&mut rand::rng()), self.clock.now() + life);
        let expires_at =
            *login.grant.expires_at.insert(login.grant.expires_at.map_or(end, |own| own.min(end)));
        self.table.put_login(&token, &login, expires_at).await?;
        Ok(IssuedLogin { pass: login, token, expires_at })
    }

    async fn working_login(
        &self,
        token: &LoginToken,
        kind: LoginKind,
    ) -> Result<(Login, ApiKey), Error> {
        let ended =
            || Error::Unauthorized(format!("this {kind} has expired, or its key was revoked"));
        let is_working =
            |login: &Login| login.kind == kind && login.grant.expires_at > Some(self.clock.now());
        let login = self.table.login(token).await?.filter(is_working).ok_or_else(ended)?;
        match self.access.working_key(login.key_hash.clone()).await {
            Err(Error::Unauthorized(_)) => Err(ended()),
            key => Ok((login, key?)),
        }
    }
}
