//! What is too deep or too large is refused with a message, and what repeats stays flat in memory.

mod common;

use std::process::Command;

use common::{Finished, MODES, Mode, finish, run, run_as};

/// Runs a shell command, in which `$0` is Knarr, beside a file.
fn shell(command: &str, file: &str, content: &str) -> Finished {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join(file), content).unwrap();
    finish(Command::new("sh").args(["-c", command, env!("CARGO_BIN_EXE_knarr")]).current_dir(&folder), b"")
}

#[track_caller]
fn assert_refused(limit: &str, file: &str, program: &str, message: &str) {
    let done = shell(&format!("{limit} exec \"$0\" {file}"), file, program);
    assert!(done.status == Some(1) && done.errors.contains(message), "{program:.60}: {:.300}", done.errors);
}

#[test]
fn what_is_too_deep_or_too_large_is_refused_with_its_place() {
    let brackets = "(".repeat(100_000);
    for limit in ["", "ulimit -v 1000000;"] {
        for (file, start) in [
            ("p.ndf", ""),
            ("p.graal", "begin print"),
            ("p.agc", ""),
            ("p.arca", "print"),
            ("p.cosy", "program path "),
        ] {
            assert_refused(limit, file, &format!("{start}{brackets}"), &format!("{file}:1:"));
        }
        for (file, program, message) in [
            ("p.ndf", "write tell 1000000000000", "out of memory"),
            ("p.ndf", "2 power 10000000000000", "the limit is 4294967296 bits"),
            ("p.ndf", "2r3 power 10000000000", "the limit is 4294967296 bits"),
            ("p.graal", "begin procedure p; p; p end", "recursion is too deep"),
            ("p.agc", "f := () -> 1 + f(); f();", "recursion is too deep"),
        ] {
            assert_refused(limit, file, program, message);
        }
    }
}

#[test]
fn running_out_of_address_space_is_no_signal_and_loses_no_output() {
    for (file, program) in [
        ("p.ndf", "write 1; A := 'a'; WHILE l DO A := A link A; phrase A; ENDWHILE"),
        ("p.graal", "begin alpha list L; print(1); L := \"a\"; while true do L := L ++ L end"),
        ("p.agc", "println(1); x := \"a\"; while (true) x := x _ x;"),
    ] {
        let done = shell(&format!("ulimit -v 500000; exec \"$0\" {file}"), file, program);
        assert_eq!((done.status, &*done.output), (Some(1), "1\n"), "{}", done.errors);
        assert!(done.errors.contains("out of memory"), "{}", done.errors);
    }
}

#[test]
fn an_array_nested_a_million_deep_is_built_compared_and_freed() {
    let program = "A := 1; B := 1; FOR I WITH tell 1000000 DO A := [A]; B := [B]; ENDFOR;\n\n\
                   write (A = B) (A = [B]); A := 0; B := 0; write 1;";
    MODES.into_iter().for_each(|mode| assert_eq!(run(mode, program, b"").output, "lo\n1\n"));
}

#[test]
fn a_closed_pipe_ends_quietly_and_a_full_disk_is_reported() {
    let done = shell("\"$0\" p.ndf | head -1", "p.ndf", "WHILE l DO write 1; ENDWHILE");
    assert_eq!((&*done.output, &*done.errors), ("1\n", ""));
    assert_refused("exec >/dev/full;", "p.ndf", "write 1", "No space left");
    assert_refused("", "p.ndf", "writefile (open '/dev/full' \"w) 'a'", "No space left");
}

/// The output, and how many pieces of machine code were made.
fn compiled(options: &'static [&'static str], file: &str, program: &str) -> (String, usize) {
    let done = run_as(Mode::Run(options), file, program, b"");
    let count = done.errors.lines().find_map(|line| line.strip_prefix("functions compiled: "));
    (done.output, count.expect(&done.errors).parse().unwrap())
}

#[test]
fn a_loop_that_redefines_stops_making_code() {
    let program = "f IS OP X { X }\n\ng IS OP N { sum EACH f tell N }\n\nS := 0; FOR I WITH tell 3000 DO\n\
        execute link 'f IS OP X { X + ' (string I) ' }'; S := S + g 1500; ENDFOR; write S;";
    for options in [&["--stats"][..], &["--stats", "--eager"]] {
        let (output, count) = compiled(options, "p.ndf", program);
        assert!(output == "10120500000\n" && count < 500, "{output} {count}");
    }
}

#[test]
fn a_large_program_compiles_what_is_hot_and_not_what_is_lukewarm() {
    let part = |turns| format!("FOR J WITH tell {turns} DO S := S + 1 mod 1000000; ENDFOR;\n\n");
    let lukewarm = format!("S := 0;\n\n{}", part(1200).repeat(300));
    let (_, few) = compiled(&["--stats"], "p.ndf", &lukewarm);
    let (output, more) = compiled(&["--stats"], "p.ndf", &format!("{lukewarm}{}write S", part(100_000)));
    assert!(output == "460000\n" && few < 30 && more == few + 1, "{output} {few} {more}");
}

#[test]
fn a_function_with_a_short_loop_is_compiled_once() {
    let function = "f IS OP N { T := 0; FOR I WITH tell N DO T := T + I; ENDFOR; T }\n\n";
    let program = format!("{function}{}", "write f 300;\n\n".repeat(6));
    assert_eq!(compiled(&["--stats"], "p.ndf", &program), ("44850\n".repeat(6), 1));
}

#[test]
fn a_loop_is_compiled_in_a_function_that_is_too_long_for_that() {
    let steps = "s := s + i;".repeat(12_000);
    let program = format!(
        "begin integer s, i; read(i); {steps} for i := 1 step 1 until 5000 do if s > 0 then s := s + i; print(s) end"
    );
    for command in ["\"$0\" --stats p.graal", "\"$0\" build p.graal && KNARR_STATS=1 ./p"] {
        let done = shell(&format!("echo 1 | ({command})"), "p.graal", &program);
        assert!(done.output == "12514500\n" && done.errors.contains("functions compiled: 1\n"), "{done:?}");
    }
}

#[test]
#[cfg(target_os = "linux")]
fn signals_and_a_full_standard_error_are_met_as_a_shell_expects() {
    let shell = |script: &str| {
        let mut shell = std::process::Command::new("sh");
        let done = common::finish(shell.args(["-c", script, env!("CARGO_BIN_EXE_knarr")]), b"");
        (done.status, done.output)
    };
    assert_eq!(shell("\"$0\" --stats -e 1 2>/dev/full"), (Some(0), "1\n".into()));
    assert_eq!(
        shell("trap '' INT; exec \"$0\" -e \"host 'kill -INT $$'; sum tell 9\""),
        (Some(0), "36\n".into())
    );
    let ignored = "grep SigIgn /proc/self/status";
    assert_eq!(shell(&format!("\"$0\" -e \"host '{ignored}';\"")), shell(ignored));
}
