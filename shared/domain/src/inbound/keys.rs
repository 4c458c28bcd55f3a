//! Keys, in the forms that providers hand them out.

use aws_lc_rs::{
    encoding::{AsDer, Pkcs8V1Der},
    rsa::{KeyPair, OaepPrivateDecryptingKey, PrivateDecryptingKey, PublicKeyComponents},
    signature::{ParsedPublicKey, VerificationAlgorithm},
};
use base64::{Engine, prelude::BASE64_URL_SAFE_NO_PAD};
use x509_cert::{
    Certificate,
    der::{Decode, Encode},
};

use super::Document;
use crate::value::pem_blocks;

/// The keys in PEM, bare base64 or a JWK set that suit `algorithm`. A certificate gives its key.
pub(crate) fn public_keys(
    text: &str,
    algorithm: &'static dyn VerificationAlgorithm,
) -> Vec<ParsedPublicKey> {
    let encoded = if text.trim_start().starts_with('{') {
        from_jwk(text)
    } else {
        pem_blocks(text).unwrap_or_default()
    };
    let key_of = |der: Vec<u8>| {
        let in_certificate = Certificate::from_der(&der)
            .and_then(|found| found.tbs_certificate().subject_public_key_info().to_der());
        ParsedPublicKey::new(algorithm, in_certificate.unwrap_or(der)).ok()
    };
    encoded.into_iter().filter_map(key_of).collect()
}

/// The RSA signing keys of a JWK set, or one JWK.
fn from_jwk(json: &str) -> Vec<Vec<u8>> {
    let Ok(document) = Document::parse(json.as_bytes()) else { return Vec::new() };
    let keys =
        document.root().at("keys").items().unwrap_or_default().into_iter().chain([document.root()]);
    keys.filter(|key| key.text("use").is_none_or(|purpose| purpose == "sig"))
        .filter_map(|key| {
            let number = |name| {
                let bytes =
                    BASE64_URL_SAFE_NO_PAD.decode(key.text(name)?.trim_end_matches('=')).ok()?;
                Some(Vec::from_iter(bytes.into_iter().skip_while(|byte| *byte == 0)))
            };
            Some(
                PublicKeyComponents { n: number("n")?, e: number("e")? }
                    .as_der()
                    .ok()?
                    .as_ref()
                    .to_vec(),
            )
        })
        .collect()
}

/// The RSA keys in PKCS #8 or PKCS #1.
pub(crate) fn private_keys(text: &str) -> Vec<OaepPrivateDecryptingKey> {
    let key_of = |der: Vec<u8>| {
        let converted =
            KeyPair::from_der(&der).ok().and_then(|pair| AsDer::<Pkcs8V1Der>::as_der(&pair).ok());
        let key = PrivateDecryptingKey::from_pkcs8(
            converted.as_ref().map_or(&der, |pkcs8| pkcs8.as_ref()),
        )
        .ok()?;
        OaepPrivateDecryptingKey::new(key).ok()
    };
    pem_blocks(text).unwrap_or_default().into_iter().filter_map(key_of).collect()
}
