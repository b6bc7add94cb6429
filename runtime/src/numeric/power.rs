//! `power`.
//!
//! | Base | Exponent | Result |
//! |---|---|---|
//! | Boolean or integer | Boolean or integer, not negative | an exact integer |
//! | Boolean | negative integer | the base, as an integer |
//! | integer | negative integer | `1 / (base power abs exponent)`: a real, or `?div` |
//! | real | Boolean | `1.` for `o`; for `l`, the base without its sign, as in Q'Nial |
//! | real | integer | [`real::integer_power`]; `?power` where that is NaN |
//! | any number | real | [`real::power`] of the base `as f64`; `?power` where that is NaN |
//!
//! A fault beside a number, or beside itself, is the result. Anything else gives `?A`.

use dashu_int::ops::BitTest;

use super::arithmetic::{divide, not_numbers};
use super::flat::Operands;
use super::number::{self, big_product, is_number};
use super::pervade::{Pervasive, binary};
use super::real;
use crate::value::IBig;
use crate::{Storage, Value, View, fault, limits};

#[inline]
pub fn power(left: Value, right: Value) -> Value {
    binary::<Power>(left, right)
}

struct Power;

#[inline(always)]
fn words(base: i64, exponent: i64) -> Option<i64> {
    base.checked_pow(exponent.try_into().ok()?)
}

impl Pervasive<2> for Power {
    fn atoms([left, right]: [&Value; 2]) -> Value {
        if let (Some(base), Some(exponent)) = (number::word(left), number::word(right))
            && let Some(result) = words(base, exponent)
        {
            return Value::int(result);
        }
        let (Some(base), Some(exponent)) = (number::real(left), number::real(right)) else {
            let literal = [left, right].iter().any(|atom| !is_number(atom) && !atom.is_fault());
            return if literal { fault!("?A") } else { not_numbers([left, right]) };
        };
        let result = match (left.view(), right.view()) {
            (_, View::Real(_)) => real::power(base, exponent),
            (View::Real(_), View::Bool(true)) => base.abs(),
            (View::Real(_), _) => real::integer_power(base, saturated(right)),
            (View::Bool(truth), _) => return Value::int(truth.into()),
            _ => return of_integers(left, saturated(right)),
        };
        if result.is_nan() { fault!("?power") } else { Value::real(result) }
    }

    fn arrays(operands: &mut Operands<'_, 2>) -> Value {
        let [base, exponent] = operands.values();
        let (constant, real_exponent) = (exponent.as_int(), exponent.storage() == Storage::Real);
        let ordinary_base = base.storage() != Storage::Bool;
        let checked = |result: f64| (result, result.is_nan());
        match (operands.storage(), constant) {
            (Storage::Byte | Storage::Int, Some(2)) if ordinary_base => {
                operands.map(|[a, _]: [i64; 2]| (a.wrapping_mul(a), a.unsigned_abs() > 3_037_000_499))
            }
            (Storage::Bool | Storage::Byte | Storage::Int, _) => {
                operands.costing(8).map(|[a, b]| words(a, b).map_or((0, true), |result| (result, false)))
            }
            (Storage::Real, Some(2)) => operands.map(move |[a, _]: [f64; 2]| checked(a * a)),
            (Storage::Real, Some(times @ 0..16)) => {
                operands.map(move |[a, _]| checked(real::small_power(a, times)))
            }
            (Storage::Real, Some(times)) => {
                operands.costing(8).map(move |[a, _]| checked(real::integer_power(a, times)))
            }
            (Storage::Real, _) if real_exponent => operands.costing(16).map_either(
                #[inline(always)]
                |[a, b]| real::usual_power(a, b),
                move |[a, b]| checked(real::power(a, b)),
            ),
            _ => operands.itemwise(),
        }
    }
}

/// An exponent as a word. One beyond a word becomes the farthest word of its sign and parity.
fn saturated(exponent: &Value) -> i64 {
    match exponent.view() {
        View::Big(big) if *big < IBig::ZERO => i64::MIN + i64::from(big.bit(0)),
        View::Big(big) => i64::MAX - 1 + i64::from(big.bit(0)),
        _ => exponent.bits() as i64,
    }
}

#[cold]
fn of_integers(base: &Value, exponent: i64) -> Value {
    let size = number::real(base).map_or(0.0, f64::abs);
    let Some(base) = number::integer(base) else { return fault!("?A") };
    let bits_each = if size.is_finite() { size.max(1.0).log2() } else { number::bit_length(&base) as f64 };
    let times = exponent.unsigned_abs();
    let bits = bits_each * times as f64;
    if exponent < 0 && bits > 1200.0 {
        return Value::real(0.0);
    }
    limits::check_memory((bits / 2.0) as usize);
    let result = (0..u64::BITS - times.leading_zeros()).rev().fold(IBig::ONE, |result, bit| {
        let square = big_product(&result, &result);
        if times >> bit & 1 == 1 { big_product(&square, &base) } else { square }
    });
    if exponent < 0 { divide(Value::int(1), Value::big(result)) } else { Value::big(result) }
}
