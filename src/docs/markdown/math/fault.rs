//! Why a formula cannot be shown.

pub(in crate::docs::markdown) enum Fault {
    /// With what is wrong in its LaTeX.
    Invalid(String),
    /// With the limit that it passes.
    PastLimit(String),
}
