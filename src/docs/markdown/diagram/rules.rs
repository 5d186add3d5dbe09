//! Reads the kinds of diagram whose statements can be taken one at a time.
//!
//! Each kind has a table of the statements that the library draws rightly: a [`Pattern`], and what
//! the library gets in its place. There, `{group}` stands for a group of the pattern, and a word
//! whose group is empty is left out. The start of a group's name says what it holds:
//!
//! - `name`: a name, which is masked as one word
//! - `text`: a label
//! - `code`: a label that is a type or a member
//! - `list`: labels with colons between them
//! - anything else is passed on as it is

use super::fault::Fault;
use super::labels::{Labels, mask_name};
use super::pattern::{Found, Pattern};
use super::source::{Kind, Source};
use mermaid_rs_renderer::{Graph, parse_mermaid};
use std::sync::LazyLock;

type Table = LazyLock<Vec<(Pattern, &'static str)>>;

/// The statement is passed on as it is.
const KEEP: &str = "{all}";
/// The statement changes only looks, and is left out.
const SKIP: &str = "";

const DIRECTION: (&str, &str) = ("direction GAP (TB|TD|BT|LR|RL)", KEEP);
const SECTION: (&str, &str) = ("section GAP (?<text>.+)", "section {text}");
const STYLE: &str = "(classDef|style|cssClass) GAP .*";
const CLOSING_BRACE: (&str, &str) = (r"\}", KEEP);

static STATE: Table = LazyLock::new(|| {
    compile(&[
        DIRECTION,
        CLOSING_BRACE,
        ("--", KEEP),
        ("(classDef|class|style) GAP NAME.*", KEEP),
        ("hide empty description", SKIP),
        ("state GAP NAME <<(fork|join|choice)>>", KEEP),
        (r"state GAP (?<id>NAME) (?<brace>\{)?", "state {id} {brace}"),
        (
            r#"state GAP "(?<text>.*)" as GAP (?<id>NAME) (?<brace>\{)?"#,
            r#"state "{text}" as {id} {brace}"#,
        ),
        (
            r"note GAP (?<side>left|right) of GAP (?<id>NAME) (:(?<text>.+)|\n(?<text2>(?s:.+))end note)",
            "note {side} of {id} :{text} :{text2}",
        ),
        (
            r"(?<from>NAME|\[\*\])(:::NAME)? --> (?<to>NAME|\[\*\])(:::NAME)? (:(?<text>.*))?",
            "{from} --> {to} : {text}",
        ),
        ("NAME(:::NAME)?", KEEP),
        ("(?<id>NAME) :(?<text>.+)", "{id} : {text}"),
    ])
});

static CLASS: Table = LazyLock::new(|| {
    compile(&[
        DIRECTION,
        (STYLE, SKIP),
        (
            r"class GAP (?<name>NAME)(:::NAME)? ((?<brace>\{)|\{ \})?",
            "class {name} {brace}",
        ),
        (
            r"class GAP (?<code>(?<name>NAME)~.+~)(:::NAME)? ((?<brace>\{)|\{ \})?",
            r#"class "{code}" as {name} {brace}"#,
        ),
        (
            r#"class GAP (?<name>NAME)\["(?<text>.+)"\](:::NAME)? ((?<brace>\{)|\{ \})?"#,
            r#"class "{text}" as {name} {brace}"#,
        ),
        ("<<(?<text>.+)>> (?<name>NAME)", "{name} : <<{text}>>"),
        (
            concat!(
                r#"(?<name>NAME)(~\S+~)? (?<text_from>"[^"]*")? "#,
                r"(?<arrow><\|--|<\|\.\.|--\|>|\.\.\|>|\*--|--\*|o--|--o|<--|<\.\.|-->|\.\.>|--|\.\.)",
                r#" (?<text_to>"[^"]*")? (?<name_to>NAME)(~\S+~)? (:(?<text>.*))?"#,
            ),
            r#"{name} "{text_from}" {arrow} "{text_to}" {name_to} :{text}"#,
        ),
        ("(?<name>NAME) : <<(?<text>.+)>>", "{name} : <<{text}>>"),
        (
            r"(?<name>NAME)(~\S+~)? :(?<code>.+)",
            "class {name} \n {name} : {code}",
        ),
    ])
});

static CLASS_MEMBERS: Table = LazyLock::new(|| {
    compile(&[
        CLOSING_BRACE,
        ("<<(?<text>.+)>>", "<<{text}>>"),
        ("(?<code>[^{}]+)", "{code}"),
    ])
});

static ENTITIES: Table = LazyLock::new(|| {
    compile(&[
        DIRECTION,
        (STYLE, SKIP),
        (
            concat!(
                r#"(?<name>NAME|"[^"]+") (?<arrow>[|}][|o](--|\.\.)[|o][|{]) "#,
                r#"(?<name_to>NAME|"[^"]+") (:(?<text>.*))?"#,
            ),
            "{name} {arrow} {name_to} : {text}",
        ),
        (
            r#"(?<name>NAME|"[^"]+") ((?<brace>\{)|\{ \})?"#,
            "{name} {brace}",
        ),
    ])
});

/// An entity's attributes. The library draws no column of types without a font, so each attribute
/// goes to it as one word, with its type.
static ATTRIBUTES: Table =
    LazyLock::new(|| compile(&[CLOSING_BRACE, (r"(?<code>\S+ GAP [^{}]+)", "{code}")]));

static PIE: Table = LazyLock::new(|| {
    compile(&[
        ("showData", KEEP),
        (
            r#"(?<text>".+") : (?<value>[0-9]{1,15}(\.[0-9]+)?)"#,
            r#""{text}" : {value}"#,
        ),
    ])
});

static JOURNEY: Table = LazyLock::new(|| {
    compile(&[
        SECTION,
        (
            "(?<text>[^:]+): (?<score>[0-9]) (:(?<actors>[^:]*))?",
            "{text}: {score} :{actors}",
        ),
    ])
});

static TIMELINE: Table = LazyLock::new(|| {
    compile(&[
        SECTION,
        (":(?<list>.+)", ": {list}"),
        ("(?<list>.+)", "{list}"),
    ])
});

static MINDMAP: Table = LazyLock::new(|| {
    compile(&[
        (r"::icon\(.*\)|:::.*", SKIP),
        (
            r"(?<name>NAME)?(?<open>\(\(|\{\{|\(|\[)(?<text>.+?)(?<close>\)\)|\}\}|\)|\])",
            "{name}{open}{text}{close}",
        ),
        (r"NAME?\)\)?(?<text>.+?)\(\(?", "({text})"),
        ("(?<text>.+)", "{text}"),
    ])
});

static GIT_GRAPH: Table = LazyLock::new(|| {
    compile(&[
        ("(LR)? :", SKIP),
        (
            r#"commit( GAP ((id|tag): "[^"]*"|type: (NORMAL|REVERSE|HIGHLIGHT)))*"#,
            KEEP,
        ),
        ("(branch|checkout|switch|merge) GAP NAME", KEEP),
    ])
});

static QUADRANT: Table = LazyLock::new(|| {
    compile(&[
        (
            "(?<axis>[xy]-axis) GAP (?<text>.+?)( (?<arrow>-->)(?<text_high>.+))?",
            "{axis} {text} {arrow} {text_high}",
        ),
        ("(?<word>quadrant-[1-4]) GAP (?<text>.+)", "{word} {text}"),
        (
            r"(?<text>.+): (?<point>\[ [01](\.[0-9]+)? , [01](\.[0-9]+)? \])",
            "{text}: {point}",
        ),
    ])
});

fn compile(rules: &[(&str, &'static str)]) -> Vec<(Pattern, &'static str)> {
    let mut table = Vec::new();
    for (pattern, replacement) in rules {
        table.push((Pattern::whole(&format!("(?<all>{pattern})")), *replacement));
    }
    table
}

/// The rules for a statement. `None` for the kinds that have a reader of their own.
fn table_for(kind: Kind, is_in_braces: bool) -> Option<&'static Table> {
    Some(match kind {
        Kind::Flowchart | Kind::Sequence | Kind::Gantt => return None,
        Kind::State => &STATE,
        Kind::Class if is_in_braces => &CLASS_MEMBERS,
        Kind::Class => &CLASS,
        Kind::EntityRelationship if is_in_braces => &ATTRIBUTES,
        Kind::EntityRelationship => &ENTITIES,
        Kind::Pie => &PIE,
        Kind::Journey => &JOURNEY,
        Kind::Timeline => &TIMELINE,
        Kind::Mindmap => &MINDMAP,
        Kind::GitGraph => &GIT_GRAPH,
        Kind::Quadrant => &QUADRANT,
    })
}

pub(super) fn read(source: &Source, labels: &mut Labels) -> Result<Graph, Fault> {
    let mut output = format!("{}\n", source.keyword);
    // The lines of the braces that are open.
    let mut braces = Vec::new();
    let mut outline = Outline::default();
    for statement in &source.statements {
        let line = statement.line;
        let text = statement.text.trim_start();
        let table = table_for(source.kind, !braces.is_empty());
        let rule = table.and_then(|table| first_match(table, text));
        let Some((found, replacement)) = rule else {
            return Err(Fault::statement(line, text));
        };
        if !found.group("brace").is_empty() {
            braces.push(line);
        } else if text == "}" && braces.pop().is_none() {
            return Err(Fault::on_line(line, "this ends nothing; remove it"));
        }

        if source.kind == Kind::Mindmap && replacement != SKIP {
            let depth = outline.depth_of(line, statement.text.len() - text.len())?;
            // The library takes every two spaces for one level.
            output.push_str(&"  ".repeat(depth));
        }
        if source.kind == Kind::Timeline && text.starts_with(':') {
            // These are more events of the period before, and the library wants them on its line.
            output.pop();
        }
        let mut words = Vec::new();
        for word in replacement.split(' ') {
            words.extend(fill_in(word, &found, line, labels));
        }
        output.extend([&words.join(" "), "\n"]);
    }
    if let Some(line) = braces.pop() {
        return Err(Fault::on_line(line, "this { is never closed; add a }"));
    }
    Ok(parse_mermaid(&output).map_err(Fault::library)?.graph)
}

/// The way from a mind map's root to the node that was read last.
#[derive(Default)]
struct Outline {
    indentations: Vec<usize>,
}

impl Outline {
    /// Adds a node, whose parent is the last one that is indented less, by however much.
    fn depth_of(&mut self, line: usize, indentation: usize) -> Result<usize, Fault> {
        let has_root = !self.indentations.is_empty();
        self.indentations.retain(|&outer| outer < indentation);
        let depth = self.indentations.len();
        if has_root && depth == 0 {
            let message = "a mind map has one root; indent this line further than the first";
            return Err(Fault::on_line(line, message));
        }
        self.indentations.push(indentation);
        Ok(depth)
    }
}

fn first_match<'t>(table: &Table, text: &'t str) -> Option<(Found<'t>, &'static str)> {
    let mut rules = table.iter();
    rules.find_map(|(pattern, replacement)| Some((pattern.find(text)?, *replacement)))
}

/// One word of a replacement. `None` if it has groups, and all of them are empty.
fn fill_in(word: &str, found: &Found, line: usize, labels: &mut Labels) -> Option<String> {
    let mut parts = word.split('{');
    let mut filled = parts.next()?.to_owned();
    let mut is_wanted = filled == word;
    for part in parts {
        let (group, after) = part.split_once('}')?;
        let written = found.group(group);
        let value = if group.starts_with("name") {
            mask_name(written)
        } else if group.starts_with("text") {
            labels.add(line, written)
        } else if group.starts_with("code") {
            labels.add_code(line, written)
        } else if group.starts_with("list") {
            let items = written.split(": ").map(|item| labels.add(line, item));
            items.collect::<Vec<_>>().join(" : ")
        } else {
            written.trim().into()
        };
        is_wanted |= !value.is_empty();
        filled.extend([&value, after]);
    }
    is_wanted.then_some(filled)
}
