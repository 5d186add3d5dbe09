//! Takes a port, and serves connections on it.

use super::http2;
use super::state::AppState;
use crate::error::{Error, ErrorKind, Result};
use crate::limits::{Limit, Limits};
use crate::platform::sockets;
use actix_tls::accept::rustls_0_23::TlsStream;
use actix_web::dev::{Extensions, ServiceRequest, ServiceResponse, fn_service};
use actix_web::rt::net::TcpStream;
use actix_web::{App, HttpServer};
use std::any::Any;
use std::io;
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr, TcpListener};
use std::sync::Arc;
use std::time::Duration;

const BACKLOG: i32 = 8192;
const MAX_CONNECTIONS_PER_WORKER: usize = 1 << 20;
const BLOCKING_THREADS_PER_WORKER: usize = 16;
const LOCAL_SEND_BUFFER_BYTES: usize = 128 << 10;
const DISCONNECT_TIMEOUT: Duration = Duration::from_secs(1);
/// How long downloads may go on after the server has been told to stop.
const SHUTDOWN_SECONDS: u64 = 30;

const BIND_RETRIES: u32 = 10;
const BIND_RETRY_PAUSE: Duration = Duration::from_millis(50);

/// For the log, the listeners, the databases, a run of git and the first connections.
const MIN_OPEN_FILES: u64 = 40;
/// For each worker's event loop.
const OPEN_FILES_PER_WORKER: u64 = 5;

/// A port that has been taken. Connections queue until the server runs.
pub(crate) struct Listener {
    socket: TcpListener,
    pub address: SocketAddr,
    /// With this it speaks HTTPS, and HTTP/2 too.
    pub tls: Option<rustls::ServerConfig>,
}

/// Refuses a limit on open files under which the workers could not even start.
pub(crate) fn check_open_file_limit(workers: usize) -> Result<()> {
    let needed = MIN_OPEN_FILES + OPEN_FILES_PER_WORKER * workers as u64;
    match sockets::open_file_limit() {
        Some(limit) if limit < needed => {
            let message = format!(
                "the limit on open files is {limit}, and the server needs at least {needed}"
            );
            let hint = "raise it with `ulimit -n`, or LimitNOFILE under systemd; \
                        each connection takes one more";
            Err(Error::new(ErrorKind::Io, message).with_hint(hint))
        }
        _ => Ok(()),
    }
}

/// By default this is longer than nginx keeps an idle connection to us, so that it is never the
/// proxy that finds one closed.
fn idle_timeout(limits: &Limits) -> Duration {
    limits.timeout() * 5
}

/// HTTP/2 counts 32 bytes more for each header than we do. With this much room, a head that is
/// somewhat past our limit still gets the answer that names it.
fn max_header_list_bytes(limits: &Limits) -> u32 {
    u32::try_from(limits.get(Limit::RequestHead) * 2).unwrap_or(u32::MAX)
}

impl Listener {
    /// `flag` is the one that gave the address, and is named in errors.
    pub fn bind(address: &str, flag: &str, limits: &Limits) -> Result<Self> {
        Self::try_bind(address, limits).map_err(|cause| {
            let hint = bind_hint(&cause, flag);
            Error::new(ErrorKind::Io, format!("cannot listen on {address}"))
                .because(cause)
                .with_hint(hint)
        })
    }

    fn try_bind(address: &str, limits: &Limits) -> io::Result<Self> {
        let socket = bind_with_retries(address)?;
        sockets::set_backlog(&socket, BACKLOG)?;
        // actix-web has no timer for a reader that stops reading.
        sockets::set_stalled_reader_timeout(&socket, idle_timeout(limits))?;
        Ok(Self {
            address: socket.local_addr()?,
            socket,
            tls: None,
        })
    }

    /// A URL that works from this machine, also where the server listens on all addresses.
    pub fn url(&self) -> String {
        let ip = match self.address.ip() {
            IpAddr::V4(Ipv4Addr::UNSPECIFIED) => Ipv4Addr::LOCALHOST.into(),
            IpAddr::V6(Ipv6Addr::UNSPECIFIED) => Ipv6Addr::LOCALHOST.into(),
            specific => specific,
        };
        let mut address = self.address;
        address.set_ip(ip);
        let scheme = if self.tls.is_some() { "https" } else { "http" };
        format!("{scheme}://{address}/")
    }

    /// Hands every request to `router`. The result serves while it is awaited, until the server is
    /// told to stop.
    pub(super) fn serve<Routing>(
        self,
        state: &Arc<AppState>,
        workers: usize,
        router: impl Fn(Arc<AppState>, ServiceRequest) -> Routing + Clone + Send + 'static,
    ) -> io::Result<actix_web::dev::Server>
    where
        Routing: Future<Output = actix_web::Result<ServiceResponse>> + 'static,
    {
        let limits = state.settings.limits;
        let mut stopping = state.stopping.clone();
        let told_to_stop = async move {
            // An error means that the sender has gone, which is a reason to stop too.
            let _either_way = stopping.wait_for(|is_stopping| *is_stopping).await;
        };
        let state = state.clone();
        let app_for_a_worker = move || {
            let state = state.clone();
            let router = router.clone();
            let service = fn_service(move |request| router(state.clone(), request));
            App::new().default_service(service)
        };
        let server = HttpServer::new(app_for_a_worker)
            .workers(workers)
            .worker_max_blocking_threads(BLOCKING_THREADS_PER_WORKER)
            .max_connections(MAX_CONNECTIONS_PER_WORKER)
            .tcp_nodelay(true)
            .on_connect(move |connection, data| set_up(connection, data, &limits))
            .tls_handshake_timeout(limits.timeout())
            .h2_max_concurrent_streams(http2::MAX_STREAMS)
            .h2_max_header_list_size(max_header_list_bytes(&limits))
            .client_request_timeout(limits.timeout())
            .client_disconnect_timeout(DISCONNECT_TIMEOUT)
            .keep_alive(idle_timeout(&limits))
            .shutdown_signal(told_to_stop)
            .shutdown_timeout(SHUTDOWN_SECONDS);
        let server = match self.tls {
            Some(config) => server.listen_rustls_0_23(self.socket, config)?,
            None => server.listen(self.socket)?,
        };
        Ok(server.run())
    }
}

/// A server that was killed just as it started `git` leaves its port with that child for a moment.
fn bind_with_retries(address: &str) -> io::Result<TcpListener> {
    for _ in 0..BIND_RETRIES {
        match TcpListener::bind(address) {
            Err(cause) if cause.kind() == io::ErrorKind::AddrInUse => {
                std::thread::sleep(BIND_RETRY_PAUSE);
            }
            outcome => return outcome,
        }
    }
    TcpListener::bind(address)
}

fn bind_hint(cause: &io::Error, flag: &str) -> String {
    match cause.kind() {
        io::ErrorKind::AddrInUse => {
            format!("stop what uses that port, or give another to {flag}; port 0 picks a free one")
        }
        io::ErrorKind::PermissionDenied => format!(
            "give {flag} a port from 1024 up, or run `setcap cap_net_bind_service=+ep` on the binary"
        ),
        _ => format!("give {flag} an address of this machine and a port, such as 127.0.0.1:8014"),
    }
}

/// Runs once for each connection, after any TLS handshake.
fn set_up(connection: &dyn Any, data: &mut Extensions, limits: &Limits) {
    if let Some(stream) = connection.downcast_ref::<TcpStream>() {
        shrink_local_send_buffer(stream);
    }
    let Some(tls) = connection.downcast_ref::<TlsStream<TcpStream>>() else {
        return;
    };
    let (stream, session) = tls.get_ref();
    shrink_local_send_buffer(stream);
    if session.alpn_protocol() != Some(http2::PROTOCOL) {
        return;
    }
    match sockets::duplicate(stream.into()) {
        Ok(socket) => {
            data.insert(http2::Connection::watch(socket, idle_timeout(limits)));
        }
        Err(cause) => {
            tracing::debug!("cannot watch a connection, so it is closed: {cause}");
            let _may_be_closed_already = sockets::shut_down(stream.into());
        }
    }
}

/// A proxy on this machine needs no large buffer, since there is no latency to cover. The kernel
/// would still queue megabytes for it, which have left the processor's cache when they are read.
fn shrink_local_send_buffer(stream: &TcpStream) {
    if stream.peer_addr().is_ok_and(|peer| peer.ip().is_loopback())
        && let Err(cause) = sockets::set_send_buffer_size(stream.into(), LOCAL_SEND_BUFFER_BYTES)
    {
        tracing::debug!("cannot size a connection's send buffer: {cause}");
    }
}
