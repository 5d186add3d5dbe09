//! Writes the elements that may have a writer's attributes. Those pass the same check as the
//! attributes of raw HTML.

use super::attributes::Attributes;
use super::block::Element;
use super::icons::{drawing_of, label_of, name_in_classes};
use crate::docs::markdown::allowed_attributes::is_allowed_attribute;
use crate::docs::markdown::writer::PageWriter;
use crate::docs::parsed_page::IdClaim;
use crate::docs::report::Code;
use pulldown_cmark::Tag;

impl PageWriter<'_> {
    /// The caller ends it with [`close`](Self::close).
    pub(super) fn open_element(&mut self, element: &Element, attributes: &Attributes) {
        let name = element.name;
        let line_end = if element.is_inline() { "" } else { "\n" };
        self.open(&format!("<{name}"), format!("</{name}>{line_end}"));
        for (name, value) in &element.attributes {
            self.body.attribute_even_if_empty(name, value);
        }
        self.writers_attributes(name, element.class, attributes);
        self.end_start_tag(attributes);
    }

    pub(super) fn text_element(&mut self, element: &Element, attributes: &Attributes, text: &str) {
        self.open_element(element, attributes);
        self.text(text);
        self.close();
    }

    /// For the start of `tag`, which has just been written.
    pub(super) fn add_to_start_tag(&mut self, tag: &Tag, attributes: &Attributes) {
        let name = match tag {
            Tag::Link { .. } => "a",
            Tag::Emphasis => "em",
            Tag::Strong => "strong",
            Tag::TableCell => "td",
            _ => "p",
        };
        if attributes.is_empty() || !self.body.html().ends_with('>') {
            return;
        }
        self.body.html().pop();
        self.writers_attributes(name, "", attributes);
        self.end_start_tag(attributes);
    }

    /// Writes all but the id.
    fn writers_attributes(&mut self, tag: &str, own_class: &str, attributes: &Attributes) {
        let classes = format!("{own_class} {}", attributes.classes);
        self.body.attribute("class", classes.trim());
        for (name, value) in &attributes.others {
            self.attribute_if_allowed(tag, name, value);
        }
    }

    fn end_start_tag(&mut self, attributes: &Attributes) {
        if let Some(id) = &attributes.id {
            self.anchor_placeholder(id.clone(), None);
        }
        self.body.raw(">");
    }

    pub(super) fn empty_anchor(&mut self, id: String) {
        self.body.raw("<span");
        self.anchor_placeholder(id, None);
        self.body.raw("></span>");
    }

    /// Opens a heading, whose id is among its `attributes`.
    pub(super) fn mkdocs_heading(&mut self, level: u8, text: &str, attributes: &Attributes) {
        let name = format!("h{level}");
        let id = attributes.id.clone().unwrap_or_default();
        let label = attributes.get("data-toc-label").unwrap_or(text);
        if label.is_empty() {
            // It would be a blank line in the page's outline.
            self.open(&format!("<{name}"), format!("</{name}>\n"));
            self.anchor_placeholder(id, None);
        } else {
            self.begin_heading_tag(level, label, id, IdClaim::Usual);
        }
        self.writers_attributes(&name, "", attributes);
        self.body.raw(">");
    }

    pub(super) fn image_with_attributes(
        &mut self,
        source: &str,
        alt: &str,
        title: &str,
        attributes: &Attributes,
    ) {
        if let Some(id) = &attributes.id {
            self.empty_anchor(id.clone());
        }
        let mut kept = vec![
            ("title", attributes.get("title").unwrap_or(title)),
            ("class", &attributes.classes),
        ];
        for (name, value) in &attributes.others {
            if !is_allowed_attribute("img", name, value) {
                self.report_removed_attribute("img", name);
            } else if !matches!(name.as_str(), "alt" | "controls" | "loading" | "title") {
                // An attribute with no value, such as `loop`, may have its own name for one.
                kept.push((name, if value.is_empty() { name } else { value }));
            }
        }
        self.image_or_player(source, attributes.get("alt").unwrap_or(alt), &kept);
    }

    pub(super) fn icon(&mut self, name: &str, attributes: &Attributes) {
        let label = label_of(name);
        let Some(drawing) = drawing_of(name) else {
            let message = format!(
                "there is no icon :{name}: here, so its name is shown; \
                 use one of Material Design, Octicons or Font Awesome, or an image"
            );
            self.report(Code::UnsupportedFeature, message);
            self.text_element(&Element::with_class("span", "no-icon"), attributes, &label);
            return;
        };
        self.note_content();
        self.open_element(&Element::with_class("span", "twemoji"), attributes);
        self.body.raw("<svg role=\"img\"");
        let label = attributes.get("title").unwrap_or(&label);
        self.body.attribute("aria-label", label);
        self.body.attribute("viewBox", drawing.view_box);
        self.body.html().extend([">", drawing.paths, "</svg>"]);
        self.close();
    }

    /// Draws the Font Awesome icon that `classes` name, if they name one.
    pub fn icon_of_classes(&mut self, classes: &str) {
        if let Some(name) = name_in_classes(classes) {
            self.icon(&name, &Attributes::default());
        }
    }

    pub(super) fn abbreviation(&mut self, word: &str, meaning: &str) {
        let element = Element::new("abbr").with("title", meaning);
        self.text_element(&element, &Attributes::default(), word);
    }
}
