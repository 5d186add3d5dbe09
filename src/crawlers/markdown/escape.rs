//! Keeps text from being read as Markdown's syntax, with as few backslashes as will do.

/// No named character reference is longer.
const MAX_REFERENCE_LENGTH: usize = 32;

/// Appends `text`, with one space for each run of white space.
pub(super) fn push_text(out: &mut String, text: &str) {
    for (position, character) in text.char_indices() {
        if character.is_ascii_whitespace() || character.is_control() {
            push_space(out);
            continue;
        }
        let after = &text[position + character.len_utf8()..];
        if could_be_syntax(character, out, after) {
            out.push('\\');
        }
        out.push(character);
    }
}

pub(super) fn push_space(out: &mut String) {
    if !out.ends_with([' ', '\n']) {
        out.push(' ');
    }
}

fn could_be_syntax(character: char, before: &str, after: &str) -> bool {
    match character {
        '*' | '`' | '[' | ']' | '~' => true,
        '\\' => !after.starts_with(char::is_alphanumeric),
        '_' => {
            !(before.ends_with(char::is_alphanumeric) && after.starts_with(char::is_alphanumeric))
        }
        '<' => !after.starts_with([' ', '=']),
        '&' => begins_with_reference(after),
        _ => false,
    }
}

/// Whether `text` would make a character reference of an ampersand before it.
fn begins_with_reference(text: &str) -> bool {
    let mut start = text.bytes().take(MAX_REFERENCE_LENGTH + 1);
    start.find(|byte| !byte.is_ascii_alphanumeric() && *byte != b'#') == Some(b';')
}

/// Keeps a line of a paragraph from beginning another kind of block.
pub(super) fn guard_line_start(line: &str) -> String {
    let after_digits = line.trim_start_matches(|c: char| c.is_ascii_digit());
    let digits = &line[..line.len() - after_digits.len()];
    let first_word = after_digits.split(' ').next().unwrap_or_default();
    let is_marker = if digits.is_empty() {
        let is_all = |marker: char| first_word.chars().all(|c| c == marker);
        line.starts_with('>') || ['#', '-', '+', '='].into_iter().any(is_all)
    } else {
        matches!(first_word, "." | ")")
    };
    if is_marker && !first_word.is_empty() {
        format!("{digits}\\{after_digits}")
    } else {
        line.into()
    }
}

pub(in crate::crawlers) fn text_on_one_line(text: &str) -> String {
    let mut line = String::new();
    push_text(&mut line, text);
    guard_line_start(line.trim())
}

/// A URL as it stands between a link's parentheses.
pub(in crate::crawlers) fn destination(url: &str) -> String {
    let mut escaped = String::with_capacity(url.len());
    for character in url.chars() {
        if character.is_ascii_control() || " ()<>\\".contains(character) {
            escaped += &format!("%{:02X}", u32::from(character));
        } else {
            escaped.push(character);
        }
    }
    escaped
}

/// A run of backticks that is longer than any in `code`, and at least `shortest` long.
pub(super) fn fence_for(code: &str, shortest: usize) -> String {
    let runs = code.split(|character| character != '`');
    let longest = runs.map(str::len).max().unwrap_or(0);
    "`".repeat(shortest.max(longest + 1))
}
