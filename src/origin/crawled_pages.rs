//! Finds the pages of built docs that a caller gets as Markdown or in a list, and reads them.

use super::address::Found;
use super::routes::own_address;
use super::scope::{Scope, Visible};
use super::transform::{Transform, VersionFilter};
use crate::crawlers::{ListedPage, PageHead, pages_meant_by};
use crate::error::Result;
use crate::git::Objects;
use crate::index::BlobInfo;
use crate::parallel::run_blocking;
use crate::protocol::fold_case;
use std::sync::Arc;

/// The front page of a site with several docsets has no source, and so no address in its record.
const FRONT_PAGE: &str = "index.html";

/// What it takes to read one page in one version, on any thread. It is made from a visible file.
pub(super) struct PageSource {
    pub blob: Arc<BlobInfo>,
    pub version: Option<VersionFilter>,
}

/// The pages below one folder that are for a list. Both have the same order.
#[derive(Default)]
pub(super) struct CrawledPages {
    pub listed: Vec<ListedPage>,
    pub sources: Vec<PageSource>,
}

impl Scope {
    pub fn is_docs(&self) -> bool {
        self.routes().is_some()
    }

    /// What is at the address of the page whose Markdown is at `address`. It refuses just as the
    /// page's own address does.
    pub fn route_markdown(&self, address: &str, view: Option<&str>) -> Result<Found<'_>> {
        for page_address in pages_meant_by(address) {
            let mut found = self.route(&page_address, view)?;
            if matches!(found, Found::Folder) {
                found = self.route(&format!("{page_address}/"), view)?;
            }
            match found {
                Found::File(file, _) if !is_built_page(file) => {}
                Found::Folder | Found::Nothing => {}
                found => return Ok(found),
            }
        }
        Ok(Found::Nothing)
    }

    /// The name of the version that `view` asks for. An unknown one is an error, unless the site
    /// has no versions.
    pub fn version_named(&self, view: Option<&str>) -> Result<Option<Arc<str>>> {
        match (self.routes(), view) {
            (Some(routes), Some(view)) if routes.has_versions() => {
                Ok(Some(routes.narrowing(view)?.version.clone()))
            }
            _ => Ok(None),
        }
    }

    /// The pages below `folder` that the caller gets in `view` and that may be indexed. It blocks.
    pub(super) fn crawled_pages(&self, folder: &str, view: Option<&str>) -> Result<CrawledPages> {
        let mut pages = CrawledPages::default();
        let Some(routes) = self.routes() else {
            return Ok(pages);
        };
        let mut objects = self.repository().objects().for_many();
        for key in routes.keys_below(&fold_case(folder)) {
            let Some(Found::File(file, version)) = self.find_page(routes, key, view) else {
                continue;
            };
            let head = self.read_head(&mut objects, file.blob())?;
            if !head.is_no_index
                && let Some(address) = head.address.clone()
            {
                pages.listed.push(ListedPage {
                    address,
                    head,
                    modified: Some(file.modified()),
                });
                let blob = file.blob().clone();
                pages.sources.push(PageSource { blob, version });
            }
        }
        Ok(pages)
    }

    pub async fn head_of(&self, page: Visible<'_>) -> Result<Arc<PageHead>> {
        if let Some(head) = self.caches().page_heads.get(&page.blob().hash) {
            return Ok(head);
        }
        let scope = self.clone();
        let blob = page.blob().clone();
        run_blocking(move || scope.read_head(&mut scope.repository().objects(), &blob)).await
    }

    fn read_head(&self, objects: &mut Objects, blob: &BlobInfo) -> Result<Arc<PageHead>> {
        self.caches().page_heads.get_or_insert_with(&blob.hash, || {
            let bytes = blob.bytes(self.repository(), objects)?;
            Ok(Arc::new(PageHead::read(&String::from_utf8_lossy(&bytes))))
        })
    }

    /// The page as a reader gets it, with its root-relative links under `base`. It blocks.
    pub(super) fn read_page(
        &self,
        objects: &mut Objects,
        source: &PageSource,
        base: Option<Arc<str>>,
    ) -> Result<String> {
        let transform = Transform {
            base,
            version_filter: source.version.clone(),
            added_tags: None,
        };
        let bytes = transform.apply(source.blob.bytes(self.repository(), objects)?);
        Ok(String::from_utf8_lossy(&bytes).into_owned())
    }
}

impl Visible<'_> {
    /// Whether it is a built page whose address is its path, as in a book.
    pub fn is_at_its_path(&self) -> bool {
        own_address(&self.blob().details).is_some_and(|address| address == self.path.as_str())
    }
}

fn is_built_page(file: Visible) -> bool {
    own_address(&file.blob().details).is_some() || file.path.as_str() == FRONT_PAGE
}
