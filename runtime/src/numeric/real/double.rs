//! Reals of twice the precision, for the few steps whose rounding would show in a result.

use super::Real;

/// The exact sum of two reals, the second much the smaller.
#[derive(Clone, Copy)]
pub struct Double<R> {
    pub high: R,
    pub low: R,
}

impl<R: Real> Double<R> {
    #[inline(always)]
    pub const fn new(high: R, low: R) -> Self {
        Self { high, low }
    }

    #[inline(always)]
    pub fn of(constant: Double<f64>) -> Self {
        Self::new(R::of(constant.high), R::of(constant.low))
    }

    /// The exact sum, where `large` is zero or has no smaller an exponent than `small`.
    #[inline(always)]
    pub fn ordered_sum(large: R, small: R) -> Self {
        let high = large + small;
        Self::new(high, large - high + small)
    }

    /// The exact sum of any two reals.
    #[inline(always)]
    pub fn sum(left: R, right: R) -> Self {
        let high = left + right;
        let right_part = high - left;
        Self::new(high, (left - (high - right_part)) + (right - right_part))
    }

    /// The exact product.
    #[inline(always)]
    pub fn product(left: R, right: R) -> Self {
        let high = left * right;
        Self::new(high, left.fused(right, -high))
    }

    /// Adds a correction to the low part.
    #[inline(always)]
    pub fn nudged(self, correction: R) -> Self {
        Self::new(self.high, self.low + correction)
    }

    /// The same number, with as much as fits in the high part.
    #[inline(always)]
    pub fn normalised(self) -> Self {
        Self::ordered_sum(self.high, self.low)
    }

    #[inline(always)]
    pub fn plus(self, other: Self) -> Self {
        Self::sum(self.high, other.high).nudged(self.low + other.low)
    }

    /// Multiplies by a power of two, or by its opposite.
    #[inline(always)]
    pub fn scaled(self, factor: R) -> Self {
        Self::new(self.high * factor, self.low * factor)
    }

    /// The quotient by a normalised divisor.
    #[inline(always)]
    pub fn over(self, divisor: Self) -> Self {
        let inverse = R::of(1.0) / divisor.high;
        let high = self.high * inverse;
        let remainder = high.fused(-divisor.high, self.high) + high.fused(-divisor.low, self.low);
        Self::new(high, remainder * inverse)
    }

    #[inline(always)]
    pub fn rounded(self) -> R {
        self.high + self.low
    }

    #[inline(always)]
    pub fn select(first: R::Truth, this: Self, that: Self) -> Self {
        Self::new(R::choose(first, this.high, that.high), R::choose(first, this.low, that.low))
    }
}

/// A polynomial, lowest coefficient first. Even and odd terms go apart, which halves the chain of steps.
#[inline(always)]
pub fn polynomial<R: Real, const N: usize>(x: R, coefficients: [f64; N]) -> R {
    let square = x * x;
    let mut chains = [R::of(0.0); 2];
    let mut degree = N;
    while degree > 0 {
        degree -= 1;
        let (chain, coefficient) = (&mut chains[degree % 2], R::of(coefficients[degree]));
        *chain = if degree + 2 >= N { coefficient } else { chain.fused(square, coefficient) };
    }
    chains[1].fused(x, chains[0])
}
