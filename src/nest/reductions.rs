//! The nodes that work along an axis.
//!
//! Reals are added in the order that the runtime's `numeric::sum` fixes. Where that runs down the
//! columns, its lanes and blocks become axes, and the vectors run across the columns.

use knarr_runtime::numeric::sum::{BLOCK, LANES, SHORT};
use knarr_runtime::primitives::Native;

use super::moves::inverse;
use super::{Affine, Array, Node, Op, Operation, Shape};
use crate::ir::{Kind, Range};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Combine {
    Add,
    Multiply,
    Max,
    Min,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum RowWork {
    /// The sum of more than [`SHORT`] reals. The last axis goes.
    LongSum,
    Scan(Combine),
    /// The positions of the least items, in rising order. The last axis has as many items as are wanted.
    Least,
}

/// Up to this many items along an axis are combined one by one.
const UNROLLED: usize = 8;

impl Combine {
    /// The way in which a reductive primitive combines such atoms, if nests have it.
    pub fn of(native: Native, kind: Kind) -> Option<Self> {
        match (native, kind) {
            (_, Kind::Char) => None,
            (Native::Add, _) => Some(Self::Add),
            (Native::Multiply, Kind::Real) => Some(Self::Multiply),
            (Native::Max, _) | (Native::Or, Kind::Bool) => Some(Self::Max),
            (Native::Min, _) | (Native::And, Kind::Bool) => Some(Self::Min),
            _ => None,
        }
    }

    pub fn native(self) -> Native {
        [Native::Add, Native::Multiply, Native::Max, Native::Min][self as usize]
    }

    pub fn operation(self, kind: Kind) -> Operation {
        use Operation::*;
        let table = if kind == Kind::Real {
            [RealAdd, RealMultiply, RealMax, RealMin]
        } else {
            [Add, Multiply, Max, Min]
        };
        table[self as usize]
    }

    /// What leaves the first item as it is, to the bit.
    pub fn identity(self, kind: Kind) -> Array {
        match (self, kind) {
            (_, Kind::Real) => Node::real([-0.0, 1.0, f64::NEG_INFINITY, f64::INFINITY][self as usize]),
            (Self::Max | Self::Min, Kind::Bool) => Node::constant(kind, (self == Self::Min).into()),
            _ => Node::int([0, 1, i64::MIN, i64::MAX][self as usize]),
        }
    }
}

impl Node {
    /// The range of a fold of so many of these items, unless it may overflow.
    fn folded_range(&self, combine: Combine, start: Range, count: usize) -> Option<Range> {
        let own = self.range();
        let reach = |end: i64, start: i64| end.checked_mul(count as i64)?.checked_add(start);
        Some(match (combine, self.kind) {
            (Combine::Add, Kind::Real) if own.low >= 0 && start.low >= 0 => Range { low: 0, ..Range::ALL },
            (_, Kind::Real) => Range::ALL,
            (Combine::Add, _) => {
                Range { low: reach(own.low.min(0), start.low)?, high: reach(own.high.max(0), start.high)? }
            }
            (Combine::Max, _) => Range { low: own.low.max(start.low), high: own.high.max(start.high) },
            (Combine::Min, _) => Range { low: own.low.min(start.low), high: own.high.min(start.high) },
            (Combine::Multiply, _) => return None,
        })
    }

    /// Folds the items along an axis into `start`, from the left. `start` lacks that axis, and is of the
    /// result's kind.
    pub fn fold(self: &Array, combine: Combine, start: &Array, axis: usize) -> Option<Array> {
        let count = self.shape[axis];
        let mut shape = self.shape.clone();
        shape.remove(axis);
        let few = || (count <= UNROLLED).then(|| (0..count).map(|at| self.at(axis, at)).collect());
        if let Some(layers) = self.layers(axis).or_else(few) {
            let step = |total: Array, layer| total.binary(combine.native(), layer, None);
            return layers.iter().try_fold(start.clone(), step);
        }
        let Some(range) = self.folded_range(combine, start.range(), count) else {
            // Most integers are far smaller than their range allows, so that is checked item by item.
            let bound = (1 << 61) / count as i64;
            let raised = self.binary(Native::Add, &Self::int(bound), None)?.below(2 * bound as usize, None);
            let modest = raised.binary(Native::Subtract, &Self::int(bound), None)?;
            let total = modest.fold(Some(combine).filter(|&it| it == Combine::Add)?, &Self::int(0), axis)?;
            return start.binary(Native::Add, &total, None);
        };
        // An axis of one item would only stand in the way of tiles.
        if let Some(single) = self.shape.iter().position(|&extent| extent == 1) {
            let place = single - usize::from(single > axis);
            let start = start.spread(&shape).at(place, 0);
            return Some(
                self.at(single, 0)
                    .fold(combine, &start, axis - usize::from(single < axis))?
                    .with_axes_at(place, 1),
            );
        }
        let order = self.order_for(axis);
        let kept: Shape =
            order.iter().filter(|&&it| it != axis).map(|&it| it - usize::from(it > axis)).collect();
        let (input, start) = (self.permuted(&order), start.spread(&shape).permuted(&kept));
        let (shape, kind) = (start.shape.clone(), start.kind);
        let op = Op::Reduce { combine, start, input, axis: inverse(&order)[axis] };
        Some(Self::new(&shape, kind, op, Some(range)).permuted(&inverse(&kept)))
    }

    /// The order of the axes for a reduction along one. That comes last unless another suits vectors better.
    fn order_for(self: &Array, axis: usize) -> Shape {
        /// Rows shorter than this are reduced side by side, if that reads memory as well.
        const WORTH_A_ROW: usize = 64;
        let (paces, mut order) = (self.paces(), self.memory_order());
        let across = order.iter().copied().rfind(|&it| it != axis && self.shape[it] > 1);
        let is_better = |&other: &usize| {
            paces[other] < paces[axis] && paces[other] <= 1 && paces[axis] > 1 && self.shape[other] >= LANES
                || paces[other] <= 1 && self.shape[axis] < WORTH_A_ROW.min(self.shape[other])
        };
        let last = across.filter(is_better).unwrap_or(axis);
        order.retain(|it| *it != last);
        order.push(last);
        order
    }

    /// What a reductive primitive gives for each run along an axis.
    pub fn reduce(self: &Array, combine: Combine, axis: usize) -> Option<Array> {
        match (combine, self.kind) {
            (Combine::Add, Kind::Real) if self.shape[axis] > SHORT => self.long_sum(axis),
            (Combine::Add, Kind::Real) => self.fold(combine, &Self::real(0.0), axis),
            _ => self.fold(combine, &combine.identity(self.kind), axis),
        }
    }

    fn long_sum(self: &Array, axis: usize) -> Option<Array> {
        let (order, count) = (self.order_for(axis), self.shape[axis]);
        if order.last() == Some(&axis) {
            let mut order: Shape = (0..self.shape.len()).filter(|&it| it != axis).collect();
            let shape: Shape = order.iter().map(|&it| self.shape[it]).collect();
            order.push(axis);
            let sign = self.folded_range(Combine::Add, Range::only(0), count);
            return Some(Self::new(
                &shape,
                self.kind,
                Op::Rows(RowWork::LongSum, self.permuted(&order)),
                sign,
            ));
        }
        // Zeros fill the last block up, so that all blocks are one pass and a thread keeps to its own rows.
        let (left, blocks) = (count % LANES, count.div_ceil(BLOCK));
        let mut shape = self.shape.clone();
        shape[axis] = blocks * BLOCK;
        let (start, zero) = (Shape::from_elem(0, shape.len()), Self::real(0.0));
        let filled = Self::padded(&shape, zero.clone(), &start, self.window(axis, 0, 1, count - left));
        let sums = filled.block_sums(axis, blocks)?;
        let mut last = sums.at(axis, blocks - 1);
        if left > 0 {
            last = self.window(axis, count - left, 1, left).fold(Combine::Add, &last, axis)?;
        }
        sums.window(axis, 0, 1, blocks - 1).fold(Combine::Add, &zero, axis)?.binary(Native::Add, &last, None)
    }

    /// The sums of the blocks, in place of the axis.
    fn block_sums(self: &Array, axis: usize, blocks: usize) -> Option<Array> {
        let mut shape = self.shape.clone();
        shape[axis] = blocks;
        shape.insert_many(axis + 1, [BLOCK / LANES, LANES]);
        let mut map = Affine::identity(shape.len());
        map.drain(axis + 1..axis + 3);
        map[axis].steps[axis..axis + 3].copy_from_slice(&[BLOCK as i64, LANES as i64, 1]);
        let lanes = self.view(&shape, map).fold(Combine::Add, &Self::real(0.0), axis + 1)?;
        let add = |a: Array, b: Array| a.binary(Native::Add, &b, None);
        let pair = |first: usize| add(lanes.at(axis + 1, first), lanes.at(axis + 1, first + 2));
        add(add(pair(0)?, pair(4)?)?, add(pair(1)?, pair(5)?)?)
    }

    /// The running results along the last axis. Those of Booleans would be of mixed kinds.
    pub fn scan(self: &Array, combine: Combine) -> Option<Array> {
        let range = self.folded_range(combine, self.range(), *self.shape.last()?)?.union(self.range());
        let op = Op::Rows(RowWork::Scan(combine), self.clone());
        (self.kind != Kind::Bool).then(|| Self::new(&self.shape, self.kind, op, Some(range)))
    }

    /// The items of each short run along the last axis, in rising order, by Batcher's merge exchange.
    pub fn sorted_by_network(self: &Array) -> Option<Vec<Array>> {
        const LONGEST: usize = 32;
        let (axis, &count) =
            (self.shape.len() - 1, self.shape.last().filter(|&&it| (2..=LONGEST).contains(&it))?);
        // A real's bits, with the others flipped under a minus sign, are in order as an integer. Flipping undoes itself.
        let flipped = |node: Array, kind| {
            let word =
                |operation, operands: &[Array]| Self::apply(operation, kind, Range::ALL, operands.to_vec());
            let signs = word(Operation::ShiftRightSigned(63), std::slice::from_ref(&node));
            word(Operation::Xor, &[node, word(Operation::ShiftRight(1), &[signs])])
        };
        let key = |at| match self.kind {
            Kind::Real => Some(flipped(self.at(axis, at).unless_nan(None), Kind::Int)),
            kind => (kind == Kind::Int).then(|| self.at(axis, at)),
        };
        let mut items: Vec<Array> = (0..count).map(key).collect::<Option<_>>()?;
        for run in (0..count.next_power_of_two().ilog2()).map(|level| 1usize << level) {
            for gap in (0..=run.ilog2()).rev().map(|level| 1 << level) {
                let is_paired = |&low: &usize| {
                    (low - gap % run) / gap % 2 == 0 && low / (2 * run) == (low + gap) / (2 * run)
                };
                for low in (gap % run..count - gap).filter(is_paired) {
                    let [least, greatest] =
                        [Native::Min, Native::Max].map(|it| items[low].binary(it, &items[low + gap], None));
                    (items[low], items[low + gap]) = (least?, greatest?);
                }
            }
        }
        Some(
            items
                .into_iter()
                .map(|item| if self.kind == Kind::Real { flipped(item, Kind::Real) } else { item })
                .collect(),
        )
    }

    /// The first positions that a grade of each run along the last axis would give.
    pub fn least(self: &Array, count: usize) -> Option<Array> {
        let mut shape = self.shape.clone();
        let length = std::mem::replace(shape.last_mut()?, count);
        let (op, range) = (Op::Rows(RowWork::Least, self.clone()), Range::up_to(length as i64 - 1));
        (self.kind != Kind::Char && count <= length).then(|| Self::new(&shape, Kind::Int, op, Some(range)))
    }
}
