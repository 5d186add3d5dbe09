//! How a file is changed on its way to a reader. Clients that sync always get it as it is.

use super::rebase;
use crate::crawlers::AddedTags;
use crate::protocol::{Toc, TocItem, page_in_view, view_of, with_parameter};
use std::sync::Arc;

/// The changes to make to one file. The default makes none.
#[derive(Clone, Default, PartialEq, Eq, Hash)]
pub(crate) struct Transform {
    /// A page's root-relative links move under this path.
    pub base: Option<Arc<str>>,
    pub version_filter: Option<VersionFilter>,
    pub added_tags: Option<AddedTags>,
}

/// Keeps what one version has of a built file that holds several.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(crate) enum VersionFilter {
    /// Without a version, only what all versions share stays.
    Page(Option<Arc<str>>),
    Toc(Arc<str>),
}

impl VersionFilter {
    pub fn version(&self) -> &str {
        match self {
            Self::Page(version) => version.as_deref().unwrap_or_default(),
            Self::Toc(version) => version,
        }
    }

    /// `None` if the bytes are not what a build writes; they are then served as they are.
    fn apply(&self, bytes: &[u8]) -> Option<Vec<u8>> {
        match self {
            Self::Page(version) => {
                let page = str::from_utf8(bytes).ok()?;
                Some(page_in_view(page, version.as_deref()).into_bytes())
            }
            Self::Toc(version) => toc_in_view(bytes, version),
        }
    }
}

impl Transform {
    /// Tells this form of a file from its others, in an `ETag`. `None` if nothing is changed.
    pub fn checksum(&self) -> Option<u32> {
        if *self == Self::default() {
            return None;
        }
        let mut hasher = crc32fast::Hasher::new();
        if let Some(base) = &self.base {
            hasher.update(base.as_bytes());
        }
        if let Some(filter) = &self.version_filter {
            hasher.update(b"?");
            hasher.update(filter.version().as_bytes());
        }
        match &self.added_tags {
            Some(AddedTags::Canonical(top)) => hasher.update(top.as_bytes()),
            Some(AddedTags::NoIndex) => hasher.update(b"#"),
            None => {}
        }
        Some(hasher.finalize())
    }

    pub fn apply(&self, mut bytes: Vec<u8>) -> Vec<u8> {
        if let Some(filter) = &self.version_filter
            && let Some(filtered) = filter.apply(&bytes)
        {
            bytes = filtered;
        }
        if let Some(base) = &self.base {
            bytes = rebase::page(bytes, base);
        }
        if let Some(tags) = &self.added_tags
            && let Ok(page) = str::from_utf8(&bytes)
            && let Some(with_tags) = tags.add_to(page)
        {
            bytes = with_tags.into_bytes();
        }
        bytes
    }
}

/// The entries that one version has, with links that stay in that version.
fn toc_in_view(bytes: &[u8], version: &str) -> Option<Vec<u8>> {
    let mut toc: Toc = serde_json::from_slice(bytes).ok()?;
    let add_view = |href: &mut String| {
        if !leads_to_another_site(href) && view_of(href).is_none() {
            *href = with_parameter(href, "&", "view", version);
        }
    };
    TocItem::narrow(&mut toc.items, version, &add_view);
    serde_json::to_vec(&toc).ok()
}

fn leads_to_another_site(href: &str) -> bool {
    let first_part = href.split(['/', '?', '#']).next().unwrap_or_default();
    let has_scheme = first_part.contains(':');
    has_scheme || href.starts_with("//")
}
