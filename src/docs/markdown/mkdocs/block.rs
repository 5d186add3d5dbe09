//! The tree of a page's blocks.

use super::attributes::Attributes;
use super::line::Line;

pub(super) enum Block<'a> {
    Paragraph(Vec<Line<'a>>),
    /// A paragraph's content with no `<p>` around it, as in a title or a tight list.
    Text(Vec<Line<'a>>),
    /// Words of our own that are no Markdown, with the number of the line that they stand for.
    Label(String, u32),
    Heading {
        level: usize,
        text: Line<'a>,
    },
    /// Lines that the parser reads as they are: a table, a rule or one of our own directives.
    Verbatim(Vec<Line<'a>>),
    Code {
        /// What follows the opening fence.
        info: Line<'a>,
        lines: Vec<Line<'a>>,
    },
    Html(Vec<Line<'a>>),
    /// A formula, with what encloses it taken off.
    Math(Vec<Line<'a>>),
    /// `[TOC]`, with the number of its line.
    Contents(u32),
    Footnote {
        label: Line<'a>,
        children: Vec<Block<'a>>,
    },
    Container(Box<Container<'a>>),
}

/// An element with blocks inside.
pub(super) struct Container<'a> {
    pub element: Element,
    /// What the writer wants on it.
    pub attributes: Attributes,
    pub line: u32,
    pub children: Vec<Block<'a>>,
}

impl<'a> Container<'a> {
    pub fn new(element: Element, line: u32, children: Vec<Block<'a>>) -> Self {
        Self {
            element,
            attributes: Attributes::default(),
            line,
            children,
        }
    }

    /// An element that holds one line of text.
    pub fn of_text(element: Element, text: Line<'a>) -> Self {
        Self::new(element, text.number, vec![Block::Text(vec![text])])
    }
}

impl<'a> From<Container<'a>> for Block<'a> {
    fn from(container: Container<'a>) -> Self {
        Self::Container(Box::new(container))
    }
}

/// An HTML element of our own choosing, which the sanitiser need not see.
#[derive(Clone)]
pub(super) struct Element {
    pub name: &'static str,
    pub class: &'static str,
    pub attributes: Vec<(&'static str, String)>,
}

impl Element {
    pub const TAB_GROUP: Self = Self::with_class("div", "tabs");
    pub const TAB: Self = Self::with_class("section", "tab");
    pub const TAB_TITLE: Self = Self::with_class("p", "tab-title");

    pub const fn new(name: &'static str) -> Self {
        Self::with_class(name, "")
    }

    pub const fn with_class(name: &'static str, class: &'static str) -> Self {
        Self {
            name,
            class,
            attributes: Vec::new(),
        }
    }

    pub fn with(mut self, name: &'static str, value: impl Into<String>) -> Self {
        self.attributes.push((name, value.into()));
        self
    }

    pub fn is_inline(&self) -> bool {
        let names = [
            "abbr", "code", "del", "ins", "kbd", "mark", "span", "strong", "sub", "sup",
        ];
        names.contains(&self.name)
    }

    /// Whether both have the same name and class.
    pub fn is(&self, other: &Self) -> bool {
        self.name == other.name && self.class == other.class
    }
}

/// Appends `group`, or only its children if `blocks` end with such a group already.
pub(super) fn add_to_group<'a>(blocks: &mut Vec<Block<'a>>, group: Container<'a>) {
    match blocks.last_mut() {
        Some(Block::Container(last)) if last.element.is(&group.element) => {
            last.children.extend(group.children);
        }
        _ => blocks.push(group.into()),
    }
}

/// Takes the `<p>` off each paragraph.
pub(super) fn tighten(blocks: &mut [Block]) {
    for block in blocks {
        if let Block::Paragraph(lines) = block {
            *block = Block::Text(std::mem::take(lines));
        }
    }
}
