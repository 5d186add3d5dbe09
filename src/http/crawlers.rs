//! Serves what built docs have for search engines and language models, at addresses where the site
//! has no file of its own.

use super::cache_policy::CachePolicy;
use super::conditional::EntityTag;
use super::context::{RequestContext, X_ROBOTS_TAG};
use super::headers::PLAIN_TEXT;
use super::reply::Reply;
use super::stream::StreamedBody;
use super::{negotiate, redirect, site_url};
use crate::crawlers::{AddedTags, ListName, markdown_address};
use crate::error::Result;
use crate::origin::{CrawlerRequest, Encoding, Found, Scope, VersionFilter, Visible};
use crate::parallel::run_blocking;
use crate::protocol::{BlobId, url_path};
use actix_web::HttpResponse;
use actix_web::http::{StatusCode, header};
use std::sync::Arc;

const MARKDOWN: &str = "text/markdown; charset=utf-8";
const XML: &str = "application/xml; charset=utf-8";
const ZIP: &str = "application/zip";

/// `None` if no such file is made at `address`.
pub(super) async fn serve(
    context: &RequestContext<'_>,
    scope: &Scope,
    address: &str,
) -> Result<Option<HttpResponse>> {
    let Some((_, name)) = ListName::at(address) else {
        return serve_markdown(context, scope, address).await;
    };
    let mut request = request_for(context, scope, address);
    request.top = site_url::of_branch(context);
    if let ListName::Sitemap | ListName::SitemapPart(_) = name {
        let Some(public) = scope.public_part() else {
            return Ok(None);
        };
        return Answer::new(context, &public, request).send(XML).await;
    }
    request.view = scope.version_named(context.params.get("view"))?;
    let answer = Answer::new(context, scope, request);
    match name {
        ListName::LlmsFull => answer.stream(PLAIN_TEXT).await,
        ListName::LlmsZip => answer.stream(ZIP).await,
        _ => answer.send(PLAIN_TEXT).await,
    }
}

/// The tags to add to `file`, which a reader has asked for at `address`.
pub(super) fn added_tags(
    context: &RequestContext,
    scope: &Scope,
    file: Visible,
    address: &str,
) -> Option<AddedTags> {
    if !scope.is_docs() || !file.path.is_page() || !file.fits_in_memory() {
        return None;
    }
    // A program that asks by a record's path may check the bytes against the record's hash.
    if address == file.path.as_str() && !file.is_at_its_path() {
        return None;
    }
    if scope.is_preview() {
        return Some(AddedTags::NoIndex);
    }
    site_url::of_branch(context).map(AddedTags::Canonical)
}

async fn serve_markdown(
    context: &RequestContext<'_>,
    scope: &Scope,
    address: &str,
) -> Result<Option<HttpResponse>> {
    let view = context.params.get("view");
    match scope.route_markdown(address, view)? {
        Found::File(page, version) => {
            let mut request = request_for(context, scope, address);
            request.view = view.map(Arc::from);
            let mut answer = Answer::new(context, scope, request);
            answer.is_no_index = scope.head_of(page).await?.is_no_index;
            answer.page = Some(SourcePage {
                hash: page.blob().hash,
                version,
            });
            answer.send(MARKDOWN).await
        }
        Found::Moved(target) => {
            let target = markdown_if_page(scope, target);
            Ok(Some(redirect::moved(context, scope, &target)))
        }
        Found::Fallback { to, from } => {
            let response = redirect::to_other_version(context, scope, address, to, from);
            Ok(Some(response))
        }
        Found::Folder | Found::Nothing => Ok(None),
    }
}

/// Where the Markdown of a redirection's target is. A target that is no page here stays as it is.
fn markdown_if_page(scope: &Scope, target: &str) -> String {
    let (path, suffix) = target.split_at(target.find(['?', '#']).unwrap_or(target.len()));
    let Some(in_site) = path.strip_prefix('/') else {
        return target.into();
    };
    let markdown = markdown_address(in_site);
    let decoded = percent_encoding::percent_decode_str(&markdown).decode_utf8_lossy();
    match scope.route_markdown(&decoded, None) {
        Ok(Found::Nothing) => target.into(),
        // A caller who is refused there may still sign in.
        Ok(_) | Err(_) => format!("/{markdown}{suffix}"),
    }
}

fn request_for(context: &RequestContext, scope: &Scope, address: &str) -> CrawlerRequest {
    let mut base = None;
    if scope.moves_links() {
        base = context.base.strip_suffix('/');
    }
    CrawlerRequest {
        address: address.into(),
        view: None,
        base: base.map(|base| format!("/{}", url_path(base)).into()),
        top: None,
        is_at_configured_url: context.base == context.site_base && !scope.is_preview(),
    }
}

/// The page whose Markdown is asked for.
struct SourcePage {
    hash: BlobId,
    /// The version of the docs that it is cut to.
    version: Option<VersionFilter>,
}

/// The answer to one request, before its body is made.
struct Answer<'a> {
    context: &'a RequestContext<'a>,
    scope: &'a Scope,
    request: Arc<CrawlerRequest>,
    encoding: Encoding,
    is_no_index: bool,
    /// `None` for a list, which is made from all that the caller may see.
    page: Option<SourcePage>,
}

impl<'a> Answer<'a> {
    fn new(context: &'a RequestContext<'a>, scope: &'a Scope, request: CrawlerRequest) -> Self {
        Self {
            context,
            scope,
            request: Arc::new(request),
            encoding: negotiate::best_encoding(context.headers()),
            is_no_index: false,
            page: None,
        }
    }

    /// The tag depends on the release too, since another may write the same pages differently.
    fn tag(&self) -> EntityTag {
        let mut hasher = crc32fast::Hasher::new();
        hasher.update(env!("ENGINE_DIGEST").as_bytes());
        for part in [&self.request.view, &self.request.base, &self.request.top] {
            hasher.update(part.as_deref().unwrap_or_default().as_bytes());
            hasher.update(b"\n");
        }
        if let Some(page) = &self.page
            && let Some(filter) = &page.version
        {
            hasher.update(filter.version().as_bytes());
        }
        let checksum = hasher.finalize();
        if let Some(SourcePage { hash, .. }) = &self.page {
            return EntityTag::new(format_args!("{hash}-{checksum:08x}"), self.encoding);
        }
        let state = self.scope.version();
        let view = self.scope.fingerprint().as_str();
        EntityTag::new(format_args!("{state}-{view}-{checksum:08x}"), self.encoding)
    }

    /// The headers that a 200 and a 304 share.
    fn reply(&self, tag: &EntityTag) -> Reply {
        let policy = CachePolicy::Revalidate;
        let mut reply = self.context.reply(self.scope, StatusCode::OK, policy);
        if self.is_no_index {
            reply = reply.static_header(X_ROBOTS_TAG, "noindex");
        }
        reply.header(header::ETAG, tag.header())
    }

    async fn send(self, media_type: &'static str) -> Result<Option<HttpResponse>> {
        let making = self.scope.crawler_file(self.request.clone(), self.encoding);
        let Some(body) = making.await? else {
            return Ok(None);
        };
        let tag = self.tag();
        let reply = self.reply(&tag);
        if tag.is_held(self.context.headers()) {
            return Ok(Some(reply.not_modified()));
        }
        let reply = reply
            .content_type(media_type)
            .content_encoding(self.encoding);
        Ok(Some(reply.send(self.context.request, body)))
    }

    async fn stream(self, media_type: &'static str) -> Result<Option<HttpResponse>> {
        let Some(text) = self.scope.full_text(self.request.clone()).await? else {
            return Ok(None);
        };
        let tag = self.tag();
        let reply = self.reply(&tag);
        if tag.is_held(self.context.headers()) {
            return Ok(Some(reply.not_modified()));
        }
        let encoding = self.encoding;
        let reply = reply.content_type(media_type).content_encoding(encoding);
        if self.context.is_head() {
            return Ok(Some(reply.body(StreamedBody::omitted())));
        }
        let pieces = run_blocking(move || text.encoded(encoding)).await?;
        Ok(Some(reply.body(StreamedBody::new(pieces))))
    }
}
