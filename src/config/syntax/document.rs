//! A parsed file.

use super::node::Node;
use super::place::{Cursor, Place, SourceFile, Syntax};
use super::tags::Tags;
use super::value::Value;
use super::{inherit, json, toml, yaml};
use crate::error::{Error, Result};
use crate::limits::Limits;
use crate::text;

/// A JSON, YAML or TOML file in which every value knows its line and column.
pub(crate) struct Document {
    pub name: String,
    file: SourceFile,
    root: Value,
    /// The first character outside ASCII, if the file is in a code page that had to be guessed.
    first_guessed_character: Option<Place>,
}

impl Document {
    /// Reads JSON or TOML if the name says so, and YAML otherwise. `revision_label`, such as a
    /// commit, follows the line and column in errors.
    pub fn parse(bytes: &[u8], name: &str, revision_label: &str, limits: &Limits) -> Result<Self> {
        let file = source_file(name, revision_label, syntax_of(name));
        Self::decode(bytes, file, Tags::Ignored, limits)
    }

    /// Like [`Self::parse`], with a meaning for the YAML tags that MkDocs has, such as `!ENV`.
    pub fn parse_mkdocs(
        bytes: &[u8],
        name: &str,
        revision_label: &str,
        limits: &Limits,
    ) -> Result<Self> {
        let file = source_file(name, revision_label, syntax_of(name));
        Self::decode(bytes, file, Tags::MkDocs, limits)
    }

    /// Takes from `ancestor` each value that this document lacks. The values keep their places.
    pub fn inherit(&mut self, mut ancestor: Self) {
        self.file.ancestors.push(ancestor.name);
        inherit::set_generation(&mut ancestor.root, self.file.ancestors.len());
        inherit::merge(&mut self.root, ancestor.root);
    }

    /// For a file whose name may say nothing, as a URL's does not.
    pub fn parse_by_content(bytes: &[u8], name: &str, limits: &Limits) -> Result<Self> {
        let content = text::decode(bytes).content;
        let start = content.trim_start_matches(|c: char| c.is_whitespace() || c == '\u{feff}');
        if start.starts_with(['{', '[', '/']) {
            Self::parse_json(bytes, name, "", limits)
        } else {
            Self::parse(bytes, name, "", limits)
        }
    }

    pub fn parse_json(
        bytes: &[u8],
        name: &str,
        revision_label: &str,
        limits: &Limits,
    ) -> Result<Self> {
        Self::decode(
            bytes,
            source_file(name, revision_label, Syntax::Json),
            Tags::Ignored,
            limits,
        )
    }

    pub fn parse_toml(bytes: &[u8], name: &str, limits: &Limits) -> Result<Self> {
        Self::decode(
            bytes,
            source_file(name, "", Syntax::Toml),
            Tags::Ignored,
            limits,
        )
    }

    /// Reads YAML that is part of another file. Its lines count from the start of `text`.
    pub fn from_yaml(text: &str, name: &str, limits: &Limits) -> Result<Self> {
        Self::from_text(
            text,
            source_file(name, "", Syntax::Yaml),
            Tags::Ignored,
            limits,
        )
    }

    fn decode(bytes: &[u8], file: SourceFile, tags: Tags, limits: &Limits) -> Result<Self> {
        let decoded = text::decode(bytes);
        let text = text::with_plain_line_ends(&decoded.content);
        let mut document = Self::from_text(&text, file, tags, limits)?;
        if decoded.guessed
            && let Some(offset) = text.find(|c: char| !c.is_ascii())
        {
            let position = Cursor::new(&text).position_of(offset);
            document.first_guessed_character = Some(document.file.place(position));
        }
        Ok(document)
    }

    fn from_text(text: &str, file: SourceFile, tags: Tags, limits: &Limits) -> Result<Self> {
        let parsed = match file.syntax {
            Syntax::Json => json::parse(text, &file, limits),
            Syntax::Yaml => yaml::parse(text, &file, tags, limits),
            Syntax::Toml => toml::parse(text, &file),
        };
        Ok(Self {
            root: parsed.map_err(|error| with_likely_cause(error, text))?,
            name: file.name.clone(),
            file,
            first_guessed_character: None,
        })
    }

    pub fn root(&self) -> Node<'_> {
        Node::root(&self.file, &self.root)
    }

    /// Where the text first depends on a guess at its code page, if it does.
    pub fn first_guessed_character(&self) -> Option<&Place> {
        self.first_guessed_character.as_ref()
    }
}

fn source_file(name: &str, revision_label: &str, syntax: Syntax) -> SourceFile {
    SourceFile {
        name: name.into(),
        revision_label: revision_label.into(),
        syntax,
        ancestors: Vec::new(),
    }
}

fn syntax_of(name: &str) -> Syntax {
    let name = name.to_ascii_lowercase();
    if name.ends_with(".json") {
        Syntax::Json
    } else if name.ends_with(".toml") {
        Syntax::Toml
    } else {
        Syntax::Yaml
    }
}

/// Improves the hint of a syntax error whose cause the parser cannot know.
fn with_likely_cause(error: Error, text: &str) -> Error {
    let is_conflict_marker =
        |line: &str| line.starts_with("<<<<<<<") || line.starts_with(">>>>>>>");
    if text.lines().any(is_conflict_marker) {
        return error.with_hint("finish the merge: the file still has conflict markers");
    }
    let Some((_, line_number)) = error.file_and_line() else {
        return error;
    };
    let line = text.lines().nth(line_number.saturating_sub(1) as usize);
    match line.and_then(|line| line.chars().find(|&c| text::is_zero_width(c))) {
        Some(invisible) => error.with_hint(format!(
            "the line has the invisible character U+{:04X}; type it again",
            u32::from(invisible)
        )),
        None => error,
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use serde_json::json;

    fn parse_yaml(text: &str) -> Result<serde_json::Value> {
        let document = Document::from_yaml(text, "a.yml", &Limits::default())?;
        Ok(document.root().to_json())
    }

    #[test]
    fn a_range_needs_no_quotes_and_a_block_of_text_stays_one() {
        let text = "a: >=v-1.0 # new\nb: >\n  x\n  y\nc: > v1 < v3\nd: 1.10\ne: 2";
        assert_eq!(
            parse_yaml(text).unwrap(),
            json!({"a": ">=v-1.0", "b": "x y\n", "c": "> v1 < v3", "d": "1.10", "e": 2})
        );
    }

    #[test]
    fn aliases_and_merge_keys_work() {
        let value = parse_yaml("a: &x {k: 1}\nb: {<<: *x, l: 2}").unwrap();
        assert_eq!(value["b"], json!({"k": 1, "l": 2}));
    }

    #[test]
    fn what_aliases_spell_out_is_bounded() {
        let mut text = String::from("a0: &a0 x\n");
        for level in 1..30 {
            let aliases = format!("*a{}, ", level - 1).repeat(9);
            text += &format!("a{level}: &a{level} [{aliases}]\n");
        }
        let error = parse_yaml(&text).unwrap_err();
        assert!(error.to_string().contains("config-size"), "{error}");
    }

    #[test]
    fn nesting_is_bounded() {
        let error = parse_yaml(&"- ".repeat(100_000)).unwrap_err();
        assert!(error.to_string().contains("config-depth"), "{error}");
    }

    #[test]
    fn a_no_break_space_is_a_space_in_the_syntax_and_stays_in_a_value() {
        let text = "a:~\n~~-~b:~1~#~note\n~~~~c~:~[x,~\"y~z\"]\nd:~Note:~10~km~\n\
                    e:~|\n~~k:~v\nf:~'g:~h'~\n";
        let expected = json!({
            "a": [{"b": 1, "c": ["x", "y~z"]}],
            "d": "Note:~10~km",
            "e": "k:~v\n",
            "f": "g:~h",
        });
        for space in ["\u{a0}", "\u{202f}", "\u{3000}"] {
            let value = parse_yaml(&text.replace('~', space)).unwrap();
            assert_eq!(value.to_string().replace(space, "~"), expected.to_string());
        }
    }
}
