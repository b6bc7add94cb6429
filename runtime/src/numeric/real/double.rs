//! Reals of twice the precision, for the few steps whose rounding would show in a result.

/// The exact sum of two reals, the second much the smaller.
#[derive(Clone, Copy)]
pub struct Double {
    pub high: f64,
    pub low: f64,
}

impl Double {
    #[inline(always)]
    pub const fn new(high: f64, low: f64) -> Self {
        Self { high, low }
    }

    /// The exact sum, where `large` is zero or has no smaller an exponent than `small`.
    #[inline(always)]
    pub fn ordered_sum(large: f64, small: f64) -> Self {
        let high = large + small;
        Self::new(high, large - high + small)
    }

    /// The exact sum of any two reals.
    #[inline(always)]
    pub fn sum(left: f64, right: f64) -> Self {
        let high = left + right;
        let right_part = high - left;
        Self::new(high, (left - (high - right_part)) + (right - right_part))
    }

    /// The exact product.
    #[inline(always)]
    pub fn product(left: f64, right: f64) -> Self {
        let high = left * right;
        Self::new(high, left.mul_add(right, -high))
    }

    /// Adds a correction to the low part.
    #[inline(always)]
    pub fn nudged(self, correction: f64) -> Self {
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
    pub fn scaled(self, factor: f64) -> Self {
        Self::new(self.high * factor, self.low * factor)
    }

    /// The quotient by a normalised divisor.
    #[inline(always)]
    pub fn over(self, divisor: Self) -> Self {
        let inverse = 1.0 / divisor.high;
        let high = self.high * inverse;
        let remainder = high.mul_add(-divisor.high, self.high) + high.mul_add(-divisor.low, self.low);
        Self::new(high, remainder * inverse)
    }

    #[inline(always)]
    pub fn rounded(self) -> f64 {
        self.high + self.low
    }

    #[inline(always)]
    pub fn select(first: bool, this: Self, that: Self) -> Self {
        Self::new(if first { this.high } else { that.high }, if first { this.low } else { that.low })
    }
}

/// A polynomial, lowest coefficient first. Even and odd terms go apart, which halves the chain of steps.
#[inline(always)]
pub fn polynomial<const N: usize>(x: f64, coefficients: [f64; N]) -> f64 {
    let square = x * x;
    let mut chains = [0.0; 2];
    let mut degree = N;
    while degree > 0 {
        degree -= 1;
        let (chain, coefficient) = (&mut chains[degree % 2], coefficients[degree]);
        *chain = if degree + 2 >= N { coefficient } else { f64::mul_add(*chain, square, coefficient) };
    }
    chains[1].mul_add(x, chains[0])
}
