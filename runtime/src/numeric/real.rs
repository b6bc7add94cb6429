//! The scientific functions on reals: one implementation for the interpreter and generated code.
//!
//! Each is within one unit in the last place. Its usual form has no branch and no table, so that
//! the same source serves one item and a vector. Unusual arguments go to the `libm` crate.

mod arithmetic;
mod double;
mod exponential;
mod trigonometric;

use std::mem::MaybeUninit;

use crate::simd::{vectorised, with_fma};
pub use arithmetic::Real;

/// A function from reals to reals.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, serde::Serialize, serde::Deserialize)]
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

/// Evaluates `$body` with `$usual` bound to a function's usual form, which also tells whether it applies.
macro_rules! with_usual_form {
    ($function:expr, $usual:ident => $body:expr) => {
        with_usual_form!($function, $usual, $body;
            Sin trigonometric::sin, Cos trigonometric::cos, Tan trigonometric::tan,
            Arcsin trigonometric::arcsin, Arccos trigonometric::arccos, Arctan trigonometric::arctan,
            Sinh exponential::sinh, Cosh exponential::cosh, Tanh exponential::tanh,
            Exp exponential::exp, Ln exponential::ln, Log exponential::log)
    };
    ($function:expr, $usual:ident, $body:expr; $($variant:ident $form:path),*) => {
        match $function {
            $(RealFunction::$variant => {
                use $form as $usual;
                $body
            })*
        }
    };
}

impl RealFunction {
    /// In the order of their discriminants.
    pub const ALL: [Self; 12] = {
        use RealFunction::*;
        [Sin, Cos, Tan, Arcsin, Arccos, Arctan, Sinh, Cosh, Tanh, Exp, Ln, Log]
    };

    /// The primitive's result. It is NaN wherever the primitive gives a fault.
    #[inline]
    pub fn of(self, x: f64) -> f64 {
        with_usual_form!(self, usual => with_fma(
            #[inline(always)]
            move || match usual(x) {
                (result, true) => result,
                _ => self.unusual(x),
            }
        ))
    }

    /// The usual form, and whether it applies. Where it does, its result is that of [`RealFunction::of`].
    pub fn usual<R: Real>(self, x: R) -> (R, R::Truth) {
        with_usual_form!(self, usual => usual(x))
    }

    #[cold]
    fn unusual(self, x: f64) -> f64 {
        match self {
            Self::Sin => libm::sin(x),
            Self::Cos => libm::cos(x),
            Self::Tan => libm::tan(x),
            Self::Sinh => libm::sinh(x),
            Self::Cosh => libm::cosh(x),
            Self::Ln if x > 0.0 => libm::log(x),
            Self::Log if x > 0.0 => libm::log10(x),
            _ => f64::NAN,
        }
    }

    /// Applies [`RealFunction::of`] to each item, to the bit. Tells whether any result is NaN.
    pub fn apply(self, items: &mut [f64]) -> bool {
        let mut slots = [MaybeUninit::uninit(); 256];
        items.chunks_mut(slots.len()).fold(false, |invalid, block| {
            let slots = &mut slots[..block.len()];
            let any_nan = self.apply_into(block, slots);
            // SAFETY: `apply_into` writes every slot.
            block.copy_from_slice(unsafe { slots.assume_init_ref() });
            invalid | any_nan
        })
    }

    /// Like [`RealFunction::apply`], but writes the results to as many slots elsewhere.
    pub fn apply_into(self, items: &[f64], slots: &mut [MaybeUninit<f64>]) -> bool {
        assert_eq!(items.len(), slots.len());
        let all_usual = with_usual_form!(self, usual => vectorised!({
            let mut all_usual = true;
            for (slot, &item) in slots.iter_mut().zip(items) {
                let (result, applies) = usual(item);
                slot.write(result);
                all_usual &= applies;
            }
            all_usual
        }));
        !all_usual
            && slots
                .iter_mut()
                .zip(items)
                .fold(false, |any_nan, (slot, &item)| any_nan | slot.write(self.of(item)).is_nan())
    }
}

/// `base power exponent` for a real exponent. It is NaN wherever the primitive gives a fault.
///
/// As in Q'Nial, a positive base gives `exp (exponent * ln base)`, zero gives zero,
/// and a negative base loses its sign under a positive whole exponent.
pub fn power(base: f64, exponent: f64) -> f64 {
    if exponent == 0.0 {
        1.0
    } else if base == 0.0 {
        0.0
    } else if base > 0.0 {
        RealFunction::Exp.of(exponent * RealFunction::Ln.of(base))
    } else if exponent.fract() == 0.0 {
        // The largest words are odd, but every real that large is even.
        integer_power(if exponent > 0.0 { -base } else { base }, exponent.clamp(-4e18, 4e18) as i64)
    } else {
        f64::NAN
    }
}

/// [`power`] without a branch, and whether it fails to apply.
#[inline(always)]
pub(super) fn usual_power(base: f64, exponent: f64) -> (f64, bool) {
    let (logarithm, ordinary_base) = exponential::ln(base);
    let (result, ordinary) = exponential::exp(exponent * logarithm);
    (result, !(ordinary_base & ordinary))
}

/// `base power exponent` for a real base and an integer exponent, by repeated squaring.
/// It is NaN wherever the primitive gives a fault.
#[inline]
pub fn integer_power(base: f64, exponent: i64) -> f64 {
    let (mut result, mut square, mut times) = (1.0, base, exponent.unsigned_abs());
    while times > 0 {
        result = if times & 1 == 1 { result * square } else { result };
        (square, times) = (square * square, times >> 1);
    }
    match (exponent < 0, result) {
        (true, 0.0) => f64::NAN,
        (true, _) => 1.0 / result,
        (false, _) => result,
    }
}

/// [`integer_power`] without a branch, for an exponent from 0 to 15.
#[inline(always)]
pub(super) fn small_power(base: f64, exponent: i64) -> f64 {
    let step = |(result, square): (f64, f64), bit: u32| {
        (if exponent >> bit & 1 == 1 { result * square } else { result }, square * square)
    };
    step(step(step(step((1.0, base), 0), 1), 2), 3).0
}

#[cfg(test)]
mod tests;
