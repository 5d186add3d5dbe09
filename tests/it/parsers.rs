//! The fuzz targets, on seeded mutations of their seeds, so that every test run exercises them.

use crate::fixture::files_in;
use branchline::internals::fuzz;
use fastrand::Rng;
use std::path::Path;

const ROUNDS: usize = 3000;
/// A build or a drawing takes far longer than a parser alone.
const ROUNDS_OF_BUILDS: usize = 100;

/// Texts that mean something to one parser or another.
const PIECES: [&str; 16] = [
    "..",
    "/",
    "%",
    "%2e",
    "\\u0000",
    "\"",
    "{",
    "}",
    "[",
    ",",
    "-",
    "é",
    "\n",
    ".git/",
    "*",
    "99999999999999999999",
];

/// Replaces a few bytes with others, or with one of the [`PIECES`].
fn mutate(input: &mut Vec<u8>, random: &mut Rng) {
    let start = random.usize(..=input.len());
    let end = input.len().min(start + random.usize(..4));
    let added = if random.bool() {
        random.choice(PIECES).unwrap().into()
    } else {
        vec![random.u8(..); random.usize(..2)]
    };
    input.splice(start..end, added);
}

fn run_on_mutations(name: &str, rounds: usize, target: impl Fn(&[u8])) {
    let all_seeds = Path::new(env!("CARGO_MANIFEST_DIR")).join("fuzz/seeds");
    let seeds = files_in(&all_seeds.join(name));
    assert!(!seeds.is_empty());
    let mut random = Rng::with_seed(1);
    for seed in seeds.values().cycle().take(rounds) {
        let mut input = seed.clone();
        for _ in 0..random.u8(1..4) {
            mutate(&mut input, &mut random);
        }
        target(&input);
    }
}

#[test]
fn no_mutation_gets_past_a_parser_or_makes_it_panic() {
    run_on_mutations("answers", 2 * ROUNDS, fuzz::answers);
    run_on_mutations("requests", ROUNDS, fuzz::requests);
    run_on_mutations("settings", ROUNDS, fuzz::settings);
    run_on_mutations("records", ROUNDS, fuzz::records);
    run_on_mutations("figures", ROUNDS_OF_BUILDS, fuzz::figures);
    run_on_mutations("pages", ROUNDS, fuzz::pages);
}

#[test]
fn no_mutation_of_a_docset_makes_a_build_panic_or_leak() {
    let home = tempfile::tempdir().unwrap();
    let data = home.path();
    run_on_mutations("docfx", ROUNDS_OF_BUILDS, |bytes| fuzz::docfx(bytes, data));
    run_on_mutations("mkdocs", ROUNDS_OF_BUILDS, |bytes| {
        fuzz::mkdocs(bytes, data)
    });
    run_on_mutations("mdbook", ROUNDS_OF_BUILDS, |bytes| {
        fuzz::mdbook(bytes, data)
    });
}
