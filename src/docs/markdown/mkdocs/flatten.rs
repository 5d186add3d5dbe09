//! Writes the tree of blocks as CommonMark in which only footnotes nest. All that the Markdown
//! parser does not know is a marker, which it hands back in its events.

use super::attributes::Attributes;
use super::block::{Block, Element};
use super::inline_source::{self, Labels};
use super::line::{Line, run_length};
use crate::config::{Extension, MarkdownExtensions};
use crate::docs::markdown::lines::NumberedText;
use crate::docs::placeholder::{MARK_END, MARK_START};

/// Sets our markers apart from those of directives.
const MARKER_LETTER: char = 'm';
const INDENTATION: &str = "    ";

/// What a marker stands for.
pub(super) enum Marked {
    Open(Element, Attributes),
    Close,
    Label(String),
    Html(String),
    BlockMath(String),
    InlineMath(String),
    Contents,
    /// It begins a paragraph, so that the parser takes that for nothing else. A space follows it.
    ParagraphStart,
    /// The same, for a paragraph that gets no `<p>`.
    TextStart,
}

/// What the markers of a page stand for. Each can be taken once.
#[derive(Default)]
pub(super) struct Markers(Vec<Option<Marked>>);

impl Markers {
    fn add(&mut self, marked: Marked) -> String {
        self.0.push(Some(marked));
        format!("{MARK_START}{MARKER_LETTER}{}{MARK_END}", self.0.len() - 1)
    }

    /// For the marker that `text` begins with. Also returns the marker's length.
    pub fn take(&mut self, text: &str) -> Option<(Marked, usize)> {
        let number = text.strip_prefix(MARK_START)?.strip_prefix(MARKER_LETTER)?;
        let digits = number.bytes().take_while(u8::is_ascii_digit).count();
        let after = number[digits..].strip_prefix(MARK_END)?;
        let index: usize = number[..digits].parse().ok()?;
        Some((self.0.get_mut(index)?.take()?, text.len() - after.len()))
    }
}

/// What follows the marker and the space that begin a paragraph's `text`.
pub(super) fn after_start_marker(text: &str) -> Option<&str> {
    let number = text.strip_prefix(MARK_START)?.strip_prefix(MARKER_LETTER)?;
    let (_, after) = number.split_once(MARK_END)?;
    after.strip_prefix(' ')
}

pub(super) fn flatten(
    blocks: Vec<Block>,
    link_definitions: &[Vec<Line>],
    extensions: &MarkdownExtensions,
) -> (NumberedText, Markers) {
    let mut flattener = Flattener {
        markdown: NumberedText::with_capacity(0),
        markers: Markers::default(),
        labels: Labels::of(link_definitions),
        margin: "",
        reads_formulas: extensions.has(Extension::Arithmatex),
    };
    flattener.blocks(blocks);
    // Of two definitions of a label, MkDocs takes the last and CommonMark the first.
    for definition in link_definitions.iter().rev() {
        flattener.verbatim(definition);
    }
    (flattener.markdown, flattener.markers)
}

struct Flattener {
    markdown: NumberedText,
    markers: Markers,
    labels: Labels,
    /// It is empty except in a footnote.
    margin: &'static str,
    reads_formulas: bool,
}

impl Flattener {
    fn blocks(&mut self, blocks: Vec<Block>) {
        for block in blocks {
            self.block(block);
        }
    }

    fn block(&mut self, block: Block) {
        match block {
            Block::Paragraph(lines) => {
                // CommonMark would take a tag or a comment, say, for the start of another block.
                let first = lines.first().map_or("", |line| line.content());
                let is_plain = first.starts_with(char::is_alphabetic) || first.starts_with("[!");
                let start = (!is_plain).then_some(Marked::ParagraphStart);
                self.paragraph(start, &lines);
            }
            Block::Text(lines) => self.paragraph(Some(Marked::TextStart), &lines),
            Block::Label(text, line) => self.marker(Marked::Label(text), line),
            Block::Heading { level, text } => {
                let heading = format!("{} {}", "#".repeat(level), text.text);
                self.verbatim(&[text.with_text(&heading)]);
            }
            Block::Verbatim(lines) => self.verbatim(&lines),
            Block::Code { info, lines } => self.code(info, &lines),
            Block::Html(lines) => self.marker_for_lines(Marked::Html, &lines),
            Block::Math(lines) => self.marker_for_lines(Marked::BlockMath, &lines),
            Block::Contents(line) => self.marker(Marked::Contents, line),
            Block::Footnote { label, children } => {
                self.push(&["[^", label.text, "]:"], label.number);
                let outer_margin = std::mem::replace(&mut self.margin, INDENTATION);
                self.blocks(children);
                self.margin = outer_margin;
            }
            Block::Container(container) => {
                let open = Marked::Open(container.element, container.attributes);
                self.marker(open, container.line);
                self.blocks(container.children);
                self.marker(Marked::Close, container.line);
            }
        }
    }

    fn push(&mut self, parts: &[&str], number: u32) {
        let parts = [&[self.margin], parts].concat();
        self.markdown.push_parts(&parts, number);
    }

    fn end_block(&mut self, lines: &[Line]) {
        if let Some(last) = lines.last() {
            self.markdown.push("", last.number);
        }
    }

    fn marker(&mut self, marked: Marked, number: u32) {
        let marker = self.markers.add(marked);
        self.push(&["<!--", &marker, "-->"], number);
    }

    fn marker_for_lines(&mut self, marked: fn(String) -> Marked, lines: &[Line]) {
        let texts: Vec<&str> = lines.iter().map(|line| line.text).collect();
        if let Some(first) = lines.first() {
            self.marker(marked(texts.join("\n")), first.number);
        }
    }

    fn verbatim(&mut self, lines: &[Line]) {
        for line in lines {
            let text = self.rewritten(line.content());
            self.push(&[&text], line.number);
        }
        self.end_block(lines);
    }

    fn paragraph(&mut self, start: Option<Marked>, lines: &[Line]) {
        let contents: Vec<&str> = lines.iter().map(|line| line.content()).collect();
        let text = self.rewritten(&contents.join("\n"));
        let first_margin = start.map_or(String::new(), |start| self.markers.add(start) + " ");
        // With this indentation, no further line can begin another block.
        let margins = std::iter::once(first_margin.as_str()).chain(std::iter::repeat(INDENTATION));
        for ((text, margin), line) in text.split('\n').zip(margins).zip(lines) {
            self.push(&[margin, text], line.number);
        }
        self.end_block(lines);
    }

    fn rewritten(&mut self, text: &str) -> String {
        let mark_formula = |formula: &str| {
            if !self.reads_formulas {
                return None;
            }
            let mut marker = self.markers.add(Marked::InlineMath(formula.into()));
            // The lines that a formula spans keep their numbers, and must not become blank.
            for _ in formula.matches('\n') {
                marker.push('\n');
                marker += &self.markers.add(Marked::Label(String::new()));
            }
            Some(marker)
        };
        inline_source::rewrite(text, &self.labels, mark_formula).into_owned()
    }

    fn code(&mut self, info: Line, lines: &[Line]) {
        let runs = lines.iter().map(|line| run_length(line.content(), '~'));
        let fence = "~".repeat(runs.max().unwrap_or(0) + 3);
        self.push(&[&fence, " ", info.text], info.number);
        for line in lines {
            self.push(&[line.text], line.number);
        }
        self.push(&[&fence], lines.last().unwrap_or(&info).number);
    }
}
