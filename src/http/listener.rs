//! Takes a port, and serves connections on it.

use super::connection::{Connection, HttpServiceFactory, LentStream};
use super::state::AppState;
use super::{accept, http2, parking};
use crate::error::{Error, ErrorKind, Result};
use crate::limits::{Limit, Limits};
use crate::platform::sockets;
use actix_service::{IntoServiceFactory, ServiceFactory, ServiceFactoryExt};
use actix_service::{boxed, fn_factory, fn_service, map_config};
use actix_tls::accept::rustls_0_23::Acceptor;
use actix_web::App;
use actix_web::dev::{AppConfig, Server, ServiceRequest, ServiceResponse};
use actix_web::rt::net::TcpStream;
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr, TcpListener};
use std::rc::Rc;
use std::sync::Arc;
use std::time::Duration;
use std::{fmt, io};
use tokio::sync::watch;

const BACKLOG: i32 = 8192;
const MAX_CONNECTIONS_PER_WORKER: usize = 1 << 20;
const BLOCKING_THREADS_PER_WORKER: usize = 16;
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
    ) -> io::Result<Server>
    where
        Routing: Future<Output = actix_web::Result<ServiceResponse>> + 'static,
    {
        let limits = state.settings.limits;
        let server = Server::build()
            .workers(workers)
            .worker_max_blocking_threads(BLOCKING_THREADS_PER_WORKER)
            .max_concurrent_connections(MAX_CONNECTIONS_PER_WORKER)
            .shutdown_signal(told_to_stop(state.stopping.clone()))
            .shutdown_timeout(SHUTDOWN_SECONDS);
        let name = self.address.to_string();
        let state = state.clone();
        let server = match self.tls {
            None => server.listen(name, self.socket, move || {
                run_connections(http_service(state.clone(), router.clone()), accept::plain)
            })?,
            Some(config) => {
                let handshake = tls_handshake(config, &limits);
                server.listen(name, self.socket, move || {
                    let http = http_service(state.clone(), router.clone());
                    let accept = move |stream| accept::tls(stream, idle_timeout(&limits));
                    let handshake =
                        ServiceFactoryExt::<TcpStream>::map_err(handshake.clone(), note_failure);
                    handshake.and_then(run_connections(http, accept))
                })?
            }
        };
        Ok(server.run())
    }
}

async fn told_to_stop(mut stopping: watch::Receiver<bool>) {
    // An error means that the sender has gone, which is a reason to stop too.
    let _either_way = stopping.wait_for(|is_stopping| *is_stopping).await;
}

/// Peers break off all the time, and that is nothing for an operator to act on.
fn note_failure(cause: impl fmt::Debug) {
    tracing::trace!("a connection has failed: {cause:?}");
}

fn tls_handshake(mut config: rustls::ServerConfig, limits: &Limits) -> Acceptor {
    let preferred = [http2::PROTOCOL.to_vec(), b"http/1.1".to_vec()];
    config.alpn_protocols.splice(..0, preferred);
    let mut acceptor = Acceptor::new(config);
    acceptor.set_handshake_timeout(limits.timeout());
    acceptor
}

/// The HTTP library of one worker, with `router` behind it.
fn http_service<Routing>(
    state: Arc<AppState>,
    router: impl Fn(Arc<AppState>, ServiceRequest) -> Routing + Clone + 'static,
) -> HttpServiceFactory
where
    Routing: Future<Output = actix_web::Result<ServiceResponse>> + 'static,
{
    let limits = state.settings.limits;
    let stopping = state.stopping.clone();
    let close_when_idle = move || {
        let stopping = stopping.clone();
        async move {
            // A parked request that the stop has woken must first be read again.
            if *stopping.borrow() {
                tokio::task::yield_now().await;
            }
            told_to_stop(stopping).await;
        }
    };
    let handler = fn_service(move |request: ServiceRequest| {
        parking::note_request(request.request());
        router(state.clone(), request)
    });
    let app = App::new().default_service(handler).into_factory();
    let app = app.map_err(|error: actix_web::Error| error.error_response());
    let http = actix_http::HttpService::build()
        .on_connect_ext(LentStream::share_with_requests)
        .graceful_shutdown_signal(close_when_idle)
        .h2_max_concurrent_streams(http2::MAX_STREAMS)
        .h2_max_header_list_size(max_header_list_bytes(&limits))
        .client_request_timeout(limits.timeout())
        .client_disconnect_timeout(DISCONNECT_TIMEOUT)
        .keep_alive(idle_timeout(&limits))
        .finish(map_config(app, |()| AppConfig::default()));
    boxed::factory(http)
}

/// Has `http` serve each socket that `accept` has set up.
fn run_connections<Socket: 'static>(
    http: HttpServiceFactory,
    accept: impl Fn(Socket) -> io::Result<Rc<Connection>> + Copy + 'static,
) -> impl ServiceFactory<Socket, Config = (), Response = (), Error = (), InitError = ()> {
    fn_factory(move || {
        let starting = http.new_service(());
        async move {
            let http = Rc::new(starting.await?);
            Ok(fn_service(move |socket| {
                let accepted = accept(socket);
                let http = http.clone();
                async move {
                    let connection = accepted.map_err(note_failure)?;
                    connection.run(http).await.map_err(note_failure)
                }
            }))
        }
    })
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
