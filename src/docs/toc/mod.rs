//! Tables of contents, from `toc.md` and `toc.yml` to `toc.json`.
//!
//! | file | makes |
//! |---|---|
//! | `source.rs`, `markdown.rs`, `yaml.rs` | The entries of one file, as they were written |
//! | `files.rs` | All TOC files, with the references between them |
//! | `size.rs` | The error for TOCs that would grow too large when those are followed |
//! | `tree.rs`, `from_folders.rs` | A tree whose nodes lead to pages |
//! | `dialects.rs`, `natural_order.rs` | The same for MkDocs, mdBook and plain Markdown |
//! | `items.rs` | What one audience sees of a tree, with each item's versions |
//! | `navigation.rs` | The choice of a tree for each page, and the output files |
//! | `published.rs` | What the contents page and the links to the next page are made from |

mod dialects;
mod files;
mod from_folders;
mod items;
mod markdown;
mod natural_order;
mod navigation;
mod published;
mod size;
mod source;
mod tree;
mod yaml;

pub(super) use navigation::Navigation;
pub(super) use published::{PageEntry, PublishedToc};
