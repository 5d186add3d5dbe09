//! A README is the page of a folder that has no index page. It keeps its own address, and the
//! folder's address leads there.

use super::html::{meta_tag, redirecting_page};
use super::output::{Output, Outputs};
use super::output_mode::OutputMode;
use super::page::Page;
use super::paths::{README, join};
use super::site_model::SiteModel;
use super::target::Target;
use crate::error::Result;
use crate::protocol::{address_key, url_path};

/// Call it after all other files are added, since any index page among those takes precedence.
pub(super) fn write_redirections(site: &SiteModel, outputs: &mut Outputs) -> Result<()> {
    for page in site.catalog.articles() {
        let address = page.address.as_str();
        let (folder, name) = address.rsplit_once('/').unwrap_or(("", address));
        if name.eq_ignore_ascii_case(README)
            && let Some(readme) = site.catalog.readme_at(folder)
        {
            write_redirection(site, folder, readme, outputs)?;
        }
    }
    Ok(())
}

fn write_redirection(
    site: &SiteModel,
    folder: &str,
    readme: &Page,
    outputs: &mut Outputs,
) -> Result<()> {
    for mode in site.all_modes() {
        let path = site.path_in(mode, &join(folder, "index.html"));
        if outputs.has(&path) || outputs.has(&join(folder, "index.htm")) {
            continue;
        }
        let Some(href) = site.href(&Target::page(readme), &path, mode) else {
            continue;
        };
        let mut head = String::new();
        if mode == OutputMode::Served {
            head += &meta_tag("address", &format!("/{}", address_key(&path)));
            head += &meta_tag("redirect", &format!("/{}", url_path(&readme.address)));
        }
        let output = Output::new(path, redirecting_page(&href.url, &head));
        outputs.add(output.with_source(None, readme.file.audience))?;
    }
    Ok(())
}
