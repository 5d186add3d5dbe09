//! What a server reads out of a site's HTML and TOCs.

use crate::crawlers::{AddedTags, LinkBase, Links, PageHead, page_as_markdown};
use crate::origin::{Transform, VersionFilter};
use crate::{index, search};

/// A page's record, its text for search, its Markdown, and each way in which it is rewritten.
pub fn pages(bytes: &[u8]) {
    index::fuzz::page(bytes);
    search::fuzz::page(bytes);

    let html = String::from_utf8_lossy(bytes);
    PageHead::read(&html);
    let links = Links {
        page: "guide/page",
        base: LinkBase::Address("other/page.md"),
        is_alone: true,
    };
    page_as_markdown(&html, &links);

    let filters = [
        VersionFilter::Page(Some("v1".into())),
        VersionFilter::Toc("v1".into()),
    ];
    for filter in filters {
        let transform = Transform {
            base: Some("/base".into()),
            version_filter: Some(filter),
            added_tags: Some(AddedTags::NoIndex),
        };
        transform.apply(bytes.to_vec());
    }
}
