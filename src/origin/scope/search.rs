//! `search.api`: the hits among the files that a caller may see.

use super::viewer::Scope;
use crate::error::Result;
use crate::index::File;
use crate::parallel::run_blocking_in_turn;
use crate::protocol::RepoPath;
use crate::search::{Passage, Words};
use std::ops::Range;

/// One result, as the API gives it.
#[derive(serde::Serialize)]
pub(crate) struct SearchHit {
    path: RepoPath,
    title: String,
    #[serde(flatten)]
    passage: Passage,
}

impl Scope {
    /// The hits at the positions `page`, best first, among the files whose path has `prefix`.
    pub async fn search(
        &self,
        words: Words,
        prefix: String,
        page: Range<usize>,
    ) -> Result<Vec<SearchHit>> {
        self.origin.searcher.ready().await?;
        let turn = self.origin.search_turns.clone().acquire_owned().await;
        let scope = self.clone();
        run_blocking_in_turn(move || {
            // The turn moves into the job, which goes on even if the request is cancelled.
            let _turn = turn;
            scope.find_hits(&words, &prefix, page)
        })
        .await
    }

    fn find_hits(&self, words: &Words, prefix: &str, page: Range<usize>) -> Result<Vec<SearchHit>> {
        let is_searched = |path: &RepoPath, file: &File| {
            // On some processors, comparing with an empty string is far slower than with any other.
            let has_prefix = prefix.is_empty() || path.as_str().starts_with(prefix);
            has_prefix
                && self.view.shows(path, file.fileset)
                && !self
                    .routes()
                    .is_some_and(|routes| routes.is_unsearched(path))
        };
        let searcher = &self.origin.searcher;
        let mut hits = Vec::new();
        for hit in searcher.search(words, is_searched, self.view.version(), page)? {
            if let Some(file) = self.file(hit.path.as_str()) {
                hits.push(SearchHit {
                    title: file.blob().title(),
                    path: hit.path,
                    passage: hit.passage,
                });
            }
        }
        Ok(hits)
    }
}
