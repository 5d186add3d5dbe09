//! A site's own folder below `sources/` in the data folder: naming it, and erasing it.

use super::spec::{Owner, SiteSpec, SourceSpec};
use crate::digest::digest;
use crate::durable;
use crate::error::{IoContext, Result};
use crate::git::RemoteUrl;
use crate::platform::paths;
use std::path::{Path, PathBuf};
use std::{fs, io};

const MAX_LABEL_CHARACTERS: usize = 60;
const ID_BYTES: usize = 8;

/// Files that stay in a state folder once they are there.
const LASTING_FILES: [&str; 4] = [
    "index.sqlite",
    "derived.git/HEAD",
    "mirror.git/HEAD",
    "saves.git/HEAD",
];

/// What a state folder is for. The kind is part of the folder's name, so that a plain folder in
/// which `git init` is run starts afresh.
#[derive(Clone, Copy)]
pub(super) enum SourceIdentity<'a> {
    Remote(&'a RemoteUrl),
    Repository(&'a Path),
    Folder(&'a Path),
}

/// A state folder that is in use.
pub(super) struct StateFolder {
    pub path: PathBuf,
    /// Those of [`LASTING_FILES`] that it has been seen to hold.
    known_files: Vec<PathBuf>,
}

impl StateFolder {
    pub fn create(spec: &SiteSpec, data: &Path, source: SourceIdentity) -> Result<Self> {
        let path = path_for(spec, data, source);
        durable::create_private_folder(&path)?;
        Ok(Self {
            path: paths::resolve(&path).cannot("open", &path)?,
            known_files: Vec::new(),
        })
    }

    /// Notes what the folder holds now, for [`Self::has_lost_files`].
    pub fn remember_files(&mut self) {
        for name in LASTING_FILES {
            let file = self.path.join(name);
            if !self.known_files.contains(&file) && file.exists() {
                self.known_files.push(file);
            }
        }
    }

    /// Whether someone has deleted the folder, or a part of it that the site works from.
    pub fn has_lost_files(&self) -> bool {
        self.known_files.iter().any(|file| !file.exists())
    }
}

fn path_for(spec: &SiteSpec, data: &Path, source: SourceIdentity) -> PathBuf {
    let (kind, location) = match source {
        SourceIdentity::Remote(url) => ("remote", url.as_str().as_bytes()),
        SourceIdentity::Repository(path) => ("repository", path.as_os_str().as_encoded_bytes()),
        SourceIdentity::Folder(path) => ("folder", path.as_os_str().as_encoded_bytes()),
    };
    let id = digest([spec.name.as_bytes(), kind.as_bytes(), location]);
    let id = faster_hex::hex_string(&id[..ID_BYTES]);
    let label = if spec.owner == Owner::Command {
        kind.to_owned()
    } else {
        spec.name.replace('/', "-")
    };
    let label: String = label.chars().take(MAX_LABEL_CHARACTERS).collect();
    data.join("sources").join(format!("{label}-{id}"))
}

/// The path by which a source on this machine is known. A link that is pointed at each new release
/// is one site with one history, so it is known by its own path.
pub(super) fn identifying_path(given: &Path) -> PathBuf {
    let absolute = std::path::absolute(given).unwrap_or_else(|_| given.into());
    let absolute: PathBuf = absolute.components().collect();
    if absolute.is_symlink() {
        return absolute;
    }
    // The source may be gone, and its state must still be found.
    for ancestor in absolute.ancestors() {
        if let Ok(real) = paths::resolve(ancestor)
            && let Ok(rest) = absolute.strip_prefix(ancestor)
        {
            return real.join(rest).components().collect();
        }
    }
    absolute
}

/// Where a site's state is, if it has any. This works without opening the source.
pub(super) fn possible_paths(spec: &SiteSpec, data: &Path) -> Vec<PathBuf> {
    match &spec.source {
        SourceSpec::Remote(url) => vec![path_for(spec, data, SourceIdentity::Remote(url))],
        SourceSpec::Path(given) | SourceSpec::Repository(given) => {
            let path = identifying_path(given);
            vec![
                path_for(spec, data, SourceIdentity::Repository(&path)),
                path_for(spec, data, SourceIdentity::Folder(&path)),
            ]
        }
    }
}

/// Deletes a state folder, and what an earlier try left of it. It is renamed first, so that a
/// search that is still being prepared cannot put a file back into it.
pub(super) fn erase(folder: &Path) -> Result<()> {
    let mut trash = folder.as_os_str().to_owned();
    trash.push(".removed");
    let trash = Path::new(&trash);
    unless_absent(fs::remove_dir_all(trash)).cannot("remove", trash)?;
    unless_absent(fs::rename(folder, trash)).cannot("remove", folder)?;
    unless_absent(fs::remove_dir_all(trash)).cannot("remove", trash)
}

fn unless_absent(outcome: io::Result<()>) -> io::Result<()> {
    match outcome {
        Err(cause) if cause.kind() == io::ErrorKind::NotFound => Ok(()),
        other => other,
    }
}
