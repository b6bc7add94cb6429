//! COSY, through the command line. `KNARR_SEEDS=N` tries N random programs of each kind.

mod commands;
#[path = "../common/mod.rs"]
mod common;
mod generate;
mod plain;
mod refusals;

use std::process::Command;

use common::{Finished, finish};
use generate::Random;
use plain::Meaning;

/// Runs `knarr` with these words, and the program on standard input.
fn knarr(words: &[&str], program: &str) -> Finished {
    finish(Command::new(env!("CARGO_BIN_EXE_knarr")).args(words), program.as_bytes())
}

/// `knarr run`, with knarr's own options and then the program's.
fn run(options: &[&str], program: &str, arguments: &[&str]) -> Finished {
    knarr(&[&["run", "--lang=cosy"], options, &["-"], arguments].concat(), program)
}

#[track_caller]
fn output(done: Finished) -> String {
    assert_eq!((done.status, &done.errors[..]), (Some(0), ""));
    done.output
}

fn seeds(usual: u64) -> std::ops::Range<u64> {
    0..std::env::var("KNARR_SEEDS").map_or(usual, |count| count.parse().unwrap())
}

/// The text after a key of the JSON.
fn field<'a>(json: &'a str, key: &str) -> &'a str {
    json.split_once(&format!("\"{key}\": ")).unwrap_or_else(|| panic!("no {key} in {json}")).1
}

fn names(json: &str, key: &str) -> Option<Vec<String>> {
    let list = field(json, key).strip_prefix('[')?.split_once(']')?.0;
    Some(list.split('"').skip(1).step_by(2).map(String::from).collect())
}

/// Checks every count, verdict and history. Tells whether there is a deadlock, and whether it is adequate.
fn check_against_plain_search(program: &str, json: &str) -> (bool, bool) {
    let meaning = Meaning::of(program);
    let counts =
        ["operations", "states", "transitions"].map(|key| field(json, key).split(',').next().unwrap());
    let transitions = meaning.graph.iter().map(|steps| steps.len()).sum();
    assert_eq!(
        counts,
        [meaning.operations.len(), meaning.graph.len(), transitions].map(|it| it.to_string()),
        "{program}"
    );

    let deadlock = names(json, "deadlock");
    assert_eq!(deadlock.as_ref().map(Vec::len), meaning.shortest_deadlock(), "{program}");
    assert_eq!(field(json, "deadlock_free").starts_with("true"), deadlock.is_none());
    assert!(deadlock.iter().all(|history| meaning.graph[meaning.after(history)].is_empty()), "{program}");

    let shut_out = meaning.shut_out();
    assert_eq!(names(json, "shut_out").as_ref(), Some(&shut_out), "{program}");
    assert_eq!(field(json, "adequate").starts_with("true"), shut_out.is_empty());
    if !shut_out.is_empty() {
        let operation = field(json, "operation").split('"').nth(1).unwrap();
        assert!(!meaning.can_happen(operation)[meaning.after(&names(json, "history").unwrap())], "{program}");
    }
    (deadlock.is_some(), shut_out.is_empty())
}

#[test]
fn random_programs_agree_with_a_plain_search() {
    let mut verdicts = Vec::new();
    for seed in seeds(200) {
        let (program, mode) = (Random::new(seed).basic_program(), ["--interp", "--eager"][seed as usize % 2]);
        verdicts.push(check_against_plain_search(&program, &output(run(&[mode], &program, &["--json"]))));
    }
    for kind in [(true, false), (false, false), (false, true)] {
        assert!(
            verdicts.iter().filter(|&&it| it == kind).count() > verdicts.len() / 20,
            "too few like {kind:?}"
        );
    }
}

#[test]
fn wide_searches_agree_with_a_plain_one_on_any_number_of_threads() {
    // Many operations make the pieces small, so that a few thousand states fill several of them.
    let switches = "#i:1,8,1[path ON(i);OFF(i) end] #i:1,130,1[path ON(1);OFF(1) end] path ,[IDLE] end";
    let locks = "path take_a;drop_a end path take_b;drop_b end
        process take_a;take_b;drop_b;drop_a end process take_b;take_a;drop_a;drop_b end";
    let gate = "path (take_a;(,[ON],(,[OFF]),(,[IDLE]))*;take_b;(drop_a,drop_b,take_a)*)* end";
    let bodies = [
        format!("{switches} path a;(b;c)*;d end"),
        format!("{switches} {locks}"),
        format!("{switches} {locks} {gate}"),
    ];
    let verdicts = bodies.map(|body| {
        let text = format!("program array ON OFF(8) IDLE(200) endarray {body} endprogram");
        let program = output(knarr(&["expand", "-"], &text));
        let json = output(run(&["--threads=1"], &program, &["--json"]));
        for options in [&["--threads=2"][..], &["--threads=5", "--eager"], &["--threads=3", "--interp"]] {
            assert_eq!(output(run(options, &program, &["--json"])), json);
        }
        check_against_plain_search(&program, &json)
    });
    assert_eq!(verdicts, [(false, true), (false, false), (true, false)]);
}

#[test]
fn cycles_of_macro_programs_are_those_of_their_expansions() {
    let mut compared = 0;
    for seed in seeds(100) {
        let program = Random::new(seed).macro_program();
        let expansion = output(knarr(&["expand", "-"], &program));
        // The sets grow exponentially with the length of a line.
        if expansion.lines().all(|line| line.matches(';').count() <= 10) {
            assert_eq!(output(knarr(&["cycles", "-"], &program)), plain::cycles(&expansion), "{program}");
            assert_eq!(output(knarr(&["expand", "-"], &expansion)), expansion);
            compared += 1;
        }
    }
    assert!(compared > seeds(100).end / 2);
}
