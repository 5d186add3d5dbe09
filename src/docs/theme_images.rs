//! Finds the logo and the icon that a docset's config names.

use super::paths::{base_of, is_one_of, join};
use super::plan::{Lookup, Plan};
use super::report::{Code, Diagnostic};
use super::site_model::SiteModel;
use crate::config::{Docset, Image, ImageSource};
use crate::protocol::RepoPath;
use crate::sources::Content;

const EXTENSIONS: [&str; 8] = ["svg", "png", "jpg", "jpeg", "gif", "webp", "avif", "ico"];

/// Where pages find the logo or the icon.
pub(super) enum ThemeImage<'a> {
    Url(&'a str),
    /// A public file of the source.
    File(&'a RepoPath, &'a Content),
}

/// Every page shows the picture, so one that not everyone may see is refused.
pub(super) fn find<'a>(
    site: &SiteModel<'a>,
    docset: &Docset,
    image: &'a Image,
) -> Result<ThemeImage<'a>, Diagnostic> {
    let (written, candidates) = match &image.source {
        ImageSource::Url(url) => return Ok(ThemeImage::Url(url)),
        ImageSource::File {
            written,
            candidates,
        } => (written, candidates),
    };
    // DocFX names the file by its address, which a resource or a template's file may have.
    let mut paths = candidates.clone();
    paths.extend(site.resource_at(&join(base_of(docset), written)).cloned());
    for template in &docset.templates {
        paths.extend(RepoPath::join(template.path.as_str(), written));
    }

    let (code, fault) = match open_first(site.plan, &paths) {
        Lookup::Found(path, content) if is_one_of(path.extension(), &EXTENSIONS) => {
            return Ok(ThemeImage::File(path, content));
        }
        Lookup::Found(..) => (
            Code::BrokenImage,
            "is no picture that browsers show; name an SVG, PNG, JPEG, WebP or ICO file",
        ),
        Lookup::Closed => (
            Code::RestrictedFile,
            "is restricted or hidden, and every page would show it; name a public file",
        ),
        Lookup::Unrestored(_) => (
            Code::UnrestoredDependency,
            "is in a dependency that is not restored; run `branchline restore`",
        ),
        Lookup::Draft => (Code::DraftLink, "is a draft; name a picture"),
        Lookup::Absent => (Code::BrokenImage, "is not there; correct the path"),
    };
    let message = format!("{written:?} {fault}");
    Err(Diagnostic::at(code, &image.place, message))
}

fn open_first<'a>(plan: &Plan<'a>, paths: &[RepoPath]) -> Lookup<'a> {
    let mut lookups = paths.iter().map(|path| plan.open(path.as_str(), None));
    let first = lookups.find(|lookup| !matches!(lookup, Lookup::Absent));
    first.unwrap_or(Lookup::Absent)
}
