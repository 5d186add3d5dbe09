//! The certificate of `--tls-cert` and `--tls-key`, which is read again when it is replaced.

use super::identity::{Identity, Pem};
use super::resolver::Certificates;
use crate::bounded::read_at_most;
use crate::error::{Error, ErrorKind, IoContext, Result};
use crate::{parallel, text};
use std::fs::File;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Weak};
use std::time::Duration;

/// The files are compared by content, since certbot and Kubernetes replace them through links.
const POLL_INTERVAL: Duration = Duration::from_secs(2);
const MAX_FILE_BYTES: u64 = 1 << 20;

/// Where the operator keeps a certificate chain and its key. Both may be one file.
pub(crate) struct CertificateFiles {
    pub chain: PathBuf,
    pub key: PathBuf,
}

/// The text of the two files at one moment.
#[derive(PartialEq)]
struct Contents {
    chain: String,
    key: String,
}

impl CertificateFiles {
    /// Puts the certificate to use, and from then on each good one that replaces it.
    pub fn follow(self, certificates: &Arc<Certificates>) -> Result<()> {
        let contents = self.read()?;
        let identity = self.parse(&contents)?;
        if identity.has_expired() {
            // The server starts all the same, since renewing may need it to be running.
            tracing::warn!("{:#}", self.expired());
        }
        certificates.set_from_files(identity);
        let certificates = Arc::downgrade(certificates);
        parallel::spawn("certificate", move || self.watch(contents, &certificates))
    }

    /// It ends once the server has gone.
    fn watch(&self, mut in_use: Contents, certificates: &Weak<Certificates>) {
        let mut last_complaint = String::new();
        loop {
            std::thread::sleep(POLL_INTERVAL);
            let Some(certificates) = certificates.upgrade() else {
                return;
            };
            match self.take_replacement(&mut in_use, &certificates) {
                Ok(()) => last_complaint.clear(),
                Err(error) => {
                    let error = error.and_hint("The certificate before it stays in use.");
                    let complaint = format!("{error:#}");
                    if complaint != last_complaint {
                        tracing::warn!("{complaint}");
                        last_complaint = complaint;
                    }
                }
            }
        }
    }

    fn take_replacement(&self, in_use: &mut Contents, certificates: &Certificates) -> Result<()> {
        let contents = self.read()?;
        if contents == *in_use {
            return Ok(());
        }
        let identity = self.parse(&contents)?;
        if identity.has_expired() {
            return Err(self.expired());
        }
        certificates.set_from_files(identity);
        *in_use = contents;
        tracing::info!("took the new certificate in {:?}", self.chain);
        Ok(())
    }

    fn read(&self) -> Result<Contents> {
        Ok(Contents {
            chain: read_text(&self.chain)?,
            key: read_text(&self.key)?,
        })
    }

    fn parse(&self, contents: &Contents) -> Result<Identity> {
        let chain = Pem {
            name: &format!("{:?}", self.chain),
            text: &contents.chain,
        };
        let key = Pem {
            name: &format!("{:?}", self.key),
            text: &contents.key,
        };
        Identity::from_pem(chain, key)
    }

    fn expired(&self) -> Error {
        let message = format!("the certificate in {:?} has expired", self.chain);
        Error::new(ErrorKind::Config, message).with_hint("renew it, or use --acme")
    }
}

fn read_text(path: &Path) -> Result<String> {
    let file = File::open(path).cannot("read", path)?;
    let Some(bytes) = read_at_most(file, MAX_FILE_BYTES).cannot("read", path)? else {
        let message = format!("{path:?} is over 1 MiB, too large for a certificate or a key");
        return Err(Error::new(ErrorKind::Config, message).with_hint("give a PEM file"));
    };
    Ok(text::with_plain_line_ends(&text::decode(&bytes).content))
}
