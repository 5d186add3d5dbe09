//! Warns of the files that were written as pages, and that the build makes no page of.

use super::parse::ParsedFile;
use super::paths::{FileKind, is_one_of};
use super::plan::Plan;
use super::report::{Code, Diagnostic};
use std::collections::HashSet;

/// Other tools take these for Markdown.
const MARKDOWN_EXTENSIONS: [&str; 5] = ["mdx", "markdown", "mdown", "mkd", "mkdn"];

pub(super) fn check(plan: &Plan, parsed: &[ParsedFile], diagnostics: &mut Vec<Diagnostic>) {
    let mut unbuilt = Vec::new();
    for (path, source) in plan.build.sources.iter() {
        if is_one_of(path.extension(), &MARKDOWN_EXTENSIONS)
            && source.is_published
            && plan
                .planned(path)
                .is_none_or(|file| file.kind != FileKind::Page)
            && plan.is_readable(path)
            && plan.is_among_pages(path)
        {
            unbuilt.push(path);
        }
    }
    if unbuilt.is_empty() {
        return;
    }

    let reads = parsed.iter().flat_map(|file| &file.page.reads);
    let included: HashSet<_> = reads
        .filter_map(|read| plan.build.sources.find(&read.path))
        .collect();
    for path in unbuilt {
        if included.contains(path) {
            continue;
        }
        let message = if path.extension().eq_ignore_ascii_case("mdx") {
            "MDX is not built, so this is no page; \
             rename it to .md without its imports and components, or exclude it"
        } else {
            "a file with this extension is no page; rename it to .md, or exclude it"
        };
        diagnostics.push(Diagnostic::new(
            Code::UnbuiltPage,
            path.as_str(),
            1,
            message,
        ));
    }
}
