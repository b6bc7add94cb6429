//! Scaling, rotation and reflection, exactly on grid steps.

use std::cell::Cell;

use super::Refusal;
use super::integers::{narrow, overflow, rounded};
use super::vectors::vector;
use knarr_runtime::value::IBig;
use knarr_runtime::{Value, limits};

/// What a cosine or a sine of 1 is held as.
pub const TURN_SCALE: i64 = 1 << 24;

/// The scaled cosine and sine of `part` in `whole` of a turn.
#[inline]
pub fn turn(part: i64, whole: i64) -> [i64; 2] {
    const KEPT: usize = 1024;
    knarr_runtime::context_local! {
        // A program turns many points through few angles.
        static RECENT: [Cell<[i64; 4]>; KEPT] = [const { Cell::new([0; 4]) }; KEPT];
    }
    RECENT.with(|recent| {
        let slot = &recent[part.wrapping_add(whole.wrapping_mul(37)) as usize % KEPT];
        if slot.get()[..2] != [part, whole] {
            let (sin, cos) = libm::sincos(std::f64::consts::TAU * (part % whole) as f64 / whole as f64);
            let scaled = |ratio: f64| (ratio * TURN_SCALE as f64).round() as i64;
            slot.set([part, whole, scaled(cos), scaled(sin)]);
        }
        let [.., cos, sin] = slot.get();
        [cos, sin]
    })
}

/// The vector times a fraction, whose divisor is positive.
pub fn scale(multiplier: i64, divisor: i64, point: &[i64]) -> Value {
    if point[0] > 1 {
        Refusal::Coordinates.raise(point[0], 0);
    }
    let scaled = |&x: &i64| narrow(rounded(i128::from(multiplier) * i128::from(x), divisor.into()));
    vector(point[0], point[1..].iter().map(scaled))
}

/// The image of a point in the line through two others. All are in the plane.
pub fn reflect(points: [&[i64]; 3]) -> Value {
    let [p, a, b] = points.map(|point| [i128::from(point[1]), i128::from(point[2])]);
    let axis = [b[0] - a[0], b[1] - a[1]];
    if axis == [0, 0] {
        limits::refuse("the two points on the axis of a reflection must differ");
    }
    let along = |v: [i128; 2]| v[0].checked_mul(axis[0])?.checked_add(v[1].checked_mul(axis[1])?);
    let image = |i: usize| {
        let twice = along([p[0] - a[0], p[1] - a[1]])?.checked_mul(2 * axis[i])?;
        rounded(twice, along(axis)?).checked_add(2 * a[i] - p[i])
    };
    // Far from the origin, 128 bits do not hold the products.
    let far_image = |i: usize| {
        let along = |v: [i128; 2]| IBig::from(v[0]) * axis[0] + IBig::from(v[1]) * axis[1];
        let (twice, square) = (along([p[0] - a[0], p[1] - a[1]]) * (2 * axis[i]), along(axis));
        let nearest = (&twice * 2 + twice.signum() * &square) / (square * 2);
        i128::try_from(nearest + (2 * a[i] - p[i])).unwrap_or_else(|_| overflow())
    };
    let modulus = points.iter().fold(0, |modulus, point| point[0].max(modulus));
    vector(modulus, (0..2).map(|i| narrow(image(i).unwrap_or_else(|| far_image(i)))))
}
