//! Writes a block of code.

use super::highlighter::Token;
use super::options::CodeOptions;
use crate::docs::html::escape_into;

/// `tokens` are those of each line of `code`. What they do not cover is plain.
pub(in crate::docs::markdown) fn write_block(
    html: &mut String,
    code: &str,
    tokens: &[Vec<Token>],
    options: &CodeOptions,
) {
    if !options.title.is_empty() {
        html.push_str("<figure class=\"titled-code\"><figcaption>");
        escape_into(html, &options.title);
        html.push_str("</figcaption>");
    }
    html.push_str("<pre");
    if !options.classes.is_empty() {
        html.push_str(" class=\"");
        escape_into(html, &options.classes.join(" "));
        html.push('"');
    }
    html.push_str("><code");
    if !options.language.is_empty() {
        html.push_str(" class=\"language-");
        escape_into(html, &options.language);
        html.push('"');
    }
    html.push('>');
    write_lines(html, code, tokens, options);
    html.push_str("</code></pre>");
    if !options.title.is_empty() {
        html.push_str("</figure>");
    }
    html.push('\n');
}

fn write_lines(html: &mut String, code: &str, tokens: &[Vec<Token>], options: &CodeOptions) {
    let line_count = code.lines().count();
    let marks = options.marks(line_count);
    let has_line_elements = options.first_number.is_some() || marks.contains(&true);
    for (index, line) in code.split_inclusive('\n').enumerate() {
        let tokens = tokens.get(index).map_or(&[][..], Vec::as_slice);
        let is_hidden = options.is_hidden.get(index) == Some(&true);
        if !has_line_elements && !is_hidden {
            write_line(html, line, tokens);
            continue;
        }
        let tag = if marks[index] { "mark" } else { "span" };
        html.extend(["<", tag]);
        if has_line_elements {
            html.push_str(" class=\"line\"");
        }
        if is_hidden {
            html.push_str(" data-hidden-line hidden");
        }
        // As an attribute, the number is no part of the text that is copied or searched.
        if let Some(first) = options.first_number {
            let number = u64::from(first) + index as u64;
            let last = u64::from(first) + line_count as u64 - 1;
            let width = last.to_string().len();
            html.push_str(&format!(" data-line=\"{number:>width$}\""));
        }
        html.push('>');
        write_line(html, line, tokens);
        html.extend(["</", tag, ">"]);
    }
}

fn write_line(html: &mut String, line: &str, tokens: &[Token]) {
    let mut rest = line;
    for token in tokens {
        let Some((text, after)) = rest.split_at_checked(token.length) else {
            break;
        };
        match token.class.css_name() {
            Some(class) => {
                html.extend(["<span class=\"", class, "\">"]);
                escape_into(html, text);
                html.push_str("</span>");
            }
            None => escape_into(html, text),
        }
        rest = after;
    }
    escape_into(html, rest);
}
