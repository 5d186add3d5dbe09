//! Material's annotations of code: comments such as `# (1)!`, which a numbered list after the code
//! explains. Material hides the list in tooltips. Here it stays, and the numbers are set off.

/// What begins a comment, in the languages that docs mostly show.
const COMMENT_STARTS: [&str; 7] = ["#", "//", "/*", "--", ";", "%", "'"];
const MAX_DIGITS: usize = 3;

/// The HTML of a block of code with its annotations marked. `None` if it has none.
pub(super) fn mark_annotations(html: &str) -> Option<String> {
    let mut marked = String::new();
    let mut copied = 0;
    for (start, _) in html.match_indices('(') {
        let after_bracket = &html[start + 1..];
        let leading = after_bracket.bytes().take(MAX_DIGITS);
        let digits = leading.take_while(u8::is_ascii_digit).count();
        let Some(after) = after_bracket[digits..].strip_prefix(')') else {
            continue;
        };
        let before = &html[copied..start];
        let is_stripped = after.starts_with('!');
        if digits == 0 || !(is_stripped || ends_with_comment_start(before)) {
            continue;
        }
        let end = html.len() - after.len();
        marked.extend([
            before,
            "<span class=\"annotation\">",
            &html[start..end],
            "</span>",
        ]);
        copied = end + usize::from(is_stripped);
    }
    if copied == 0 {
        return None;
    }
    Some(marked + &html[copied..])
}

fn ends_with_comment_start(html: &str) -> bool {
    let Some(html) = html.strip_suffix(' ') else {
        return false;
    };
    let text = html.trim_end_matches("</span>");
    COMMENT_STARTS.iter().any(|start| text.ends_with(start))
}
