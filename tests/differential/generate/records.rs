//! Random Nial with records that change shape, lists that are cut while others share them, and transformers.

use super::Generator;
use super::grammar::Rule;

#[rustfmt::skip]
const RULES: &[Rule] = &[
    Rule { letter: 'L', leaves: &["L1", "L2"], forms: &[] },
    Rule { letter: 'N', leaves: &["N1", "N2"], forms: &[] },
    Rule { letter: 'R', leaves: &["R1", "R2"], forms: &[] },
    Rule { letter: 'T', leaves: &["T1", "T2"], forms: &[] },
    // An index, or a short length.
    Rule { letter: 'k', leaves: &["0", "1", "2", "Turn mod 3", "Turn mod 2"], forms: &["Turn mod 7 - 1", "Turn quotient 1100", "`i mod 3"] },
    Rule {
        letter: 'i',
        leaves: &["I1", "Turn", "3", "-200", "`k"],
        forms: &[
            "`i + `i", "tally `l", "tally `t", "tally `n", "first `L", "last `l", "`L@`k", "`R@1", "sum `l", "`i find `l", "`c find `t",
            "FOLDED [+] `i `l", "FOLDED [OP A B { A - B + I1 }] 0 `l", "leaves `a", "HALVED [first, +] (0 hitch `l)", "H _tget `a 0",
        ],
    },
    Rule { letter: 'c', leaves: &["char 97", "char 44", "char (97 + `k)"], forms: &["first `T", "last `t", "char (250 + (Turn mod 9))"] },
    Rule {
        letter: 'b',
        leaves: &["Turn mod 2 = 0", "Turn > 1050", "Turn mod 5 < 2"],
        forms: &[
            "`a = `a", "`a up `a", "`t up `t", "`r ~= `r", "`c in 'abc,-'", "`i in 1 2 3 70 -200", "`a in `n", "`i notin `l", "empty `l",
            "or (`l EACHLEFT in `l)", "and (`n EACHLEFT in `n)", "`i < `i",
        ],
    },
    // Anything.
    Rule { letter: 'a', leaves: &["`i", "`r", "`R", "`L", "`T", "\"tag", "0.5", "l", "Null"], forms: &["`l", "`t", "`c", "`N@`k", "`R@`k", "last `n", "Kept"] },
    Rule {
        letter: 'r',
        leaves: &["`R", "`R", "[\"tag, Turn, 0.5]"],
        forms: &["[`a, `i, `a]", "[`i, `i, `i]", "[`i, `i]", "[`c, `c, `c]", "moved `r", "`a `k place `r", "reverse `r", "`N@`k", "IF `b THEN `r ELSE `r ENDIF"],
    },
    Rule {
        letter: 'l',
        leaves: &["`L", "`L", "tell `k", "count 70"],
        forms: &[
            "rest `l", "front `l", "`k drop `l", "`k take `l", "`i hitch `l", "`l append `i", "`l link `l", "link [`l, `i, `l]", "push `L `i",
            "last `L hitch front `L", "rest `L append first `L", "SORT (OP A B { A mod 3 >= (B mod 3) }) `l", "cull `l", "`l except `l",
            "`i [`k, `k] placeall `l", "EACH (`i +) `l", "TWICE rest `l", "`L#[`k, `k]", "`l mod 3 BYKEY sum `L", "2 PARTITION reverse `l",
        ],
    },
    Rule {
        letter: 't',
        leaves: &["`T", "`T", "'ab,c'", "70 reshape 'abc,d'"],
        forms: &[
            "rest `t", "front `t", "`k drop `T", "`c hitch `t", "`t append `c", "string `k link `T", "link [`t, `c, `t]", "TWICE front `t",
            "`t except ',a'", "first (`c match `T cut `T)", "reverse `t", "sortup `t",
        ],
    },
    Rule {
        letter: 'n',
        leaves: &["`N", "`N", "[`R, `R, `R]"],
        forms: &[
            "rest `n", "front `n", "`n append `a", "`a hitch `n", "EACH moved `n", "SORT before `n", "SORT counted `n", "GRADE before `n choose `N",
            "cull `n", "`n except `n", "pack `L `L", "link [`n, [`a], `n]", "`N#[`k, `k]", "TWICE [EACH moved] `n", "`k EACHRIGHT pair `l",
        ],
    },
    Rule {
        letter: 'S',
        leaves: &[
            "`L := `l", "`L := `l", "`T := `t", "`T := `t", "`N := `n", "`N := `n", "`R := `r", "I1 := `i", "Kept := `a", "Kept := [`L, `T, `N]",
            "`R@`k := `a", "`R@1 := `i", "`N@`k := `a", "`L@`k := `a", "`T@`k := `c", "`N#[`k, `k] := N1#[`k, `k]", "`R#[`k, `k] := [`a, `a]",
            "N1@@[`k, `k] := `a", "N1@@[1, 2] := N1@@[1, 2] append `i", "N2@0 := rest N2@0", "X := N1@1; X@`k := `a; N1@1 := X",
            "X := L1; `L@0 := `i; L1 := X append `i", "L1 I1 := [L1 append `i, tally L1]", "L1 L2 := L2 L1", "X Y Z := `r; `R := [Z, X, Y]",
            "X := last L1; L1 := front L1", "N1 := front N1", "T1 := rest T1", "X := rest T2; T2 := first T2 hitch X", "H _tset `a `i",
            "H _tset 1 (H _tget 1 append `k)", "Kept := H _tget 1", "FOR J WITH tell (tally L1 - 1) DO L1@J := `L@(J + 1) + `k; ENDFOR",
            "FOR J WITH tell tally T1 DO T1@J := IF T1@J = `c THEN char 98 ELSE T1@J ENDIF; ENDFOR",
        ],
        forms: &["IF `b THEN `S; ENDIF", "IF `b THEN `S; ELSE `S; `S; ENDIF", "FOR E WITH 2 take `n DO Kept := E; `S; ENDFOR"],
    },
];

const DEFINITIONS: &str = "\
Calls := 0;

push IS OP S X { S append X }

moved IS OP Record { A B C := Record; IF isinteger B THEN [C, B + 1, A] ELSE Record ENDIF }

before IS OP A B { IF tally A ~= tally B THEN tally A < tally B ELSE last A up last B ENDIF }

counted IS OP A B { NONLOCAL Calls; Calls := Calls * 3 + tally A mod 1009; B up A }

leaves IS OP A { IF atomic A THEN 1 ELSEIF empty A THEN 0 ELSE leaves first A + leaves rest A ENDIF }

TWICE IS TRANSFORMER f OPERATION A { f f A }

FOLDED IS TRANSFORMER f OPERATION Start Items { FOR Item WITH Items DO Start := first f Start Item; ENDFOR; Start }

HALVED IS TRANSFORMER one both OPERATION A {
  IF tally A <= 1 THEN one A ELSE N := tally A quotient 2; both EACH HALVED [one, both] [N take A, N drop A] ENDIF }

";

/// Done again every few turns, so that nothing grows without bound.
const START: &str = "I1 := 1; L1 := Turn + tell 5; L2 := count 66; T1 := 80 reshape 'ab,cd'; T2 := 'b,a'; \
                     R1 := [\"tag, Turn, 0.5]; R2 := [1, 2, 'x']; N1 := [R1, [1, 2, tell 3], R2]; N2 := [L1, T2, R1];";

impl Generator {
    /// The loop is over globals or an operation's variables, and prints them all every few turns.
    pub fn record_program(&mut self) -> String {
        let statements = "  `S;\n".repeat(2 + self.below(4));
        let (statements, period) = (self.derive(RULES, &statements, 2), self.one_of(&[1, 2, 3]));
        let turns = format!(
            "H := tnew [[1, Null]]; Kept X Y Z := 0 0 0 0; Turn := 0; {START}\nFOR Turn WITH tell 1300 DO\n  \
             IF Turn mod {period} = 0 THEN {START} Kept := 0; H _tset 1 [0]; ENDIF;\n{statements}  \
             IF Turn mod 23 = 0 THEN write display [I1, L1, L2, T1, T2, R1, R2, N1, N2, Kept, X, tcount H, Calls]; ENDIF;\nENDFOR;"
        );
        match self.below(2) {
            0 => format!("{DEFINITIONS}{turns}\n"),
            _ => format!("{DEFINITIONS}Main IS {{ {turns} }}\n\nMain;\n"),
        }
    }
}
