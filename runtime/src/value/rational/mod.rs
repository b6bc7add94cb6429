//! Exact fractions of any size.
//!
//! The parts lie in a [`Ratio`], but its own arithmetic is not used: that reduces each result by
//! one gcd of the whole numerator and denominator, which is a hundred times slower on long sums.
//! Nothing here heeds Ctrl-C, so callers choose where their work may stop.

mod large;
mod real;
mod small;
#[cfg(test)]
mod tests;

use std::borrow::Cow;
use std::cmp::Ordering;
use std::hash::{Hash, Hasher};
use std::ops::{Add, Mul, Neg, Sub};
use std::sync::Arc;

use dashu_int::IBig;
use dashu_int::ops::DivEuclid;
pub(crate) use large::{common, exact_quotient};
use num_rational::Ratio;

use crate::value::number::product_in_memory;

/// In lowest terms, with a positive denominator. A copy shares large parts.
#[derive(Clone, Debug)]
pub struct Rational(Parts);

/// A number is `Large` only if it cannot be `Small`, so each has one form.
#[derive(Clone, Debug)]
enum Parts {
    Small(Ratio<i64>),
    Large(Arc<Ratio<IBig>>),
}

impl Rational {
    pub const ZERO: Self = Self::small(0, 1);
    pub const ONE: Self = Self::small(1, 1);

    #[inline]
    const fn small(numerator: i64, denominator: i64) -> Self {
        Self(Parts::Small(Ratio::new_raw(numerator, denominator)))
    }

    /// From parts that are in lowest terms, with a positive denominator.
    fn reduced(numerator: IBig, denominator: IBig) -> Self {
        match (i64::try_from(&numerator), i64::try_from(&denominator)) {
            (Ok(numerator), Ok(denominator)) => Self::small(numerator, denominator),
            _ => Self(Parts::Large(Arc::new(Ratio::new_raw(numerator, denominator)))),
        }
    }

    /// The quotient, unless the denominator is zero.
    pub fn new(numerator: IBig, denominator: IBig) -> Option<Self> {
        Self::from(numerator).checked_div(&denominator.into())
    }

    /// The numerator and the denominator, if both fit a word.
    #[inline]
    pub fn words(&self) -> Option<(i64, i64)> {
        match &self.0 {
            Parts::Small(ratio) => Some((*ratio.numer(), *ratio.denom())),
            Parts::Large(_) => None,
        }
    }

    fn parts(&self) -> Cow<'_, Ratio<IBig>> {
        match &self.0 {
            Parts::Small(ratio) => {
                Cow::Owned(Ratio::new_raw((*ratio.numer()).into(), (*ratio.denom()).into()))
            }
            Parts::Large(ratio) => Cow::Borrowed(ratio),
        }
    }

    pub fn numerator(&self) -> IBig {
        self.parts().numer().clone()
    }

    pub fn denominator(&self) -> IBig {
        self.parts().denom().clone()
    }

    pub fn is_integer(&self) -> bool {
        self.parts().denom().is_one()
    }

    #[inline]
    pub fn is_zero(&self) -> bool {
        matches!(self.words(), Some((0, _)))
    }

    pub fn is_negative(&self) -> bool {
        *self.parts().numer() < IBig::ZERO
    }

    pub fn abs(&self) -> Self {
        if self.is_negative() { -self } else { self.clone() }
    }

    /// Nothing for zero.
    #[inline]
    pub fn reciprocal(&self) -> Option<Self> {
        match self.words() {
            Some((0, _)) => None,
            Some((numerator @ 1.., denominator)) => Some(Self::small(denominator, numerator)),
            Some((numerator, denominator)) => {
                Some(small::narrowed(-i128::from(denominator), -i128::from(numerator)))
            }
            None => {
                let (numerator, denominator) = self.parts().into_owned().into_raw();
                let sign = numerator.sign();
                Some(Self::reduced(denominator * sign, numerator * sign))
            }
        }
    }

    /// Nothing if the divisor is zero.
    #[inline]
    pub fn checked_div(&self, divisor: &Self) -> Option<Self> {
        Some(self * &divisor.reciprocal()?)
    }

    /// The sum, where each prime of the two denominators is known to divide `primes`.
    /// If that is short, long numbers need no gcd of their own length.
    #[inline]
    pub fn add_smooth(&self, other: &Self, primes: &IBig) -> Self {
        match (&self.0, &other.0) {
            (Parts::Large(left), Parts::Large(right)) => {
                large::combine(left, right, |a, b| a + b, Some(primes))
            }
            _ => self + other,
        }
    }

    pub fn floor(&self) -> IBig {
        let parts = self.parts();
        parts.numer().div_euclid(parts.denom())
    }

    pub fn ceiling(&self) -> IBig {
        -(-self).floor()
    }

    /// Rounds toward zero.
    pub fn truncated(&self) -> IBig {
        let parts = self.parts();
        parts.numer() / parts.denom()
    }

    /// Raises both parts by `raise`, which leaves them in lowest terms.
    pub fn power(&self, raise: impl Fn(&IBig) -> IBig) -> Self {
        let parts = self.parts();
        Self::reduced(raise(parts.numer()), raise(parts.denom()))
    }

    /// The two parts in decimal, with `bar` between them.
    pub fn spelled(&self, bar: char) -> String {
        let parts = self.parts();
        format!("{}{bar}{}", parts.numer(), parts.denom())
    }

    /// Reads Nial's spelling, such as `-7r2`.
    pub fn parse(text: &str) -> Option<Self> {
        let (numerator, denominator) = text.split_once(['r', 'R'])?;
        let is_digits = |part: &str| part.bytes().all(|byte| byte.is_ascii_digit());
        (is_digits(numerator.strip_prefix('-').unwrap_or(numerator)) && is_digits(denominator))
            .then_some(())?;
        Self::new(numerator.parse().ok()?, denominator.parse().ok()?)
    }
}

impl From<i64> for Rational {
    #[inline]
    fn from(integer: i64) -> Self {
        Self::small(integer, 1)
    }
}

impl From<IBig> for Rational {
    fn from(integer: IBig) -> Self {
        Self::reduced(integer, IBig::ONE)
    }
}

impl Add for &Rational {
    type Output = Rational;

    #[inline]
    fn add(self, other: Self) -> Rational {
        match (self.words(), other.words()) {
            (Some(left), Some(right)) => small::combine(left, right, |a, b| a + b),
            _ => large::combine(&self.parts(), &other.parts(), |a, b| a + b, None),
        }
    }
}

impl Sub for &Rational {
    type Output = Rational;

    #[inline]
    fn sub(self, other: Self) -> Rational {
        match (self.words(), other.words()) {
            (Some(left), Some(right)) => small::combine(left, right, |a, b| a - b),
            _ => large::combine(&self.parts(), &other.parts(), |a, b| a - b, None),
        }
    }
}

impl Mul for &Rational {
    type Output = Rational;

    #[inline]
    fn mul(self, other: Self) -> Rational {
        match (self.words(), other.words()) {
            (Some(left), Some(right)) => small::multiply(left, right),
            (Some((0, _)), _) | (_, Some((0, _))) => Rational::ZERO,
            _ => large::multiply(&self.parts(), &other.parts()),
        }
    }
}

impl Neg for &Rational {
    type Output = Rational;

    fn neg(self) -> Rational {
        let parts = self.parts();
        Rational::reduced(-parts.numer(), parts.denom().clone())
    }
}

impl PartialEq for Rational {
    #[inline]
    fn eq(&self, other: &Self) -> bool {
        match (&self.0, &other.0) {
            (Parts::Large(a), Parts::Large(b)) => a.numer() == b.numer() && a.denom() == b.denom(),
            _ => self.words() == other.words(),
        }
    }
}

impl Eq for Rational {}

impl Hash for Rational {
    fn hash<H: Hasher>(&self, state: &mut H) {
        match &self.0 {
            Parts::Small(ratio) => (ratio.numer(), ratio.denom()).hash(state),
            Parts::Large(ratio) => (ratio.numer(), ratio.denom()).hash(state),
        }
    }
}

impl Ord for Rational {
    #[inline]
    fn cmp(&self, other: &Self) -> Ordering {
        #[inline(never)]
        fn cross(left: &Ratio<IBig>, right: &Ratio<IBig>) -> Ordering {
            if left.denom() == right.denom() {
                return left.numer().cmp(right.numer());
            }
            product_in_memory(left.numer(), right.denom())
                .cmp(&product_in_memory(right.numer(), left.denom()))
        }
        match (self.words(), other.words()) {
            (Some((a, b)), Some((c, d))) => {
                (i128::from(a) * i128::from(d)).cmp(&(i128::from(c) * i128::from(b)))
            }
            _ => cross(&self.parts(), &other.parts()),
        }
    }
}

impl PartialOrd for Rational {
    #[inline]
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

/// As on paper: `-7/2`, or `3`.
impl std::fmt::Display for Rational {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        if self.is_integer() { self.parts().numer().fmt(out) } else { out.write_str(&self.spelled('/')) }
    }
}
