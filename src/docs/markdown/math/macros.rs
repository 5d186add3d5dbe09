//! Expands the commands that a page defines with `\newcommand`, `\def` and their kin.
//!
//! pulldown-latex has macros too. But it forgets them after each formula, and its bound on their
//! growth is too wide to keep its recursion within a stack.

use super::fault::Fault;
use std::collections::HashMap;
use std::rc::Rc;

/// The most that one formula may be, with its macros expanded.
const MAX_FORMULA_BYTES: usize = 16 * 1024;
/// The most that all macros of a page may expand to.
const MAX_EXPANDED_BYTES: usize = 1024 * 1024;
const MAX_MACRO_DEPTH: usize = 32;
/// TeX names a parameter by one digit.
const MAX_PARAMETERS: usize = 9;

/// Common commands that pulldown-latex lacks, with their numbers of parameters and their bodies.
const STAND_INS: [(&str, usize, &str); 18] = [
    ("\\C", 0, "\\mathbb{C}"),
    ("\\LaTeX", 0, "\\text{LaTeX}"),
    ("\\N", 0, "\\mathbb{N}"),
    ("\\Q", 0, "\\mathbb{Q}"),
    ("\\R", 0, "\\mathbb{R}"),
    ("\\Z", 0, "\\mathbb{Z}"),
    ("\\argmax", 0, "\\operatorname{argmax}"),
    ("\\argmin", 0, "\\operatorname{argmin}"),
    ("\\bm", 1, "\\boldsymbol{#1}"),
    ("\\boxed", 1, "\\left|\\underline{\\overline{#1}}\\right|"),
    ("\\label", 1, ""),
    ("\\mathscr", 1, "\\mathcal{#1}"),
    ("\\mbox", 1, "\\text{#1}"),
    ("\\mod", 0, "\\quad\\bmod"),
    ("\\nonumber", 0, ""),
    ("\\notag", 0, ""),
    ("\\pmb", 1, "\\boldsymbol{#1}"),
    ("\\tag", 1, "\\qquad\\text{(#1)}"),
];

struct Macro {
    parameters: usize,
    /// The value of the first parameter, if that is optional.
    default: Option<String>,
    body: String,
}

/// The macros of a page. Each holds from its definition to the page's end.
#[derive(Default)]
pub(in crate::docs::markdown) struct Macros {
    /// A macro may be large and be called often, so a call must not copy it.
    by_name: HashMap<String, Rc<Macro>>,
    expanded_bytes: usize,
}

impl Macros {
    /// `latex` with no definition, macro or comment left in it.
    pub fn expand(&mut self, latex: &str) -> Result<String, Fault> {
        let mut expanded = String::new();
        self.expand_into(&mut expanded, latex, 0)?;
        Ok(expanded)
    }

    fn expand_into(&mut self, out: &mut String, latex: &str, depth: usize) -> Result<(), Fault> {
        if depth > MAX_MACRO_DEPTH {
            let limit = format!("its macros nest more than {MAX_MACRO_DEPTH} deep");
            return Err(Fault::PastLimit(limit));
        }
        let mut rest = Tokens(latex);
        while let Some(token) = rest.next() {
            if token == "%" {
                rest.0 = rest.0.split_once('\n').map_or("", |(_, after)| after);
            } else if !token.starts_with('\\') {
                out.push_str(token);
            } else if is_definer(token) {
                if self.define(token, &mut rest).is_none() {
                    return Err(invalid(token, "is not followed by a definition"));
                }
            } else if let Some(called) = self.find(token) {
                let body = self.call(token, &called, &mut rest)?;
                // The spaces keep a command from joining the letters next to it.
                out.push(' ');
                self.expand_into(out, &body, depth + 1)?;
                out.push(' ');
            } else {
                out.push_str(token);
            }
            if out.len() > MAX_FORMULA_BYTES {
                let limit = format!("it is longer than {MAX_FORMULA_BYTES} bytes");
                return Err(Fault::PastLimit(limit));
            }
        }
        Ok(())
    }

    fn find(&self, name: &str) -> Option<Rc<Macro>> {
        if let Some(defined) = self.by_name.get(name) {
            return Some(Rc::clone(defined));
        }
        let (_, parameters, body) = STAND_INS.into_iter().find(|(known, ..)| *known == name)?;
        Some(Rc::new(Macro {
            parameters,
            default: None,
            body: body.into(),
        }))
    }

    /// Reads the definition that follows `definer`. `None` if it is malformed.
    fn define(&mut self, definer: &str, rest: &mut Tokens) -> Option<()> {
        rest.skip("*");
        let name = rest.argument()?.trim();
        let mut parameters = 0;
        let mut default = None;
        if definer.ends_with("command") {
            if let Some(count) = rest.optional_argument() {
                parameters = count
                    .trim()
                    .parse()
                    .ok()
                    .filter(|&count| count <= MAX_PARAMETERS)?;
            }
            default = rest.optional_argument().map(str::to_owned);
        } else if definer.ends_with("def") {
            while rest.skip("#") {
                parameters = rest.next()?.parse().ok()?;
            }
        } else {
            rest.skip("=");
        }

        let mut body = rest.argument()?.to_owned();
        if definer == "\\DeclareMathOperator" {
            body = format!("\\operatorname{{{body}}}");
        }
        let defined = Macro {
            parameters,
            default,
            body,
        };
        if definer != "\\providecommand" || !self.by_name.contains_key(name) {
            self.by_name.insert(name.into(), Rc::new(defined));
        }
        name.starts_with('\\').then_some(())
    }

    /// Reads a macro's arguments, and returns its body with them in place.
    fn call(&mut self, name: &str, called: &Macro, rest: &mut Tokens) -> Result<String, Fault> {
        let mut arguments = Vec::new();
        if let Some(default) = &called.default {
            arguments.push(rest.optional_argument().unwrap_or(default));
        }
        while arguments.len() < called.parameters {
            let argument = rest.argument();
            arguments.push(argument.ok_or_else(|| invalid(name, "lacks an argument"))?);
        }

        self.spend(name.len() + called.body.len())?;
        let mut body = String::new();
        let mut tokens = Tokens(&called.body);
        while let Some(token) = tokens.next() {
            if token != "#" {
                body.push_str(token);
                continue;
            }
            let number: Option<usize> = tokens.next().and_then(|digit| digit.parse().ok());
            let argument = number.and_then(|number| arguments.get(number.checked_sub(1)?));
            let argument = argument.ok_or_else(|| invalid(name, "uses a parameter it lacks"))?;
            self.spend(argument.len())?;
            if body.ends_with(|c: char| c.is_ascii_alphabetic()) {
                body.push(' ');
            }
            body.push_str(argument);
        }
        Ok(body)
    }

    fn spend(&mut self, bytes: usize) -> Result<(), Fault> {
        self.expanded_bytes += bytes;
        if self.expanded_bytes > MAX_EXPANDED_BYTES {
            let limit = format!("the page's macros expand to more than {MAX_EXPANDED_BYTES} bytes");
            return Err(Fault::PastLimit(limit));
        }
        Ok(())
    }
}

/// These include all by which pulldown-latex would define a macro itself.
fn is_definer(command: &str) -> bool {
    matches!(
        command,
        "\\def"
            | "\\gdef"
            | "\\let"
            | "\\futurelet"
            | "\\newcommand"
            | "\\renewcommand"
            | "\\providecommand"
            | "\\DeclareMathOperator"
    )
}

fn invalid(command: &str, fault: &str) -> Fault {
    Fault::Invalid(format!("{command} {fault}"))
}

/// LaTeX that is still to be read. It yields each command, and each other character.
pub(super) struct Tokens<'a>(pub &'a str);

impl<'a> Iterator for Tokens<'a> {
    type Item = &'a str;

    fn next(&mut self) -> Option<&'a str> {
        let mut characters = self.0.chars();
        let mut rest = match characters.next()? {
            '\\' => self.0[1..].trim_start_matches(|c: char| c.is_ascii_alphabetic()),
            _ => characters.as_str(),
        };
        // A backslash before anything but a letter makes a command of that one character.
        if self.0.starts_with('\\') && rest.len() + 1 == self.0.len() {
            characters.next();
            rest = characters.as_str();
        }
        let token = &self.0[..self.0.len() - rest.len()];
        self.0 = rest;
        Some(token)
    }
}

impl<'a> Tokens<'a> {
    /// Passes `text` and the spaces before it, if it comes next.
    fn skip(&mut self, text: &str) -> bool {
        let Some(rest) = self.0.trim_start().strip_prefix(text) else {
            return false;
        };
        self.0 = rest;
        true
    }

    /// What stands in the braces that come next, or else one token.
    fn argument(&mut self) -> Option<&'a str> {
        if self.skip("{") {
            return self.up_to("}");
        }
        self.0 = self.0.trim_start();
        self.next()
    }

    fn optional_argument(&mut self) -> Option<&'a str> {
        if self.skip("[") {
            self.up_to("]")
        } else {
            None
        }
    }

    /// Passes the first `end` that is outside braces, and returns what stands before it.
    fn up_to(&mut self, end: &str) -> Option<&'a str> {
        let start = self.0;
        let mut depth = 0;
        loop {
            match self.next()? {
                token if token == end && depth == 0 => break,
                "{" => depth += 1,
                "}" => depth -= 1,
                _ => {}
            }
        }
        Some(&start[..start.len() - self.0.len() - end.len()])
    }
}
