//! Tells a formula from the prose that happens to stand between two dollar signs: prices, shell
//! variables, `$(macros)` and `$tokens$`.

/// Words that a formula may hold without a backslash.
const FUNCTIONS: [&str; 10] = [
    "cos", "exp", "lg", "ln", "log", "max", "min", "mod", "sin", "tan",
];
/// These may follow a formula directly, as in `$n$th`.
const SUFFIXES: [&str; 5] = ["nd", "rd", "s", "st", "th"];
/// Pairs of letters that are words between dollar signs, as in `$id$` and `$$ or $$$`.
const SHORT_WORDS: [&str; 4] = ["id", "or", "to", "vs"];

/// `before` and `after` are the text on the outer sides of the dollar signs.
pub(super) fn is_formula(before: &str, content: &str, after: &str) -> bool {
    let begins_with_command = content.strip_prefix('\\').is_some_and(begins_with_letter);
    // A script may lean on a word, as in `CO$_2$`, and a symbol on a number.
    let may_follow_word = content.starts_with(['^', '_'])
        || (begins_with_command && before.ends_with(|c: char| c.is_ascii_digit()));
    if before.ends_with(|c: char| c.is_ascii_alphanumeric()) && !may_follow_word {
        return false;
    }
    if begins_with_command {
        return true;
    }
    if begins_variable(after) || begins_with_variable(content) {
        return false;
    }
    has_latex(content) || is_plain_formula(content)
}

fn begins_with_letter(text: &str) -> bool {
    text.starts_with(|c: char| c.is_ascii_alphabetic())
}

/// Whether a dollar sign before `text` would begin a price or a variable.
fn begins_variable(text: &str) -> bool {
    let word = text.bytes().take(3).take_while(u8::is_ascii_alphanumeric);
    let word_length = word.count();
    if word_length > 0 {
        return !SUFFIXES.contains(&&text[..word_length]);
    }
    text.starts_with(['(', '{']) || text.strip_prefix('_').is_some_and(begins_with_letter)
}

/// Whether `content` begins as `(Build.Id)`, `{HOME}`, `{{ x }}` or `Root\bin` does.
fn begins_with_variable(content: &str) -> bool {
    let is_of_name = |c: char| c.is_ascii_alphanumeric() || "_.:-".contains(c);
    let inner = content.strip_prefix(['(', '{']).unwrap_or(content);
    let (name, rest) = inner.split_at(inner.find(|c| !is_of_name(c)).unwrap_or(inner.len()));
    if inner.len() == content.len() {
        return rest.starts_with('\\') && longest_word(name) >= 4;
    }
    let is_closed = rest.starts_with([')', '}']) && !rest[1..].starts_with('^');
    content.starts_with("{{") || (is_closed && longest_word(name) >= 2)
}

/// The length of the longest run of letters.
fn longest_word(text: &str) -> usize {
    let words = text.split(|c: char| !c.is_alphabetic());
    words.map(|word| word.chars().count()).max().unwrap_or(0)
}

/// Whether it has a command, a superscript or a group as a subscript.
fn has_latex(content: &str) -> bool {
    let mut after_backslashes = content.split('\\').skip(1);
    let begins_command = |text: &str| begins_with_letter(text) || text.starts_with(['%', ',']);
    after_backslashes.any(begins_command) || content.contains('^') || content.contains("_{")
}

/// For text without LaTeX's own signs, such as `x`, `a + b` or `O(n log n)`.
fn is_plain_formula(content: &str) -> bool {
    let is_cut_off = content.starts_with(|c| ")]}'*/,;:?!#@&".contains(c))
        || content.ends_with(|c| "([{*/_=&~-".contains(c));
    if is_cut_off || content.contains(['"', '#', '@', '%']) || content.contains(". ") {
        return false;
    }
    // Two letters are a product or a line, as in `xy` and `AB`.
    if content.len() == 2 && longest_word(content) == 2 {
        return !SHORT_WORDS.contains(&content.to_ascii_lowercase().as_str());
    }
    let mut words = content.split(|c: char| !c.is_alphabetic());
    let has_word = words.any(|word| !is_run_of_alphabet(word) && !FUNCTIONS.contains(&word));
    if !has_word {
        return content.contains(char::is_alphanumeric) || content.contains(['+', '<', '>']);
    }
    // In `mx + b` the letters are factors. In `5 plus tax`, or in a token such as `id`, they are not.
    let is_price = content.starts_with(|c: char| c.is_ascii_digit()) && longest_word(content) > 2;
    let is_call = content.ends_with(')') && longest_word(content) <= 3;
    !is_price && (content.contains(['=', '+', '<', '>']) || is_call)
}

/// Whether it is one letter, or neighbours in the alphabet, as in the product `abc` and the
/// triangle `ABC`.
fn is_run_of_alphabet(word: &str) -> bool {
    let mut pairs = word.chars().zip(word.chars().skip(1));
    pairs.all(|(letter, next)| u32::from(letter) + 1 == u32::from(next))
}
