//! Reads `toc.md`, in which each heading is an entry.

use super::source::{TocSource, WrittenEntry};
use crate::config::Document;
use crate::docs::markdown::MarkdownFile;
use crate::docs::report::{Code, Diagnostic};
use crate::error::Result;
use crate::limits::Limits;
use crate::text::{is_unusual_space, is_zero_width};
use pulldown_cmark::{Event, HeadingLevel, OffsetIter, Parser, Tag, TagEnd};
use std::borrow::Cow;
use std::iter::Peekable;

/// Each block that is no heading is reported, and left out.
pub(super) fn read(
    text: &str,
    path: &str,
    limits: &Limits,
    diagnostics: &mut Vec<Diagnostic>,
) -> Result<TocSource> {
    let file = MarkdownFile::split(text);
    let mut source = TocSource::default();
    source.set_metadata(Document::from_yaml(&file.front_matter, path, limits)?.root());

    let markdown = with_plain_spaces(file.markdown);
    let mut events = Parser::new(&markdown).into_offset_iter();
    let mut headings = Vec::new();
    let mut line = file.first_line;
    let mut previous_start = 0;
    while let Some((event, range)) = events.next() {
        line += markdown[previous_start..range.start].matches('\n').count() as u32;
        previous_start = range.start;
        if let Event::Start(Tag::Heading { level, .. }) = event {
            headings.push((level, read_heading(&mut events, line)));
            continue;
        }
        if matches!(event, Event::Start(_)) {
            skip_to_end_of_block(&mut events);
        }
        let block = markdown[range].trim();
        let is_comment = block.starts_with("<!--") && block.ends_with("-->");
        if !is_comment {
            let message = format!("a TOC may hold only headings; {}", remedy_for(block));
            diagnostics.push(Diagnostic::new(Code::InvalidToc, path, line, message));
        }
    }
    source.entries = nest(&mut headings.into_iter().peekable(), None);
    Ok(source)
}

/// Reads the events of a heading, up to and with its end.
fn read_heading(events: &mut OffsetIter, line: u32) -> WrittenEntry {
    let mut text = String::new();
    let mut href = String::new();
    for (event, _) in events {
        match event {
            Event::Start(Tag::Link { dest_url, .. }) => href = dest_url.trim().into(),
            Event::Text(part) | Event::Code(part) => text.push_str(&part),
            // In `List<T>`, the parser sees a tag.
            Event::InlineHtml(html) if !html.starts_with("<!--") => text.push_str(&html),
            Event::End(TagEnd::Heading(_)) => break,
            _ => {}
        }
    }

    // `<xref:uid>` and `@uid` have no title of their own.
    let mut title = text.trim();
    if title == href {
        title = "";
    } else if let Some(uid) = title.strip_prefix('@')
        && href.is_empty()
        && !uid.contains(char::is_whitespace)
    {
        href = format!("xref:{uid}");
        title = "";
    }
    WrittenEntry {
        title: title.into(),
        href,
        line,
        ..WrittenEntry::default()
    }
}

fn skip_to_end_of_block(events: &mut OffsetIter) {
    let mut depth = 0;
    for (event, _) in events {
        match event {
            Event::Start(_) => depth += 1,
            Event::End(_) if depth == 0 => return,
            Event::End(_) => depth -= 1,
            _ => {}
        }
    }
}

fn remedy_for(block: &str) -> String {
    match block.chars().find(|&character| is_zero_width(character)) {
        Some(invisible) => format!(
            "type this again, without the invisible character U+{:04X}",
            u32::from(invisible)
        ),
        None => "write each entry as # [Title](page.md)".into(),
    }
}

/// Takes the headings that are deeper than `parent`, each with those below it. Levels may be
/// skipped.
fn nest(
    headings: &mut Peekable<impl Iterator<Item = (HeadingLevel, WrittenEntry)>>,
    parent: Option<HeadingLevel>,
) -> Vec<WrittenEntry> {
    let is_child = |level: HeadingLevel| parent.is_none_or(|parent| level > parent);
    let mut entries = Vec::new();
    while let Some((level, mut entry)) = headings.next_if(|(level, _)| is_child(*level)) {
        entry.children = nest(headings, Some(level));
        entries.push(entry);
    }
    entries
}

/// Text that is pasted from a web page has no-break spaces and their kin, and Markdown takes those
/// for letters. This replaces them where the syntax wants a space. Inside a title they stay.
fn with_plain_spaces(markdown: &str) -> Cow<'_, str> {
    if !markdown.contains(is_unusual_space) {
        return markdown.into();
    }
    let is_margin = |c: char| c == '#' || c.is_whitespace();
    let mut plain = String::with_capacity(markdown.len());
    for line in markdown.split_inclusive('\n') {
        let content_start = line.len() - line.trim_start_matches(is_margin).len();
        let content_end = line.trim_end_matches(is_margin).len();
        // As in `[Title](page.md "Tooltip")`.
        let has_tooltip = line.trim_end().ends_with("\")");
        for (offset, character) in line.char_indices() {
            let is_in_margin = offset < content_start || offset >= content_end;
            let rest = &line[offset + character.len_utf8()..];
            let precedes_tooltip = has_tooltip && rest.starts_with('"');
            if is_unusual_space(character) && (is_in_margin || precedes_tooltip) {
                plain.push(' ');
            } else {
                plain.push(character);
            }
        }
    }
    plain.into()
}
