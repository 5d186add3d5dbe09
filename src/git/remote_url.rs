//! The address of a remote.

use crate::error::{Error, ErrorKind, Result};
use crate::platform::paths;
use crate::protocol::{RepoPath, url_path};
use percent_encoding::percent_decode_str;
use std::fmt;
use std::path::{Path, PathBuf};

/// Replacing a shorter secret would garble messages, and hide nothing.
const MIN_REDACTED_BYTES: usize = 4;

/// A checked git URL. git cannot take it for an option or for a helper command, and its secret is
/// kept apart from the text that logs and pages show.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct RemoteUrl {
    /// Without the credentials.
    plain: String,
    pub(super) credentials: Option<UrlCredentials>,
}

/// What stands before the `@` of an http or https URL, decoded. A token often takes the place of
/// the user's name, so both parts are secret.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct UrlCredentials {
    pub user: String,
    pub password: Option<String>,
}

/// A URL's parts as they were written.
struct Parts<'a> {
    /// Empty in ssh's short form, `user@host:path`.
    scheme: &'a str,
    /// What stands before the `@`; empty if there is none.
    user: &'a str,
    /// With its port. In ssh's short form, with the path up to its first slash.
    host: &'a str,
    path: &'a str,
}

impl<'a> Parts<'a> {
    fn of(url: &'a str) -> Self {
        let (scheme, rest) = url.split_once("://").unwrap_or(("", url));
        let (authority, path) = rest.split_at(rest.find('/').unwrap_or(rest.len()));
        let (user, host) = authority.rsplit_once('@').unwrap_or(("", authority));
        Self {
            scheme,
            user,
            host,
            path,
        }
    }

    fn is_web(&self) -> bool {
        matches!(self.scheme, "http" | "https")
    }

    /// What is wrong with the URL, as the end of a sentence.
    fn fault(&self) -> Option<&'static str> {
        let is_allowed_transport = match self.scheme {
            "http" | "https" | "ssh" | "git" | "file" => true,
            // `NAME::ADDRESS` would make git run the helper NAME.
            "" => self.host.contains(':') && !self.host.contains("::"),
            _ => false,
        };
        if !is_allowed_transport {
            return Some("names a transport that is not allowed");
        }
        let is_like_option = |part: &str| !self.is_web() && decode(part).starts_with('-');
        if is_like_option(self.host) || is_like_option(self.user) || self.host.contains(":-") {
            return Some("has a part that begins with a dash");
        }
        if !self.is_web() && self.user.contains(':') {
            return Some("has a password, which only https can carry");
        }
        if self.host.is_empty() && self.scheme != "file" {
            return Some("has no host");
        }
        if self.is_web() && self.path.contains('@') && self.has_invalid_port() {
            return Some("has a slash in its password; write it as %2F");
        }
        if self.is_web() && decode(self.user).contains(char::is_control) {
            return Some("has a control character in its credentials");
        }
        None
    }

    fn has_invalid_port(&self) -> bool {
        match self.host.rsplit_once(':') {
            Some((_, port)) => port.parse::<u16>().is_err(),
            None => false,
        }
    }
}

fn decode(text: &str) -> String {
    percent_decode_str(text).decode_utf8_lossy().into_owned()
}

fn refusal(fault: &str) -> Error {
    Error::new(ErrorKind::Config, format!("the remote's URL {fault}"))
        .with_hint("give an https, http, ssh, git or file URL, or user@host:path")
}

impl RemoteUrl {
    /// Whether git would take this for a URL, and not for a path: a colon comes before any slash.
    pub fn is_meant(text: &str) -> bool {
        let first_slash = text.find('/').unwrap_or(text.len());
        text[..first_slash].contains(':') && !paths::begins_with_drive(text)
    }

    /// Errors never quote `text`, which may hold a secret.
    pub fn parse(text: &str) -> Result<Self> {
        if text.contains(|c: char| c.is_control() || c.is_whitespace() || c == '?' || c == '#') {
            let fault = "has a space, a control character, a ? or a #; percent-encode it";
            return Err(refusal(fault));
        }
        let parts = Parts::of(text);
        if let Some(fault) = parts.fault() {
            return Err(refusal(fault));
        }
        if !parts.is_web() || parts.user.is_empty() {
            return Ok(Self {
                plain: text.into(),
                credentials: None,
            });
        }
        let (user, password) = match parts.user.split_once(':') {
            Some((user, password)) => (user, Some(password)),
            None => (parts.user, None),
        };
        Ok(Self {
            plain: format!("{}://{}{}", parts.scheme, parts.host, parts.path),
            credentials: Some(UrlCredentials {
                user: decode(user),
                password: password.map(decode),
            }),
        })
    }

    /// The `file` URL of an absolute path.
    pub fn local(absolute: &Path) -> Self {
        let path = paths::with_slashes(absolute);
        let plain = if paths::begins_with_drive(&path) {
            let (drive, rest) = path.split_at("C:".len());
            format!("file:///{drive}{}", url_path(rest))
        } else {
            format!("file://{}", url_path(&path))
        };
        Self {
            plain,
            credentials: None,
        }
    }

    /// Where a path such as `../other.git` leads from this repository, on the same host and without
    /// credentials. `None` if it leads past the host's top.
    pub fn join(&self, relative: &str) -> Option<String> {
        let path_start = match Parts::of(&self.plain) {
            Parts { scheme: "", .. } => self.plain.find(':')? + 1,
            Parts { path, .. } => self.plain.len() - path.len(),
        };
        let (host, path) = self.plain.split_at(path_start);
        let is_absolute = path.starts_with('/') || self.plain.contains("://");
        let slash = if is_absolute { "/" } else { "" };
        let relative = match self.local_path() {
            Some(_) => url_path(relative).to_string(),
            None => relative.to_owned(),
        };
        let path = RepoPath::join_folder(path, &relative)?;
        Some(format!("{host}{slash}{path}"))
    }

    /// The path of a `file` URL.
    pub fn local_path(&self) -> Option<PathBuf> {
        let parts = Parts::of(&self.plain);
        if parts.scheme != "file" || parts.path.is_empty() {
            return None;
        }
        let path = decode(parts.path);
        match path.strip_prefix('/') {
            Some(rest) if paths::begins_with_drive(rest) => Some(rest.into()),
            _ => Some(path.into()),
        }
    }

    /// The host, and the port if it is given. `None` if the URL is so unusual that git might find
    /// another host in it than we do.
    pub fn host(&self) -> Option<&str> {
        let (authority, rest) = match self.plain.split_once("://") {
            Some((_, rest)) => (rest.split('/').next()?, rest),
            None => (self.plain.split([':', '/']).next()?, self.plain.as_str()),
        };
        let (user, host) = authority.rsplit_once('@').unwrap_or(("", authority));
        let has_only = |part: &str, punctuation: &str| {
            let is_allowed = |c: char| c.is_ascii_alphanumeric() || punctuation.contains(c);
            part.chars().all(is_allowed)
        };
        // git looks for a host in brackets anywhere in the URL, even in its path.
        if has_only(user, "._-") && has_only(host, "._-:[]") && !rest.contains("@[") {
            Some(host)
        } else {
            None
        }
    }

    pub fn has_credentials(&self) -> bool {
        self.credentials.is_some()
    }

    /// The URL without its credentials.
    pub fn as_str(&self) -> &str {
        &self.plain
    }

    /// The scheme and the host, which is all that the credentials are for.
    pub(super) fn web_origin(&self) -> &str {
        let path = Parts::of(&self.plain).path;
        &self.plain[..self.plain.len() - path.len()]
    }

    /// `text` without our secrets. A remote can repeat what it was sent.
    pub(super) fn redact(&self, text: &str) -> String {
        let mut text = text.to_owned();
        let Some(credentials) = &self.credentials else {
            return text;
        };
        for secret in credentials.password.iter().chain([&credentials.user]) {
            if secret.len() >= MIN_REDACTED_BYTES {
                text = text.replace(secret, "…");
            }
        }
        text
    }
}

impl fmt::Debug for RemoteUrl {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.plain.fmt(f)
    }
}

#[cfg(test)]
mod tests {
    use super::RemoteUrl;

    #[test]
    fn credentials_are_set_apart() {
        let url = RemoteUrl::parse("https://kim:p%40ss@example.com:8443/a/b.git").unwrap();
        assert_eq!(url.as_str(), "https://example.com:8443/a/b.git");
        assert_eq!(url.web_origin(), "https://example.com:8443");
        let credentials = url.credentials.unwrap();
        assert_eq!(credentials.user, "kim");
        assert_eq!(credentials.password.as_deref(), Some("p@ss"));
    }

    #[test]
    fn a_url_without_credentials_stays_as_it_is() {
        for plain in [
            "git@example.com:a/b.git",
            "ssh://git@[::1]:22/a",
            "git://example.com/a",
            "file:///srv/a.git",
        ] {
            assert_eq!(RemoteUrl::parse(plain).unwrap().as_str(), plain);
        }
    }

    #[test]
    fn a_relative_url_stays_on_its_host() {
        let join = |url: &str, relative: &str| RemoteUrl::parse(url).unwrap().join(relative);
        let from_web = join("https://kim:pw@example.com/a/b.git/", "../c.git");
        assert_eq!(from_web.unwrap(), "https://example.com/a/c.git");
        let from_ssh = join("git@example.com:a/b.git", "../../c/d");
        assert_eq!(from_ssh.unwrap(), "git@example.com:c/d");
        assert_eq!(join("https://example.com/a", "../../b.example/c"), None);
    }

    #[test]
    fn nothing_can_become_an_option_or_a_helper() {
        for url in [
            "ext::sh",
            "fd::3",
            "https::x/y",
            "custom://example.com/a",
            "-oProxyCommand=x:y",
            "--upload-pack=x:y",
            "ssh://-ox/a",
            "ssh://%2Dox/a",
            "git@-ox:a",
            "example.com:-a",
            "https://example.com/a\nb",
        ] {
            assert!(RemoteUrl::parse(url).is_err(), "{url}");
        }
    }

    #[test]
    fn a_misplaced_secret_is_refused_and_not_quoted() {
        for url in [
            "ssh://a:hunter2@example.com/a",
            "https://example.com/a?token=hunter2",
            "https://a:hunter2/b@example.com/a",
        ] {
            let error = RemoteUrl::parse(url).expect_err(url);
            assert!(!format!("{error:#}").contains("hunter2"));
        }
    }
}
