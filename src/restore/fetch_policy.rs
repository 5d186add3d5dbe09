//! Where a restore may fetch from.

use crate::error::{Error, ErrorKind, Result};
use crate::git::RemoteUrl;
use crate::platform::paths;
use reqwest::Url;
use std::path::{Path, PathBuf};

const SSH_PORT: u16 = 22;
const HTTP_PORT: u16 = 80;
const HTTPS_PORT: u16 = 443;
const GIT_PORT: u16 = 9418;

/// The hosts and folders that dependencies may come from. On a server, whoever can push writes the
/// URLs, so nothing is allowed there until the operator allows it.
#[derive(Clone)]
pub(crate) enum FetchPolicy {
    /// For the user's own command.
    Anywhere,
    Only {
        /// Each as `HOST`, for any port, or as `HOST:PORT`.
        hosts: Vec<String>,
        /// Local repositories must be inside it.
        home: Option<PathBuf>,
    },
}

/// Nothing may be fetched.
impl Default for FetchPolicy {
    fn default() -> Self {
        Self::Only {
            hosts: Vec::new(),
            home: None,
        }
    }
}

fn refusal(message: impl Into<String>) -> Error {
    Error::new(ErrorKind::Forbidden, message)
}

impl FetchPolicy {
    pub(super) fn check_download(&self, url: &Url) -> Result<()> {
        match (url.scheme(), url.host_str(), url.port_or_known_default()) {
            ("http" | "https", Some(host), Some(port)) => self.check_host(host, port),
            _ => {
                let error = refusal("a download must be at an http or https URL");
                Err(error.with_hint("check its address"))
            }
        }
    }

    pub(super) fn check_remote(&self, url: &RemoteUrl) -> Result<()> {
        let Self::Only { home, .. } = self else {
            return Ok(());
        };
        if let Some(path) = url.local_path() {
            return check_local(&path, home.as_deref());
        }
        let Some(address) = url.host() else {
            return Err(refusal("the URL has no plain host").with_hint("write a host name there"));
        };
        if let Some((host, port)) = address.rsplit_once(':')
            && let Ok(port) = port.parse()
        {
            return self.check_host(host, port);
        }
        let default_port = match url.as_str().split_once("://") {
            Some(("https", _)) => HTTPS_PORT,
            Some(("http", _)) => HTTP_PORT,
            Some(("git", _)) => GIT_PORT,
            _ => SSH_PORT,
        };
        self.check_host(address, default_port)
    }

    fn check_host(&self, host: &str, port: u16) -> Result<()> {
        let Self::Only { hosts, .. } = self else {
            return Ok(());
        };
        let with_port = format!("{host}:{port}");
        for allowed in hosts {
            if allowed.eq_ignore_ascii_case(host) || allowed.eq_ignore_ascii_case(&with_port) {
                return Ok(());
            }
        }
        let is_usual_port = [SSH_PORT, HTTP_PORT, HTTPS_PORT, GIT_PORT].contains(&port);
        let shown = if is_usual_port { host } else { &with_port };
        let error = refusal(format!("the host {shown} is not allowed"));
        Err(error.with_hint(format!("start the server with --allow-host {shown}")))
    }
}

/// The refusal is the same whether or not the path exists, so that whoever can push learns nothing
/// of the server's files.
fn check_local(path: &Path, home: Option<&Path>) -> Result<()> {
    if let Some(home) = home
        && let Ok(home) = paths::resolve(home)
        && let Ok(path) = paths::resolve(path)
        && path.starts_with(&home)
        && path != home
    {
        return Ok(());
    }
    let error = refusal("a server restores a local repository only if it is inside --home");
    let hint = "check the path, move the repository there, or give its URL and --allow-host";
    Err(error.with_hint(hint))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_named_hosts_and_ports_are_reached() {
        let policy = FetchPolicy::Only {
            hosts: vec!["a.example".into(), "b.example:443".into()],
            home: None,
        };
        let allows = |url: &str| {
            RemoteUrl::parse(url)
                .and_then(|url| policy.check_remote(&url))
                .is_ok()
        };
        for url in [
            "https://A.example:8443/x",
            "git@a.example:x",
            "https://kim:pw@b.example/x",
            "ssh://git@a.example:2/x",
        ] {
            assert!(allows(url), "{url}");
        }
        for url in [
            "http://b.example/x",
            "https://a.example.c.example/x",
            "https://a.example@c.example/x",
            "https://c.example/a.example",
            "ssh://c.example%2F@a.example/x",
            "ssh://a.example/x@[c.example]/y",
            "file:///srv/x.git",
        ] {
            assert!(!allows(url), "{url}");
        }
    }
}
