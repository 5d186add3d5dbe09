//! Twenty minutes of pushes, builds, repacks, reads and syncs, in which nothing may
//! keep growing.

use crate::connection::Connection;
use crate::docset::{markdown, page_path};
use crate::measure::{scratch, sync, until};
use crate::memory::{Gauge, megabytes};
use crate::report::Report;
use crate::repositories::init_bare;
use crate::synthetic::{Importer, Process, Result, Server, git, run};
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::{Duration, Instant};

const PAGES: usize = 200;
const LENGTH: Duration = Duration::from_secs(20 * 60);
const STEP: Duration = Duration::from_secs(1);
/// With these, the data folder reaches its level within the first half of the run. So do the open
/// files: the spool keeps one for the zip of each first sync, up to 64 or its size.
const SMALL_LIMITS: [&str; 4] = [
    "history=100",
    "build-cache=16MiB",
    "keep-unused=120",
    "spool=6MiB",
];

/// What must level off, in the order of a sample.
const GAUGES: [&str; 3] = ["memory in MB", "data folder in MB", "open files"];
type Sample = [f64; GAUGES.len()];

/// A docs site with a dependency, its server, and a client that follows it.
struct Soak {
    site: PathBuf,
    dependency: PathBuf,
    data: PathBuf,
    copy: PathBuf,
    /// The site's host, port and path.
    origin: String,
    _watcher: Process,
    server: Server,
}

pub fn twenty_minutes(report: &mut Report) -> Result<()> {
    let home = scratch()?;
    let soak = Soak::start(home.path())?;
    let began = Instant::now();
    let mut samples = Vec::new();
    let mut step = 0;
    while began.elapsed() < LENGTH {
        step += 1;
        soak.push_and_read(step)?;
        if step % 10 == 0 {
            soak.push_dependency_and_preview(step)?;
            samples.push(soak.sample()?);
        }
        if step % 60 == 0 {
            soak.collect_and_sync_afresh()?;
            eprintln!("after {step} pushes: {:.1?}", samples.last());
        }
        std::thread::sleep((STEP * step as u32).saturating_sub(began.elapsed()));
    }

    for (gauge, name) in GAUGES.into_iter().enumerate() {
        let mut peaks = Vec::new();
        for quarter in samples.chunks(samples.len().div_ceil(4)) {
            let readings = quarter.iter().map(|sample| sample[gauge]);
            peaks.push(readings.fold(0.0, f64::max));
        }
        let figures: Vec<_> = peaks.iter().map(|peak| format!("{peak:.0}")).collect();
        report.bound(
            &format!("Soak: {name}, peak of each quarter"),
            &figures.join(", "),
            "last ≤ 1.15 of second",
            peaks[3] <= 1.15 * peaks[1],
        );
    }
    Ok(())
}

impl Soak {
    fn start(home: &Path) -> Result<Self> {
        let site = home.join("sites/a/docs.git");
        let dependency = home.join("sites/a/brand.git");
        init_bare(&site)?;
        init_bare(&dependency)?;
        let mut files: Vec<_> = (0..PAGES).map(|number| page(number, 0)).collect();
        let config = "dependencies: {brand: {url: ../brand.git, publish: true}}";
        files.push(("docfx.yml".into(), config.into()));
        files.push(("locomote.json".into(), r#"{"preview": "draft-*"}"#.into()));
        commit(&site, "main", 0, &files)?;
        commit(&dependency, "main", 0, &[logo(0)])?;

        let data = home.join("data");
        let mut flags = vec!["--cache-size", "4MiB"];
        for limit in SMALL_LIMITS {
            flags.extend(["--limit", limit]);
        }
        flags.push("--home");
        let server = Server::start(&home.join("sites"), &data, &flags)?;
        let origin = format!("{}/a/docs", server.address);
        let copy = home.join("copy");
        Ok(Self {
            _watcher: Process(sync(&origin, &copy).arg("--watch").spawn()?),
            site,
            dependency,
            data,
            copy,
            origin,
            server,
        })
    }

    /// Waits until the client's copy of a file is that of `step`.
    fn await_in_copy(&self, path: &str, step: usize) -> Result<()> {
        let file = self.copy.join(path);
        until(|| {
            let text = std::fs::read_to_string(&file);
            Ok(text.is_ok_and(|text| text.contains(&mark(step))))
        })
    }

    fn push_and_read(&self, step: usize) -> Result<()> {
        let number = step * 7 % PAGES;
        commit(&self.site, "main", step, &[page(number, step)])?;
        let address = page_path(number).replace(".md", "");
        self.await_in_copy(&format!("{address}.html"), step)?;
        let mut connection = Connection::open(&self.server.address)?;
        for target in [&address, "updates.api", "search.api?s=step"] {
            connection.get(&format!("a/docs/{target}"))?;
        }
        Ok(())
    }

    fn push_dependency_and_preview(&self, step: usize) -> Result<()> {
        commit(&self.dependency, "main", step, &[logo(step)])?;
        self.await_in_copy("brand/logo.txt", step)?;
        commit(&self.site, &format!("draft-{step}"), step, &[page(0, step)])?;
        let old_preview = format!("refs/heads/draft-{}", step.saturating_sub(30));
        run(git(&self.site).args(["update-ref", "-d", &old_preview]))?;
        Ok(())
    }

    fn collect_and_sync_afresh(&self) -> Result<()> {
        run(git(&self.site).args(["gc", "-q", "--prune=now"]))?;
        run(&mut sync(&self.origin, &scratch()?.path().join("fresh")))?;
        Ok(())
    }

    fn sample(&self) -> Result<Sample> {
        // A file may go while `du` is looking, so its exit code does not count.
        let du = Command::new("du").arg("-sk").arg(&self.data).output()?;
        let usage = String::from_utf8(du.stdout)?;
        let (kibibytes, _) = usage.split_once('\t').ok_or("du said nothing")?;
        let process = &self.server.process;
        let open_files = std::fs::read_dir(format!("/proc/{}/fd", process.0.id()))?;
        Ok([
            megabytes(process, Gauge::Anonymous)?,
            kibibytes.parse::<f64>()? * 1024.0 / 1e6,
            open_files.count() as f64,
        ])
    }
}

fn mark(step: usize) -> String {
    format!("Step {step}.")
}

fn page(number: usize, step: usize) -> (String, String) {
    let text = format!("{}\n{}", markdown(number, PAGES, true), mark(step));
    (page_path(number), text)
}

fn logo(step: usize) -> (String, String) {
    ("logo.txt".into(), mark(step))
}

/// Step 0 makes the first commit, and each later one builds on `main`.
fn commit(repository: &Path, branch: &str, step: usize, files: &[(String, String)]) -> Result<()> {
    let parent = (step > 0).then_some("refs/heads/main^0");
    let mut importer = Importer::start(repository)?;
    importer.commit(&format!("refs/heads/{branch}"), step, parent)?;
    for (path, text) in files {
        importer.write(path, text.as_bytes())?;
    }
    importer.finish()
}
