//! The proxy variables, read as curl reads them.
//!
//! reqwest reads them too, but does not say which proxy it chose, which an error must name. It
//! also passes over a value that it cannot use, and does not apply `NO_PROXY=*` to IP addresses.

use crate::error::{Error, ErrorKind, Result};
use reqwest::Url;
use std::fmt;
use std::net::IpAddr;

const SCHEMES: [&str; 6] = ["http", "https", "socks4", "socks4a", "socks5", "socks5h"];

/// A proxy that the environment names. It is shown without its credentials.
pub(crate) struct Proxy {
    /// The environment variable that names it.
    pub variable: &'static str,
    pub url: Url,
}

impl Proxy {
    /// The proxy through which a request to `target` goes, if any.
    pub fn for_url(target: &Url) -> Result<Option<Self>> {
        let variables = if target.scheme() == "https" {
            ["https_proxy", "HTTPS_PROXY", "all_proxy", "ALL_PROXY"]
        } else {
            ["http_proxy", "HTTP_PROXY", "all_proxy", "ALL_PROXY"]
        };
        let Some((variable, address)) = first_set(&variables) else {
            return Ok(None);
        };
        // In a CGI program, `HTTP_PROXY` holds a header of the request that is being served.
        if variable == "HTTP_PROXY" && std::env::var_os("REQUEST_METHOD").is_some() {
            return Ok(None);
        }
        if let Some((_, exceptions)) = first_set(&["no_proxy", "NO_PROXY"])
            && is_excepted(&exceptions, target)
        {
            return Ok(None);
        }
        Self::parse(variable, &address).map(Some)
    }

    pub(super) fn parse(variable: &'static str, address: &str) -> Result<Self> {
        let url = if address.contains("://") {
            Url::parse(address)
        } else {
            Url::parse(&format!("http://{address}"))
        };
        if let Ok(url) = url
            && url.has_host()
            && SCHEMES.contains(&url.scheme())
        {
            return Ok(Self { variable, url });
        }
        // The value is not quoted, since it may hold a password.
        let message = format!("{variable} does not hold the address of a proxy");
        Err(Error::new(ErrorKind::Config, message).with_hint(
            "write http://HOST:PORT or socks5h://HOST:PORT; percent-encode the signs in a password",
        ))
    }
}

impl fmt::Display for Proxy {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let host = self.url.host_str().unwrap_or_default();
        write!(f, "{}://{host}", self.url.scheme())?;
        if let Some(port) = self.url.port() {
            write!(f, ":{port}")?;
        }
        Ok(())
    }
}

/// The name and the value of the first of `variables` that is not empty.
fn first_set(variables: &[&'static str]) -> Option<(&'static str, String)> {
    for &variable in variables {
        if let Some(value) = std::env::var_os(variable) {
            let value = value.to_string_lossy().trim().to_owned();
            if !value.is_empty() {
                return Some((variable, value));
            }
        }
    }
    None
}

/// Whether a `NO_PROXY` list names the host of `target`.
pub(super) fn is_excepted(exceptions: &str, target: &Url) -> bool {
    let host = without_brackets(target.host_str().unwrap_or_default());
    let port = target.port_or_known_default().unwrap_or_default();
    let own_port = format!(":{port}");
    exceptions.split([',', ' ', '\t']).any(|entry| {
        let entry = without_brackets(entry.strip_suffix(&own_port).unwrap_or(entry));
        if entry == "*" {
            return true;
        }
        match host.parse() {
            Ok(address) => is_in_network(address, entry),
            Err(_) => is_in_domain(host, entry),
        }
    })
}

fn without_brackets(host: &str) -> &str {
    host.trim_matches(['[', ']'])
}

/// `example.com`, `.example.com` and `*.example.com` each name that host and all below it.
fn is_in_domain(host: &str, domain: &str) -> bool {
    let host = host.trim_end_matches('.');
    let domain = domain.trim_start_matches('*').trim_matches('.');
    let domain = domain.to_ascii_lowercase();
    !domain.is_empty() && (host == domain || host.ends_with(&format!(".{domain}")))
}

/// `network` is one address, or a block such as `10.0.0.0/8`.
fn is_in_network(address: IpAddr, network: &str) -> bool {
    let Some((first, prefix)) = network.split_once('/') else {
        return network.parse() == Ok(address);
    };
    let shared_bits = match (address, first.parse()) {
        (IpAddr::V4(ours), Ok(IpAddr::V4(first))) => {
            (ours.to_bits() ^ first.to_bits()).leading_zeros()
        }
        (IpAddr::V6(ours), Ok(IpAddr::V6(first))) => {
            (ours.to_bits() ^ first.to_bits()).leading_zeros()
        }
        _ => return false,
    };
    prefix.parse().is_ok_and(|bits: u32| shared_bits >= bits)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn excepts(exceptions: &str, url: &str) -> bool {
        is_excepted(exceptions, &Url::parse(url).unwrap())
    }

    #[test]
    fn a_star_excepts_names_and_addresses() {
        for url in ["http://a.example/", "http://10.1.2.3/", "http://[::1]:8/"] {
            assert!(excepts("*", url), "{url}");
            assert!(excepts("other, *", url), "{url}");
        }
    }

    #[test]
    fn a_domain_excepts_itself_and_what_is_below_it() {
        for entry in ["a.example", ".A.example", "*.a.example", "a.example:80"] {
            assert!(excepts(entry, "http://a.example/"), "{entry}");
            assert!(excepts(entry, "http://www.a.example/"), "{entry}");
            assert!(!excepts(entry, "http://beta.example/"), "{entry}");
        }
        assert!(!excepts("a.example:81,,", "http://a.example/"));
    }

    #[test]
    fn a_network_excepts_its_addresses() {
        assert!(excepts("10.0.0.0/8", "http://10.1.2.3/"));
        assert!(excepts("x 10.1.2.3", "http://10.1.2.3/"));
        assert!(excepts("::1", "http://[::1]/"));
        assert!(!excepts("10.0.0.0/16", "http://10.1.2.3/"));
        assert!(!excepts("2.3", "http://10.1.2.3/"));
    }
}
