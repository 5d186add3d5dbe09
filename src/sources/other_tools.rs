//! Reading the config of an MkDocs or mdBook project.

use super::tree::Sources;
use crate::config::{BookFiles, Docset, Document, Node, read_mdbook, read_mkdocs};
use crate::error::Result;
use crate::limits::{Limit, Limits};
use crate::protocol::RepoPath;
use crate::text;

/// Reads the files of one project, and remembers which they were.
pub(super) struct ProjectReader<'a> {
    pub sources: &'a Sources,
    pub limits: &'a Limits,
    pub revision_label: &'a str,
    pub configs: Vec<RepoPath>,
}

impl ProjectReader<'_> {
    /// The project of the config at `path`. `None` if there is no such file, or it is DocFX's.
    pub fn read(&mut self, path: &RepoPath) -> Result<Option<Docset>> {
        let Some(mut config) = self.parse(path)? else {
            return Ok(None);
        };
        if path.extension().eq_ignore_ascii_case("toml") {
            let files = BookFiles {
                exists: &|path| self.sources.follow(path.as_str()).is_some(),
                read: &|path| self.read_text(path),
            };
            return read_mdbook(&config, path.folder(), &files).map(Some);
        }
        if !is_mkdocs_config(path, config.root()) {
            return Ok(None);
        }
        self.inherit(path, &mut config)?;
        let files: Vec<_> = self.sources.paths().collect();
        read_mkdocs(&config, path.folder(), &files).map(Some)
    }

    fn read_text(&self, path: &RepoPath) -> Result<Option<(RepoPath, String)>> {
        let Some((_, content)) = self.sources.follow(path.as_str()) else {
            return Ok(None);
        };
        let path = self.sources.find(path.as_str()).unwrap_or(path);
        let bytes = content.bytes_within(self.limits, Limit::ConfigSize, path.as_str())?;
        let text = text::with_plain_line_ends(&text::decode(&bytes).content);
        Ok(Some((path.clone(), text)))
    }

    fn parse(&mut self, path: &RepoPath) -> Result<Option<Document>> {
        let Some((real_path, content)) = self.sources.follow(path.as_str()) else {
            return Ok(None);
        };
        self.configs.push(real_path.clone());
        let name = real_path.as_str();
        let bytes = content.bytes_within(self.limits, Limit::ConfigSize, name)?;
        Document::parse_mkdocs(&bytes, name, self.revision_label, self.limits).map(Some)
    }

    /// Merges into `config`, which is at `path`, the chain of files that `INHERIT` names.
    fn inherit(&mut self, path: &RepoPath, config: &mut Document) -> Result<()> {
        let mut next = self.parent_of(path, config)?;
        while let Some((path, ancestor)) = next {
            next = self.parent_of(&path, &ancestor)?;
            config.inherit(ancestor);
        }
        Ok(())
    }

    fn parent_of(
        &mut self,
        path: &RepoPath,
        config: &Document,
    ) -> Result<Option<(RepoPath, Document)>> {
        let Some(member) = config.root().get("INHERIT") else {
            return Ok(None);
        };
        let written = member.string()?;
        let absent = || {
            let error = member.error(format!("the source has no file {written:?} to inherit"));
            error.with_hint("correct the path, or build from a folder that holds both files")
        };
        if written.starts_with('/') {
            return Err(absent());
        }
        let parent = RepoPath::join(path.folder(), written).ok_or_else(absent)?;
        let (real_path, _) = self.sources.follow(parent.as_str()).ok_or_else(absent)?;
        if self.configs.contains(real_path) {
            let error = member.error(format!("{real_path:?} inherits from itself"));
            return Err(error.with_hint("remove one \"INHERIT\" of the circle"));
        }
        let depth = self.configs.len() as u64;
        let what = "the chain of \"INHERIT\"";
        let within_limit = self.limits.check(Limit::IncludeDepth, depth, what);
        within_limit.map_err(|error| member.place().blame(error))?;

        let document = self.parse(&parent)?.ok_or_else(absent)?;
        Ok(Some((parent, document)))
    }
}

/// MkDocs takes a config of any name, and DocFX has neither of these keys.
fn is_mkdocs_config(path: &RepoPath, root: Node) -> bool {
    path.name().to_ascii_lowercase().starts_with("mkdocs")
        || root.get("site_name").is_some()
        || root.get("INHERIT").is_some()
}
