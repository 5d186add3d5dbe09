//! Takes the directives out of Markdown, and leaves markers that the parser carries through in its
//! own events. A marker is the directive's index, between the characters that enclose placeholders.

use super::directive::{Directive, may_hold_directive};
use super::inline_svg::empty_drawings;
use super::lines::{Line, NumberedText, continued_margin, margin_depth, split_margin};
use super::marks::marks_in;
use super::math::{Formula, formulas_in_markdown, formulas_with_mathjax};
use super::mend::mend;
use super::survey::Survey;
use super::tables::{mend_heads, mend_rows};
use super::writer::PageWriter;
use crate::docs::placeholder::{MARK_END, MARK_START, split_at_marks};
use crate::docs::report::Code;

/// How many lines after a zone's edge are searched for a further row of a table.
const MAX_LINES_BEFORE_ROW: usize = 8;

/// The parser's time grows with the depth of quotes and lists times the number of lines, so a line
/// with more marks is refused before it. This leaves room for a row of `>` in a block of code.
const MAX_MARGIN_DEPTH: usize = 1000;

/// Markdown that is ready for the parser, with the directives that its markers stand for.
pub(super) struct Prepared {
    pub markdown: NumberedText,
    directives: Vec<MarkedDirective>,
}

/// A directive that a marker has replaced.
pub(super) struct MarkedDirective {
    pub directive: Directive,
    /// Its line in the source file.
    pub line: u32,
}

impl PageWriter<'_> {
    /// Reports the faults of `text`, which begins on `first_line` of the current file. `None` if
    /// the page is refused.
    pub fn prepare(&mut self, text: &str, first_line: u32) -> Option<Prepared> {
        self.count_marks(marks_in(text));
        if self.is_refused {
            return None;
        }
        let markdown = NumberedText::new(text, first_line);
        self.check_margins(&markdown);
        if self.is_refused {
            return None;
        }
        self.prepare_checked(empty_drawings(markdown))
    }

    /// The same, for lines that have their numbers already.
    pub fn prepare_lines(&mut self, markdown: NumberedText) -> Option<Prepared> {
        self.check_margins(&markdown);
        if self.is_refused {
            return None;
        }
        self.prepare_checked(markdown)
    }

    fn check_margins(&mut self, markdown: &NumberedText) {
        let is_too_deep = |line: &Line| {
            line.text.len() > MAX_MARGIN_DEPTH && margin_depth(line.text) > MAX_MARGIN_DEPTH
        };
        if let Some(line) = markdown.lines().find(is_too_deep) {
            self.file.line = line.number;
            self.refuse_nesting();
        }
    }

    fn prepare_checked(&mut self, markdown: NumberedText) -> Option<Prepared> {
        let markdown = match mend_heads(markdown) {
            Ok(markdown) => markdown,
            Err(fault) => {
                self.file.line = fault.line;
                self.refuse(fault.message);
                return None;
            }
        };
        let mut faults = Vec::new();
        let mut prepared = Prepared::with_directives_marked(markdown);
        prepared.markdown = mend_rows(prepared.markdown, &mut faults);
        for fault in faults {
            self.file.line = fault.line;
            self.report(Code::SurplusCell, fault.message);
        }
        let formulas = if self.page.docset.book.syntax.has_mathjax {
            formulas_with_mathjax(&prepared.markdown.text)
        } else {
            formulas_in_markdown(&prepared.markdown.text)
        };
        Some(prepared.with_formulas_marked(formulas))
    }
}

impl Prepared {
    fn with_directives_marked(markdown: NumberedText) -> Self {
        if !may_hold_directive(&markdown.text) {
            return Self {
                markdown,
                directives: Vec::new(),
            };
        }
        let (mended, survey) = mend(markdown);
        let mut marker = Marker {
            source: &mended.text,
            survey: &survey,
            prepared: Self {
                markdown: NumberedText::with_capacity(mended.text.len()),
                directives: Vec::new(),
            },
            is_zone_around_rows: false,
        };
        for line in mended.lines() {
            marker.mark_line(line);
        }
        marker.prepared
    }

    fn with_formulas_marked(mut self, formulas: Vec<Formula>) -> Self {
        let mut markers = Vec::new();
        for formula in formulas {
            markers.push((formula.range.clone(), self.next_marker()));
            self.directives.push(MarkedDirective {
                line: self.markdown.line_number_at(formula.range.start),
                directive: Directive::Formula(formula),
            });
        }
        self.markdown = self.markdown.with_replacements(&markers);
        self
    }

    /// The marker of the directive that is added next.
    fn next_marker(&self) -> String {
        format!("{MARK_START}{}{MARK_END}", self.directives.len())
    }

    /// The directive that a line of HTML stands for, if that is the marker of a block.
    pub fn block_directive(&self, html: &str) -> Option<&Directive> {
        let marker = html.trim().strip_prefix("<!--")?.strip_suffix("-->")?;
        Some(&self.directive(marker)?.directive)
    }

    /// The directive that `text` stands for, if it is one marker and nothing else.
    pub fn directive(&self, text: &str) -> Option<&MarkedDirective> {
        let index = text.strip_prefix(MARK_START)?.strip_suffix(MARK_END)?;
        self.directive_at(index)
    }

    /// Yields the directive of each marker in `text`, with the text that follows it. The text
    /// before the first marker comes with `None`.
    pub fn split<'a>(
        &'a self,
        text: &'a str,
    ) -> impl Iterator<Item = (Option<&'a MarkedDirective>, &'a str)> {
        split_at_marks(text).map(|(index, after)| {
            let directive = index.and_then(|index| self.directive_at(index));
            (directive, after)
        })
    }

    fn directive_at(&self, index: &str) -> Option<&MarkedDirective> {
        let index: usize = index.parse().ok()?;
        self.directives.get(index)
    }
}

/// How a marker is written, so that the parser hands it back at the right place.
enum MarkerForm {
    /// As a table's row. A block would end the table that a zone has some rows of.
    TableRow,
    /// As an HTML comment on a line of its own, which is a block to the parser.
    Block,
    /// As it is, within a paragraph's text.
    Inline,
}

/// Copies a text line by line, with a marker in place of each directive.
struct Marker<'a> {
    source: &'a str,
    survey: &'a Survey,
    prepared: Prepared,
    /// The last zone began as a table's row, so it must end as one.
    is_zone_around_rows: bool,
}

impl<'a> Marker<'a> {
    fn mark_line(&mut self, line: Line) {
        let Line { text, number, .. } = line;
        if !may_hold_directive(text) {
            self.prepared.markdown.push(text, number);
            return;
        }
        let (margin, _) = split_margin(text);
        // What stands for `text[..copied]`.
        let mut marked = String::new();
        let mut copied = 0;

        for (start, _) in text.match_indices(['[', ':', '<']) {
            let is_escaped = text[..start].ends_with('\\');
            if start < copied || is_escaped || self.survey.is_literal(line.offset + start) {
                continue;
            }
            let Some((directive, end)) = Directive::read_at(text, start) else {
                continue;
            };
            let rest = text[end..].trim_start();
            let form = if start == margin.len() {
                self.form_at_line_start(&directive, line, start, rest)
            } else if !directive.is_block_only() || directive.is_zone_edge() {
                MarkerForm::Inline
            } else {
                continue;
            };

            let marker = self.prepared.next_marker();
            match form {
                MarkerForm::TableRow => {
                    self.is_zone_around_rows = matches!(directive, Directive::ZoneStart(_));
                    marked = format!("{margin}|{marker}|");
                    copied = text.len();
                }
                MarkerForm::Block => {
                    let margin = match directive {
                        Directive::ZoneStart(_) => self.quote_around(line).unwrap_or(margin),
                        _ => margin,
                    };
                    marked = format!("{}<!--{marker}-->", margin.replace('\u{a0}', " "));
                    if !rest.is_empty() {
                        self.prepared.markdown.push(&marked, number);
                        marked = continued_margin(margin);
                    }
                    copied = text.len() - rest.len();
                }
                MarkerForm::Inline => {
                    marked.extend([&text[copied..start], &marker]);
                    copied = end;
                }
            }
            self.prepared.directives.push(MarkedDirective {
                directive,
                line: number,
            });
        }
        self.prepared
            .markdown
            .push_parts(&[&marked, &text[copied..]], number);
    }

    /// The margin of the quote that goes on after `line`, if its writer left the `>` off that.
    fn quote_around(&self, line: Line) -> Option<&'a str> {
        let previous = self.source[..line.offset].lines().next_back()?;
        let next = self.source[line.offset..].lines().nth(1)?;
        let is_quoted = |text: &str| text.trim_start().starts_with('>');
        if is_quoted(line.text) || !is_quoted(previous) || !is_quoted(next) {
            return None;
        }
        let content = next.trim_start().trim_start_matches('>');
        let begins_callout = content.trim_start().starts_with("[!");
        (!begins_callout).then_some(&next[..next.len() - content.len()])
    }

    /// For a directive that has only the margin before it, up to `start`, and `rest` after it.
    fn form_at_line_start(
        &self,
        directive: &Directive,
        line: Line,
        start: usize,
        rest: &str,
    ) -> MarkerForm {
        let is_alone = rest.is_empty();
        if is_alone
            && directive.is_zone_edge()
            && self.survey.is_in_table(line.offset + start)
            && (self.is_zone_around_rows || table_goes_on(&self.source[line.offset..]))
        {
            MarkerForm::TableRow
        } else if directive.is_block_only() || (is_alone && !directive.is_inline_only()) {
            MarkerForm::Block
        } else {
            MarkerForm::Inline
        }
    }
}

/// Whether the directives that `text` begins with are followed by a table's row, and that is not
/// the head of a new table.
fn table_goes_on(text: &str) -> bool {
    let lines = text.lines().take(MAX_LINES_BEFORE_ROW);
    let contents = lines.map(|line| {
        let (_, content) = split_margin(line);
        content.trim()
    });
    let mut after_directives = contents.skip_while(|content| content.starts_with(":::"));
    let is_row = after_directives
        .next()
        .is_some_and(|content| content.contains('|'));
    let is_head = after_directives.next().is_some_and(is_rule_under_head);
    is_row && !is_head
}

fn is_rule_under_head(line: &str) -> bool {
    line.contains('-') && line.chars().all(|c| "|-: \t".contains(c))
}
