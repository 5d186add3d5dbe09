//! `branchline serve`.

use super::flags::{LimitFlags, parse_size};
use super::{output, secrets};
use crate::access::{Gate, Sessions, TokenSettings, Tokens};
use crate::error::{Error, ErrorKind, Result};
use crate::host::{self, Follower};
use crate::http::{self, Server};
use crate::limits::Limit;
use crate::origin::Caches;
use std::net::{Ipv4Addr, Ipv6Addr, SocketAddr};
use std::{path::PathBuf, sync::Arc};

/// Serve a repository or a folder, and follow its changes
#[derive(clap::Args)]
#[command(after_help = "Example:\n  branchline serve site.git --listen 0.0.0.0:8014")]
pub(super) struct Flags {
    /// A git repository, bare or not, or a plain folder
    source: PathBuf,
    /// The address to listen on; port 0 picks a free one
    #[arg(long, value_name = "ADDR", default_value = "127.0.0.1:8014")]
    listen: String,
    /// The branch to serve [default: the first of "public" in locomote.json, "live", "public", the default branch]
    #[arg(long, value_name = "NAME")]
    branch: Option<String>,
    /// Threads that answer requests [default: one for each core]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=512))]
    workers: Option<u16>,
    /// Memory for files and answers that are kept ready
    #[arg(long, value_name = "SIZE", default_value = "512MiB", value_parser = parse_size)]
    cache_size: u64,
    /// Accept bearer tokens signed with this identity provider's keys. For HS256, set BRANCHLINE_JWT_SECRET
    #[arg(long, value_name = "URL|FILE", requires_all = ["jwt_issuer", "jwt_audience"])]
    jwks: Option<String>,
    /// The "iss" claim that tokens must have
    #[arg(long, value_name = "ISSUER")]
    jwt_issuer: Option<String>,
    /// The "aud" claim that tokens must have
    #[arg(long, value_name = "AUDIENCE")]
    jwt_audience: Option<String>,
    /// Take the caller's address from X-Forwarded-For; only where nothing but your proxy can reach the server
    #[arg(long)]
    trust_proxy: bool,
    #[command(flatten)]
    limits: LimitFlags,
}

pub(super) fn run(flags: Flags, data: Option<PathBuf>) -> Result<()> {
    let (limits, data) = (flags.limits.resolve()?, data.map_or_else(platform_data_folder, Ok)?);
    let workers = flags.workers.map_or_else(crate::parallel::cores, usize::from);
    let server = Server::bind(&flags.listen, http::Settings { workers, limits, trust_proxy: flags.trust_proxy })?;
    let secret = secrets::variable("BRANCHLINE_JWT_SECRET").map(String::into_bytes);
    let sessions = Sessions::new(secret.as_deref(), &data)?;
    let tokens = Tokens::new(TokenSettings {
        secret,
        jwks: flags.jwks,
        issuer: flags.jwt_issuer,
        audience: flags.jwt_audience,
    })?;
    let gate = Gate::new(tokens, sessions)?;
    let caches = Arc::new(Caches::new(flags.cache_size, data.join("spool"), limits.get(Limit::FileSize))?);
    let follower =
        Follower::start(host::Settings { source: flags.source, branch: flags.branch, data, limits }, caches)?;
    let site = follower.site();
    let following = std::thread::Builder::new().name("follower".into()).spawn(move || {
        // A server that goes on without its follower would serve stale files for ever, and nobody would know.
        std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| follower.follow())).ok();
        std::process::exit(1);
    });
    following.map_err(|cause| Error::new(ErrorKind::Io, "cannot start a thread").because(cause))?;
    server.run(site, gate, |address| output::result(url(address)))
}

/// One that works from this machine, also where the server listens on all addresses.
fn url(mut address: SocketAddr) -> String {
    if address.ip().is_unspecified() {
        address.set_ip(if address.is_ipv4() { Ipv4Addr::LOCALHOST.into() } else { Ipv6Addr::LOCALHOST.into() });
    }
    format!("http://{address}/")
}

fn platform_data_folder() -> Result<PathBuf> {
    let below_home = if cfg!(target_os = "macos") { "Library/Application Support" } else { ".local/share" };
    let named = std::env::var_os("XDG_DATA_HOME").map(PathBuf::from).filter(|folder| folder.is_absolute());
    let base = named.or_else(|| Some(std::env::home_dir()?.join(below_home)));
    base.map(|base| base.join("branchline")).ok_or_else(|| {
        Error::new(ErrorKind::State, "there is no home folder to keep the index in")
            .with_hint("name a folder with --data or BRANCHLINE_HOME")
    })
}
