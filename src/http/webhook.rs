//! `webhook.api`. A delivery only means "look now". Its body is checked and never parsed, so
//! whatever event and repository it names, only the site's own remote is fetched.

use super::body;
use super::cache_policy::CachePolicy;
use super::context::RequestContext;
use super::reply::Reply;
use super::webhook_proof::Verifier;
use crate::error::{Error, ErrorKind, Result};
use crate::host::SiteHandle;
use crate::limits::Limit;
use actix_web::HttpResponse;
use actix_web::dev::Payload;
use actix_web::http::StatusCode;

pub(super) async fn receive(
    context: &RequestContext<'_>,
    site: &SiteHandle,
    payload: &mut Payload,
) -> Result<HttpResponse> {
    if let Err(error) = verify(context, site, payload).await {
        // A git host shows a refusal only in its list of deliveries, so the operator is told too.
        let path = context.request.path();
        let sender = context.state.client_address(context.request);
        let warning = format_args!("refused a webhook for {path:?} from {sender}: {error}");
        context.state.webhook_warnings.warn(warning);
        return Err(error);
    }
    site.notice();
    let status = StatusCode::ACCEPTED;
    Ok(Reply::new(status, CachePolicy::Never, context.credentials).empty())
}

async fn verify(
    context: &RequestContext<'_>,
    site: &SiteHandle,
    payload: &mut Payload,
) -> Result<()> {
    let Some(secret) = site.webhook_secret() else {
        let message = "this site has no webhook secret";
        return Err(Error::new(ErrorKind::Unauthenticated, message));
    };
    let request = context.request;
    let limits = &context.state.settings.limits;
    let mut verifier = Verifier::new(request, context.credentials, secret)?;
    let take_piece = |piece: &[u8]| verifier.update(piece);
    body::read_pieces(request, payload, limits, Limit::WebhookBody, take_piece).await?;
    verifier.finish()
}
