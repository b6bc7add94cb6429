//! Bad programs and bad input. In each program, `§` stands just before the place of the error.

use crate::common::{MODES, run_as};

fn assert_fails(modes: usize, cases: &[(&str, &str)], input: &str, output: &str) {
    for (body, message) in cases {
        let marked = format!(
            "begin integer i; real x; set S, T; graph G[1], N[4]; integer list Q; property p; array a[1:3];\n{body}\nend"
        );
        let column = marked.lines().nth(1).unwrap().split('§').next().unwrap().chars().count() + 1;
        let program = marked.replace('§', "");
        for mode in &MODES[..modes] {
            let done = run_as(*mode, "p.graal", &program, input.as_bytes());
            let place = format!("p.graal:2:{column}");
            assert!(done.errors.contains(message) && done.errors.contains(&place), "{body}\n{}", done.errors);
            assert_eq!((done.status, done.output.as_str()), (Some(1), output), "{body}");
        }
    }
}

#[test]
fn errors_of_syntax_names_and_types_come_before_the_run() {
    let cases = [
        ("print(1); i §= 1", "expected `:=`"),
        ("print(1); i := §9223372036854775808", "does not fit 64 bits"),
        ("print(1); print(§\"abc)", "not closed"),
        ("print(1); §comment no end", "no `;`"),
        ("print(1); §integer j", "declarations must come before"),
        ("print(1); if true then §if true then i := 1", "cannot follow `then`"),
        ("integer §while", "not reserved"),
        ("real §i", "declared twice"),
        ("procedure q; print(n); graph H[§7]; integer n; q", "no such graph module"),
        ("print(1); goto §L", "the label `L` is not declared"),
        ("graph H[§5]", "no such graph module"),
        ("array b[1:§i]", "outside the array's block"),
        ("print(1); i := §sise(S)", "did you mean `size`?"),
        ("print(1); i := §x div 2", "expected an integer, but this is a real"),
        ("print(1); i := §x := 1", "first left part is an integer"),
        ("print(1); Q := Q ++ §S", "items for an integer list"),
        ("print(1); x := §a[1, 2]", "takes 1 subscript, not 2"),
        ("print(1); goto §in; for i := 1 do in: print", "cannot enter the body of a loop"),
        (
            "procedure unused(j); integer j; j := §true; print(1)",
            "expected an integer, but this is a Boolean",
        ),
        ("procedure unused(j); begin j := 1; §missing end; print(1)", "`missing` is not declared"),
        ("procedure q(j); j := §j + 1; print(1); q(S)", "expected a number, but this is a set"),
        ("procedure q(H); graph H; ; print(1); q(§S)", "expected a graph, but `S` is a set"),
        ("procedure q; ; print(1); i := §q", "gives no value"),
        ("print(1); readgraph(G, \"-\", name: §p)", "an alpha property or an integer property"),
    ];
    assert_fails(1, &cases, "", "");
}

#[test]
fn errors_in_the_run_keep_the_output_in_every_mode() {
    let cases = [
        ("print(1); i := §maxint + 1", "overflow"),
        ("print(1); i := -maxint - 1; i := §i div (-1)", "overflow"),
        ("print(1); i := §1e19", "overflow"),
        ("print(1); x := §1 / x", "division by zero"),
        ("print(1); i := §i ^ 0", "zero has only positive powers"),
        ("print(1); i := -1; i := §2 ^ i", "negative power"),
        ("print(1); x := §sqrt(x - 1)", "no square root"),
        ("print(1); x := §ln(x)", "logarithm"),
        ("print(1); for i := 1 step 1 until 9 do x := a[§i + 1]", "1 above the upper bound"),
        ("print(1); a[§i] := 1", "1 below the lower bound"),
        ("print(1); begin array §b[1:maxint]; b[1] := 0 end", "out of memory"),
        ("print(1); i := §fd(Q)", "list is empty"),
        ("print(1); §p.(S) := 1", "empty set"),
        ("print(1); S := create; §assign(N, S - S)", "self loop"),
        ("print(1); S := create union create; §assign(G, S)", "this set has 2"),
        ("print(1); S := create; §assign(G, S - create to S)", "cannot be an arc too"),
        ("set procedure late; print(2); print(1); print(§star(N, S) union late)", "no operator `star`"),
        ("print(1); i := size(S union §star(N, S))", "no operator `star`"),
        ("print(1); S := §arcs(N)", "no operator `arcs`"),
        ("print(1); S := create; delete(S); §detach(G, S)", "atom 1 has been deleted"),
        ("procedure q(g); procedure g; §g(1, 2); print(1); q(sin)", "takes 1 parameter, not 2"),
        (
            "procedure q(g); §g(S); procedure r; begin procedure s(j); integer j; ; q(s) end; print(1); r",
            "expected an integer",
        ),
        ("procedure q; goto in; print(1); §q; for i := 1 do in: print", "cannot enter the body of a loop"),
        ("print(1); read(i, §i)", "found `2.5`"),
        ("print(1); read(x, x, §x)", "no more input"),
        ("print(1); §fault(\"too big:\", 3)", "too big: 3"),
        ("print(1); §readgraph(G, \"absent.txt\")", "cannot read absent.txt"),
    ];
    assert_fails(3, &cases, "1 2.5", "1\n");
}

#[test]
fn endless_recursion_and_deep_nesting_are_reported() {
    let done = run_as(MODES[1], "p.a60", "begin integer procedure p; p := p + 1; print(p) end", b"");
    assert!(done.status == Some(1) && done.errors.contains("recursion is too deep"), "{}", done.errors);
    for (opening, closing) in [("(", ")"), ("1 + ", ""), ("if true then 1 else ", "")] {
        let nested = |depth| {
            format!(
                "begin print(\n{}1{}) end",
                (opening.to_owned() + "\n").repeat(depth),
                closing.repeat(depth)
            )
        };
        assert_eq!(crate::interpret(&nested(1000), "").status, Some(0));
        assert!(crate::interpret(&nested(6000), "").errors.contains("nested more than 5000 deep"));
    }
}
