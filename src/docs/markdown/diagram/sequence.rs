//! Reads a sequence diagram. The library knows one sort of arrow, so the others are set afterwards.

use super::fault::Fault;
use super::labels::{Labels, mask_name};
use super::pattern::{Found, Pattern};
use super::source::Statement;
use mermaid_rs_renderer::{Edge, EdgeDecoration, Graph, parse_mermaid};
use std::sync::LazyLock;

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
    };
    for statement in statements {
        reader.read(statement.line, statement.text.trim())?;
    }
    if let Some((line, word)) = reader.open_frames.pop() {
        let message = format!("this {word} has no end; add one");
        return Err(Fault::on_line(line, message));
    }

    let parsed = parse_mermaid(&reader.output).map_err(Fault::library)?;
    let mut graph = parsed.graph;
    for (edge, arrow) in graph.edges.iter_mut().zip(&reader.arrows) {
        set_ends(edge, arrow);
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

struct Reader<'a> {
    output: String,
    labels: &'a mut Labels,
    arrows: Vec<Found<'a>>,
    /// The line and the keyword of each.
    open_frames: Vec<(usize, String)>,
}

impl<'a> Reader<'a> {
    fn write(&mut self, statement: &str) {
        self.output.extend([statement, "\n"]);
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
        self.write(&format!("{from}{shaft}>>{to}: {label}"));
        match found.group("activation") {
            "+" => self.write(&format!("activate {to}")),
            "-" => self.write(&format!("deactivate {from}")),
            _ => {}
        }
        self.arrows.push(found);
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
            ("end", Some(_)) => {
                self.open_frames.pop();
                self.write("end");
            }
            ("else", Some("alt")) | ("and", Some("par")) | ("option", Some("critical")) => {
                let label = self.labels.add(line, text);
                self.write(&format!("{word} {label}"));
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
                self.write(&format!("{word} {label}"));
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
