//! Flags that several commands share.

use crate::error::Result;
use crate::limits::Limits;
use crate::server::DocsOptions;
use std::path::PathBuf;

#[derive(clap::Args)]
#[command(next_help_heading = "Docs")]
pub(super) struct DocsFlags {
    /// Also build a source that has a mkdocs.yml, a book.toml or only Markdown
    #[arg(long = "docs")]
    all_dialects: bool,
    /// The definition of the versions, in place of each docset's "monikerDefinition"
    #[arg(long, value_name = "FILE")]
    monikers: Option<PathBuf>,
    /// Move a docset to another path (repeatable)
    #[arg(long = "base-url", value_name = "DOCSET=PATH", value_parser = parse_base_url)]
    base_urls: Vec<(String, String)>,
    /// Where root-relative links and redirections go that match no page
    #[arg(long, value_name = "URL", value_parser = crate::config::external_site)]
    external_site: Option<String>,
    /// Build only this center or docset (repeatable)
    #[arg(long = "center", value_name = "NAME")]
    centers: Vec<String>,
}

impl DocsFlags {
    pub fn resolve(&self) -> DocsOptions {
        DocsOptions {
            all_dialects: self.all_dialects,
            centers: self.centers.clone(),
            base_urls: self.base_urls.clone(),
            external_site: self.external_site.clone(),
            monikers: self.monikers.clone(),
        }
    }
}

fn parse_base_url(text: &str) -> Result<(String, String), &'static str> {
    let (docset, path) = text
        .split_once('=')
        .ok_or("write DOCSET=PATH, such as guide=/docs")?;
    Ok((docset.trim().into(), path.trim().into()))
}

#[derive(clap::Args)]
pub(super) struct LimitFlags {
    /// Set a limit on input, such as file-size=2GiB or timeout=60 (repeatable)
    #[arg(long = "limit", value_name = "NAME=VALUE", value_parser = parse_limit, display_order = 99)]
    limits: Vec<(String, u64)>,
}

impl LimitFlags {
    pub fn resolve(&self) -> Result<Limits> {
        let mut limits = Limits::default();
        for (name, value) in &self.limits {
            limits.set(name, *value)?;
        }
        Ok(limits)
    }
}

fn parse_limit(text: &str) -> Result<(String, u64), String> {
    let (name, value) = text
        .split_once('=')
        .ok_or("write NAME=VALUE, such as file-size=2GiB")?;
    Ok((name.trim().into(), parse_size(value)?))
}

/// A number, or a size such as `64K`, `512MB` or `1.5GiB`. All units are powers of 1,024.
pub(super) fn parse_size(text: &str) -> Result<u64, String> {
    const EXPECTED: &str = "write a number, or a size such as 512MiB";
    const MAX_SIZE: f64 = 1e18;

    let text = text.trim().to_ascii_lowercase();
    let unit_start = text.find(|c: char| c.is_ascii_alphabetic());
    let (number, unit) = text.split_at(unit_start.unwrap_or(text.len()));
    let number: f64 = number.trim().parse().map_err(|_| EXPECTED)?;
    let unit_bytes: u64 = match unit.trim_end_matches("ib").trim_end_matches('b') {
        "" => 1,
        "k" => 1 << 10,
        "m" => 1 << 20,
        "g" => 1 << 30,
        "t" => 1 << 40,
        _ => return Err(EXPECTED.into()),
    };
    let size = number * unit_bytes as f64;
    if !(0.0..MAX_SIZE).contains(&size) {
        return Err(EXPECTED.into());
    }
    Ok(size as u64)
}
