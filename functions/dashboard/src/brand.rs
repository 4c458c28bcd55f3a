//! How the portal looks for an org.

use axum::{
    extract::Request,
    http::header::{CACHE_CONTROL, CONTENT_TYPE},
    response::IntoResponse,
};
use hookline_domain::{
    account::{Color, Logo},
    settings::PortalSettings,
    value::{Label, OrgId},
};
use hookline_http::{App, Reply};
use hookline_service::Error;

use crate::fields::Fields;

#[derive(Clone)]
pub struct Brand {
    pub name: Label,
    pub logo: Option<Logo>,
    pub color: Option<Color>,
}

impl Brand {
    pub async fn of(app: &App, org: &OrgId, portal: &PortalSettings) -> Result<Self, Error> {
        let name = match &portal.name {
            Some(name) => name.clone(),
            None => app.accounts().org(org).await?.name,
        };
        Ok(Self { name, logo: portal.logo.clone(), color: portal.color.clone() })
    }
}

/// White or black, whichever stands out more on a colour, by WCAG's relative luminance.
fn text_on(color: &Color) -> &'static str {
    let linear = color.channels().map(|channel| (f64::from(channel) / 255.0).powf(2.2));
    let luminance = 0.2126 * linear[0] + 0.7152 * linear[1] + 0.0722 * linear[2];
    if luminance > 0.25 { "#000" } else { "#fff" }
}

/// The policy allows no style within a page, so a colour comes as a style sheet. Links get a shade of
/// it that can be read on the page.
pub async fn style_sheet(request: Request) -> Reply<impl IntoResponse> {
    let color: Color = Fields::of(request).await?.0.required("color")?;
    let shade = |lightness| format!("oklch(from {color} {lightness} c h)");
    let (on_light, on_dark, text) = (shade("min(l, 0.5)"), shade("max(l, 0.78)"), text_on(&color));
    let css = format!(
        ":root {{ --brand: {color}; --on-brand: {text}; }}\n\
         @supports (color: {on_light}) {{ :root {{ --accent: light-dark({on_light}, {on_dark}); }} }}\n"
    );
    Ok(([(CONTENT_TYPE, "text/css; charset=utf-8"), (CACHE_CONTROL, "public, max-age=86400")], css))
}
