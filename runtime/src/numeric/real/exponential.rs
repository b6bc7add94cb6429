//! Exponentials, logarithms and the hyperbolic functions. Each also tells whether its result stands.
//!
//! The polynomials are Chebyshev fits to the tails of the Taylor series.

use std::f64::consts::{FRAC_1_SQRT_2, LN_2, LOG2_E, LOG10_E};

use super::double::{Double, polynomial};
use crate::value::number::{ROUNDER, small_as_real};

/// `ln 2` in two parts, the first so short that its product with any exponent is exact.
const SHORT_LN_2: Double = Double::new(0.6931471805592082, 7.371002565167799e-13);
/// What the nearest reals to `ln 2` and `log e` leave out.
const LN_2_TAIL: f64 = 2.3190468138462996e-17;
const LOG10_E_TAIL: f64 = 1.098319650216765e-17;
const ONE: Double = Double::new(1.0, 0.0);
/// Up to here `exp` and its reciprocal are far from overflow and underflow.
const MODERATE: f64 = 700.0;

/// `(exp r - 1 - r - r² / 2) / r³`, for `r` up to `ln 2 / 2` in size.
const EXP_TAIL: [f64; 10] = [
    0.16666666666666669,
    0.041666666666666664,
    0.008333333333330056,
    0.001388888888888655,
    0.0001984126986307828,
    2.480158731716211e-05,
    2.7557268421682613e-06,
    2.7557282942188775e-07,
    2.510040371657669e-08,
    2.0911249642284405e-09,
];

/// `(ln ((1 + s) / (1 - s)) - 2 s) / s³`, in powers of `s²`.
const LN_TAIL: [f64; 7] = [
    0.666666666666667,
    0.3999999999989889,
    0.28571428626253836,
    0.22222211089379496,
    0.1818289243253687,
    0.15331611722055008,
    0.14617807153417325,
];

#[inline(always)]
fn power_of_two(exponent: i64) -> f64 {
    f64::from_bits((exponent.wrapping_add(1023) as u64) << 52)
}

/// An exponent `k`, and `exp x / 2^k - 1`, whose low part may reach a fifth of its high part.
#[inline(always)]
fn reduced(x: f64) -> (i64, Double) {
    let shifted = x.mul_add(LOG2_E, ROUNDER);
    let turns = shifted - ROUNDER;
    let rough = turns.mul_add(-LN_2, x);
    let r = turns.mul_add(-LN_2_TAIL, rough);
    let missed = turns.mul_add(-LN_2_TAIL, rough - r);
    let tail = (r * r).mul_add(polynomial(r, EXP_TAIL).mul_add(r, 0.5), missed.mul_add(r, missed));
    (shifted.to_bits().wrapping_sub(ROUNDER.to_bits()) as i64, Double::new(r, tail))
}

#[inline(always)]
pub fn exp(x: f64) -> (f64, bool) {
    let bounded = if x > 710.0 { 710.0 } else { x };
    // An underflow by multiplication is slow, so a sure one is skipped.
    let vanishes = x < -746.0;
    let (exponent, rest) = reduced(if vanishes { 0.0 } else { bounded });
    let fraction = Double::ordered_sum(1.0, rest.high).nudged(rest.low).rounded();
    // Two steps reach the subnormal numbers and infinity.
    let half = exponent >> 1;
    let result = fraction * power_of_two(half) * power_of_two(exponent.wrapping_sub(half));
    (if vanishes { 0.0 } else { result }, !x.is_nan())
}

/// `exp x - 1` for a moderate `x` that is not negative.
#[inline(always)]
fn exp_less_one(x: f64) -> Double {
    let (exponent, rest) = reduced(x);
    let scale = power_of_two(exponent);
    Double::ordered_sum(scale, -1.0).plus(rest.normalised().scaled(scale)).normalised()
}

#[inline(always)]
pub fn sinh(x: f64) -> (f64, bool) {
    let grown = exp_less_one(x.abs());
    let twice = grown.plus(grown.over(grown.plus(ONE)));
    ((0.5 * twice.rounded()).copysign(x), x.abs() <= MODERATE)
}

#[inline(always)]
pub fn cosh(x: f64) -> (f64, bool) {
    let (exponent, rest) = reduced(x.abs());
    let grown =
        Double::ordered_sum(1.0, rest.high).nudged(rest.low).normalised().scaled(power_of_two(exponent));
    (0.5 * grown.plus(ONE.over(grown)).rounded(), x.abs() <= MODERATE)
}

#[inline(always)]
pub fn tanh(x: f64) -> (f64, bool) {
    let grown = exp_less_one(if x.abs() > 20.0 { 40.0 } else { 2.0 * x.abs() });
    (grown.over(grown.plus(ONE.scaled(2.0))).rounded().copysign(x), !x.is_nan())
}

/// The logarithm, if `x` is positive, normal and finite.
#[inline(always)]
fn precise_ln(x: f64) -> (Double, bool) {
    let offset = x.to_bits().wrapping_sub(FRAC_1_SQRT_2.to_bits()) as i64;
    let exponent = small_as_real(offset >> 52);
    let f = f64::from_bits(x.to_bits().wrapping_sub((offset >> 52 << 52) as u64)) - 1.0;
    let s = f / (2.0 + f);
    let z = s * s;
    // ln (1 + f) = f - f² / 2 + s (f² / 2 + z LN_TAIL)
    let half_square = Double::product(0.5 * f, f);
    let tail = s.mul_add(
        z.mul_add(polynomial(z, LN_TAIL), half_square.high),
        exponent.mul_add(SHORT_LN_2.low, -half_square.low),
    );
    let near = Double::ordered_sum(f, -half_square.high);
    let whole = Double::ordered_sum(exponent * SHORT_LN_2.high, near.high).nudged(near.low + tail);
    let least = f64::MIN_POSITIVE.to_bits();
    (whole, x.to_bits().wrapping_sub(least) < f64::INFINITY.to_bits() - least)
}

#[inline(always)]
pub fn ln(x: f64) -> (f64, bool) {
    let (logarithm, ordinary) = precise_ln(x);
    (logarithm.rounded(), ordinary)
}

#[inline(always)]
pub fn log(x: f64) -> (f64, bool) {
    let (Double { high, low }, ordinary) = precise_ln(x);
    (high.mul_add(LOG10_E, low.mul_add(LOG10_E, high * LOG10_E_TAIL)), ordinary)
}
