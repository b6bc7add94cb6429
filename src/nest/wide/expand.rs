//! Spelling out the steps that the processor has no one instruction for.

use std::cell::RefCell;
use std::ops;

use foldhash::HashMap;
use knarr_runtime::numeric::number::ROUNDER;
use knarr_runtime::numeric::real::Real;
use knarr_runtime::simd::Level;

use crate::nest::kernel::Operation::{self, *};
use crate::nest::kernel::{Id, Kernel, Step, Test};

const SIGN: u64 = 1 << 63;

struct Expander {
    lane: u8,
    is_avx2: bool,
    steps: RefCell<(Vec<Step>, HashMap<Step, Id>)>,
}

pub fn expand(kernel: &Kernel, level: Level) -> Vec<Step> {
    let expander = Expander { lane: kernel.lane, is_avx2: level == Level::Avx2, steps: RefCell::default() };
    let mut renamed: Vec<Id> = Vec::with_capacity(kernel.steps.len());
    for step in &kernel.steps {
        let id = match step.renumbered(|id| renamed[usize::from(id)]) {
            Step::Apply(operation, operands) => expander.apply(operation, &operands[..operation.operands()]),
            step => expander.push(step),
        };
        renamed.push(id);
    }
    expander.steps.take().0
}

impl Expander {
    fn push(&self, step: Step) -> Id {
        let (steps, known) = &mut *self.steps.borrow_mut();
        *known.entry(step).or_insert_with(|| {
            steps.push(step);
            (steps.len() - 1) as Id
        })
    }

    fn with(&self, operation: Operation, operand: Id, bits: u64) -> Id {
        self.apply(operation, &[operand, self.push(Step::Literal(bits))])
    }

    fn apply(&self, operation: Operation, operands: &[Id]) -> Id {
        let lacks_words = self.is_avx2 && self.lane == 8;
        let apply = |operation, operands: &[Id]| self.apply(operation, operands);
        match (operation, operands) {
            (Function(function), &[x]) => {
                let (result, (test, a, b)) = function.usual(Symbol::Made(self, x));
                apply(Require(test), &[a.id(self), b.id(self)]);
                result.id(self)
            }
            (CheckedAdd, &[a, b]) => {
                let sum = apply(Add, &[a, b]);
                let wrapped = apply(And, &[apply(Xor, &[a, sum]), apply(Xor, &[b, sum])]);
                apply(Require(Test::AtMost), &[self.push(Step::Literal(0)), wrapped]);
                sum
            }
            (RealMax | RealMin, &[a, b]) => {
                let [low, high] = if operation == RealMax { [b, a] } else { [a, b] };
                apply(
                    Choose(Test::RealEqual),
                    &[a, a, apply(Choose(Test::RealAtMost), &[low, high, a, b]), a],
                )
            }
            (MultiplyShort, _) if self.lane < 8 => apply(Multiply, operands),
            (SmallToReal, _) if !self.is_avx2 => apply(ToReal, operands),
            (SmallToReal, &[a]) => {
                self.with(RealSubtract, self.with(Add, a, ROUNDER.to_bits()), ROUNDER.to_bits())
            }
            // Each half is set in a real's fraction. Only the last addition rounds.
            (ToReal, &[a]) if lacks_words => {
                let high = self.with(Xor, apply(ShiftRight(32), &[a]), 0x4530_0000_8000_0000);
                let low = self.with(Or, self.with(And, a, u32::MAX.into()), 0x4330_0000_0000_0000);
                apply(RealAdd, &[self.with(RealSubtract, high, 0x4530_0000_8010_0000), low])
            }
            (Multiply, &[a, b]) if lacks_words => {
                let cross = |a, b| apply(MultiplyShort, &[apply(ShiftRight(32), &[a]), b]);
                let high = apply(ShiftLeft(32), &[apply(Add, &[cross(a, b), cross(b, a)])]);
                apply(Add, &[apply(MultiplyShort, &[a, b]), high])
            }
            (Max, &[a, b]) if lacks_words => apply(Choose(Test::Less), &[a, b, b, a]),
            (Min, &[a, b]) if lacks_words => apply(Choose(Test::Less), &[a, b, a, b]),
            (ShiftRightSigned(by), &[a]) if lacks_words => {
                self.with(Subtract, self.with(Xor, apply(ShiftRight(by), &[a]), SIGN >> by), SIGN >> by)
            }
            (Choose(Test::Below) | Require(Test::Below), &[a, b, ref rest @ ..]) if lacks_words => {
                let signed = if rest.is_empty() { Require(Test::Less) } else { Choose(Test::Less) };
                apply(signed, &[&[self.with(Xor, a, SIGN), self.with(Xor, b, SIGN)], rest].concat())
            }
            _ => self.push(Step::apply(operation, operands)),
        }
    }
}

/// A real whose arithmetic adds steps to a kernel.
#[derive(Clone, Copy)]
enum Symbol<'a> {
    Known(f64),
    Made(&'a Expander, Id),
}

impl<'a> Symbol<'a> {
    fn id(self, expander: &Expander) -> Id {
        match self {
            Self::Known(real) => expander.push(Step::Literal(real.to_bits())),
            Self::Made(_, id) => id,
        }
    }

    /// `known` gives the same result, for operands that are all constants.
    fn apply<const N: usize>(
        operation: Operation,
        operands: [Self; N],
        known: impl Fn([f64; N]) -> f64,
    ) -> Self {
        match operands
            .iter()
            .find_map(|it| if let Self::Made(expander, _) = it { Some(*expander) } else { None })
        {
            Some(expander) => {
                Self::Made(expander, expander.apply(operation, &operands.map(|it| it.id(expander))))
            }
            None => Self::Known(known(
                operands.map(|it| if let Self::Known(real) = it { real } else { f64::NAN }),
            )),
        }
    }
}

macro_rules! operators {
    ($($name:ident $method:ident $operation:ident,)*) => {$(
        impl ops::$name for Symbol<'_> {
            type Output = Self;

            fn $method(self, other: Self) -> Self {
                Self::apply($operation, [self, other], |[a, b]| ops::$name::$method(a, b))
            }
        }
    )*};
}

operators! {
    Add add RealAdd,
    Sub sub RealSubtract,
    Mul mul RealMultiply,
    Div div RealDivide,
}

impl ops::Neg for Symbol<'_> {
    type Output = Self;

    fn neg(self) -> Self {
        self.word_xor(Self::word(SIGN))
    }
}

impl Real for Symbol<'_> {
    type Truth = (Test, Self, Self);

    fn of(constant: f64) -> Self {
        Self::Known(constant)
    }

    fn fused(self, factor: Self, term: Self) -> Self {
        Self::apply(Fused, [self, factor, term], |[a, b, c]| a.mul_add(b, c))
    }

    fn root(self) -> Self {
        Self::apply(Sqrt, [self], |[a]| a.sqrt())
    }

    fn less(self, other: Self) -> Self::Truth {
        (Test::RealLess, self, other)
    }

    fn at_most(self, other: Self) -> Self::Truth {
        (Test::RealAtMost, self, other)
    }

    fn choose((test, a, b): Self::Truth, yes: Self, no: Self) -> Self {
        Self::apply(Choose(test), [a, b, yes, no], |_| unreachable!("every test is of the argument"))
    }

    fn word_add(self, other: Self) -> Self {
        Self::apply(Add, [self, other], |[a, b]| a.word_add(b))
    }

    fn word_subtract(self, other: Self) -> Self {
        Self::apply(Subtract, [self, other], |[a, b]| a.word_subtract(b))
    }

    fn word_and(self, other: Self) -> Self {
        Self::apply(And, [self, other], |[a, b]| a.word_and(b))
    }

    fn word_xor(self, other: Self) -> Self {
        Self::apply(Xor, [self, other], |[a, b]| a.word_xor(b))
    }

    fn shift_left(self, by: u8) -> Self {
        Self::apply(ShiftLeft(by), [self], |[a]| a.shift_left(by))
    }

    fn shift_right(self, by: u8) -> Self {
        Self::apply(ShiftRightSigned(by), [self], |[a]| a.shift_right(by))
    }

    fn word_less(self, other: Self) -> Self::Truth {
        (Test::Less, self, other)
    }
}
