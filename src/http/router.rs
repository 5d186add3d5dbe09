//! The one way through for a reader's request: limits, site, branch, authenticate, authorise,
//! handler.
//!
//! Each public branch has its own users, so the branch comes before the credentials. A preview has
//! the live branch's users and a secret name, so there the credentials come first.
//!
//! Every request moves this file's futures, so all steps but the busiest keep theirs in a box.

use super::admission::Admission;
use super::context::{RequestContext, X_ROBOTS_TAG};
use super::params::Params;
use super::route::{Api, Route};
use super::state::AppState;
use super::target::{self, Address};
use super::{api, body, cookies, cors, files, headers, http2, long_poll, parking, previews};
use super::{header_rules, redirect, refusal, sign_in, updates, webhook};
use crate::access::{Caller, Credentials, Filter};
use crate::error::Result;
use crate::host::{Located, OriginKey, SiteHandle};
use crate::origin::{Origin, Scope};
use actix_web::dev::{Payload, ServiceRequest, ServiceResponse};
use actix_web::http::Method;
use actix_web::http::header::{self, HeaderValue};
use actix_web::{HttpRequest, HttpResponse, rt};
use std::cell::RefCell;
use std::sync::Arc;
use std::time::Instant;

/// What routing finds out that bears on the response's last headers.
#[derive(Default)]
struct Findings {
    /// The rules' CORS list.
    trusted_pages: Option<Arc<[String]>>,
    /// The response was made without credentials, though the request may have had a cookie.
    is_anonymous: bool,
    /// No search engine may keep the response, whether it is a file, a redirection or a refusal.
    is_for_preview: bool,
    /// Values for `Set-Cookie`.
    cookie_updates: Vec<HeaderValue>,
}

/// Answers a request, and does for every response what no route may leave out.
pub(super) async fn serve(
    state: Arc<AppState>,
    request: ServiceRequest,
) -> actix_web::Result<ServiceResponse> {
    let (request, mut payload) = request.into_parts();
    let began = state.access_log.as_ref().map(|_| arrival(&request));
    let mut credentials = cookies::credentials(&request, state.settings.listens_by_https);

    let mut findings = Findings::default();
    let mut stream = None;
    let outcome = match http2::Stream::begin(&request) {
        Ok(begun) => {
            stream = begun;
            route(&state, &request, credentials, &mut payload, &mut findings).await
        }
        Err(error) => Err(error),
    };
    let mut response = outcome.unwrap_or_else(|error| refusal::of_error(&error, credentials));

    if findings.is_anonymous {
        credentials = Credentials::Absent;
    }
    let trusted_pages = findings.trusted_pages.as_deref().unwrap_or(&[]);
    cors::add_headers(&request, credentials, trusted_pages, response.headers_mut());
    header_rules::apply(credentials, &mut response);
    if findings.is_for_preview {
        let no_index = HeaderValue::from_static("noindex");
        response.headers_mut().insert(X_ROBOTS_TAG, no_index);
    }
    for update in findings.cookie_updates {
        response.headers_mut().append(header::SET_COOKIE, update);
    }
    state.request_counts.count(response.status());
    if let Some(log) = &state.access_log
        && let Some(began) = began
    {
        let address = state.client_address(&request);
        log.record(address, &request, &response, began.elapsed());
    }
    if let Some(stream) = stream {
        if !matches!(*request.method(), Method::GET | Method::HEAD) {
            rt::spawn(body::discard_rest(payload));
        }
        response = stream.finish(response);
    }
    Ok(ServiceResponse::new(request, response))
}

/// When a request first came. One that was parked passes through here again.
fn arrival(request: &HttpRequest) -> Instant {
    match parking::resumed_wait(request) {
        Some(wait) => wait.began.into_std(),
        None => Instant::now(),
    }
}

/// Finds the site, and does for all its routes what a browser's reader needs.
async fn route(
    state: &AppState,
    request: &HttpRequest,
    credentials: Credentials<'_>,
    payload: &mut Payload,
    findings: &mut Findings,
) -> Result<HttpResponse> {
    // Limits.
    body::check_head(request, &state.settings.limits)?;
    let path = target::decode(request.uri().path())?;

    // The site.
    let located = state.sites.find(|| headers::host(request), &path)?;
    let own_oidc_client = located.site.spec.oidc.as_ref();
    let mut context = RequestContext {
        state,
        request,
        credentials,
        params: Params::parse(request.query_string()),
        site_name: &located.site.spec.name,
        site_domains: &located.site.spec.domains,
        oidc_client: own_oidc_client.or(state.oidc.default_client.as_ref()),
        site_base: "",
        base: "",
        is_sandboxed: false,
        is_on_preview_host: located.preview_label.is_some(),
        is_for_preview: located.preview_label.is_some(),
        is_sign_in_route: false,
        cookie_session: RefCell::new(None),
        file_users: RefCell::new(None),
    };
    let trusted_pages = &mut findings.trusted_pages;
    let outcome = route_in_site(&mut context, &located, &path, payload, trusted_pages).await;
    findings.is_for_preview = context.is_for_preview;
    let response = match outcome {
        Ok(response) => response,
        Err(error) if sign_in::is_for_a_person(&context, &error) => {
            Box::pin(sign_in::explain_denial(&context, &located.site, &path)).await?
        }
        Err(error) => return Err(error),
    };

    findings.is_anonymous = context.credentials.are_absent();
    if context.credentials.is_cookie() && !response.headers().contains_key(header::SET_COOKIE) {
        findings.cookie_updates = sign_in::cookie_updates(&context)?;
    }
    Ok(response)
}

/// `trusted_pages` is set to the rules' CORS list as soon as that is known, since the response to
/// an error needs it too.
async fn route_in_site<'a>(
    context: &mut RequestContext<'a>,
    located: &Located,
    path: &'a str,
    payload: &mut Payload,
    trusted_pages: &mut Option<Arc<[String]>>,
) -> Result<HttpResponse> {
    let site = &*located.site;
    let Some(in_site) = Address::new(path).descend(located.name_length) else {
        return Ok(redirect::add_slash(context, path));
    };
    context.site_base = in_site.base();
    context.base = in_site.base();
    if site.is_starting() && Route::of(in_site.rest(), &context.params) != Route::Webhook {
        Box::pin(site.await_start()).await;
    }

    // The branch.
    let (branch, name_length) = if let Some(label) = &located.preview_label {
        // A reader signs in before it is known whether there is such a preview.
        let route = Route::of(in_site.rest(), &context.params);
        if let Route::Oidc(route) = route {
            let live = site.origin(&OriginKey::Live)?;
            return Box::pin(sign_in::serve_oidc(context, route, &live)).await;
        }
        if let Route::Session(route) = route {
            let live = site.origin(&OriginKey::Live)?;
            return Box::pin(sign_in::serve(context, route, &live, payload)).await;
        }
        let preview = Box::pin(previews::find_on_own_host(context, site, label)).await?;
        (preview, 0)
    } else {
        let could_be_preview = previews::could_be_at(site, in_site.rest());
        context.is_for_preview = could_be_preview;
        if could_be_preview {
            let guarding = guard_previews(context, site, in_site.rest(), trusted_pages);
            if let Some(response) = Box::pin(guarding).await? {
                // An outsider gets only what the live branch has there.
                context.is_for_preview = false;
                return Ok(response);
            }
        }
        let (branch, name_length) = site.place_of(in_site.rest());
        context.is_for_preview = could_be_preview && branch != OriginKey::Live;
        (branch, name_length)
    };
    let origin = site.origin(&branch);
    if let Ok(origin) = &origin {
        *trusted_pages = origin.cors();
    }
    if name_length > 0
        && let Some(response) = Box::pin(serve_shadowed(context, site, in_site.rest())).await?
    {
        return Ok(response);
    }
    let Some(in_branch) = in_site.descend(name_length) else {
        return Ok(redirect::add_slash(context, path));
    };
    context.base = in_branch.base();
    let limits = &context.state.settings.limits;
    limits.check_path(in_branch.rest())?;

    let place = BranchAddress {
        site,
        branch,
        origin,
        address: in_branch.rest(),
    };
    serve_in_branch(context, place, payload).await
}

/// Where a request leads: a site, one of its branches, and an address in that.
struct BranchAddress<'a> {
    site: &'a SiteHandle,
    branch: OriginKey,
    /// An error while the branch has nothing to serve, which not every route needs.
    origin: Result<Arc<Origin>>,
    /// Within the branch.
    address: &'a str,
}

/// The answer for a caller who may not see previews. `None` for one who may.
async fn guard_previews(
    context: &RequestContext<'_>,
    site: &SiteHandle,
    address: &str,
    trusted_pages: &mut Option<Arc<[String]>>,
) -> Result<Option<HttpResponse>> {
    let live = site.origin(&OriginKey::Live)?;
    *trusted_pages = live.cors();
    let caller = context.authenticate(live.users()).await?;
    if caller.may_preview() {
        return Ok(None);
    }
    let response = previews::serve_outsider(context, site, &caller, address).await?;
    Ok(Some(response))
}

async fn serve_in_branch(
    context: &mut RequestContext<'_>,
    place: BranchAddress<'_>,
    payload: &mut Payload,
) -> Result<HttpResponse> {
    let BranchAddress { site, address, .. } = place;
    let request = context.request;
    let credentials = context.credentials;

    // The route and the method. Preflights and webhooks need neither a caller nor a commit.
    let route = Route::of(address, &context.params);
    if request.method() == Method::OPTIONS {
        return Ok(cors::preflight_response(credentials));
    }
    if !route.takes(request.method()) {
        return Ok(refusal::wrong_method(route.methods(), credentials));
    }
    let is_preview = matches!(&place.origin, Ok(origin) if origin.is_preview());
    if is_preview
        && !context.is_on_preview_host
        && let Some(own_host) = site.addresses.of_preview_host(&place.branch)
    {
        if route == Route::File && context.params.version().is_none() {
            return Ok(redirect::to_other_host(context, &own_host, address));
        }
        context.is_sandboxed = true;
    }
    if route == Route::Webhook {
        return Box::pin(webhook::receive(context, site, payload)).await;
    }
    let origin = place.origin;
    if let Route::Oidc(route) = route {
        return Box::pin(sign_in::serve_oidc(context, route, &origin?)).await;
    }
    if let Route::Session(route) = route {
        return Box::pin(sign_in::serve(context, route, &origin?, payload)).await;
    }
    if request.method() == Method::POST {
        let limits = &context.state.settings.limits;
        let form = Box::pin(body::read_form(request, payload, limits)).await?;
        context.params.add_form(&form);
    }

    // Authenticate and authorise.
    let origin = origin?;
    if route == Route::File && credentials.is_cookie() && is_public(context, &origin, address).await
    {
        context.credentials = Credentials::Absent;
    }
    let admission = Admission {
        context,
        site,
        branch: &place.branch,
        route,
    };
    let mut scope = admission.admit(origin).await?;
    if admission.may_be_behind(&scope, address)? {
        scope = Box::pin(admission.catch_up()).await?;
    }

    // The handler.
    match route {
        Route::Api(Api::Updates) => {
            if let Some(wait) = updates::time_to_wait(context, &scope)? {
                scope = Box::pin(long_poll::wait_for_news(&admission, scope, wait)).await?;
            }
            updates::serve(context, &scope).await
        }
        Route::Api(api) => Box::pin(serve_api(context, &scope, api)).await,
        Route::File | Route::Webhook | Route::Session(_) | Route::Oidc(_) => {
            files::serve(context, &scope, address).await
        }
    }
}

/// Whether the file at `address` is served without credentials. Then the cookie is left out of
/// account, so that all readers get one answer, which any cache may keep.
async fn is_public(context: &RequestContext<'_>, origin: &Arc<Origin>, address: &str) -> bool {
    if context.params.secure() {
        return false;
    }
    let admitting = origin
        .clone()
        .scope(Caller::default(), Filter::default(), None);
    match admitting.await {
        Ok(anonymous) => files::is_public(context, &anonymous, address),
        Err(_needs_credentials) => false,
    }
}

async fn serve_api(
    context: &RequestContext<'_>,
    scope: &Scope,
    api: Api<'_>,
) -> Result<HttpResponse> {
    match api {
        Api::Updates => updates::serve(context, scope).await,
        Api::Filesets => api::filesets(context, scope).await,
        Api::List { category } => api::list(context, scope, category).await,
        Api::Contents { category } => api::contents(context, scope, category).await,
        Api::Commits => api::commits(context, scope).await,
        Api::Replaced => Ok(api::replaced(context, scope)),
        Api::Query => api::query(context, scope).await,
        Api::Search => api::search(context, scope).await,
        Api::Authenticate => api::authenticate(context, scope),
    }
}

/// A branch hides the live folder of the same name from readers, but clients must still be able to
/// sync that folder. This serves its file if `?v=` names it, and otherwise gives `None`.
async fn serve_shadowed(
    context: &RequestContext<'_>,
    site: &SiteHandle,
    address: &str,
) -> Result<Option<HttpResponse>> {
    let Some(wanted) = context.params.version() else {
        return Ok(None);
    };
    let live = match site.origin(&OriginKey::Live) {
        Ok(live) if context.is_get_or_head() && live.may_hide(address) => live,
        _ => return Ok(None),
    };
    let admission = Admission {
        context,
        site,
        branch: &OriginKey::Live,
        route: Route::File,
    };
    // A caller whom the live branch refuses may still be one of the other branch's users.
    let Ok(scope) = admission.admit(live).await else {
        return Ok(None);
    };
    let published = scope.file(address).map(|file| file.blob().hash);
    if published != Some(wanted) {
        return Ok(None);
    }
    files::serve(context, &scope, address).await.map(Some)
}
