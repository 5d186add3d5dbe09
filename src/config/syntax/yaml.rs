//! YAML as writers type it.
//!
//! saphyr does the parsing. The loader on top of its events is our own, because we need three
//! things together: a line and column for every key and value, scalars kept as they were written
//! (`1.10` is a version), and bounds on nesting and on what aliases spell out.

use super::place::{Position, SourceFile};
use super::spaces::plain_in_yaml;
use super::tags::{Tags, apply_mkdocs_tag};
use super::value::{Kind, Member, Value};
use crate::error::{Error, Result};
use crate::limits::{Limit, Limits};
use crate::text::is_unusual_space;
use saphyr_parser::{Event, Marker, Parser, ScalarStyle, Tag};
use std::borrow::Cow;
use std::collections::{HashMap, HashSet};

/// What a value costs beside its text, when aliases are counted against the config-size limit.
const NODE_BYTES: u64 = 16;
/// The parser's anchor id for a value that has no anchor.
const NO_ANCHOR: usize = 0;
/// The key whose value is merged into the map around it.
const MERGE_KEY: &str = "<<";

/// Parses the first document of `text`.
pub(super) fn parse(text: &str, file: &SourceFile, tags: Tags, limits: &Limits) -> Result<Value> {
    let mut text = Cow::from(text);
    if !text.is_ascii() && text.contains(is_unusual_space) {
        text = plain_in_yaml(&text).into();
    }
    let error = match Loader::new(file, tags, limits).load(&text) {
        Ok(value) => return Ok(value),
        Err(error) => error,
    };
    let quoted = quote_ranges(&text);
    if quoted == text {
        return Err(error);
    }
    Loader::new(file, tags, limits).load(&quoted)
}

/// Puts quotes around version ranges. `monikerRange: >=v1` is not YAML, in which `>` begins a
/// block of text, but it is plain what the writer means.
fn quote_ranges(text: &str) -> String {
    let lines: Vec<String> = text
        .split('\n')
        .map(|line| with_quoted_range(line).unwrap_or_else(|| line.into()))
        .collect();
    lines.join("\n")
}

fn with_quoted_range(line: &str) -> Option<String> {
    let (key, value) = line.split_once(": ")?;
    let range = value.split(" #").next()?.trim();
    let is_range = range.starts_with('>')
        && range.contains(char::is_alphabetic)
        && !range.contains(['"', '\\']);
    is_range.then(|| format!("{key}: \"{range}\""))
}

fn position_of(marker: &Marker) -> Position {
    Position {
        line: marker.line() as u32,
        column: marker.col() as u32 + 1,
        generation: 0,
    }
}

/// A value, with what it would cost to copy it to an alias.
#[derive(Clone, Default)]
struct Measured {
    value: Value,
    bytes: u64,
    depth: u64,
}

impl Measured {
    fn new(kind: Kind, position: Position) -> Self {
        Self {
            value: Value { position, kind },
            bytes: NODE_BYTES,
            depth: 0,
        }
    }

    fn scalar(text: &str, style: ScalarStyle, position: Position) -> Self {
        let kind = match (style, text) {
            (ScalarStyle::Plain, "" | "~" | "null" | "Null" | "NULL") => Kind::Null,
            (ScalarStyle::Plain, _) => Kind::Plain(text.into()),
            _ => Kind::Text(text.into()),
        };
        let mut scalar = Self::new(kind, position);
        scalar.bytes += text.len() as u64;
        scalar
    }
}

/// A list or a map that has begun and not yet ended.
struct OpenCollection {
    content: Measured,
    anchor: usize,
    tag: Option<Tag>,
    /// In a map, the key that waits for its value.
    pending_key: Option<Value>,
}

/// Builds a tree from the parser's events, without recursion.
struct Loader<'a> {
    file: &'a SourceFile,
    tags: Tags,
    limits: &'a Limits,
    /// The outermost first.
    open: Vec<OpenCollection>,
    anchors: HashMap<usize, Measured>,
    copied_bytes: u64,
    root: Option<Value>,
}

impl<'a> Loader<'a> {
    fn new(file: &'a SourceFile, tags: Tags, limits: &'a Limits) -> Self {
        Self {
            file,
            tags,
            limits,
            open: Vec::new(),
            anchors: HashMap::new(),
            copied_bytes: 0,
            root: None,
        }
    }

    fn load(mut self, text: &str) -> Result<Value> {
        for event in Parser::new_from_str(text) {
            let (event, span) =
                event.map_err(|cause| self.invalid(position_of(cause.marker()), cause.info()))?;
            self.handle(event, position_of(&span.start))?;
            if let Some(root) = self.root {
                return Ok(root);
            }
        }
        Ok(Value {
            position: Position::START,
            kind: Kind::Null,
        })
    }

    fn handle(&mut self, event: Event, position: Position) -> Result<()> {
        match event {
            Event::SequenceStart(anchor, tag) => {
                self.begin(Kind::List(Vec::new()), anchor, tag.as_deref(), position)
            }
            Event::MappingStart(anchor, tag) => {
                self.begin(Kind::Map(Vec::new()), anchor, tag.as_deref(), position)
            }
            Event::SequenceEnd | Event::MappingEnd => match self.open.pop() {
                Some(mut collection) => {
                    resolve_merge_keys(&mut collection.content.value);
                    self.apply_tag(collection.tag.as_ref(), &mut collection.content.value);
                    self.finish(collection.content, collection.anchor, position)
                }
                None => Ok(()),
            },
            Event::Scalar(text, style, anchor, tag) => {
                let mut scalar = Measured::scalar(&text, style, position);
                self.apply_tag(tag.as_deref(), &mut scalar.value);
                self.finish(scalar, anchor, position)
            }
            Event::Alias(anchor) => {
                let copy = self.copy_of(anchor, position)?;
                self.finish(copy, NO_ANCHOR, position)
            }
            _ => Ok(()),
        }
    }

    fn apply_tag(&self, tag: Option<&Tag>, value: &mut Value) {
        if matches!(self.tags, Tags::MkDocs)
            && let Some(tag) = tag
        {
            apply_mkdocs_tag(tag, value);
        }
    }

    fn begin(
        &mut self,
        kind: Kind,
        anchor: usize,
        tag: Option<&Tag>,
        position: Position,
    ) -> Result<()> {
        self.open.push(OpenCollection {
            content: Measured::new(kind, position),
            anchor,
            tag: tag.cloned(),
            pending_key: None,
        });
        self.check_depth(0, position)
    }

    /// Puts a complete value into the collection around it, or makes it the root.
    fn finish(&mut self, finished: Measured, anchor: usize, position: Position) -> Result<()> {
        if anchor != NO_ANCHOR {
            self.count_copy(finished.bytes, position)?;
            self.anchors.insert(anchor, finished.clone());
        }
        let Some(outer) = self.open.last_mut() else {
            self.root = Some(finished.value);
            return Ok(());
        };
        outer.content.bytes += finished.bytes;
        outer.content.depth = outer.content.depth.max(finished.depth + 1);

        match (&mut outer.content.value.kind, outer.pending_key.take()) {
            (Kind::List(items), _) => items.push(finished.value),
            (Kind::Map(members), Some(key)) => {
                let (Kind::Plain(name) | Kind::Text(name)) = key.kind else {
                    return Err(self.invalid(key.position, "a key is not text"));
                };
                members.push(Member {
                    key: name,
                    key_position: key.position,
                    value: finished.value,
                });
            }
            _ => outer.pending_key = Some(finished.value),
        }
        Ok(())
    }

    /// An alias inside the value that it names gives null.
    fn copy_of(&mut self, anchor: usize, position: Position) -> Result<Measured> {
        let Some(original) = self.anchors.get(&anchor) else {
            return Ok(Measured::new(Kind::Null, position));
        };
        self.check_depth(original.depth, position)?;
        self.count_copy(original.bytes, position)?;
        Ok(self.anchors[&anchor].clone())
    }

    fn count_copy(&mut self, bytes: u64, position: Position) -> Result<()> {
        self.copied_bytes += bytes;
        let what = format_args!("what the aliases of {} spell out", self.file.name);
        self.limits
            .check(Limit::ConfigSize, self.copied_bytes, what)
            .map_err(|error| self.file.place(position).blame(error))
    }

    /// Checks the nesting, with a value of `inner_depth` levels at the current place.
    fn check_depth(&self, inner_depth: u64, position: Position) -> Result<()> {
        let depth = self.open.len() as u64 + inner_depth;
        let what = format_args!("the nesting of {}", self.file.name);
        self.limits
            .check(Limit::ConfigDepth, depth, what)
            .map_err(|error| self.file.place(position).blame(error))
    }

    fn invalid(&self, position: Position, reason: &str) -> Error {
        let message = format!("the YAML in {} cannot be read: {reason}", self.file.name);
        let hint = "indent with spaces, and put quotes around a value that has a colon or begins \
                    with * or @";
        self.file.place(position).error(message).with_hint(hint)
    }
}

/// Replaces each merge key of a finished map with the members that it brings. The map's own keys
/// outrank those, wherever they stand, and an earlier merge outranks a later one.
fn resolve_merge_keys(collection: &mut Value) {
    let Kind::Map(members) = &mut collection.kind else {
        return;
    };
    if !members.iter().any(|member| member.key == MERGE_KEY) {
        return;
    }
    let mut present: HashSet<String> = members.iter().map(|own| own.key.clone()).collect();
    for member in std::mem::take(members) {
        if member.key != MERGE_KEY || !can_be_merged(&member.value) {
            members.push(member);
            continue;
        }
        for mut merged in maps_in(member.value) {
            merged.retain(|new| !present.contains(&new.key));
            present.extend(merged.iter().map(|new| new.key.clone()));
            members.extend(merged);
        }
    }
}

/// A merge key takes a map, or a list of maps.
fn can_be_merged(value: &Value) -> bool {
    let is_map = |value: &Value| matches!(value.kind, Kind::Map(_));
    match &value.kind {
        Kind::List(items) => items.iter().all(is_map),
        _ => is_map(value),
    }
}

fn maps_in(value: Value) -> Vec<Vec<Member>> {
    match value.kind {
        Kind::Map(members) => vec![members],
        Kind::List(items) => items.into_iter().flat_map(maps_in).collect(),
        _ => Vec::new(),
    }
}
