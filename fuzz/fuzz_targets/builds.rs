//! What the targets that build docsets share.

use std::path::Path;

pub fn data_folder() -> &'static Path {
    Path::new(concat!(env!("CARGO_MANIFEST_DIR"), "/target/data"))
}
