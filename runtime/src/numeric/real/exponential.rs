//! Exponentials, logarithms and the hyperbolic functions. Each also tells whether its result stands.
//!
//! The polynomials are Chebyshev fits to the tails of the Taylor series.

use std::f64::consts::{FRAC_1_SQRT_2, LN_2, LOG2_E, LOG10_E};

use super::Real;
use super::double::{Double, polynomial};
use crate::value::number::ROUNDER;

/// `ln 2` in two parts, the first so short that its product with any exponent is exact.
const SHORT_LN_2: Double<f64> = Double::new(0.6931471805592082, 7.371002565167799e-13);
/// What the nearest reals to `ln 2` and `log e` leave out.
const LN_2_TAIL: f64 = 2.3190468138462996e-17;
const LOG10_E_TAIL: f64 = 1.098319650216765e-17;
const ONE: Double<f64> = Double::new(1.0, 0.0);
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

/// The exponent is a word.
#[inline(always)]
fn power_of_two<R: Real>(exponent: R) -> R {
    exponent.word_add(R::word(1023)).shift_left(52)
}

/// An exponent `k`, as a word, and `exp x / 2^k - 1`, whose low part may reach a fifth of its high part.
#[inline(always)]
fn reduced<R: Real>(x: R) -> (R, Double<R>) {
    let shifted = x.fused(R::of(LOG2_E), R::of(ROUNDER));
    let turns = shifted - R::of(ROUNDER);
    let rough = turns.fused(R::of(-LN_2), x);
    let r = turns.fused(R::of(-LN_2_TAIL), rough);
    let missed = turns.fused(R::of(-LN_2_TAIL), rough - r);
    let tail = (r * r).fused(polynomial(r, EXP_TAIL).fused(r, R::of(0.5)), missed.fused(r, missed));
    (shifted.word_subtract(R::of(ROUNDER)), Double::new(r, tail))
}

#[inline(always)]
pub fn exp<R: Real>(x: R) -> (R, R::Truth) {
    let bounded = R::choose(R::of(710.0).less(x), R::of(710.0), x);
    // An underflow by multiplication is slow, so a sure one is skipped.
    let vanishes = x.less(R::of(-746.0));
    let (exponent, rest) = reduced(R::choose(vanishes, R::of(0.0), bounded));
    let fraction = Double::ordered_sum(R::of(1.0), rest.high).nudged(rest.low).rounded();
    // Two steps reach the subnormal numbers and infinity.
    let half = exponent.shift_right(1);
    let result = fraction * power_of_two(half) * power_of_two(exponent.word_subtract(half));
    (R::choose(vanishes, R::of(0.0), result), x.is_number())
}

/// `exp x - 1` for a moderate `x` that is not negative.
#[inline(always)]
fn exp_less_one<R: Real>(x: R) -> Double<R> {
    let (exponent, rest) = reduced(x);
    let scale = power_of_two(exponent);
    Double::ordered_sum(scale, R::of(-1.0)).plus(rest.normalised().scaled(scale)).normalised()
}

#[inline(always)]
pub fn sinh<R: Real>(x: R) -> (R, R::Truth) {
    let grown = exp_less_one(x.size());
    let twice = grown.plus(grown.over(grown.plus(Double::of(ONE))));
    ((R::of(0.5) * twice.rounded()).with_sign_of(x), x.size().at_most(R::of(MODERATE)))
}

#[inline(always)]
pub fn cosh<R: Real>(x: R) -> (R, R::Truth) {
    let (exponent, rest) = reduced(x.size());
    let grown = Double::ordered_sum(R::of(1.0), rest.high)
        .nudged(rest.low)
        .normalised()
        .scaled(power_of_two(exponent));
    (R::of(0.5) * grown.plus(Double::of(ONE).over(grown)).rounded(), x.size().at_most(R::of(MODERATE)))
}

#[inline(always)]
pub fn tanh<R: Real>(x: R) -> (R, R::Truth) {
    let grown = exp_less_one(R::choose(R::of(20.0).less(x.size()), R::of(40.0), R::of(2.0) * x.size()));
    (grown.over(grown.plus(Double::of(ONE.scaled(2.0)))).rounded().with_sign_of(x), x.is_number())
}

/// The logarithm, if `x` is positive, normal and finite.
#[inline(always)]
fn precise_ln<R: Real>(x: R) -> (Double<R>, R::Truth) {
    let whole_exponent = x.word_subtract(R::of(FRAC_1_SQRT_2)).shift_right(52);
    let exponent = R::of(ROUNDER).word_add(whole_exponent) - R::of(ROUNDER);
    let f = x.word_subtract(whole_exponent.shift_left(52)) - R::of(1.0);
    let s = f / (R::of(2.0) + f);
    let z = s * s;
    // ln (1 + f) = f - f² / 2 + s (f² / 2 + z LN_TAIL)
    let half_square = Double::product(R::of(0.5) * f, f);
    let tail = s.fused(
        z.fused(polynomial(z, LN_TAIL), half_square.high),
        exponent.fused(R::of(SHORT_LN_2.low), -half_square.low),
    );
    let near = Double::ordered_sum(f, -half_square.high);
    let whole = Double::ordered_sum(exponent * R::of(SHORT_LN_2.high), near.high).nudged(near.low + tail);
    // This makes the least ordinary number the least word.
    let bias = (1 << 63) - f64::MIN_POSITIVE.to_bits();
    (whole, x.word_add(R::word(bias)).word_less(R::word(f64::INFINITY.to_bits() + bias)))
}

#[inline(always)]
pub fn ln<R: Real>(x: R) -> (R, R::Truth) {
    let (logarithm, ordinary) = precise_ln(x);
    (logarithm.rounded(), ordinary)
}

#[inline(always)]
pub fn log<R: Real>(x: R) -> (R, R::Truth) {
    let (Double { high, low }, ordinary) = precise_ln(x);
    (high.fused(R::of(LOG10_E), low.fused(R::of(LOG10_E), high * R::of(LOG10_E_TAIL))), ordinary)
}
