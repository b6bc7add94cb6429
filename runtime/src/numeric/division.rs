//! Division of integers.
//!
//! | Divisor | `quotient` | `mod` |
//! |---|---|---|
//! | positive | rounded down | from zero to below the divisor |
//! | zero | 0 | the dividend |
//! | negative | `?negative divisor` | `?negative divisor` |
//!
//! Booleans count as integers. With a rational, `quotient` is still an integer and `mod` is a rational.
//! Anything else, reals too, gives the one fault among the atoms, or `?A`.

use dashu_int::ops::{DivEuclid, RemEuclid};

use super::arithmetic::not_numbers;
use super::flat::Operands;
use super::number::{self, Numbers, ROUNDER, small_as_int, small_as_real};
use super::pervade::{Pervasive, binary};
use crate::value::IBig;
use crate::{Rational, Storage, Value, fault};

#[inline]
pub fn quotient(left: Value, right: Value) -> Value {
    binary::<Division<false>>(left, right)
}

#[inline]
pub fn modulo(left: Value, right: Value) -> Value {
    binary::<Division<true>>(left, right)
}

/// Reals hold integers below this, and their products with a quotient, exactly.
const EXACT: i64 = 1 << 50;

/// `mod`, or else `quotient`.
struct Division<const REMAINDER: bool>;

impl<const REMAINDER: bool> Division<REMAINDER> {
    /// The divisor must be positive.
    #[inline(always)]
    fn words(dividend: i64, divisor: i64) -> i64 {
        if REMAINDER { dividend.rem_euclid(divisor) } else { dividend.div_euclid(divisor) }
    }

    /// The result from a quotient that is out by less than one.
    #[inline(always)]
    fn corrected(dividend: f64, divisor: f64, estimate: f64) -> i64 {
        let quotient = estimate + ROUNDER - ROUNDER;
        let remainder = dividend - quotient * divisor;
        small_as_int(match (REMAINDER, remainder < 0.0) {
            (true, true) => remainder + divisor,
            (true, false) => remainder,
            (false, true) => quotient - 1.0,
            (false, false) => quotient,
        })
    }

    /// Vector units divide only reals.
    #[inline(always)]
    fn through_reals(dividend: i64, divisor: i64) -> (i64, bool) {
        let (a, b) = (small_as_real(dividend), small_as_real(divisor));
        (Self::corrected(a, b, a / b), is_large(dividend) | (divisor <= 0) | (divisor >= EXACT))
    }

    /// One positive divisor for all, so that a multiplication does the work.
    fn by_constant(operands: &mut Operands<'_, 2>, divisor: i64) -> Value {
        if divisor.count_ones() == 1 {
            let shift = divisor.trailing_zeros();
            let rule =
                move |[a, _]: [i64; 2]| (if REMAINDER { a & (divisor - 1) } else { a >> shift }, false);
            return operands.map(rule);
        }
        let (real, inverse) = (divisor as f64, 1.0 / divisor as f64);
        let small = move |[dividend, _]: [i64; 2]| {
            let a = small_as_real(dividend);
            (Self::corrected(a, real, a * inverse), is_large(dividend) | (divisor >= EXACT))
        };
        let multiplier = Multiplier::of(divisor);
        operands.map_either(small, move |[dividend, _]| {
            let quotient = multiplier.quotient(dividend);
            (if REMAINDER { dividend.wrapping_sub(quotient.wrapping_mul(divisor)) } else { quotient }, false)
        })
    }
}

fn of_rationals(dividend: &Rational, divisor: &Rational, remainder: bool) -> Value {
    if divisor.is_negative() {
        return fault!("?negative divisor");
    }
    let quotient = dividend.checked_div(divisor).map_or(IBig::ZERO, |exact| exact.floor());
    if remainder { Value::rational(dividend - &(divisor * &quotient.into())) } else { Value::big(quotient) }
}

#[inline(always)]
fn is_large(number: i64) -> bool {
    number.wrapping_add(EXACT) as u64 >= 2 * EXACT as u64
}

/// Granlund and Montgomery's division of any word by a constant that is not a power of two.
#[derive(Clone, Copy)]
struct Multiplier {
    factor: u64,
    shift: u32,
}

impl Multiplier {
    fn of(divisor: i64) -> Self {
        let shift = divisor.ilog2();
        Self { factor: (1u128 << (64 + shift)).div_ceil(divisor as u128) as u64, shift }
    }

    /// Complementing a negative dividend, and then its quotient, rounds down.
    #[inline(always)]
    fn quotient(self, dividend: i64) -> i64 {
        let sign = dividend >> 63;
        let high = ((dividend ^ sign) as u128 * u128::from(self.factor)) >> 64;
        (high as i64 >> self.shift) ^ sign
    }
}

impl<const REMAINDER: bool> Pervasive<2> for Division<REMAINDER> {
    #[inline(always)]
    fn atoms([left, right]: [&Value; 2]) -> Value {
        #[cold]
        fn unusual(left: &Value, right: &Value, remainder: bool) -> Value {
            let (a, b) = match Numbers::of(left, right) {
                Some(Numbers::Ints(a, b)) => (IBig::from(a), IBig::from(b)),
                Some(Numbers::Bigs(a, b)) => (a.into_owned(), b.into_owned()),
                Some(Numbers::Rationals(a, b)) => return of_rationals(&a, &b, remainder),
                _ => return not_numbers([left, right]),
            };
            match (b.cmp(&IBig::ZERO), remainder) {
                (std::cmp::Ordering::Less, _) => fault!("?negative divisor"),
                (std::cmp::Ordering::Equal, true) => Value::big(a),
                (std::cmp::Ordering::Equal, false) => Value::int(0),
                (_, true) => Value::big(a.rem_euclid(b).into()),
                (_, false) => Value::big(a.div_euclid(b)),
            }
        }
        match (number::word(left), number::word(right)) {
            (Some(a), Some(b @ 1..)) => Value::int(Self::words(a, b)),
            _ => unusual(left, right, REMAINDER),
        }
    }

    #[inline(always)]
    fn arrays(operands: &mut Operands<'_, 2>) -> Value {
        if !matches!(operands.storage(), Storage::Bool | Storage::Byte | Storage::Int) {
            return operands.itemwise();
        }
        match number::word(&operands.values()[1]) {
            Some(divisor @ 1..) if operands.tally() > 32 => Self::by_constant(operands, divisor),
            _ => operands.costing(2).map_either(
                |[a, b]| Self::through_reals(a, b),
                |[a, b]| match b {
                    1.. => (Self::words(a, b), false),
                    _ => (if REMAINDER { a } else { 0 }, b < 0),
                },
            ),
        }
    }
}
