//! The part of the fuzz target `settings` that needs this module's inner parsers.

use super::hashes::find_hashes;
use super::rules_text::restrictions_in;
use crate::config::Rules;
use crate::limits::Limits;
use crate::protocol::RepoPath;

/// Whatever restrictions are found in a file, they are valid rules.
pub(crate) fn stray_file(text: &str, limits: &Limits) {
    find_hashes(text);
    let paths = ["docs/locomote.yml", "settings.toml"].map(RepoPath::new);
    for path in paths.iter().flatten() {
        if let Some(restrictions) = restrictions_in(path, text, limits) {
            let rules = Rules::parse(restrictions.as_bytes(), "fuzz", limits);
            assert!(rules.is_ok(), "{restrictions}");
        }
    }
}
