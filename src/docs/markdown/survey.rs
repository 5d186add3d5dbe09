//! Asks the Markdown parser which parts of a text are code, comments, HTML and tables.

use pulldown_cmark::{Event, Options, Parser, Tag};
use std::ops::Range;

/// GitHub's extensions to CommonMark.
pub(super) const PARSER_OPTIONS: Options = Options::ENABLE_TABLES
    .union(Options::ENABLE_FOOTNOTES)
    .union(Options::ENABLE_STRIKETHROUGH)
    .union(Options::ENABLE_TASKLISTS);

/// How the parts of an HTML block begin and end in which a directive is only text.
const LITERAL_HTML: [(&str, &str); 3] = [("<!--", "-->"), ("<pre", "</pre>"), ("<code", "</code>")];

/// The places in a text that change what a directive means. Each list of ranges is in order.
#[derive(Default)]
pub(super) struct Survey {
    /// Code and comments.
    literal: Vec<Range<usize>>,
    code_blocks: Vec<Range<usize>>,
    html_blocks: Vec<Range<usize>>,
    tables: Vec<Range<usize>>,
}

impl Survey {
    pub fn of(text: &str) -> Self {
        let mut survey = Self::default();
        for (event, range) in Parser::new_ext(text, PARSER_OPTIONS).into_offset_iter() {
            match event {
                Event::Start(Tag::CodeBlock(_)) => {
                    survey.code_blocks.push(range.clone());
                    survey.literal.push(range);
                }
                Event::Code(_) => survey.literal.push(range),
                Event::InlineHtml(html) if html.starts_with("<!--") => survey.literal.push(range),
                Event::Start(Tag::Table(_)) => survey.tables.push(range),
                Event::Start(Tag::HtmlBlock) => survey.add_html_block(text, range),
                _ => {}
            }
        }
        survey
    }

    fn add_html_block(&mut self, text: &str, block: Range<usize>) {
        let mut searched = block.start;
        while let Some(distance) = text[searched..block.end].find('<') {
            let start = searched + distance;
            let begins_here = |(opening, _): &(&str, &str)| text[start..].starts_with(opening);
            let Some((_, closing)) = LITERAL_HTML.into_iter().find(begins_here) else {
                searched = start + 1;
                continue;
            };
            searched = match text[start..block.end].find(closing) {
                Some(distance) => start + distance + closing.len(),
                None => block.end,
            };
            self.literal.push(start..searched);
        }
        self.html_blocks.push(block);
    }

    /// Whether the offset is in code or in a comment, where a directive is only text.
    pub fn is_literal(&self, offset: usize) -> bool {
        any_holds(&self.literal, offset)
    }

    pub fn is_in_code_block(&self, offset: usize) -> bool {
        any_holds(&self.code_blocks, offset)
    }

    pub fn is_in_html_block(&self, offset: usize) -> bool {
        any_holds(&self.html_blocks, offset)
    }

    pub fn is_in_table(&self, offset: usize) -> bool {
        any_holds(&self.tables, offset)
    }
}

fn any_holds(ranges: &[Range<usize>], offset: usize) -> bool {
    let passed = ranges.partition_point(|range| range.end <= offset);
    ranges
        .get(passed)
        .is_some_and(|range| range.start <= offset)
}
