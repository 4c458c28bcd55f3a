//! Keys that are derived from a caller's credential. The table holds only the credential's hash, so
//! neither it nor the root key opens what these encrypt.

use aws_lc_rs::{
    aead::{AES_256_GCM, Aad, NONCE_LEN, Nonce, RandomizedNonceKey},
    hmac,
};

use crate::Fault;

/// Names and encrypts what belongs to one request of one credential.
pub struct CredentialKey(hmac::Key);

impl CredentialKey {
    /// Another credential, or any other `parts`, give another key.
    pub fn derive(credential: &str, parts: &[&[u8]]) -> Self {
        let key = hmac::Key::new(hmac::HMAC_SHA256, credential.as_bytes());
        let mut context = hmac::Context::with_key(&key);
        for part in parts {
            context.update(&(part.len() as u64).to_be_bytes());
            context.update(part);
        }
        Self(hmac::Key::new(hmac::HMAC_SHA256, context.sign().as_ref()))
    }

    /// A name that gives away nothing of the key.
    pub fn digest(&self) -> String {
        hex::encode(hmac::sign(&self.0, b"name"))
    }

    fn cipher(&self) -> Option<RandomizedNonceKey> {
        RandomizedNonceKey::new(&AES_256_GCM, hmac::sign(&self.0, b"cipher").as_ref()).ok()
    }

    pub fn encrypt(&self, mut bytes: Vec<u8>) -> Result<Vec<u8>, Fault> {
        let seal =
            |key: RandomizedNonceKey| key.seal_in_place_append_tag(Aad::empty(), &mut bytes).ok();
        let nonce = self.cipher().and_then(seal);
        let nonce = nonce.ok_or_else(|| Fault::unavailable("encrypting", "the cipher refused"))?;
        Ok([nonce.as_ref().as_slice(), &bytes].concat())
    }

    pub fn decrypt(&self, mut bytes: Vec<u8>) -> Result<Vec<u8>, Fault> {
        let open = |key: RandomizedNonceKey| {
            let (nonce, rest) = bytes.split_first_chunk_mut::<NONCE_LEN>()?;
            let nonce = Nonce::assume_unique_for_key(*nonce);
            Some(key.open_in_place(nonce, Aad::empty(), rest).ok()?.to_vec())
        };
        let unreadable = || Fault::Unreadable("a kept reply cannot be decrypted".into());
        self.cipher().and_then(open).ok_or_else(unreadable)
    }
}
