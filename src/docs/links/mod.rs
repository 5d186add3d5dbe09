//! Resolves links, and checks that each holds in every version in which it is shown.
//!
//! `addresses` resolves paths and URLs, and `uids` cross references. Both hand a link that leads to
//! a page to `checks`.
//!
//! `written` is always a link as its writer typed it, and is quoted in warnings. A `suffix` is what
//! follows the path: a query, a fragment, or both.

mod addresses;
mod checks;
mod dialects;
mod resolver;
mod scheme;
mod uids;
mod xref_options;

pub(super) use resolver::{LinkContext, Resolver};
pub(super) use scheme::after_scheme;
pub(super) use uids::NamedTarget;
