//! The laws of array theory, tried on seeded random arrays in every mode.

mod common;

use std::fmt::Write;

use common::{MODES, Mode};

/// Each law is `LEFT == RIGHT`, or `CONDITION => LEFT == RIGHT`.
///
/// `A`, `B` and `C` are any arrays, `S` is a shape, `N` a small integer, `M` a list of
/// Booleans and `P` some of A's axes in some order. `f` and `g` are operations.
const LAWS: &[&str] = &[
    // Transformers.
    "EACH (f g) A == EACH f EACH g A",
    "EACH pass A == A",
    "shape EACH f A == shape A",
    "EACH f link A == link EACH EACH f A",
    "EACH f single A == single f A",
    "not empty A => EACH f (S reshape A) == S reshape EACH f A",
    "A EACHLEFT link B == EACH (OP X { X link B }) A",
    "A EACHRIGHT hitch B == EACH (A hitch) B",
    "A OUTER pair B == A cart B",
    "A CONVERSE append B == B append A",
    "LEAF pass A == A",
    "LEAF type A == type A",
    "not atomic A => LEAF f list A == list LEAF f A",
    "TWIG reverse TWIG reverse A == A",
    "FILTER atomic A == EACH atomic A sublist A",
    "REDUCE pair [A, B, C] == [A, [B, C]]",
    "REDUCE pair solitary A == A",
    "ACCUMULATE pair [A, B, C] == [A, [A, B], [A, [B, C]]]",
    "shape ACCUMULATE pair A == shape A",
    "ACCUMULATE + EACH tally A == ACCUMULATE (OP X Y { X + Y }) EACH tally A",
    "ACCUMULATE max EACH tally A == ACCUMULATE (OP X Y { X max Y }) EACH tally A",
    "BYKEY first [A, A] == cull A",
    "sum BYKEY tally [A, A] == tally A",
    "shape A reshape ACROSS [pass, pass, CONVERSE append] A == reverse A",
    "ACROSS [pass, f, hitch] A == RECUR [empty, pass, f first, hitch, rest] list A",
    "DOWN [atomic, f, pass, pass] A == LEAF f A",
    "valence A > 0 and not empty A => BYROWS (N rotate) EACH tally A == mix EACH (N rotate) rows EACH tally A",
    "valence A > 0 and not empty A => REDUCEROWS + EACH tally A == EACH sum rows EACH tally A",
    "valence A = 2 and not empty A => REDUCECOLS max EACH tally A == EACH max cols EACH tally A",
    "valence A = 2 and not empty A => BYCOLS sum EACH tally A == EACH sum cols EACH tally A",
    "not empty A and not empty P => [P] PARTITION reverse EACH tally A == P blend EACH reverse (P split EACH tally A)",
    // Measuring.
    "tally A == product shape A",
    "valence A == tally shape A",
    "axes A == tell valence A",
    "atomic A == single A = A",
    "simple A == EACH single A = A",
    "empty A == 0 in shape A",
    "type type A == type A",
    // Building.
    "link EACH link A == link link A",
    "A link B link C == A link (B link C)",
    "link solitary A == list A",
    "tally link A == sum EACH tally A",
    "content A == link EACH content A",
    "A append B == A link solitary B",
    "A hitch B == solitary A link B",
    "first solitary A == A",
    "first single A == A",
    "single A == Null reshape solitary A",
    "shape A reshape list A == A",
    "shape (S reshape A) == S",
    "pair pair A == pair A",
    "post post A == post A",
    "tell S == cart EACH tell S",
    "count S == 1 + tell S",
    "grid A == tell gage shape A",
    "shape cart [A, B] == shape A link shape B",
    "cart single A == EACH single A",
    "not empty A and (valence A > 0) => 0 catenate [A, A] == 0 blend EACH link pack [0 split A, 0 split A]",
    "not empty A and (valence A > 1) => 1 catenate [A, A] == 1 blend EACH link pack [1 split A, 1 split A]",
    "0 laminate [A, A] == mix [A, A]",
    // Selecting and inserting.
    "grid A choose A == A",
    "B choose A == B EACHLEFT pick A",
    "not empty A => first A hitch rest A == list A",
    "not empty A => front A append last A == list A",
    "rest A == 1 drop list A",
    "front A == reverse rest reverse A",
    "last A == first reverse A",
    "second A == first rest A",
    "shape A take A == A",
    "N takeright list A == opposite N take list A",
    "abs N <= tally A => (abs N take list A) link (abs N drop list A) == list A",
    "valence A > 0 => shape A take (shape A + abs N take A) == A",
    "valence A > 0 => 0 * shape A + abs N drop A == reverse (0 * shape A - abs N drop reverse A)",
    "l sublist A == list A",
    "tally (M sublist A) == sum (tally A reshape M)",
    "link (M cutall A) == list A",
    "link (M cut A) == not M sublist A",
    "not empty A => last grid A pick (B (last grid A) place A) == B",
    "not empty A => B [last grid A] deepplace A == B (last grid A) place A",
    "not empty A => [last grid A] reach A == last A",
    "(reverse A) (grid A) placeall A == reverse A",
    "B Null deepplace A == B",
    // Rearranging.
    "not empty A => mix rows A == A",
    "not empty A => P blend (P split A) == A",
    "not empty A and (abs N <= valence A) => mix (abs N raise A) == A",
    "not empty A and (valence A = 2) => cols A == pack rows A",
    "not empty A and (valence A = 2) => mix cols A == transpose A",
    "reverse reverse A == A",
    "opposite N rotate (N rotate A) == A",
    "N rotate A == shape A reshape (N rotate list A)",
    "transpose transpose A == A",
    "transpose A == reverse axes A fuse A",
    "axes A fuse A == A",
    "pack solitary A == EACH solitary A",
    "pack single A == EACH single A",
    "not empty A => pack pack [A, A] == [A, A]",
    // Sets and order.
    "A allin (B link A) == l",
    "cull cull A == cull A",
    "diverse cull A == l",
    "cull A like A == l",
    "A except A == Null",
    "gradeup A choose A == sortup A",
    "(A up B) or (B up A) == l",
    // Text.
    "execute display A == A",
    "valence picture A == 2",
    "sketch sketch A == sketch A",
];

const SAMPLES: usize = 100;

/// A xorshift generator, so that a seed gives the same arrays everywhere.
struct Random(u64);

impl Random {
    fn below(&mut self, bound: usize) -> usize {
        self.0 ^= self.0 << 13;
        self.0 ^= self.0 >> 7;
        self.0 ^= self.0 << 17;
        (self.0 >> 11) as usize % bound
    }

    fn among<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.below(choices.len())]
    }

    fn shape(&mut self) -> Vec<usize> {
        let valence = self.among(&[0, 1, 1, 1, 2, 2, 3]);
        (0..valence).map(|_| self.among(&[0, 1, 1, 2, 2, 2, 3, 3, 4])).collect()
    }

    /// The text of an array of this shape. Most hold one kind of item, as flat arrays do.
    fn array(&mut self, shape: &[usize], depth: usize) -> String {
        const ATOMS: [[&str; 3]; 6] = [
            ["l", "o", "l"],
            ["0", "-7", "1000"],
            ["0.", "2.5", "-1e20"],
            ["`a", "`Z", "`ø"],
            ["\"oar ", "\"keel ", "123456789012345678901234567890"],
            ["??lost ", "1", "`b"],
        ];
        let (kind, mixed) = (self.below(ATOMS.len() + 2), self.below(4) == 0);
        let item = |_| match if mixed { self.below(ATOMS.len() + 2) } else { kind } {
            kind if kind >= ATOMS.len() && depth > 0 => self.any_array(depth - 1),
            kind => self.among(&ATOMS[kind % ATOMS.len()]).into(),
        };
        let items: Vec<String> = (0..shape.iter().product::<usize>().min(5)).map(item).collect();
        format!("({shape:?} reshape [{}])", items.join(", "))
    }

    fn any_array(&mut self, depth: usize) -> String {
        let shape = self.shape();
        self.array(&shape, depth)
    }

    fn sample(&mut self) -> String {
        let shape = self.shape();
        let (a, b, c) = (self.array(&shape, 2), self.any_array(1), self.any_array(1));
        let mut axes: Vec<usize> = (0..shape.len()).collect();
        let chosen: Vec<usize> =
            (0..self.below(axes.len() + 1)).map(|_| axes.remove(self.below(axes.len()))).collect();
        let mask = self.among(&["[l]", "[o]", "lo", "ool", "llolo"]);
        format!("[{a}, {b}, {c}, {:?}, {}, {mask}, {chosen:?}]", self.shape(), self.below(9) as i64 - 4)
    }
}

/// A program that prints each law that fails, or that no sample meets the condition of, and then `done`.
fn program(seed: u64) -> Result<String, std::fmt::Error> {
    let mut random = Random(seed);
    let mut text = String::from("f IS OP X { tally X hitch X }\n\ng IS reverse\n\nSamples := Null;\n\n");
    for _ in 0..SAMPLES {
        writeln!(text, "Samples := Samples append {};\n", random.sample())?;
    }
    for (number, law) in LAWS.iter().enumerate() {
        let (condition, equation) = law.split_once(" => ").unwrap_or(("l", law));
        let (left, right) = equation.split_once(" == ").expect("a law is an equation");
        writeln!(
            text,
            "law{number} IS OP A B C S N M P {{ IF {condition} THEN [({left}) = ({right})] ELSE Null ENDIF }}\n\n\
             Results := EACH law{number} Samples; Failed := EACH ([l] ~=) FILTER (not empty) Results;\n\
             IF empty Failed or or Failed THEN\n\
                 writescreen '{law}'; writescreen display ([o] find Results pick Samples);\n\
             ENDIF;\n"
        )?;
    }
    writeln!(text, "writescreen 'done';")?;
    Ok(text)
}

fn laws_hold(mode: Mode, seed: u64) {
    let done = common::run(mode, program(seed).unwrap(), b"");
    assert!(done.output == "done\n" && done.status == Some(0), "{}{}", done.output, done.errors);
}

#[test]
fn laws_hold_interpreted() {
    laws_hold(MODES[0], 0x9E37_79B9_7F4A_7C15);
}

#[test]
fn laws_hold_compiled_when_hot() {
    laws_hold(MODES[1], 0x2545_F491_4F6C_DD1D);
}

#[test]
fn laws_hold_compiled_eagerly() {
    laws_hold(MODES[2], 0xD1B5_4A32_D192_ED03);
}

#[test]
fn laws_hold_built() {
    laws_hold(MODES[3], 0x8CB9_2BA7_2F3D_8DD7);
}
