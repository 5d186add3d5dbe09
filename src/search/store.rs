//! The search file. It is only a cache, so damage is mended by starting afresh.
#![allow(clippy::disallowed_types)]

use super::language::Language;
use super::names::NAME_PUNCTUATION;
use super::text::{MAX_STORED_BYTES, StoredText};
use super::weights::{Key, Weight, weigh};
use super::words::{for_index, is_vocabulary};
use crate::error::{Error, ErrorKind, IoContext, Result};
use crate::platform::paths;
use crate::protocol::BlobId;
use crate::sqlite::is_damage;
use rusqlite::{Connection, OpenFlags, OptionalExtension, params};
use std::collections::{BTreeSet, HashMap, HashSet};
use std::fmt::Display;
use std::path::{Path, PathBuf};
use std::time::Duration;

const VERSION: i64 = 2;
/// Ends the key in a token of `weights`. It sorts before all that a key can hold.
const KEY_END: char = '!';
const NAME_SIGN: char = '=';
const HEADING_WORD_SIGN: char = '^';
const BUSY_TIMEOUT: Duration = Duration::from_secs(30);
/// How much FTS5 gathers in memory before it writes a segment.
const PENDING_TERMS_BYTES: u64 = 8 << 20;
/// How much of the file SQLite may map into memory.
const MAPPED_BYTES: u64 = 2_000_000_000;
/// A new text stays this long even if nothing uses it, since a change is often taken back at once.
const KEEP_NEW_SECONDS: i64 = 120;

pub(super) type TextId = i64;

/// A text has the same row id in the first four tables.
///
/// - `texts` has the text for excerpts, compressed.
/// - `words` has where each word is, for phrases and for the starts of words.
/// - `weights` has one token for each key of a text, with its weight, such as `english.retri!12`.
///   `weight_rows` lists them in order, so one pass gives a key's weight in all texts.
/// - `vocabulary` has the words that a typo can be corrected to. It only grows: a word that no text
///   has any more is looked up in vain.
fn schema() -> String {
    let in_tokens = format!("{NAME_PUNCTUATION}{KEY_END}{NAME_SIGN}{HEADING_WORD_SIGN}");
    format!(
        "CREATE TABLE IF NOT EXISTS blobs (
            id INTEGER PRIMARY KEY AUTOINCREMENT,
            hash BLOB NOT NULL,
            is_page INTEGER NOT NULL,
            added INTEGER NOT NULL
        );
        CREATE TABLE IF NOT EXISTS texts (
            id INTEGER PRIMARY KEY, language TEXT NOT NULL, text BLOB NOT NULL
        );
        CREATE VIRTUAL TABLE IF NOT EXISTS words USING fts5(
            title, body, content = '', contentless_delete = 1, prefix = '2 3', tokenize = 'ascii'
        );
        CREATE VIRTUAL TABLE IF NOT EXISTS weights USING fts5(
            tokens, content = '', contentless_delete = 1, detail = none,
            tokenize = \"ascii tokenchars '{in_tokens}'\"
        );
        CREATE VIRTUAL TABLE IF NOT EXISTS weight_rows USING fts5vocab(weights, instance);
        CREATE TABLE IF NOT EXISTS vocabulary (word TEXT PRIMARY KEY) WITHOUT ROWID;
        CREATE TABLE IF NOT EXISTS languages (name TEXT PRIMARY KEY) WITHOUT ROWID;
        INSERT INTO words (words, rank) VALUES ('hashsize', {PENDING_TERMS_BYTES});
        INSERT INTO weights (weights, rank) VALUES ('hashsize', {PENDING_TERMS_BYTES});"
    )
}

/// Which keys a look-up covers.
#[derive(Clone, Copy)]
pub(super) enum KeyRange {
    Only,
    /// Also those that begin with it.
    AndLonger,
}

/// Appends a key as `weights` spells it.
fn push_key(token: &mut String, key: &Key) {
    match key {
        Key::Stem(language, stem) => token.extend([language.name(), ".", stem]),
        Key::Name(name) => {
            token.push(NAME_SIGN);
            token.push_str(name);
        }
        Key::HeadingWord(word) => {
            token.push(HEADING_WORD_SIGN);
            token.push_str(word);
        }
    }
}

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
    text: StoredText,
    title_words: String,
    body_words: String,
    weight_tokens: String,
}

impl NewText {
    pub fn new(key: TextKey, title: &str, text: StoredText) -> Self {
        let in_all_versions = text.in_version(None);
        let mut weight_tokens = String::new();
        for (key, weight) in weigh(title, &in_all_versions) {
            push_key(&mut weight_tokens, &key);
            weight_tokens.push(KEY_END);
            weight_tokens.push_str(&weight.to_string());
            weight_tokens.push(' ');
        }
        Self {
            key,
            title_words: for_index(title),
            body_words: for_index(&in_all_versions.content),
            weight_tokens,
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
            let schema = schema();
            let create = format!(
                "PRAGMA journal_mode = WAL;
                 BEGIN IMMEDIATE; {schema} PRAGMA user_version = {VERSION}; COMMIT"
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
            db.execute_batch(&format!(
                "PRAGMA synchronous = NORMAL; PRAGMA mmap_size = {MAPPED_BYTES}"
            ))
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
        for new in &texts {
            let compressed = compressor
                .compress(new.text.marked.as_bytes())
                .cannot(COMPRESS, &self.path)?;
            added.push((new.key, self.insert(new, &compressed)?));
        }
        self.add_to_vocabulary(&texts)?;
        self.run(|_| transaction.commit())?;
        Ok(added)
    }

    fn insert(&self, new: &NewText, compressed: &[u8]) -> Result<TextId> {
        let language = new.text.language.name();
        self.run(|db| {
            let id = db
                .prepare_cached("INSERT INTO blobs VALUES (NULL, ?, ?, unixepoch())")?
                .insert(params![new.key.blob.0, new.key.is_page])?;
            db.prepare_cached("INSERT INTO texts VALUES (?, ?, ?)")?
                .execute(params![id, language, compressed])?;
            db.prepare_cached("INSERT OR IGNORE INTO languages VALUES (?)")?
                .execute([language])?;
            db.prepare_cached("INSERT INTO weights (rowid, tokens) VALUES (?, ?)")?
                .execute(params![id, new.weight_tokens])?;
            db.prepare_cached("INSERT INTO words (rowid, title, body) VALUES (?, ?, ?)")?
                .execute(params![id, new.title_words, new.body_words])?;
            Ok(id)
        })
    }

    fn add_to_vocabulary(&self, texts: &[NewText]) -> Result<()> {
        let mut words = HashSet::new();
        for new in texts {
            words.extend(new.title_words.split(' '));
            words.extend(new.body_words.split(' '));
        }
        words.retain(|word| is_vocabulary(word));
        self.run(|db| {
            let mut insert = db.prepare_cached("INSERT OR IGNORE INTO vocabulary VALUES (?)")?;
            // In order, neighbours share the pages that they touch.
            for word in BTreeSet::from_iter(words) {
                insert.execute([word])?;
            }
            Ok(())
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
                for table in ["blobs", "texts", "words", "weights"] {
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

    /// Calls `visit` with each text that has the key, and its weight there.
    pub fn weights(
        &self,
        key: &Key,
        range: KeyRange,
        mut visit: impl FnMut(TextId, Weight),
    ) -> Result<()> {
        let mut start = String::new();
        push_key(&mut start, key);
        if matches!(range, KeyRange::Only) {
            start.push(KEY_END);
        }
        self.run(|db| {
            // The rows come in the order of their terms. An upper bound in SQL would be checked
            // for each of them once more, which is slower than stopping here.
            let mut select =
                db.prepare_cached("SELECT term, doc FROM weight_rows WHERE term >= ?")?;
            let mut rows = select.query([&start])?;
            while let Some(row) = rows.next()? {
                let token = row.get_ref(0)?.as_bytes()?;
                if !token.starts_with(start.as_bytes()) {
                    break;
                }
                visit(row.get(1)?, weight_in(token));
            }
            Ok(())
        })
    }

    /// The languages that texts in the file have, or have had.
    pub fn languages(&self) -> Result<Vec<Language>> {
        self.run(|db| {
            db.prepare_cached("SELECT name FROM languages")?
                .query_map([], |row| Ok(Language::from_tag(row.get_ref(0)?.as_str()?)))?
                .collect()
        })
    }

    /// The first word of the vocabulary that does not sort before `from`.
    pub fn word_from(&self, from: &str) -> Result<Option<String>> {
        self.run(|db| {
            db.prepare_cached("SELECT word FROM vocabulary WHERE word >= ? ORDER BY word LIMIT 1")?
                .query_row([from], |row| row.get(0))
                .optional()
        })
    }

    pub fn text(&self, id: TextId) -> Result<StoredText> {
        let (language, compressed): (String, Vec<u8>) = self.run(|db| {
            db.prepare_cached("SELECT language, text FROM texts WHERE id = ?")?
                .query_row([id], |row| Ok((row.get(0)?, row.get(1)?)))
        })?;
        // Even the empty text has some bytes when it is compressed.
        if compressed.is_empty() {
            return Err(damaged(&self.path, "a text is missing"));
        }
        let bytes = zstd::bulk::decompress(&compressed, MAX_STORED_BYTES)
            .map_err(|cause| damaged(&self.path, cause))?;
        Ok(StoredText {
            marked: String::from_utf8(bytes).map_err(|cause| damaged(&self.path, cause))?,
            language: Language::from_tag(&language),
        })
    }
}

/// The weight at the end of a token. FTS5 cuts a token of over 32 KiB, which then has the least.
fn weight_in(token: &[u8]) -> Weight {
    let digits = token.rsplit(|&byte| char::from(byte) == KEY_END).next();
    let digits = digits.and_then(|digits| str::from_utf8(digits).ok());
    digits.and_then(|digits| digits.parse().ok()).unwrap_or(1)
}
