//! A finished page as a tree of elements.
//!
//! The builder closes every element that it opens, so none of a browser's repairs are needed, and
//! no second HTML parser. The depth is bounded, which lets the tree's readers recurse.

use html5gum::{DefaultEmitter, StartTag, Token, Tokenizer};

/// Deeper elements lose their tags, and keep their text.
const MAX_DEPTH: usize = 100;

const VOID_ELEMENTS: [&str; 13] = [
    "area", "base", "br", "col", "embed", "hr", "img", "input", "link", "meta", "source", "track",
    "wbr",
];

pub(super) enum Node {
    Text(String),
    Element(Element),
}

#[derive(Default)]
pub(super) struct Element {
    pub name: String,
    attributes: Vec<(String, String)>,
    pub children: Vec<Node>,
    /// It is a block, such as a paragraph or a list, or has one inside.
    pub holds_block: bool,
}

impl Element {
    /// A nameless element that holds the whole page, without its comments.
    pub fn parse(html: &str) -> Self {
        let mut emitter = DefaultEmitter::default();
        // Without this, a `<p>` inside a script would be read as a tag.
        emitter.naively_switch_states(true);
        let mut builder = TreeBuilder::default();
        for token in Tokenizer::new_with_emitter(html, emitter) {
            let Ok(token) = token;
            match token {
                Token::StartTag(tag) => builder.start(&tag),
                Token::EndTag(tag) => builder.end(&tag.name),
                Token::String(text) => builder.add(Node::Text(text_of(&text))),
                Token::Comment(_) | Token::Doctype(_) | Token::Error(_) => {}
            }
        }
        builder.close_from(0);
        builder.root
    }

    pub fn of_tag(tag: &StartTag<()>) -> Self {
        let name = text_of(&tag.name);
        let mut attributes = Vec::new();
        for (key, value) in &tag.attributes {
            attributes.push((text_of(key), text_of(value)));
        }
        Self {
            holds_block: is_block(&name),
            name,
            attributes,
            children: Vec::new(),
        }
    }

    pub fn attribute(&self, name: &str) -> Option<&str> {
        let (_, value) = self.attributes.iter().find(|(key, _)| key == name)?;
        Some(value)
    }

    pub fn classes(&self) -> impl Iterator<Item = &str> {
        let list = self.attribute("class").unwrap_or_default();
        list.split_ascii_whitespace()
    }

    pub fn has_class(&self, class: &str) -> bool {
        self.classes().any(|own| own == class)
    }

    /// Its children, but for text and those that are left out.
    pub fn elements(&self) -> impl Iterator<Item = &Self> {
        self.children.iter().filter_map(|node| match node {
            Node::Element(element) if !element.is_left_out() => Some(element),
            _ => None,
        })
    }

    /// The first element below this one that fits, even if it is left out.
    pub fn find(&self, fits: &impl Fn(&Self) -> bool) -> Option<&Self> {
        self.children.iter().find_map(|node| match node {
            Node::Element(element) if fits(element) => Some(element),
            Node::Element(element) => element.find(fits),
            Node::Text(_) => None,
        })
    }

    pub fn find_named(&self, name: &str) -> Option<&Self> {
        self.find(&|element| element.name == name)
    }

    /// Whether it is hidden from readers, or is only there to work the page.
    pub fn is_left_out(&self) -> bool {
        let is_no_content = matches!(
            &*self.name,
            "button" | "head" | "nav" | "noscript" | "script" | "style" | "template" | "title"
        );
        is_no_content
            || self.attribute("hidden").is_some()
            || self.attribute("aria-hidden") == Some("true")
    }

    /// The text that it shows, with its white space as it is.
    pub fn text(&self) -> String {
        let mut text = String::new();
        self.add_text_to(&mut text);
        text
    }

    fn add_text_to(&self, text: &mut String) {
        for node in &self.children {
            match node {
                Node::Text(part) => text.push_str(part),
                Node::Element(element) if element.name == "br" => text.push('\n'),
                Node::Element(element) if element.is_left_out() => {}
                Node::Element(element) => element.add_text_to(text),
            }
        }
    }
}

pub(super) fn is_block(name: &str) -> bool {
    const BLOCKS: [&str; 31] = [
        "article",
        "aside",
        "blockquote",
        "caption",
        "center",
        "dd",
        "details",
        "div",
        "dl",
        "dt",
        "figcaption",
        "figure",
        "footer",
        "h1",
        "h2",
        "h3",
        "h4",
        "h5",
        "h6",
        "header",
        "hr",
        "li",
        "ol",
        "p",
        "pre",
        "section",
        "summary",
        "table",
        "td",
        "th",
        "ul",
    ];
    BLOCKS.contains(&name)
}

fn text_of(bytes: &[u8]) -> String {
    String::from_utf8_lossy(bytes).into_owned()
}

#[derive(Default)]
struct TreeBuilder {
    root: Element,
    /// The outermost comes first.
    open: Vec<Element>,
    /// How many elements past [`MAX_DEPTH`] are open.
    too_deep: usize,
}

impl TreeBuilder {
    fn start(&mut self, tag: &StartTag<()>) {
        let element = Element::of_tag(tag);
        if tag.self_closing || VOID_ELEMENTS.contains(&&*element.name) {
            self.add(Node::Element(element));
        } else if self.open.len() < MAX_DEPTH {
            self.open.push(element);
        } else {
            self.too_deep += 1;
            self.add(Node::Text(" ".into()));
        }
    }

    fn end(&mut self, name: &[u8]) {
        if self.too_deep > 0 {
            self.too_deep -= 1;
            return;
        }
        let has_name = |element: &Element| element.name.as_bytes() == name;
        if let Some(depth) = self.open.iter().rposition(has_name) {
            self.close_from(depth);
        }
    }

    fn close_from(&mut self, depth: usize) {
        while self.open.len() > depth
            && let Some(element) = self.open.pop()
        {
            self.add(Node::Element(element));
        }
    }

    fn add(&mut self, node: Node) {
        let parent = self.open.last_mut().unwrap_or(&mut self.root);
        if let Node::Element(child) = &node {
            parent.holds_block |= child.holds_block && !child.is_left_out();
        }
        match (parent.children.last_mut(), node) {
            (Some(Node::Text(before)), Node::Text(more)) => before.push_str(&more),
            (_, node) => parent.children.push(node),
        }
    }
}
