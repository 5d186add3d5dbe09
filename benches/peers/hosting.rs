//! Search on a real site, and the cost of many idle ones.

use crate::connection::{Connection, await_search_index};
use crate::measure::{ensure, scratch, time};
use crate::memory::{Gauge, megabytes};
use crate::report::{Report, milliseconds};
use crate::repositories::{has_main, import_folder, rust_documentation};
use crate::synthetic::{self, Result, Server, run};
use std::path::Path;
use std::process::Command;
use std::time::Duration;

/// What people type: common and rare words, several words, words that are not finished, other
/// forms of words, typos and names.
const SEARCHES: &str = "vec,hashmap,iterator map,the,string from utf8,borrow checker,\
    lifetime elision,async,unsafe pointer,trait object,impl,fn,result unwrap or,mutex poison,\
    read to string,pattern matching,cargo workspace,closure capture,simd,mm256 add,\
    atomic ordering,slice sort,thread spawn,E0382,how to read a file,returns the number of,is,std,\
    co,con,conv,str,it,ite,iter,option is so,box dyn err,macro rules,zero sized type,\
    undefined behavior,iterating,sorted slices,borrowing rules,panicked threads,itertor,hashmpa,\
    lifetme elision,retruns the value,read_to_string,--release";

pub fn search(report: &mut Report) -> Result<()> {
    let home = scratch()?;
    let repository = synthetic::data_folder().join("rust-docs.git");
    if !has_main(&repository) {
        import_folder(&repository, &rust_documentation()?)?;
    }
    let server = Server::start(&repository, home.path(), &[])?;
    let indexing = time(|| await_search_index(&server.address))?;

    let mut connection = Connection::open(&server.address)?;
    let mut times = Vec::new();
    for words in SEARCHES.split(',').cycle().take(250) {
        let target = format!("search.api?s={}", words.replace(' ', "+"));
        times.push(time(|| {
            let hits = connection.get(&target)?;
            ensure(hits.contains("excerpt"), &format!("no hit for {words}"))
        })?);
    }

    times.sort();
    let median = milliseconds(times[times.len() / 2]);
    let slow = times[times.len() * 95 / 100];
    let seconds = indexing.as_secs();
    report.bound(
        "Search in the Rust documentation, 95th percentile",
        &format!(
            "{}; median {median}; first indexed in {seconds} s",
            milliseconds(slow)
        ),
        "< 50 ms",
        slow < Duration::from_millis(50),
    );
    Ok(())
}

pub fn idle_sites(report: &mut Report) -> Result<()> {
    const SITES: usize = 1000;
    let home = scratch()?;
    let sample = Path::new(env!("CARGO_MANIFEST_DIR")).join("content-samples/field-guide");
    let original = home.path().join("sample.git");
    import_folder(&original, &sample)?;
    let sites = home.path().join("sites");
    std::fs::create_dir_all(sites.join("bench"))?;
    for number in 0..SITES {
        let copy = sites.join(format!("bench/{number}.git"));
        run(Command::new("cp").arg("-r").arg(&original).arg(copy))?;
    }

    let server = Server::start(&sites, &home.path().join("data"), &["--home"])?;
    let mut connection = Connection::open(&server.address)?;
    for route in ["updates.api", "index.html", "search.api?s=marsh"] {
        for number in 0..SITES {
            connection.skim(&format!("bench/{number}/{route}"))?;
        }
    }
    let memory = megabytes(&server.process, Gauge::Resident)?;
    report.memory_under("Server memory, 1,000 small sites", memory, 500.0);
    Ok(())
}
