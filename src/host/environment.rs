//! What all sites of a server share.

use super::coordination::Coordination;
use super::watch::Watches;
use crate::limits::Limits;
use crate::notify::Notifier;
use crate::origin::Caches;
use crate::publish::Pipeline;
use parking_lot::{Condvar, Mutex};
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};
use std::time::{Duration, Instant};

/// What the operator has set for all sites.
pub(crate) struct Settings {
    pub notifier: Notifier,
    /// Where readers reach the server, for links in the portal and in notifications.
    pub public_url: String,
    pub poll_interval: Duration,
    pub webhook_secret: Option<String>,
}

pub(crate) struct Environment {
    pub data: PathBuf,
    pub limits: Limits,
    pub caches: Arc<Caches>,
    pub(super) settings: Settings,
    pub(super) pipeline: Arc<Pipeline>,
    pub(super) coordination: Coordination,
    pub(super) watches: Watches,
    pub(super) site_count: AtomicU32,
    is_woken: Mutex<bool>,
    alarm: Condvar,
}

impl Environment {
    pub fn new(pipeline: Pipeline, caches: Caches, settings: Settings) -> Self {
        Self {
            data: pipeline.data.clone(),
            limits: pipeline.fetcher.limits,
            caches: Arc::new(caches),
            settings,
            coordination: Coordination::new(&pipeline.fetcher.limits),
            pipeline: Arc::new(pipeline),
            watches: Watches::new(),
            site_count: AtomicU32::new(0),
            is_woken: Mutex::new(false),
            alarm: Condvar::new(),
        }
    }

    pub(super) fn wake(&self) {
        *self.is_woken.lock() = true;
        self.alarm.notify_one();
    }

    /// Returns at once if there was a call to [`Self::wake`] since the last sleep.
    pub(super) fn sleep_until(&self, time: Instant) {
        let mut is_woken = self.is_woken.lock();
        if !*is_woken {
            self.alarm.wait_until(&mut is_woken, time);
        }
        *is_woken = false;
    }

    /// How often a local source is looked at without an event: fifty looks a second at most, over all sites.
    pub(super) fn local_poll(&self) -> Duration {
        (Duration::from_millis(20) * self.site_count.load(Relaxed)).max(Duration::from_millis(400))
    }
}
