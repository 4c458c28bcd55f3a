//! The form that makes or changes a connection. No credential is ever written back into it.

use askama::Template;
use axum::response::Response;
use hookline_domain::{
    account::Scope,
    inbound::{Connection, Credential, Provider, Scheme, Verification, provider},
    value::ConnectionId,
};
use hookline_http::{App, Id, Reply};
use hookline_service::{Error, inbound::ConnectionEdit};

use crate::{fields::Fields, form::Form, show::joined, visit::Visit};

#[derive(Template)]
#[template(path = "connection_form.html")]
struct ConnectionForm<'a> {
    visit: &'a Visit,
    /// Until one is chosen, the page offers them all.
    provider: Option<&'static Provider>,
    /// The connection, unless it is new.
    id: Option<&'a ConnectionId>,
    form: &'a Form,
}

/// The credentials that a provider's own check needs, and the others.
fn credentials(provider: &Provider) -> (Vec<Credential>, Vec<Credential>) {
    let is_usual = |one: &Credential| {
        provider.check(None).scheme.needs().contains(one)
            || (*one == Credential::ApiToken && provider.reads_back())
    };
    Credential::ALL.iter().copied().partition(is_usual)
}

fn values_of(connection: &Connection) -> Fields {
    let verification = connection.verification.as_ref();
    Fields::from_iter([
        ("name", joined(&connection.name)),
        ("verification", joined(verification.map(|own| own.scheme))),
        ("header", joined(verification.and_then(|own| own.header.as_ref()))),
        ("api_base", joined(&connection.api_base)),
    ])
}

fn verification_of(fields: &Fields) -> Result<Option<Verification>, Error> {
    let header = fields.optional::<String>("header")?;
    match fields.optional::<Scheme>("verification")? {
        None if header.is_some() => {
            Err(Error::invalid("verification", "choose a scheme for the header"))
        }
        None => Ok(None),
        Some(scheme) => Ok(Some(Verification { scheme, header })),
    }
}

fn edit_of(fields: &Fields) -> Result<ConnectionEdit, Error> {
    let change = |which: &Credential| match fields.exact(&format!("credentials.{which}")) {
        "" => fields.is_ticked("remove", which.as_str()).then_some((*which, None)),
        value => Some((*which, Some(value.to_owned()))),
    };
    Ok(ConnectionEdit {
        name: Some(fields.optional("name")?),
        credentials: Credential::ALL.iter().filter_map(change).collect(),
        verification: Some(verification_of(fields)?),
        api_base: Some(fields.optional("api_base")?),
    })
}

pub async fn blank(visit: Visit) -> Reply<Response> {
    visit.with(Scope::ConnectionsWrite)?;
    let (provider, form) = (Provider::find(visit.fields.text("server_id")), &Form::default());
    form.respond(&ConnectionForm { visit: &visit, provider, id: None, form })
}

pub async fn create(app: App, visit: Visit) -> Reply<Response> {
    let tenant = visit.with(Scope::ConnectionsWrite)?;
    let provider = Provider::find(visit.fields.text("server_id"));
    let provider = provider
        .ok_or_else(|| Error::invalid("server_id", "is no provider; choose one from the list"))?;
    match async { app.connections().create(tenant, provider, edit_of(&visit.fields)?).await }.await
    {
        Ok(connection) => Ok(visit.go(format_args!("/connections/{}?done=stored", connection.id))),
        Err(error) => {
            let form = &Form::refused(&visit.fields, error)?;
            form.respond(&ConnectionForm {
                visit: &visit,
                provider: Some(provider),
                id: None,
                form,
            })
        }
    }
}

pub async fn filled(app: App, visit: Visit, Id(id): Id<ConnectionId, 1>) -> Reply<Response> {
    let connection = app.connections().get(visit.with(Scope::ConnectionsWrite)?, &id).await?;
    let form = &Form::with(values_of(&connection));
    form.respond(&ConnectionForm {
        visit: &visit,
        provider: Some(connection.provider),
        id: Some(&id),
        form,
    })
}

pub async fn save(app: App, visit: Visit, Id(id): Id<ConnectionId, 1>) -> Reply<Response> {
    let tenant = visit.with(Scope::ConnectionsWrite)?;
    let provider = Some(app.connections().get(tenant, &id).await?.provider);
    match async { app.connections().edit(tenant, &id, edit_of(&visit.fields)?).await }.await {
        Ok(_) => Ok(visit.go(format_args!("/connections/{id}?done=stored"))),
        Err(error) => {
            let form = &Form::refused(&visit.fields, error)?;
            form.respond(&ConnectionForm { visit: &visit, provider, id: Some(&id), form })
        }
    }
}
