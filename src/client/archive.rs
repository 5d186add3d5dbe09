//! Downloads many files of one fileset as a zip.
//!
//! Each entry is staged as it arrives, so a cut loses none that came before it. Whatever is wrong
//! with the files that a zip does not bring, a request for each of them will say what.

use super::fetcher::Fetcher;
use super::incoming::StageFault;
use super::plan::ListedFile;
use super::request::{Answer, Method, Request};
use crate::error::{ErrorKind, Result};
use std::collections::HashMap;
use std::io::{BufReader, Read};

const BUFFER_BYTES: usize = 256 << 10;
/// A smaller entry is not worth a partial file, which costs a rename.
const MIN_RESUMABLE_SIZE: u64 = 64 << 10;
/// More than the headers of one entry take, without its name.
const ENTRY_OVERHEAD_BYTES: u64 = 256;
/// What a zip may have beyond twice its expected size.
const SPARE_ZIP_BYTES: u64 = 1 << 20;

/// Downloads all that the feed lists of a fileset, and returns the files that did not come.
pub(super) fn fetch_fileset<'a>(
    fetcher: &Fetcher,
    files: &[&'a ListedFile],
) -> Result<Vec<&'a ListedFile>> {
    let mut request = contents_request(fetcher, files[0]);
    if let Some(start) = fetcher.feed.start() {
        request.add("since", start.commit.as_str());
        request.add("group", start.fingerprint.as_str());
    }
    fetch(fetcher, &request, files)
}

/// Downloads some files of one fileset by name, and returns those that did not come.
pub(super) fn fetch_batch<'a>(
    fetcher: &Fetcher,
    files: &[&'a ListedFile],
) -> Result<Vec<&'a ListedFile>> {
    let mut request = contents_request(fetcher, files[0]);
    request.method = Method::Post;
    for file in files {
        request.add("path", file.path.as_str());
    }
    fetch(fetcher, &request, files)
}

/// A request for the zip of the fileset that `file` is in.
pub(super) fn contents_request(fetcher: &Fetcher, file: &ListedFile) -> Request {
    let route = format!("filesets.api/{}/contents", file.category.as_str());
    let mut request = fetcher.remote.api_request(&route);
    request.add("seen", fetcher.feed.position.commit.as_str());
    request
}

fn fetch<'a>(
    fetcher: &Fetcher,
    request: &Request,
    files: &[&'a ListedFile],
) -> Result<Vec<&'a ListedFile>> {
    let mut wanted = HashMap::new();
    for &file in files {
        wanted.insert(file.path.as_str().as_bytes(), file);
    }
    if let Some(answer) = send(fetcher, request)? {
        let body = answer.body.take(largest_zip_of(files));
        stage_entries(fetcher, body, &mut wanted)?;
    }
    let mut left = files.to_vec();
    left.retain(|file| wanted.contains_key(file.path.as_str().as_bytes()));
    Ok(left)
}

/// `None` if there is no zip to be had. Other requests are made next anyway, so this one is
/// repeated only where the origin asks for patience.
fn send(fetcher: &Fetcher, request: &Request) -> Result<Option<Answer>> {
    let mut retries = fetcher.retries();
    loop {
        let error = match fetcher.remote.send(request) {
            Ok(answer) => return Ok(Some(answer)),
            Err(error) => error,
        };
        if error.kind() == ErrorKind::Unauthenticated {
            return Err(error);
        }
        if error.retry_after().is_none() {
            tracing::debug!("no zip: {error}");
            return Ok(None);
        }
        retries.wait_or_fail(error)?;
    }
}

/// Room for the zip of an origin that has moved on, but not for one that never stops.
fn largest_zip_of(files: &[&ListedFile]) -> u64 {
    let mut expected: u64 = 0;
    for file in files {
        let name = file.path.as_str().len() as u64;
        expected = expected.saturating_add(file.content.size + name + ENTRY_OVERHEAD_BYTES);
    }
    expected.saturating_mul(2).saturating_add(SPARE_ZIP_BYTES)
}

/// Takes each file that it stages out of `wanted`, which is keyed by path.
fn stage_entries(
    fetcher: &Fetcher,
    zip: impl Read,
    wanted: &mut HashMap<&[u8], &ListedFile>,
) -> Result<()> {
    let mut zip = BufReader::with_capacity(BUFFER_BYTES, zip);
    while !wanted.is_empty()
        && let Ok(Some(mut entry)) = zip::read::read_zipfile_from_stream(&mut zip)
    {
        let Some(&file) = wanted.get(entry.name_raw()) else {
            continue;
        };
        if entry.size() != file.content.size {
            continue;
        }
        match stage_entry(fetcher, file, &mut entry) {
            Ok(()) => {
                fetcher.tally.add(file);
                wanted.remove(file.path.as_str().as_bytes());
            }
            Err(StageFault::Source(_)) => break,
            // A full disk holds up all files, and a refused name only its own.
            Err(StageFault::Disk(error)) if error.kind() != ErrorKind::Invalid => {
                return Err(error);
            }
            Err(StageFault::Disk(_) | StageFault::WrongBytes) => {}
        }
    }
    Ok(())
}

fn stage_entry(fetcher: &Fetcher, file: &ListedFile, entry: impl Read) -> Result<(), StageFault> {
    let mut incoming = if file.content.size < MIN_RESUMABLE_SIZE {
        fetcher.stage.begin(file)?
    } else {
        fetcher.stage.resume(file)?
    };
    if incoming.written() > 0 {
        incoming.restart()?;
    }
    incoming.fill(entry, &|bytes| fetcher.report_progress(bytes))
}
