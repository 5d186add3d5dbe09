//! The part of the fuzz target `records` that needs this module's inner parsers.

use super::RemoteUrl;
use super::failure::Failure;
use super::listing::Listing;

/// What `git` prints about a remote: its refs, or why it failed.
pub(crate) fn output(text: &str) {
    let listing = Listing::parse(text);
    listing.find("");
    for name in listing.names() {
        listing.find(name);
    }
    let urls = ["https://git.example/a.git", "git@git.example:a.git"].map(RemoteUrl::parse);
    for url in urls.iter().flatten() {
        Failure::diagnose(text, url);
    }
}
