//! Random AGC: a hot loop over numbers that leave the word, fractions, lists and strings.

use super::Generator;
use super::grammar::Rule;

#[rustfmt::skip]
const RULES: &[Rule] = &[
    Rule { letter: 'I', leaves: &["i1", "i2", "i3"], forms: &[] },
    // An integer.
    Rule {
        letter: 'i',
        leaves: &["`I", "`I", "`I", "turn", "turn", "0", "1", "-3", "100", "`k", "`k"],
        forms: &[
            "`i + `i", "`i - `i", "`i * `k", "`i * `i % 1000003", "-`i", "`i /% `d", "`i % `d", "`e + `i", "`e - `i", "`e * `k",
            "`e /% `d", "`e % `d", "#`l", "items[`k]", "if (`b) `i else `i", "twice(`i)", "steps(`k)", "clamp(`i, `i)",
            "total(`l)", "box.size", "(`i * 6) / 3",
        ],
    },
    // An index of `items`.
    Rule { letter: 'k', leaves: &["0", "1", "2", "turn % 3", "turn % 4"], forms: &["(`i % 4 + 4) % 4", "turn /% 1100"] },
    // A divisor.
    Rule { letter: 'd', leaves: &["1", "-1", "2", "3", "-7", "8", "1000003", "4294967297"], forms: &["turn + 1", "-1 - `k"] },
    // Near the edge of a word.
    Rule {
        letter: 'e',
        leaves: &["4611686018427387904", "9223372036854774700", "-9223372036854775807 - 1", "turn * 7700000000000000"],
        forms: &[],
    },
    // Any number.
    Rule {
        letter: 'q',
        leaves: &["q1", "q1", "1/2", "turn / 8", "`i"],
        forms: &["`q + `q", "`q - `q", "`q * `k", "`i / `d", "`q / `d", "-`q", "`q % `d", "`q /% `d", "twice(`q)", "if (`b) `q else `i"],
    },
    Rule {
        letter: 'b',
        leaves: &["b1", "true", "false", "1050 < turn", "turn % 2 == 0", "turn % 5 < 3"],
        forms: &[
            "`i < `i", "`i <= `i", "`i == `i", "`i != `q", "`q < `q", "`i <= `i < `i", "!`b", "`b && `b", "`b || `b", "`b == `b",
            "`t < `t", "`t == `i", "even(`k)",
        ],
    },
    // A list of integers.
    Rule { letter: 'l', leaves: &["items", "grown", "[]"], forms: &["[`i, `i]", "`l _ [`i]", "`l _ `l"] },
    Rule { letter: 't', leaves: &["text", "\"\"", "\"ab\""], forms: &["`t & `i", "`t & `q", "`t & `b", "`t _ `t"] },
    // A statement that needs no context as a value.
    Rule {
        letter: 'S',
        leaves: &[
            "`I := `i", "`I := `i", "`I := `i", "q1 := `q", "b1 := `b", "items[`k] := `i", "grown := grown _ [`i]", "text := `t",
            "box.size := `i", "bump()", "print(`q, \" \")",
        ],
        forms: &[
            "if (`b) { `S; }", "if (`b) { `S; } else { `S; `S; }", "foreach (j : `k ... 2) { i1 := i1 + j; `S; }",
            "foreach (x : [`i, `i]) { i2 := i2 - x; `S; }", "while (0 < fuel && `b) { fuel := fuel - 1; `S; }",
            "{ .i3 := `i; `S; ..i1 := i3; }",
        ],
    },
    // One that does, which leaves only the loops and calls inside the main loop to be closed.
    Rule {
        letter: 'O',
        leaves: &[
            "`I := ((x) -> x + `i)(`i)", "box.{ size := size + ?turn % 4; }", "`I := apply(twice, `i)", "`k -> `i", "`I := counter()",
            "if (turn == 1150) twice := (x) -> x * 3",
        ],
        forms: &[],
    },
];

const DEFINITIONS: &str = "\
bumps := 0;
bump := () -> { bumps := bumps + 1; };
twice := (x) -> x + x;
steps := (n) -> if (n <= 0) 0 else n + steps(n - 1);
even := (n) -> if (n == 0) true else odd(n - 1);
odd := (n) -> if (n == 0) false else even(n - 1);
clamp := (x, most) -> { if (most < x) := most; := x; };
total := (list) -> { .sum := 0; foreach (item : list) sum := sum + item; := sum; };
apply := (f, x) -> f(x);
counter := { .count := 0; .next := () -> count := count + 1; }.next;
";

/// Done again every few turns, so that nothing grows without bound.
const START: &str = "i1 := 1; i2 := -5; i3 := 12; q1 := 2/3; b1 := true; text := \"t\"; \
                     items := [3, 1, 4, 1]; grown := []; box.size := 2;";

impl Generator {
    /// The loop is over globals or a function's variables, and prints them all at each turn.
    pub fn agc_program(&mut self) -> String {
        let open = self.one_of(&["", "", "  `O;\n"]);
        let statements = "  `S;\n".repeat(2 + self.below(4)) + open;
        let (statements, period) = (self.derive(RULES, &statements, 2), self.one_of(&[1, 2, 3]));
        let turns = format!(
            "box := {{ .size := 0; }}; fuel := 0; {START}\nforeach (turn : 0 ... 1299) {{\n  fuel := 3; \
             if (turn % {period} == 0) {{ {START} }};\n{statements}  \
             println([i1, i2, i3, q1, b1, text, items, grown, box.size, bumps]);\n}};"
        );
        match self.below(2) {
            0 => format!("{DEFINITIONS}{turns}\n"),
            _ => format!("{DEFINITIONS}main := () -> {{ {turns} }};\nmain();\n"),
        }
    }
}
