//! Finds the words in Markdown and in HTML, by code that shares nothing with the builder.

/// Between each pair lies syntax, which no reader is meant to see. None of these spans lines.
const SYNTAX_WITHIN_A_LINE: [(&str, &str); 6] = [
    ("`#!", " "),
    ("[!", "]"),
    ("[^", "]"),
    ("{", "}"),
    (":::", ":::"),
    ("++", "++"),
];
const LINES_OF_SYNTAX: [&str; 8] = [":::", "```", "~~~", "--8<--", "*[", "///", "!!!", "???"];
const SHORTEST_WORD: usize = 3;

/// Replaces all from each `start` to the next `end` with a space, and keeps the line ends.
fn blank_out(text: &str, start: &str, end: &str) -> String {
    let mut kept = String::new();
    let mut rest = text;
    while let Some((before, after_start)) = rest.split_once(start)
        && let Some((inside, after)) = after_start.split_once(end)
    {
        kept.extend([before, " "]);
        kept.extend(start.matches('\n').chain(inside.matches('\n')));
        rest = after;
    }
    kept + rest
}

/// Emoji, icons, entities, formulas and references by uid are shown as something else.
fn is_code_for_something(token: &str) -> bool {
    let is_entity = token.contains('&') && token.contains(';');
    is_entity || token.matches(':').count() > 1 || token.contains(['\\', '@', '$'])
}

pub fn words_in(text: &str) -> impl Iterator<Item = String> {
    text.split(|character: char| !character.is_alphabetic())
        .filter(|word| word.chars().count() >= SHORTEST_WORD)
        .map(str::to_lowercase)
}

/// Each word that a reader is meant to see, with its line. Where in doubt, it leaves a word out.
pub fn words_of_markdown(markdown: &str) -> Vec<(String, usize)> {
    let mut text = markdown.trim_start_matches('\u{feff}').to_owned();
    if text.starts_with("---")
        && let Some(end) = text.find("\n---")
    {
        let blank_lines: String = text[..end].matches('\n').collect();
        text.replace_range(..end, &blank_lines);
    }
    text = blank_out(&text, "<!--", "-->");
    text = blank_out(&text, "<", ">");
    text = blank_out(&text, "](", ")");
    text = blank_out(&text, "][", "]");
    // In MkDocs, the label of a link may follow on the next line.
    text = blank_out(&text, "]\n[", "]");

    let mut words = Vec::new();
    let mut is_in_link_definition = false;
    for (index, line) in text.lines().enumerate() {
        let start = line.trim_start_matches([' ', '\t', '>']);
        let is_link_definition = start.starts_with('[') && start.contains("]:");
        let is_syntax = LINES_OF_SYNTAX.iter().any(|it| start.starts_with(it));
        if is_syntax || is_link_definition || is_in_link_definition {
            is_in_link_definition = is_link_definition && start.trim_end().ends_with("]:");
            continue;
        }
        // An image inside a link is no directive.
        let mut line = line.replace("[![", "[ [");
        for (start, end) in SYNTAX_WITHIN_A_LINE {
            line = blank_out(&line, start, end);
        }
        for token in line.split_whitespace() {
            if !is_code_for_something(token) {
                words.extend(words_in(token).map(|word| (word, index + 1)));
            }
        }
    }
    words
}

/// The text of some HTML, with that which describes its images.
pub fn text_of_html(html: &str) -> String {
    let mut text = String::new();
    let mut descriptions = String::new();
    for piece in html.split('<') {
        let (tag, after) = piece.split_once('>').unwrap_or(("", piece));
        text.push_str(after);
        for attribute in [" alt=\"", " title=\""] {
            if let Some((_, value)) = tag.split_once(attribute) {
                descriptions.extend([" ", value.split('"').next().unwrap()]);
            }
        }
    }
    text + &descriptions
}

/// The text of some HTML, without its code and its diagrams.
pub fn prose_of_html(html: &str) -> String {
    let mut prose = html.to_owned();
    for name in ["pre", "code", "svg", "math"] {
        prose = blank_out(&prose, &format!("<{name}"), &format!("</{name}>"));
    }
    text_of_html(&prose)
}
