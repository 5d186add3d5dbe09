//! Holds a request for the feed until there is news for it.

use super::admission::Admission;
use super::parking::{self, Alarm, Wait};
use crate::error::Result;
use crate::origin::Scope;
use std::time::Duration;
use tokio::time::{Instant, sleep_until};

/// Returns a new scope when there is another commit or another view, when `length` has passed, or
/// when the server stops.
///
/// The request is admitted afresh each time that it wakes, so it gets nothing that its caller has
/// meanwhile lost the right to.
pub(super) async fn wait_for_news(
    admission: &Admission<'_>,
    mut scope: Scope,
    length: Duration,
) -> Result<Scope> {
    let context = admission.context;
    let wait = parking::resumed_wait(context.request).unwrap_or_else(|| Wait {
        began: Instant::now(),
        version: scope.version().to_owned(),
        view: scope.fingerprint().clone(),
    });
    let deadline = wait.began + length;
    loop {
        let has_news = scope.version() != wait.version || *scope.fingerprint() != wait.view;
        let is_stopping = *context.state.stopping.borrow();
        if has_news || is_stopping || Instant::now() >= deadline {
            return Ok(scope);
        }
        let wake_at = match scope.caller().time_left() {
            Some(token_lasts) => deadline.min(Instant::now() + token_lasts.min(length)),
            None => deadline,
        };
        // Set before the check below, so that no publication can slip in between the two.
        let alarm = set_alarm(admission, wake_at);
        if scope.is_of(&admission.current_origin()?) {
            parking::sleep(context.request, &wait, alarm).await;
        }
        scope = admission.admit(admission.current_origin()?).await?;
    }
}

/// It borrows nothing from the request, which may be gone before it rings.
fn set_alarm(admission: &Admission<'_>, wake_at: Instant) -> Alarm {
    let publication = admission.site.next_publication();
    let change_of_users = admission.context.change_of_users();
    let mut stopping = admission.context.state.stopping.clone();
    Box::pin(async move {
        tokio::select! {
            () = publication => {}
            () = change_of_users => {}
            () = sleep_until(wake_at) => {}
            _ = stopping.wait_for(|is_stopping| *is_stopping) => {}
        }
    })
}
