//! Writes a page's steps. What all dialects have goes to the methods that write it for any page.

use super::abbreviations::Abbreviations;
use super::annotations::mark_annotations;
use super::block::Element;
use super::flatten::after_start_marker;
use super::step::{Action, Step};
use crate::docs::markdown::elements::{Events, OpenElements, Written, inside, plain_text};
use crate::docs::markdown::events::Placement;
use crate::docs::markdown::footnotes::Definition;
use crate::docs::markdown::prepare::Prepared;
use crate::docs::markdown::prose::Sought;
use crate::docs::markdown::writer::PageWriter;
use crate::error::Result;
use pulldown_cmark::{Event, Tag, TagEnd};
use std::collections::HashMap;

pub(super) struct StepWriter<'s, 'a> {
    writer: &'s mut PageWriter<'a>,
    source: &'s Prepared,
    events: &'s Events<'s>,
    /// All of the page's.
    steps: &'s [Step],
    abbreviations: &'s Abbreviations<'s>,
    open: OpenElements,
    /// The footnotes that are written at the page's end, by the offsets of their definitions.
    footnotes: HashMap<usize, Footnote<'s>>,
    /// The last event whose text was searched for directives that stayed raw.
    checked_event: Option<usize>,
    has_contents: bool,
}

struct Footnote<'s> {
    label: &'s str,
    steps: &'s [Step],
}

impl<'s, 'a> StepWriter<'s, 'a> {
    pub fn write_page(
        writer: &'s mut PageWriter<'a>,
        source: &'s Prepared,
        events: &'s Events<'s>,
        steps: &'s [Step],
        abbreviations: &'s Abbreviations<'s>,
    ) -> Result<()> {
        let mut step_writer = Self {
            writer,
            source,
            events,
            steps,
            abbreviations,
            open: OpenElements::default(),
            footnotes: HashMap::new(),
            checked_event: None,
            has_contents: false,
        };
        step_writer.write_steps(steps)?;
        step_writer.write_footnotes()
    }

    fn write_steps(&mut self, mut steps: &'s [Step]) -> Result<()> {
        while let [step, following @ ..] = steps
            && !self.writer.must_stop()
        {
            let (_, range) = &self.events[step.event];
            self.writer.file.line = self.source.markdown.line_number_at(range.start);
            steps = following;
            if matches!(step.action, Action::Event) {
                steps = self.event(step, following)?;
            } else {
                self.action(step, following)?;
            }
        }
        Ok(())
    }

    fn action(&mut self, step: &Step, following: &[Step]) -> Result<()> {
        let writer = &mut *self.writer;
        let attributes = &step.attributes;
        match &step.action {
            Action::Open(element) => writer.open_element(element, attributes),
            Action::OpenLink(url) => writer.open_link(url, ""),
            Action::OpenHeading { level, text } => writer.mkdocs_heading(*level, text, attributes),
            Action::Close => writer.close(),
            Action::CloseHeading => {
                writer.skipped_element = None;
                writer.close_heading();
            }
            Action::StartText | Action::Event => {}
            Action::EndText => {
                writer.skipped_element = None;
                if let [next, ..] = following
                    && matches!(next.action, Action::StartText)
                {
                    writer.body.raw("\n");
                }
            }
            // The other actions are content, which is left out inside an element such as `<script>`.
            _ if writer.skipped_element.is_some() => {}
            Action::Text(text) => self.prose(step, text)?,
            Action::Literal(text) => writer.text(text),
            Action::Code(code) => writer.text_element(&Element::new("code"), attributes, code),
            Action::Html(html) => writer.raw_html(html, self.source, Placement::Block)?,
            Action::Math(latex, mode) => writer.math(latex, *mode)?,
            Action::Icon(name) => writer.icon(name, attributes),
            Action::Emoji(emoji) if attributes.is_empty() => writer.text(emoji),
            Action::Emoji(emoji) => writer.text_element(&Element::new("span"), attributes, emoji),
            Action::Abbreviation { word, index } => {
                writer.abbreviation(word, self.abbreviations.meaning(*index));
            }
            Action::Checkbox { is_checked } => {
                writer.childless_element(&Event::TaskListMarker(*is_checked), &mut self.open);
            }
            Action::LineBreak => writer.body.raw("<br>\n"),
            Action::Contents => self.contents(),
        }
        Ok(())
    }

    /// Returns those of the `following` steps that are still to be written.
    fn event(&mut self, step: &Step, following: &'s [Step]) -> Result<&'s [Step]> {
        let events = &self.events[step.event..];
        let (Event::Start(tag), range) = &events[0] else {
            self.writer
                .write_events(&events[..1], self.source, &mut self.open)?;
            return Ok(following);
        };
        match tag {
            Tag::FootnoteDefinition(label) => {
                let (content, rest) = self.split_at_end_of(step, following);
                let steps = &content[..content.len().saturating_sub(1)];
                self.footnotes
                    .insert(range.start, Footnote { label, steps });
                // Its first event is enough to find its steps again.
                let definition = Definition {
                    events: vec![(Event::Start(tag.clone().into_static()), range.clone())],
                    zone: self.writer.body.zone,
                };
                self.open.footnotes.define(label, definition);
                return Ok(rest);
            }
            Tag::Image {
                dest_url, title, ..
            } => {
                let alt = plain_text(inside(events), self.source);
                self.writer
                    .image_with_attributes(dest_url, &alt, title, &step.attributes);
                return Ok(following);
            }
            _ => {}
        }

        let html_start = self.writer.body.html().len();
        let written = self
            .writer
            .start(tag, events, self.source, &mut self.open)?;
        if written == Written::StartTag {
            self.writer.add_to_start_tag(tag, &step.attributes);
            return Ok(following);
        }
        let (_, rest) = self.split_at_end_of(step, following);
        if matches!(tag, Tag::CodeBlock(_)) && begins_numbered_list(rest) {
            let html = self.writer.body.html();
            if let Some(marked) = mark_annotations(&html[html_start..]) {
                html.replace_range(html_start.., &marked);
            }
        }
        Ok(rest)
    }

    /// Splits the `following` steps after the end of the element that `start` begins.
    fn split_at_end_of(&self, start: &Step, following: &'s [Step]) -> (&'s [Step], &'s [Step]) {
        let end_event = start.event + inside(&self.events[start.event..]).len() + 1;
        following.split_at(following.partition_point(|step| step.event <= end_event))
    }

    fn prose(&mut self, step: &Step, text: &str) -> Result<()> {
        if self.checked_event != Some(step.event) {
            self.checked_event = Some(step.event);
            self.check_for_raw_syntax(step.event);
        }
        let sought = Sought {
            bare_links: !self.open.is_in_link(),
            emoji: false,
        };
        self.writer.marked_text(text, self.source, sought)
    }

    fn check_for_raw_syntax(&mut self, event: usize) {
        let markdown = &self.source.markdown.text;
        let (_, range) = &self.events[event];
        let begins_paragraph = matches!(self.events[event - 1].0, Event::Start(Tag::Paragraph));
        match after_start_marker(&markdown[range.clone()]) {
            // Our marker would hide that the text begins its line.
            Some(text) if begins_paragraph => self.writer.check_for_raw_syntax(text, 0..text.len()),
            _ => self.writer.check_for_raw_syntax(markdown, range.clone()),
        }
    }

    /// Lists the page's headings. A second `[TOC]` would only repeat them.
    fn contents(&mut self) {
        if std::mem::replace(&mut self.has_contents, true) {
            return;
        }
        let writer = &mut *self.writer;
        writer.open("<ul class=\"page-contents\">\n", "</ul>\n");
        for step in self.steps {
            if let Action::OpenHeading { level, text } = &step.action
                && let Some(id) = &step.attributes.id
                && !text.is_empty()
            {
                writer.open(&format!("<li class=\"level-{level}\">"), "</li>\n");
                writer.text_link(&format!("#{id}"), text);
                writer.close();
            }
        }
        writer.close();
    }

    fn write_footnotes(&mut self) -> Result<()> {
        let zone_at_end = self.writer.body.zone;
        while let Some((note, definitions)) =
            self.open.footnotes.take_next(&mut self.writer.footnote_ids)
        {
            for definition in definitions {
                if self.writer.must_stop() {
                    return Ok(());
                }
                let offset = definition.events.first().map(|(_, range)| range.start);
                let Some(footnote) = offset.and_then(|at| self.footnotes.remove(&at)) else {
                    continue;
                };
                self.writer.body.zone = self.writer.zone_of_footnote(&note, &definition, None);
                // This is the id that MkDocs gives it.
                self.writer.empty_anchor(format!("fn:{}", footnote.label));
                self.writer.open_footnote(&note);
                // The links back go inside the last paragraph.
                let steps = footnote.steps;
                let last_event = steps.last().map(|step| &self.events[step.event].0);
                let ends_paragraph = last_event == Some(&Event::End(TagEnd::Paragraph));
                let (text, end) = steps.split_at(steps.len() - usize::from(ends_paragraph));
                self.write_steps(text)?;
                self.writer.links_back(&note, &definition, None);
                self.write_steps(end)?;
                self.writer.close();
            }
        }
        self.writer.body.zone = zone_at_end;
        Ok(())
    }
}

fn begins_numbered_list(steps: &[Step]) -> bool {
    steps
        .first()
        .is_some_and(|step| step.opens(&Element::new("ol")))
}
