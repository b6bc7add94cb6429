//! Nial from the command line: Q'Nial's flags, workspaces, debugging, diagnostics, `compare` and `doc`.

mod common;

use std::fs;

use common::{Finished, MODES, finish, knarr};
use tempfile::TempDir;

struct Folder(TempDir);

impl Folder {
    fn with(files: &[(&str, &str)]) -> Self {
        let folder = Self(tempfile::tempdir().unwrap());
        files.iter().for_each(|(name, text)| folder.write(name, text));
        folder
    }

    fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        let path = self.0.path().join(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, content).unwrap();
    }

    fn read(&self, name: &str) -> Vec<u8> {
        fs::read(self.0.path().join(name)).unwrap()
    }

    /// The arguments are parted by blanks.
    fn run(&self, arguments: &str, input: &str) -> Finished {
        let mut command = knarr(self.0.path());
        finish(command.args(arguments.split_whitespace()).env("NIALROOT", "root"), input.as_bytes())
    }

    /// What a run prints, which must go well.
    fn output(&self, arguments: &str, input: &str) -> String {
        let done = self.run(arguments, input);
        assert_eq!((done.status, &*done.errors), (Some(0), ""), "{}", done.output);
        done.output
    }
}

fn dialogue(input: &str) -> String {
    Folder::with(&[]).output("-i", input)
}

#[test]
fn takes_the_flags_of_qnial() {
    let folder = Folder::with(&[("app.ndf", "Oars := 16;\n\nwrite Oars; Oars")]);
    for flags in ["-defs app", "-defs app.ndf", "-size 10M -defs app", "-defs app +size 5000"] {
        assert_eq!(folder.output(flags, "ignored"), "16\n");
    }
    assert_eq!(
        folder.output("-defs app -i", "Oars / 2\n# remark\n]Pairs\nPairs;\nPairs\nBye\n1"),
        "16\n8.\n8.\n"
    );
    assert_eq!(folder.output("-b", "1 +\n2\n\n\n!echo ahoy\n\n4"), "3\nahoy\n4\n");
}

#[test]
fn refuses_wrong_flags_and_missing_files() {
    let folder = Folder::with(&[]);
    let refusals = [
        ("-defs none", 1, "none.ndf"),
        ("-lws none", 1, "cannot load none"),
        ("-defs", 2, "needs a value"),
        ("-i extra", 2, "`extra`"),
        ("run none.ndf", 1, "none.ndf"),
    ];
    for (flags, status, complaint) in refusals {
        let done = folder.run(flags, "");
        assert!(done.status == Some(status) && done.errors.contains(complaint), "{flags}: {done:?}");
    }
}

#[test]
fn a_script_gets_arguments_and_sets_the_status() {
    let folder = Folder::with(&[("echo.ndf", "writescreen display Sys_argv; _sys_exit tally Sys_argv")]);
    let done = folder.run("echo.ndf -i --two", "");
    assert_eq!((done.status, &*done.output), (Some(3), "['echo.ndf','-i','--two']\n"));
    assert_eq!(folder.output("", "write 1;\n\n2"), "1\n");
    assert_eq!(folder.output("-e 6*7", ""), "42\n");
}

#[test]
fn library_looks_in_libpath_and_then_in_nialroot() {
    let files =
        [("root/niallib/a.ndf", "write 1"), ("root/niallib/b.ndf", "write 2"), ("own/b.ndf", "write 3")];
    let script = "EACH library \"a \"b; Libpath := ['none', 'own']; EACH library \"a \"b; write library \"c";
    assert_eq!(Folder::with(&files).output("-", script), "1\n2\n1\n3\n?No such file or directory\n");
}

#[test]
fn a_diagnostic_shows_its_place_and_the_script_goes_on() {
    let files = [
        ("main.ndf", "Total := 1;\n\nwrite 'é' Totl;\n\nloaddefs \"part; write 2"),
        ("part.ndf", "\n(1 + 2"),
    ];
    let done = Folder::with(&files).run("main.ndf", "");
    assert_eq!((done.status, &*done.output), (Some(1), "2\n"));
    for part in ["main.ndf:3:11", "write 'é' Totl;", "did you mean `Total`?", "part.ndf:2:7", "expected `)`"]
    {
        assert!(done.errors.contains(part), "{part} is not in {}", done.errors);
    }
}

#[test]
fn nesting_and_recursion_have_limits() {
    let nested = format!("write {}1{}\n\nwrite 2", "(".repeat(5000), ")".repeat(5000));
    let endless = "f IS OP N { 1 + f N }\n\nwrite f 1\n\nwrite 2";
    for (program, complaint) in [(&*nested, "nested too deeply"), (endless, "program.ndf:1:")] {
        let done = common::run(MODES[1], program, b"");
        assert_eq!((done.status, &*done.output), (Some(1), "2\n"));
        assert!(done.errors.contains(complaint), "{}", done.errors);
    }
}

const WORKSPACE: &str = "TWICE IS TR f (f f)\n\nodd IS EXTERNAL OPERATION\n\n\
    even IS OP N { IF N = 0 THEN l ELSE odd (N - 1) ENDIF }\n\nodd IS not even\n\n\
    Latent IS write 'welcome'\n\n\
    Hold := [2 power 70, 1r3, 'å', \"oar, 0 2 reshape 1]; Ages := tnew [\"Ada 36]; setformat '%.2f';\n\n\
    save \"ship; write 'never'\n\nwrite 'never'";

#[test]
fn a_workspace_comes_back_whole() {
    let folder = Folder::with(&[("make.ndf", WORKSPACE)]);
    assert_eq!(folder.output("make.ndf", ""), "");
    let questions = "TWICE rest 1 2 3\neven 7\ndisplay Hold\nAges _tget \"Ada\nPi\n";
    let answers = "welcome\n3\no\n[1180591620717411303424,1r3,'å',\"oar,0 2 reshape Null ]\n36\n3.14\n";
    assert_eq!(folder.output("-lws ship -i", questions), answers);
    assert_eq!(
        folder.output("-i", &format!("Old := 1;\nload \"ship\n{questions}\"OLD in Vars")),
        [answers, "o\n"].concat()
    );
    assert_eq!(folder.output("-i", "Old := 1;\nRestart\ntally Vars"), "0\n");
}

#[test]
fn a_damaged_workspace_is_refused_by_name_and_changes_nothing() {
    let folder = Folder::with(&[("make.ndf", WORKSPACE)]);
    folder.output("make.ndf", "");
    let whole = folder.read("ship.nws");
    let mut input = String::from("Kept := 7;\n");
    let mut damaged: Vec<Vec<u8>> =
        (0..whole.len()).step_by(23).map(|length| whole[..length].to_vec()).collect();
    damaged.extend(
        (16..whole.len()).step_by(29).map(|at| [&whole[..at], &[!whole[at]], &whole[at + 1..]].concat()),
    );
    for (number, bytes) in damaged.iter().enumerate() {
        folder.write(&format!("bad{number}.nws"), bytes);
        input += &format!("load \"bad{number}\n");
    }
    let refusals: String =
        (0..damaged.len()).map(|number| format!("?bad{number}.nws is damaged\n")).collect();
    assert_eq!(folder.output("-i", &(input + "Kept\nVars")), refusals + "7\nKEPT\n");
    assert!(folder.run("-lws bad3", "").errors.contains("bad3.nws is damaged"));

    let mut later = whole[..whole.len() - 4].to_vec();
    later[16] += 1;
    later.extend(crc32fast::hash(&later).to_le_bytes());
    folder.write("later.nws", later);
    assert_eq!(folder.output("-i", "load \"later"), "?later.nws was saved by a later version of Knarr\n");
}

#[test]
fn a_failed_save_is_a_fault() {
    assert_eq!(dialogue("save 'no/such/folder'\n1"), "?No such file or directory\n1\n");
}

#[test]
fn steps_through_a_break() {
    let definitions = "half IS OP N { H := N / 2; H }\nrun IS OP N { Break; M := half N; M + 1 }\n";
    let output = dialogue(&format!("{definitions}run 8\nN\nstep\nrun:N\nnextv\nresume\n"));
    let steps = "Callstack:\n  run\n?.. M := half N\n-->[stepv] 8\n-->[stepv] ?.. H := N / 2\n\
                 -->[step] 8\n-->[step] 4.\n?.. H\n-->[nextv] 5.\n";
    assert!(output.ends_with(steps), "{output}");
}

#[test]
fn breaks_in_a_definition_on_request() {
    let output = dialogue(
        "next IS OP N { N + 1 }\nbreakin \"next\nBreaklist\nnext 1\nN := 5\nresume\nbreakin \"next\nnext 1",
    );
    assert!(output.starts_with("o\nNEXT\nBreak.") && output.ends_with("5\n-->[stepv] 6\nl\n2\n"), "{output}");
}

#[test]
fn watches_variables_and_calls() {
    let watching = "X := 1;\nwatch !X 'write opposite X';\nX := 2;\n\"X assign 3;\nwatch !X '';\nX := 4;\ntally Watchlist";
    assert_eq!(dialogue(watching), "-2\n-3\n0\n");
    let calls = "f IS OP A { A / 2 }\nseeusercalls l;\nf 1\nseeusercalls o;\nseeprimcalls l;\nf 1";
    assert_eq!(dialogue(calls), "entering f\nleaving f\n0.5\nexecuted /\n0.5\n");
}

#[test]
fn at_the_prompt_a_fault_is_thrown_to_a_catcher_unless_it_is_quiet() {
    let definitions = "loud IS OP N { 1 / N; 7 }\nquiet IS OP N { quiet_fault '?hush'; 7 }\n";
    let actions = "CATCH loud 0\nquiet 0\nsettrigger o\nloud 0";
    assert_eq!(dialogue(&[definitions, actions].concat()), "?div\n7\nl\n7\n");
}

#[test]
fn compare_gives_times_or_the_first_difference() {
    let counting = "appendfile 'runs' ['x']; write 0; write tally getfile 'runs'";
    let folder = Folder::with(&[("same.ndf", "write reverse readscreen ''"), ("counting.ndf", counting)]);
    let report = folder.output("compare same.ndf", "keel\n");
    assert!(report.starts_with("interpreted") && report.ends_with("with the same output\n"), "{report}");
    let done = folder.run("compare counting.ndf", "");
    let difference = "the output differs in line 2\ninterpreted: 1\ncompiled:    2\n";
    assert_eq!((done.status, &*done.output), (Some(1), difference));
}

#[test]
fn doc_describes_a_name_in_any_spelling() {
    let folder = Folder::with(&[]);
    assert!(folder.output("doc", "").contains("EACHLEFT"));
    assert!(folder.output("doc -", "").starts_with("minus, - (operation)"));
    assert!(folder.output("doc Reverse", "").ends_with("     reverse 'keel'\nleek\n"));
    let done = folder.run("doc revrse", "");
    assert!(done.status == Some(1) && done.errors.contains("did you mean `reverse`?"), "{done:?}");
}
