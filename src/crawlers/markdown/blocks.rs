//! The Markdown for paragraphs, lists, code and all other blocks.

use super::code::{fenced, fits_after_fence, in_fences};
use super::escape::{guard_line_start, text_on_one_line};
use super::inline::{self, footnote_label, joined_lines, lines_of};
use super::table::table;
use crate::crawlers::links::Links;
use crate::crawlers::tree::{Element, Node};

/// The classes of the alerts that GitHub has a syntax for, and its names for them.
const ALERTS: [(&str, &str); 6] = [
    ("note", "NOTE"),
    ("tip", "TIP"),
    ("important", "IMPORTANT"),
    ("warning", "WARNING"),
    ("caution", "CAUTION"),
    ("danger", "CAUTION"),
];

/// The Markdown for all that is in `element`, without a final newline.
pub(super) fn content_of(element: &Element, links: &Links) -> String {
    let mut writer = BlockWriter::new(links);
    writer.nodes(&element.children);
    writer.out
}

struct BlockWriter<'a> {
    links: &'a Links<'a>,
    out: String,
    /// The next block needs no blank line before it.
    is_tight: bool,
}

impl<'a> BlockWriter<'a> {
    fn new(links: &'a Links<'a>) -> Self {
        Self {
            links,
            out: String::new(),
            is_tight: false,
        }
    }

    fn push(&mut self, block: &str) {
        if block.is_empty() {
            return;
        }
        if !self.out.is_empty() {
            self.out.push_str(if self.is_tight { "\n" } else { "\n\n" });
        }
        self.is_tight = false;
        self.out.push_str(block);
    }

    /// Each stretch between two blocks is a paragraph.
    fn nodes(&mut self, nodes: &[Node]) {
        let mut stretch_start = 0;
        for (index, node) in nodes.iter().enumerate() {
            if let Node::Element(element) = node
                && element.holds_block
                && !element.is_left_out()
            {
                let follows_text = self.paragraph(&nodes[stretch_start..index]);
                // Text that is in no `<p>` and has a list after it is an item of a tight list.
                let is_list = matches!(&*element.name, "ul" | "ol");
                self.is_tight |= follows_text && is_list && element.attribute("start").is_none();
                self.element(element);
                stretch_start = index + 1;
            }
        }
        self.paragraph(&nodes[stretch_start..]);
    }

    /// Returns whether there was anything to write.
    fn paragraph(&mut self, nodes: &[Node]) -> bool {
        let text = inline::text_of(nodes, self.links);
        let lines: Vec<_> = lines_of(&text).into_iter().map(guard_line_start).collect();
        self.push(&lines.join("\\\n"));
        !lines.is_empty()
    }

    fn element(&mut self, element: &Element) {
        match &*element.name {
            "h1" | "h2" | "h3" | "h4" | "h5" | "h6" => self.heading(element),
            "hr" => self.push("---"),
            "pre" => self.push(&fenced(element, "")),
            "ul" | "ol" => self.list(element),
            "table" => self.table(element),
            "blockquote" => self.quote(&content_of(element, self.links)),
            "summary" | "dt" => self.title(element),
            "a" | "audio" | "video" | "svg" | "math" => self.inline_around_blocks(element),
            _ if element.has_class("alert") => self.alert(element),
            _ if element.has_class("footnote") => self.footnote(element),
            _ if element.has_class("titled-code") => self.titled_code(element),
            "figure" if element.has_class("diagram") => self.diagram(element),
            _ if element.has_class("alert-title") => self.title(element),
            _ if element.has_class("tab-title") => self.tab_title(element),
            _ if element.attribute("data-pivot").is_some() => self.pivot(element),
            _ => self.nodes(&element.children),
        }
    }

    fn one_line(&self, element: &Element) -> String {
        joined_lines(&element.children, self.links, " ")
    }

    fn heading(&mut self, element: &Element) {
        let level = element.name[1..].parse().unwrap_or(1);
        let mut text = self.one_line(element);
        if text.is_empty() {
            return;
        }
        // Markdown takes these for the heading's end.
        if text.ends_with(" #") {
            text.insert(text.len() - 1, '\\');
        }
        self.push(&format!("{} {text}", "#".repeat(level)));
    }

    fn title(&mut self, element: &Element) {
        self.bold_line(&self.one_line(element));
    }

    fn bold_line(&mut self, markdown: &str) {
        if markdown.contains("**") {
            self.push(&guard_line_start(markdown));
        } else if !markdown.is_empty() {
            self.push(&format!("**{markdown}**"));
        }
    }

    /// Tabs of one name differ in the choice in another group that they go with.
    fn tab_title(&mut self, element: &Element) {
        let mut title = self.one_line(element);
        if let Some(choice) = element.attribute("data-for") {
            title += &format!(" ({})", text_on_one_line(choice));
        }
        self.bold_line(&title);
    }

    /// A reader sees only the zones of one pivot. Here are all, so each says whom it is for.
    fn pivot(&mut self, zone: &Element) {
        let ids = zone.attribute("data-pivot").unwrap_or_default();
        let mut titles = zone.attribute("data-titles").unwrap_or_default().lines();
        let mut names = Vec::new();
        for id in ids.split(',').filter(|id| !id.is_empty()) {
            let title = titles.next().filter(|title| !title.is_empty());
            names.push(text_on_one_line(title.unwrap_or(id)));
        }
        if names.is_empty() {
            self.nodes(&zone.children);
            return;
        }
        let names = names.join(", ");
        self.bold_line(&format!("For {names}:"));
        self.nodes(&zone.children);
        self.push(&format!("*End of the part for {names}.*"));
    }

    fn titled_code(&mut self, figure: &Element) {
        let title = figure.find_named("figcaption").map(Element::text);
        match (title, figure.find_named("pre")) {
            (Some(title), Some(pre)) if fits_after_fence(&title) => self.push(&fenced(pre, &title)),
            _ => self.nodes(&figure.children),
        }
    }

    /// The page has a diagram's source in a fold below the drawing. Only the source is of use here.
    fn diagram(&mut self, figure: &Element) {
        let Some(source) = figure.find_named("pre") else {
            self.nodes(&figure.children);
            return;
        };
        if let Some(caption) = figure.find_named("figcaption") {
            self.title(caption);
        }
        self.push(&in_fences("mermaid", source));
    }

    fn list(&mut self, list: &Element) {
        let start = list.attribute("start").and_then(|start| start.parse().ok());
        let first_number: u32 = start.unwrap_or(1);
        let is_loose = list.elements().any(has_paragraph);
        for (number, item) in (u64::from(first_number)..).zip(list.elements()) {
            if item.has_class("footnote") {
                self.footnote(item);
                continue;
            }
            let marker = match &*list.name {
                "ol" => format!("{number}. "),
                _ => "- ".into(),
            };
            let content = content_of(item, self.links);
            self.push(&hang(&marker, &content, &" ".repeat(marker.len())));
            self.is_tight = !is_loose;
        }
        self.is_tight = false;
    }

    fn table(&mut self, element: &Element) {
        for caption in element.elements().filter(|child| child.name == "caption") {
            self.title(caption);
        }
        if let Some(markdown) = table(element, self.links) {
            self.push(&markdown);
        }
    }

    fn quote(&mut self, content: &str) {
        if !content.is_empty() {
            self.push(&hang("> ", content, "> "));
        }
    }

    fn alert(&mut self, element: &Element) {
        let content = content_of(element, self.links);
        let Some((_, kind)) = ALERTS.iter().find(|(class, _)| element.has_class(class)) else {
            self.quote(&content);
            return;
        };
        let (first, rest) = content.split_once("\n\n").unwrap_or((&content, ""));
        let repeats_kind = first.eq_ignore_ascii_case(&format!("**{kind}**"));
        let body = if repeats_kind { rest } else { &content };
        self.quote(format!("[!{kind}]\n{body}").trim_end());
    }

    fn footnote(&mut self, element: &Element) {
        let Some(id) = element.attribute("id") else {
            self.nodes(&element.children);
            return;
        };
        // The label takes the place of the number that the page shows.
        let text = match element.children.as_slice() {
            [Node::Element(number), rest @ ..] if number.name == "sup" => rest,
            all => all,
        };
        let mut writer = Self::new(self.links);
        writer.nodes(text);
        let label = format!("{}: ", footnote_label(id));
        self.push(&hang(&label, &writer.out, "    "));
    }

    /// A link around blocks, as on a card, is written as its blocks and then its target.
    fn inline_around_blocks(&mut self, element: &Element) {
        if element.name != "svg" {
            self.nodes(&element.children);
        }
        self.push(&inline::target_of(element, self.links));
    }
}

fn has_paragraph(item: &Element) -> bool {
    item.elements().any(|child| child.name == "p")
}

/// Puts `marker` before the first line of `content`, and `indent` before the others.
fn hang(marker: &str, content: &str, indent: &str) -> String {
    let mut out = String::with_capacity(content.len() + marker.len());
    for (index, line) in content.split('\n').enumerate() {
        let prefix = if index == 0 { marker } else { indent };
        if index > 0 {
            out.push('\n');
        }
        out.push_str(if line.is_empty() {
            prefix.trim_end()
        } else {
            prefix
        });
        out.push_str(line);
    }
    out
}
