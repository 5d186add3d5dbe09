//! Removes files that the caller may no longer see, where no ordinary refresh can: the disk is full,
//! or the origin refuses the credentials.

use super::apply::{self, Changes, removal_entries};
use super::context::Context;
use super::feed::Feed;
use super::own_files::remove_all;
use super::plan::{Content, HeldFiles};
use super::report::Summary;
use super::stage::Stage;
use super::tree::Tree;
use super::updates::Updates;
use super::verify;
use super::writer::Writer;
use crate::error::{ErrorKind, Result};
use std::collections::HashSet;

/// For a refresh that cannot write: removes the files that `feed` drops, and returns how many.
pub(super) fn remove_dropped_files(context: &Context, feed: &Feed) -> Result<usize> {
    let view_changes = context.view_changes_with(feed)?;
    // An atomic folder stays one complete commit, unless its caller may have lost part of that.
    if context.layout.is_atomic() && !view_changes {
        return Ok(0);
    }
    let mut dropped = held_files(context)?;
    dropped.retain(|path, _| feed.drops(path.as_str()));
    if view_changes {
        drop_old_copies(context)?;
    } else {
        // A renamed file stays at its old path, where the next refresh can copy it from.
        let published: HashSet<_> = feed.files.iter().map(|file| file.content.hash).collect();
        dropped.retain(|_, content| !published.contains(&content.hash));
    }
    if !dropped.is_empty() {
        remove_without_journal(context, &dropped, |path| feed.drops(path))?;
    }
    Ok(dropped.len())
}

/// Leaves the folder with only what an anonymous caller may see, which may be nothing. Returns how
/// many files went.
pub(super) fn purge(context: &Context) -> Result<usize> {
    let anonymous = context.remote.anonymous();
    let public = match Updates::default().full_feed(&anonymous, None, context.listener) {
        Ok(feed) => Some(feed),
        Err(error) if error.is_denial() => None,
        Err(error) => return Err(error),
    };
    // If a path has moved to another fileset, what is held there may never have been public.
    let is_public = |path: &str, held: Option<Content>| {
        let Some(file) = public.as_ref().and_then(|feed| feed.file(path)) else {
            return false;
        };
        let is_same = |stored: Option<String>| stored.as_deref() == Some(file.category.as_str());
        held == Some(file.content) || context.db.category_of(path).is_ok_and(is_same)
    };
    let is_restricted = |path: &str| !is_public(path, None);

    let mut changes = Changes::none(Stage::empty(&context.layout.staging()));
    changes.remove = held_files(context)?;
    let restricted = &mut changes.remove;
    restricted.retain(|path, content| !is_public(path.as_str(), Some(*content)));
    match remove_in_order(context, &changes, is_restricted) {
        Ok(()) => changes.report(context.listener, &mut Summary::default()),
        Err(error) if error.kind() == ErrorKind::Io => {
            remove_without_journal(context, &changes.remove, is_restricted)?;
        }
        Err(error) => return Err(error),
    }
    drop_old_copies(context)?;
    Ok(changes.remove.len())
}

/// Removes files as a refresh does, and the record of each path that `has_left` the view.
fn remove_in_order(
    context: &Context,
    changes: &Changes,
    has_left: impl Fn(&str) -> bool,
) -> Result<()> {
    verify::recover(context.layout, context.db)?;
    if !changes.is_empty() {
        apply::apply(context, changes, "purged")?;
    }
    context.db.abandon(has_left)
}

/// Removes the downloads and the old trees, which may hold files that the caller has lost.
fn drop_old_copies(context: &Context) -> Result<()> {
    remove_all(&context.layout.staging())?;
    context.layout.unpin_tree()?;
    context.layout.drop_old_trees()
}

/// The held files, with those that a refresh has placed but not recorded. It writes nothing.
fn held_files(context: &Context) -> Result<HeldFiles> {
    let mut held = context.db.all_held()?;
    let mut tree = Tree::new(context.layout.folder());
    for entry in context.db.journal()? {
        if let Some(content) = entry.content
            && tree.holds(&entry.path, content)?
        {
            held.insert(entry.path, content);
        }
    }
    Ok(held)
}

/// Removes `files` where they stand, which needs no free space. The file db is told afterwards if it
/// can be; if not, the next refresh is a full one, and finds out.
fn remove_without_journal(
    context: &Context,
    files: &HeldFiles,
    has_left: impl Fn(&str) -> bool,
) -> Result<()> {
    let layout = context.layout;
    let marked_before = layout.mark_dirty();
    let mut writer = Writer::new(layout.folder(), layout.kept(), context.listener);
    let mut outcome = Ok(());
    for (path, content) in files {
        // One file that cannot be removed must not keep the others.
        let removed = writer.remove(path, *content);
        outcome = outcome.and(removed);
    }
    if marked_before.is_err() {
        layout.mark_dirty()?;
    }
    outcome?;
    writer.finish()?;
    if let Err(error) = record_removals(context, files, has_left) {
        tracing::debug!("the removals are not recorded yet: {error}");
    }
    Ok(())
}

fn record_removals(
    context: &Context,
    files: &HeldFiles,
    has_left: impl Fn(&str) -> bool,
) -> Result<()> {
    let db = context.db;
    verify::recover(context.layout, db)?;
    if context.notes_changes {
        db.note_unsettled_change()?;
    }
    db.write_journal(&removal_entries(files))?;
    db.close_journal(&[])?;
    db.abandon(has_left)
}
