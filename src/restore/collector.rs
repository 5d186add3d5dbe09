//! Removes old versions of a site's dependencies while its server runs, so that nobody has to run
//! `gc`. It leaves other URLs alone, since the store may also serve someone's offline builds.

use super::slots::{Collected, Slot};
use crate::error::Result;
use jiff::Timestamp;
use std::collections::BTreeSet;
use std::time::{Duration, Instant};

/// Collecting repacks a repository, so it is done only this often within a version's lifetime.
const TURNS_PER_LIFETIME: u32 = 4;

/// One site's timer for that.
#[derive(Default)]
pub(crate) struct Collector {
    last_turn: Option<Instant>,
}

impl Collector {
    /// If it is time, removes the other versions of the URLs of `in_use` that nobody has used for
    /// `lifetime`.
    pub fn collect_beside<'a>(
        &mut self,
        in_use: impl Iterator<Item = &'a Slot>,
        lifetime: Duration,
    ) -> Result<()> {
        let interval = lifetime / TURNS_PER_LIFETIME;
        if self.last_turn.is_some_and(|last| last.elapsed() < interval) {
            return Ok(());
        }
        self.last_turn = Some(Instant::now());
        let cutoff = Timestamp::now().checked_sub(lifetime);
        let cutoff = cutoff.unwrap_or(Timestamp::MIN);

        let folders: BTreeSet<_> = in_use.map(|slot| &slot.folder).collect();
        for folder in folders {
            // A folder that a restore is working in is left for the next time.
            if let Some(locked) = folder.try_lock()? {
                locked.collect(cutoff, &mut Collected::default())?;
            }
        }
        Ok(())
    }
}
