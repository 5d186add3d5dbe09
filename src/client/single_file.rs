//! Downloads one file, whole or as a patch, and resumes it for as long as it gets further.

use super::archive;
use super::fetcher::{Base, Fetcher};
use super::incoming::{Incoming, StageFault};
use super::meter::MIN_PROGRESS_BYTES;
use super::plan::ListedFile;
use super::request::{Answer, Request};
use crate::error::{Error, ErrorKind, Result};
use crate::limits::Limit;
use crate::net::retry_after;
use crate::protocol::{PATCH_MEDIA_TYPE, PatchedFile};
use reqwest::StatusCode;
use std::fs::File;
use std::io::{self, BufRead, BufReader};
use std::time::{Duration, Instant};

/// The origin compresses a larger file only when it is asked for as a patch.
const MAX_COMPRESSED_WHOLE: u64 = 8 << 20;
const BUFFER_BYTES: usize = 64 << 10;
/// Bounds on the pause between two requests for a patch that the origin is still working out.
const SHORTEST_PAUSE: Duration = Duration::from_millis(200);
const LONGEST_PAUSE: Duration = Duration::from_secs(30);

/// Why one file did not come, though the others may.
pub(super) enum Setback {
    /// This machine cannot hold it.
    Refused(Error),
    /// It has changed, gone or been closed to the caller since the feed. The next feed will say.
    MovedOn(Error),
    /// What the origin, or something in front of it, sends is not what the record says.
    WrongBytes(Error),
}

/// Stages a file, and returns `None` if it did. An error is one that stops all downloads.
pub(super) fn fetch(
    fetcher: &Fetcher,
    file: &ListedFile,
    base: Option<&Base>,
) -> Result<Option<Setback>> {
    let error = match download(fetcher, file, base) {
        Ok(()) => {
            fetcher.tally.add(file);
            return Ok(None);
        }
        Err(Failure::WrongBytes) => {
            // Proxies that rewrite pages leave a zip alone, and no cache answers its POST.
            if archive::fetch_batch(fetcher, &[file])?.is_empty() {
                return Ok(None);
            }
            return Ok(Some(Setback::WrongBytes(wrong_bytes_error(file))));
        }
        Err(Failure::Disk(error)) if error.kind() == ErrorKind::Invalid => {
            return Ok(Some(Setback::Refused(error)));
        }
        Err(Failure::Disk(error)) => return Err(error),
        Err(Failure::Request(error)) => error,
    };
    let error = error.within(format_args!("cannot download {:?}", file.path));
    match error.kind() {
        ErrorKind::MovedOn | ErrorKind::NotFound | ErrorKind::Forbidden => {
            Ok(Some(Setback::MovedOn(error.into_kind(ErrorKind::MovedOn))))
        }
        _ => Err(error),
    }
}

fn wrong_bytes_error(file: &ListedFile) -> Error {
    let message = format!(
        "cannot download {:?}: its bytes do not have the hash and size of its record",
        file.path
    );
    let hint = if file.path.is_page() {
        "a proxy or a CDN probably rewrites HTML, as Cloudflare does to e-mail addresses; turn \
         that off for this site, or have it obey Cache-Control: no-transform"
    } else {
        "a proxy or a CDN probably minifies or recompresses it, or serves an old copy; have it \
         obey Cache-Control: no-transform, and make the query part of its cache key"
    };
    Error::new(ErrorKind::MovedOn, message).with_hint(hint)
}

/// How the download of a file failed.
enum Failure {
    Request(Error),
    WrongBytes,
    Disk(Error),
}

fn download(fetcher: &Fetcher, file: &ListedFile, base: Option<&Base>) -> Result<(), Failure> {
    let incoming = fetcher.stage.resume(file);
    let incoming = incoming.map_err(|fault| failure_of(fetcher, fault))?;
    let mut transfer = Transfer {
        fetcher,
        file,
        base,
        may_ask_for_patch: fetcher.origin_has_patches,
        took_shortcut: incoming.written() > 0,
        incoming,
    };
    let outcome = transfer.run();
    let shortcut_failed = match &outcome {
        Err(Failure::WrongBytes) => transfer.took_shortcut,
        Err(Failure::Request(error)) => {
            transfer.took_shortcut && error.kind() == ErrorKind::Protocol
        }
        Ok(()) | Err(Failure::Disk(_)) => false,
    };
    if !shortcut_failed {
        return outcome;
    }
    transfer.may_ask_for_patch = false;
    transfer.restart()?;
    transfer.run()
}

fn failure_of(fetcher: &Fetcher, fault: StageFault) -> Failure {
    match fault {
        StageFault::Source(cause) => Failure::Request(fetcher.remote.diagnosis().broke_off(cause)),
        StageFault::WrongBytes => Failure::WrongBytes,
        StageFault::Disk(error) => Failure::Disk(error),
    }
}

/// The download of one file, over as many requests as it takes.
struct Transfer<'a> {
    fetcher: &'a Fetcher<'a>,
    file: &'a ListedFile,
    base: Option<&'a Base>,
    incoming: Incoming<'a>,
    may_ask_for_patch: bool,
    /// It has used a patch or the bytes of an earlier request. If it fails, a plain request for the
    /// whole file may still work.
    took_shortcut: bool,
}

impl Transfer<'_> {
    fn run(&mut self) -> Result<(), Failure> {
        let mut retries = self.fetcher.retries();
        // An origin that ignores `Range` starts anew each time, so only a new furthest point counts.
        let mut furthest = self.incoming.written();
        loop {
            let error = match self.attempt() {
                Err(Failure::Request(error)) => error,
                outcome => return outcome,
            };
            if self.incoming.written() >= furthest + MIN_PROGRESS_BYTES {
                furthest = self.incoming.written();
                retries.note_progress();
            }
            retries.wait_or_fail(error).map_err(Failure::Request)?;
        }
    }

    fn attempt(&mut self) -> Result<(), Failure> {
        if self.incoming.remaining() == 0 {
            return self.fill(io::empty());
        }
        let is_resumed = self.incoming.written() > 0;
        // A patch that only inserts is the file itself, but compressed from any offset on.
        let patch_is_smaller =
            self.base.is_some() || is_resumed || self.file.content.size > MAX_COMPRESSED_WHOLE;
        if self.may_ask_for_patch && patch_is_smaller {
            self.took_shortcut = true;
            return self.fetch_patch();
        }
        let mut request = self.request();
        if is_resumed {
            self.took_shortcut = true;
            request.range_start = Some(self.incoming.written());
        }
        let answer = self.fetcher.remote.send(&request);
        self.take_plain(answer.map_err(Failure::Request)?)
    }

    /// The address of exactly these bytes.
    fn request(&self) -> Request {
        let mut request = self.fetcher.remote.request(self.file.path.as_str());
        request.add("v", self.file.content.hash.to_string());
        request
    }

    fn fetch_patch(&mut self) -> Result<(), Failure> {
        let mut request = self.request();
        request.add("patch", "1");
        if let Some(base) = self.base
            && let Some(start) = self.fetcher.feed.start()
        {
            request.add("base", base.path.as_str());
            request.add("since", start.commit.as_str());
            request.add("group", start.fingerprint.as_str());
        }
        if self.incoming.written() > 0 {
            request.add("from", self.incoming.written().to_string());
        }
        let answer = self.send_until_ready(&request).map_err(Failure::Request)?;
        if !answer.has_media_type(PATCH_MEDIA_TYPE) {
            self.may_ask_for_patch = false;
            return self.take_plain(answer);
        }
        let patch = BufReader::with_capacity(BUFFER_BYTES, answer.body);
        let staged = apply_patch(self.fetcher, &mut self.incoming, patch, self.base);
        staged.map_err(|fault| failure_of(self.fetcher, fault))
    }

    /// The origin answers 202 while it works out a large patch.
    fn send_until_ready(&self, request: &Request) -> Result<Answer> {
        let remote = self.fetcher.remote;
        let deadline = Instant::now() + remote.limits.time(Limit::FetchTimeout);
        while Instant::now() < deadline {
            let answer = remote.send(request)?;
            if answer.status != StatusCode::ACCEPTED {
                return Ok(answer);
            }
            let pause = retry_after(&answer.headers).unwrap_or(SHORTEST_PAUSE);
            std::thread::sleep(pause.clamp(SHORTEST_PAUSE, LONGEST_PAUSE));
        }
        let message = "the origin takes too long over its patch";
        Err(Error::new(ErrorKind::Protocol, message))
    }

    /// Takes an answer that holds the file's own bytes: all of them, or the rest.
    fn take_plain(&mut self, answer: Answer) -> Result<(), Failure> {
        if self.incoming.written() > 0 && answer.status != StatusCode::PARTIAL_CONTENT {
            self.restart()?;
        }
        self.fill(answer.body)
    }

    fn fill(&mut self, source: impl io::Read) -> Result<(), Failure> {
        let fetcher = self.fetcher;
        let on_bytes = |bytes| fetcher.report_progress(bytes);
        let filled = self.incoming.fill(source, &on_bytes);
        filled.map_err(|fault| failure_of(fetcher, fault))
    }

    fn restart(&mut self) -> Result<(), Failure> {
        let restarted = self.incoming.restart();
        restarted.map_err(|fault| failure_of(self.fetcher, fault))
    }
}

/// Fills the rest of `incoming` with the output of a patch.
pub(super) fn apply_patch(
    fetcher: &Fetcher,
    incoming: &mut Incoming,
    patch: impl BufRead,
    base: Option<&Base>,
) -> Result<(), StageFault> {
    let on_bytes = |bytes| fetcher.report_progress(bytes);
    let size = incoming.remaining();
    let Some(base) = base else {
        return incoming.fill(PatchedFile::new(patch, io::empty(), 0, size), &on_bytes);
    };
    // A base that has gone since it was checked is as useless as one with other bytes.
    let base_file = File::open(&base.on_disk).map_err(|_| StageFault::WrongBytes)?;
    incoming.fill(
        PatchedFile::new(patch, base_file, base.size, size),
        &on_bytes,
    )
}
