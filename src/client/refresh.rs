//! The refresh, as `docs/protocol.md` describes it: find where the folder stands, ask for the feed,
//! plan, gather the bytes, change the folder, and only then record the new position.

use super::apply;
use super::context::Context;
use super::feed::{Feed, Position};
use super::fetcher::Tally;
use super::gather::{Gathered, gather};
use super::modes::{ModeCheck, may_lack_modes, note_modes_applied};
use super::own_files::remove_all;
use super::plan::{HeldFiles, Plan};
use super::record_data::complete_records;
use super::report::{Event, Summary};
use super::revoke;
use super::updates::DeltaQuery;
use super::verify::{self, Compare};
use crate::error::{Error, ErrorKind, Result, suggest};
use crate::net::backoff;
use crate::protocol::{CommitPrefix, RepoPath};
use std::collections::{BTreeMap, HashSet};
use std::time::Duration;

/// How often to begin, if the origin keeps publishing between the feed and the downloads.
const MAX_ATTEMPTS: u32 = 5;
const FIRST_DELAY: Duration = Duration::from_millis(20);

/// If this many held files are all gone, the folder is taken to have been emptied.
const SAMPLED_FILES: u32 = 8;

/// How one attempt ended, if it did not fail.
enum Attempt {
    Done(Summary),
    /// The feed is out of date. What has been staged is kept for the next attempt.
    StartOver,
}

/// One refresh, over all its attempts.
pub(super) struct Refresh<'a> {
    context: &'a Context<'a>,
    tally: Tally,
    attempts: u32,
    /// Where the feed of the last attempt led.
    last_target: Option<Position>,
    wants_patches: bool,
}

impl<'a> Refresh<'a> {
    pub fn new(context: &'a Context<'a>) -> Self {
        Self {
            context,
            tally: Tally::default(),
            attempts: 0,
            last_target: None,
            wants_patches: !context.mode.is_dry_run,
        }
    }

    /// `feed_at_hand` is a feed that has been fetched for the first attempt already.
    pub fn run(mut self, feed_at_hand: Option<Feed>) -> Result<Summary> {
        if self.context.mode.is_dry_run {
            return self.attempt_until_done(feed_at_hand);
        }
        self.context.layout.restore_link()?;
        let summary = self.attempt_until_done(feed_at_hand)?;
        if may_lack_modes(self.context)? {
            return self.catch_up_on_modes(summary);
        }
        Ok(summary)
    }

    /// Reads the full feed, and follows it if it lists a program that the folder holds as a plain
    /// file. `so_far` is what this refresh has done already.
    fn catch_up_on_modes(&mut self, so_far: Summary) -> Result<Summary> {
        let feed = self.fetch_full_feed()?;
        let check = ModeCheck::new(self.context.layout);
        let mut programs = feed.files.iter().filter(|file| file.is_executable);
        if !programs.any(|file| check.is_wrong(file)) {
            note_modes_applied(self.context)?;
            return Ok(so_far);
        }
        let mut summary = self.attempt_until_done(Some(feed))?;
        summary.added += so_far.added;
        summary.changed += so_far.changed;
        summary.deleted += so_far.deleted;
        Ok(summary)
    }

    fn attempt_until_done(&mut self, mut feed_at_hand: Option<Feed>) -> Result<Summary> {
        loop {
            self.attempts += 1;
            let feed = match feed_at_hand.take() {
                Some(feed) => feed,
                None => self.fetch_feed()?,
            };
            match self.follow(&feed) {
                Ok(Attempt::Done(summary)) => return Ok(summary),
                Ok(Attempt::StartOver) => self.last_target = Some(feed.position),
                Err(error) => return Err(self.salvage_removals(&feed, error)),
            }
            std::thread::sleep(backoff(FIRST_DELAY, self.attempts - 1, Duration::MAX));
        }
    }

    /// A delta if the folder is known to stand at a commit, and otherwise the full feed.
    pub fn fetch_feed(&self) -> Result<Feed> {
        let feed = match self.position()? {
            Some(from) => self.fetch_delta(&from)?,
            None => self.fetch_full_feed()?,
        };
        self.check_fileset_names(&feed)?;
        Ok(feed)
    }

    fn fetch_delta(&self, from: &Position) -> Result<Feed> {
        let context = self.context;
        let query = DeltaQuery {
            from,
            waits: context.mode.waits && self.attempts <= 1,
            wants_patches: self.wants_patches,
        };
        let updates = context.updates;
        let feed = updates.delta(context.remote, query, context.listener)?;
        // Files may have been deleted while the origin held the request.
        if !feed.is_full() && !self.can_take_delta(&feed)? {
            return self.fetch_full_feed();
        }
        Ok(feed)
    }

    fn fetch_full_feed(&self) -> Result<Feed> {
        let context = self.context;
        let seen = self.commit_of_this_origin()?;
        let updates = context.updates;
        updates.full_feed(context.remote, seen.as_ref(), context.listener)
    }

    fn commit_of_this_origin(&self) -> Result<Option<CommitPrefix>> {
        let Context { db, settings, .. } = self.context;
        match db.settings()? {
            Some(stored) if stored.origin == settings.origin => db.latest_commit(),
            _ => Ok(None),
        }
    }

    /// Where the folder stands; `None` if it needs a full refresh.
    fn position(&self) -> Result<Option<Position>> {
        let Context {
            layout, db, mode, ..
        } = self.context;
        if mode.repairs || layout.is_dirty() || self.has_new_settings()? || self.is_emptied()? {
            return Ok(None);
        }
        db.position()
    }

    fn has_new_settings(&self) -> Result<bool> {
        Ok(self.context.db.settings()?.as_ref() != Some(self.context.settings))
    }

    /// Whether the files have been deleted wholesale. Only a few are looked at, so that a refresh
    /// costs what has changed.
    fn is_emptied(&self) -> Result<bool> {
        if !self.context.layout.is_present() {
            return Ok(true);
        }
        let sample = self.context.db.some_held(SAMPLED_FILES)?;
        Ok(!sample.is_empty() && self.count_missing(&sample)? == sample.len())
    }

    fn can_take_delta(&self, delta: &Feed) -> Result<bool> {
        if self.is_emptied()? {
            return Ok(false);
        }
        // The next tree is made from the current one, and is promised to be complete. Making it
        // visits every file anyway.
        if self.context.layout.is_atomic() && !delta.is_nothing_new() {
            return Ok(self.count_missing(&self.context.db.all_held()?)? == 0);
        }
        Ok(true)
    }

    fn count_missing(&self, files: &HeldFiles) -> Result<usize> {
        let damage = verify::find_damage(self.context.layout.folder(), files, Compare::Size)?;
        Ok(damage.iter().filter(|damage| damage.is_missing).count())
    }

    /// Only a name that is new can be a typing mistake. A fileset that has emptied, or been closed
    /// to the caller, must not stop the refresh that removes its files.
    fn check_fileset_names(&self, feed: &Feed) -> Result<()> {
        let known_names = match self.context.db.settings()? {
            Some(stored) => stored.selection.filesets,
            None => Vec::new(),
        };
        let listed: Vec<&str> = feed.filesets.keys().map(|name| name.as_str()).collect();
        for name in &self.context.settings.selection.filesets {
            if !known_names.contains(name) && !listed.contains(&name.as_str()) {
                let origin = &self.context.remote.origin;
                let message = format!("{origin} has no fileset {name:?} that you may see");
                return Err(
                    Error::new(ErrorKind::NotFound, message).with_hint(suggest(name, listed))
                );
            }
        }
        Ok(())
    }

    /// Makes one attempt to bring the folder to the feed's position.
    fn follow(&mut self, feed: &Feed) -> Result<Attempt> {
        let context = self.context;
        let mut summary = Summary {
            commit: feed.position.commit.as_str().into(),
            full: feed.is_full(),
            ..Summary::default()
        };
        if context.mode.is_dry_run {
            let gathered = gather(context, feed, self.plan(feed)?, &self.tally)?;
            gathered.changes.report(context.listener, &mut summary);
            return match self.report_shortfall(&gathered) {
                Some(error) => Err(error),
                None => Ok(self.done(summary)),
            };
        }

        self.prepare()?;
        if feed.is_nothing_new() {
            remove_all(&context.layout.staging())?;
            return Ok(self.done(summary));
        }
        let gathered = gather(context, feed, self.plan(feed)?, &self.tally)?;
        if self.should_start_over(feed, &gathered) {
            return Ok(Attempt::StartOver);
        }
        if let Some(error) = self.report_shortfall(&gathered) {
            self.apply_in_part(feed, &gathered)?;
            return Err(error);
        }
        let changes = gathered.changes;
        let Some(completed) = complete_records(feed, &changes.stage, context.layout.folder())?
        else {
            return self.start_over_without_patches();
        };

        if !changes.is_empty() || !context.layout.is_present() {
            apply::apply(context, &changes, &summary.commit)?;
        }
        changes.report(context.listener, &mut summary);
        self.drop_trees_of_another_view(feed)?;
        context.db.advance(feed, &completed)?;
        if feed.is_full() {
            note_modes_applied(context)?;
        }
        context.layout.mark_clean()?;
        remove_all(&context.layout.staging())?;
        Ok(self.done(summary))
    }

    /// The origin has answered, so the settings are good. Readers of the last tree have had their
    /// time.
    fn prepare(&self) -> Result<()> {
        let Context { layout, db, .. } = self.context;
        if !layout.file_db().exists() {
            let folder = layout.folder();
            let message = format!("{folder:?} was removed while it was being synced");
            return Err(Error::new(ErrorKind::State, message).with_hint("run the command again"));
        }
        layout.restore_link()?;
        verify::recover(layout, db)?;
        if self.has_new_settings()? {
            db.save_settings(self.context.settings)?;
        }
        layout.tidy_old_trees()
    }

    fn plan<'f>(&self, feed: &'f Feed) -> Result<Plan<'f>> {
        let db = self.context.db;
        let stale = self.stale_files(feed)?;
        let mut damaged = HashSet::new();
        let mut cache_modes = BTreeMap::new();
        if feed.is_full() {
            damaged = self.damaged_paths(&stale)?;
        } else {
            cache_modes = db.cache_modes()?;
        }
        damaged.extend(ModeCheck::new(self.context.layout).wrong_among(&feed.files, &stale));
        for (category, fileset) in &feed.filesets {
            cache_modes.insert(category.clone(), fileset.cache);
        }
        let selection = &self.context.settings.selection;
        let wanted = feed.files.iter().filter(|file| {
            let cache = cache_modes.get(&file.category).copied();
            selection.takes(&file.category, cache.unwrap_or_default())
        });
        Ok(Plan::new(wanted, stale, &damaged))
    }

    /// The held files that the feed speaks for: all for a full feed, and those that a delta names.
    fn stale_files(&self, feed: &Feed) -> Result<HeldFiles> {
        let db = self.context.db;
        if feed.is_full() {
            return db.all_held();
        }
        let mut stale = HeldFiles::new();
        for path in feed.named_paths() {
            if let Some(content) = db.held_at(path)? {
                stale.insert(path.clone(), content);
            }
        }
        Ok(stale)
    }

    fn damaged_paths(&self, held: &HeldFiles) -> Result<HashSet<RepoPath>> {
        let compare = if self.context.mode.repairs {
            Compare::Hash
        } else {
            Compare::Size
        };
        let damage = verify::find_damage(self.context.layout.folder(), held, compare)?;
        Ok(damage.into_iter().map(|damage| damage.path).collect())
    }

    /// Whether a newer feed may bring the files that this one could not.
    fn should_start_over(&self, feed: &Feed, gathered: &Gathered) -> bool {
        let origin_stood_still = self.last_target.as_ref() == Some(&feed.position);
        let is_hopeless = gathered.saw_wrong_bytes && origin_stood_still;
        !gathered.unavailable.is_empty() && self.attempts < MAX_ATTEMPTS && !is_hopeless
    }

    /// A plain feed has the `data` of every record.
    fn start_over_without_patches(&mut self) -> Result<Attempt> {
        if !self.wants_patches {
            let origin = &self.context.remote.origin;
            let message = format!("the feed of {origin} has records whose data is left out");
            return Err(Error::new(ErrorKind::Protocol, message)
                .with_hint("nothing was changed; tell the origin's operator"));
        }
        self.wants_patches = false;
        Ok(Attempt::StartOver)
    }

    /// Makes the changes that can be made though some files did not come. The position is given up,
    /// so the next refresh is a full one.
    fn apply_in_part(&self, feed: &Feed, gathered: &Gathered) -> Result<()> {
        let context = self.context;
        let changes = &gathered.changes;
        let downloads_failed = gathered.failure.is_some() || !gathered.unavailable.is_empty();
        // An atomic folder stays one complete commit, unless its caller may have lost part of that.
        let must_remove = !changes.remove.is_empty()
            && (!context.layout.is_atomic() || context.view_changes_with(feed)?);
        // After a failure that may pass, such as a lost connection, the position is worth keeping:
        // with it, the next refresh gets patches again.
        let can_wait = gathered.failure.is_some() || context.layout.is_atomic();
        if downloads_failed && can_wait && !must_remove {
            return Ok(());
        }
        if !changes.is_empty() {
            apply::apply(context, changes, feed.position.commit.as_str())?;
        }
        changes.report(context.listener, &mut Summary::default());
        self.drop_trees_of_another_view(feed)?;
        context.db.abandon(|path| feed.drops(path))
    }

    /// Tells the listener of each file that did not come. Returns the error that the refresh ends
    /// with, unless all files came.
    fn report_shortfall(&self, gathered: &Gathered) -> Option<Error> {
        let kind = if gathered.unavailable.is_empty() {
            ErrorKind::State
        } else {
            ErrorKind::MovedOn
        };
        let others_are_in_place = kind == ErrorKind::State || !self.context.layout.is_atomic();
        let errors: Vec<&Error> = gathered
            .unavailable
            .iter()
            .chain(&gathered.refused)
            .collect();
        for error in &errors {
            (self.context.listener)(Event::Refused(error));
        }
        if let Some(failure) = &gathered.failure {
            return Some(failure.clone());
        }
        let count = errors.len();
        let mut error = Error::clone(errors.first()?);
        if count > 1 {
            error = error.within(format_args!("{count} files cannot be synced; the first"));
        }
        if others_are_in_place {
            error = error.and_hint("All other files are in place.");
        }
        Some(error.into_kind(kind))
    }

    /// Old trees may hold files that the caller has just lost the right to.
    fn drop_trees_of_another_view(&self, feed: &Feed) -> Result<()> {
        if self.context.view_changes_with(feed)? {
            self.context.layout.unpin_tree()?;
            self.context.layout.drop_old_trees()?;
        }
        Ok(())
    }

    /// A disk that takes no writes must not keep files that the feed has dropped.
    fn salvage_removals(&self, feed: &Feed, error: Error) -> Error {
        if error.kind() != ErrorKind::Io || self.context.mode.is_dry_run {
            return error;
        }
        match revoke::remove_dropped_files(self.context, feed) {
            Ok(0) => error,
            Ok(count) => error.and_hint(format_args!(
                "Files that the origin no longer lists were removed all the same: {count}."
            )),
            Err(cause) => error.and_hint(format_args!(
                "Files that the origin no longer lists could not be removed: {cause}"
            )),
        }
    }

    fn done(&self, summary: Summary) -> Attempt {
        Attempt::Done(Summary {
            downloaded: self.tally.files(),
            bytes: self.tally.bytes(),
            ..summary
        })
    }
}
