//! Bad programs and bad command lines.

use super::common::Finished;
use super::{knarr, run};

#[track_caller]
fn assert_refused(done: &Finished, status: i32, marks: &[&str]) {
    assert_eq!((done.status, &done.output[..]), (Some(status), ""), "{marks:?}: {}", done.errors);
    assert!(marks.iter().all(|mark| done.errors.contains(mark)), "{marks:?} are not all in\n{}", done.errors);
}

/// Each body has `^` just before the place that is to be reported.
fn assert_all_refused(command: &[&str], cases: &[(&str, &str)]) {
    for (body, message) in cases {
        let program = format!("program array A B(3) T(2,3) endarray\n{}\nendprogram", body.replace('^', ""));
        let place = format!("<stdin>:2:{}\n", body.find('^').unwrap() + 1);
        assert_refused(&knarr(command, &program), 1, &[&place, message]);
    }
}

#[test]
fn every_command_names_each_restriction_and_its_place() {
    let cases = [
        ("path ^A(1,2) end", "(Brest)"),
        ("path ^C(1) end array C(2) endarray", "(MPrest)"),
        ("array ^C(0) endarray path a end", "(Crest1)"),
        ("array ^#i:1,0,1[C(i)] endarray path a end", "(Crest2)"),
        ("array #i:0,1,1[^C(1//i)] endarray path a end", "(Crest3)"),
        ("array #i:1,2,1[#j:1,2,1[^C(i+j)]] endarray path a end", "(Crest4)"),
        ("array #i:1,2,1[#j:1,2,1[^C(i,i)]] endarray path a end", "(Crest4)"),
        ("array #i:-1,1,1[^C(i*i)] endarray path a end", "`C(1)` is declared twice (Crest4)"),
        ("array ^B(4) endarray path a end", "(Crest5)"),
        ("path i end #^i:1,2,1[path a end]", "(Irest1)"),
        ("#i:1,2,1[path a end] path ^i end", "(Irest1)"),
        ("#i:1,2,1[#^i:1,2,1[path a end]]", "(Irest2)"),
        ("path #i:1,2,1[a;@;A(^i);@;b] end", "(Irest2)"),
        ("path a#i:1,0,1[;|A(^n);@] end", "(Irest2)"),
        ("^#i:1,2,0[path a end]", "(BRrest)"),
        ("path ^#i:1,1 MOD 0,1[a;@] end", "(Rrest1)"),
        ("path ^A(4) end", "`A(4)` is not declared (Rrest2)"),
        ("path ;[^T(3,)] end", "(Rrest2)"),
        ("path ^#i:1,2,1[a] end", "(MR3)"),
        ("path #i:1,2,1[(a;^@)] end", "(MR3)"),
        ("path #i:1,2,1[a;^@@;b] end", "(MR3)"),
        ("path #i:1,2,1[(^@@)] end", "(MR3)"),
        ("path #i:1,2,1[a;@;@;b;^@] end", "(MR3)"),
        ("path #i:1,2,1[a;@;(b;^@)] end", "(MR3)"),
        ("path a;^@ end", "(MR3)"),
        ("path ;[A,^T(,1)] end", "(CC1)"),
        ("path ;#2,3,1[^T(,1),A] end", "(Drest1)"),
        ("path ;[A,^b] end", "(Drest2)"),
        ("path ^A end", "(Drest2)"),
        ("path ^;#1,2,0[A] end", "(Drest3)"),
        ("path ;#1,4,1[^A] end", "(Drest4)"),
        ("path ;2[,2[^T]] end", "(Drest5)"),
        ("array #i:1,2,1[#j:1,i,1[S(i,j)]] endarray path ;[;[^S]] end", "(ND12)"),
    ];
    for command in [&["expand", "-"][..], &["cycles", "-"], &["run", "--lang=cosy", "-"]] {
        assert_all_refused(command, &cases);
    }
}

#[test]
fn explains_bad_syntax_and_arithmetic() {
    let cases = [
        ("path a;^[B] end", "a separator of its own"),
        ("path a;^;b end", "expected an element"),
        ("path (a;b ^end", "expected `)`"),
        ("path a ^b end", "expected `;`, `,` or `end`"),
        ("path ^Open end", "mixes upper and lower case"),
        ("path a^&1 end", "has no meaning"),
        ("path #i:1,2,1[A(i);@]^* end", "cannot be starred"),
        ("path ;[A]^* end", "cannot be starred"),
        ("path a^#i:1,2,1[A(i);@] end", "only a left replicator"),
        ("path a;^#i:1,2,1[;|A(i);@] end", "right after an element"),
        ("#i:1,2,1[^array C(i) endarray]", "expected `path`"),
        ("path A(2*^-1) end", "expected an integer expression"),
        ("path A(^9223372036854775808) end", "overflows"),
        ("path a#i:1,^FACT(21),1[;|a;@] end", "overflows"),
        ("path ^A(2 EXP (0-1)) end", "has no value"),
    ];
    assert_all_refused(&["expand", "-"], &cases);
    assert_refused(&knarr(&["expand", "-"], ""), 1, &["expected `program`"]);
    assert_refused(&knarr(&["expand", "-"], "program endprogram"), 1, &["at least one path"]);
}

#[test]
fn refuses_what_is_past_a_limit() {
    let deep = format!("path {}^({} end", "(".repeat(500), "(".repeat(100_000));
    let cases = [
        (&deep[..], "limit of 500"),
        ("path ^#i:1,9223372036854775807,1[a;@] end", "limit of 4000000"),
        ("array ^#i:1,10**12,1[C(i)] endarray path a end", "limit of 4000000"),
        ("^path #i:1,20001,1[(a;@@)] end", "limit of 20000"),
        ("^path (a,b)*;a;#i:1,40,1[a,b;@];c end", "limit of"),
    ];
    assert_all_refused(&["run", "--lang=cosy", "-"], &cases);
    assert_all_refused(&["cycles", "-"], &[("^path #i:1,40,1[a,b,c,d,e,f,g,h;@] end", "limit of")]);
    let switches = "program array ON OFF(40) endarray #i:1,40,1[path ON(i);OFF(i) end] endprogram";
    assert_refused(&run(&[], switches, &["--dot", "states"]), 1, &["limit for a drawing"]);
    let joined = "program #i:1,40,1[path a;a;b end] endprogram";
    assert_refused(&run(&[], joined, &["--dot", "net"]), 1, &["limit for a drawing"]);
}

#[test]
fn refuses_bad_arguments_and_histories() {
    let program = "program process open;shut end process open end endprogram";
    for (arguments, status, message) in [
        (&["--fire", "shut open"][..], 1, "`open`, at step 2 of the history, is in several processes"),
        (&["--fire", "shut&2"], 1, "did you mean `shut&1`?"),
        (&["--fire"], 2, "needs a value"),
        (&["--fire", "", "--summary"], 2, "only one"),
        (&["--dot", "tree"], 2, "`net` or `states`"),
        (&["-D", "n"], 2, "gives no value"),
        (&["-D", "N=1"], 2, "lower case"),
        (&["-D", "n=1.5"], 2, "no integer"),
        (&["--interp"], 2, "go before the file"),
    ] {
        assert_refused(&run(&[], program, arguments), status, &[message]);
    }
    assert_refused(&knarr(&["expand", "-", "-D", "n=x"], program), 2, &["no integer"]);
}
