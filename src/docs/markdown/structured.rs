//! Pages that are written in YAML: `YamlMime:Hub`, `Landing` and `FAQ`.

use super::events::Placement;
use super::writer::PageWriter;
use crate::config::{Document, Node};
use crate::docs::access_marks::AccessMark;
use crate::docs::parsed_page::Layout;
use crate::docs::report::Code;
use crate::error::Result;

/// In the order in which a hub shows them.
const HUB_SECTIONS: [&str; 5] = [
    "highlightedContent",
    "productDirectory",
    "conceptualContent",
    "tools",
    "additionalContent",
];

impl PageWriter<'_> {
    /// Leaves the page without a layout if the YAML is no page.
    pub fn yaml_page(&mut self, text: &str) -> Result<()> {
        let layout = match yaml_mime(text).as_deref() {
            Some("hub") => Layout::Hub,
            Some("landing") => Layout::Landing,
            Some("faq") => Layout::Faq,
            Some("toc" | "xrefmap" | "zonepivotgroups") | None => return Ok(()),
            Some(other) => {
                let message = format!(
                    "YamlMime:{other} makes no page; use Hub, Landing or FAQ, or exclude the file"
                );
                self.report(Code::InvalidDirective, message);
                return Ok(());
            }
        };
        let path = self.page.path.as_str();
        let document = match Document::from_yaml(text, path, self.plan.build.limits) {
            Ok(document) => document,
            Err(error) => {
                self.report_error(Code::InvalidPage, error);
                return Ok(());
            }
        };
        let root = document.root();
        self.parsed.layout = Some(layout);
        self.parsed
            .access_marks
            .extend(AccessMark::in_members(root));
        if let Some(metadata) = root.get("metadata") {
            self.take_metadata(metadata);
        }
        if let Some(uid) = root.text_of("uid") {
            self.parsed.metadata.insert("uid".into(), uid.into());
        }

        self.heading_and_summary(root, "title", 1)?;
        match layout {
            Layout::Hub => self.hub(root),
            Layout::Landing => self.section_of_cards(None, &list(root, "landingContent")),
            _ => self.faq(root),
        }
    }

    fn hub(&mut self, root: Node) -> Result<()> {
        for key in HUB_SECTIONS {
            let Some(section) = root.get(key) else {
                continue;
            };
            self.section_of_cards(Some(section), &list(section, "items"))?;
            for inner in list(section, "sections") {
                self.section_of_cards(Some(inner), &list(inner, "items"))?;
            }
            self.markdown_in_div(section.get("footer"), "summary")?;
        }
        Ok(())
    }

    /// `section` has the title and the summary above the cards.
    fn section_of_cards(&mut self, section: Option<Node>, cards: &[Node]) -> Result<()> {
        let title = section.and_then(|section| section.text_of("title"));
        if cards.is_empty() && title.is_none() {
            return Ok(());
        }
        self.open("<section class=\"hub-section\">\n", "</section>\n");
        if let Some(section) = section {
            self.heading_and_summary(section, "title", 2)?;
        }
        self.open("<div class=\"cards\">\n", "</div>\n");
        let heading_level = if title.is_some() { 3 } else { 2 };
        for &card in cards {
            self.card(card, heading_level)?;
        }
        self.close();
        self.close();
        Ok(())
    }

    fn card(&mut self, card: Node, heading_level: u8) -> Result<()> {
        let item_type = card.text_of("itemType").unwrap_or_default();
        self.open("<div class=\"card\"", "</div>\n");
        self.body.attribute("data-type", item_type);
        self.body.raw(">");
        self.type_label(item_type);
        if let Some(source) = card.text_of("imageSrc") {
            self.file.line = card.line();
            self.image(source, "", &[]);
        }
        self.heading_and_summary(card, "title", heading_level)?;

        self.list_of_links(&[list(card, "links"), list(card, "footerLink")].concat());
        for group in list(card, "linkLists") {
            self.type_label(group.text_of("linkListType").unwrap_or_default());
            self.list_of_links(&list(group, "links"));
        }
        self.markdown_in_div(card.get("note"), "summary")?;
        self.close();
        Ok(())
    }

    /// Shows `how-to-guide` as "How to guide", and an empty name not at all.
    fn type_label(&mut self, name: &str) {
        let Some((initial, rest)) = name.split_at_checked(1) else {
            return;
        };
        self.body.raw("<p class=\"card-type\">");
        self.body.text(&initial.to_uppercase());
        self.body.text(&rest.replace('-', " "));
        self.body.raw("</p>");
    }

    fn list_of_links(&mut self, links: &[Node]) {
        if links.is_empty() {
            return;
        }
        self.open("<ul>", "</ul>");
        for &link in links {
            let text = link.text_of("text").or(link.text_of("url"));
            self.open("<li>", "</li>");
            self.text_with_url_of(link, text.unwrap_or_default());
            self.close();
        }
        self.close();
    }

    fn faq(&mut self, root: Node) -> Result<()> {
        let sections = list(root, "sections");
        for &section in &sections {
            // The only section of a FAQ often has a name just because the format demands one.
            let mut heading_marks = "##";
            if sections.len() > 1 {
                self.heading_and_summary(section, "name", 2)?;
                heading_marks = "###";
            }
            for question in list(section, "questions") {
                self.question(question, heading_marks)?;
            }
        }
        self.markdown_in_div(root.get("additionalContent"), "answer")
    }

    fn question(&mut self, entry: Node, heading_marks: &str) -> Result<()> {
        let question = entry.text_of("question").unwrap_or_default();
        let words: Vec<_> = question.split_whitespace().collect();
        let heading = format!("{heading_marks} {}", words.join(" "));
        self.open("<section class=\"question\">\n", "</section>\n");
        self.markdown(&heading, entry.line(), Placement::Block)?;
        self.markdown_in_div(entry.get("answer"), "answer")?;
        self.close();
        Ok(())
    }

    fn heading_and_summary(&mut self, node: Node, heading_key: &str, level: u8) -> Result<()> {
        if let Some(title) = node.text_of(heading_key) {
            self.open_heading(level, title);
            self.text_with_url_of(node, title);
            self.close_heading();
        }
        self.markdown_in_div(node.get("summary"), "summary")
    }

    /// Writes `text` as a link if `node` has a `url`, and as it is otherwise.
    fn text_with_url_of(&mut self, node: Node, text: &str) {
        self.file.line = node.get("url").unwrap_or(node).line();
        match node.text_of("url") {
            Some(url) => self.text_link(url, text),
            None => self.text(text),
        }
    }

    /// Writes a value as Markdown, if it is there and is text.
    fn markdown_in_div(&mut self, value: Option<Node>, class: &str) -> Result<()> {
        if let Some(value) = value
            && let Some(text) = value.scalar()
        {
            self.open(&format!("<div class=\"{class}\">"), "</div>\n");
            self.markdown(text, value.line(), Placement::Block)?;
            self.close();
        }
        Ok(())
    }
}

/// The name in a first line like `### YamlMime:Hub`, in lower case.
fn yaml_mime(text: &str) -> Option<String> {
    let first_line = text.trim_start().lines().next()?;
    let compact = first_line
        .to_ascii_lowercase()
        .replace(char::is_whitespace, "");
    let comment = compact.strip_prefix('#')?.trim_start_matches('#');
    comment.strip_prefix("yamlmime:").map(str::to_owned)
}

/// The items under `key`; none if it is absent.
fn list<'a>(node: Node<'a>, key: &str) -> Vec<Node<'a>> {
    match node.get(key) {
        Some(value) => value.one_or_more(),
        None => Vec::new(),
    }
}
