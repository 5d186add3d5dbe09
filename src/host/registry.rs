//! The sites that were added through the API. Each change is on disk before it is acknowledged.

use crate::config::SiteEntry;
use crate::durable;
use crate::error::{IoContext, Result};
use serde::{Deserialize, Serialize};
use std::fs::{self, File};
use std::path::{Path, PathBuf};

const FILE: &str = "registry.json";
const LOCK_FILE: &str = "registry.lock";
/// The file has the oldest version that can hold it, so that a downgrade works.
const FIRST_VERSION: i64 = 1;
const VERSION_WITHOUT_OIDC: i64 = 2;
const VERSION_WITHOUT_DOCS: i64 = 3;
const VERSION: i64 = 4;

#[derive(Serialize, Deserialize)]
struct Stored {
    sites: Vec<SiteEntry>,
}

/// The registry in a data folder. Its file holds secrets, and only its owner can read it.
pub(super) struct Registry {
    data: PathBuf,
}

impl Registry {
    pub fn in_folder(data: &Path) -> Self {
        Self { data: data.into() }
    }

    pub fn read(&self) -> Result<Vec<SiteEntry>> {
        match durable::read_json::<Stored>(&self.data.join(FILE), VERSION)? {
            Some(stored) => Ok(stored.sites),
            None => Ok(Vec::new()),
        }
    }

    /// Puts `entry` in place of the site with this name. `None` removes that site.
    pub fn replace(&self, name: &str, entry: Option<SiteEntry>) -> Result<()> {
        fs::create_dir_all(&self.data).cannot("create", &self.data)?;
        // Two servers may share a data folder, and must not undo each other's changes.
        let lock_path = self.data.join(LOCK_FILE);
        let lock = File::create(&lock_path).cannot("create", &lock_path)?;
        lock.lock().cannot("lock", &lock_path)?;

        let mut sites = self.read()?;
        sites.retain(|site| site.name.trim() != name);
        sites.extend(entry);
        let version = if sites.iter().any(|site| site.docs.is_some()) {
            VERSION
        } else if sites.iter().all(SiteEntry::fits_first_format) {
            FIRST_VERSION
        } else if sites.iter().any(SiteEntry::has_oidc_keys) {
            VERSION_WITHOUT_DOCS
        } else {
            VERSION_WITHOUT_OIDC
        };
        durable::write_json(&self.data.join(FILE), version, &Stored { sites })
    }
}
