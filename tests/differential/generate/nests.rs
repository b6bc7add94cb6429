//! Programs for the loop nests: expressions are built to a kind and a shape of any valence.
//!
//! Now and then a count is empty or oversize, an index is out of range, or an item overflows or is a fault.

use super::Generator;

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    Real,
    Int,
    Bool,
    Char,
}

use Kind::{Bool, Char, Int, Real};

const PRELUDE: &str = "setformat '%.17g'; Nan := 1e308 * 10. - (1e308 * 10.);

seeds IS OP S K { I := count product S; S reshape (I * K + 7 * I mod 1009) }

twice IS OP A { A + A }

mean IS / [sum, tally]

show IS OP A { write shape A; write (90 min tally A take list A); write (-30 max opposite tally A take list A);
  write sum (EACH (OP X { IF isreal X or isinteger X or isboolean X THEN X ELSE 1 ENDIF }) content A * (tell tally content A mod 7 + 1)) }

";

fn listed(shape: &[usize]) -> String {
    format!("[{}]", shape.iter().map(usize::to_string).collect::<Vec<_>>().join(", "))
}

struct Writer<'a> {
    dice: &'a mut Generator,
    /// The variables that are in scope. An atom has no axes.
    variables: Vec<(String, Kind, Vec<usize>)>,
    /// The indices that are in scope, each with the number of its turns.
    indices: Vec<(String, usize)>,
    names: usize,
}

impl Writer<'_> {
    fn below(&mut self, bound: usize) -> usize {
        self.dice.below(bound)
    }

    fn one<T: Copy>(&mut self, choices: &[T]) -> T {
        self.dice.one_of(choices)
    }

    fn rarely(&mut self) -> bool {
        self.below(60) == 0
    }

    fn name(&mut self, stem: &str) -> String {
        self.names += 1;
        format!("{stem}{}", self.names)
    }

    fn extent(&mut self) -> usize {
        self.one(&[1, 2, 3, 5, 9, 12, 17, 33, 70])
    }

    fn shape(&mut self, is_large: bool) -> Vec<usize> {
        match (self.below(4), is_large) {
            (0, true) => vec![self.one(&[13_001, 40_000])],
            (1, true) => vec![self.one(&[1100, 2061, 130]), self.one(&[3, 12, 110])],
            (2, true) => vec![self.one(&[2, 11]), self.one(&[1300, 7000])],
            (_, true) => vec![30, 21, 35],
            (0, _) => vec![self.one(&[30, 67, 200, 1500])],
            (3, _) => vec![self.one(&[2, 4, 10]), self.one(&[3, 9]), self.extent()],
            _ => vec![self.one(&[3, 10, 35]), self.extent()],
        }
    }

    fn constant(&mut self, kind: Kind) -> String {
        let choices: &[&str] = match (kind, self.rarely()) {
            (Real, true) => &["0.", "1e300", "Nan", "-0.5"],
            (Int, true) => &["0", "4611686018427387904", "-9223372036854775807", "4294967296"],
            (Real, _) => &["0.5", "-2.25", "3.", "0.1", "7.5"],
            (Int, _) => &["1", "2", "3", "-4", "7", "100", "65536", "1103515245"],
            (Bool, _) => &["l", "o"],
            (Char, _) => &["`a", "`Q"],
        };
        self.one(choices).into()
    }

    fn data(&mut self, kind: Kind, shape: &[usize]) -> String {
        let seeds = format!("seeds {} {}", listed(shape), 1 + self.below(90));
        match (kind, self.below(4)) {
            (Real, 0) => format!("({seeds} + 1 / 7.)"),
            (Real, _) => format!("({seeds} - 500.5 / 128.5)"),
            (Int, 0) => format!("({seeds} mod 3 = 1 + ({seeds} > 400) + ({seeds} < 700))"),
            (Int, 1) => format!("({seeds} - 504)"),
            (Int, _) => format!("({seeds})"),
            (Bool, _) => format!("({seeds} mod 3 < 1)"),
            (Char, _) => format!("(char ({seeds} mod 26 + {}))", self.one(&[97, 97, 1000])),
        }
    }

    fn leaf(&mut self, kind: Kind, shape: &[usize]) -> String {
        let fitting: Vec<String> =
            self.variables.iter().filter(|it| it.1 == kind && it.2 == shape).map(|it| it.0.clone()).collect();
        match (fitting.len(), shape) {
            (count @ 1.., _) if self.below(8) > 0 => fitting[self.below(count)].clone(),
            (_, []) => self.item(kind).unwrap_or_else(|| self.constant(kind)),
            (_, [length]) if kind == Int && self.below(3) == 0 => format!("(tell {length})"),
            _ => self.data(kind, shape),
        }
    }

    /// An index below an extent, which is mostly a simple function of one in scope.
    fn index(&mut self, extent: usize) -> String {
        let fitting: Vec<(String, usize)> =
            self.indices.iter().filter(|it| it.1 <= extent).cloned().collect();
        if fitting.is_empty() || self.below(8) == 0 {
            return match self.indices.last().cloned() {
                Some((name, _)) if self.below(2) == 0 => format!("({name} * 7 mod {extent})"),
                _ => self.below(extent).to_string(),
            };
        }
        let (name, turns) = fitting[self.below(fitting.len())].clone();
        match self.below(6) {
            _ if self.rarely() => format!("({name} + {})", extent + 1 - turns),
            0 => format!("({name} + {})", extent - turns),
            1 => format!("({} - {name})", extent - 1),
            _ => name,
        }
    }

    fn address(&mut self, shape: &[usize]) -> String {
        format!("[{}]", shape.iter().map(|&extent| self.index(extent)).collect::<Vec<_>>().join(", "))
    }

    fn item(&mut self, kind: Kind) -> Option<String> {
        let arrays: Vec<_> =
            self.variables.iter().filter(|it| it.1 == kind && !it.2.is_empty()).cloned().collect();
        let (name, _, shape) = arrays.get(self.below(arrays.len() + 1))?;
        Some(format!("({name}@{})", self.address(shape)))
    }

    fn number(&mut self) -> Kind {
        self.one(&[Real, Real, Int, Int, Bool])
    }

    fn value(&mut self, kind: Kind, shape: &[usize], depth: u32) -> String {
        let text = match self.below(10) {
            _ if depth == 0 => return self.leaf(kind, shape),
            0 => return self.leaf(kind, shape),
            1..=5 => self.pervasive(kind, shape, depth - 1),
            _ if shape.is_empty() => self.atom(kind, depth - 1),
            6 | 7 => self.moved(kind, shape, depth - 1),
            _ => self.transformed(kind, shape, depth - 1),
        };
        format!("({text})")
    }

    fn pervasive(&mut self, kind: Kind, shape: &[usize], depth: u32) -> String {
        let (number, other) = (self.number(), self.number());
        let (left, right, forms): (_, _, &[&str]) = match (kind, self.below(4)) {
            (Real, 0) => (
                number,
                other,
                &["A / (abs B + 1)", "sqrt abs A", "A * 1. * B", "A / B", "recip (A * A + 1)"],
            ),
            (Real, 1) => (
                Real,
                Real,
                &[
                    "sin A",
                    "cos A * B",
                    "exp (A min 3.)",
                    "ln (abs A + 0.5)",
                    "tanh A",
                    "arctan A",
                    "sqrt A",
                    "tan A",
                    "A power 2",
                    "abs A power 1.5",
                    "A power -3",
                    "sinh (A min 9.)",
                    "cosh (A max -9. min 9.)",
                    "arcsin (A max -1. min 1.)",
                    "arccos sin A",
                    "log (A * A + 1)",
                ],
            ),
            (Real, _) => (
                Real,
                other,
                &["A + B", "A - B", "B - A", "A * B", "A max B", "B min A", "abs A", "opposite A", "twice A"],
            ),
            (Int, 0) => (Real, Char, &["floor A", "ceiling (A * 3)", "charrep B + floor A"]),
            (Int, 1) => (
                Int,
                Int,
                &[
                    "A mod 7",
                    "A quotient 5",
                    "A mod 1024",
                    "A quotient 16",
                    "A mod (abs B + 1)",
                    "A quotient (abs B + 1)",
                    "A * 1103515245 + 12345 mod 2147483647",
                    "A bit_xor B",
                    "A bit_and B",
                    "A bit_or 9",
                    "A power 3",
                    "A mod B",
                ],
            ),
            (Int, 2) => (Bool, Bool, &["A + B", "A - B * 3", "A + B + A * 100"]),
            (Int, _) => (
                Int,
                self.one(&[Int, Bool]),
                &["A + B", "A - B", "A * B", "A max B", "A min B", "abs A", "opposite A"],
            ),
            (Bool, 0) => (Bool, Bool, &["A and B", "A or B", "not A", "A xor B", "A match B", "A max B"]),
            (Bool, 1) => (Char, Char, &["A match B", "A < B", "A >= B"]),
            (Bool, _) => (number, other, &["A < B", "A <= B", "A > B", "A >= B", "A mate B", "A match B"]),
            (Char, _) => (Int, Int, &["char (abs A mod 200 + 32)"]),
        };
        let (form, a) = (self.one(forms), self.value(left, shape, depth));
        let is_atom = self.below(3) == 0;
        let b = self.value(right, if is_atom { &[] } else { shape }, depth);
        format!("(OP A B {{ {form} }}) {a} {b}")
    }

    fn atom(&mut self, kind: Kind, depth: u32) -> String {
        let arrays: Vec<Vec<usize>> =
            self.variables.iter().map(|it| it.2.clone()).filter(|it| !it.is_empty()).collect();
        let small: Vec<Vec<usize>> = arrays
            .into_iter()
            .filter(|it| self.indices.is_empty() || it.iter().product::<usize>() < 300)
            .collect();
        match (small.get(self.below(small.len() + 1)).cloned(), kind) {
            (Some(shape), _) => format!("{} {}", self.reduction(kind), self.value(kind, &shape, depth)),
            _ => {
                let [test, yes, no] = [Bool, kind, kind].map(|kind| self.value(kind, &[], depth));
                format!("IF {test} THEN {yes} ELSE {no} ENDIF")
            }
        }
    }

    fn reduction(&mut self, kind: Kind) -> &'static str {
        self.one(match kind {
            Real => &["sum", "sum", "max", "min", "mean", "first"],
            Int => &["sum", "max", "min", "last"],
            Bool => &["and", "or"],
            Char => &["first", "last"],
        })
    }

    fn moved(&mut self, kind: Kind, shape: &[usize], depth: u32) -> String {
        let (tally, axis) = (shape.iter().product::<usize>(), self.below(shape.len()));
        let with = |extent: usize| [&shape[..axis], &[extent], &shape[axis + 1..]].concat();
        match self.below(13) {
            12 if shape.len() == 1 => {
                let (mask, length) =
                    self.one(&[("lo", 2 * tally - 1), ("ol", 2 * tally), ("olo", 3 * tally + 1)]);
                format!("{mask} sublist {}", self.value(kind, &[length], depth))
            }
            0..=2 => {
                let source: Vec<usize> =
                    shape.iter().map(|&extent| (extent + self.below(5)).saturating_sub(2).max(1)).collect();
                let counts: Vec<String> =
                    shape.iter().map(|extent| format!("{}{extent}", self.one(&["", "-"]))).collect();
                format!("[{}] take {}", counts.join(", "), self.value(kind, &source, depth))
            }
            3 | 4 => {
                let dropped: Vec<usize> =
                    shape.iter().map(|_| if self.rarely() { 0 } else { self.below(3) }).collect();
                let source: Vec<usize> = shape.iter().zip(&dropped).map(|(a, b)| a + b).collect();
                let counts: Vec<String> = dropped
                    .iter()
                    .map(|it| format!("{}{}", self.one(&["", "-"]), if self.rarely() { 99_999 } else { *it }))
                    .collect();
                format!("[{}] drop {}", counts.join(", "), self.value(kind, &source, depth))
            }
            5 => format!(
                "transpose {}",
                self.value(kind, &shape.iter().rev().copied().collect::<Vec<_>>(), depth)
            ),
            6 => format!(
                "{} {}",
                self.one(&["reverse", "1 rotate", "-3 rotate", "12 rotate"]),
                self.value(kind, shape, depth)
            ),
            7 => {
                let source = self.one(&[tally, tally, tally + 3, 7]);
                format!("{} reshape {}", listed(shape), self.value(kind, &[source], depth))
            }
            8 if shape[axis] > 1 => {
                let first = 1 + self.below(shape[axis] - 1);
                let [a, b] =
                    [first, shape[axis] - first].map(|extent| self.value(kind, &with(extent), depth));
                if shape.len() == 1 { format!("{a} link {b}") } else { format!("{axis} catenate [{a}, {b}]") }
            }
            9 if shape.len() > 1 && shape[axis] <= 3 => {
                let rest = [&shape[..axis], &shape[axis + 1..]].concat();
                let parts: Vec<String> = (0..shape[axis]).map(|_| self.value(kind, &rest, depth)).collect();
                format!("{axis} laminate [{}]", parts.join(", "))
            }
            10 => {
                let extent = 30 + usize::from(self.rarely());
                format!(
                    "(abs {} mod {extent}) choose {}",
                    self.value(Int, shape, depth),
                    self.value(kind, &[30], depth)
                )
            }
            _ => {
                let (name, mut source, mut parts) =
                    (self.name("S"), shape.to_vec(), vec![String::new(); shape.len()]);
                source.insert(axis, 3);
                parts.insert(axis, self.index(3));
                format!(
                    "(OP {name} {{ {name}|[{}] }}) {}",
                    parts.join(", "),
                    self.value(kind, &source, depth)
                )
            }
        }
    }

    /// An operation of one argument of this kind and shape.
    fn operation(&mut self, given: (Kind, &[usize]), kind: Kind, shape: &[usize], depth: u32) -> String {
        let name = self.name("P");
        self.variables.push((name.clone(), given.0, given.1.to_vec()));
        let body = self.value(kind, shape, depth + 1);
        self.variables.pop();
        format!("(OP {name} {{ {body} }})")
    }

    fn transformed(&mut self, kind: Kind, shape: &[usize], depth: u32) -> String {
        let is_long =
            shape.iter().product::<usize>() * self.indices.iter().map(|it| it.1).product::<usize>() > 3000;
        let extra = if is_long { 2 } else { self.one(&[2, 5, 13, 40]) };
        let (longer, whole) = ([shape, &[extra]].concat(), self.value(kind, shape, depth));
        match (self.below(12), shape) {
            (0, _) => format!("BYROWS {} {}", self.reduction(kind), self.value(kind, &longer, depth)),
            (1, [_]) => {
                format!("BYCOLS {} {}", self.reduction(kind), self.value(kind, &[extra, shape[0]], depth))
            }
            (2, [.., _, row]) => {
                format!("BYROWS {} {whole}", self.operation((kind, &[*row]), kind, &[*row], depth))
            }
            (3, [column, _]) => {
                format!("BYCOLS {} {whole}", self.operation((kind, &[*column]), kind, &[*column], depth))
            }
            (4, _) => format!("EACH {} {whole}", self.operation((kind, &[]), kind, &[], depth)),
            (5, [turns, cell @ ..]) if self.indices.len() < 2 && !is_long => {
                let name = self.name("I");
                self.indices.push((name.clone(), *turns));
                let body = self.value(kind, cell, depth + 1);
                self.indices.pop();
                format!(
                    "{} EACH (OP {name} {{ {body} }}) tell {turns}",
                    if cell.is_empty() { "" } else { "mix" }
                )
            }
            (6, &[rows, columns]) if kind != Char => {
                let sign = self.one(if kind == Bool {
                    &["and", "or"]
                } else {
                    &["+", "*", "max", "(OP X Y { X * X - Y })"]
                });
                format!(
                    "{} OUTER {sign} {}",
                    self.value(kind, &[rows], depth),
                    self.value(kind, &[columns], depth)
                )
            }
            (11, _) if matches!(kind, Real | Int) && !is_long => {
                let (reduction, name) = (self.one(&["sum", "max"]), self.name("A"));
                format!(
                    "{reduction} EACH (OP {name} {{ sum {name} - 2 * {whole} }}) tell 3 {}",
                    1 + self.below(4)
                )
            }
            (7, _) if matches!(kind, Real | Int) => {
                let source = self.value(kind, &[&[extra], shape].concat(), depth);
                format!("{} (1 raise {source})", self.one(&["sum", "max", "min"]))
            }
            (8, [_, _]) if matches!(kind, Real | Int) => {
                let work = self.one(&[
                    "ACCUMULATE +",
                    "ACCUMULATE max",
                    "reverse",
                    "1 rotate",
                    "OP R { R - min R }",
                ]);
                format!("BYROWS ({work}) {whole}")
            }
            (9, &[rows, count @ ..=12]) if kind != Char => {
                let work = self.one(&["take sortup R", "take gradeup R choose R"]);
                format!("BYROWS (OP R {{ {count} {work} }}) {}", self.value(kind, &[rows, 40], depth))
            }
            (10, &[length]) if matches!(kind, Real | Int) => {
                let (list, each) = (self.value(kind, &[3 * length], depth), self.one(&["sum", "max"]));
                format!("EACH {each} (tell {} mod 3 match 0 cutall {list})", 3 * length)
            }
            _ => whole,
        }
    }

    fn array_variable(&mut self) -> (String, Kind, Vec<usize>) {
        let arrays: Vec<_> = self.variables.iter().filter(|it| !it.2.is_empty()).cloned().collect();
        arrays[self.below(arrays.len())].clone()
    }

    /// A loop over items, whose statements write to arrays and add to totals.
    fn nest(&mut self, extents: &[usize]) -> String {
        let (name, turns) = (self.name("J"), (extents[0] - self.below(2)).max(1));
        self.indices.push((name.clone(), turns));
        let mut body = String::new();
        for _ in 0..1 + self.below(2) {
            body += &match (&extents[1..], self.below(8)) {
                (inner @ [_, ..], 1..) => self.nest(inner),
                (_, 0..=2) => {
                    let (total, kind) = self.one(&[("Total", Real), ("Tally2", Int)]);
                    let form = self.one(&[
                        "T := T + E",
                        "T := T - E",
                        "T := T max E",
                        "T := E",
                        "IF C THEN T := T + E ENDIF",
                        "X := E; IF X > T THEN T := X ENDIF",
                    ]);
                    let parts = form.split(' ').map(|word| match word {
                        "T" => total.into(),
                        "E" | "E;" => self.value(kind, &[], 2) + &word[1..],
                        "C" => self.value(Bool, &[], 1),
                        _ => word.into(),
                    });
                    parts.collect::<Vec<String>>().join(" ") + "; "
                }
                _ => {
                    let (array, kind, shape) = self.array_variable();
                    let (place, item) =
                        (format!("{array}@{}", self.address(&shape)), self.value(kind, &[], 2));
                    match self.below(4) {
                        0 if matches!(kind, Real | Int) => format!("{place} := {place} + {item}; "),
                        1 => format!("IF {} THEN {place} := {item} ENDIF; ", self.value(Bool, &[], 1)),
                        _ => format!("{place} := {item}; "),
                    }
                }
            };
        }
        self.indices.pop();
        match self.below(4) {
            0 => format!("{name} := 0; WHILE {name} < {turns} DO {body}{name} := {name} + 1; ENDWHILE; "),
            _ => format!("FOR {name} WITH tell {turns} DO {body}ENDFOR; "),
        }
    }

    fn statement(&mut self) -> String {
        let (name, kind, shape) = self.array_variable();
        match self.below(10) {
            9 if let (&[rows, columns], Real | Int) = (&shape[..], kind) => {
                let pivot = self.below(rows.min(columns));
                let (own, left, above) = (
                    format!("{name}@[R, C]"),
                    format!("{name}@[R, {pivot}]"),
                    format!("{name}@[{pivot}, C]"),
                );
                let step = match self.below(4) {
                    0 => format!("{own} := {own} min ({left} + {above})"),
                    1 => format!("{own} := {own} - ({left} * 0)"),
                    2 => format!("{own} := {own} + {above}"),
                    _ => format!("X := {left} min {above}; IF X > {own} THEN {own} := X ENDIF"),
                };
                format!("FOR R WITH tell {rows} DO FOR C WITH tell {columns} DO {step} ENDFOR ENDFOR;")
            }
            0 | 1 => self.nest(&shape),
            2 => {
                let inner: Vec<usize> = shape.iter().map(|extent| extent.saturating_sub(2).max(1)).collect();
                let ranges: Vec<String> =
                    inner.iter().map(|it| format!("tell {it} + {}", self.below(2))).collect();
                let addresses = if let [only] = &ranges[..] {
                    only.clone()
                } else {
                    format!("cart [{}]", ranges.join(", "))
                };
                format!("{name}#({addresses}) := {};", self.value(kind, &inner, 3))
            }
            3 if shape.len() > 1 => {
                let (axis, mut parts, mut rest) =
                    (self.below(shape.len()), vec![String::new(); shape.len()], shape.clone());
                parts[axis] = self.index(rest.remove(axis));
                let is_atom = self.below(3) == 0;
                format!(
                    "{name}|[{}] := {};",
                    parts.join(", "),
                    self.value(kind, if is_atom { &[] } else { &rest }, 2)
                )
            }
            4 => format!("write {};", self.value(kind, &[], 3)),
            _ => format!("{name} := {};", self.value(kind, &shape, 3)),
        }
    }

    /// A loop of statements, at the top or in an operation, and then all that they have made.
    fn case(&mut self, is_large: bool) -> String {
        let (shape, mut text) = (self.shape(is_large), String::from("Total := 0.; Tally2 := 0;\n"));
        self.variables.clear();
        let kinds =
            [self.one(&[Real, Int]), self.one(&[Real, Int, Bool]), self.one(&[Real, Int, Bool, Char])];
        for (number, kind) in kinds.into_iter().enumerate() {
            let (name, shape) = (self.name("V"), if number == 2 { vec![shape[0]] } else { shape.clone() });
            text += &format!("{name} := {};\n", self.data(kind, &shape));
            self.variables.push((name, kind, shape));
        }
        text += &format!(
            "Alias := {};\nFOR Turn WITH tell {} DO\n",
            self.variables[0].0.clone(),
            1 + self.below(3)
        );
        (0..1 + self.below(3)).for_each(|_| text += &format!("  {}\n", self.statement()));
        let shown: Vec<String> = self.variables.iter().map(|it| format!("show {};", it.0)).collect();
        text += &format!("ENDFOR;\n{} show Alias; write Total Tally2;", shown.join(" "));
        match (self.below(2), self.name("case")) {
            (0, name) => format!("{name} IS OP Unused {{\n{text} }}\n\n{name} 0;\n\n"),
            _ => text + "\n\n",
        }
    }
}

impl Writer<'_> {
    /// An expression for a table of reals with so many rows and columns, from `M`, `N` and the list `V`.
    fn small_table(&mut self, size: usize, depth: u32) -> String {
        if depth == 0 {
            return self.one(&["M", "N", "(V OUTER * V)"]).into();
        }
        let [a, b] = [(); 2].map(|()| self.small_table(size, depth - 1));
        match self.below(9) {
            0 => format!("(inverse {a})"),
            1 => format!("(transpose {a})"),
            2 => format!("({a} solve {b})"),
            3 => format!("({size} {size} reshape ({} rotate V) + {a})", self.below(4)),
            4 => format!("({a} * (V ip ({b} {} V)))", self.one(&["ip", "solve"])),
            5 => format!("({a} {} {b})", self.one(&["+", "-", "*", "/", "max"])),
            6 => format!("({a} / sum {b})"),
            _ => format!("({a} ip {b})"),
        }
    }

    /// A loop on tables that compiled code keeps in registers. Now and then one is singular.
    fn small_case(&mut self) -> String {
        let size = 1 + self.below(5);
        let [m, n, v] = [&[size, size][..], &[size, size], &[size]].map(|shape| self.data(Real, shape));
        let [first, second] = [(); 2].map(|()| self.small_table(size, 2));
        format!(
            "M := {m}; N := {n}; V := {v};\nFOR Turn WITH tell 3 DO\n  Next := {first}; write list Next; \
             write list {second}; V := N ip V / 8.; N := M; M := Next;\nENDFOR;\n\n"
        )
    }
}

impl Generator {
    pub fn nest_program(&mut self) -> String {
        let mut writer = Writer { dice: self, variables: Vec::new(), indices: Vec::new(), names: 0 };
        let is_large = writer.below(6) == 0;
        PRELUDE.to_owned()
            + &writer.small_case()
            + &(0..if is_large { 1 } else { 5 }).map(|_| writer.case(is_large)).collect::<String>()
    }
}
