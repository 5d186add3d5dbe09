//! The part of the fuzz target `pages` that needs this module's inner steps.

use super::matcher::Matcher;
use super::passage::Passage;
use super::query::{Matching, Words};
use super::text::StoredText;
use super::weights::weigh;

/// Takes a page from its bytes to a hit. The search is for the page's last line.
pub(crate) fn page(bytes: &[u8]) {
    let stored = StoredText::extract(bytes, true);
    let html = String::from_utf8_lossy(bytes);
    let typed = html.lines().next_back().unwrap_or_default();
    for version in [None, Some("v1")] {
        let text = stored.in_version(version);
        weigh("Title", &text);
        if let Ok(words) = Words::new(typed, Matching::Any) {
            let matcher = Matcher::new(&words.terms, text.language);
            Passage::choose(&matcher, "Title", &text, false);
        }
    }
}
