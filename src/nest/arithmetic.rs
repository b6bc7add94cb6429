//! The pervasive primitives as nodes.
//!
//! This mirrors the tables in the runtime's `numeric` module. What would be a fault or a big integer
//! there fails here, and a check that the ranges make needless is left out. `None` means that nests
//! have no way to do the case.

use knarr_runtime::numeric::number::ROUNDER;
use knarr_runtime::order::collation;
use knarr_runtime::primitives::{BitOp, Native};
use knarr_runtime::{Value, numeric::real::RealFunction};
use smallvec::SmallVec;

use super::Operation::{self, *};
use super::{Affine, Array, Node, Op, Shape, Test};
use crate::ir::{Kind, Range};

/// Where the result is wanted, if not everywhere. Elsewhere nothing fails.
pub type Guard<'a> = Option<&'a Array>;

/// Integers below this pass to reals and back by an addition.
const SMALL: i64 = 1 << 51;
/// Sums and products of ramps stay ramps up to here.
const RAMP_LIMIT: i64 = 1 << 60;

fn fitting(low: i128, high: i128) -> Option<Range> {
    Some(Range { low: low.try_into().ok()?, high: high.try_into().ok()? })
}

fn size(range: Range) -> i64 {
    range.low.saturating_abs().max(range.high.saturating_abs())
}

/// For reals: none is negative, or with `true`, none is zero either.
fn at_least_zero(strictly: bool) -> Range {
    Range { low: strictly.into(), ..Range::ALL }
}

fn on_ints(operation: Operation, range: Range, operands: impl IntoIterator<Item = Array>) -> Array {
    Node::apply(operation, Kind::Int, range, operands)
}

fn on_reals(operation: Operation, operands: impl IntoIterator<Item = Array>) -> Array {
    Node::apply(operation, Kind::Real, Range::ALL, operands)
}

/// The shape of a result, in which axes of one item give way.
fn common_shape<'a>(operands: impl IntoIterator<Item = &'a Array>) -> Shape {
    let mut shape = Shape::new();
    for operand in operands {
        shape.resize(shape.len().max(operand.shape.len()), 1);
        shape.iter_mut().zip(&operand.shape).for_each(|(extent, &other)| *extent = other.max(*extent));
    }
    shape
}

impl Node {
    pub(super) fn apply(
        operation: Operation,
        kind: Kind,
        range: Range,
        operands: impl IntoIterator<Item = Array>,
    ) -> Array {
        let operands: SmallVec<[Array; 4]> = operands.into_iter().collect();
        Self::new(&common_shape(&operands), kind, Op::Apply(operation, operands), Some(range))
    }

    /// The same bits as another kind, in a range that the caller knows.
    fn recast(self: &Array, kind: Kind, range: Range) -> Array {
        match self.as_constant() {
            Some(bits) => Self::filled(&self.shape, kind, bits),
            None => Self::new(&self.shape, kind, Op::Mark(self.clone()), Some(range)),
        }
    }

    pub(super) fn narrowed(self: &Array, range: Range) -> Array {
        self.recast(self.kind, range)
    }

    /// This array, which fails unless a test holds.
    pub(super) fn provided(self: &Array, test: Test, operands: [Array; 2], guard: Guard) -> Array {
        let (test, [a, b]) = match guard {
            Some(guard) => (Test::AtMost, [guard.clone(), Self::test(test, operands)]),
            None => (test, operands),
        };
        Self::apply(Require(test), self.kind, self.range(), [a, b, self.clone()])
    }

    /// This array, which fails unless another has the same bits.
    pub fn same_as(self: &Array, other: &Array) -> Array {
        self.provided(Test::Equal, [self.clone(), other.clone()], None)
    }

    fn test(test: Test, [a, b]: [Array; 2]) -> Array {
        let [yes, no] = [1, 0].map(|bits| Self::constant(Kind::Bool, bits));
        Self::apply(Choose(test), Kind::Bool, Range::TRUTH, [a, b, yes, no])
    }

    /// Where this Boolean array is true the first, and elsewhere the second, which is of the same kind.
    pub fn choose(self: &Array, yes: &Array, no: &Array) -> Array {
        let (test, a, b, swaps) = match &*self.op() {
            Op::Apply(Choose(test), operands)
                if let [Some(one @ (0 | 1)), Some(other @ (0 | 1))] =
                    [2, 3].map(|at| operands[at].as_constant())
                    && one != other
                    && operands[2..].iter().all(|it| it.shape.is_empty()) =>
            {
                (*test, operands[0].clone(), operands[1].clone(), one == 0)
            }
            _ => (Test::Unequal, self.clone(), Self::int(0), false),
        };
        let (yes, no) = if swaps { (no, yes) } else { (yes, no) };
        Self::apply(Choose(test), yes.kind, yes.range().union(no.range()), [a, b, yes.clone(), no.clone()])
    }

    pub fn not(self: &Array) -> Array {
        self.choose(&Self::constant(Kind::Bool, 0), &Self::constant(Kind::Bool, 1))
    }

    /// A numeric array as reals.
    pub fn to_real(self: &Array) -> Array {
        match (self.kind, self.as_constant()) {
            (Kind::Real, _) => self.clone(),
            (_, Some(bits)) => Self::filled(&self.shape, Kind::Real, (bits as i64 as f64).to_bits()),
            (Kind::Bool, _) => self.choose(&Self::real(1.0), &Self::real(0.0)),
            _ => {
                let range = self.plain_range();
                let sign = if range.low >= 0 { at_least_zero(range.low > 0) } else { Range::ALL };
                Self::apply(
                    if size(range) < SMALL { SmallToReal } else { ToReal },
                    Kind::Real,
                    sign,
                    [self.clone()],
                )
            }
        }
    }

    /// Booleans or integers as integers.
    pub fn to_int(self: &Array) -> Array {
        if self.kind == Kind::Int { self.clone() } else { self.recast(Kind::Int, self.range()) }
    }

    /// The nearest integers to reals below [`SMALL`] in size.
    fn rounded(self: &Array, range: Range) -> Array {
        on_ints(
            Subtract,
            range,
            [on_reals(RealAdd, [self.clone(), Self::real(ROUNDER)]), Self::real(ROUNDER)],
        )
    }

    fn magnitude(self: &Array) -> Array {
        Self::apply(And, Kind::Real, at_least_zero(false), [self.clone(), Self::int(i64::MAX)])
    }

    pub(super) fn unless_nan(self: &Array, guard: Guard) -> Array {
        self.provided(Test::RealEqual, [self.clone(), self.clone()], guard)
    }

    pub fn unary(self: &Array, native: Native, guard: Guard) -> Option<Array> {
        Some(match (native, self.kind) {
            (Native::Charrep, Kind::Char) => self.to_int(),
            (Native::Char, Kind::Int) => {
                let code = self.below(0xD800, guard);
                code.recast(Kind::Char, code.range())
            }
            (Native::Not, Kind::Bool) => self.not(),
            (_, Kind::Char) => return None,
            (Native::Reciprocal, _) => Self::real(1.0).binary(Native::Divide, self, guard)?,
            (Native::Sqrt, _) => {
                let real = self.to_real();
                let root = Self::apply(Sqrt, Kind::Real, at_least_zero(real.range().low > 0), [real.clone()]);
                match real.range().low {
                    0.. => root,
                    _ => root.provided(Test::RealNotLess, [real, Self::real(0.0)], guard),
                }
            }
            (Native::Real(function), _) => self.to_real().function(function, guard),
            (Native::Abs, Kind::Real) => self.magnitude(),
            (Native::Negate, Kind::Real) => on_reals(Xor, [self.clone(), Self::real(-0.0)]),
            (Native::Floor | Native::Ceiling, Kind::Real) => {
                let whole = on_reals(if native == Native::Floor { Floor } else { Ceiling }, [self.clone()]);
                let range = Range { low: if self.range().low >= 0 { 0 } else { -SMALL }, high: SMALL };
                let limit = Self::real((SMALL / 2) as f64);
                whole.rounded(range).provided(Test::RealLess, [self.magnitude(), limit], guard)
            }
            (Native::Floor | Native::Ceiling, _) => self.to_int(),
            (Native::Negate, _) => Self::int(0).difference(self, guard),
            (Native::Abs, _) if self.range().low >= 0 => self.to_int(),
            (Native::Abs, _) => on_ints(
                Max,
                Range::up_to(size(self.range())),
                [self.clone(), Self::int(0).difference(self, guard)],
            ),
            _ => return None,
        })
    }

    fn function(self: &Array, function: RealFunction, guard: Guard) -> Array {
        let argument = guard.map_or_else(|| self.clone(), |guard| guard.choose(self, &Self::real(1.0)));
        let sign = if function == RealFunction::Exp { at_least_zero(false) } else { Range::ALL };
        Self::apply(Function(function), Kind::Real, sign, [argument])
    }

    pub fn binary(self: &Array, native: Native, other: &Array, guard: Guard) -> Option<Array> {
        let (a, b) = (self, other);
        let all = |kind| a.kind == kind && b.kind == kind;
        let any = |kind| a.kind == kind || b.kind == kind;
        let logic = |operation| Self::apply(operation, Kind::Bool, Range::TRUTH, [a.clone(), b.clone()]);
        Some(match native {
            Native::Match if a.kind != b.kind => return None,
            Native::Match if all(Kind::Real) => {
                let [a_is_nan, b_is_nan] =
                    [a, b].map(|it| Self::test(Test::RealUnequal, [it.clone(), it.clone()]));
                a_is_nan.choose(&b_is_nan, &Self::test(Test::RealEqual, [a.clone(), b.clone()]))
            }
            Native::Match => Self::test(Test::Equal, [a.clone(), b.clone()]),
            Native::Mate if all(Kind::Char) => Self::test(Test::Equal, [a.clone(), b.clone()]),
            Native::And | Native::Min if all(Kind::Bool) => logic(And),
            Native::Or | Native::Max if all(Kind::Bool) => logic(Or),
            Native::Less | Native::LessEqual | Native::Greater | Native::GreaterEqual if all(Kind::Char) => {
                a.ranks()?.binary(native, &b.ranks()?, guard)?
            }
            Native::Bits(which) if all(Kind::Int) || all(Kind::Bool) => a.bitwise(which, b),
            _ if any(Kind::Char) => return None,
            Native::Power => a.power(b, guard)?,
            _ if any(Kind::Real) || native == Native::Divide => {
                a.to_real().with_real(native, &b.to_real(), guard)?
            }
            _ => a.with_int(native, b, guard)?,
        })
    }

    /// The places of narrow characters in their order.
    fn ranks(self: &Array) -> Option<Array> {
        if let Some(code) = self.as_constant() {
            return Some(Self::filled(&self.shape, Kind::Int, collation::rank(code as u32).into()));
        }
        let table: Value = (0..256).map(|code| Value::int(collation::rank(code).into())).collect();
        Some(Self::of(&table).filter(|_| self.range().high < 256)?.gathered(&self.to_int()))
    }

    fn bitwise(self: &Array, which: BitOp, other: &Array) -> Array {
        let (a, b) = (self.range(), other.range());
        let range = match which {
            BitOp::And if a.low >= 0 || b.low >= 0 => {
                Range::up_to([a, b].iter().filter(|it| it.low >= 0).map(|it| it.high).min().unwrap_or(0))
            }
            _ => {
                let bits = [a.low, a.high, b.low, b.high].iter().fold(0, |bits, &end| bits | end.max(!end));
                let high = (u64::MAX >> (bits | 1).leading_zeros()) as i64;
                Range { low: if a.low >= 0 && b.low >= 0 { 0 } else { !high }, high }
            }
        };
        Self::apply([And, Or, Xor][which as usize], self.kind, range, [self.clone(), other.clone()])
    }

    fn with_real(self: &Array, native: Native, other: &Array, guard: Guard) -> Option<Array> {
        let (pair, swapped) = ([self.clone(), other.clone()], [other.clone(), self.clone()]);
        let (a, b) = (self.range().low, other.range().low);
        let natural_if = |holds: bool, strictly| if holds { at_least_zero(strictly) } else { Range::ALL };
        let signed = |operation, sign| Self::apply(operation, Kind::Real, sign, pair.clone());
        let both = a >= 0 && b >= 0;
        Some(match native {
            Native::Add => signed(RealAdd, natural_if(both, a > 0 || b > 0)),
            Native::Subtract => signed(RealSubtract, Range::ALL),
            Native::Multiply => {
                signed(RealMultiply, natural_if(both || std::rc::Rc::ptr_eq(self, other), false))
            }
            Native::Max => signed(RealMax, natural_if(both, a > 0 && b > 0)),
            Native::Min => signed(RealMin, natural_if(both, a > 0 && b > 0)),
            Native::Divide => match other.as_constant().map(f64::from_bits) {
                // The reciprocal of a power of two is exact.
                Some(divisor)
                    if divisor.to_bits() << 12 == 0 && divisor.is_normal() && (1.0 / divisor).is_normal() =>
                {
                    let factor = Self::filled(&other.shape, Kind::Real, (1.0 / divisor).to_bits());
                    self.with_real(Native::Multiply, &factor, guard)?
                }
                Some(divisor) if divisor != 0.0 => signed(RealDivide, natural_if(both, false)),
                _ if b > 0 => signed(RealDivide, natural_if(both, false)),
                _ => signed(RealDivide, natural_if(both, false)).provided(
                    Test::RealUnequal,
                    [other.clone(), Self::real(0.0)],
                    guard,
                ),
            },
            Native::Less => Self::test(Test::RealLess, pair),
            Native::LessEqual => Self::test(Test::RealAtMost, pair),
            Native::Greater => Self::test(Test::RealLess, swapped),
            Native::GreaterEqual => Self::test(Test::RealAtMost, swapped),
            Native::Mate => Self::test(Test::RealEqual, pair),
            _ => return None,
        })
    }

    fn with_int(self: &Array, native: Native, other: &Array, guard: Guard) -> Option<Array> {
        let (pair, swapped) = ([self.clone(), other.clone()], [other.clone(), self.clone()]);
        let (a, b) = (self.range(), other.range());
        Some(match native {
            Native::Add => self.sum(other),
            Native::Subtract => self.difference(other, guard),
            Native::Multiply => self.product(other, guard),
            Native::Max => on_ints(Max, Range { low: a.low.max(b.low), high: a.high.max(b.high) }, pair),
            Native::Min => on_ints(Min, Range { low: a.low.min(b.low), high: a.high.min(b.high) }, pair),
            Native::Less => Self::test(Test::Less, pair),
            Native::LessEqual => Self::test(Test::AtMost, pair),
            Native::Greater => Self::test(Test::Less, swapped),
            Native::GreaterEqual => Self::test(Test::AtMost, swapped),
            Native::Mate => Self::test(Test::Equal, pair),
            Native::Quotient | Native::Modulo if b.high > 0 => {
                let [quotient, remainder] = self.to_int().divided(&other.to_int(), guard);
                if native == Native::Quotient { quotient } else { remainder }
            }
            _ => return None,
        })
    }

    /// `self * a + other * b` as a ramp, if both are ramps or constants and the range is modest.
    fn as_ramp(self: &Array, [a, b]: [i64; 2], other: &Array, range: Range) -> Option<Array> {
        let shape = common_shape([self, other]);
        let mut function = Affine::constant(0, shape.len());
        function.add(a, &self.as_affine(shape.len())?);
        function.add(b, &other.as_affine(shape.len())?);
        (size(range) < RAMP_LIMIT).then(|| Self::ramp(&shape, function))
    }

    fn sum(self: &Array, other: &Array) -> Array {
        let (a, b, pair) = (self.range(), other.range(), [self.clone(), other.clone()]);
        match fitting(i128::from(a.low) + i128::from(b.low), i128::from(a.high) + i128::from(b.high)) {
            Some(range) => self.as_ramp([1, 1], other, range).unwrap_or_else(|| on_ints(Add, range, pair)),
            None => {
                let range = Range { low: a.low.saturating_add(b.low), high: a.high.saturating_add(b.high) };
                on_ints(CheckedAdd, range, pair)
            }
        }
    }

    fn difference(self: &Array, other: &Array, guard: Guard) -> Array {
        let (a, b, pair) = (self.range(), other.range(), [self.clone(), other.clone()]);
        match fitting(i128::from(a.low) - i128::from(b.high), i128::from(a.high) - i128::from(b.low)) {
            Some(range) => {
                self.as_ramp([1, -1], other, range).unwrap_or_else(|| on_ints(Subtract, range, pair))
            }
            None if b.low > i64::MIN => self.sum(&Self::int(0).difference(other, guard)),
            None => {
                let checked = other.provided(Test::Unequal, [other.clone(), Self::int(i64::MIN)], guard);
                self.difference(&checked.narrowed(Range { low: -i64::MAX, ..b }), guard)
            }
        }
    }

    fn product(self: &Array, other: &Array, guard: Guard) -> Array {
        let (a, b) = (self.range(), other.range());
        let corners = [a.low, a.high].map(|x| [b.low, b.high].map(|y| i128::from(x) * i128::from(y)));
        let [low, high] = corners
            .as_flattened()
            .iter()
            .fold([i128::MAX, i128::MIN], |[low, high], &corner| [low.min(corner), high.max(corner)]);
        let Some(range) = fitting(low, high) else {
            // Vector units do not report overflow, so the product is estimated in reals too.
            let estimate = on_reals(RealMultiply, [self.to_real(), other.to_real()]).magnitude();
            let range = Range { low: low.max(i64::MIN.into()).min(0) as i64, high: i64::MAX };
            let product = self.wrapping_product(other, range);
            return product.provided(Test::RealLess, [estimate, Self::real(9.2e18)], guard);
        };
        let scaled =
            |ramp: &Array, factor: &Array| ramp.as_ramp([factor.as_constant()? as i64, 0], factor, range);
        scaled(self, other)
            .or_else(|| scaled(other, self))
            .unwrap_or_else(|| self.wrapping_product(other, range))
    }

    fn wrapping_product(self: &Array, other: &Array, range: Range) -> Array {
        let is_short = |it: &Array| it.range().low >= 0 && it.range().high < 1 << 32;
        match (self.kind, other.kind) {
            (Kind::Bool, _) => self.choose(&other.to_int(), &Self::int(0)),
            (_, Kind::Bool) => other.choose(self, &Self::int(0)),
            _ if is_short(self) && is_short(other) => {
                on_ints(MultiplyShort, range, [self.clone(), other.clone()])
            }
            _ => on_ints(Multiply, range, [self.clone(), other.clone()]),
        }
    }

    /// The quotient, rounded down, and the remainder. A divisor that is not positive fails.
    fn divided(self: &Array, divisor: &Array, guard: Guard) -> [Array; 2] {
        let (a, b) = (self.range(), divisor.range());
        let least = b.low.max(1);
        let quotients = Range { low: a.low.min(0).div_euclid(least), high: a.high.max(0) / least };
        let residues = Range::up_to(if a.low >= 0 { a.high.min(b.high - 1) } else { b.high - 1 });
        let rest = |quotient: &Array, divisor: &Array, range| {
            let multiples = fitting(
                i128::from(quotient.range().low.min(0)) * i128::from(b.high),
                i128::from(quotient.range().high.max(0)) * i128::from(b.high),
            );
            on_ints(
                Subtract,
                range,
                [self.clone(), quotient.wrapping_product(divisor, multiples.unwrap_or(Range::ALL))],
            )
        };
        if divisor.as_constant().is_some() && divisor.shape.is_empty() {
            let shift = least.trailing_zeros() as u8;
            if least.count_ones() == 1 {
                let operation = if a.low >= 0 { ShiftRight(shift) } else { ShiftRightSigned(shift) };
                let remainder = on_ints(And, residues, [self.clone(), Self::int(least - 1)]);
                return [on_ints(operation, quotients, [self.clone()]), remainder];
            }
            // As in Granlund and Montgomery's "Division by Invariant Integers using Multiplication".
            if size(a) < 1 << 29 && least < 1 << 29 || a.low >= 0 && a.high < 1 << 31 && least < 1 << 31 {
                let raised =
                    if a.low < 0 { self.sum(&Self::int(-quotients.low * least)) } else { self.clone() };
                let shift = (raised.range().high | 1).ilog2() + least.ilog2() + 2;
                let factor = Self::int((1u64 << shift).div_ceil(least as u64) as i64);
                let natural = Range::up_to(quotients.high - quotients.low);
                let mut quotient =
                    on_ints(ShiftRight(shift as u8), natural, [raised.product(&factor, guard)]);
                if a.low < 0 {
                    quotient = quotient.sum(&Self::int(quotients.low));
                }
                return [quotient.clone(), rest(&quotient, divisor, residues)];
            }
        }
        // The quotient of reals is out by less than one, while it is well below 2^50.
        const MOST: i64 = 1 << 48;
        let mut divisor = divisor.clone();
        if b.low < 1 || b.high >= 1 << 61 {
            let lowered = on_ints(Subtract, Range::ALL, [divisor.clone(), Self::int(1)]);
            let checked = divisor.provided(Test::Below, [lowered, Self::int(1 << 61)], guard);
            divisor = checked.narrowed(Range { low: least, high: b.high });
        }
        let estimate = match divisor.as_constant() {
            Some(_) => on_reals(RealMultiply, [self.to_real(), Self::real(1.0 / least as f64)]),
            None => on_reals(RealDivide, [self.to_real(), divisor.to_real()]),
        };
        let mut near = estimate.rounded(Range { low: quotients.low, high: quotients.high.saturating_add(1) });
        if size(quotients) >= MOST {
            near = near.provided(Test::RealLess, [estimate.magnitude(), Self::real(MOST as f64)], guard);
        }
        let left = rest(&near, &divisor, Range { low: -b.high, high: b.high });
        let corrected = |range, low: Array, right: &Array| {
            on_ints(Choose(Test::Less), range, [left.clone(), Self::int(0), low, right.clone()])
        };
        [
            corrected(quotients, on_ints(Subtract, Range::ALL, [near.clone(), Self::int(1)]), &near),
            corrected(residues, on_ints(Add, Range::ALL, [left.clone(), divisor]), &left),
        ]
    }

    fn power(self: &Array, exponent: &Array, guard: Guard) -> Option<Array> {
        /// The largest exponent that becomes multiplications.
        const MOST: i64 = 64;
        let times = exponent.as_constant().filter(|_| exponent.shape.is_empty()).map(|bits| bits as i64);
        match (self.kind, exponent.kind, times) {
            (_, Kind::Real, _) => {
                let (base, zero, one) = (self.to_real(), Self::real(0.0), Self::real(1.0));
                let vanishes = Self::test(Test::RealEqual, [base.clone(), zero.clone()]);
                let logarithm = vanishes.choose(&one, &base).function(RealFunction::Ln, guard);
                let usual =
                    on_reals(RealMultiply, [exponent.clone(), logarithm]).function(RealFunction::Exp, guard);
                let at_zero =
                    Self::test(Test::RealEqual, [exponent.clone(), zero.clone()]).choose(&one, &zero);
                Some(vanishes.choose(&at_zero, &usual))
            }
            (Kind::Real | Kind::Int, Kind::Int, Some(times @ 1..=MOST))
            | (Kind::Real, Kind::Int, Some(times @ -8..=-1)) => {
                let (mut result, mut square) = (None::<Array>, self.clone());
                for bit in 0..=times.abs().ilog2() {
                    if bit > 0 {
                        square = square.binary(Native::Multiply, &square, guard)?;
                    }
                    if times.abs() >> bit & 1 == 1 {
                        result = result
                            .map_or(Some(square.clone()), |it| it.binary(Native::Multiply, &square, guard));
                    }
                }
                let result = if times < 0 { result?.unary(Native::Reciprocal, guard)? } else { result? };
                Some(if self.kind == Kind::Real { result.unless_nan(guard) } else { result })
            }
            _ => None,
        }
    }
}
