//! The Markdown for what stands within a line.

use super::escape::{destination, fence_for, push_space, push_text, text_on_one_line};
use super::math::formula;
use crate::crawlers::links::Links;
use crate::crawlers::tree::{Element, Node, is_block};

/// The Markdown for `nodes`. A newline in it stands for a line break, or for the edge of a block.
pub(super) fn text_of(nodes: &[Node], links: &Links) -> String {
    let mut writer = InlineWriter {
        links,
        out: String::new(),
    };
    writer.nodes(nodes);
    writer.out
}

/// The lines of [`text_of`] that have anything on them, with `separator` between them.
pub(super) fn joined_lines(nodes: &[Node], links: &Links, separator: &str) -> String {
    lines_of(&text_of(nodes, links)).join(separator)
}

pub(super) fn lines_of(text: &str) -> Vec<&str> {
    let lines = text.lines().map(str::trim);
    lines.filter(|line| !line.is_empty()).collect()
}

/// A link to what `element` leads to or plays; empty if that is nothing.
pub(super) fn target_of(element: &Element, links: &Links) -> String {
    let Some(href) = element.attribute("href").or(source_of(element)) else {
        return String::new();
    };
    let url = links.url_for(href);
    format!("[{}]({})", text_on_one_line(&url), destination(&url))
}

fn source_of(media: &Element) -> Option<&str> {
    let first_source = || media.find_named("source")?.attribute("src");
    media.attribute("src").or_else(first_source)
}

/// What a footnote is called in Markdown, from the id of its text.
pub(super) fn footnote_label(id: &str) -> String {
    let name = id.strip_prefix("fn-").unwrap_or(id);
    let name = name.replace(|c: char| !c.is_alphanumeric(), "-");
    format!("[^{name}]")
}

struct InlineWriter<'a> {
    links: &'a Links<'a>,
    out: String,
}

impl InlineWriter<'_> {
    fn nodes(&mut self, nodes: &[Node]) {
        for (index, node) in nodes.iter().enumerate() {
            match node {
                Node::Text(text) => push_text(&mut self.out, text),
                Node::Element(element) if element.is_left_out() => {}
                Node::Element(element) => self.element(element, nodes.get(index + 1)),
            }
        }
    }

    fn element(&mut self, element: &Element, next: Option<&Node>) {
        match &*element.name {
            "br" => self.out.push('\n'),
            "code" | "kbd" | "samp" | "tt" => self.code(&element.text()),
            "pre" => self.lines_of_code(&element.text()),
            "em" | "i" => self.emphasis(element, "*", next),
            "strong" | "b" => self.emphasis(element, "**", next),
            "del" | "s" | "strike" => self.emphasis(element, "~~", next),
            "sup" if element.has_class("footnote-reference") => self.footnote_reference(element),
            "sub" | "sup" => self.as_html(element),
            "a" if element.has_class("footnote-back") => {}
            "a" => self.link(element),
            "img" => self.image(element),
            "audio" | "video" | "iframe" => self.media(element),
            "svg" => push_text(&mut self.out, element.attribute("aria-label").unwrap_or("")),
            "math" => self.out += &formula(element),
            "input" if element.attribute("type") == Some("checkbox") => {
                let is_checked = element.attribute("checked").is_some();
                self.out.push_str(if is_checked { "[x] " } else { "[ ] " });
            }
            name if is_block(name) => {
                self.out.push_str(if name == "li" { "\n- " } else { "\n" });
                self.nodes(&element.children);
                self.out.push('\n');
            }
            _ => self.nodes(&element.children),
        }
    }

    fn code(&mut self, code: &str) {
        if code.is_empty() {
            return;
        }
        let code = code.replace(['\n', '\r'], " ");
        let fence = fence_for(&code, 1);
        // The fences of two spans must not run together.
        if self.out.ends_with('`') {
            self.out.push(' ');
        }
        let needs_padding = code.starts_with('`') || code.ends_with('`');
        let padding = if needs_padding { " " } else { "" };
        self.out += &format!("{fence}{padding}{code}{padding}{fence}");
    }

    fn lines_of_code(&mut self, code: &str) {
        for line in code.lines() {
            self.out.push('\n');
            self.code(line);
        }
        self.out.push('\n');
    }

    fn emphasis(&mut self, element: &Element, marker: &str, next: Option<&Node>) {
        let content = text_of(&element.children, self.links);
        let words = content.trim();
        // Markdown takes no marker that has punctuation on its inner side and a letter outside.
        let is_punctuation = |c: char| !c.is_alphanumeric() && !c.is_whitespace();
        let word_follows =
            matches!(next, Some(Node::Text(text)) if text.starts_with(char::is_alphanumeric));
        let cannot_open =
            content.starts_with(is_punctuation) && self.out.ends_with(char::is_alphanumeric);
        let cannot_close = content.ends_with(is_punctuation) && word_follows;

        let name = &element.name;
        let marked = if words.is_empty() {
            String::new()
        } else if cannot_open || cannot_close || self.out.ends_with(marker) {
            format!("<{name}>{words}</{name}>")
        } else {
            format!("{marker}{words}{marker}")
        };
        self.push_with_spaces_of(&content, &marked);
    }

    /// Writes `marked`, with the white space that `content` has at its ends around it.
    fn push_with_spaces_of(&mut self, content: &str, marked: &str) {
        if content.starts_with(char::is_whitespace) {
            push_space(&mut self.out);
        }
        self.out.push_str(marked);
        if content.ends_with(char::is_whitespace) {
            push_space(&mut self.out);
        }
    }

    fn as_html(&mut self, element: &Element) {
        let name = &element.name;
        let content = text_of(&element.children, self.links);
        self.out += &format!("<{name}>{content}</{name}>");
    }

    fn footnote_reference(&mut self, element: &Element) {
        let href = element.find_named("a").and_then(|a| a.attribute("href"));
        match href.and_then(|href| href.strip_prefix('#')) {
            Some(id) => {
                let id = percent_encoding::percent_decode_str(id).decode_utf8_lossy();
                self.out += &footnote_label(&id);
            }
            None => self.as_html(element),
        }
    }

    fn link(&mut self, element: &Element) {
        let Some(href) = element.attribute("href") else {
            self.nodes(&element.children);
            return;
        };
        let content = text_of(&element.children, self.links);
        let mut label = lines_of(&content).join(" ");
        if label.is_empty() {
            let name = element
                .attribute("aria-label")
                .or(element.attribute("title"));
            push_text(&mut label, name.unwrap_or_default());
        }
        if label.is_empty() {
            return;
        }
        // An exclamation mark would make an image of the link.
        if self.out.ends_with('!') {
            self.out.insert(self.out.len() - 1, '\\');
        }
        let url = destination(&self.links.url_for(href));
        self.push_with_spaces_of(&content, &format!("[{label}]({url})"));
    }

    fn image(&mut self, element: &Element) {
        let alt = element.attribute("alt").unwrap_or_default();
        match element.attribute("src") {
            // The bytes of an image are no use to a reader of text.
            Some(source) if !source.starts_with("data:") => {
                self.out.push('!');
                self.link_to(source, alt);
            }
            _ => push_text(&mut self.out, alt),
        }
    }

    fn media(&mut self, element: &Element) {
        let Some(source) = source_of(element) else {
            self.nodes(&element.children);
            return;
        };
        let kind = match &*element.name {
            "audio" => "Audio",
            "video" => "Video",
            _ => "Embedded page",
        };
        let name = element
            .attribute("aria-label")
            .or(element.attribute("title"));
        self.link_to(source, name.unwrap_or(kind));
    }

    fn link_to(&mut self, href: &str, label: &str) {
        self.out.push('[');
        push_text(&mut self.out, label);
        self.out += &format!("]({})", destination(&self.links.url_for(href)));
    }
}
