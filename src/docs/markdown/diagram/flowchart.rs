//! Reads a flowchart, and hands it to the library with one node or one arrow to a line.

use super::fault::Fault;
use super::labels::{Labels, mask_name, mask_of};
use super::pattern::Pattern;
use super::source::Statement;
use mermaid_rs_renderer::{Graph, parse_mermaid};
use std::collections::BTreeMap;
use std::sync::LazyLock;

/// `a & b --> c & d` is four arrows, so a short source can ask for very many.
const MAX_ARROWS: usize = 150;
/// The brackets around a node's label. The first pair that fits counts.
const SHAPES: [(&str, &str); 14] = [
    ("(((", ")))"),
    ("((", "))"),
    ("([", "])"),
    ("(", ")"),
    ("[[", "]]"),
    ("[(", ")]"),
    ("[/", "/]"),
    ("[/", "\\]"),
    ("[\\", "\\]"),
    ("[\\", "/]"),
    ("[", "]"),
    ("{{", "}}"),
    ("{", "}"),
    (">", "]"),
];
/// The library takes a line that begins with one of these for a setting.
const RESERVED: [&str; 7] = [
    "link",
    "click",
    "title",
    "style",
    "class",
    "subgraph",
    "direction",
];

struct Patterns {
    direction: Pattern,
    subgraph: Pattern,
    end: Pattern,
    style: Pattern,
    node: Pattern,
    class: Pattern,
    arrow: Pattern,
    arrow_around_label: Pattern,
}

static PATTERNS: LazyLock<Patterns> = LazyLock::new(|| Patterns {
    direction: Pattern::new("direction GAP (?<direction>(?i-u:TB|TD|BT|LR|RL)|;)"),
    subgraph: Pattern::new(
        r#"subgraph GAP ((?<name>NAME) \[(?<label>"[^"]*"|[^\]\n]*)\]|(?<title>"[^"]*"|[^;\n]+))"#,
    ),
    end: Pattern::new(r"end (;|\n)"),
    style: Pattern::new(
        r"(?<word>style|class|classDef|linkStyle) GAP (?<names>NAME( , NAME)*) GAP (?<value>[^;\n]+)",
    ),
    node: Pattern::new(r"\s*(?<name>NAME)"),
    class: Pattern::new(":::(?<name>NAME)"),
    arrow: Pattern::new(
        r#"\s*(?<start>[<ox])?(?<end>--+[->ox]|==+[=>ox]|-\.+-[>ox]?|~~~+)( \|(?<label> "[^"]*" |[^|]*)\|)?"#,
    ),
    arrow_around_label: Pattern::new(
        r#"\s*(?<start>[<ox])?(--|==|-\.)(?<label> "[^"]*" |.+?)(?<end>--+[->ox]|==+[=>ox]|\.+-[>ox]?)"#,
    ),
});

pub(super) fn read(statements: &[Statement], labels: &mut Labels) -> Result<Graph, Fault> {
    // Labels and chains of arrows may go on over several lines. Each line keeps its number.
    let mut text = String::new();
    let mut line = 1;
    for statement in statements {
        text.push_str(&"\n".repeat(statement.line.saturating_sub(line)));
        text.push_str(&statement.text);
        line = statement.line + statement.text.matches('\n').count();
    }
    text.push('\n');

    let mut reader = Reader {
        rest: &text,
        line: 1,
        output: "flowchart TB\n".into(),
        labels,
        node_labels: BTreeMap::new(),
        arrow_count: 0,
        open_subgraphs: Vec::new(),
    };
    reader.read_statements()?;
    let parsed = parse_mermaid(&reader.output).map_err(Fault::library)?;
    let mut graph = parsed.graph;
    for (name, (line, label)) in reader.node_labels {
        graph.ensure_node(&name, Some(reader.labels.add(line, label)), None);
    }
    Ok(graph)
}

struct Reader<'a> {
    rest: &'a str,
    /// The line that `rest` begins on.
    line: usize,
    output: String,
    labels: &'a mut Labels,
    /// The last label of each node, with its line.
    node_labels: BTreeMap<String, (usize, &'a str)>,
    arrow_count: usize,
    /// The lines that they begin on.
    open_subgraphs: Vec<usize>,
}

/// An arrow in its shortest spelling, with its label.
struct Arrow {
    text: String,
    is_invisible: bool,
}

impl<'a> Reader<'a> {
    fn advance_to(&mut self, rest: &'a str) {
        let passed = &self.rest[..self.rest.len() - rest.len()];
        self.line += passed.matches('\n').count();
        self.rest = rest;
    }

    fn write(&mut self, statement: &str) {
        self.output.extend([statement, "\n"]);
    }

    fn read_statements(&mut self) -> Result<(), Fault> {
        loop {
            let is_gap = |c: char| c.is_whitespace() || c == ';';
            self.advance_to(self.rest.trim_start_matches(is_gap));
            if self.rest.is_empty() {
                break;
            }
            if !self.read_keyword_statement()? {
                self.read_chain()?;
            }
        }
        match self.open_subgraphs.pop() {
            Some(line) => Err(Fault::on_line(line, "this subgraph has no end; add one")),
            None => Ok(()),
        }
    }

    /// Returns whether there was one.
    fn read_keyword_statement(&mut self) -> Result<bool, Fault> {
        let found = if let Some(found) = PATTERNS.direction.find(self.rest) {
            let direction = found.group("direction").replace(';', "TB");
            self.write(&format!("direction {}", direction.to_ascii_uppercase()));
            found
        } else if let Some(found) = PATTERNS.subgraph.find(self.rest) {
            let title = found.group("title");
            let name = node_name(&[found.group("name"), title].concat());
            let label = [found.group("label"), title].concat();
            let label = self.labels.add(self.line, &label);
            self.write(&format!("subgraph {name}[\"{label}\"]"));
            self.open_subgraphs.push(self.line);
            found
        } else if let Some(found) = PATTERNS.end.find(self.rest) {
            if self.open_subgraphs.pop().is_none() {
                return Err(Fault::on_line(self.line, "this ends nothing; remove it"));
            }
            self.write("end");
            found
        } else if let Some(found) = PATTERNS.style.find(self.rest) {
            let word = found.group("word");
            let names = found.group("names").split(',').map(str::trim);
            let names: Vec<String> = match word {
                "style" | "class" => names.map(node_name).collect(),
                _ => names.map(String::from).collect(),
            };
            let value = found.group("value");
            self.write(&format!("{word} {} {value}", names.join(",")));
            found
        } else {
            return Ok(false);
        };
        self.advance_to(found.rest());
        Ok(true)
    }

    /// Reads a statement such as `a[One] --> b & c -.-> d`.
    fn read_chain(&mut self) -> Result<(), Fault> {
        let fault = Fault::statement(self.line, self.rest);
        let Some(mut sources) = self.read_nodes() else {
            return Err(fault);
        };
        while let Some(arrow) = self.read_arrow() {
            let Some(targets) = self.read_nodes() else {
                return Err(fault);
            };
            self.write_arrows(&sources, &arrow, &targets)?;
            sources = targets;
        }
        let rest = self.rest.trim_start_matches([' ', '\t']);
        if rest.starts_with([';', '\n']) {
            Ok(())
        } else {
            Err(fault)
        }
    }

    fn write_arrows(&mut self, from: &[String], arrow: &Arrow, to: &[String]) -> Result<(), Fault> {
        if self.arrow_count + from.len() * to.len() > MAX_ARROWS {
            return Err(Fault::TooLarge(format!("{MAX_ARROWS} arrows")));
        }
        for source in from {
            for target in to {
                self.write(&format!("{source} {} {target}", arrow.text));
                if arrow.is_invisible {
                    self.write(&format!("linkStyle {} stroke:none", self.arrow_count));
                }
                self.arrow_count += 1;
            }
        }
        Ok(())
    }

    /// Reads nodes that are joined by `&`, and returns their names.
    fn read_nodes(&mut self) -> Option<Vec<String>> {
        let mut names = vec![self.read_node()?];
        while let Some(rest) = self.rest.trim_start().strip_prefix('&') {
            self.advance_to(rest);
            names.push(self.read_node()?);
        }
        Some(names)
    }

    fn read_node(&mut self) -> Option<String> {
        let found = PATTERNS.node.find(self.rest)?;
        let name = node_name(found.group("name"));
        self.advance_to(found.rest());

        let mut brackets = String::new();
        for (open, close) in SHAPES {
            if let Some((label, rest)) = label_between(self.rest, open, close) {
                self.node_labels.insert(name.clone(), (self.line, label));
                brackets = format!("{open}label{close}");
                self.advance_to(rest);
                break;
            }
        }
        self.write(&format!("{name}{brackets}"));
        if let Some(class) = PATTERNS.class.find(self.rest) {
            self.write(&format!("class {name} {}", class.group("name")));
            self.advance_to(class.rest());
        }
        Some(name)
    }

    fn read_arrow(&mut self) -> Option<Arrow> {
        let plain = PATTERNS.arrow.find(self.rest);
        let found = plain.or_else(|| PATTERNS.arrow_around_label.find(self.rest))?;
        let end = found.group("end");
        let head = end.trim_start_matches(['-', '=', '.', '~']);
        let shaft = match (end.contains('.'), end.contains('='), head) {
            (true, _, _) => "-.-",
            (_, true, "") => "===",
            (_, true, _) => "==",
            (_, _, "") => "---",
            _ => "--",
        };
        let mut text = [found.group("start"), shaft, head].concat();
        let label = self.labels.add(self.line, found.group("label"));
        if !label.is_empty() {
            text.extend(["|", &label.replace("<br>", "\\n"), "|"]);
        }
        self.advance_to(found.rest());
        Some(Arrow {
            text,
            is_invisible: end.starts_with('~'),
        })
    }
}

/// The label that `text` begins with, if it is in these brackets, and what follows them.
fn label_between<'t>(text: &'t str, open: &str, close: &str) -> Option<(&'t str, &'t str)> {
    let inside = text
        .trim_start_matches(' ')
        .strip_prefix(open)?
        .trim_start();
    if let Some(quoted) = inside.strip_prefix('"') {
        let (label, rest) = inside.split_at(quoted.find('"')? + 2);
        return Some((label, rest.trim_start().strip_prefix(close)?));
    }
    let (label, rest) = inside.split_once(close)?;
    // Another bracket of the same sort means that this one was never closed.
    let is_own_bracket = |c| "[](){}".contains(c) && (open.contains(c) || close.contains(c));
    (!label.contains(is_own_bracket)).then_some((label, rest))
}

/// The name by which the library knows a node.
pub(super) fn node_name(written: &str) -> String {
    let name = mask_name(written);
    let lower = name.to_ascii_lowercase();
    if RESERVED.contains(&&*lower) || name == "o" || name == "x" {
        return name.chars().map(mask_of).collect();
    }
    name
}
