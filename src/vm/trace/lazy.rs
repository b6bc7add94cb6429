//! Values whose items have yet to be worked out.
//!
//! Such a value travels as an object, in the tracer's registers and in globals. If its nest can fail, it
//! keeps its origin: the call by which the runtime library would have made it. So a fault or a big integer
//! comes out just as in the interpreter, and only costs time.

use std::any::Any;
use std::cell::{Cell, OnceCell, RefCell};
use std::rc::Rc;

use knarr_runtime::primitives::Run;
use knarr_runtime::sets::classes;
use knarr_runtime::structure::nest;
use knarr_runtime::{Outcome, Primitive, Value, limits};

use super::sites::SiteRef;
use crate::ir::{Closure, Deferred, Definition, Global, Promise};
use crate::nest::{Array, Failed, Nests};
use crate::vm::Machine;

/// Where a value has an origin, a nest stores no more items of any other array than this, or than four
/// times its own: the origin may need far less memory.
const MOST_ITEMS: usize = 1 << 25;

#[derive(Clone)]
pub enum Form {
    Flat(Array),
    /// An array, of this valence, of flat arrays of one shape. Their axes come last.
    Cells(Array, usize),
    /// A list, some of whose items are lazy.
    Items(Rc<[Value]>),
    /// The list of the rows of these long lists, which have one tally.
    Columns(Rc<[Value]>),
    /// All the addresses that have an index from each of these lists.
    Addresses(Rc<[Array]>),
    /// A list, cut at these bounds.
    Segments(Array, Rc<Bounds>),
    /// The positions of a list's items in rising order, or with false those items.
    Sorted(Array, bool),
    /// What is left of a list once a number of items, which varies in a batch, is dropped.
    Suffix(Array, Array),
    Closure(Rc<Definition>, Rc<[Value]>),
    /// In a batch, the array with this number among those that it updates.
    Updated(usize),
    /// In a batch, something that has no form there. Any use of it ends the attempt.
    Unusable,
}

pub struct Bounds {
    /// From zero to the tally.
    pub positions: Vec<i64>,
    pub longest: usize,
}

/// A variable that outlives a call.
#[derive(Clone)]
pub enum Variable {
    Global(Rc<Global>),
    Cell(Value),
}

impl Variable {
    pub fn is(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Global(one), Self::Global(other)) => Rc::ptr_eq(one, other),
            (Self::Cell(one), Self::Cell(other)) => one.bits() == other.bits(),
            _ => false,
        }
    }

    /// What it holds, lazy or not.
    pub fn peek(&self) -> Value {
        match self {
            Self::Global(global) => global.peek(),
            Self::Cell(cell) => cell.cell_get(),
        }
    }

    fn exchange(&self, value: Value) -> Value {
        match self {
            Self::Global(global) => global.exchange(value),
            Self::Cell(cell) => cell.cell_replace(value),
        }
    }
}

pub enum Maker {
    Primitive(&'static Primitive),
    Select(knarr_runtime::index::Form),
    /// The arguments are the array, the part and the address.
    Update(knarr_runtime::index::Form),
    Map(Rc<Definition>, Option<&'static Primitive>),
}

/// An argument of an origin. It is no name of a lazy value, as a variable is.
enum Held {
    Value(Value),
    Lazy(Rc<Lazy>),
}

impl Held {
    fn new(value: &Value) -> Self {
        match lazy(value) {
            Some(lazy) => lazy.known().map_or_else(|| Self::Lazy(lazy.clone()), Self::Value),
            None => Self::Value(value.clone()),
        }
    }

    fn value(&self) -> Value {
        match self {
            Self::Value(value) => value.clone(),
            Self::Lazy(lazy) => lazy.value(),
        }
    }
}

pub struct Origin {
    maker: Maker,
    arguments: Vec<Held>,
    /// What the variables that it reads held at the time.
    variables: Vec<(Variable, Held)>,
    site: SiteRef,
}

impl Origin {
    pub fn new(maker: Maker, arguments: &[Value], variables: &[(Variable, Value)], site: SiteRef) -> Self {
        let variables =
            variables.iter().map(|(variable, value)| (variable.clone(), Held::new(value))).collect();
        Self { maker, arguments: arguments.iter().map(Held::new).collect(), variables, site }
    }

    fn replay(&self, machine: &Machine) -> Outcome {
        let mut arguments: Vec<Value> = self.arguments.iter().map(Held::value).collect();
        let then: Vec<Value> = self.variables.iter().map(|(_, held)| held.value()).collect();
        let now: Vec<Value> =
            self.variables.iter().zip(then).map(|((it, _), value)| it.exchange(value)).collect();
        let outcome = limits::contain(|| match (&self.maker, &mut arguments[..]) {
            (Maker::Primitive(Primitive { run: Run::Hosted(run), .. }), all) => run(machine, all),
            (Maker::Primitive(primitive), [only]) => Ok(primitive.call(std::mem::take(only))),
            (Maker::Primitive(primitive), [a, b]) => {
                Ok(primitive.call_pair(std::mem::take(a), std::mem::take(b)))
            }
            (Maker::Select(form), [array, address @ ..]) => {
                Ok(crate::vm::interpreter::select(*form, array, address))
            }
            (Maker::Update(form), [array, part, address @ ..]) => {
                _ = crate::vm::interpreter::update(*form, array, address, std::mem::take(part));
                Ok(std::mem::take(array))
            }
            (Maker::Map(body, reduction), all) => machine.map(body, all, *reduction),
            _ => unreachable!("an origin has its maker's arguments"),
        });
        for ((variable, _), value) in self.variables.iter().zip(now) {
            variable.exchange(value);
            if let Variable::Global(global) = variable {
                machine.tracing.note_deferred(global);
            }
        }
        outcome
    }
}

pub struct Lazy {
    pub form: Form,
    /// How many of the nodes' axes, the first ones, are those of a batch. Only with none has it a value.
    pub depth: usize,
    /// Whether a failure could only change items, and not the shape.
    pub is_sure: bool,
    origin: RefCell<Option<Origin>>,
    value: OnceCell<Value>,
    pub has_failed: Cell<bool>,
    /// For a list of Booleans, where `cutall` cuts.
    pub bounds: OnceCell<Rc<Bounds>>,
    /// For columns, an integer that stands for each row.
    row_keys: OnceCell<Value>,
}

/// A program's reference to a lazy value.
struct Name(Rc<Lazy>);

impl Promise for Name {
    fn value(&self) -> Value {
        self.0.value()
    }
}

impl Drop for Name {
    fn drop(&mut self) {
        self.0.node().iter().for_each(|node| node.names.update(|names| names - 1));
    }
}

#[inline]
pub fn lazy(value: &Value) -> Option<&Rc<Lazy>> {
    let promise: &dyn Any = &*value.as_object::<Deferred>()?.0;
    promise.downcast_ref::<Name>().map(|name| &name.0)
}

pub fn form(value: &Value) -> Option<&Form> {
    lazy(value).filter(|lazy| !lazy.is_replayed()).map(|lazy| &lazy.form)
}

pub fn depth(value: &Value) -> usize {
    lazy(value).map_or(0, |lazy| lazy.depth)
}

pub fn is_sure(value: &Value) -> bool {
    lazy(value).is_none_or(|lazy| lazy.is_sure || lazy.is_known())
}

/// Whether work on it has been put off, and is still to do.
pub fn is_pending(value: &Value) -> bool {
    lazy(value).is_some_and(|lazy| !lazy.is_known())
}

/// The value itself, if that takes no work.
pub fn known(value: &Value) -> Option<Value> {
    lazy(value).map_or_else(|| Some(value.clone()), |lazy| lazy.known())
}

/// The value itself. It may belong to no batch.
pub fn forced(value: &Value) -> Value {
    lazy(value).map_or_else(|| value.clone(), |lazy| lazy.value())
}

/// The list of these items.
pub fn list(mut items: Vec<Value>) -> Value {
    if items.iter().all(|item| lazy(item).is_none()) {
        return Value::list_taking(&mut items);
    }
    let depth = items.iter().map(depth).max().unwrap_or(0);
    Lazy::new(Form::Items(items.into()), depth).named()
}

/// Works the values out, those of one shape in one pass.
pub fn work_out<'a>(nests: &Nests, values: impl IntoIterator<Item = &'a Value>) {
    let mut nodes = Vec::new();
    values.into_iter().for_each(|value| add_nodes(value, &mut nodes));
    let most = nodes.iter().map(|node| node.tally().saturating_mul(4)).fold(MOST_ITEMS, usize::max);
    // After a failure, each finds its own way when it is asked for its value.
    _ = nests.store(&nodes, most);
}

/// Adds the nodes that are yet to be stored for a value.
pub fn add_nodes(value: &Value, nodes: &mut Vec<Array>) {
    match lazy(value).filter(|lazy| !lazy.is_known() && !lazy.has_failed.get()).map(|lazy| &lazy.form) {
        Some(Form::Flat(node) | Form::Cells(node, _)) if !nodes.iter().any(|it| Rc::ptr_eq(it, node)) => {
            nodes.push(node.clone())
        }
        Some(Form::Items(items) | Form::Columns(items)) => {
            items.iter().for_each(|item| add_nodes(item, nodes))
        }
        _ => {}
    }
}

impl Lazy {
    pub fn new(form: Form, depth: usize) -> Self {
        Self {
            form,
            depth,
            is_sure: true,
            origin: RefCell::default(),
            value: OnceCell::new(),
            has_failed: Cell::new(false),
            bounds: OnceCell::new(),
            row_keys: OnceCell::new(),
        }
    }

    /// Another form of a value that exists.
    pub fn of(value: &Value, form: Form) -> Self {
        Self { value: value.clone().into(), ..Self::new(form, 0) }
    }

    pub fn with_origin(self, origin: Origin) -> Self {
        Self { origin: Some(origin).into(), ..self }
    }

    pub fn named(self) -> Value {
        self.node().iter().for_each(|node| node.names.update(|names| names + 1));
        Value::object(Deferred(Box::new(Name(Rc::new(self)))))
    }

    pub fn node(&self) -> Option<&Array> {
        if let Form::Flat(node) | Form::Cells(node, _) = &self.form { Some(node) } else { None }
    }

    pub fn has_origin(&self) -> bool {
        match &self.form {
            Form::Items(items) => items.iter().filter_map(lazy).any(|item| item.has_origin()),
            _ => self.origin.borrow().is_some() && !self.node().is_some_and(|node| node.is_stored()),
        }
    }

    /// Whether its value came from its origin, so that its nodes are of no more use.
    fn is_replayed(&self) -> bool {
        self.has_failed.get() && self.value.get().is_some()
    }

    fn is_known(&self) -> bool {
        self.value.get().is_some()
            || self.depth == 0 && matches!(&self.form, Form::Flat(node) if node.is_stored())
    }

    fn known(&self) -> Option<Value> {
        self.is_known().then(|| self.value())
    }

    pub fn value(&self) -> Value {
        if let Some(value) = self.value.get() {
            return value.clone();
        }
        assert_eq!(self.depth, 0, "a value of a batch has escaped it");
        // SAFETY: a lazy value is used only while its machine is making a call.
        let machine = unsafe { Machine::current() }.expect("a lazy value does not outlive its machine");
        let value = self.work_out(machine).unwrap_or_else(|Failed| {
            let origin = self.origin.borrow();
            let origin = origin.as_ref().expect("what can fail has an origin");
            if self.node().is_some() {
                self.has_failed.set(true);
                origin.site.strike();
            }
            origin.replay(machine).unwrap_or_else(|stop| limits::resume(*stop))
        });
        drop(self.origin.take());
        self.value.get_or_init(|| value).clone()
    }

    fn work_out(&self, machine: &Machine) -> Result<Value, Failed> {
        let nests = machine.nests().expect("only nests make lazy values");
        let stored = |node: &Array| {
            let most =
                if self.has_origin() { MOST_ITEMS.max(node.tally().saturating_mul(4)) } else { usize::MAX };
            if self.has_failed.get() && self.has_origin() {
                return Err(Failed);
            }
            nests.store(std::slice::from_ref(node), most).map(|()| node.value().expect("it has been stored"))
        };
        match &self.form {
            Form::Flat(node) => stored(node),
            Form::Cells(node, valence) => stored(node).map(|items| nest::raised(*valence, items)),
            Form::Items(items) => {
                work_out(nests, items.iter());
                Ok(items.iter().map(forced).collect())
            }
            Form::Closure(definition, captures) => Ok(Value::object(Closure {
                definition: definition.clone(),
                captures: captures.iter().map(forced).collect(),
            })),
            _ => Err(Failed),
        }
    }

    /// For columns, a list of integers that are equal just where the rows are.
    pub fn row_keys(&self) -> Option<Value> {
        let Form::Columns(columns) = &self.form else { return None };
        let find = || classes::row_keys(&columns.iter().map(forced).collect::<Vec<_>>());
        Some(self.row_keys.get_or_init(find).clone())
    }

    /// Lets go of its origin if its items are stored, and tells whether they are.
    pub fn rests_on_stored_items(&self) -> bool {
        let is_stored = self.node().is_some_and(|node| node.is_stored());
        drop(is_stored.then(|| self.origin.take()));
        is_stored
    }

    /// The most items that a nest for a use of it may store of any one array.
    pub fn most_items(&self) -> usize {
        if self.has_origin() { MOST_ITEMS } else { usize::MAX }
    }
}
