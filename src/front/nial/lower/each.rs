//! `EACH` and its relatives: a list is made by a `Map`, and then given its shape.

use knarr_runtime::primitives::{Native, with_native};
use knarr_runtime::{Primitive, Value};

use super::values::Val;
use super::variables::Binding;
use super::{EACH, Lowering, OUTER, support};
use crate::front::nial::syntax::tree::{Tree, needs};
use crate::ir::{Definition, Function, Instr, Operand, Over, Reg};

/// The primitive that a list is made for, if it is made for nothing else.
type Reduction = Option<&'static Primitive>;

/// An array that is ready to be run over.
pub(super) struct Walk {
    pub items: Reg,
    pub length: Reg,
    over: Over,
    /// The array, or what `over` is applied to.
    of: Operand,
}

/// Where each application gets its argument, or one half of it.
#[derive(Clone)]
enum Source {
    Items(Reg),
    Same(Val),
}

impl Lowering<'_> {
    pub(super) fn walk(&mut self, array: Val) -> Walk {
        let (over, of) = if let Val::Range(over, of) = array { (over, *of) } else { (Over::Items, array) };
        let (of, items, length) = (self.operand(of), self.builder.temporary(), self.builder.temporary());
        self.builder.emit(Instr::Span { items, length, over, of });
        Walk { items, length, over, of }
    }

    pub(super) fn item(&mut self, items: Reg, index: Reg) -> Val {
        self.compute(|to| Instr::Item { to, items, index }).into()
    }

    /// The same, for an array whose shape is wanted after the operation has run.
    fn lasting_walk(&mut self, array: Val, operation: &Tree) -> Walk {
        let array = self.protect(array, operation.traits);
        self.walk(array)
    }

    fn shaped(&mut self, list: Reg, walk: &Walk) -> Val {
        let shape = if walk.over.takes_array() { &support::SHAPED_LIKE } else { &support::SHAPED_LIKE_RANGE };
        self.binary(shape, list.into(), walk.of).into()
    }

    pub(super) fn each(&mut self, operation: &Tree, array: Val) -> Val {
        self.each_for(operation, array, None)
    }

    /// With a reduction, the result is good only for that.
    pub(super) fn each_for(&mut self, operation: &Tree, array: Val, reduction: Reduction) -> Val {
        let walk = self.lasting_walk(array, operation);
        let list = self.map(operation, vec![Source::Items(walk.items)], walk.length, reduction);
        self.shaped(list, &walk)
    }

    /// Runs over one side of a pair, with the other side whole.
    pub(super) fn each_side(
        &mut self,
        operation: &Tree,
        [left, right]: [Val; 2],
        side: usize,
        reduction: Reduction,
    ) -> Val {
        let (array, same) = if side == 0 { (left, right) } else { (right, left) };
        let same = self.built(same);
        let mut sources = vec![Source::Same(self.protect(same, operation.traits))];
        let walk = self.lasting_walk(array, operation);
        sources.insert(side, Source::Items(walk.items));
        let list = self.map(operation, sources, walk.length, reduction);
        self.shaped(list, &walk)
    }

    pub(super) fn each_both(&mut self, operation: &Tree, left: Val, right: Val) -> Val {
        let (left, right) = (self.operand(left), self.operand(right));
        let left = self.binary(&support::STRETCHED, left, right);
        let right = self.binary(&support::STRETCHED, right, left.into());
        let conform = self.binary(&support::SAME_SHAPE, left.into(), right.into());
        self.provided(conform, Val::fault("?conform"), |this| {
            let (left, right) = (this.walk(left.into()), this.walk(right.into()));
            let list = this.map(
                operation,
                vec![Source::Items(left.items), Source::Items(right.items)],
                left.length,
                None,
            );
            this.shaped(list, &left)
        })
    }

    pub(super) fn outer(&mut self, operation: &Tree, argument: Val, reduction: Reduction) -> Val {
        let sides = match argument {
            Val::List(sides) if sides.len() == 2 && !self.assigns_registers(operation) => sides,
            _ => {
                let combinations = self.primitive(self.session.primitive("cart"), argument);
                return self.each(operation, combinations);
            }
        };
        let walks: Vec<Walk> = sides.into_iter().map(|side| self.walk(side)).collect();
        let [rows, columns] = [&walks[0], &walks[1]].map(|walk| {
            let shape =
                if walk.over.takes_array() { with_native(Native::Shape) } else { &support::RANGE_SHAPE };
            self.unary(shape, walk.of)
        });
        let shape = self.binary(with_native(Native::Link), rows.into(), columns.into());
        let length = self.binary(&support::TABLE_SIZE, walks[0].length.into(), walks[1].length.into());

        let captured = self.needed(operation);
        let mut body = self.inner(OUTER, operation, &captured);
        let [row_items, column_items, width] = std::array::from_fn(|_| body.parameter());
        let (row, column) = (body.builder.temporary(), body.builder.temporary());
        let pair = Val::pair(body.item(row_items, row), body.item(column_items, column));
        let result = body.apply(operation, pair, true);
        let mut captures = self.passed(&captured);
        captures.extend([walks[0].items, walks[1].items, walks[1].length].map(Operand::from));
        let list = self.emit_map(
            body.conclude(result).finish_table_map(row, column, width),
            captures,
            length,
            reduction,
        );
        self.binary(&support::WITH_SHAPE, list.into(), shape.into()).into()
    }

    /// Whether the operation assigns a variable that only this function can reach.
    fn assigns_registers(&self, operation: &Tree) -> bool {
        let in_register = |name| matches!(self.binding(name), Binding::Register(_));
        operation.traits.assigns
            && needs(operation, self.scope.as_deref())
                .iter()
                .any(|need| need.assigned && in_register(&need.name))
    }

    fn apply_at(&mut self, operation: &Tree, sources: Vec<Source>, position: Reg) -> Val {
        let half = |source| match source {
            Source::Items(items) => self.item(items, position),
            Source::Same(val) => val,
        };
        let mut halves: Vec<Val> = sources.into_iter().map(half).collect();
        let argument = if halves.len() == 1 { halves.remove(0) } else { Val::List(halves) };
        self.apply(operation, argument, true)
    }

    /// The list of the results at each position below `length`.
    fn map(&mut self, operation: &Tree, sources: Vec<Source>, length: Reg, reduction: Reduction) -> Reg {
        if self.assigns_registers(operation) {
            let list = self.register(Val::Constant(Value::null()));
            self.counting(length, |this, position| {
                let item = this.apply_at(operation, sources, position);
                let item = this.operand(item);
                this.builder.emit(Instr::Collect { list, item, expected: length });
            });
            return list;
        }
        let captured = self.needed(operation);
        let (mut body, mut captures) = (self.inner(EACH, operation, &captured), self.passed(&captured));
        let pass = |source| match source {
            Source::Same(Val::Constant(_)) => source,
            Source::Same(val) => {
                captures.push(self.operand(val));
                Source::Same(body.parameter().into())
            }
            Source::Items(items) => {
                captures.push(items.into());
                Source::Items(body.parameter())
            }
        };
        let (sources, position) = (sources.into_iter().map(pass).collect(), body.builder.temporary());
        let result = body.apply_at(operation, sources, position);
        self.emit_map(body.conclude(result).finish_map(position), captures, length, reduction)
    }

    fn emit_map(&mut self, body: Function, captures: Vec<Operand>, length: Reg, reduction: Reduction) -> Reg {
        let body = self.builder.callee(&Definition::new(body));
        self.compute(|to| Instr::Map {
            to,
            body,
            captures: captures.into(),
            length: length.into(),
            reduction,
        })
    }
}
