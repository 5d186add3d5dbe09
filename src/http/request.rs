//! The way of every request: limits, address, credentials, view; only then a route.

use super::reply::{self, CachePolicy};
use super::route::{Api, Route};
use super::server::Shared;
use super::{api, cors, files, params::Params, target, updates};
use crate::access::{Caller, Filter};
use crate::error::{Error, ErrorKind, Result};
use crate::limits::Limit;
use crate::origin::{Origin, Scope};
use actix_web::dev::{Payload, ServiceRequest, ServiceResponse};
use actix_web::http::header::{self, HeaderMap};
use actix_web::http::{Method, StatusCode};
use actix_web::{HttpRequest, HttpResponse};
use futures_core::Stream;
use std::net::{IpAddr, Ipv4Addr};
use std::{pin::Pin, sync::Arc};

/// A request, as a handler sees it.
pub(super) struct Call<'a> {
    pub shared: &'a Shared,
    pub request: &'a HttpRequest,
    pub params: Params<'a>,
}

impl Call<'_> {
    pub fn headers(&self) -> &HeaderMap {
        self.request.headers()
    }

    pub fn is_head(&self) -> bool {
        self.request.method() == Method::HEAD
    }

    /// The only way to a [`Scope`].
    pub async fn admit(&self, origin: Arc<Origin>, filter: Filter) -> Result<Scope> {
        let caller = match self.headers().get(header::AUTHORIZATION) {
            Some(credentials) => {
                self.shared.gate.identify(credentials.as_bytes(), origin.users(), self.address()).await?
            }
            None if self.params.secure() => {
                return Err(Error::new(ErrorKind::Unauthenticated, "secure=true needs credentials"));
            }
            None => Caller::default(),
        };
        origin.scope(caller, filter).await
    }

    fn address(&self) -> IpAddr {
        let forwarded =
            || self.headers().get_all("x-forwarded-for").last()?.to_str().ok()?.rsplit(',').next()?.trim().parse().ok();
        let peer = || self.request.peer_addr().map(|peer| peer.ip());
        self.shared.settings.trust_proxy.then(forwarded).flatten().or_else(peer).unwrap_or(Ipv4Addr::UNSPECIFIED.into())
    }
}

pub(super) async fn serve(shared: Arc<Shared>, request: ServiceRequest) -> actix_web::Result<ServiceResponse> {
    let (request, payload) = request.into_parts();
    let origin = shared.site.origin();
    let answer = respond(&shared, &request, payload, origin.clone()).await;
    let mut response = answer.unwrap_or_else(|error| reply::error(&request, &error));
    cors::finish(&request, origin.as_deref().map_or(&[], Origin::cors), response.headers_mut());
    Ok(ServiceResponse::new(request, response))
}

async fn respond(
    shared: &Shared,
    request: &HttpRequest,
    payload: Payload,
    origin: Result<Arc<Origin>>,
) -> Result<HttpResponse> {
    let limits = &shared.settings.limits;
    let fields = request.headers().iter().map(|(name, value)| name.as_str().len() + value.len() + 4);
    let head = request.uri().path().len() + request.query_string().len() + fields.sum::<usize>();
    if let Err(error) = limits.check(Limit::RequestHead, head as u64, "the request's head") {
        return Ok(reply::past_limit(request, StatusCode::REQUEST_HEADER_FIELDS_TOO_LARGE, &error));
    } else if request.method() == Method::OPTIONS {
        return Ok(reply::empty(StatusCode::NO_CONTENT, CachePolicy::Never));
    }
    let address = target::decode(request.uri().path())?;
    if let Err(error) = limits.check_path(&address) {
        return Ok(reply::past_limit(request, StatusCode::URI_TOO_LONG, &error));
    }
    let mut params = Params::parse(request.query_string());
    let route = Route::of(&address, &params);
    match *request.method() {
        Method::GET | Method::HEAD => {}
        Method::POST if route != Route::File => match Box::pin(read_body(shared, request, payload)).await {
            Ok(form) => params.add_form(&form),
            Err(error) if error.kind() == ErrorKind::Limit => {
                return Ok(reply::past_limit(request, StatusCode::PAYLOAD_TOO_LARGE, &error));
            }
            Err(error) => return Err(error),
        },
        _ => {
            return Ok(reply::wrong_method(
                request,
                if route == Route::File { "GET, HEAD, OPTIONS" } else { "GET, HEAD, POST, OPTIONS" },
            ));
        }
    }

    let filter = if route == Route::File { Filter::default() } else { params.filter(limits)? };
    let call = Call { shared, request, params };
    let scope = call.admit(origin?, filter).await?;
    match route {
        Route::File => files::serve(&call, &scope, &address).await,
        Route::Api(Api::Updates, _) => updates::serve(&call, scope).await,
        Route::Api(Api::Filesets, _) => api::filesets(&call, &scope).await,
        Route::Api(Api::List, category) => api::list(&call, &scope, category).await,
        Route::Api(Api::Contents, category) => Box::pin(api::contents(&call, scope, category)).await,
        Route::Api(Api::Commits, _) => api::commits(&call, &scope).await,
        Route::Api(Api::Authenticate, _) => api::authenticate(&call, &scope),
    }
}

/// The form that a `POST` carries.
async fn read_body(shared: &Shared, request: &HttpRequest, mut payload: Payload) -> Result<Vec<u8>> {
    let limits = &shared.settings.limits;
    let field = |name| request.headers().get(name).and_then(|value| value.to_str().ok());
    let declared = field(header::CONTENT_LENGTH).and_then(|length| length.parse().ok());
    limits.check(Limit::ApiBody, declared.unwrap_or(0), "the request's body")?;
    let read = async {
        let mut body = Vec::new();
        while let Some(piece) = std::future::poll_fn(|context| Pin::new(&mut payload).poll_next(context)).await {
            body.extend(piece.map_err(|_| Error::new(ErrorKind::Invalid, "the request's body is cut short"))?);
            limits.check(Limit::ApiBody, body.len() as u64, "the request's body")?;
        }
        Ok(body)
    };
    let late = |_| Err(Error::new(ErrorKind::Invalid, "the request's body did not arrive within the timeout limit"));
    let body = tokio::time::timeout(limits.timeout(), read).await.unwrap_or_else(late)?;
    let is_form = field(header::CONTENT_TYPE)
        .is_none_or(|kind| kind.to_ascii_lowercase().starts_with("application/x-www-form-urlencoded"));
    if is_form || matches!(body.trim_ascii(), b"" | b"{}") {
        return Ok(body);
    }
    Err(Error::new(ErrorKind::Invalid, "the request's body must be application/x-www-form-urlencoded"))
}
