//! Requests a second, beside nginx. Each server has one worker on the first core, and wrk has the
//! second.

use crate::ceiling;
use crate::connection::{Connection, await_search_index, sign_in};
use crate::measure::{ensure, free_address, medians, program, scratch, until, write};
use crate::report::Report;
use crate::repositories::commit_id;
use crate::synthetic::{
    self, CREDENTIALS, LARGE_FILE, Process, Result, SMALL_FILE, Server, binary, git, run,
};
use rustix::process::{Resource, getrlimit};
use std::ffi::OsStr;
use std::path::Path;
use std::process::Command;

pub const ROUNDS: usize = 5;
const SERVER_CORE: &str = "0";
pub const LOAD_CORE: &str = "1";
/// The send buffer that our server gives a peer on loopback.
const NGINX_SEND_BUFFER: &str = "sndbuf=128k";

pub fn on_core(core: &str, program: impl AsRef<OsStr>) -> Command {
    let mut command = Command::new("taskset");
    command.args(["-c", core]).arg(program);
    command
}

pub fn start_on_one_core(source: &Path, home: &Path, flags: &[&str]) -> Result<Server> {
    let command = on_core(SERVER_CORE, binary());
    let flags = [&["--workers", "1"], flags].concat();
    Server::start_through(command, source, &home.join("data"), &flags)
}

pub fn start_ours(source: &Path, home: &Path) -> Result<Server> {
    let server = start_on_one_core(source, home, &[])?;
    await_search_index(&server.address)?;
    Ok(server)
}

/// nginx on a checkout of the repository.
fn start_nginx(repository: &Path, home: &Path) -> Result<Server> {
    start_nginx_with(repository, home, "", "")
}

/// `listen_flags` follow the address, and `settings` go into its `server` block.
pub fn start_nginx_with(
    repository: &Path,
    home: &Path,
    listen_flags: &str,
    settings: &str,
) -> Result<Server> {
    let mut clone = git(home);
    clone.args(["clone", "-q", "--shared"]);
    run(clone.arg(repository).arg("site"))?;
    rustix::fs::sync();
    let address = free_address()?.to_string();
    let listen = format!("listen {address} {NGINX_SEND_BUFFER} {listen_flags}");
    let server_block = format!("{listen}; root site; {settings}");
    write(&home.join("nginx.conf"), nginx_config(&server_block))?;

    let mut command = on_core(SERVER_CORE, program("nginx")?);
    command.arg("-p").arg(home);
    command.args(["-c", "nginx.conf", "-e", "stderr"]);
    let process = Process(command.spawn()?);
    until(|| Ok(Connection::open(&address).is_ok()))?;
    Ok(Server { process, address })
}

/// A server that only repeats the answer that `ours` gives for the small file.
fn start_ceiling(ours: &Server, home: &Path) -> Result<Server> {
    let answer_file = home.join("answer");
    let mut curl = Command::new("curl");
    curl.args(["--noproxy", "*", "-fsi", "-o"])
        .arg(&answer_file);
    run(curl.arg(format!("http://{}/{SMALL_FILE}", ours.address)))?;

    let address = free_address()?.to_string();
    let mut command = on_core(SERVER_CORE, std::env::current_exe()?);
    command.args([ceiling::COMMAND, &address]).arg(answer_file);
    let process = Process(command.spawn()?);
    until(|| Ok(Connection::open(&address).is_ok()))?;
    Ok(Server { process, address })
}

/// How many files nginx can keep open, beside its connections.
fn files_that_nginx_can_cache() -> usize {
    let max_open_files = getrlimit(Resource::Nofile).current.unwrap_or(u64::MAX);
    max_open_files.clamp(1024, 120_000) as usize - 500
}

/// On loopback, nginx is faster without `sendfile`: about twice as fast for the large file.
fn nginx_config(server_block: &str) -> String {
    let cached_files = files_that_nginx_can_cache();
    format!(
        "daemon off; master_process off; pid pid;
         events {{ worker_connections 400; }}
         http {{
             client_body_temp_path body; proxy_temp_path proxy; fastcgi_temp_path fastcgi;
             uwsgi_temp_path uwsgi; scgi_temp_path scgi;
             access_log off; sendfile off; output_buffers 1 128k;
             keepalive_requests 100000000;
             open_file_cache max={cached_files} inactive=600s; open_file_cache_valid 600s;
             types {{
                 text/html html; text/css css; text/plain txt; application/json json; image/png png;
             }}
             server {{ {server_block} }}
         }}"
    )
}

/// Requests a second.
pub fn wrk(server: &Server, target: &str, flags: &[&str]) -> Result<f64> {
    wrk_url(&format!("http://{}/{target}", server.address), flags)
}

pub fn wrk_url(url: &str, flags: &[&str]) -> Result<f64> {
    let mut wrk = on_core(LOAD_CORE, "wrk");
    wrk.args(["-t1", "-c32", "-d2s"]).args(flags);
    let output = run(wrk.arg(url))?;
    let met_errors = output.contains("Non-2xx") || output.contains("Socket errors");
    ensure(!met_errors, &format!("wrk met errors:\n{output}"))?;
    let mut lines = output.lines();
    let rate = lines.find_map(|line| line.strip_prefix("Requests/sec:"));
    Ok(rate.ok_or("wrk gave no rate")?.trim().parse()?)
}

/// The address of the feed since a commit, which must name that many files.
fn checked_poll(server: &Server, commit: &str, files: usize) -> Result<String> {
    let target = format!("updates.api?since={}", &commit[..12]);
    let feed = Connection::open(&server.address)?.get(&target)?;
    let named = feed.matches("\"status\"").count();
    ensure(named == files, "a poll has other files than it should")?;
    Ok(target)
}

pub fn single_files(report: &mut Report) -> Result<()> {
    let repository = synthetic::repository(10_000)?;
    let home = scratch()?;
    let nginx = start_nginx(&repository, home.path())?;
    let ours = start_ours(&repository, home.path())?;
    let poll = checked_poll(&ours, &commit_id(&repository, "main")?, 0)?;
    let ceiling = start_ceiling(&ours, home.path())?;
    let delta = checked_poll(&ours, &commit_id(&repository, "main~1")?, 3)?;
    let secure_poll = format!("{poll}&secure=true");
    let credentials = format!("Authorization: {CREDENTIALS}");

    let rates = medians(ROUNDS, |_| {
        Ok([
            wrk(&ours, SMALL_FILE, &[])?,
            wrk(&nginx, SMALL_FILE, &[])?,
            wrk(&ceiling, SMALL_FILE, &[])?,
            wrk(&ours, LARGE_FILE, &[])?,
            wrk(&nginx, LARGE_FILE, &[])?,
            wrk(&ours, &poll, &[])?,
            wrk(&ours, &delta, &[])?,
            wrk(&ours, &secure_poll, &["-H", &credentials])?,
        ])
    })?;
    let [
        small,
        nginx_small,
        most,
        large,
        nginx_large,
        unchanged,
        changed,
        signed_in,
    ] = rates;
    report.rate("4 KB file", small, ("nginx", nginx_small), 1.2);
    let no_work = "The same answer from a server that does no work";
    report.reference_rate(no_work, most, ("nginx", nginx_small));
    report.rate("1 MB file", large, ("nginx", nginx_large), 1.2);
    let small_file = ("nginx, 4 KB file", nginx_small);
    report.rate("Unchanged poll", unchanged, small_file, 1.0);
    report.rate("3-file delta", changed, small_file, 1.0);
    let anonymous = ("anonymous", unchanged);
    report.rate("Poll with Basic credentials", signed_in, anonymous, 0.7);
    Ok(())
}

/// A reader who has signed in by the form, beside one who has not.
pub fn with_a_cookie(report: &mut Report) -> Result<()> {
    const RESTRICTED_FILE: &str = "staff/note.txt";
    let repository = synthetic::repository(10_000)?;
    let home = scratch()?;
    let ours = start_ours(&repository, home.path())?;
    let poll = checked_poll(&ours, &commit_id(&repository, "main")?, 0)?;
    let secure_poll = format!("{poll}&secure=true");
    let cookie = format!("Cookie: {}", sign_in(&ours.address)?);
    let signed_in = ["-H", &cookie];

    let rates = medians(ROUNDS, |_| {
        Ok([
            wrk(&ours, SMALL_FILE, &[])?,
            wrk(&ours, SMALL_FILE, &signed_in)?,
            wrk(&ours, RESTRICTED_FILE, &signed_in)?,
            wrk(&ours, &poll, &[])?,
            wrk(&ours, &secure_poll, &signed_in)?,
        ])
    })?;
    let [file, public, restricted, anonymous_poll, own_poll] = rates;
    let anonymous = ("anonymous, 4 KB file", file);
    report.rate("4 KB file with a cookie", public, anonymous, 0.8);
    report.rate(
        "Tiny restricted file with a cookie",
        restricted,
        anonymous,
        0.8,
    );
    let anonymous = ("anonymous", anonymous_poll);
    report.rate("Poll with a cookie", own_poll, anonymous, 0.8);
    Ok(())
}

/// It asks for no more different files than nginx can cache, so that both serve from their caches.
pub fn random_files(report: &mut Report) -> Result<()> {
    const FILES: usize = 100_000;
    let repository = synthetic::repository(FILES)?;
    let home = scratch()?;
    let nginx = start_nginx(&repository, home.path())?;
    let ours = start_ours(&repository, home.path())?;

    let mut paths: Vec<String> = (0..FILES).map(synthetic::path).collect();
    fastrand::Rng::with_seed(1).shuffle(&mut paths);
    paths.truncate(files_that_nginx_can_cache());
    let list = home.path().join("paths");
    write(&list, paths.join("\n"))?;
    let script = home.path().join("random.lua");
    let lua = format!(
        "local all = {{}}
         function init()
             for path in io.lines({list:?}) do all[#all + 1] = wrk.format(nil, '/' .. path) end
         end
         function request() return all[math.random(#all)] end"
    );
    write(&script, lua)?;

    for server in [&ours, &nginx] {
        let mut connection = Connection::open(&server.address)?;
        for path in &paths {
            connection.skim(path)?;
        }
    }
    let script = script.to_str().ok_or("the target folder is not UTF-8")?;
    let flags = ["-s", script];
    let [rate, nginx_rate] = medians(ROUNDS, |_| {
        Ok([wrk(&ours, "", &flags)?, wrk(&nginx, "", &flags)?])
    })?;
    let work = format!("{} random files of 100k", paths.len());
    report.rate(&work, rate, ("nginx", nginx_rate), 1.0);
    Ok(())
}

/// Beside a plain file of the same site that holds the very bytes of that version.
pub fn versioned_page(report: &mut Report) -> Result<()> {
    const PAGE: &str = "page?view=v1";
    const PLAIN: &str = "plain.txt";
    let home = scratch()?;
    let site = home.path().join("site");
    let words = "word ".repeat(40);
    let zone = |version| format!("::: moniker range=\"{version}\"\n{words}\n::: moniker-end\n");
    write(
        &site.join("docfx.yml"),
        "monikerRange: v1 || v2\nfiles: '*'",
    )?;
    write(&site.join("page.md"), (zone("v1") + &zone("v2")).repeat(10))?;

    let server = start_ours(&site, home.path())?;
    let get = |target| Connection::open(&server.address)?.get(target);
    write(&site.join(PLAIN), get(PAGE)?)?;
    until(|| Ok(get(PLAIN).is_ok()))?;
    await_search_index(&server.address)?;

    let [versioned, plain] = medians(3 * ROUNDS, |_| {
        Ok([wrk(&server, PAGE, &[])?, wrk(&server, PLAIN, &[])?])
    })?;
    report.rate("Versioned page", versioned, ("plain file", plain), 0.9);
    Ok(())
}
