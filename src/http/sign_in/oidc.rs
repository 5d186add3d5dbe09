//! `oidc.api`, which sends a reader to the identity provider, and `oidc-callback.api`, to which
//! the reader comes back.
//!
//! Like the other routes of this folder, they answer before a caller is admitted.

use super::page::{Page, Topic};
use super::return_address::ReturnAddress;
use super::{attempt_cookies, redirect_uri, session};
use crate::access::{Account, Attempt, Callback, Caller, Holder, OidcClient};
use crate::config::PREVIEW_GROUP;
use crate::error::{Error, ErrorKind, Result};
use crate::http::cache_policy::CachePolicy;
use crate::http::context::RequestContext;
use crate::http::cookies::CookieScope;
use crate::http::reply::Reply;
use crate::http::route::{OidcRoute, Route};
use crate::http::{cors, headers, refusal};
use crate::origin::Origin;
use crate::protocol::url_path;
use actix_web::HttpResponse;
use actix_web::http::{Method, StatusCode, header};
use reqwest::Url;
use std::sync::Arc;

/// The provider is not asked again during a session. So this is how long a reader can keep a group
/// or an account after losing it there.
const MAX_SESSION_SECONDS: u64 = 12 * 3600;

// All of these must fit into a cookie.
const MAX_RETURN_ADDRESS_BYTES: usize = 1500;
const MAX_NAME_CHARACTERS: usize = 120;
const MAX_BYTES_OF_ALL_GROUPS: usize = 1500;

/// `origin` is the one whose sign-in page the reader is shown after a failure.
pub(in crate::http) async fn serve_oidc(
    context: &mut RequestContext<'_>,
    route: OidcRoute,
    origin: &Arc<Origin>,
) -> Result<HttpResponse> {
    context.is_sign_in_route = true;
    match *context.request.method() {
        Method::GET => {}
        Method::OPTIONS => return Ok(cors::preflight_response(context.credentials)),
        _ => {
            let allowed = Route::Oidc(route).methods();
            return Ok(refusal::wrong_method(allowed, context.credentials));
        }
    }
    let Some(client) = context.oidc_client else {
        let message = "this site has no identity provider; sign in at sign-in.api";
        return Err(Error::new(ErrorKind::NotFound, message));
    };
    let redirect_uri = redirect_uri::of_request(context)?;
    let mut cookie_scope = context.cookie_scope();
    // A proxy may not say that it speaks HTTPS, and `--public-url` then does.
    cookie_scope.is_secure |= redirect_uri.scheme() == "https";
    let sign_in = SignIn {
        context,
        origin,
        client,
        redirect_uri,
        cookie_scope,
    };
    match route {
        OidcRoute::Begin => sign_in.begin().await,
        OidcRoute::Callback => sign_in.finish().await,
    }
}

/// One request to either route.
struct SignIn<'a> {
    context: &'a RequestContext<'a>,
    origin: &'a Arc<Origin>,
    client: &'a Arc<OidcClient>,
    redirect_uri: Url,
    cookie_scope: CookieScope,
}

impl SignIn<'_> {
    async fn begin(&self) -> Result<HttpResponse> {
        let context = self.context;
        let flow = &context.state.oidc;
        let next = ReturnAddress::asked_for(context);
        let attempt = Attempt::new(
            self.redirect_uri.to_string(),
            self.seen_from_callback(&next),
        )?;
        let provider_url = match flow.begin(self.client, &attempt).await {
            Ok(url) => url,
            Err(error) => {
                context.state.oidc_warnings.warn(self.log_line(&error));
                return self.show_failure(&error, &next).await;
            }
        };
        let name = attempt_cookies::free_name(context.request, &self.cookie_scope);
        let value = flow.cookie_for(&attempt, context.site_name, self.client)?;
        let set_cookie = self
            .cookie_scope
            .set(&name, &value, Attempt::LIFETIME.as_secs());
        let status = StatusCode::SEE_OTHER;
        let reply = Reply::new(status, CachePolicy::Never, context.credentials)
            .header(header::LOCATION, headers::value(provider_url.to_string()))
            .header(header::SET_COOKIE, set_cookie);
        Ok(reply.empty())
    }

    /// `next` is relative to a branch, and the callback is at the top of the site. An address that
    /// is too long to keep leads to that top.
    fn seen_from_callback(&self, next: &ReturnAddress) -> String {
        let branch_base = self.context.branch_base();
        let address = match next.as_str().strip_prefix("./") {
            Some(in_branch) => format!("./{}{in_branch}", url_path(branch_base)),
            None => next.as_str().to_owned(),
        };
        if address.len() > MAX_RETURN_ADDRESS_BYTES {
            return String::new();
        }
        address
    }

    async fn finish(&self) -> Result<HttpResponse> {
        let context = self.context;
        let warnings = &context.state.oidc_warnings;
        let Some((cookie_name, attempt)) = self.find_attempt() else {
            let message = "the browser has no cookie of a sign-in with this state";
            let error = Error::new(ErrorKind::Unauthenticated, message).with_hint(
                "if this happens to all readers, give all replicas one BRANCHLINE_JWT_SECRET, \
                 and have the proxy pass on cookies",
            );
            warnings.warn(self.log_line(&error));
            let top = ReturnAddress::parse("", context.base);
            return self.show_failure(&error, &top).await;
        };
        let next = ReturnAddress::parse(&attempt.return_address, context.base);
        let mut response = match self.begin_session(&attempt, &next).await {
            Ok(response) => response,
            Err(error) => {
                // The throttle bounds how often one caller can cause any other failure.
                if error.kind() == ErrorKind::Throttled {
                    warnings.warn(self.log_line(&error));
                } else {
                    tracing::warn!("{}", self.log_line(&error));
                }
                self.show_failure(&error, &next).await?
            }
        };
        let removal = self.cookie_scope.set(&cookie_name, "", 0);
        response.headers_mut().append(header::SET_COOKIE, removal);
        Ok(response)
    }

    /// The attempt that the request's `state` belongs to, and the name of its cookie.
    fn find_attempt(&self) -> Option<(String, Attempt)> {
        let context = self.context;
        let flow = &context.state.oidc;
        let state = context.params.get("state")?;
        for cookie in attempt_cookies::all(context.request, &self.cookie_scope) {
            if let Some(attempt) =
                flow.attempt_in(cookie.value, state, context.site_name, self.client)
            {
                return Some((cookie.name, attempt));
            }
        }
        None
    }

    async fn begin_session(&self, attempt: &Attempt, next: &ReturnAddress) -> Result<HttpResponse> {
        let context = self.context;
        let callback = Callback {
            code: context.params.get("code"),
            error: context.params.get("error"),
            error_description: context.params.get("error_description"),
            issuer: context.params.get("iss"),
        };
        let address = context.state.client_address(context.request);
        let flow = &context.state.oidc;
        let account = flow.finish(self.client, attempt, callback, address).await?;
        let holder = self.holder_of(account);
        let users = self.origin.users();
        session::begin(context, &self.cookie_scope, holder, users, next)
    }

    fn holder_of(&self, account: Account) -> Holder {
        let mut groups = account.groups;
        groups.sort_unstable();
        groups.dedup();
        // In JSON, each name has two quotes and a comma.
        let bytes: usize = groups.iter().map(|group| group.len() + 3).sum();
        if bytes > MAX_BYTES_OF_ALL_GROUPS {
            groups.retain(|group| group == PREVIEW_GROUP || self.origin.names_group(group));
        }
        Holder {
            name: account.name.chars().take(MAX_NAME_CHARACTERS).collect(),
            groups: Some(groups),
            ends: Some(jsonwebtoken::get_current_timestamp() + MAX_SESSION_SECONDS),
        }
    }

    fn log_line(&self, error: &Error) -> String {
        let site = self.context.site_name;
        let provider = &self.client.host;
        format!("a sign-in to {site} through {provider} has failed: {error:#}")
    }

    /// The sign-in page, with what the reader can do. Anyone can put words into the provider's
    /// answer, so those go to the log alone.
    async fn show_failure(&self, error: &Error, next: &ReturnAddress) -> Result<HttpResponse> {
        let (status, problem) = match error.kind() {
            ErrorKind::Unauthenticated => (
                StatusCode::BAD_REQUEST,
                "That sign-in has run out, or began in another browser. Allow cookies for this \
                 site, and try again.",
            ),
            ErrorKind::Forbidden => (
                StatusCode::FORBIDDEN,
                "That account was not let in. Ask the site's owner for access, or sign out at the \
                 login service and use another account.",
            ),
            ErrorKind::Throttled => (
                StatusCode::TOO_MANY_REQUESTS,
                "Too many attempts have failed. Wait a minute, and try again.",
            ),
            ErrorKind::Unavailable => (
                StatusCode::SERVICE_UNAVAILABLE,
                "The login service cannot be reached. Try again in a few minutes.",
            ),
            _ => (
                StatusCode::BAD_GATEWAY,
                "This site and the login service are not set up to work together. Tell the site's \
                 owner; the server's log has the reason.",
            ),
        };
        let page = Page {
            context: self.context,
            origin: self.origin,
            caller: &Caller::default(),
            topic: Topic::Failed { problem, user: "" },
            next,
        };
        page.send(status).await
    }
}
