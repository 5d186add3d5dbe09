//! Keys of the keyboard, as in `++ctrl+alt+del++`.

use super::boxes::capitalised;
use super::line::split_name;

/// The end of a combination is searched no further than this.
const MAX_COMBINATION_BYTES: usize = 200;

/// Reads the combination that `text` begins with. Returns its labels and its length.
/// `own_labels` are the config's, in the order of their names.
pub(super) fn read_keys(
    text: &str,
    own_labels: &[(String, String)],
) -> Option<(Vec<String>, usize)> {
    let text = &text[..text.floor_char_boundary(MAX_COMBINATION_BYTES)];
    let mut rest = text.strip_prefix("++")?;
    let mut labels = Vec::new();
    loop {
        if let Some(quote) = rest.chars().next().filter(|c| matches!(c, '"' | '\'')) {
            let (label, after) = rest[1..].split_once(quote)?;
            labels.push(label.trim().to_owned());
            rest = after;
        } else {
            let (name, after) = split_name(rest);
            if name.is_empty() || !name.is_ascii() {
                return None;
            }
            let own = own_labels.binary_search_by(|(known, _)| known.as_str().cmp(name));
            labels.push(match own {
                Ok(index) => own_labels[index].1.clone(),
                Err(_) => label_of(&name.to_ascii_lowercase()),
            });
            rest = after;
        }
        if let Some(after) = rest.strip_prefix("++") {
            return Some((labels, text.len() - after.len()));
        }
        rest = rest.strip_prefix('+')?;
    }
}

/// What is printed on the key.
fn label_of(name: &str) -> String {
    if let Some(label) = special_label(name) {
        return label.into();
    }
    let label_of_word = |word: &str| match special_label(word) {
        Some(label) if !matches!(word, "left" | "right" | "up" | "down") => label.into(),
        _ => capitalised(word),
    };
    let words: Vec<String> = name.split(['-', '_']).map(label_of_word).collect();
    words.join(" ")
}

/// For the keys whose label is not just their name.
fn special_label(name: &str) -> Option<&'static str> {
    Some(match name {
        "control" => "Ctrl",
        "command" | "cmd" => "⌘ Cmd",
        "option" | "opt" => "⌥ Option",
        "windows" => "Win",
        "altgr" | "alt-graph" => "AltGr",
        "function" => "Fn",
        "escape" => "Esc",
        "delete" => "Del",
        "insert" => "Ins",
        "return" => "Enter",
        "spc" => "Space",
        "pg-up" => "Page Up",
        "pg-dn" | "page-dn" => "Page Down",
        "prtsc" => "Print Screen",
        "up" | "arrow-up" => "↑ Up",
        "down" | "arrow-down" => "↓ Down",
        "left" | "arrow-left" => "← Left",
        "right" | "arrow-right" => "→ Right",
        "plus" | "add" => "+",
        "minus" | "hyphen" | "subtract" => "-",
        "asterisk" | "multiply" => "*",
        "slash" | "divide" => "/",
        "backslash" => "\\",
        "equal" => "=",
        "comma" => ",",
        "period" => ".",
        "colon" => ":",
        "semicolon" => ";",
        "question" | "question-mark" => "?",
        "exclam" | "exclamation" => "!",
        "bar" | "pipe" => "|",
        "tilde" => "~",
        "grave" | "grave-accent" => "`",
        "underscore" => "_",
        "single-quote" => "'",
        "double-quote" | "dblquote" => "\"",
        "less" | "less-than" | "lt" => "<",
        "greater" | "greater-than" | "gt" => ">",
        "bracket-left" | "left-bracket" | "open-bracket" => "[",
        "bracket-right" | "right-bracket" | "close-bracket" => "]",
        "brace-left" | "left-brace" | "open-brace" => "{",
        "brace-right" | "right-brace" | "close-brace" => "}",
        _ => return None,
    })
}
