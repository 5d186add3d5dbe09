//! Converts LaTeX without macros to MathML that is safe to put on a page.

use super::fault::Fault;
use super::macros::Tokens;
use crate::docs::html::escape_into;
use crate::docs::markdown::allowed_attributes::{MATHML_TAGS, find_in, is_allowed_attribute};
use crate::error::{Error, ErrorKind, Result};
use html5gum::{StartTag, Token, Tokenizer};
use pulldown_latex::config::DisplayMode;
use pulldown_latex::event::{Content, Dimension, DimensionUnit, Event};
use pulldown_latex::{Parser, ParserError, RenderConfig, Storage, push_mathml};
use std::error::Error as _;
use std::{panic, thread};

const MAX_COMMANDS: usize = 2000;
const MAX_DEPTH: usize = 64;
/// These mean something only after or within another command.
const DEPENDENT_COMMANDS: &str = "cr end endgroup hdashline hline limits middle nolimits right";
/// pulldown-latex may recurse once for each command. This is ample for a build without
/// optimisation, and only the part that is used takes memory.
const STACK_BYTES_PER_COMMAND: usize = 128 * 1024;
const MIN_STACK_BYTES: usize = 1024 * 1024;
/// Most formulas have no more commands than this. They fit on the caller's stack, which spares
/// them the start of a thread.
const MAX_COMMANDS_IN_PLACE: usize = 2;

/// The outer error is the machine's, and the inner one the writer's.
pub(in crate::docs::markdown) fn to_mathml(
    latex: &str,
    mode: DisplayMode,
) -> Result<Result<String, Fault>> {
    let commands = match count_commands(latex) {
        Ok(commands) => commands,
        Err(fault) => return Ok(Err(fault)),
    };
    if commands <= MAX_COMMANDS_IN_PLACE {
        let converted = panic::catch_unwind(|| convert(latex, mode));
        return Ok(converted.unwrap_or_else(|_| Err(malformed())));
    }
    // A thread of its own gives the converter enough stack, and contains a panic on odd input.
    let stack_bytes = MIN_STACK_BYTES + commands * STACK_BYTES_PER_COMMAND;
    thread::scope(|scope| {
        let builder = thread::Builder::new().stack_size(stack_bytes);
        let converter = builder.spawn_scoped(scope, || convert(latex, mode));
        let converter = converter.map_err(|cause| {
            Error::new(ErrorKind::Io, "cannot start a thread for a formula").because(cause)
        })?;
        Ok(converter.join().unwrap_or_else(|_| Err(malformed())))
    })
}

/// Refuses a formula that would take the converter too long.
fn count_commands(latex: &str) -> Result<usize, Fault> {
    let mut commands = 0;
    let mut depth: usize = 0;
    for token in Tokens(latex) {
        match token {
            "{" | "\\left" | "\\begin" | "\\begingroup" => depth += 1,
            "}" | "\\right" | "\\end" | "\\endgroup" => depth = depth.saturating_sub(1),
            _ => {}
        }
        if depth > MAX_DEPTH {
            return Err(too_deep());
        }
        if token.starts_with('\\') {
            commands += 1;
        }
    }
    if commands > MAX_COMMANDS {
        let limit = format!("it has more than {MAX_COMMANDS} commands");
        return Err(Fault::PastLimit(limit));
    }
    Ok(commands)
}

fn too_deep() -> Fault {
    Fault::PastLimit(format!("it nests more than {MAX_DEPTH} deep"))
}

fn malformed() -> Fault {
    Fault::Invalid("its parts do not fit together".into())
}

fn convert(latex: &str, mode: DisplayMode) -> Result<String, Fault> {
    let converted = convert_as_written(latex, mode);
    // KaTeX and MathJax break lines outside an environment too.
    if converted.is_err()
        && latex.contains("\\\\")
        && let Ok(lines) = convert_as_written(&gathered(latex), mode)
    {
        return Ok(lines);
    }
    converted
}

fn gathered(lines: &str) -> String {
    format!("\\begin{{gathered}}{lines}\\end{{gathered}}")
}

fn convert_as_written(latex: &str, mode: DisplayMode) -> Result<String, Fault> {
    let storage = Storage::new();
    let mut events = Vec::new();
    for event in Parser::new(latex, &storage) {
        events.push(safe_event(event.map_err(|error| fault_of(&error, latex))?));
    }
    let config = RenderConfig {
        display_mode: mode,
        ..RenderConfig::default()
    };
    let mut mathml = String::new();
    let events = events.into_iter().map(Ok::<_, ParserError>);
    push_mathml(&mut mathml, events, config).map_err(|cause| Fault::Invalid(cause.to_string()))?;
    rewritten(&mathml)
}

fn fault_of(error: &ParserError, latex: &str) -> Fault {
    if is_about_unknown_command(error)
        && let Some(command) = Tokens(latex).find(|token| is_unknown_command(token))
    {
        return Fault::Invalid(format!("the command {command} is unknown"));
    }
    // The error's own text is a drawing of several lines. Its source is the one sentence.
    match error.source() {
        Some(cause) => Fault::Invalid(cause.to_string()),
        None => malformed(),
    }
}

/// The kinds of pulldown-latex's errors are private, so only its words tell.
fn is_about_unknown_command(error: &ParserError) -> bool {
    let cause = error.source();
    cause.is_some_and(|cause| cause.to_string().starts_with("unknown primitive"))
}

fn is_unknown_command(token: &str) -> bool {
    let Some(name) = token.strip_prefix('\\') else {
        return false;
    };
    if find_in(DEPENDENT_COMMANDS, name).is_some() {
        return false;
    }
    let storage = Storage::new();
    let first_error = Parser::new(token, &storage).find_map(Result::err);
    first_error.is_some_and(|error| is_about_unknown_command(&error))
}

/// Replaces the events that pulldown-latex would write as broken markup.
fn safe_event(event: Event<'_>) -> Event<'_> {
    match event {
        // It escapes text, but not the name in `\operatorname`.
        Event::Content(Content::Function(name)) if name.contains(['<', '>', '&']) => {
            Event::Content(Content::Text(name))
        }
        Event::Space {
            width: None,
            height,
            depth,
        } => Event::Space {
            width: Some(Dimension::new(0.0, DimensionUnit::Em)),
            height,
            depth,
        },
        other => other,
    }
}

/// Takes the converter's output apart, and writes it again with all text escaped. It must be
/// MathML alone, with every element closed.
fn rewritten(mathml: &str) -> Result<String, Fault> {
    let mut html = String::with_capacity(mathml.len());
    let mut open = Vec::new();
    for token in Tokenizer::new(mathml) {
        let Ok(token) = token;
        match token {
            Token::StartTag(tag) => {
                let name = find_in(MATHML_TAGS, &String::from_utf8_lossy(&tag.name));
                let name = name.ok_or_else(malformed)?;
                push_start_tag(&mut html, name, &tag);
                if tag.self_closing {
                    html.extend(["</", name, ">"]);
                } else {
                    open.push(name);
                }
            }
            Token::EndTag(tag) => {
                let name = open.pop().filter(|name| name.as_bytes() == *tag.name);
                html.extend(["</", name.ok_or_else(malformed)?, ">"]);
            }
            Token::String(text) if open.last() == Some(&"mtext") => {
                escape_into(&mut html, &unescaped(&String::from_utf8_lossy(&text)));
            }
            Token::String(text) => escape_into(&mut html, &String::from_utf8_lossy(&text)),
            Token::Comment(_) | Token::Doctype(_) => return Err(malformed()),
            // A bare `<` is an error that the tokenizer takes for text.
            Token::Error(_) => {}
        }
        // One group of the source makes up to three elements, as the cell of a matrix does.
        if open.len() > 3 * MAX_DEPTH {
            return Err(too_deep());
        }
    }
    if open.is_empty() {
        Ok(html)
    } else {
        Err(malformed())
    }
}

/// pulldown-latex leaves the backslash of `\$` and its kin in the content of `\text`.
fn unescaped(text: &str) -> String {
    let mut plain = String::with_capacity(text.len());
    for character in text.chars() {
        if "$%&_#{}".contains(character) && plain.ends_with('\\') {
            plain.pop();
        }
        plain.push(character);
    }
    plain
}

fn push_start_tag(html: &mut String, name: &str, tag: &StartTag<()>) {
    html.extend(["<", name]);
    for (key, value) in &tag.attributes {
        let key = String::from_utf8_lossy(key);
        let value = String::from_utf8_lossy(value);
        // The converter makes its styles from numbers alone: colours and lengths.
        if key == "style" || is_allowed_attribute(name, &key, &value) {
            html.extend([" ", &key, "=\""]);
            escape_into(html, &value);
            html.push('"');
        }
    }
    html.push('>');
}
