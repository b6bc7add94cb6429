//! The table of comparisons and logic.

use super::Effect::Pure;
use super::{Group, Native, Primitive, Rule};
use crate::numeric::comparison::{self, all_equal};
use crate::numeric::{extremes, logic};
use crate::{Value, on_pair, on_pair_or_fault, order};

pub static GROUP: Group = Group {
    title: "Comparison and logic",
    primitives: &[
        on_pair_or_fault!(&["<", "lt"], Pure, comparison::less, "?< expects a pair").native(Native::Less).doc(
            "Whether each atom on the left is below its partner on the right. Numbers compare by value and come \
             before characters, phrases and faults. Letters go `a A b B`, not by their codes.",
            &[("1 2 3 < 2", "loo"), ("`B < 'abc'", "ool"), ("\"ant < \"bee", "l")],
        ),
        on_pair_or_fault!(&["<=", "lte"], Pure, comparison::less_equal, "?<= expects a pair")
            .native(Native::LessEqual)
            .doc("Like `<`, but also true of atoms that are level.", &[("1 2 3 <= 2.", "llo")]),
        on_pair_or_fault!(&[">", "gt"], Pure, comparison::greater, "?> expects a pair")
            .native(Native::Greater)
            .doc("`<` with its arguments exchanged.", &[("1 2 3 > 2", "ool")]),
        on_pair_or_fault!(&[">=", "gte"], Pure, comparison::greater_equal, "?>= expects a pair")
            .native(Native::GreaterEqual)
            .doc("`<=` with its arguments exchanged.", &[("1 2 3 >= 2", "oll")]),
        on_pair_or_fault!(&["match"], Pure, comparison::matches, "?match expects a pair").native(Native::Match).doc(
            "Whether corresponding atoms are equal, type included.",
            &[("`a match 'banana'", "ololol"), ("1 match 1 1.", "lo")],
        ),
        on_pair_or_fault!(&["mate"], Pure, comparison::mate, "?mate expects a pair")
            .native(Native::Mate)
            .doc("Like `match`, but numbers of different types compare by value.", &[("1 mate 1 1. 2", "llo")]),
        Primitive::binary(&["equal", "="], Pure, |array| Value::bool(all_equal(&array)), |a, b| Value::bool(a == b))
            .native(Native::Equal)
            .rule(Rule::Boolean)
            .doc(
                "Whether all the items of an array are the same, in shape, type and value. \
                 Unlike `match`, it gives one Boolean.",
                &[("1 2 = [1, 2]", "l"), ("1 = 1.", "o"), ("equal 7 7 7", "l")],
            ),
        Primitive::binary(&["unequal", "~="], Pure, |array| Value::bool(!all_equal(&array)), |a, b| Value::bool(a != b))
            .native(Native::Unequal)
            .rule(Rule::Boolean)
            .doc("The opposite of `equal`.", &[("'abc' ~= 'abd'", "l")]),
        on_pair!(&["up"], Pure, |a, b| Value::bool(order::up(&a, &b).is_le()), "?argument of up must be a pair").native(Native::Up)
            .rule(Rule::Boolean)
            .doc(
                "Whether one array comes no later than another in the order that `sortup` uses. Atoms go by type \
                 (Boolean, integer, real, character, phrase, fault) and then by value. Arrays go item by item, \
                 a prefix first, and then by shape.",
                &[("'car' up 'cart'", "l"), ("2.5 up 3", "o")],
            ),
        Primitive::binary(&["max"], Pure, extremes::greatest, extremes::max).native(Native::Max).doc(
            "The greatest item, in the widest numeric type among them. Items that are arrays are compared \
             position by position. An empty array gives `?O`, and items of unlike kinds `?I`.",
            &[("max 3 9 2.5", "9."), ("1 5 9 max 4", "4 5 9")],
        ),
        Primitive::binary(&["min"], Pure, extremes::least, extremes::min).native(Native::Min).doc(
            "The least item, as for `max`. An empty array gives `?I`, and items of unlike kinds `?O`.",
            &[("min 3 9 2", "2"), ("1 5 9 min 4", "1 4 4")],
        ),
        Primitive::binary(&["and"], Pure, logic::conjunction, logic::and).native(Native::And).doc(
            "Whether every item is true. Items that are arrays are combined position by position.",
            &[("and llo", "o"), ("lloo and lolo", "looo"), ("l and 1", "?L")],
        ),
        Primitive::binary(&["or"], Pure, logic::disjunction, logic::or).native(Native::Or).doc(
            "Whether any item is true. Items that are arrays are combined position by position.",
            &[("or ool", "l"), ("lloo or lolo", "lllo")],
        ),
        Primitive::unary(&["not"], Pure, logic::not)
            .native(Native::Not)
            .doc("The opposite of each Boolean.", &[("not loo", "oll")]),
    ],
};
