//! The file db: the origin's records with the protocol's control records, what the folder holds,
//! and the journal of changes that are under way.
//!
//! The ACM `$fingerprint` record says that the folder equals `$latest`. It is removed before the
//! first file is touched, and written after the last. So whatever stops a refresh in between, the
//! next one is a full one.
#![allow(clippy::disallowed_types)]

use super::feed::{Feed, Position};
use super::plan::{Content, HeldFiles};
use super::record_spool::{RecordSpool, StoredRecord};
use super::settings::Settings;
use crate::error::{Error, ErrorKind, Result};
use crate::platform::paths;
use crate::protocol::{
    BlobId, Cache, Category, CommitPrefix, Fingerprint, Record, RepoPath, control_path,
};
use rusqlite::{Connection, ErrorCode, OpenFlags, Params, Row, params};
use serde_json::json;
use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use std::str::FromStr;
use std::time::Duration;

const VERSION: i64 = 1;
const SCHEMA: &str = "
    CREATE TABLE settings (name TEXT PRIMARY KEY, value TEXT NOT NULL) WITHOUT ROWID;
    CREATE TABLE records (
        path TEXT PRIMARY KEY, category TEXT NOT NULL, commit_id TEXT NOT NULL, json TEXT NOT NULL
    ) WITHOUT ROWID;
    CREATE TABLE held (
        path TEXT PRIMARY KEY, hash BLOB NOT NULL, size INTEGER NOT NULL
    ) WITHOUT ROWID;
    CREATE TABLE journal (path TEXT PRIMARY KEY, hash BLOB, size INTEGER) WITHOUT ROWID;";

// Each index is made once its table is filled, which is several times quicker than row by row.
const RECORDS_BY_COMMIT: &str = "
    CREATE INDEX IF NOT EXISTS records_by_commit ON records (commit_id)
    WHERE category NOT LIKE '$%'";
const HELD_BY_HASH: &str = "CREATE INDEX IF NOT EXISTS held_by_hash ON held (hash)";

const BUSY_TIMEOUT: Duration = Duration::from_secs(10);

/// Stands for a row that is not of the shape that we write.
const MALFORMED_ROW: rusqlite::Error = rusqlite::Error::InvalidQuery;

/// An open `filedb.sqlite`.
pub(super) struct FileDb {
    path: PathBuf,
    connection: Connection,
    /// It was opened in a way that shuts out all other readers, so it should be closed soon.
    is_exclusive: bool,
}

/// A change to the folder that may or may not have been made.
pub(super) struct JournalEntry {
    pub path: RepoPath,
    /// What is to be put at the path; `None` for a removal.
    pub content: Option<Content>,
}

/// Where the last full feed came from whose modes were applied to the folder.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum ModesFrom {
    /// The origin may have been too old to list any.
    AnyOrigin,
    OriginWithModes,
}

/// Opening.
impl FileDb {
    /// Creates the file if there is none. The caller must hold the folder's lock.
    pub fn open(path: &Path) -> Result<Self> {
        let db = Self::connect(path, OpenFlags::SQLITE_OPEN_CREATE)?;
        // Deleted records may be those of revoked files, so their text must not linger.
        db.batch("PRAGMA secure_delete = ON; PRAGMA journal_size_limit = 0")?;
        db.batch("PRAGMA synchronous = NORMAL")?;
        if db.version()? == 0 {
            db.batch("PRAGMA journal_mode = WAL")?;
            db.transaction(|| db.batch(&format!("{SCHEMA} PRAGMA user_version = {VERSION}")))?;
        }
        Ok(db)
    }

    /// If there is no file db at `path`, the result is an empty one in memory.
    pub fn read_only(path: &Path) -> Result<Self> {
        if path.exists() {
            // Opened for writing where it can be, SQLite tidies its side files away when it closes.
            let db = Self::connect(path, OpenFlags::empty())?;
            if db.version()? > 0 {
                db.batch("PRAGMA query_only = ON")?;
                return Ok(db);
            }
        }
        let db = Self::new(path, Connection::open_in_memory())?;
        db.batch(SCHEMA)?;
        Ok(db)
    }

    fn connect(path: &Path, more_flags: OpenFlags) -> Result<Self> {
        let flags = OpenFlags::SQLITE_OPEN_READ_WRITE | OpenFlags::SQLITE_OPEN_NO_MUTEX;
        let unlimited = paths::unlimited(path);
        let open = || {
            Self::new(
                path,
                Connection::open_with_flags(&unlimited, flags | more_flags),
            )
        };
        let mut db = open()?;
        if db
            .version()
            .is_err_and(|error| error.kind() == ErrorKind::Io)
        {
            // Even to read, SQLite writes an index of its log to a side file, which fails on a full
            // disk. With an exclusive lock it keeps that index in memory.
            db = open()?;
            db.batch("PRAGMA locking_mode = EXCLUSIVE")?;
            db.is_exclusive = true;
        }
        let version = db.version()?;
        if version > VERSION {
            return Err(Error::too_new(path, version, VERSION));
        }
        Ok(db)
    }

    fn new(path: &Path, connection: rusqlite::Result<Connection>) -> Result<Self> {
        let db = Self {
            path: path.into(),
            connection: connection.map_err(|cause| explain(path, cause))?,
            is_exclusive: false,
        };
        db.check(db.connection.busy_timeout(BUSY_TIMEOUT))?;
        Ok(db)
    }

    /// 0 for a file that has no tables yet.
    fn version(&self) -> Result<i64> {
        let connection = &self.connection;
        self.check(connection.pragma_query_value(None, "user_version", |row| row.get(0)))
    }

    pub fn is_exclusive(&self) -> bool {
        self.is_exclusive
    }
}

/// Running SQL.
impl FileDb {
    /// Does all of `work`, or none of it.
    pub fn transaction<T>(&self, work: impl FnOnce() -> Result<T>) -> Result<T> {
        let transaction = self.check(self.connection.unchecked_transaction())?;
        let value = work()?;
        self.check(transaction.commit())?;
        Ok(value)
    }

    fn check<T>(&self, result: rusqlite::Result<T>) -> Result<T> {
        result.map_err(|cause| explain(&self.path, cause))
    }

    fn batch(&self, sql: &str) -> Result<()> {
        self.check(self.connection.execute_batch(sql))
    }

    fn execute(&self, sql: &str, values: impl Params) -> Result<()> {
        let mut statement = self.check(self.connection.prepare_cached(sql))?;
        self.check(statement.execute(values))?;
        Ok(())
    }

    fn rows<T, C: FromIterator<T>>(
        &self,
        sql: &str,
        values: impl Params,
        read_row: impl FnMut(&Row) -> rusqlite::Result<T>,
    ) -> Result<C> {
        let mut statement = self.check(self.connection.prepare_cached(sql))?;
        let rows = self.check(statement.query_map(values, read_row))?;
        self.check(rows.collect())
    }

    /// The first column of each row.
    fn texts(&self, sql: &str, values: impl Params) -> Result<Vec<String>> {
        self.rows(sql, values, |row| row.get(0))
    }

    /// For a statement that gives one row or none.
    fn text(&self, sql: &str, key: &str) -> Result<Option<String>> {
        Ok(self.texts(sql, [key])?.pop())
    }
}

/// The table `settings`.
impl FileDb {
    pub fn settings(&self) -> Result<Option<Settings>> {
        let Some(json) = self.setting("sync")? else {
            return Ok(None);
        };
        self.check(serde_json::from_str(&json).map_err(|_| MALFORMED_ROW))
    }

    /// Other settings select other files, so the folder no longer equals `$latest`.
    pub fn save_settings(&self, settings: &Settings) -> Result<()> {
        self.transaction(|| {
            self.put_setting("sync", &json!(settings).to_string())?;
            self.delete_record(control_path::ACM_FINGERPRINT)
        })
    }

    /// Whether files have changed since the last [`Self::settle_change`].
    pub fn has_unsettled_change(&self) -> Result<bool> {
        Ok(self.setting("unsettled")?.is_some())
    }

    pub fn note_unsettled_change(&self) -> Result<()> {
        self.put_setting("unsettled", "")
    }

    pub fn settle_change(&self) -> Result<()> {
        self.execute("DELETE FROM settings WHERE name = 'unsettled'", [])
    }

    /// `None` for a folder that only release 0.1.0 has synced.
    pub fn modes_from(&self) -> Result<Option<ModesFrom>> {
        Ok(match self.setting("modes")?.as_deref() {
            None => None,
            Some("listed") => Some(ModesFrom::OriginWithModes),
            Some(_) => Some(ModesFrom::AnyOrigin),
        })
    }

    pub fn set_modes_from(&self, origin: ModesFrom) -> Result<()> {
        let value = match origin {
            ModesFrom::AnyOrigin => "unknown",
            ModesFrom::OriginWithModes => "listed",
        };
        self.put_setting("modes", value)
    }

    fn setting(&self, name: &str) -> Result<Option<String>> {
        self.text("SELECT value FROM settings WHERE name = ?", name)
    }

    fn put_setting(&self, name: &str, value: &str) -> Result<()> {
        let sql = "INSERT OR REPLACE INTO settings VALUES (?, ?)";
        self.execute(sql, [name, value])
    }
}

/// The tables `held` and `journal`.
impl FileDb {
    pub fn all_held(&self) -> Result<HeldFiles> {
        self.rows("SELECT * FROM held", [], read_held)
    }

    /// Up to `count` of the held files.
    pub fn some_held(&self, count: u32) -> Result<HeldFiles> {
        self.rows("SELECT * FROM held LIMIT ?", [count], read_held)
    }

    pub fn held_at(&self, path: &RepoPath) -> Result<Option<Content>> {
        let sql = "SELECT * FROM held WHERE path = ?";
        let held: HeldFiles = self.rows(sql, [path.as_str()], read_held)?;
        Ok(held.into_values().next())
    }

    /// A few of the files that were written with these bytes.
    pub fn held_with(&self, hash: BlobId) -> Result<HeldFiles> {
        let sql = "SELECT * FROM held WHERE hash = ? LIMIT 4";
        self.rows(sql, [hash.0], read_held)
    }

    pub fn journal(&self) -> Result<Vec<JournalEntry>> {
        self.rows("SELECT * FROM journal", [], read_entry)
    }

    /// Notes what is about to change in the folder, and returns once that is on disk.
    pub fn write_journal(&self, entries: &[JournalEntry]) -> Result<()> {
        self.batch("PRAGMA synchronous = FULL")?;
        self.transaction(|| {
            let sql = "INSERT OR REPLACE INTO journal VALUES (?, ?, ?)";
            let mut insert = self.check(self.connection.prepare_cached(sql))?;
            for JournalEntry { path, content } in entries {
                let hash = content.map(|content| content.hash.0);
                let size = content.map(|content| content.size.cast_signed());
                self.check(insert.execute(params![path.as_str(), hash, size]))?;
            }
            self.delete_record(control_path::ACM_FINGERPRINT)
        })?;
        self.batch("PRAGMA synchronous = NORMAL")
    }

    /// Records the journal's changes as made, except those at the `undone` paths.
    pub fn close_journal(&self, undone: &[RepoPath]) -> Result<()> {
        self.transaction(|| {
            for path in undone {
                self.execute("DELETE FROM journal WHERE path = ?", [path.as_str()])?;
            }
            self.batch(
                "DELETE FROM held WHERE path IN (SELECT path FROM journal WHERE hash IS NULL);
                 INSERT OR REPLACE INTO held SELECT * FROM journal WHERE hash IS NOT NULL;
                 DELETE FROM journal",
            )?;
            self.batch(HELD_BY_HASH)
        })
    }
}

/// The table `records`.
impl FileDb {
    /// The commit of the last refresh that finished.
    pub fn latest_commit(&self) -> Result<Option<CommitPrefix>> {
        self.control_value(control_path::LATEST)
    }

    /// The view of the last refresh that finished.
    pub fn fingerprint(&self) -> Result<Option<Fingerprint>> {
        self.control_value(control_path::ACM)
    }

    /// Where the folder stands; `None` if a later refresh began to change it, and did not finish.
    pub fn position(&self) -> Result<Option<Position>> {
        let Some(commit) = self.latest_commit()? else {
            return Ok(None);
        };
        let Some(fingerprint) = self.fingerprint()? else {
            return Ok(None);
        };
        let confirmed: Option<Fingerprint> = self.control_value(control_path::ACM_FINGERPRINT)?;
        if confirmed.as_ref() != Some(&fingerprint) {
            return Ok(None);
        }
        Ok(Some(Position {
            commit,
            fingerprint,
        }))
    }

    /// The `commit` of a control record. A damaged one counts as absent, so a full refresh mends it.
    fn control_value<T: FromStr>(&self, path: &str) -> Result<Option<T>> {
        let value = self.text("SELECT commit_id FROM records WHERE path = ?", path)?;
        Ok(value.and_then(|value| value.parse().ok()))
    }

    pub fn category_of(&self, path: &str) -> Result<Option<String>> {
        self.text("SELECT category FROM records WHERE path = ?", path)
    }

    /// The `cache` setting of each known fileset.
    pub fn cache_modes(&self) -> Result<BTreeMap<Category, Cache>> {
        let sql = "SELECT json FROM records WHERE path GLOB '.locomote/category/*'";
        self.rows(sql, [], |row| {
            match Record::parse(row.get_ref(0)?.as_str()?) {
                Ok(Record::Category { name, cache, .. }) => Ok((name, cache)),
                _ => Err(MALFORMED_ROW),
            }
        })
    }

    /// Stores the feed's records, and advances the fingerprints and `$latest`. `completed` are
    /// its records that came without their `data`, with that filled in.
    pub fn advance(&self, feed: &Feed, completed: &RecordSpool) -> Result<()> {
        let replaces_all_records = feed.is_full() && self.fingerprint()?.is_some();
        self.transaction(|| {
            if feed.is_full() {
                self.batch("DROP INDEX IF EXISTS records_by_commit; DELETE FROM records")?;
            } else {
                self.drop_file_records(feed.named_paths().map(RepoPath::as_str))?;
            }
            completed.for_each(|record| self.put_record(record))?;
            self.put_records_of(feed)?;
            for (category, fileset) in &feed.filesets {
                let path = [control_path::FINGERPRINT, category.as_str()].concat();
                self.put_control(&path, "$fingerprint", fileset.commit.as_str())?;
            }
            let fingerprint = feed.position.fingerprint.as_str();
            let commit = feed.position.commit.as_str();
            self.put_control(control_path::ACM_FINGERPRINT, "$fingerprint", fingerprint)?;
            self.put_control(control_path::LATEST, "$latest", commit)
        })?;
        if replaces_all_records {
            self.empty_log()?;
        }
        Ok(())
    }

    fn put_records_of(&self, feed: &Feed) -> Result<()> {
        let mut commits_of_delta = Vec::new();
        feed.records.for_each(|record| {
            if !feed.is_full() && record.category == "$commit" {
                commits_of_delta.push(record.commit.to_owned());
            }
            self.put_record(record)
        })?;
        self.batch(RECORDS_BY_COMMIT)?;
        // A delta also names the commits that only deleted files.
        for commit in &commits_of_delta {
            self.drop_commit_if_unused(commit)?;
        }
        Ok(())
    }

    /// For a refresh that cannot finish: drops the records of all filesets, and of each file that
    /// `has_left` the view. The next refresh is a full one, and brings back the rest.
    pub fn abandon(&self, has_left: impl Fn(&str) -> bool) -> Result<()> {
        let mut paths = self.texts("SELECT path FROM records WHERE category NOT LIKE '$%'", [])?;
        paths.retain(|path| has_left(path));
        self.transaction(|| {
            self.drop_file_records(paths.iter().map(String::as_str))?;
            self.batch("DELETE FROM records WHERE category IN ('$category', '$fingerprint')")
        })?;
        self.empty_log()
    }

    /// Also drops the `$commit` records that no file names any more.
    fn drop_file_records<'a>(&self, paths: impl Iterator<Item = &'a str>) -> Result<()> {
        let sql = "DELETE FROM records WHERE path = ? RETURNING commit_id";
        let mut commits = BTreeSet::new();
        for path in paths {
            if let Some(commit) = self.text(sql, path)? {
                commits.insert(commit);
            }
        }
        for commit in &commits {
            self.drop_commit_if_unused(commit)?;
        }
        Ok(())
    }

    fn drop_commit_if_unused(&self, commit: &str) -> Result<()> {
        let sql = "SELECT path FROM records WHERE commit_id = ? AND category NOT LIKE '$%' LIMIT 1";
        if self.text(sql, commit)?.is_none() {
            self.delete_record(&[control_path::COMMIT, commit].concat())?;
        }
        Ok(())
    }

    fn delete_record(&self, path: &str) -> Result<()> {
        self.execute("DELETE FROM records WHERE path = ?", [path])
    }

    fn put_record(&self, record: StoredRecord) -> Result<()> {
        let values = [record.path, record.category, record.commit, record.json];
        self.execute("INSERT OR REPLACE INTO records VALUES (?, ?, ?, ?)", values)
    }

    fn put_control(&self, path: &str, category: &str, commit: &str) -> Result<()> {
        let json = json!({"path": path, "category": category, "commit": commit});
        self.put_record(StoredRecord {
            path,
            category,
            commit,
            json: &json.to_string(),
        })
    }

    /// Empties the write-ahead log, which still holds the text of deleted records.
    fn empty_log(&self) -> Result<()> {
        self.batch("PRAGMA wal_checkpoint(TRUNCATE)")
    }
}

/// Reads a row of `journal` or of `held`.
fn read_entry(row: &Row) -> rusqlite::Result<JournalEntry> {
    // A damaged file db must not lead a write or a removal out of the folder either.
    let path = match RepoPath::new(row.get_ref(0)?.as_str()?) {
        Ok(path) if !path.is_reserved() => path,
        _ => return Err(MALFORMED_ROW),
    };
    let hash: Option<[u8; 20]> = row.get(1)?;
    let size: Option<i64> = row.get(2)?;
    let content = hash.zip(size).map(|(hash, size)| Content {
        hash: BlobId(hash),
        size: size.cast_unsigned(),
    });
    Ok(JournalEntry { path, content })
}

fn read_held(row: &Row) -> rusqlite::Result<(RepoPath, Content)> {
    let entry = read_entry(row)?;
    Ok((entry.path, entry.content.ok_or(MALFORMED_ROW)?))
}

/// Says what a failure of SQLite means for the user.
fn explain(path: &Path, cause: rusqlite::Error) -> Error {
    let message = format!("cannot use the file db {path:?}: {cause}");
    let (kind, hint) = match cause.sqlite_error_code() {
        Some(ErrorCode::DiskFull | ErrorCode::SystemIoFailure) => {
            (ErrorKind::Io, "free some space and run the command again")
        }
        Some(ErrorCode::CannotOpen | ErrorCode::ReadOnly | ErrorCode::PermissionDenied) => (
            ErrorKind::Io,
            "check the owner and permissions of its folder",
        ),
        Some(ErrorCode::DatabaseBusy | ErrorCode::DatabaseLocked) => {
            (ErrorKind::State, "close the program that has it open")
        }
        _ => (
            ErrorKind::State,
            "it is damaged. Delete it and sync again with the URL: matching files are not fetched \
             again, but ones that the origin has dropped will stay",
        ),
    };
    Error::new(kind, message).with_hint(hint)
}
