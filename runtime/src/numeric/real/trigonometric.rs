//! The circular functions and their inverses. Each also tells whether its result stands.
//!
//! The polynomials are Chebyshev fits to the tails of the Taylor series.

use std::f64::consts::{FRAC_2_PI, FRAC_PI_2, SQRT_2};

use super::double::{Double, polynomial};
use crate::value::number::ROUNDER;

const RIGHT_ANGLE: Double = Double::new(FRAC_PI_2, 6.123233995736766e-17);
/// What even [`RIGHT_ANGLE`] leaves out.
const RIGHT_ANGLE_TAIL: f64 = -1.4973849048591698e-33;
/// Three parts of a right angle reduce an argument up to this size precisely.
const MODERATE: f64 = 1e9;
const SIXTH: Double = Double::new(1.0 / 6.0, 9.25185853854297e-18);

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
fn reduced(x: f64) -> (u64, Double, Double) {
    let shifted = x.mul_add(FRAC_2_PI, ROUNDER);
    let turns = shifted - ROUNDER;
    let missed = Double::product(turns, -RIGHT_ANGLE.low);
    let Double { high: r, low } = Double::sum(turns.mul_add(-RIGHT_ANGLE.high, x), missed.high)
        .nudged(turns.mul_add(-RIGHT_ANGLE_TAIL, missed.low));
    let square = Double::product(r, r);
    let z = square.high;
    let near_cos = Double::ordered_sum(1.0, -0.5 * z);
    let cos_tail = (z * z).mul_add(polynomial(z, COS_TAIL), r.mul_add(-low, -0.5 * square.low));
    let cube = Double::product(z, r).nudged(square.low * r);
    let small_terms =
        cube.high.mul_add(z.mul_add(polynomial(z, SIN_TAIL), -SIXTH.low), cube.low * -SIXTH.high);
    let sin = Double::new(r, cube.high.mul_add(-SIXTH.high, low.mul_add(near_cos.high, small_terms)));
    (shifted.to_bits(), sin, near_cos.nudged(cos_tail))
}

/// The sine of `x` plus some right angles.
#[inline(always)]
fn turned_sin(x: f64, right_angles: u64) -> (f64, bool) {
    let (turns, sin, cos) = reduced(x);
    let turns = turns.wrapping_add(right_angles);
    let size = if turns & 1 == 0 { sin.rounded() } else { cos.rounded() };
    (f64::from_bits(size.to_bits() ^ (turns >> 1 << 63)), x.abs() <= MODERATE)
}

#[inline(always)]
pub fn sin(x: f64) -> (f64, bool) {
    turned_sin(x, 0)
}

#[inline(always)]
pub fn cos(x: f64) -> (f64, bool) {
    turned_sin(x, 1)
}

#[inline(always)]
pub fn tan(x: f64) -> (f64, bool) {
    let (turns, sin, cos) = reduced(x);
    let (sin, cos, even) = (sin.normalised(), cos.normalised(), turns & 1 == 0);
    let ratio = Double::select(even, sin, cos.scaled(-1.0)).over(Double::select(even, cos, sin));
    (ratio.rounded(), x.abs() <= MODERATE)
}

/// The angle of a point in the first quadrant, measured from the nearest multiple of half a right angle.
#[inline(always)]
fn angle(rise: Double, run: Double) -> Double {
    let flat = rise.high <= (SQRT_2 - 1.0) * run.high;
    let steep = run.high < (SQRT_2 - 1.0) * rise.high;
    let back = run.scaled(-1.0);
    let numerator = Double::select(flat, rise, Double::select(steep, back, rise.plus(back)));
    let denominator = Double::select(flat, run, Double::select(steep, rise, rise.plus(run)));
    let base = RIGHT_ANGLE.scaled(if flat {
        0.0
    } else if steep {
        1.0
    } else {
        0.5
    });
    let Double { high: t, low } = numerator.over(denominator);
    let z = t * t;
    let tail = (z * t).mul_add(polynomial(z, ARCTAN_TAIL), low.mul_add(-z, low));
    Double::ordered_sum(base.high, t).nudged(base.low + tail)
}

#[inline(always)]
pub fn arctan(x: f64) -> (f64, bool) {
    let rise = if x.abs() > 1e30 { 1e30 } else { x.abs() };
    (angle(Double::new(rise, 0.0), Double::new(1.0, 0.0)).rounded().copysign(x), !x.is_nan())
}

/// `√(1 - x²)`.
#[inline(always)]
fn other_side(x: f64) -> Double {
    let square = Double::product(x, x);
    let rest = Double::ordered_sum(1.0, -square.high).nudged(-square.low).normalised();
    let root = rest.high.sqrt();
    Double::new(root, (root.mul_add(-root, rest.high) + rest.low) / (2.0 * root + f64::MIN_POSITIVE))
}

#[inline(always)]
pub fn arcsin(x: f64) -> (f64, bool) {
    (angle(Double::new(x.abs(), 0.0), other_side(x)).rounded().copysign(x), x.abs() <= 1.0)
}

#[inline(always)]
pub fn arccos(x: f64) -> (f64, bool) {
    let acute = angle(other_side(x), Double::new(x.abs(), 0.0));
    let obtuse = RIGHT_ANGLE.scaled(2.0).plus(acute.scaled(-1.0));
    (Double::select(x < 0.0, obtuse, acute).rounded(), x.abs() <= 1.0)
}
