//! Writes a build into a folder.

use crate::config::{CONFIG_FILE, JOURNAL_FILE, MANIFEST_FILE};
use crate::digest::digest;
use crate::docs::{Manifest, REPORT_FILE, Report};
use crate::error::{Error, ErrorKind, IoContext, Result};
use crate::parallel;
use crate::platform::{folders, held_files, locks, names, paths};
use crate::protocol::{BlobId, RepoPath, fold_case};
use crate::sources::Content;
use std::collections::{BTreeMap, BTreeSet};
use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

/// How many neighbouring files a thread writes at a time.
const WRITE_BATCH: usize = 64;
const COPY_BUFFER_BYTES: usize = 64 << 10;
const OWN_FOLDER_HINT: &str = "name a folder of its own with --out, such as _site";

type Files = BTreeMap<RepoPath, Content>;

/// The folder that `build --out` names, locked against other builds.
///
/// A build leaves alone the files that are as they should be, and removes only those that an
/// earlier build wrote. It knows those from the manifest, which is written last, and from the
/// journal, which is written first and outlives a build that was cut short.
pub(crate) struct OutFolder {
    pub path: PathBuf,
    /// What earlier builds wrote, or meant to.
    earlier: BTreeSet<RepoPath>,
    _lock: File,
}

impl OutFolder {
    /// Waits for any other build into the same folder. `source` must not be inside it.
    pub fn open(given: &Path, source: &Path) -> Result<Self> {
        fs::create_dir_all(given).cannot("create", given)?;
        let path = paths::resolve(given).cannot("create", given)?;
        if source.starts_with(&path) {
            let message = format!("the output folder {given:?} holds the source");
            return Err(Error::new(ErrorKind::Invalid, message).with_hint(OWN_FOLDER_HINT));
        }
        let lock = locks::folder(&path).cannot("lock", &path)?;
        let earlier = earlier_files(&path)?;
        if earlier.is_empty()
            && path.starts_with(source)
            && let Some(page) = find_markdown(&path).cannot("list", &path)?
        {
            let message = format!("the output folder {given:?} holds sources, such as {page:?}");
            return Err(Error::new(ErrorKind::Invalid, message).with_hint(OWN_FOLDER_HINT));
        }
        Ok(Self {
            path,
            earlier,
            _lock: lock,
        })
    }

    pub fn write_report(&self, report: &Report) -> Result<()> {
        self.replace(REPORT_FILE, &Content::json(&report.diagnostics))
    }

    pub fn remove_report(&self) -> Result<()> {
        self.remove_own_file(REPORT_FILE)
    }

    /// Makes the folder hold this build. The folder may be served meanwhile, so the new rules come
    /// after the files that only the old ones closed have gone, and before any that they close.
    pub fn write(&self, files: &Files, manifest: &Manifest) -> Result<()> {
        check_names(files)?;
        let new: Vec<&RepoPath> = files
            .keys()
            .filter(|path| !self.earlier.contains(*path))
            .collect();
        if !new.is_empty() {
            self.check_nothing_is_in_the_way(&new)?;
            let journal = Manifest::listing(self.earlier.iter().chain(files.keys()));
            self.replace(JOURNAL_FILE, &Content::json(&journal))?;
        }
        for path in &self.earlier {
            if !files.contains_key(path) {
                self.remove_stale(path)?;
            }
        }
        self.create_folders(files)?;
        if let Some(rules) = files.get(CONFIG_FILE) {
            self.replace(CONFIG_FILE, rules)?;
        }
        let files: Vec<_> = files.iter().collect();
        parallel::map(&files, parallel::cores(), WRITE_BATCH, |(path, content)| {
            self.write_file(path.as_str(), content)
        })?;
        self.replace(MANIFEST_FILE, &Content::json(manifest))?;
        self.remove_own_file(JOURNAL_FILE)
    }

    /// Fails if one of the `new` paths has a file that is not ours.
    fn check_nothing_is_in_the_way(&self, new: &[&RepoPath]) -> Result<()> {
        // Where the file system ignores letter case, a renamed page finds its own old file.
        let ours: BTreeSet<_> = self
            .earlier
            .iter()
            .map(|path| fold_case(path.as_str()))
            .collect();
        for path in new {
            let file = self.path.join(path.as_str());
            if is_file_or_link(&file) && !ours.contains(&fold_case(path.as_str())) {
                let message = format!("{file:?} is in the way, and no earlier build wrote it");
                let error = Error::new(ErrorKind::State, message);
                return Err(error.with_hint("move it, or name another folder with --out"));
            }
        }
        Ok(())
    }

    /// Removes a file of an earlier build, and the folders that this leaves empty.
    fn remove_stale(&self, stale: &RepoPath) -> Result<()> {
        // Through a link, or by a name that this system folds, the path leads to another's file.
        let is_link = |folder| self.path.join(folder).is_symlink();
        if names::fault(stale.as_str()).is_some() || stale.folders().any(is_link) {
            return Ok(());
        }
        if is_file_or_link(&self.path.join(stale.as_str())) {
            self.remove_own_file(stale.as_str())?;
        }
        for folder in stale.folders().rev() {
            // It fails at the first folder that still holds something.
            if fs::remove_dir(self.path.join(folder)).is_err() {
                break;
            }
        }
        Ok(())
    }

    /// Also removes the half-written replacement that a killed build may have left beside it.
    fn remove_own_file(&self, name: &str) -> Result<()> {
        for path in [self.path.join(name), self.replacement_path(name)] {
            held_files::patiently(|| folders::remove_file(&path)).cannot("remove", &path)?;
        }
        Ok(())
    }

    /// Fails at a link where a folder should be, so that nothing is written outside.
    fn create_folders(&self, files: &Files) -> Result<()> {
        let needed: BTreeSet<&str> = files.keys().flat_map(RepoPath::folders).collect();
        for folder in needed {
            let path = self.path.join(folder);
            if !path.symlink_metadata().is_ok_and(|found| found.is_dir()) {
                fs::create_dir(&path).cannot("create", &path)?;
            }
        }
        Ok(())
    }

    /// A new file is written in place, which is quicker. The journal lists it, so the next build
    /// mends it if this one is killed.
    fn write_file(&self, name: &str, content: &Content) -> Result<()> {
        let path = self.path.join(name);
        if path.symlink_metadata().is_ok() {
            self.replace(name, content)
        } else {
            create_file(&path, content, &path)
        }
    }

    /// Gives the file these bytes in one step, unless it has them.
    fn replace(&self, name: &str, content: &Content) -> Result<()> {
        let path = self.path.join(name);
        if blob_id_of(&path) == Some(content.id()?) {
            return Ok(());
        }
        let replacement = self.replacement_path(name);
        folders::remove_file(&replacement).cannot("remove", &replacement)?;
        create_file(&replacement, content, &path)?;
        held_files::patiently(|| fs::rename(&replacement, &path)).cannot("replace", &path)
    }

    /// Where the next version of a file is written. It depends only on the name, so that a later
    /// build finds what a killed one left.
    fn replacement_path(&self, name: &str) -> PathBuf {
        let hash = faster_hex::hex_string(&digest([name])[..16]);
        self.path.join(name).with_file_name(format!(".{hash}.next"))
    }
}

/// Fails, before anything is written, if this system cannot hold one of the paths.
fn check_names(files: &Files) -> Result<()> {
    for path in files.keys() {
        if let Some(fault) = names::fault(path.as_str()) {
            let message = format!("{path:?} cannot be written: {fault}");
            let error = Error::new(ErrorKind::Config, message);
            return Err(error.with_hint("rename its source, or the redirection that it stands for"));
        }
    }
    Ok(())
}

/// The paths that the manifest and the journal in `folder` list.
///
/// The first release wrote these two in place, so a full disk could leave either one incomplete.
fn earlier_files(folder: &Path) -> Result<BTreeSet<RepoPath>> {
    let is_damaged = |error: &Error| error.kind() == ErrorKind::Config;
    let pending = match Manifest::written_paths(&folder.join(JOURNAL_FILE)) {
        // A build that could not write its journal wrote nothing else.
        Err(error) if is_damaged(&error) => Vec::new(),
        other => other?,
    };
    let finished = match Manifest::written_paths(&folder.join(MANIFEST_FILE)) {
        // The journal lists all that the manifest was going to.
        Err(error) if is_damaged(&error) && !pending.is_empty() => Vec::new(),
        other => other?,
    };
    Ok(pending.into_iter().chain(finished).collect())
}

fn find_markdown(folder: &Path) -> io::Result<Option<PathBuf>> {
    for entry in folders::entries(folder)? {
        let path = entry.path();
        if entry.file_type()?.is_dir() {
            if let Some(page) = find_markdown(&path)? {
                return Ok(Some(page));
            }
        } else if path
            .extension()
            .is_some_and(|ending| ending.eq_ignore_ascii_case("md"))
        {
            return Ok(Some(path));
        }
    }
    Ok(None)
}

fn is_file_or_link(path: &Path) -> bool {
    path.symlink_metadata().is_ok_and(|found| !found.is_dir())
}

/// `None` if there is no plain file that can be read. It then needs writing in any case.
fn blob_id_of(path: &Path) -> Option<BlobId> {
    let metadata = path.symlink_metadata().ok()?;
    if !metadata.is_file() {
        return None;
    }
    let file = File::open(path).ok()?;
    BlobId::of_stream(metadata.len(), file).ok()
}

/// Writes a file that must not exist yet, and leaves no part of it if that fails. Errors name
/// `final_path`, which is where the user will look.
fn create_file(path: &Path, content: &Content, final_path: &Path) -> Result<()> {
    let mut file = File::create_new(path).cannot("write", final_path)?;
    let written = fill(&mut file, content, final_path);
    if written.is_err()
        && let Err(error) = fs::remove_file(path).cannot("remove", path)
    {
        tracing::warn!("{error}");
    }
    written
}

fn fill(file: &mut File, content: &Content, path: &Path) -> Result<()> {
    match content {
        Content::Made(bytes, _) => file.write_all(bytes).cannot("write", path)?,
        // From one file to another, the system copies by itself.
        Content::Disk(source) => {
            let mut source = File::open(&source.path).cannot("read", &source.path)?;
            io::copy(&mut source, file).cannot("write", path)?;
        }
        Content::Stored(..) => {
            let mut buffered = io::BufWriter::with_capacity(COPY_BUFFER_BYTES, file);
            io::copy(&mut content.open()?, &mut buffered).cannot("write", path)?;
            buffered.flush().cannot("write", path)?;
        }
    }
    Ok(())
}
