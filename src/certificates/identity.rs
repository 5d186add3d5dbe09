//! A certificate chain with its private key, read from PEM and checked.

use crate::error::{Error, ErrorKind, Result};
use crate::net::crypto_provider;
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer};
use rustls::sign::CertifiedKey;
use std::sync::Arc;
use std::time::{Duration, SystemTime};

/// What the server proves its name with.
pub(super) struct Identity {
    pub certified_key: Arc<CertifiedKey>,
    not_before: SystemTime,
    not_after: SystemTime,
}

/// PEM text, and what to call it in an error.
#[derive(Clone, Copy)]
pub(super) struct Pem<'a> {
    pub name: &'a str,
    pub text: &'a str,
}

fn fault(message: String, hint: &str) -> Error {
    Error::new(ErrorKind::Config, message).with_hint(hint)
}

impl Identity {
    pub fn from_pem(chain: Pem, key: Pem) -> Result<Self> {
        let certificates = read_chain(chain)?;
        let (_, leaf) = x509_parser::parse_x509_certificate(&certificates[0]).map_err(|cause| {
            let message = format!("the first certificate in {} is damaged", chain.name);
            fault(message, "get the file again from its issuer").because(cause)
        })?;
        let not_before = time_of(leaf.validity().not_before.timestamp());
        let not_after = time_of(leaf.validity().not_after.timestamp());

        let paired = CertifiedKey::from_der(certificates, read_key(key)?, &crypto_provider());
        let certified_key = paired.map_err(|cause| match cause {
            rustls::Error::InconsistentKeys(_) => fault(
                format!("{} is not the key of {}", key.name, chain.name),
                "give the two files that were made together; in the chain, the server's own \
                 certificate comes first",
            ),
            other => fault(
                format!("{} and {} cannot be used", chain.name, key.name),
                "use an X.509 v3 certificate with an ECDSA, Ed25519 or RSA key of 2048 bits or more",
            )
            .because(other),
        })?;
        Ok(Self {
            certified_key: Arc::new(certified_key),
            not_before,
            not_after,
        })
    }

    pub fn has_expired(&self) -> bool {
        self.not_after < SystemTime::now()
    }

    /// When two thirds of its life have passed, which leaves time for many attempts.
    pub fn renewal_time(&self) -> SystemTime {
        let life = self.not_after.duration_since(self.not_before);
        self.not_before + life.unwrap_or_default() / 3 * 2
    }
}

fn time_of(seconds_since_1970: i64) -> SystemTime {
    SystemTime::UNIX_EPOCH + Duration::from_secs(seconds_since_1970.max(0).unsigned_abs())
}

/// It has at least one certificate.
fn read_chain(pem: Pem) -> Result<Vec<CertificateDer<'static>>> {
    let mut chain = Vec::new();
    for certificate in CertificateDer::pem_slice_iter(pem.text.as_bytes()) {
        chain.push(certificate.map_err(|cause| {
            let message = format!("a certificate in {} is damaged or cut short", pem.name);
            fault(message, "get the file again from its issuer").because(cause)
        })?);
    }
    if !chain.is_empty() {
        return Ok(chain);
    }
    let hint = if pem.text.contains("PRIVATE KEY-----") {
        "it holds a key, so --tls-cert and --tls-key may be swapped"
    } else {
        "give a PEM file; `openssl x509 -inform der` converts DER, and `openssl pkcs12` a .pfx"
    };
    Err(fault(format!("{} holds no certificate", pem.name), hint))
}

fn read_key(pem: Pem) -> Result<PrivateKeyDer<'static>> {
    let is_encrypted = ["BEGIN ENCRYPTED PRIVATE KEY", "Proc-Type: 4,ENCRYPTED"]
        .iter()
        .any(|mark| pem.text.contains(mark));
    if is_encrypted {
        return Err(fault(
            format!("the key in {} has a passphrase", pem.name),
            "write it without one, by `openssl pkey -in OLD -out NEW`",
        ));
    }
    // The cause is left out, since it can quote a line of the key.
    PrivateKeyDer::from_pem_slice(pem.text.as_bytes()).map_err(|_| {
        let message = format!("{} holds no whole private key", pem.name);
        fault(
            message,
            "give the PEM file that has a line with PRIVATE KEY",
        )
    })
}
