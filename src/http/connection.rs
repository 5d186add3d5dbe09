//! Runs one connection: hands it to the HTTP library, and takes it back while a request is parked.

use super::http2;
use super::parking::{Offer, ParkingSpot};
use actix_http::Protocol;
use actix_http::error::DispatchError;
use actix_service::boxed::{BoxService, BoxServiceFactory};
use actix_web::dev::Extensions;
use bytes::{Buf, Bytes};
use std::cell::{Cell, RefCell};
use std::io::{self, IoSlice};
use std::net::SocketAddr;
use std::pin::Pin;
use std::rc::Rc;
use std::task::{Context, Poll, ready};
use tokio::io::{AsyncRead, AsyncWrite, ReadBuf};

/// The HTTP library with our router behind it. A call serves a connection until that ends.
type HttpService = BoxService<Handover, (), DispatchError>;
/// Makes each worker's [`HttpService`].
pub(super) type HttpServiceFactory = BoxServiceFactory<(), Handover, (), DispatchError, ()>;
/// What the library takes: a stream, its protocol, and the peer's address.
type Handover = (LentStream, Protocol, Option<SocketAddr>);

/// A socket, with or without TLS.
pub(super) trait Stream: AsyncRead + AsyncWrite + Unpin {}

impl<S: AsyncRead + AsyncWrite + Unpin> Stream for S {}

/// A connection that is ready for its first request.
pub(super) struct Connection {
    stream: RefCell<Box<dyn Stream>>,
    peer: Option<SocketAddr>,
    protocol: Protocol,
    /// For HTTP/2, until the library has taken it over.
    http2: Cell<Option<http2::Connection>>,
    spot: Rc<ParkingSpot>,
    /// The head of a request that has woken. It is read before anything from the peer.
    replay: RefCell<Bytes>,
    /// The library holds bytes of an answer that the socket has not taken yet.
    is_write_blocked: Cell<bool>,
}

impl Connection {
    /// It speaks HTTP/1 unless `http2` is given.
    pub fn new(
        stream: Box<dyn Stream>,
        peer: Option<SocketAddr>,
        http2: Option<http2::Connection>,
    ) -> Rc<Self> {
        let protocol = match http2 {
            Some(_) => Protocol::Http2,
            None => Protocol::Http1,
        };
        Rc::new(Self {
            stream: RefCell::new(stream),
            peer,
            protocol,
            http2: Cell::new(http2),
            spot: Rc::default(),
            replay: RefCell::default(),
            is_write_blocked: Cell::new(false),
        })
    }

    /// Serves until the connection ends.
    pub async fn run(self: Rc<Self>, http: Rc<HttpService>) -> Result<(), DispatchError> {
        while let Some(offer) = self.serve_until_parked(&http).await? {
            let head = self.spot.park(offer).await;
            self.replay.replace(head);
        }
        Ok(())
    }

    /// `None` once the connection has ended.
    async fn serve_until_parked(
        self: &Rc<Self>,
        http: &HttpService,
    ) -> Result<Option<Offer>, DispatchError> {
        let mut serving = http.call((LentStream(self.clone()), self.protocol, self.peer));
        let next_offer = std::future::poll_fn(|task| {
            if let Poll::Ready(outcome) = serving.as_mut().poll(task) {
                return Poll::Ready(outcome.map(|()| None));
            }
            if !self.is_write_blocked.get()
                && let Some(offer) = self.spot.accept_offer()
            {
                return Poll::Ready(Ok(Some(offer)));
            }
            Poll::Pending
        });
        next_offer.await
    }

    fn write<T>(&self, operation: impl FnOnce(Pin<&mut dyn Stream>) -> Poll<T>) -> Poll<T> {
        let mut stream = self.stream.borrow_mut();
        let progress = operation(Pin::new(&mut **stream));
        self.is_write_blocked.set(progress.is_pending());
        progress
    }
}

/// The library's hold on a connection. Dropping it leaves the socket open.
pub(super) struct LentStream(Rc<Connection>);

impl LentStream {
    /// Gives the connection's requests what their handlers need of it.
    pub fn share_with_requests(&self, data: &mut Extensions) {
        if let Some(http2) = self.0.http2.take() {
            data.insert(http2);
        } else {
            data.insert(self.0.spot.clone());
        }
    }
}

impl AsyncRead for LentStream {
    fn poll_read(
        self: Pin<&mut Self>,
        task: &mut Context<'_>,
        buffer: &mut ReadBuf<'_>,
    ) -> Poll<io::Result<()>> {
        let connection = &self.0;
        let start = buffer.filled().len();
        let mut replay = connection.replay.borrow_mut();
        if replay.is_empty() {
            let mut stream = connection.stream.borrow_mut();
            ready!(Pin::new(&mut **stream).poll_read(task, buffer))?;
        } else {
            let length = replay.len().min(buffer.remaining());
            buffer.put_slice(&replay[..length]);
            replay.advance(length);
        }
        if connection.protocol == Protocol::Http1 {
            connection.spot.note_bytes_read(&buffer.filled()[start..]);
        }
        Poll::Ready(Ok(()))
    }
}

impl AsyncWrite for LentStream {
    fn poll_write(
        self: Pin<&mut Self>,
        task: &mut Context<'_>,
        bytes: &[u8],
    ) -> Poll<io::Result<usize>> {
        self.0.write(|stream| stream.poll_write(task, bytes))
    }

    fn poll_write_vectored(
        self: Pin<&mut Self>,
        task: &mut Context<'_>,
        slices: &[IoSlice<'_>],
    ) -> Poll<io::Result<usize>> {
        self.0
            .write(|stream| stream.poll_write_vectored(task, slices))
    }

    fn is_write_vectored(&self) -> bool {
        self.0.stream.borrow().is_write_vectored()
    }

    fn poll_flush(self: Pin<&mut Self>, task: &mut Context<'_>) -> Poll<io::Result<()>> {
        self.0.write(|stream| stream.poll_flush(task))
    }

    fn poll_shutdown(self: Pin<&mut Self>, task: &mut Context<'_>) -> Poll<io::Result<()>> {
        self.0.write(|stream| stream.poll_shutdown(task))
    }
}
