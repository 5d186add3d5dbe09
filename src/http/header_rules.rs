//! Applies a site's `_headers`, as far as a site may change the response in hand.
//!
//! A handler only attaches the blocks that fit. The router applies them last of all, so that a site
//! can also change `Vary` and CORS.

use super::cache_policy::CachePolicy;
use super::context::RequestContext;
use super::headers;
use crate::access::Credentials;
use crate::config::{HeaderEdit, HeaderKind};
use crate::origin::Scope;
use actix_web::HttpResponse;
use actix_web::http::StatusCode;
use actix_web::http::header::{self, HeaderMap, HeaderName};
use std::collections::BTreeMap;
use std::sync::Arc;

/// Lists the headers that `_headers` has changed. The service worker keeps an answer for other
/// addresses and later commits, and so must tell these from the ones that a proxy adds.
const CHANGED_BY_SITE: HeaderName = HeaderName::from_static("branchline-site-headers");

/// How a request names its file.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Naming {
    Address,
    /// By `?v=` and its hash. Clients rely on the server's headers there, so a site can only add.
    OwnHash,
    /// By a `?v=` that is not its hash. No cache may keep that answer for clients that check.
    OtherHash,
}

/// The blocks for one response, and what limits them.
struct Attached {
    blocks: Vec<Arc<Vec<HeaderEdit>>>,
    naming: Naming,
    is_on_shared_host: bool,
    is_preview: bool,
    is_sandboxed: bool,
}

/// Notes on `response` the blocks for the address that was asked for.
pub(super) fn attach(
    context: &RequestContext,
    scope: &Scope,
    address: &str,
    naming: Naming,
    response: &mut HttpResponse,
) {
    let Some(rules) = scope.header_rules() else {
        return;
    };
    let blocks = rules.find(context.requested(address));
    if blocks.is_empty() {
        return;
    }
    response.extensions_mut().insert(Attached {
        blocks,
        naming,
        is_on_shared_host: !context.base.is_empty(),
        is_preview: scope.is_preview(),
        is_sandboxed: context.is_sandboxed,
    });
}

/// Applies the blocks that are attached to `response`, if any are.
pub(super) fn apply(credentials: Credentials, response: &mut HttpResponse) {
    let Some(attached) = response.extensions_mut().remove::<Attached>() else {
        return;
    };
    // For each header, the last block wins.
    let mut edits = BTreeMap::new();
    for edit in attached.blocks.iter().flat_map(|block| block.iter()) {
        edits.insert(edit.name.as_str(), edit);
    }
    edits.retain(|_, edit| attached.allows(edit, credentials, response));

    for edit in edits.values() {
        change_header(edit, credentials, response.headers_mut());
    }
    if !edits.is_empty() {
        let names: Vec<&str> = edits.into_keys().collect();
        let list = headers::value(names.join(", "));
        response.headers_mut().insert(CHANGED_BY_SITE, list);
    }
}

impl Attached {
    fn allows(&self, edit: &HeaderEdit, credentials: Credentials, response: &HttpResponse) -> bool {
        let present = response.headers();
        if self.naming == Naming::OwnHash && present.contains_key(edit.name.as_str()) {
            return false;
        }
        let status = response.status();
        let is_private = credentials.make_answer_private();
        // A lifetime is meant for the file. On a 404, it would hide the file once that is added.
        let may_set_lifetime = self.naming == Naming::Address && !status.is_client_error();
        match edit.kind {
            HeaderKind::CacheControl => may_set_lifetime,
            HeaderKind::SharedCache => may_set_lifetime && !is_private,
            HeaderKind::Vary => true,
            HeaderKind::Cors => {
                let is_for_listed_page =
                    present.contains_key(header::ACCESS_CONTROL_ALLOW_CREDENTIALS);
                !is_private && !is_for_listed_page
            }
            HeaderKind::ContentType => {
                status == StatusCode::OK || present.contains_key(header::CONTENT_RANGE)
            }
            HeaderKind::HostWide => !self.is_on_shared_host,
            HeaderKind::Other => match edit.name.as_str() {
                "x-robots-tag" => !self.is_preview,
                "content-security-policy" => !self.is_sandboxed,
                _ => true,
            },
        }
    }
}

fn change_header(edit: &HeaderEdit, credentials: Credentials, present: &mut HeaderMap) {
    let Ok(name) = HeaderName::try_from(edit.name.as_str()) else {
        tracing::error!("{:?} of _headers is not a header's name", edit.name);
        return;
    };
    match (edit.kind, edit.values.first()) {
        (HeaderKind::CacheControl, Some(directives)) => {
            present.insert(name, CachePolicy::Custom(directives).header(credentials));
        }
        (HeaderKind::CacheControl, None) if credentials.make_answer_private() => {}
        (HeaderKind::Vary, Some(more)) => {
            let own = present.get(&name).and_then(|own| own.to_str().ok());
            let both: Vec<&str> = own.into_iter().chain([more.as_str()]).collect();
            let value = headers::value(both.join(", "));
            present.insert(name, value);
        }
        (HeaderKind::Vary, None) => {}
        _ => {
            present.remove(&name);
            for value in &edit.values {
                present.append(name.clone(), headers::value(value.clone()));
            }
        }
    }
}
