//! `llms-full.txt` and `llms.zip`: all pages as Markdown. They are written a few pages at a time,
//! as the reader takes them.

use super::crawled_pages::CrawledPages;
use super::crawler_request::CrawlerRequest;
use super::encoded_pieces::Pieces;
use super::encoding::Encoding;
use super::recordings::Subject;
use super::scope::Scope;
use super::zip::{ZipEntry, ZipWriter};
use crate::crawlers::{LinkBase, Links, ListName};
use crate::crawlers::{full_text_entry, markdown_address, page_as_markdown};
use crate::error::Result;
use crate::git::Objects;
use crate::parallel::run_blocking_in_turn;
use bytes::Bytes;
use std::sync::Arc;

const PIECE_BYTES: usize = 128 << 10;

/// The plain response, of which no page has been read yet.
pub(crate) struct FullText {
    scope: Scope,
    request: Arc<CrawlerRequest>,
    pages: CrawledPages,
    /// The indexes of the pages that are still to be written.
    rest: std::vec::IntoIter<usize>,
    /// Gone once the last piece is out, or one has failed.
    format: Option<Format>,
}

enum Format {
    /// With what comes before the first page, until that is written.
    Text(String),
    Zip(ZipWriter),
}

impl Scope {
    /// `None` if there is no page to list.
    pub async fn full_text(&self, request: Arc<CrawlerRequest>) -> Result<Option<FullText>> {
        let scope = self.clone();
        run_blocking_in_turn(move || FullText::new(scope, request)).await
    }
}

impl FullText {
    fn new(scope: Scope, request: Arc<CrawlerRequest>) -> Result<Option<Self>> {
        let pages = scope.crawled_pages(request.folder(), request.view.as_deref())?;
        if pages.listed.is_empty() {
            return Ok(None);
        }
        let contents = scope.contents(&pages, &request)?;
        let order: Vec<_> = contents.order().collect();
        let format = match ListName::at(&request.address) {
            Some((_, ListName::LlmsZip)) => Format::Zip(ZipWriter::default()),
            _ => Format::Text(contents.preamble()),
        };
        Ok(Some(Self {
            scope,
            request,
            pages,
            rest: order.into_iter(),
            format: Some(format),
        }))
    }

    /// The response in `encoding`. A compressed one is kept on disk for the next reader. It blocks.
    pub fn encoded(self, encoding: Encoding) -> Result<Pieces> {
        let scope = self.scope.clone();
        let subject = Subject::FullText {
            origin_serial: scope.origin_serial(),
            view: scope.fingerprint().clone(),
            request: self.request.clone(),
        };
        let html_bytes = self.pages.sources.iter().map(|page| page.blob.size).sum();
        let recordings = &scope.caches().recordings;
        recordings.play(subject, encoding, Box::new(self), html_bytes)
    }

    fn next_piece(&mut self, mut format: Format) -> Result<Bytes> {
        let mut out = Vec::new();
        let mut objects = self.scope.repository().objects().for_many();
        while out.len() < PIECE_BYTES {
            let Some(index) = self.rest.next() else {
                if let Format::Zip(writer) = format {
                    writer.finish(&mut out);
                }
                return Ok(out.into());
            };
            self.write_page(index, &mut objects, &mut format, &mut out)?;
        }
        self.format = Some(format);
        Ok(out.into())
    }

    fn write_page(
        &self,
        index: usize,
        objects: &mut Objects,
        format: &mut Format,
        out: &mut Vec<u8>,
    ) -> Result<()> {
        let request = &self.request;
        let page = &self.pages.listed[index];
        let source = &self.pages.sources[index];
        let html = self
            .scope
            .read_page(objects, source, request.base.clone())?;
        match format {
            Format::Text(preamble) => {
                let links = Links {
                    page: &page.address,
                    base: request.link_base(page),
                    is_alone: false,
                };
                out.extend(std::mem::take(preamble).into_bytes());
                out.extend(full_text_entry(&html, &links, request.view.as_deref()).into_bytes());
            }
            Format::Zip(writer) => {
                let name = markdown_address(&page.address);
                let links = Links {
                    page: &page.address,
                    base: LinkBase::Address(&name),
                    is_alone: true,
                };
                let markdown = page_as_markdown(&html, &links);
                let entry = ZipEntry {
                    name: &name,
                    size: markdown.len() as u64,
                    crc32: crc32fast::hash(markdown.as_bytes()),
                };
                writer.begin_entry(out, &entry);
                out.extend(markdown.into_bytes());
            }
        }
        Ok(())
    }
}

impl Iterator for FullText {
    type Item = Result<Bytes>;

    fn next(&mut self) -> Option<Self::Item> {
        let format = self.format.take()?;
        Some(self.next_piece(format))
    }
}
