//! Reads the files that a page shows. Each is opened through the plan, which keeps restricted text
//! out of public pages, and is noted, so that the page is parsed again when one of them changes.

use super::front_matter::{MarkdownFile, decode};
use super::writer::PageWriter;
use crate::config::Dialect;
use crate::docs::draft_marks::is_draft_by_text;
use crate::docs::parsed_page::FileRead;
use crate::docs::paths::{folder_of, is_one_of, join, resolve_path};
use crate::docs::plan::Lookup;
use crate::docs::report::{Code, Diagnostic};
use crate::error::Result;
use crate::limits::Limit;
use crate::protocol::RepoPath;
use crate::sources::Content;
use crate::text;

/// A smaller file counts as this large, so that empty includes cannot multiply without end.
const MIN_FILE_BYTES: u64 = 256;

/// How many includes and excerpts a page may have, with those of its includes.
const MAX_FILES_OPENED: usize = 10_000;

/// A file that a page includes, or takes an excerpt from.
pub(super) struct TextFile<'a> {
    pub path: &'a RepoPath,
    pub text: String,
}

impl<'a> PageWriter<'a> {
    /// `None` if the file takes the page past its limit, which is reported the first time.
    pub fn read_text(&mut self, path: &RepoPath, content: &Content) -> Result<Option<String>> {
        let limits = self.plan.build.limits;
        if self.bytes_read > limits.get(Limit::PageSize) {
            return Ok(None);
        }
        self.bytes_read += content.size()?.max(MIN_FILE_BYTES);
        let what = format_args!("{:?}, with all that it includes,", self.page.path);
        if let Err(error) = limits.check(Limit::PageSize, self.bytes_read, what) {
            self.report_error(Code::PastLimit, error);
            self.is_refused = true;
            return Ok(None);
        }

        let bytes = content.bytes()?;
        let misread = Diagnostic::of_encoding(&bytes, path.as_str());
        self.parsed.diagnostics.extend(misread);
        if text::is_damaged_utf8(&bytes) {
            // Reading it as Windows-1252 would spoil the letters that are intact.
            return Ok(Some(decode(String::from_utf8_lossy(&bytes).as_bytes())));
        }
        Ok(Some(decode(&bytes)))
    }

    /// Reads the file at a path that a writer gave. `None` if the page cannot have it, which is
    /// reported; `broken` is the code for a path that leads nowhere.
    pub fn open_file(&mut self, written: &str, broken: Code) -> Result<Option<TextFile<'a>>> {
        if !self.count_opened_file() {
            return Ok(None);
        }
        let Some(path) = self.source_path(written) else {
            let message = format!(
                "{written:?} is outside the repository; \
                 write a relative path inside it, or one that begins with ~/"
            );
            self.report(broken, message);
            return Ok(None);
        };
        let lookup = self.look_up(path)?;
        self.read_found(lookup, written, broken)
    }

    /// Returns false, and refuses the page, if it has asked for too many files.
    pub fn count_opened_file(&mut self) -> bool {
        self.files_opened += 1;
        if self.files_opened > MAX_FILES_OPENED {
            self.refuse(format!(
                "{:?} has more than {MAX_FILES_OPENED} includes and excerpts, with those inside \
                 them; split the page, or include less",
                self.page.path
            ));
        }
        self.files_opened <= MAX_FILES_OPENED
    }

    /// Reads the file that the path `written` led to, or reports why the page cannot have it.
    pub fn read_found(
        &mut self,
        lookup: Lookup<'a>,
        written: &str,
        broken: Code,
    ) -> Result<Option<TextFile<'a>>> {
        match lookup {
            Lookup::Found(path, content) => {
                let text = self.read_text(path, content)?;
                return Ok(text.map(|text| TextFile { path, text }));
            }
            Lookup::Absent => {
                let message = format!("there is no file {written:?}; correct the path");
                self.report(broken, message);
            }
            Lookup::Unrestored(mount) => {
                let message = format!(
                    "{written:?} is in the dependency {mount:?}, which is not restored; \
                     run `branchline restore`"
                );
                self.report(Code::UnrestoredDependency, message);
            }
            Lookup::Draft => {
                let message = format!(
                    "{written:?} is a draft, and is left out of {:?}; publish it, or remove this",
                    self.page.path
                );
                self.report(Code::DraftLink, message);
            }
            Lookup::Closed => {
                let message = format!(
                    "{written:?} is restricted, hidden or configuration, and is left out of {:?}; \
                     restrict the page too, or move the file",
                    self.page.path
                );
                self.report(Code::RestrictedFile, message);
            }
        }
        Ok(None)
    }

    /// Asks for a path of the source, and notes what came of it.
    pub fn look_up(&mut self, path: String) -> Result<Lookup<'a>> {
        let lookup = self.plan.open(&path, self.page.audience);
        if self.read_paths.insert(path.clone()) {
            let outcome = lookup.outcome()?;
            self.parsed.reads.push(FileRead { path, outcome });
        }
        Ok(lookup)
    }

    /// Reads the file of this name in the page's folder, or else in the nearest one above it.
    pub fn open_nearest(&mut self, name: &str) -> Result<Option<TextFile<'a>>> {
        let mut folder = self.page.path.folder();
        loop {
            if let Lookup::Found(path, content) = self.look_up(join(folder, name))? {
                let text = self.read_text(path, content)?;
                return Ok(text.map(|text| TextFile { path, text }));
            }
            if folder.is_empty() {
                return Ok(None);
            }
            folder = folder_of(folder);
        }
    }

    /// `None` for a path outside the repository.
    fn source_path(&self, written: &str) -> Option<String> {
        if written.starts_with(['/', '\\']) {
            return None;
        }
        resolve_path(self.page.docset, self.file.path.folder(), written)
    }

    /// Like [`open_file`](Self::open_file), and it refuses an include that makes a cycle or is
    /// nested too deeply.
    pub fn open_include(&mut self, written: &str) -> Result<Option<TextFile<'a>>> {
        let Some(included) = self.open_file(written, Code::BrokenInclude)? else {
            return Ok(None);
        };
        self.note_marks_of(&included);
        let open_files = self.outer_files.iter().chain([&self.file]);
        let from_first_visit = open_files.skip_while(|open| open.path != included.path);
        let mut cycle: Vec<&str> = from_first_visit.map(|open| open.path.as_str()).collect();
        if !cycle.is_empty() {
            cycle.push(included.path.as_str());
            let cycle = cycle.join(" -> ");
            let message = format!("the includes form a cycle: {cycle}; remove one of them");
            self.report(Code::IncludeCycle, message);
            return Ok(None);
        }

        let limits = self.plan.build.limits;
        let depth = self.outer_files.len() as u64 + 1;
        if let Err(error) = limits.check(Limit::IncludeDepth, depth, "the nesting of includes") {
            self.report_error(Code::PastLimit, error);
            return Ok(None);
        }
        Ok(Some(included))
    }

    /// Splits a file after any form of front matter that the page's dialect has.
    pub fn split_front_matter<'t>(&self, path: &RepoPath, text: &'t str) -> MarkdownFile<'t> {
        if self.page.docset.dialect == Dialect::MkDocs
            && is_one_of(path.extension(), &["md", "markdown"])
            && let Some(file) = MarkdownFile::with_bare_keys(text)
        {
            return file;
        }
        MarkdownFile::split(text)
    }

    /// Notes if an included file says that it is a draft, or not for everyone.
    pub fn note_marks_of(&mut self, included: &TextFile) {
        let file = self.split_front_matter(included.path, &included.text);
        let front_matter = format!("---\n{}", file.front_matter);
        if is_draft_by_text(&included.text) || is_draft_by_text(&front_matter) {
            let path = included.path.as_str().into();
            self.parsed.included_drafts.push(path);
        }
        let access_mark = file.find_access_mark(included.path.as_str());
        self.parsed.access_marks.extend(access_mark);
    }
}
