//! Lazy arrays of atoms of one kind.

use std::cell::{Cell, Ref, RefCell};
use std::rc::Rc;

use knarr_runtime::{Items, Storage, Value, parallel, simd};
use smallvec::SmallVec;

use super::index::IndexMap;
use super::reductions::{Combine, RowWork};
use super::{Affine, Operation};
use crate::ir::{Kind, Range};

pub type Shape = SmallVec<[usize; 4]>;
pub type Array = Rc<Node>;

/// Whether the arrays that one place in a program makes have been worth keeping.
pub type Hint = Rc<Cell<bool>>;

#[derive(Clone)]
pub enum Op {
    /// The items in row-major order. The value's own shape does not count.
    Stored(Value),
    /// The same bits everywhere.
    Constant(u64),
    /// An integer that is a function of the index.
    Ramp(Affine),
    /// An operand may have no axes, or one item along an axis, and is then repeated.
    Apply(Operation, SmallVec<[Array; 4]>),
    View(Array, IndexMap),
    Reshape(Array),
    /// The first array, with each of the others laid over it from an index on. The last lies on top.
    Patches(Array, Vec<(Shape, Array)>),
    /// The first array's items at the row-major positions in the second, which are all within it.
    Gather(Array, Array),
    /// Folds `input` into `start` along an axis, in order.
    Reduce {
        combine: Combine,
        start: Array,
        input: Array,
        axis: usize,
    },
    /// Works on each run along the last axis.
    Rows(RowWork, Array),
    /// The array itself, under an identity that no rewriting loses.
    Mark(Array),
}

/// No axis is empty.
pub struct Node {
    pub shape: Shape,
    pub kind: Kind,
    op: RefCell<Op>,
    /// See [`Node::range`].
    range: Cell<Option<Range>>,
    may_fail: Cell<bool>,
    height: Cell<u32>,
    /// Whether it comes from bytes alone, and so is stored as bytes if it fits.
    pub(super) is_narrow: bool,
    /// Whether it or anything below it was made with patches.
    pub(super) has_patches: bool,
    /// How many of a program's values stand for it.
    pub names: Cell<u32>,
    pub hint: RefCell<Option<Hint>>,
    /// How many of its items have been worked out and not kept.
    pub(super) spent: Cell<f32>,
}

/// The address of a flat array's first item.
pub fn address(value: &Value) -> usize {
    knarr_runtime::with_items!(value, items => items.as_ptr() as usize)
}

impl Op {
    pub fn for_each_operand(&self, mut visit: impl FnMut(&Array)) {
        match self {
            Self::Stored(_) | Self::Constant(_) | Self::Ramp(_) => {}
            Self::Apply(_, operands) => operands.iter().for_each(visit),
            Self::View(only, _) | Self::Reshape(only) | Self::Rows(_, only) | Self::Mark(only) => visit(only),
            Self::Patches(base, patches) => {
                visit(base);
                patches.iter().for_each(|(_, patch)| visit(patch));
            }
            Self::Gather(one, other) | Self::Reduce { start: one, input: other, .. } => {
                [one, other].into_iter().for_each(visit)
            }
        }
    }
}

impl Node {
    pub(super) fn new(shape: &[usize], kind: Kind, op: Op, range: Option<Range>) -> Array {
        use Operation::{CheckedAdd, Function, Require};
        let mut may_fail = matches!(op, Op::Apply(CheckedAdd | Function(_) | Require(_), _));
        let (mut height, mut is_narrow) = (0, true);
        let mut has_patches = matches!(op, Op::Patches(..));
        op.for_each_operand(|operand| {
            has_patches |= operand.has_patches && !operand.is_stored();
            may_fail |= operand.may_fail();
            is_narrow &= operand.is_narrow;
            height = height.max(operand.height() + 1);
        });
        match &op {
            Op::Stored(value) => is_narrow = value.storage().width() == 1,
            Op::Constant(_) => is_narrow = shape.is_empty(),
            Op::Ramp(_) | Op::Reduce { .. } | Op::Rows(..) => is_narrow = false,
            _ => {}
        }
        Rc::new(Self {
            shape: Shape::from_slice(shape),
            kind,
            op: op.into(),
            range: range.into(),
            may_fail: may_fail.into(),
            height: height.into(),
            is_narrow: is_narrow && kind != Kind::Real,
            has_patches,
            names: Cell::new(0),
            hint: RefCell::default(),
            spent: Cell::new(0.0),
        })
    }

    /// The node for an atom, or for a flat array that has items.
    pub fn of(value: &Value) -> Option<Array> {
        if value.is_atom() {
            return Some(Self::constant(Kind::of(value.tag())?, value.bits()));
        }
        let kind = Kind::of_items(value.storage()).filter(|_| !value.is_empty())?;
        Some(Self::new(value.shape(), kind, Op::Stored(value.clone()), None))
    }

    pub fn constant(kind: Kind, bits: u64) -> Array {
        Self::filled(&[], kind, bits)
    }

    pub fn int(number: i64) -> Array {
        Self::constant(Kind::Int, number as u64)
    }

    pub fn real(number: f64) -> Array {
        Self::constant(Kind::Real, number.to_bits())
    }

    pub fn filled(shape: &[usize], kind: Kind, bits: u64) -> Array {
        let range = match (kind, f64::from_bits(bits)) {
            (Kind::Real, real) if real >= 0.0 => Range { low: (real > 0.0).into(), ..Range::ALL },
            (Kind::Real, _) => Range::ALL,
            _ => Range::only(bits as i64),
        };
        Self::new(shape, kind, Op::Constant(bits), Some(range))
    }

    /// The function's values must be far from overflowing.
    pub fn ramp(shape: &[usize], function: Affine) -> Array {
        let range = function.range(shape);
        if range.low == range.high {
            return Self::filled(shape, Kind::Int, range.low as u64);
        }
        Self::new(shape, Kind::Int, Op::Ramp(function.within(shape)), Some(range))
    }

    /// Nothing is known of its range, since it may come to stand for something else.
    pub fn marked(self: &Array) -> Array {
        let range = if self.kind == Kind::Bool { Range::TRUTH } else { Range::ALL };
        Self::new(&self.shape, self.kind, Op::Mark(self.clone()), Some(range))
    }

    pub fn op(&self) -> Ref<'_, Op> {
        self.op.borrow()
    }

    pub fn tally(&self) -> usize {
        self.shape.iter().fold(1, |tally, &extent| tally.saturating_mul(extent))
    }

    pub fn may_fail(&self) -> bool {
        self.may_fail.get()
    }

    /// The length of the longest chain of nodes below it.
    pub fn height(&self) -> u32 {
        self.height.get()
    }

    pub fn is_stored(&self) -> bool {
        matches!(*self.op(), Op::Stored(_))
    }

    pub fn as_constant(&self) -> Option<u64> {
        if let Op::Constant(bits) = *self.op() { Some(bits) } else { None }
    }

    /// Its items as a function of the index, of the given valence.
    pub fn as_affine(&self, valence: usize) -> Option<Affine> {
        match &*self.op() {
            Op::Ramp(function) => Some(function.clone()),
            &Op::Constant(bits) if self.kind == Kind::Int => Some(Affine::constant(bits as i64, valence)),
            _ => None,
        }
    }

    /// The array, once it is stored.
    pub fn value(&self) -> Option<Value> {
        if let (Some(bits), []) = (self.as_constant(), &self.shape[..]) {
            return Some(match self.kind {
                Kind::Bool => Value::bool(bits != 0),
                Kind::Int => Value::int(bits as i64),
                Kind::Real => Value::real(f64::from_bits(bits)),
                Kind::Char => Value::char(bits as u32),
            });
        }
        let Op::Stored(value) = &mut *self.op.borrow_mut() else { return None };
        self.note_use();
        if !value.has_shape(&self.shape) {
            *value = std::mem::take(value).with_shape(&self.shape);
        }
        Some(value.clone())
    }

    /// Whether nearly all its items have been worked out before, and not kept.
    pub(super) fn was_worked_out(&self) -> bool {
        self.spent.get() >= 0.9 * self.tally() as f32
    }

    /// Notes that keeping it has been of use, or would have been.
    pub(super) fn note_use(&self) {
        self.hint.borrow().iter().for_each(|hint| hint.set(true));
    }

    pub(super) fn become_stored(&self, value: Value) {
        self.replace(if self.shape.is_empty() {
            Op::Constant(value.item(0).bits())
        } else {
            Op::Stored(value)
        });
        self.may_fail.set(false);
        self.height.set(0);
        // What was inferred grows from pass to pass, and a look at the items would tell more.
        self.range
            .update(|range| range.filter(|it| self.kind == Kind::Real || it.high.abs_diff(it.low) < 1 << 32));
    }

    /// Becomes stored as the items of another, which has as many and is stored.
    pub(super) fn take_items_of(&self, other: &Self) {
        let Op::Stored(value) = &mut *other.op.borrow_mut() else { unreachable!("the other is stored") };
        if !self.shape.is_empty() {
            *value = std::mem::take(value).with_shape(&self.shape);
        }
        self.become_stored(value.clone());
    }

    pub(super) fn replace(&self, op: Op) {
        drop(self.op.replace(op));
    }

    /// The range of the items, unless the nest fails. Of reals it tells only whether none is negative,
    /// by a `low` of zero, or whether none is zero either, by one.
    pub fn range(&self) -> Range {
        if let Some(range) = self.range.get() {
            return range;
        }
        let range = match &*self.op() {
            Op::Stored(value) => range_of_items(value),
            // A look at all the items would cost more than the work on these few.
            Op::View(source, _) | Op::Gather(source, _)
                if source.range.get().is_none() && source.tally() / 4 > self.tally() =>
            {
                range_of_kind(self.kind)
            }
            Op::View(source, _) | Op::Reshape(source) | Op::Gather(source, _) => source.range(),
            Op::Patches(base, patches) => {
                patches.iter().fold(base.range(), |all, (_, it)| all.union(it.range()))
            }
            _ => range_of_kind(self.kind),
        };
        self.range.set(Some(range));
        range
    }

    /// A range that takes no pass over the items to find.
    pub(super) fn plain_range(&self) -> Range {
        match (self.range.get(), &*self.op()) {
            (Some(range), _) => range,
            (_, Op::Stored(value)) => match value.storage() {
                Storage::Byte => Range { low: -128, high: 127 },
                Storage::Latin => Range::up_to(255),
                _ => range_of_kind(self.kind),
            },
            (_, Op::View(source, _) | Op::Reshape(source) | Op::Gather(source, _)) => source.plain_range(),
            (_, Op::Patches(base, patches)) => {
                patches.iter().fold(base.plain_range(), |all, (_, it)| all.union(it.plain_range()))
            }
            _ => range_of_kind(self.kind),
        }
    }

    /// The fewest bytes that a vector's lane needs for an item.
    pub(super) fn lane(&self) -> u8 {
        if self.kind == Kind::Real { 8 } else { lane_for(self.plain_range()) }
    }

    /// How its items are to be stored.
    pub(super) fn storage(&self) -> Storage {
        match (self.kind, &*self.op()) {
            (_, Op::Stored(value)) => value.storage(),
            (Kind::Bool, _) => Storage::Bool,
            (Kind::Real, _) => Storage::Real,
            (Kind::Char, _) if self.plain_range().high < 256 => Storage::Latin,
            (Kind::Char, _) => Storage::Char,
            (Kind::Int, _) if self.is_narrow && lane_for(self.plain_range()) == 1 => Storage::Byte,
            (Kind::Int, _) => Storage::Int,
        }
    }

    /// Visits each node that this depends on once, and itself, unless `visit` refuses one above it.
    pub fn walk(self: &Array, visit: &mut impl FnMut(&Array) -> bool) {
        let (mut met, mut pending) = (foldhash::HashSet::default(), vec![self.clone()]);
        while let Some(node) = pending.pop() {
            if met.insert(Rc::as_ptr(&node)) && visit(&node) {
                node.op().for_each_operand(|operand| pending.push(operand.clone()));
            }
        }
    }

    pub fn depends_on(self: &Array, is_it: impl Fn(&Array) -> bool) -> bool {
        let mut found = false;
        self.walk(&mut |node| {
            found |= is_it(node);
            !found
        });
        found
    }

    pub fn reads(self: &Array, array: &Value) -> bool {
        self.depends_on(|node| matches!(&*node.op(), Op::Stored(value) if value.bits() == array.bits()))
    }
}

/// The fewest bytes that hold every integer in the range, with its sign.
fn lane_for(range: Range) -> u8 {
    let fits = |bytes: &u8| (range.low.max(!range.low) | range.high.max(!range.high)) >> (8 * bytes - 1) == 0;
    [1, 2, 4].into_iter().find(fits).unwrap_or(8)
}

fn range_of_kind(kind: Kind) -> Range {
    match kind {
        Kind::Bool => Range::TRUTH,
        Kind::Char => Range::up_to(u32::MAX.into()),
        Kind::Int | Kind::Real => Range::ALL,
    }
}

fn range_of_items(value: &Value) -> Range {
    fn bounds<T: Copy + Ord + Into<i64> + Sync>(items: &[T]) -> Range {
        const PIECE: usize = 1 << 16;
        let mut ranges = vec![Range::ALL; items.len().div_ceil(PIECE)];
        parallel::for_each_chunk(&mut ranges, 1, |number, range| {
            let piece = &items[number * PIECE..items.len().min((number + 1) * PIECE)];
            let (low, high) = simd::widest(
                #[inline(always)]
                || piece.iter().fold((piece[0], piece[0]), |(low, high), &it| (low.min(it), high.max(it))),
            );
            range[0] = Range { low: low.into(), high: high.into() };
        });
        ranges.into_iter().reduce(Range::union).unwrap_or(Range::ALL)
    }
    match value.items() {
        Items::Bool(_) => Range::TRUTH,
        Items::Byte(items) => bounds(items),
        Items::Int(items) => bounds(items),
        Items::Latin(_) => Range::up_to(255),
        Items::Char(items) => bounds(items),
        Items::Real(_) | Items::Boxed(_) => Range::ALL,
    }
}
