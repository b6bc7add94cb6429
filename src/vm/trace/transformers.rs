//! `EACH` and the transformers along axes, as batches: their operation is followed once.

use std::rc::Rc;

use knarr_runtime::primitives::{ArrayOp, Native};
use knarr_runtime::{Host, Primitive, Value};

use super::batch::{Attempt, Batch, NO_FORM, Refusal, parts_of_closure};
use super::lazy::{self, Form, Lazy, Maker, form};
use super::scope::{Grid, MOST_ITEMS, Made, Scope};
use super::structural::{moved_from_last, moved_last, permuted};
use crate::ir::{Closure, Definition, Function, MapBody, Position};
use crate::nest::{Affine, Array, Node, Shape};

/// Up to this many items are each followed by themselves.
pub const FEW: usize = 8;

impl Batch<'_> {
    /// The number of the turn along an axis of the batch, from `first` on, `step` apart.
    pub fn turn(&self, axis: usize, first: i64, step: i64) -> Value {
        let valence = self.extents.len();
        let (mut shape, mut function) = (Shape::from_elem(1, valence), Affine::constant(first, valence));
        (shape[axis], function.steps[axis]) = (self.extents[axis], step);
        Lazy::new(Form::Flat(Node::ramp(&shape, function)), valence).named()
    }

    /// Has `work` follow some code with more axes open. Gives the node of its flat result, with all those
    /// axes filled.
    fn across(
        &mut self,
        (function, pc): (&Rc<Function>, usize),
        extents: &[usize],
        work: impl FnOnce(&mut Self) -> Attempt<Value>,
    ) -> Attempt<Array> {
        let (outer, obligations) = (self.extents.len(), self.obligations.len());
        self.extents.extend_from_slice(extents);
        let node = work(self).and_then(|result| {
            let flat =
                |scope: &Scope<'_>| scope.flat(&result).map(|node| scope.alike(&[node]).swap_remove(0));
            self.in_scope(function, pc, flat)
                .map_err(|_| Refusal("its results are not atoms, or flat arrays of one shape"))
        });
        self.extents.truncate(outer);
        let node = node?;
        let mut shape = node.shape.clone();
        shape[outer..][..extents.len()].copy_from_slice(extents);
        let node = node.spread(&shape);
        if outer == 0 {
            self.discharge(obligations, std::slice::from_ref(&node))?;
        }
        Ok(node)
    }

    /// Checks that working out these nodes meets the obligations from one on.
    pub fn discharge(&mut self, first: usize, nodes: &[Array]) -> Attempt<()> {
        let mut owed = self.obligations.split_off(first);
        for node in nodes {
            node.walk(&mut |node| {
                owed.retain(|it| !Rc::ptr_eq(it, node));
                !owed.is_empty() && node.may_fail()
            });
        }
        if owed.is_empty() { Ok(()) } else { Err(Refusal("a value that it does not keep might be an error")) }
    }

    fn finish(
        &self,
        function: &Rc<Function>,
        pc: usize,
        form: Form,
        maker: Maker,
        arguments: &[Value],
    ) -> Attempt<Value> {
        let is_outermost = self.extents.is_empty();
        if is_outermost && self.work < self.worthwhile_work() {
            return Err(TOO_SHORT);
        }
        self.in_scope(function, pc, |scope| {
            scope.finish_reading(Made::Unsure(form), maker, arguments, Some(&self.read))
        })
    }

    /// The arguments are the captures and two positions.
    pub fn map(
        &mut self,
        function: &Rc<Function>,
        pc: usize,
        body: &Rc<Definition>,
        reduction: Option<&'static Primitive>,
        arguments: &[Value],
    ) -> Attempt<Value> {
        let length = arguments[arguments.len() - 1].as_int().ok_or(NO_FORM)? as usize;
        let (code, is_outermost) = (body.function(), self.extents.is_empty());
        let is_ragged = arguments.iter().any(|it| matches!(form(it), Some(Form::Items(_))));
        let has_long = is_outermost
            && arguments
                .iter()
                .any(|it| super::size_of(it) / length.max(1) >= self.machine.tracing.long() / 32);
        if length <= FEW || (length <= MOST_ITEMS / 8 && (is_ragged || has_long)) {
            return self.call(&code, arguments.to_vec());
        }
        let MapBody { position, start, stop, item } = MapBody::of(&code).ok_or(NO_FORM)?;
        let mut registers = arguments.to_vec();
        registers.resize_with(code.registers.len(), Value::default);
        let (indices, extents) = match position {
            Position::InList(position) => (vec![position], vec![length]),
            Position::InTable { row, column, columns } => {
                let columns = registers[columns.index()].as_int().ok_or(NO_FORM)? as usize;
                (vec![row, column], vec![length / columns, columns])
            }
        };
        let (outer, may_assign) = (self.extents.len(), std::mem::replace(&mut self.may_assign, false));
        let node = self.across((function, pc), &extents, |this| {
            indices
                .iter()
                .zip(outer..)
                .for_each(|(index, axis)| registers[index.index()] = this.turn(axis, 0, 1));
            this.follow(&code, &mut registers, start, stop)?;
            this.read(&code, &registers, item)
        });
        self.may_assign = may_assign;
        let grid = Grid { node: node?, axes: outer..outer + extents.len() }.listed();
        let Made::Form(form) = grid.made() else { return Err(NO_FORM) };
        self.finish(function, pc, form, Maker::Map(body.clone(), reduction), arguments)
    }

    pub fn transformer(
        &mut self,
        function: &Rc<Function>,
        pc: usize,
        primitive: &'static Primitive,
        arguments: &[Value],
    ) -> Attempt<Value> {
        let (Some(Native::Array(op)), [operation, argument]) =
            (primitive.native.filter(|it| it.works_along_axes()), arguments)
        else {
            return Err(Refusal("it has effects, or applies a transformer that has no form in a loop nest"));
        };
        if matches!(op, ArrayOp::ReduceRows | ArrayOp::ReduceCols) {
            let (definition, captures) = parts_of_closure(operation).ok_or(NO_FORM)?;
            let plain = Value::object(Closure { definition, captures: captures.into() });
            let native = self.machine.primitive_of(&plain).and_then(|primitive| primitive.native);
            native.filter(|&native| native.is_pervasive() && Scope::is_reductive(native)).ok_or(NO_FORM)?;
        }
        let is_by_columns = matches!(op, ArrayOp::ByCols | ArrayOp::ReduceCols);
        let turned = |grid: Grid| if is_by_columns { permuted(&grid, grid.axes.clone().rev()) } else { grid };
        let (grid, count, places) = self.in_scope(function, pc, |scope| {
            let (array, left) = match op {
                ArrayOp::Rank | ArrayOp::Partition => {
                    <[Value; 2]>::try_from(scope.items(argument)?).map(|[a, b]| (b, a)).ok()?
                }
                _ => (argument.clone(), Value::int(1)),
            };
            let grid = scope.part_of(&array).filter(|grid| grid.cell().is_empty())?;
            let (grid, count, places) = if op == ArrayOp::Partition {
                let axes = lazy::known(&left).filter(|axes| (1..=2).contains(&axes.tally()))?;
                let chosen = scope.axes_of(&axes.item(0), &grid)?;
                (moved_last(&grid, &chosen), chosen.len(), Some(axes.item(axes.tally() - 1)))
            } else {
                (turned(grid), usize::try_from(left.as_int()?).ok()?, None)
            };
            let suits =
                (1..grid.axes.len()).contains(&count) && (op != ArrayOp::ReduceCols || grid.axes.len() == 2);
            suits.then_some((grid, count, places))
        })?;
        let (outer, kept) = (self.extents.len(), &grid.shape()[..grid.axes.len() - count]);
        let part = Lazy::new(Form::Flat(grid.node.clone()), outer + kept.len()).named();
        // The library's own loop takes far longer over a part than a primitive does over an item.
        self.work = self.work.saturating_add(grid.node.tally().saturating_mul(32));
        let node = self.across((function, pc), kept, |this| this.apply(operation, vec![part]))?;
        let mut results = turned(Grid { axes: outer..node.shape.len(), node });
        if let Some(places) = places {
            let fits = |places: &Shape| kept.len() + places.len() == results.axes.len();
            let places =
                self.in_scope(function, pc, |scope| scope.axes_of(&places, &results).filter(fits))?;
            results = moved_from_last(&results, &places);
        }
        self.finish(function, pc, Form::Flat(results.node), Maker::Primitive(primitive), arguments)
    }
}

pub const TOO_SHORT: Refusal = Refusal("it is too little work");
