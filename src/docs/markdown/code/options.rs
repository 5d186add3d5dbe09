//! What a writer asks of a block of code, in the spellings of MkDocs, Docusaurus, Hugo and others.

/// Options that are for another stage or another tool, and change nothing that a reader sees here.
const IGNORED_KEYS: [&str; 4] = ["hidelines", "anchorlinenos", "lineanchors", "style"];

/// How a block of code is to be shown.
#[derive(Default)]
pub(in crate::docs::markdown) struct CodeOptions {
    /// In lower case; empty for none.
    pub language: String,
    pub title: String,
    pub id: String,
    /// Those of `{ .yaml .no-copy }`, but for the language.
    pub classes: Vec<String>,
    /// The number of the first line, if lines are numbered.
    pub first_number: Option<u32>,
    /// For each line, whether a reader must ask to see it. It is empty if none is hidden.
    pub is_hidden: Vec<bool>,
    marked: Vec<LineRange>,
    /// What made no sense, each with its remedy.
    faults: Vec<String>,
}

/// Lines of a block, counted from 1 whatever numbers they show.
struct LineRange {
    first: usize,
    /// `None` for the block's end.
    last: Option<usize>,
}

impl CodeOptions {
    pub fn for_language(language: &str) -> Self {
        Self {
            language: language.to_ascii_lowercase(),
            ..Self::default()
        }
    }

    /// Reads what follows a fence, such as `rust,ignore`, `js {1,3}` or `{ .yaml title="a" }`.
    pub fn from_fence(info: &str) -> Self {
        let mut options = Self::default();
        let mut rest = info.trim();
        let mut is_first = true;
        while let Some(next) = rest.chars().next() {
            if let Some((lines, after)) = line_list_in_braces(rest) {
                options.mark(lines);
                rest = after;
            } else if is_separator(next) {
                rest = &rest[next.len_utf8()..];
            } else {
                rest = options.read_option(rest, is_first);
                is_first = false;
            }
        }
        options
    }

    /// Reads the word or the `key=value` that `text` begins with, and returns what follows.
    fn read_option<'a>(&mut self, text: &'a str, is_first: bool) -> &'a str {
        // VitePress puts an option right after the language, as in `js:line-numbers`.
        let end = text.find(|c| is_separator(c) || c == '=' || (is_first && c == ':'));
        let (word, rest) = text.split_at(end.unwrap_or(text.len()));
        if let Some(after_key) = rest.trim_start().strip_prefix('=') {
            let Some((value, rest)) = split_value(after_key.trim_start()) else {
                let fault = format!("the value of {word:?} is never closed; end it as it begins");
                self.faults.push(fault);
                return "";
            };
            self.set(word, value);
            return rest;
        }
        // Docusaurus and Rehype write the first number as `showLineNumbers{5}`.
        if word.eq_ignore_ascii_case("showLineNumbers")
            && let Some((first, rest)) = line_list_in_braces(rest)
        {
            self.set(word, first);
            return rest;
        }
        self.take_word(word, is_first);
        rest
    }

    fn take_word(&mut self, word: &str, is_first: bool) {
        let lower = word.to_ascii_lowercase();
        if let Some(id) = word.strip_prefix('#') {
            self.id = id.into();
        } else if let Some(class) = word.strip_prefix('.') {
            if self.language.is_empty() {
                self.language = class.to_ascii_lowercase();
            } else {
                self.classes.push(class.into());
            }
        } else if matches!(
            &*lower,
            "showlinenumbers" | "linenumbers" | ":line-numbers" | "linenums" | "linenos" | "lines"
        ) {
            self.first_number.get_or_insert(1);
        } else if is_first {
            self.language = lower;
        }
        // Other words, such as `ignore` and `no_run`, are for the tools that test samples.
    }

    fn set(&mut self, key: &str, value: &str) {
        match &*key.to_ascii_lowercase() {
            "title" | "filename" => self.title = value.trim().into(),
            "id" => self.id = value.into(),
            "hl_lines" | "highlight" | "mark" => self.mark(value),
            "linenums" | "showlinenumbers" | "linenos" | "linenostart" | "startlinenumber"
            | "linenumbers" | ":line-numbers" => {
                self.number_from(key, value);
            }
            known if IGNORED_KEYS.contains(&known) || known.starts_with("data-") => {}
            _ => self.faults.push(format!(
                "{key:?} is no option of a code block; use title, hl_lines or linenums"
            )),
        }
    }

    fn number_from(&mut self, key: &str, value: &str) {
        // MkDocs allows a step after the first number. Here, every line has its number.
        match value.split_whitespace().next().unwrap_or_default() {
            "0" | "false" => self.first_number = None,
            "true" | "table" | "inline" => {
                self.first_number.get_or_insert(1);
            }
            first => match first.parse() {
                Ok(first) => self.first_number = Some(first),
                Err(_) => self.faults.push(format!(
                    "{value:?} is no line number; give that of the first line, as in {key}=\"1\""
                )),
            },
        }
    }

    /// Marks lines such as `2 4-6` or `2,4-`.
    pub fn mark(&mut self, lines: &str) {
        let parts: Vec<&str> = lines.split('-').map(str::trim).collect();
        let lines = parts.join("-");
        let ranges = lines.split([' ', ',', '"', '\'']);
        for written in ranges.filter(|range| !range.is_empty()) {
            match LineRange::parse(written) {
                Some(range) => self.marked.push(range),
                None => self.faults.push(format!(
                    "{written:?} names no lines to mark; count from 1, as in 2 or 4-6"
                )),
            }
        }
    }

    /// Whether each line is marked.
    pub(super) fn marks(&self, line_count: usize) -> Vec<bool> {
        // For each line, the furthest end of a range that begins there.
        let mut ends = vec![0; line_count];
        for range in &self.marked {
            if let Some(end) = ends.get_mut(range.first - 1) {
                *end = range.last.unwrap_or(line_count).max(*end);
            }
        }
        let mut marked_until = 0;
        let mut marks = Vec::with_capacity(line_count);
        for (index, end) in ends.into_iter().enumerate() {
            marked_until = end.max(marked_until);
            marks.push(index < marked_until);
        }
        marks
    }

    /// What makes no sense for `code`, each with its remedy.
    pub fn faults(&self, code: &str) -> Vec<String> {
        let mut faults = self.faults.clone();
        let ends = self
            .marked
            .iter()
            .map(|range| range.last.unwrap_or(range.first));
        if let Some(last) = ends.max() {
            let line_count = code.lines().count();
            if last > line_count {
                faults.push(format!(
                    "line {last} cannot be marked, since the block ends at line {line_count}; \
                     count its lines from 1"
                ));
            }
        }
        faults
    }
}

impl LineRange {
    fn parse(text: &str) -> Option<Self> {
        let (first, last) = text.split_once('-').unwrap_or((text, text));
        let first = first.parse().ok()?;
        let last = match last {
            "" => None,
            digits => Some(digits.parse().ok()?),
        };
        let is_sound = first > 0 && last.is_none_or(|last| last >= first);
        is_sound.then_some(Self { first, last })
    }
}

fn is_separator(character: char) -> bool {
    character.is_whitespace() || matches!(character, ',' | '{' | '}')
}

/// The inside of the `{2,4-6}` that `text` begins with, and what follows it.
fn line_list_in_braces(text: &str) -> Option<(&str, &str)> {
    let inside = text.strip_prefix('{')?.trim_start();
    if !inside.starts_with(|c: char| c.is_ascii_digit()) {
        return None;
    }
    Some(inside.split_once('}').unwrap_or((inside, "")))
}

/// The value that `text` begins with, and what follows it. `None` if it is never closed.
fn split_value(text: &str) -> Option<(&str, &str)> {
    for (open, close) in [('"', '"'), ('\'', '\''), ('“', '”'), ('{', '}'), ('[', ']')] {
        if let Some(inside) = text.strip_prefix(open) {
            return inside.split_once(close);
        }
    }
    // A comma ends the value, unless it is within a list of lines.
    let ends_value = |&(at, character): &(usize, char)| match character {
        ',' => !text[at + 1..].starts_with(|c: char| c.is_ascii_digit()),
        _ => is_separator(character),
    };
    let end = text.char_indices().find(ends_value);
    Some(text.split_at(end.map_or(text.len(), |(at, _)| at)))
}
