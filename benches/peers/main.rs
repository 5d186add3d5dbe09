//! Branchline beside nginx, git, rsync and Hugo, on loopback:
//! `cargo bench --bench peers [-- GROUP…]`.
//!
//! `docs/performance.md` gives the method. It installs nothing, and needs Linux with two cores.

mod ceiling;
mod code;
mod connection;
mod docset;
mod hosting;
mod load;
mod measure;
mod memory;
mod publishing;
mod report;
mod repositories;
mod rules;
mod serving;
mod soak;
mod starting;
mod syncing;
#[path = "../synthetic/mod.rs"]
mod synthetic;
mod tls;
mod wire;

use report::Report;
use synthetic::Result;

type Group = fn(&mut Report) -> Result<()>;

const GROUPS: &[(&str, Group)] = &[
    ("bytes", wire::changes_to_a_real_site),
    ("resume", wire::link_that_breaks),
    ("huge", wire::insertion_into_a_gibibyte),
    ("serve", serving::single_files),
    ("cookie", serving::with_a_cookie),
    ("tls", tls::small_file),
    ("random", serving::random_files),
    ("rules", rules::plain_file),
    ("start", starting::cold_and_warm),
    ("push", syncing::push_to_folder),
    ("sync", syncing::first_and_later),
    ("memory", load::memory),
    ("large", load::large_file),
    ("wait", load::held_requests),
    ("indexing", load::while_indexing),
    ("search", hosting::search),
    ("sites", hosting::idle_sites),
    ("restore", publishing::idle_restore),
    ("build", publishing::beside_hugo),
    ("scale", publishing::ten_times_the_pages),
    ("edit", publishing::one_page_edit),
    ("versions", serving::versioned_page),
    ("soak", soak::twenty_minutes),
];

/// It takes so long that it runs only when it is named.
const SOAK: &str = "soak";

const PROGRAMS: [&str; 10] = [
    "git", "nginx", "wrk", "h2load", "curl", "rsync", "hugo", "zstd", "npm", "taskset",
];

fn main() -> Result<()> {
    let mut named: Vec<String> = std::env::args().skip(1).collect();
    if let [command, address, answer_file] = named.as_slice()
        && command == ceiling::COMMAND
    {
        return ceiling::serve(address, answer_file);
    }
    // `cargo test --all-targets` runs this too, but without the flag.
    if !named.iter().any(|argument| argument == "--bench") {
        return Ok(());
    }
    named.retain(|argument| !argument.starts_with('-'));
    let groups = chosen_groups(&named)?;
    for name in PROGRAMS {
        measure::program(name)?;
    }
    measure::allow_many_files()?;

    let mut report = Report::start();
    for group in groups {
        group(&mut report)?;
    }
    report.finish()
}

fn chosen_groups(named: &[String]) -> Result<Vec<Group>> {
    if named.is_empty() {
        let usual = GROUPS.iter().filter(|(name, _)| *name != SOAK);
        return Ok(usual.map(|(_, group)| *group).collect());
    }
    let mut groups = Vec::new();
    for wanted in named {
        let Some((_, group)) = GROUPS.iter().find(|(name, _)| name == wanted) else {
            let known: Vec<_> = GROUPS.iter().map(|(name, _)| name).collect();
            return Err(format!("there is no group {wanted:?}; choose from {known:?}").into());
        };
        groups.push(*group);
    }
    Ok(groups)
}
