//! Gets a true answer from `updates.api` through whatever stands in front of the origin.
//!
//! Each request carries a nonce, and the origin's [`Receipt`] must repeat it with the other
//! parameters. Where it does not, or there is no receipt, the request is made again as a POST. No
//! cache answers that, and a proxy that drops queries leaves a form alone.

use super::receipt::Receipt;
use super::remote::Remote;
use super::request::{Answer, Method, Request};
use crate::error::{Error, ErrorKind, Result};
use reqwest::StatusCode;
use std::cell::Cell;
use std::time::{Duration, SystemTime};

pub(super) const FEED_ROUTE: &str = "updates.api";

/// Enough that a cache never holds the same nonce for the same `since`. Every byte of it is sent
/// twice with each refresh.
const NONCE_LENGTH: usize = 6;
const NONCE_ALPHABET: &[u8] = b"0123456789abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ";

/// The statuses with which fronts turn away a method that they do not allow.
const REFUSALS_OF_POST: [StatusCode; 4] = [
    StatusCode::FORBIDDEN,
    StatusCode::NOT_FOUND,
    StatusCode::METHOD_NOT_ALLOWED,
    StatusCode::NOT_IMPLEMENTED,
];

/// What the requests so far have shown of the way to the origin.
#[derive(Clone, Copy, Default, PartialEq)]
enum Passage {
    #[default]
    Unknown,
    /// A receipt has shown that queries arrive.
    Faithful,
    /// Only a POST gets an answer that can be relied on.
    PostOnly,
}

/// The proxies, caches and CDNs between a client and its origin, if there are any.
#[derive(Default)]
pub(super) struct Front {
    passage: Cell<Passage>,
}

/// An answer of `updates.api` with a 2xx status.
pub(super) struct FeedAnswer {
    pub answer: Answer,
    /// If it is set, the answer counts only once [`Front::probe`] succeeds with this method.
    pub needs_probe: Option<Method>,
}

impl Front {
    /// Whether a query is known to reach an origin that gives receipts, and so has patches.
    pub fn is_faithful(&self) -> bool {
        self.passage.get() == Passage::Faithful
    }

    /// The method with which an API request's parameters arrive.
    pub fn api_method(&self) -> Method {
        match self.passage.get() {
            Passage::PostOnly => Method::Post,
            Passage::Unknown | Passage::Faithful => Method::Get,
        }
    }

    /// Makes one attempt at a request for the feed.
    pub fn ask(&self, remote: &Remote, mut request: Request) -> Result<FeedAnswer> {
        if request.wait.is_zero() || remote.has_credentials() {
            request.add("fresh", random_nonce()?);
        } else {
            request.add("fresh", nonce_of_this_second());
        }
        if self.passage.get() == Passage::PostOnly
            && let Some(answer) = self.post(remote, request.clone())?
        {
            return Ok(answer);
        }
        self.passage.set(Passage::Unknown);

        let answer = remote.send(&request)?;
        let receipt = Receipt::check(&request, &answer);
        if receipt == Receipt::LacksCredentials {
            return Err(remote.diagnosis().credentials_dropped());
        }
        if receipt == Receipt::Matches {
            self.passage.set(Passage::Faithful);
            return Ok(FeedAnswer {
                answer,
                needs_probe: None,
            });
        }

        // The origin may have held the first request already.
        request.remove("wait");
        request.wait = Duration::ZERO;
        match self.post(remote, request)? {
            Some(posted) => Ok(posted),
            None if receipt == Receipt::Absent => Ok(FeedAnswer {
                answer,
                needs_probe: Some(Method::Get),
            }),
            None => Err(remote.diagnosis().wrong_answer()),
        }
    }

    /// `None` if the front lets no POST through.
    fn post(&self, remote: &Remote, mut request: Request) -> Result<Option<FeedAnswer>> {
        request.method = Method::Post;
        let answer = remote.send_for_any_status(&request)?;
        if REFUSALS_OF_POST.contains(&answer.status) {
            return Ok(None);
        }
        let answer = remote.expect_success(answer)?;
        let needs_probe = match Receipt::check(&request, &answer) {
            Receipt::LacksCredentials => return Err(remote.diagnosis().credentials_dropped()),
            Receipt::Differs => return Err(remote.diagnosis().wrong_answer()),
            // Any server can answer 204, so that alone does not show that nothing is new.
            Receipt::Absent if answer.status == StatusCode::NO_CONTENT => Some(Method::Post),
            Receipt::Absent | Receipt::Matches => None,
        };
        self.passage.set(Passage::PostOnly);
        Ok(Some(FeedAnswer {
            answer,
            needs_probe,
        }))
    }

    /// Checks without a receipt that parameters reach the origin: it must refuse a `since` that is
    /// no commit id.
    pub fn probe(&self, remote: &Remote, method: Method) -> Result<()> {
        let mut request = remote.request(FEED_ROUTE);
        request.method = method;
        request.add("since", format!("probe-{}", random_nonce()?));
        let answer = remote.send_for_any_status(&request)?;
        if answer.status == StatusCode::BAD_REQUEST {
            return Ok(());
        }
        remote.expect_success(answer)?;
        Err(remote.diagnosis().wrong_answer())
    }
}

/// For an anonymous long poll. Clients that poll in the same second then share an address, so that a
/// cache can put their requests together. An answer that is a second old is made up for by the next
/// poll.
fn nonce_of_this_second() -> String {
    let since_epoch = SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default();
    format!("{:x}", since_epoch.as_secs())
}

fn random_nonce() -> Result<String> {
    let mut random = [0; NONCE_LENGTH];
    if let Err(cause) = getrandom::fill(&mut random) {
        let message = format!("cannot get random bytes: {cause}");
        return Err(Error::new(ErrorKind::Io, message));
    }
    let letter = |byte: u8| char::from(NONCE_ALPHABET[usize::from(byte) % NONCE_ALPHABET.len()]);
    Ok(random.into_iter().map(letter).collect())
}
