//! Searches in one snapshot.

use super::catalog::Catalog;
use super::corpus::Corpus;
use super::index::{IdleIndexing, SearchIndex};
use super::matcher::Matcher;
use super::passage::Passage;
use super::query::{Term, Words};
use super::ranking::Ranking;
use super::store::is_damaged;
use super::text::Text;
use crate::error::{Error, ErrorKind, Result};
use crate::index::{File, Snapshot};
use crate::parallel;
use crate::protocol::RepoPath;
use std::ops::Range;
use std::sync::Arc;
use std::time::Duration;
use tokio::sync::watch;

/// How long a search waits for its snapshot's text before it is told to come back.
const INDEXING_TIMEOUT: Duration = Duration::from_secs(8);
const RETRY_AFTER: Duration = Duration::from_secs(5);

/// Answers the searches in one snapshot, once its text is indexed.
pub(crate) struct Searcher {
    index: Arc<SearchIndex>,
    snapshot: Arc<Snapshot>,
    progress: watch::Sender<Progress>,
}

/// How far the snapshot's catalog is.
#[derive(Clone)]
enum Progress {
    /// Texts may be coming in at idle priority, but nothing can wait for that.
    NotBegun,
    /// A thread of the usual priority is making it.
    Running,
    Ready(Arc<Catalog>),
    /// The searches that waited get this error, and the next one tries again.
    Failed(Error),
}

/// A file that has the words, and where it has them.
pub(crate) struct Hit {
    pub path: RepoPath,
    pub passage: Passage,
}

impl Searcher {
    pub(super) fn new(index: Arc<SearchIndex>, snapshot: Arc<Snapshot>) -> Self {
        Self {
            index,
            snapshot,
            progress: watch::Sender::new(Progress::NotBegun),
        }
    }

    /// Indexes the snapshot with spare processor time, unless a search comes first. It blocks.
    pub(super) fn index_when_idle(&self) {
        while matches!(*self.progress.borrow(), Progress::NotBegun) {
            match self.index.add_texts_when_idle(&self.snapshot) {
                Ok(IdleIndexing::Overtaken) => {}
                Ok(IdleIndexing::Finished) => break,
                Err(error) => {
                    // Making the catalog meets the same fault, and mends or reports it.
                    tracing::debug!("indexing in the background has stopped: {error}");
                    break;
                }
            }
        }
        if self.claim_indexing() {
            self.make_catalog();
        }
    }

    /// Whether it falls to the caller to call [`Self::make_catalog`].
    fn claim_indexing(&self) -> bool {
        self.progress.send_if_modified(|progress| {
            let is_needed = match progress {
                Progress::NotBegun | Progress::Failed(_) => true,
                Progress::Running => false,
                Progress::Ready(catalog) => !self.index.is_current(catalog),
            };
            if is_needed {
                *progress = Progress::Running;
            }
            is_needed
        })
    }

    fn make_catalog(&self) {
        let progress = match self.index.catalog(&self.snapshot) {
            Ok(catalog) => Progress::Ready(catalog),
            Err(error) => {
                tracing::warn!("cannot index the text for search: {error}");
                Progress::Failed(error)
            }
        };
        self.progress.send_replace(progress);
    }

    /// Has all of the snapshot's text indexed now, and waits for that. An answer from part of the
    /// text would look complete.
    pub async fn ready(self: &Arc<Self>) -> Result<()> {
        if self.claim_indexing() {
            let searcher = self.clone();
            if let Err(error) = parallel::spawn("search", move || searcher.make_catalog()) {
                self.progress.send_replace(Progress::Failed(error));
            }
        }
        let mut progress = self.progress.subscribe();
        let ended = progress.wait_for(|progress| !matches!(progress, Progress::Running));
        let has_timed_out = tokio::time::timeout(INDEXING_TIMEOUT, ended).await.is_err();
        if has_timed_out {
            return Err(still_indexing());
        }
        self.catalog()?;
        Ok(())
    }

    fn catalog(&self) -> Result<Arc<Catalog>> {
        match &*self.progress.borrow() {
            Progress::Ready(catalog) => Ok(catalog.clone()),
            Progress::Failed(error) => Err(error.clone()),
            Progress::NotBegun | Progress::Running => Err(still_indexing()),
        }
    }

    /// The hits at the positions `page`, among the files that are searched. With a `version`, the
    /// words must stand in what that version has of a page. It blocks.
    pub fn search(
        &self,
        words: &Words,
        is_searched: impl Fn(&RepoPath, &File) -> bool,
        version: Option<&str>,
        page: Range<usize>,
    ) -> Result<Vec<Hit>> {
        let catalog = self.catalog()?;
        let outcome = self.find_hits(&catalog, words, is_searched, version, page);
        // In a file that was started afresh meanwhile, an id may be that of a restricted text.
        if !self.index.is_current(&catalog) {
            return Err(still_indexing());
        }
        match outcome {
            Err(error) if is_damaged(&error) => {
                tracing::warn!("{error}; it is made again");
                self.index.mark_damaged();
                Err(still_indexing())
            }
            outcome => outcome,
        }
    }

    fn find_hits(
        &self,
        catalog: &Catalog,
        words: &Words,
        is_searched: impl Fn(&RepoPath, &File) -> bool,
        version: Option<&str>,
        page: Range<usize>,
    ) -> Result<Vec<Hit>> {
        let store = self.index.open_for_reading()?;
        let entries = catalog.entries.iter();
        let searched = entries.filter(|entry| is_searched(&entry.path, &entry.file));
        let corpus = Corpus::new(&store, searched.collect(), version)?;
        let mut ranking = Ranking::new(&corpus, words)?;

        let mut position = 0;
        let mut hits = Vec::new();
        while position < page.end
            && let Some(ranked) = ranking.next_best()
        {
            // The index has all of a page's zones as one text. With a version, only reading a page
            // tells whether it is a hit, so none can be skipped unread.
            if version.is_none() && position < page.start {
                position += 1;
                continue;
            }
            let entry = ranked.entry;
            let stored = store.text(entry.text_id)?;
            let text = stored.in_version(version);
            let title = entry.file.blob.title();
            let matcher = Matcher::new(&ranking.terms, text.language);
            let is_narrowed = version.is_some() && stored.has_zones();
            if is_narrowed && !matcher.matches(&title, &text.content, words.matching) {
                continue;
            }
            if position >= page.start {
                let corrected = if is_narrowed {
                    needs_correction(words, &ranking.terms, &title, &text)
                } else {
                    ranked.is_corrected
                };
                hits.push(Hit {
                    path: entry.path.clone(),
                    passage: Passage::choose(&matcher, &title, &text, corrected),
                });
            }
            position += 1;
        }
        Ok(hits)
    }
}

/// Whether a hit would be none without the corrections of `corrected_terms`.
fn needs_correction(words: &Words, corrected_terms: &[Term], title: &str, text: &Text) -> bool {
    let mut corrections = corrected_terms.iter().flat_map(|term| &term.corrections);
    if corrections.next().is_none() {
        return false;
    }
    let as_typed = Matcher::new(&words.terms, text.language);
    !as_typed.matches(title, &text.content, words.matching)
}

fn still_indexing() -> Error {
    let message = "the site's text is still being indexed";
    Error::new(ErrorKind::Unavailable, message).with_retry_after(Some(RETRY_AFTER))
}
