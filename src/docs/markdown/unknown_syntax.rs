//! Warns of text that was meant as a directive, and reached the page as prose: a mistyped one of
//! ours, or one of another tool. The text stays on the page.

use super::directive::after_word;
use super::writer::PageWriter;
use crate::config::Dialect;
use crate::docs::placeholder::MARK_START;
use crate::docs::report::Code;
use std::ops::Range;

/// Those of our directives that are likely to be written with too few colons.
const COLON_DIRECTIVES: [&str; 7] = ["code", "column", "image", "moniker", "row", "video", "zone"];
/// How a line of another tool's syntax begins, and that tool.
const FOREIGN_STARTS: [(&str, &str); 10] = [
    ("!!! ", "MkDocs"),
    ("??? ", "MkDocs"),
    ("???+ ", "MkDocs"),
    ("=== \"", "MkDocs"),
    ("--8<--", "MkDocs"),
    ("{{#", "mdBook"),
    ("{{<", "Hugo"),
    ("{{%", "Hugo"),
    ("{% ", "a template engine"),
    ("{%-", "a template engine"),
];
/// How much of the text a warning quotes.
const QUOTED_BYTES: usize = 40;

/// Text that looks like a directive.
struct Suspect {
    offset: usize,
    /// What it is and, after a semicolon, what to do.
    fault: String,
}

impl PageWriter<'_> {
    /// `range` is the part of `source` that is about to be written as prose.
    pub fn check_for_raw_syntax(&mut self, source: &str, range: Range<usize>) {
        let dialect = self.page.docset.dialect;
        let suspect = at_line_start(source, range.start, dialect);
        let suspect = suspect.or_else(|| within_line(source, range.clone()));
        let Some(suspect) = suspect.or_else(|| template_tag(source, range)) else {
            return;
        };
        if self.body.is_in_raw_code() {
            return;
        }
        let written = &source[suspect.offset..];
        let written = &written[..written.floor_char_boundary(QUOTED_BYTES)];
        let written = written.split(['\n', MARK_START]).next().unwrap_or_default();
        let message = format!("{written:?} is shown as text, since {}", suspect.fault);
        self.report(Code::UnknownSyntax, message);
    }
}

fn at_line_start(source: &str, offset: usize, dialect: Dialect) -> Option<Suspect> {
    let text = &source[offset..];
    if !text.starts_with([':', '!', '?', '=', '-', '{', '$', 'i', 'e']) {
        return None;
    }
    let before = source[..offset].trim_end_matches([' ', '\t', '>']);
    if !before.is_empty() && !before.ends_with('\n') {
        return None;
    }
    let line = text.lines().next()?;
    let foreign = FOREIGN_STARTS
        .iter()
        .find(|(start, _)| line.starts_with(start));
    let fault = if let Some((_, tool)) = foreign {
        // An mdBook shows such a line on purpose, by escaping it.
        if dialect == Dialect::MdBook && *tool == "mdBook" {
            return None;
        }
        foreign_syntax(tool)
    } else if is_mdx(line) {
        "MDX is not run; remove the line, and write its components as Markdown".into()
    } else if line.trim_end() == "$$" {
        "no formula is found here; put $$ before and after it, with no blank line between".into()
    } else if is_in_colons(line) {
        unknown_directive()
    } else {
        return None;
    };
    Some(Suspect { offset, fault })
}

fn is_mdx(line: &str) -> bool {
    if let Some(imported) = line.strip_prefix("import ") {
        let names_module = imported.contains(" from '") || imported.contains(" from \"");
        let statement = imported.trim_end().trim_end_matches(';');
        let ends_with_module = statement.ends_with(['\'', '"']);
        return statement == "{"
            || (ends_with_module && (names_module || imported.starts_with(['\'', '"'])));
    }
    let exports = ["export const ", "export default ", "export function "];
    exports.iter().any(|start| line.starts_with(start))
}

fn is_in_colons(line: &str) -> bool {
    let after_colons = line.trim_start_matches(':');
    let rest = after_colons.trim_start_matches([' ', '{', '.']);
    match line.len() - after_colons.len() {
        0 | 1 => false,
        2 => {
            let name = rest.split([' ', ':', '-']).next().unwrap_or_default();
            COLON_DIRECTIVES.contains(&name)
        }
        _ => begins_with_letter(rest),
    }
}

fn within_line(source: &str, range: Range<usize>) -> Option<Suspect> {
    // The parser has taken the bracket before the text for the start of a link.
    if source[..range.start].ends_with('[') && is_include_as_link(source, range.start) {
        return Some(Suspect {
            offset: range.start - 1,
            fault: unknown_directive(),
        });
    }
    let text = &source.as_bytes()[range.clone()];
    let mut starts = range
        .zip(text)
        .filter(|(_, byte)| matches!(byte, b'[' | b':'));
    let (offset, _) = starts.find(|&(offset, _)| begins_directive(source, offset))?;
    Some(Suspect {
        offset,
        fault: unknown_directive(),
    })
}

/// Finds a tag such as `{% include "a" %}`, which may stand anywhere in a line.
fn template_tag(source: &str, range: Range<usize>) -> Option<Suspect> {
    let mut braces = source[range.clone()].match_indices('{');
    braces.find_map(|(distance, _)| {
        let offset = range.start + distance;
        let (before, text) = source.split_at(offset);
        let (_, tool) = FOREIGN_STARTS
            .iter()
            .find(|(start, _)| text.starts_with(start))?;
        // mdBook's helpers are checked where they are expanded.
        if *tool == "mdBook" || before.ends_with('\\') {
            return None;
        }
        let fault = foreign_syntax(tool);
        Some(Suspect { offset, fault })
    })
}

fn foreign_syntax(tool: &str) -> String {
    format!("it is syntax for {tool} that is not read here; rewrite it, or put it in backticks")
}

/// Whether the text of a link is that of `[!INCLUDE](a.md)`.
fn is_include_as_link(source: &str, offset: usize) -> bool {
    let text = &source[offset..];
    after_word(text, "!include").is_some() || after_word(text, "!code").is_some()
}

fn begins_directive(source: &str, offset: usize) -> bool {
    let (before, text) = source.split_at(offset);
    if before.ends_with('\\') {
        return false;
    }
    if let Some(name) = text.strip_prefix(":::") {
        let begins_word = !before.ends_with(|c: char| c.is_alphanumeric() || c == ':');
        let is_ours = |known: &&str| after_word(name.trim_start_matches(' '), known).is_some();
        return begins_word && (begins_with_letter(name) || COLON_DIRECTIVES.iter().any(is_ours));
    }
    let Some(inner) = text.strip_prefix('[') else {
        return false;
    };
    match inner.trim_start_matches(' ').strip_prefix('!') {
        Some(name) => is_name(name.trim_start_matches(' ')),
        None => after_word(inner, "include").is_some_and(|link| link.starts_with('[')),
    }
}

/// A glob such as `[!a-z]` or `[!x]` has single letters.
fn is_name(text: &str) -> bool {
    text.bytes().take(3).filter(u8::is_ascii_alphabetic).count() == 3
}

fn begins_with_letter(text: &str) -> bool {
    text.starts_with(|c: char| c.is_ascii_alphabetic())
}

fn unknown_directive() -> String {
    "it is no directive that can stand here; \
     check its name, its brackets and that it begins its line, or put it in backticks"
        .into()
}
