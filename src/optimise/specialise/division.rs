//! Dividing integers by a positive one, rounding down.
//!
//! A multiplication does the work where the divisor is a constant or serves many dividends, as in
//! Granlund and Montgomery's "Division by Invariant Integers using Multiplication", for 63 bits.

use crate::lir::{Builder, ExitId, Op, Var};
use crate::vm::{Helper, Range};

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
    let by_dividing = |lir: &mut Builder| {
        let quotient = quotient(lir, dividend, divisor);
        remainder(lir, dividend, divisor, quotient)
    };
    if lir.known(divisor).is_some() || !is_plain_sum(lir, dividend) {
        return by_dividing(lir);
    }
    // An index that has been stepped round a ring, or a sum of two residues, is at most one divisor out.
    let sign = lir.with(Op::ShiftRightSigned, dividend, 63);
    let (rise, lowered) = (lir.binary(Op::And, sign, divisor), lir.binary(Op::Subtract, dividend, divisor));
    let (raised, is_low) = (lir.binary(Op::Add, dividend, rise), lir.binary(Op::Less, dividend, divisor));
    let near = lir.select(is_low, raised, lowered);
    let is_enough = lir.binary(Op::Below, near, divisor);
    let [yes, no] = lir.branch(is_enough);
    let mut edges: Vec<_> = yes.into_iter().map(|block| (block, vec![near])).collect();
    if lir.gather(&no) {
        let far = by_dividing(lir);
        edges.push((lir.current(), vec![far]));
    }
    let result = lir.merge(&edges)[0];
    lir.restrict(result, residues(lir, divisor));
    result
}

/// Whether a word is a sum or a difference, with no product in it.
fn is_plain_sum(lir: &Builder, word: Var) -> bool {
    let is_product =
        |&term: &Var| matches!(lir.inst(term).op, Op::Multiply | Op::CheckedMultiply(_) | Op::ShiftLeft);
    matches!(lir.inst(word).op, Op::Add | Op::Subtract | Op::CheckedAdd(_) | Op::CheckedSubtract(_))
        && !lir.inst(word).arguments.iter().any(is_product)
}

fn residues(lir: &Builder, divisor: Var) -> Range {
    Range::up_to(lir.range(divisor).high.max(1) - 1)
}

pub fn remainder(lir: &mut Builder, dividend: Var, divisor: Var, quotient: Var) -> Var {
    let multiple = lir.binary(Op::Multiply, quotient, divisor);
    let result = lir.binary(Op::Subtract, dividend, multiple);
    lir.restrict(result, residues(lir, divisor));
    result
}
