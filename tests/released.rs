//! Files that a release wrote must go on giving what they gave. `released/made-by.ndf` says how they were made.

mod common;

use std::fs;
use std::path::Path;

use common::{Finished, finish, knarr};
use tempfile::TempDir;

/// A copy, since opening records may write to them.
fn released() -> TempDir {
    let folder = tempfile::tempdir().unwrap();
    for entry in fs::read_dir(Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/released")).unwrap() {
        let entry = entry.unwrap();
        fs::copy(entry.path(), folder.path().join(entry.file_name())).unwrap();
    }
    folder
}

fn printing(output: &str) -> Finished {
    Finished { status: Some(0), output: output.into(), errors: String::new() }
}

fn read_back(folder: &TempDir) -> Finished {
    finish(knarr(folder.path()).args(["-lws", "workspace", "-defs", "reads"]), b"")
}

#[test]
fn a_released_workspace_and_its_records_are_read() {
    assert_eq!(read_back(&released()), printing(include_str!("released/reads.out")));
}

#[test]
fn the_same_program_still_writes_the_same_records_and_a_workspace_that_reads_alike() {
    let folder = released();
    let file = |name| folder.path().join(name);
    for name in ["workspace.nws", "records.ndx", "records.rec"] {
        fs::remove_file(file(name)).unwrap();
    }
    assert_eq!(finish(knarr(folder.path()).args(["run", "made-by.ndf"]), b"").status, Some(0));
    assert_eq!(fs::read(file("records.ndx")).unwrap(), include_bytes!("released/records.ndx"));
    assert_eq!(fs::read(file("records.rec")).unwrap(), include_bytes!("released/records.rec"));
    assert_eq!(read_back(&folder), printing(include_str!("released/reads.out")));
}

#[test]
#[cfg(all(target_os = "linux", target_arch = "x86_64"))]
fn a_released_object_runs_with_this_library() {
    use std::process::Command;

    let folder = released();
    let mut link = Command::new("cc");
    link.args(["object.o", "libknarr.a", "-lm", "-lpthread", "-ldl", "-o", "object"]).current_dir(&folder);
    for step in [knarr(folder.path()).args(["build", "--emit", "runtime"]), &mut link] {
        let done = finish(step, b"");
        assert_eq!(done.status, Some(0), "{}", done.errors);
    }
    let done = finish(&mut Command::new(folder.path().join("object")), b"");
    assert_eq!(done, printing(include_str!("released/object.out")));
}
