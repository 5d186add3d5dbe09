//! The schemes of URLs, and which of them a page may link to.

/// A URL with one of these runs code, or can wrap another URL that does.
const CODE_SCHEMES: [&str; 14] = [
    "javascript",
    "vbscript",
    "livescript",
    "mocha",
    "data",
    "blob",
    "filesystem",
    "view-source",
    "jar",
    "feed",
    "mhtml",
    "mk",
    "ms-its",
    "ms-msdt",
];

/// Why a page cannot link to something that has a colon where a scheme would end.
#[derive(Debug, PartialEq)]
pub(super) enum Refusal {
    RunsCode,
    /// Such as `C:\notes`, `std::fmt`, `main.rs:12` or `localhost:8080`.
    NoUrl,
}

/// `None` for a URL that a page may have, and for a path.
pub(super) fn refusal_of(url: &str) -> Option<Refusal> {
    let scheme = scheme_of(url)?;
    if CODE_SCHEMES.contains(&scheme.as_str()) {
        return Some(Refusal::RunsCode);
    }
    let rest = after_scheme(url);
    let is_scheme_character = |c: char| c.is_ascii_alphanumeric() || matches!(c, '+' | '-' | '.');
    let is_well_formed = scheme.starts_with(|c: char| c.is_ascii_alphabetic())
        && scheme.chars().all(is_scheme_character);
    let is_drive = scheme.len() == 1;
    let is_host_or_file = scheme.contains('.') || scheme == "localhost";
    let has_port_or_line = is_host_or_file && rest.starts_with(|c: char| c.is_ascii_digit());
    if !is_well_formed || is_drive || has_port_or_line || rest.starts_with(':') {
        return Some(Refusal::NoUrl);
    }
    None
}

/// A URL's scheme in lower case, without the spaces and control characters that browsers skip.
pub(super) fn scheme_of(url: &str) -> Option<String> {
    let (scheme, _) = url.split_once(':')?;
    if scheme.contains(['/', '\\', '?', '#']) {
        return None;
    }
    let visible = scheme.chars().filter(|&c| c > ' ');
    Some(visible.map(|c| c.to_ascii_lowercase()).collect())
}

pub(in crate::docs) fn after_scheme(url: &str) -> &str {
    url.split_once(':').map_or("", |(_, rest)| rest)
}

#[cfg(test)]
mod tests {
    use super::{Refusal, refusal_of};

    #[test]
    fn only_what_runs_code_or_is_no_url_is_refused() {
        for kept in ["irc://a/b", "com.example.app:/in", "tel:112", "a/b:c"] {
            assert_eq!(refusal_of(kept), None, "{kept}");
        }
        for code in ["\u{1} Java\nScript:x", "DATA:text/html,x", "jar:data:x"] {
            assert_eq!(refusal_of(code), Some(Refusal::RunsCode), "{code}");
        }
        for other in ["C:\\a", "std::fmt", "a.rs:12", "java%73cript:x", ":x"] {
            assert_eq!(refusal_of(other), Some(Refusal::NoUrl), "{other}");
        }
    }
}
