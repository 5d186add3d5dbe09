//! What every restore and build of one process shares.

use super::Overrides;
use super::restore::{Fetcher, Reach, Store};
use crate::error::Result;
use crate::limits::Limits;
use std::path::{Path, PathBuf};

pub(crate) struct Pipeline {
    pub data: PathBuf,
    pub fetcher: Fetcher,
    pub overrides: Overrides,
}

impl Pipeline {
    pub fn new(data: &Path, reach: Reach, overrides: Overrides, limits: Limits) -> Result<Self> {
        Ok(Self { data: data.into(), fetcher: Fetcher::new(Store::open(data)?, reach, limits), overrides })
    }
}
