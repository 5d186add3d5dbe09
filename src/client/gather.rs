//! Gets the bytes of every planned file into the stage, from the nearest place that has them: the
//! folder, an earlier attempt, or the origin. Nothing outside the stage changes.

use super::apply::Changes;
use super::context::Context;
use super::download;
use super::feed::Feed;
use super::fetcher::Tally;
use super::incoming::StageFault;
use super::modes::ModeCheck;
use super::plan::{Collision, ListedFile, Placement, Plan};
use super::single_file::Setback;
use super::stage::{Stage, bad_name_error};
use super::tree::{Found, Tree, behind_link_error};
use super::writer::NewFolders;
use crate::error::{Error, ErrorKind, Result};
use crate::limits::Limit;
use crate::platform::names;
use crate::protocol::fold_case;
use std::collections::HashSet;

/// The changes that can be made, and why any others cannot.
pub(super) struct Gathered<'a> {
    pub changes: Changes<'a>,
    /// Files that this machine cannot hold.
    pub refused: Vec<Error>,
    /// Files that the origin did not give as the feed lists them. Another feed may help.
    pub unavailable: Vec<Error>,
    /// Some of those came, but with other bytes.
    pub saw_wrong_bytes: bool,
    /// What stopped all downloads. Only the files that are made from held bytes are then placed,
    /// since their old paths may be about to go.
    pub failure: Option<Error>,
}

impl Gathered<'_> {
    pub fn is_complete(&self) -> bool {
        self.refused.is_empty() && self.unavailable.is_empty() && self.failure.is_none()
    }
}

/// A failure to download is part of the result, since it must not hold up the removals.
pub(super) fn gather<'a>(
    context: &Context,
    feed: &'a Feed,
    plan: Plan<'a>,
    tally: &Tally,
) -> Result<Gathered<'a>> {
    let stage = Stage::open(&context.layout.staging())?;
    let mut gatherer = Gatherer {
        context,
        tree: Tree::new(context.layout.folder()),
        gathered: Gathered {
            changes: Changes::none(stage),
            refused: Vec::new(),
            unavailable: Vec::new(),
            saw_wrong_bytes: false,
            failure: None,
        },
    };
    let needed = gatherer.survey(plan)?;
    let needed = gatherer.copy_held_bytes(needed)?;
    if let Err(failure) = gatherer.fetch(feed, needed, tally) {
        gatherer.gathered.failure = Some(failure);
    }

    let mut gathered = gatherer.gathered;
    // Where case is ignored, two staged folders may be one, and a rename would take both.
    if gathered.is_complete() && !context.layout.ignores_case() {
        gathered.changes.new_folders = NewFolders::MoveWhole;
    }
    let placements = &mut gathered.changes.place;
    placements.sort_by_key(|placement| &placement.file.path);
    Ok(gathered)
}

struct Gatherer<'a, 'c> {
    context: &'c Context<'c>,
    tree: Tree,
    gathered: Gathered<'a>,
}

impl<'a> Gatherer<'a, '_> {
    /// Looks at each planned path. Returns the files that can be placed, and are not there already.
    fn survey(&mut self, mut plan: Plan<'a>) -> Result<Vec<Placement<'a>>> {
        // Under another spelling, the file found at a path may be one that is about to be removed.
        let mut leaving = HashSet::new();
        let adds_files = plan.place.iter().any(|next| next.replaces.is_none());
        if adds_files && self.context.layout.ignores_case() {
            for path in plan.remove.keys() {
                leaving.insert(fold_case(path.as_str()).into_owned());
            }
            for collision in plan.take_collisions(&self.context.db.all_held()?) {
                self.gathered.refused.push(collision_error(&collision));
            }
        }
        self.gathered.changes.remove = plan.remove;

        let limits = &self.context.remote.limits;
        let modes = ModeCheck::new(self.context.layout);
        let mut needed = Vec::new();
        for placement in plan.place {
            let ListedFile { path, content, .. } = placement.file;
            if let Err(error) =
                limits.check(Limit::FileSize, content.size, format_args!("{path:?}"))
            {
                self.gathered.refused.push(error);
                continue;
            }
            if let Some(fault) = names::fault(path.as_str()) {
                self.gathered.refused.push(bad_name_error(path, &fault));
                continue;
            }
            let found = self.tree.find(path)?;
            if found == Found::BehindLink {
                self.gathered.refused.push(behind_link_error(path));
            } else if self.tree.has_content(path, found, *content)
                && !leaving.contains(&*fold_case(path.as_str()))
            {
                if modes.is_wrong(placement.file) {
                    // It is replaced by a copy, since an atomic folder's older trees share it.
                    let replaces = Some(*content);
                    needed.push(Placement {
                        replaces,
                        ..placement
                    });
                } else {
                    self.gathered.changes.in_place.push(placement);
                }
            } else {
                needed.push(placement);
            }
        }
        Ok(needed)
    }

    /// Stages the files whose bytes the folder holds under another path, and returns the others.
    fn copy_held_bytes(&mut self, needed: Vec<Placement<'a>>) -> Result<Vec<Placement<'a>>> {
        if self.context.db.some_held(1)?.is_empty() {
            return Ok(needed);
        }
        let mut others = Vec::new();
        for placement in needed {
            if self.copy_from_holder(placement.file)? {
                self.gathered.changes.place.push(placement);
            } else {
                others.push(placement);
            }
        }
        Ok(others)
    }

    /// Returns whether some held file had the bytes.
    fn copy_from_holder(&mut self, file: &ListedFile) -> Result<bool> {
        let content = file.content;
        for holder in self.context.db.held_with(content.hash)?.keys() {
            let found = self.tree.find(holder)?;
            if found != (Found::File { size: content.size }) {
                continue;
            }
            if self.context.mode.is_dry_run {
                if self.tree.has_content(holder, found, content) {
                    return Ok(true);
                }
                continue;
            }
            let stage = &self.gathered.changes.stage;
            match stage.copy(file, &self.tree.path(holder.as_str())) {
                Ok(()) => return Ok(true),
                Err(StageFault::Disk(error)) if error.kind() == ErrorKind::Io => return Err(error),
                // The holder was edited. A refused name is reported by the download.
                Err(_) => {}
            }
        }
        Ok(false)
    }

    /// Stages files from what earlier attempts have left, and from the origin.
    fn fetch(&mut self, feed: &Feed, needed: Vec<Placement<'a>>, tally: &Tally) -> Result<()> {
        let gathered = &mut self.gathered;
        let stage = &mut gathered.changes.stage;
        let mut missing: Vec<&ListedFile> = needed.iter().map(|next| next.file).collect();
        if self.context.mode.is_dry_run {
            missing.retain(|file| !stage.has_leftover(file));
            download::estimate(feed, missing, tally);
            gathered.changes.place.extend(needed);
            return Ok(());
        }

        missing.retain(|file| !stage.take_leftover(file));
        let mut setbacks = download::download(self.context, feed, stage, missing, tally)?;
        for placement in needed {
            match setbacks.remove(&placement.file.path) {
                None => gathered.changes.place.push(placement),
                Some(Setback::Refused(error)) => gathered.refused.push(error),
                Some(Setback::MovedOn(error)) => gathered.unavailable.push(error),
                Some(Setback::WrongBytes(error)) => {
                    gathered.unavailable.push(error);
                    gathered.saw_wrong_bytes = true;
                }
            }
        }
        Ok(())
    }
}

fn collision_error(Collision { refused, other }: &Collision) -> Error {
    let message = format!(
        "{refused:?} is refused: it meets {other:?} on this file system, which ignores letter case"
    );
    Error::new(ErrorKind::State, message).with_hint("rename one of them at the origin")
}
