//! Sets `ENGINE_DIGEST`, a hash of the code that builds docs. It is part of the key of every cached
//! page, so that no release is handed the pages of another.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::Path;
use std::{env, fs, io};

fn main() -> io::Result<()> {
    let mut hasher = DefaultHasher::new();
    hash_folder(Path::new("src"), &mut hasher)?;
    match fs::read("Cargo.lock") {
        Ok(lock_file) => lock_file.hash(&mut hasher),
        // A copy that is built as a dependency may have no lock file.
        Err(error) if error.kind() == io::ErrorKind::NotFound => {}
        Err(error) => return Err(error),
    }
    enlarge_windows_stack();
    println!("cargo::rerun-if-changed=src");
    println!("cargo::rustc-env=ENGINE_DIGEST={:016x}", hasher.finish());
    Ok(())
}

/// Windows gives the main thread 1 MB of stack. The limits on nesting are set for the usual 8 MB.
fn enlarge_windows_stack() {
    const STACK_BYTES: u32 = 8 << 20;
    if env::var_os("CARGO_CFG_WINDOWS").is_none() {
        return;
    }
    if env::var("CARGO_CFG_TARGET_ENV").is_ok_and(|toolchain| toolchain == "msvc") {
        println!("cargo::rustc-link-arg-bins=/STACK:{STACK_BYTES}");
    } else {
        println!("cargo::rustc-link-arg-bins=-Wl,--stack,{STACK_BYTES}");
    }
}

/// Hashes the content of every file under `folder`, in the order of their paths.
fn hash_folder(folder: &Path, hasher: &mut DefaultHasher) -> io::Result<()> {
    let mut paths = Vec::new();
    for entry in fs::read_dir(folder)? {
        paths.push(entry?.path());
    }
    paths.sort();
    for path in paths {
        if path.is_dir() {
            hash_folder(&path, hasher)?;
        } else {
            fs::read(&path)?.hash(hasher);
        }
    }
    Ok(())
}
