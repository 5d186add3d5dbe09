//! The URL at which a page's source is edited.

use crate::protocol::{RepoPath, url_path};
use reqwest::Url;

/// A URL with a placeholder for the path of a page's source.
#[derive(Clone)]
pub(crate) struct EditUrl {
    /// What the template is relative to, if it is no whole URL.
    pub(super) base: Option<Url>,
    pub(super) template: String,
    /// The folder of the source from which the paths start.
    pub(super) folder: String,
}

impl EditUrl {
    /// `None` for a file outside the folder, and if the result is no web address.
    pub fn of(&self, source: &RepoPath) -> Option<String> {
        let mut url = self.with_path(source.inside(&self.folder)?)?;
        remove_credentials(&mut url);
        Some(url.into())
    }

    /// The placeholders are those of MkDocs. With `!q`, slashes are escaped too.
    pub(super) fn with_path(&self, path: &str) -> Option<Url> {
        let path = url_path(path).to_string();
        let bare = path.rsplit_once('.').map_or(&path[..], |(bare, _)| bare);
        let filled = self
            .template
            .replace("{path}", &path)
            .replace("{path_noext}", bare)
            .replace("{path!q}", &path.replace('/', "%2F"))
            .replace("{path_noext!q}", &bare.replace('/', "%2F"));
        if filled.contains(['{', '}']) {
            return None;
        }
        web_url(self.base.as_ref(), &filled)
    }
}

/// `None` for anything but an http or https URL, so that no link runs a script.
pub(super) fn web_url(base: Option<&Url>, text: &str) -> Option<Url> {
    let url = Url::options().base_url(base).parse(text).ok()?;
    matches!(url.scheme(), "http" | "https").then_some(url)
}

/// Returns whether it had a user name or a password.
pub(super) fn remove_credentials(url: &mut Url) -> bool {
    let has_any = !url.username().is_empty() || url.password().is_some();
    // These fail only for a URL that can have neither.
    has_any && url.set_password(None).is_ok() && url.set_username("").is_ok()
}

/// The web page of a repository, from that or from the address by which git clones it.
pub(super) fn repository_page(remote: &str) -> Option<Url> {
    let remote = remote.trim_end_matches('/');
    let remote = remote.strip_suffix(".git").unwrap_or(remote);
    match remote.strip_prefix("git@") {
        Some(rest) => web_url(None, &format!("https://{}", rest.replacen(':', "/", 1))),
        None => web_url(None, remote),
    }
}

/// The template for a branch of a repository, as its host spells it. Most follow GitHub.
pub(super) fn template_for_branch(repository: &Url, branch: &str) -> String {
    let host = repository.host_str().unwrap_or_default();
    let top = repository.as_str().trim_end_matches('/');
    let branch = url_path(branch);
    if host == "dev.azure.com" || host.ends_with(".visualstudio.com") {
        format!("{top}?path=/{{path}}&version=GB{branch}")
    } else if host == "bitbucket.org" {
        format!("{top}/src/{branch}/{{path}}?mode=edit")
    } else {
        format!("{top}/edit/{branch}/{{path}}")
    }
}
