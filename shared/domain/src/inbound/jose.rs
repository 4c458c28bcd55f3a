//! Compact JWS and JWE. The caller names the algorithms, and a token that names others is refused.

use aws_lc_rs::{
    aead::{AES_256_GCM, Aad, LessSafeKey, Nonce, UnboundKey},
    rsa::{OAEP_SHA256_MGF1SHA256, OaepPrivateDecryptingKey},
};
use base64::{Engine, prelude::BASE64_URL_SAFE_NO_PAD};

use super::{Document, LONG_TOLERANCE, Proof, Rejection, SHORT_TOLERANCE};
use crate::value::Moment;

/// A token's parts, decoded, if it has `N` and its header has every one of the `pinned` values.
fn parts<const N: usize>(token: &str, pinned: &[(&str, &str)]) -> Result<[Vec<u8>; N], Rejection> {
    let decoded = token
        .splitn(N, '.')
        .map(|part| BASE64_URL_SAFE_NO_PAD.decode(part.trim_end_matches('=')).ok());
    let parts: Option<[Vec<u8>; N]> =
        decoded.collect::<Option<Vec<_>>>().and_then(|parts| parts.try_into().ok());
    let parts =
        parts.ok_or_else(|| Rejection(format!("the token is not {N} parts of base64url")))?;
    let header =
        Document::parse(&parts[0]).map_err(|_| Rejection::new("the token's header is not JSON"))?;
    if let Some((name, value)) =
        pinned.iter().find(|(name, value)| header.root().text(name).as_deref() != Some(value))
    {
        return Err(Rejection(format!("the token's {name} is not {value}")));
    }
    match ["crit", "zip"].into_iter().find(|name| header.root().at(name).is_present()) {
        Some(name) => Err(Rejection(format!("the token uses {name}, which is not supported"))),
        None => Ok(parts),
    }
}

/// The claims of a JWS, once `verify` has passed its signed text and signature, and its times hold.
pub(crate) fn claims(
    proof: &Proof,
    token: &str,
    algorithm: &str,
    verify: impl Fn(&[u8], Vec<u8>) -> Result<(), Rejection>,
) -> Result<Vec<u8>, Rejection> {
    let [_, payload, signature] = parts(token, &[("alg", algorithm)])?;
    verify(token.rsplit_once('.').unwrap_or_default().0.as_bytes(), signature)?;
    if let Ok(claims) = Document::parse(&payload) {
        let time = |name| claims.root().text(name).and_then(|time| Moment::from_unix(&time));
        if time("exp").is_some_and(|expiry| expiry + SHORT_TOLERANCE < proof.now) {
            return Err(Rejection::new("the token has expired"));
        }
        ["iat", "nbf"]
            .iter()
            .filter_map(|name| claims.root().text(name))
            .try_for_each(|time| proof.fresh(&time, LONG_TOLERANCE))?;
    }
    Ok(payload)
}

/// The claims of a JWS that something else has vouched for.
pub(crate) fn unverified_claims(token: &[u8]) -> Option<Vec<u8>> {
    parts(str::from_utf8(token).ok()?.trim(), &[]).ok().map(|[_, payload, _]| payload)
}

/// Opens a JWE of RSA-OAEP-256 and A256GCM. Anyone can make one, so it proves nothing of its
/// sender.
pub(crate) fn decrypt(
    token: &str,
    keys: &[OaepPrivateDecryptingKey],
) -> Result<Vec<u8>, Rejection> {
    let [_, wrapped, nonce, ciphertext, tag] =
        parts(token, &[("alg", "RSA-OAEP-256"), ("enc", "A256GCM")])?;
    let open = |key: &OaepPrivateDecryptingKey| {
        let mut unwrapped = vec![0; key.min_output_size()];
        let content_key =
            key.decrypt(&OAEP_SHA256_MGF1SHA256, &wrapped, &mut unwrapped, None).ok()?;
        let cipher = LessSafeKey::new(UnboundKey::new(&AES_256_GCM, content_key).ok()?);
        let (header, mut bytes) =
            (token.split('.').next()?, [ciphertext.as_slice(), &tag].concat());
        Some(
            cipher
                .open_in_place(
                    Nonce::try_assume_unique_for_key(&nonce).ok()?,
                    Aad::from(header),
                    &mut bytes,
                )
                .ok()?
                .to_vec(),
        )
    };
    keys.iter()
        .find_map(open)
        .ok_or_else(|| Rejection::new("the body does not decrypt with private_key"))
}
