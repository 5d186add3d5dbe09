//! From a file's bytes to its front matter and its Markdown.

use crate::docs::access_marks::AccessMark;
use crate::docs::placeholder::{MARK_END, MARK_START};
use crate::text;
use serde_json::Value;

/// Keys that show the first lines of a page of MkDocs to be metadata.
const BARE_KEYS: [&str; 6] = [
    "author",
    "authors",
    "description",
    "draft",
    "summary",
    "title",
];

/// The text of a file with `\n` between its lines, however it was saved, and without the
/// characters that enclose placeholders.
pub(in crate::docs) fn decode(bytes: &[u8]) -> String {
    let text = text::with_plain_line_ends(&text::decode(bytes).content);
    if text.is_ascii() {
        text
    } else {
        text.replace([MARK_START, MARK_END], "")
    }
}

/// The text of a Markdown file, split after its front matter.
pub(in crate::docs) struct MarkdownFile<'a> {
    /// YAML, after a blank line for each line before it, so that its line numbers are the file's.
    /// It is empty if the file has none.
    pub front_matter: String,
    pub markdown: &'a str,
    /// The line of the file on which `markdown` begins.
    pub first_line: u32,
}

impl<'a> MarkdownFile<'a> {
    pub fn split(text: &'a str) -> Self {
        let mut front_matter = String::new();
        let mut is_inside = false;
        let mut start = 0;
        let mut end = 0;
        for (number, line) in (1..).zip(text.split_inclusive('\n')) {
            end += line.len();
            let content = line.trim_end();
            if is_inside && matches!(content, "---" | "...") {
                if is_text_between_rules(&text[start..end - line.len()]) {
                    break;
                }
                return Self {
                    front_matter,
                    markdown: &text[end..],
                    first_line: number + 1,
                };
            }
            if is_inside {
                front_matter.push_str(line);
            } else if matches!(content, "" | "---") {
                is_inside = content == "---";
                start = end;
                front_matter.push('\n');
            } else {
                break;
            }
        }
        Self {
            front_matter: String::new(),
            markdown: text,
            first_line: 1,
        }
    }

    /// MkDocs also takes lines of `Key: value` at the very top for metadata, up to a blank line.
    /// It would hide a first paragraph such as "Note: …" too, so here one key must be a known one.
    pub fn with_bare_keys(text: &'a str) -> Option<Self> {
        let block = text.split_inclusive('\n');
        let block: Vec<_> = block.take_while(|line| !line.trim().is_empty()).collect();
        let mut members: Vec<(String, String)> = Vec::new();
        for line in &block {
            if line.starts_with("    ") {
                let (_, value) = members.last_mut()?;
                value.extend([" ", line.trim()]);
                continue;
            }
            let (key, value) = line.split_once(':')?;
            let is_of_key = |c: char| c.is_ascii_alphanumeric() || matches!(c, '_' | '-');
            if key.is_empty() || !key.chars().all(is_of_key) {
                return None;
            }
            members.push((key.to_ascii_lowercase(), value.trim().into()));
        }
        if !members.iter().any(|(key, _)| BARE_KEYS.contains(&&**key)) {
            return None;
        }
        let as_yaml = |(key, value): (String, String)| format!("{key}: {}\n", Value::from(value));
        Some(Self {
            front_matter: members.into_iter().map(as_yaml).collect(),
            markdown: &text[block.iter().map(|line| line.len()).sum::<usize>()..],
            first_line: block.len() as u32 + 1,
        })
    }

    /// Looks for a key that asks for a restriction, line by line and without parsing YAML. It also
    /// looks in what only resembles front matter: a block that is never closed, or one between
    /// lines of `+++`.
    pub fn find_access_mark(&self, path: &str) -> Option<AccessMark> {
        if !self.front_matter.is_empty() {
            return AccessMark::in_lines((1..).zip(self.front_matter.lines()), path);
        }
        let is_blank = |line: &str| line.trim().is_empty();
        let is_fence = |line: &str| {
            let line = line.trim_matches(|c: char| c.is_whitespace() || text::is_zero_width(c));
            line.starts_with("---") || line.starts_with("+++")
        };
        let mut lines = (1..).zip(self.markdown.lines());
        let (_, first) = lines.find(|(_, line)| !is_blank(line))?;
        if !is_fence(first) {
            return None;
        }
        let block = lines.take_while(|(_, line)| !is_blank(line) && !is_fence(line));
        AccessMark::in_lines(block, path)
    }
}

/// Whether what stands between two lines of `---` is Markdown: it begins with a blank line, and
/// has nothing that could be a key.
fn is_text_between_rules(block: &str) -> bool {
    let begins_with_blank_line = block.trim_start_matches([' ', '\t']).starts_with('\n');
    let may_have_key = |line: &str| {
        let before_url = line.split("://").next().unwrap_or(line);
        before_url.contains([':', '='])
    };
    begins_with_blank_line && !block.trim().is_empty() && !block.lines().any(may_have_key)
}
