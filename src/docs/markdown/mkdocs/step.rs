//! A page as a list of things to write.

use super::attributes::Attributes;
use super::block::Element;
use crate::docs::markdown::math::DisplayMode;

pub(super) struct Step {
    /// The index of the parser's event that it comes from.
    pub event: usize,
    pub action: Action,
    /// What the writer wants on the element that it begins.
    pub attributes: Attributes,
}

pub(super) enum Action {
    /// Write the event as in any dialect.
    Event,
    /// Prose, in which URLs become links.
    Text(String),
    /// Text that is shown as it is.
    Literal(String),
    Open(Element),
    /// Opens a link to this URL.
    OpenLink(String),
    /// Opens a heading. Its id is among the step's attributes.
    OpenHeading {
        level: u8,
        text: String,
    },
    Close,
    CloseHeading,
    /// The edges of a paragraph that gets no `<p>`.
    StartText,
    EndText,
    /// A span of code.
    Code(String),
    Html(String),
    Math(String, DisplayMode),
    /// With its name, as in `material-check`.
    Icon(String),
    Emoji(&'static str),
    Abbreviation {
        word: String,
        index: usize,
    },
    /// The list of the page's headings.
    Contents,
    Checkbox {
        is_checked: bool,
    },
    LineBreak,
}

impl Step {
    pub fn opens(&self, wanted: &Element) -> bool {
        matches!(&self.action, Action::Open(element) if element.is(wanted))
    }
}
