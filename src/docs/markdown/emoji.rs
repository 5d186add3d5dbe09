//! Emoji shortcodes, such as `:tada:`, by GitHub's names.

use std::borrow::Cow;

/// No shortcode's name is longer.
const MAX_NAME_BYTES: usize = 64;

/// The emoji for a shortcode without its colons.
pub(super) fn emoji_named(name: &str) -> Option<&'static str> {
    emojis::get_by_shortcode(name).map(emojis::Emoji::as_str)
}

/// `text` with an emoji for each shortcode. Colons within a word, as in `10:100:20`, `a:b:c` or a
/// URL, begin none.
pub(super) fn with_emoji(text: &str) -> Cow<'_, str> {
    if text.matches(':').nth(1).is_none() {
        return text.into();
    }
    let mut replaced = String::with_capacity(text.len());
    for word in text.split_inclusive(char::is_whitespace) {
        if word.contains("://") {
            replaced.push_str(word);
        } else {
            push_word(&mut replaced, word);
        }
    }
    replaced.into()
}

fn push_word(replaced: &mut String, word: &str) {
    let joins_word = |c: char| c.is_ascii_alphanumeric() || c == ':';
    let mut copied = 0;
    for (start, _) in word.match_indices(':') {
        if start < copied || word[copied..start].ends_with(joins_word) {
            continue;
        }
        let Some((emoji, rest)) = shortcode(&word[start..]) else {
            continue;
        };
        if rest.starts_with(joins_word) && shortcode(rest).is_none() {
            continue;
        }
        replaced.extend([&word[copied..start], emoji]);
        copied = word.len() - rest.len();
    }
    replaced.push_str(&word[copied..]);
}

/// The emoji of the shortcode that `text` begins with, and the text after it.
fn shortcode(text: &str) -> Option<(&'static str, &str)> {
    let after_colon = text.strip_prefix(':')?;
    let mut name_bytes = after_colon.bytes().take(MAX_NAME_BYTES);
    let length = name_bytes.position(|byte| byte == b':')?;
    let emoji = emoji_named(&after_colon[..length])?;
    Some((emoji, &after_colon[length + 1..]))
}
