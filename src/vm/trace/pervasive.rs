//! The primitives that reach through arrays to their atoms, and the reductions.

use knarr_runtime::primitives::{ArrayOp, BitOp, IntegerOp, Native, shortcuts};
use knarr_runtime::{Primitive, Value};

use super::lazy::{self, Form, form};
use super::scope::{Grid, Made, Scope, TALLEST};
use crate::ir::Kind;
use crate::nest::{Array, Combine, Node, Shape};

impl Scope<'_> {
    pub fn is_reductive(native: Native) -> bool {
        use Native::*;
        matches!(native, Add | Multiply | Max | Min | And | Or | Link | Array(ArrayOp::Xor))
    }

    pub fn is_itemwise(native: Native) -> bool {
        native.is_pervasive()
            || matches!(native, Native::Bits(_) | Native::Integer(_) | Native::Array(ArrayOp::Xor))
    }

    pub fn itemwise(
        &self,
        primitive: &'static Primitive,
        native: Native,
        arguments: &[Value],
    ) -> Option<Made> {
        // These do not go down into nested arrays.
        let is_shallow = matches!(native, Native::Bits(_) | Native::Integer(_));
        let is_nested = |grid: &Option<Grid>| grid.as_ref().is_some_and(|grid| !grid.cell().is_empty());
        if !is_shallow && let Some(items) = self.item_by_item(primitive, arguments) {
            return Some(Made::Value(items));
        }
        let grid =
            |value: &Value| if self.atom(value).is_some() { Some(None) } else { self.grid(value).map(Some) };
        match arguments {
            [only] => {
                let grid = grid(only)?;
                let node = grid.as_ref().map_or_else(|| self.flat(only), |grid| Some(grid.node.clone()))?;
                let result = match native {
                    Native::Integer(IntegerOp::ToReal) => node.to_real(),
                    _ => node.unary(native, self.guard_for(node.shape.len()).as_ref())?,
                };
                Some(grid.map_or_else(
                    || Made::Form(Form::Flat(result.clone())),
                    |grid| grid.with(result.clone()).made(),
                ))
            }
            [left, right] => {
                let grids = [grid(left)?, grid(right)?];
                let is_single = |grid: &Option<Grid>| grid.as_ref().is_some_and(|grid| grid.tally() == 1);
                if is_shallow && grids.iter().any(|grid| is_nested(grid) || is_single(grid)) {
                    return None;
                }
                let shape = conforming(grids.iter().flatten().map(Grid::shape))?;
                let cell = conforming(grids.iter().flatten().map(Grid::cell))?;
                let valence = self.depth + shape.len() + cell.len();
                let node = |value: &Value, grid: &Option<Grid>| match grid {
                    Some(grid) => {
                        let node = grid.node.with_axes_at(grid.axes.end, shape.len() - grid.axes.len());
                        Some(node.with_axes_at(node.shape.len(), cell.len() - grid.cell().len()))
                    }
                    None => self.flat(value).map(|node| self.padded(&node, valence)),
                };
                let result = self.binary(native, &node(left, &grids[0])?, &node(right, &grids[1])?)?;
                let made = Grid { node: result, axes: self.depth..self.depth + shape.len() };
                Some(if made.node.shape.is_empty() { Made::Form(Form::Flat(made.node)) } else { made.made() })
            }
            _ => None,
        }
    }

    /// An atom's node, with so many axes unless it has none.
    pub fn padded(&self, node: &Array, valence: usize) -> Array {
        if node.shape.is_empty() {
            node.clone()
        } else {
            node.with_axes_at(node.shape.len(), valence - node.shape.len())
        }
    }

    fn binary(&self, native: Native, a: &Array, b: &Array) -> Option<Array> {
        let guard = self.guard_for(a.shape.len().max(b.shape.len()));
        let native = match native {
            Native::Array(ArrayOp::Xor) if a.kind == Kind::Bool => Native::Bits(BitOp::Xor),
            // Where these would wrap, the nest fails.
            Native::Integer(IntegerOp::Add) => Native::Add,
            Native::Integer(IntegerOp::Subtract) => Native::Subtract,
            Native::Integer(IntegerOp::Multiply) => Native::Multiply,
            Native::Integer(IntegerOp::And) => Native::Bits(BitOp::And),
            Native::Integer(IntegerOp::Quotient) if a.range().low >= 0 => Native::Quotient,
            Native::Integer(IntegerOp::Inside) => return Some(a.clone()),
            Native::Integer(IntegerOp::Within) => {
                return Some(a.below(b.as_constant().filter(|&it| it as i64 > 0)? as usize, guard.as_ref()));
            }
            native => native,
        };
        a.binary(native, b, guard.as_ref())
    }

    /// Where an argument is a list that is held item by item, the result is one too.
    fn item_by_item(&self, primitive: &'static Primitive, arguments: &[Value]) -> Option<Value> {
        let model = self.items(arguments.iter().find(|it| self.is_list_of_values(it))?)?;
        let side = |argument: &Value| match self.atom(argument) {
            Some(_) => Some(vec![argument.clone(); model.len()]),
            None if self.shape(argument)?[..] == [model.len()] => self.items(argument),
            None => None,
        };
        let sides: Vec<Vec<Value>> = arguments.iter().map(side).collect::<Option<_>>()?;
        let item = |at: usize| {
            self.apply_or_call(primitive, &sides.iter().map(|side| side[at].clone()).collect::<Vec<_>>())
        };
        Some(lazy::list((0..model.len()).map(item).collect::<Option<_>>()?))
    }

    /// `=` or `~=` of two atoms of one kind.
    pub fn equality(&self, native: Native, left: &Value, right: &Value) -> Option<Made> {
        let same = self.atom(left)?.binary(Native::Match, &self.atom(right)?, None)?;
        Some(Made::Form(Form::Flat(if native == Native::Equal { same } else { same.not() })))
    }

    /// `OUTER` of a pervasive primitive.
    pub fn outer(&self, primitive: &Primitive, left: &Value, right: &Value) -> Option<Made> {
        let flat = |value| self.grid(value).filter(|grid| grid.cell().is_empty());
        let (left, right) = (flat(left)?, flat(right)?);
        let (a, b) = (
            left.node.with_axes_at(left.axes.end, right.axes.len()),
            right.node.with_axes_at(self.depth, left.axes.len()),
        );
        Some(Made::Form(Form::Flat(self.binary(shortcuts::outer_native(primitive)?, &a, &b)?)))
    }

    /// A reductive primitive on one array.
    pub fn reduction(&self, native: Native, argument: &Value) -> Option<Made> {
        Combine::of(native, Kind::Real).or(Combine::of(native, Kind::Bool))?;
        if self.is_list_of_values(argument) {
            return self.reduce_items(native, &self.items(argument)?);
        }
        let plain = lazy::known(argument);
        if self.depth == 0 && plain.is_some() {
            return None;
        }
        let grid = self.grid(argument)?;
        let combine = Combine::of(native, grid.node.kind)?;
        Some(match (self.depth, grid.cell().is_empty()) {
            (0, true) => {
                let most = lazy::lazy(argument)?.most_items();
                Made::Value(self.unless_failed(self.nests.total(&grid.node, combine, most))?)
            }
            (depth, true) => Made::Form(Form::Flat(grid.listed().node.reduce(combine, depth)?)),
            // Arrays are combined from the left, with nothing before the first.
            (depth, false) if grid.tally() > 1 => Made::Form(Form::Flat(grid.listed().node.fold(
                combine,
                &combine.identity(grid.node.kind),
                depth,
            )?)),
            _ => return None,
        })
    }

    fn reduce_items(&self, native: Native, items: &[Value]) -> Option<Made> {
        let nodes: Vec<Array> = items.iter().map(|item| self.flat(item)).collect::<Option<_>>()?;
        let (first, rest) = nodes.split_first().filter(|(_, rest)| !rest.is_empty())?;
        let is_atom = |node: &Array| self.own(node).is_empty();
        let mut total = first.clone();
        if nodes.iter().all(is_atom) {
            nodes.iter().all(|node| node.kind == first.kind && node.kind != Kind::Char).then_some(())?;
            if (native, first.kind) == (Native::Add, Kind::Real) {
                total = self.binary(native, &Node::real(0.0), first)?;
            }
        } else {
            nodes
                .iter()
                .all(|node| self.own(node) == self.own(first) && node.kind != Kind::Char)
                .then_some(())?;
        }
        for node in rest {
            total = self.binary(native, &total, node)?;
            if self.depth == 0 && total.height() > TALLEST / 2 {
                self.unless_failed(self.nests.store(std::slice::from_ref(&total), usize::MAX))?;
            }
        }
        Some(Made::Form(Form::Flat(total)))
    }

    /// `EACH` of a reduction, or of a primitive that measures or picks.
    pub fn each(&self, native: Native, argument: &Value) -> Option<Made> {
        if let Some(Form::Segments(list, bounds)) = form(argument) {
            if native == Native::Tally {
                return Some(Made::Value(
                    bounds.positions.windows(2).map(|ends| Value::int(ends[1] - ends[0])).collect(),
                ));
            }
            let combine = Combine::of(native, list.kind)?;
            let range = list.range();
            let fits = |end: i64| end.checked_mul(bounds.longest as i64).is_some();
            (list.kind == Kind::Real || fits(range.low) && fits(range.high)).then_some(())?;
            let totals = self.nests.segment_totals(list, &bounds.positions, bounds.longest, combine);
            return self.unless_failed(totals).map(Made::Value);
        }
        if let Some(Form::Columns(columns)) = form(argument) {
            let picks = [(Native::First, 0), (Native::Second, 1), (Native::Last, columns.len() - 1)];
            if let Some((_, at)) = picks.into_iter().find(|(pick, _)| *pick == native) {
                return columns.get(at).cloned().map(Made::Value);
            }
        }
        if let Some(Form::Items(items)) = form(argument) {
            let primitive = knarr_runtime::primitives::with_native(native);
            let results = items.iter().map(|item| self.apply_or_call(primitive, std::slice::from_ref(item)));
            return Some(Made::Value(lazy::list(results.collect::<Option<_>>()?)));
        }
        form(argument)?;
        let grid = self.part_of(argument).filter(|grid| !grid.cell().is_empty())?;
        let (axis, length) = (grid.axes.end, grid.cell().iter().product());
        let runs = grid.node.reshaped(&[&grid.node.shape[..axis], &[length]].concat());
        Some(Made::Form(Form::Flat(match native {
            Native::Tally => Node::filled(&runs.shape[..axis], Kind::Int, length as u64),
            Native::First => runs.at(axis, 0),
            Native::Second if length > 1 => runs.at(axis, 1),
            Native::Last => runs.at(axis, length - 1),
            _ => runs.reduce(Combine::of(native, runs.kind)?, axis)?,
        })))
    }

    /// A small product in a batch, which is rounded as a fold from zero is.
    pub fn inner_product(&self, left: &Value, right: &Value) -> Option<Made> {
        /// As in the runtime's `numeric::matrix`.
        const SMALL: usize = 1 << 15;
        let numbers = |value| {
            self.grid(value)
                .filter(|it| it.cell().is_empty() && it.node.kind != Kind::Char && it.axes.len() <= 2)
        };
        let (left, right) = (numbers(left).filter(|_| self.depth > 0)?, numbers(right)?);
        let (axis, depth) = (left.axes.end - 1, right.shape()[0]);
        (left.node.shape[axis] == depth && left.tally() * right.tally() / depth <= SMALL).then_some(())?;
        let a = left.node.to_real().with_axes_at(axis + 1, right.axes.len() - 1);
        let b = right.node.to_real().with_axes_at(self.depth, left.axes.len() - 1);
        // A fault among the items would make the whole result one.
        Some(Made::Unsure(Form::Flat(a.binary(Native::Multiply, &b, None)?.fold(
            Combine::Add,
            &Node::real(0.0),
            axis,
        )?)))
    }
}

/// The shape of the result, where one of a single item is repeated.
fn conforming<'a>(shapes: impl Iterator<Item = &'a [usize]> + Clone) -> Option<Shape> {
    let is_single = |shape: &[usize]| shape.iter().all(|&extent| extent == 1);
    let leader = shapes.clone().max_by_key(|shape| (!is_single(shape), shape.len())).unwrap_or_default();
    let follows = |shape: &[usize]| shape == leader || is_single(shape) && shape.len() <= leader.len();
    shapes.clone().all(follows).then(|| leader.into())
}
