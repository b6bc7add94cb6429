//! `power`.
//!
//! | Base | Exponent | Result |
//! |---|---|---|
//! | Boolean or integer | Boolean or integer, not negative | an exact integer |
//! | Boolean | negative integer | the base, as an integer |
//! | integer | negative integer | `1 / (base power abs exponent)`: a real, or `?div` |
//! | real | Boolean | as for the exponent `0.` or `1.` |
//! | real | integer | [`real::integer_power`]; `?power` where that is NaN |
//! | not real, and one of the two a rational | whole | an exact rational, or `?div` |
//! | any number | any other real or rational | [`real::power`] of the base `as f64`; `?power` where that is NaN |
//!
//! A fault beside a number, or beside itself, is the result. Anything else gives `?A`.

use dashu_int::ops::BitTest;

use super::arithmetic::{divide, not_numbers};
use super::flat::Operands;
use super::number::{self, Numbers, big_product, is_number};
use super::pervade::{Pervasive, binary};
use super::real;
use crate::value::IBig;
use crate::{Rational, Storage, Tag, Value, View, fault};

#[inline]
pub fn power(left: Value, right: Value) -> Value {
    binary::<Power>(left, right)
}

struct Power;

#[inline(always)]
pub fn words(base: i64, exponent: i64) -> Option<i64> {
    base.checked_pow(exponent.try_into().ok()?)
}

impl Pervasive<2> for Power {
    fn atoms([left, right]: [&Value; 2]) -> Value {
        if let (Some(base), Some(exponent)) = (number::word(left), number::word(right))
            && let Some(result) = words(base, exponent)
        {
            return Value::int(result);
        }
        if (left.tag() == Tag::Rational || right.tag() == Tag::Rational)
            && let Some(Numbers::Rationals(base, exponent)) = Numbers::of(left, right)
            && exponent.is_integer()
        {
            return of_rational(base, saturated(&Value::big(exponent.numerator())));
        }
        let (Some(base), Some(exponent)) = (number::real(left), number::real(right)) else {
            let literal = [left, right].iter().any(|atom| !is_number(atom) && !atom.is_fault());
            return if literal { fault!("?A") } else { not_numbers([left, right]) };
        };
        let result = match (left.view(), right.view()) {
            (_, View::Real(_) | View::Rational(_)) | (View::Real(_), View::Bool(_)) => {
                real::power(base, exponent)
            }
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
    let Some(base) = number::integer(base) else { return fault!("?A") };
    let times = exponent.unsigned_abs();
    if exponent < 0 && bits_of_power(&base, times) > 1200.0 {
        return Value::real(0.0);
    }
    let result = raised(&base, times);
    if exponent < 0 { divide(Value::int(1), Value::big(result)) } else { Value::big(result) }
}

#[cold]
fn of_rational(base: Rational, exponent: i64) -> Value {
    let Some(base) = (if exponent < 0 { base.reciprocal() } else { Some(base) }) else {
        return fault!("?div");
    };
    Value::rational(base.power(|part| raised(part, exponent.unsigned_abs())))
}

fn bits_of_power(base: &IBig, times: u64) -> f64 {
    let size = base.to_f64().value().abs();
    times as f64 * if size.is_finite() { size.max(1.0).log2() } else { number::bit_length(base) as f64 }
}

fn raised(base: &IBig, times: u64) -> IBig {
    number::require_room(bits_of_power(base, times) as usize);
    (0..u64::BITS - times.leading_zeros()).rev().fold(IBig::ONE, |result, bit| {
        let square = big_product(&result, &result);
        if times >> bit & 1 == 1 { big_product(&square, base) } else { square }
    })
}
