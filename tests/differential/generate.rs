//! Writes random programs from templates.
//!
//! In a template, `$` and a letter stand for an expression of some sort, and `%` and a letter for
//! a variable of that sort. The sorts are only intentions: overflow, faults and stray assignments
//! break them now and then, which is what sends compiled code through its exits.

mod agc;
mod arca;
mod grammar;
mod nests;
mod records;

struct Sort {
    letter: char,
    variables: &'static [&'static str],
    leaves: &'static [&'static str],
    forms: &'static [&'static str],
}

#[rustfmt::skip]
const SORTS: &[Sort] = &[
    Sort {
        letter: 'i',
        variables: &["I1", "I2", "I3"],
        leaves: &["%i", "%i", "%i", "Turn", "Turn", "0", "1", "2", "7", "-3", "100", "$k", "$k"],
        forms: &[
            "$i + $i", "$i - $i", "$i * $k", "$i * $i mod 1000003", "$e * 3 + 1", "sum EACH (OP X Y { X * Y + %i }) count [$k, $k]", "sum EACH (OP X { %t@X }) grid %t", "[$k, 1, $k] pick (2 2 3 reshape $l)", "9 * $i", "$e - $k", "IF $b THEN 3 * %i + 1 ELSE $e + $k ENDIF", "$i + $e", "$e * $k", "$i mod $d", "$i quotient $d",
            "$i mod $i", "$i + $k mod (Turn + 1)", "$e - $k mod $i", "sum EACH max ($l EACHLEFT - $l)", "$i quotient $k", "$i max $i", "$i min $i", "abs $i", "opposite $i", "$k power 3", "$k power $k",
            "floor $r", "ceiling $r", "$b + $b", "$b * $i", "tally $l", "tally $n", "valence %t", "sum $l", "max $l", "min $l",
            "sum [$i, $i, $i]", "min [$i, $i, $i]", "product [$k, $k]", "- [$i, $i]", "%l@$k", "%l@($i mod tally %l)",
            "%t@[$i mod 3, $i mod 4]", "%t@[$k, $k]", "$k pick $l", "first $l", "last $l", "second $l", "third $l",
            "%n@@[$i mod 2, $k]", "charrep $c", "IF $b THEN $i ELSE $i ENDIF", "twice $i", "$i blend2 $i", "steps ($i mod 6)",
            "sum EACH (OP X { X + $i }) $l", "sum $m", "first shape %t", "$i find $l", "AGAIN ($k +) $i", "REDUCE (OP X Y { X - Y + %i }) $l",
            "CASE $i mod 3 FROM 0: $i END 1: $i END ELSE $i ENDCASE", "CATCH (OP X { IF X > 2 THEN throw X ELSE $i ENDIF }) $k",
        ],
    },
    // A small integer, which is sometimes a valid index or length.
    Sort {
        letter: 'k',
        variables: &[],
        leaves: &["0", "1", "2", "(Turn mod 3)", "(Turn mod 4)", "(Turn mod 7 - 1)"],
        forms: &["$i mod 3", "$i mod 5", "$i mod 7 - 2", "Turn quotient 1100", "1 - (Turn quotient 600)"],
    },
    Sort { letter: 'd', variables: &[], leaves: &["1", "2", "3", "7", "8", "10", "1000003", "4294967297", "9223372036854775807"], forms: &["Turn + 1"] },
    Sort {
        letter: 'e',
        variables: &[],
        leaves: &["127", "-128", "4294967296", "4611686018427387904", "9223372036854774700", "-9223372036854775807"],
        forms: &["Turn * 7700000000000000"],
    },
    Sort {
        letter: 'r',
        variables: &["R1", "R2"],
        leaves: &["%r", "%r", "%r", "0.5", "-2.25", "0.", "3.", "1e200", "(Turn / 8)", "$i"],
        forms: &[
            "$r + $r", "$r - $r", "$r * $r", "$r / $r", "$i / $i", "$r + $i", "$r max $r", "$r min $i", "abs $r", "opposite $r",
            "sqrt $r", "sqrt abs $r", "sin $r", "exp $k", "ln $r", "recip $r", "$r power 2", "$r power $k", "abs $r power 0.5",
            "sum $v", "max $v", "product $v", "%v@$k", "first $v", "IF $b THEN $r ELSE $i ENDIF", "twice $r", "$r blend2 $r",
        ],
    },
    Sort {
        letter: 'b',
        variables: &["B1"],
        leaves: &["%b", "l", "o", "(Turn > 1050)", "(Turn mod 2 = 0)", "(Turn mod 5 < 3)"],
        forms: &[
            "$i < $i", "$i <= $i", "$i > $r", "$r >= $r", "$i = $i", "$r = $r", "$i ~= $r", "$i match $r", "$r mate $i", "$b and $b",
            "$b or $b", "not $b", "$b = $b", "$b max $b", "and $m", "or $m", "and [$b, $b, $b]", "$c = $c", "$c < $c", "$l = $l", "$l = Null",
            "empty $l", "atomic $a", "isinteger $a", "isreal $a", "isfault $a", "$a = \"odd", "$a = $a", "$i in $l", "$a in 1 2 `a 0.5", "$c notin 'abh'", "$i in [$i, $i]", "$c >= $c",
        ],
    },
    Sort { letter: 'c', variables: &[], leaves: &["`a", "`b", "(%s@$k)"], forms: &["char ($i mod 300 + 32)", "first $s"] },
    Sort { letter: 's', variables: &["S1"], leaves: &["%s", "'abc'", "'hello'"], forms: &["%s append $c", "rest $s", "reverse $s", "$l mod 3 choose 'xyz'", "char ($l mod 26 + 97)"] },
    Sort {
        letter: 'l',
        variables: &["L1", "L2"],
        leaves: &["%l", "%l", "%l", "(3 1 4 1 5 9)", "(2 7)", "(tell 6)", "(count $k)", "[$i, $i]", "[$i, $i, $i]"],
        forms: &[
            "$l + $i", "$i - $l", "%l + %l", "$l - $l", "$l * $k", "$l * $e", "$l mod $d", "$l quotient $k", "$l max $i", "abs $l", "floor $v",
            "sum [[$i, $i], [$k, $i], [$i, $e]]", "%n@0 - %n@$k", "$m + $m", "$m * $i", "$k take $l", "$k drop $l", "$k rotate $l", "reverse $l", "rest $l", "front $l", "$l append $i",
            "$l link $i", "$i hitch $l", "$l mod 3 choose $l", "%l > $i sublist %l", "EACH (OP X { X * $k + %i }) $l", "$l EACHLEFT - $i",
            "tell 6 + $i", "shape %t", "solitary $i", "$i pair $i", "twice $l", "IF $b THEN $l ELSE $l ENDIF", "Null", "list %t", "charrep $s",
            "%l#[$k, $k]", "%t|[$k, ] + $i", "%t|[, $k] * $k", "%l > $i sublist (%l * $k + 1)", "list ($l OUTER - $l)", "$k $k take $t * 2",
        ],
    },
    Sort {
        letter: 'v',
        variables: &["V1"],
        leaves: &["%v", "%v", "(1.5 -2. 0.25)", "[$r, $r, $r]", "(tell 11 / 4.)"],
        forms: &["$v + $v", "sum [[$r, $r], [$r, 0.5], [$i, $k]]", "product [%v, %v, $v]", "%v * %v", "$v * $r", "$r / $v", "$l / $r", "$v - $l", "sqrt $v", "cos $v", "$v max $r", "reverse $v", "$v append $r", "EACH twice $v"],
    },
    Sort { letter: 'm', variables: &[], leaves: &["(%l > 2)", "lol"], forms: &["$l < $i", "$l match $k", "$v >= $r", "not $m", "$m and $b"] },
    Sort {
        letter: 't',
        variables: &["T1"],
        leaves: &["%t", "%t", "(3 4 reshape $i)"],
        forms: &["$t + $i", "$t * $k + $t", "$t mod $d", "$t / 2 + 1", "tell 3 OUTER (OP X Y { X * Y + %i }) tell 4", "transpose $t"],
    },
    Sort { letter: 'n', variables: &["N1"], leaves: &["%n", "[%l, %l]"], forms: &["[$l, $l]", "[$l, $v, $i]", "%n append $l", "EACH reverse $n"] },
    Sort { letter: 'a', variables: &[], leaves: &["$i", "$r", "$b", "$l", "$v", "$c", "\"odd", "??bad", "%i", "%r"], forms: &["first %n", "%n@$k"] },
    // Long arrays, each as long as `Size`.
    Sort {
        letter: 'I',
        variables: &["Ints", "Bytes"],
        leaves: &["%I", "%I", "(tell Size)", "(count Size)"],
        forms: &[
            "$I + $I", "$I - $i", "$I * $k", "$I * $I", "$I mod $d", "$I quotient $d", "$i mod $I", "$I max $I", "abs $I", "floor $R", "$B + $I",
            "$I power 2", "$I + $e", "$I - 9 mod $i", "$I * $e quotient (Turn + 1)", "$I + $e mod (Size + Turn)", "reverse $I", "$i rotate $I", "$I mod Size choose %I", "twice $I",
        ],
    },
    Sort {
        letter: 'R',
        variables: &["Reals", "Others"],
        leaves: &["%R", "%R", "%R", "($I / 7)"],
        forms: &[
            "$R + $R", "$R - $R", "$R * $R", "$R * $r", "$r - $R", "$R / (abs $R + 1)", "$R / $R", "$R + $I", "$R * $B", "$R max $R", "$R min $r",
            "abs $R", "opposite $R", "sqrt abs $R", "sqrt $R", "exp ($R min 5.)", "ln (abs $R + 0.5)", "ln $R", "sin $R", "tanh $R", "$R power 2",
            "abs $R power 1.5", "reverse $R", "$i rotate $R", "$I mod Size choose %R", "$R blend2 $R",
        ],
    },
    Sort { letter: 'B', variables: &["Flags"], leaves: &["%B"], forms: &["$R < $R", "$R >= $r", "$I mod 3 match 0", "$I > $i", "$B and $B", "$B or $B", "not $B", "$R <= $I", "not ($R > $r) or ($R < $r)"] },
    // Tables of five rows, each as long as `Size`, and parts of them.
    Sort {
        letter: 'T',
        variables: &["IntTable", "RealTable"],
        leaves: &["%T", "%T", "(tell 5 OUTER * $I)", "(count 5 OUTER + %R)"],
        forms: &["$T + $T", "$T * $r", "$T min $T", "$T mod $d", "reverse $T", "$i rotate $T", "sin $T", "5 Size reshape ($T - 1)"],
    },
    Sort {
        letter: 'P',
        variables: &[],
        leaves: &["$T", "(1 1 drop $T - (-1 -1 drop $T))", "($B sublist $R)", "($B sublist $I)"],
        forms: &[
            "[$k, $k] drop $T", "[-3, Size - 1] take $T", "[$k, $k] take (-1 2 drop $T)", "%T|[$k, ] * $R", "%T|[, $k] + count 5", "$P * $k",
            "reverse $P", "$i rotate $P", "rest $P", "list ($P + 1)", "$P > $i", "$I OUTER max (3 1 4)", "%I OUTER = (tell 9)", "$k rotate count 3 OUTER - $R",
        ],
    },
    Sort {
        letter: 'W',
        variables: &[],
        leaves: &["(digest $R)", "(digest $I)"],
        forms: &[
            "sum $R", "sum $R", "sum $I", "sum $B", "max $R", "min $R", "max $I", "min $I", "and $B", "or $B", "digest $R", "digest $I", "digest $B",
            "sum (1 drop $R - (-1 drop $R))", "sum ($k drop $R)", "digest ($k take $I)", "digest (rest $I * front $I)", "tally $R",
            "sum $P", "sum $P", "max $P", "min $P", "digest $P", "digest $P", "digest $P", "tally $P", "max ($R * 0.)",
            "sum (2 Size reshape %R * $r + (2 Size reshape %I))", "digest (2 Size reshape %R * $r + 1)",
        ],
    },
    // A statement.
    Sort {
        letter: 'S',
        variables: &[],
        leaves: &[
            "%i := $i", "%i := $i", "%i := %i + $i", "%r := $r", "%r := %r + $r", "%b := $b", "%l := $l", "%l := %l", "%v := $v", "%t := $t", "%n := $n", "%s := $s",
            "%l@$k := $i", "%l@($i mod 2) := $i", "%v@$k := $r", "%t@[$i mod 3, $k] := $i", "%n@$k := $l", "%n@@[0, $k] := $i", "%n@@[$k, $k] := $r", "%n@@$l := $i", "%s@$k := $c",
            "%l#[0, 1] := [$i, $i]", "%l#[$k, $k] := %l#[$k, $k]", "%l := rest %l", "%n@$k := [$r, $r]", "%v := [$r, $r, $r]", "%s := %s append $c",
            "%l := %l append $i", "%l := rest %l append $i", "%l := $i hitch (front %l link %l)", "%s := link %s $s $c", "%l := %l link $i", "I1 I2 := [$i, $i]", "I3 R1 := $l", "L1 L2 := L2 L1", "%l := (%l@0 := $i)",
        ],
        forms: &[
            "IF $b THEN $S; $S; ENDIF", "IF $b THEN $S; ELSE $S; $S; ENDIF", "IF $b THEN $S; ELSEIF $b THEN $S; ENDIF",
            "FOR %i WITH tell $k DO $S; $S; ENDFOR", "FOR %i WITH 3 take $l DO $S; ENDFOR", "FOR %i WITH 1 drop count 4 + $i DO $S; IF $b THEN EXIT 0 ENDIF; ENDFOR",
            "FOR Lap WITH tell $k DO %r := %r + (%t@[I2 mod 3, Lap] * 0.5); %i := %l@(I3 mod 4) + Lap; ENDFOR",
            "FOR Lap WITH tell 3 DO %i := %n@$k; %i := first %i + sum (%n@(Lap mod 2) * $i); %n@$k := [$i, $i, Lap]; ENDFOR",
            "%i := FOR Lap WITH count $k DO $S; $i ENDFOR", "WHILE Fuel > 0 and $b DO Fuel := Fuel - 1; $S; ENDWHILE",
            "REPEAT Fuel := Fuel - 1; $S; UNTIL Fuel < 1 ENDREPEAT", "EACH (OP X { NONLOCAL I2; I2 := X; X }) $l",
            "IF Turn mod 97 = 50 THEN %i := $a; ENDIF", "IF Turn > 1100 THEN %r := $a; ENDIF", "IF Turn mod 31 = 9 THEN %l@0 := $a; ENDIF", "bump $i",
        ],
    },
];

const DEFINITIONS: &str = "Bumps := 0; setwidth 0;

twice IS OP X { X + X }

blend2 IS OP X Y { X * 3 - Y }

steps IS OP N { IF not isinteger N THEN N ELSEIF N <= 0 THEN 0 ELSE steps (N - 1) + steps (N - 2) + 1 ENDIF }

bump IS OP X { NONLOCAL Bumps; IF isinteger X THEN Bumps := Bumps + X mod 1009 ENDIF; Bumps }

AGAIN IS TR f OP X { f f X }

digest IS OP A { [shape A, sum A, sum (list A * (tell tally A mod 13)), 3 take list A, -9 take list A] }

";

const VARIABLES: &str = "I1 I2 I3 R1 R2 B1 L1 L2 V1 T1 N1 S1";
const START: &str = "I1 := Turn; I2 := 3; I3 := -5; R1 := 0; R2 := 1.5; B1 := o; L1 := 4 8 15 16 23 42; L2 := tell 6 > 2 + l; \
    V1 := 0.5 1. 2.; T1 := 3 4 reshape count 12; N1 := [1 2 3, 4 5 6]; S1 := 'knarr';";

pub struct Generator(u64);

impl Generator {
    pub fn new(seed: u64) -> Self {
        Self(seed)
    }

    /// The next number of SplitMix64, reduced.
    fn below(&mut self, bound: usize) -> usize {
        self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let mixed = (self.0 ^ (self.0 >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let mixed = (mixed ^ (mixed >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
        ((mixed ^ (mixed >> 31)) % bound as u64) as usize
    }

    fn one_of<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.below(choices.len())]
    }

    fn fill(&mut self, template: &str, depth: usize) -> String {
        let (mut text, mut glyphs) = (String::new(), template.chars());
        while let Some(glyph) = glyphs.next() {
            if glyph != '$' && glyph != '%' {
                text.push(glyph);
                continue;
            }
            let letter = glyphs.next();
            let sort = SORTS.iter().find(|sort| Some(sort.letter) == letter).unwrap();
            let is_leaf = depth == 0 || self.below(if sort.letter == 'S' { 2 } else { 4 }) == 0;
            let choice = self.one_of(if glyph == '%' {
                sort.variables
            } else if is_leaf {
                sort.leaves
            } else {
                sort.forms
            });
            let filled =
                self.fill(choice, if sort.letter == 'S' && is_leaf { 2 } else { depth.saturating_sub(1) });
            text += &if glyph == '%' || sort.letter == 'S' { filled } else { format!("({filled})") };
        }
        text
    }

    /// A hot loop over globals or locals, which prints them all at each turn.
    pub fn looping_program(&mut self) -> String {
        let statements = "    $S;\n".repeat(2 + self.below(5));
        let (statements, period) = (self.fill(&statements, 2), self.one_of(&[1, 3, 5]));
        let turns = format!(
            "Turn := 0; {START}\n  FOR Turn WITH tell 1300 DO\n    Fuel := 3; IF Turn mod {period} = 0 THEN {START} ENDIF;\n{statements}    \
             write display [{}, Bumps];\n  ENDFOR;",
            VARIABLES.replace(' ', ", ")
        );
        match self.below(2) {
            0 => format!("{DEFINITIONS}{turns}\n"),
            _ => format!("{DEFINITIONS}main IS {{ {turns} }}\n\nmain;\n"),
        }
    }

    /// Chains of operations on long arrays, of lengths around those of vectors, blocks and threads' shares.
    pub fn array_program(&mut self) -> String {
        let (size, turns) =
            self.one_of(&[(1, 1100), (9, 1100), (1024, 3), (1025, 3), (5003, 12), (30_011, 2), (110_003, 1)]);
        let lines = self.fill(&"  write display $W;\n".repeat(6), 3);
        let assignments = self.fill("Others := $R; Flags := $B;", 2);
        format!(
            "{DEFINITIONS}Turn := 0; Size := {size}; {START}\n\nInts := tell Size * 7919 mod 1009 - 500; Reals := Ints / 64; Others := sin Ints; \
             Flags := Ints > 0; Bytes := Flags + Flags; IntTable := 5 Size reshape rest Ints append 7; RealTable := IntTable / 8;\n\nFOR Turn WITH tell {turns} DO\n{lines}  {assignments}\nENDFOR;\n"
        )
    }

    /// `EACH` and `OUTER` of pure operations that read, and give back, shared values.
    pub fn mapping_program(&mut self) -> String {
        let body = |this: &mut Self| {
            let result = this.one_of(&["$i", "$r", "$l", "$n", "[$i, $v, %n]", "$a"]);
            this.fill(result, 3)
        };
        let (first, second) = (body(self), body(self));
        format!(
            "{DEFINITIONS}Turn := 0; {START}\n\nFOR Round WITH tell 2 DO\n  Results := EACH (OP Turn {{ {first} }}) tell 6000;\n  \
             Table := tell 70 OUTER (OP Turn I1 {{ {second} }}) count 70;\n  L1@0 := Round; N1@@[0, 1] := 9;\n  \
             EACH (write display) Results; EACH (write display) Table;\nENDFOR;\n"
        )
    }
}
