//! Sends the ACME library's requests through our own HTTP client, so that proxies and
//! `SSL_CERT_FILE` work as they do everywhere else.

use crate::bounded::read_at_most;
use crate::net::Http;
use bytes::Bytes;
use http_body_util::{BodyExt, Full};
use instant_acme::{BodyWrapper, BytesResponse, HttpClient};
use reqwest::Url;
use std::pin::Pin;
use std::sync::Arc;

/// Far more than a certificate chain takes.
const MAX_ANSWER_BYTES: u64 = 1 << 20;

type AnyError = Box<dyn std::error::Error + Send + Sync>;
type Answer = Result<BytesResponse, instant_acme::Error>;

pub(super) struct Transport(pub Arc<Http>);

impl HttpClient for Transport {
    fn request(
        &self,
        request: http::Request<BodyWrapper<Bytes>>,
    ) -> Pin<Box<dyn Future<Output = Answer> + Send>> {
        let clients = self.0.clone();
        Box::pin(async move {
            let (head, body) = request.into_parts();
            let Ok(body) = body.collect().await;
            let send = move || exchange(&clients, head, body.to_bytes());
            match tokio::task::spawn_blocking(send).await {
                Ok(Ok(response)) => Ok(response.into()),
                Ok(Err(cause)) => Err(instant_acme::Error::Other(cause)),
                Err(cause) => Err(instant_acme::Error::Other(cause.into())),
            }
        })
    }
}

fn exchange(
    clients: &Http,
    head: http::request::Parts,
    body: Bytes,
) -> Result<http::Response<Full<Bytes>>, AnyError> {
    let url = Url::parse(&head.uri.to_string())?;
    let request = clients.client_for(&url)?.request(head.method, url);
    let answer = request.headers(head.headers).body(body).send()?;

    let mut response = http::Response::new(Full::default());
    *response.status_mut() = answer.status();
    *response.headers_mut() = answer.headers().clone();
    let Some(body) = read_at_most(answer, MAX_ANSWER_BYTES)? else {
        return Err(format!("the authority gives more than {MAX_ANSWER_BYTES} bytes").into());
    };
    *response.body_mut() = Full::from(body);
    Ok(response)
}
