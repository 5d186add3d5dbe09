//! Why a formula cannot be shown.

pub(super) enum Fault {
    /// With what is wrong in its LaTeX.
    Invalid(String),
    /// With the limit that it passes.
    PastLimit(String),
}
