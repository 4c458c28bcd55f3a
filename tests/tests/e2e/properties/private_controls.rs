//! Values for `headers` and `auth`, and what each stores once its masks are resolved.

use fastrand::Rng;
use serde_json::{Map, Value, json};

use super::{
    inputs::{self, MASK, PLAIN, PUNCTUATION, near, one_in, pick},
    run::Verdict,
};

pub const HEADERS_LIMIT: usize = 8 * 1024;
pub const AUTH_LIMIT: usize = 4 * 1024;

fn length(value: &Value) -> usize {
    value.as_str().map_or(0, str::len)
}

fn headers_size(headers: &Map<String, Value>) -> usize {
    headers.iter().map(|(name, value)| name.len() + length(value)).sum()
}

/// Headers that keep some of the `stored` ones by masks, and come near the limits with those.
pub fn headers(rng: &mut Rng, stored: &Value) -> Value {
    if one_in(rng, 10) {
        return pick(rng, &[json!(null), json!({})]);
    }
    let mut whole = stored.as_object().cloned().unwrap_or_default();
    whole.retain(|name, _| name.starts_with("X-") && !one_in(rng, 3));
    let kept = Vec::from_iter(whole.keys().cloned());
    let count = near(rng, 20);
    // With 20 headers that all add to Hookline's, a request has more than the receiver reads.
    if count >= 19 || one_in(rng, 5) {
        whole.insert("User-Agent".into(), json!("shop/1"));
    }
    if whole.len() + 1 < count && one_in(rng, 4) {
        whole.insert("authorization".into(), json!("Token own"));
    }
    while whole.len() + 1 < count {
        let length = pick(rng, &[6, 6, 125, 126]);
        let name = format!("X-{}", inputs::characters_of(rng, "abc019", length));
        whole.insert(name, json!(pick(rng, &["", "p", "seven 7", "more than a\tmask"])));
    }
    let (name, letters) = (format!("X-{}", rng.u32(..)), pick(rng, &[PLAIN, PUNCTUATION, "a \t"]));
    let room = near(rng, HEADERS_LIMIT).saturating_sub(headers_size(&whole) + name.len());
    let value = inputs::characters_of(rng, letters, room);
    let (name, value) = match rng.u32(..24) {
        0 => ("Content-Type".into(), value),
        1 => ("X".repeat(129), value),
        2 => (name, pick(rng, &["é", "a\r\nb", "\0"]).into()),
        3 => (name, MASK.into()),
        4..8 => (format!(" {name}"), format!("\t{value} ")),
        _ => (name, value),
    };
    whole.insert(name, json!(value));
    whole.extend(kept.into_iter().map(|name| (name, json!(MASK))));
    whole.into()
}

/// The headers that `given` stores, and what should become of the request.
pub fn resolve_headers(given: &Value, stored: &Value) -> (Value, Verdict) {
    let (mut whole, mut is_valid, mut blanks) = (Map::new(), true, 0);
    for (given_name, given_value) in given.as_object().into_iter().flatten() {
        let (name, value) = (given_name.trim(), given_value.as_str().unwrap().trim());
        blanks += given_name.len() - name.len() + length(given_value) - value.len();
        let is_ascii = value.chars().all(|letter| matches!(letter, ' '..='~' | '\t'));
        let value = if value == MASK { stored[name].clone() } else { json!(value) };
        is_valid &= is_ascii && !value.is_null() && name.len() <= 128 && name != "Content-Type";
        whole.insert(name.into(), value);
    }
    let verdict = match headers_size(&whole) {
        size if !is_valid || whole.len() > 20 || size > HEADERS_LIMIT => Verdict::Refuse,
        size if size + blanks > HEADERS_LIMIT => Verdict::Either,
        _ => Verdict::Accept,
    };
    (if whole.is_empty() { Value::Null } else { whole.into() }, verdict)
}

pub fn masked_headers(stored: &Value) -> Value {
    let masked =
        |headers: &Map<_, _>| headers.keys().map(|name: &String| (name.clone(), MASK)).collect();
    stored.as_object().map_or(Value::Null, masked)
}

/// The field of an `auth` that is shown as a mask.
fn private_field(auth: &Value) -> &'static str {
    if auth["type"] == "basic" { "password" } else { "client_secret" }
}

/// An `auth` that comes near the limit, at times with a mask for the `stored` secret.
pub fn auth(rng: &mut Rng, stored: &Value, token_url: Option<&str>) -> Value {
    let (mut auth, name_field) = match token_url.filter(|_| one_in(rng, 3)) {
        Some(url) => (json!({"type": "oauth2", "token_url": url}), "client_id"),
        None => (json!({"type": "basic"}), "username"),
    };
    let (field, total) = (private_field(&auth), near(rng, AUTH_LIMIT));
    if name_field == "client_id" && rng.bool() {
        auth["scope"] = json!(inputs::bytes(rng, total / 100 + 1));
    }
    let is_masked = one_in(rng, if stored[field].is_null() { 12 } else { 2 });
    let size =
        if is_masked { length(&stored[field]) } else { pick(rng, &[1, 7, 8, 9, 2048, 4000]) };
    auth[field] = json!(match size {
        _ if is_masked => MASK.to_owned(),
        // Blanks at the ends of a password are part of it.
        9 => format!(" {} ", inputs::bytes(rng, 7)),
        _ => inputs::bytes(rng, size),
    });
    let room = total.saturating_sub(size + length(&auth["scope"])).max(1);
    auth[name_field] = json!(if one_in(rng, 20) { "a:b".into() } else { inputs::bytes(rng, room) });
    auth
}

/// The `auth` that `given` stores, and what should become of the request.
pub fn resolve_auth(given: &Value, stored: &Value) -> (Value, Verdict) {
    if given.is_null() {
        return (Value::Null, Verdict::Accept);
    }
    let (mut whole, field) = (given.clone(), private_field(given));
    if given[field] == MASK {
        whole[field] = stored[field].clone();
    }
    let size: usize =
        ["username", "client_id", "scope", field].map(|name| length(&whole[name])).iter().sum();
    let has_colon = whole["username"].as_str().is_some_and(|name| name.contains(':'));
    let is_valid = !whole[field].is_null() && !has_colon && size <= AUTH_LIMIT;
    (whole, Verdict::accept_if(is_valid))
}

pub fn masked_auth(stored: &Value) -> Value {
    let mut masked = stored.clone();
    if !stored.is_null() {
        masked[private_field(stored)] = json!(MASK);
    }
    masked
}
