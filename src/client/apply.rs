//! Makes staged changes real, in an order from which any crash can be recovered: the staged files
//! reach the disk, then the journal, then the folder, and only then the record of what it holds.

use super::context::Context;
use super::filedb::JournalEntry;
use super::plan::{HeldFiles, Placement};
use super::report::{Event, Listener, Summary};
use super::stage::Stage;
use super::writer::{NewFolders, Writer};
use crate::durable;
use crate::error::{IoContext, Result};
use crate::platform::modes;

/// A plan whose bytes are at hand.
pub(super) struct Changes<'a> {
    pub remove: HeldFiles,
    /// Staged, and sorted by path.
    pub place: Vec<Placement<'a>>,
    /// On disk already, with the right bytes, but not yet recorded so.
    pub in_place: Vec<Placement<'a>>,
    pub stage: Stage,
    pub new_folders: NewFolders,
}

impl<'a> Changes<'a> {
    pub fn none(stage: Stage) -> Self {
        Self {
            remove: HeldFiles::new(),
            place: Vec::new(),
            in_place: Vec::new(),
            stage,
            new_folders: NewFolders::Create,
        }
    }

    pub fn is_empty(&self) -> bool {
        self.remove.is_empty() && self.placements().next().is_none()
    }

    fn placements(&self) -> impl Iterator<Item = &Placement<'a>> {
        self.place.iter().chain(&self.in_place)
    }

    /// Tells the listener of each change, and counts it in `summary`.
    pub fn report(&self, listener: Listener, summary: &mut Summary) {
        for path in self.remove.keys() {
            listener(Event::Deleted(path.as_str()));
            summary.deleted += 1;
        }
        for placement in self.placements() {
            let path = placement.file.path.as_str();
            if placement.replaces.is_some() {
                listener(Event::Changed(path));
                summary.changed += 1;
            } else {
                listener(Event::Added(path));
                summary.added += 1;
            }
        }
    }

    fn journal_entries(&self) -> Vec<JournalEntry> {
        let mut entries = removal_entries(&self.remove);
        for Placement { file, .. } in self.placements() {
            entries.push(JournalEntry {
                path: file.path.clone(),
                content: Some(file.content),
            });
        }
        entries
    }
}

pub(super) fn removal_entries(files: &HeldFiles) -> Vec<JournalEntry> {
    let paths = files.keys().cloned();
    paths
        .map(|path| JournalEntry {
            path,
            content: None,
        })
        .collect()
}

/// Changes the folder. `tree_name` is for the new tree of an atomic one.
pub(super) fn apply(context: &Context, changes: &Changes, tree_name: &str) -> Result<()> {
    let Context { layout, db, .. } = context;
    let staged_path = |next: &Placement| changes.stage.path(next.file.path.as_str());
    for placement in &changes.place {
        if placement.file.is_executable {
            let staged = staged_path(placement);
            modes::set_executable(&staged, true).cannot("set the mode of", &staged)?;
        }
    }
    durable::flush(&layout.staging(), changes.place.iter().map(staged_path))?;
    if context.notes_changes && !changes.is_empty() && !db.has_unsettled_change()? {
        // Until the caller has reacted, a web server may go on serving this tree.
        layout.pin_current_tree()?;
        db.note_unsettled_change()?;
    }
    db.write_journal(&changes.journal_entries())?;

    let root = layout.begin_tree(tree_name)?;
    let mut writer = Writer::new(&root, layout.kept(), context.listener);
    // Removals come first, so that a file `x` can give way to a file `x/y`.
    for (path, content) in &changes.remove {
        writer.remove(path, *content)?;
    }
    for placement in &changes.place {
        writer.place(*placement, &changes.stage, changes.new_folders)?;
    }
    writer.finish()?;
    layout.flip(&root)?;

    db.close_journal(&[])
}
