//! A page's HTML while it is written.

use super::directive::Container;
use crate::docs::html::escape_into;
use crate::docs::placeholder::{MARK_END, Placeholder};
use std::borrow::Cow;

/// How many elements may be open at once. Browsers flatten a page at twice that.
pub(super) const MAX_DEPTH: usize = 256;
/// How many open elements are searched for the one that an end tag means. Without a bound, a page
/// of stray end tags would take quadratic time.
const MAX_SEARCHED: usize = MAX_DEPTH;

/// What opened an element, and so what can end it.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Opener {
    /// The Markdown parser or our own code. Both always end what they open, in order.
    Markdown,
    /// A tag of this name in raw HTML.
    Raw(&'static str),
    Container(Container),
    /// An alert or a `[!div]`. It lasts to the end of its quote, or to the next one.
    Callout,
    TabGroup,
    Tab,
}

/// An element whose end tag is not written yet.
struct Element {
    opener: Opener,
    end_tag: Cow<'static, str>,
    zone: Option<usize>,
    /// Its end has come. The end tag waits until the Markdown that began inside it has ended too.
    has_ended: bool,
}

/// HTML with a stack of the elements that are open. Whatever the source does, each of them is
/// closed, and in the zone in which it was opened. So every version of a page is well formed.
#[derive(Default)]
pub(super) struct Body {
    html: String,
    open: Vec<Element>,
    /// The zone that new content belongs to.
    pub zone: Option<usize>,
    /// The zone that the end of `html` is in. Its placeholders are written only around content.
    written_zone: Option<usize>,
}

impl Body {
    /// The HTML, ready to have something of the current zone appended.
    pub fn html(&mut self) -> &mut String {
        self.switch_to(self.zone);
        &mut self.html
    }

    fn switch_to(&mut self, zone: Option<usize>) {
        if zone == self.written_zone {
            return;
        }
        if let Some(old) = self.written_zone {
            Placeholder::ZoneEnd(old).write(&mut self.html);
        }
        if let Some(new) = zone {
            Placeholder::ZoneStart(new).write(&mut self.html);
        }
        self.written_zone = zone;
    }

    pub fn raw(&mut self, html: &str) {
        self.html().push_str(html);
    }

    pub fn text(&mut self, text: &str) {
        escape_into(self.html(), text);
    }

    /// Keeps apart the words on the two sides of a zone's edge.
    pub fn end_line(&mut self) {
        if !self.html.is_empty() && !self.html.ends_with(['\n', MARK_END]) {
            self.raw("\n");
        }
    }

    /// Writes an attribute, unless its value is empty.
    pub fn attribute(&mut self, name: &str, value: &str) {
        if !value.is_empty() {
            self.attribute_even_if_empty(name, value);
        }
    }

    pub fn attribute_even_if_empty(&mut self, name: &str, value: &str) {
        self.html().extend([" ", name, "=\""]);
        self.text(value);
        self.raw("\"");
    }

    pub fn open(&mut self, opener: Opener, start_tag: &str, end_tag: impl Into<Cow<'static, str>>) {
        self.raw(start_tag);
        self.open.push(Element {
            opener,
            end_tag: end_tag.into(),
            zone: self.zone,
            has_ended: false,
        });
    }

    pub fn bytes_written(&self) -> u64 {
        self.html.len() as u64
    }

    pub fn is_too_deep(&self) -> bool {
        self.open.len() > MAX_DEPTH
    }

    /// Whether a raw element of one of these names is open.
    pub fn is_in_raw(&self, names: &[&str]) -> bool {
        let mut open = self.open.iter().rev().take(MAX_SEARCHED);
        open.any(|element| {
            !element.has_ended
                && matches!(element.opener, Opener::Raw(name) if names.contains(&name))
        })
    }

    /// Whether text is shown as it is written, with no emoji or formula found in it.
    pub fn is_in_raw_code(&self) -> bool {
        self.is_in_raw(&["code", "kbd", "math", "pre", "samp", "tt"])
    }

    /// Ends the innermost raw element that `is_ended` names, as `<li>` ends the item before it. It
    /// looks no further than a shield, such as `<ul>`, or an element that is not raw.
    pub fn close_raw_unless_shielded(
        &mut self,
        is_ended: impl Fn(&str) -> bool,
        is_shield: impl Fn(&str) -> bool,
    ) {
        for element in self.open.iter_mut().rev().take(MAX_SEARCHED) {
            match element.opener {
                Opener::Raw(name) if is_ended(name) => element.has_ended = true,
                Opener::Raw(name) if !is_shield(name) => continue,
                _ => {}
            }
            break;
        }
        self.write_end_tags();
    }

    /// Whether an element of `opener` is open, with no Markdown element open inside it.
    pub fn is_directly_in(&self, opener: Opener) -> bool {
        for element in self.open.iter().rev().take(MAX_SEARCHED) {
            if element.opener == Opener::Markdown {
                return false;
            }
            if element.opener == opener {
                return true;
            }
        }
        false
    }

    /// Ends the innermost element of `opener`, with all that is open inside it. Returns whether
    /// there was one.
    pub fn close(&mut self, opener: Opener) -> bool {
        let searched = if opener == Opener::Markdown {
            self.open.len()
        } else {
            MAX_SEARCHED
        };
        let mut was_open = false;
        for element in self.open.iter_mut().rev().take(searched) {
            if element.opener == opener && !element.has_ended {
                element.has_ended = true;
                was_open = true;
                break;
            }
        }
        self.write_end_tags();
        was_open
    }

    /// Goes on in the zone `outer`, and ends what the current zone has left open.
    pub fn leave_zone(&mut self, outer: Option<usize>) {
        for element in self.open.iter_mut().rev().take(MAX_SEARCHED) {
            if element.zone != self.zone {
                break;
            }
            if element.opener != Opener::Markdown {
                element.has_ended = true;
            }
        }
        self.write_end_tags();
        self.zone = outer;
    }

    /// Closes the outermost element that has ended and has no Markdown open inside it.
    fn write_end_tags(&mut self) {
        let mut kept = self.open.len();
        for (index, element) in self.open.iter().enumerate().rev() {
            if element.has_ended {
                kept = index;
            } else if element.opener == Opener::Markdown {
                break;
            }
        }
        while self.open.len() > kept
            && let Some(element) = self.open.pop()
        {
            self.switch_to(element.zone);
            self.html.push_str(&element.end_tag);
        }
    }

    /// Takes out all that is written, so that something can go before it. Nothing may be open.
    pub fn take_html(&mut self) -> String {
        self.switch_to(None);
        std::mem::take(&mut self.html)
    }

    pub fn finish(mut self) -> String {
        self.switch_to(None);
        self.html
    }
}
