use std::sync::Arc;

use rcgen::{BasicConstraints, CertificateParams, CertifiedIssuer, DnType, IsCa, KeyPair};
use rustls::{ServerConfig, crypto::aws_lc_rs, pki_types::PrivatePkcs8KeyDer};
use tokio::net::TcpListener;
use tokio_rustls::TlsAcceptor;

use crate::{Answer, Receiver};

fn new_key() -> KeyPair {
    KeyPair::generate_for(&rcgen::PKCS_ECDSA_P256_SHA256).unwrap()
}

/// A certificate authority that lasts for one test.
pub struct Authority(CertifiedIssuer<'static, KeyPair>);

impl Default for Authority {
    fn default() -> Self {
        let mut params = CertificateParams::default();
        params.is_ca = IsCa::Ca(BasicConstraints::Unconstrained);
        params.distinguished_name.push(DnType::CommonName, "Test authority");
        Self(CertifiedIssuer::self_signed(params, new_key()).unwrap())
    }
}

impl Authority {
    pub fn pem(&self) -> String {
        self.0.pem()
    }

    /// A receiver whose certificate is for `name` and ends in `last_year`. With no authority it is
    /// self-signed.
    pub async fn receiver(authority: Option<&Self>, name: &str, last_year: i32) -> Receiver {
        let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
        Receiver::on(
            listener,
            Some(Self::acceptor(authority, name, last_year)),
            Answer::Status(200),
        )
    }

    pub fn acceptor(authority: Option<&Self>, name: &str, last_year: i32) -> TlsAcceptor {
        let (mut params, key) = (CertificateParams::new([name.to_owned()]).unwrap(), new_key());
        params.not_after = rcgen::date_time_ymd(last_year, 12, 31);
        let certificate = authority
            .map_or_else(|| params.self_signed(&key), |issuer| params.signed_by(&key, &issuer.0));
        let config = ServerConfig::builder_with_provider(aws_lc_rs::default_provider().into())
            .with_safe_default_protocol_versions()
            .unwrap()
            .with_no_client_auth()
            .with_single_cert(
                vec![certificate.unwrap().into()],
                PrivatePkcs8KeyDer::from(key.serialize_der()).into(),
            );
        Arc::new(config.unwrap()).into()
    }
}
