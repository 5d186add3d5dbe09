//! The part of the fuzz target `settings` that needs this module's inner parsers.

use super::proxy::{Proxy, is_excepted};
use reqwest::Url;

/// The value of `HTTPS_PROXY`, and that of `NO_PROXY`.
pub(crate) fn proxy_variables(text: &str) {
    if let Ok(proxy) = Proxy::parse("HTTPS_PROXY", text) {
        assert!(!proxy.to_string().contains('@'), "it shows credentials");
    }
    let targets = ["https://a.example", "http://10.0.0.1:81", "http://[::1]"].map(Url::parse);
    for target in targets.iter().flatten() {
        is_excepted(text, target);
    }
}
