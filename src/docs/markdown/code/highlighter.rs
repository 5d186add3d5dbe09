//! Splits code into stretches of one class each, within bounds on the work that a page may cause.

use super::classes::Class;
use super::languages::{GRAMMARS, Language};
use crate::docs::guarded::{Failure, Guard};
use std::time::{Duration, Instant};
use syntect::parsing::{BasicScopeStackOp, ParseState, ScopeStack};

const MAX_BLOCK_BYTES: usize = 100_000;
const MAX_LINE_BYTES: usize = 1000;
/// What the lines of one page may [cost](cost_of_line) together.
const MAX_PAGE_COST: usize = 2_000_000;
const MAX_PAGE_TIME: Duration = Duration::from_secs(10);
const PROMPT: &str = "$ ";

/// A stretch of a line.
pub(in crate::docs::markdown) struct Token {
    pub(super) length: usize,
    pub(super) class: Class,
}

/// Highlights the blocks of one page.
pub(in crate::docs::markdown) struct Highlighter {
    cost_left: usize,
    guard: Guard,
}

impl Default for Highlighter {
    fn default() -> Self {
        Self {
            cost_left: MAX_PAGE_COST,
            guard: Guard::new(MAX_PAGE_TIME),
        }
    }
}

impl Highlighter {
    /// The tokens of each line, without its line end. There are none for a block that stays plain.
    pub fn tokens(&mut self, language: &str, code: &str) -> Result<Vec<Vec<Token>>, Failure> {
        let Some(language) = Language::named(language) else {
            return Ok(Vec::new());
        };
        if code.len() > MAX_BLOCK_BYTES || code.lines().any(|line| line.len() > MAX_LINE_BYTES) {
            return Ok(Vec::new());
        }
        let cost = code.lines().map(cost_of_line).sum();
        let Some(cost_left) = self.cost_left.checked_sub(cost) else {
            return Ok(Vec::new());
        };
        self.cost_left = cost_left;

        let code = code.to_owned();
        let deadline = self.guard.deadline();
        let outcome = self.guard.run(move || tokenize(language, &code, deadline));
        let tokens = outcome.flatten();
        if matches!(tokens, Err(Failure::OutOfTime)) {
            self.cost_left = 0;
        }
        tokens
    }
}

/// A short line costs its bytes. Some patterns take cubic time, so a long line costs more.
fn cost_of_line(line: &str) -> usize {
    let hundreds = line.len() / 100;
    (line.len() + 1) * (1 + hundreds * hundreds)
}

fn tokenize(language: Language, code: &str, deadline: Instant) -> Result<Vec<Vec<Token>>, Failure> {
    let has_prompts = language.is_session && code.lines().any(|line| line.starts_with(PROMPT));
    let mut parser = LineParser::new(language);
    let mut is_continued = false;
    let mut lines = Vec::new();
    for line in code.split_inclusive('\n') {
        if Instant::now() > deadline {
            return Err(Failure::OutOfTime);
        }
        let mut tokens = Vec::new();
        let mut rest = line;
        if language.is_session && !is_continued {
            // A stray quote in one command must not colour all that follows.
            parser = LineParser::new(language);
            if let Some(command) = line.strip_prefix(PROMPT) {
                push(&mut tokens, PROMPT.len(), Class::Prompt);
                rest = command;
            } else if has_prompts {
                lines.push(tokens);
                continue;
            }
        }
        is_continued = line.trim_end().ends_with('\\');
        if parser.parse(rest, &mut tokens).is_none() {
            return Ok(Vec::new());
        }
        lines.push(tokens);
    }
    Ok(lines)
}

/// A grammar's state between two lines.
struct LineParser {
    state: ParseState,
    scopes: ScopeStack,
    /// One for each of `scopes`.
    classes: Vec<Class>,
}

impl LineParser {
    fn new(language: Language) -> Self {
        Self {
            state: ParseState::new(language.grammar),
            scopes: ScopeStack::new(),
            classes: Vec::new(),
        }
    }

    /// `None` if the grammar is at fault, as when it names another that is missing.
    fn parse(&mut self, line: &str, tokens: &mut Vec<Token>) -> Option<()> {
        let innermost = |classes: &[Class]| classes.last().copied().unwrap_or(Class::Plain);
        let length = line.trim_end_matches('\n').len();
        let classes = &mut self.classes;
        let mut done = 0;
        for (offset, operation) in self.state.parse_line(line, &GRAMMARS).ok()? {
            let offset = offset.clamp(done, length);
            push(tokens, offset - done, innermost(classes));
            done = offset;
            let applied = self
                .scopes
                .apply_with_hook(&operation, |step, _| match step {
                    BasicScopeStackOp::Push(scope) => {
                        classes.push(innermost(classes).inside(scope))
                    }
                    BasicScopeStackOp::Pop => {
                        classes.pop();
                    }
                });
            applied.ok()?;
        }
        push(tokens, length - done, innermost(classes));
        Some(())
    }
}

/// Adds a stretch, as part of the last token if that has the same class.
fn push(tokens: &mut Vec<Token>, length: usize, class: Class) {
    match tokens.last_mut() {
        _ if length == 0 => {}
        Some(last) if last.class == class => last.length += length,
        _ => tokens.push(Token { length, class }),
    }
}
