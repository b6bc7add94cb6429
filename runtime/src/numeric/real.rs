//! The scientific functions on reals: one implementation for the interpreter and generated code.

/// A function from reals to reals.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[repr(u8)]
pub enum RealFunction {
    Sin,
    Cos,
    Tan,
    Arcsin,
    Arccos,
    Arctan,
    Sinh,
    Cosh,
    Tanh,
    Exp,
    Ln,
    Log,
}

impl RealFunction {
    /// The primitive's result. It is NaN wherever the primitive gives a fault.
    pub fn of(self, x: f64) -> f64 {
        match self {
            Self::Sin => libm::sin(x),
            Self::Cos => libm::cos(x),
            Self::Tan => libm::tan(x),
            Self::Arcsin => libm::asin(x),
            Self::Arccos => libm::acos(x),
            Self::Arctan => libm::atan(x),
            Self::Sinh => libm::sinh(x),
            Self::Cosh => libm::cosh(x),
            Self::Tanh => libm::tanh(x),
            Self::Exp => libm::exp(x),
            Self::Ln | Self::Log if x <= 0.0 => f64::NAN,
            Self::Ln => libm::log(x),
            Self::Log => libm::log10(x),
        }
    }

    /// Applies [`RealFunction::of`] to each item, to the bit. Tells whether any result is NaN.
    pub fn apply(self, items: &mut [f64]) -> bool {
        items.iter_mut().fold(false, |invalid, item| {
            *item = self.of(*item);
            invalid | item.is_nan()
        })
    }
}

/// `base power exponent` where either is real. It is NaN wherever the primitive gives a fault.
pub fn power(base: f64, exponent: f64) -> f64 {
    libm::pow(base, exponent)
}
