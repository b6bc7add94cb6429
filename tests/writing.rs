//! A write that fails or is killed leaves the old content or the new. `KNARR_KILLS=N` says how often each is killed.

mod common;

use std::fs;
use std::io::{BufRead, BufReader};
use std::process::{Command, Stdio};
use std::time::Duration;

use common::{finish, knarr};

/// Kills a program that keeps writing one of two contents, and has `check` print `l` if it finds either.
fn survives_kills(write: &str, check: &str) {
    let kills = std::env::var("KNARR_KILLS").map_or(12, |kills| kills.parse().unwrap());
    let folder = tempfile::tempdir().unwrap();
    let contents = "Both := [90000 reshape 'a', 89000 reshape 'b'];\n\n";
    let writer = format!(
        "{contents}put IS OP Text {{ {write} }}\n\nput first Both; host 'echo ready';\n\n\
         FOR I WITH tell 1000000 DO put Both@(I mod 2); ENDFOR;\n"
    );
    fs::write(folder.path().join("writer.ndf"), writer).unwrap();
    fs::write(folder.path().join("check.ndf"), format!("{contents}{check}\n")).unwrap();
    for kill in 0..kills {
        let mut child = knarr(folder.path()).arg("writer.ndf").stdout(Stdio::piped()).spawn().unwrap();
        BufReader::new(child.stdout.as_mut().unwrap()).read_line(&mut String::new()).unwrap();
        std::thread::sleep(Duration::from_micros(2000 + kill * 1237 % 9000));
        child.kill().and_then(|()| child.wait()).unwrap();
        let done = finish(knarr(folder.path()).arg("check.ndf"), b"");
        assert_eq!((&done.output[..], &done.errors[..]), ("l\n", ""));
    }
    let names = fs::read_dir(folder.path()).unwrap().map(|entry| entry.unwrap().file_name());
    // A kill between naming a whole draft and renaming it leaves it for the next write to replace.
    assert!(names.filter(|name| name.as_encoded_bytes().ends_with(b".part")).count() <= 1);
}

#[test]
fn a_killed_write_of_a_whole_file_is_all_or_nothing() {
    survives_kills("putfile 'data' [Text]", "write (first getfile 'data' in Both);");
    survives_kills("writecsv 'data' ['name'] [[Text]]", "write (first first second readcsv 'data' in Both);");
    survives_kills("writenpy 'data' (charrep Text)", "write (char readnpy 'data' in Both);");
}

#[test]
fn a_killed_write_of_a_record_is_all_or_nothing() {
    for noun in ["array", "record"] {
        survives_kills(
            &format!("F := open 'data' \"d; write{noun} F 0 Text; close F"),
            &format!("write (read{noun} (open 'data' \"d) 0 in Both);"),
        );
    }
}

#[test]
fn a_failed_write_keeps_a_file_with_two_links_or_a_long_name() {
    let (folder, long) = (tempfile::tempdir().unwrap(), "n".repeat(252));
    let path = |name: &str| folder.path().join(name);
    for name in ["linked", &long] {
        fs::write(path(name), "old\n").unwrap();
    }
    fs::hard_link(path("linked"), path("other")).unwrap();
    for name in ["linked", &long] {
        fs::write(path("p.ndf"), format!("write isfault putfile '{name}' [99999 reshape 'x'];")).unwrap();
        let mut shell = Command::new("sh");
        shell.args(["-c", "ulimit -f 8; \"$0\" p.ndf", env!("CARGO_BIN_EXE_knarr")]).current_dir(&folder);
        assert_eq!(finish(&mut shell, b"").output, "l\n");
        assert_eq!(fs::read_to_string(path(name)).unwrap(), "old\n");
    }
}
