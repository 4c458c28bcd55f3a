//! Signing in to the dashboard, with a key or by a link.

use std::{collections::BTreeSet, time::Duration};

use hookline_domain::{
    account::{ApiKey, Grant, Pass, PassKind, PassToken, Scope},
    value::{KeyId, Moment, ProjectId, days},
};
use hookline_platform::{clock::Clock, rng::Dice, table::Table};

use super::Access;
use crate::Error;

const SESSION: Duration = Duration::from_hours(1);
const USUAL_LINK: Duration = Duration::from_hours(1);
const LONGEST_LINK: Duration = days(7);

/// What a customer needs in order to manage endpoints, and to see and replay what they were sent.
const PORTAL_SCOPES: [Scope; 4] =
    [Scope::TriggersRead, Scope::TriggersWrite, Scope::EventsRead, Scope::EventsWrite];

/// A new pass, and the only copy of its token.
#[derive(Debug)]
pub struct Issued {
    pub pass: Pass,
    pub token: PassToken,
    pub expires_at: Moment,
}

impl Issued {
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
    pub(crate) rng: &'a Dice,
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
    ) -> Result<Issued, Error> {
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
        self.issue(Pass { grant, is_portal: true, ..self.link_of(maker) }, life).await
    }

    /// Makes a link that does all that `key` does.
    pub async fn sign_in_link(&self, key: &ApiKey) -> Result<Issued, Error> {
        self.issue(self.link_of(key), LONGEST_LINK).await
    }

    /// Begins a session with a key.
    pub async fn sign_in(&self, key: &ApiKey) -> Result<Issued, Error> {
        if !key.grant.can_read() {
            return Err(Error::Forbidden(
                "this key can read nothing; use one with a scope such as triggers:read".into(),
            ));
        }
        self.issue(
            Pass { kind: PassKind::Session, id: key.id.clone(), ..self.link_of(key) },
            SESSION,
        )
        .await
    }

    /// Begins a session with a link. Mail scanners open links, so one works until it expires.
    pub async fn follow_link(&self, link: &PassToken) -> Result<Issued, Error> {
        let (pass, _) = self.working_login(link, PassKind::Link).await?;
        self.issue(Pass { kind: PassKind::Session, ..pass }, SESSION).await
    }

    /// Who a session belongs to.
    pub async fn visitor(&self, session: &PassToken) -> Result<Visitor, Error> {
        let (pass, key) = self.working_login(session, PassKind::Session).await?;
        Ok(Visitor { key: pass.narrow(key), is_portal: pass.is_portal })
    }

    /// Ends a session.
    pub async fn sign_out(&self, session: &PassToken) -> Result<(), Error> {
        Ok(self.table.delete_pass(session).await?)
    }

    fn link_of(&self, key: &ApiKey) -> Pass {
        let (key_hash, grant) = (key.hash.clone(), key.grant.clone());
        Pass {
            kind: PassKind::Link,
            id: self.rng.roll(KeyId::generate),
            key_hash,
            grant,
            is_portal: false,
        }
    }

    /// A pass never outlives what it was made from.
    async fn issue(&self, mut pass: Pass, life: Duration) -> Result<Issued, Error> {
        let (token, end) = (PassToken::generate(&mut rand::rng()), self.clock.now() + life);
        let expires_at =
            *pass.grant.expires_at.insert(pass.grant.expires_at.map_or(end, |own| own.min(end)));
        self.table.put_pass(&token, &pass, expires_at).await?;
        Ok(Issued { pass, token, expires_at })
    }

    async fn working_login(
        &self,
        token: &PassToken,
        kind: PassKind,
    ) -> Result<(Pass, ApiKey), Error> {
        let ended =
            || Error::Unauthorized(format!("this {kind} has expired, or its key was revoked"));
        let is_working =
            |pass: &Pass| pass.kind == kind && pass.grant.expires_at > Some(self.clock.now());
        let pass = self.table.pass(token).await?.filter(is_working).ok_or_else(ended)?;
        match self.access.working_key(pass.key_hash.clone()).await {
            Err(Error::Unauthorized(_)) => Err(ended()),
            key => Ok((pass, key?)),
        }
    }
}
