//! What each command and option prints.

use std::process::Command;

use super::common::{self, finish};
use super::{knarr, output, run};

const LOCKS: &str = "program
    path take_a;drop_a end  path take_b;drop_b end
    process take_a;take_b;drop_b;drop_a end
    process take_b;take_a;drop_a;drop_b end
endprogram";
const SWITCHES: &str = "program array ON OFF(n) endarray #i:1,n,1[path ON(i);OFF(i) end] endprogram";

#[test]
fn expands_each_kind_of_macro() {
    let arrays = "array A B(3) Z(-1:0) #i:3,1,-2[R(i*i) #j:1,i,1[S(i,j)]] HUGE(9223372036854775807) endarray";
    for (sequence, expansion) in [
        ("x,#i:1,2,1[A(i);@],y", "x,A(1);A(2),y"),
        ("#i:1,2,1[(A(i);@;x*;@;B(i))*]", "(A(1);(A(2);x*;B(2))*;B(1))*"),
        ("#i:1,2,1[(@x@)]*", "((x))*"),
        ("#i:1,2,1[(@;[Z];@,A(i))]", "((Z(-1);Z(0);A(2)),A(1))"),
        ("#i:1,0,1[A(i);@,x,@;B(i)]", "x"),
        ("#i:1,0,2[A(i);@]", "A(1)"),
        ("x#i:1,2,1[;|A(i),@]#i:1,1//0,1[;|y;@]", "x;A(1),A(2)"),
        ("#i:1,2,1[A(i),@|;]#i:2,1,1[y;@|;]x", "A(1),A(2);x"),
        ("x;,[A;B()]", "x;A(1);B(1),A(2);B(2),A(3);B(3)"),
        (";[R]", "R(9);R(1)"),
        (";1[,[S]]", "S(3,1),S(3,2),S(3,3);S(1,1)"),
        (",[S(,1)]", "S(3,1),S(1,1)"),
        (";#2,1,-1[Z,HUGE]", "Z(0),HUGE(2);Z(-1),HUGE(1)"),
        ("A(2*1 EXP 3-5);Z(-1**2);Z((0-n) DIV 4);Z((0-n) MOD 2);A(0**0)", "A(3);Z(-1);Z(-1);Z(-1);A(1)"),
        ("Z((0-1)**9223372036854775807);A(FACT(3)-SQUARE(2));A(ABS(n-8))", "Z(-1);A(2);A(3)"),
    ] {
        let done =
            knarr(&["expand", "-", "-D", "n=5"], &format!("program {arrays} path {sequence} end endprogram"));
        assert_eq!(output(done), format!("program\npath {expansion} end\nendprogram\n"));
    }
    let least = "program\npath A(-9223372036854775808) end\nendprogram\n";
    assert_eq!(output(knarr(&["expand", "-"], least)), least);
}

#[test]
fn leaves_out_only_the_outer_star_of_a_cycle_set() {
    let program = "program path (a;b)* end path a* end path (a)*;(b)* end path c,c;(d,(d))* end process c end endprogram";
    let sets = "cycles\n{a.b}\n{{a}*}\n{{a}*.{b}*}\n{c&1.{d}*}\n{c&1}\nendcycles\n";
    assert_eq!(output(knarr(&["cycles", "-"], program)), sets);
}

#[test]
fn fires_a_history_as_far_as_it_is_permitted() {
    let program =
        "program path put;get end process make;put end process get;use end path tick end endprogram";
    let lines = "permitted: no\nrefused: put&1 at step 4\nvector: (put&1, make&1.put&1.make&1, -, -)\n\
        enabled: get&2 tick\nconcurrent: get&2 co tick\n";
    assert_eq!(output(run(&[], program, &["--fire", "make put&1\tmake  put use"])), lines);
    let json = r#"{"version": 1, "permitted": true, "refused": null, "vector": [[], ["make&1"], [], []], "enabled": ["put&1", "tick"], "concurrent": [["put&1", "tick"]]}"#;
    assert_eq!(output(run(&[], program, &["--fire=make", "--json"])).trim_end(), json);
}

#[test]
fn replays_the_histories_that_it_reports() {
    let replayed = |program: &str| {
        let report = output(run(&[], program, &[]));
        output(run(&[], program, &["--fire", report.split('"').nth(1).unwrap()]))
    };
    let stuck = replayed(LOCKS);
    assert!(stuck.starts_with("permitted: yes") && stuck.contains("enabled: -"), "{stuck}");
    let partly_stuck = replayed(&LOCKS.replace("endprogram", "path tick end endprogram"));
    assert!(
        partly_stuck.starts_with("permitted: yes") && partly_stuck.contains("enabled: tick\n"),
        "{partly_stuck}"
    );
}

#[test]
fn traces_a_long_and_narrow_search() {
    // Three clocks tick together, and `stop` waits until each is one tick short of its period.
    let clock = |period| format!("path #i:2,{period},1[tick;@];stop*;tick end");
    let program = format!(
        "program {} path tick*;stop;never end path never;stop end endprogram",
        [7, 11, 13].map(clock).join(" ")
    );
    assert!(output(run(&[], &program, &[])).contains("states: 1001\n"));
    let program = program.replace("path never;stop end", "path stop;stop;never end");
    let report = output(run(&[], &program, &[]));
    assert!(report.contains(&format!("after \"{}stop\"", "tick ".repeat(1000))), "{report}");
}

#[test]
fn draws_the_net_and_the_states() {
    let program = "program path a;b end process a;a end endprogram";
    let net = output(run(&[], program, &["--dot", "net"]));
    assert!(
        net.contains("t0_0 [label=\"a&1\"];\n  p1_0 -> t0_0 -> p1_1;\n  p2_0 -> t0_0 -> p2_0;\n"),
        "{net}"
    );
    assert_eq!(net.matches("&bull;").count(), 2);
    let states = output(run(&[], "program path a;b;c end path a;c;b end endprogram", &["--dot=states"]));
    assert!(
        states.ends_with("  0 -> 1 [label=\"a\"];\n  1 [style=filled, fillcolor=salmon];\n}\n"),
        "{states}"
    );
}

#[test]
fn takes_constants_on_either_side_of_the_file() {
    let states = |options: &[&str], arguments: &[&str]| {
        output(run(options, SWITCHES, arguments)).lines().nth(1).map(String::from)
    };
    assert_eq!(states(&["-D", "n=3"], &[]).unwrap(), "states: 8");
    assert_eq!(states(&["-Dn=3"], &["-Dunused=-1", "-D", "n=4"]).unwrap(), "states: 16");
    assert!(
        output(knarr(&["compare", "--lang=cosy", "-Dn=3", "-"], SWITCHES)).contains("with the same output")
    );
}

#[test]
fn a_built_executable_keeps_its_constants_and_its_machine_code() {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("switches.cosy"), SWITCHES).unwrap();
    output(finish(common::knarr(folder.path()).args(["build", "switches.cosy", "-D", "n=14"]), b""));
    let built = || Command::new(folder.path().join("switches"));
    let done = finish(built().arg("--summary").env("KNARR_STATS", "1"), b"");
    assert_eq!(
        done.output,
        "operations: 28\nstates: 16384\ntransitions: 229376\ndeadlock-free: yes\nadequate: yes\n"
    );
    assert!(!done.errors.contains("compiled: 0") && done.errors.contains("side exits: 0"), "{}", done.errors);
    assert!(
        output(finish(built().args(["--fire", "-"]), b"ON(14)\r\nON(14)\n"))
            .contains("refused: ON(14) at step 2")
    );
}

#[test]
fn says_how_far_it_got_when_memory_runs_out() {
    let done = run(&["--max-memory=4M"], SWITCHES, &["-Dn=40", "--summary"]);
    assert_eq!((done.status, &done.output[..]), (Some(1), ""));
    assert!(done.errors.contains("out of memory: the search stopped at depth"), "{}", done.errors);
    assert!(done.errors.contains("both undecided"), "{}", done.errors);

    let trapped =
        SWITCHES.replace("endprogram", "path (,[ON]),(trap;a;b) end path b*;trap;b;a end endprogram");
    let done = run(&["--max-memory=4M"], &trapped, &["-Dn=40"]);
    assert_eq!((done.status, &done.output[..]), (Some(1), ""));
    assert!(done.errors.contains("nothing can happen after \"trap\""), "{}", done.errors);
}
