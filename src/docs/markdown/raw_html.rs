//! The sanitiser for raw HTML in Markdown. No HTML is copied: it is taken apart, and only the tags
//! that are listed here, and the attributes in `allowed_attributes.rs`, are written again.
//!
//! A sanitiser of whole documents would not do, since a tag may close several Markdown blocks
//! later, and its links must be resolved like any other.
//!
//! Browsers parse the inside of `<math>` by other rules, which attacks use to turn text into tags.
//! That needs an element whose content is raw text, such as `<style>`, or a bare `<` in text or in
//! a value. We write neither: a frame is always empty, and every `<` is escaped.

use super::allowed_attributes::{MATHML_TAGS, find_in};
use super::body::Opener;
use super::writer::{PageWriter, SkippedElement};
use crate::config::Dialect;
use crate::docs::parsed_page::LinkKind;
use crate::docs::report::Code;
use html5gum::Token;
use std::borrow::Cow;

type StartTag = html5gum::StartTag<usize>;

// Each of these lists has spaces between its names.
const PAIRED_TAGS: &str = "a abbr audio b bdi bdo blockquote caption center cite code colgroup dd \
    del details dfn div dl dt em figcaption figure h1 h2 h3 h4 h5 h6 i ins kbd li mark math ol p \
    picture pre q rp rt ruby s samp small span strike strong sub summary sup table tbody td tfoot \
    th thead time tr tt u ul var video";
const VOID_TAGS: &str = "br col hr img source track wbr";
/// The theme's own frame has these, so a page's become `<div>`s.
const LANDMARK_TAGS: &str = "article aside footer header main nav section";
const TAGS_DROPPED_WITH_CONTENT: &str =
    "script style iframe object applet noscript noembed noframes template textarea svg";
const DROPPED_TAGS: &str =
    "base button embed fieldset font form frame frameset input label legend link meta";
/// These are dropped too. Inside them, the choices are tags and not placeholders.
const CHOOSER_TAGS: &str = "datalist select";
const CHOICE_TAGS: &str = "optgroup option";
/// Of the tags that are dropped with their content, these can hold themselves.
const NESTING_TAGS: &str = "object svg template";
const NEEDLESS_TAGS: &str = "body head html nobr";
/// Beside those that are dropped, these would hide the words that follow them, or show nothing.
const HIDING_TAGS: &str = "audio math picture source track video";
/// How far after a bare tag its end tag is looked for.
const MAX_BYTES_TO_END_TAG: usize = 2048;

/// What becomes of a tag.
enum Treatment {
    /// It is kept, and closed if its writer does not close it.
    Paired(&'static str),
    Landmark(&'static str),
    /// It is kept, and has no end tag.
    Void(&'static str),
    DroppedWithContent(&'static str),
    /// It goes, and its content stays.
    Dropped,
    /// The same, for a list of choices.
    Chooser(&'static str),
    /// One of those choices. Its text stays, apart from the next one's.
    Choice,
    /// It goes, and a reader misses nothing.
    Needless,
    /// It is unknown, and probably a `<placeholder>` that readers are meant to see.
    ShownAsText,
}

impl Treatment {
    fn of(name: &str) -> Self {
        if let Some(name) = find_in(PAIRED_TAGS, name) {
            Self::Paired(name)
        } else if let Some(name) = find_in(VOID_TAGS, name) {
            Self::Void(name)
        } else if let Some(name) = find_in(LANDMARK_TAGS, name) {
            Self::Landmark(name)
        } else if let Some(name) = find_in(TAGS_DROPPED_WITH_CONTENT, name) {
            Self::DroppedWithContent(name)
        } else if find_in(DROPPED_TAGS, name).is_some() {
            Self::Dropped
        } else if let Some(name) = find_in(CHOOSER_TAGS, name) {
            Self::Chooser(name)
        } else if find_in(NEEDLESS_TAGS, name).is_some() {
            Self::Needless
        } else {
            Self::ShownAsText
        }
    }
}

/// Whether a tag within a sentence is only a word of it, as in "the <video> element" or
/// "copy <source> here": it has no attributes and no end, and would not be seen as a tag.
pub(super) fn is_word_in_sentence(tag: &str, following: &str) -> bool {
    let name = tag.trim_matches(['<', '>']).to_ascii_lowercase();
    let is_unseen = match Treatment::of(&name) {
        Treatment::Paired(_) | Treatment::Void(_) => find_in(HIDING_TAGS, &name).is_some(),
        Treatment::ShownAsText => false,
        _ => true,
    };
    let precedes_tag = following.starts_with('<') && !following.starts_with("</code>");
    if !is_unseen || precedes_tag {
        return false;
    }
    let nearby = &following[..following.floor_char_boundary(MAX_BYTES_TO_END_TAG)];
    !nearby.to_ascii_lowercase().contains(&format!("</{name}"))
}

/// Whether readers see a tag as it is written, like the `<T>` of `Vec<T>`.
pub(super) fn is_shown_as_text(tag: &str) -> bool {
    let inside = tag.trim_start_matches(['<', '/']).to_ascii_lowercase();
    let name = inside
        .split([' ', '\t', '\n', '/', '>'])
        .next()
        .unwrap_or("");
    name.starts_with(char::is_alphabetic)
        && matches!(Treatment::of(name), Treatment::ShownAsText)
        && find_in(MATHML_TAGS, name).is_none()
}

/// The open elements that a start tag ends, each unless one of the others is open inside it.
fn implied_ends(name: &str) -> Option<(&'static str, &'static str)> {
    match name {
        "td" | "th" => Some(("td th", "table")),
        "tr" => Some(("tr", "table")),
        "tbody" | "tfoot" => Some(("tbody thead", "table")),
        "li" => Some(("li", "ol ul")),
        "dd" | "dt" => Some(("dd dt", "dl")),
        "p" => Some(("p", "blockquote details div li table")),
        "a" => Some(("a", "table")),
        _ => None,
    }
}

impl PageWriter<'_> {
    fn treatment_of(&self, name: &str) -> Treatment {
        match Treatment::of(name) {
            Treatment::ShownAsText
                if find_in(CHOICE_TAGS, name).is_some()
                    && self.body.is_in_raw(&["datalist", "select"]) =>
            {
                Treatment::Choice
            }
            Treatment::ShownAsText => match find_in(MATHML_TAGS, name) {
                Some(name) if self.body.is_in_raw(&["math"]) => Treatment::Paired(name),
                _ => Treatment::ShownAsText,
            },
            treatment => treatment,
        }
    }

    /// `written` is the tag as its writer spelled it.
    pub fn raw_start_tag(&mut self, tag: &StartTag, written: &str) {
        let name = String::from_utf8_lossy(&tag.name);
        match self.treatment_of(&name) {
            Treatment::Paired(name) => self.open_raw_element(name, name, tag),
            Treatment::Landmark(name) => self.open_raw_element(name, "div", tag),
            Treatment::Void(name) => {
                self.body.html().extend(["<", name]);
                self.finish_start_tag(name, tag);
            }
            Treatment::DroppedWithContent(name) => {
                if name == "iframe" {
                    self.raw_frame(tag);
                } else {
                    self.report_removed(name, "is left out, with all that it holds");
                }
                if !tag.self_closing {
                    self.skipped_element = Some(SkippedElement { name, nested: 0 });
                }
            }
            Treatment::Dropped => self.report_removed(&name, "is left out"),
            Treatment::Chooser(name) => {
                self.report_removed(name, "is left out");
                self.body.open(Opener::Raw(name), "", "");
            }
            Treatment::Choice => self.body.raw(" "),
            Treatment::Needless => {}
            // This keeps the letter case and the spaces of `<Your Name>`.
            Treatment::ShownAsText if !written.contains('=') => self.text(written),
            Treatment::ShownAsText => {
                self.text(&format!("<{name}>"));
                self.report_removed(&name, "is shown as text, without its attributes");
            }
        }
    }

    pub fn raw_end_tag(&mut self, name: &[u8]) {
        let name = String::from_utf8_lossy(name);
        match self.treatment_of(&name) {
            Treatment::Paired(name) | Treatment::Landmark(name) | Treatment::Chooser(name) => {
                if is_player(name) {
                    self.file.player_line = None;
                }
                self.body.close(Opener::Raw(name));
            }
            // Browsers read `</br>` so too.
            Treatment::Void("br") => self.body.raw("<br>"),
            Treatment::ShownAsText => self.text(&format!("</{name}>")),
            _ => {}
        }
    }

    /// Passes over a token inside the element that is being left out, and notes that one's end.
    pub fn skip_token(&mut self, token: &Token<usize>) {
        let Some(skipped) = &mut self.skipped_element else {
            return;
        };
        let name = skipped.name.as_bytes();
        match token {
            Token::StartTag(tag)
                if tag.name.as_slice() == name
                    && !tag.self_closing
                    && find_in(NESTING_TAGS, skipped.name).is_some() =>
            {
                skipped.nested += 1;
            }
            Token::EndTag(tag) if tag.name.as_slice() == name => {
                if skipped.nested > 0 {
                    skipped.nested -= 1;
                } else {
                    self.skipped_element = None;
                }
            }
            _ => {}
        }
    }

    /// Reports the faults of HTML that make its tokenizer pass over text.
    pub fn raw_error(&mut self, error: html5gum::Error) {
        use html5gum::Error::*;
        let message = match error {
            EofInComment => "a comment is never closed, so what follows is left out; add -->",
            EofInTag => "a tag is not closed before a blank line, so it is left out; add its >",
            CdataInHtmlContent | UnexpectedQuestionMarkInsteadOfTagName => {
                "this is XML, and is left out; put it in backticks or in a block of code"
            }
            _ => return,
        };
        self.report(Code::RemovedHtml, message);
    }

    fn report_removed(&mut self, name: &str, fate: &str) {
        let remedy = match name {
            "svg" => "save it as a file, and show that as an image",
            "script" | "style" | "link" => "move it to a template",
            "object" | "embed" => "link to the file, or use <img>, <video> or <audio>",
            _ => "remove it, or put it in backticks to show it",
        };
        self.report(Code::RemovedHtml, format!("<{name}> {fate}; {remedy}"));
    }

    fn raw_frame(&mut self, tag: &StartTag) {
        let value_of = |name| attribute_of(tag, name).unwrap_or_default();
        let source = value_of("src");
        let Some(url) = self.allowed_frame(&source) else {
            let message = format!(
                "the <iframe> of {source:?} is left out; \
                 link to it, or use https and add its host to \"frameHosts\" in the config"
            );
            self.report(Code::RemovedHtml, message);
            return;
        };
        let title = attribute_of(tag, "title").filter(|title| !title.is_empty());
        let width = value_of("width");
        let height = value_of("height");
        let size = [("width", &*width), ("height", &*height)];
        self.frame(&url, title.as_deref().unwrap_or(url.authority()), &size);
    }

    /// Opens the element `name`, and writes it as `written_as`.
    fn open_raw_element(&mut self, name: &'static str, written_as: &str, tag: &StartTag) {
        if let Some((ended, shields)) = implied_ends(name) {
            self.body.close_raw_unless_shielded(
                |open| find_in(ended, open).is_some(),
                |open| find_in(shields, open).is_some(),
            );
        }
        self.has_raw_title |= name == "h1";
        if is_player(name) && !tag.self_closing {
            self.report_unclosed_player();
            self.file.player_line = Some(self.file.line);
        }
        let opener = Opener::Raw(name);
        let start_tag = format!("<{written_as}");
        self.body
            .open(opener, &start_tag, format!("</{written_as}>"));
        self.finish_start_tag(name, tag);
        if name == "i"
            && self.page.docset.dialect == Dialect::MdBook
            && let Some(classes) = attribute_of(tag, "class")
        {
            self.icon_of_classes(&classes);
        }
        if tag.self_closing {
            self.body.close(opener);
        }
    }

    /// Writes the allowed attributes, placeholders for the id and the link, and the closing `>`.
    fn finish_start_tag(&mut self, name: &str, tag: &StartTag) {
        let first_link = self.parsed.links.len();
        let is_media = matches!(name, "audio" | "img" | "source" | "track" | "video");
        for (key, value) in &tag.attributes {
            let key = String::from_utf8_lossy(key);
            let value = String::from_utf8_lossy(value);
            match (name, &*key) {
                (_, "id") | ("a", "name" | "href") => {}
                (_, "src") if is_media => {}
                ("img" | "source", "srcset") => self.srcset_attribute(&value),
                ("video", "poster") => self.poster_attribute(&value),
                _ => self.attribute_if_allowed(name, &key, &value),
            }
        }

        let mut id = attribute_of(tag, "id");
        if id.is_none() && name == "a" {
            id = attribute_of(tag, "name");
        }
        if let Some(id) = id
            && !id.is_empty()
        {
            self.anchor_placeholder(id.into(), None);
        }

        if name == "a"
            && let Some(target) = attribute_of(tag, "href")
        {
            self.link_placeholder(LinkKind::Link, &target);
        }
        if is_media && let Some(source) = attribute_of(tag, "src") {
            self.note_content();
            self.link_placeholder(LinkKind::Image, &source);
        }
        for link in &mut self.parsed.links[first_link..] {
            link.is_in_raw_html = true;
        }
        self.body.raw(">");
    }
}

fn is_player(name: &str) -> bool {
    matches!(name, "audio" | "video")
}

fn attribute_of<'a>(tag: &'a StartTag, name: &str) -> Option<Cow<'a, str>> {
    let value = tag.attributes.get(name.as_bytes())?;
    Some(String::from_utf8_lossy(value))
}
