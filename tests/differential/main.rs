//! Random well-formed programs must print the same interpreted, compiled and built.
//!
//! The seeds are fixed. `KNARR_SEEDS=FROM..TO` tries others, and a failing program is left in a file.

#[path = "../common/mod.rs"]
mod common;
mod generate;

use common::{MODES, Mode, NARROW_MODES, first_difference, run_as};
use generate::Generator;

const ONE_THREAD: Mode = Mode::Run(&["--threads", "1"]);
const MANY_THREADS: Mode = Mode::Run(&["--eager", "--threads", "5"]);
/// Linking takes longer than running, so only some programs are built.
const BUILT_ONE_IN: u64 = 5;

/// The family is a file's name, whose extension says what the notation is.
fn compare(family: &str, seeds: u64, write: fn(&mut Generator) -> String, more_modes: &[Mode]) {
    let chosen = std::env::var("KNARR_SEEDS").ok().and_then(|range| {
        let (from, to) = range.split_once("..")?;
        Some(from.parse().ok()?..to.parse().ok()?)
    });
    let mut faults = Vec::new();
    for seed in chosen.unwrap_or(0..seeds) {
        let program = write(&mut Generator::new(seed));
        let wanted = run_as(MODES[0], family, &program, b"");
        let mut modes =
            MODES[1..].iter().chain(more_modes).chain(&[Mode::BuiltWithJit]).filter(|&&mode| match mode {
                Mode::Built => seed % BUILT_ONE_IN == 0,
                Mode::BuiltWithJit => seed % (2 * BUILT_ONE_IN) == 1,
                _ => true,
            });
        let fault = match wanted.status {
            Some(0) if !wanted.output.is_empty() => modes.find_map(|&mode| {
                let got = run_as(mode, family, &program, b"");
                let failure = (got.status != Some(0) || !got.errors.is_empty())
                    .then(|| format!("status {:?}: {}", got.status, got.errors));
                Some(format!(
                    "{mode:?}: {}",
                    failure.or_else(|| first_difference(&got.output, &wanted.output))?
                ))
            }),
            _ => Some(format!("the interpreter failed: {}", wanted.errors)),
        };
        if let Some(fault) = fault {
            let file = format!("{}/{seed}-{family}", env!("CARGO_TARGET_TMPDIR"));
            std::fs::write(&file, program).unwrap();
            faults.push(format!("{file}: {fault:.600}"));
        }
    }
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}

#[test]
fn loops_with_changing_types() {
    compare("loops.ndf", 120, Generator::looping_program, &[]);
}

#[test]
fn fused_and_vectorised_array_code() {
    compare(
        "arrays.ndf",
        40,
        Generator::array_program,
        &[ONE_THREAD, MANY_THREADS, NARROW_MODES[0], NARROW_MODES[1]],
    );
}

#[test]
fn loop_nests() {
    compare(
        "nests.ndf",
        60,
        Generator::nest_program,
        &[ONE_THREAD, MANY_THREADS, NARROW_MODES[1], Mode::WithoutCode],
    );
}

#[test]
fn records_slices_and_transformers() {
    compare("records.ndf", 60, Generator::record_program, &[]);
}

#[test]
fn each_on_threads() {
    compare("threads.ndf", 25, Generator::mapping_program, &[ONE_THREAD, MANY_THREADS]);
}

#[test]
fn agc_in_open_and_closed_form() {
    compare("numbers.agc", 30, Generator::agc_program, &[]);
}

#[test]
fn arca_values_and_formulae() {
    compare("algebra.arca", 30, Generator::arca_program, &[]);
}
