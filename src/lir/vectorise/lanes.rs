//! The LIR's arithmetic as the steps of a kernel, with a 64-bit lane for each turn.

use foldhash::HashMap;
use knarr_runtime::numeric::number::ROUNDER;

use crate::lir::Op;
use crate::nest::Operation::{self, *};
use crate::nest::{Id, Kernel, Step, Test};

/// A truth value for each turn, or `None` for all turns.
pub type Mask = Option<Id>;

#[derive(Default)]
pub struct Lanes {
    steps: Vec<Step>,
    known: HashMap<Step, Id>,
}

impl Lanes {
    pub fn push(&mut self, step: Step) -> Id {
        *self.known.entry(step).or_insert_with(|| {
            self.steps.push(step);
            (self.steps.len() - 1) as Id
        })
    }

    pub fn literal(&mut self, bits: u64) -> Id {
        self.push(Step::Literal(bits))
    }

    fn as_literal(&self, id: Id) -> Option<u64> {
        if let Step::Literal(bits) = self.steps[usize::from(id)] { Some(bits) } else { None }
    }

    pub fn apply(&mut self, operation: Operation, operands: &[Id]) -> Id {
        self.push(Step::apply(operation, operands))
    }

    pub fn with(&mut self, operation: Operation, operand: Id, bits: u64) -> Id {
        let literal = self.literal(bits);
        self.apply(operation, &[operand, literal])
    }

    fn test(&mut self, test: Test, a: Id, b: Id) -> Id {
        let [yes, no] = [1, 0].map(|bits| self.literal(bits));
        self.apply(Choose(test), &[a, b, yes, no])
    }

    /// The comparison that a truth value is the result of, and whether it is its opposite.
    fn as_test(&self, truth: Id) -> Option<(Test, [Id; 2], bool)> {
        let Step::Apply(Choose(test), [a, b, yes, no]) = self.steps[usize::from(truth)] else { return None };
        match (self.as_literal(yes)?, self.as_literal(no)?) {
            (1, 0) => Some((test, [a, b], false)),
            (0, 1) => Some((test, [a, b], true)),
            _ => None,
        }
    }

    pub fn choose(&mut self, mask: Mask, yes: Id, no: Id) -> Id {
        let Some(truth) = mask.filter(|_| yes != no) else { return yes };
        let zero = self.literal(0);
        let (test, [a, b], is_opposite) = self.as_test(truth).unwrap_or((Test::Equal, [truth, zero], true));
        self.apply(Choose(test), &if is_opposite { [a, b, no, yes] } else { [a, b, yes, no] })
    }

    pub fn not(&mut self, truth: Id) -> Id {
        let [yes, no] = [0, 1].map(|bits| self.literal(bits));
        self.choose(Some(truth), yes, no)
    }

    pub fn both(&mut self, mask: Mask, truth: Id) -> Id {
        mask.map_or(truth, |mask| self.apply(And, &[mask, truth]))
    }

    /// Has a turn within the mask fail unless a truth value holds.
    pub fn require(&mut self, mask: Mask, truth: Id) {
        let least = mask.unwrap_or_else(|| self.literal(1));
        match self.as_test(truth) {
            Some((test, operands, false)) if mask.is_none() => self.apply(Require(test), &operands),
            _ => self.apply(Require(Test::AtMost), &[least, truth]),
        };
    }

    fn require_small(&mut self, mask: Mask, real: Id, limit: f64) {
        let (size, limit) = (self.with(And, real, i64::MAX as u64), self.literal(limit.to_bits()));
        let is_small = self.test(Test::RealLess, size, limit);
        self.require(mask, is_small);
    }

    /// `None` if lanes cannot do it. A check may fail where the LIR's would not.
    pub fn of(&mut self, op: Op, operands: &[Id], mask: Mask) -> Option<Id> {
        let count = operands.get(1).and_then(|&by| self.as_literal(by)).map(|by| (by % 64) as u8);
        let operation = match (op, operands) {
            (Op::Xor, &[truth, one]) if self.as_literal(one) == Some(1) && self.as_test(truth).is_some() => {
                return Some(self.not(truth));
            }
            (Op::Add, _) => Add,
            (Op::Subtract, _) => Subtract,
            (Op::Multiply, _) => Multiply,
            (Op::And, _) => And,
            (Op::Or, _) => Or,
            (Op::Xor, _) => Xor,
            (Op::Max, _) => Max,
            (Op::Min, _) => Min,
            (Op::ShiftLeft, _) => ShiftLeft(count?),
            (Op::ShiftRight, _) => ShiftRight(count?),
            (Op::ShiftRightSigned, _) => ShiftRightSigned(count?),
            (Op::CheckedAdd(_), _) => CheckedAdd,
            (Op::RealAdd, _) => RealAdd,
            (Op::RealSubtract, _) => RealSubtract,
            (Op::RealMultiply, _) => RealMultiply,
            (Op::RealDivide, _) => RealDivide,
            (Op::RealSqrt, _) => Sqrt,
            (Op::RealFloor, _) => Floor,
            (Op::RealCeiling, _) => Ceiling,
            (Op::ToReal, _) => ToReal,
            _ => return self.spelt_out(op, operands, mask),
        };
        Some(self.apply(operation, operands))
    }

    fn spelt_out(&mut self, op: Op, operands: &[Id], mask: Mask) -> Option<Id> {
        Some(match (op, operands) {
            (Op::Less, &[a, b]) => self.test(Test::Less, a, b),
            (Op::Below, &[a, b]) => self.test(Test::Below, a, b),
            (Op::Equal, &[a, b]) => self.test(Test::Equal, a, b),
            (Op::RealLess, &[a, b]) => self.test(Test::RealLess, a, b),
            (Op::RealLessEqual, &[a, b]) => self.test(Test::RealAtMost, a, b),
            (Op::RealEqual, &[a, b]) => self.test(Test::RealEqual, a, b),
            (Op::Select, &[truth, yes, no]) => self.choose(Some(truth), yes, no),
            (Op::Reinterpret, &[same]) => same,
            (Op::RealNegate, &[a]) => self.with(Xor, a, 1 << 63),
            (Op::RealAbs, &[a]) => self.with(And, a, i64::MAX as u64),
            (Op::ToWord, &[whole]) => {
                self.require_small(mask, whole, 2f64.powi(50));
                let raised = self.with(RealAdd, whole, ROUNDER.to_bits());
                self.with(Subtract, raised, ROUNDER.to_bits())
            }
            (Op::CheckedSubtract(_), &[a, b]) => {
                let (difference, zero) = (self.apply(Subtract, &[a, b]), self.literal(0));
                let signs = [b, difference].map(|other| self.apply(Xor, &[a, other]));
                let wrapped = self.apply(And, &signs);
                let fits = self.test(Test::AtMost, zero, wrapped);
                self.require(mask, fits);
                difference
            }
            (Op::CheckedMultiply(_), &[a, b]) => {
                let reals = [a, b].map(|word| self.apply(ToReal, &[word]));
                let estimate = self.apply(RealMultiply, &reals);
                self.require_small(mask, estimate, 9.2e18);
                self.apply(Multiply, &[a, b])
            }
            (Op::MultiplyHigh, &[a, b]) => self.upper_product(a, b),
            _ => return None,
        })
    }

    /// From the four products of the halves.
    fn upper_product(&mut self, a: Id, b: Id) -> Id {
        let high = |this: &mut Self, word| this.apply(ShiftRight(32), &[word]);
        let (a_high, b_high) = (high(self, a), high(self, b));
        let [low, one, other, top] =
            [[a, b], [a_high, b], [a, b_high], [a_high, b_high]].map(|it| self.apply(MultiplyShort, &it));
        let carry = high(self, low);
        let middle = self.apply(Add, &[one, carry]);
        let rest = self.with(And, middle, u32::MAX.into());
        let rest = self.apply(Add, &[other, rest]);
        [middle, rest].into_iter().fold(top, |sum, part| {
            let carry = high(self, part);
            self.apply(Add, &[sum, carry])
        })
    }

    /// Without the steps that neither a store nor a check needs.
    pub fn into_kernel(self, streams: usize) -> Kernel {
        let mut is_needed = vec![false; self.steps.len()];
        for (id, step) in self.steps.iter().enumerate().rev() {
            is_needed[id] |=
                matches!(step, Step::Store(..) | Step::Apply(Require(_) | CheckedAdd | Function(_), _));
            if is_needed[id] {
                step.operands().iter().for_each(|&operand| is_needed[usize::from(operand)] = true);
            }
        }
        let (mut steps, mut renamed) = (Vec::new(), Vec::<Id>::new());
        for (step, is_needed) in self.steps.into_iter().zip(is_needed) {
            renamed.push(steps.len() as Id);
            steps.extend(is_needed.then(|| step.renumbered(|id| renamed[usize::from(id)])));
        }
        Kernel { lane: 8, streams: streams as u16, steps }
    }
}
