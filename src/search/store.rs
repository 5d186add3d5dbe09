//! The search file, `search.sqlite`. It is only a cache, so damage is mended by starting afresh.
#![allow(clippy::disallowed_types)]

use super::text::{MAX_TEXT_BYTES, in_version};
use super::words::for_index;
use crate::error::{Error, ErrorKind, IoContext, Result};
use crate::platform::paths;
use crate::protocol::BlobId;
use crate::sqlite::is_damage;
use rusqlite::{Connection, OpenFlags, params};
use std::collections::{HashMap, HashSet};
use std::fmt::Display;
use std::path::{Path, PathBuf};
use std::time::Duration;

const VERSION: i64 = 1;
/// `words` holds no text, only where each word is. The text, for excerpts, is compressed in
/// `texts`. A text has the same row id in all three tables.
const SCHEMA: &str = "
    CREATE TABLE IF NOT EXISTS blobs (
        id INTEGER PRIMARY KEY AUTOINCREMENT,
        hash BLOB NOT NULL,
        is_page INTEGER NOT NULL,
        added INTEGER NOT NULL
    );
    CREATE TABLE IF NOT EXISTS texts (id INTEGER PRIMARY KEY, text BLOB NOT NULL);
    CREATE VIRTUAL TABLE IF NOT EXISTS words USING fts5(
        title, body, content = '', contentless_delete = 1, prefix = '2 3', tokenize = 'ascii'
    );
    INSERT INTO words (words, rank) VALUES ('hashsize', 8388608);";
const BUSY_TIMEOUT: Duration = Duration::from_secs(30);
/// A new text stays this long even if nothing uses it, since a change is often taken back at once.
const KEEP_NEW_SECONDS: i64 = 120;

pub(super) type TextId = i64;

/// All that decides the text of a file.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct TextKey {
    pub blob: BlobId,
    /// The blob is read as HTML.
    pub is_page: bool,
}

/// A text that is ready to be stored.
pub(super) struct NewText {
    key: TextKey,
    text: String,
    title_words: String,
    body_words: String,
}

impl NewText {
    pub fn new(key: TextKey, title: &str, text: String) -> Self {
        Self {
            key,
            title_words: for_index(title),
            body_words: for_index(&in_version(&text, None)),
            text,
        }
    }
}

/// An open search file.
pub(super) struct TextStore {
    path: PathBuf,
    connection: Connection,
}

/// Whether an error of a [`TextStore`] means that its file should be started afresh.
pub(super) fn is_damaged(error: &Error) -> bool {
    error.kind() == ErrorKind::State
}

fn damaged(path: &Path, cause: impl Display) -> Error {
    let message = format!("the search file {path:?} is damaged: {cause}");
    Error::new(ErrorKind::State, message)
        .with_hint("the file can be deleted while the server is stopped")
}

fn failure(path: &Path, cause: &rusqlite::Error) -> Error {
    if is_damage(cause) {
        return damaged(path, cause);
    }
    let message = format!("cannot use the search file {path:?}: {cause}");
    let hint = "check the free space there; the file can be deleted while the server is stopped";
    Error::new(ErrorKind::Io, message).with_hint(hint)
}

impl TextStore {
    /// Refuses a file that a later release wrote. Any other fault must not keep a site from being
    /// served, and is met again when the file is first used.
    pub fn refuse_newer_version(path: &Path) -> Result<()> {
        if !path.exists() {
            return Ok(());
        }
        match Self::connect(path, OpenFlags::default()).and_then(|store| store.version()) {
            Ok(found) if found > VERSION => return Err(Error::too_new(path, found, VERSION)),
            Ok(_) => {}
            Err(error) => tracing::debug!("{error}"),
        }
        Ok(())
    }

    /// Opens a file that has been filled before.
    pub fn open(path: &Path) -> Result<Self> {
        if !path.exists() {
            return Err(damaged(path, "it has been deleted"));
        }
        Self::connect(path, OpenFlags::default() - OpenFlags::SQLITE_OPEN_CREATE)
    }

    pub fn open_or_create(path: &Path) -> Result<Self> {
        let store = Self::connect(path, OpenFlags::default())?;
        let found = store.version()?;
        if found > VERSION {
            // Under its usual kind the error would count as damage, and the file be deleted.
            return Err(Error::too_new(path, found, VERSION).into_kind(ErrorKind::Io));
        }
        if found < VERSION {
            let create = format!(
                "PRAGMA journal_mode = WAL;
                 BEGIN IMMEDIATE; {SCHEMA} PRAGMA user_version = {VERSION}; COMMIT"
            );
            store.run(|db| db.execute_batch(&create))?;
        }
        Ok(store)
    }

    fn connect(path: &Path, flags: OpenFlags) -> Result<Self> {
        let connection = Connection::open_with_flags(paths::unlimited(path), flags)
            .map_err(|cause| failure(path, &cause))?;
        let store = Self {
            path: path.into(),
            connection,
        };
        store.run(|db| {
            db.busy_timeout(BUSY_TIMEOUT)?;
            db.execute_batch("PRAGMA synchronous = NORMAL; PRAGMA mmap_size = 2000000000")
        })?;
        Ok(store)
    }

    fn run<T>(&self, work: impl FnOnce(&Connection) -> rusqlite::Result<T>) -> Result<T> {
        work(&self.connection).map_err(|cause| failure(&self.path, &cause))
    }

    fn version(&self) -> Result<i64> {
        self.run(|db| db.pragma_query_value(None, "user_version", |row| row.get(0)))
    }

    /// The id of every text in the file.
    pub fn ids(&self) -> Result<HashMap<TextKey, TextId>> {
        self.run(|db| {
            let mut select = db.prepare("SELECT hash, is_page, id FROM blobs")?;
            let rows = select.query_map([], |row| {
                let key = TextKey {
                    blob: BlobId(row.get(0)?),
                    is_page: row.get(1)?,
                };
                Ok((key, row.get(2)?))
            })?;
            rows.collect()
        })
    }

    /// Stores texts in one transaction, and gives their ids.
    pub fn add(&self, texts: Vec<NewText>) -> Result<Vec<(TextKey, TextId)>> {
        const COMPRESS: &str = "compress a text for";
        let mut compressor = zstd::bulk::Compressor::default();
        compressor
            .include_checksum(true)
            .cannot(COMPRESS, &self.path)?;

        let transaction = self
            .connection
            .unchecked_transaction()
            .map_err(|cause| failure(&self.path, &cause))?;
        let mut added = Vec::new();
        for new in texts {
            let compressed = compressor
                .compress(new.text.as_bytes())
                .cannot(COMPRESS, &self.path)?;
            added.push((new.key, self.insert(&new, &compressed)?));
        }
        self.run(|_| transaction.commit())?;
        Ok(added)
    }

    fn insert(&self, new: &NewText, compressed: &[u8]) -> Result<TextId> {
        self.run(|db| {
            let id = db
                .prepare_cached("INSERT INTO blobs VALUES (NULL, ?, ?, unixepoch())")?
                .insert(params![new.key.blob.0, new.key.is_page])?;
            db.prepare_cached("INSERT INTO texts VALUES (?, ?)")?
                .execute(params![id, compressed])?;
            db.prepare_cached("INSERT INTO words (rowid, title, body) VALUES (?, ?, ?)")?
                .execute(params![id, new.title_words, new.body_words])?;
            Ok(id)
        })
    }

    pub fn drop_unused(&self, in_use: &HashSet<TextId>) -> Result<()> {
        self.run(|db| {
            let old: Vec<TextId> = db
                .prepare("SELECT id FROM blobs WHERE added < unixepoch() - ?")?
                .query_map([KEEP_NEW_SECONDS], |row| row.get(0))?
                .collect::<rusqlite::Result<_>>()?;
            let transaction = db.unchecked_transaction()?;
            for id in old.iter().filter(|id| !in_use.contains(id)) {
                for table in ["blobs", "texts", "words"] {
                    db.prepare_cached(&format!("DELETE FROM {table} WHERE rowid = ?"))?
                        .execute([id])?;
                }
            }
            transaction.commit()
        })
    }

    /// The texts that match an FTS5 expression, sorted.
    pub fn matching(&self, expression: &str) -> Result<Vec<TextId>> {
        self.run(|db| {
            db.prepare_cached("SELECT rowid FROM words WHERE words MATCH ? ORDER BY rowid")?
                .query_map([expression], |row| row.get(0))?
                .collect()
        })
    }

    /// How well each of `among` that matches does so; more is better.
    pub fn scores(&self, expression: &str, among: &[TextId]) -> Result<Vec<(TextId, f64)>> {
        // A word in the title counts four times. The plus keeps SQLite from running the match once
        // for each id.
        const SELECT: &str = "
            SELECT rowid, -bm25(words, 4) FROM words
            WHERE words MATCH ? AND +rowid IN (SELECT value FROM json_each(?))";
        let ids = serde_json::Value::from(among).to_string();
        self.run(|db| {
            db.prepare_cached(SELECT)?
                .query_map([expression, &ids], |row| Ok((row.get(0)?, row.get(1)?)))?
                .collect()
        })
    }

    pub fn text(&self, id: TextId) -> Result<String> {
        let compressed: Vec<u8> = self.run(|db| {
            db.prepare_cached("SELECT text FROM texts WHERE id = ?")?
                .query_row([id], |row| row.get(0))
        })?;
        // Even the empty text has some bytes when it is compressed.
        if compressed.is_empty() {
            return Err(damaged(&self.path, "a text is missing"));
        }
        let bytes = zstd::bulk::decompress(&compressed, MAX_TEXT_BYTES)
            .map_err(|cause| damaged(&self.path, cause))?;
        String::from_utf8(bytes).map_err(|cause| damaged(&self.path, cause))
    }
}
