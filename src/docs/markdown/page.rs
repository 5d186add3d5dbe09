//! Parses one page, whether it is Markdown or YAML.

use super::events::Placement;
use super::writer::PageWriter;
use crate::config::{Dialect, Document};
use crate::docs::draft_marks::{DRAFT_KEY, is_draft_by_text};
use crate::docs::parsed_page::{Layout, ParsedPage};
use crate::docs::paths::is_one_of;
use crate::docs::plan::{Plan, PlannedFile};
use crate::docs::report::Code;
use crate::error::Result;
use crate::sources::Content;

/// Returns what is known of the page, and its HTML with placeholders. The writer's mistakes are
/// among the page's diagnostics; an `Err` means that a file could not be read.
pub(in crate::docs) fn parse_page<'a>(
    plan: &'a Plan<'a>,
    file: &'a PlannedFile<'a>,
    content: &Content,
) -> Result<(ParsedPage, String)> {
    let mut writer = PageWriter::new(plan, file);
    if let Some(text) = writer.read_text(file.path, content)? {
        if is_one_of(file.path.extension(), &["yml", "yaml"]) {
            writer.yaml_page(&text)?;
        } else {
            markdown_page(&mut writer, &text)?;
        }
    }
    Ok(writer.finish())
}

fn markdown_page(writer: &mut PageWriter, text: &str) -> Result<()> {
    let path = writer.page.path.as_str();
    let file = writer.split_front_matter(writer.page.path, text);
    writer.parsed.layout = Some(Layout::Article);

    match Document::from_yaml(&file.front_matter, path, writer.plan.build.limits) {
        Ok(document) => writer.take_metadata(document.root()),
        Err(error) => writer.report_error(Code::InvalidFrontMatter, error),
    }
    // Front matter that is not understood may still have been meant to restrict the page.
    if writer.parsed.metadata.is_empty() {
        writer
            .parsed
            .access_marks
            .extend(file.find_access_mark(path));
        if is_draft_by_text(text) {
            writer.parsed.metadata.insert(DRAFT_KEY.into(), true.into());
        }
    }
    match writer.page.docset.dialect {
        Dialect::MkDocs => writer.mkdocs_markdown(file.markdown, file.first_line),
        Dialect::MdBook => writer.mdbook_chapter(file.markdown, file.first_line),
        Dialect::DocFx | Dialect::Plain => {
            writer.markdown(file.markdown, file.first_line, Placement::Block)
        }
    }
}
