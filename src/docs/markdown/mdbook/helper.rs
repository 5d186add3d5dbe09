//! Finds the `{{#name arguments}}` in a text. mdBook calls them helpers.

use std::ops::Range;

/// A stretch of a text that is not to be copied as it is.
pub(super) struct Found<'a> {
    pub range: Range<usize>,
    pub helper: Helper<'a>,
}

/// What stands between the braces.
pub(super) enum Helper<'a> {
    /// The backslash of `\{{#include a}}`, which leaves the rest as text.
    Escape,
    Include(&'a str),
    /// Like `Include`, with the other lines of the file as hidden ones.
    RustdocInclude(&'a str),
    /// A file, and the words that follow the fence's language.
    Playground(&'a str),
    Title(&'a str),
    /// It has this name, and may be meant for a preprocessor.
    Unknown(&'a str),
}

/// The helpers of a text, in order. No byte is looked at more than a few times.
pub(super) struct Helpers<'a> {
    text: &'a str,
    searched: usize,
}

impl<'a> Helpers<'a> {
    pub fn of(text: &'a str) -> Self {
        Self { text, searched: 0 }
    }

    /// An escape lasts to the last `}}` of its line.
    fn escape_at(&mut self, start: usize) -> Option<Found<'a>> {
        let line = self.text[start..].lines().next()?;
        let end = line.rfind("}}");
        self.searched = start + end.unwrap_or(line.len());
        end?;
        Some(Found {
            range: start - 1..start,
            helper: Helper::Escape,
        })
    }

    fn helper_at(&mut self, start: usize) -> Option<Found<'a>> {
        let text = self.text;
        let named = text[start + 2..].trim_start().strip_prefix('#')?;
        let after_name = named.trim_start_matches(|c: char| c.is_ascii_alphanumeric() || c == '_');
        let name = &named[..named.len() - after_name.len()];
        if name.is_empty() || !after_name.starts_with(char::is_whitespace) {
            return None;
        }
        // A helper that began later would end at the same brace, and so fail too.
        let (arguments, rest) = after_name.split_once('}').unwrap_or((after_name, ""));
        self.searched = text.len() - rest.len();
        let rest = rest.strip_prefix('}')?;
        self.searched = text.len() - rest.len();

        let arguments = arguments.trim();
        let first = arguments.split_whitespace().next().unwrap_or_default();
        let helper = match name {
            "include" => Helper::Include(first),
            "rustdoc_include" => Helper::RustdocInclude(first),
            "playground" | "playpen" => Helper::Playground(arguments),
            "title" => Helper::Title(arguments),
            _ => Helper::Unknown(name),
        };
        Some(Found {
            range: start..self.searched,
            helper,
        })
    }
}

impl<'a> Iterator for Helpers<'a> {
    type Item = Found<'a>;

    fn next(&mut self) -> Option<Found<'a>> {
        loop {
            let start = self.searched + self.text[self.searched..].find("{{")?;
            self.searched = start + 1;
            let (before, rest) = self.text.split_at(start);
            let found = if before.ends_with('\\') && rest.starts_with("{{#") {
                self.escape_at(start)
            } else {
                self.helper_at(start)
            };
            if found.is_some() {
                return found;
            }
        }
    }
}
