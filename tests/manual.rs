//! The examples in the manual. In a block marked `nial`, a line after the prompt's five blanks is
//! typed, one after `   | ` goes on with it, and the others are the answer.

mod common;

use std::path::Path;

use common::{Finished, MODES, finish, first_difference, knarr};

const BETWEEN: &str = "(next example)";

struct Example {
    typed: String,
    answer: String,
}

fn page(name: &str) -> String {
    std::fs::read_to_string(Path::new(env!("CARGO_MANIFEST_DIR")).join("docs").join(name)).unwrap()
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
    for name in ["tour.md", "from-qnial.md", "command-line.md"] {
        let (examples, folder) = (examples(&page(name)), tempfile::tempdir().unwrap());
        check(
            &examples,
            &finish(knarr(folder.path()).arg("-b"), script(&examples, str::to_owned).as_bytes()),
        );
    }
}
