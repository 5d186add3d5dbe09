//! JSON, YAML and TOML, parsed into a tree in which every value knows its line and column.

mod document;
mod inherit;
mod json;
mod node;
mod place;
mod spaces;
mod tags;
mod toml;
mod value;
mod yaml;

pub(crate) use document::Document;
pub(crate) use node::Node;
pub(crate) use place::Place;
pub(super) use tags::{APPLIED_FUNCTION_KEY, PAGE_FOLDER};
