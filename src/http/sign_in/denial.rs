//! Shows a person a page where a program gets a 401 or a 403 with JSON.

use super::page::{Page, Topic};
use super::return_address::ReturnAddress;
use crate::error::{Error, ErrorKind, Result};
use crate::host::SiteHandle;
use crate::http::context::RequestContext;
use crate::http::headers;
use actix_web::HttpResponse;
use actix_web::http::StatusCode;

/// Whether `error` is a denial that the page should explain.
pub(in crate::http) fn is_for_a_person(context: &RequestContext, error: &Error) -> bool {
    if !context.is_get_or_head() || !headers::wants_page(context.request) {
        return false;
    }
    let credentials = context.credentials;
    match error.kind() {
        ErrorKind::Forbidden => true,
        // A wrong `Authorization` header outranks any cookie, so the form could not help.
        ErrorKind::Unauthenticated => credentials.are_absent() || credentials.is_cookie(),
        _ => false,
    }
}

/// `path` is the request's whole decoded path. The page depends only on the branch that the router
/// had reached, so it is the same whether or not a file or a preview is there.
pub(in crate::http) async fn explain_denial(
    context: &RequestContext<'_>,
    site: &SiteHandle,
    path: &str,
) -> Result<HttpResponse> {
    let (branch, _) = site.place_of(context.branch_base());
    let origin = site.origin(&branch)?;
    let caller = context.authenticate(origin.users()).await?;
    let (topic, status) = if caller.is_anonymous() {
        (Topic::SignIn, StatusCode::UNAUTHORIZED)
    } else {
        (Topic::NoAccess, StatusCode::FORBIDDEN)
    };
    let address = path.strip_prefix(context.base).unwrap_or("");
    let page = Page {
        context,
        origin: &origin,
        caller: &caller,
        topic,
        next: &ReturnAddress::of_request(context, address),
    };
    page.send(status).await
}
