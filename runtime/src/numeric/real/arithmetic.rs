//! The steps that the scientific functions are made of.
//!
//! The functions are written once, over [`Real`]. On `f64` they compute. On a compiler's own type
//! they spell out the same steps as machine code, which therefore gives the same bits.

use std::ops::{Add, Div, Mul, Neg, Sub};

pub trait Real:
    Copy + Add<Output = Self> + Sub<Output = Self> + Mul<Output = Self> + Div<Output = Self> + Neg<Output = Self>
{
    type Truth: Copy;

    fn of(constant: f64) -> Self;
    /// `self * factor + term`, rounded once.
    fn fused(self, factor: Self, term: Self) -> Self;
    fn root(self) -> Self;
    fn less(self, other: Self) -> Self::Truth;
    fn at_most(self, other: Self) -> Self::Truth;
    fn choose(truth: Self::Truth, yes: Self, no: Self) -> Self;

    // The rest work on the bits, as a word that wraps.
    fn word_add(self, other: Self) -> Self;
    fn word_subtract(self, other: Self) -> Self;
    fn word_and(self, other: Self) -> Self;
    fn word_xor(self, other: Self) -> Self;
    fn shift_left(self, by: u8) -> Self;
    /// Copies the top bit in.
    fn shift_right(self, by: u8) -> Self;
    fn word_less(self, other: Self) -> Self::Truth;

    #[inline(always)]
    fn word(bits: u64) -> Self {
        Self::of(f64::from_bits(bits))
    }

    #[inline(always)]
    fn size(self) -> Self {
        self.word_and(Self::word(u64::MAX >> 1))
    }

    #[inline(always)]
    fn with_sign_of(self, other: Self) -> Self {
        self.size().word_xor(other.word_and(Self::of(-0.0)))
    }

    #[inline(always)]
    fn is_number(self) -> Self::Truth {
        self.at_most(self)
    }
}

impl Real for f64 {
    type Truth = bool;

    #[inline(always)]
    fn of(constant: f64) -> Self {
        constant
    }

    #[inline(always)]
    fn fused(self, factor: Self, term: Self) -> Self {
        self.mul_add(factor, term)
    }

    #[inline(always)]
    fn root(self) -> Self {
        self.sqrt()
    }

    #[inline(always)]
    fn less(self, other: Self) -> bool {
        self < other
    }

    #[inline(always)]
    fn at_most(self, other: Self) -> bool {
        self <= other
    }

    #[inline(always)]
    fn choose(truth: bool, yes: Self, no: Self) -> Self {
        if truth { yes } else { no }
    }

    #[inline(always)]
    fn word_add(self, other: Self) -> Self {
        Self::from_bits(self.to_bits().wrapping_add(other.to_bits()))
    }

    #[inline(always)]
    fn word_subtract(self, other: Self) -> Self {
        Self::from_bits(self.to_bits().wrapping_sub(other.to_bits()))
    }

    #[inline(always)]
    fn word_and(self, other: Self) -> Self {
        Self::from_bits(self.to_bits() & other.to_bits())
    }

    #[inline(always)]
    fn word_xor(self, other: Self) -> Self {
        Self::from_bits(self.to_bits() ^ other.to_bits())
    }

    #[inline(always)]
    fn shift_left(self, by: u8) -> Self {
        Self::from_bits(self.to_bits() << by)
    }

    #[inline(always)]
    fn shift_right(self, by: u8) -> Self {
        Self::from_bits((self.to_bits().cast_signed() >> by).cast_unsigned())
    }

    #[inline(always)]
    fn word_less(self, other: Self) -> bool {
        self.to_bits().cast_signed() < other.to_bits().cast_signed()
    }

    #[inline(always)]
    fn size(self) -> Self {
        self.abs()
    }
}
