//! The exact value of a number, and its two parts.
//!
//! An infinity, a NaN or anything that is no number gives the fault among the atoms, or `?A`.

use super::arithmetic::not_numbers;
use super::flat::Operands;
use super::number;
use super::pervade::{Pervasive, unary};
use crate::{Rational, Value};

pub fn rational(argument: Value) -> Value {
    unary::<Exactly<WHOLE>>(argument)
}

pub fn numerator(argument: Value) -> Value {
    unary::<Exactly<NUMERATOR>>(argument)
}

pub fn denominator(argument: Value) -> Value {
    unary::<Exactly<DENOMINATOR>>(argument)
}

const WHOLE: u8 = 0;
const NUMERATOR: u8 = 1;
const DENOMINATOR: u8 = 2;

struct Exactly<const PART: u8>;

impl<const PART: u8> Pervasive<1> for Exactly<PART> {
    fn atoms([atom]: [&Value; 1]) -> Value {
        match (atom.as_real().map_or_else(|| number::rational(atom), Rational::from_real), PART) {
            (None, _) => not_numbers([atom]),
            (Some(exact), NUMERATOR) => Value::big(exact.numerator()),
            (Some(exact), DENOMINATOR) => Value::big(exact.denominator()),
            (Some(exact), _) => Value::rational(exact),
        }
    }

    fn arrays(operands: &mut Operands<'_, 1>) -> Value {
        operands.itemwise()
    }
}
