//! The circular functions and their inverses. Each also tells whether its result stands.
//!
//! The polynomials are Chebyshev fits to the tails of the Taylor series.

use std::f64::consts::{FRAC_2_PI, FRAC_PI_2, SQRT_2};

use super::Real;
use super::double::{Double, polynomial};
use crate::value::number::ROUNDER;

const RIGHT_ANGLE: Double<f64> = Double::new(FRAC_PI_2, 6.123233995736766e-17);
/// What even [`RIGHT_ANGLE`] leaves out.
const RIGHT_ANGLE_TAIL: f64 = -1.4973849048591698e-33;
/// Three parts of a right angle reduce an argument up to this size precisely.
const MODERATE: f64 = 1e9;
const SIXTH: Double<f64> = Double::new(1.0 / 6.0, 9.25185853854297e-18);

/// `(sin r - r + r³ / 6) / r⁵` in powers of `r²`, for `r` up to half a right angle.
const SIN_TAIL: [f64; 6] = [
    0.008333333333333333,
    -0.00019841269841268955,
    2.7557319222311774e-06,
    -2.5052107229481544e-08,
    1.605868296423449e-10,
    -7.595208441386358e-13,
];

/// `(cos r - 1 + r² / 2) / r⁴`, likewise.
const COS_TAIL: [f64; 6] = [
    0.041666666666666664,
    -0.0013888888888887382,
    2.480158729874307e-05,
    -2.7557317260008837e-07,
    2.0876143827993133e-09,
    -1.1382456778061306e-11,
];

/// `(arctan t - t) / t³` in powers of `t²`, for `t` up to `√2 - 1`.
const ARCTAN_TAIL: [f64; 12] = [
    -0.3333333333333333,
    0.199999999999998,
    -0.14285714285659326,
    0.11111111105106705,
    -0.09090908751076636,
    0.0769229630497447,
    -0.06666423628069258,
    0.058789145444006215,
    -0.052303478730160745,
    0.04551108126325172,
    -0.034558092551413795,
    0.01627194475162406,
];

/// An angle as a number of right angles, in its low bits, and the sine and cosine of the rest.
#[inline(always)]
fn reduced<R: Real>(x: R) -> (R, Double<R>, Double<R>) {
    let shifted = x.fused(R::of(FRAC_2_PI), R::of(ROUNDER));
    let turns = shifted - R::of(ROUNDER);
    let missed = Double::product(turns, R::of(-RIGHT_ANGLE.low));
    let Double { high: r, low } = Double::sum(turns.fused(R::of(-RIGHT_ANGLE.high), x), missed.high)
        .nudged(turns.fused(R::of(-RIGHT_ANGLE_TAIL), missed.low));
    let square = Double::product(r, r);
    let z = square.high;
    let near_cos = Double::ordered_sum(R::of(1.0), R::of(-0.5) * z);
    let cos_tail = (z * z).fused(polynomial(z, COS_TAIL), r.fused(-low, R::of(-0.5) * square.low));
    let cube = Double::product(z, r).nudged(square.low * r);
    let small_terms =
        cube.high.fused(z.fused(polynomial(z, SIN_TAIL), R::of(-SIXTH.low)), cube.low * R::of(-SIXTH.high));
    let sin = Double::new(r, cube.high.fused(R::of(-SIXTH.high), low.fused(near_cos.high, small_terms)));
    (shifted, sin, near_cos.nudged(cos_tail))
}

#[inline(always)]
fn is_even<R: Real>(word: R) -> R::Truth {
    word.word_and(R::word(1)).word_less(R::word(1))
}

/// The sine of `x` plus some right angles.
#[inline(always)]
fn turned_sin<R: Real>(x: R, right_angles: u64) -> (R, R::Truth) {
    let (turns, sin, cos) = reduced(x);
    let turns = turns.word_add(R::word(right_angles));
    let size = R::choose(is_even(turns), sin.rounded(), cos.rounded());
    (size.word_xor(turns.shift_left(62).word_and(R::of(-0.0))), x.size().at_most(R::of(MODERATE)))
}

#[inline(always)]
pub fn sin<R: Real>(x: R) -> (R, R::Truth) {
    turned_sin(x, 0)
}

#[inline(always)]
pub fn cos<R: Real>(x: R) -> (R, R::Truth) {
    turned_sin(x, 1)
}

#[inline(always)]
pub fn tan<R: Real>(x: R) -> (R, R::Truth) {
    let (turns, sin, cos) = reduced(x);
    let (sin, cos, even) = (sin.normalised(), cos.normalised(), is_even(turns));
    let ratio = Double::select(even, sin, cos.scaled(R::of(-1.0))).over(Double::select(even, cos, sin));
    (ratio.rounded(), x.size().at_most(R::of(MODERATE)))
}

/// The angle of a point in the first quadrant, measured from the nearest multiple of half a right angle.
#[inline(always)]
fn angle<R: Real>(rise: Double<R>, run: Double<R>) -> Double<R> {
    let flat = rise.high.at_most(R::of(SQRT_2 - 1.0) * run.high);
    let steep = run.high.less(R::of(SQRT_2 - 1.0) * rise.high);
    let back = run.scaled(R::of(-1.0));
    let numerator = Double::select(flat, rise, Double::select(steep, back, rise.plus(back)));
    let denominator = Double::select(flat, run, Double::select(steep, rise, rise.plus(run)));
    let base =
        Double::of(RIGHT_ANGLE).scaled(R::choose(flat, R::of(0.0), R::choose(steep, R::of(1.0), R::of(0.5))));
    let Double { high: t, low } = numerator.over(denominator);
    let z = t * t;
    let tail = (z * t).fused(polynomial(z, ARCTAN_TAIL), low.fused(-z, low));
    Double::ordered_sum(base.high, t).nudged(base.low + tail)
}

#[inline(always)]
pub fn arctan<R: Real>(x: R) -> (R, R::Truth) {
    let rise = R::choose(R::of(1e30).less(x.size()), R::of(1e30), x.size());
    (
        angle(Double::new(rise, R::of(0.0)), Double::of(Double::new(1.0, 0.0))).rounded().with_sign_of(x),
        x.is_number(),
    )
}

/// `√(1 - x²)`.
#[inline(always)]
fn other_side<R: Real>(x: R) -> Double<R> {
    let square = Double::product(x, x);
    let rest = Double::ordered_sum(R::of(1.0), -square.high).nudged(-square.low).normalised();
    let root = rest.high.root();
    Double::new(
        root,
        (root.fused(-root, rest.high) + rest.low) / (R::of(2.0) * root + R::of(f64::MIN_POSITIVE)),
    )
}

#[inline(always)]
pub fn arcsin<R: Real>(x: R) -> (R, R::Truth) {
    (
        angle(Double::new(x.size(), R::of(0.0)), other_side(x)).rounded().with_sign_of(x),
        x.size().at_most(R::of(1.0)),
    )
}

#[inline(always)]
pub fn arccos<R: Real>(x: R) -> (R, R::Truth) {
    let acute = angle(other_side(x), Double::new(x.size(), R::of(0.0)));
    let obtuse = Double::of(RIGHT_ANGLE.scaled(2.0)).plus(acute.scaled(R::of(-1.0)));
    (Double::select(x.less(R::of(0.0)), obtuse, acute).rounded(), x.size().at_most(R::of(1.0)))
}
