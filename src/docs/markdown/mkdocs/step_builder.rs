//! Turns the parser's events into steps. Markers become what they stand for, delimiters in text are
//! paired, and each attribute list moves to the element that it is for.

use super::abbreviations::Abbreviations;
use super::attributes::Attributes;
use super::block::Element;
use super::flatten::{Marked, Markers};
use super::step::{Action, Step};
use super::tokens::{Delimiter, Span, Token, read_token};
use crate::config::{Extension, MarkdownExtensions};
use crate::docs::markdown::elements::{Events, comment_text, inside};
use crate::docs::markdown::headings::before_closing_hashes;
use crate::docs::markdown::math::DisplayMode;
use pulldown_cmark::{Event, Tag, TagEnd};

/// A backslash before one of these takes away its meaning.
const ESCAPABLE: [char; 13] = [
    '*', '+', ':', '=', '^', '{', '~', '#', '!', '?', '@', '(', '-',
];

const CHECKBOX_BYTES: usize = "[ ] ".len();

pub(super) struct StepBuilder<'a> {
    /// The text that was parsed.
    markdown: &'a str,
    events: &'a Events<'a>,
    markers: Markers,
    extensions: &'a MarkdownExtensions,
    abbreviations: &'a Abbreviations<'a>,
    steps: Vec<Step>,
    /// The index of the event that is being read.
    event: usize,
    /// The outermost first.
    open: Vec<OpenElement>,
    link_depth: usize,
    /// The step that began the inline element which has just ended. An attribute list that comes
    /// next belongs to that element.
    ended_inline: Option<usize>,
}

struct OpenElement {
    /// The step that began it.
    start: usize,
    /// The delimiters in it that wait for their ends; at most one for each kind of span.
    openers: Vec<Opener>,
}

struct Opener {
    span: Span,
    step: usize,
    is_for_one_word: bool,
}

impl<'a> StepBuilder<'a> {
    pub fn build(
        markdown: &'a str,
        events: &'a Events<'a>,
        markers: Markers,
        extensions: &'a MarkdownExtensions,
        abbreviations: &'a Abbreviations<'a>,
    ) -> Vec<Step> {
        let mut builder = Self {
            markdown,
            events,
            markers,
            extensions,
            abbreviations,
            steps: Vec::with_capacity(events.len()),
            event: 0,
            open: Vec::new(),
            link_depth: 0,
            ended_inline: None,
        };
        while let Some((event, _)) = events.get(builder.event) {
            builder.read_event(event);
            builder.event += 1;
        }
        builder.steps
    }

    /// Returns the step's index.
    fn push(&mut self, action: Action) -> usize {
        self.ended_inline = None;
        self.steps.push(Step {
            event: self.event,
            action,
            attributes: Attributes::default(),
        });
        self.steps.len() - 1
    }

    fn push_start(&mut self, action: Action) -> usize {
        let start = self.push(action);
        let openers = Vec::new();
        self.open.push(OpenElement { start, openers });
        start
    }

    fn read_event(&mut self, event: &'a Event<'a>) {
        match event {
            Event::Start(tag) => self.start(tag),
            Event::End(tag) => self.end(*tag),
            Event::Text(text) => self.text(text),
            Event::Code(code) => {
                let mut code: &str = code;
                if self.extensions.has(Extension::InlineHighlight) {
                    code = without_language(code);
                }
                self.ended_inline = Some(self.push(Action::Code(code.into())));
            }
            Event::SoftBreak => {
                self.end_word();
                if self.extensions.has(Extension::LineBreaks) {
                    self.push(Action::LineBreak);
                } else {
                    self.push(Action::Event);
                }
            }
            _ => {
                self.push(Action::Event);
            }
        }
    }

    fn start(&mut self, tag: &Tag) {
        match tag {
            Tag::HtmlBlock | Tag::CodeBlock(_) | Tag::Image { .. } => {
                let content = inside(&self.events[self.event..]);
                if let Some(marked) = self.block_marker(content) {
                    self.marked(marked);
                } else {
                    let step = self.push(Action::Event);
                    self.ended_inline = matches!(tag, Tag::Image { .. }).then_some(step);
                }
                self.event += content.len() + 1;
            }
            Tag::Heading { level, .. } => {
                let level = *level as u8;
                let text = String::new();
                self.push_start(Action::OpenHeading { level, text });
            }
            Tag::Link { .. } => {
                self.link_depth += 1;
                self.push_start(Action::Event);
            }
            _ => {
                self.push_start(Action::Event);
            }
        }
    }

    fn block_marker(&mut self, content: &Events) -> Option<Marked> {
        let (Event::Html(html), _) = content.first()? else {
            return None;
        };
        let (marked, _) = self.markers.take(comment_text(html)?)?;
        Some(marked)
    }

    fn end(&mut self, tag: TagEnd) {
        let start = self.open.pop().map(|element| element.start);
        let action = match start.map(|start| &self.steps[start].action) {
            Some(Action::StartText) => Action::EndText,
            Some(Action::OpenHeading { .. }) => Action::CloseHeading,
            _ => Action::Event,
        };
        self.push(action);
        if tag == TagEnd::Link {
            self.link_depth -= 1;
        }
        if matches!(tag, TagEnd::Link | TagEnd::Emphasis | TagEnd::Strong) {
            self.ended_inline = start;
        }
    }

    fn marked(&mut self, marked: Marked) {
        let action = match marked {
            Marked::Open(element, attributes) => {
                let start = self.push_start(Action::Open(element));
                self.steps[start].attributes = attributes;
                return;
            }
            Marked::Close => {
                self.open.pop();
                Action::Close
            }
            Marked::Label(text) => Action::Literal(text),
            Marked::Html(html) => Action::Html(html),
            Marked::BlockMath(latex) => Action::Math(latex, DisplayMode::Block),
            Marked::InlineMath(latex) => Action::Math(latex, DisplayMode::Inline),
            Marked::Contents => Action::Contents,
            Marked::ParagraphStart => return,
            Marked::TextStart => {
                if let Some(paragraph) = self.open.last() {
                    self.steps[paragraph.start].action = Action::StartText;
                }
                return;
            }
        };
        self.push(action);
    }

    fn text(&mut self, whole_text: &'a str) {
        let (_, range) = &self.events[self.event];
        let is_after_backslash = self.markdown[..range.start].ends_with('\\');
        let written = &self.markdown[range.start - usize::from(is_after_backslash)..range.end];
        let escaped = escaped_offsets(written, whole_text);
        let text = self.take_attributes_of_block(whole_text, &escaped);

        let mut copied = 0;
        let mut at = 0;
        while let Some(character) = text[at..].chars().next() {
            let (before, rest) = text.split_at(at);
            let pending = &text[copied..at];
            let length = if escaped.binary_search(&at).is_ok() {
                None
            } else {
                self.syntax(before, pending, rest)
            };
            if let Some(length) = length {
                at += length;
                copied = at;
                continue;
            }
            if character == ' ' && !before.ends_with('\\') {
                self.end_word();
            }
            at += character.len_utf8();
        }
        self.prose(&text[copied..]);
    }

    /// If `text` begins with some syntax, adds the `pending` prose and that. Returns its length.
    fn syntax(&mut self, before: &str, pending: &str, text: &str) -> Option<usize> {
        if pending.is_empty()
            && let Some(element) = self.ended_inline
            && self.extensions.has(Extension::AttributeLists)
            && let Some((attributes, length)) = Attributes::read(text)
        {
            self.steps[element].attributes.merge(attributes);
            return Some(length);
        }
        if let Some((marked, length)) = self.markers.take(text) {
            self.prose(pending);
            let has_own_space = matches!(marked, Marked::ParagraphStart | Marked::TextStart)
                && text[length..].starts_with(' ');
            self.marked(marked);
            if !has_own_space {
                return Some(length);
            }
            return Some(length + 1 + self.checkbox(&text[length + 1..]));
        }
        let (token, length) = read_token(before, text, self.extensions)?;
        self.prose(pending);
        self.token(token, &text[..length]);
        Some(length)
    }

    /// If `text` begins a list's item with `[ ]` or `[x]`, adds the box. Returns its length, or 0.
    fn checkbox(&mut self, text: &str) -> usize {
        let begins_item =
            matches!(&self.steps[..], [.., item, _] if item.opens(&Element::new("li")));
        let is_checked = match text.get(..CHECKBOX_BYTES) {
            Some("[ ] ") if begins_item => false,
            Some("[x] " | "[X] ") if begins_item => true,
            _ => return 0,
        };
        self.push(Action::Checkbox { is_checked });
        CHECKBOX_BYTES
    }

    fn token(&mut self, token: Token, written: &str) {
        match token {
            Token::Delimiter(delimiter) => self.delimiter(&delimiter, written),
            Token::Icon(name) => self.ended_inline = Some(self.push(Action::Icon(name.into()))),
            Token::Emoji(emoji) => self.ended_inline = Some(self.push(Action::Emoji(emoji))),
            Token::Keys(labels) => {
                let start = self.push(Action::Open(Element::with_class("span", "keys")));
                for (index, label) in labels.into_iter().enumerate() {
                    if index > 0 {
                        self.push(Action::Literal("+".into()));
                    }
                    self.push_element(Action::Open(Element::new("kbd")), &label);
                }
                self.push(Action::Close);
                self.ended_inline = Some(start);
            }
            Token::Symbol(sign) => {
                self.push(Action::Literal(sign.into()));
            }
            Token::Ordinal(digits) => {
                self.push(Action::Literal(written[..digits].into()));
                self.push_element(Action::Open(Element::new("sup")), &written[digits..]);
            }
            Token::ForgeLink(url) if self.link_depth == 0 => {
                self.push_element(Action::OpenLink(url), written);
            }
            Token::ForgeLink(_) | Token::Text => {
                self.push(Action::Text(written.into()));
            }
        }
    }

    fn push_element(&mut self, start: Action, text: &str) {
        self.push(start);
        self.push(Action::Literal(text.into()));
        self.push(Action::Close);
    }

    /// Adds text in which only abbreviations are left to find.
    fn prose(&mut self, text: &str) {
        let abbreviations = self.abbreviations;
        let mut copied = 0;
        for (range, index) in abbreviations.find(text) {
            self.push(Action::Text(text[copied..range.start].into()));
            copied = range.end;
            let word = text[range].into();
            self.push(Action::Abbreviation { word, index });
        }
        if copied < text.len() {
            self.push(Action::Text(text[copied..].into()));
        }
    }

    fn delimiter(&mut self, delimiter: &Delimiter, written: &str) {
        let has_closed = delimiter.closes.is_some_and(|span| self.close_span(span));
        // Only the arrow of a substitution ends one span and begins another.
        let is_arrow = delimiter.opens == Some(Span::CriticNew);
        if has_closed && !is_arrow {
            return;
        }
        let step = self.push(Action::Literal(written.into()));
        if let Some(span) = delimiter.opens
            && has_closed == is_arrow
            && let Some(element) = self.open.last_mut()
        {
            element.openers.retain(|opener| opener.span != span);
            element.openers.push(Opener {
                span,
                step,
                is_for_one_word: delimiter.is_for_one_word,
            });
        }
    }

    /// Returns whether such a span was open. Delimiters that wait inside it stay text.
    fn close_span(&mut self, span: Span) -> bool {
        let Some(OpenElement { openers, .. }) = self.open.last_mut() else {
            return false;
        };
        let Some(index) = openers.iter().position(|opener| opener.span == span) else {
            return false;
        };
        let start = openers[index].step;
        openers.truncate(index);
        self.steps[start].action = Action::Open(span.element());
        if matches!(span, Span::Subscript | Span::Superscript) {
            self.unescape_spaces(start);
        }
        self.push(Action::Close);
        self.ended_inline = Some(start);
        true
    }

    /// In `~a\ b~`, the backslash lets the span go on past the space.
    fn unescape_spaces(&mut self, start: usize) {
        if let [
            _,
            Step {
                action: Action::Text(text),
                ..
            },
        ] = &mut self.steps[start..]
        {
            *text = text.replace("\\ ", " ");
        }
    }

    fn end_word(&mut self) {
        if let Some(element) = self.open.last_mut() {
            element.openers.retain(|opener| !opener.is_for_one_word);
        }
    }

    /// If `text` ends its block with a list of attributes, gives them to the block. Returns the
    /// text before the list.
    fn take_attributes_of_block(&mut self, text: &'a str, escaped: &[usize]) -> &'a str {
        let Some((Event::End(end), _)) = self.events.get(self.event + 1) else {
            return text;
        };
        let Some((attributes, before)) = Attributes::read_at_end(text) else {
            return text;
        };
        let Some(block) = self.block_for_attributes() else {
            return text;
        };
        // Every dialect has `{#id}` on headings.
        let is_heading = matches!(end, TagEnd::Heading(_));
        let is_enabled = self.extensions.has(Extension::AttributeLists)
            || (is_heading && attributes.id.is_some());
        if !is_enabled || escaped.binary_search(&before.len()).is_ok() {
            return text;
        }

        let is_one_line =
            is_heading || *end == TagEnd::TableCell || self.steps[block].opens(&Element::new("dt"));
        let previous = &self.events[self.event - 1].0;
        if is_one_line {
            // Directly after an inline element, the list is for that.
            let follows_element = before.is_empty() && self.ended_inline.is_some();
            if follows_element || before.ends_with(':') {
                return text;
            }
        } else if *end == TagEnd::Paragraph
            && before.is_empty()
            && matches!(previous, Event::SoftBreak | Event::HardBreak)
        {
            self.steps.pop();
        } else {
            return text;
        }
        self.steps[block].attributes.merge(attributes);
        if is_heading
            && let Some(words) = before_closing_hashes(before)
            && escaped.binary_search(&words.len()).is_err()
        {
            return words.trim_end();
        }
        before.trim_end()
    }

    /// The step that began the innermost element with a tag.
    fn block_for_attributes(&self) -> Option<usize> {
        let mut starts = self.open.iter().rev().map(|element| element.start);
        starts.find(|&start| !matches!(self.steps[start].action, Action::StartText))
    }
}

/// Takes the `#!python ` or `:::python ` off a span of code.
fn without_language(code: &str) -> &str {
    let Some(named) = code.strip_prefix("#!").or(code.strip_prefix(":::")) else {
        return code;
    };
    let after = named.trim_start_matches(|c: char| c.is_alphanumeric() || "_#.+-".contains(c));
    match after.strip_prefix(' ') {
        Some(rest) if after.len() < named.len() => rest.trim_start(),
        _ => code,
    }
}

/// The offsets in `text` of the signs that have a backslash before them in `written`, its source.
fn escaped_offsets(written: &str, text: &str) -> Vec<usize> {
    if !written.contains('\\') {
        return Vec::new();
    }
    let mut offsets = Vec::new();
    let mut signs_in_text = text.match_indices(ESCAPABLE).peekable();
    for (at, sign) in written.match_indices(ESCAPABLE) {
        // The `#` of a character reference is not in the text.
        let Some((offset, _)) = signs_in_text.next_if(|(_, found)| *found == sign) else {
            continue;
        };
        let backslashes = written[..at]
            .bytes()
            .rev()
            .take_while(|&byte| byte == b'\\');
        if backslashes.count() % 2 == 1 {
            offsets.push(offset);
        }
    }
    offsets
}
