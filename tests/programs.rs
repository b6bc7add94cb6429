//! Runs each program in `tests/programs/TOPIC` and `examples/NOTATION` in every mode. It must print `NAME.out`.
//! One that has none is only there to be loaded.
//!
//! `NAME.in` is its standard input. With `NAME.err` it must end with status 1, and print each
//! line of that file on standard error. `KNARR_PROGRAMS=TEXT` runs only the paths that hold TEXT.

mod common;

use std::fs;
use std::path::{Path, PathBuf};

use common::{MODES, Mode, NARROW_MODES, first_difference, run_in};

const EXTENSIONS: [&str; 6] = ["ndf", "graal", "a60", "agc", "arca", "cosy"];

fn entries(folder: &Path) -> impl Iterator<Item = PathBuf> + use<> {
    fs::read_dir(folder).into_iter().flatten().map(|entry| entry.unwrap().path())
}

fn fault_in(program: &Path, mode: Mode) -> Option<String> {
    let beside = |extension| fs::read(program.with_extension(extension)).ok();
    let text = |bytes: Vec<u8>| String::from_utf8_lossy(&bytes).into_owned();
    // The program gets a copy of its folder, which has what it loads.
    let (folder, file) =
        (tempfile::tempdir().unwrap(), format!("program.{}", program.extension().unwrap().display()));
    for other in entries(program.parent().unwrap()).filter(|other| other.is_file()) {
        fs::copy(&other, folder.path().join(other.file_name().unwrap())).unwrap();
    }
    fs::copy(program, folder.path().join(&file)).unwrap();
    let (done, errors) =
        (run_in(mode, folder.path(), &file, &beside("in").unwrap_or_default()), beside("err").map(text));
    // `build` refuses a program with a syntax error, so none of it runs.
    let refused = mode == Mode::Built && errors.is_some() && done.output.is_empty();
    if done.status != Some(errors.is_some().into()) {
        return Some(format!("status {:?}\n{}", done.status, done.errors));
    }
    if !refused && let Some(difference) = first_difference(&done.output, &text(beside("out").unwrap())) {
        return Some(difference);
    }
    let missing: Vec<&str> =
        errors.iter().flat_map(|errors| errors.lines()).filter(|line| !done.errors.contains(line)).collect();
    let wrong = if refused {
        missing.len() == errors.iter().flat_map(|errors| errors.lines()).count()
    } else {
        !missing.is_empty()
    };
    wrong.then(|| format!("standard error lacks {missing:?}\n{}", done.errors))
}

fn check(mode: Mode) {
    let only = std::env::var("KNARR_PROGRAMS").unwrap_or_default();
    let roots = ["tests/programs", "examples"].map(|root| Path::new(env!("CARGO_MANIFEST_DIR")).join(root));
    let files = roots.iter().flat_map(|root| entries(root)).flat_map(|topic| entries(&topic));
    let is_program = |file: &Path| {
        file.extension().is_some_and(|it| EXTENSIONS.iter().any(|known| it == *known))
            && file.with_extension("out").exists()
    };
    let programs: Vec<PathBuf> =
        files.filter(|file| is_program(file) && file.to_string_lossy().contains(&only)).collect();
    assert!(!programs.is_empty());
    let faults: Vec<String> = programs
        .iter()
        .filter_map(|program| Some(format!("{}: {}", program.display(), fault_in(program, mode)?)))
        .collect();
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}

#[test]
fn interpreted() {
    check(MODES[0]);
}

#[test]
fn compiled_when_hot() {
    check(MODES[1]);
}

#[test]
fn compiled_eagerly() {
    check(MODES[2]);
}

#[test]
fn at_every_vector_width() {
    NARROW_MODES.into_iter().for_each(check);
}

#[test]
fn built() {
    check(MODES[3]);
}
