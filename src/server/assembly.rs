//! From options and the environment's secrets to a server that is ready to run.

use super::options::Options;
use super::tls::Https;
use crate::access::{
    Authenticator, GroupMapping, OidcFlow, ServerUsers, Sessions, TokenSettings, Tokens,
};
use crate::config::{NotifyEntry, Root, Secret, ServerFile, data_folder, variable};
use crate::error::{IoContext, Result};
use crate::host::{Environment, Owner, Settings, SiteSpec, Sites, SourceSpec};
use crate::http::{self, AccessLog, AdminAuth, Listener};
use crate::notify::Notifier;
use crate::origin::Caches;
use crate::publish::Pipeline;
use crate::restore::FetchPolicy;
use std::fs::File;
use std::path::Path;
use std::sync::Arc;

/// Takes the ports, and publishes the one source if there is one. All that fails quickly comes
/// before the publishing, which may be slow.
pub(crate) fn assemble(options: &Options) -> Result<http::Server> {
    options.check()?;
    let limits = options.limits;
    let data = data_folder(options.data.clone())?;
    let server_file = match &options.config {
        Some(path) => ServerFile::read(path, &limits)?,
        None => ServerFile::default(),
    };
    let workers = match options.workers {
        Some(count) => usize::from(count),
        None => crate::parallel::cores(),
    };
    http::check_open_file_limit(workers)?;

    let mut public = Listener::bind(&options.listen, "--listen", &limits)?;
    let https = Https::set_up(&options.tls, &mut public, &data, &limits)?;
    let public_url = options.public_url.clone().unwrap_or_else(|| public.url());
    let listens_by_https = https.is_some();
    let admin = bind_admin(options)?;
    let (authenticator, oidc) = set_up_access(options, &data)?;
    let access_log = match &options.access_log {
        Some(path) => Some(open_access_log(path)?),
        None => None,
    };

    let environment = make_environment(options, &server_file, &data, &public_url)?;
    let sites = match &options.source {
        Some(source) => Sites::single(environment, spec_of_source(source, options)?)?,
        None => Sites::several(environment, specs_of_file(&server_file, options)?)?,
    };
    let sites = Arc::new(sites);
    let to_https = match https {
        Some(https) => https.start(&sites, &public, &public_url)?,
        None => None,
    };
    sites.follow(options.home.as_deref())?;

    Ok(http::Server {
        public,
        admin,
        to_https,
        sites,
        authenticator,
        oidc,
        access_log,
        settings: http::Settings {
            workers,
            limits,
            trust_proxy: options.trust_proxy,
            listens_by_https,
            public_url: options.checked_public_url()?,
        },
    })
}

fn bind_admin(options: &Options) -> Result<Option<(Listener, AdminAuth)>> {
    let Some(address) = &options.admin_listen else {
        return Ok(None);
    };
    let listener = Listener::bind(address, "--admin-listen", &options.limits)?;
    let auth = AdminAuth::new(variable("BRANCHLINE_ADMIN_TOKEN"), listener.address)?;
    Ok(Some((listener, auth)))
}

fn set_up_access(options: &Options, data: &Path) -> Result<(Authenticator, OidcFlow)> {
    let secret = variable("BRANCHLINE_JWT_SECRET").map(String::into_bytes);
    let sessions = Sessions::new(secret.as_deref(), data)
        .map_err(|error| error.and_hint("--data names another folder for Branchline's state."))?;
    let group_mapping = GroupMapping::new(options.groups_claim.as_deref(), &options.email_groups)?;
    let oidc_client = options.oidc.client(group_mapping.clone())?;
    let oidc = OidcFlow::new(oidc_client, sessions.key_for_attempts());
    let tokens = Tokens::new(TokenSettings {
        secret,
        jwks: options.jwks.clone(),
        issuer: options.jwt_issuer.clone(),
        audience: options.jwt_audience.clone(),
        group_mapping,
    })?;
    let server_users = match &options.users {
        Some(path) => Some(ServerUsers::follow(path, options.limits)?),
        None => None,
    };
    let authenticator =
        Authenticator::new(tokens, sessions, options.session_lifetime, server_users)?;
    Ok((authenticator, oidc))
}

fn open_access_log(path: &Path) -> Result<AccessLog> {
    if path == Path::new("-") {
        return AccessLog::start(Box::new(std::io::stderr()));
    }
    let opened = File::options().create(true).append(true).open(path);
    let file = opened.cannot("open the access log", path)?;
    AccessLog::start(Box::new(file))
}

/// What all sites share.
fn make_environment(
    options: &Options,
    server_file: &ServerFile,
    data: &Path,
    public_url: &str,
) -> Result<Environment> {
    let caches = Caches::new(options.cache_size, data.join("spool"), &options.limits)?;
    let fetch_policy = FetchPolicy::Only {
        hosts: options.allowed_hosts.clone(),
        home: options.home.clone(),
    };
    let overrides = options.docs.overrides()?;
    let pipeline = Pipeline::new(data, fetch_policy, overrides, options.limits)?;
    let notify_entry = fill_from_variables(server_file.notify.clone());
    let settings = Settings {
        notifier: Notifier::new(&notify_entry)?,
        public_url: public_url.into(),
        poll_interval: options.poll_interval,
        webhook_secret: variable("BRANCHLINE_WEBHOOK_SECRET"),
    };
    Ok(Environment::new(pipeline, caches, settings))
}

/// What `[notify]` leaves out is taken from the environment.
fn fill_from_variables(entry: NotifyEntry) -> NotifyEntry {
    NotifyEntry {
        url: or_variable(entry.url, "BRANCHLINE_NOTIFY_URL"),
        secret: or_variable(entry.secret, "BRANCHLINE_NOTIFY_SECRET"),
        smtp_url: or_variable(entry.smtp_url, "BRANCHLINE_SMTP_URL"),
        mail_from: or_variable(entry.mail_from, "BRANCHLINE_MAIL_FROM"),
    }
}

fn or_variable(given: Option<Secret>, name: &str) -> Option<Secret> {
    given.or_else(|| variable(name).map(Secret::Text))
}

/// The site of `serve SOURCE`.
fn spec_of_source(source: &Path, options: &Options) -> Result<SiteSpec> {
    let working_folder = Path::new("");
    let source = SourceSpec::parse(source, working_folder)?;
    let mut spec = SiteSpec::new("local/site".into(), Owner::Command, source);
    spec.set_reference(options.branch.as_deref(), options.reference.as_deref())?;
    spec.root = Root::parse(options.root.as_deref().unwrap_or_default())?;
    spec.set_domains(&options.domains, &options.preview_domain)?;
    if let Some(target) = &options.push {
        spec.push = Some(spec.source.push_target(target, working_folder)?);
    }
    Ok(spec)
}

/// The sites of `--config`, each with its place in that file.
fn specs_of_file(server_file: &ServerFile, options: &Options) -> Result<Vec<(SiteSpec, String)>> {
    let config_folder = options.config.as_deref().and_then(Path::parent);
    let base = config_folder.unwrap_or(Path::new(""));
    let mut specs = Vec::new();
    for (entry, place) in &server_file.sites {
        let spec = SiteSpec::check(entry, Owner::Config, base).map_err(|error| error.at(place))?;
        specs.push((spec, place.clone()));
    }
    Ok(specs)
}
