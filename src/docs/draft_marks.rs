//! Recognises `draft: true`, with which a writer keeps a page off the live site.

use super::paths::is_one_of;
use crate::config::Metadata;
use crate::text::is_zero_width;
use serde_json::Value;

pub(super) const DRAFT_KEY: &str = "draft";
const YES: [&str; 4] = ["true", "yes", "on", "1"];

/// What the metadata says, or `None` if it has no such key.
pub(super) fn is_draft_by_metadata(metadata: &Metadata) -> Option<bool> {
    let mut members = metadata.iter();
    let (_, value) = members.find(|(key, _)| key.eq_ignore_ascii_case(DRAFT_KEY))?;
    Some(match value {
        Value::String(text) => is_one_of(text.trim(), &YES),
        other => is_one_of(&other.to_string(), &YES),
    })
}

/// Looks at front matter line by line, so that it also works on YAML with a mistake elsewhere, on a
/// block that is never closed, and on TOML between lines of `+++`.
pub(super) fn is_draft_by_text(text: &str) -> bool {
    let is_padding = |c: char| c.is_whitespace() || is_zero_width(c) || matches!(c, '"' | '\'');
    let is_fence = |line: &str| line.starts_with("---") || line.starts_with("+++");
    let mut lines = text.trim_start_matches(is_padding).lines();
    if !lines.next().is_some_and(is_fence) {
        return false;
    }
    let is_inside = |line: &&str| !is_fence(line) && !line.starts_with("```");
    for line in lines.take_while(is_inside) {
        let without_comment = line.split('#').next().unwrap_or_default();
        if let Some((key, value)) = without_comment.split_once([':', '='])
            && key.trim_matches(is_padding).eq_ignore_ascii_case(DRAFT_KEY)
        {
            return is_one_of(value.trim_matches(is_padding), &YES);
        }
    }
    false
}
