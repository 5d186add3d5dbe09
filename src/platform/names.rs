//! The names that a file can have.

use std::io;

/// These open a device, whatever folder they are in and whatever ending they have.
const WINDOWS_DEVICES: [&str; 6] = ["CON", "PRN", "AUX", "NUL", "CONIN$", "CONOUT$"];
/// So do these, when a digit follows.
const WINDOWS_PORTS: [&str; 2] = ["COM", "LPT"];

/// Why a path with `/` between its parts must not be written on this system. Such a path would be
/// refused, or worse, would open some other file.
pub(crate) fn fault(path: &str) -> Option<String> {
    if !cfg!(windows) {
        return None;
    }
    path.split('/').find_map(fault_on_windows)
}

fn fault_on_windows(name: &str) -> Option<String> {
    let is_forbidden = |character: &char| *character < ' ' || r#"<>:"\|?*"#.contains(*character);
    if let Some(character) = name.chars().find(is_forbidden) {
        return Some(format!("Windows allows no {character:?} in a name"));
    }
    if name.ends_with(['.', ' ']) {
        return Some(format!("Windows drops the last dot or space of {name:?}"));
    }
    if is_device(name) {
        return Some(format!("to Windows, {name:?} is a device"));
    }
    if is_short_name(name) {
        return Some(format!(
            "to Windows, {name:?} may be the short name of another file"
        ));
    }
    None
}

fn is_device(name: &str) -> bool {
    let stem = name.split('.').next().unwrap_or_default();
    let stem = stem.trim_end_matches(' ').to_ascii_uppercase();
    match stem.strip_suffix(|last| matches!(last, '0'..='9' | '¹' | '²' | '³')) {
        Some(port) => WINDOWS_PORTS.contains(&port),
        None => WINDOWS_DEVICES.contains(&stem.as_str()),
    }
}

/// Windows gives each file with a long name a second one, such as `PROGRA~1.TXT`.
fn is_short_name(name: &str) -> bool {
    let (stem, ending) = name.split_once('.').unwrap_or((name, ""));
    let Some((start, number)) = stem.rsplit_once('~') else {
        return false;
    };
    let is_number = !number.is_empty() && number.bytes().all(|byte| byte.is_ascii_digit());
    let is_short = stem.chars().count() <= 8 && ending.chars().count() <= 3;
    !start.is_empty() && is_number && is_short
}

/// Whether the file system refused a name for its encoding.
#[cfg(unix)]
pub(crate) fn is_illegal_sequence(error: &io::Error) -> bool {
    error.raw_os_error() == Some(rustix::io::Errno::ILSEQ.raw_os_error())
}

/// Windows can spell all of Unicode.
#[cfg(windows)]
pub(crate) fn is_illegal_sequence(_error: &io::Error) -> bool {
    false
}

#[cfg(test)]
mod tests {
    use super::fault_on_windows;

    #[test]
    fn names_that_windows_refuses_or_folds_are_known() {
        let refused = [
            "CON",
            "con.html",
            "Nul .tar.gz",
            "COM1",
            "lpt³.txt",
            "conout$",
            "a:b",
            "C:",
            "..\\up",
            "what?",
            "tab\t",
            "last.",
            "last ",
            "PROGRA~1",
            "longf~12.txt",
        ];
        for name in refused {
            assert!(fault_on_windows(name).is_some(), "{name:?}");
        }
    }

    #[test]
    fn names_that_only_look_like_those_are_allowed() {
        let allowed = [
            "console.html",
            "con1",
            "com",
            "com10",
            "a.con",
            ".well-known",
            "vendors~main~1.js",
            "page~1.html",
            "~1",
            "notes.txt~",
        ];
        for name in allowed {
            assert_eq!(fault_on_windows(name), None);
        }
    }
}
