//! Tells people of each publication and failure: by a signed webhook, and by e-mail to the commit's
//! author. Sending only queues, so no receiver can hold up publishing.

mod chat;
#[cfg(feature = "internals")]
pub(crate) mod fuzz;
mod mail;
mod notice;
mod notifier;
mod outbox;
mod webhook;

pub(crate) use notice::Notice;
pub(crate) use notifier::Notifier;
pub(crate) use webhook::receiver_url;
