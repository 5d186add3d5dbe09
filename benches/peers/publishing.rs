//! Restoring and building, beside Hugo.

use crate::connection::{Connection, await_search_index};
use crate::docset::{markdown, page_path, write_docset};
use crate::measure::{ensure, medians, scratch, time, until, write};
use crate::memory::peak_of;
use crate::report::Report;
use crate::repositories::{import_folder, move_branch, prepare_commit};
use crate::synthetic::{self, Result, Server, branchline, git, run};
use std::path::Path;
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

const PAGES: usize = 1000;
const BLOCKS_PER_PAGE: usize = 2;
const ROUNDS: usize = 5;

/// What a build took. Builds are ordered by their time.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
struct Cost {
    time: Duration,
    peak_megabytes: f64,
}

/// Builds with an empty cache and a new output folder.
fn clean_build(source: &Path) -> Result<Cost> {
    let home = scratch()?;
    let mut build = branchline();
    build.current_dir(home.path()).stdout(Stdio::null());
    build.arg("build").arg(source);
    build.args(["--out", "out", "--data", "data", "--strict"]);
    rustix::fs::sync();
    let began = Instant::now();
    let peak_megabytes = peak_of(&mut build)?;
    Ok(Cost {
        time: began.elapsed(),
        peak_megabytes,
    })
}

pub fn beside_hugo(report: &mut Report) -> Result<()> {
    for (work, highlights) in [
        ("Clean build, 1,000 pages", true),
        ("The same without highlighting", false),
    ] {
        let site = scratch()?;
        let content = site.path().join("content");
        write_docset(&content, PAGES, highlights)?;
        configure_hugo(site.path(), highlights)?;
        check_highlighting(&content, highlights)?;
        let [ours, theirs] = medians(ROUNDS, |_| {
            let ours = clean_build(&content)?.time;
            Ok([ours, time_hugo(site.path(), highlights)?])
        })?;
        report.time(work, ours, &[("Hugo", theirs)], 0.5);
    }
    Ok(())
}

/// The comparison is fair only if we colour every block that Hugo does, and leave none plain.
fn check_highlighting(source: &Path, highlights: bool) -> Result<()> {
    let home = scratch()?;
    let mut build = branchline();
    build.current_dir(home.path()).arg("build").arg(source);
    run(build.args(["--out", "out", "--data", "data"]))?;
    let expected_blocks = if highlights { BLOCKS_PER_PAGE } else { 0 };
    for page in 0..PAGES {
        let path = page_path(page).replace(".md", ".html");
        let html = std::fs::read_to_string(home.path().join("out").join(path))?;
        let blocks = html.split("<pre>").skip(1);
        let blocks = blocks.filter_map(|rest| rest.split_once("</pre>"));
        let blocks = blocks.filter(|(code, _)| code.contains("<span")).count();
        ensure(
            blocks == expected_blocks,
            "we highlight other blocks than Hugo",
        )?;
    }
    Ok(())
}

/// Hugo is to make the pages, and nothing else.
fn configure_hugo(site: &Path, highlights: bool) -> Result<()> {
    let config = format!(
        "disableKinds = ['home', 'section', 'taxonomy', 'term', 'RSS', 'sitemap', '404']
         [markup.highlight]
         codeFences = {highlights}
         noClasses = false"
    );
    write(&site.join("config.toml"), config)?;
    let layout = "<title>{{ .Title }}</title>{{ .TableOfContents }}{{ .Content }}";
    write(&site.join("layouts/_default/single.html"), layout)
}

fn time_hugo(site: &Path, highlights: bool) -> Result<Duration> {
    let out = scratch()?;
    let mut hugo = Command::new("hugo");
    hugo.current_dir(site)
        .args(["--quiet", "-d"])
        .arg(out.path());
    rustix::fs::sync();
    let took = time(|| run(&mut hugo))?;

    let last_page = page_path(PAGES - 1).replace(".md", "/index.html");
    let html = std::fs::read_to_string(out.path().join(last_page))?;
    let expected_blocks = if highlights { BLOCKS_PER_PAGE } else { 0 };
    ensure(
        html.matches("class=\"chroma\"").count() == expected_blocks,
        "Hugo has other settings",
    )?;
    Ok(took)
}

pub fn ten_times_the_pages(report: &mut Report) -> Result<()> {
    let small = scratch()?;
    let large = scratch()?;
    write_docset(small.path(), PAGES, true)?;
    write_docset(large.path(), 10 * PAGES, true)?;
    let [few, many] = medians(ROUNDS, |_| {
        Ok([clean_build(small.path())?, clean_build(large.path())?])
    })?;

    let beside = [("1,000 pages", few.time)];
    report.time("Clean build, 10,000 pages", many.time, &beside, 12.0);
    let growth = many.peak_megabytes / few.peak_megabytes;
    let figure = format!(
        "{:.0} MB, {growth:.1} times that of 1,000",
        many.peak_megabytes
    );
    report.bound("Its peak memory", &figure, "≤ 12 times", growth <= 12.0);
    Ok(())
}

pub fn one_page_edit(report: &mut Report) -> Result<()> {
    let home = scratch()?;
    let folder = home.path().join("docs");
    let repository = home.path().join("docs.git");
    write_docset(&folder, PAGES, true)?;
    import_folder(&repository, &folder)?;
    let bound = Duration::from_millis(200);

    let pushed = time_from_edit_to_live(&repository, |text| {
        let commit = prepare_commit(&repository, &[(page_path(1), text)])?;
        move_branch(&repository, "main", &commit)
    })?;
    report.time_under("One page of 1,000, pushed, to live", pushed, bound);

    let saved = time_from_edit_to_live(&folder, |text| {
        write(&folder.join(page_path(1)), text)?;
        Ok(Instant::now())
    })?;
    let work = "One page of 1,000, saved in a served folder, to live";
    report.time_under(work, saved, bound);
    Ok(())
}

/// `edit` gives the second page a new text, and says when.
fn time_from_edit_to_live(
    source: &Path,
    edit: impl Fn(String) -> Result<Instant>,
) -> Result<Duration> {
    let data = scratch()?;
    let server = Server::start(source, data.path(), &[])?;
    let address = page_path(1).replace(".md", "");
    let [median] = medians(11, |round| {
        await_search_index(&server.address)?;
        let mut connection = Connection::open(&server.address)?;
        let mark = format!("Round {round}.");
        let began = edit(format!("{}\n{mark}", markdown(1, PAGES, true)))?;
        until(|| Ok(connection.get(&address)?.contains(&mark)))?;
        Ok([began.elapsed()])
    })?;
    Ok(median)
}

pub fn idle_restore(report: &mut Report) -> Result<()> {
    let home = scratch()?;
    let repository = synthetic::repository(10_000)?;
    let mut config = String::from("dependencyLock: .lock.json\ndependencies:\n");
    for number in 0..5 {
        let dependency = home.path().join(format!("{number}.git"));
        let mut clone = git(home.path());
        run(clone
            .args(["clone", "-q", "--bare"])
            .args([&repository, &dependency]))?;
        config += &format!("  d{number}: file://{}#main\n", dependency.display());
    }
    write_docset(&home.path().join("docs"), PAGES, false)?;
    write(&home.path().join("docs/docfx.yml"), config)?;

    let mut restore = branchline();
    restore.current_dir(home.path());
    restore.args(["restore", "docs", "--data", "data"]);
    run(&mut restore)?;
    let [took] = medians(21, |_| Ok([time(|| run(&mut restore))?]))?;
    let work = "Restore with nothing to do, 5 dependencies";
    report.time_under(work, took, Duration::from_millis(50));
    Ok(())
}
