//! Measuring and testing.

use super::Effect::Pure;
use super::{Group, Native, Primitive, Rule};
use crate::structure::{build, measure};
use crate::{Tag, Value, fault};

/// Declares a test of the whole argument.
macro_rules! test {
    ($names:expr, $array:ident => $holds:expr) => {
        Primitive::unary($names, Pure, |$array| Value::bool($holds)).rule(Rule::Boolean)
    };
}

pub static GROUP: Group = Group {
    title: "Measuring and testing",
    primitives: &[
        Primitive::unary(&["shape"], Pure, |array| measure::shape(&array))
            .native(Native::Shape)
            .rule(Rule::Integers)
            .doc("The list of the lengths of the axes.", &[("shape (2 3 reshape 0)", "2 3"), ("shape 7", "")]),
        Primitive::unary(&["tally"], Pure, |array| array.tally().into())
            .native(Native::Tally)
            .rule(Rule::Integer)
            .doc("The number of items. An atom has one, itself.", &[("tally (2 3 reshape 0)", "6")]),
        Primitive::unary(&["valence"], Pure, |array| array.valence().into())
            .native(Native::Valence)
            .rule(Rule::Integer)
            .doc("The number of axes.", &[("EACH valence 7 'abc' (2 3 reshape 0)", "0 1 2")]),
        Primitive::unary(&["axes"], Pure, |array| build::range(0, array.valence()))
            .rule(Rule::Integers)
            .doc("The list of the axis numbers, from 0.", &[("axes (2 3 reshape 0)", "0 1")]),
        Primitive::unary(&["depth"], Pure, |array| measure::depth(&array).map_or_else(|| fault!("?O"), Value::from))
            .rule(Rule::Integer)
            .doc(
                "The levels of nesting: 0 for an atom, else one more than the deepest item. An empty array gives `?O`.",
                &[("depth [1, [2, [3]]]", "3")],
            ),
        Primitive::unary(&["type"], Pure, |array| measure::typical(&array)).doc(
            "Replaces each atom with the one that stands for its kind, which is what `take` pads with.",
            &[("type l 7 2.5", "o 0 0.")],
        ),
        test!(&["atomic"], array => array.is_atom())
            .native(Native::Atomic)
            .doc("Whether the argument is an atom.", &[("EACH atomic 7 [7] \"word", "lol")]),
        test!(&["simple"], array => measure::is_simple(&array))
            .doc("Whether every item is an atom.", &[("EACH simple [1 2, [1, 2 3], Null]", "lol")]),
        test!(&["empty"], array => array.is_empty())
            .native(Native::Empty)
            .doc("Whether there are no items.", &[("EACH empty [Null, [Null], 2 0 reshape 1]", "lol")]),
        test!(&["isboolean", "istruthvalue"], array => array.tag() == Tag::Bool)
            .native(Native::IsBoolean)
            .doc("Whether the argument is one Boolean.", &[("EACH isboolean o 1 lo", "loo")]),
        test!(&["isinteger"], array => measure::kind(&array) == Tag::Int)
            .native(Native::IsInteger)
            .doc("Whether the argument is one integer, of any size.", &[("EACH isinteger 1 1. l", "loo")]),
        test!(&["isreal"], array => array.tag() == Tag::Real)
            .native(Native::IsReal)
            .doc("Whether the argument is one real.", &[("EACH isreal 1 1.", "ol")]),
        test!(&["ischar"], array => array.tag() == Tag::Char)
            .native(Native::IsChar)
            .doc("Whether the argument is one character.", &[("EACH ischar `a 'a'", "lo")]),
        test!(&["isphrase"], array => array.tag() == Tag::Phrase)
            .native(Native::IsPhrase)
            .doc("Whether the argument is one phrase.", &[("EACH isphrase \"word 'word'", "lo")]),
        test!(&["isfault"], array => array.is_fault())
            .native(Native::IsFault)
            .doc("Whether the argument is one fault.", &[("isfault first Null", "l")]),
        test!(&["isstring"], array => measure::is_string(&array)).doc(
            "Whether the argument is a list of characters. The empty list is one.",
            &[("EACH isstring 'ab' '' `a", "llo")],
        ),
        test!(&["numeric"], array => measure::is_number(array.tag()))
            .doc("Whether the argument is one number or Boolean.", &[("EACH numeric l 2.5 `2 [2]", "lloo")]),
        test!(&["allbools"], array => measure::common_kind(&array) == Some(Tag::Bool))
            .doc("Whether there are items, and all are Booleans.", &[("EACH allbools lol Null", "lo")]),
        test!(&["allints"], array => measure::common_kind(&array) == Some(Tag::Int))
            .doc("Whether there are items, and all are integers.", &[("EACH allints (1 2) (1 2.)", "lo")]),
        test!(&["allreals"], array => measure::common_kind(&array) == Some(Tag::Real))
            .doc("Whether there are items, and all are reals.", &[("EACH allreals (1. 2.) (1 2.)", "lo")]),
        test!(&["allchars"], array => measure::common_kind(&array) == Some(Tag::Char))
            .doc("Whether there are items, and all are characters.", &[("EACH allchars 'ab' ''", "lo")]),
        test!(&["allnumeric"], array => measure::common_kind(&array).is_some_and(measure::is_number)).doc(
            "Whether there are items, and they are all Booleans, all integers, all rationals or all reals.",
            &[("EACH allnumeric (1 2) (1 2.)", "lo")],
        ),
    ],
};
