//! Wakes the follower when its source may have changed. The operating system's events make that quick; a timer
//! makes it certain, on network and container mounts that send none.

use notify::{Config, EventKindMask, RecommendedWatcher, RecursiveMode, Watcher};
use std::path::PathBuf;
use std::sync::mpsc::{Receiver, SyncSender, sync_channel};
use std::time::Duration;

pub(super) struct Alarm {
    events: Receiver<()>,
    /// Keeps the channel open when there is no watcher.
    _sender: SyncSender<()>,
    _watcher: Option<RecommendedWatcher>,
}

impl Alarm {
    pub fn new(folders: &[(PathBuf, bool)]) -> Self {
        let (sender, events) = sync_channel(1);
        let ring = sender.clone();
        let on_event = move |event: notify::Result<notify::Event>| {
            // git writes `NAME.lock` and then renames it; only the rename is news.
            let is_lock = |path: &PathBuf| path.extension().is_some_and(|extension| extension == "lock");
            if !event.is_ok_and(|event| !event.paths.is_empty() && event.paths.iter().all(is_lock)) {
                // A full channel already says the same.
                ring.try_send(()).ok();
            }
        };
        let config = Config::default().with_follow_symlinks(false).with_event_kinds(EventKindMask::CORE);
        let watcher = RecommendedWatcher::new(on_event, config).and_then(|mut watcher| {
            for (folder, recursive) in folders {
                watcher
                    .watch(folder, if *recursive { RecursiveMode::Recursive } else { RecursiveMode::NonRecursive })?;
            }
            Ok(watcher)
        });
        let watcher =
            watcher.inspect_err(|cause| tracing::warn!("cannot watch for changes ({cause}); polling instead"));
        Self { events, _sender: sender, _watcher: watcher.ok() }
    }

    /// Whether an event came before the time was up.
    pub fn wait(&self, most: Duration) -> bool {
        self.events.recv_timeout(most).is_ok()
    }

    /// Lets a burst of events pass: one save is several writes, and a build is many saves.
    pub fn settle(&self) {
        let began = std::time::Instant::now();
        while self.wait(Duration::from_millis(40)) && began.elapsed() < Duration::from_millis(600) {}
    }
}
