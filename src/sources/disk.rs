//! Reading sources from a folder, as it is on the disk.

use super::content::Content;
use super::tree::{Item, Sources};
use crate::config::{JOURNAL_FILE, MANIFEST_FILE};
use crate::error::{IoContext, Result};
use crate::limits::{Limit, Limits};
use crate::platform::locks::FOLDER_LOCK_ENDING;
use crate::platform::paths;
use crate::protocol::{RepoPath, is_git_folder};
use std::fs;
use std::path::{Path, PathBuf};

/// Whether a dot file says how to publish, or that its folder is the output of a build.
pub(crate) fn is_publishing_config(name: &str) -> bool {
    let name = name.to_ascii_lowercase();
    let is_lock_file = name.contains("lock") && name.ends_with(".json");
    name.starts_with(".openpublishing.") || name == MANIFEST_FILE || is_lock_file
}

fn is_build_output(folder: &Path) -> bool {
    folder.join(MANIFEST_FILE).exists() || folder.join(JOURNAL_FILE).exists()
}

impl Sources {
    /// The files below `top`, less the folders in `skipped` and the output of earlier builds.
    pub fn of_folder(top: &Path, skipped: &[PathBuf], limits: &Limits) -> Result<Self> {
        let mut items = Vec::new();
        // Each is a folder's path with a final slash, or empty for the top.
        let mut prefixes = vec![String::new()];
        while let Some(prefix) = prefixes.pop() {
            let folder = top.join(&prefix);
            for entry in fs::read_dir(&folder).cannot("list", &folder)? {
                let entry = entry.cannot("list", &folder)?;
                // A name that is not UTF-8 can have no address, and no page can link to it.
                let Ok(name) = entry.file_name().into_string() else {
                    continue;
                };
                if is_git_folder(&name)
                    || name == "node_modules"
                    || name.ends_with(FOLDER_LOCK_ENDING)
                {
                    continue;
                }
                let path = RepoPath::new(&format!("{prefix}{name}"))?;
                limits.check_path(path.as_str())?;

                let on_disk = entry.path();
                let kind = entry.file_type().cannot("list", &folder)?;
                if kind.is_file() {
                    items.push((path, Item::File(Content::on_disk(on_disk, None))));
                } else if kind.is_symlink() {
                    let target = fs::read_link(&on_disk).cannot("read the link", &on_disk)?;
                    items.push((path, Item::Link(paths::with_slashes(&target).into())));
                } else if kind.is_dir() && !skipped.contains(&on_disk) && !is_build_output(&on_disk)
                {
                    prefixes.push(format!("{}/", path.as_str()));
                }
            }
            let what = format_args!("the number of files in {top:?}");
            limits.check(Limit::Files, items.len() as u64, what)?;
        }
        Ok(Self::of_items(items))
    }

    /// Only the files in `folder` itself that have one of these names, in any letter case. Links
    /// are followed wherever they lead.
    pub fn of_folder_top(folder: &Path, names: &[&str]) -> Result<Self> {
        let spellings = match fs::read_dir(folder) {
            Ok(entries) => {
                let mut spellings = Vec::new();
                for entry in entries {
                    let name = entry.cannot("list", folder)?.file_name();
                    if names.iter().any(|wanted| name.eq_ignore_ascii_case(wanted)) {
                        spellings.push(name.to_string_lossy().into_owned());
                    }
                }
                spellings
            }
            // A folder can allow opening its files, and not listing them.
            Err(cause) if cause.kind() == std::io::ErrorKind::PermissionDenied => {
                names.iter().map(|name| name.to_string()).collect()
            }
            Err(cause) => return Err(cause).cannot("list", folder),
        };
        let mut items = Vec::new();
        for name in spellings {
            let on_disk = folder.join(&name);
            if on_disk.is_file() {
                let content = Content::on_disk(on_disk, None);
                items.push((RepoPath::new(&name)?, Item::File(content)));
            }
        }
        Ok(Self::of_items(items))
    }
}
