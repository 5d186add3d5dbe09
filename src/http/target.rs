//! Request paths. Each is decoded and normalised once. The access check and the look-up both use
//! that result, so no spelling can mean one thing to the first and another to the second.

use crate::error::{Error, ErrorKind, Result};
use percent_encoding::percent_decode_str;
use std::borrow::Cow;

/// A decoded path, split into the part that has been routed and the rest.
#[derive(Clone, Copy)]
pub(super) struct Address<'a> {
    path: &'a str,
    base_length: usize,
}

impl<'a> Address<'a> {
    pub fn new(path: &'a str) -> Self {
        Self {
            path,
            base_length: 0,
        }
    }

    /// It is empty, or ends with a slash.
    pub fn base(self) -> &'a str {
        &self.path[..self.base_length]
    }

    pub fn rest(self) -> &'a str {
        &self.path[self.base_length..]
    }

    /// Moves a name of that length, and the slash after it, from the rest into the base. A length
    /// of 0 moves nothing. `None` if the slash is missing.
    pub fn descend(mut self, name_length: usize) -> Option<Self> {
        if name_length == 0 {
            return Some(self);
        }
        if self.rest().as_bytes().get(name_length) != Some(&b'/') {
            return None;
        }
        self.base_length += name_length + 1;
        Some(self)
    }
}

fn invalid(what: &str) -> Error {
    Error::new(ErrorKind::Invalid, format!("the path {what}"))
}

/// The address that a path names. It has no leading slash, and no empty, `.` or `..` parts, but it
/// keeps one final slash.
pub(crate) fn decode(path: &str) -> Result<Cow<'_, str>> {
    let Some(path) = path.strip_prefix('/') else {
        return Err(invalid("must begin with a slash"));
    };
    let Ok(decoded) = percent_decode_str(path).decode_utf8() else {
        return Err(invalid("is not UTF-8"));
    };
    if decoded.contains('\0') {
        return Err(invalid("holds a zero byte"));
    }
    if is_normal(&decoded) {
        return Ok(decoded);
    }
    normalise(&decoded).map(Cow::Owned)
}

fn is_name(part: &[u8]) -> bool {
    !matches!(part, b"" | b"." | b"..")
}

fn is_normal(address: &str) -> bool {
    let without_final_slash = address.strip_suffix('/').unwrap_or(address);
    let mut parts = without_final_slash.as_bytes().split(|&byte| byte == b'/');
    address.is_empty() || parts.all(is_name)
}

fn normalise(address: &str) -> Result<String> {
    let mut names = Vec::new();
    let mut ends_in_folder = false;
    for part in address.split('/') {
        ends_in_folder = !is_name(part.as_bytes());
        match part {
            "" | "." => {}
            ".." if names.is_empty() => return Err(invalid("leads out of the site")),
            ".." => {
                names.pop();
            }
            name => names.push(name),
        }
    }
    if ends_in_folder {
        names.push("");
    }
    Ok(names.join("/"))
}

#[cfg(test)]
mod tests {
    use super::decode;

    #[test]
    fn every_spelling_comes_to_one_address() {
        let cases = [
            ("/staff/x", "staff/x"),
            ("//staff/x", "staff/x"),
            ("/%73taff/x", "staff/x"),
            ("/a/../staff/x", "staff/x"),
            ("/staff%2Fx", "staff/x"),
            ("/./staff//x", "staff/x"),
            ("/a/%2e%2E/staff/x", "staff/x"),
            ("/", ""),
            ("//", ""),
            ("/a/..", ""),
            ("/a//", "a/"),
            ("/a/b/..", "a/"),
            ("/a+%2520%", "a+%20%"),
        ];
        for (path, address) in cases {
            assert_eq!(decode(path).unwrap(), address, "{path}");
        }
    }

    #[test]
    fn a_path_that_names_nothing_is_refused() {
        for path in ["/..", "/a/../../b", "/%00", "/%ff", "*"] {
            assert!(decode(path).is_err(), "{path}");
        }
    }
}
