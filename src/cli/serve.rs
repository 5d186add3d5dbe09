//! `branchline serve`.

use super::flags::{DocsFlags, LimitFlags, data_folder, parse_size};
use super::{output, secrets};
use crate::access::{Gate, Sessions, TokenSettings, Tokens};
use crate::config::{NotifyEntry, Secret, ServerFile};
use crate::error::{IoContext, Result};
use crate::host::{Environment, Owner, SiteSpec, Sites, SourceSpec};
use crate::http::{self, AccessLog, Guard, Listener, Server};
use crate::limits::Limit;
use crate::notify::Notifier;
use crate::origin::Caches;
use crate::publish::{Pipeline, restore::Reach};
use std::net::{Ipv4Addr, Ipv6Addr, SocketAddr};
use std::path::{Path, PathBuf};
use std::{sync::Arc, time::Duration};

/// Serve a repository, a folder or many sites, and follow their changes
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  branchline serve site.git --listen 0.0.0.0:8014\n  branchline serve --config sites.toml --admin-listen 127.0.0.1:8015"
)]
pub(super) struct Flags {
    /// A git repository (bare or not), a git URL or a plain folder, to serve at /
    #[arg(env = "BRANCHLINE_SOURCE", hide_env_values = true)]
    #[arg(required_unless_present_any = ["home", "config", "admin_listen"], conflicts_with_all = ["home", "config"])]
    source: Option<PathBuf>,
    /// Serve each DIR/{account}/{repo}.git at /{account}/{repo}/
    #[arg(long, value_name = "DIR")]
    home: Option<PathBuf>,
    /// Serve the sites of a TOML file
    #[arg(long, value_name = "FILE")]
    config: Option<PathBuf>,
    /// The address to listen on; port 0 picks a free one
    #[arg(long, value_name = "ADDR", default_value = "127.0.0.1:8014")]
    listen: String,
    /// The address of the portal, the management API and the metrics. Beyond loopback it needs BRANCHLINE_ADMIN_TOKEN
    #[arg(long, value_name = "ADDR")]
    admin_listen: Option<String>,
    /// The branch to serve [default: the first of "public" in locomote.json, "live", "public", the default branch]
    #[arg(long, value_name = "NAME", requires = "source", conflicts_with_all = ["home", "config"])]
    branch: Option<String>,
    /// How often to look at a remote. For webhooks too, set BRANCHLINE_WEBHOOK_SECRET
    #[arg(long, value_name = "SECONDS", default_value = "60", value_parser = parse_interval)]
    poll_interval: Duration,
    /// Where readers reach this server, for links in the portal and in notifications
    #[arg(long, value_name = "URL")]
    public_url: Option<reqwest::Url>,
    /// Append a JSON line for each request to this file; - is standard error
    #[arg(long, value_name = "FILE")]
    access_log: Option<PathBuf>,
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
    /// Let sites restore dependencies and downloads from this host (repeatable)
    #[arg(long = "allow-host", value_name = "HOST[:PORT]", value_parser = parse_host)]
    allowed_hosts: Vec<String>,
    /// Push what is published to this repository, for replicas to serve
    #[arg(long, value_name = "URL", requires = "source", conflicts_with_all = ["home", "config"])]
    push: Option<PathBuf>,
    #[command(flatten)]
    limits: LimitFlags,
    #[command(flatten)]
    docs: DocsFlags,
}

fn parse_interval(text: &str) -> Result<Duration> {
    SiteSpec::poll_interval(text.parse().unwrap_or(0.0))
}

fn parse_host(text: &str) -> Result<String, &'static str> {
    let is_host = !text.is_empty() && !text.contains(['/', '@', '*', ',', ' ']);
    is_host.then(|| text.into()).ok_or("give one host's name alone, such as github.com")
}

pub(super) fn run(flags: Flags, data: Option<PathBuf>) -> Result<()> {
    let (limits, data) = (flags.limits.resolve()?, data_folder(data)?);
    let file = flags.config.as_deref().map(|path| ServerFile::read(path, &limits)).transpose()?.unwrap_or_default();
    let public = Listener::bind(&flags.listen, "--listen", &limits)?;
    let admin =
        flags.admin_listen.as_deref().map(|address| Listener::bind(address, "--admin-listen", &limits)).transpose()?;
    let guard = admin
        .as_ref()
        .map(|admin| Guard::new(secrets::variable("BRANCHLINE_ADMIN_TOKEN"), admin.address))
        .transpose()?;
    let (public_url, admin_url) = (url(public.address), admin.as_ref().map(|admin| url(admin.address)));
    let (gate, access_log) = (gate(&flags, &data)?, flags.access_log.as_deref().map(access_log).transpose()?);

    let caches = Caches::new(flags.cache_size, data.join("spool"), limits.get(Limit::FileSize))?;
    let reach = Reach::Only { hosts: flags.allowed_hosts.clone(), home: flags.home.clone() };
    let mut environment = Environment::new(Pipeline::new(&data, reach, flags.docs.resolve(), limits)?, caches);
    environment.notifier = Notifier::new(&or_from_environment(file.notify.clone()))?;
    environment.public_url = flags.public_url.clone().map_or(public_url.clone(), String::from);
    environment.poll_interval = flags.poll_interval;
    environment.webhook_secret = secrets::variable("BRANCHLINE_WEBHOOK_SECRET");
    let sites = Arc::new(sites(&flags, &file, environment)?);
    sites.follow(flags.home.as_deref())?;

    let workers = flags.workers.map_or_else(crate::parallel::cores, usize::from);
    let settings = http::Settings { workers, limits, trust_proxy: flags.trust_proxy };
    Server { public, admin: admin.zip(guard), sites, gate, access_log, settings }.run(|| {
        admin_url.inspect(|url| tracing::info!("the portal is at {url}"));
        output::result(public_url);
    })
}

fn sites(flags: &Flags, file: &ServerFile, environment: Environment) -> Result<Sites> {
    if let Some(source) = &flags.source {
        let spec = SiteSpec::new("local/site".into(), Owner::Command, SourceSpec::parse(source, Path::new(""))?);
        let push = flags.push.as_ref().map(|target| spec.source.push_target(target, Path::new(""))).transpose()?;
        return Sites::single(environment, SiteSpec { branch: flags.branch.clone(), push, ..spec });
    }
    let base = flags.config.as_deref().and_then(Path::parent).unwrap_or(Path::new(""));
    let check = |(entry, place): &(_, String)| {
        Ok((SiteSpec::check(entry, Owner::Config, base).map_err(|error| error.at(place))?, place.clone()))
    };
    Sites::several(environment, file.sites.iter().map(check).collect::<Result<_>>()?)
}

fn gate(flags: &Flags, data: &Path) -> Result<Gate> {
    let secret = secrets::variable("BRANCHLINE_JWT_SECRET").map(String::into_bytes);
    let sessions = Sessions::new(secret.as_deref(), data)
        .map_err(|error| error.and_hint("--data names another folder for Branchline's state."))?;
    let (jwks, issuer, audience) = (flags.jwks.clone(), flags.jwt_issuer.clone(), flags.jwt_audience.clone());
    Gate::new(Tokens::new(TokenSettings { secret, jwks, issuer, audience })?, sessions)
}

fn or_from_environment(entry: NotifyEntry) -> NotifyEntry {
    let or = |given: Option<Secret>, variable| given.or_else(|| secrets::variable(variable).map(Secret::Text));
    NotifyEntry {
        url: or(entry.url, "BRANCHLINE_NOTIFY_URL"),
        secret: or(entry.secret, "BRANCHLINE_NOTIFY_SECRET"),
        smtp_url: or(entry.smtp_url, "BRANCHLINE_SMTP_URL"),
        mail_from: or(entry.mail_from, "BRANCHLINE_MAIL_FROM"),
    }
}

fn access_log(path: &Path) -> Result<AccessLog> {
    if path == Path::new("-") {
        return AccessLog::start(Box::new(std::io::stderr()));
    }
    AccessLog::start(Box::new(
        std::fs::File::options().create(true).append(true).open(path).cannot("open the access log", path)?,
    ))
}

/// One that works from this machine, also where the server listens on all addresses.
fn url(mut address: SocketAddr) -> String {
    if address.ip().is_unspecified() {
        address.set_ip(if address.is_ipv4() { Ipv4Addr::LOCALHOST.into() } else { Ipv6Addr::LOCALHOST.into() });
    }
    format!("http://{address}/")
}
