//! The listening socket, the workers, and stopping.

use super::request;
use crate::access::Gate;
use crate::error::{Error, ErrorKind, Result};
use crate::host::Site;
use crate::limits::Limits;
use actix_web::{App, HttpServer, dev::ServiceRequest, dev::fn_service};
use std::net::{SocketAddr, TcpListener};
use std::{io, sync::Arc, time::Duration};
use tokio::signal::unix::{SignalKind, signal};
use tokio::sync::watch;

const BACKLOG: i32 = 8192;
const BLOCKING_THREADS: usize = 16;
/// Longer than nginx keeps an idle upstream connection, so that it is never the proxy that finds one closed.
const IDLE_TIMEOUTS: u32 = 5;
const STOP_SECONDS: u64 = 30;

pub(crate) struct Settings {
    pub workers: usize,
    pub limits: Limits,
    /// The peer is a proxy, and the last address in `X-Forwarded-For` is the caller's.
    pub trust_proxy: bool,
}

/// What all requests share.
pub(super) struct Shared {
    pub site: Arc<Site>,
    pub gate: Gate,
    pub settings: Settings,
    pub stopping: watch::Receiver<bool>,
}

pub(crate) struct Server {
    listener: TcpListener,
    settings: Settings,
}

fn failed(cause: io::Error) -> Error {
    Error::new(ErrorKind::Io, "cannot run the server").because(cause)
}

impl Server {
    /// Takes the port. Connections queue until [`Self::run`].
    pub fn bind(address: &str, settings: Settings) -> Result<Self> {
        let listener = TcpListener::bind(address).map_err(|cause| {
            let hint = match cause.kind() {
                io::ErrorKind::AddrInUse => {
                    "stop what uses that port, or give another to --listen; port 0 picks a free one"
                }
                io::ErrorKind::PermissionDenied => "give --listen a port from 1024 up",
                _ => "give --listen an address of this machine and a port, such as 127.0.0.1:8014",
            };
            Error::new(ErrorKind::Io, format!("cannot listen on {address}")).because(cause).with_hint(hint)
        })?;
        rustix::net::listen(&listener, BACKLOG).map_err(|cause| failed(cause.into()))?;
        // Connections inherit it. It drops a reader that stops reading, for which actix-web has no timer.
        #[cfg(target_os = "linux")]
        rustix::net::sockopt::set_tcp_user_timeout(
            &listener,
            (settings.limits.timeout() * IDLE_TIMEOUTS).as_millis() as u32,
        )
        .map_err(|cause| failed(cause.into()))?;
        allow_many_connections();
        Ok(Self { listener, settings })
    }

    /// Serves until SIGTERM or SIGINT, and then finishes what is in flight.
    pub fn run(self, site: Arc<Site>, gate: Gate, ready: impl FnOnce(SocketAddr)) -> Result<()> {
        let (stop, stopping) = watch::channel(false);
        let (workers, timeout) = (self.settings.workers, self.settings.limits.timeout());
        let shared = Arc::new(Shared { site, gate, settings: self.settings, stopping });
        let app = move || {
            let shared = shared.clone();
            App::new()
                .default_service(fn_service(move |request: ServiceRequest| request::serve(shared.clone(), request)))
        };
        let serve = async move {
            let (mut terminate, mut interrupt) = (signal(SignalKind::terminate())?, signal(SignalKind::interrupt())?);
            let signalled = async move {
                tokio::select! { _ = terminate.recv() => {}, _ = interrupt.recv() => {} }
                stop.send_replace(true);
            };
            let address = self.listener.local_addr()?;
            let server = HttpServer::new(app)
                .workers(workers)
                .worker_max_blocking_threads(BLOCKING_THREADS)
                .max_connections(1 << 20)
                .tcp_nodelay(true)
                .client_request_timeout(timeout)
                .client_disconnect_timeout(Duration::from_secs(1))
                .keep_alive(timeout * IDLE_TIMEOUTS)
                .shutdown_signal(signalled)
                .shutdown_timeout(STOP_SECONDS)
                .listen(self.listener)?
                .run();
            ready(address);
            server.await
        };
        actix_web::rt::System::new().block_on(serve).map_err(failed)
    }
}

/// Each held `wait` request is an open file, and the usual soft limit is 1,024.
fn allow_many_connections() {
    use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};
    let limit = getrlimit(Resource::Nofile);
    if let Err(cause) = setrlimit(Resource::Nofile, Rlimit { current: limit.maximum, ..limit }) {
        tracing::debug!("cannot raise the limit on open files: {cause}");
    }
}
