//! Reading a parsed tree as the types that a key wants, with errors in plain words.

use super::place::{Place, Position, SourceFile, Syntax};
use super::value::{Kind, Member, Value};
use crate::error::{Error, ErrorKind, Result, suggest};
use std::collections::HashSet;

/// A value in a file, with the key that it stands under.
///
/// The items of a list have the list's key, and the root has the file's name. So an error can
/// always say what it is about.
#[derive(Clone, Copy)]
pub(crate) struct Node<'a> {
    pub key: &'a str,
    key_position: Position,
    value: &'a Value,
    file: &'a SourceFile,
}

impl<'a> Node<'a> {
    pub(super) fn root(file: &'a SourceFile, value: &'a Value) -> Self {
        Self {
            key: &file.name,
            key_position: value.position,
            value,
            file,
        }
    }

    fn child(&self, member: &'a Member) -> Self {
        Self {
            key: &member.key,
            key_position: member.key_position,
            value: &member.value,
            file: self.file,
        }
    }

    pub fn place(&self) -> Place {
        self.file.place(self.value.position)
    }

    pub fn line(&self) -> u32 {
        self.value.position.line
    }

    /// An error that points at the value.
    pub fn error(&self, message: impl Into<String>) -> Error {
        self.place().error(message)
    }

    /// An error that points at the key.
    pub fn key_error(&self, message: impl Into<String>) -> Error {
        self.file.place(self.key_position).error(message)
    }

    /// Gives an error about this value its place.
    pub fn blame(&self, error: Error) -> Error {
        self.place().blame(error.into_kind(ErrorKind::Config))
    }

    /// `within` names the object that has the key.
    pub fn unknown_key(&self, within: &str, known: &[&str]) -> Error {
        self.key_error(format!("unknown key {:?} in {within}", self.key))
            .with_hint(suggest(self.key, known.iter().copied()))
    }

    /// The error for a value of the wrong type. It never quotes the value, which may be a secret.
    pub fn must_be(&self, wanted: &str) -> Error {
        let found = match self.value.kind {
            Kind::Null => "it is empty",
            Kind::Boolean(_) => "it is true or false",
            Kind::Number(_) => "it is a number",
            Kind::Text(_) => "it is text in quotes",
            Kind::Plain(_) => "it is text",
            Kind::List(_) => "it is a list",
            Kind::Map(_) => "it has keys of its own",
        };
        self.error(format!("{:?} must be {wanted}, but {found}", self.key))
            .with_hint(format!("write {wanted} there"))
    }

    pub fn is_null(&self) -> bool {
        matches!(self.value.kind, Kind::Null)
    }

    pub fn is_map(&self) -> bool {
        matches!(self.value.kind, Kind::Map(_))
    }

    /// The members of an object. A repeated key is an error, because either choice between the two
    /// could open a restricted file.
    pub fn members(&self) -> Result<Vec<Node<'a>>> {
        let members = self.members_with_repeats()?;
        let mut seen = HashSet::new();
        for member in &members {
            if !seen.insert(member.key) {
                return Err(member
                    .key_error(format!("the key {:?} is given twice", member.key))
                    .with_hint("merge the two into one"));
            }
        }
        Ok(members)
    }

    pub fn members_with_repeats(&self) -> Result<Vec<Node<'a>>> {
        let Kind::Map(members) = &self.value.kind else {
            return Err(self.must_be(match self.file.syntax {
                Syntax::Json => "an object, in { }",
                Syntax::Yaml => "lines of \"key: value\", with a space after each colon",
                Syntax::Toml => "a table of key = value lines",
            }));
        };
        Ok(members.iter().map(|member| self.child(member)).collect())
    }

    /// The last member with this key, in any letter case, even if it is null.
    pub fn get_even_if_null(&self, key: &str) -> Option<Node<'a>> {
        let Kind::Map(members) = &self.value.kind else {
            return None;
        };
        let has_key = |member: &&Member| member.key.eq_ignore_ascii_case(key);
        let member = members.iter().rfind(has_key)?;
        Some(self.child(member))
    }

    /// The last member with this key, in any letter case, unless it is null.
    pub fn get(&self, key: &str) -> Option<Node<'a>> {
        self.get_even_if_null(key)
            .filter(|member| !member.is_null())
    }

    /// Like [`Self::get`], for a member that must be there. `example` is a value for the hint.
    pub fn require(&self, key: &str, example: &str) -> Result<Node<'a>> {
        self.members()?;
        self.get(key).ok_or_else(|| {
            let hint = match self.file.syntax {
                Syntax::Toml => format!("add {key} = {example}"),
                Syntax::Json | Syntax::Yaml => format!("add {key:?}: {example}"),
            };
            self.error(format!("{key:?} is missing")).with_hint(hint)
        })
    }

    pub fn items(&self) -> Result<Vec<Node<'a>>> {
        match (&self.value.kind, self.file.syntax) {
            (Kind::List(_), _) => Ok(self.one_or_more()),
            (_, Syntax::Yaml) => Err(self.must_be("a list, with \"- \" before each item")),
            _ => Err(self.must_be("a list, in [ ]")),
        }
    }

    /// The items of a list, or a lone value as a list of one.
    pub fn one_or_more(&self) -> Vec<Node<'a>> {
        match &self.value.kind {
            Kind::List(items) => items.iter().map(|value| Node { value, ..*self }).collect(),
            _ => vec![*self],
        }
    }

    pub fn string(&self) -> Result<&'a str> {
        match &self.value.kind {
            Kind::Text(text) | Kind::Plain(text) => Ok(text),
            _ => Err(self.must_be("a string, in double quotes")),
        }
    }

    /// A string or a number, as it was written.
    pub fn scalar(&self) -> Option<&'a str> {
        match &self.value.kind {
            Kind::Text(text) | Kind::Plain(text) | Kind::Number(text) => Some(text),
            _ => None,
        }
    }

    /// A member's [scalar](Self::scalar), trimmed, unless that is empty.
    pub fn text_of(&self, key: &str) -> Option<&'a str> {
        let text = self.get(key)?.scalar()?.trim();
        (!text.is_empty()).then_some(text)
    }

    /// One name or a list of them, trimmed, none empty.
    pub fn names(&self) -> Result<Vec<String>> {
        let mut names = Vec::new();
        for item in self.one_or_more() {
            let name = item.string()?.trim();
            if name.is_empty() {
                return Err(item
                    .error(format!("{:?} has an empty name", self.key))
                    .with_hint("write a name there"));
            }
            names.push(name.to_owned());
        }
        Ok(names)
    }

    pub fn boolean(&self) -> Result<bool> {
        match &self.value.kind {
            Kind::Boolean(truth) => Ok(*truth),
            Kind::Plain(word) if word.eq_ignore_ascii_case("true") => Ok(true),
            Kind::Plain(word) if word.eq_ignore_ascii_case("false") => Ok(false),
            _ => Err(self.must_be("true or false, without quotes")),
        }
    }

    /// Like [`Self::boolean`], with the further words that MkDocs' YAML has for the two.
    pub fn boolean_of_yaml_1_1(&self) -> Result<bool> {
        match self.scalar().map(str::to_ascii_lowercase).as_deref() {
            Some("yes" | "on") => Ok(true),
            Some("no" | "off") => Ok(false),
            _ => self.boolean(),
        }
    }

    pub fn seconds(&self) -> Result<f64> {
        if let Kind::Number(text) | Kind::Plain(text) = &self.value.kind
            && let Ok(seconds) = text.parse()
        {
            return Ok(seconds);
        }
        Err(self.must_be("a number of seconds, without quotes"))
    }

    /// Whether this value's key, or any key inside it, passes `test`.
    pub fn has_key(&self, test: &impl Fn(&str) -> bool) -> bool {
        if test(self.key) {
            return true;
        }
        match &self.value.kind {
            Kind::List(_) => self.one_or_more().iter().any(|item| item.has_key(test)),
            Kind::Map(members) => members
                .iter()
                .any(|member| self.child(member).has_key(test)),
            _ => false,
        }
    }

    /// The value as JSON, for what only users give a meaning to, such as metadata.
    pub fn to_json(self) -> serde_json::Value {
        match &self.value.kind {
            Kind::Null => serde_json::Value::Null,
            Kind::Boolean(truth) => (*truth).into(),
            Kind::Text(text) => text.as_str().into(),
            Kind::Plain(text) | Kind::Number(text) => unquoted_to_json(text),
            Kind::List(_) => self.one_or_more().into_iter().map(Self::to_json).collect(),
            Kind::Map(members) => members
                .iter()
                .map(|member| (member.key.as_str(), self.child(member).to_json()))
                .collect(),
        }
    }
}

fn unquoted_to_json(text: &str) -> serde_json::Value {
    if let Ok(truth) = text.to_ascii_lowercase().parse::<bool>() {
        return truth.into();
    }
    match text.parse::<serde_json::Number>() {
        // A number that would be written differently, such as the version `1.10`, stays text.
        Ok(number) if number.to_string() == text => number.into(),
        _ => text.into(),
    }
}
