//! Attribute lists, as in `{ #install .wide width="300" }`.

use std::collections::BTreeMap;

/// The end of a list is searched no further than this.
const MAX_LIST_BYTES: usize = 2048;
/// Attributes that need no value. Any other lone word makes the braces ordinary text, as in `{id}`.
const FLAGS: [&str; 8] = [
    "autoplay", "controls", "download", "hidden", "loop", "markdown", "muted", "open",
];

/// What a writer wants on an element. The sanitiser has not seen it yet.
#[derive(Clone, Default)]
pub(super) struct Attributes {
    pub id: Option<String>,
    /// With spaces between them.
    pub classes: String,
    pub others: BTreeMap<String, String>,
}

impl Attributes {
    /// Reads the list that `text` begins with. Returns it with its length.
    pub fn read(text: &str) -> Option<(Self, usize)> {
        let text = &text[..text.floor_char_boundary(MAX_LIST_BYTES)];
        let inner = text.strip_prefix('{')?;
        let mut rest = inner.trim_start_matches(':').trim_start();
        let mut attributes = Self::default();
        while !rest.starts_with('}') {
            rest = attributes.read_one(rest)?.trim_start();
        }
        if attributes.is_empty() {
            return None;
        }
        Some((attributes, text.len() - rest.len() + 1))
    }

    /// Reads the list that `text` ends with. Returns it with the text before it.
    pub fn read_at_end(text: &str) -> Option<(Self, &str)> {
        let text = text.trim_end();
        let (before, list) = text.split_at(text.rfind('{')?);
        let (attributes, length) = Self::read(list)?;
        if length < list.len() {
            return None;
        }
        Some((attributes, before))
    }

    /// Returns what follows the attribute.
    fn read_one<'a>(&mut self, text: &'a str) -> Option<&'a str> {
        let (name, rest) = text.split_at(text.find([' ', '=', '}', '{'])?);
        if let Some(written_value) = rest.strip_prefix('=') {
            let (value, rest) = split_value(written_value)?;
            if !name.starts_with(|c: char| c.is_ascii_alphabetic()) {
                return None;
            }
            self.set(name, value);
            return Some(rest);
        }
        if let Some(class) = name.strip_prefix('.') {
            // `{...}` is an ellipsis.
            if class.is_empty() || class.starts_with('.') {
                return None;
            }
            self.set("class", class);
        } else if let Some(id) = name.strip_prefix('#') {
            self.set("id", id);
        } else if FLAGS.contains(&name) || name.starts_with("data-") {
            self.set(name, "");
        } else {
            return None;
        }
        Some(rest)
    }

    /// A class is added to those that are there.
    pub fn set(&mut self, name: &str, value: &str) {
        match name.to_ascii_lowercase().as_str() {
            "id" if value.is_empty() => {}
            "id" => self.id = Some(value.into()),
            "class" if self.classes.is_empty() => self.classes = value.into(),
            "class" => self.classes.extend([" ", value]),
            name => {
                self.others.insert(name.into(), value.into());
            }
        }
    }

    pub fn get(&self, name: &str) -> Option<&str> {
        self.others.get(name).map(String::as_str)
    }

    pub fn is_empty(&self) -> bool {
        self.id.is_none() && self.classes.is_empty() && self.others.is_empty()
    }

    pub fn merge(&mut self, later: Self) {
        self.id = later.id.or(self.id.take());
        if !later.classes.is_empty() {
            self.set("class", &later.classes);
        }
        self.others.extend(later.others);
    }
}

/// Splits `text` after the value that it begins with, and takes the quotes off that.
fn split_value(text: &str) -> Option<(&str, &str)> {
    match text.chars().next()? {
        quote @ ('"' | '\'') => text[1..].split_once(quote),
        _ => Some(text.split_at(text.find([' ', '}'])?)),
    }
}
