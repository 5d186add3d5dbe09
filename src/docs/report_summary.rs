//! Shortens a report for people. Thousands of warnings of one kind would bury all others.

use super::report::{Code, Diagnostic, Level};
use std::collections::{BTreeMap, HashMap};

/// A kind with more warnings than this is summed up.
const MAX_LISTED: usize = 20;
/// How many warnings of such a kind are still shown.
const EXAMPLES: usize = 5;

/// All errors, the first warnings of each kind, and a line for each kind that has more.
pub(crate) struct Summary<'a> {
    pub listed: Vec<&'a Diagnostic>,
    /// Such as `and 95 more [broken-link] in 12 files, most in "a.md" (40)`.
    pub totals: Vec<String>,
}

impl<'a> Summary<'a> {
    pub fn of(diagnostics: impl Iterator<Item = &'a Diagnostic> + Clone) -> Self {
        let is_warning = |diagnostic: &&Diagnostic| diagnostic.level == Level::Warning;
        let mut counts = HashMap::<Code, usize>::new();
        for warning in diagnostics.clone().filter(is_warning) {
            *counts.entry(warning.code).or_default() += 1;
        }

        let mut listed = Vec::new();
        let mut examples = HashMap::<Code, usize>::new();
        let mut unlisted = BTreeMap::<Code, BTreeMap<&str, usize>>::new();
        for diagnostic in diagnostics {
            let code = diagnostic.code;
            if is_warning(&diagnostic) && counts[&code] > MAX_LISTED {
                let shown = examples.entry(code).or_default();
                if *shown == EXAMPLES {
                    let by_file = unlisted.entry(code).or_default();
                    *by_file.entry(&diagnostic.file).or_default() += 1;
                    continue;
                }
                *shown += 1;
            }
            listed.push(diagnostic);
        }
        let totals = unlisted.iter().map(|(code, by_file)| total(*code, by_file));
        Self {
            listed,
            totals: totals.collect(),
        }
    }
}

fn total(code: Code, by_file: &BTreeMap<&str, usize>) -> String {
    let count: usize = by_file.values().sum();
    let start = format!("and {count} more [{code}]");
    let files = by_file.len();
    match by_file.iter().rev().max_by_key(|(_, count)| **count) {
        Some((file, _)) if files == 1 => format!("{start} in {file:?}"),
        Some((file, &most)) if most > 1 => {
            format!("{start} in {files} files, most in {file:?} ({most})")
        }
        _ => format!("{start} in {files} files"),
    }
}
