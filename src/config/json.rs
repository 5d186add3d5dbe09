//! JSON as people write it (comments, trailing commas), read so that every value knows its line and column.

use super::text;
use crate::error::{Error, ErrorKind, Result, suggest};
use crate::limits::{Limit, Limits};
use jsonc_parser::{ParseOptions, ast::Value, common::Ranged};
use std::collections::HashSet;

/// A decoded file, with the name under which errors show it.
pub(super) struct Document<'a> {
    text: String,
    name: &'a str,
    whereabouts: &'a str,
    pub guessed_encoding: bool,
}

impl<'a> Document<'a> {
    pub fn new(bytes: &[u8], name: &'a str, whereabouts: &'a str) -> Self {
        let decoded = text::decode(bytes);
        Self {
            text: text::with_plain_line_ends(&decoded.content),
            name,
            whereabouts,
            guessed_encoding: decoded.guessed,
        }
    }

    pub fn parse(&self, limits: &Limits) -> Result<Value<'_>> {
        let options = ParseOptions {
            allow_comments: true,
            allow_trailing_commas: true,
            allow_loose_object_property_names: false,
            allow_missing_commas: false,
            allow_single_quoted_strings: false,
            allow_hexadecimal_numbers: false,
            allow_unary_plus_numbers: false,
            allow_bare_decimal_point_numbers: false,
            allow_non_finite_numbers: false,
            allow_extended_string_escapes: false,
        };
        self.check_depth(limits)?;
        let parsed = jsonc_parser::parse_to_ast(&self.text, &Default::default(), &options).map_err(|fault| {
            let rest = self.text.get(fault.range().start..).unwrap_or("");
            let hint = if rest.starts_with(['“', '”', '‘', '’', '\'']) {
                "JSON needs straight double quotes"
            } else if ["<<<<<<<", "=======", ">>>>>>>"].iter().any(|marker| rest.starts_with(marker)) {
                "finish the merge: the file still has conflict markers"
            } else {
                "correct the JSON there"
            };
            let what = fault.kind().to_string().to_lowercase();
            self.error(fault.range().start, format!("{} is not valid JSON: {what}", self.name)).with_hint(hint)
        })?;
        parsed
            .value
            .ok_or_else(|| self.error(0, format!("{} is empty", self.name)).with_hint("write {} for the defaults"))
    }

    /// Runs ahead of the parser, which recurses.
    fn check_depth(&self, limits: &Limits) -> Result<()> {
        use jsonc_parser::tokens::Token::{CloseBrace, CloseBracket, OpenBrace, OpenBracket};
        let (mut scanner, mut depth) = (jsonc_parser::Scanner::new(&self.text, &Default::default()), 0u64);
        while let Ok(Some(token)) = scanner.scan() {
            match token {
                OpenBrace | OpenBracket => depth += 1,
                CloseBrace | CloseBracket => depth = depth.saturating_sub(1),
                _ => continue,
            }
            limits
                .check(Limit::ConfigDepth, depth, format_args!("the nesting of {}", self.name))
                .map_err(|error| error.at(self.place(scanner.token_start())))?;
        }
        Ok(())
    }

    fn place(&self, offset: usize) -> String {
        format!("{}:{} ({})", self.name, text::line_and_column(&self.text, offset), self.whereabouts)
    }

    fn error(&self, offset: usize, message: impl Into<String>) -> Error {
        Error::new(ErrorKind::Config, message).at(self.place(offset))
    }
}

/// A value, with the key that it stands under.
#[derive(Clone, Copy)]
pub(super) struct Node<'a> {
    pub document: &'a Document<'a>,
    pub key: &'a str,
    key_offset: usize,
    value: &'a Value<'a>,
}

impl<'a> Node<'a> {
    pub fn root(document: &'a Document<'a>, value: &'a Value<'a>) -> Self {
        Self { document, key: document.name, key_offset: value.start(), value }
    }

    pub fn error(&self, message: impl Into<String>) -> Error {
        self.document.error(self.value.start(), message)
    }

    pub fn key_error(&self, message: impl Into<String>) -> Error {
        self.document.error(self.key_offset, message)
    }

    /// Gives an error about this value its place.
    pub fn blame(&self, error: Error) -> Error {
        error.into_kind(ErrorKind::Config).at(self.document.place(self.value.start()))
    }

    pub fn unknown_key(&self, within: &str, known: &[&str]) -> Error {
        self.key_error(format!("unknown key {:?} in {within}", self.key))
            .with_hint(suggest(self.key, known.iter().copied()))
    }

    fn must_be(&self, what: &str) -> Error {
        self.error(format!("{:?} must be {what}", self.key)).with_hint(format!("write {what} there"))
    }

    /// The members of an object. A repeated key is an error: either choice between the two could open a file.
    pub fn members(&self) -> Result<Vec<Node<'a>>> {
        let Value::Object(object) = self.value else { return Err(self.must_be("an object, in { }")) };
        let mut seen = HashSet::new();
        let members = object.properties.iter().map(|member| {
            let node =
                Node { key: member.name.as_str(), key_offset: member.range.start, value: &member.value, ..*self };
            if seen.insert(node.key) {
                return Ok(node);
            }
            Err(node.key_error(format!("the key {:?} is given twice", node.key)).with_hint("merge the two into one"))
        });
        members.collect()
    }

    pub fn items(&self) -> Result<Vec<Node<'a>>> {
        let Value::Array(array) = self.value else { return Err(self.must_be("a list, in [ ]")) };
        Ok(array.elements.iter().map(|value| Node { value, ..*self }).collect())
    }

    /// The items of a list, or a lone value as a list of one.
    pub fn one_or_more(&self) -> Vec<Node<'a>> {
        match self.value {
            Value::Array(array) => array.elements.iter().map(|value| Node { value, ..*self }).collect(),
            _ => vec![*self],
        }
    }

    pub fn string(&self) -> Result<&'a str> {
        let Value::StringLit(string) = self.value else { return Err(self.must_be("a string, in double quotes")) };
        Ok(&string.value)
    }

    /// One name or a list of them, trimmed, none empty.
    pub fn names(&self) -> Result<Vec<String>> {
        let name = |node: Node| match node.string()?.trim() {
            "" => Err(node.must_be("a name that is not empty")),
            name => Ok(name.to_owned()),
        };
        self.one_or_more().into_iter().map(name).collect()
    }

    pub fn boolean(&self) -> Result<bool> {
        let Value::BooleanLit(boolean) = self.value else { return Err(self.must_be("true or false, without quotes")) };
        Ok(boolean.value)
    }

    /// Whether this value's key, or any key inside it, passes `test`.
    pub fn has_key(&self, test: &impl Fn(&str) -> bool) -> bool {
        fn inside(value: &Value, test: &impl Fn(&str) -> bool) -> bool {
            match value {
                Value::Object(object) => {
                    object.properties.iter().any(|p| test(p.name.as_str()) || inside(&p.value, test))
                }
                Value::Array(array) => array.elements.iter().any(|item| inside(item, test)),
                _ => false,
            }
        }
        test(self.key) || inside(self.value, test)
    }
}
