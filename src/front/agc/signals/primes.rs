//! The primes that the denominators of a run can have.
//!
//! They come only from the first positions and from differences of speeds, so there are few of
//! them however long the numbers grow. Knowing them spares each sum a gcd of two long numbers.

use knarr_runtime::Rational;
use knarr_runtime::value::IBig;

/// With a product of more bits than this, a plain gcd does as well.
const MOST_BITS: usize = 1024;
const REMEMBERED: usize = 61;

pub struct Primes {
    /// A multiple of them all, unless they have become too many.
    product: Option<IBig>,
    /// Some numbers that have been taken in, each at its remainder.
    known: [u64; REMEMBERED],
}

impl Primes {
    pub fn new() -> Self {
        Self { product: Some(IBig::ONE), known: [1; REMEMBERED] }
    }

    /// Takes in the primes of both parts of a number, or only of its denominator.
    #[inline]
    pub fn include(&mut self, number: &Rational, with_numerator: bool) {
        let Some((numerator, denominator)) = number.words() else {
            return self.product = None;
        };
        let parts = [denominator].into_iter().chain(with_numerator.then_some(numerator));
        for part in parts.map(i64::unsigned_abs) {
            if std::mem::replace(&mut self.known[part as usize % REMEMBERED], part) != part {
                self.multiply(part);
            }
        }
    }

    #[cold]
    fn multiply(&mut self, part: u64) {
        self.product = self.product.take().and_then(|product| {
            let new = Rational::new(part.into(), product.clone())?.numerator();
            Some(product * new)
                .filter(|product| knarr_runtime::numeric::number::bit_length(product) <= MOST_BITS)
        });
    }

    #[inline]
    pub fn add(&self, left: &Rational, right: &Rational) -> Rational {
        self.product.as_ref().map_or_else(|| left + right, |primes| left.add_smooth(right, primes))
    }

    #[inline]
    pub fn subtract(&self, left: &Rational, right: &Rational) -> Rational {
        if left.words().is_some() || right.words().is_some() { left - right } else { self.add(left, &-right) }
    }
}
