//! The parse stage: each page is parsed, unless the cache has it and all that it read is the same.

use super::cache::{Cache, ENGINE_DIGEST, Key};
use super::dialect_pages::heading_in_dialect;
use super::json::to_json;
use super::markdown;
use super::parsed_page::{FileRead, ParsedPage};
use super::paths::FileKind;
use super::plan::{Plan, PlannedFile};
use crate::digest::digest;
use crate::error::Result;
use crate::limits::Limit;
use crate::parallel;
use crate::sources::Content;
use std::sync::Arc;

/// How many pages a thread takes at a time.
pub(super) const PAGES_PER_BATCH: usize = 8;

/// The limits that can change what a page is parsed to.
const PARSER_LIMITS: [Limit; 4] = [
    Limit::PageSize,
    Limit::IncludeDepth,
    Limit::ConfigSize,
    Limit::ConfigDepth,
];

/// A source file with what it was parsed to.
pub(super) struct ParsedFile<'a> {
    pub file: &'a PlannedFile<'a>,
    pub page: ParsedPage,
    /// HTML with placeholders.
    pub body: Content,
    pub is_from_cache: bool,
}

pub(super) fn parse_pages<'a>(
    plan: &'a Plan<'a>,
    cache: &Arc<Cache>,
) -> Result<Vec<ParsedFile<'a>>> {
    let mut sources = Vec::new();
    for file in plan.files_of_kind(FileKind::Page) {
        if let Some(content) = file.content {
            sources.push((file, content));
        }
    }
    parallel::map(
        &sources,
        parallel::cores(),
        PAGES_PER_BATCH,
        |&(file, content)| parse_or_reuse(plan, file, content, cache),
    )
}

/// Parses a page once more, after the plan has closed a file that it read.
pub(super) fn parse_again<'a>(
    plan: &'a Plan<'a>,
    source: &mut ParsedFile<'a>,
    cache: &Arc<Cache>,
) -> Result<()> {
    if let Some(content) = source.file.content {
        *source = parse_or_reuse(plan, source.file, content, cache)?;
    }
    Ok(())
}

fn parse_or_reuse<'a>(
    plan: &'a Plan<'a>,
    file: &'a PlannedFile<'a>,
    content: &Content,
    cache: &Arc<Cache>,
) -> Result<ParsedFile<'a>> {
    let key = cache_key(plan, file, content)?;
    // A file that cannot be read counts as changed. Parsing the page then reports the failure.
    let is_unchanged = |read: &FileRead| {
        let outcome = plan.open(&read.path, file.audience).outcome();
        outcome.is_ok_and(|outcome| outcome == read.outcome)
    };
    let is_current = |page: &ParsedPage| page.reads.iter().all(is_unchanged);
    if let Some(mut cached) = cache.get(&key, is_current)
        && let Some(body) = cached.blobs.pop()
    {
        return Ok(ParsedFile {
            file,
            page: cached.value,
            body,
            is_from_cache: true,
        });
    }

    let (page, body) = markdown::parse_page(plan, file, content)?;
    let body = Content::made(body);
    let variant = digest(
        page.reads
            .iter()
            .flat_map(|read| [&read.path, &read.outcome]),
    );
    if !page.is_provisional {
        cache.put(key, variant, &page, std::slice::from_ref(&body))?;
    }
    Ok(ParsedFile {
        file,
        page,
        body,
        is_from_cache: false,
    })
}

/// A digest of all that the parser is given, but for the files that the page itself asks for.
fn cache_key(plan: &Plan, file: &PlannedFile, content: &Content) -> Result<Key> {
    let limits = PARSER_LIMITS.map(|limit| plan.build.limits.get(limit).to_le_bytes());
    let extensions = to_json(&file.docset.markdown_extensions)?;
    let book = &file.docset.book;
    let of_book = to_json(&(&book.syntax, book.moved_sections_of(file.path)))?;
    let added_heading = heading_in_dialect(file.docset, file.path).unwrap_or_default();
    Ok(digest([
        ENGINE_DIGEST.as_bytes(),
        file.path.as_str().as_bytes(),
        file.docset.folder.as_bytes(),
        &[file.docset.dialect as u8],
        file.docset.frame_hosts.join(" ").as_bytes(),
        &extensions,
        &content.id()?.0,
        &of_book,
        added_heading.as_bytes(),
        limits.as_flattened(),
    ]))
}
