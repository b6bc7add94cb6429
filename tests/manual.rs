//! The examples in the README and the manual, by the mark on their block.
//!
//! - `nial`: a line after the prompt's five blanks is typed, one after `   | ` goes on with it, and the
//!   others are the answer.
//! - A file's extension: a program. It must print the `text` block that follows, if one does.
//! - `console`: a line after `$ ` is for the shell, beside a copy of `examples`, and the others are the answer.
//! - `sh`: commands that the tests of building and of embedding run, or that are Cargo's.

mod common;

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use common::{Finished, MODES, finish, first_difference, knarr};

const BETWEEN: &str = "(next example)";

struct Example {
    typed: String,
    answer: String,
}

fn project(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

fn page(name: &str) -> String {
    fs::read_to_string(project("docs").join(name)).unwrap()
}

/// Each page that is not generated, with its text.
fn pages() -> Vec<(PathBuf, String)> {
    let docs = fs::read_dir(project("docs")).unwrap().map(|entry| entry.unwrap().path());
    let all = docs.chain(["README.md", "CONTRIBUTING.md"].map(project));
    all.filter(|path| !path.ends_with("reference.md"))
        .map(|path| (path.clone(), fs::read_to_string(path).unwrap()))
        .collect()
}

/// The mark and the content of each block.
fn blocks(page: &str) -> Vec<(&str, &str)> {
    page.split("```").skip(1).step_by(2).map(|block| block.split_once('\n').unwrap()).collect()
}

fn examples(page: &str) -> Vec<Example> {
    let mut examples: Vec<Example> = Vec::new();
    let blocks = page.split("```nial\n").skip(1);
    for line in blocks.flat_map(|block| block.lines().take_while(|&line| line != "```")) {
        let typed = line.strip_prefix("     ").filter(|text| !text.starts_with(' '));
        match (typed, line.strip_prefix("   | "), examples.last_mut()) {
            (Some(typed), ..) => examples.push(Example { typed: typed.into(), answer: String::new() }),
            (_, Some(more), Some(example)) => example.typed.extend(["\n", more]),
            (.., Some(example)) => example.answer.extend([line, "\n"]),
            _ => panic!("nothing is typed before {line:?}"),
        }
    }
    assert!(!examples.is_empty());
    examples
}

fn script(examples: &[Example], action: impl Fn(&str) -> String) -> String {
    examples
        .iter()
        .map(|example| format!("{}\n\nwritescreen '{BETWEEN}';\n\n", action(&example.typed)))
        .collect()
}

fn check(examples: &[Example], done: &Finished) {
    assert_eq!((done.status, &*done.errors), (Some(0), ""));
    let answers: Vec<&str> = done.output.split_terminator(&format!("{BETWEEN}\n")).collect();
    for (example, answer) in examples.iter().zip(&answers) {
        assert_eq!(*answer, example.answer, "for {}", example.typed);
    }
    assert_eq!(answers.len(), examples.len());
}

fn generated_reference() -> String {
    finish(knarr(Path::new(".")).args(["doc", "--markdown"]), b"").output
}

#[test]
fn the_reference_is_up_to_date() {
    let difference = first_difference(&page("reference.md"), &generated_reference());
    assert_eq!(difference, None, "run `knarr doc --markdown > docs/reference.md`");
}

#[test]
fn the_examples_of_the_primitives_hold_in_every_mode() {
    let examples = examples(&generated_reference());
    let program = script(&examples, |expression| format!("write ({expression});"));
    MODES.into_iter().for_each(|mode| check(&examples, &common::run(mode, &program, b"")));
}

#[test]
fn the_dialogues_go_as_they_are_shown() {
    for (_, page) in pages().iter().filter(|(_, page)| page.contains("```nial\n")) {
        let (examples, folder) = (examples(page), tempfile::tempdir().unwrap());
        check(
            &examples,
            &finish(knarr(folder.path()).arg("-b"), script(&examples, str::to_owned).as_bytes()),
        );
    }
}

#[test]
fn the_programs_print_what_is_shown() {
    let mut compared = 0;
    for (path, page) in pages() {
        let blocks = blocks(&page);
        let is_program = |mark| ["ndf", "graal", "agc", "arca", "cosy"].contains(&mark);
        for (at, &(mark, program)) in blocks.iter().enumerate().filter(|(_, (mark, _))| is_program(mark)) {
            let done = common::run_as(MODES[1], &format!("program.{mark}"), program, b"");
            assert_eq!((done.status, &*done.errors), (Some(0), ""), "{}", path.display());
            if let Some(&("text", shown)) = blocks.get(at + 1) {
                assert_eq!(done.output, shown, "{}", path.display());
                compared += 1;
            }
        }
    }
    assert!(compared >= 5);
}

#[test]
fn the_commands_print_what_is_shown() {
    let pages = pages();
    let sessions: Vec<_> =
        pages.iter().flat_map(|(_, page)| blocks(page)).filter(|(mark, _)| *mark == "console").collect();
    assert!(!sessions.is_empty());
    for (_, session) in sessions {
        let (mut commands, mut shown) = (String::new(), String::new());
        for line in session.split_inclusive('\n') {
            let is_in_quotes = commands.matches('"').count() % 2 == 1;
            match line.strip_prefix("$ ").or(is_in_quotes.then_some(line)) {
                Some(command) => commands += command,
                None => shown += line,
            }
        }
        let folder = tempfile::tempdir().unwrap();
        let script = format!("knarr() {{ \"$KNARR\" \"$@\"; }}; cp -R \"$EXAMPLES\" .\n{commands}");
        let mut shell = Command::new("sh");
        shell.env("KNARR", env!("CARGO_BIN_EXE_knarr")).env("EXAMPLES", project("examples"));
        let done = finish(shell.args(["-ec", &script]).current_dir(&folder), b"");
        assert_eq!((done.status, done.output, &*done.errors), (Some(0), shown, ""), "{commands}");
    }
}

#[test]
fn every_link_leads_to_a_file() {
    for (path, page) in pages() {
        let prose: String = page.split('`').step_by(2).collect();
        for link in prose.split("](").skip(1).filter_map(|rest| rest.split([')', '#']).next()) {
            assert!(link.is_empty() || path.with_file_name(link).exists(), "{}: {link}", path.display());
        }
    }
}

#[test]
fn the_manual_page_has_every_command_and_option() {
    let manual = fs::read_to_string(project("release/knarr.1")).unwrap().replace('\\', "");
    let help = |words: &[&str]| finish(knarr(Path::new(".")).args(words), b"").output;
    let overview = help(&["--help"]);
    let listed = overview.lines().skip_while(|&line| line != "Commands:").skip(1);
    let commands: Vec<&str> =
        listed.map_while(|line| line.split_whitespace().next()).filter(|&it| it != "help").collect();
    assert!(commands.contains(&"build"));
    for command in commands {
        let help = help(&[command, "--help"]);
        let options = help.split([' ', '`', '\n']).filter(|word| word.starts_with("--"));
        options.chain([command]).for_each(|word| assert!(manual.contains(word), "{word}"));
    }
}
