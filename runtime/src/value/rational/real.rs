//! Between fractions and reals.

use dashu_int::IBig;
use dashu_int::ops::{BitTest, DivRem, UnsignedAbs};

use super::Rational;

/// The bits of a real's significand.
const PRECISION: i64 = 53;
/// The smallest real is two to the minus this.
const LOWEST_PLACE: i64 = 1074;

impl Rational {
    /// The exact value of a real that is finite.
    pub fn from_real(real: f64) -> Option<Self> {
        let (fraction, exponent) = libm::frexp(real.is_finite().then_some(real)?);
        let significand = IBig::from(libm::scalbn(fraction, PRECISION as i32) as i64);
        match i64::from(exponent) - PRECISION {
            shift @ 0.. => Some((significand << shift as usize).into()),
            shift => Self::new(significand, IBig::ONE << -shift as usize),
        }
    }

    /// The nearest real, a tie going to the even one. So a greater number never has a lesser real.
    #[inline]
    pub fn to_real(&self) -> f64 {
        match self.words() {
            Some((numerator, denominator))
                if (numerator.unsigned_abs() | denominator as u64) >> PRECISION == 0 =>
            {
                numerator as f64 / denominator as f64
            }
            _ => self.rounded(),
        }
    }

    fn rounded(&self) -> f64 {
        let parts = self.parts();
        let (dividend, divisor) = (parts.numer().unsigned_abs(), parts.denom().unsigned_abs());
        // The quotient gets two or three bits more than the real keeps.
        let size = dividend.bit_len() as i64 - divisor.bit_len() as i64;
        let shift = (PRECISION + 2 - size).min(LOWEST_PLACE + 2);
        let (quotient, rest) = match shift {
            0.. => (dividend << shift as usize).div_rem(divisor),
            _ => dividend.div_rem(divisor << -shift as usize),
        };
        let extra = (quotient.bit_len() as i64 - PRECISION).max(2);
        let quotient =
            u64::try_from(quotient).expect("it was scaled to 56 bits") | u64::from(!rest.is_zero());
        let significand = (quotient + (1 << (extra - 1)) - 1 + (quotient >> extra & 1)) >> extra;
        let magnitude = libm::scalbn(significand as f64, (extra - shift).min(4000) as i32);
        if self.is_negative() { -magnitude } else { magnitude }
    }
}
