//! Cuts out the part of a code file that a page shows.

use super::lines::indentation;

/// How a comment begins, in the languages that docs take excerpts from.
const COMMENT_STARTS: [&str; 11] = [
    "//", "#", "<!--", "--", "/*", "@*", "'", ";", "%", "REM", "(*",
];

/// A request for a file's tagged region, or else for ranges of its lines, or else for all of it.
pub(super) struct Excerpt {
    pub language: String,
    pub path: String,
    pub tag: String,
    /// Such as `1-3,7,9-`.
    pub lines: String,
    /// In the same form, but counted from the first line that is shown.
    pub marked_lines: String,
}

impl Excerpt {
    /// Reads `path#tag`, `path#L3-L9`, `path?name=tag`, `path?range=1-3` or `path?start=1&end=3`.
    pub fn from_link(language: &str, link: &str) -> Self {
        let (link, fragment) = link.split_once('#').unwrap_or((link, ""));
        let (path, query) = link.split_once('?').unwrap_or((link, ""));
        // Writers also put the query last, as in `a.cs#tag?highlight=2`.
        let (fragment, query) = fragment.split_once('?').unwrap_or((fragment, query));
        let (fragment_tag, lines) = match lines_in_fragment(fragment) {
            Some(lines) => ("", lines),
            None => (fragment, lines_in_query(query)),
        };
        Self {
            language: language.into(),
            path: path.into(),
            tag: parameter(query, "name").unwrap_or_else(|| fragment_tag.into()),
            lines,
            marked_lines: parameter(query, "highlight").unwrap_or_default(),
        }
    }

    /// The wanted lines of `code`, less the indentation that they share. The error says what is
    /// wrong, and the remedy.
    pub fn cut(&self, code: &str) -> Result<String, String> {
        let Self {
            path,
            tag,
            lines: ranges,
            ..
        } = self;
        let all: Vec<&str> = code.lines().collect();
        if !tag.is_empty() {
            return match tagged_lines(&all, tag) {
                Some(lines) => Ok(unindent(&lines)),
                None => Err(format!(
                    "{path:?} has no region {tag:?}; \
                     mark it with comments that hold <{tag}> and </{tag}>"
                )),
            };
        }
        if ranges.is_empty() {
            return Ok(unindent(&all));
        }
        match lines_in_ranges(&all, ranges) {
            Some(lines) => Ok(unindent(&lines)),
            None => Err(format!(
                "{path:?} has no lines {ranges:?}; choose from its {} lines, each at most twice",
                all.len()
            )),
        }
    }
}

fn parameter(query: &str, name: &str) -> Option<String> {
    let mut parameters = form_urlencoded::parse(query.as_bytes());
    let (_, value) = parameters.find(|(key, _)| key.eq_ignore_ascii_case(name))?;
    Some(value.into_owned())
}

/// Turns `L3-L9` into `3-9`.
fn lines_in_fragment(fragment: &str) -> Option<String> {
    let range = fragment.strip_prefix(['L', 'l'])?.replace(['L', 'l'], "");
    let is_range = !range.is_empty() && range.chars().all(|c| c.is_ascii_digit() || c == '-');
    if is_range { Some(range) } else { None }
}

/// Empty if the query names no lines.
fn lines_in_query(query: &str) -> String {
    if let Some(ranges) = parameter(query, "range") {
        return ranges;
    }
    match (parameter(query, "start"), parameter(query, "end")) {
        (None, None) => String::new(),
        (start, end) => format!("{}-{}", start.unwrap_or_default(), end.unwrap_or_default()),
    }
}

fn unindent(lines: &[&str]) -> String {
    let filled = lines.iter().filter(|line| !line.trim().is_empty());
    let shared = filled.map(|line| indentation(line)).min().unwrap_or(0);
    let mut code = String::new();
    for line in lines {
        code.push_str(&line[shared.min(indentation(line))..]);
        code.push('\n');
    }
    code
}

/// `None` if a range cannot be read or is outside the file, or if the ranges repeat too much.
fn lines_in_ranges<'a>(all: &[&'a str], ranges: &str) -> Option<Vec<&'a str>> {
    // Ranges may overlap, but must not make a large page out of a small file.
    let mut bytes_left = 2 * bytes_of(all);
    let mut lines = Vec::new();
    for range in ranges.split(',') {
        let (first, last) = range.split_once('-').unwrap_or((range, range));
        let first = line_number(first, 1)?;
        let last = line_number(last, all.len())?.min(all.len());
        if first == 0 || first > last {
            return None;
        }
        let in_range = &all[first - 1..last];
        bytes_left = bytes_left.checked_sub(bytes_of(in_range))?;
        lines.extend_from_slice(in_range);
    }
    Some(lines)
}

/// With their line ends.
fn bytes_of(lines: &[&str]) -> usize {
    lines.iter().map(|line| line.len() + 1).sum()
}

fn line_number(digits: &str, if_omitted: usize) -> Option<usize> {
    match digits.trim() {
        "" => Some(if_omitted),
        digits => digits.parse().ok(),
    }
}

/// What a line of a code file means to the search for a tagged region.
enum LineKind<'a> {
    /// `#region name`.
    RegionStart(&'a str),
    /// `#endregion`, which has no name, and ends the innermost region.
    RegionEnd,
    /// A comment that holds `<name>`.
    TagStart(&'a str),
    /// A comment that holds `</name>`.
    TagEnd(&'a str),
    Code,
}

impl<'a> LineKind<'a> {
    fn of(line: &'a str) -> Self {
        let line = line.trim();
        if let Some(name) = line
            .strip_prefix("#region")
            .or(line.strip_prefix("#Region"))
        {
            return Self::RegionStart(name.trim().trim_matches('"'));
        }
        if line.starts_with("#endregion") || line.starts_with("#End Region") {
            return Self::RegionEnd;
        }
        let Some(tag) = tag_in_comment(line) else {
            return Self::Code;
        };
        match tag.strip_prefix('/') {
            Some(name) => Self::TagEnd(name.trim()),
            None => Self::TagStart(tag.trim()),
        }
    }
}

/// What stands between `<` and `>`, if the line is a comment that says nothing else.
fn tag_in_comment(line: &str) -> Option<&str> {
    let comment = COMMENT_STARTS
        .iter()
        .find_map(|start| line.strip_prefix(start))?;
    let (tag, rest) = comment.trim_start().strip_prefix('<')?.split_once('>')?;
    let is_prose = tag.trim().contains(' ') || rest.contains(char::is_alphanumeric);
    if is_prose { None } else { Some(tag) }
}

/// The lines of the region `tag`, without the lines that mark other regions inside it.
fn tagged_lines<'a>(all: &[&'a str], tag: &str) -> Option<Vec<&'a str>> {
    let prefixed = format!("snippet{tag}");
    let is_wanted =
        |name: &str| name.eq_ignore_ascii_case(tag) || name.eq_ignore_ascii_case(&prefixed);

    let mut rest = all.iter();
    let ends_at_endregion = loop {
        match LineKind::of(rest.next()?) {
            LineKind::RegionStart(name) if is_wanted(name) => break true,
            LineKind::TagStart(name) if is_wanted(name) => break false,
            _ => {}
        }
    };

    let mut lines = Vec::new();
    let mut inner_regions = 0_usize;
    for &line in rest {
        match LineKind::of(line) {
            LineKind::TagEnd(name) if is_wanted(name) => return Some(lines),
            LineKind::RegionEnd if ends_at_endregion && inner_regions == 0 => return Some(lines),
            LineKind::RegionEnd => inner_regions = inner_regions.saturating_sub(1),
            LineKind::RegionStart(_) => inner_regions += 1,
            LineKind::TagStart(_) | LineKind::TagEnd(_) => {}
            LineKind::Code => lines.push(line),
        }
    }
    None
}
