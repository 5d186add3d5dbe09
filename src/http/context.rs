//! A reader's request, as handlers see it.

use super::cache_policy::CachePolicy;
use super::cookies::CookieScope;
use super::headers;
use super::params::Params;
use super::reply::Reply;
use super::state::AppState;
use crate::access::{
    Audience, Caller, CookieSession, Credentials, FileUsers, OidcClient, SiteUsers,
};
use crate::config::{Requested, Users};
use crate::error::Result;
use crate::origin::Scope;
use actix_web::HttpRequest;
use actix_web::http::header::{self, HeaderMap, HeaderName};
use actix_web::http::{Method, StatusCode};
use std::cell::RefCell;
use std::sync::Arc;

pub(super) const X_ROBOTS_TAG: HeaderName = HeaderName::from_static("x-robots-tag");

/// A request with its parts read once.
pub(super) struct RequestContext<'a> {
    pub state: &'a AppState,
    pub request: &'a HttpRequest,
    pub credentials: Credentials<'a>,
    pub params: Params<'a>,
    pub site_name: &'a str,
    pub site_domains: &'a [String],
    /// The identity provider at which the site's readers can sign in.
    pub oidc_client: Option<&'a Arc<OidcClient>>,
    /// The part of `base` that leads to the site.
    pub site_base: &'a str,
    /// The decoded part of the path that leads to the site and its branch, such as
    /// `acme/docs/staging/`. It is empty at the top of a host.
    pub base: &'a str,
    /// A preview that has a host of its own is asked for on the site's, as a client that syncs may
    /// do. No script in the answer may run as the site's.
    pub is_sandboxed: bool,
    /// The request came to the host name of a preview.
    pub is_on_preview_host: bool,
    /// The request is for a preview, or for an address where one could be.
    pub is_for_preview: bool,
    /// The request is for one of the routes that sign a reader in or out.
    pub is_sign_in_route: bool,
    /// What [`Self::authenticate`] last made of the cookie.
    pub cookie_session: RefCell<Option<Arc<CookieSession>>>,
    /// The version of the users file that [`Self::authenticate`] last went by.
    pub file_users: RefCell<Option<Arc<FileUsers>>>,
}

impl RequestContext<'_> {
    pub fn headers(&self) -> &HeaderMap {
        self.request.headers()
    }

    pub fn is_head(&self) -> bool {
        self.request.method() == Method::HEAD
    }

    pub fn is_get_or_head(&self) -> bool {
        self.request.method() == Method::GET || self.is_head()
    }

    /// The part of `base` that leads from the site to its branch. It is empty for the live one.
    pub fn branch_base(&self) -> &str {
        self.base.strip_prefix(self.site_base).unwrap_or("")
    }

    pub fn wants_record(&self) -> bool {
        self.params.get("format") == Some("record")
    }

    /// What `_redirects` and `_headers` are matched against.
    pub fn requested<'a>(&'a self, address: &'a str) -> Requested<'a> {
        let mut host = None;
        if self.base.is_empty()
            && let Some(authority) = headers::host(self.request)
        {
            host = Some(headers::without_port(authority).trim_end_matches('.'));
        }
        Requested { address, host }
    }

    /// Where a session cookie that is given out here holds.
    pub fn audience(&self) -> Audience<'_> {
        let authority = headers::host(self.request).unwrap_or("");
        Audience {
            site: self.site_name,
            host: headers::without_port(authority),
            provider: self.oidc_client.map_or(&[], |client| &client.digest),
        }
    }

    pub fn cookie_scope(&self) -> CookieScope {
        let listens_by_https = self.state.settings.listens_by_https;
        CookieScope::new(self.request, self.site_base, listens_by_https)
    }

    /// A site's own users, and those of the users file. After [`Self::authenticate`], the file is
    /// the one that it went by, so that an old password cannot buy a token under the new one.
    pub fn users<'u>(&self, own: &'u Users) -> SiteUsers<'u> {
        let Some(server_users) = &self.state.authenticator.server_users else {
            return SiteUsers::Own(own);
        };
        let checked_against = self.file_users.borrow().clone();
        let file_users = checked_against.unwrap_or_else(|| server_users.current());
        SiteUsers::WithServers(file_users.beside(own))
    }

    /// Ends once the users file is no longer the one that the credentials were checked against.
    pub fn change_of_users(&self) -> impl Future<Output = ()> + use<> {
        let server_users = self.state.authenticator.server_users.clone();
        let checked_against = self.file_users.borrow().clone();
        async move {
            match (server_users, checked_against) {
                (Some(server_users), Some(known)) => server_users.replacement_of(&known).await,
                _ => std::future::pending().await,
            }
        }
    }

    /// Checks the request's credentials against a site's users and the server's users and keys. A
    /// cookie that no longer holds leaves the caller anonymous.
    pub async fn authenticate(&self, own_users: &Users) -> Result<Caller> {
        if self.credentials.are_absent() {
            return Ok(Caller::default());
        }
        let authenticator = &self.state.authenticator;
        if let Some(server_users) = &authenticator.server_users {
            self.file_users.replace(Some(server_users.current()));
        }
        let users = self.users(own_users);
        if let Credentials::Cookie(value) = self.credentials {
            let session = authenticator.cookies.open(value, self.audience(), &users);
            let caller = session.as_ref().map(|session| session.caller.clone());
            self.cookie_session.replace(session);
            return Ok(caller.unwrap_or_default());
        }
        let address = self.state.client_address(self.request);
        authenticator
            .identify(self.credentials, &users, address)
            .await
    }

    /// Begins a response with something from `scope`.
    pub fn reply(&self, scope: &Scope, status: StatusCode, policy: CachePolicy) -> Reply {
        let mut reply = Reply::new(status, policy, self.credentials);
        if scope.is_preview() {
            reply = reply.static_header(X_ROBOTS_TAG, "noindex");
        }
        if self.is_sandboxed {
            reply = reply.static_header(header::CONTENT_SECURITY_POLICY, "sandbox");
        }
        reply
    }
}
