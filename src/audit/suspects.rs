//! The files that hold access rules or password hashes.

use super::files::Changes;
use super::hashes::find_hashes;
use super::rules_text::{is_named_for_us, restrictions_in};
use super::tree::Tree;
use crate::config::CONFIG_FILE;
use crate::error::Result;
use crate::git::{Objects, Repository};
use crate::limits::{Limit, Limits};
use crate::protocol::{RAW_PAGE, RepoPath};
use crate::sources::Content;
use crate::{parallel, text};
use serde::{Deserialize, Serialize};
use std::collections::BTreeSet;

/// How many neighbouring files a thread reads in a row.
const FILES_PER_BATCH: usize = 256;
const MEDIA: [&str; 30] = [
    "avif", "bin", "bmp", "br", "docx", "eot", "exe", "gif", "gz", "ico", "jpeg", "jpg", "m4a",
    "mov", "mp3", "mp4", "ogg", "otf", "pdf", "png", "pptx", "tiff", "ttf", "wasm", "wav", "webm",
    "webp", "woff", "woff2", "zip",
];
const SCRIPTS: [&str; 4] = ["cjs", "js", "mjs", "ts"];
const PAGES_AND_CODE: [&str; 22] = [
    "adoc", "c", "cpp", "cs", "css", "go", "h", "htm", "html", "java", "map", "markdown", "md",
    "mdx", "php", "ps1", "py", "rb", "rs", "rst", "sh", "svg",
];

/// What is looked for in a file.
#[derive(Clone, Copy, PartialEq)]
enum Kind {
    /// Nothing, since it is not text.
    Media,
    /// Only the hashes of the site's own users. Rules and other hashes in a page are examples.
    Prose,
    /// Rules and all hashes. Any name that is not known is of this kind.
    Data,
}

impl Kind {
    fn of(path: &RepoPath) -> Self {
        let extension = path.extension().to_ascii_lowercase();
        let is_in = |extensions: &[&str]| extensions.contains(&extension.as_str());
        let is_script = is_in(&SCRIPTS) && !is_named_for_us(path);
        if is_in(&MEDIA) {
            Self::Media
        } else if is_script || is_in(&PAGES_AND_CODE) || path.as_str().ends_with(RAW_PAGE) {
            Self::Prose
        } else {
            Self::Data
        }
    }
}

/// What was found in one file. It follows from the file's name and bytes alone.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub(super) struct Suspect {
    /// What its rules close, as a valid `locomote.json`.
    pub restrictions: Option<String>,
    /// The fingerprints of its password hashes.
    pub hashes: BTreeSet<String>,
    /// It gives some user a hash, whether or not the site still has that user.
    pub lists_users: bool,
}

/// All such files of a tree, other than the `locomote.json` at its top.
#[derive(Clone, Default)]
pub(super) struct Suspects {
    pub by_path: imbl::OrdMap<RepoPath, Suspect>,
    /// Pages and code were read too. That is most of the work, and is of no use without users.
    pub covers_prose: bool,
}

impl Suspects {
    pub fn of(tree: &Tree, covers_prose: bool) -> Result<Self> {
        let mut suspects = Self {
            by_path: imbl::OrdMap::new(),
            covers_prose,
        };
        suspects.add(tree, tree.listing()?.iter())?;
        Ok(suspects)
    }

    /// Reads only the files that `changes` bring.
    pub fn update(&mut self, tree: &Tree, changes: &Changes) -> Result<()> {
        let mut arrived = Vec::new();
        for (path, change) in changes {
            self.by_path.remove(path);
            if let Some(content) = &change.new {
                arrived.push((path, content));
            }
        }
        self.add(tree, arrived.into_iter())
    }

    fn add<'a>(
        &mut self,
        tree: &Tree,
        files: impl Iterator<Item = (&'a RepoPath, &'a Content)>,
    ) -> Result<()> {
        let files: Vec<_> = files.filter(|(path, _)| self.reads(path)).collect();
        if files.is_empty() {
            return Ok(());
        }
        tracing::debug!("looking for rules and hashes in {} files", files.len());
        let revision = tree.files.revision.as_ref();
        let repository = revision.map(|revision| &*revision.repository);
        let limits = tree.limits;
        let read_ahead = tree.read_ahead;
        let found = parallel::map_with_state(
            &files,
            parallel::cores(),
            FILES_PER_BATCH,
            || Reader::new(repository, limits),
            |reader, (path, content)| {
                let Some(bytes) = reader.bytes(content)? else {
                    return Ok(None);
                };
                if let Some(read_ahead) = read_ahead {
                    read_ahead.note(path, content.id()?, &bytes);
                }
                Ok(examine(path, &bytes, limits))
            },
        )?;
        for ((path, _), suspect) in files.into_iter().zip(found) {
            if let Some(suspect) = suspect {
                self.by_path.insert(path.clone(), suspect);
            }
        }
        Ok(())
    }

    fn reads(&self, path: &RepoPath) -> bool {
        match Kind::of(path) {
            Kind::Media => false,
            Kind::Prose => self.covers_prose,
            Kind::Data => !path.as_str().eq_ignore_ascii_case(CONFIG_FILE),
        }
    }
}

/// One thread's reader of files. It keeps the site's repository open from one to the next.
struct Reader<'a> {
    repository: Option<&'a Repository>,
    objects: Option<Objects<'a>>,
    limits: &'a Limits,
}

impl<'a> Reader<'a> {
    fn new(repository: Option<&'a Repository>, limits: &'a Limits) -> Self {
        Self {
            repository,
            objects: repository.map(|repository| repository.objects().for_many()),
            limits,
        }
    }

    /// `None` for a file that is too large to be a config.
    fn bytes(&mut self, content: &Content) -> Result<Option<Vec<u8>>> {
        let max_bytes = self.limits.get(Limit::ConfigSize);
        if let Some(repository) = self.repository
            && let Some(objects) = &mut self.objects
            && let Content::Stored(store, blob) = content
            && std::ptr::addr_eq(&**store, repository)
        {
            if objects.blob_size(*blob)? > max_bytes {
                return Ok(None);
            }
            return objects.blob(*blob).map(Some);
        }
        if content.size()? > max_bytes {
            return Ok(None);
        }
        content.bytes().map(Some)
    }
}

fn examine(path: &RepoPath, bytes: &[u8], limits: &Limits) -> Option<Suspect> {
    let text = text::decode(bytes).content;
    let hashes = find_hashes(&text);
    let is_data = Kind::of(path) == Kind::Data;
    let mut restrictions = None;
    if is_data {
        restrictions = restrictions_in(path, &text, limits);
    }
    if hashes.is_empty() && restrictions.is_none() {
        return None;
    }
    Some(Suspect {
        restrictions,
        lists_users: is_data && hashes.iter().any(|hash| hash.is_value),
        hashes: hashes.into_iter().map(|hash| hash.fingerprint).collect(),
    })
}
