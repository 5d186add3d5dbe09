//! Blocks of code, with their options as a writer would put them after the fence.

use super::escape::fence_for;
use crate::crawlers::tree::Element;

/// Whether `title` can stand in quotes after a fence.
pub(super) fn fits_after_fence(title: &str) -> bool {
    !title.contains(['"', '`', '\\', '\n'])
}

/// `title` is empty, or [fits after a fence](fits_after_fence).
pub(super) fn fenced(pre: &Element, title: &str) -> String {
    let code = pre.find_named("code").unwrap_or(pre);
    let mut options = Vec::new();
    if !title.is_empty() {
        options.push(format!("title=\"{title}\""));
    }
    options.extend(line_options(code));

    let mut classes = code.classes();
    let language = classes.find_map(|class| class.strip_prefix("language-"));
    let mut info = language.unwrap_or_default().replace('`', "");
    for option in options {
        // The first word is always taken for the language.
        if info.is_empty() {
            info.push_str("text");
        }
        info.extend([" ", &option]);
    }
    in_fences(&info, pre)
}

/// `info` follows the opening fence.
pub(super) fn in_fences(info: &str, pre: &Element) -> String {
    let text = pre.text();
    let text = text.strip_suffix('\n').unwrap_or(&text);
    let fence = fence_for(text, 3);
    format!("{fence}{info}\n{text}\n{fence}")
}

/// The options that number and mark lines.
fn line_options(code: &Element) -> Vec<String> {
    let mut options = Vec::new();
    let mut marked = Vec::new();
    let lines = code.elements().filter(|child| child.has_class("line"));
    for (index, line) in lines.enumerate() {
        if index == 0
            && let Some(written) = line.attribute("data-line")
            && let Ok(number) = written.trim().parse::<u64>()
        {
            options.push(format!("linenums=\"{number}\""));
        }
        if line.name == "mark" {
            marked.push((index + 1).to_string());
        }
    }
    if !marked.is_empty() {
        options.push(format!("hl_lines=\"{}\"", marked.join(" ")));
    }
    options
}
