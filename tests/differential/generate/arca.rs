//! Random ARCA: a hot loop over integers, residues, vectors, colours, a diagram and formulae.
//!
//! Overflow is an error, so what is assigned is first made small.

use super::Generator;
use super::grammar::Rule;

#[rustfmt::skip]
const RULES: &[Rule] = &[
    Rule { letter: 'I', leaves: &["I1", "I2"], forms: &[] },
    Rule { letter: 'C', leaves: &["C1", "C2", "a_D"], forms: &[] },
    // An integer of modulus 0.
    Rule {
        letter: 'i',
        leaves: &["`I", "`I", "Turn", "Turn", "0", "1", "-3", "100", "`k"],
        forms: &[
            "`i + `i", "`i - `i", "`i * `k", "-`i", "`r'", "`r\"", "`s * `s", "`v[`i]", "<V1, `v>", "`c{`r}'", "`c#", "`p[`k]'",
            "(`i % (Turn + 2))'", "(`i % 4294967311 * `i)\"", "Triangle(`k)", "|sum|", "|chain + `I|",
        ],
    },
    Rule { letter: 'k', leaves: &["1", "2", "3", "(Turn % 3)'", "(Turn % 4)\""], forms: &["(`i % 5)'"] },
    // Small, and of either sign.
    Rule { letter: 's', leaves: &["(`I % 1009)' - 500"], forms: &["(`i % 1009)' - 500", "(`i % 16)\""] },
    // A residue of modulus 7.
    Rule {
        letter: 'r',
        leaves: &["R1", "R1", "3 % 7", "Turn % 7"],
        forms: &["`r + `r", "`r - `i", "`r * `r", "-`r", "`i % 7", "((`i % 6)' % 7)~", "`c{`r}"],
    },
    // A vector of two integers, and a point.
    Rule { letter: 'v', leaves: &["V1", "V1", "[1, -2]"], forms: &["[`s, `s]", "`v + `v", "`k.`v", "(-1).`v", "|twin|"] },
    Rule {
        letter: 'p',
        leaves: &["P1", "[1 % 1, 2]", "D!((Turn % 7)')"],
        forms: &["`p + `p", "`k.`p", "(`k / 4).`p", "rot(`p, `r, `p)", "rot(`p, `i % 360, P1)", "ref(`p, [0 % 1, 0], [`k % 1, 1])", "D!(`r')"],
    },
    // A permutation of degree 7.
    Rule {
        letter: 'c',
        leaves: &["`C", "`C", "{[2, 3, 4, 5, 6, 7, 1]}", "{[2, 1, 3, 5, 4, 7, 6]}"],
        forms: &["`c.`c", "`c~", "`c@`s", "`c $ `c", "Shift(`k)", "|square|"],
    },
    Rule {
        letter: 'b',
        leaves: &["true", "Turn > 1050", "Turn % 2 = 0", "(Turn % 5)' < 3"],
        forms: &["`i < `i", "`i >= `i", "`i = `i", "`r != `r", "`r = `i", "`v = `v", "`c = `c", "`b && `b", "`b || `b", "`b^"],
    },
    Rule {
        letter: 'S',
        leaves: &[
            "`I := `s", "`I := `s", "R1 := `r", "V1 := [`s, `s]", "V1[`i] := `s", "P1 := [`s % 1, `k]", "`C := `c", "D!(`r') := rot(P1, `r, [0, 0])",
            "base := `s", "sum := base * `k + `s", "turned := `c", "print(`i, `r, `v)", "print(`p, `c)",
        ],
        forms: &[
            "if `b do `S od fi", "if `b do `S od elseif `b do `S; `S od elseif true do `S od fi",
            "with int 0 : J := 1 to `k, 7 do I1 := (I1 % 1009 + J)' od", "with int 7 : K := 1 to 7 do R1 := R1 + `c{K} od",
            "while Fuel > 0 && `b do Fuel := Fuel - 1; `S od",
        ],
    },
];

const DECLARATIONS: &str = "\
op (int 0 : $1) -> int 0 : Triangle is
    int 0 : Sum;
    with int 0 : N := 1 to $1 do Sum := Sum + N od;
    Triangle := Sum
si;
op (int 0 : $1) -> col 7 : Shift is with int 7 : N := 1 to 7 do Shift{N} := N + $1 od si;
int 0 : I1, I2, Fuel; int 7 : R1; vert 2 : V1, P1; col 7 : C1, C2;
'a'-diag (vert 2, col 7) : D;
abst int : base, sum, chain; abst vert : twin; abst col : turned, square;
I1 := 1; I2 := -5; R1 := 2; V1 := [3, 4]; P1 := [1 % 1, 0];
C1 := Shift(1); C2 := {[3, 1, 2, 4, 6, 5, 7]}; a_D := Shift(3);
with int 0 : N := 1 to 7 do D!N := [N % 1, 1] od;
base := 2; sum := base + 1; chain := sum + Triangle((base % 5)'); twin := [base, sum];
turned := C2; square := turned.turned;
";

impl Generator {
    pub fn arca_program(&mut self) -> String {
        let statements = "    `S;\n".repeat(2 + self.below(4));
        format!(
            "{DECLARATIONS}with int 0 : Turn := 0 to 1299 do\n    Fuel := 3;\n{}    \
             print(I1, I2, R1, V1, P1, C1, C2, chain, square)\nod;\nprint(D)\n",
            self.derive(RULES, &statements, 2)
        )
    }
}
