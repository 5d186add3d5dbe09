//! A body whose pieces are made off the worker, one ahead of the socket.

use crate::error::{Error, ErrorKind, Result};
use actix_web::body::{BodySize, MessageBody};
use bytes::Bytes;
use std::pin::Pin;
use std::task::{Context, Poll, ready};
use tokio::task::{JoinHandle, spawn_blocking};

type Pieces = Box<dyn Iterator<Item = Result<Bytes>> + Send>;

pub(super) struct Streamed {
    size: BodySize,
    next: Option<JoinHandle<(Option<Result<Bytes>>, Pieces)>>,
}

impl Streamed {
    /// Without `pieces`, as for `HEAD`, it only states its size.
    pub fn new(size: Option<u64>, pieces: Option<impl Iterator<Item = Result<Bytes>> + Send + 'static>) -> Self {
        Self {
            size: size.map_or(BodySize::Stream, BodySize::Sized),
            next: pieces.map(|pieces| take_next(Box::new(pieces))),
        }
    }
}

fn take_next(mut pieces: Pieces) -> JoinHandle<(Option<Result<Bytes>>, Pieces)> {
    // An empty piece would end a chunked body.
    spawn_blocking(move || (pieces.find(|piece| !piece.as_ref().is_ok_and(Bytes::is_empty)), pieces))
}

impl MessageBody for Streamed {
    type Error = Error;

    fn size(&self) -> BodySize {
        self.size
    }

    /// An error closes the connection, so that the caller cannot take a part for the whole.
    fn poll_next(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<Option<Result<Bytes>>> {
        let Some(next) = &mut self.next else { return Poll::Ready(None) };
        let made = ready!(Pin::new(next).poll(context));
        self.next = None;
        Poll::Ready(match made {
            Ok((Some(Ok(piece)), rest)) => {
                self.next = Some(take_next(rest));
                Some(Ok(piece))
            }
            Ok((end, _)) => end.map(|end| end.inspect_err(|error| tracing::error!("{error:#}"))),
            Err(cause) => Some(Err(Error::new(ErrorKind::Io, "a background task stopped").because(cause))),
        })
    }
}
