//! Serves a file, as RFC 9110 has a static server do it.

use super::cache_policy::CachePolicy;
use super::conditional::{self, EntityTag, Verdict};
use super::context::RequestContext;
use super::header_rules::{self, Naming};
use super::headers::{self, PLAIN_TEXT};
use super::media::MediaType;
use super::redirect_rules::{self, Ruling};
use super::reply::Reply;
use super::scripts::Script;
use super::stream::StreamedBody;
use super::{crawlers, multipart, negotiate, patches, range, redirect, route};
use crate::error::{Error, ErrorKind, Result};
use crate::origin::{Body, Encoding, Found, Scope, Transform, VersionFilter, Visible};
use crate::protocol::{BlobId, is_api_like, url_path};
use crate::text;
use actix_web::HttpResponse;
use actix_web::http::{StatusCode, header};
use std::time::SystemTime;

/// Below this, compression saves less than its header costs.
const MIN_COMPRESSED_BYTES: u64 = 128;

/// A file in the form that one request gets it, before any encoding.
struct Representation<'a> {
    file: Visible<'a>,
    media_type: MediaType,
    transform: Transform,
    policy: CachePolicy<'a>,
}

pub(super) async fn serve(
    context: &RequestContext<'_>,
    scope: &Scope,
    address: &str,
) -> Result<HttpResponse> {
    let mut naming = Naming::Address;
    let mut exact = None;
    if let Some(hash) = context.params.version() {
        exact = Representation::exact(scope, address, hash)?;
        naming = match exact {
            Some(_) => Naming::OwnHash,
            // Some themes put a commit's id there, only to get past caches.
            None if headers::is_browser_loading(context.request) => Naming::OtherHash,
            None => {
                let message = "that version is not the published one; refresh";
                return Err(Error::new(ErrorKind::MovedOn, message));
            }
        };
    }

    let mut response = if let Some(exact) = &exact {
        if patches::is_asked_for(context) {
            return Box::pin(patches::serve(context, scope, exact.file)).await;
        }
        send(context, scope, exact).await?
    } else if let Some(script) = Script::at(address)
        && scope.file(address).is_none()
    {
        return Box::pin(script.serve(context, scope)).await;
    } else {
        serve_address(context, scope, address).await?
    };
    header_rules::attach(context, scope, address, naming, &mut response);
    Ok(response)
}

/// Whether a caller without credentials gets a file at `address`, or the way to one. `scope` is
/// such a caller's.
pub(super) fn is_public(context: &RequestContext, scope: &Scope, address: &str) -> bool {
    if context.params.version().is_some() && !headers::is_browser_loading(context.request) {
        return scope.file(address).is_some();
    }
    match scope.route(address, context.params.get("view")) {
        // A forced rule may put a restricted file in the place of a public one.
        Ok(Found::File(..) | Found::Folder | Found::Moved(_)) => {
            redirect_rules::apply(context, scope, address, true).is_ok()
        }
        Ok(Found::Nothing) => Script::at(address).is_some(),
        Ok(Found::Fallback { .. }) | Err(_) => false,
    }
}

/// The page at `path` as a reader would get it, if it is in the view and fits in memory.
pub(super) async fn text_of_page(
    context: &RequestContext<'_>,
    scope: &Scope,
    path: &str,
) -> Result<Option<String>> {
    let Some(file) = scope.file(path).filter(|file| file.fits_in_memory()) else {
        return Ok(None);
    };
    let page = Representation::for_reader(context, scope, file, None);
    let loading = scope.content(file, Encoding::Identity, &page.transform);
    match loading.await?.body {
        Body::Memory(bytes) => Ok(Some(text::decode(&bytes).content.into_owned())),
        Body::Disk(..) => Ok(None),
    }
}

/// Answers with the file at an address, a replaced asset, or what `_redirects` says.
async fn serve_address(
    context: &RequestContext<'_>,
    scope: &Scope,
    address: &str,
) -> Result<HttpResponse> {
    // This refuses a restricted address, before any rule can tell something about it.
    let mut found = scope.route(address, context.params.get("view"))?;
    let mut kept_asset = None;
    if matches!(found, Found::Nothing) && !context.wants_record() {
        kept_asset = Box::pin(scope.kept_asset(address)).await?;
    }
    if let Some(asset) = &kept_asset {
        found = Found::File(asset.file(), None);
    }

    let mut generated = None;
    if matches!(found, Found::Nothing) && scope.is_docs() && !context.wants_record() {
        generated = Box::pin(crawlers::serve(context, scope, address)).await?;
    }

    let has_file = generated.is_some() || !matches!(found, Found::Nothing);
    match redirect_rules::apply(context, scope, address, has_file)? {
        None if let Some(response) = generated => return Ok(response),
        None => {}
        Some(Ruling::Redirect(response)) => return Ok(response),
        Some(Ruling::Rewrite(StatusCode::OK, target)) => found = target,
        Some(Ruling::Rewrite(status, target)) => {
            let page = match target {
                Found::File(file, _) => Some(file),
                _ => scope.not_found_page(address),
            };
            return Box::pin(send_error_page(context, scope, status, page)).await;
        }
    }

    match found {
        Found::File(file, version) => {
            let mut wanted = Representation::for_reader(context, scope, file, version);
            wanted.transform.added_tags = crawlers::added_tags(context, scope, file, address);
            send(context, scope, &wanted).await
        }
        Found::Folder => {
            let path = [context.base, address].concat();
            Ok(redirect::add_slash(context, &path))
        }
        Found::Moved(target) => Ok(redirect::moved(context, scope, target)),
        Found::Fallback { to, from } => Ok(redirect::to_other_version(
            context, scope, address, to, from,
        )),
        Found::Nothing => Box::pin(not_found(context, scope, address)).await,
    }
}

/// Sends a file's record, some ranges of it, or all of it.
async fn send(
    context: &RequestContext<'_>,
    scope: &Scope,
    wanted: &Representation<'_>,
) -> Result<HttpResponse> {
    if context.wants_record() {
        let reply = context.reply(scope, StatusCode::OK, CachePolicy::Revalidate);
        return Ok(reply.json(&wanted.file.record()));
    }
    if let Some(range) = headers::text(context.request, header::RANGE)
        && let Some(response) = Box::pin(send_ranges(context, scope, wanted, range)).await?
    {
        return Ok(response);
    }
    send_whole(context, scope, wanted).await
}

impl<'a> Representation<'a> {
    /// The very bytes that `?v=` names, if they are the published ones.
    fn exact(scope: &'a Scope, address: &str, hash: BlobId) -> Result<Option<Self>> {
        match scope.find(address)? {
            Found::File(file, _) if file.blob().hash == hash => Ok(Some(Self {
                file,
                media_type: MediaType::of(file.path),
                transform: Transform::default(),
                policy: CachePolicy::Immutable,
            })),
            _ => Ok(None),
        }
    }

    /// A page's root-relative links move, if its origin is not at the top of its host.
    fn for_reader(
        context: &RequestContext,
        scope: &Scope,
        file: Visible<'a>,
        version: Option<VersionFilter>,
    ) -> Self {
        let mut transform = Transform {
            base: None,
            version_filter: version,
            added_tags: None,
        };
        if let Some(base) = context.base.strip_suffix('/')
            && file.path.is_page()
            && file.fits_in_memory()
            && scope.moves_links()
        {
            transform.base = Some(format!("/{}", url_path(base)).into());
        }
        // A `?v=` here is not this file's hash. If a cache kept the answer, it could give these bytes
        // to a client that checks them against that hash.
        let policy = match &file.fileset().cache_control {
            Some(directives) if context.params.version().is_none() => {
                CachePolicy::Custom(directives)
            }
            _ => CachePolicy::Revalidate,
        };
        Self {
            file,
            media_type: MediaType::of(file.path),
            transform,
            policy,
        }
    }

    fn encoding(&self, context: &RequestContext) -> Encoding {
        let headers = context.headers();
        if !headers.contains_key(header::ACCEPT_ENCODING) {
            Encoding::Identity
        } else if self.media_type.is_compressible() && self.file.blob().size >= MIN_COMPRESSED_BYTES
        {
            negotiate::best_encoding(headers)
        } else {
            negotiate::plain_if_accepted(headers)
        }
    }

    fn tag(&self, encoding: Encoding) -> EntityTag {
        let hash = self.file.blob().hash;
        match self.transform.checksum() {
            Some(checksum) => EntityTag::new(format_args!("{hash}-{checksum:08x}"), encoding),
            None => EntityTag::new(hash, encoding),
        }
    }

    /// The headers that a 200, a 206 and a 304 share.
    fn reply(&self, context: &RequestContext, scope: &Scope, tag: &EntityTag) -> Reply {
        // A commit can claim a date in the future, and `Last-Modified` must not.
        let modified = httpdate::fmt_http_date(self.file.modified().min(SystemTime::now()));
        context
            .reply(scope, StatusCode::OK, self.policy)
            .header(header::ETAG, tag.header())
            .header(header::LAST_MODIFIED, headers::value(modified))
            .static_header(header::ACCEPT_RANGES, "bytes")
    }
}

async fn send_whole(
    context: &RequestContext<'_>,
    scope: &Scope,
    wanted: &Representation<'_>,
) -> Result<HttpResponse> {
    let encoding = wanted.encoding(context);
    let tag = wanted.tag(encoding);
    let reply = wanted.reply(context, scope, &tag);
    match conditional::evaluate(context.headers(), scope, wanted.file, &tag).await? {
        Verdict::Send => {}
        Verdict::NotModified => return Ok(reply.not_modified()),
        Verdict::Failed => return Ok(precondition_failed(context, scope)),
    }
    if !wanted.file.fits_in_memory() && encoding != Encoding::Identity {
        return Box::pin(send_compressed(context, scope, wanted, reply, encoding)).await;
    }
    let content = scope
        .content(wanted.file, encoding, &wanted.transform)
        .await?;
    let content_type = wanted.media_type.header(content.charset);
    Ok(reply
        .header(header::CONTENT_TYPE, content_type)
        .content_encoding(encoding)
        .send(context.request, content.body))
}

/// Sends a file that is too large for memory, compressing it on the way.
async fn send_compressed(
    context: &RequestContext<'_>,
    scope: &Scope,
    wanted: &Representation<'_>,
    reply: Reply,
    encoding: Encoding,
) -> Result<HttpResponse> {
    let plain = scope.content(wanted.file, Encoding::Identity, &wanted.transform);
    let content_type = wanted.media_type.header(plain.await?.charset);
    let reply = reply
        .header(header::CONTENT_TYPE, content_type)
        .content_encoding(encoding);
    if context.is_head() {
        return Ok(reply.body(StreamedBody::omitted()));
    }
    let pieces = scope.compressed(wanted.file, encoding).await?;
    Ok(reply.body(StreamedBody::new(pieces)))
}

/// Ranges are always of the plain bytes. `None` if the header is to be ignored.
async fn send_ranges(
    context: &RequestContext<'_>,
    scope: &Scope,
    wanted: &Representation<'_>,
    range_header: &str,
) -> Result<Option<HttpResponse>> {
    let file = wanted.file;
    let tag = wanted.tag(Encoding::Identity);
    let load = || scope.content(file, Encoding::Identity, &wanted.transform);
    let size = match wanted.transform.checksum() {
        Some(_) => load().await?.body.len(),
        None => file.blob().size,
    };
    let Some(ranges) = range::parse(range_header, size) else {
        return Ok(None);
    };
    if !conditional::allows_range(context.headers(), scope, file, &tag).await? {
        return Ok(None);
    }

    let reply = wanted.reply(context, scope, &tag);
    match conditional::evaluate(context.headers(), scope, file, &tag).await? {
        Verdict::Send if ranges.is_empty() => return Ok(Some(unsatisfiable(context, scope, size))),
        Verdict::Send => {}
        Verdict::NotModified => return Ok(Some(reply.not_modified())),
        Verdict::Failed => return Ok(Some(precondition_failed(context, scope))),
    }

    let content = load().await?;
    let content_type = wanted.media_type.header(content.charset);
    let reply = reply.status(StatusCode::PARTIAL_CONTENT);
    let response = if let [only] = ranges.as_slice() {
        let content_range = headers::value(range::content_range(only, size));
        reply
            .header(header::CONTENT_TYPE, content_type)
            .header(header::CONTENT_RANGE, content_range)
            .send_range(context.request, content.body, only.clone())
    } else {
        let source = multipart::Source {
            body: content.body,
            content_type,
            hash: file.blob().hash,
        };
        multipart::send(context, reply, source, &ranges)
    };
    Ok(Some(response))
}

fn precondition_failed(context: &RequestContext, scope: &Scope) -> HttpResponse {
    let status = StatusCode::PRECONDITION_FAILED;
    context.reply(scope, status, CachePolicy::Never).empty()
}

fn unsatisfiable(context: &RequestContext, scope: &Scope, size: u64) -> HttpResponse {
    let content_range = headers::value(format!("bytes */{size}"));
    context
        .reply(scope, StatusCode::RANGE_NOT_SATISFIABLE, CachePolicy::Never)
        .header(header::CONTENT_RANGE, content_range)
        .empty()
}

/// A program gets JSON, and a reader the site's own page if it has one.
async fn not_found(
    context: &RequestContext<'_>,
    scope: &Scope,
    address: &str,
) -> Result<HttpResponse> {
    if is_api_like(address) {
        return Err(route::unknown());
    }
    if context.wants_record() {
        return Err(Error::new(ErrorKind::NotFound, "there is no such file"));
    }
    let page = scope.not_found_page(address);
    send_error_page(context, scope, StatusCode::NOT_FOUND, page).await
}

async fn send_error_page(
    context: &RequestContext<'_>,
    scope: &Scope,
    status: StatusCode,
    page: Option<Visible<'_>>,
) -> Result<HttpResponse> {
    let reply = context.reply(scope, status, CachePolicy::Revalidate);
    let Some(file) = page else {
        return Ok(reply.content_type(PLAIN_TEXT).body("Not found\n"));
    };
    let page = Representation::for_reader(context, scope, file, None);
    let encoding = if file.fits_in_memory() {
        page.encoding(context)
    } else {
        Encoding::Identity
    };
    let content = scope.content(file, encoding, &page.transform).await?;
    let content_type = page.media_type.header(content.charset);
    Ok(reply
        .header(header::CONTENT_TYPE, content_type)
        .content_encoding(encoding)
        .send(context.request, content.body))
}
