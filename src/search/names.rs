//! Names from code, whose punctuation matters: `max_retries`, `--force`, `nuget.config` and `C#`.
//!
//! A name is also found by its words alone. But pages that spell it as it was typed come first.

use super::words::is_word_by_itself;

/// The punctuation that a name can have. The search file's tokenizer must keep all of it.
pub(super) const NAME_PUNCTUATION: &str = "-_.+#$@";
const MAX_NAME_BYTES: usize = 80;

/// The names in a text, in lower case. One with dots is followed by the names between its dots, so
/// `config.max_retries` has two.
pub(super) fn names_in(text: &str) -> impl Iterator<Item = String> {
    let runs = text.split(|character| !is_letter(character) && !is_punctuation(character));
    runs.filter(|run| run.contains(is_punctuation))
        // A full stop or a dash after a word belongs to the sentence.
        .map(|run| run.trim_end_matches(['.', '-']))
        .flat_map(|run| {
            let parts = run.split('.').filter(move |part| part.len() < run.len());
            std::iter::once(run).chain(parts)
        })
        .filter(|name| is_name(name))
        .map(str::to_lowercase)
}

fn is_name(run: &str) -> bool {
    run.len() <= MAX_NAME_BYTES && run.contains(is_punctuation) && run.contains(is_letter)
}

fn is_letter(character: char) -> bool {
    character.is_ascii_alphanumeric()
        || (character.is_alphanumeric() && !is_word_by_itself(character))
}

pub(super) fn is_punctuation(character: char) -> bool {
    !character.is_ascii_alphanumeric() && NAME_PUNCTUATION.contains(character)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_name_has_its_own_punctuation_and_not_that_of_the_sentence() {
        let text = "Pass (--Dry-Run), or set config.max_retries=3 in C#. That is all -- really.";
        let names: Vec<String> = names_in(text).collect();
        let expected = ["--dry-run", "config.max_retries", "max_retries", "c#"];
        assert_eq!(names, expected);
    }
}
