//! What a config tells the theme: the logo, the icon, the colour and the links to the sources.
//!
//! No page depends on any of it, so a value that cannot be used is a warning, and is left out.

mod color;
mod edit_url;
mod other_tools;
mod own_keys;
mod settings;

pub(crate) use color::Color;
pub(crate) use settings::{Appearance, Image, ImageSource};
