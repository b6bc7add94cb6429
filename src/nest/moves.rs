//! The nodes that only choose or rearrange items: they change the index.

use smallvec::SmallVec;

use super::index::IndexMap;
use super::{Affine, Array, Guard, Node, Op, Operation, Region, Shape, Test};
use crate::ir::{Kind, Range};

/// More patches than this are laid over the array that the earlier ones make.
const MOST_PATCHES: usize = 16;

impl Node {
    /// The array of this shape whose item at an index is this one's at the index that `map` gives.
    pub fn view(self: &Array, shape: &[usize], map: IndexMap) -> Array {
        let after = |function: &Affine| function.after(&map, shape.len()).within(shape);
        match &*self.op() {
            &Op::Constant(bits) => return Self::filled(shape, self.kind, bits),
            Op::Ramp(function) => return Self::ramp(shape, after(function)),
            Op::View(source, inner) => return source.view(shape, inner.iter().map(after).collect()),
            _ => {}
        }
        let map: IndexMap = map.into_iter().map(|index| index.within(shape)).collect();
        let stays = |(axis, index): (usize, &Affine)| shape[axis] == 1 || index.as_axis() == Some(axis);
        if *shape == *self.shape && map.iter().enumerate().all(stays) {
            return self.clone();
        }
        Self::new(shape, self.kind, Op::View(self.clone(), map), None)
    }

    /// A view in which each of this array's axes has become the given one. The others repeat it, as
    /// does an axis that has one item here.
    pub fn placed(self: &Array, shape: &[usize], axes: impl IntoIterator<Item = usize>) -> Array {
        let index = |(&extent, axis): (&usize, usize)| match extent {
            1 => Affine::constant(0, shape.len()),
            _ => Affine::axis(axis, shape.len()),
        };
        self.view(shape, self.shape.iter().zip(axes).map(index).collect())
    }

    /// Repeated to fill a shape of its own valence, or any shape if it has no axes.
    pub fn spread(self: &Array, shape: &[usize]) -> Array {
        if *shape == *self.shape { self.clone() } else { self.placed(shape, 0..) }
    }

    /// With axes of one item put in before the given one.
    pub fn with_axes_at(self: &Array, at: usize, count: usize) -> Array {
        if count == 0 {
            return self.clone();
        }
        let mut shape = self.shape.clone();
        shape.insert_many(at, std::iter::repeat_n(1, count));
        self.placed(&shape, (0..at).chain(at + count..))
    }

    /// The array whose axes are this one's in the given order.
    pub fn permuted(self: &Array, order: &[usize]) -> Array {
        let shape: Shape = order.iter().map(|&axis| self.shape[axis]).collect();
        self.placed(&shape, inverse(order))
    }

    /// So many items along an axis, from `start` on, `step` apart.
    pub fn window(self: &Array, axis: usize, start: usize, step: i64, length: usize) -> Array {
        let (mut shape, mut map) = (self.shape.clone(), Affine::identity(self.shape.len()));
        (shape[axis], map[axis].offset, map[axis].steps[axis]) = (length, start as i64, step);
        self.view(&shape, map)
    }

    /// The cross-section at an index along an axis.
    pub fn at(self: &Array, axis: usize, index: usize) -> Array {
        let mut shape = self.shape.clone();
        shape.remove(axis);
        let mut map = Affine::identity(shape.len());
        map.insert(axis, Affine::constant(index as i64, shape.len()));
        self.view(&shape, map)
    }

    /// The same items in another shape.
    pub fn reshaped(self: &Array, shape: &[usize]) -> Array {
        if let Op::View(source, map) = &*self.op()
            && *source.shape == *shape
            && source.tally() == self.tally()
            && Region::new(Affine::position(shape).after(map, self.shape.len()), &self.shape)
                .is_whole(self.tally())
        {
            return source.clone();
        }
        if let Some(map) =
            Region::whole(&self.shape).locate(&Region::whole(shape)).filter(|_| !self.is_stored())
        {
            // Only a reshape can be stored without moving items.
            if self.shape.len() == shape.len() || !matches!(*self.op(), Op::Reshape(_)) {
                return self.view(shape, map);
            }
        }
        match &*self.op() {
            _ if *shape == *self.shape => self.clone(),
            &Op::Constant(bits) => Self::filled(shape, self.kind, bits),
            Op::Reshape(source) => source.reshaped(shape),
            _ => Self::new(shape, self.kind, Op::Reshape(self.clone()), None),
        }
    }

    /// The items of a region.
    pub fn region(self: &Array, region: &Region) -> Array {
        match Region::whole(&self.shape).locate(region) {
            Some(map) => self.view(&region.shape, map),
            None => self
                .reshaped(&[self.tally()])
                .view(&region.shape, [region.position.clone()].into_iter().collect()),
        }
    }

    /// This array with another of its kind and valence laid over it, from an index on.
    fn patched(self: &Array, start: &[usize], patch: Array) -> Array {
        if patch.shape == self.shape {
            return patch;
        }
        let (base, mut patches) = match &*self.op() {
            Op::Patches(base, patches) if patches.len() < MOST_PATCHES => (base.clone(), patches.clone()),
            _ => (self.clone(), Vec::new()),
        };
        patches.push((start.into(), patch));
        Self::new(&self.shape, self.kind, Op::Patches(base, patches), None)
    }

    /// An array of this shape that has a patch from an index on, and a constant elsewhere.
    pub fn padded(shape: &[usize], fill: Array, start: &[usize], patch: Array) -> Array {
        if *patch.shape == *shape {
            return patch;
        }
        Self::new(shape, patch.kind, Op::Patches(fill, vec![(start.into(), patch)]), None)
    }

    /// This array with other items in a region, if that is a box whose axes are in order.
    pub fn overlaid(self: &Array, region: &Region, items: &Array) -> Option<Array> {
        let (map, mut next) = (Region::whole(&self.shape).locate(region)?, 0);
        let mut extent = |index: &Affine| match index.clone().shifted(-index.offset) {
            index if index.steps.iter().all(|&step| step == 0) => Some(1),
            index => index
                .as_axis()
                .filter(|&axis| std::mem::replace(&mut next, axis + 1) <= axis)
                .map(|axis| region.shape[axis]),
        };
        let shape: Shape = map.iter().map(&mut extent).collect::<Option<_>>()?;
        let start: Shape = map.iter().map(|index| index.offset as usize).collect();
        (shape.iter().product::<usize>() == items.tally())
            .then(|| self.patched(&start, items.reshaped(&shape)))
    }

    /// The array that this is a view of, or else itself, and the position there of each of its items.
    pub fn unviewed(self: &Array) -> (Array, Affine) {
        let own = |node: &Array| Affine::position(&node.shape).within(&node.shape);
        match &*self.op() {
            Op::View(source, map) if source.is_stored() || source.tally() <= self.tally() => {
                (source.clone(), own(source).after(map, self.shape.len()))
            }
            _ => (self.clone(), own(self)),
        }
    }

    /// Joins arrays of one kind along an axis. Their other extents are the same.
    pub fn joined(axis: usize, parts: &[Array]) -> Array {
        let (mut shape, mut start) = (parts[0].shape.clone(), Shape::from_elem(0, parts[0].shape.len()));
        let place = |part: &Array| {
            let here = start.clone();
            start[axis] += part.shape[axis];
            (here, part.clone())
        };
        let patches = parts.iter().map(place).collect();
        shape[axis] = start[axis];
        // It never shows. As a single constant, it leaves narrow parts narrow.
        let unseen = Self::constant(parts[0].kind, 0);
        Self::new(&shape, unseen.kind, Op::Patches(unseen, patches), None)
    }

    /// The cross-sections along an axis, if it has been joined from them.
    pub(super) fn layers(&self, axis: usize) -> Option<Vec<Array>> {
        let Op::Patches(_, patches) = &*self.op() else { return None };
        let layer = |(at, (start, patch)): (usize, &(Shape, Array))| {
            let is_whole = patch.shape[axis] == 1 && patch.tally() * self.shape[axis] == self.tally();
            (is_whole && start[axis] == at).then(|| patch.at(axis, 0))
        };
        (patches.len() == self.shape[axis]).then(|| patches.iter().enumerate().map(layer).collect())?
    }

    /// The items at some row-major positions, which must be within it unless the nest fails.
    pub fn gathered(self: &Array, positions: &Array) -> Array {
        let shape = &positions.shape;
        if let Some(position) = positions.as_affine(shape.len()) {
            return self.region(&Region::new(position, shape));
        }
        /// Below more operations than this, one that is shared could be repeated very often.
        const SHALLOW: u32 = 8;
        // A few items of a formula are the formula of a few items.
        if let Op::Apply(operation, operands) = &*self.op()
            && positions.tally() <= self.tally() / 4
            && self.height() <= SHALLOW
            && !self.may_fail()
        {
            let picked = |it: &Array| if it.shape.is_empty() { it.clone() } else { it.gathered(positions) };
            if operands.iter().all(|it| it.shape.is_empty() || it.shape == self.shape) {
                return Self::apply(*operation, self.kind, self.range(), operands.iter().map(picked));
            }
        }
        let (range, tally) = (positions.range(), self.tally() as i64);
        let mut safe = positions.clone();
        // A nest that has failed runs on to the end of its tile, with any positions at all.
        if positions.may_fail() || range.low < 0 || range.high >= tally {
            let operands = [positions.clone(), Self::int(tally), positions.clone(), Self::int(0)];
            safe = Self::apply(Operation::Choose(Test::Below), Kind::Int, Range::up_to(tally - 1), operands);
        }
        Self::new(shape, self.kind, Op::Gather(self.clone(), safe), None)
    }

    /// These integers, which fail unless they are from zero to below `extent`.
    pub fn below(self: &Array, extent: usize, guard: Guard) -> Array {
        let (range, within) = (self.range(), Range::up_to(extent as i64 - 1));
        if range.union(within) == within {
            return self.clone();
        }
        self.provided(Test::Below, [self.clone(), Self::int(extent as i64)], guard).narrowed(within)
    }

    /// For each axis, the longest stride in memory that a step along it takes, roughly.
    pub(super) fn paces(self: &Array) -> SmallVec<[u64; 4]> {
        /// The first few leaves tell enough.
        const LOOKS: u32 = 48;
        fn visit(node: &Node, map: &[Affine], paces: &mut [u64], looks: &mut u32) {
            let Some(left) = looks.checked_sub(1) else { return };
            *looks = left;
            let valence = paces.len();
            match &*node.op() {
                Op::Constant(_) | Op::Ramp(_) => {}
                Op::View(source, inner) => {
                    let map: IndexMap = inner.iter().map(|index| index.after(map, valence)).collect();
                    visit(source, &map, paces, looks);
                }
                op @ (Op::Apply(..) | Op::Patches(..) | Op::Mark(_)) => {
                    op.for_each_operand(|operand| visit(operand, map, paces, looks));
                }
                Op::Gather(_, positions) => visit(positions, map, paces, looks),
                _ => {
                    let position = Affine::position(&node.shape).within(&node.shape).after(map, valence);
                    paces
                        .iter_mut()
                        .zip(position.steps)
                        .for_each(|(pace, step)| *pace = step.unsigned_abs().max(*pace));
                }
            }
        }
        let mut paces = SmallVec::from_elem(0, self.shape.len());
        visit(self, &Affine::identity(self.shape.len()), &mut paces, &mut { LOOKS });
        paces
    }

    /// The order of the axes in which it reads memory most nearly straight through.
    pub(super) fn memory_order(self: &Array) -> Shape {
        let (paces, mut order) = (self.paces(), (0..self.shape.len()).collect::<Shape>());
        if order.last().is_some_and(|&last| paces[last] > 1) {
            order.sort_by_key(|&axis| (self.shape[axis] > 1, std::cmp::Reverse(paces[axis].wrapping_sub(1))));
        }
        order
    }
}

pub fn inverse(order: &[usize]) -> Shape {
    let mut places = Shape::from_elem(0, order.len());
    order.iter().enumerate().for_each(|(place, &axis)| places[axis] = place);
    places
}
