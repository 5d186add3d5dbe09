//! What a reader sees of a page: its text, with markers for zones and headings, and its language.

use crate::protocol::zone_edge;
use html5gum::emitters::callback::{CallbackEmitter, CallbackEvent};
use html5gum::{Span, Tokenizer};

/// Begins the list of the versions that have the text from there on. An empty one stands for all.
pub(super) const VERSIONS_START: char = '\u{1}';
pub(super) const VERSIONS_END: char = '\u{2}';
/// A heading is this, its anchor, [`HEADING_START`], its text and [`HEADING_END`].
pub(super) const ANCHOR_START: char = '\u{3}';
pub(super) const HEADING_START: char = '\u{4}';
pub(super) const HEADING_END: char = '\u{5}';

/// Elements whose text is not searched. `nav` repeats on every page, and would make each a hit. An
/// `annotation` has the source of a formula.
const HIDDEN_ELEMENTS: [&[u8]; 9] = [
    b"script",
    b"style",
    b"title",
    b"template",
    b"nav",
    b"noscript",
    b"iframe",
    b"annotation",
    b"annotation-xml",
];
/// Elements that can stand inside a word.
const INLINE_ELEMENTS: [&[u8]; 14] = [
    b"a", b"abbr", b"b", b"code", b"em", b"i", b"kbd", b"mark", b"s", b"small", b"span", b"strong",
    b"u", b"wbr",
];
/// Elements that can be decoration. Their end tags are not left out, so it is clear where it ends.
const DECORATION_ELEMENTS: [&[u8]; 5] = [b"a", b"span", b"div", b"pre", b"svg"];
/// The classes that common generators give to line numbers, and to the sign that links to a heading.
const DECORATION_CLASSES: [&[u8]; 8] = [
    b"linenos",
    b"lineno",
    b"linenodiv",
    b"ln",
    b"lnt",
    b"headerlink",
    b"hash-link",
    b"doc-anchor",
];

pub(super) struct ShownPage {
    pub text: String,
    /// The `lang` of its `html` element; empty if there is none.
    pub language_tag: String,
}

pub(super) fn is_marker(character: char) -> bool {
    (VERSIONS_START..=HEADING_END).contains(&character)
}

pub(super) fn read_page(html: &str) -> ShownPage {
    let mut collector = TextCollector::default();
    let mut emitter = CallbackEmitter::new(|event: CallbackEvent<'_>, _: Span<()>| -> Option<()> {
        collector.handle(event);
        None
    });
    // Without this, a `<p>` inside a script would be read as a tag.
    emitter.naively_switch_states(true);
    // The callback emits no tokens, and reading from memory cannot fail.
    for _ in Tokenizer::new_with_emitter(html, emitter) {}
    collector.end_heading();
    ShownPage {
        text: String::from_utf8_lossy(&collector.text).into_owned(),
        language_tag: String::from_utf8_lossy(&collector.language_tag).into_owned(),
    }
}

/// The start tag that is being read. Its buffers are used again for the next one.
#[derive(Default)]
struct StartTag {
    name: Vec<u8>,
    /// The attribute whose value comes next.
    attribute: Vec<u8>,
    anchor: Vec<u8>,
    is_decoration: bool,
}

/// An element whose text is left out.
struct HiddenElement {
    name: Vec<u8>,
    /// How many elements of that name are open, itself included.
    depth: u32,
}

struct OpenHeading {
    /// Where it begins in the text. Its anchor may only turn up inside it.
    start: usize,
    own_anchor: Vec<u8>,
    /// That of an element around it or just before it.
    nearby_anchor: Vec<u8>,
    /// The `h1` that comes before all other headings names the page, and no section of it.
    is_title: bool,
}

/// Gathers the text of a page from the tokenizer's events.
#[derive(Default)]
struct TextCollector {
    text: Vec<u8>,
    language_tag: Vec<u8>,
    tag: StartTag,
    hidden: Option<HiddenElement>,
    heading: Option<OpenHeading>,
    has_had_heading: bool,
    /// The last anchor, if no text has come since.
    fresh_anchor: Vec<u8>,
    /// The anchor of the open `section`, until its first heading takes it.
    section_anchor: Vec<u8>,
}

impl TextCollector {
    fn handle(&mut self, event: CallbackEvent<'_>) {
        match event {
            CallbackEvent::OpenStartTag { name } => {
                name.clone_into(&mut self.tag.name);
                self.tag.anchor.clear();
                self.tag.is_decoration = false;
            }
            CallbackEvent::AttributeName { name } => {
                name.clone_into(&mut self.tag.attribute);
                // This is how rustdoc marks line numbers.
                self.tag.is_decoration |= name == b"data-nosnippet" && self.tag.name == b"a";
            }
            CallbackEvent::AttributeValue { value } => self.read_attribute(value),
            CallbackEvent::CloseStartTag { self_closing } => self.start_element(self_closing),
            CallbackEvent::EndTag { name } => self.end_element(name),
            CallbackEvent::String { value } if self.hidden.is_none() => self.add_text(value),
            CallbackEvent::Comment { value } if self.hidden.is_none() => self.add_comment(value),
            _ => {}
        }
    }

    fn read_attribute(&mut self, value: &[u8]) {
        let tag = &mut self.tag;
        match tag.attribute.as_slice() {
            b"id" => value.clone_into(&mut tag.anchor),
            b"name" if tag.name == b"a" && tag.anchor.is_empty() => {
                value.clone_into(&mut tag.anchor);
            }
            b"lang" if tag.name == b"html" => value.clone_into(&mut self.language_tag),
            b"aria-hidden" if tag.name != b"div" => tag.is_decoration |= value == b"true",
            b"class" => {
                let mut classes = value.split(u8::is_ascii_whitespace);
                tag.is_decoration |= classes.any(|class| DECORATION_CLASSES.contains(&class));
            }
            _ => {}
        }
    }

    fn start_element(&mut self, is_self_closing: bool) {
        let name = self.tag.name.as_slice();
        if let Some(hidden) = &mut self.hidden {
            if hidden.name == name && !is_self_closing {
                hidden.depth += 1;
            }
            return;
        }
        let is_decoration = self.tag.is_decoration && DECORATION_ELEMENTS.contains(&name);
        if (is_decoration || HIDDEN_ELEMENTS.contains(&name)) && !is_self_closing {
            let name = name.to_vec();
            self.hidden = Some(HiddenElement { name, depth: 1 });
        }
        if !INLINE_ELEMENTS.contains(&name) {
            self.text.push(b' ');
        }
        if is_heading(name) {
            self.start_heading();
        } else if !self.tag.anchor.is_empty() {
            self.note_anchor();
        }
    }

    fn end_element(&mut self, name: &[u8]) {
        if let Some(hidden) = &mut self.hidden {
            if hidden.name == name {
                hidden.depth -= 1;
            }
            if hidden.depth == 0 {
                self.hidden = None;
            }
            return;
        }
        if is_heading(name) {
            self.end_heading();
        } else if name == b"section" {
            self.section_anchor.clear();
        }
        if !INLINE_ELEMENTS.contains(&name) {
            self.text.push(b' ');
        }
    }

    fn note_anchor(&mut self) {
        let anchor = &self.tag.anchor;
        match &mut self.heading {
            Some(heading) if heading.own_anchor.is_empty() => heading.own_anchor.clone_from(anchor),
            Some(_) => {}
            None if self.tag.name == b"section" => self.section_anchor.clone_from(anchor),
            None => self.fresh_anchor.clone_from(anchor),
        }
    }

    fn start_heading(&mut self) {
        self.end_heading();
        let mut nearby_anchor = std::mem::take(&mut self.section_anchor);
        if nearby_anchor.is_empty() {
            nearby_anchor = std::mem::take(&mut self.fresh_anchor);
        }
        self.heading = Some(OpenHeading {
            start: self.text.len(),
            own_anchor: self.tag.anchor.clone(),
            nearby_anchor,
            is_title: !self.has_had_heading && self.tag.name == b"h1",
        });
        self.has_had_heading = true;
    }

    fn end_heading(&mut self) {
        let Some(heading) = self.heading.take() else {
            return;
        };
        if heading.is_title {
            self.text.insert(heading.start, HEADING_START as u8);
        } else {
            let mut anchor = heading.own_anchor;
            if anchor.is_empty() {
                anchor = heading.nearby_anchor;
            }
            anchor.retain(|byte| !byte.is_ascii_control());
            let marker = [&[ANCHOR_START as u8], &*anchor, &[HEADING_START as u8]].concat();
            self.text.splice(heading.start..heading.start, marker);
        }
        self.text.push(HEADING_END as u8);
    }

    fn add_text(&mut self, bytes: &[u8]) {
        if !bytes.trim_ascii().is_empty() {
            self.fresh_anchor.clear();
        }
        self.text.extend(bytes.iter().map(without_markers));
    }

    fn add_comment(&mut self, bytes: &[u8]) {
        if let Ok(comment) = str::from_utf8(bytes)
            && let Some(versions) = zone_edge(comment)
        {
            self.text.push(VERSIONS_START as u8);
            self.text
                .extend(versions.as_bytes().iter().map(without_markers));
            self.text.push(VERSIONS_END as u8);
        }
    }
}

/// A page's own text must not be able to forge a marker.
fn without_markers(&byte: &u8) -> u8 {
    if is_marker(byte.into()) { b' ' } else { byte }
}

fn is_heading(element: &[u8]) -> bool {
    matches!(element, [b'h', b'1'..=b'6'])
}
