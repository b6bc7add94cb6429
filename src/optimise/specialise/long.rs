//! Leaving long work to the tracer, which makes loop nests of it.
//!
//! How long is long stands in each instruction's site, where the tracer changes it as it learns.

use knarr_runtime::Primitive;
use knarr_runtime::index::Form;
use knarr_runtime::primitives::Native;

use super::Specialiser;
use super::primitives::tally;
use super::val::Val;
use crate::ir::{Counter, Operand, Place};
use crate::lir::{Op, Var};
use crate::vm::trace::{Measure, Site};
use crate::vm::{Cause, Link, Range};

/// The turns that a loop is taken to have, if its limit is worked out within it.
const MANY_TURNS: i64 = 1 << 20;

impl Specialiser<'_> {
    /// Whether the current instruction may yet be for the tracer. Code that is built ahead may run anywhere.
    fn is_open(&self) -> bool {
        self.setting.ahead_of_time || !self.function.sites()[self.pc].is_closed()
    }

    fn leave_if_long(&mut self, work: Var) {
        /// No threshold is lower.
        const LEAST: i64 = 2;
        if self.lir.range(work).high < LEAST {
            return;
        }
        let (sites, exit) = (self.lir.link(Link::Sites), self.exit(Cause::Long));
        let threshold = self.lir.load_word(sites, (self.pc * size_of::<Site>()) as i32, Range::ALL);
        let is_short = self.lir.binary(Op::Less, work, threshold);
        self.lir.guard(is_short, exit);
    }

    fn size(&mut self, value: &Val) -> Var {
        match value {
            Val::Tuple(items) => {
                let sizes: Vec<Var> = items.iter().map(|item| self.size(item)).collect();
                self.largest(&sizes)
            }
            _ => tally(&mut self.lir, value),
        }
    }

    fn largest(&mut self, sizes: &[Var]) -> Var {
        let one = self.lir.word(1);
        sizes.iter().fold(one, |most, &size| self.lir.binary(Op::Max, most, size))
    }

    /// The size of the product of the integers in an atom or a short list, if they are at hand. It may wrap.
    fn product(&mut self, counts: &Val) -> Option<Var> {
        let items =
            counts.int().map(|_| [counts.clone()].into()).or_else(|| counts.short_items(&mut self.lir))?;
        let (zero, one) = (self.lir.word(0), self.lir.word(1));
        let product = items
            .iter()
            .try_fold(one, |product, item| Some(self.lir.binary(Op::Multiply, product, item.int()?)))?;
        let opposite = self.lir.binary(Op::Subtract, zero, product);
        Some(self.lir.binary(Op::Max, product, opposite))
    }

    pub(super) fn leave_if_long_primitive(&mut self, to: Place, primitive: &Primitive, operands: &[Operand]) {
        let measure = Measure::of(primitive, operands.len());
        let is_in_place =
            primitive.native.is_some_and(Native::resizes) && operands.iter().any(|it| it.place() == Some(to));
        if measure == Measure::None || is_in_place || !self.is_open() {
            return;
        }
        if let (Measure::Counts, Some(place)) = (measure, operands[0].place()) {
            self.sharpen(place, |class| class);
        }
        let values: Vec<Val> = operands.iter().map(|&operand| self.peek(operand)).collect();
        let work = match (measure, &values[..]) {
            (Measure::Counts, [_, Val::Atom(_)]) => None,
            (Measure::Counts, [counts, ..]) => self.product(counts),
            (Measure::Left, [left, _]) => Some(self.size(left)),
            (Measure::Product, [left, right]) => {
                let [rows, columns] = [left, right].map(|side| self.size(side));
                Some(self.lir.binary(Op::Multiply, rows, columns))
            }
            _ => Some(self.size(&Val::Tuple(values.into()))),
        };
        work.into_iter().for_each(|work| self.leave_if_long(work));
    }

    /// For a `Map`'s length, or the largest of a transformer's arguments.
    pub(super) fn leave_if_long_map(&mut self, length: Option<Operand>, arguments: &[Operand]) {
        if self.is_open() {
            let values = arguments.iter().map(|&operand| self.peek(operand)).collect();
            let mut work = self.size(&Val::Tuple(values));
            if let Some(length) = length {
                // A few items, each of which may be a long array, are followed one by one.
                let (length, few) = (self.known_int(length), self.lir.with(Op::ShiftRight, work, 9));
                work = self.largest(&[length, few]);
            }
            self.leave_if_long(work);
        }
    }

    pub(super) fn leave_if_long_part(&mut self, form: Form, array: Operand, address: &[Operand]) {
        let work = match (form, address) {
            _ if !self.is_open() => return,
            (Form::All, &[addresses]) => {
                let addresses = self.peek(addresses);
                self.size(&addresses)
            }
            (Form::Slice, _) => match self.peek(array) {
                Val::Array(super::val::Array { extents: Some(extents), .. }) => self.largest(&extents),
                array if address.len() != 2 => self.size(&array),
                _ => return,
            },
            _ => return,
        };
        self.leave_if_long(work);
    }

    /// Before the first turn of a loop.
    pub(super) fn leave_if_long_loop(&mut self) {
        let Some(counted) = self.function.counted_loop(self.pc).filter(|_| self.is_open()) else { return };
        let ends = match counted.counter {
            Counter::Next { index, end } => {
                Some([index, end].map(|register| self.known_int(register.into())))
            }
            Counter::Stepped { counter, limit, .. } if counted.limit_code.is_empty() => {
                let [first, last] = [counter.into(), limit].map(|operand| self.peek(operand).int());
                first.zip(last).map(<[Var; 2]>::from)
            }
            Counter::Stepped { .. } => None,
        };
        let turns = match ends {
            Some([first, last]) => {
                let both = [[last, first], [first, last]].map(|[a, b]| self.lir.binary(Op::Subtract, a, b));
                let distance = self.lir.binary(Op::Max, both[0], both[1]);
                self.lir.with(Op::Subtract, distance, 1)
            }
            None => self.lir.word(MANY_TURNS),
        };
        self.leave_if_long(turns);
    }
}
