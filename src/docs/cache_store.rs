//! The SQLite file of the build cache.
#![allow(clippy::disallowed_types)]

use crate::platform::paths;
use crate::protocol::BlobId;
use rusqlite::{Connection, ErrorCode, Result, Row, TransactionBehavior, ffi, params};
use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

pub(super) const FORMAT_VERSION: i64 = 1;
/// How long a build waits for another process to finish saving.
const BUSY_TIMEOUT: Duration = Duration::from_secs(60);

/// A built page is often 8 to 16 KB. Smaller database pages would each be left partly empty.
const FILE_SETTINGS: &str = "
    PRAGMA page_size = 32768;
    PRAGMA auto_vacuum = INCREMENTAL;";
/// With a write-ahead log, one build can save while others are reading.
const SHARED_JOURNAL: &str = "PRAGMA journal_mode = WAL";
/// With this, new pages are written once, and not to a log first.
const LONE_JOURNAL: &str = "PRAGMA journal_mode = DELETE";
/// The pages of the schema, the map for vacuuming, two tables and their indexes.
const EMPTY_FILE_BYTES: u64 = 6 * 32768;
/// `entries.blobs` has the ids of one or two blobs, end to end. `used` is in seconds since 1970.
const SCHEMA: &str = "
    CREATE TABLE IF NOT EXISTS entries (
        key BLOB NOT NULL,
        variant BLOB NOT NULL,
        used INTEGER NOT NULL,
        blobs BLOB NOT NULL,
        value BLOB NOT NULL,
        UNIQUE (key, variant)
    );
    CREATE TABLE IF NOT EXISTS blobs (id BLOB NOT NULL UNIQUE, bytes BLOB NOT NULL);";
const DELETE_UNUSED_BLOBS: &str = "
    DELETE FROM blobs WHERE id NOT IN (
        SELECT substr(blobs, 1, 20) FROM entries UNION SELECT substr(blobs, 21, 20) FROM entries
    )";
const DELETE_OLDEST_EIGHTH: &str = "
    DELETE FROM entries WHERE rowid IN (
        SELECT rowid FROM entries ORDER BY used, rowid LIMIT (SELECT count(*) / 8 + 1 FROM entries)
    )";

/// A digest of what went into a cached result.
pub(super) type Key = [u8; 32];

/// An entry as it was read.
pub(super) struct StoredEntry {
    pub row: i64,
    pub last_used: i64,
    pub value: Vec<u8>,
    blob_ids: Vec<u8>,
}

impl StoredEntry {
    fn from_row(row: &Row) -> Result<Self> {
        Ok(Self {
            row: row.get(0)?,
            last_used: row.get(1)?,
            blob_ids: row.get(2)?,
            value: row.get(3)?,
        })
    }

    pub fn blob_ids(&self) -> impl Iterator<Item = BlobId> {
        let (ids, _) = self.blob_ids.as_chunks();
        ids.iter().copied().map(BlobId)
    }
}

/// An entry that is to be written.
pub(super) struct NewEntry {
    pub key: Key,
    pub variant: Key,
    pub value: Vec<u8>,
    pub blobs: Vec<(BlobId, Arc<[u8]>)>,
}

/// A connection to the file, which holds small entries and the blobs that they name.
pub(super) struct CacheStore {
    connection: Connection,
    /// The version of the file's format. The file must not be used unless it is ours.
    pub version: i64,
}

impl CacheStore {
    /// Creates the file if there is none.
    pub fn open(path: &Path) -> Result<Self> {
        let connection = Connection::open(paths::unlimited(path))?;
        connection.busy_timeout(BUSY_TIMEOUT)?;
        let mut version = connection.query_row("PRAGMA user_version", [], |row| row.get(0))?;
        // Blobs are checked when they are read, so a power cut can lose work, and cannot give a
        // wrong page.
        connection.execute_batch("PRAGMA synchronous = OFF")?;
        if version == 0 {
            version = FORMAT_VERSION;
            connection.execute_batch(FILE_SETTINGS)?;
            connection.execute_batch(SHARED_JOURNAL)?;
            connection.execute_batch(&format!(
                "BEGIN IMMEDIATE; {SCHEMA} PRAGMA user_version = {version}; COMMIT"
            ))?;
        }
        let store = Self {
            connection,
            version,
        };
        if version == FORMAT_VERSION {
            // A build may have been killed during the first save.
            store.try_journal(SHARED_JOURNAL)?;
        }
        Ok(store)
    }

    /// Does nothing while another connection is in the way.
    fn try_journal(&self, pragma: &str) -> Result<()> {
        self.connection.busy_timeout(Duration::ZERO)?;
        let outcome = self.connection.execute_batch(pragma);
        self.connection.busy_timeout(BUSY_TIMEOUT)?;
        match outcome {
            Err(cause) if cause.sqlite_error_code() == Some(ErrorCode::DatabaseBusy) => Ok(()),
            other => other,
        }
    }

    /// The variants under a key, the newest first.
    pub fn entries(&self, key: &Key) -> Result<Vec<StoredEntry>> {
        // One transaction for all reads, up to the next save, spares each of them a file lock.
        if self.connection.is_autocommit() {
            self.connection.execute_batch("BEGIN")?;
        }
        let mut select = self.connection.prepare_cached(
            "SELECT rowid, used, blobs, value FROM entries WHERE key = ? ORDER BY rowid DESC",
        )?;
        select.query_map([key], StoredEntry::from_row)?.collect()
    }

    /// The caller checks the bytes against the id, after it has let go of the connection.
    pub fn unchecked_blob(&self, id: BlobId) -> Result<Vec<u8>> {
        let mut select = self
            .connection
            .prepare_cached("SELECT bytes FROM blobs WHERE id = ?")?;
        select.query_row([id.0], |row| row.get(0))
    }

    /// Adds `new_entries`, and notes that they and the `used_rows` were used at the time `now`.
    pub fn save(&mut self, new_entries: &[NewEntry], used_rows: &[i64], now: i64) -> Result<()> {
        if !self.connection.is_autocommit() {
            self.connection.execute_batch("COMMIT")?;
        }
        if new_entries.is_empty() && used_rows.is_empty() {
            return Ok(());
        }
        if self.size()? > EMPTY_FILE_BYTES {
            return self.write(new_entries, used_rows, now);
        }
        // The first save holds a whole site, so writing it twice would show in a clean build's time.
        self.try_journal(LONE_JOURNAL)?;
        let written = self.write(new_entries, used_rows, now);
        let restored = self.try_journal(SHARED_JOURNAL);
        written.and(restored)
    }

    fn write(&mut self, new_entries: &[NewEntry], used_rows: &[i64], now: i64) -> Result<()> {
        let transaction = self
            .connection
            .transaction_with_behavior(TransactionBehavior::Immediate)?;
        for row in used_rows {
            let mut update =
                transaction.prepare_cached("UPDATE entries SET used = ? WHERE rowid = ?")?;
            update.execute([now, *row])?;
        }
        for entry in new_entries {
            insert(&transaction, entry, now)?;
        }
        transaction.commit()
    }

    /// Removes the entries that were last used at or before `time`, and returns their number.
    pub fn remove_unused(&mut self, time: i64) -> Result<usize> {
        let transaction = self
            .connection
            .transaction_with_behavior(TransactionBehavior::Immediate)?;
        let removed = transaction.execute("DELETE FROM entries WHERE used <= ?", [time])?;
        transaction.execute(DELETE_UNUSED_BLOBS, [])?;
        transaction.commit()?;
        self.give_back_space()?;
        Ok(removed)
    }

    /// How many bytes of the file are in use.
    pub fn size(&self) -> Result<u64> {
        size_of_content(&self.connection)
    }

    /// Removes the entries that were used longest ago, until the rest take at most `max_bytes`.
    pub fn remove_oldest(&mut self, max_bytes: u64) -> Result<()> {
        let transaction = self
            .connection
            .transaction_with_behavior(TransactionBehavior::Immediate)?;
        while size_of_content(&transaction)? > max_bytes
            && transaction.execute(DELETE_OLDEST_EIGHTH, [])? > 0
        {
            transaction.execute(DELETE_UNUSED_BLOBS, [])?;
        }
        transaction.commit()?;
        self.give_back_space()
    }

    fn give_back_space(&self) -> Result<()> {
        // Each step of this statement gives one page back to the file system.
        let mut vacuum = self.connection.prepare("PRAGMA incremental_vacuum")?;
        let mut steps = vacuum.query([])?;
        while steps.next()?.is_some() {}
        Ok(())
    }
}

fn size_of_content(connection: &Connection) -> Result<u64> {
    let select = "SELECT (page_count - freelist_count) * page_size
        FROM pragma_page_count, pragma_freelist_count, pragma_page_size";
    let bytes: i64 = connection.query_row(select, [], |row| row.get(0))?;
    Ok(bytes.unsigned_abs())
}

fn insert(connection: &Connection, entry: &NewEntry, now: i64) -> Result<()> {
    let mut insert_blob = connection.prepare_cached("INSERT OR IGNORE INTO blobs VALUES (?, ?)")?;
    let mut blob_ids = Vec::new();
    for (id, bytes) in &entry.blobs {
        insert_blob.execute(params![id.0, &bytes[..]])?;
        blob_ids.extend(id.0);
    }
    let mut insert_entry =
        connection.prepare_cached("INSERT OR REPLACE INTO entries VALUES (?, ?, ?, ?, ?)")?;
    insert_entry.execute(params![
        entry.key,
        entry.variant,
        now,
        blob_ids,
        entry.value
    ])?;
    Ok(())
}

/// The error for damage that SQLite itself has not noticed.
pub(super) fn corruption() -> rusqlite::Error {
    rusqlite::Error::SqliteFailure(ffi::Error::new(ffi::SQLITE_CORRUPT), None)
}
