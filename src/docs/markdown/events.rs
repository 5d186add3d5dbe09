//! Walks a Markdown text, and hands each part of it to the method that writes that part.
//!
//! A directive may stand in text, in raw HTML or in a table's row, and an include leads back to
//! the start. All those paths are in this file.

use super::body::Opener;
use super::directive::Directive;
use super::elements::{
    Events, OpenElements, Written, comment_text, inside, plain_text, tab_target,
};
use super::footnotes::Definition;
use super::front_matter::MarkdownFile;
use super::math::{DisplayMode, formulas_in_text};
use super::prepare::{MarkedDirective, Prepared};
use super::prose::Sought;
use super::raw_html::is_word_in_sentence;
use super::writer::PageWriter;
use super::zoned_quotes::ZonedQuote;
use crate::docs::report::Code;
use crate::error::Result;
use html5gum::{DefaultEmitter, Token, Tokenizer};
use pulldown_cmark::{CodeBlockKind, Event, Parser, Tag, TagEnd, TextMergeWithOffset};
use std::ops::Range;

/// Whether something is a block of its own, or stands within a line of text.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Placement {
    Block,
    Inline,
}

impl PageWriter<'_> {
    /// Writes `text`, which begins on `first_line` of the current file. Inline text that is only
    /// one paragraph gets no `<p>`.
    pub fn markdown(&mut self, text: &str, first_line: u32, placement: Placement) -> Result<()> {
        let Some(source) = self.prepare(text, first_line) else {
            return Ok(());
        };
        let parser = Parser::new_ext(&source.markdown.text, self.parser_options());
        let events: Vec<_> = TextMergeWithOffset::new(parser.into_offset_iter()).collect();

        let mut content = &events[..];
        if placement == Placement::Inline && is_one_paragraph(content) {
            content = inside(content);
        }
        let outer_zone = self.body.zone;
        let mut open = OpenElements::default();
        self.write_events(content, &source, &mut open)?;
        self.write_footnotes(&source, &mut open, outer_zone)
    }

    pub fn write_events(
        &mut self,
        events: &Events,
        source: &Prepared,
        open: &mut OpenElements,
    ) -> Result<()> {
        let mut rest = events;
        while let [(event, range), ..] = rest
            && !self.must_stop()
        {
            self.file.line = source.markdown.line_number_at(range.start);
            let mut written_events = 1;
            match event {
                Event::Start(tag) => {
                    if self.start(tag, rest, source, open)? == Written::WholeElement {
                        written_events = inside(rest).len() + 2;
                    }
                }
                Event::End(tag) => self.end_element(*tag, open),
                Event::Html(html) | Event::InlineHtml(html) => {
                    let following = &source.markdown.text[range.end..];
                    if self.skipped_element.is_none() && is_word_in_sentence(html, following) {
                        self.text(html);
                    } else {
                        self.raw_html(html, source, Placement::Inline)?;
                    }
                }
                _ if self.skipped_element.is_some() => {}
                Event::Text(text) => self.markdown_text(text, range.clone(), source, open)?,
                _ => self.childless_element(event, open),
            }
            rest = rest.get(written_events..).unwrap_or_default();
        }
        Ok(())
    }

    /// Writes the footnotes of a text after it. `outer_zone` is the zone of the whole text.
    fn write_footnotes(
        &mut self,
        source: &Prepared,
        open: &mut OpenElements,
        outer_zone: Option<usize>,
    ) -> Result<()> {
        while let Some((note, definitions)) = open.footnotes.take_next(&mut self.footnote_ids) {
            // A group of tabs may run to the text's end, and the notes are not its last tab's.
            if self.body.is_directly_in(Opener::TabGroup) {
                self.body.close(Opener::TabGroup);
            }
            let zone_at_end = self.body.zone;
            for definition in definitions {
                if self.must_stop() {
                    return Ok(());
                }
                self.body.zone = self.zone_of_footnote(&note, &definition, outer_zone);
                self.open_footnote(&note);
                // The links back go inside the last paragraph.
                let events = &definition.events;
                let ends_paragraph =
                    matches!(events.last(), Some((Event::End(TagEnd::Paragraph), _)));
                let (text, end) = events.split_at(events.len() - usize::from(ends_paragraph));
                self.write_events(text, source, open)?;
                self.links_back(&note, &definition, outer_zone);
                self.write_events(end, source, open)?;
                self.close();
            }
            self.body.zone = zone_at_end;
        }
        Ok(())
    }

    /// `events` begin with the start of `tag`.
    pub fn start(
        &mut self,
        tag: &Tag,
        events: &Events,
        source: &Prepared,
        open: &mut OpenElements,
    ) -> Result<Written> {
        match tag {
            Tag::HtmlBlock => {
                self.raw_html(&html_of_block(inside(events)), source, Placement::Block)?;
                Ok(Written::WholeElement)
            }
            Tag::TableRow if let Some(edge) = zone_edge_in_row(inside(events), source) => {
                self.directive(edge, Placement::Block)?;
                Ok(Written::WholeElement)
            }
            Tag::Heading { level, .. } => {
                if let Some(target) = tab_target(inside(events)) {
                    let title = self.shown_words(inside(events), source)?;
                    self.open_tab(&target, &title);
                } else {
                    self.heading(*level as u8, inside(events), source, open)?;
                }
                Ok(Written::WholeElement)
            }
            Tag::CodeBlock(CodeBlockKind::Fenced(info)) if info.trim() == "math" => {
                self.math(&plain_text(inside(events), source), DisplayMode::Block)?;
                Ok(Written::WholeElement)
            }
            Tag::BlockQuote(_)
                if !self.is_in_own_zone()
                    && let Some(quote) = ZonedQuote::read(events, source) =>
            {
                self.zoned_quote(&quote, source, open)?;
                Ok(Written::WholeElement)
            }
            Tag::FootnoteDefinition(label) => {
                let content = inside(events).iter().cloned();
                let definition = Definition {
                    events: content
                        .map(|(event, range)| (event.into_static(), range))
                        .collect(),
                    zone: self.body.zone,
                };
                open.footnotes.define(label, definition);
                Ok(Written::WholeElement)
            }
            _ => Ok(self.start_element(tag, events, source, open)),
        }
    }

    /// `text` is what the parser made of `range` in the source.
    fn markdown_text(
        &mut self,
        text: &str,
        range: Range<usize>,
        source: &Prepared,
        open: &OpenElements,
    ) -> Result<()> {
        let markdown = &source.markdown.text;
        self.check_for_raw_syntax(markdown, range.clone());
        // The range leaves out a backslash that the text begins with.
        let start = markdown[..range.start]
            .strip_suffix('\\')
            .map_or(range.start, str::len);
        let written = &markdown[start..range.end];
        let escapes = |sign: &str| written.len() != text.len() && written.contains(sign);
        let sought = Sought {
            bare_links: !open.is_in_link() && !escapes("\\@"),
            emoji: !escapes("\\:"),
        };
        self.marked_text(text, source, sought)
    }

    /// Writes text between raw tags, where Markdown is not read.
    fn html_text(&mut self, text: &str, source: &Prepared) -> Result<()> {
        let sought = Sought {
            bare_links: false,
            emoji: true,
        };
        let first_line = self.file.line;
        for (number, line) in (first_line..).zip(text.split('\n')) {
            self.file.line = number;
            let line = line.trim_start();
            self.check_for_raw_syntax(line, 0..line.len());
        }
        self.file.line = first_line;

        let mut copied = 0;
        for formula in formulas_in_text(text) {
            self.marked_text(&text[copied..formula.range.start], source, sought)?;
            self.formula(&formula)?;
            copied = formula.range.end;
        }
        self.marked_text(&text[copied..], source, sought)
    }

    /// Writes text that may hold markers.
    pub fn marked_text(&mut self, text: &str, source: &Prepared, sought: Sought) -> Result<()> {
        for (marked, after) in source.split(text) {
            if self.is_refused {
                break;
            }
            if let Some(marked) = marked {
                self.directive(marked, Placement::Inline)?;
            }
            self.prose(after, sought);
        }
        Ok(())
    }

    /// Writes one inline tag, or a whole block of HTML.
    pub fn raw_html(&mut self, html: &str, source: &Prepared, placement: Placement) -> Result<()> {
        // Every block directive comes this way, and needs no tokenizer.
        if let Some(comment) = comment_text(html) {
            return self.comment(comment, source);
        }
        let mut emitter = DefaultEmitter::<usize>::new_with_span();
        emitter.naively_switch_states(placement == Placement::Block);
        let mut line = self.file.line;
        let mut counted = 0;
        for token in Tokenizer::new_with_emitter(html, emitter) {
            let Ok(token) = token;
            if self.must_stop() {
                break;
            }
            if let Some(passed) = place_of(&token).and_then(|start| html.get(counted..start)) {
                line += passed.matches('\n').count() as u32;
                counted += passed.len();
            }
            self.file.line = line;
            if self.skipped_element.is_some() {
                self.skip_token(&token);
                continue;
            }
            match token {
                Token::StartTag(tag) => {
                    self.raw_start_tag(
                        &tag,
                        html.get(tag.span.start..tag.span.end).unwrap_or(html),
                    );
                }
                Token::EndTag(tag) => self.raw_end_tag(&tag.name),
                Token::String(text) => self.html_text(&String::from_utf8_lossy(&text), source)?,
                Token::Comment(text) => self.comment(&String::from_utf8_lossy(&text), source)?,
                Token::Error(error) => self.raw_error(error.value),
                Token::Doctype(_) => {}
            }
        }
        if placement == Placement::Block {
            self.skipped_element = None;
        }
        Ok(())
    }

    /// A comment is left out, unless it is the marker of a block directive.
    fn comment(&mut self, text: &str, source: &Prepared) -> Result<()> {
        match source.directive(text) {
            Some(marked) => self.directive(marked, Placement::Block),
            None => Ok(()),
        }
    }

    fn directive(&mut self, marked: &MarkedDirective, placement: Placement) -> Result<()> {
        self.file.line = marked.line;
        if placement == Placement::Block && marked.directive.is_zone_edge() {
            self.body.end_line();
        }
        match &marked.directive {
            Directive::Include(path) => self.include(path, placement)?,
            Directive::Excerpt(excerpt) => self.excerpt(excerpt)?,
            Directive::Alert(title) => self.open_alert(title),
            Directive::Div { class } => self.open_div(class),
            Directive::Video(url) => self.video(url),
            Directive::Image(image) => self.image_directive(image),
            Directive::NoLoc(text) => self.untranslated_text(text),
            Directive::Formula(formula) => self.formula(formula)?,
            Directive::Xref(uid) => self.xref(&format!("xref:{uid}")),
            Directive::ZoneStart(range) => self.start_zone(range),
            Directive::ZoneEnd => self.end_zone(),
            Directive::ContainerStart(kind, attributes) => {
                self.titled_container(*kind, attributes)?
            }
            Directive::ContainerEnd(kind) => self.end_container(*kind),
            Directive::Faulty(fault) => self.report(Code::InvalidDirective, fault),
            Directive::Nothing => {}
        }
        Ok(())
    }

    fn include(&mut self, written_path: &str, placement: Placement) -> Result<()> {
        let Some(included) = self.open_include(written_path)? else {
            return Ok(());
        };
        let file = MarkdownFile::split(&included.text);
        self.enter_file(included.path);
        self.markdown(file.markdown, file.first_line, placement)?;
        self.leave_file();
        Ok(())
    }
}

/// The place in its HTML of a tag or a text. Any other token counts as standing with the last one.
fn place_of(token: &Token<usize>) -> Option<usize> {
    match token {
        Token::StartTag(tag) => Some(tag.span.start),
        Token::EndTag(tag) => Some(tag.span.end),
        Token::String(text) => Some(text.span.start),
        Token::Comment(_) | Token::Doctype(_) | Token::Error(_) => None,
    }
}

fn is_one_paragraph(events: &Events) -> bool {
    let begins_with_paragraph = matches!(events, [(Event::Start(Tag::Paragraph), _), ..]);
    begins_with_paragraph && inside(events).len() + 2 == events.len()
}

fn html_of_block(lines: &Events) -> String {
    let mut html = String::new();
    for (event, _) in lines {
        if let Event::Html(line) | Event::Text(line) = event {
            html.push_str(line);
        }
    }
    html
}

/// The start or the end of a zone, if a table's row holds that and nothing else.
fn zone_edge_in_row<'a>(row: &Events, source: &'a Prepared) -> Option<&'a MarkedDirective> {
    let is_cell_edge =
        |event: &Event| matches!(event, Event::Start(Tag::TableCell) | Event::End(_));
    let mut content = row.iter().filter(|(event, _)| !is_cell_edge(event));
    let (Event::Text(text), _) = content.next()? else {
        return None;
    };
    if content.next().is_some() {
        return None;
    }
    source
        .directive(text)
        .filter(|marked| marked.directive.is_zone_edge())
}
