//! Code for notations with static types: declared types, and the arithmetic of machine words.

use knarr_runtime::primitives::{IntegerOp, Native};

use super::val::{Array, Atom, Val};
use super::{Specialiser, Step, scalar};
use crate::ir::{Operand, Place};
use crate::lir::Op;
use crate::vm::{Range, Type};

impl Specialiser<'_> {
    /// A value on its way into or out of a place, in the form that the place's declaration allows.
    pub(super) fn as_declared(&mut self, place: Place, value: Val) -> Val {
        let Some(declared) = self.function.declaration(place) else { return value };
        match (value, declared.ty()) {
            (Val::Any { bits, guess, .. }, Type::Any(tags, _)) if tags.low == tags.high => {
                Val::any([self.lir.word(tags.low), bits], guess)
            }
            (Val::Any { tag, bits, .. }, ty) => Val::unbox(&mut self.lir, [tag, bits], &ty),
            (Val::Array(array), Type::Array(ty)) => Val::Array(Array { ty, ..array }),
            (value, _) => value,
        }
    }

    pub(super) fn on_integers(&mut self, op: IntegerOp, operands: &[Operand]) -> Step<Option<Val>> {
        let values = operands.iter().map(|&operand| self.sharp(operand)).collect::<Step<Vec<Val>>>()?;
        let Some(words) = values.iter().map(Val::int).collect::<Option<Vec<_>>>() else { return Ok(None) };
        let exit = self.check_exit();
        let lir = &mut self.lir;
        let result = match (op, &words[..]) {
            (IntegerOp::ToReal, &[a]) => Some(Atom::real(lir.on_reals(Op::ToReal, &[a]))),
            (IntegerOp::Add, &[a, b]) => Some(Atom::int(lir.binary(Op::Add, a, b))),
            (IntegerOp::Subtract, &[a, b]) => Some(Atom::int(lir.binary(Op::Subtract, a, b))),
            (IntegerOp::Multiply, &[a, b]) => Some(Atom::int(lir.binary(Op::Multiply, a, b))),
            (IntegerOp::And, &[a, b]) => Some(Atom::int(lir.binary(Op::And, a, b))),
            (IntegerOp::ShiftLeft, &[a, b]) => Some(Atom::int(lir.binary(Op::ShiftLeft, a, b))),
            (IntegerOp::ShiftRight, &[a, b]) => Some(Atom::int(lir.binary(Op::ShiftRight, a, b))),
            (IntegerOp::TrailingZeros, &[a]) => Some(Atom::int(lir.count_bits(Op::TrailingZeros, a))),
            (IntegerOp::CountOnes, &[a]) => Some(Atom::int(lir.count_bits(Op::CountOnes, a))),
            (IntegerOp::Inside, &[index, tally]) => {
                let within = lir.binary(Op::Below, index, tally);
                lir.restrict(within, Range::only(1));
                Some(Atom::int(index))
            }
            (IntegerOp::Within, &[index, extent]) => {
                let within = lir.binary(Op::Below, index, extent);
                lir.guard(within, exit);
                // Now that the index is known to be natural, a later check is spelled in this way.
                let less = lir.binary(Op::Less, index, extent);
                lir.restrict(less, Range::only(1));
                Some(Atom::int(index))
            }
            // Rounding down a negative dividend that has been raised by all but one divisor rounds it up.
            (IntegerOp::Quotient, &[a, b]) => {
                let (sign, short) = (lir.with(Op::ShiftRightSigned, a, 63), lir.with(Op::Subtract, b, 1));
                let raise = lir.binary(Op::And, short, sign);
                let raised = lir.binary(Op::Add, a, raise);
                scalar::apply(lir, Native::Quotient, &[Atom::int(raised), Atom::int(b)], exit)
            }
            _ => None,
        };
        Ok(result.map(Val::Atom))
    }
}
