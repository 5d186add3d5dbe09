//! The executable bit. The file db does not record it: the feed is compared with the disk.

use super::context::Context;
use super::filedb::ModesFrom;
use super::layout::Layout;
use super::plan::{HeldFiles, ListedFile};
use super::tree::Tree;
use crate::error::Result;
use crate::platform::modes::{HAS_MODES, is_executable};
use crate::protocol::RepoPath;

/// Finds the files in a folder whose mode is not the listed one.
pub(super) struct ModeCheck {
    tree: Tree,
    /// File systems without modes show every file as executable, even the file db.
    has_modes: bool,
}

impl ModeCheck {
    pub fn new(layout: &Layout) -> Self {
        let file_db = layout.file_db().metadata();
        Self {
            tree: Tree::new(layout.folder()),
            has_modes: HAS_MODES && !file_db.is_ok_and(|found| is_executable(&found)),
        }
    }

    /// A file that is missing has no mode, and so no wrong one.
    pub fn is_wrong(&self, file: &ListedFile) -> bool {
        let Ok(found) = self.tree.path(file.path.as_str()).symlink_metadata() else {
            return false;
        };
        self.has_modes && found.is_file() && is_executable(&found) != file.is_executable
    }

    /// Those of the `listed` files that are `held` with the right bytes and the wrong mode.
    pub fn wrong_among(&self, listed: &[ListedFile], held: &HeldFiles) -> Vec<RepoPath> {
        let mut paths = Vec::new();
        for file in listed {
            if held.get(&file.path) == Some(&file.content) && self.is_wrong(file) {
                paths.push(file.path.clone());
            }
        }
        paths
    }
}

/// Whether the folder may hold programs that were synced without their mode, by a client or from an
/// origin of release 0.1.0. No delta would name those.
pub(super) fn may_lack_modes(context: &Context) -> Result<bool> {
    Ok(match context.db.modes_from()? {
        None => true,
        Some(ModesFrom::AnyOrigin) => kind_of_origin(context) == ModesFrom::OriginWithModes,
        Some(ModesFrom::OriginWithModes) => false,
    })
}

/// Notes that the folder has all the modes of a full feed.
pub(super) fn note_modes_applied(context: &Context) -> Result<()> {
    let kind = kind_of_origin(context);
    if context.db.modes_from()? == Some(kind) {
        return Ok(());
    }
    context.db.set_modes_from(kind)
}

/// Receipts and modes came with the same release.
fn kind_of_origin(context: &Context) -> ModesFrom {
    if context.updates.front.is_faithful() {
        ModesFrom::OriginWithModes
    } else {
        ModesFrom::AnyOrigin
    }
}
