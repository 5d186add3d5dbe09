//! From a glob as it was written to the patterns that it stands for.

use super::matcher::compile;
use crate::error::{Error, ErrorKind, Result};
use crate::protocol::fold_case;
use crate::text::is_zero_width;

const MAX_GLOB_BYTES: usize = 1024;
/// Writing out braces takes one step for each result, and one for each pair that is opened.
const MAX_BRACE_STEPS: usize = 512;
/// How much of a glob an error quotes.
const QUOTED_BYTES: usize = 80;

/// The patterns that one glob stands for.
pub(super) fn patterns_of(glob: &str) -> Result<Vec<String>> {
    check_characters(glob)?;
    let mut patterns = Vec::new();
    for alternative in expand_braces(glob)? {
        let parts: Vec<&str> = alternative
            .split('/')
            .map(str::trim)
            .filter(|part| !matches!(*part, "" | "."))
            .collect();
        check_alternative(glob, &alternative, &parts)?;

        // A name that is all in brackets, such as `[draft]`, may well be meant as it stands.
        if parts.iter().any(|part| is_name_in_brackets(part)) {
            patterns.extend(patterns_of(&with_literal_brackets(&parts))?);
        }

        let path = parts.join("/");
        let names_folder = alternative.trim_end().ends_with('/');
        match parts.last() {
            None => patterns.push("**".into()),
            Some(&"**") => patterns.push(path),
            Some(_) if names_folder => patterns.push(format!("{path}/**")),
            Some(last) if last.contains('*') => patterns.push(path),
            // Whoever restricts `staff` means a folder of that name too.
            Some(_) => patterns.extend([format!("{path}/**"), path]),
        }
    }
    for pattern in &patterns {
        compile(pattern)?;
    }
    Ok(patterns)
}

/// `problem` completes "the glob …".
fn refuse<T>(glob: &str, problem: &str, hint: &str) -> Result<T> {
    let start = &glob[..glob.floor_char_boundary(QUOTED_BYTES)];
    let message = format!("the glob {start:?} {problem}");
    Err(Error::new(ErrorKind::Invalid, message).with_hint(hint))
}

fn check_characters(glob: &str) -> Result<()> {
    let trimmed = glob.trim();
    if trimmed.is_empty() {
        return refuse(glob, "is empty", "write ** to match every file");
    }
    if glob.len() > MAX_GLOB_BYTES {
        let problem = format!("is longer than {MAX_GLOB_BYTES} bytes");
        return refuse(glob, &problem, "split it into several");
    }
    if trimmed.contains(|c: char| c == '\\' || c.is_control() || is_zero_width(c)) {
        let hint = "put / between folders; [*] matches a literal *";
        return refuse(glob, "has a backslash or an invisible character", hint);
    }
    if trimmed.starts_with(['"', '\'', '“', '‘']) && trimmed.ends_with(['"', '\'', '”', '’'])
    {
        let hint = "remove the inner ones";
        return refuse(glob, "has quotes inside its quotes", hint);
    }
    if trimmed.starts_with('!') {
        let hint = "name what you want; a config can list what to leave out under \"exclude\"";
        return refuse(glob, "begins with \"!\"", hint);
    }
    Ok(())
}

/// Checks one result of writing out the braces of `glob`. `parts` lie between its slashes.
fn check_alternative(glob: &str, alternative: &str, parts: &[&str]) -> Result<()> {
    if parts.contains(&"..") {
        let hint = "write it from the top of the repository";
        return refuse(glob, "has a \"..\"", hint);
    }
    // globset compares a class with single bytes.
    for after_bracket in alternative.split('[').skip(1) {
        let class = after_bracket.split(']').next().unwrap_or(after_bracket);
        if !class.is_ascii() {
            let hint = "list such letters as {é,è}";
            return refuse(glob, "has a letter outside ASCII between [ ]", hint);
        }
    }
    let has_stars_in_name = parts
        .iter()
        .any(|part| part.contains("**") && *part != "**");
    let looks_like_list = ["*,", "*;", "/,", "/;"]
        .iter()
        .any(|separator| alternative.contains(separator));
    if has_stars_in_name || looks_like_list {
        let hint = "write ** between slashes, as in **/*.pdf, and each glob as a string of its own";
        return refuse(glob, "has ** inside a name, or lists several globs", hint);
    }
    Ok(())
}

/// Whether a part is like `[draft]`, as opposed to `[a]` or the escaped `[[]draft]`.
fn is_name_in_brackets(part: &str) -> bool {
    let is_enclosed = part.starts_with('[') && part.ends_with(']');
    is_enclosed && part.len() > "[a]".len() && !part.starts_with("[[]")
}

/// Joins the parts into a glob in which each name in brackets matches only itself.
fn with_literal_brackets(parts: &[&str]) -> String {
    let mut escaped = Vec::new();
    for &part in parts {
        if is_name_in_brackets(part) {
            escaped.push(part.replacen('[', "[[]", 1));
        } else {
            escaped.push(part.to_owned());
        }
    }
    escaped.join("/")
}

/// Folds a glob's case, and writes out each `{a,b}`.
pub(super) fn expand_braces(glob: &str) -> Result<Vec<String>> {
    let mut unfinished = vec![fold_case(glob.trim()).into_owned()];
    let mut finished = Vec::new();
    let mut steps = 0;
    while let Some(text) = unfinished.pop() {
        steps += 1;
        if steps > MAX_BRACE_STEPS {
            let problem = format!(
                "has too many alternatives: its braces take more than {MAX_BRACE_STEPS} steps \
                 to write out"
            );
            return refuse(glob, &problem, "split it into several");
        }
        match innermost_braces(&text) {
            Braces::Absent => finished.push(text),
            Braces::Unpaired => return refuse(glob, "has unpaired braces", "close each {"),
            Braces::Pair { open, close } => {
                let before = &text[..open];
                let after = &text[close + 1..];
                for choice in text[open + 1..close].split(',') {
                    unfinished.push(format!("{before}{}{after}", choice.trim()));
                }
            }
        }
    }
    Ok(finished)
}

/// What a look for braces found.
enum Braces {
    Absent,
    Unpaired,
    /// The byte offsets of a `{` and its `}`, with no brace between them.
    Pair {
        open: usize,
        close: usize,
    },
}

/// Finds the first pair of braces that closes. Those inside `[ ]` are literal.
fn innermost_braces(text: &str) -> Braces {
    let mut last_open = None;
    let mut in_class = false;
    for (offset, byte) in text.bytes().enumerate() {
        match byte {
            b'[' => in_class = true,
            b']' => in_class = false,
            b'{' if !in_class => last_open = Some(offset),
            b'}' if !in_class => {
                return match last_open {
                    Some(open) => Braces::Pair {
                        open,
                        close: offset,
                    },
                    None => Braces::Unpaired,
                };
            }
            _ => {}
        }
    }
    match last_open {
        Some(_) => Braces::Unpaired,
        None => Braces::Absent,
    }
}
