//! Builds Markdown docsets into a site. `build.rs` has the stages, in order.
//!
//! A build starts from [`Docset`](crate::config::Docset)s, and does not know which kind of config
//! they were read from. No stage stops at a writer's mistake: each adds to the report. The same
//! sources give the same bytes, with or without a cache.

mod accent;
mod access_marks;
mod build;
mod cache;
mod cache_store;
mod catalog;
mod contents_page;
mod crawler_files;
mod crawler_tags;
mod dialect_pages;
mod document_ids;
mod draft_marks;
mod drafts;
mod finish;
mod generated_pages;
mod guarded;
mod homes;
mod html;
mod input;
mod json;
mod left_out;
mod links;
mod manifest;
mod markdown;
mod misplaced_rules;
mod output;
mod output_mode;
mod output_rules;
mod page;
mod pager;
mod parse;
mod parsed_page;
mod paths;
mod placeholder;
mod plan;
mod raw_page;
mod readmes;
mod redirections;
mod render;
mod report;
mod report_levels;
mod report_summary;
mod resources;
mod site_model;
mod target;
mod theme;
mod theme_images;
mod toc;
mod unbuilt_pages;
mod version_keys;
mod version_links;
mod versioning;
mod xref;
mod zoned_html;

pub(crate) use build::{Built, build};
pub(crate) use cache::Cache;
pub(crate) use guarded::GUARDED_THREAD;
pub(crate) use html::escape as escape_html;
pub(crate) use input::Build;
pub(crate) use manifest::Manifest;
#[cfg(feature = "internals")]
pub(crate) use markdown::fuzz;
pub(crate) use plan::restricted_sources;
pub(crate) use report::{Code, Counts, Diagnostic, Level, REPORT_FILE, Report};
pub(crate) use report_levels::ReportLevels;
pub(crate) use report_summary::Summary;
