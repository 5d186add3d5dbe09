//! The HTML for each element of GitHub's Markdown.

use super::body::Opener;
use super::directive::{Directive, after_word};
use super::footnotes::Footnotes;
use super::prepare::Prepared;
use super::writer::PageWriter;
use pulldown_cmark::{Alignment, Event, LinkType, Tag, TagEnd};
use std::ops::Range;

/// The parser's events, each with its place in the prepared text.
pub(super) type Events<'a> = [(Event<'a>, Range<usize>)];

/// How much of an element was written when its start was met.
#[derive(PartialEq)]
pub(super) enum Written {
    StartTag,
    /// The caller skips its content and its end.
    WholeElement,
}

/// What the elements around an event mean for it.
#[derive(Default)]
pub(super) struct OpenElements {
    /// Those of the current table's columns.
    alignments: Vec<Alignment>,
    next_column: usize,
    is_in_table_head: bool,
    link_depth: usize,
    pub footnotes: Footnotes,
}

impl OpenElements {
    pub fn is_in_link(&self) -> bool {
        self.link_depth > 0
    }
}

/// The events inside the element that the first of `events` starts.
pub(super) fn inside<'a, 'b>(events: &'a Events<'b>) -> &'a Events<'b> {
    let content = events.get(1..).unwrap_or_default();
    let mut depth = 0;
    for (index, (event, _)) in content.iter().enumerate() {
        match event {
            Event::Start(_) => depth += 1,
            Event::End(_) if depth == 0 => return &content[..index],
            Event::End(_) => depth -= 1,
            _ => {}
        }
    }
    content
}

/// The text of a comment, if `html` is one comment and nothing else.
pub(super) fn comment_text(html: &str) -> Option<&str> {
    let text = html.trim().strip_prefix("<!--")?.strip_suffix("-->")?;
    if text.contains("-->") {
        None
    } else {
        Some(text)
    }
}

impl PageWriter<'_> {
    /// `events` begin with the start of `tag`.
    pub fn start_element(
        &mut self,
        tag: &Tag,
        events: &Events,
        source: &Prepared,
        open: &mut OpenElements,
    ) -> Written {
        match tag {
            Tag::CodeBlock(kind) => {
                self.markdown_code_block(kind, &plain_text(inside(events), source));
                return Written::WholeElement;
            }
            Tag::Image {
                dest_url, title, ..
            } => {
                let alt = plain_text(inside(events), source);
                self.image_or_player(dest_url, &alt, &[("title", title)]);
                return Written::WholeElement;
            }
            Tag::Link {
                link_type,
                dest_url,
                title,
                ..
            } => {
                let has_own_text =
                    || *link_type != LinkType::Autolink && !inside(events).is_empty();
                if after_word(dest_url, "xref:").is_some() && !has_own_text() {
                    self.xref(dest_url);
                    return Written::WholeElement;
                }
                let (_, range) = &events[0];
                let target = meant_target(dest_url, &source.markdown.text[range.clone()]);
                if *link_type == LinkType::Email {
                    self.open_link(&format!("mailto:{target}"), title);
                } else {
                    self.open_link(target, title);
                }
                open.link_depth += 1;
            }
            Tag::Table(alignments) => {
                open.alignments.clone_from(alignments);
                self.open("<div class=\"table\"><table>\n", "</table></div>\n");
            }
            Tag::TableHead => {
                open.next_column = 0;
                open.is_in_table_head = true;
                self.open("<thead><tr>", "</tr></thead>\n");
            }
            Tag::TableRow => {
                open.next_column = 0;
                open.is_in_table_head = false;
                self.open("<tr>", "</tr>\n");
            }
            Tag::TableCell => self.open_cell(open),
            Tag::BlockQuote(_)
                if directive_of(&events[1..], source).is_some_and(Directive::is_callout) =>
            {
                self.open_without_tags()
            }
            Tag::BlockQuote(_) => self.open("<blockquote>\n", "</blockquote>\n"),
            Tag::List(None) => self.open("<ul>\n", "</ul>\n"),
            Tag::List(Some(1)) => self.open("<ol>\n", "</ol>\n"),
            Tag::List(Some(first)) => self.open(&format!("<ol start=\"{first}\">\n"), "</ol>\n"),
            Tag::Item => self.open("<li>", "</li>\n"),
            Tag::DefinitionList => self.open("<dl>\n", "</dl>\n"),
            Tag::DefinitionListTitle => self.open_term(&plain_text(inside(events), source)),
            Tag::DefinitionListDefinition => self.open("<dd>", "</dd>\n"),
            Tag::Paragraph => self.open("<p>", "</p>\n"),
            Tag::Emphasis => self.open("<em>", "</em>"),
            Tag::Strong => self.open("<strong>", "</strong>"),
            Tag::Strikethrough => self.open("<del>", "</del>"),
            // The rest come only with options that we do not give the parser.
            _ => self.open_without_tags(),
        }
        Written::StartTag
    }

    pub fn end_element(&mut self, tag: TagEnd, open: &mut OpenElements) {
        match tag {
            TagEnd::Link => open.link_depth = open.link_depth.saturating_sub(1),
            // An inline script that is never closed must not take the rest of the page with it.
            TagEnd::Paragraph | TagEnd::Item | TagEnd::TableCell => self.skipped_element = None,
            _ => {}
        }
        self.close();
    }

    /// Writes an event that is a whole element, such as a line break.
    pub fn childless_element(&mut self, event: &Event, open: &mut OpenElements) {
        match event {
            Event::Code(code) => {
                self.body.raw("<code>");
                self.text(code);
                self.body.raw("</code>");
            }
            Event::FootnoteReference(label) => self.footnote_reference(label, &mut open.footnotes),
            // In a group of tabs, a rule means the group's end.
            Event::Rule if self.body.is_directly_in(Opener::TabGroup) => {
                self.body.close(Opener::TabGroup);
            }
            Event::Rule => self.body.raw("<hr>\n"),
            Event::SoftBreak => self.body.raw("\n"),
            Event::HardBreak => self.body.raw("<br>\n"),
            Event::TaskListMarker(is_checked) => {
                self.body
                    .raw("<input type=\"checkbox\" aria-label=\"Done\" disabled");
                self.body.raw(if *is_checked { " checked> " } else { "> " });
            }
            Event::Text(text) | Event::InlineMath(text) | Event::DisplayMath(text) => {
                self.text(text);
            }
            Event::Start(_) | Event::End(_) | Event::Html(_) | Event::InlineHtml(_) => {}
        }
    }

    fn open_cell(&mut self, open: &mut OpenElements) {
        if open.is_in_table_head {
            self.open("<th", "</th>");
        } else {
            self.open("<td", "</td>");
        }
        match open.alignments.get(open.next_column) {
            Some(Alignment::Center) => self.body.attribute("align", "center"),
            Some(Alignment::Right) => self.body.attribute("align", "right"),
            _ => {}
        }
        self.body.raw(">");
        open.next_column += 1;
    }

    /// Ends the tab before this one. The first tab begins a group. `target` is its id, and may go
    /// on with a slash and the id that must be chosen in another group.
    pub fn open_tab(&mut self, target: &str, title: &str) {
        let mut follows_tab = false;
        if self.body.is_directly_in(Opener::Tab) {
            follows_tab = self.body.close(Opener::Tab);
        }
        if !follows_tab {
            self.body
                .open(Opener::TabGroup, "<div class=\"tabs\">\n", "</div>\n");
        }
        let (id, condition) = target.split_once('/').unwrap_or((target, ""));
        let condition = condition.trim_matches('/');
        self.body
            .open(Opener::Tab, "<section class=\"tab\"", "</section>\n");
        self.body.attribute_even_if_empty("data-tab", id);
        self.body.attribute("data-condition", condition);
        self.body.raw("><p class=\"tab-title\"");
        // Without scripts and in print, the style shows this after the title.
        self.body.attribute("data-for", condition);
        self.body.raw(">");
        self.body.text(title.trim());
        self.body.raw("</p>\n");
    }
}

/// The words of some events, without their markup.
pub(super) fn plain_text(events: &Events, source: &Prepared) -> String {
    let mut plain = String::new();
    for (event, _) in events {
        match event {
            Event::Text(text) | Event::Code(text) => {
                for (marked, after) in source.split(text) {
                    plain.push_str(marked.map_or("", |marked| marked.directive.words()));
                    plain.push_str(after);
                }
            }
            Event::SoftBreak | Event::HardBreak => plain.push(' '),
            _ => {}
        }
    }
    plain
}

/// A heading that is a link to `#tab/ID` begins a tab.
pub(super) fn tab_target(heading_content: &Events) -> Option<String> {
    let (Event::Start(Tag::Link { dest_url, .. }), _) = heading_content.first()? else {
        return None;
    };
    let target = dest_url.to_lowercase();
    target.strip_prefix("#tab/").map(str::to_owned)
}

/// The directive that `events` begin with, if that is a block of its own.
pub(super) fn directive_of<'a>(events: &Events, source: &'a Prepared) -> Option<&'a Directive> {
    let [(Event::Start(Tag::HtmlBlock), _), lines @ ..] = events else {
        return None;
    };
    // The block's indentation is an event of its own.
    lines.iter().take(2).find_map(|(event, _)| match event {
        Event::Html(html) => source.block_directive(html),
        _ => None,
    })
}

/// In `..\.\a` or `a\_b\c.md`, Markdown takes a backslash before punctuation for an escape. If the
/// target is evidently a Windows path, this returns it as `written_link` has it.
fn meant_target<'a>(parsed_target: &'a str, written_link: &'a str) -> &'a str {
    let Some((_, written)) = written_link
        .strip_suffix(')')
        .and_then(|link| link.rsplit_once("]("))
    else {
        return parsed_target;
    };
    let written = written.trim();
    let is_windows_path = written.contains('\\')
        && !written.contains(['/', ' '])
        && (parsed_target.contains('\\') || written.starts_with('.'));
    if is_windows_path {
        written
    } else {
        parsed_target
    }
}
