//! The account and the issued certificates, in the data folder. Only their owner can read them.

use super::settings::AcmeSettings;
use crate::certificates::identity::{Identity, Pem};
use crate::digest::digest;
use crate::durable;
use crate::error::{ErrorKind, Result};
use instant_acme::AccountCredentials;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use std::path::{Path, PathBuf};

const VERSION: i64 = 1;
const ACCOUNT_FILE: &str = "account.json";
/// A folder's name ends in a digest of the directory's URL, since one host may have several.
const FOLDER_DIGEST_BYTES: usize = 4;

/// A certificate chain and its key, as PEM. They share a file, so that a crash cannot part them.
#[derive(Serialize, Deserialize)]
pub(super) struct Issued {
    pub chain: String,
    pub key: String,
}

impl Issued {
    pub fn identity(&self, domain: &str) -> Result<Identity> {
        let chain = Pem {
            name: &format!("the certificate for {domain}"),
            text: &self.chain,
        };
        let key = Pem {
            name: &format!("the key for {domain}"),
            text: &self.key,
        };
        Identity::from_pem(chain, key)
    }
}

#[derive(Serialize, Deserialize)]
struct StoredAccount {
    credentials: AccountCredentials,
}

/// What one authority has given us. Each has its own folder, so that certificates from a trial
/// against a staging directory are never presented later.
pub(super) struct AcmeStore {
    folder: PathBuf,
}

impl AcmeStore {
    pub fn open(settings: &AcmeSettings) -> Result<Self> {
        let directory = &settings.directory;
        let host = directory.domain().unwrap_or("authority");
        let suffix = faster_hex::hex_string(&digest([directory.as_str()])[..FOLDER_DIGEST_BYTES]);
        let folder = settings.data.join(format!("acme/{host}-{suffix}"));
        durable::create_private_folder(&folder.join("domains"))?;
        Ok(Self { folder })
    }

    pub fn account(&self) -> Result<Option<AccountCredentials>> {
        let stored: Option<StoredAccount> = read_unless_damaged(&self.folder.join(ACCOUNT_FILE))?;
        Ok(stored.map(|stored| stored.credentials))
    }

    pub fn save_account(&self, credentials: AccountCredentials) -> Result<()> {
        let path = self.folder.join(ACCOUNT_FILE);
        durable::write_json(&path, VERSION, &StoredAccount { credentials })
    }

    pub fn certificate(&self, domain: &str) -> Result<Option<Identity>> {
        let Some(issued) = read_unless_damaged::<Issued>(&self.path_of(domain))? else {
            return Ok(None);
        };
        match issued.identity(domain) {
            Ok(identity) => Ok(Some(identity)),
            Err(error) => {
                tracing::warn!("{error}; a new one is ordered");
                Ok(None)
            }
        }
    }

    pub fn save_certificate(&self, domain: &str, issued: &Issued) -> Result<()> {
        durable::write_json(&self.path_of(domain), VERSION, issued)
    }

    /// A configured domain holds nothing but letters, digits, dots, dashes and underscores.
    fn path_of(&self, domain: &str) -> PathBuf {
        self.folder.join(format!("domains/{domain}.json"))
    }
}

/// All of these files can be had again from the authority.
fn read_unless_damaged<T: DeserializeOwned>(path: &Path) -> Result<Option<T>> {
    match durable::read_json(path, VERSION) {
        Err(error) if error.kind() == ErrorKind::Config => {
            tracing::warn!("{error}; it is made again");
            Ok(None)
        }
        outcome => outcome,
    }
}
