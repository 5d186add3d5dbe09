//! mdBook's `SUMMARY.md`, which lists the chapters.

use super::foreign::is_absolute;
use super::nav::{NavEntry, WrittenNav};
use super::syntax::Place;
use crate::error::{Error, Result};
use crate::protocol::RepoPath;
use percent_encoding::percent_decode_str;
use pulldown_cmark::{Event, HeadingLevel, Parser, Tag, TagEnd};

/// A TOC has at most 48 levels, and a part takes one.
const MAX_LIST_DEPTH: usize = 47;

/// What a `SUMMARY.md` lists.
pub(super) struct Summary {
    pub nav: WrittenNav,
    /// In the order of the book.
    pub chapters: Vec<RepoPath>,
    /// One for each line whose text is no chapter and no part.
    pub warnings: Vec<Error>,
}

/// `text` is that of the file at `path`. With `shows_numbers`, titles begin with their numbers.
pub(super) fn read_summary(path: &RepoPath, text: &str, shows_numbers: bool) -> Result<Summary> {
    let mut reader = SummaryReader {
        path,
        shows_numbers,
        summary: Summary {
            nav: WrittenNav::new(path.as_str(), path.as_str().into()),
            chapters: Vec::new(),
            warnings: Vec::new(),
        },
        line: 1,
        list_depth: 0,
        number: Vec::new(),
        has_begun: false,
        is_in_part: false,
        awaits_link: false,
    };
    let mut events = Parser::new(text).into_offset_iter();
    let mut counted = 0;
    while let Some((event, range)) = events.next() {
        if range.start > counted {
            reader.line += text[counted..range.start].matches('\n').count() as u32;
            counted = range.start;
        }
        reader.read(event, &mut events.by_ref().map(|(event, _)| event))?;
    }
    Ok(reader.summary)
}

struct SummaryReader<'a> {
    path: &'a RepoPath,
    shows_numbers: bool,
    summary: Summary,
    line: u32,
    list_depth: usize,
    /// That of the last numbered chapter. The count goes on from one part to the next.
    number: Vec<u32>,
    /// A heading before this is the summary's own title, and not a part's.
    has_begun: bool,
    is_in_part: bool,
    /// A list item has begun, and has no link yet.
    awaits_link: bool,
}

impl SummaryReader<'_> {
    /// Takes the content of a heading or a link from `rest`.
    fn read<'e>(&mut self, event: Event, rest: &mut impl Iterator<Item = Event<'e>>) -> Result<()> {
        match event {
            Event::Start(Tag::Heading { level, .. }) => {
                let title = text_until(TagEnd::Heading(level), rest);
                if level == HeadingLevel::H1 && self.has_begun {
                    self.add(0, title, "");
                    self.is_in_part = true;
                }
                self.has_begun = true;
            }
            Event::Start(Tag::List(_)) => self.begin_list()?,
            Event::End(TagEnd::List(_)) => self.list_depth -= 1,
            Event::Start(Tag::Item) => self.awaits_link = true,
            Event::End(TagEnd::Item) => self.awaits_link = false,
            Event::Start(Tag::Link { dest_url, .. }) => {
                let title = text_until(TagEnd::Link, rest);
                self.add_chapter(&title, dest_url.trim());
            }
            Event::Text(_) | Event::Code(_) if self.awaits_link => {
                let error = self.place().error("this item does not begin with a link");
                return Err(
                    error.with_hint("write [Title](page.md), with %20 for a space in the path")
                );
            }
            Event::Text(text) if !text.trim().is_empty() => self.note_stray_text(),
            _ => {}
        }
        Ok(())
    }

    fn note_stray_text(&mut self) {
        let last = self.summary.warnings.last().and_then(Error::file_and_line);
        if last.is_some_and(|(_, line)| line == self.line) {
            return;
        }
        let warning = self
            .place()
            .error("text outside a link is left out of the contents");
        let hint =
            "write \"# Part\" or \"- [Title](page.md)\" with plain spaces, or make it a comment";
        self.summary.warnings.push(warning.with_hint(hint));
    }

    fn place(&self) -> Place {
        Place::new(self.path.as_str(), self.line)
    }

    fn begin_list(&mut self) -> Result<()> {
        self.list_depth += 1;
        if self.list_depth > MAX_LIST_DEPTH {
            let message = format!("this list is past the limit of {MAX_LIST_DEPTH} levels");
            return Err(self.place().error(message).with_hint("flatten it"));
        }
        Ok(())
    }

    /// A chapter in a list has a number. One outside comes before or after all parts.
    fn add_chapter(&mut self, title: &str, href: &str) {
        if self.list_depth == 0 {
            self.is_in_part = false;
            self.add(0, title.into(), href);
        } else if self.awaits_link {
            self.awaits_link = false;
            let label = self.next_number() + title;
            self.add(
                usize::from(self.is_in_part) + self.list_depth - 1,
                label,
                href,
            );
        } else {
            return;
        }
        self.has_begun = true;

        let decoded = percent_decode_str(href).decode_utf8_lossy();
        if !href.is_empty()
            && !is_absolute(href)
            && let Some(chapter) = RepoPath::join(self.path.folder(), &decoded)
        {
            self.summary.nav.note_title(&chapter, title);
            self.summary.chapters.push(chapter);
        }
    }

    /// Counts a chapter, and gives what stands before its title, such as `2.1. `.
    fn next_number(&mut self) -> String {
        self.number.resize(self.list_depth, 0);
        self.number[self.list_depth - 1] += 1;
        if !self.shows_numbers {
            return String::new();
        }
        let parts: Vec<_> = self.number.iter().map(u32::to_string).collect();
        parts.join(".") + ". "
    }

    /// Adds an entry below the last one of the level above.
    fn add(&mut self, level: usize, title: String, href: &str) {
        let mut siblings = &mut self.summary.nav.entries;
        for _ in 0..level {
            let Some(last) = siblings.len().checked_sub(1) else {
                break;
            };
            siblings = &mut siblings[last].children;
        }
        siblings.push(NavEntry {
            title,
            href: href.into(),
            line: self.line,
            children: Vec::new(),
        });
    }
}

/// The text of the events before `end`, without markup.
fn text_until<'e>(end: TagEnd, events: &mut impl Iterator<Item = Event<'e>>) -> String {
    let mut text = String::new();
    for event in events {
        match event {
            Event::End(tag) if tag == end => break,
            Event::Text(part) | Event::Code(part) => text.push_str(&part),
            Event::SoftBreak => text.push(' '),
            _ => {}
        }
    }
    text
}
