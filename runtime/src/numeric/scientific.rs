//! The scientific functions as pervasive operations.
//!
//! A number is converted by `as f64` and gives a real. One outside the function's domain, a
//! character or a phrase gives a fault named after the function. A fault gives itself.

use super::flat::Operands;
use super::number::{self, is_flat_numeric};
use super::pervade::{Pervasive, misfit, unary};
use super::real::RealFunction;
use crate::value::IBig;
use crate::{Rational, Value, View, fault};

pub fn sqrt(argument: Value) -> Value {
    unary::<SquareRoot>(argument)
}

struct SquareRoot;

impl Pervasive<1> for SquareRoot {
    #[inline]
    fn atoms([atom]: [&Value; 1]) -> Value {
        match number::real(atom) {
            Some(x) if x >= 0.0 || x.is_nan() => Value::real(x.sqrt()),
            _ => misfit([atom], fault!("?sqrt")),
        }
    }

    #[inline(always)]
    fn arrays(operands: &mut Operands<'_, 1>) -> Value {
        if !is_flat_numeric(&operands.values()[0]) {
            return operands.itemwise();
        }
        operands.costing(4).map(|[x]: [f64; 1]| (x.sqrt(), x < 0.0))
    }
}

/// Applies the [`RealFunction`] with this discriminant.
pub fn function<const WHICH: u8>(argument: Value) -> Value {
    unary::<Function<WHICH>>(argument)
}

struct Function<const WHICH: u8>;

impl<const WHICH: u8> Function<WHICH> {
    const FUNCTION: RealFunction = RealFunction::ALL[WHICH as usize];
}

impl<const WHICH: u8> Pervasive<1> for Function<WHICH> {
    #[inline]
    fn atoms([atom]: [&Value; 1]) -> Value {
        match number::real(atom).map(|x| Self::FUNCTION.of(x)) {
            Some(result) if result.is_finite() => Value::real(result),
            result => unusual(Self::FUNCTION, atom, result),
        }
    }

    fn arrays(operands: &mut Operands<'_, 1>) -> Value {
        over_array(Self::FUNCTION, operands)
    }
}

fn over_array(function: RealFunction, operands: &mut Operands<'_, 1>) -> Value {
    if operands.tally() < 4 || !is_flat_numeric(&operands.values()[0]) {
        return operands.itemwise();
    }
    operands.costing(8).map_blocks(&|[items], slots| function.apply_into(items, slots))
}

/// The result for an atom that is no number, or whose plain result is not finite.
#[cold]
fn unusual(function: RealFunction, atom: &Value, plain: Option<f64>) -> Value {
    use RealFunction::{Arccos, Arcsin, Ln, Log, Tan, Tanh};
    let named = || Value::fault(format!("?{function:?}").to_lowercase().as_str());
    let logarithm = |huge: &IBig| {
        let (front, doublings) = number::scaled(huge);
        function.of(front) + doublings as f64 * function.of(2.0)
    };
    match (function, plain) {
        (Tan | Tanh, None) => misfit([atom], fault!("?A")),
        (_, None) => misfit([atom], named()),
        (Ln | Log, _) if let View::Rational(extreme) = atom.view() => match *extreme > Rational::ZERO {
            true => Value::real(logarithm(&extreme.numerator()) - logarithm(&extreme.denominator())),
            false => named(),
        },
        (Ln | Log | Arcsin | Arccos, Some(result))
            if result.is_nan() && !number::real(atom).is_some_and(f64::is_nan) =>
        {
            named()
        }
        // An integer may exceed every real, and still have a logarithm.
        (Ln | Log, _) if let Some(huge) = number::integer(atom) => Value::real(logarithm(&huge)),
        (_, Some(result)) => Value::real(result),
    }
}
