//! What a page may hold besides prose. A whole build is too slow to get far into these.

use crate::docs::fuzz;

/// A Mermaid diagram, the formulas in a text, and the options of a code block.
pub fn figures(bytes: &[u8]) {
    let text = String::from_utf8_lossy(bytes);
    fuzz::diagram(&text);
    fuzz::formulas(&text);
    fuzz::code_fence(&text);
}
