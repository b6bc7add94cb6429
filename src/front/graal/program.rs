//! A checked program: typed trees in a small language with no names, no conversions and no call by name.

use std::rc::Rc;

use crate::front::graal::graphs::Operator;
use knarr_runtime::sets::ordered::Operation;
use knarr_runtime::{Primitive, Value};

use super::Extent;
use super::types::Type;

pub type VariableId = usize;
pub type RoutineId = usize;
pub type LabelId = usize;

pub const MAIN: RoutineId = 0;

#[derive(Default)]
pub struct Program {
    pub routines: Vec<Routine>,
    pub variables: Vec<Variable>,
    /// For each label, the routine that it is in.
    pub labels: Vec<RoutineId>,
    /// The choices that `knarr explain` tells of.
    pub remarks: Vec<(Extent, String)>,
    /// Only an imported program has any.
    pub entries: Vec<Entry>,
    /// The formal arrays that are used with another number of subscripts than they have, with that number.
    pub misfitting_subscripts: foldhash::HashMap<VariableId, usize>,
}

/// The way into a procedure from another notation.
#[derive(Clone)]
pub struct Entry {
    pub name: Rc<str>,
    pub formals: Vec<Rc<str>>,
    pub parameters: Vec<Parameter>,
    pub result: Type,
    /// Or else the formal for which no array can stand.
    pub routine: Result<RoutineId, Rc<str>>,
}

#[derive(Clone)]
pub struct Parameter {
    pub variable: VariableId,
    pub ty: Type,
    /// How many subscripts it takes, if it is an array.
    pub axes: usize,
    pub by_value: bool,
}

/// The program itself, a procedure for one way of passing its parameters, or an actual parameter.
pub struct Routine {
    pub name: Rc<str>,
    pub at: Extent,
    pub parameters: Vec<VariableId>,
    /// Holds the number from which this call's labels are counted.
    pub label_base: VariableId,
    pub result: Type,
    /// The variable whose last value is the result, in a procedure that has one.
    pub result_variable: Option<VariableId>,
    pub body: Node,
}

pub struct Variable {
    /// A temporary has none.
    pub name: Option<Rc<str>>,
    pub at: Extent,
    pub ty: Type,
    pub owner: RoutineId,
    /// Whether this is a parameter that stands for a variable of the caller's.
    pub is_reference: bool,
}

pub struct Node {
    pub op: Op,
    /// Unless the operation says otherwise, they are evaluated in order before it.
    pub parts: Vec<Node>,
    pub ty: Type,
    pub at: Extent,
    /// Whether evaluating this may change a variable or a graph.
    pub has_effects: bool,
}

#[derive(Clone)]
pub enum Op {
    Constant(Value),
    Variable(VariableId),
    /// The variable itself, as the argument for a reference.
    Share(VariableId),
    /// Starts a variable's life with a value.
    Declare(VariableId),
    Assign(VariableId),
    /// The item of a flat array at a position that has been checked.
    Item(VariableId),
    /// Takes such a position and the new item.
    Replace(VariableId),
    Primitive(&'static Primitive),
    /// A primitive that gives any number of atoms. A plain one gives only what it has been given.
    Many(&'static Primitive),
    /// A primitive that gives at most one atom.
    Atom(&'static Primitive),
    /// A primitive that puts values into the properties among its parts, and gives at most one atom.
    Store(&'static Primitive),
    /// A primitive that changes a graph.
    Edit(&'static Primitive),
    Sets(Operation),
    /// Takes a graph and a set.
    Image(Operator),
    Size,
    /// The number of a set's first atom.
    Count,
    SameSet,
    Subset,
    Superset,
    /// Runs its second part with the variable at each atom of its first.
    ForAll(VariableId),
    If,
    /// Has the value of its last part.
    Sequence,
    /// Within its part, a computed jump can reach these labels.
    Scope(Vec<LabelId>),
    Mark(LabelId),
    Jump(LabelId),
    /// A label as a value.
    Label(LabelId),
    JumpToValue,
    Call(RoutineId),
    /// The routine as a value.
    Closure(RoutineId),
    Apply(VariableId),
    Return,
    /// Stops with this message.
    Fail(Rc<str>),
}

impl Node {
    pub fn new(op: Op, parts: impl Into<Vec<Self>>, ty: Type, at: Extent) -> Self {
        let parts = parts.into();
        let has_effects = parts.iter().any(|part| part.has_effects)
            || matches!(op, Op::Assign(_) | Op::Replace(_) | Op::Edit(_) | Op::Call(_) | Op::Apply(_));
        Self { op, parts, ty, at, has_effects }
    }

    pub fn constant(value: Value, ty: Type, at: Extent) -> Self {
        Self::new(Op::Constant(value), [], ty, at)
    }

    pub fn integer(number: i64, at: Extent) -> Self {
        Self::constant(Value::int(number), super::types::INTEGER, at)
    }

    pub fn initial(ty: Type, at: Extent) -> Self {
        Self::constant(ty.initial(), ty, at)
    }

    pub fn primitive(
        primitive: &'static Primitive,
        parts: impl Into<Vec<Self>>,
        ty: Type,
        at: Extent,
    ) -> Self {
        Self::new(Op::Primitive(primitive), parts, ty, at)
    }

    pub fn statement(op: Op, parts: impl Into<Vec<Self>>, at: Extent) -> Self {
        Self::new(op, parts, Type::Void, at)
    }

    pub fn sequence(parts: impl Into<Vec<Self>>, at: Extent) -> Self {
        let parts = parts.into();
        let ty = parts.last().map_or(Type::Void, |last| last.ty);
        Self::new(Op::Sequence, parts, ty, at)
    }

    /// Runs a statement if a test is true.
    pub fn when(test: Self, consequence: Self) -> Self {
        let at = test.at;
        Self::statement(Op::If, [test, consequence, Self::sequence([], at)], at)
    }

    pub fn failure(message: &str, ty: Type, at: Extent) -> Self {
        Self::new(Op::Fail(message.into()), [], ty, at)
    }

    pub fn as_constant(&self) -> Option<&Value> {
        if let Op::Constant(value) = &self.op { Some(value) } else { None }
    }

    pub fn as_integer(&self) -> Option<i64> {
        self.as_constant()?.as_int()
    }

    /// Visits this node and all below it.
    pub fn walk<'a>(&'a self, visit: &mut impl FnMut(&'a Self)) {
        visit(self);
        self.parts.iter().for_each(|part| part.walk(visit));
    }
}
