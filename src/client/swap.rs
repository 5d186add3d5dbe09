//! Replaces an atomic folder by two renames, where no symbolic link can be made: on Windows without
//! that right, and on file systems such as exFAT. Readers never see a mix of two commits, but for
//! a moment they may see no folder.

use super::own_files::unused_path;
use crate::durable;
use crate::error::{IoContext, Result};
use crate::platform::held_files::patiently;
use std::fs;
use std::path::Path;

/// The folder, in the state, that has the trees which are being built or are no longer current.
pub(super) const TREES: &str = "trees";
/// An empty file that says that the folder is a tree of ours, and not a link to one.
const SWAP_MARK: &str = "swapped";
/// Where the old tree is between the two renames.
const LEAVING: &str = "leaving";

/// An atomic folder, and its state beside it.
pub(super) struct Swap<'a> {
    folder: &'a Path,
    state: &'a Path,
}

impl<'a> Swap<'a> {
    pub fn new(folder: &'a Path, state: &'a Path) -> Self {
        Self { folder, state }
    }

    /// A folder that was swapped once is always swapped, whoever syncs it.
    pub fn is_in_use(&self) -> bool {
        self.state.join(SWAP_MARK).exists()
    }

    /// Makes `tree` the folder. If that fails, the folder is as it was.
    pub fn put_in_place(&self, tree: &Path) -> Result<()> {
        let mark = self.state.join(SWAP_MARK);
        fs::File::create(&mark).cannot("create", &mark)?;
        durable::flush_one(self.state)?;

        if self.folder.symlink_metadata().is_ok() {
            let leaving = self.state.join(LEAVING);
            patiently(|| fs::rename(self.folder, &leaving)).cannot("replace", self.folder)?;
        }
        let moved_in = patiently(|| fs::rename(tree, self.folder));
        self.recover()?;
        moved_in.cannot("replace", self.folder)
    }

    /// Ends a swap. The old tree goes back if the new one is not in place, since it may hold files
    /// of the user's. Otherwise it joins the other old trees.
    pub fn recover(&self) -> Result<()> {
        let leaving = self.state.join(LEAVING);
        if leaving.symlink_metadata().is_err() {
            return Ok(());
        }
        let destination = if self.folder.exists() {
            unused_path(&self.state.join(TREES), LEAVING)
        } else {
            self.folder.to_owned()
        };
        patiently(|| fs::rename(&leaving, &destination)).cannot("move", &leaving)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::path::PathBuf;

    fn tree_with(state: &Path, name: &str) -> PathBuf {
        let tree = state.join(TREES).join(name);
        fs::create_dir_all(&tree).unwrap();
        fs::write(tree.join("file"), name).unwrap();
        tree
    }

    #[test]
    fn the_folder_is_the_new_tree_or_else_the_old_one() {
        let top = tempfile::tempdir().unwrap();
        let folder = top.path().join("site");
        let state = top.path().join("state");
        let swap = Swap::new(&folder, &state);
        let current = || fs::read_to_string(folder.join("file")).unwrap();

        swap.put_in_place(&tree_with(&state, "first")).unwrap();
        swap.put_in_place(&tree_with(&state, "second")).unwrap();
        assert_eq!(current(), "second");

        assert!(swap.put_in_place(&state.join("missing")).is_err());
        assert_eq!(current(), "second");

        // A kill between the two renames leaves this.
        fs::rename(&folder, state.join(LEAVING)).unwrap();
        swap.recover().unwrap();
        assert_eq!(current(), "second");
    }
}
