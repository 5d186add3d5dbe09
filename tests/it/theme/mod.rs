//! What the theme puts around a page, as a reader without scripts gets it.

mod getting_about;
mod settings;
