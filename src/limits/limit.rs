//! The limits that an operator can set, with their names and defaults.

const KIB: u64 = 1 << 10;
const MIB: u64 = 1 << 20;
const GIB: u64 = 1 << 30;
const PIB: u64 = 1 << 50;
/// In seconds.
const DAY: u64 = 24 * 60 * 60;

/// One of the bounds that `--limit NAME=VALUE` sets. `docs/configuration.md` says what each does.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Limit {
    FileSize,
    Files,
    PathBytes,
    PathDepth,
    ConfigSize,
    ConfigDepth,
    RequestHead,
    ApiBody,
    WebhookBody,
    FeedLine,
    FeedSize,
    FilterGlobs,
    Timeout,
    FetchTimeout,
    PageSize,
    IncludeDepth,
    DependencyDepth,
    Dependencies,
    PublishWindow,
    PublishCap,
    History,
    BuildCache,
    Spool,
    KeepUnused,
}

/// What users call a limit, and which values it may have.
pub(super) struct Definition {
    pub limit: Limit,
    pub name: &'static str,
    pub default: u64,
    pub max: u64,
}

/// Every limit, in the order of [`Limit`].
pub(super) const DEFINITIONS: &[Definition] = &[
    define(Limit::FileSize, "file-size", GIB, PIB),
    define(Limit::Files, "files", 1_000_000, 1 << 31),
    define(Limit::PathBytes, "path-bytes", 4 * KIB, 32 * KIB),
    define(Limit::PathDepth, "path-depth", 100, 500),
    define(Limit::ConfigSize, "config-size", 4 * MIB, GIB),
    define(Limit::ConfigDepth, "config-depth", 64, 256),
    define(Limit::RequestHead, "request-head", 32 * KIB, 128 * KIB),
    define(Limit::ApiBody, "api-body", 64 * KIB, GIB),
    define(Limit::WebhookBody, "webhook-body", 25 * MIB, GIB),
    define(Limit::FeedLine, "feed-line", MIB, GIB),
    define(Limit::FeedSize, "feed-size", GIB, PIB),
    define(Limit::FilterGlobs, "filter-globs", 64, 1024),
    define(Limit::Timeout, "timeout", 15, DAY),
    define(Limit::FetchTimeout, "fetch-timeout", 900, DAY),
    define(Limit::PageSize, "page-size", 16 * MIB, GIB),
    define(Limit::IncludeDepth, "include-depth", 32, 64),
    define(Limit::DependencyDepth, "dependency-depth", 16, 64),
    define(Limit::Dependencies, "dependencies", 1000, 100_000),
    define(Limit::PublishWindow, "publish-window", 30, DAY),
    define(Limit::PublishCap, "publish-cap", 120, DAY),
    define(Limit::History, "history", 1000, 10_000),
    define(Limit::BuildCache, "build-cache", GIB, PIB),
    define(Limit::Spool, "spool", 6 * GIB, PIB),
    define(Limit::KeepUnused, "keep-unused", 30 * DAY, 3650 * DAY),
];

const fn define(limit: Limit, name: &'static str, default: u64, max: u64) -> Definition {
    Definition {
        limit,
        name,
        default,
        max,
    }
}

impl Limit {
    pub fn name(self) -> &'static str {
        DEFINITIONS[self as usize].name
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_definitions_are_in_the_order_of_the_enum() {
        for (index, definition) in DEFINITIONS.iter().enumerate() {
            assert_eq!(definition.limit as usize, index, "{}", definition.name);
        }
    }
}
