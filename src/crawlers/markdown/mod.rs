//! A finished page as GitHub's Markdown.
//!
//! A converter for HTML in general would not know the builder's alerts, tabs, footnotes, formulas
//! and diagrams, which are most of the work.

mod blocks;
mod code;
mod escape;
mod inline;
mod math;
mod table;

pub(super) use escape::{destination, text_on_one_line};

use super::head::PageHead;
use super::links::Links;
use super::tree::Element;

/// The page's own content, without its theme. `html` is already cut to one version.
pub(crate) fn page_as_markdown(html: &str, links: &Links) -> String {
    let page = Element::parse(html);
    let main = page.find_named("main").unwrap_or(&page);
    let content = main.find_named("article").unwrap_or(main);

    let mut parts = Vec::new();
    if content.find_named("h1").is_none() {
        let title = PageHead::read(html).title;
        if !title.is_empty() {
            parts.push(format!("# {}", text_on_one_line(&title)));
        }
    }
    let body = blocks::content_of(content, links);
    if !body.is_empty() {
        parts.push(body);
    }
    parts.join("\n\n") + "\n"
}
