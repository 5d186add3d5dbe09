//! What search engines and language models read of built docs: sitemaps, `llms.txt`, and pages as
//! Markdown.
//!
//! All of it is made from finished pages and TOCs, never from sources. So it is the same for every
//! dialect, and can show nothing that the page does not. A server makes it on request, from the
//! files that the caller may see; a static build writes it.

mod head;
mod links;
mod listed_page;
mod llms;
mod markdown;
mod names;
mod sitemap;
mod tree;

pub(crate) use head::{AddedTags, NO_INDEX_TAG, NOT_IN_SITEMAP_TAG, PageHead, canonical_tags};
pub(crate) use links::{LinkBase, Links};
pub(crate) use listed_page::ListedPage;
pub(crate) use llms::{Contents, full_text_entry};
pub(crate) use markdown::page_as_markdown;
pub(crate) use names::{ListName, markdown_address, pages_meant_by};
pub(crate) use sitemap::Sitemap;
