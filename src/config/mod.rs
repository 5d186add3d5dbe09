//! Reads what users write into checked types. A mistake is an error with its place; it never
//! becomes a default.
//!
//! `syntax` parses JSON, YAML and TOML into one kind of tree. Each other file reads one kind of
//! configuration from such a tree. `address_rules` reads `_redirects` and `_headers`, which have a
//! syntax of their own.

mod address_rules;
mod appearance;
mod auth;
mod book_settings;
mod catalog;
mod dialect;
mod docset;
mod file_filter;
mod file_names;
mod fileset;
mod filesets;
mod foreign;
mod ignore_patterns;
mod machine;
mod markdown_extensions;
mod mdbook;
mod mdbook_redirects;
mod mdbook_summary;
mod metadata;
mod mkdocs;
mod mkdocs_nav;
mod mkdocs_plugins;
mod monikers;
mod nav;
mod needs;
mod oidc;
mod preview;
mod redirection;
mod report_rules;
mod root;
mod rules;
mod selection;
mod server;
mod syntax;
mod users_file;

pub(crate) use address_rules::{
    Destination, HEADERS_FILE, HeaderEdit, HeaderKind, HeaderRules, MAX_RULES_FILE_BYTES,
    REDIRECTS_FILE, RedirectRules, Requested,
};
pub(crate) use appearance::{Color, Image, ImageSource};
pub(crate) use auth::{PasswordHash, User, Users};
pub(crate) use book_settings::BookSyntax;
pub(crate) use catalog::{Catalog, Listed};
pub(crate) use dialect::{AddressStyle, Dialect};
pub(crate) use docset::{Docset, external_site};
pub(crate) use file_names::{
    CONFIG_FILE, DOCS_CONFIGS, JOURNAL_FILE, MANIFEST_FILE, OTHER_TOOLS_CONFIGS, PRIVATE_FOLDERS,
    PUBLISH_CONFIG, SITE_CATALOG, is_nested_docs_config, is_other_tools_config, lost_docs_config,
};
pub(crate) use fileset::Fileset;
pub(crate) use filesets::{FilesetId, Filesets};
pub(crate) use foreign::own_section_of;
pub(crate) use machine::{data_folder, variable};
pub(crate) use markdown_extensions::{
    Extension, Forge, MarkdownExtensions, SlugCase, SlugRule, Slugify, SnippetBase, SnippetSettings,
};
pub(crate) use mdbook::{BookFiles, read_mdbook};
pub(crate) use metadata::Metadata;
pub(crate) use mkdocs::read_mkdocs;
pub(crate) use monikers::Definition;
pub(crate) use nav::{NavEntry, WrittenNav};
pub(crate) use needs::{Dependency, Download, Needs, Reference};
pub(crate) use oidc::OidcEntry;
pub(crate) use preview::PREVIEW_GROUP;
pub(crate) use redirection::{Redirection, lists_redirections, read_redirections};
pub(crate) use report_rules::{ReportRule, Severity};
pub(crate) use root::Root;
pub(crate) use rules::Rules;
pub(crate) use selection::{Selection, WrittenRange};
pub(crate) use server::{NotifyEntry, Secret, ServerFile, SiteEntry, read_within_limit};
pub(crate) use syntax::{Document, Node, Place};
pub(crate) use users_file::parse_users_file;
