//! The tags in a page's `<head>` that are meant for crawlers: reading them, and adding those that
//! only a server knows.

use super::tree::Element;
use crate::protocol::url_path;
use html5gum::{DefaultEmitter, Token, Tokenizer};
use std::sync::Arc;

pub(crate) const NO_INDEX_TAG: &str = "<meta name=\"robots\" content=\"noindex\">\n";
pub(crate) const NOT_IN_SITEMAP_TAG: &str = "<meta name=\"locomote:sitemap\" content=\"no\">\n";

/// What a finished page says about itself.
#[derive(Default)]
pub(crate) struct PageHead {
    /// With no slash in front. Only pages that are built for our server have it.
    pub address: Option<String>,
    pub title: String,
    pub description: String,
    pub site_name: String,
    pub canonical: Option<String>,
    /// The URL of its `toc.json`, relative to the page.
    pub toc: Option<String>,
    pub is_no_index: bool,
    pub is_out_of_sitemap: bool,
}

impl PageHead {
    pub fn read(html: &str) -> Self {
        let mut emitter = DefaultEmitter::default();
        emitter.naively_switch_states(true);
        let mut head = Self::default();
        let until_end = &html[..end_of_head(html)];
        for token in Tokenizer::new_with_emitter(until_end, emitter) {
            let Ok(Token::StartTag(tag)) = token else {
                continue;
            };
            match tag.name.as_slice() {
                b"meta" => head.read_meta(&Element::of_tag(&tag)),
                b"link" => head.read_link(&Element::of_tag(&tag)),
                _ => {}
            }
        }
        head
    }

    fn read_meta(&mut self, tag: &Element) {
        let name = tag.attribute("name").or(tag.attribute("property"));
        let content = tag.attribute("content").unwrap_or_default();
        match &*name.unwrap_or_default().to_ascii_lowercase() {
            "locomote:address" => self.address = Some(content.trim_start_matches('/').into()),
            "locomote:title" => self.title = content.into(),
            "locomote:sitemap" => self.is_out_of_sitemap = true,
            "description" | "og:description" => self.description = content.into(),
            "og:site_name" => self.site_name = content.into(),
            "robots" => self.is_no_index |= forbids_indexing(content),
            _ => {}
        }
    }

    fn read_link(&mut self, tag: &Element) {
        let Some(href) = tag.attribute("href") else {
            return;
        };
        let relation = tag.attribute("rel").unwrap_or_default();
        match &*relation.to_ascii_lowercase() {
            "canonical" if self.canonical.is_none() => self.canonical = Some(href.into()),
            "contents" => self.toc = Some(href.into()),
            _ => {}
        }
    }

    /// Roughly what it takes in memory.
    pub fn size(&self) -> usize {
        let texts = [&self.title, &self.description, &self.site_name];
        let urls = [&self.address, &self.canonical, &self.toc];
        let all = texts.into_iter().chain(urls.into_iter().flatten());
        size_of::<Self>() + all.map(String::len).sum::<usize>()
    }
}

fn forbids_indexing(directives: &str) -> bool {
    let lower_case = directives.to_ascii_lowercase();
    let mut words = lower_case.split([',', ';', ' ']);
    words.any(|word| matches!(word, "noindex" | "none"))
}

/// Where the builder has put its own tags: before `</head>`, or else at the page's end.
fn end_of_head(html: &str) -> usize {
    let end_tag = html.find("</head>").or_else(|| html.find("</HEAD>"));
    end_tag.unwrap_or(html.len())
}

/// Escapes text for HTML and XML.
pub(super) fn escape_markup(text: &str) -> String {
    text.replace('&', "&amp;")
        .replace('<', "&lt;")
        .replace('>', "&gt;")
        .replace('"', "&quot;")
        .replace('\'', "&apos;")
}

/// The tags that give a page's one URL.
pub(crate) fn canonical_tags(url: &str) -> String {
    let url = escape_markup(url);
    format!(
        "<link rel=\"canonical\" href=\"{url}\">\n<meta property=\"og:url\" content=\"{url}\">\n"
    )
}

/// The tags that a server adds to a built page. The file cannot hold them, since one commit may be
/// served on several hosts, and be both live and a preview.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(crate) enum AddedTags {
    /// The page's URL below this one of the site's top, unless the page has its own.
    Canonical(Arc<str>),
    NoIndex,
}

impl AddedTags {
    /// `None` if there is nothing to add, as for a file that is no built page.
    pub fn add_to(&self, html: &str) -> Option<String> {
        let head = PageHead::read(html);
        let address = head.address?;
        let tags = match self {
            Self::Canonical(_) if head.canonical.is_some() || head.is_no_index => return None,
            Self::Canonical(top) => canonical_tags(&format!("{top}{}", url_path(&address))),
            Self::NoIndex if head.is_no_index => return None,
            Self::NoIndex => NO_INDEX_TAG.into(),
        };
        let (before, after) = html.split_at(end_of_head(html));
        Some([before, &tags, after].concat())
    }
}
