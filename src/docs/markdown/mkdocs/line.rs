//! A line of a page, from which each block around it takes its own margin.

/// Python-Markdown indents by this many columns, and has a tab stop at each multiple of it.
pub(super) const INDENT: usize = 4;

#[derive(Clone, Copy)]
pub(super) struct Line<'a> {
    pub text: &'a str,
    /// Its number in the page. The lines of snippets are numbered on from the page's last.
    pub number: u32,
}

impl<'a> Line<'a> {
    /// Another text at the same place.
    pub fn with_text(self, text: &'a str) -> Self {
        Self { text, ..self }
    }

    /// The text after the indentation.
    pub fn content(self) -> &'a str {
        self.text.trim_start_matches([' ', '\t'])
    }

    pub fn is_blank(self) -> bool {
        self.content().is_empty()
    }

    /// In columns.
    pub fn indentation(self) -> usize {
        let margin = &self.text[..self.text.len() - self.content().len()];
        margin.bytes().fold(0, column_after)
    }

    /// Takes off up to `columns` of indentation.
    pub fn dedent(&mut self, columns: usize) {
        let mut column = 0;
        while column < columns
            && let Some(byte @ (b' ' | b'\t')) = self.text.bytes().next()
        {
            column = column_after(column, byte);
            self.text = &self.text[1..];
        }
    }
}

fn column_after(column: usize, space_or_tab: u8) -> usize {
    if space_or_tab == b'\t' {
        column + INDENT - column % INDENT
    } else {
        column + 1
    }
}

/// How many times `text` begins with `mark`, which is ASCII.
pub(super) fn run_length(text: &str, mark: char) -> usize {
    text.len() - text.trim_start_matches(mark).len()
}

/// Whether Python's `\w` matches it.
pub(super) fn is_word_character(character: char) -> bool {
    character.is_alphanumeric() || character == '_'
}

/// Splits `text` after the letters, digits, underscores and hyphens that it begins with.
pub(super) fn split_name(text: &str) -> (&str, &str) {
    let rest = text.trim_start_matches(|c| is_word_character(c) || c == '-');
    text.split_at(text.len() - rest.len())
}
