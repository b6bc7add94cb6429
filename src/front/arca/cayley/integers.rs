//! Integers with a modulus: plain ones (0), lengths (1) and residues.

use super::{Refusal, UNIT, words};
use knarr_runtime::{Value, limits};

pub fn integer(modulus: i64, value: i64) -> Value {
    Value::list_of(&[modulus, value])
}

#[cold]
pub fn overflow() -> ! {
    limits::refuse("the result does not fit in 64 bits")
}

#[inline]
pub(super) fn narrow(wide: i128) -> i64 {
    wide.try_into().unwrap_or_else(|_| overflow())
}

/// The nearest integer to a quotient, with halves away from zero. The divisor is positive.
pub(super) fn rounded(dividend: i128, divisor: i128) -> i128 {
    let (quotient, rest) = (dividend / divisor, (dividend % divisor).abs());
    quotient + if rest >= divisor - rest { dividend.signum() } else { 0 }
}

/// The number from 1 to the modulus that is congruent to the value.
#[inline]
pub(super) fn principal(value: i128, modulus: i64) -> i64 {
    let rest = match i64::try_from(value) {
        Ok(word) if (1..=modulus).contains(&word) => word,
        Ok(word) => word.rem_euclid(modulus),
        Err(_) => value.rem_euclid(modulus.into()) as i64,
    };
    if rest == 0 { modulus } else { rest }
}

/// A plain integer in another modulus.
#[inline]
pub(super) fn coerced(value: i64, modulus: i64) -> i64 {
    match modulus {
        0 => value,
        1 => narrow(i128::from(value) * i128::from(UNIT)),
        _ => principal(value.into(), modulus),
    }
}

/// The value of an integer that must have modulus 0.
pub fn plain(integer: &Value) -> i64 {
    Refusal::Modulus.unless_same(words(integer)[0], 0);
    words(integer)[1]
}

/// The value of an integer that is used as a weight.
pub fn weight(integer: &Value) -> i64 {
    match plain(integer) {
        weight @ 0.. => weight,
        negative => Refusal::Negative.raise(negative, 0),
    }
}

/// The place, from 1 to `count`, that an index of this modulus means.
#[inline]
pub(super) fn place_of(modulus: i64, index: i64, count: usize) -> usize {
    if count == 0 {
        Refusal::NoComponents.raise(0, 0);
    }
    if modulus != 0 {
        Refusal::Index.unless_same(modulus, count as i64);
    }
    principal(index.into(), count as i64) as usize
}

/// The place, from 1 to `count`, that an integer means as an index.
pub fn place(index: &Value, count: usize) -> usize {
    place_of(words(index)[0], words(index)[1], count)
}

pub fn inverse(value: i64, modulus: i64) -> i64 {
    match modulus {
        0 if value == 1 || value == -1 => return value,
        0 => limits::refuse(format!("{value} has no inverse: of modulus 0, only 1 and -1 have one")),
        1 => limits::refuse("an integer of modulus 1 has no inverse"),
        _ => {}
    }
    // Euclid's algorithm, which keeps each remainder beside the multiple of the value that gives it.
    let (mut last, mut this) = ((i128::from(modulus), 0), (i128::from(value), 1));
    while this.0 != 0 {
        let times = last.0 / this.0;
        (last, this) = (this, (last.0 - times * this.0, last.1 - times * this.1));
    }
    if last.0 != 1 {
        limits::refuse(format!("{value}%{modulus} has no inverse: {} divides both numbers", last.0));
    }
    principal(last.1, modulus)
}

/// The place within its own part of an index into a join of parts of these sizes.
pub fn within_part(index: &Value, sizes: &[i64]) -> Value {
    Refusal::Modulus.unless_same(sizes[0], 0);
    if let Some(size) = sizes[1..].iter().find(|&&size| size < 1) {
        limits::refuse(format!("the sizes after `%%` must be positive, but one is {size}"));
    }
    let total = narrow(sizes[1..].iter().map(|&size| i128::from(size)).sum());
    let mut rest = place(index, total as usize) as i64;
    for &size in &sizes[1..] {
        if rest <= size {
            return integer(size, coerced(rest, size));
        }
        rest -= size;
    }
    unreachable!("a place is at most the total")
}
