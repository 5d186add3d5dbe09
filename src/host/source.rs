//! What `serve SOURCE` names: a repository, or a plain folder that is recorded in a private one.

use crate::config::digest;
use crate::error::{Error, ErrorKind, IoContext, Result};
use crate::git::{FolderRecorder, Repository};
use crate::limits::Limits;
use std::os::unix::{ffi::OsStrExt, fs::DirBuilderExt};
use std::path::{Path, PathBuf};
use std::sync::Arc;

pub(super) struct Source {
    pub repository: Arc<Repository>,
    pub recorder: Option<FolderRecorder>,
    /// Our own folder for this source.
    pub state: PathBuf,
}

impl Source {
    pub fn open(given: &Path, data: &Path, limits: Limits) -> Result<Self> {
        let hint = "give the path of a git repository or of a folder";
        let path = given.canonicalize().cannot("open the source", given).map_err(|error| error.with_hint(hint))?;
        if !path.is_dir() {
            return Err(Error::new(ErrorKind::Repository, format!("the source {given:?} is a file")).with_hint(hint));
        }
        let repository = Repository::is_at(&path).then(|| Repository::open(&path)).transpose()?;

        // The kind is part of the name, so that a folder in which `git init` is run starts afresh.
        let id = digest([path.as_os_str().as_bytes(), &[repository.is_some().into()]]);
        let name: String = path.file_name().unwrap_or_default().to_string_lossy().chars().take(40).collect();
        let state = data.join("sources").join(format!("{name}-{}", faster_hex::hex_string(&id[..8])));
        // It holds the titles, and for a folder the bytes, of restricted files.
        let created = std::fs::DirBuilder::new().recursive(true).mode(0o700).create(&state);
        let state = created.and_then(|()| state.canonicalize()).cannot("create", &state);
        let state = state.map_err(|error| error.with_hint("name a folder that can be written to with --data"))?;
        if let Some(repository) = repository {
            return Ok(Self { repository: Arc::new(repository), recorder: None, state });
        }
        let (git_dir, data) = (state.join("saves.git"), data.canonicalize().cannot("open", data)?);
        if data == path {
            return Err(Error::new(ErrorKind::State, format!("the source {given:?} is also the data folder"))
                .with_hint("name another folder with --data"));
        }
        let recorder = FolderRecorder::open(&path, &git_dir, &data, limits)?;
        Ok(Self { repository: Arc::new(Repository::open(&git_dir)?), recorder: Some(recorder), state })
    }

    /// The folders in which a change may be news, each with whether its subfolders count.
    pub fn watched(&self) -> Vec<(PathBuf, bool)> {
        match &self.recorder {
            Some(recorder) => vec![(recorder.folder().into(), true)],
            None => self.repository.branch_folders().into(),
        }
    }
}
