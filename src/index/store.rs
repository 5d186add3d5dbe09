//! The index's SQLite file. It is a cache: damage is mended by starting afresh, and a failed write
//! costs a warning and some work at the next start, never a publication.
#![allow(clippy::disallowed_types)]

use super::blob_info::{BlobInfo, BlobKey, FileKind};
use super::codec;
use super::forgetting::Forgotten;
use super::log::Log;
use super::publications::{LastPublished, Publication, Publications};
use super::replaced::{Replacement, Replacements};
use super::tip::Tip;
use crate::error::{Error, ErrorKind, Result};
use crate::platform::paths;
use crate::protocol::{BlobId, CommitId, RepoPath};
use crate::sqlite::{is_damage, remove_database};
use rusqlite::{Connection, OptionalExtension, Transaction, TransactionBehavior, params};
use std::collections::{HashMap, HashSet};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

const VERSION: i64 = 1;
/// `facts` holds the blob infos, and `live` each branch's last publication.
const SCHEMA: &str = "
    CREATE TABLE IF NOT EXISTS commits (id BLOB NOT NULL UNIQUE, body BLOB NOT NULL);
    CREATE TABLE IF NOT EXISTS facts (key BLOB PRIMARY KEY, body BLOB NOT NULL) WITHOUT ROWID;
    CREATE TABLE IF NOT EXISTS publications (
        branch TEXT,
        id BLOB,
        rules BLOB NOT NULL,
        other_rules INTEGER NOT NULL,
        amendments INTEGER NOT NULL,
        PRIMARY KEY (branch, id)
    ) WITHOUT ROWID;
    CREATE TABLE IF NOT EXISTS amendments (
        number INTEGER PRIMARY KEY,
        branch TEXT NOT NULL,
        path TEXT NOT NULL
    );
    CREATE TABLE IF NOT EXISTS live (
        branch TEXT PRIMARY KEY,
        id BLOB NOT NULL,
        config BLOB,
        inherited INTEGER NOT NULL,
        restrictions BLOB
    );";
/// It is made on first use. A release that does not know it can ignore it, so it needs no new version.
const REPLACED_ASSETS: &str = "
    CREATE TABLE IF NOT EXISTS replaced_assets (
        branch TEXT,
        path TEXT,
        blob BLOB NOT NULL,
        time INTEGER NOT NULL,
        PRIMARY KEY (branch, path)
    ) WITHOUT ROWID";
const SETTINGS: &str = "
    PRAGMA synchronous = NORMAL;
    PRAGMA journal_mode = WAL;
    PRAGMA journal_size_limit = 4000000;";
const SHARED_LOCKING: &str = "PRAGMA locking_mode = NORMAL";
/// SQLite then needs no `-shm` file, so it can read the index on a disk that is full.
const EXCLUSIVE_LOCKING: &str = "PRAGMA locking_mode = EXCLUSIVE";
const BUSY_TIMEOUT: Duration = Duration::from_secs(30);
/// From this many wanted blobs on, reading the whole table in order beats looking each one up.
const MIN_KEYS_FOR_SCAN: usize = 2000;

type BlobInfos = HashMap<BlobKey, Arc<BlobInfo>>;

/// The open file. Once it is open, no method fails: a read that goes wrong finds nothing.
pub(super) struct IndexStore {
    path: PathBuf,
    connection: Connection,
}

/// Why the file cannot be opened.
enum OpenError {
    /// A later release wrote it, with this format version.
    TooNew(i64),
    Sqlite(rusqlite::Error),
}

impl From<rusqlite::Error> for OpenError {
    fn from(cause: rusqlite::Error) -> Self {
        Self::Sqlite(cause)
    }
}

impl IndexStore {
    /// Opens or creates the file, and reads the change log from it.
    pub fn open(path: &Path) -> Result<(Self, Log)> {
        let mut opened = Self::try_open(path, SHARED_LOCKING);
        if let Err(OpenError::Sqlite(cause)) = &opened
            && is_damage(cause)
        {
            tracing::warn!("the index {path:?} is damaged ({cause}); building it again");
            remove_database(path)?;
            opened = Self::try_open(path, SHARED_LOCKING);
        }
        if let Err(OpenError::Sqlite(_)) = opened {
            opened = Self::try_open(path, EXCLUSIVE_LOCKING);
        }
        opened.map_err(|error| match error {
            OpenError::TooNew(version) => Error::too_new(path, version, VERSION),
            OpenError::Sqlite(cause) => {
                let message = format!("cannot open the index {path:?}: {cause}");
                let hint = "check the free space and permissions there, or name another folder \
                            with --data";
                Error::new(ErrorKind::Io, message).with_hint(hint)
            }
        })
    }

    fn try_open(path: &Path, locking: &str) -> Result<(Self, Log), OpenError> {
        let connection = Connection::open(paths::unlimited(path))?;
        connection.busy_timeout(BUSY_TIMEOUT)?;
        connection.execute_batch(locking)?;
        let version = connection.pragma_query_value(None, "user_version", |row| row.get(0))?;
        if version > VERSION {
            return Err(OpenError::TooNew(version));
        }
        connection.execute_batch(SETTINGS)?;
        if version < VERSION {
            let create =
                format!("BEGIN IMMEDIATE; {SCHEMA} PRAGMA user_version = {VERSION}; COMMIT");
            connection.execute_batch(&create)?;
        }
        let log = read_log(&connection)?;
        let path = path.to_owned();
        Ok((Self { path, connection }, log))
    }

    /// Gives back SQLite's page cache, which an idle site has no use for.
    pub fn release_memory(&mut self) {
        self.run_or_warn(|connection| connection.execute_batch("PRAGMA shrink_memory"));
    }

    /// Saves the commits from `tip` back that the file lacks. So it never holds a commit without
    /// its parent.
    pub fn save_commits(&mut self, log: &Log, tip: CommitId) {
        self.write_or_warn(|transaction| {
            let mut select = transaction.prepare_cached("SELECT 1 FROM commits WHERE id = ?")?;
            let mut unsaved = Vec::new();
            for commit in log.line(tip) {
                if select.exists([commit.id.0])? {
                    break;
                }
                unsaved.push(commit);
            }
            let mut insert = transaction.prepare_cached("INSERT INTO commits VALUES (?, ?)")?;
            for commit in unsaved.into_iter().rev() {
                insert.execute(params![commit.id.0, codec::write_commit(commit)])?;
            }
            Ok(())
        });
    }

    /// SQLite uses their space again, so the file stops growing.
    pub fn forget(&mut self, forgotten: &Forgotten) {
        self.write_or_warn(|transaction| {
            let mut delete = transaction.prepare("DELETE FROM commits WHERE id = ?")?;
            for commit in &forgotten.commits {
                delete.execute([commit.0])?;
            }
            let unlogged = "DELETE FROM publications WHERE id NOT IN (SELECT id FROM commits)";
            transaction.execute(unlogged, [])?;
            let mut delete = transaction.prepare("DELETE FROM facts WHERE key = ?")?;
            for &blob in &forgotten.blobs {
                for kind in FileKind::ALL {
                    delete.execute([codec::write_blob_key(BlobKey { blob, kind })])?;
                }
            }
            Ok(())
        });
    }

    /// Those of the `wanted` that the file holds undamaged.
    pub fn load_blob_infos(&mut self, wanted: &HashSet<BlobKey>) -> BlobInfos {
        let mut found = HashMap::with_capacity(wanted.len());
        self.run_or_warn(|connection| {
            if wanted.len() < MIN_KEYS_FOR_SCAN {
                look_up_blob_infos(connection, wanted, &mut found)
            } else {
                scan_blob_infos(connection, wanted, &mut found)
            }
        });
        found
    }

    pub fn save_blob_infos(&mut self, infos: &[(BlobKey, Arc<BlobInfo>)]) {
        // SQLite inserts far faster in the order of the keys.
        let mut sorted: Vec<_> = infos.iter().collect();
        sorted.sort_unstable_by_key(|(key, _)| *key);
        self.write_or_warn(|transaction| {
            let mut insert =
                transaction.prepare_cached("INSERT OR REPLACE INTO facts VALUES (?, ?)")?;
            for (key, info) in sorted {
                let body = codec::write_blob_info(*key, info);
                insert.execute(params![codec::write_blob_key(*key), body])?;
            }
            Ok(())
        });
    }

    pub fn last_published(&mut self, branch: &str) -> Option<LastPublished> {
        let select = "SELECT id, config, inherited, restrictions FROM live WHERE branch = ?";
        let read = |row: &rusqlite::Row| {
            let config: Option<[u8; 20]> = row.get("config")?;
            Ok(LastPublished {
                commit: CommitId(row.get("id")?),
                config: config.map(BlobId),
                inherited: row.get("inherited")?,
                restrictions: row.get("restrictions")?,
            })
        };
        self.run_or_warn(|connection| connection.query_row(select, [branch], read).optional())?
    }

    pub fn publications(&mut self, branch: &str) -> Publications {
        let read = self.run_or_warn(|connection| read_publications(connection, branch));
        read.unwrap_or_default()
    }

    /// With `last`, the publication also becomes the one that a start can go back to.
    pub fn save_publication(
        &mut self,
        tip: Tip,
        publication: Publication,
        amended_paths: &[RepoPath],
        last: Option<LastPublished>,
    ) {
        self.write_or_warn(|transaction| {
            for path in amended_paths {
                let insert = "INSERT INTO amendments (branch, path) VALUES (?, ?)";
                transaction.execute(insert, [tip.branch, path.as_str()])?;
            }
            let row = params![
                tip.branch,
                tip.commit.0,
                publication.rules_digest,
                publication.under_other_rules_too,
                publication.earlier_amendments as i64,
            ];
            let insert = "INSERT OR REPLACE INTO publications VALUES (?, ?, ?, ?, ?)";
            transaction.execute(insert, row)?;
            if let Some(last) = last {
                let row = params![
                    tip.branch,
                    last.commit.0,
                    last.config.map(|blob| blob.0),
                    last.inherited,
                    last.restrictions,
                ];
                transaction.execute("INSERT OR REPLACE INTO live VALUES (?, ?, ?, ?, ?)", row)?;
            }
            Ok(())
        });
    }

    pub fn replacements(&mut self, branch: &str) -> Replacements {
        let read = self.run_or_warn(|connection| read_replacements(connection, branch));
        read.unwrap_or_default()
    }

    /// They take the place of all that the branch had.
    pub fn save_replacements(&mut self, branch: &str, replacements: &Replacements) {
        self.write_or_warn(|transaction| {
            transaction.execute_batch(REPLACED_ASSETS)?;
            transaction.execute("DELETE FROM replaced_assets WHERE branch = ?", [branch])?;
            let mut insert =
                transaction.prepare_cached("INSERT INTO replaced_assets VALUES (?, ?, ?, ?)")?;
            for (path, Replacement { blob, time }) in replacements {
                insert.execute(params![branch, path.as_str(), blob.0, time])?;
            }
            Ok(())
        });
    }

    /// Runs `work` as one transaction.
    fn write_or_warn(&mut self, work: impl FnOnce(&Transaction) -> rusqlite::Result<()>) {
        self.run_or_warn(|connection| {
            let transaction =
                connection.transaction_with_behavior(TransactionBehavior::Immediate)?;
            work(&transaction)?;
            transaction.commit()
        });
    }

    /// Logs a failure, and replaces the file if it is damaged.
    fn run_or_warn<T>(
        &mut self,
        work: impl FnOnce(&mut Connection) -> rusqlite::Result<T>,
    ) -> Option<T> {
        let cause = match work(&mut self.connection) {
            Ok(value) => return Some(value),
            Err(cause) => cause,
        };
        let path = &self.path;
        tracing::warn!("cannot use the index {path:?} ({cause}); carrying on from memory");
        if is_damage(&cause)
            && let Err(error) = self.start_afresh()
        {
            tracing::warn!("{error}");
        }
        None
    }

    fn start_afresh(&mut self) -> Result<()> {
        remove_database(&self.path)?;
        let (store, _empty_log) = Self::open(&self.path)?;
        *self = store;
        Ok(())
    }
}

/// The error for a value that SQLite has no complaint about, but that we cannot have written.
fn damaged() -> rusqlite::Error {
    let corrupt = rusqlite::ffi::Error::new(rusqlite::ffi::SQLITE_CORRUPT);
    rusqlite::Error::SqliteFailure(corrupt, None)
}

fn read_log(connection: &Connection) -> rusqlite::Result<Log> {
    let mut log = Log::default();
    let mut select = connection.prepare("SELECT id, body FROM commits ORDER BY rowid")?;
    let mut rows = select.query([])?;
    while let Some(row) = rows.next()? {
        let id = row.get_ref(0)?.as_blob()?;
        let body = row.get_ref(1)?.as_blob()?;
        let commit = codec::read_commit(id, body).ok_or_else(damaged)?;
        if !log.restore(commit) {
            return Err(damaged());
        }
    }
    Ok(log)
}

fn look_up_blob_infos(
    connection: &Connection,
    wanted: &HashSet<BlobKey>,
    found: &mut BlobInfos,
) -> rusqlite::Result<()> {
    let mut select = connection.prepare_cached("SELECT body FROM facts WHERE key = ?")?;
    for key in wanted {
        let mut rows = select.query([codec::write_blob_key(*key)])?;
        if let Some(row) = rows.next()?
            && let Some(info) = codec::read_blob_info(*key, row.get_ref(0)?.as_blob()?)
        {
            found.insert(*key, Arc::new(info));
        }
    }
    Ok(())
}

fn scan_blob_infos(
    connection: &Connection,
    wanted: &HashSet<BlobKey>,
    found: &mut BlobInfos,
) -> rusqlite::Result<()> {
    let mut select = connection.prepare("SELECT key, body FROM facts")?;
    let mut rows = select.query([])?;
    while let Some(row) = rows.next()? {
        let key = codec::read_blob_key(row.get_ref(0)?.as_blob()?).ok_or_else(damaged)?;
        if wanted.contains(&key)
            && let Some(info) = codec::read_blob_info(key, row.get_ref(1)?.as_blob()?)
        {
            found.insert(key, Arc::new(info));
        }
    }
    Ok(())
}

fn read_replacements(connection: &Connection, branch: &str) -> rusqlite::Result<Replacements> {
    let mut replacements = Replacements::new();
    if !connection.table_exists(None, "replaced_assets")? {
        return Ok(replacements);
    }
    let select = "SELECT path, blob, time FROM replaced_assets WHERE branch = ?";
    let mut select = connection.prepare(select)?;
    let mut rows = select.query([branch])?;
    while let Some(row) = rows.next()? {
        let path = RepoPath::new(row.get_ref(0)?.as_str()?).map_err(|_| damaged())?;
        let replacement = Replacement {
            blob: BlobId(row.get(1)?),
            time: row.get(2)?,
        };
        replacements.insert(path, replacement);
    }
    Ok(replacements)
}

fn read_publications(connection: &Connection, branch: &str) -> rusqlite::Result<Publications> {
    let mut publications = Publications::default();

    let select = "SELECT id, rules, other_rules, amendments FROM publications WHERE branch = ?";
    let mut select = connection.prepare(select)?;
    let mut rows = select.query([branch])?;
    while let Some(row) = rows.next()? {
        let publication = Publication {
            rules_digest: row.get(1)?,
            under_other_rules_too: row.get(2)?,
            earlier_amendments: row.get::<_, i64>(3)? as u64,
        };
        publications
            .by_commit
            .insert(CommitId(row.get(0)?), publication);
    }

    let select = "SELECT path FROM amendments WHERE branch = ? ORDER BY number";
    let mut select = connection.prepare(select)?;
    let mut rows = select.query([branch])?;
    while let Some(row) = rows.next()? {
        let path = RepoPath::new(row.get_ref(0)?.as_str()?).map_err(|_| damaged())?;
        publications.amendments.push_back(path);
    }
    Ok(publications)
}
