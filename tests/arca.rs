//! ARCA beyond what a program prints: its errors, its pictures, its prompt and its manual.

mod common;

use std::fs;
use std::path::Path;

use common::terminal::{CTRL_C, CTRL_D, READING, Terminal};
use common::{Finished, MODES, finish, knarr, run_as};
use tempfile::{TempDir, tempdir};

fn run(program: &str) -> Finished {
    run_as(MODES[0], "program.arca", program, b"")
}

#[track_caller]
fn assert_refused(program: &str, output: &str, message: &str) {
    let done = run(program);
    assert_eq!((done.status, &done.output[..]), (Some(1), output), "{program}\n{}", done.errors);
    assert!(done.errors.contains(message), "{program}\n{}", done.errors);
    assert!(done.errors.contains("program.arca:2:"), "{program}\n{}", done.errors);
}

const DECLARATIONS: &str = "int 5 : A; vert 2 : V; col 3 : C; abst int : x; abst vert : v; abst 'a'-diag : d; \
    'a'-diag (vert 2, col 3) : D; 'a'-diag (abst vert, abst col 4) : E; print(1);\n";

#[test]
fn finds_these_before_anything_runs() {
    let op = |body: &str| format!("op (int 0 : $1) -> int 0 : F is {body} si");
    for (program, message) in [
        ("print(1", "expected `)`, but found the end"),
        ("print(1 ≤ 2)", "write `<=`"),
        ("print(9223372036854775808)", "does not fit in 64 bits"),
        ("if true do od else do od fi", "write `elseif true`"),
        ("if true do int 0 : B od fi", "cannot stand inside an action"),
        ("A = 1", "assignment is written `:=`"),
        ("prnt(A)", "did you mean `print`?"),
        ("int 0 : A", "`A` is already declared"),
        ("int : B", "`B` needs a modulus"),
        ("'aa'-diag (vert 2, col 3) : G", "listed twice"),
        ("print(a.z_D)", "`D` has no colour `z`"),
        ("print(D!A')", "`'` cannot follow a vert"),
        ("print(V-V)", "to subtract a vert"),
        ("print('a'-D :: D)", "equally many colours"),
        ("A := V", "`A` takes an int here"),
        ("'a'-D := D", "`D` takes 1 colour here"),
        ("A := x+1", "`x` is abstract"),
        ("while x < 1 do od", "`x` is abstract"),
        ("v := [1 to x]", "`x` is abstract"),
        ("E!x := V", "`x` is abstract"),
        ("v[1] := 1", "no components to assign"),
        ("d!1 := V", "`d` is implicit"),
        ("'a'-E/[1] := 'a'-D/[1]", "abstract colours"),
        ("with int : I := 1 do I := 2 od", "`I` cannot be assigned"),
        ("display(D, \"D.png\")", "must end in `.svg`"),
        (&op("$1 := 1"), "`$1` cannot be assigned"),
        (&op("F := F(1)"), "`F` cannot call itself"),
        (&op("F := x"), "cannot see `x`"),
        (&op("print(1)"), "cannot `print`"),
        (&op("abst int : y"), "`y` cannot be abstract"),
        ("op (int : $2) -> int 0 : F is si", "numbered from 1 to 1"),
        ("A := 1%7", "modulus 7, where modulus 5"),
        ("print(V+[1,2,3])", "the dimensions differ: 2 and 3"),
        ("print(C.a_E)", "the degrees differ: 3 and 4"),
        ("print(C{A})", "modulus 5, where modulus 3"),
        ("print(rot(V, 1, V))", "an angle needs a modulus"),
        ("D := E", "size 4, where size 3"),
        (&op("F := A"), "modulus 5, where an integer of modulus 0"),
        (&(op("") + " print(F(A))"), "modulus 5, where an integer of modulus 0"),
        (&format!("print({}1)", "-(".repeat(5000)), "nested more than 200 deep"),
        (&"if true do ".repeat(5000), "nested more than 200 deep"),
        (&format!("print(1{})", "+1".repeat(20_000)), "more than 10000 operators"),
    ] {
        assert_refused(&format!("{DECLARATIONS}{program}"), "", message);
    }
}

#[test]
fn finds_these_as_it_runs() {
    for (program, message) in [
        ("x := v#; v := [x]", "`v` would depend on itself: v -> x -> v"),
        ("E!1 := E!2; E!2 := E!x", "E!2 -> "),
        ("abst vert x : w; x := w#", "x -> w -> x"),
        ("v := E!3; print(v)", "`E!3` has no formula"),
        ("x := 1%3; print(x+A)", "the moduli differ: 3 and 5"),
        ("print(-9223372036854775807-2)", "does not fit in 64 bits"),
        ("print(1000000000000000%1)", "does not fit in 64 bits"),
        ("print(2%4~)", "has no inverse"),
        ("print((1/0).V)", "must be positive"),
        ("print(ref(V, V, V))", "must differ"),
        ("print(3..2)", "is empty"),
        ("print({1,2,1})", "1 comes twice"),
        ("print({[1,1]})", "not be one-to-one"),
        ("print({1,2}${3,1})", "not be one-to-one"),
        ("C := {1,4}", "not be one-to-one"),
        ("print({1,2}::C)", "positive degree"),
        ("print(D/[1,4])", "1 comes twice"),
        ("a_D := {1,2}; 'a'-D/[2,3] := 'a'-D/[1,2]", "not be one-to-one"),
        ("D := E/[1,2,3]", "cannot take a formula"),
        ("E := d", "this diagram is implicit"),
        ("print(1..1000000000000000)", "out of memory"),
        ("diag (abst vert, col 1000000000000) : G", "out of memory"),
        ("display(D, \"missing/D.svg\")", "cannot write missing/D.svg"),
    ] {
        assert_refused(&format!("{DECLARATIONS}{program}"), "1\n", message);
    }
}

/// Runs a program in a fresh folder, which then holds its pictures.
fn drawn(program: &str) -> TempDir {
    let folder = tempdir().unwrap();
    let done = finish(knarr(folder.path()).args(["--lang", "arca", "-e", program]), b"");
    assert_eq!(done.status, Some(0), "{}", done.errors);
    folder
}

fn read(folder: &TempDir, file: &str) -> String {
    fs::read_to_string(folder.path().join(file)).unwrap()
}

fn project_file(path: &str) -> String {
    fs::read_to_string(Path::new(env!("CARGO_MANIFEST_DIR")).join(path)).unwrap()
}

/// What is inside the first group of a class.
fn group<'a>(svg: &'a str, class: &str) -> &'a str {
    svg.split(&format!("<g class=\"{class}\"")).nth(1).unwrap().split("</g>").next().unwrap()
}

#[test]
fn draws_a_planar_diagram_with_no_crossing() {
    let svg = read(&drawn(&project_file("examples/arca/s4.arca")), "s4.svg");
    assert_eq!(svg, project_file("examples/arca/s4.svg"));
    let segment = |path: &str| -> [f64; 4] {
        let numbers = path.split('"').next().unwrap().split([',', 'L']);
        numbers.map(|number| number.trim().parse().unwrap()).collect::<Vec<_>>().try_into().unwrap()
    };
    let paths = ["a", "b"].into_iter().flat_map(|colour| group(&svg, colour).split("d=\"M").skip(1));
    let segments: Vec<[f64; 4]> = paths.map(segment).collect();
    assert_eq!(segments.len(), 24 + 12);
    let separates = |[x, y, u, v]: [f64; 4], [a, b, c, d]: [f64; 4]| {
        ((u - x) * (b - y) - (v - y) * (a - x)) * ((u - x) * (d - y) - (v - y) * (c - x)) < 0.0
    };
    for &one in &segments {
        assert!(!segments.iter().any(|&other| separates(one, other) && separates(other, one)));
    }
}

#[test]
fn draws_arrows_lines_and_loops() {
    let folder = drawn(
        "'abc'-diag (vert 1, col 3) : D; with int : I := 1 to 3 do D!I := [I] od;
         a_D := {1,2,3}; b_D := {1,2}${3}; display(D); display('ba'-D, \"D.dot\")",
    );
    let svg = read(&folder, "D.svg");
    let counts = |class| ["<path", "<polygon", "<circle"].map(|tag| group(&svg, class).matches(tag).count());
    assert_eq!([counts("a"), counts("b"), counts("vertices")], [[3, 3, 0], [1, 0, 1], [0, 0, 3]]);
    // One shares its ends with a line, and one has a vertex in its way.
    assert_eq!(group(&svg, "a").matches(" Q").count(), 2);
    assert!(["1", "2", "3", "a", "b", "c"].iter().all(|text| svg.contains(&format!(">{text}</text>"))));
    let dot = read(&folder, "D.dot");
    assert!(dot.contains("1 -> 2 [class=\"b\", color=\"#0072B2\", dir=none];"), "{dot}");
    assert!(dot.contains("3 -> 1 [class=\"a\", color=\"#D55E00\"];"), "{dot}");
}

#[test]
fn keeps_vertices_apart_unless_they_coincide() {
    let discs =
        |program: &str, file| group(&read(&drawn(program), file), "vertices").matches("<circle").count();
    assert_eq!(discs(&project_file("examples/arca/tesseract.arca"), "Tesseract.svg"), 16);
    assert_eq!(discs("diag (vert 2, col 5) : D; display(D)", "D.svg"), 5);
    assert_eq!(discs("diag (vert 2, col 5) : D; D!1 := [1,1]; display(D)", "D.svg"), 2);
    assert_eq!(discs("diag (vert 0, col 1) : D; display(D)", "D.svg"), 1);
}

fn prompt() -> (TempDir, Terminal) {
    let folder = tempdir().unwrap();
    let terminal = Terminal::open(folder.path(), &["--lang", "arca"]);
    (folder, terminal)
}

#[test]
fn the_prompt_redraws_what_an_entry_changes() {
    let (folder, mut terminal) = prompt();
    let discs = |file| group(&read(&folder, file), "vertices").matches("<circle").count();
    terminal.enter("diag (vert 1, col 9) : D; abst int : n, other; abst diag : d");
    terminal.enter("with int : I := 1 to 9 do");
    terminal.enter("    D!I := [I] od");
    assert_eq!(
        terminal.enter("d := D/(1..n); n := 3; display(d); display(D); display(|d|, \"once.svg\")"),
        ""
    );
    assert_eq!(terminal.enter("n := 5"), "redrew d.svg");
    assert_eq!(terminal.enter("other := 1"), "");
    assert_eq!(terminal.enter("D!9 := D!8"), "redrew D.svg");
    assert_eq!(["d.svg", "D.svg", "once.svg"].map(discs), [5, 8, 3]);

    assert!(terminal.enter("n := 0").contains("d.svg is left as it was"));
    assert_eq!((&terminal.enter("other := 2")[..], discs("d.svg")), ("", 5));
    assert_eq!((&terminal.enter("n := other")[..], discs("d.svg")), ("redrew d.svg", 2));
    assert_eq!(terminal.leave(CTRL_D), Some(0));
}

#[test]
fn the_prompt_shows_formulae() {
    let (_folder, mut terminal) = prompt();
    terminal.enter("abst int : x, y, z; int 0 : K; diag (abst vert, col 2) : D; abst diag : d");
    terminal.enter("K := 10; y := x + K; z := y*y; D!1 := [z]; d := D; K := 0");
    assert_eq!(terminal.enter("?y"), "y := x + K\n  where K = 10\n  depends on x\n  is used by z, D!1, d");
    assert_eq!(terminal.enter("?K"), "K is the value 0");
    assert_eq!(terminal.enter("?d"), "d := D\n  depends on D!1, D!2, z, y, x");
    let parts = "D!1 := [z]\n  depends on z, y, x\n  is used by d\nD!2 has no formula\n  is used by d";
    assert_eq!(terminal.enter("?D"), parts);
    assert_eq!(terminal.enter("x := 1; z"), "121");
}

#[test]
fn at_the_prompt_what_is_refused_changes_nothing() {
    let (_folder, mut terminal) = prompt();
    terminal.enter("abst int : x, y; 'a'-diag (abst vert, col 3) : D; 'a'-diag (vert 1, col 2) : E");
    terminal.enter("x := 1; y := x+1; D!1 := [x]; D!2 := [y]; D!3 := 2.D!1; a_D := {1,2}; a_E := {1,2}");
    let before = "1 2 diag([1],[2],[2];{[2,1,?]})";
    for (entry, message) in [
        ("x := y", "x -> y -> x"),
        ("'a'-D := 'a'-D/[2,3,1]", "would depend on itself"),
        ("'a'-D/[2,3] := 'a'-E", "not be one-to-one"),
        ("a_D{3} := 1", "not be one-to-one"),
        ("int 0 : N; x := 5; x := [1]", "takes an int"),
        ("print(2%4~); int 0 : N", "has no inverse"),
    ] {
        assert!(terminal.enter(entry).contains(message), "{entry}");
        assert_eq!(terminal.enter("print(x, y, D)"), before, "{entry}");
    }
    assert_eq!(terminal.enter("int 3 : N; x := 7; print(N, D!3)"), "3%3 [14]");

    terminal.start("N := 1; print(N); while true do od");
    terminal.until("1%3");
    terminal.press(CTRL_C);
    assert!(terminal.until(READING).ends_with("interrupted"));
    assert_eq!(terminal.enter("N"), "1%3");
}

#[test]
fn the_manual_s_programs_print_what_it_says() {
    let manual = project_file("docs/arca.md");
    let programs: Vec<&str> =
        manual.split("```arca\n").skip(1).filter_map(|it| it.split("```").next()).collect();
    assert!(!programs.is_empty());
    for program in programs {
        let said =
            program.lines().filter(|line| line.starts_with("print")).filter_map(|it| it.split("// ").nth(1));
        assert_eq!(run(program).output.lines().collect::<Vec<_>>(), said.collect::<Vec<_>>());
    }
}
