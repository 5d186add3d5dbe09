//! The part of the fuzz target `settings` that needs this module's inner parsers.

use super::mail::MailServer;

pub(crate) fn smtp_url(text: &str) {
    let _may_be_refused = MailServer::parse(text);
}
