//! The primitives that measure, choose or rearrange items.

use std::rc::Rc;

use knarr_runtime::index::Form::{All, At};
use knarr_runtime::primitives::{ArrayOp, Native, with_native};
use knarr_runtime::structure::mask;
use knarr_runtime::value::layout::MAX_TALLY;
use knarr_runtime::{Primitive, Value, sets};

use super::lazy::{self, Bounds, Form, form};
use super::scope::{Grid, MOST_ITEMS, Made, Scope};
use crate::ir::Kind;
use crate::nest::{Affine, Array, Combine, Node, Shape};

/// The most items of a grade that are picked out, where the whole need not be sorted.
const FEW_LEAST: usize = 64;

/// The shape with these extents, if an array can have it and is not empty.
fn extents(counts: &[i64]) -> Option<Shape> {
    let shape: Shape = counts.iter().map(|&count| count.max(0) as usize).collect();
    let tally = shape.iter().try_fold(1usize, |tally, &extent| tally.checked_mul(extent))?;
    (1..MAX_TALLY).contains(&tally).then_some(shape)
}

fn flat(node: Array) -> Option<Made> {
    Some(Made::Form(Form::Flat(node)))
}

impl Scope<'_> {
    pub fn rearranged(
        &self,
        primitive: &'static Primitive,
        native: Native,
        arguments: &[Value],
    ) -> Option<Made> {
        use Native::*;
        let value = |value: Value| Some(Made::Value(value));
        match (native, arguments) {
            (Tally, [a]) => value(Value::tally_of(&self.shape(a)?).into()),
            (Valence, [a]) => value(self.shape(a)?.len().into()),
            (Shape, [a]) => value(self.shape(a)?.iter().map(|&extent| Value::from(extent)).collect()),
            (Empty, [a]) => value(Value::bool(self.shape(a)?.contains(&0))),
            (Atomic, [a]) => value(Value::bool(self.shape(a)?.is_empty() && self.atom(a).is_some())),
            (IsBoolean | IsInteger | IsReal | IsChar | IsPhrase | IsFault, [a]) => {
                let atom = if self.shape(a)?.is_empty() {
                    Some(self.atom(a).filter(|it| !it.may_fail())?)
                } else {
                    None
                };
                value(Value::bool(
                    atom.is_some_and(|it| [IsBoolean, IsInteger, IsReal, IsChar][it.kind as usize] == native),
                ))
            }
            (Equal | Unequal, [a, b]) => self.equality(native, a, b),
            (Pass, [a]) => value(a.clone()),
            (Pair | Pass | List, [_, _]) | (Solitary, [_]) => value(lazy::list(arguments.to_vec())),
            (Tell | Count, [a]) => self.integers(a, (native == Count).into()),
            (Grid, [a]) => self.integers(
                &self
                    .shape(a)?
                    .iter()
                    .map(|&it| Value::from(it))
                    .reduce(Value::pair)
                    .filter(|_| self.shape(a).is_some_and(|it| it.len() <= 2))?,
                0,
            ),
            (First | Second | Third | Last, [a]) => self.numbered(native, a),
            (Pick, [address, a]) => self.selected(At, a, std::slice::from_ref(address)),
            (Choose, [addresses, a]) => self.selected(All, a, std::slice::from_ref(addresses)),
            (Rest | Front, [a]) => {
                self.dropped(&self.part_of(a)?.listed(), &[if native == Rest { 1 } else { -1 }])
            }
            (Take, [counts, a]) => self.taken(a, &self.counts(counts)?),
            (Drop, [count, a]) if lazy::depth(count) > 0 => {
                let list = self.part_of(a).filter(|it| it.axes.len() == 1 && it.cell().is_empty())?;
                Some(Made::Form(Form::Suffix(list.node, self.atom(count).filter(|it| it.kind == Kind::Int)?)))
            }
            (Drop, [counts, a]) => self.dropped(&self.part_of(a)?, &self.counts(counts)?),
            (Reverse, [a]) => {
                let grid = self.grid(a)?;
                let turn = |node: crate::nest::Array, axis: usize| {
                    node.window(axis, node.shape[axis] - 1, -1, node.shape[axis])
                };
                Some(grid.with(grid.axes.clone().fold(grid.node.clone(), turn)).made())
            }
            (Sublist, [mask, a]) => self.sublist(mask, a),
            (Rotate, [count, a]) => Some(rotated(&self.grid(a)?, lazy::known(count)?.as_int()?).made()),
            (List, [a]) => Some(self.grid(a)?.listed().made()),
            (Reshape, [shape, a]) => self.reshaped(a, &extents(&self.counts(shape)?)?),
            (Transpose, [a]) => self.grid(a).map(|grid| permuted(&grid, grid.axes.clone().rev()).made()),
            (Link, [_, _]) => self.linked(arguments),
            (Append, [list, item]) => self.linked(&[list.clone(), self.atom(item).map(|_| item.clone())?]),
            (Hitch, [item, list]) => self.linked(&[self.atom(item).map(|_| item.clone())?, list.clone()]),
            (Outer, [a, b]) => self.outer(primitive, a, b),
            (ShapedLike, [list, model]) => self.shaped(list, &self.shape(model)?),
            (ShapedLikeRange | Array(ArrayOp::WithShape), [list, shape]) => {
                self.shaped(list, &extents(&self.counts(shape)?)?)
            }
            (Array(op), _) => self.whole_arrays(op, arguments),
            _ => None,
        }
    }

    fn whole_arrays(&self, op: ArrayOp, arguments: &[Value]) -> Option<Made> {
        use ArrayOp::*;
        let opposite =
            |counts| Some(self.counts(counts)?.iter().map(|it| it.saturating_neg()).collect::<Vec<_>>());
        let simple = |value| self.grid(value).filter(|grid| grid.cell().is_empty());
        let number = |value| usize::try_from(lazy::known(value)?.as_int()?).ok();
        match (op, arguments) {
            (TakeRight, [counts, a]) => self.taken(a, &opposite(counts)?),
            (DropRight, [counts, a]) => self.dropped(&self.part_of(a)?, &opposite(counts)?),
            (Post, [a]) => self.grid(a).map(|grid| grid.reshaped(&[grid.tally(), 1]).made()),
            (Fuse, [order, a]) => {
                let grid = self.grid(a)?;
                let order = self.axes_of(order, &grid).filter(|order| order.len() == grid.axes.len())?;
                Some(permuted(&grid, order).made())
            }
            (Mix, [a]) => flat(self.grid(a)?.node),
            (Rows, [a]) => simple(a).and_then(|grid| cells(&grid, grid.axes.len() - 1)),
            (Raise, [kept, a]) => cells(&simple(a)?, number(kept)?),
            (Lower, [count, a]) => {
                simple(a).and_then(|grid| cells(&grid, grid.axes.len().checked_sub(number(count)?)?))
            }
            (Cols, [a]) => simple(a).and_then(|grid| split(&grid, &[grid.axes.clone().nth_back(1)?])),
            (Split, [axes, a]) => simple(a).and_then(|grid| split(&grid, &self.axes_of(axes, &grid)?)),
            (Pack, [_, _]) => self.whole_arrays(op, &[lazy::list(arguments.to_vec())]),
            (Pack, [a]) if let Some(Form::Columns(columns)) = form(a) => {
                Some(Made::Value(lazy::list(columns.to_vec())))
            }
            (Pack, [a]) if let Some(columns) = self.columns(a) => {
                Some(Made::Form(Form::Columns(columns.into())))
            }
            (Cull, [a]) => {
                let (keys, Form::Columns(columns)) = (lazy::lazy(a)?.row_keys()?, form(a)?) else {
                    return None;
                };
                let is_first = sets::novelties(&keys).into_list();
                let firsts =
                    columns.iter().map(|column| mask::sublist(is_first.clone(), lazy::forced(column)));
                self.apply_or_call(with_native(Native::Array(Pack)), &[firsts.collect()]).map(Made::Value)
            }
            (Blend, [places, a]) => {
                let node = self.grid(a)?.node;
                let grid = Grid { axes: self.depth..node.shape.len(), node };
                Some(moved_from_last(&grid, &self.axes_of(places, &grid)?).made())
            }
            (Pack, [a]) => {
                let grid = self.grid(a).filter(|grid| !grid.cell().is_empty())?;
                let order: Shape = (0..self.depth)
                    .chain(grid.axes.end..grid.node.shape.len())
                    .chain(grid.axes.clone())
                    .collect();
                Some(Made::Form(Form::Cells(grid.node.permuted(&order), grid.cell().len())))
            }
            (Cart, [_, _]) => self.cart(arguments),
            (Cart, [a]) => self.cart(&self.items(a)?),
            (Catenate | Laminate, [axis, parts]) => {
                self.joined(op == Laminate, number(axis)?, &self.items(parts)?)
            }
            (CutAll, [mask, a]) => self.segments(mask, a),
            (GradeUp | SortUp, [a]) => {
                let list = simple(a).filter(|it| it.axes.len() == 1 && it.node.kind != Kind::Char)?;
                if let Some(items) =
                    (self.depth > 0 && op == SortUp).then(|| list.node.sorted_by_network()).flatten()
                {
                    let atom = |node| lazy::Lazy::new(Form::Flat(node), self.depth).named();
                    return Some(Made::Value(lazy::list(items.into_iter().map(atom).collect())));
                }
                Some(Made::Unsure(Form::Sorted(list.node, op == GradeUp)))
            }
            (Each(operand), [a]) => self.each(operand.native(), a),
            (Accumulate(operand), [a]) if self.depth > 0 => {
                let list = simple(a).filter(|grid| grid.axes.len() == 1)?.node;
                flat(list.scan(Combine::of(operand.native(), list.kind)?)?)
            }
            (InnerProduct, [a, b]) => self.inner_product(a, b),
            (SameShape, [a, b]) => Some(Made::Value(Value::bool(self.shape(a)? == self.shape(b)?))),
            (Stretched, [a, b]) => (self.shape(a)? == self.shape(b)?).then(|| Made::Value(a.clone())),
            _ => None,
        }
    }

    /// The items of a short list, if they are long lists of one tally.
    fn columns(&self, list: &Value) -> Option<Vec<Value>> {
        const MOST: usize = 8;
        let columns = (self.depth == 0 && self.is_list_of_values(list)).then(|| self.items(list))??;
        let shape = self.shape(columns.first()?).filter(|shape| shape.len() == 1 && shape[0] >= self.long)?;
        let is_alike = |column: &Value| self.shape(column).is_some_and(|own| own == shape);
        (columns.len() <= MOST && columns.iter().all(is_alike)).then_some(columns)
    }

    /// The node's axes that a list names, if they are distinct axes of the grid.
    pub fn axes_of(&self, list: &Value, grid: &Grid) -> Option<Shape> {
        let axes: Shape = self
            .counts(list)?
            .iter()
            .map(|&axis| grid.axes.clone().nth(axis as usize))
            .collect::<Option<_>>()?;
        axes.iter().enumerate().all(|(at, axis)| !axes[..at].contains(axis)).then_some(axes)
    }

    fn integers(&self, extent: &Value, origin: i64) -> Option<Made> {
        let run = |length: usize| Node::ramp(&[length], Affine::axis(0, 1).shifted(origin));
        match &extents(&self.counts(extent)?)?[..] {
            &[length] if extent.is_atom() => flat(run(length).with_axes_at(0, self.depth)),
            shape @ [_, _, ..] if self.depth == 0 => {
                Some(Made::Form(Form::Addresses(shape.iter().map(|&it| run(it)).collect())))
            }
            _ => None,
        }
    }

    fn cart(&self, factors: &[Value]) -> Option<Made> {
        let list = |factor| {
            let node = self
                .flat(factor)
                .filter(|it| it.kind == Kind::Int && it.shape.len() == 1 && !it.may_fail())?;
            Some(lazy::known(factor).and_then(|list| progression(&list)).unwrap_or(node))
        };
        let lists: Rc<[Array]> = factors
            .iter()
            .map(list)
            .collect::<Option<_>>()
            .filter(|_| self.depth == 0 && factors.len() > 1)?;
        extents(&lists.iter().map(|list| list.shape[0] as i64).collect::<Vec<_>>())?;
        Some(Made::Form(Form::Addresses(lists)))
    }

    fn numbered(&self, native: Native, array: &Value) -> Option<Made> {
        let position = [Native::First, Native::Second, Native::Third].iter().position(|&it| it == native);
        if let Some(Form::Sorted(..)) = form(array) {
            let Made::Unsure(Form::Flat(least)) = self.taken(array, &[position? as i64 + 1])? else {
                return None;
            };
            return Some(Made::Unsure(Form::Flat(least.at(self.depth, position?))));
        }
        let shape = self.shape(array)?;
        let mut rest = position.unwrap_or(Value::tally_of(&shape).checked_sub(1)?);
        let index = |&extent: &usize| {
            let index = rest % extent.max(1);
            rest /= extent.max(1);
            Value::from(index)
        };
        let mut address: Vec<Value> = shape.iter().rev().map(index).collect();
        address.reverse();
        self.selected(At, array, &address).filter(|_| rest == 0)
    }

    /// A short mask, which is used over again, makes a view if it has one true item. Where a long one has few,
    /// only those items are worked out.
    fn sublist(&self, mask: &Value, array: &Value) -> Option<Made> {
        let list = self.part_of(array).filter(|_| lazy::depth(mask) == 0)?.listed();
        let mask = lazy::forced(mask);
        let truths = mask.as_slice::<bool>().filter(|it| mask.valence() == 1 && it.len() <= list.tally())?;
        if truths.len() <= MOST_ITEMS
            && let &[first] = &mask::positions(truths)[..]
        {
            let length = (list.tally() - first as usize).div_ceil(truths.len());
            return Some(
                list.with(list.node.window(self.depth, first as usize, truths.len() as i64, length)).made(),
            );
        }
        let is_plain = self.depth == 0 && list.cell().is_empty() && truths.len() == list.tally();
        (is_plain && lazy::is_pending(array) && mask::count_true(truths) <= truths.len() / 4).then_some(())?;
        let positions = Node::of(&mask::positions(truths).into_list())?;
        flat(list.node.gathered(&positions))
    }

    fn dropped(&self, grid: &Grid, counts: &[i64]) -> Option<Made> {
        let step = |node: Array, (axis, &count): (usize, &i64)| {
            let length =
                node.shape[axis].checked_sub(count.unsigned_abs() as usize).filter(|&length| length > 0)?;
            Some(node.window(axis, count.max(0) as usize, 1, length))
        };
        (counts.len() == grid.axes.len()).then_some(())?;
        Some(grid.with(grid.axes.clone().zip(counts).try_fold(grid.node.clone(), step)?).made())
    }

    fn taken(&self, array: &Value, counts: &[i64]) -> Option<Made> {
        let shape = extents(&counts.iter().map(|count| count.saturating_abs()).collect::<Vec<_>>())?;
        let lifted = |node: &Array| node.with_axes_at(lazy::depth(array), self.depth - lazy::depth(array));
        match (form(array).filter(|_| lazy::is_pending(array)), counts) {
            (Some(Form::Sorted(list, grades)), &[count @ (1..)]) if count as usize <= FEW_LEAST => {
                let list = lifted(list);
                let positions = list.least(count as usize)?;
                let items = if *grades { positions } else { self.along(&list, self.depth, &positions)? };
                return Some(Made::Unsure(Form::Flat(items)));
            }
            (Some(Form::Suffix(list, skipped)), &[count @ (1..)]) => {
                let (list, range) = (lifted(list), skipped.range());
                let room = list.shape[self.depth] as i64 - count;
                (range.low >= 0 && range.high <= room && !skipped.may_fail()).then_some(())?;
                let run = Node::ramp(&shape, Affine::axis(0, 1)).with_axes_at(0, self.depth);
                let positions = self.padded(skipped, self.depth + 1).binary(Native::Add, &run, None)?;
                return flat(self.along(&list, self.depth, &positions)?);
            }
            _ => {}
        }
        let grid = self.part_of(array).filter(|grid| grid.axes.len() == counts.len())?;
        let (mut kept, mut whole) = (grid.node.clone(), grid.node.shape.clone());
        let mut start = Shape::from_elem(0, whole.len());
        for ((axis, &count), &wanted) in grid.axes.clone().zip(counts).zip(&shape) {
            let length = wanted.min(whole[axis]);
            kept = kept.window(axis, if count < 0 { whole[axis] - length } else { 0 }, 1, length);
            (start[axis], whole[axis]) = (if count < 0 { wanted - length } else { 0 }, wanted);
        }
        // The fill is like the first item, which might be a fault that lies outside.
        let sees_fill = kept.shape == whole || kept.tally() == grid.node.tally() || !grid.node.may_fail();
        let fill = Node::constant(kept.kind, if kept.kind == Kind::Char { b' '.into() } else { 0 });
        sees_fill.then(|| grid.with(Node::padded(&whole, fill, &start, kept)).made())
    }

    fn reshaped(&self, array: &Value, shape: &[usize]) -> Option<Made> {
        if let Some(atom) = self.atom(array) {
            let atom = self.alike(&[atom]).swap_remove(0);
            return flat(atom.placed(&[&atom.shape, shape].concat(), 0..));
        }
        let (grid, tally) = (self.grid(array)?, Value::tally_of(shape));
        if tally == grid.tally() {
            return Some(grid.reshaped(shape).made());
        }
        let (list, rounds) = (self.part_of(array)?.listed(), tally.div_ceil(grid.tally()));
        let mut repeated = list.node.with_axes_at(self.depth, 1).shape.clone();
        repeated[self.depth] = rounds;
        let cycle = list.with(list.node.with_axes_at(self.depth, 1).spread(&repeated));
        if tally == cycle.tally() {
            return Some(cycle.reshaped(shape).made());
        }
        Some(list.with(cycle.listed().node.window(self.depth, 0, 1, tally)).reshaped(shape).made())
    }

    fn shaped(&self, list: &Value, shape: &[usize]) -> Option<Made> {
        let is_so = match form(list) {
            Some(Form::Flat(node)) => node.shape[lazy::depth(list)..] == *shape,
            Some(Form::Cells(node, valence)) => node.shape[lazy::depth(list)..][..*valence] == *shape,
            _ => self.shape(list)?[..] == *shape,
        };
        if is_so {
            return Some(Made::Value(list.clone()));
        }
        let grid =
            self.grid(list).filter(|grid| grid.tally() == Value::tally_of(shape) && !shape.is_empty())?;
        Some(grid.reshaped(shape).made())
    }

    pub fn link(&self, array: &Value) -> Option<Made> {
        if self.is_list_of_values(array) {
            return self.linked(&self.items(array)?);
        }
        let node = self.grid(array).filter(|_| lazy::is_pending(array))?.node;
        flat(Grid { axes: self.depth..node.shape.len(), node }.listed().node)
    }

    fn linked(&self, parts: &[Value]) -> Option<Made> {
        let list = |part: &Value| match self.atom(part) {
            Some(atom) => Some(Grid {
                node: self.alike(&[atom])[0].with_axes_at(self.depth, 1),
                axes: self.depth..self.depth + 1,
            }),
            None => self.grid(part).map(|grid| grid.listed()),
        };
        let filled = parts.iter().filter(|part| !lazy::known(part).is_some_and(|it| it.is_empty()));
        let lists: Vec<Grid> = filled.map(list).collect::<Option<_>>()?;
        let nodes: Vec<Array> = lists.iter().map(|list| list.node.clone()).collect();
        Some(lists.first()?.with(self.join(self.depth, &nodes)?).made())
    }

    /// `None` unless the nodes are of one kind, and fit together.
    fn join(&self, axis: usize, nodes: &[Array]) -> Option<Array> {
        let nodes = self.alike(nodes);
        let (first, others) =
            (nodes.first()?, |node: &Array| [&node.shape[..axis], &node.shape[axis + 1..]].concat());
        let fits = |node: &Array| {
            node.kind == first.kind && node.shape.len() == first.shape.len() && others(node) == others(first)
        };
        (nodes.len() <= 64 && axis < first.shape.len() && nodes.iter().all(fits))
            .then(|| Node::joined(axis, &nodes))
    }

    /// `catenate`, or along a new axis `laminate`.
    fn joined(&self, is_new: bool, axis: usize, parts: &[Value]) -> Option<Made> {
        let node = |part| {
            let grid = self.grid(part).filter(|grid| grid.cell().is_empty() && axis <= grid.axes.len())?;
            Some(grid.node.with_axes_at(self.depth + axis, is_new.into()))
        };
        let made = self.join(self.depth + axis, &parts.iter().map(node).collect::<Option<Vec<_>>>()?)?;
        let is_sure = parts.iter().all(lazy::is_sure);
        Some(if is_sure { Made::Form(Form::Flat(made)) } else { Made::Unsure(Form::Flat(made)) })
    }

    fn segments(&self, mask: &Value, array: &Value) -> Option<Made> {
        let list =
            self.part_of(array).filter(|grid| self.depth == 0 && grid.cell().is_empty())?.listed().node;
        let plain = lazy::forced(mask);
        let truths = plain.as_slice::<bool>().filter(|truths| truths.len() == list.tally())?;
        let find = || {
            let cuts = mask::positions(&truths[1..]);
            let positions: Vec<i64> =
                [0].into_iter().chain(cuts.iter().map(|cut| cut + 1)).chain([truths.len() as i64]).collect();
            let longest = positions.windows(2).map(|ends| (ends[1] - ends[0]) as usize).max().unwrap_or(1);
            Rc::new(Bounds { positions, longest })
        };
        let bounds = lazy::lazy(mask).map_or_else(find, |mask| mask.bounds.get_or_init(find).clone());
        Some(Made::Form(Form::Segments(list, bounds)))
    }
}

/// A list of evenly spaced integers, as a ramp.
pub fn progression(list: &Value) -> Option<Array> {
    let first = list
        .iter()
        .next()
        .filter(|_| list.valence() == 1)?
        .as_int()
        .filter(|it| it.unsigned_abs() < 1 << 46)?;
    let step = list
        .iter()
        .nth(1)
        .map_or(Some(0), |second| second.as_int()?.checked_sub(first))
        .filter(|it| it.unsigned_abs() < 1 << 14)?;
    let is_even =
        list.iter().zip(0..).all(|(item, at): (Value, i64)| item.as_int() == Some(first + at * step));
    is_even.then(|| Node::ramp(list.shape(), Affine { offset: first, steps: [step][..].into() }))
}

/// With its own axes in this order.
pub fn permuted(grid: &Grid, order: impl IntoIterator<Item = usize>) -> Grid {
    let all: Shape = (0..grid.axes.start).chain(order).chain(grid.axes.end..grid.node.shape.len()).collect();
    grid.with(grid.node.permuted(&all))
}

/// With the chosen axes after its others.
pub fn moved_last(grid: &Grid, chosen: &[usize]) -> Grid {
    permuted(grid, grid.axes.clone().filter(|axis| !chosen.contains(axis)).chain(chosen.iter().copied()))
}

/// With its last axes at these places.
pub fn moved_from_last(grid: &Grid, places: &[usize]) -> Grid {
    let mut others = grid.axes.clone();
    let source = |axis: usize| match places.iter().position(|&place| place == axis) {
        Some(at) => grid.axes.end - places.len() + at,
        None => others.next().expect("there is an axis for each place"),
    };
    permuted(grid, grid.axes.clone().map(source))
}

fn cells(grid: &Grid, kept: usize) -> Option<Made> {
    (1..grid.axes.len()).contains(&kept).then(|| Made::Form(Form::Cells(grid.node.clone(), kept)))
}

fn split(grid: &Grid, chosen: &[usize]) -> Option<Made> {
    cells(&moved_last(grid, chosen), grid.axes.len() - chosen.len())
}

fn rotated(grid: &Grid, count: i64) -> Grid {
    let (tally, axis) = (grid.tally(), grid.axes.start);
    let places = count.rem_euclid(tally as i64) as usize;
    if places == 0 {
        return grid.clone();
    }
    // By whole rows, the other axes stay as they are.
    let row = tally / grid.shape()[0];
    let (list, places) =
        if places.is_multiple_of(row) { (grid.clone(), places / row) } else { (grid.listed(), places) };
    let rest = list.node.shape[axis] - places;
    let parts = [list.node.window(axis, places, 1, rest), list.node.window(axis, 0, 1, places)];
    list.with(Node::joined(axis, &parts)).reshaped(grid.shape())
}
