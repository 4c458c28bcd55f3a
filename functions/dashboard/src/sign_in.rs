//! Signing in and out.

use askama::Template;
use axum::{
    extract::Request,
    http::{HeaderMap, header},
    response::{IntoResponse, Response},
};
use cookie::time::Duration;
use hookline_domain::{account::Token, value::ProjectId};
use hookline_http::{App, Id, Origin, Problem, Reply};
use hookline_service::{Error, accounts::IssuedLogin};

use crate::{
    fields::Fields,
    render::{page, redirect, refusal},
    session::{SIGN_IN, check_site, cookie, current},
    visit::Visit,
};

#[derive(Template)]
#[template(path = "sign_in.html")]
struct SignIn<'a> {
    problem: Option<&'a Problem>,
}

pub async fn home(app: App, headers: HeaderMap) -> Reply<Response> {
    let Some((_, visitor)) = current(&app, &headers).await? else { return form().await };
    Ok(redirect(&format!("/dashboard/{}", app.access().tenant(&visitor.key, None).await?.project)))
}

pub async fn without_slash(Id(project): Id<ProjectId>) -> Response {
    redirect(&format!("/dashboard/{project}"))
}

pub async fn form() -> Reply<Response> {
    page(&SignIn { problem: None })
}

pub async fn with_key(app: App, origin: Origin, request: Request) -> Reply<Response> {
    check_site(request.headers(), &origin)?;
    let (fields, _) = Fields::of(request).await?;
    let begin = async {
        let token: Token =
            fields.text("key").parse().map_err(|why| Error::Unauthorized(format!("{why}")))?;
        app.sessions().sign_in(&app.access().authenticate(&token).await?).await
    };
    match begin.await.map_err(Problem::from) {
        Err(problem) if !problem.is_fault() => {
            refusal(&problem, &SignIn { problem: Some(&problem) })
        }
        session => Ok(begun(&app, &session?, &origin)),
    }
}

pub async fn follow_link(app: App, origin: Origin, request: Request) -> Reply<Response> {
    let (fields, _) = Fields::of(request).await?;
    Ok(begun(&app, &app.sessions().follow_link(&fields.text("link").into()).await?, &origin))
}

fn begun(app: &App, session: &IssuedLogin, origin: &Origin) -> Response {
    let life = Duration::try_from(session.expires_at.since(app.now())).unwrap_or_default();
    let cookie = cookie(session.token.expose(), origin).max_age(life);
    ([(header::SET_COOKIE, cookie.to_string())], redirect("/dashboard")).into_response()
}

pub async fn sign_out(app: App, origin: Origin, visit: Visit) -> Reply<Response> {
    app.sessions().sign_out(&visit.session).await?;
    Ok(([(header::SET_COOKIE, cookie("", &origin).removal().to_string())], redirect(SIGN_IN))
        .into_response())
}
