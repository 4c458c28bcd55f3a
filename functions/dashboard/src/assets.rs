//! The style sheet, the script and the icon, which are part of the binary.

use std::{
    hash::{DefaultHasher, Hash, Hasher},
    sync::LazyLock,
};

use axum::{
    extract::Path,
    http::header::{CACHE_CONTROL, CONTENT_TYPE},
    response::IntoResponse,
};
use hookline_http::Reply;
use hookline_service::Error;

const ASSETS: [(&str, &str, &str); 3] = [
    ("style.css", "text/css; charset=utf-8", include_str!("../assets/style.css")),
    ("app.js", "text/javascript; charset=utf-8", include_str!("../assets/app.js")),
    ("icon.svg", "image/svg+xml", include_str!("../assets/icon.svg")),
];

/// An asset's URL, which changes whenever an asset does.
pub fn url(name: &str) -> String {
    static VERSION: LazyLock<u64> = LazyLock::new(|| {
        let mut hasher = DefaultHasher::new();
        ASSETS.hash(&mut hasher);
        hasher.finish()
    });
    format!("/dashboard/assets/{name}?v={:x}", *VERSION)
}

pub async fn get(Path(name): Path<String>) -> Reply<impl IntoResponse> {
    let found = ASSETS.into_iter().find(|(own, ..)| *own == name);
    let (_, kind, text) = found.ok_or_else(|| Error::NotFound("there is no such file".into()))?;
    Ok(([(CONTENT_TYPE, kind), (CACHE_CONTROL, "public, max-age=86400")], text))
}
