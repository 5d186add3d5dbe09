//! What requests see of a site: its current origin, behind an atomic pointer.

use crate::error::{Error, ErrorKind, Result};
use crate::origin::Origin;
use arc_swap::ArcSwapOption;
use std::{sync::Arc, time::Duration};
use tokio::sync::{Notify, futures::Notified};

#[derive(Default)]
pub(crate) struct Site {
    current: ArcSwapOption<Origin>,
    published: Notify,
}

impl Site {
    pub fn origin(&self) -> Result<Arc<Origin>> {
        self.current.load_full().ok_or_else(|| {
            Error::new(ErrorKind::Unavailable, "nothing published yet: push a commit, or see the server's log")
                .with_retry_after(Some(Duration::from_secs(1)))
        })
    }

    /// Ends at the first publication after this call, even if it is awaited later.
    pub fn next_publication(&self) -> Notified<'_> {
        self.published.notified()
    }

    pub(super) fn publish(&self, origin: Origin) {
        let replaced = self.current.swap(Some(Arc::new(origin)));
        self.published.notify_waiters();
        replaced.inspect(|replaced| replaced.retire());
    }
}
