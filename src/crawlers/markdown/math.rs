//! A formula's MathML as TeX again. Symbols stay as their characters, which TeX's readers take too.

use crate::crawlers::tree::Element;

/// The marks that have a command for standing over or under something.
const ACCENTS: [(&str, &str); 7] = [
    ("^", "hat"),
    ("~", "tilde"),
    ("‾", "overline"),
    ("→", "vec"),
    ("˙", "dot"),
    ("¨", "ddot"),
    ("_", "underline"),
];

/// The formula between dollar signs, on one line.
pub(super) fn formula(math: &Element) -> String {
    let is_displayed = math.attribute("display") == Some("block");
    let marker = if is_displayed { "$$" } else { "$" };
    let annotation = math.find_named("annotation").map(Element::text);
    let tex = annotation.unwrap_or_else(|| tex_of(math));
    let words: Vec<_> = tex.split_whitespace().collect();
    if words.is_empty() {
        return String::new();
    }
    format!("{marker}{}{marker}", words.join(" "))
}

fn tex_of(element: &Element) -> String {
    let parts: Vec<String> = element.elements().map(tex_of).collect();
    match (&*element.name, parts.as_slice()) {
        ("mi" | "mn" | "mo", _) => symbol(element),
        ("mtext" | "ms", _) => format!("\\text{{{}}}", escaped(&element.text())),
        ("mphantom", _) => String::new(),
        ("mfrac", [above, below]) if element.attribute("linethickness").is_some_and(is_zero) => {
            format!("{{{above} \\atop {below}}}")
        }
        ("mfrac", [above, below]) => format!("\\frac{{{above}}}{{{below}}}"),
        ("msqrt", _) => format!("\\sqrt{{{}}}", parts.join(" ")),
        ("mroot", [base, index]) => format!("\\sqrt[{index}]{{{base}}}"),
        ("mover" | "munder", [base, mark]) if let Some(command) = accent_named(mark) => {
            format!("\\{command}{{{base}}}")
        }
        ("msub" | "munder", [base, low]) => format!("{}_{}", grouped(base), grouped(low)),
        ("msup" | "mover", [base, high]) => format!("{}^{}", grouped(base), grouped(high)),
        ("msubsup" | "munderover", [base, low, high]) => {
            format!("{}_{}^{}", grouped(base), grouped(low), grouped(high))
        }
        ("mtable", _) => format!("\\begin{{matrix}} {} \\end{{matrix}}", parts.join(" \\\\ ")),
        ("mtr", _) => parts.join(" & "),
        _ => parts.join(" "),
    }
}

fn symbol(element: &Element) -> String {
    // These are MathML's unseen operators, such as the one that applies a function.
    let text = element
        .text()
        .replace(|c| matches!(c, '\u{2061}'..='\u{2064}'), "");
    let is_word = text.len() > 1 && text.bytes().all(|byte| byte.is_ascii_alphabetic());
    if is_word {
        format!("\\operatorname{{{text}}}")
    } else {
        escaped(&text).replace('−', "-")
    }
}

fn escaped(text: &str) -> String {
    let mut tex = String::new();
    for character in text.chars() {
        match character {
            '\\' => tex.push_str("\\backslash "),
            '{' | '}' | '$' | '%' | '&' | '#' => tex.extend(['\\', character]),
            _ => tex.push(character),
        }
    }
    tex
}

fn grouped(tex: &str) -> String {
    if tex.chars().count() == 1 {
        tex.into()
    } else {
        format!("{{{tex}}}")
    }
}

fn accent_named(mark: &str) -> Option<&'static str> {
    let (_, command) = ACCENTS.iter().find(|(known, _)| *known == mark)?;
    Some(command)
}

fn is_zero(length: &str) -> bool {
    length.trim_end_matches(char::is_alphabetic).parse() == Ok(0.0)
}
