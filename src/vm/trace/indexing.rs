//! Selecting from lazy arrays, or at lazy addresses, and finding the region that an address names.

use knarr_runtime::index::Form::{self as Indexing, All, At, Slice};
use knarr_runtime::primitives::Native;
use knarr_runtime::{Storage, Value, fault};

use super::lazy::{self, Form, Maker, form};
use super::scope::{Grid, Made, Scope};
use super::structural::progression;
use crate::ir::Kind;
use crate::nest::{Affine, Array, Node, Region, Shape};

/// An index for each axis of an array. The indices have the batch's axes, and then those of the result.
pub struct Address {
    indices: Vec<Array>,
    /// The result's own.
    shape: Shape,
}

impl Scope<'_> {
    /// The array comes first, and then the address.
    pub fn select(&self, indexing: Indexing, arguments: &[Value]) -> Option<Value> {
        self.finish(
            self.selected(indexing, &arguments[0], &arguments[1..])?,
            Maker::Select(indexing),
            arguments,
        )
    }

    pub fn selected(&self, indexing: Indexing, array: &Value, address: &[Value]) -> Option<Made> {
        if let (At, Some(Form::Items(items)), [index]) = (indexing, form(array), address)
            && let Some(index) = index.as_int()
        {
            return items.get(index as usize).cloned().map(Made::Value);
        }
        let grid = self.part_of(array)?;
        // One atom does not repay a kernel, and more are likely to be wanted.
        if indexing == At && self.depth == 0 && grid.cell().is_empty() {
            return None;
        }
        let address = self.address(indexing, address, grid.shape())?;
        let node = self.at_address(&grid, &address)?;
        let form = match grid.cell() {
            [_, ..] if !address.shape.is_empty() => Form::Cells(node, address.shape.len()),
            [_, ..] if indexing != At => return None,
            _ => Form::Flat(node),
        };
        let is_sure =
            address.indices.iter().all(|index| !index.may_fail()) || indexing == At && grid.cell().is_empty();
        Some(if is_sure { Made::Form(form) } else { Made::Unsure(form) })
    }

    /// Its indices fail unless they are within the shape.
    pub fn address(&self, indexing: Indexing, operands: &[Value], within: &[usize]) -> Option<Address> {
        let parts = || match operands {
            [only] if self.atom(only).is_none() && (indexing == At || self.is_list_of_values(only)) => {
                self.items(only)
            }
            [only] if self.atom(only).is_none() => {
                self.items(only).filter(|items| items.len() == within.len())
            }
            _ => Some(operands.to_vec()),
        };
        let mut address = match (indexing, operands) {
            (At, _) => Address {
                indices: parts()?.iter().map(|it| self.atom(it)).collect::<Option<_>>()?,
                shape: Shape::new(),
            },
            (All, [addresses]) => self.addresses(addresses, within.len())?,
            (All, _) => self.addresses(&lazy::list(operands.to_vec()), within.len())?,
            (Slice, _) => self.section(&parts()?, within)?,
            _ => return None,
        };
        (address.indices.len() == within.len()
            && address.indices.iter().all(|index| index.kind == Kind::Int))
        .then_some(())?;
        let guard = self.guard_for(self.depth + address.shape.len());
        for (index, &extent) in address.indices.iter_mut().zip(within) {
            *index = index.below(extent, guard.as_ref());
        }
        Some(address)
    }

    fn list_of_indices(&self, value: &Value) -> Option<Array> {
        let ramp =
            lazy::known(value).as_ref().and_then(progression).map(|ramp| ramp.with_axes_at(0, self.depth));
        ramp.or_else(|| self.flat(value))
    }

    fn addresses(&self, addresses: &Value, valence: usize) -> Option<Address> {
        if let Some(Form::Addresses(lists)) = form(addresses) {
            let shape: Shape = lists.iter().map(|list| list.shape[0]).collect();
            let index = |(list, axis): (&Array, usize)| {
                list.with_axes_at(1, lists.len() - axis - 1).with_axes_at(0, self.depth + axis)
            };
            return Some(Address { indices: lists.iter().zip(0..).map(index).collect(), shape });
        }
        if valence == 1 {
            let index = self.list_of_indices(addresses).filter(|index| !self.own(index).is_empty())?;
            return Some(Address { shape: self.own(&index).into(), indices: vec![index] });
        }
        let grid = self.grid(addresses).filter(|grid| grid.cell() == [valence])?;
        Some(Address {
            indices: (0..valence).map(|at| grid.node.at(grid.axes.end, at)).collect(),
            shape: grid.shape().into(),
        })
    }

    /// Every combination of some indices along each axis.
    fn section(&self, parts: &[Value], within: &[usize]) -> Option<Address> {
        let along = |(part, &extent): (&Value, &usize)| match lazy::lazy(part).is_none()
            && *part == fault!("?noexpr")
        {
            true => Some(Node::ramp(&[extent], Affine::axis(0, 1)).with_axes_at(0, self.depth)),
            false => self.list_of_indices(part),
        };
        let lists: Vec<Array> = parts
            .iter()
            .zip(within)
            .map(along)
            .collect::<Option<_>>()
            .filter(|_| parts.len() == within.len())?;
        let (shape, mut before): (Shape, _) =
            (lists.iter().flat_map(|list| self.own(list)).copied().collect(), 0);
        let index = |list: &Array| {
            let moved =
                if list.shape.is_empty() { list.clone() } else { list.with_axes_at(self.depth, before) };
            before += self.own(list).len();
            self.padded(&moved, self.depth + shape.len())
        };
        Some(Address { indices: lists.iter().map(index).collect(), shape })
    }

    fn at_address(&self, grid: &Grid, address: &Address) -> Option<Array> {
        let (source, own) = (&grid.node, self.depth + address.shape.len());
        let extent = |axis: usize| {
            address.indices.iter().chain([source]).filter_map(|it| it.shape.get(axis)).max().copied()
        };
        let batch: Shape = (0..self.depth).map(extent).collect::<Option<_>>()?;
        let shape: Shape = [&batch, &address.shape, grid.cell()].into_iter().flatten().copied().collect();
        let valence = shape.len();
        let own_index = |(axis, of): (usize, usize)| {
            let mut extents = Shape::from_elem(1, valence);
            extents[axis] = source.shape[of];
            Node::ramp(&extents, Affine::axis(axis, valence))
        };
        let indices: Vec<Array> = ((0..self.depth).zip(0..).map(own_index))
            .chain(address.indices.iter().map(|index| self.padded(index, valence)))
            .chain((own..valence).zip(grid.axes.end..).map(own_index))
            .collect();
        if let Some(map) = indices.iter().map(|index| index.as_affine(valence)).collect() {
            return Some(source.view(&shape, map));
        }
        // A view's own source is stored already, or more likely to be.
        let (source, position) = source.unviewed();
        let add = |total: Array, (index, &step): (&Array, &i64)| match step {
            0 if !index.may_fail() => Some(total),
            1 if total.as_constant() == Some(0) && total.shape.is_empty() => Some(index.clone()),
            _ => total.binary(Native::Add, &index.binary(Native::Multiply, &Node::int(step), None)?, None),
        };
        let positions = indices.iter().zip(&position.steps).try_fold(Node::int(position.offset), add)?;
        Some(source.gathered(&positions).spread(&shape))
    }

    /// The items of each list along a node's last axis, which is the given one, at positions within it.
    pub fn along(&self, lists: &Array, axis: usize, positions: &Array) -> Option<Array> {
        let address = Address { indices: vec![positions.clone()], shape: positions.shape[axis..].into() };
        self.at_address(&Grid { node: lists.clone(), axes: axis..axis + 1 }, &address)
    }

    /// The positions that an address names in an array of this shape, for each index of the batch and of
    /// the result. `None` unless they are all within it, and affine.
    pub fn region(&self, address: &Address, shape: &[usize], batch: &[usize]) -> Option<Region> {
        let extents = [batch, &address.shape].concat();
        let map: Vec<Affine> =
            address.indices.iter().map(|index| index.as_affine(extents.len())).collect::<Option<_>>()?;
        Some(Region::new(Affine::position(shape).after(&map, extents.len()), &extents))
    }
}

/// The lists whose `cart` these addresses are, if they are evenly spaced.
pub fn block_of(addresses: &Value) -> Option<Form> {
    let (items, shape) = (addresses.as_slice::<Value>()?, addresses.shape());
    let indices = |position: usize| {
        items[position].as_slice::<i64>().filter(|_| items[position].shape() == [shape.len()])
    };
    (shape.len() > 1 && items.first()?.storage() == Storage::Int).then_some(())?;
    let strides = Affine::position(shape).steps;
    let list = |axis: usize| {
        let along = (0..shape[axis]).map(|at| Some(Value::int(indices(at * strides[axis] as usize)?[axis])));
        along.collect::<Option<Value>>()
    };
    let lists: Vec<Value> = (0..shape.len()).map(list).collect::<Option<_>>()?;
    let is_in_place = |position: usize| {
        let agrees = |(axis, &index): (usize, &i64)| {
            lists[axis].item(position / strides[axis] as usize % shape[axis]).as_int() == Some(index)
        };
        indices(position).is_some_and(|indices| indices.iter().enumerate().all(agrees))
    };
    let ramps = lists.iter().map(progression).collect::<Option<_>>()?;
    (0..items.len()).all(is_in_place).then_some(Form::Addresses(ramps))
}
