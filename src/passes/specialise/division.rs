//! Dividing integers by a positive one, rounding down.
//!
//! A multiplication does the work where the divisor is a constant or serves many dividends, as in
//! Granlund and Montgomery's "Division by Invariant Integers using Multiplication", for 63 bits.

use crate::lir::{Builder, ExitId, Op, Var};
use crate::native::{Helper, Range};

/// A divisor whose reciprocal is worked out at run time.
#[derive(Clone, Copy)]
pub struct Divisor {
    pub word: Var,
    factor: Var,
    shift: Var,
}

impl Divisor {
    /// Leaves unless the word is positive.
    pub fn prepare(lir: &mut Builder, word: Var, exit: ExitId) -> Self {
        let zero = lir.word(0);
        let positive = lir.binary(Op::Less, zero, word);
        lir.guard(positive, exit);
        let [factor, shift] = lir.call_helper(Helper::Reciprocal, &[word]);
        Self { word, factor, shift }
    }

    pub fn quotient(self, lir: &mut Builder, dividend: Var) -> Var {
        rounded_down(lir, dividend, self.word, |lir, natural| {
            let doubled = lir.with(Op::ShiftLeft, natural, 1);
            let high = lir.binary(Op::MultiplyHigh, doubled, self.factor);
            lir.binary(Op::ShiftRight, high, self.shift)
        })
    }
}

/// Complementing a negative dividend, and then its quotient, rounds down.
fn rounded_down(
    lir: &mut Builder,
    dividend: Var,
    divisor: Var,
    unsigned: impl FnOnce(&mut Builder, Var) -> Var,
) -> Var {
    let sign = lir.with(Op::ShiftRightSigned, dividend, 63);
    let natural = lir.binary(Op::Xor, dividend, sign);
    let unsigned = unsigned(lir, natural);
    let result = lir.binary(Op::Xor, unsigned, sign);
    let (range, least) = (lir.range(dividend), lir.range(divisor).low.max(1));
    lir.restrict(result, Range { low: range.low.min(0).div_euclid(least), high: range.high.max(0) / least });
    result
}

pub fn quotient(lir: &mut Builder, dividend: Var, divisor: Var) -> Var {
    match lir.known(divisor).filter(|&divisor| divisor > 0).map(i64::cast_unsigned) {
        Some(constant) if constant.is_power_of_two() => {
            lir.with(Op::ShiftRightSigned, dividend, constant.trailing_zeros().into())
        }
        Some(constant) => rounded_down(lir, dividend, divisor, |lir, natural| {
            let shift = constant.ilog2();
            let factor = (1u128 << (64 + shift)) / u128::from(constant) + 1;
            let high = lir.with(Op::MultiplyHigh, natural, factor as i64);
            lir.with(Op::ShiftRight, high, shift.into())
        }),
        None => rounded_down(lir, dividend, divisor, |lir, natural| lir.binary(Op::Divide, natural, divisor)),
    }
}

/// From zero to below the divisor.
pub fn modulo(lir: &mut Builder, dividend: Var, divisor: Var) -> Var {
    if let Some(divisor) = lir.known(divisor).filter(|divisor| divisor.cast_unsigned().is_power_of_two()) {
        return lir.with(Op::And, dividend, divisor - 1);
    }
    let quotient = quotient(lir, dividend, divisor);
    remainder(lir, dividend, divisor, quotient)
}

pub fn remainder(lir: &mut Builder, dividend: Var, divisor: Var, quotient: Var) -> Var {
    let multiple = lir.binary(Op::Multiply, quotient, divisor);
    let result = lir.binary(Op::Subtract, dividend, multiple);
    lir.restrict(result, Range::up_to(lir.range(divisor).high.max(1) - 1));
    result
}
