//! The builder's arithmetic: constants are folded, and ranges follow each operation and test.

use super::{Builder, ExitId, Op, Ty, Var};
use crate::vm::Range;

impl Range {
    /// The range of a sum, difference or product, cut to a word, and whether it needed no cutting.
    fn of(op: Op, left: Self, right: Self) -> (Self, bool) {
        let apply = |a: i64, b: i64| match op {
            Op::Add => i128::from(a) + i128::from(b),
            Op::Subtract => i128::from(a) - i128::from(b),
            _ => i128::from(a) * i128::from(b),
        };
        let mut corners =
            [left.low, left.high].map(|a| [right.low, right.high].map(|b| apply(a, b))).concat();
        corners.sort_unstable();
        let cut = |wide: i128| wide.clamp(i64::MIN.into(), i64::MAX.into()) as i64;
        let range = Self { low: cut(corners[0]), high: cut(corners[3]) };
        (range, i128::from(range.low) == corners[0] && i128::from(range.high) == corners[3])
    }
}

impl Builder {
    /// The word's value, if it can have only one.
    pub fn known(&self, var: Var) -> Option<i64> {
        let range = self.range(var);
        (range.low == range.high).then_some(range.low)
    }

    pub fn known_real(&self, var: Var) -> Option<f64> {
        if let Op::Real(bits) = self.inst(var).op { Some(f64::from_bits(bits)) } else { None }
    }

    fn word_op(&mut self, op: Op, arguments: &[Var], range: Range) -> Var {
        if range.low == range.high { self.word(range.low) } else { self.pure(op, arguments, Ty::Word, range) }
    }

    /// An operation on two words. See [`Op`].
    pub fn binary(&mut self, op: Op, left: Var, right: Var) -> Var {
        let (a, b) = (self.range(left), self.range(right));
        let natural = a.low >= 0 && b.low >= 0;
        let truth = |always: bool, never: bool| Range { low: always.into(), high: (!never).into() };
        let range = match (op, self.known(left), self.known(right)) {
            (
                Op::Add | Op::Subtract | Op::Or | Op::Xor | Op::ShiftRight | Op::ShiftRightSigned,
                _,
                Some(0),
            )
            | (Op::Multiply, _, Some(1)) => return left,
            (Op::Add | Op::Or, Some(0), _) | (Op::Multiply, Some(1), _) => return right,
            (Op::And, _, Some(1)) if natural && a.high <= 1 => return left,
            (Op::And, Some(1), _) if natural && b.high <= 1 => return right,
            // One instruction on both targets, and quicker than a multiplication.
            (Op::Multiply, None, Some(factor @ (3 | 5 | 9))) => {
                let shifted = self.with(Op::ShiftLeft, left, (factor - 1).ilog2().into());
                let (range, fits) = Range::of(op, a, b);
                return self.word_op(Op::Add, &[left, shifted], if fits { range } else { Range::ALL });
            }
            (Op::Multiply, Some(2..), None) => return self.binary(op, right, left),
            (Op::Multiply, None, Some(factor @ 2..)) if factor.count_ones() == 1 => {
                let ((range, fits), shift) = (Range::of(op, a, b), self.word(factor.ilog2().into()));
                return self.word_op(Op::ShiftLeft, &[left, shift], if fits { range } else { Range::ALL });
            }
            (Op::Subtract, ..) if left == right => Range::only(0),
            (Op::Subtract, ..)
                if let (Op::Add, &[first, second]) = (self.inst(left).op, &self.inst(left).arguments[..])
                    && first == right =>
            {
                return second;
            }
            (Op::Below, ..) if natural => return self.binary(Op::Less, left, right),
            (Op::Add | Op::Subtract | Op::Multiply, ..) => match Range::of(op, a, b) {
                (range, true) => range,
                _ => Range::ALL,
            },
            (Op::And, Some(x), Some(y)) => Range::only(x & y),
            (Op::And, ..) if natural => Range::up_to(a.high.min(b.high)),
            (Op::And, ..) if b.low >= 0 => Range::up_to(b.high),
            (Op::Or, ..) if natural && a.high.max(b.high) <= 1 => {
                Range { low: a.low | b.low, high: a.high | b.high }
            }
            (Op::Xor, Some(x), Some(y)) => Range::only(x ^ y),
            (Op::Xor, ..) if natural && a.high.max(b.high) <= 1 => Range::TRUTH,
            (Op::ShiftLeft, Some(word), Some(by)) => Range::only(word.wrapping_shl(by as u32)),
            (Op::ShiftRightSigned, _, Some(by)) => Range { low: a.low >> by, high: a.high >> by },
            (Op::Max, ..) if a.low >= b.high => return left,
            (Op::Min, ..) if a.high <= b.low => return left,
            (Op::Max, ..) => Range { low: a.low.max(b.low), high: a.high.max(b.high) },
            (Op::Min, ..) => Range { low: a.low.min(b.low), high: a.high.min(b.high) },
            (Op::Less, ..) => truth(a.high < b.low, a.low >= b.high || left == right),
            (Op::Equal, ..) => {
                truth(left == right || (a == b && a.low == a.high), a.high < b.low || b.high < a.low)
            }
            (Op::Below, ..) => Range::TRUTH,
            _ => Range::ALL,
        };
        self.word_op(op, &[left, right], range)
    }

    /// [`Builder::binary`] with a constant on the right.
    pub fn with(&mut self, op: Op, left: Var, right: i64) -> Var {
        let right = self.word(right);
        self.binary(op, left, right)
    }

    /// A sum, difference or product that leaves if it overflows.
    pub fn checked(&mut self, op: Op, left: Var, right: Var, exit: ExitId) -> Var {
        let (range, fits) = Range::of(op, self.range(left), self.range(right));
        let checked = match op {
            _ if fits => return self.binary(op, left, right),
            Op::Multiply if let Some(factor @ 2..=9) = self.known(left).or(self.known(right)) => {
                // Checking the other factor allows a shift or an addition, and leaves room to add a little.
                let (other, most) =
                    (if self.known(left).is_some() { right } else { left }, (i64::MAX - (1 << 32)) / factor);
                let (least, most) = (self.word(-most), self.word(most));
                for inside in [self.binary(Op::Less, least, other), self.binary(Op::Less, other, most)] {
                    self.guard(inside, exit);
                }
                return self.binary(op, left, right);
            }
            // Where one sign is known, a sum has wrapped just if it has moved the other way.
            Op::Add | Op::Subtract if self.range(right).low >= 0 || self.range(right).high <= 0 => {
                let result = self.binary(op, left, right);
                let rises = (op == Op::Add) == (self.range(right).low >= 0);
                let order = if rises { [result, left] } else { [left, result] };
                let wrapped = self.pure(Op::Less, &order, Ty::Word, Range::TRUTH);
                self.guard_not(wrapped, exit);
                self.restrict(result, range);
                return result;
            }
            Op::Add if self.range(left).low >= 0 => return self.checked(op, right, left, exit),
            Op::Add => Op::CheckedAdd(exit),
            Op::Subtract => Op::CheckedSubtract(exit),
            _ => Op::CheckedMultiply(exit),
        };
        let square = op == Op::Multiply && left == right;
        self.pure(checked, &[left, right], Ty::Word, if square { Range::up_to(range.high) } else { range })
    }

    /// A sum, difference or product that the caller knows cannot overflow.
    pub fn exact(&mut self, op: Op, left: Var, right: Var) -> Var {
        let (range, _) = Range::of(op, self.range(left), self.range(right));
        let result = self.binary(op, left, right);
        self.restrict(result, range);
        result
    }

    pub fn count_bits(&mut self, op: Op, word: Var) -> Var {
        self.word_op(op, &[word], Range::up_to(64))
    }

    pub fn not(&mut self, truth: Var) -> Var {
        self.negated(truth).unwrap_or_else(|| self.with(Op::Xor, truth, 1))
    }

    /// Whether each operand is 0 or 1. The lowest bit of a word is a truth value too, but the word is none.
    pub(super) fn takes_truths(&self, var: Var) -> bool {
        self.inst(var).arguments.iter().map(|&part| self.range(part)).all(|it| it.low >= 0 && it.high <= 1)
    }

    /// What a truth value is the negation of.
    fn negated(&self, truth: Var) -> Option<Var> {
        match (self.inst(truth).op, &self.inst(truth).arguments[..]) {
            (Op::Xor, &[inner, one]) if self.inst(one).op == Op::Word(1) => Some(inner),
            _ => None,
        }
    }

    /// Whether every one of the conditions holds.
    pub fn all(&mut self, conditions: &[Var]) -> Var {
        let truth = self.word(1);
        conditions.iter().fold(truth, |all, &condition| self.binary(Op::And, all, condition))
    }

    /// The condition is a truth value, or a mask where the others are vectors.
    pub fn select(&mut self, condition: Var, yes: Var, no: Var) -> Var {
        match self.known(condition) {
            Some(0) => no,
            None if yes != no => self.pure(
                Op::Select,
                &[condition, yes, no],
                self.inst(yes).ty,
                self.range(yes).union(self.range(no)),
            ),
            _ => yes,
        }
    }

    /// An operation that takes or gives reals or vectors. See [`Op`].
    pub fn on_reals(&mut self, op: Op, arguments: &[Var]) -> Var {
        let (first, last) = (arguments[0], arguments[arguments.len() - 1]);
        let given = self.inst(first).ty;
        let (ty, range) = match (op, self.known_real(first), self.known_real(last)) {
            (Op::ToReal, ..) if let Some(word) = self.known(first) => return self.real(word as f64),
            (Op::RealAdd, Some(a), Some(b)) => return self.real(a + b),
            (Op::RealSubtract, Some(a), Some(b)) => return self.real(a - b),
            (Op::RealMultiply, Some(a), Some(b)) => return self.real(a * b),
            (Op::RealDivide, Some(a), Some(b)) => return self.real(a / b),
            // Only the second operand can be read from memory.
            (Op::RealAdd | Op::RealMultiply, Some(_), None) => return self.on_reals(op, &[last, first]),
            (Op::RealMultiply, _, Some(2.0)) => return self.on_reals(Op::RealAdd, &[first, first]),
            (Op::RealNegate, Some(a), _) => return self.real(-a),
            (Op::RealEqual, Some(a), Some(b)) => return self.word((a == b).into()),
            (Op::RealLess, Some(a), Some(b)) => return self.word((a < b).into()),
            (Op::Reinterpret, Some(real), _) => return self.word(real.to_bits() as i64),
            (Op::Reinterpret, ..) if self.inst(first).op == op => return self.inst(first).arguments[0],
            (Op::RealLess | Op::RealLessEqual | Op::RealEqual | Op::RealUnequal, ..)
                if given == Ty::Reals =>
            {
                (Ty::Mask, Range::ALL)
            }
            (Op::RealLess | Op::RealLessEqual | Op::RealEqual | Op::AnyLane, ..) => (Ty::Word, Range::TRUTH),
            (Op::Reinterpret | Op::ToWord, ..) if given == Ty::Real => (Ty::Word, Range::ALL),
            (Op::Reinterpret | Op::ToReal | Op::Lane(_), ..) => (Ty::Real, Range::ALL),
            (Op::Pack, ..) if let Some(vector) = self.as_one_vector(first, last) => return vector,
            (Op::Pack, ..) => (Ty::Reals, Range::ALL),
            _ => (given, Range::ALL),
        };
        self.pure(op, arguments, ty, range)
    }

    /// The vector that two reals are the lanes of.
    pub fn as_one_vector(&self, first: Var, second: Var) -> Option<Var> {
        let (one, other) = (self.inst(first), self.inst(second));
        let source = *one.arguments.first().filter(|_| one.arguments == other.arguments)?;
        ((one.op, other.op) == (Op::Lane(0), Op::Lane(1))).then_some(source)
    }

    /// Notes what follows from a condition's being true, or false, from here on.
    pub(super) fn assume(&mut self, condition: Var, truth: bool) {
        self.restrict(condition, Range::only(truth.into()));
        if let Some(inner) = self.negated(condition) {
            return self.assume(inner, !truth);
        }
        let (op, &[left, right]) = (self.inst(condition).op, &self.inst(condition).arguments[..]) else {
            return;
        };
        let (a, b) = (self.range(left), self.range(right));
        let at_least = |low| Range { low, high: i64::MAX };
        let at_most = |high| Range { low: i64::MIN, high };
        let (for_left, for_right) = match (op, truth) {
            (Op::And, true) | (Op::Or, false) if self.takes_truths(condition) => {
                return [left, right].into_iter().for_each(|part| self.assume(part, truth));
            }
            (Op::Less, true) => (at_most(b.high.saturating_sub(1)), at_least(a.low.saturating_add(1))),
            (Op::Less, false) => (at_least(b.low), at_most(a.high)),
            (Op::Below, true) if b.low >= 0 => (Range::up_to(b.high - 1), at_least(1)),
            (Op::Equal, true) => (b, a),
            (Op::Equal, false) if b == Range::only(a.low) => (at_least(a.low.saturating_add(1)), Range::ALL),
            _ => return,
        };
        self.restrict(left, for_left);
        self.restrict(right, for_right);
    }
}
