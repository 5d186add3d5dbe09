//! The lines of a sample that mdBook hides until the reader asks for them.

use crate::config::BookSyntax;

/// A sample without the marks that hide its lines.
#[derive(Default)]
pub(in crate::docs::markdown) struct Sample {
    pub code: String,
    /// One for each line.
    pub is_hidden: Vec<bool>,
}

impl Sample {
    /// `fence` is what follows the backticks. `None` if the block's language hides no lines.
    pub fn read(code: &str, fence: &str, syntax: &BookSyntax) -> Option<Self> {
        let mut words = fence.trim().split([' ', '\t', ',']);
        let language = words.clone().next()?;
        let own_prefix = words.find_map(|word| word.strip_prefix("hidelines="));
        let configured = syntax.hidden_line_prefixes.get(language);
        let prefix = own_prefix.or(configured.map(String::as_str));
        if language != "rust" && prefix.is_none() {
            return None;
        }

        let mut sample = Self::default();
        for line in code.split_inclusive('\n') {
            let content = line.trim_start_matches([' ', '\t']);
            let (content_shown, is_hidden) = match prefix {
                Some(prefix) if language != "rust" => without_prefix(content, prefix),
                _ => without_rust_mark(content),
            };
            let indentation = &line[..line.len() - content.len()];
            sample.code.extend([indentation, content_shown]);
            sample.is_hidden.push(is_hidden);
        }
        Some(sample)
    }
}

/// A line as it is shown, and whether it is hidden.
fn without_prefix<'a>(line: &'a str, prefix: &str) -> (&'a str, bool) {
    match line.strip_prefix(prefix) {
        Some(rest) => (rest, true),
        None => (line, false),
    }
}

/// The same by rustdoc's rule: `#[test]` is code, and `##` stands for a `#` that is shown.
fn without_rust_mark(line: &str) -> (&str, bool) {
    match line.strip_prefix('#') {
        Some(rest) if rest.starts_with('#') => (rest, false),
        Some(rest @ ("" | "\n")) => (rest, true),
        _ => without_prefix(line, "# "),
    }
}
