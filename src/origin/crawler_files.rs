//! Makes sitemaps, `llms.txt` and pages as Markdown on request. None of them is in the commit, so
//! they cost a build nothing, and are in no feed.

use super::address::Found;
use super::crawled_pages::{CrawledPages, PageSource};
use super::crawler_request::CrawlerRequest;
use super::scope::Scope;
use crate::crawlers::{Contents, LinkBase, Links, ListName, PageHead, Sitemap, page_as_markdown};
use crate::error::Result;

impl Scope {
    /// `None` if there is no such file. It blocks.
    pub(super) fn write_crawler_file(&self, request: &CrawlerRequest) -> Result<Option<String>> {
        let Some((folder, name)) = ListName::at(&request.address) else {
            return self.write_markdown(request);
        };
        let pages = self.crawled_pages(folder, request.view.as_deref())?;
        if pages.listed.is_empty() {
            return Ok(None);
        }
        if name == ListName::Llms {
            let contents = self.contents(&pages, request)?;
            return Ok(Some(contents.index(|page| request.link_base(page))));
        }
        let sitemap = Sitemap::of(&pages.listed, folder, request.top.as_deref());
        Ok(sitemap.and_then(|sitemap| sitemap.file(name)))
    }

    fn write_markdown(&self, request: &CrawlerRequest) -> Result<Option<String>> {
        let found = self.route_markdown(&request.address, request.view.as_deref())?;
        let Found::File(file, version) = found else {
            return Ok(None);
        };
        let blob = file.blob().clone();
        let source = PageSource { blob, version };
        let mut objects = self.repository().objects();
        let html = self.read_page(&mut objects, &source, request.base.clone())?;
        let links = Links {
            page: &PageHead::read(&html).address.unwrap_or_default(),
            base: LinkBase::Address(&request.address),
            is_alone: true,
        };
        Ok(Some(page_as_markdown(&html, &links)))
    }

    /// Puts `pages` in the order of the TOCs that the caller may see. It blocks.
    pub(super) fn contents<'a>(
        &self,
        pages: &'a CrawledPages,
        request: &'a CrawlerRequest,
    ) -> Result<Contents<'a>> {
        let mut objects = self.repository().objects();
        let read_toc = |path: &str| match self.file(path) {
            Some(file) => file.blob().bytes(self.repository(), &mut objects).map(Some),
            None => Ok(None),
        };
        let view = request.view.as_deref();
        Contents::new(&pages.listed, request.folder(), view, read_toc)
    }
}
