//! Finds the lines that belong to a block, and takes its margin off them.
//!
//! Python-Markdown wants four spaces for all that is nested. Where CommonMark would be content with
//! fewer, so are we: the writer's meaning is plain.

use super::line::{INDENT, Line};
use super::line_syntax::{BlockStart, Fence};
use crate::config::MarkdownExtensions;

/// One space is a slip rather than an indentation.
const MIN_INDENT: usize = 2;

/// For an admonition or a tab that begins `lines`. Returns how many lines it has.
pub(super) fn take_box(lines: &mut [Line]) -> usize {
    let own = lines[0].indentation();
    let first_of_body = lines[1..].iter().find(|line| !line.is_blank());
    let written = first_of_body.map_or(0, |line| line.indentation());
    let margin = written.clamp(own + MIN_INDENT, own + INDENT);
    1 + take_indented(&mut lines[1..], margin)
}

/// Returns how many lines have `margin`. Blank lines count only between those.
pub(super) fn take_indented(lines: &mut [Line], margin: usize) -> usize {
    let mut count = 0;
    for (index, line) in lines.iter().enumerate() {
        if line.is_blank() {
            continue;
        }
        if line.indentation() < margin {
            break;
        }
        count = index + 1;
    }
    for line in &mut lines[..count] {
        line.dedent(margin);
    }
    count
}

/// For a list's item, a definition or a footnote that begins `lines`, and has `text` after its
/// marker. Returns how many lines it has.
pub(super) fn take_item<'a>(
    lines: &mut [Line<'a>],
    text: &'a str,
    extensions: &MarkdownExtensions,
) -> usize {
    let first = lines[0];
    let marker_width = first.content().len().saturating_sub(text.len());
    let least = (first.indentation() + marker_width).clamp(MIN_INDENT, INDENT);
    let mut margin = INDENT;
    let mut count = 1;
    for (index, line) in lines.iter().enumerate().skip(1) {
        if line.is_blank() {
            continue;
        }
        let indentation = line.indentation();
        if indentation < INDENT {
            let start = BlockStart::read(*line, extensions);
            let continues_paragraph = index == count && start.is_none();
            if !continues_paragraph {
                if indentation < least || is_indented_for_the_eye(start, *line) {
                    break;
                }
                margin = margin.min(indentation);
            }
        }
        count = index + 1;
    }
    lines[0].text = text;
    for line in &mut lines[1..count] {
        line.dedent(margin);
    }
    count
}

/// Writers indent these a little wherever they stand, and mean no nesting by it.
fn is_indented_for_the_eye(start: Option<BlockStart>, line: Line) -> bool {
    match start {
        Some(BlockStart::LinkDefinition) => true,
        Some(BlockStart::Html) => line.content().starts_with("</"),
        _ => false,
    }
}

/// For a quote that begins `lines`. Returns how many lines it has.
pub(super) fn take_quote(lines: &mut [Line], extensions: &MarkdownExtensions) -> usize {
    let mut count = 0;
    for line in lines {
        if let Some(quoted) = line.content().strip_prefix('>') {
            line.text = quoted.strip_prefix(' ').unwrap_or(quoted);
        } else if line.is_blank() || BlockStart::read(*line, extensions).is_some() {
            break;
        }
        count += 1;
    }
    count
}

/// For the code that `fence` opens at the start of `lines`. Returns its lines, and how many there
/// are with the fences.
pub(super) fn take_code<'a>(lines: &[Line<'a>], fence: &Fence) -> (Vec<Line<'a>>, usize) {
    let margin = lines[0].indentation();
    let mut code = Vec::new();
    for mut line in lines[1..].iter().copied() {
        // A fence that is indented further is part of the code.
        if line.indentation() <= margin + 1 && fence.is_closed_by(line.content()) {
            let count = code.len() + 2;
            return (code, count);
        }
        line.dedent(margin);
        code.push(line);
    }
    (code, lines.len())
}
