//! The fuzz targets. Each takes any bytes, gives them to all parsers of its kind, and panics only if
//! a parser does, or accepts what it must not.

mod answers;
mod docsets;
mod figures;
mod pages;
mod paths;
mod records;
mod requests;
mod settings;

pub use answers::answers;
pub use docsets::{GUARDED_THREAD, docfx, mdbook, mkdocs};
pub use figures::figures;
pub use pages::pages;
pub use records::records;
pub use requests::requests;
pub use settings::settings;
