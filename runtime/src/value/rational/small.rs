//! Fractions whose parts fit a word. The methods are those of [`super::large`].

use super::Rational;

/// One division brings the two to one size, and Stein's method does the rest.
#[inline]
pub(super) fn gcd(left: u64, right: u64) -> u64 {
    let (mut low, mut high) = (left.min(right), left.max(right));
    if low <= 1 {
        return if low == 1 { 1 } else { high };
    }
    high %= low;
    if high == 0 {
        return low;
    }
    let twos = (low | high).trailing_zeros();
    (low, high) = (low >> low.trailing_zeros(), high >> high.trailing_zeros());
    while low != high {
        let difference = low.abs_diff(high);
        (low, high) = (low.min(high), difference >> difference.trailing_zeros());
    }
    low << twos
}

/// The greatest common divisor of any word and a positive one.
#[inline]
fn common(any: i64, positive: i64) -> i64 {
    gcd(any.unsigned_abs(), positive as u64) as i64
}

#[inline]
fn cancel(number: i64, divisor: i64) -> i64 {
    if divisor == 1 { number } else { number / divisor }
}

#[inline]
fn wide(left: i64, right: i64) -> i128 {
    i128::from(left) * i128::from(right)
}

/// From parts in lowest terms.
#[inline]
pub(super) fn narrowed(numerator: i128, denominator: i128) -> Rational {
    match (i64::try_from(numerator), i64::try_from(denominator)) {
        (Ok(numerator), Ok(denominator)) => Rational::small(numerator, denominator),
        _ => Rational::reduced(numerator.into(), denominator.into()),
    }
}

/// The sum or the difference, as `join` has it.
#[inline]
pub(super) fn combine((a, b): (i64, i64), (c, d): (i64, i64), join: impl Fn(i128, i128) -> i128) -> Rational {
    let shared = if b == d { b } else { common(b, d) };
    let (b_alone, d_alone) = if b == d { (1, 1) } else { (cancel(b, shared), cancel(d, shared)) };
    let total = join(wide(a, d_alone), wide(c, b_alone));
    let (numerator, cancelled) = match i64::try_from(total) {
        Ok(total) => {
            let cancelled = common(total, shared);
            (cancel(total, cancelled).into(), cancelled)
        }
        Err(_) => {
            let cancelled = common((total % i128::from(shared)) as i64, shared);
            (total / i128::from(cancelled), cancelled)
        }
    };
    narrowed(numerator, wide(b_alone, cancel(d, cancelled)))
}

#[inline]
pub(super) fn multiply((a, b): (i64, i64), (c, d): (i64, i64)) -> Rational {
    let (first, second) = (common(a, d), common(c, b));
    narrowed(wide(cancel(a, first), cancel(c, second)), wide(cancel(b, second), cancel(d, first)))
}
