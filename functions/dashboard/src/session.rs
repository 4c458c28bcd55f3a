//! The session's cookie, and the check that a form comes from this site.

use axum::http::{HeaderMap, header};
use cookie::{Cookie, CookieBuilder, SameSite};
use hookline_domain::account::LoginToken;
use hookline_http::{App, Origin};
use hookline_service::{Error, accounts::Visitor};

const COOKIE: &str = "hookline_session";
pub const SIGN_IN: &str = "/dashboard/sign-in";

/// Lax and not Strict, which a browser would withhold after a portal link on another site.
pub fn cookie(value: &str, Origin(origin): &Origin) -> CookieBuilder<'static> {
    let cookie = Cookie::build((COOKIE, value.to_owned())).path("/dashboard").http_only(true);
    cookie.same_site(SameSite::Lax).secure(origin.starts_with("https:"))
}

/// The session of a request, if it has one that works.
pub async fn current(
    app: &App,
    headers: &HeaderMap,
) -> Result<Option<(LoginToken, Visitor)>, Error> {
    let lines = headers.get_all(header::COOKIE).into_iter().filter_map(|line| line.to_str().ok());
    let found =
        lines.flat_map(Cookie::split_parse).flatten().find(|cookie| cookie.name() == COOKIE);
    let Some(token) = found.map(|cookie| LoginToken::from(cookie.value())) else { return Ok(None) };
    match app.sessions().visitor(&token).await {
        Err(Error::Unauthorized(_)) => Ok(None),
        visitor => Ok(Some((token, visitor?))),
    }
}

/// Refuses a post that the browser says is from another site.
pub fn check_site(headers: &HeaderMap, Origin(own): &Origin) -> Result<(), Error> {
    let is_own = match headers.get("sec-fetch-site") {
        Some(site) => site == "same-origin" || site == "none",
        None => headers.get(header::ORIGIN).is_none_or(|origin| origin == own),
    };
    is_own
        .then_some(())
        .ok_or_else(|| Error::Forbidden("this form was sent from another site".into()))
}
