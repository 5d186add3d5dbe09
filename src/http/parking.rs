//! Lets a request wait for news without the memory of a live connection.
//!
//! The HTTP library keeps some 20 KB for each HTTP/1 connection, and most clients spend their
//! time waiting. So a waiting request is *parked*: the library's state and the handler are dropped,
//! and only the socket and the request's head are kept. When it is time to wake, the head is read
//! again, as if it had just arrived.

use super::head_counter::HeadCounter;
use crate::protocol::Fingerprint;
use actix_web::HttpRequest;
use actix_web::http::Version;
use bytes::Bytes;
use std::cell::{Cell, RefCell};
use std::pin::Pin;
use std::rc::Rc;
use std::task::Poll;
use tokio::time::Instant;

/// Ends when a waiting request should look for news again.
pub(super) type Alarm = Pin<Box<dyn Future<Output = ()>>>;

/// What a request knew when it began to wait. It outlasts the parking.
#[derive(Clone)]
pub(super) struct Wait {
    pub began: Instant,
    pub version: String,
    pub view: Fingerprint,
}

/// A request that is willing to be parked.
pub(super) struct Offer {
    head: Bytes,
    wait: Wait,
    alarm: Alarm,
}

/// Where the handlers of one HTTP/1 connection meet the task that runs it.
#[derive(Default)]
pub(super) struct ParkingSpot {
    /// How many requests have been handed to the router.
    requests: Cell<u64>,
    heads: Cell<HeadCounter>,
    offer: RefCell<Option<Offer>>,
    /// The wait of a request that was woken, under the number that it has now.
    resumed: RefCell<Option<(u64, Wait)>>,
}

impl ParkingSpot {
    pub fn note_bytes_read(&self, bytes: &[u8]) {
        let mut heads = self.heads.get();
        heads.read(bytes);
        self.heads.set(heads);
    }

    /// The offer, unless the library may hold bytes of a later request, which would be lost.
    pub fn accept_offer(&self) -> Option<Offer> {
        if !self.heads.get().is_at_end_of_head(self.requests.get()) {
            return None;
        }
        self.offer.take()
    }

    /// Waits for the offer's alarm, and returns the head that is to be read again.
    pub async fn park(&self, offer: Offer) -> Bytes {
        offer.alarm.await;
        let next_number = self.requests.get() + 1;
        self.resumed.replace(Some((next_number, offer.wait)));
        offer.head
    }
}

fn spot_of(request: &HttpRequest) -> Option<&ParkingSpot> {
    request.conn_data::<Rc<ParkingSpot>>().map(Rc::as_ref)
}

/// To be called once for each request, before its handler.
pub(super) fn note_request(request: &HttpRequest) {
    if let Some(spot) = spot_of(request) {
        spot.requests.update(|count| count + 1);
    }
}

/// `None` unless this very request has been parked.
pub(super) fn resumed_wait(request: &HttpRequest) -> Option<Wait> {
    let spot = spot_of(request)?;
    let resumed = spot.resumed.borrow();
    let (number, wait) = resumed.as_ref()?;
    (*number == spot.requests.get()).then(|| wait.clone())
}

/// Waits for `alarm`. If the request can be parked, this never returns: its handler is dropped,
/// and starts afresh after the alarm.
pub(super) async fn sleep(request: &HttpRequest, wait: &Wait, alarm: Alarm) {
    let spot = match spot_of(request) {
        Some(spot) if request.version() == Version::HTTP_11 => spot,
        _ => return alarm.await,
    };
    spot.offer.replace(Some(Offer {
        head: head_of(request),
        wait: wait.clone(),
        alarm,
    }));
    // For as long as the connection's task leaves the offer standing, the wait goes on here.
    let ringing = std::future::poll_fn(|task| match spot.offer.borrow_mut().as_mut() {
        Some(offer) => offer.alarm.as_mut().poll(task),
        None => Poll::Pending,
    });
    ringing.await;
    spot.offer.take();
}

fn head_of(request: &HttpRequest) -> Bytes {
    let first_line = format!("{} {} HTTP/1.1\r\n", request.method(), request.uri());
    let mut head = first_line.into_bytes();
    for (name, value) in request.headers() {
        head.extend_from_slice(name.as_str().as_bytes());
        head.push(b':');
        head.extend_from_slice(value.as_bytes());
        head.extend_from_slice(b"\r\n");
    }
    head.extend_from_slice(b"\r\n");
    head.shrink_to_fit();
    head.into()
}
