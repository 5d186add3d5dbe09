//! The settings of an mdBook that change how its chapters are read.

use crate::protocol::{RepoPath, fold_case};
use serde::Serialize;
use std::collections::{BTreeMap, HashMap};

/// Nothing is switched on for the docsets of other dialects.
#[derive(Default)]
pub(crate) struct BookSettings {
    pub syntax: BookSyntax,
    /// By the folded path of the chapter at which a reader with the old link arrives.
    pub(super) moved_sections: HashMap<String, Vec<MovedSection>>,
}

/// The optional parts of mdBook's Markdown.
#[derive(Default, Serialize)]
pub(crate) struct BookSyntax {
    /// `{{#include}}` and its like.
    pub has_helpers: bool,
    pub has_smart_punctuation: bool,
    pub has_definition_lists: bool,
    /// Formulas between `\\(` and `\\)`, or in square brackets.
    pub has_mathjax: bool,
    /// By language, what a hidden line of code begins with.
    pub hidden_line_prefixes: BTreeMap<String, String>,
}

/// A redirection of one fragment. Only the browser sees fragments, so the page carries it.
#[derive(Serialize)]
pub(crate) struct MovedSection {
    pub fragment: String,
    /// As a link in the chapter that carries it.
    pub target: String,
    /// The config, and the line in it.
    pub file: String,
    pub line: u32,
}

impl BookSettings {
    pub fn moved_sections_of(&self, chapter: &RepoPath) -> &[MovedSection] {
        let sections = self.moved_sections.get(&*fold_case(chapter.as_str()));
        sections.map_or(&[], Vec::as_slice)
    }
}
