//! What all kinds of diagram share: front matter, comments, the header, titles and links.

use super::fault::Fault;
use super::labels::{plain_text, split_at_entity};
use super::pattern::Pattern;
use std::sync::LazyLock;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Kind {
    Flowchart,
    Sequence,
    State,
    Class,
    EntityRelationship,
    Pie,
    Gantt,
    Journey,
    Timeline,
    Mindmap,
    GitGraph,
    Quadrant,
}

/// The word that begins a diagram, and what a screen reader calls one that has no title.
const KINDS: [(&str, Kind, &str); 13] = [
    ("flowchart", Kind::Flowchart, "Flowchart"),
    ("graph", Kind::Flowchart, "Flowchart"),
    ("sequenceDiagram", Kind::Sequence, "Sequence diagram"),
    ("stateDiagram", Kind::State, "State diagram"),
    ("classDiagram", Kind::Class, "Class diagram"),
    ("erDiagram", Kind::EntityRelationship, "Entity diagram"),
    ("pie", Kind::Pie, "Pie chart"),
    ("gantt", Kind::Gantt, "Gantt chart"),
    ("journey", Kind::Journey, "User journey"),
    ("timeline", Kind::Timeline, "Timeline"),
    ("mindmap", Kind::Mindmap, "Mind map"),
    ("gitGraph", Kind::GitGraph, "Git history"),
    ("quadrantChart", Kind::Quadrant, "Quadrant chart"),
];

static HEADER: LazyLock<Pattern> =
    LazyLock::new(|| Pattern::new("(?<word>[[:alnum:]]+)(-v2|-beta|-elk)?"));
static TITLE: LazyLock<Pattern> =
    LazyLock::new(|| Pattern::whole("(?<before>showData GAP )?title( : | GAP )(?<text>.*)"));
static SPOKEN_TEXT: LazyLock<Pattern> =
    LazyLock::new(|| Pattern::whole(r"acc(Title|Descr) (:(?<text>.*)|\{(?<block>[^}]*)\})"));
static CLICK: LazyLock<Pattern> = LazyLock::new(|| {
    Pattern::new(r#"click GAP (?<node>NAME) GAP ((href GAP )?"(?<target>[^"]*)"|[[:alpha:]])"#)
});

/// One line, or several that belong together, with its indentation.
pub(super) struct Statement {
    pub line: usize,
    pub text: String,
}

/// A `click` statement. One that calls a script is left out.
pub(in crate::docs::markdown) struct NodeLink {
    pub line: usize,
    /// The node's name, and its label once that is known.
    pub text: String,
    pub target: String,
}

pub(super) struct Source {
    pub kind: Kind,
    /// The word that begins a diagram of this kind.
    pub keyword: &'static str,
    pub kind_name: &'static str,
    pub title: String,
    /// `accTitle` and `accDescr`, which are for screen readers.
    pub spoken_texts: Vec<String>,
    pub links: Vec<NodeLink>,
    /// What follows the keyword on its line is the first.
    pub statements: Vec<Statement>,
}

impl Source {
    pub fn read(code: &str) -> Result<Self, Fault> {
        let mut lines = (1..).zip(code.lines()).peekable();
        while lines.next_if(|(_, text)| text.trim().is_empty()).is_some() {}
        let mut title = String::new();
        if lines.next_if(|(_, text)| text.trim() == "---").is_some() {
            for (_, text) in lines.by_ref().take_while(|(_, text)| text.trim() != "---") {
                if let Some(value) = text.strip_prefix("title:") {
                    title = plain_text(value.trim().trim_matches('\''));
                }
            }
        }

        let mut statements = statements_in(lines)?.into_iter();
        let Some(header) = statements.next() else {
            return Err(Fault::on_line(0, "it is empty; begin it with its kind"));
        };
        let mut source = Self::from_header(&header)?;
        if !title.is_empty() {
            source.title = title;
        }
        for statement in statements {
            source.take(statement);
        }
        Ok(source)
    }

    fn from_header(header: &Statement) -> Result<Self, Fault> {
        let text = header.text.trim();
        let found = HEADER.find(text);
        let (word, rest) = found.map_or((text, ""), |found| (found.group("word"), found.rest()));
        let known = KINDS.iter().find(|row| row.0.eq_ignore_ascii_case(word));
        let Some(&(keyword, kind, kind_name)) = known else {
            let keywords = KINDS.map(|(keyword, ..)| keyword).join(", ");
            let message = format!("{word:?} is no kind that can be drawn; use one of {keywords}");
            return Err(Fault::on_line(header.line, message));
        };
        let mut source = Self {
            kind,
            keyword,
            kind_name,
            title: String::new(),
            spoken_texts: Vec::new(),
            links: Vec::new(),
            statements: Vec::new(),
        };
        let text = match kind {
            Kind::Flowchart if !rest.trim().is_empty() => format!("direction {}", rest.trim()),
            _ => rest.trim().into(),
        };
        let line = header.line;
        source.take(Statement { line, text });
        Ok(source)
    }

    fn take(&mut self, mut statement: Statement) {
        let text = statement.text.trim();
        let is_graph = matches!(self.kind, Kind::Flowchart | Kind::State | Kind::Class);
        // In these, "title" may be the name of a node or of a member.
        let has_titles =
            !is_graph && !matches!(self.kind, Kind::EntityRelationship | Kind::Mindmap);
        if let Some(found) = SPOKEN_TEXT.find(text) {
            let spoken = [found.group("text"), found.group("block")].concat();
            let words: Vec<&str> = spoken.split_whitespace().collect();
            self.spoken_texts.push(words.join(" "));
        } else if has_titles && let Some(found) = TITLE.find(text) {
            self.title = plain_text(found.group("text"));
            statement.text = found.group("before").trim().into();
            self.take(statement);
        } else if is_graph && let Some(found) = CLICK.find(text) {
            if !found.group("target").is_empty() {
                self.links.push(NodeLink {
                    line: statement.line,
                    text: found.group("node").into(),
                    target: found.group("target").into(),
                });
            }
        } else if !text.is_empty() {
            self.statements.push(statement);
        }
    }
}

/// Leaves out comments and settings, and joins the lines of what spans several.
fn statements_in<'a>(
    mut lines: impl Iterator<Item = (usize, &'a str)>,
) -> Result<Vec<Statement>, Fault> {
    let mut statements = Vec::new();
    while let Some((line, first)) = lines.next() {
        let mut text = first.to_owned();
        if let Some(end) = awaited_end(first.trim()) {
            while !text.trim_end().ends_with(end) {
                let Some((_, next)) = lines.next() else {
                    let message = format!("what begins here never ends; end it with {end}");
                    return Err(Fault::on_line(line, message));
                };
                text.extend(["\n", next.trim()]);
            }
        }
        let text = without_ending(&text);
        if !text.is_empty() {
            let text = text.into();
            statements.push(Statement { line, text });
        }
    }
    Ok(statements)
}

/// What ends a statement that may go on after this, its first line.
fn awaited_end(line: &str) -> Option<&'static str> {
    let is_note = line.starts_with("note left of ") || line.starts_with("note right of ");
    if line.starts_with("%%{") && !line.contains("}%%") {
        Some("%%")
    } else if line.starts_with("accDescr") && line.contains('{') && !line.contains("accDescr:") {
        Some("}")
    } else if is_note && !line.contains(':') {
        Some("end note")
    } else {
        None
    }
}

/// Takes off a comment, and a last semicolon unless that ends an entity.
fn without_ending(text: &str) -> &str {
    let mut is_quoted = false;
    let mut end = text.len();
    for (at, character) in text.char_indices() {
        if character == '"' {
            is_quoted = !is_quoted;
        } else if !is_quoted && text[at..].starts_with("%%") {
            end = at;
            break;
        }
    }
    let text = text[..end].trim_end();
    // In `fill:#333;` the number is a colour.
    if split_at_entity(text).is_some_and(|(before, _)| !before.ends_with(':')) {
        return text;
    }
    text.trim_end_matches(';').trim_end()
}
