//! The client's time, beside git and rsync.

use crate::connection::{await_commit, await_search_index};
use crate::measure::{medians, scratch, sync, time, until};
use crate::report::Report;
use crate::repositories::{move_branch, prepare_commit, three_edits};
use crate::synthetic::{self, Process, Result, Server, git, run};
use std::path::Path;
use std::process::Command;
use std::time::Duration;

const GIT_CHECKS_OUT_ON_ALL_CORES: &str = "checkout.workers=0";

pub fn push_to_folder(report: &mut Report) -> Result<()> {
    const WORK: &str = "3-file commit to a watching folder";
    let small = time_from_push_to_folder(10_000)?;
    let large = time_from_push_to_folder(100_000)?;
    let bound = Duration::from_millis(100);
    report.time_under(&format!("{WORK}, 10k"), small, bound);
    report.time_under(&format!("{WORK}, 100k"), large, bound);
    report.time(&format!("{WORK}, 100k"), large, &[("10k", small)], 2.0);
    Ok(())
}

fn time_from_push_to_folder(files: usize) -> Result<Duration> {
    let repository = synthetic::repository(files)?;
    let home = scratch()?;
    let server = Server::start(&repository, &home.path().join("data"), &[])?;
    await_search_index(&server.address)?;
    let folder = home.path().join("copy");
    run(&mut sync(&server.address, &folder))?;
    let _watcher = Process(sync(&server.address, &folder).arg("--watch").spawn()?);

    let has_arrived = |(path, text): &(String, String)| {
        std::fs::read_to_string(folder.join(path)).is_ok_and(|found| found == *text)
    };
    let [median] = medians(15, |_| {
        let edits = three_edits();
        let commit = prepare_commit(&repository, &edits)?;
        // Until the client is waiting again.
        std::thread::sleep(Duration::from_millis(100));
        let moved = move_branch(&repository, "main", &commit)?;
        until(|| Ok(edits.iter().all(has_arrived)))?;
        Ok([moved.elapsed()])
    })?;
    Ok(median)
}

/// How long our syncs after the first one take.
struct LaterSyncs {
    nothing_new: Duration,
    three_new: Duration,
}

pub fn first_and_later(report: &mut Report) -> Result<()> {
    let small = compare_syncs(report, 10_000)?;
    let large = compare_syncs(report, 100_000)?;
    let beside = [("10k", small.nothing_new)];
    report.time(
        "Sync with nothing new, 100k",
        large.nothing_new,
        &beside,
        2.0,
    );
    let beside = [("10k", small.three_new)];
    report.time("Sync with 3 files new, 100k", large.three_new, &beside, 2.0);
    Ok(())
}

fn compare_syncs(report: &mut Report, files: usize) -> Result<LaterSyncs> {
    let repository = synthetic::repository(files)?;
    let scratch = scratch()?;
    let home = scratch.path();
    let size = format!("{}k", files / 1000);

    let remote = format!("file://{}", repository.display());
    let [cloned, first, copied] = medians(3, |round| {
        let mut clone = git(home);
        clone.args([
            "-c",
            GIT_CHECKS_OUT_ON_ALL_CORES,
            "clone",
            "-q",
            "--depth=1",
        ]);
        clone.arg(&remote).arg(format!("git{round}"));
        Ok([
            time_with_flush(|| run(&mut clone))?,
            time_with_flush(|| index_and_sync(&repository, &home.join(format!("cold{round}"))))?,
            time_with_flush(|| run(&mut rsync(home, round)))?,
        ])
    })?;
    let beside = [("git clone", cloned), ("rsync", copied)];
    report.time(&format!("First sync, {size}"), first, &beside, 0.6);

    let server = Server::start(&repository, &home.join("data"), &[])?;
    await_search_index(&server.address)?;
    let ours = || sync(&server.address, &home.join("ours"));
    run(&mut ours())?;
    let refresh_all = || {
        Ok([
            time(|| run(git(&home.join("git0")).args(["pull", "-q", "--ff-only"])))?,
            time(|| run(&mut ours()))?,
            time(|| run(&mut rsync(home, 0)))?,
        ])
    };
    let [pulled, nothing_new, copied] = medians(7, |_| refresh_all())?;
    let beside = [("git pull", pulled), ("rsync", copied)];
    report.time(
        &format!("Sync with nothing new, {size}"),
        nothing_new,
        &beside,
        1.0,
    );

    let [pulled, three_new, copied] = medians(7, |_| {
        let commit = prepare_commit(&repository, &three_edits())?;
        move_branch(&repository, "main", &commit)?;
        await_commit(&server.address, &commit)?;
        rustix::fs::sync();
        refresh_all()
    })?;
    let mut diff = Command::new("diff");
    diff.args(["-rq", "-x.git", "-x.locomote", "-xlocomote.json", "-xstaff"]);
    run(diff.current_dir(home).args(["git0", "ours"]))?;
    let beside = [("git pull", pulled), ("rsync", copied)];
    report.time(
        &format!("Sync with 3 files new, {size}"),
        three_new,
        &beside,
        1.0,
    );

    Ok(LaterSyncs {
        nothing_new,
        three_new,
    })
}

/// Starts a server that has never seen the repository, and takes a first copy from it.
fn index_and_sync(repository: &Path, home: &Path) -> Result<String> {
    let server = Server::start(repository, &home.join("data"), &[])?;
    run(&mut sync(&server.address, &home.join("copy")))
}

/// It copies git's first clone.
fn rsync(home: &Path, round: usize) -> Command {
    let mut rsync = Command::new("rsync");
    rsync.args(["-a", "--delete", "--exclude=.git", "git0/"]);
    rsync.current_dir(home).arg(format!("rsync{round}"));
    rsync
}

/// Starts with nothing waiting for the disk, and ends when nothing is.
fn time_with_flush(work: impl FnOnce() -> Result<String>) -> Result<Duration> {
    rustix::fs::sync();
    time(|| {
        work()?;
        rustix::fs::sync();
        Ok(())
    })
}
