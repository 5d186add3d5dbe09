//! One pass over a plain folder, which stores its files and subfolders as git objects.

use super::encode::{EncodedObject, tree_entry};
use super::loose::LooseWriter;
use super::objects::TreeId;
use super::repository::Repository;
use crate::config::{CONFIG_FILE, JOURNAL_FILE, MANIFEST_FILE, Root, Rules};
use crate::error::{Error, ErrorKind, IoContext, Result};
use crate::limits::{Limit, Limits};
use crate::platform::identity::{ChangeMark, OutputFiles, metadata_of, open_listed_file};
use crate::platform::paths::{git_bytes, with_slashes};
use crate::platform::{held_files, modes};
use crate::protocol::{BlobId, is_git_folder};
use gix::objs::tree::{Entry, EntryKind};
use std::collections::{HashMap, HashSet};
use std::fs::{self, DirEntry, File, Metadata};
use std::io::{self, Read, Seek};
use std::path::{Path, PathBuf};

/// Some file systems keep times this coarsely, so two writes within it can get the same time.
const CLOCK_STEP_SECONDS: u64 = 2;

/// Decides whether a path with a part that begins with a dot may be published. It is given the
/// path, and whether that is a folder.
pub(crate) type DotFilter<'a> = &'a dyn Fn(&str, bool) -> bool;

/// The folder to scan, and what in it is ours.
pub(super) struct ScanSettings {
    pub folder: PathBuf,
    /// The operator's choice. Rules that lie in it are the site's own.
    pub root: Option<Root>,
    /// Skipped, should it lie inside the folder.
    pub data_folder: PathBuf,
    /// Our own log. Publishing that would write to it, and so never end.
    pub log_files: OutputFiles,
    pub limits: Limits,
}

/// What a scan found. The next scan uses it to read only the files that have changed.
#[derive(Default)]
pub(super) struct Inventory {
    pub files: HashMap<PathBuf, RecordedFile>,
    /// The paths that were warned about, so that each is named once while its cause lasts.
    reported: HashSet<PathBuf>,
}

#[derive(Clone, Copy)]
pub(super) struct RecordedFile {
    stamp: Stamp,
    pub blob: BlobId,
}

/// While this stays the same, a file's bytes are taken to be the same.
#[derive(Clone, Copy, PartialEq)]
struct Stamp {
    size: u64,
    changed: ChangeMark,
    /// The file was old enough, when it was read, for any later write to get another time.
    is_settled: bool,
}

impl Stamp {
    fn of(metadata: &Metadata) -> Self {
        let changed = ChangeMark::of(metadata);
        let age = changed
            .seconds()
            .abs_diff(jiff::Timestamp::now().as_second());
        Self {
            size: metadata.len(),
            changed,
            is_settled: age > CLOCK_STEP_SECONDS,
        }
    }
}

/// A scan under way.
pub(super) struct Scan<'a> {
    pub settings: &'a ScanSettings,
    pub writer: &'a LooseWriter,
    pub may_publish: DotFilter<'a>,
    pub previous: &'a Inventory,
    pub found: Inventory,
}

impl Scan<'_> {
    /// Stores the whole folder, and returns its tree.
    pub fn run(&mut self) -> Result<TreeId> {
        let entries = self.scan_folder(&self.settings.folder, 1)?;
        let tree = EncodedObject::tree(entries)?;
        Ok(TreeId(self.writer.write(&tree)?))
    }

    fn scan_folder(&mut self, folder: &Path, depth: u64) -> Result<Vec<Entry>> {
        let mut entries = Vec::new();
        for listed in fs::read_dir(folder).cannot("list", folder)? {
            let listed = listed.cannot("list", folder)?;
            let path = listed.path();
            if self.is_skipped(&listed, &path) {
                continue;
            }
            match self.store_entry(&listed, &path, depth) {
                Ok(Some(entry)) => entries.push(entry),
                Ok(None) => {}
                Err(_) if was_deleted(&path) => {}
                Err(error) if can_publish_without(&path, &error) => {
                    self.warn_once(&path, &format!("left out: {error:#}"));
                }
                Err(error) => return Err(error),
            }
        }
        self.settings.limits.check(
            Limit::Files,
            self.found.files.len() as u64,
            format_args!("the number of files in {:?}", self.settings.folder),
        )?;
        Ok(entries)
    }

    fn is_skipped(&self, listed: &DirEntry, path: &Path) -> bool {
        let is_git = listed.file_name().to_str().is_some_and(is_git_folder);
        if is_git || path == self.settings.data_folder {
            return true;
        }
        let is_folder = listed.file_type().is_ok_and(|kind| kind.is_dir());
        if !self.is_hidden(path, is_folder) {
            return false;
        }
        // Rules in a folder such as `.github` are recorded, so that the audit can name them.
        let leads_to_rules = is_folder && path.join(CONFIG_FILE).is_file();
        !leads_to_rules && !is_rules_file(path)
    }

    /// Whether a dot in the path keeps it from being published.
    fn is_hidden(&self, path: &Path, is_folder: bool) -> bool {
        let relative = path.strip_prefix(&self.settings.folder).unwrap_or(path);
        if relative.iter().any(|part| part == ".locomote") {
            return true;
        }
        let relative = with_slashes(relative);
        let has_dot = relative.starts_with('.') || relative.contains("/.");
        has_dot && !(self.may_publish)(&relative, is_folder)
    }

    /// `None` for what git cannot hold, such as an empty folder or a socket.
    fn store_entry(&mut self, listed: &DirEntry, path: &Path, depth: u64) -> Result<Option<Entry>> {
        let metadata = metadata_of(listed).cannot("read", path)?;
        let name = listed.file_name();
        let entry = |kind, id| tree_entry(name.as_encoded_bytes(), kind, id);
        if metadata.is_dir() {
            let tree = self.store_subfolder(path, depth + 1)?;
            return Ok(tree.map(|tree| entry(EntryKind::Tree, tree.0)));
        }
        if metadata.is_symlink() {
            let target = fs::read_link(path).cannot("read the link", path)?;
            let blob = EncodedObject::blob(&git_bytes(&target));
            return Ok(Some(entry(EntryKind::Link, self.writer.write(&blob)?)));
        }
        if !metadata.is_file() || self.settings.log_files.contains(path, &metadata) {
            return Ok(None);
        }
        let file = self
            .store_file(path, &metadata)
            .map_err(|error| error.at(path.to_string_lossy()))?;
        self.found.files.insert(path.into(), file);
        let kind = if modes::is_executable(&metadata) {
            EntryKind::BlobExecutable
        } else {
            EntryKind::Blob
        };
        Ok(Some(entry(kind, file.blob.0)))
    }

    fn store_subfolder(&mut self, path: &Path, depth: u64) -> Result<Option<TreeId>> {
        let is_site = path.join(CONFIG_FILE).exists()
            && !self.is_hidden(path, true)
            && !self.leads_to_root(path)
            && !self.has_misplaced_rules(path);
        if Repository::is_at(path) || is_site {
            let warning = format!(
                "left out: {path:?} is a repository or a site of its own; serve it by itself"
            );
            self.warn_once(path, &warning);
            return Ok(None);
        }
        let limits = &self.settings.limits;
        limits
            .check(Limit::PathDepth, depth, "a folder")
            .map_err(|error| error.at(path.to_string_lossy()))?;
        let entries = self.scan_folder(path, depth)?;
        if entries.is_empty() {
            return Ok(None);
        }
        let tree = EncodedObject::tree(entries)?;
        Ok(Some(TreeId(self.writer.write(&tree)?)))
    }

    fn leads_to_root(&self, folder: &Path) -> bool {
        let top = &self.settings.folder;
        let root = self.settings.root.as_ref();
        root.is_some_and(|root| top.join(root.folder()).starts_with(folder))
    }

    /// Whether a subfolder has access rules that a writer put there, and no build. It is recorded,
    /// so that the check before publishing withholds it and reports a problem.
    fn has_misplaced_rules(&self, folder: &Path) -> bool {
        let limits = &self.settings.limits;
        let file = folder.join(CONFIG_FILE);
        let is_small_file = file
            .symlink_metadata()
            .is_ok_and(|found| found.is_file() && found.len() <= limits.get(Limit::ConfigSize));
        if !is_small_file
            || folder.join(MANIFEST_FILE).exists()
            || folder.join(JOURNAL_FILE).exists()
        {
            return false;
        }
        // Whatever cannot be read stays out of the record.
        let Ok(bytes) = fs::read(&file) else {
            return false;
        };
        Rules::parse(&bytes, "", limits).is_ok_and(|rules| rules.restrictions().is_some())
    }

    fn store_file(&mut self, path: &Path, metadata: &Metadata) -> Result<RecordedFile> {
        let limits = &self.settings.limits;
        limits.check(Limit::FileSize, metadata.len(), "a file")?;
        let stamp = Stamp::of(metadata);
        let previous = self.previous.files.get(path).copied();
        if let Some(previous) = previous
            && previous.stamp.is_settled
            && previous.stamp == stamp
        {
            return Ok(previous);
        }
        match (self.store_bytes(path), previous) {
            (Ok(blob), _) => Ok(RecordedFile { stamp, blob }),
            // One busy file must not hold up the others. Its last write brings another scan.
            (Err(error), Some(previous)) if error.kind() == ErrorKind::MovedOn => {
                let warning =
                    format!("{path:?} is being written to; its last version stays published");
                self.warn_once(path, &warning);
                Ok(previous)
            }
            (Err(error), _) => Err(error),
        }
    }

    /// Reads the file once for its id and, if that is new, again to store it.
    fn store_bytes(&self, path: &Path) -> Result<BlobId> {
        let mut file = held_files::patiently(|| open_listed_file(path)).cannot("read", path)?;
        let size = file.metadata().cannot("read", path)?.len();
        let id = BlobId::of_stream(size, (&file).take(size)).cannot("read", path)?;
        file.rewind().cannot("read", path)?;
        self.writer.copy_blob(id, size, file)?;
        Ok(id)
    }

    fn warn_once(&mut self, path: &Path, warning: &str) {
        let is_first_in_scan = self.found.reported.insert(path.into());
        if is_first_in_scan && !self.previous.reported.contains(path) {
            tracing::warn!("{warning}");
        }
    }
}

fn was_deleted(path: &Path) -> bool {
    path.symlink_metadata()
        .is_err_and(|cause| cause.kind() == io::ErrorKind::NotFound)
}

pub(super) fn is_rules_file(path: &Path) -> bool {
    path.file_name()
        .is_some_and(|name| name.eq_ignore_ascii_case(CONFIG_FILE))
}

/// Whether `error` concerns only the entry at `path`. A folder must not be published without its
/// rules, or with half of its files because the disk is full.
fn can_publish_without(path: &Path, error: &Error) -> bool {
    if is_rules_file(path) {
        return false;
    }
    match error.kind() {
        // The limit on the number of files names no place.
        ErrorKind::Limit => error.place().is_some(),
        ErrorKind::MovedOn => true,
        ErrorKind::Io => File::open(path).is_err_and(|cause| {
            cause.kind() == io::ErrorKind::PermissionDenied || held_files::may_be_cause(&cause)
        }),
        _ => false,
    }
}
