//! Memory and latency under load.

use crate::connection::{Connection, await_commit, await_search_index};
use crate::measure::{ensure, scratch, sync};
use crate::memory::{Gauge, megabytes, peak_during, peak_of};
use crate::report::{Report, milliseconds};
use crate::repositories::{
    commit_id, has_main, init_bare, move_branch, prepare_commit, three_edits,
};
use crate::synthetic::{self, Importer, Result, SMALL_FILE, Server, git, run};
use std::io::Read;
use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::{Duration, Instant};

const FILM: &str = "film.mp4";
const FILM_BYTES: usize = 500_000_000;

/// Serves a branch of one file, which [`index_everything`] then moves.
fn serve_one_file(repository: &Path, data: &Path, flags: &[&str]) -> Result<Server> {
    run(git(repository).args(["update-ref", "-d", "refs/heads/bench"]))?;
    let mut importer = Importer::start(repository)?;
    importer.commit("refs/heads/bench", 0, None)?;
    importer.write(SMALL_FILE, &[b'a'; 4096])?;
    importer.finish()?;
    Server::start(repository, data, &[&["--branch", "bench"], flags].concat())
}

/// Moves the served branch to the whole history, and waits until that is live.
fn index_everything(repository: &Path, server: &Server) -> Result<()> {
    let commit = commit_id(repository, "main")?;
    move_branch(repository, "bench", &commit)?;
    await_commit(&server.address, &commit)
}

pub fn memory(report: &mut Report) -> Result<()> {
    const CACHE_MEGABYTES: f64 = 33.6;
    let home = scratch()?;
    let repository = synthetic::repository(100_000)?;
    let flags = ["--cache-size", "32MiB"];
    let server = serve_one_file(&repository, &home.path().join("data"), &flags)?;

    let (server_peak, client_peak) = peak_during(&server.process, || {
        index_everything(&repository, &server)?;
        let client_peak = peak_of(&mut sync(&server.address, &home.path().join("copy")))?;
        let mut connection = Connection::open(&server.address)?;
        for number in (0..100_000).step_by(2) {
            connection.skim(&synthetic::path(number))?;
        }
        await_search_index(&server.address)?;
        Ok(client_peak)
    })?;
    let figure = format!("{server_peak:.0} MB, with a cache of {CACHE_MEGABYTES:.0} MB");
    let is_met = server_peak - CACHE_MEGABYTES < 200.0;
    report.bound("Server memory, 100k", &figure, "< 200 MB + cache", is_met);
    report.memory_under("Client memory, first sync of 100k", client_peak, 100.0);
    Ok(())
}

pub fn large_file(report: &mut Report) -> Result<()> {
    let home = scratch()?;
    let repository = synthetic::data_folder().join("large.git");
    if !has_main(&repository) {
        make_film_repository(&repository)?;
    }
    let server = Server::start(&repository, &home.path().join("data"), &[])?;

    let (one, ()) = peak_during(&server.process, || read_slowly(&server, 1))?;
    let (twenty, ()) = peak_during(&server.process, || read_slowly(&server, 20))?;
    report.bound(
        "Server memory, 20 slow readers of 500 MB",
        &format!("{twenty:.0} MB; {one:.0} MB with one reader"),
        "< 50 MB, and < 0.5 MB a reader",
        twenty < 50.0 && (twenty - one) / 19.0 < 0.5,
    );
    let client_peak = peak_of(&mut sync(&server.address, &home.path().join("copy")))?;
    report.memory_under("Client memory, fetching 500 MB", client_peak, 100.0);
    Ok(())
}

fn make_film_repository(repository: &Path) -> Result<()> {
    init_bare(repository)?;
    run(git(repository).args(["config", "core.compression", "0"]))?;
    run(git(repository).args(["config", "core.bigFileThreshold", "100m"]))?;
    let film = synthetic::noise(&mut fastrand::Rng::with_seed(1), FILM_BYTES);
    let mut importer = Importer::start(repository)?;
    importer.commit("refs/heads/main", 0, None)?;
    importer.write(FILM, &film)?;
    importer.finish()
}

/// Each reader takes another part of the film, at 3 MB a second, for two seconds.
fn read_slowly(server: &Server, readers: usize) -> Result<()> {
    let mut connections = Vec::new();
    for reader in 0..readers {
        let start = reader * (FILM_BYTES / 25);
        let mut connection = Connection::open(&server.address)?;
        connection.send(FILM, &format!("Range: bytes={start}-\r\n"))?;
        connections.push(connection);
    }
    let mut bodies = Vec::new();
    for connection in &mut connections {
        bodies.push(connection.receive()?);
    }
    for _ in 0..200 {
        for body in &mut bodies {
            body.read_exact(&mut [0; 32 << 10])?;
        }
        std::thread::sleep(Duration::from_millis(10));
    }
    Ok(())
}

pub fn held_requests(report: &mut Report) -> Result<()> {
    let repository = synthetic::repository(10_000)?;
    let home = scratch()?;
    let server = Server::start(&repository, home.path(), &[])?;
    let since = commit_id(&repository, "main")?;
    let poll = format!("updates.api?wait=60&since={since}");
    let commit = prepare_commit(&repository, &three_edits())?;

    await_search_index(&server.address)?;
    let idle = megabytes(&server.process, Gauge::Anonymous)?;
    let (peak, (waiting, took)) = peak_during(&server.process, || {
        let mut connections = Vec::new();
        for _ in 0..10_000 {
            let mut connection = Connection::open(&server.address)?;
            connection.send(&poll, "")?;
            connections.push(connection);
        }
        std::thread::sleep(Duration::from_secs(1));
        let waiting = megabytes(&server.process, Gauge::Anonymous)?;
        let moved = move_branch(&repository, "main", &commit)?;
        for connection in &mut connections {
            let feed = std::io::read_to_string(connection.receive()?)?;
            ensure(feed.contains(&commit[..12]), "an answer lacks the push")?;
        }
        Ok((waiting, moved.elapsed()))
    })?;
    let work = "10,000 held requests: memory that they add while they wait";
    report.memory_under(work, waiting - idle, 100.0);
    report.memory_under(
        "10,000 held requests: peak memory, at the push",
        peak,
        300.0,
    );
    let work = "10,000 held requests: push to last answer";
    report.time_under(work, took, Duration::from_secs(1));
    Ok(())
}

pub fn while_indexing(report: &mut Report) -> Result<()> {
    let home = scratch()?;
    let repository = synthetic::repository(100_000)?;
    let server = serve_one_file(&repository, home.path(), &[])?;
    let is_indexed = AtomicBool::new(false);

    let mut times = Vec::new();
    std::thread::scope(|scope| {
        let read = || read_on_schedule(&server.address, &is_indexed);
        let readers = [(); 8].map(|()| scope.spawn(read));
        let indexed = index_everything(&repository, &server);
        is_indexed.store(true, Relaxed);
        for reader in readers {
            times.extend(reader.join().map_err(|_| "a reader panicked")??);
        }
        indexed
    })?;

    times.sort();
    let slow = times[times.len() * 99 / 100];
    report.bound(
        "99th percentile while 100k is indexed",
        &format!(
            "{}; no error in {} requests",
            milliseconds(slow),
            times.len()
        ),
        "< 50 ms",
        slow < Duration::from_millis(50),
    );
    Ok(())
}

/// Each request is due at a fixed time and is timed from then, so that a stall counts for all the
/// requests that it delays.
fn read_on_schedule(address: &str, stop: &AtomicBool) -> Result<Vec<Duration>> {
    let mut connection = Connection::open(address)?;
    let mut due = Instant::now();
    let mut times = Vec::new();
    while !stop.load(Relaxed) {
        std::thread::sleep(due.saturating_duration_since(Instant::now()));
        connection.get(SMALL_FILE)?;
        times.push(due.elapsed());
        due += Duration::from_millis(4);
    }
    Ok(times)
}
