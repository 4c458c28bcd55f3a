//! `hookline_domain`: `api_key`, `pass`, `tenant`.

use std::{
    collections::BTreeSet,
    fmt::{Debug, Display},
    hash::Hash,
    str::FromStr,
};

use hookline_domain::{
    api_key::{ApiKey, Grant, Scope, Token},
    ids::{KeyId, OrgId, ProjectId},
    pass::{Pass, PassKind, PassToken},
    tenant::{Environment, Org, Project, Tenant},
    text::{Invalid, Label},
    time::Moment,
};
use rand::Rng;
use schemars::JsonSchema;
use serde::{Serialize, de::DeserializeOwned};

use crate::implements;

implements! {
    Scope => Copy, Debug, DeserializeOwned, Display, FromStr<Err = Invalid>, Hash, JsonSchema, Ord,
    Send, Serialize, Sync
}

fn scope_variants() {
    let _ = [
        Scope::TriggersRead,
        Scope::TriggersWrite,
        Scope::EventsRead,
        Scope::EventsWrite,
        Scope::ConnectionsRead,
        Scope::ConnectionsWrite,
        Scope::Admin,
    ];
}

const _: &[Scope] = Scope::ALL;
const _: fn(Scope) -> &'static str = Scope::as_str;

implements!(Token => Clone, Debug, FromStr<Err = Invalid>, Send, Sync);

fn token_generate(environment: Environment, rng: &mut impl Rng) -> Token {
    Token::generate(environment, rng)
}

const _: fn(&Token) -> String = Token::hash;
const _: fn(&Token) -> &str = Token::expose;

implements!(Grant => Clone, Debug, DeserializeOwned, Eq, Send, Serialize, Sync);

fn grant_fields(value: Grant) {
    let _: BTreeSet<Scope> = value.scopes;
    let _: Option<ProjectId> = value.project;
    let _: Option<Moment> = value.expires_at;
}

fn grant_filled_in(value: Grant) -> Grant {
    Grant { scopes: value.scopes, project: value.project, expires_at: value.expires_at }
}

const _: fn() -> Grant = Grant::everything;
const _: fn(&Grant, Scope) -> Result<(), Invalid> = Grant::require;
const _: fn(&Grant) -> bool = Grant::can_read;
const _: fn(&Grant, &ProjectId) -> bool = Grant::reaches;
const _: fn(&Grant, Grant) -> Result<Grant, Invalid> = Grant::delegate;

implements!(ApiKey => Clone, Debug, DeserializeOwned, Send, Serialize, Sync);

fn api_key_fields(value: ApiKey) {
    let _: KeyId = value.id;
    let _: Label = value.name;
    let _: String = value.hash;
    let _: OrgId = value.org;
    let _: ProjectId = value.default_project;
    let _: Environment = value.environment;
    let _: Grant = value.grant;
    let _: Moment = value.created_at;
}

const _: fn(&ApiKey, &ApiKey) -> bool = ApiKey::oversees;

implements! {
    PassKind => Copy, Debug, DeserializeOwned, Display, FromStr<Err = Invalid>, Hash, JsonSchema,
    Ord, Send, Serialize, Sync
}

fn pass_kind_variants() {
    let _ = [PassKind::Link, PassKind::Session];
}

const _: &[PassKind] = PassKind::ALL;
const _: fn(PassKind) -> &'static str = PassKind::as_str;

implements!(PassToken => Clone, Debug, Send, Sync);

fn pass_token_generate(rng: &mut impl Rng) -> PassToken {
    PassToken::generate(rng)
}

const _: fn(&PassToken) -> String = PassToken::hash;
const _: fn(&PassToken) -> String = PassToken::form_token;
const _: fn(&PassToken) -> &str = PassToken::expose;

implements!(Pass => Clone, Debug, DeserializeOwned, Send, Serialize, Sync);

fn pass_fields(value: Pass) {
    let _: PassKind = value.kind;
    let _: KeyId = value.id;
    let _: String = value.key_hash;
    let _: Grant = value.grant;
    let _: bool = value.is_portal;
}

const _: fn(&Pass, ApiKey) -> ApiKey = Pass::narrow;

implements! {
    Environment => Copy, Debug, DeserializeOwned, Display, FromStr<Err = Invalid>, Hash, JsonSchema,
    Ord, Send, Serialize, Sync
}

fn environment_variants() {
    let _ = [Environment::Live, Environment::Test];
}

const _: &[Environment] = Environment::ALL;
const _: fn(Environment) -> &'static str = Environment::as_str;

implements! {
    Tenant => Clone, Debug, DeserializeOwned, Display, FromStr<Err = Invalid>, Hash, Ord, Send,
    Serialize, Sync
}

fn tenant_fields(value: Tenant) {
    let _: OrgId = value.org;
    let _: ProjectId = value.project;
    let _: Environment = value.environment;
}

fn tenant_filled_in(value: Tenant) -> Tenant {
    Tenant { org: value.org, project: value.project, environment: value.environment }
}

const _: fn(&Tenant) -> bool = Tenant::livemode;

implements!(Org => Clone, Debug, DeserializeOwned, Send, Serialize, Sync);

fn org_fields(value: Org) {
    let _: OrgId = value.id;
    let _: Label = value.name;
    let _: ProjectId = value.default_project;
    let _: Moment = value.created_at;
}

implements!(Project => Clone, Debug, DeserializeOwned, Send, Serialize, Sync);

fn project_fields(value: Project) {
    let _: OrgId = value.org;
    let _: ProjectId = value.id;
    let _: Label = value.name;
    let _: Moment = value.created_at;
}

const _: fn(&Project, Environment) -> Tenant = Project::tenant;
