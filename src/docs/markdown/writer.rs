//! The state of a page while it is parsed, and the steps that every kind of syntax shares.

use super::body::{Body, MAX_DEPTH, Opener};
use super::code::Highlighter;
use super::diagram::DiagramDrawer;
use super::directive::Container;
use super::math::Macros;
use super::pivots::Pivots;
use crate::config::Node;
use crate::docs::access_marks::AccessMark;
use crate::docs::parsed_page::{
    Anchor, Heading, IdClaim, Link, LinkKind, ParsedPage, SourceLine, Zone,
};
use crate::docs::placeholder::Placeholder;
use crate::docs::plan::{Plan, PlannedFile};
use crate::docs::report::{Code, Diagnostic};
use crate::docs::version_keys::line_of_versions;
use crate::error::Error;
use crate::limits::Limit;
use crate::protocol::RepoPath;
use std::borrow::Cow;
use std::collections::HashSet;
use std::fmt::Display;

/// A page's HTML may be this many times the size of all that it has read, and `SPARE_HTML_BYTES`
/// more. Only what multiplies gets there, such as a footnote with many definitions and references.
const MAX_GROWTH: u64 = 64;
const SPARE_HTML_BYTES: u64 = 16 << 20;

/// Writes a page's HTML, and notes its links, anchors, zones and faults as it meets them.
pub(super) struct PageWriter<'a> {
    pub plan: &'a Plan<'a>,
    pub page: &'a PlannedFile<'a>,
    pub parsed: ParsedPage,
    pub body: Body,
    pub highlighter: Highlighter,
    pub diagram_drawer: DiagramDrawer,
    /// The file that is being read: the page's own, or one that it includes.
    pub file: OpenFile<'a>,
    /// The files whose includes led to `file`, the page first.
    pub outer_files: Vec<OpenFile<'a>>,
    /// The size of all that the page has read, which the page-size limit bounds.
    pub bytes_read: u64,
    /// The line ends and punctuation of all that the page has parsed.
    pub marks_read: u64,
    /// The raw element, such as a script, whose content is being left out.
    pub skipped_element: Option<SkippedElement>,
    pub macros: Macros,
    pub footnote_ids: HashSet<String>,
    /// `None` until a zone needs them.
    pub pivots: Option<Pivots>,
    /// The paths in [`ParsedPage::reads`].
    pub read_paths: HashSet<String>,
    /// How often the page has asked for a file.
    pub files_opened: usize,
    /// The page has an `<h1>` in raw HTML.
    pub has_raw_title: bool,
    /// The page has passed a limit, so no more of it is read.
    pub is_refused: bool,
    /// The page's first `<h1>` is open. A title alone does not make a page worth reading.
    pub is_in_title: bool,
}

/// A file that is being read. What it opens ends with it, so an include cannot upset the page.
pub(super) struct OpenFile<'a> {
    pub path: &'a RepoPath,
    /// The line that is being read.
    pub line: u32,
    /// The line of a raw `<video>` or `<audio>` whose end tag has not come yet.
    pub player_line: Option<u32>,
    /// Its index in [`ParsedPage::files`].
    index: usize,
    /// The zone that it has started and not yet ended.
    zone: Option<usize>,
    containers: Vec<OpenContainer>,
}

/// A raw element that is left out with its content.
pub(super) struct SkippedElement {
    pub name: &'static str,
    /// How many elements of the same name are open inside it.
    pub nested: usize,
}

/// A row, column or pivot that has not ended yet.
struct OpenContainer {
    kind: Container,
    line: u32,
}

impl<'a> OpenFile<'a> {
    fn new(path: &'a RepoPath, index: usize) -> Self {
        Self {
            path,
            line: 1,
            player_line: None,
            index,
            zone: None,
            containers: Vec::new(),
        }
    }
}

impl<'a> PageWriter<'a> {
    pub fn new(plan: &'a Plan<'a>, page: &'a PlannedFile<'a>) -> Self {
        let mut parsed = ParsedPage::default();
        parsed.files.push(page.path.as_str().into());
        let mut body = Body::default();
        // Like each included file, the page itself is an element without tags.
        body.open(Opener::Markdown, "", "");
        Self {
            plan,
            page,
            parsed,
            body,
            highlighter: Highlighter::default(),
            diagram_drawer: DiagramDrawer::default(),
            file: OpenFile::new(page.path, 0),
            outer_files: Vec::new(),
            bytes_read: 0,
            marks_read: 0,
            skipped_element: None,
            macros: Macros::default(),
            footnote_ids: HashSet::new(),
            pivots: None,
            read_paths: HashSet::new(),
            files_opened: 0,
            has_raw_title: false,
            is_refused: false,
            is_in_title: false,
        }
    }

    pub fn finish(mut self) -> (ParsedPage, String) {
        self.close_all_of_file();
        self.add_missing_title();
        (self.parsed, self.body.finish())
    }

    /// Goes on in an included file, until [`leave_file`](Self::leave_file).
    pub fn enter_file(&mut self, path: &'a RepoPath) {
        let files = &mut self.parsed.files;
        let index = match files.iter().position(|known| known == path.as_str()) {
            Some(index) => index,
            None => {
                files.push(path.as_str().into());
                files.len() - 1
            }
        };
        let outer = std::mem::replace(&mut self.file, OpenFile::new(path, index));
        self.outer_files.push(outer);
        // Closing this element closes whatever the file leaves open.
        self.open_without_tags();
    }

    pub fn leave_file(&mut self) {
        self.close_all_of_file();
        if let Some(outer) = self.outer_files.pop() {
            self.file = outer;
        }
    }

    fn close_all_of_file(&mut self) {
        // The rest of a refused page was not read, and may have closed everything.
        if self.is_refused {
            return;
        }
        self.report_unclosed_player();
        for container in std::mem::take(&mut self.file.containers) {
            let name = container.kind.name();
            self.file.line = container.line;
            let message = format!("this {name} is never closed; end it with :::{name}-end:::");
            self.report(Code::InvalidDirective, message);
        }
        if let Some(zone) = self.file.zone {
            self.file.line = self.parsed.zones[zone].position.line;
            let message = "this zone is never closed; end it with ::: moniker-end";
            self.report(Code::InvalidZone, message);
            self.end_zone();
        }
        self.close();
        self.skipped_element = None;
    }

    /// Browsers show nothing that is inside a player.
    pub fn report_unclosed_player(&mut self) {
        let Some(line) = self.file.player_line.take() else {
            return;
        };
        let message = "this player is never closed, so what follows it is hidden; \
                       add </video> or </audio>";
        let diagnostic = Diagnostic::new(Code::RemovedHtml, self.file.path.as_str(), line, message);
        self.parsed.diagnostics.push(diagnostic);
    }

    pub fn position(&self) -> SourceLine {
        SourceLine {
            file: self.file.index,
            line: self.file.line,
        }
    }

    /// Reports a fault on the line that is being read.
    pub fn report(&mut self, code: Code, message: impl Into<String>) {
        let diagnostic = Diagnostic::new(code, self.file.path.as_str(), self.file.line, message);
        self.parsed.diagnostics.push(diagnostic);
    }

    /// Gives up on a page that passes a limit. Only the first refusal is reported.
    pub fn refuse(&mut self, message: impl Into<String>) {
        if !self.is_refused {
            self.report(Code::PastLimit, message);
        }
        self.is_refused = true;
    }

    /// Like [`refuse`](Self::refuse), if `amount` passes a limit that users can set.
    pub fn refuse_if_past(&mut self, limit: Limit, amount: u64, what: impl Display) {
        if !self.is_refused
            && let Err(error) = self.plan.build.limits.check(limit, amount, what)
        {
            self.report_error(Code::PastLimit, error);
            self.is_refused = true;
        }
    }

    pub fn refuse_nesting(&mut self) {
        self.refuse(format!(
            "quotes, lists and HTML nest more than {MAX_DEPTH} deep here; \
             close the tags that are left open, or flatten the page"
        ));
    }

    /// Whether writing has to stop. It refuses a page that has come to nest too deeply, or to grow
    /// out of all proportion.
    pub fn must_stop(&mut self) -> bool {
        if self.body.is_too_deep() {
            self.refuse_nesting();
        }
        if self.body.bytes_written() > self.bytes_read * MAX_GROWTH + SPARE_HTML_BYTES {
            self.refuse(format!(
                "the page's HTML grows to more than {MAX_GROWTH} times its source here; \
                 remove what is repeated, or split the page"
            ));
        }
        self.is_refused
    }

    /// Reports an error at its own place, or else on the line that is being read.
    pub fn report_error(&mut self, code: Code, mut error: Error) {
        let path = self.file.path.as_str();
        if error.file_and_line().is_none() {
            error = error.on_line(path, self.file.line);
        }
        self.parsed
            .diagnostics
            .push(Diagnostic::of(code, &error, path));
    }

    /// Takes the page's metadata from its front matter, or from the `metadata` of a YAML page.
    pub fn take_metadata(&mut self, node: Node) {
        if node.is_null() {
            return;
        }
        let Ok(members) = node.members_with_repeats() else {
            let error = node.error("the front matter is not a list of keys");
            let error = error.with_hint("write each line as KEY: VALUE");
            self.report_error(Code::InvalidFrontMatter, error);
            return;
        };
        for member in members {
            self.parsed
                .metadata
                .insert(member.key.into(), member.to_json());
        }
        self.parsed.range_line = line_of_versions(node);
        self.parsed.uid_line = node.get("uid").map(|uid| uid.line());
        self.parsed
            .access_marks
            .extend(AccessMark::in_nested_maps(node));
    }

    /// Notes that the current zone has something to read.
    pub fn note_content(&mut self) {
        if self.is_in_title {
            return;
        }
        match self.body.zone {
            Some(zone) => self.parsed.zones[zone].has_content = true,
            None => self.parsed.has_content = true,
        }
    }

    /// Opens an element that the caller ends with [`close`](Self::close).
    pub fn open(&mut self, start_tag: &str, end_tag: impl Into<Cow<'static, str>>) {
        self.body.open(Opener::Markdown, start_tag, end_tag);
    }

    /// Opens an element that writes no HTML, and only gives a later `close` something to match.
    pub fn open_without_tags(&mut self) {
        self.open("", "");
    }

    pub fn close(&mut self) {
        self.body.close(Opener::Markdown);
    }

    pub fn link_placeholder(&mut self, kind: LinkKind, target: &str) {
        Placeholder::Link(self.parsed.links.len()).write(self.body.html());
        self.parsed.links.push(Link {
            kind,
            target: target.trim().into(),
            is_in_raw_html: false,
            zone: self.body.zone,
            position: self.position(),
        });
    }

    /// The placeholder becomes the `id` attribute of the tag that is being written.
    pub fn anchor_placeholder(&mut self, id: String, heading: Option<Heading>) {
        self.claim_anchor(id, heading, IdClaim::Usual);
    }

    pub fn claim_anchor(&mut self, id: String, heading: Option<Heading>, claim: IdClaim) {
        Placeholder::Anchor(self.parsed.anchors.len()).write(self.body.html());
        self.parsed.anchors.push(Anchor {
            id,
            zone: self.body.zone,
            heading,
            claim,
        });
    }

    pub fn open_link(&mut self, target: &str, title: &str) {
        self.open("<a", "</a>");
        self.body.attribute("title", title);
        self.link_placeholder(LinkKind::Link, target);
        self.body.raw(">");
    }

    /// `attributes` are further names and values of the tag.
    pub fn image(&mut self, source: &str, alt: &str, attributes: &[(&str, &str)]) {
        self.note_content();
        self.body.raw("<img alt=\"");
        self.body.text(alt);
        self.body.raw("\" loading=\"lazy\"");
        for (name, value) in attributes {
            self.body.attribute(name, value);
        }
        self.link_placeholder(LinkKind::Image, source);
        self.body.raw(">");
    }

    /// Whether the current file has started a zone and not yet ended it.
    pub fn is_in_own_zone(&self) -> bool {
        self.file.zone.is_some()
    }

    pub fn start_zone(&mut self, range: &str) {
        if let Some(open) = self.file.zone {
            let line = self.parsed.zones[open].position.line;
            let message =
                format!("zones cannot nest; end that of line {line} first, with ::: moniker-end");
            self.report(Code::InvalidZone, message);
            self.end_zone();
        }
        let index = self.parsed.zones.len();
        self.parsed.zones.push(Zone {
            range: range.into(),
            outer: self.body.zone,
            position: self.position(),
            has_content: false,
        });
        self.file.zone = Some(index);
        self.body.zone = Some(index);
    }

    pub fn end_zone(&mut self) {
        let Some(zone) = self.file.zone.take() else {
            let message = "no zone is open here; remove this end, or add its start";
            self.report(Code::InvalidZone, message);
            return;
        };
        self.body.leave_zone(self.parsed.zones[zone].outer);
    }

    /// `attributes` are the names and values for the container's `<div>`.
    pub fn start_container(&mut self, kind: Container, attributes: &[(&str, String)]) {
        // A column or a pivot ends the one before it, if its writer has not.
        if kind != Container::Row && self.body.is_directly_in(Opener::Container(kind)) {
            self.end_container(kind);
        }
        self.file.containers.push(OpenContainer {
            kind,
            line: self.file.line,
        });
        self.body.open(Opener::Container(kind), "<div", "</div>\n");
        for (name, value) in attributes {
            self.body.attribute(name, value);
        }
        self.body.raw(">\n");
    }

    /// Ends the innermost container of this kind, with those inside it.
    pub fn end_container(&mut self, kind: Container) {
        let containers = &mut self.file.containers;
        let innermost = containers.iter().rposition(|open| open.kind == kind);
        if let Some(index) = innermost {
            containers.truncate(index);
        }
        // Its element may have ended earlier, with the list item or the zone that it began in.
        let had_element = self.body.close(Opener::Container(kind));
        if innermost.is_none() && !had_element {
            let message = "this ends nothing; remove it, or add its start";
            self.report(Code::InvalidDirective, message);
        }
    }
}
