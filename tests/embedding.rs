//! Libraries that C and Python call, and the Rust interface.

mod common;

use std::fs;
use std::path::Path;
use std::process::Command;

use common::finish;
use knarr::{Array, Engine, Items};
use tempfile::TempDir;

const CALLER_PRINTS: &str = "chain: 46.25\nspread: 1. 0.5\nspread: 5. 4.\ngreet: Hello, Zoë\nchain failed: ?conform\n\
    forever failed: curves.ndf:9:19: recursion is too deep\nchian failed: `chian` is not defined\n\
    greet failed: `greet` takes (Name), and was given 0 arguments\nitem failed: an array of 2 items has none at 2\nchain: 0.\n";

fn examples() -> TempDir {
    let folder = tempfile::tempdir().unwrap();
    for entry in fs::read_dir(Path::new(env!("CARGO_MANIFEST_DIR")).join("examples/embed")).unwrap().flatten()
    {
        fs::copy(entry.path(), folder.path().join(entry.file_name())).unwrap();
    }
    folder
}

fn shell(folder: &TempDir, commands: &str) -> String {
    let commands = commands.replace("knarr build", "\"$KNARR\" build");
    let mut shell = Command::new("sh");
    let done = finish(
        shell.args(["-ec", &commands]).env("KNARR", env!("CARGO_BIN_EXE_knarr")).current_dir(folder),
        b"",
    );
    assert_eq!(done.status, Some(0), "{}", done.errors);
    done.output
}

#[test]
fn c_calls_a_shared_and_a_static_library_as_the_docs_show() {
    let blocks = include_str!("../docs/embedding.md").split("```sh\n").skip(1);
    let blocks: Vec<&str> =
        blocks.filter_map(|block| block.split("```").next()).filter(|it| it.contains("caller.c")).collect();
    assert_eq!(blocks.len(), 2);
    blocks.iter().for_each(|commands| assert_eq!(shell(&examples(), commands), CALLER_PRINTS));
}

#[test]
fn python_passes_numpy_arrays() {
    let python = std::env::var("PYTHON").unwrap_or_else(|_| "python3".into());
    if !Command::new(&python).args(["-c", "import numpy"]).output().is_ok_and(|done| done.status.success()) {
        return assert!(std::env::var_os("PYTHON").is_none(), "{python} has no NumPy");
    }
    let printed = shell(&examples(), &format!("knarr build curves.ndf --emit lib; {python} caller.py"));
    let (ours, theirs) = printed.trim().split_once(", numpy ").unwrap();
    assert_eq!(ours, format!("knarr {theirs}"));
}

#[test]
fn two_libraries_serve_many_threads_and_outlive_their_errors() {
    let folder = tempfile::tempdir().unwrap();
    let write = |name: &str, text: &str| fs::write(folder.path().join(name), text).unwrap();
    write("one.ndf", "Calls := 0;\n\nbump IS OP N { NONLOCAL Calls; Calls := Calls + N }\n\nLeave IS Bye\n");
    write("two.a60", "begin integer procedure twice(n); value n; integer n; twice := 2 * n; end");
    write(
        "main.c",
        r#"#include <pthread.h>
        #include <stdio.h>
        #include "one.h"
        #include "two.h"
        static const int64_t three = 3;
        static void *work(void *n) { for (int i = 0; i < 200; i++) one_release(one_call_bump(n)); return NULL; }
        int main(void) {
            one_array *n = one_make(KNARR_INTEGER, 0, NULL, &three);
            pthread_t threads[4];
            for (int i = 0; i < 4; i++) pthread_create(&threads[i], NULL, work, n);
            for (int i = 0; i < 4; i++) pthread_join(threads[i], NULL);
            const size_t huge[] = {1ul << 40, 1ul << 40};
            printf("%d %d %d\n", one_kind(one_call_Leave()), one_kind(one_make(KNARR_REAL, 2, huge, &three)), one_kind(one_call_bump(NULL)));
            puts(one_text(one_call_Calls()));
            puts(two_text(two_call_twice(two_make(KNARR_INTEGER, 0, NULL, &three))));
            puts(two_text(two_call_twice((two_array *)n)));
        }"#,
    );
    let commands = "knarr build one.ndf --emit lib; knarr build two.a60 --emit lib; cc main.c ./libone.so ./libtwo.so -lpthread; ./a.out";
    assert_eq!(shell(&folder, commands), "0 0 0\n2400\n6\nan array of another library was passed\n");
}

#[test]
fn a_call_after_fork_works_or_is_an_error() {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("one.ndf"), "Answer := 42;\n").unwrap();
    let main = r#"#include <stdio.h>
        #include <sys/wait.h>
        #include <unistd.h>
        #include "one.h"
        static void in_child(one_array *kept) {
            if (fork() == 0) { alarm(20); one_release(kept); printf("%.33s\n", one_text(one_call_Answer())); fflush(stdout); _exit(0); }
            wait(NULL);
        }
        int main(void) { in_child(NULL); one_array *kept = one_call_Answer(); in_child(kept); puts(one_text(kept)); }"#;
    fs::write(folder.path().join("main.c"), main).unwrap();
    let printed = shell(&folder, "knarr build one.ndf --emit lib; cc main.c ./libone.so; ./a.out");
    assert_eq!(printed, "42\nKnarr cannot be used after `fork`\n42\n");
}

#[test]
fn an_engine_loads_calls_and_reports() {
    let engine = Engine::new();
    engine.load(Path::new(env!("CARGO_MANIFEST_DIR")).join("examples/embed/curves.ndf")).unwrap();
    let table = Array::new([2, 2], Items::Integers(vec![4, 1, 2, 8])).unwrap();
    let ends = Items::Arrays(vec![vec![2, 1].into(), vec![4, 8].into()]);
    assert_eq!(engine.call("spread", [table]).unwrap().items(), &ends);
    assert_eq!(engine.call("greet", ["Ω".into()]).unwrap(), "Hello, Ω".into());
    assert!(engine.call("forever", [1.into()]).unwrap_err().to_string().contains("recursion is too deep"));
    assert!(engine.load_text("bad.ndf", "\nwrite (1").unwrap_err().to_string().contains("bad.ndf:2:"));
    assert!(Array::new([3], Items::Reals(vec![1.0])).is_err());

    engine.load_text("more.ndf", "Huge := 2 power 70;").unwrap();
    let huge = std::thread::scope(|scope| scope.spawn(|| engine.call("huge", [])).join().unwrap());
    assert_eq!(huge.unwrap().items(), &Items::Other("1180591620717411303424".into()));
}
