//! Writes random programs from a grammar, in which `$` and a letter stand for a phrase of some sort.
//!
//! Each set expression starts with `@(`. Whoever runs the program makes that a bracket or a call.

use crate::Random;

/// Each sort's letter, the forms that end a phrase, and those that go on.
#[rustfmt::skip]
const GRAMMAR: &[(char, &[&str], &[&str])] = &[
    ('I', &["i", "j", "k"], &["a[$k]", "m[$k, $k - 2]", "rank.($x)"]),
    ('k', &["1", "2", "(mod(turn, 5))"], &["(mod($i, 5))"]),
    ('i', &["i", "j", "k", "turn", "0", "1", "7", "(-3)"], &[
        "$I", "($i + $i)", "($i - $i)", "(mod($i, 1009) * $k)", "($i div 4)", "($i div (-3))", "($i div ($k + 1))", "iabs($i)",
        "sign($r)", "entier($r)", "(($k + 1) ^ $k)", "($k ^ 3)", "size($s)", "count($s)", "index($x, $s)", "size(Q)",
        "(if $b then $i else $i)", "twice($i)", "bumped($I)", "apply(half, $i)", "total(n, 3, $i + n)", "f(Q ++ $i)", "leap($i)",
    ]),
    ('r', &["x", "y", "0.5", "(turn / 8)"], &[
        "($r + $r)", "($r - $i)", "(sin($r) * $k)", "($r / 3)", "sqrt(abs($r))", "ln(1 + abs($r))", "(cos($r) ^ 2)",
        "cost.($s)", "(if $b then $r else $i)", "apply(arctan, $r)",
    ]),
    ('b', &["c", "true", "(mod(turn, 3) = 0)"], &[
        "($i < $i)", "($r >= $i)", "($i = $i)", "(not $b)", "($b and $b)", "($b or $b)", "($b impl $b)", "($b equiv $b)",
        "($s <= $s)", "($s >= $x)", "($x <= $s)", "($s = $s)", "($s = empty)", "($x != $x)", "parity($s)", "check(rank.($s))",
    ]),
    ('x', &["@(atom(mod(turn, 90) + 1))", "@(atom(7))"], &["@(atom(mod($i, 90) + 1))", "@(elt(1, $s inter nodes(D) union atom(90)))"]),
    ('S', &["A", "B", "C"], &["T[$k]", "near.($x)"]),
    ('s', &["@(A)", "@(B)", "@(C)", "@(u)", "@(v)", "@(empty)", "$x"], &[
        "@($S)", "$x", "@($s union $s)", "@($s union $s)", "@($s inter $s)", "@($s ~ $s)", "@($s symdiff $s)", "@(elt($k, $s))",
        "@(nodes(U))", "@(arcs(D))", "@(adj(N, $x))", "@(adj(D, $s))", "@(padj(P, $s))", "@(nadj(P, $x))", "@(star(U, $x))",
        "@(cob(U, $s))", "@(pstar(D, $x))", "@(inc(U, $a))", "@(bd(D, $a))", "@(pinc(D, $a))", "@(nbd(D, $a))",
        "@(subset(w in $s, count(w) > $i))", "@(if $b then $s else $s)", "@(l(empty ++ L))", "@(spoiled)",
    ]),
    ('a', &["@(atom(91 + mod(turn, 200)))"], &["@(star(U, $s))", "@(ncob(D, $x))", "@(elt($k, arcs(D)))"]),
    ('Z', &[
        "$I := mod($i, 100003)", "$I := $r", "x := $r / 2", "y := cost.($x) := sin($r)", "c := $b", "$S := $s", "A := B := $s",
        "A := A union $s", "B := B ~ $s", "C := $s symdiff C", "A := A union $x ~ $x", "T[$k] := T[$k] union $s", "u := $x",
        "v := elt($k, $s)", "grow($S, $s)", "swap($I, $I)", "Q := Q ++ mod($i, 99)", "if size(Q) > 2 then Q := ld(Q) ++ Q",
        "L := L ++ $s", "erase(rank, $s)", "join(D, P, $x, $x)", "join(U, N, $x, $x)", "detach(N, $x - $s)", "detach(P, $x)",
        "detach(D, $x - $s)", "u := create(tag: mod($i, 40))", "if $b then goto next", "goto hop[$k]", "print($i, $r, $s)",
    ], &[
        "if $b then begin $Z end else $Z", "begin $Z; $Z end", "for all v in $s do begin $Z end", "for all u in adj(N, $x) do $Z",
        "begin integer n; for n := 1 step 1 until $k do $Z end", "begin integer n; for n := $k, 9 step -4 until 2 do $Z end",
        "begin integer n; if $b then goto in; up: $Z; in: n := n + 1; if n < 3 then goto up end",
        "begin integer n; goto b2; b1: $Z; b2: n := n + 1; b3: if n < 2 then goto b1; n := n + 1; if n < 5 then goto b3 end",
    ]),
];

const DECLARATIONS: &str = "
  integer i, j, k, n, turn; real x, y; Boolean c; set A, B, C, u, v, w; integer list Q; set list L;
  integer array a[0:4], m[0:4, -2:2]; set array T[0:4]; integer property rank, tag; property cost; set property near;
  graph D[1], U[2], P[3], N[4]; switch hop := next, last;
  integer procedure mod(p, q); value p, q; integer p, q; mod := iabs(p - p div q * q);
  integer procedure twice(p); integer p; twice := p + p;
  integer procedure bumped(p); integer p; bumped := p := mod(p + 1, 1000);
  real procedure half(p); value p; real p; half := p / 2;
  integer procedure apply(g, p); real procedure g; apply := g(p);
  integer procedure total(p, q, term); value q; integer p, q, term;
    begin integer s; for p := 1 step 1 until q do s := s + mod(term, 1000); total := s end;
  integer procedure leap(p); value p; integer p; begin if mod(p + turn, 29) = 0 then goto next; leap := p end;
  set procedure spoiled; begin spoiled := B; B := A; A := atom(mod(turn, 90) + 1) end;
  set procedure same(S); value S; set S; same := if turn < 0 then nodes(D) else S;
  procedure grow(S, more); set S, more; S := S union more;
  procedure swap(p, q); begin integer t; t := p; p := q; q := t end;
  procedure join(G, H, p, q); value p, q; graph G, H; set p, q;
    begin assign(G, p - q to create); if p != q then assign(H, p - q) end;
  for n := 1 step 1 until 90 do begin u := create; assign(D, u); assign(U, u); assign(P, u); assign(N, u) end;
  for n := 1 step 1 until 100 do
  begin join(D, P, atom(mod(n * n, 90) + 1), atom(mod(7 * n, 90) + 1)); join(U, N, atom(mod(n, 90) + 1), atom(mod(n * n * n, 90) + 1)) end;
";

fn fill(template: &str, depth: usize, random: &mut Random) -> String {
    let mut pieces = template.split('$');
    let start = pieces.next().unwrap_or_default().to_owned();
    pieces.fold(start, |text, piece| {
        let (letter, endings, others) =
            GRAMMAR.iter().find(|(letter, ..)| piece.starts_with(*letter)).unwrap();
        let ends = depth == 0 || random.below(if *letter == 'Z' { 2 } else { 4 }) == 0;
        let forms = if ends { endings } else { others };
        let depth = if ends && *letter == 'Z' { 2 } else { depth.saturating_sub(1) };
        text + &fill(forms[random.below(forms.len())], depth, random) + &piece[1..]
    })
}

/// A block with a hot loop, which prints its variables now and then.
pub fn block(seed: u64) -> String {
    let mut random = Random(seed.wrapping_mul(0x9e37_79b9_7f4a_7c15));
    let statements = fill(&"    $Z;\n".repeat(4 + random.below(5)), 2, &mut random);
    format!(
        "begin{DECLARATIONS}  for turn := 1 step 1 until 300 do\n  begin\n{statements}  \
         next: if size(L) > 3 then B := fd(L);\n  last: if size(Q) > 9 then Q := fd(Q);\n    \
         if mod(turn, 7) = 0 then print(i, j, k, x, y, c, u, v, A, B, size(C), Q, a[1], m[2, 0], T[1], maxcount)\n  end\nend"
    )
}
