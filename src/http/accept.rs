//! What is done once for each new socket, before its first request.

use super::connection::Connection;
use super::http2;
use crate::platform::sockets;
use actix_tls::accept::rustls_0_23::TlsStream;
use actix_web::rt::net::TcpStream;
use std::io;
use std::rc::Rc;
use std::time::Duration;

const LOCAL_SEND_BUFFER_BYTES: usize = 128 << 10;

/// Without TLS, only HTTP/1 is spoken.
pub(super) fn plain(socket: TcpStream) -> io::Result<Rc<Connection>> {
    tune(&socket);
    let peer = socket.peer_addr().ok();
    Ok(Connection::new(Box::new(socket), peer, None))
}

/// `stream` has finished its handshake.
pub(super) fn tls(
    stream: TlsStream<TcpStream>,
    idle_timeout: Duration,
) -> io::Result<Rc<Connection>> {
    let (socket, session) = stream.get_ref();
    tune(socket);
    let peer = socket.peer_addr().ok();
    let mut watched = None;
    if session.alpn_protocol() == Some(http2::PROTOCOL) {
        let second_handle = sockets::duplicate(socket.into())?;
        watched = Some(http2::Connection::watch(second_handle, idle_timeout));
    }
    Ok(Connection::new(Box::new(stream), peer, watched))
}

fn tune(socket: &TcpStream) {
    if let Err(cause) = socket.set_nodelay(true) {
        tracing::debug!("cannot have a connection send at once: {cause}");
    }
    // A proxy on this machine needs no large buffer, since there is no latency to cover. The kernel
    // would still queue megabytes for it, which have left the processor's cache when they are read.
    if socket.peer_addr().is_ok_and(|peer| peer.ip().is_loopback())
        && let Err(cause) = sockets::set_send_buffer_size(socket.into(), LOCAL_SEND_BUFFER_BYTES)
    {
        tracing::debug!("cannot size a connection's send buffer: {cause}");
    }
}
