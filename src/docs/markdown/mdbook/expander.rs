//! Replaces each helper in a chapter with what it stands for.

use super::helper::{Helper, Helpers};
use super::part::Part;
use crate::docs::markdown::survey::Survey;
use crate::docs::markdown::writer::PageWriter;
use crate::docs::parsed_page::SourceLine;
use crate::docs::report::Code;
use crate::error::Result;
use crate::limits::Limit;
use crate::protocol::RepoPath;
use std::cell::OnceCell;

/// A chapter's Markdown with its includes in place.
#[derive(Default)]
pub(super) struct Expanded {
    pub text: String,
    /// Where each line of `text` was written.
    places: Vec<SourceLine>,
}

impl Expanded {
    /// Where the line of `text` with this number was written.
    pub fn place_of(&self, line: u32) -> Option<SourceLine> {
        let index = line.saturating_sub(1) as usize;
        self.places.get(index).or(self.places.last()).copied()
    }
}

/// Some lines of one file.
struct Passage {
    text: String,
    /// One for each line of `text`.
    numbers: Vec<u32>,
}

/// What becomes of the lines of a file that are outside the part that an include names.
#[derive(Clone, Copy, PartialEq)]
enum OtherLines {
    Dropped,
    Hidden,
}

struct Expander<'w, 'a> {
    writer: &'w mut PageWriter<'a>,
    expanded: Expanded,
    /// The includes that are being copied, the outermost first.
    open: Vec<(&'a RepoPath, Part)>,
}

/// `text` begins on `first_line` of the page.
pub(super) fn expand(writer: &mut PageWriter, text: &str, first_line: u32) -> Result<Expanded> {
    let numbers: Vec<u32> = (first_line..).take(text.split('\n').count()).collect();
    let mut expander = Expander {
        open: vec![(writer.page.path, Part::WHOLE)],
        writer,
        expanded: Expanded::default(),
    };
    expander.copy(text, &numbers)?;
    Ok(expander.expanded)
}

impl<'a> Expander<'_, 'a> {
    /// `text` is of the writer's current file, where its lines have these `numbers`.
    fn copy(&mut self, text: &str, numbers: &[u32]) -> Result<()> {
        let survey = OnceCell::new();
        let mut copied = 0;
        let mut numbers = numbers;
        for found in Helpers::of(text) {
            if self.writer.is_refused {
                return Ok(());
            }
            numbers = self.push_lines(&text[copied..found.range.start], numbers);
            copied = found.range.end;
            let written = &text[found.range.clone()];
            match found.helper {
                Helper::Escape => {}
                Helper::Include(argument) => self.include(argument, OtherLines::Dropped)?,
                Helper::RustdocInclude(argument) => self.include(argument, OtherLines::Hidden)?,
                Helper::Playground(arguments) => self.playground(arguments)?,
                Helper::Title(title) => self.set_title(title),
                Helper::Unknown(name) => {
                    // In code, it is more likely a sample of some template language.
                    let is_markdown = self.writer.file.path.extension() == "md";
                    let survey = survey.get_or_init(|| Survey::of(text));
                    if is_markdown && !survey.is_literal(found.range.start) {
                        self.report_unknown(name);
                    }
                    self.push_lines(written, numbers);
                }
            }
            numbers = &numbers[written.matches('\n').count()..];
        }
        self.push_lines(&text[copied..], numbers);
        Ok(())
    }

    /// `text` begins on the first of `numbers`. Returns them from that of its last line on.
    fn push_lines<'n>(&mut self, text: &str, numbers: &'n [u32]) -> &'n [u32] {
        for (line, &number) in text.split_inclusive('\n').zip(numbers) {
            self.writer.file.line = number;
            self.push(line);
        }
        let rest = &numbers[text.matches('\n').count()..];
        if let Some(&number) = rest.first() {
            self.writer.file.line = number;
        }
        rest
    }

    /// `text` has a line end only at its end.
    fn push(&mut self, text: &str) {
        let expanded = &mut self.expanded;
        if expanded.text.is_empty() || expanded.text.ends_with('\n') {
            expanded.places.push(self.writer.position());
        }
        expanded.text.push_str(text);
    }

    fn include(&mut self, argument: &str, other_lines: OtherLines) -> Result<()> {
        let (path, part) = Part::split(argument);
        self.insert(path, part, other_lines)
    }

    fn playground(&mut self, arguments: &str) -> Result<()> {
        let mut words = arguments.split_whitespace();
        let path = words.next().unwrap_or_default();
        let fence = Vec::from_iter(["```rust"].into_iter().chain(words)).join(",");
        self.push(&(fence + "\n"));
        self.insert(path, Part::WHOLE, OtherLines::Dropped)?;
        self.push("\n");
        self.push("```\n");
        Ok(())
    }

    fn insert(&mut self, written: &str, part: Part, other_lines: OtherLines) -> Result<()> {
        let Some(file) = self.writer.open_file(written, Code::BrokenInclude)? else {
            return Ok(());
        };
        let passage = match passage_of(&file.text, &part, other_lines) {
            Ok(passage) => passage,
            Err(fault) => {
                let message = format!("{written:?} {fault}");
                self.writer.report(Code::BrokenInclude, message);
                return Ok(());
            }
        };
        if self.makes_cycle(file.path, &part) || self.is_too_deep() {
            return Ok(());
        }
        self.writer.note_marks_of(&file);

        self.open.push((file.path, part));
        self.writer.enter_file(file.path);
        self.copy(&passage.text, &passage.numbers)?;
        self.writer.leave_file();
        self.open.pop();
        Ok(())
    }

    /// Reports a cycle. One part of a file may take in another.
    fn makes_cycle(&mut self, path: &RepoPath, part: &Part) -> bool {
        let is_same =
            |(open_path, open_part): &(&RepoPath, Part)| *open_path == path && open_part == part;
        let Some(first) = self.open.iter().position(is_same) else {
            return false;
        };
        let paths = self.open[first..].iter().map(|(path, _)| path.as_str());
        let cycle = Vec::from_iter(paths.chain([path.as_str()])).join(" -> ");
        let message = format!("the includes form a cycle: {cycle}; remove one of them");
        self.writer.report(Code::IncludeCycle, message);
        true
    }

    /// Refuses the page if one more include would pass the limit.
    fn is_too_deep(&mut self) -> bool {
        let depth = self.open.len() as u64;
        self.writer
            .refuse_if_past(Limit::IncludeDepth, depth, "the nesting of includes");
        self.writer.is_refused
    }

    fn set_title(&mut self, title: &str) {
        let metadata = &mut self.writer.parsed.metadata;
        metadata.insert("title".into(), title.into());
    }

    fn report_unknown(&mut self, name: &str) {
        let message = format!(
            "\"{{{{#{name}\" is shown as text, since it is no helper of mdBook itself; \
             correct its name, or put a backslash before it"
        );
        self.writer.report(Code::UnknownSyntax, message);
    }
}

/// The lines that take a helper's place, without a line end after the last.
fn passage_of(text: &str, part: &Part, other_lines: OtherLines) -> Result<Passage, String> {
    let mut passage = Passage {
        text: String::new(),
        numbers: Vec::new(),
    };
    for line in part.lines_of(text)? {
        if line.is_in_part || other_lines == OtherLines::Hidden {
            let prefix = if line.is_in_part { "" } else { "# " };
            passage.text.extend([prefix, line.text, "\n"]);
            passage.numbers.push(line.number);
        }
    }
    passage.text.pop();
    Ok(passage)
}
