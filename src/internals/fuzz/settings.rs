//! The files and values that writers and operators type, apart from docsets.

use crate::access::GroupMapping;
use crate::config::{
    Document, HeaderRules, RedirectRules, Requested, Root, Rules, SiteEntry, parse_users_file,
};
use crate::git::{LfsPointer, Reference, RemoteUrl};
use crate::limits::Limits;
use crate::protocol::RepoPath;
use crate::restore::Lock;
use crate::{audit, net, notify};
use std::path::Path;

/// `locomote.json`, `_redirects`, `_headers`, the users file, a site's settings, the lock file, any
/// YAML or TOML, an LFS pointer, a remote's URL, a ref, a root folder, rules in the wrong file, and
/// the values of flags and variables.
pub fn settings(bytes: &[u8]) {
    let limits = Limits::default();
    rules(bytes, &limits);
    address_rules(bytes);
    let _may_be_refused = parse_users_file(bytes, Path::new("users"), &limits);
    let _may_be_refused = SiteEntry::from_json(bytes, &limits);
    let _may_be_refused = Lock::parse(bytes, "lock.json", "fuzz", &limits);
    let _may_be_refused = Document::parse(bytes, "any.yml", "fuzz", &limits);
    let _may_be_refused = Document::parse_toml(bytes, "any.toml", &limits);
    LfsPointer::parse(bytes);

    let text = String::from_utf8_lossy(bytes);
    let _may_be_refused = Reference::parse(&text);
    let _may_be_refused = Root::parse(&text);
    let _may_be_refused = GroupMapping::new(Some(&text), &[text.to_string()]);
    audit::fuzz::stray_file(&text, &limits);
    net::fuzz::proxy_variables(&text);
    notify::fuzz::smtp_url(&text);
    if let Ok(url) = RemoteUrl::parse(&text) {
        assert!(
            !url.as_str().starts_with('-'),
            "git would take it for a flag"
        );
        url.host();
        url.join("../other.git");
    }
}

fn rules(bytes: &[u8], limits: &Limits) {
    let rules = match Rules::parse(bytes, "fuzz", limits) {
        Ok(rules) => rules,
        Err(error) => return assert!(error.place().is_some(), "{error:#}"),
    };
    let never_published = ["locomote.json", ".git/config", "_server/a"].map(RepoPath::new);
    for path in never_published.iter().flatten() {
        assert!(rules.filesets.classify(path).is_none(), "{path:?}");
    }
}

fn address_rules(bytes: &[u8]) {
    let redirects = RedirectRules::parse(bytes);
    let headers = HeaderRules::parse(bytes);
    for address in ["", "a", "a/", "blog/2020/é.html"] {
        let host = Some("a.example");
        let requested = Requested { address, host };
        redirects.find(requested, "id=1", false);
        headers.find(requested);
    }
}
