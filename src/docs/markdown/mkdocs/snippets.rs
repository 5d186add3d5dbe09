//! Replaces each `--8<--` with the lines that it names. As in MkDocs, this comes before any
//! parsing, so it works in code too, and a snippet may hold the definitions of its page's links.

use super::line::Line;
use super::snippet_syntax::{SCISSORS, SnippetLine, Target, shared_indentation};
use crate::config::{Extension, SnippetBase, SnippetSettings};
use crate::docs::markdown::files::TextFile;
use crate::docs::markdown::marks::marks_in;
use crate::docs::markdown::writer::PageWriter;
use crate::docs::parsed_page::SourceLine;
use crate::docs::plan::Lookup;
use crate::docs::report::Code;
use crate::error::Result;
use crate::limits::Limit;
use crate::protocol::RepoPath;
use std::collections::HashSet;

/// A page's Markdown with its snippets in place.
#[derive(Default)]
pub(super) struct Expanded {
    text: String,
    /// One for each line of `text`.
    numbers: Vec<u32>,
    /// Later stages know a line by one number. From this one on, they stand for snippets' lines.
    first_snippet_number: u32,
    snippet_lines: Vec<SourceLine>,
    /// The numbers of the lines whose scissors a semicolon has made text.
    escaped_lines: HashSet<u32>,
}

impl Expanded {
    pub fn lines(&self) -> Vec<Line<'_>> {
        let numbered = self.text.split('\n').zip(self.numbers.iter().copied());
        numbered
            .map(|(text, number)| Line { text, number })
            .collect()
    }

    pub fn is_escaped(&self, number: u32) -> bool {
        self.escaped_lines.contains(&number)
    }

    /// The true place of a line, if its number stands for a line of a snippet.
    pub fn place_in_snippet(&self, number: u32) -> Option<SourceLine> {
        let index = number.checked_sub(self.first_snippet_number)?;
        self.snippet_lines.get(index as usize).copied()
    }
}

/// A snippet whose lines are being copied.
struct OpenSnippet<'a> {
    path: &'a RepoPath,
    part: String,
}

struct Expander<'w, 'a> {
    writer: &'w mut PageWriter<'a>,
    settings: &'a SnippetSettings,
    expanded: Expanded,
    /// The outermost first.
    open: Vec<OpenSnippet<'a>>,
}

/// `text` begins on `first_line` of the page.
pub(super) fn expand(writer: &mut PageWriter, text: &str, first_line: u32) -> Result<Expanded> {
    let numbered = text.split('\n').zip(first_line..);
    let lines: Vec<Line> = numbered
        .map(|(text, number)| Line { text, number })
        .collect();
    let extensions = &writer.page.docset.markdown_extensions;
    let mut expander = Expander {
        writer,
        settings: &extensions.snippets,
        expanded: Expanded {
            first_snippet_number: first_line + lines.len() as u32,
            ..Expanded::default()
        },
        open: Vec::new(),
    };
    if extensions.has(Extension::Snippets) {
        expander.copy(&lines, "")?;
        expander.append()?;
    } else {
        for line in lines {
            expander.push("", line);
        }
    }
    Ok(expander.expanded)
}

impl<'a> Expander<'_, 'a> {
    /// `lines` are of the writer's current file. Each gets `margin` before it.
    fn copy(&mut self, lines: &[Line], margin: &str) -> Result<()> {
        let mut open_list = None;
        for &line in lines {
            if self.writer.is_refused {
                return Ok(());
            }
            self.writer.file.line = line.number;
            match SnippetLine::read(line.text) {
                Some(SnippetLine::ListEdge) if open_list.is_some() => open_list = None,
                Some(SnippetLine::ListEdge) => open_list = Some(line.number),
                Some(SnippetLine::Single(target)) => self.insert(target, margin, line)?,
                Some(SnippetLine::SectionEdge { .. }) => {}
                Some(SnippetLine::Escaped(at)) => {
                    let text = [&line.text[..at], &line.text[at + 1..]].concat();
                    self.push(margin, line.with_text(&text));
                    let number = self.expanded.numbers.last().copied();
                    self.expanded.escaped_lines.extend(number);
                }
                None if open_list.is_none() || line.is_blank() => self.push(margin, line),
                None => self.insert(line.text.trim(), margin, line)?,
            }
        }
        if let Some(line) = open_list {
            self.writer.file.line = line;
            let message =
                format!("this list of snippets is never closed; end it with -{SCISSORS}-");
            self.writer.report(Code::InvalidDirective, message);
        }
        Ok(())
    }

    fn push(&mut self, margin: &str, line: Line) {
        let expanded = &mut self.expanded;
        let mut number = line.number;
        if !self.open.is_empty() {
            number = expanded.first_snippet_number + expanded.snippet_lines.len() as u32;
            expanded.snippet_lines.push(self.writer.position());
            self.writer.count_added_bytes(margin.len());
            self.writer.count_marks(marks_in(line.text) + 1);
        }
        expanded.text.extend([margin, line.text, "\n"]);
        expanded.numbers.push(number);
    }

    /// Adds the snippets of `auto_append`. What is wrong with one is reported in the config.
    fn append(&mut self) -> Result<()> {
        let end_of_page = Line {
            text: "",
            number: self.expanded.first_snippet_number - 1,
        };
        let page = self.writer.page.path.as_str();
        for snippet in &self.settings.appended {
            self.push("", end_of_page);
            self.writer.file.line = end_of_page.number;
            let reported = self.writer.parsed.diagnostics.len();
            self.insert(&snippet.target, "", end_of_page)?;
            for diagnostic in &mut self.writer.parsed.diagnostics[reported..] {
                if diagnostic.file == page {
                    diagnostic.file.clone_from(&snippet.file);
                    diagnostic.line = snippet.line;
                }
            }
        }
        Ok(())
    }

    /// Copies what `written` names in place of `line`, with that line's indentation.
    fn insert(&mut self, written: &str, outer_margin: &str, line: Line) -> Result<()> {
        // This is how a writer switches a snippet off.
        if written.starts_with(';') {
            return Ok(());
        }
        let target = Target::read(written);
        let Some(file) = self.open_file(target.path)? else {
            return Ok(());
        };
        if !self.may_nest(file.path, target.part) {
            return Ok(());
        }
        self.writer.note_marks_of(&file);
        let lines = self.wanted_lines(&file.text, &target);
        let indentation = &line.text[..line.text.len() - line.content().len()];

        self.open.push(OpenSnippet {
            path: file.path,
            part: target.part.into(),
        });
        self.writer.enter_file(file.path);
        self.copy(&lines, &[outer_margin, indentation].concat())?;
        self.writer.leave_file();
        self.open.pop();
        Ok(())
    }

    /// Searches the folders of `base_path`. `None` if the page cannot have the file, which is
    /// reported.
    fn open_file(&mut self, written: &str) -> Result<Option<TextFile<'a>>> {
        if !self.writer.count_opened_file() {
            return Ok(None);
        }
        if written.contains("://") {
            let message = format!(
                "{written:?} is left out, since a build fetches nothing; \
                 name it under \"downloads\", or copy it into the repository"
            );
            self.writer.report(Code::BrokenInclude, message);
            return Ok(None);
        }
        let mut lookup = Lookup::Absent;
        let mut is_inside = self.settings.bases.is_empty();
        for base in &self.settings.bases {
            let folder = match base {
                SnippetBase::Folder(folder) => folder,
                SnippetBase::PageFolder => self.writer.page.path.folder(),
            };
            let Some(path) = RepoPath::join_folder(folder, written) else {
                continue;
            };
            is_inside = true;
            lookup = self.writer.look_up(path)?;
            if !matches!(lookup, Lookup::Absent) {
                break;
            }
        }
        if !is_inside || written.starts_with(['/', '\\']) {
            let message =
                format!("{written:?} is outside the repository; write a relative path inside it");
            self.writer.report(Code::BrokenInclude, message);
            return Ok(None);
        }
        self.writer.read_found(lookup, written, Code::BrokenInclude)
    }

    /// Reports a cycle, and nesting past the limit. One part of a file may take in another.
    fn may_nest(&mut self, path: &RepoPath, part: &str) -> bool {
        let is_same = |open: &OpenSnippet| open.path == path && open.part == part;
        if let Some(first) = self.open.iter().position(is_same) {
            let paths = self.open[first..].iter().map(|open| open.path.as_str());
            let cycle = Vec::from_iter(paths.chain([path.as_str()])).join(" -> ");
            let message = format!("the snippets form a cycle: {cycle}; remove one of them");
            self.writer.report(Code::IncludeCycle, message);
            return false;
        }
        let depth = self.open.len() as u64 + 1;
        self.writer
            .refuse_if_past(Limit::IncludeDepth, depth, "the nesting of snippets");
        !self.writer.is_refused
    }

    fn wanted_lines<'t>(&mut self, text: &'t str, target: &Target) -> Vec<Line<'t>> {
        let all: Vec<&str> = text.lines().collect();
        let ranges = target.select(&all).unwrap_or_else(|fault| {
            self.writer.report(Code::BrokenInclude, fault);
            Vec::new()
        });
        let may_repeat = ranges.len() > 1;
        let mut lines = Vec::new();
        for index in ranges.into_iter().flatten() {
            let text = all[index];
            if may_repeat {
                self.writer.count_added_bytes(text.len() + 1);
                // An empty line is one byte of the page, but takes far more in this list.
                self.writer.count_marks(1);
            }
            if self.writer.is_refused {
                break;
            }
            let number = index as u32 + 1;
            lines.push(Line { text, number });
        }
        if self.settings.dedents_parts && !target.part.is_empty() {
            let indentation = shared_indentation(&lines);
            for line in &mut lines {
                line.dedent(indentation);
            }
        }
        lines
    }
}

impl PageWriter<'_> {
    /// Counts text that the page repeats against the limit on its size.
    fn count_added_bytes(&mut self, bytes: usize) {
        self.bytes_read += bytes as u64;
        let path = self.page.path;
        let what = format_args!("{path:?}, with all that it repeats,");
        self.refuse_if_past(Limit::PageSize, self.bytes_read, what);
    }
}
