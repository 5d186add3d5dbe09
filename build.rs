//! Joins the parts of the service worker and of the page script into the two files that the server embeds.

use std::{env, fs, io, path::Path};

fn main() -> io::Result<()> {
    let out = env::var_os("OUT_DIR").ok_or(io::ErrorKind::NotFound)?;
    for (folder, script) in [("web/worker", "locomote-sw.js"), ("web/page", "locomote.js")] {
        println!("cargo::rerun-if-changed={folder}");
        let mut parts = fs::read_dir(folder)?.map(|entry| Ok(entry?.path())).collect::<io::Result<Vec<_>>>()?;
        parts.retain(|part| part.extension().is_some_and(|extension| extension == "js"));
        parts.sort();
        let source = parts.iter().map(fs::read_to_string).collect::<io::Result<Vec<_>>>()?.join("\n");
        // Readers download neither the indentation nor the lines that hold only a comment.
        let is_comment = |line: &str| {
            line.starts_with("//")
                || line.starts_with('*')
                || (line.starts_with("/*") && line.find("*/").is_none_or(|end| end + 2 == line.len()))
        };
        let code: Vec<_> = source
            .lines()
            .map(str::trim)
            .filter(|line| !line.is_empty() && !is_comment(line))
            .map(without_casts)
            .collect();
        fs::write(Path::new(&out).join(script), code.join("\n") + "\n")?;
    }
    Ok(())
}

/// Drops the `/** @type {…} */` comments that stand inside a line.
fn without_casts(line: &str) -> String {
    let mut parts = line.split("/** @");
    parts
        .next()
        .into_iter()
        .chain(parts.map(|part| part.split_once("*/").map_or(part, |(_, code)| code.trim_start())))
        .collect()
}
