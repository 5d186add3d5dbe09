//! Reads a sequence diagram. The library knows one sort of arrow, so the others are set afterwards.

use super::fault::Fault;
use super::labels::{Labels, mask_name};
use super::pattern::{Found, Pattern};
use super::source::Statement;
use mermaid_rs_renderer::{Edge, EdgeDecoration, EdgeStyle, Graph, parse_mermaid};
use std::sync::LazyLock;

/// Marks a *spacer*: a message that is laid out and then removed. The library places notes and the
/// lines of frames only by the messages around them. With none between them, they overlap or swap.
pub(super) const SPACER_STYLE: EdgeStyle = EdgeStyle::Thick;

struct Patterns {
    participant: Pattern,
    message: Pattern,
    note: Pattern,
    activation: Pattern,
    numbering: Pattern,
    frame: Pattern,
}

static PATTERNS: LazyLock<Patterns> = LazyLock::new(|| Patterns {
    participant: Pattern::whole(
        "(?i-u:participant|actor) GAP (?<name>[^@]+?)( GAP as GAP (?<text>.+))?",
    ),
    message: Pattern::whole(
        r"(?<from>[^:<>]*[^-:<>]) (?<tail><<)?(?<shaft>--?)(?<head>>>|>|x|\)) (?<activation>[-+])? (?<to>[^:<>]+?) (:(?<text>.*))?",
    ),
    note: Pattern::whole(
        "(?i-u:note) GAP (?<place>(?i-u:left of|right of|over)) GAP (?<names>[^:]+):(?<text>.+)",
    ),
    activation: Pattern::whole("(?<word>activate|deactivate) GAP (?<name>.+)"),
    numbering: Pattern::whole(r"autonumber( GAP [0-9]{1,6}( GAP 1)?)?"),
    frame: Pattern::whole(
        "(?<word>(?i-u:loop|alt|opt|par|critical|break|rect|box|else|and|option|end))( GAP (?<text>.*))?",
    ),
});

pub(super) fn read(statements: &[Statement], labels: &mut Labels) -> Result<Graph, Fault> {
    let mut reader = Reader {
        output: "sequenceDiagram\n".into(),
        labels,
        arrows: Vec::new(),
        open_frames: Vec::new(),
        last_row: None,
        frame_lines: Vec::new(),
    };
    for statement in statements {
        reader.read(statement.line, statement.text.trim())?;
    }
    if let Some((line, word)) = reader.open_frames.pop() {
        let message = format!("this {word} has no end; add one");
        return Err(Fault::on_line(line, message));
    }

    reader.advance_to(None);

    let parsed = parse_mermaid(&reader.output).map_err(Fault::library)?;
    let mut graph = parsed.graph;
    for (edge, arrow) in graph.edges.iter_mut().zip(&reader.arrows) {
        match arrow {
            Arrow::Written(message) => set_ends(edge, message),
            Arrow::Spacer => edge.style = SPACER_STYLE,
        }
    }
    // The library ties an activation to the next message, and Mermaid to the one before.
    for activation in &mut graph.sequence_activations {
        activation.index = activation.index.saturating_sub(1);
    }
    Ok(graph)
}

fn set_ends(edge: &mut Edge, message: &Found) {
    let head = message.group("head");
    edge.arrow_start = !message.group("tail").is_empty();
    edge.arrow_end = matches!(head, ">>" | ")");
    if head == "x" {
        edge.end_decoration = Some(EdgeDecoration::Cross);
    }
}

enum Arrow<'a> {
    Written(Found<'a>),
    Spacer,
}

/// A message or a note.
struct Row {
    /// The masked names of the participants at its ends.
    from: String,
    to: String,
    is_note: bool,
}

impl Row {
    /// A message to oneself is a loop, for whose lower half the library leaves no room.
    fn is_loop(&self) -> bool {
        !self.is_note && self.from == self.to
    }
}

struct Reader<'a> {
    output: String,
    labels: &'a mut Labels,
    arrows: Vec<Arrow<'a>>,
    last_row: Option<Row>,
    /// The tops, dividers and bottoms of frames since the last row. They are written with the next,
    /// whose participants their spacers need.
    frame_lines: Vec<String>,
    /// The line and the keyword of each.
    open_frames: Vec<(usize, String)>,
}

impl<'a> Reader<'a> {
    fn write(&mut self, statement: &str) {
        self.output.extend([statement, "\n"]);
    }

    fn write_spacer(&mut self, like: Option<&Row>) {
        if let Some(Row { from, to, .. }) = like {
            self.write(&format!("{from}->>{to}: "));
            self.arrows.push(Arrow::Spacer);
        }
    }

    /// Writes what lies between the last row and the next one, or the diagram's end.
    fn advance_to(&mut self, next_row: Option<Row>) {
        let last_row = self.last_row.take();
        let above = last_row.as_ref();
        let below = next_row.as_ref();
        let is_before_note = below.is_some_and(|row| row.is_note);
        let frame_lines = std::mem::take(&mut self.frame_lines);

        let needs_spacer = if frame_lines.is_empty() {
            above.is_some_and(Row::is_loop) && below.is_none_or(|row| row.is_note)
        } else {
            above.is_some_and(|row| row.is_note || row.is_loop())
        };
        if needs_spacer {
            self.write_spacer(above);
        }
        for (index, frame_line) in frame_lines.iter().enumerate() {
            self.write(frame_line);
            // A spacer widens the frames that it is in, so it is like a row of theirs.
            match frame_lines.get(index + 1).map(String::as_str) {
                Some("end") => self.write_spacer(above.or(below)),
                Some(_) => self.write_spacer(below.or(above)),
                None if is_before_note => self.write_spacer(below),
                None => {}
            }
        }
        self.last_row = next_row;
    }

    fn read(&mut self, line: usize, text: &'a str) -> Result<(), Fault> {
        if let Some(found) = PATTERNS.participant.find(text) {
            let name = found.group("name");
            let label = match found.group("text") {
                "" => name,
                label => label,
            };
            let label = self.labels.add(line, label);
            self.write(&format!("participant {} as {label}", mask_name(name)));
        } else if let Some(found) = PATTERNS.note.find(text) {
            let names: Vec<String> = found.group("names").split(',').map(mask_name).collect();
            let place = found.group("place");
            let label = self.labels.add(line, found.group("text"));
            self.advance_to(Some(Row {
                from: names.first().cloned().unwrap_or_default(),
                to: names.last().cloned().unwrap_or_default(),
                is_note: true,
            }));
            self.write(&format!("note {place} {}: {label}", names.join(",")));
        } else if let Some(found) = PATTERNS.activation.find(text) {
            let name = mask_name(found.group("name"));
            self.write(&format!("{} {name}", found.group("word")));
        } else if PATTERNS.numbering.find(text).is_some() {
            self.write(text);
        } else if let Some(found) = PATTERNS.frame.find(text) {
            self.read_frame(line, &found)?;
        } else if let Some(found) = PATTERNS.message.find(text) {
            self.read_message(line, found);
        } else {
            return Err(Fault::statement(line, text));
        }
        Ok(())
    }

    fn read_message(&mut self, line: usize, found: Found<'a>) {
        let from = mask_name(found.group("from"));
        let to = mask_name(found.group("to"));
        let shaft = found.group("shaft");
        let label = self.labels.add(line, found.group("text"));
        self.advance_to(Some(Row {
            from: from.clone(),
            to: to.clone(),
            is_note: false,
        }));
        self.write(&format!("{from}{shaft}>>{to}: {label}"));
        match found.group("activation") {
            "+" => self.write(&format!("activate {to}")),
            "-" => self.write(&format!("deactivate {from}")),
            _ => {}
        }
        self.arrows.push(Arrow::Written(found));
    }

    fn read_frame(&mut self, line: usize, found: &Found) -> Result<(), Fault> {
        let word = found.group("word").to_ascii_lowercase();
        let text = found.group("text");
        let innermost = self.open_frames.last().map(|(_, word)| word.as_str());
        match (word.as_str(), innermost) {
            // A `rect` only tints the background. The library would draw it as a frame.
            ("rect", _) => self.open_frames.push((line, word)),
            ("end", Some("rect")) => {
                self.open_frames.pop();
            }
            ("end", Some("box")) => {
                self.open_frames.pop();
                self.write("end");
            }
            ("end", Some(_)) => {
                self.open_frames.pop();
                self.frame_lines.push("end".into());
            }
            ("else", Some("alt")) | ("and", Some("par")) | ("option", Some("critical")) => {
                let label = self.labels.add(line, text);
                self.frame_lines.push(format!("{word} {label}"));
            }
            ("end" | "else" | "and" | "option", _) => {
                let message = format!("this {word} belongs to nothing; add what it goes on from");
                return Err(Fault::on_line(line, message));
            }
            ("box", _) => {
                let label = self.labels.add(line, without_colour(text));
                self.write(&format!("box transparent {label}"));
                self.open_frames.push((line, word));
            }
            _ => {
                let label = self.labels.add(line, text);
                self.frame_lines.push(format!("{word} {label}"));
                self.open_frames.push((line, word));
            }
        }
        Ok(())
    }
}

/// The title of a box, which may follow a colour.
fn without_colour(text: &str) -> &str {
    if text.starts_with("rgb") || text.starts_with("hsl") {
        return text.split_once(')').map_or(text, |(_, title)| title);
    }
    let (first, title) = text.split_once(' ').unwrap_or((text, ""));
    let is_colour = first == "transparent" || cssparser::color::parse_named_color(first).is_ok();
    if is_colour { title } else { text }
}
