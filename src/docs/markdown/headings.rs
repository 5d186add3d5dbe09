//! Headings: their words, the ids that writers give them, and the one that a title makes.

use super::directive::Directive;
use super::elements::{Events, OpenElements, plain_text};
use super::emoji::with_emoji;
use super::front_matter::MarkdownFile;
use super::prepare::Prepared;
use super::raw_html::is_shown_as_text;
use super::slug::{former_slug, mdbook_slug, slug};
use super::survey::PARSER_OPTIONS;
use super::writer::PageWriter;
use crate::config::Dialect;
use crate::docs::dialect_pages::heading_in_dialect;
use crate::docs::parsed_page::{Heading, IdClaim, Layout};
use crate::error::Result;
use pulldown_cmark::{Event, Parser, Tag, TagEnd, TextMergeWithOffset};
use serde_json::Value;
use std::borrow::Cow;
use std::ops::Range;

/// The words of a heading, with those of the files that it includes.
#[derive(Default)]
struct Words {
    /// With shortcodes such as `:tada:`. The id is made from these.
    written: String,
    /// With their emoji.
    shown: String,
    /// The places in `written` of the descriptions of images.
    images: Vec<Range<usize>>,
}

/// The `{#id .class}` at the end of a heading.
#[derive(Default)]
struct HeadingAttributes<'a> {
    id: Option<&'a str>,
    classes: Vec<&'a str>,
    others: Vec<(&'a str, &'a str)>,
}

impl<'a> HeadingAttributes<'a> {
    /// `None` if what stands in the braces is text, as in `GET /users/{id}`.
    fn read(in_braces: &'a str) -> Option<Self> {
        let mut attributes = Self::default();
        for word in words_outside_quotes(in_braces.trim_start_matches(':')) {
            if let Some(id) = word.strip_prefix('#').filter(|id| !id.is_empty()) {
                attributes.id = Some(id);
            } else if let Some(class) = word.strip_prefix('.').filter(|class| is_class(class)) {
                attributes.classes.push(class);
            } else {
                let (name, value) = word.split_once('=')?;
                attributes
                    .others
                    .push((name, value.trim_matches(['"', '\''])));
            }
        }
        Some(attributes)
    }
}

/// Splits at spaces, except those in a value such as `title="Two words"`.
fn words_outside_quotes(text: &str) -> impl Iterator<Item = &str> {
    let mut is_quoted = false;
    let words = text.split(move |character: char| {
        if character == '"' {
            is_quoted = !is_quoted;
        }
        character.is_whitespace() && !is_quoted
    });
    words.filter(|word| !word.is_empty())
}

fn is_class(name: &str) -> bool {
    name.starts_with(char::is_alphabetic)
}

impl PageWriter<'_> {
    /// Writes a whole heading. `written` are the events inside it.
    pub fn heading(
        &mut self,
        level: u8,
        written: &Events,
        source: &Prepared,
        open: &mut OpenElements,
    ) -> Result<()> {
        let dialect = self.page.docset.dialect;
        let (content, attributes) = split_attributes(written, source, dialect);
        let mut words = Words::default();
        self.collect_words(&mut words, &content, source)?;
        let (id, claim) = match attributes.id {
            Some(id) => (id.into(), IdClaim::Chosen),
            None if dialect == Dialect::MdBook => (mdbook_slug(&words.written), IdClaim::Usual),
            None => (words.id(), IdClaim::Usual),
        };

        if dialect == Dialect::DocFx {
            let former_id = former_slug(&plain_text(written, source));
            if former_id != id {
                self.body.raw("<span");
                self.claim_anchor(former_id, None, IdClaim::Yielding);
                self.body.raw("></span>");
            }
        }
        self.begin_heading_tag(level, &words.shown, id, claim);
        self.body.attribute("class", &attributes.classes.join(" "));
        for (name, value) in attributes.others {
            self.attribute_if_allowed(&format!("h{level}"), &name.to_ascii_lowercase(), value);
        }
        self.body.raw(">");
        self.write_events(&content, source, open)?;
        self.close_heading();
        Ok(())
    }

    /// The words of some events as a reader sees them, with those of the files that they include.
    pub fn shown_words(&mut self, events: &Events, source: &Prepared) -> Result<String> {
        let mut words = Words::default();
        self.collect_words(&mut words, events, source)?;
        Ok(words.shown)
    }

    fn collect_words(
        &mut self,
        words: &mut Words,
        events: &Events,
        source: &Prepared,
    ) -> Result<()> {
        let mut image_start = 0;
        for (event, _) in events {
            match event {
                Event::Text(text) => {
                    for (marked, after) in source.split(text) {
                        match marked.map(|marked| &marked.directive) {
                            Some(Directive::Include(path)) => self.included_words(words, path)?,
                            Some(directive) => words.push(directive.words()),
                            None => {}
                        }
                        words.written.push_str(after);
                        words.shown.push_str(&with_emoji(after));
                    }
                }
                Event::Start(Tag::Image { .. }) => image_start = words.written.len(),
                Event::End(TagEnd::Image) => {
                    words.images.push(image_start..words.written.len());
                    image_start = words.written.len();
                }
                Event::Code(code) => words.push(code),
                // GitHub drops such a tag, so it is no part of the id.
                Event::InlineHtml(tag) if is_shown_as_text(tag) => words.shown.push_str(tag),
                Event::SoftBreak | Event::HardBreak => words.push(" "),
                // An include that is alone on its line is a block.
                Event::Html(html) => {
                    if let Some(Directive::Include(path)) = source.block_directive(html) {
                        self.included_words(words, path)?;
                    }
                }
                _ => {}
            }
        }
        Ok(())
    }

    fn included_words(&mut self, words: &mut Words, written_path: &str) -> Result<()> {
        let Some(included) = self.open_include(written_path)? else {
            return Ok(());
        };
        let file = MarkdownFile::split(&included.text);
        self.enter_file(included.path);
        if let Some(source) = self.prepare(file.markdown, file.first_line) {
            let parser = Parser::new_ext(&source.markdown.text, PARSER_OPTIONS);
            let events: Vec<_> = TextMergeWithOffset::new(parser.into_offset_iter()).collect();
            self.collect_words(words, &events, &source)?;
        }
        self.leave_file();
        Ok(())
    }

    /// Puts the `title` of the front matter, or else its dialect's, at the top of a page that has no `<h1>`.
    pub fn add_missing_title(&mut self) {
        let is_article = self.parsed.layout == Some(Layout::Article);
        if !is_article || self.parsed.heading.is_some() || self.has_raw_title {
            return;
        }
        let mut metadata = self.parsed.metadata.iter();
        let title = match metadata.find(|(key, _)| key.eq_ignore_ascii_case("title")) {
            Some((_, Value::String(title))) => title.trim().to_owned(),
            Some((_, Value::Number(number))) => number.to_string(),
            _ => heading_in_dialect(self.page.docset, self.page.path).unwrap_or_default(),
        };
        if title.is_empty() {
            return;
        }
        let rest = self.body.take_html();
        // The page's own headings had their ids before this one.
        self.begin_heading_tag(1, &title, slug(&title), IdClaim::Yielding);
        self.body.raw(">");
        self.text(&title);
        self.close_heading();
        self.body.raw(&rest);
    }

    /// `text` is the heading without its markup. The caller writes the content.
    pub fn open_heading(&mut self, level: u8, text: &str) {
        self.begin_heading_tag(level, text, slug(text.trim()), IdClaim::Usual);
        self.body.raw(">");
    }

    /// Writes the start tag without its `>`.
    pub fn begin_heading_tag(&mut self, level: u8, text: &str, id: String, claim: IdClaim) {
        let text = text.trim();
        self.is_in_title = level == 1 && self.parsed.heading.is_none();
        if self.is_in_title {
            self.parsed.heading = Some(text.into());
        }
        self.open(&format!("<h{level}"), format!("</h{level}>\n"));
        let heading = Heading {
            level,
            text: text.into(),
        };
        self.claim_anchor(id, Some(heading), claim);
    }

    pub fn close_heading(&mut self) {
        self.is_in_title = false;
        self.close();
    }
}

impl Words {
    /// GitHub leaves out the images, but not the spaces beside them.
    fn id(&self) -> String {
        let mut without_images = String::new();
        let mut copied = 0;
        for image in &self.images {
            without_images.push_str(&self.written[copied..image.start.max(copied)]);
            copied = image.end;
        }
        without_images.push_str(&self.written[copied..]);
        if self.images.is_empty() || without_images.trim().is_empty() {
            slug(self.written.trim())
        } else {
            slug(&without_images)
        }
    }

    fn push(&mut self, text: &str) {
        self.written.push_str(text);
        self.shown.push_str(text);
    }
}

/// A heading's events without its `{#id}`, and what that says.
fn split_attributes<'a, 'b>(
    written: &'a Events<'b>,
    source: &'a Prepared,
    dialect: Dialect,
) -> (Cow<'a, Events<'b>>, HeadingAttributes<'a>) {
    let text = &source.markdown.text;
    let Some((brace, attributes)) = find_attributes(written, text) else {
        return (written.into(), HeadingAttributes::default());
    };
    // Elsewhere, braces without an id are more likely text, such as `{.NET}`.
    let has_classes = matches!(dialect, Dialect::MdBook | Dialect::MkDocs);
    if attributes.id.is_none() && (!has_classes || attributes.classes.is_empty()) {
        return (written.into(), HeadingAttributes::default());
    }

    // Only the source tells closing hashes from escaped ones.
    let has_closing_hashes = before_closing_hashes(&text[..brace]).is_some();
    let mut content = written.to_vec();
    for (event, range) in &mut content {
        if let Event::Text(words) = event
            && range.end > brace
        {
            let mut kept = words.rsplit_once('{').map_or("", |(kept, _)| kept);
            if has_closing_hashes {
                kept = before_closing_hashes(kept).unwrap_or(kept);
            }
            *words = kept.trim_end().to_owned().into();
        }
    }
    (content.into(), attributes)
}

/// What stands before the hashes that `text` ends with. The parser leaves them on a heading such
/// as `## A ## {#a}`, since they do not end its line. `None` if there are none, as in `C#`.
pub(super) fn before_closing_hashes(text: &str) -> Option<&str> {
    let before = text.trim_end().trim_end_matches('#');
    before.ends_with([' ', '\t']).then_some(before)
}

/// The offset of the `{` of the braces that end a heading, and what they hold.
fn find_attributes<'a>(written: &Events, text: &'a str) -> Option<(usize, HeadingAttributes<'a>)> {
    let (_, first) = written.first()?;
    let (Event::Text(_), last) = written.last()? else {
        return None;
    };
    let heading = text.get(first.start..last.end)?.strip_suffix('}')?;
    let (before, in_braces) = heading.rsplit_once('{')?;
    let brace = first.start + before.len();
    let is_text = |(event, range): &(Event, Range<usize>)| {
        matches!(event, Event::Text(_)) && range.contains(&brace)
    };
    if text[..brace].ends_with(['\\', '{', '$']) || !written.iter().any(is_text) {
        return None;
    }
    Some((brace, HeadingAttributes::read(in_braces)?))
}
