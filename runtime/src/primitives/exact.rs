//! The table of what is particular to rationals.

use super::Effect::Pure;
use super::{Group, Primitive, Rule};
use crate::numeric::exact;
use crate::{Tag, Value};

pub static GROUP: Group = Group {
    title: "Exact numbers",
    primitives: &[
        Primitive::unary(&["rational"], Pure, exact::rational).redefinable().doc(
            "The exact value of each number, as a rational. Arithmetic on rationals and integers never rounds.",
            &[("rational 3 0.75 l", "3r1 3r4 1r1"), ("rational 1 / 3 + 1r6", "1r2")],
        ),
        Primitive::unary(&["numerator"], Pure, exact::numerator).redefinable().doc(
            "The numerator of each number's exact value in lowest terms. It carries the sign.",
            &[("numerator -6r4 5 0.25", "-3 5 1")],
        ),
        Primitive::unary(&["denominator"], Pure, exact::denominator).redefinable().doc(
            "The denominator of each number's exact value in lowest terms. It is positive.",
            &[("denominator -6r4 5 0.25", "2 1 4")],
        ),
        Primitive::unary(&["isrational"], Pure, |array| Value::bool(array.tag() == Tag::Rational))
            .rule(Rule::Boolean)
            .redefinable()
            .doc("Whether the argument is one rational.", &[("EACH isrational 1r2 2r1 2 0.5", "lloo")]),
    ],
};
