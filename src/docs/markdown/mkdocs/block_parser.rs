//! Makes the tree of a page's blocks. Each container takes its margin off its lines, and has them
//! parsed again.

use super::block::{Block, Container, Element, add_to_group, tighten};
use super::boxes::{Admonition, Folding};
use super::html_lines::{Content, Cursor, OpenTags, begins_html_block, begins_long_drawing};
use super::indented::{take_box, take_code, take_indented, take_item, take_quote};
use super::line::{INDENT, Line, split_name};
use super::line_syntax::{BlockStart, Item, begins_table, is_link_title, underline_level};
use super::slash_blocks::{CaptionCounts, Options, SlashStart};
use crate::config::{Extension, MarkdownExtensions};
use crate::docs::report::Code;

/// How deeply blocks may nest. It bounds the stack, and how often a line is looked at.
const MAX_DEPTH: usize = 64;
/// How often one line may change between HTML and Markdown. The rest of it is HTML.
const MAX_BLOCKS_IN_LINE: usize = 64;
/// The end of a formula is searched no further than this.
const MAX_FORMULA_LINES: usize = 200;

/// A page's blocks, and the definitions that hold for all of it.
#[derive(Default)]
pub(super) struct BlockTree<'a> {
    pub blocks: Vec<Block<'a>>,
    /// The lines of each `[label]: target`.
    pub link_definitions: Vec<Vec<Line<'a>>>,
    /// Words with their meanings.
    pub abbreviations: Vec<(&'a str, &'a str)>,
    pub faults: Vec<Fault>,
}

pub(super) struct Fault {
    pub code: Code,
    pub line: u32,
    pub message: String,
}

pub(super) fn parse_blocks<'a>(
    lines: &mut [Line<'a>],
    extensions: &MarkdownExtensions,
) -> BlockTree<'a> {
    let mut parser = BlockParser {
        extensions,
        tree: BlockTree::default(),
        depth: 0,
        captions: CaptionCounts::default(),
    };
    parser.tree.blocks = parser.blocks(lines, Parent::Other);
    parser.tree
}

struct BlockParser<'a, 'e> {
    extensions: &'e MarkdownExtensions,
    tree: BlockTree<'a>,
    depth: usize,
    captions: CaptionCounts,
}

#[derive(Clone, Copy, PartialEq)]
enum Parent {
    /// In an item, a list needs no blank line before it.
    Item,
    Other,
}

/// The blocks of one container, as far as they are read.
struct Siblings<'a> {
    parent: Parent,
    blocks: Vec<Block<'a>>,
    open_tags: OpenTags,
    follows_blank_line: bool,
}

// A method that is given `lines` reads the block that they begin with, and returns how many it has
// used up. If it ends within a line, it leaves the rest of that line in its place.
impl<'a> BlockParser<'a, '_> {
    fn blocks(&mut self, mut lines: &mut [Line<'a>], parent: Parent) -> Vec<Block<'a>> {
        if self.depth > MAX_DEPTH
            && let Some(line) = lines.first()
        {
            let message = format!("blocks nest more than {MAX_DEPTH} deep here; nest them less");
            self.report(Code::PastLimit, *line, message);
            return Vec::new();
        }
        self.depth += 1;
        let mut siblings = Siblings {
            parent,
            blocks: Vec::new(),
            open_tags: OpenTags::default(),
            follows_blank_line: false,
        };
        let mut blocks_in_line = 0;
        while let Some(&line) = lines.first() {
            let used = if line.is_blank() {
                1
            } else if blocks_in_line > MAX_BLOCKS_IN_LINE {
                siblings.blocks.push(Block::Html(vec![line]));
                1
            } else {
                self.block(lines, &mut siblings)
            };
            siblings.follows_blank_line = line.is_blank();
            blocks_in_line = if used == 0 { blocks_in_line + 1 } else { 0 };
            lines = &mut lines[used..];
        }
        self.depth -= 1;
        siblings.blocks
    }

    fn report(&mut self, code: Code, line: Line, message: impl Into<String>) {
        self.tree.faults.push(Fault {
            code,
            line: line.number,
            message: message.into(),
        });
    }

    fn block(&mut self, lines: &mut [Line<'a>], siblings: &mut Siblings<'a>) -> usize {
        let line = lines[0];
        let is_html = match siblings.open_tags.content() {
            Some(Content::Html) => line.content().starts_with('<'),
            Some(Content::Blocks | Content::Text) => begins_html_block(line.content()),
            None => false,
        };
        if is_html || begins_long_drawing(lines) {
            return html(lines, siblings);
        }
        match BlockStart::read(line, self.extensions) {
            Some(start) => self.marked_block(start, lines, siblings),
            None => self.unmarked_block(lines, siblings),
        }
    }

    fn marked_block(
        &mut self,
        start: BlockStart<'a>,
        lines: &mut [Line<'a>],
        siblings: &mut Siblings<'a>,
    ) -> usize {
        let line = lines[0];
        let mut used = 1;
        let block = match start {
            BlockStart::Fence(fence) => {
                let (code, count) = take_code(lines, &fence);
                used = count;
                let info = line.with_text(fence.info);
                Block::Code { info, lines: code }
            }
            BlockStart::Admonition(admonition) => {
                used = take_box(lines);
                let body = self.blocks(&mut lines[1..used], Parent::Other);
                admonition.around(line, body).into()
            }
            BlockStart::Tab(tab) => {
                used = take_box(lines);
                let body = self.blocks(&mut lines[1..used], Parent::Other);
                tab.add_to(&mut siblings.blocks, line, body);
                return used;
            }
            BlockStart::Heading { level, text } => {
                let text = line.with_text(text);
                Block::Heading { level, text }
            }
            BlockStart::Rule => Block::Verbatim(vec![line.with_text("***")]),
            BlockStart::Quote => {
                used = take_quote(lines, self.extensions);
                self.quote(&mut lines[..used])
            }
            BlockStart::Footnote { label, text } => {
                used = take_item(lines, text, self.extensions);
                let children = self.blocks(&mut lines[..used], Parent::Other);
                let label = line.with_text(label);
                Block::Footnote { label, children }
            }
            BlockStart::Abbreviation { word, meaning } => {
                self.tree.abbreviations.push((word, meaning));
                return used;
            }
            BlockStart::FootnotesPlace => return used,
            BlockStart::CriticEdge(tag) => Block::Html(vec![line.with_text(tag)]),
            BlockStart::Directive => Block::Verbatim(vec![line]),
            BlockStart::Slashes(start) => return self.slash_block(start, lines, siblings),
            BlockStart::Item(item) => return self.list(item, lines, siblings),
            BlockStart::LinkDefinition => return self.link_definition(lines),
            BlockStart::Definition(text) => return self.definition(text, lines, siblings),
            BlockStart::Html => return html(lines, siblings),
        };
        siblings.blocks.push(block);
        used
    }

    fn unmarked_block(&mut self, lines: &mut [Line<'a>], siblings: &mut Siblings<'a>) -> usize {
        let line = lines[0];
        // Inside HTML, indentation only shows the nesting, and makes no code.
        let may_be_code = matches!(siblings.open_tags.content(), None | Some(Content::Blocks));
        let (block, used) = if may_be_code && line.indentation() >= INDENT {
            let used = take_indented(lines, INDENT);
            let info = line.with_text("");
            let lines = lines[..used].to_vec();
            (Block::Code { info, lines }, used)
        } else if let Some(formula) = self.formula(lines) {
            let used = formula.len();
            (Block::Math(formula), used)
        } else if begins_table(lines) {
            let is_row = |line: &&Line| !line.is_blank() && !self.ends_table(**line);
            let used = 2 + lines[2..].iter().take_while(is_row).count();
            (Block::Verbatim(lines[..used].to_vec()), used)
        } else if let Some(level) = lines.get(1).copied().and_then(underline_level) {
            let text = line.with_text(line.text.trim());
            (Block::Heading { level, text }, 2)
        } else if line.text.trim() == "[TOC]" {
            (Block::Contents(line.number), 1)
        } else {
            return self.paragraph(lines, siblings);
        };
        siblings.blocks.push(block);
        used
    }

    fn ends_table(&self, line: Line) -> bool {
        match BlockStart::read(line, self.extensions) {
            // A zone may hold some of the rows.
            None | Some(BlockStart::Directive) => false,
            Some(_) => true,
        }
    }

    fn paragraph(&mut self, lines: &mut [Line<'a>], siblings: &mut Siblings<'a>) -> usize {
        let mut text: Vec<Line> = Vec::new();
        let mut used = 0;
        while let Some(&line) = lines.get(used) {
            if let Some(previous) = text.last()
                && self.ends_paragraph(*previous, &lines[used..], siblings.parent)
            {
                break;
            }
            if let Some(offset) = siblings.open_tags.find_end_tag(line.text) {
                let (before, end_tag) = line.text.split_at(offset);
                text.push(line.with_text(before));
                lines[used].text = end_tag;
                break;
            }
            text.push(line);
            used += 1;
        }
        siblings.blocks.push(match siblings.open_tags.content() {
            Some(Content::Text) => Block::Text(text),
            _ => Block::Paragraph(text),
        });
        used
    }

    /// Whether `lines` begin something else than more of the paragraph that has `previous`.
    fn ends_paragraph(&self, previous: Line, lines: &[Line], parent: Parent) -> bool {
        let line = lines[0];
        match BlockStart::read(line, self.extensions) {
            // To MkDocs this is text that happens to begin with a dash or a number. After a colon,
            // though, the writer surely meant a list.
            Some(BlockStart::Item(_)) => {
                parent == Parent::Item || previous.text.trim_end().ends_with(':')
            }
            Some(BlockStart::Html) => !begins_comment(&line),
            Some(_) => true,
            None => line.is_blank() || begins_table(lines) || self.formula(lines).is_some(),
        }
    }

    /// The lines of the formula that `lines` begin with, if it is a block of its own.
    fn formula(&self, lines: &[Line<'a>]) -> Option<Vec<Line<'a>>> {
        let first = lines[0].content();
        let has_brackets = self.extensions.has(Extension::Arithmatex);
        let (opening, closing) = if first.starts_with("$$") {
            ("$$", "$$".to_owned())
        } else if has_brackets && first.starts_with("\\[") {
            ("\\[", "\\]".to_owned())
        } else if has_brackets && let Some(rest) = first.strip_prefix("\\begin{") {
            let (environment, _) = rest.split_once('}')?;
            ("", format!("\\end{{{environment}}}"))
        } else {
            return None;
        };

        let mut formula = Vec::new();
        for line in lines.iter().take(MAX_FORMULA_LINES) {
            if line.is_blank() {
                break;
            }
            let skipped = if formula.is_empty() { opening.len() } else { 0 };
            let text = line.content()[skipped..].trim_end();
            let Some((inside, after)) = text.split_once(&closing) else {
                formula.push(line.with_text(text));
                continue;
            };
            // An environment's own commands are part of the formula.
            formula.push(line.with_text(if opening.is_empty() { text } else { inside }));
            return after.is_empty().then_some(formula);
        }
        None
    }

    fn list(
        &mut self,
        first: Item<'a>,
        lines: &mut [Line<'a>],
        siblings: &mut Siblings<'a>,
    ) -> usize {
        let element = match first.number {
            None => Element::new("ul"),
            Some(1) => Element::new("ol"),
            Some(number) => Element::new("ol").with("start", number.to_string()),
        };
        let is_numbered = first.number.is_some();
        let first_line = lines[0].number;
        let mut items = Vec::new();
        let mut is_loose = false;
        let mut text = first.text;
        let mut used = 0;
        loop {
            let rest = &mut lines[used..];
            let count = take_item(rest, text, self.extensions);
            is_loose |= rest[1..count].iter().any(|line| line.is_blank());
            let line = rest[0].number;
            let children = self.blocks(&mut rest[..count], Parent::Item);
            items.push(Container::new(Element::new("li"), line, children));
            used += count;

            let gap = self.gap_before_item(&lines[used..]);
            let next = lines.get(used + gap);
            match next.and_then(|line| BlockStart::read(*line, self.extensions)) {
                Some(BlockStart::Item(item)) if item.number.is_some() == is_numbered => {
                    text = item.text;
                }
                _ => break,
            }
            is_loose |= gap > 0;
            for line in lines[used..used + gap]
                .iter()
                .filter(|line| !line.is_blank())
            {
                self.tree.link_definitions.push(vec![*line]);
            }
            used += gap;
        }

        let mut list = Container::new(element, first_line, Vec::new());
        for mut item in items {
            if !is_loose {
                tighten(&mut item.children);
            }
            list.children.push(item.into());
        }
        siblings.blocks.push(list.into());
        used
    }

    /// How many of `lines` leave nothing on the page, and so do not end a list.
    fn gap_before_item(&self, lines: &[Line]) -> usize {
        let shows_nothing = |line: &&Line| {
            let start = BlockStart::read(**line, self.extensions);
            line.is_blank() || matches!(start, Some(BlockStart::LinkDefinition))
        };
        lines.iter().take_while(shows_nothing).count()
    }

    /// `lines` are all of the quote's, without their marks. GitHub's alerts are quotes too.
    fn quote(&mut self, lines: &mut [Line<'a>]) -> Block<'a> {
        let line = lines[0];
        if let Some(named) = line.content().strip_prefix("[!")
            && let (classes, rest) = split_name(named)
            && let Some(title) = rest.strip_prefix(']')
            && !title.starts_with(['(', '['])
        {
            let admonition = Admonition {
                folding: Folding::Never,
                classes,
                title: Some(title.trim()).filter(|title| !title.is_empty()),
            };
            let body = self.blocks(&mut lines[1..], Parent::Other);
            return admonition.around(line, body).into();
        }
        let children = self.blocks(lines, Parent::Other);
        Container::new(Element::new("blockquote"), line.number, children).into()
    }

    /// The target and the title may each be on a further line.
    fn link_definition(&mut self, lines: &[Line<'a>]) -> usize {
        let mut used = 1;
        let lacks_target = lines[0].text.trim_end().ends_with("]:");
        if lacks_target && lines.get(used).is_some_and(|line| !line.is_blank()) {
            used += 1;
        }
        let is_title = |line: &Line| is_link_title(line.text.trim());
        if lines.get(used).is_some_and(is_title) {
            used += 1;
        }
        self.tree.link_definitions.push(lines[..used].to_vec());
        used
    }

    /// Each line of the paragraph before a definition is a term.
    fn definition(
        &mut self,
        text: &'a str,
        lines: &mut [Line<'a>],
        siblings: &mut Siblings<'a>,
    ) -> usize {
        let line = lines[0];
        let mut list = Container::new(Element::new("dl"), line.number, Vec::new());
        match siblings.blocks.last() {
            Some(Block::Paragraph(terms)) => {
                for term in terms {
                    let term = Container::of_text(Element::new("dt"), *term);
                    list.children.push(term.into());
                }
                siblings.blocks.pop();
            }
            // In MkDocs, a site's hook may replace this comment with the term.
            Some(Block::Html(html)) if html.first().is_some_and(begins_comment) => {
                let comment = Vec::from_iter(siblings.blocks.pop());
                let term = Container::new(Element::new("dt"), line.number, comment);
                list.children.push(term.into());
            }
            Some(_) => {}
            None => return self.paragraph(lines, siblings),
        }

        let used = take_item(lines, text, self.extensions);
        let has_blank_line = lines[1..used].iter().any(|line| line.is_blank());
        let mut children = self.blocks(&mut lines[..used], Parent::Other);
        if !siblings.follows_blank_line && !has_blank_line {
            tighten(&mut children);
        }
        let definition = Container::new(Element::new("dd"), line.number, children);
        list.children.push(definition.into());
        add_to_group(&mut siblings.blocks, list);
        used
    }

    fn slash_block(
        &mut self,
        start: SlashStart<'a>,
        lines: &mut [Line<'a>],
        siblings: &mut Siblings<'a>,
    ) -> usize {
        let line = lines[0];
        let options = Options::read(&lines[1..]);
        let body_start = 1 + options.line_count();
        let (body_end, used) = match start.find_end(&lines[body_start..]) {
            Some(length) => (body_start + length, body_start + length + 1),
            None => {
                let message = "this block is never closed; end it with a line of as many slashes";
                self.report(Code::InvalidDirective, line, message);
                (lines.len(), lines.len())
            }
        };
        let body = self.blocks(&mut lines[body_start..body_end], Parent::Other);
        let blocks = &mut siblings.blocks;
        start.add_to(blocks, line, &options, body, &mut self.captions);
        used
    }
}

fn begins_comment(line: &Line) -> bool {
    line.content().starts_with("<!--")
}

fn html<'a>(lines: &mut [Line<'a>], siblings: &mut Siblings<'a>) -> usize {
    let Cursor { line: last, offset } = siblings.open_tags.read(lines);
    let mut html = lines[..last].to_vec();
    let mut used = last;
    if offset > 0 {
        let line = lines[last];
        let (inside, rest) = line.text.split_at(offset);
        html.push(line.with_text(inside));
        if rest.trim().is_empty() {
            used += 1;
        } else {
            lines[last].text = rest.trim_start();
        }
    }
    siblings.blocks.push(Block::Html(html));
    used
}
