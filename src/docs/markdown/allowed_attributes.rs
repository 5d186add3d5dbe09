//! Which of the attributes that a writer gives an element reach the page.

use super::writer::PageWriter;
use crate::docs::report::Code;

// Each of these lists has spaces between its names. No attribute in them holds a URL or code.
const ON_ANY_TAG: &str = "abbr align alt class colspan datetime decoding dir headers height hidden \
    lang loading open reversed role rowspan scope span start title translate valign width";
const ON_MEDIA: &str = "autoplay controls controlslist default kind label loop media muted \
    playsinline preload sizes srclang type";
const ON_MATHML: &str = "accent accentunder columnalign columnlines columnspacing columnspan depth \
    display displaystyle encoding fence form largeop linethickness lspace mathbackground mathcolor \
    mathsize mathvariant maxsize minsize movablelimits notation rowalign rowlines rowspacing \
    rspace scriptlevel separator stretchy symmetric voffset";
/// A reader misses nothing without these: they are for other tools, or the theme does their job.
const NEEDLESS: &str = "border cellpadding cellspacing cite clear crossorigin frameborder hreflang \
    hspace itemprop itemscope itemtype markdown name nowrap referrerpolicy rel spellcheck tabindex \
    target type vspace xmlns";

pub(super) const MATHML_TAGS: &str = "annotation math menclose merror mfrac mi mmultiscripts mn mo \
    mover mpadded mphantom mprescripts mroot mrow ms mspace msqrt mstyle msub msubsup msup mtable \
    mtd mtext mtr munder munderover none semantics";

/// The entry of a list with spaces between its names.
pub(super) fn find_in(list: &'static str, name: &str) -> Option<&'static str> {
    list.split_ascii_whitespace().find(|known| *known == name)
}

/// Whether the attribute may be written as it is. Both names are in lower case. This is false for
/// `id` and for those with a URL, which need placeholders.
pub(super) fn is_allowed_attribute(tag: &str, name: &str, value: &str) -> bool {
    if let Some(property) = name.strip_prefix("aria-") {
        return property.bytes().all(|byte| byte.is_ascii_lowercase());
    }
    if find_in(ON_ANY_TAG, name).is_some() {
        return true;
    }
    match tag {
        "a" => name == "download" || (name == "target" && value == "_blank"),
        "ol" | "ul" | "li" => matches!(name, "type" | "value"),
        "audio" | "img" | "source" | "track" | "video" => find_in(ON_MEDIA, name).is_some(),
        _ => find_in(MATHML_TAGS, tag).is_some() && find_in(ON_MATHML, name).is_some(),
    }
}

impl PageWriter<'_> {
    /// Adds an attribute to the start tag that is being written, or reports that it is left out.
    pub fn attribute_if_allowed(&mut self, tag: &str, name: &str, value: &str) {
        if is_allowed_attribute(tag, name, value) {
            self.body.attribute_even_if_empty(name, value);
        } else {
            self.report_removed_attribute(tag, name);
        }
    }

    /// Says nothing of an attribute that no reader would miss.
    pub fn report_removed_attribute(&mut self, tag: &str, name: &str) {
        let is_needless = name.starts_with("data-") || find_in(NEEDLESS, name).is_some();
        if is_needless {
            return;
        }
        let remedy = if name == "style" {
            "give it a class, and style that in a template"
        } else if name.starts_with("on") {
            "pages run no code of their own, so put it in a template"
        } else {
            "remove it"
        };
        let message = format!("the attribute {name:?} of <{tag}> is left out; {remedy}");
        self.report(Code::RemovedAttribute, message);
    }
}
