//! What `build` writes, what `explain` says, and how compiled code stops.

mod common;

use std::fs;
use std::io::{BufRead, BufReader};
use std::os::unix::process::ExitStatusExt;
use std::process::{Command, Stdio};

use common::{MODES, Mode, finish, knarr, run};
use tempfile::TempDir;

const SQUARES: &str = "Total := 0;\n\nFOR I WITH count 100000 DO Total := Total + (I * I) mod 1000000000000000; ENDFOR;\n\nwrite Total (rest Sys_argv);\n";

fn folder_with(program: &str) -> TempDir {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("program.ndf"), program).unwrap();
    folder
}

fn succeed(command: &mut Command) -> String {
    let done = finish(command, b"");
    assert_eq!(done.status, Some(0), "{}", done.errors);
    done.output
}

fn explain(options: &[&str], program: &str) -> String {
    succeed(knarr(folder_with(program).path()).arg("explain").args(options).arg("program.ndf"))
}

#[test]
fn an_executable_needs_no_source_and_runs_its_machine_code() {
    let folder = folder_with("loaddefs \"squares;\n");
    let path = |name| folder.path().join(name);
    fs::write(path("squares.ndf"), SQUARES).unwrap();
    succeed(knarr(folder.path()).args(["build", "program.ndf"]));
    ["program.ndf", "squares.ndf"].into_iter().for_each(|name| fs::remove_file(path(name)).unwrap());
    let done = finish(Command::new(path("program")).arg("word").env("KNARR_STATS", "1").env("PATH", ""), b"");
    assert!(done.output.contains("333338333350000") && done.output.contains("word"), "{done:?}");
    assert!(
        !done.errors.contains("functions compiled: 0\n") && done.errors.contains("side exits: 0\n"),
        "{done:?}"
    );
}

/// What a program that is built with these options prints on standard error, with its statistics.
fn statistics_of_built(options: &[&str], program: &str) -> String {
    let folder = folder_with(program);
    succeed(knarr(folder.path()).args(["build", "program.ndf"]).args(options));
    finish(Command::new(folder.path().join("program")).current_dir(&folder).env("KNARR_STATS", "1"), b"")
        .errors
}

#[test]
fn an_executable_compiles_only_what_its_stored_code_does_badly() {
    let unforeseen = "A := execute 'tell 9'; S := 0;\n\nFOR I WITH tell 9999 DO S := S + first sortup (A + S) mod 9; ENDFOR;\n";
    assert!(!statistics_of_built(&[], SQUARES).contains("code generation"));
    assert!(statistics_of_built(&[], unforeseen).contains("code generation"));
    let report = statistics_of_built(&["--no-jit"], &format!("{unforeseen}\nsum sin (tell 999999 * 2.);\n"));
    assert!(!report.contains("code generation") && report.contains("loop nest kernels: 0\n"), "{report}");
}

#[test]
fn building_learns_types_from_a_rehearsal_that_has_no_effect() {
    let program = "putfile 'made' ['x']; write 'said'; Lines := EACH (OP N { N / 2 + tell 3 }) tell 5; S := 0.;\n\n\
                   FOR I WITH tell 30000 DO S := S + second Lines@(I mod 5); ENDFOR;\n";
    assert!(statistics_of_built(&["--no-jit"], program).contains("side exits: 0\n"));
    let folder = folder_with(&format!("{program}\nWHILE S > 0 DO S := S + 1; ENDWHILE;\n"));
    assert_eq!(succeed(knarr(folder.path()).args(["build", "program.ndf"])), "");
    assert!(!folder.path().join("made").exists());
}

#[test]
fn build_warns_of_a_file_that_it_cannot_embed() {
    let done = finish(knarr(folder_with("loaddefs \"absent;\n").path()).args(["build", "program.ndf"]), b"");
    assert_eq!(done.status, Some(0));
    assert!(
        done.errors.starts_with("warning: cannot read `absent.ndf`")
            && done.errors.contains("program.ndf:1:"),
        "{done:?}"
    );
}

#[test]
fn programs_run_where_executable_memory_is_refused() {
    let folder = folder_with(&format!("{SQUARES}\nwrite sum (tell 99999 * 2);\n"));
    succeed(knarr(folder.path()).args(["build", "program.ndf"]));
    let (mut script, mut built) = (knarr(folder.path()), Command::new(folder.path().join("program")));
    for command in [script.arg("program.ndf"), &mut built] {
        let done = finish(common::without_code(command), b"");
        assert!(
            done.errors.is_empty()
                && done.output.contains("333338333350000")
                && done.output.ends_with("9999700002\n"),
            "{done:?}"
        );
    }
}

#[test]
fn an_object_links_with_cc_as_the_docs_show() {
    let docs = include_str!("../docs/building.md");
    let commands = docs.split("```sh\n").skip(1).find(|block| block.contains("--emit runtime")).unwrap();
    let commands = commands.split("```").next().unwrap().replace("knarr build", "\"$KNARR\" build");
    let folder = folder_with(SQUARES);
    let mut shell = Command::new("sh");
    shell.args(["-ec", &commands]).env("KNARR", env!("CARGO_BIN_EXE_knarr")).current_dir(folder.path());
    assert!(succeed(&mut shell).contains("333338333350000"));
}

#[test]
fn objects_are_written_for_both_targets() {
    let folder = folder_with(&format!("{SQUARES}\nwrite max (sin (tell 9999 / 3.) * 2 + 1);\n"));
    for (target, machine) in [("x86_64-unknown-linux-gnu", 62), ("aarch64-unknown-linux-gnu", 183)] {
        succeed(knarr(folder.path()).args(["build", "program.ndf", "--emit", "obj", "--target", target]));
        let object = fs::read(folder.path().join("program.o")).unwrap();
        let (relocatable, found) = (object[16] == 1, object[18]);
        assert_eq!((&object[..4], relocatable, found), (&b"\x7fELF"[..], true, machine));
    }
    let refused = finish(
        knarr(folder.path()).args([
            "build",
            "program.ndf",
            "--emit",
            "obj",
            "--target",
            "riscv64gc-unknown-linux-gnu",
        ]),
        b"",
    );
    assert!(refused.status == Some(2) && refused.errors.contains("only for x86_64 and aarch64"));
}

#[test]
fn a_failed_build_leaves_the_old_file() {
    let folder = folder_with("write (1 + ;\n");
    fs::write(folder.path().join("program"), "old").unwrap();
    let done = finish(knarr(folder.path()).args(["build", "program.ndf"]), b"");
    assert!(done.status == Some(1) && done.errors.contains("program.ndf:1:"), "{done:?}");
    assert_eq!(fs::read_to_string(folder.path().join("program")).unwrap(), "old");
    assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 2);
}

#[test]
fn deep_recursion_works_and_endless_recursion_is_an_error() {
    let program = "dive IS OP N { IF N = 0 THEN 0 ELSE 1 + dive (N - 1) ENDIF }\n\nwrite dive 100000;\n\nwrite dive -1;\n\nwrite 7;\n";
    for mode in MODES {
        let done = run(mode, program, b"");
        assert_eq!((done.status, &done.output[..]), (Some(1), "100000\n7\n"), "{mode:?}");
        assert!(
            done.errors.contains("recursion is too deep") && done.errors.contains("program.ndf:1:"),
            "{done:?}"
        );
    }
}

#[test]
fn ctrl_c_stops_compiled_code() {
    let spin = "spin IS OP N { WHILE N >= 0 DO N := N + 1 mod 9; ENDWHILE }\n\nhost 'echo ready';\n\n";
    for work in [
        "spin 0",
        "EACH (OP N { IF N > 500000 THEN spin N ENDIF; N }) tell 600000",
        "sum (tell 10000000000000 mod 7)",
        "tonumber (200000000 reshape '7')",
    ] {
        let folder = folder_with(&format!("{spin}{work};\n"));
        let mut child = knarr(folder.path()).arg("program.ndf").stdout(Stdio::piped()).spawn().unwrap();
        BufReader::new(child.stdout.as_mut().unwrap()).read_line(&mut String::new()).unwrap();
        std::thread::sleep(std::time::Duration::from_millis(300));
        succeed(Command::new("sh").args(["-c", &format!("kill -INT {}", child.id())]));
        assert_eq!(child.wait().unwrap().signal(), Some(libc::SIGINT), "{work}");
    }
}

#[test]
fn explain_tells_what_is_unboxed_fused_and_left_to_the_library() {
    let report = explain(
        &[],
        "walk IS OP N { P := 1. 0. 0.;\n  FOR I WITH tell N DO P := P * 0.5 + 1.; ENDFOR; P }\n\n\
         grow IS OP D { IF D = 0 THEN 1 ELSE [grow (D - 1), grow (D - 1)] ENDIF }\n\n\
         walk 5000; grow 12; X := tell 5000 / 3.;\n\n\
         FOR I WITH tell 200 DO S := sum (1 rotate X * X + I); Y := sortup X; ENDFOR;\n",
    );
    for remark in [
        "program.ndf:2: FOR I",
        "P: list of 3 reals, held unboxed",
        "`grow` is compiled for direct calls",
        "`sortup` falls back to the runtime library",
        "fused into one loop, vectorised",
        "functions compiled: ",
    ] {
        assert!(report.contains(remark), "{remark} is not in\n{report}");
    }
    let recurrence = "S := 1; FOR I WITH count 100000 DO S := S * I mod 1009 + 1; ENDFOR;\n";
    for (form, text) in [("ir", "product("), ("clif", "brif"), ("asm", "block0:")] {
        assert!(explain(&["--show", form], recurrence).contains(text), "{text} is not in the {form}");
    }
}

#[test]
fn a_wrong_guess_does_not_keep_each_from_its_threads() {
    let report = explain(
        &["--threads", "2"],
        "grow IS OP D { IF D = 0 THEN 1 ELSE [grow (D - 1), grow (D - 1)] ENDIF }\n\n\
         leaves IS OP T { IF atomic T THEN T ELSE leaves first T + leaves second T ENDIF }\n\n\
         write sum EACH (leaves grow) (3000 reshape 10);\n",
    );
    assert!(report.starts_with("3072000\n") && report.contains("`EACH` ran on several threads"), "{report}");
}

#[test]
fn fused_code_makes_no_temporary() {
    let program = "X := tell 1000000 / 7.;\n\nwrite floor sum (X * X + X - (1 rotate X) * 0.);\n\n\
                   write sum (tell 20000000 mod 3 * 2);\n\nwrite sum EACH (OP I { I mod 2 }) tell 3000000;\n\n\
                   write sum (tell 3000 OUTER * tell 3000 mod 2);\n";
    let done = run(Mode::Run(&["--max-memory", "15M"]), program, b"");
    assert_eq!((&done.output[..], &done.errors[..]), ("0\n39999998\n1500000\n2250000\n", ""));
}

#[test]
fn the_interpreter_flag_generates_no_code() {
    assert!(
        run(Mode::Run(&["--interp", "--stats"]), SQUARES, b"").errors.contains("functions compiled: 0\n")
    );
}

#[test]
fn explain_ends_with_the_lines_that_cost_most_in_the_library() {
    let program = "Words := EACH string tell 3000; N := 0;\n\
                   FOR I WITH tell 2000 DO N := N + tally sortup Words; ENDFOR;\n";
    let report = explain(&[], program);
    let (_, costs) = report.split_once("Most time in the runtime library:\n").expect(&report);
    assert!(costs.starts_with("program.ndf:2: ") && costs.contains("`sortup`"), "{costs}");
}
