//! What a writer wrote is on the page, or the report says that it is not, with the line.

mod bombs;
mod footnotes;
mod formulas;
mod headings;
mod html;
mod pages;
mod tables;
mod text;
