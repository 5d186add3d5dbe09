//! Places in users' files, and errors that point at them.

use crate::error::{Error, ErrorKind};

/// How far apart the cursors of a [`PositionTable`] stand.
const TABLE_STEP_BYTES: usize = 256;

/// A line and a column. Both count from 1, and the column counts characters.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Position {
    pub line: u32,
    pub column: u32,
    /// 0 in the file itself, 1 in the file that it inherits from, and so on.
    pub generation: usize,
}

impl Position {
    pub const START: Self = Self {
        line: 1,
        column: 1,
        generation: 0,
    };
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Syntax {
    Json,
    Yaml,
    Toml,
}

/// What an error needs to know of the file that is being read.
pub(super) struct SourceFile {
    pub name: String,
    /// Such as "branch live, commit 3f2a9c41d07b". It follows the line and column.
    pub revision_label: String,
    pub syntax: Syntax,
    /// The names of the files that it inherits values from, the nearest first.
    pub ancestors: Vec<String>,
}

impl SourceFile {
    pub fn place(&self, position: Position) -> Place {
        let ancestor = position.generation.checked_sub(1);
        let ancestor = ancestor.and_then(|index| self.ancestors.get(index));
        Place {
            file: ancestor.unwrap_or(&self.name).clone(),
            line: position.line,
            column: position.column,
            revision_label: self.revision_label.clone(),
        }
    }
}

/// Where a user wrote something.
#[derive(Clone, Debug, Default)]
pub(crate) struct Place {
    pub file: String,
    pub line: u32,
    column: u32,
    revision_label: String,
}

impl Place {
    pub fn new(file: &str, line: u32) -> Self {
        Self {
            file: file.into(),
            line,
            column: 1,
            revision_label: String::new(),
        }
    }

    /// An error in the configuration at this place.
    pub fn error(&self, message: impl Into<String>) -> Error {
        self.blame(Error::new(ErrorKind::Config, message))
    }

    /// Gives an error this place, unless it has one.
    pub fn blame(&self, error: Error) -> Error {
        if error.place().is_some() {
            return error;
        }
        error.at(self.to_string()).on_line(&self.file, self.line)
    }
}

impl std::fmt::Display for Place {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{}:{}:{}", self.file, self.line, self.column)?;
        if !self.revision_label.is_empty() {
            write!(f, " ({})", self.revision_label)?;
        }
        Ok(())
    }
}

/// Turns byte offsets into positions. Rising offsets take one pass over the text in all.
#[derive(Clone)]
pub(super) struct Cursor<'a> {
    text: &'a str,
    offset: usize,
    position: Position,
}

impl<'a> Cursor<'a> {
    pub fn new(text: &'a str) -> Self {
        Self {
            text,
            offset: 0,
            position: Position::START,
        }
    }

    pub fn position_of(&mut self, offset: usize) -> Position {
        self.move_to(offset);
        self.position
    }

    fn move_to(&mut self, offset: usize) {
        let offset = self.text.floor_char_boundary(offset);
        if offset < self.offset {
            *self = Self::new(self.text);
        }
        for character in self.text[self.offset..offset].chars() {
            if character == '\n' {
                self.position.line += 1;
                self.position.column = 1;
            } else {
                self.position.column += 1;
            }
        }
        self.offset = offset;
    }
}

/// Turns byte offsets into positions in any order. Each look-up reads only a short stretch of text.
pub(super) struct PositionTable<'a> {
    /// The first stands at the start, so there is at least one.
    cursors: Vec<Cursor<'a>>,
}

impl<'a> PositionTable<'a> {
    pub fn new(text: &'a str) -> Self {
        let mut cursor = Cursor::new(text);
        let mut cursors = Vec::new();
        for offset in (0..=text.len()).step_by(TABLE_STEP_BYTES) {
            cursor.move_to(offset);
            cursors.push(cursor.clone());
        }
        Self { cursors }
    }

    pub fn position_of(&self, offset: usize) -> Position {
        let nearest = (offset / TABLE_STEP_BYTES).min(self.cursors.len() - 1);
        self.cursors[nearest].clone().position_of(offset)
    }
}
