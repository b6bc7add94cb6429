//! Contexts: their variables, their associations, and the search outward through them.

use std::cell::{Cell, RefCell};

use foldhash::HashMap;
use knarr_runtime::{Rational, Value, limits};

use super::machinery::{Configuration, MetaSignal, SignalMachine};
use super::{Named, Thing, collector, number, refuse_value};
use crate::front::agc::library;
use crate::front::agc::syntax::tree::Name;

/// With more variables than this, a context has an index to them.
const FEW: usize = 8;

pub struct Context {
    pub above: Option<Value>,
    pub role: Role,
    /// A variable never moves, and is never removed.
    variables: RefCell<Vec<Variable>>,
    extras: RefCell<Option<Box<Extras>>>,
    pub(super) suspected: Cell<bool>,
}

/// Any but a plain context has members, which count as constants in it.
pub enum Role {
    Plain,
    Machine(Box<SignalMachine>),
    MetaSignal(Box<MetaSignal>),
    Configuration(Box<Configuration>),
}

struct Variable {
    name: Name,
    value: Value,
    constant: bool,
}

/// What few contexts need.
#[derive(Default)]
struct Extras {
    index: HashMap<Name, usize>,
    /// The associations made directly here, and the latest made here or anywhere inside.
    direct: HashMap<Key, Value>,
    within: HashMap<Key, Value>,
}

#[derive(Clone, PartialEq, Eq, Hash)]
enum Key {
    Number(Rational),
    Named(u8),
    Text(String),
}

/// One variable of one context.
#[derive(Clone, Copy)]
pub struct Slot<'a> {
    pub owner: &'a Value,
    pub position: usize,
}

pub enum Found<'a> {
    Variable(Slot<'a>),
    Member(Value),
}

/// A context that starts with these variables.
pub fn new_context(
    above: Option<Value>,
    role: Role,
    variables: impl IntoIterator<Item = (Name, Value)>,
) -> Value {
    let context = Context {
        above,
        role,
        variables: RefCell::default(),
        extras: RefCell::default(),
        suspected: Cell::new(false),
    };
    variables.into_iter().for_each(|(name, value)| _ = context.add(name, value));
    Value::object(context)
}

/// A context, and then each that is around it.
#[inline]
pub fn outward(start: &Value) -> impl Iterator<Item = (&Value, &Context)> {
    fn opened(value: &Value) -> (&Value, &Context) {
        (value, Context::of(value))
    }
    let mut next = Some(start);
    std::iter::from_fn(move || next.map(opened).inspect(|(_, context)| next = context.above.as_ref()))
}

/// Looks in a context and, unless `exact`, in those around it.
#[inline]
pub fn find(start: &Value, name: Name, exact: bool) -> Option<Found<'_>> {
    for (owner, context) in outward(start) {
        if let Some(position) = context.position(name) {
            return Some(Found::Variable(Slot { owner, position }));
        }
        if !matches!(context.role, Role::Plain)
            && let Some(member) = library::member_of_context(owner, &context.role, name)
        {
            return Some(Found::Member(member));
        }
        if exact {
            break;
        }
    }
    None
}

#[inline]
pub fn read(start: &Value, name: Name, exact: bool) -> Option<Value> {
    Some(match find(start, name, exact)? {
        Found::Variable(slot) => slot.get(),
        Found::Member(member) => member,
    })
}

/// Writes where [`find`] finds the name, or else in the starting context. False if it is a constant.
#[must_use]
pub fn write(start: &Value, name: Name, exact: bool, value: Value, constant: bool) -> bool {
    let slot = match find(start, name, exact) {
        None => Slot { owner: start, position: Context::of(start).add(name, Value::default()) },
        Some(Found::Variable(slot)) if !slot.is_constant() => slot,
        Some(_) => return false,
    };
    slot.replace(value);
    if constant {
        Context::of(slot.owner).variables.borrow_mut()[slot.position].constant = true;
    }
    true
}

impl Slot<'_> {
    #[inline]
    pub fn get(self) -> Value {
        Context::of(self.owner).variables.borrow()[self.position].value.clone()
    }

    #[inline]
    pub fn is_constant(self) -> bool {
        Context::of(self.owner).variables.borrow()[self.position].constant
    }

    #[inline]
    pub fn replace(self, value: Value) -> Value {
        let (context, may_close_cycle) = (Context::of(self.owner), collector::is_container(&value));
        let old = std::mem::replace(&mut context.variables.borrow_mut()[self.position].value, value);
        if may_close_cycle {
            Context::suspect(self.owner);
        }
        old
    }
}

impl Key {
    fn of(key: &Value) -> Self {
        match (Thing::of(key), number::exact(key)) {
            (_, Some(number)) => Self::Number(number),
            (Thing::Named(named), _) => Self::Named(named as u8),
            (Thing::Text(text), _) => Self::Text(text.into()),
            _ => refuse_value("an association", "a number, a string or a named value as its key", key),
        }
    }
}

pub fn associate(here: &Value, key: &Value, value: &Value) {
    let key = Key::of(key);
    for (depth, (owner, context)) in outward(here).enumerate() {
        let mut extras = context.extras.borrow_mut();
        let Extras { direct, within, .. } = &mut **extras.get_or_insert_default();
        limits::check_memory(4 * within.len() * size_of::<(Key, Value)>());
        let replaced = [
            within.insert(key.clone(), value.clone()),
            (depth == 0).then(|| direct.insert(key.clone(), value.clone())).flatten(),
        ];
        drop(extras);
        drop(replaced);
        if collector::is_container(value) {
            Context::suspect(owner);
        }
    }
}

pub fn associated(here: Value, key: Value) -> Value {
    let key = Key::of(&key);
    let found = outward(&here).enumerate().find_map(|(depth, (_, context))| {
        let extras = context.extras.borrow();
        let extras = extras.as_ref()?;
        if depth == 0 { &extras.within } else { &extras.direct }.get(&key).cloned()
    });
    found.unwrap_or(Named::Undef.into())
}

impl Context {
    /// The value must be a context.
    #[inline]
    pub fn of(value: &Value) -> &Self {
        value.as_object().expect("lowered code checks what it takes for a context")
    }

    /// Tells the collector that a container has been put in a context, or in its role.
    pub fn suspect(context: &Value) {
        collector::suspect(context, &Self::of(context).suspected);
    }

    pub fn names(&self) -> Vec<Name> {
        self.variables.borrow().iter().map(|variable| variable.name).collect()
    }

    #[inline]
    fn position(&self, name: Name) -> Option<usize> {
        let variables = self.variables.borrow();
        if variables.len() <= FEW {
            return variables.iter().position(|variable| variable.name == name);
        }
        self.extras.borrow().as_ref()?.index.get(&name).copied()
    }

    fn add(&self, name: Name, value: Value) -> usize {
        let mut variables = self.variables.borrow_mut();
        variables.push(Variable { name, value, constant: false });
        if variables.len() > FEW {
            let mut extras = self.extras.borrow_mut();
            let index = &mut extras.get_or_insert_default().index;
            index.extend(variables.iter().map(|variable| variable.name).zip(0..).skip(index.len()));
        }
        variables.len() - 1
    }

    /// Shows the collector each value that this holds.
    pub(super) fn visit(&self, visit: &mut dyn FnMut(&Value)) {
        self.above.iter().for_each(&mut *visit);
        self.variables.borrow().iter().for_each(|variable| visit(&variable.value));
        if let Some(extras) = &*self.extras.borrow() {
            extras.direct.values().chain(extras.within.values()).for_each(&mut *visit);
        }
        match &self.role {
            Role::Machine(machine) => machine.visit(visit),
            Role::Configuration(configuration) => visit(&configuration.machine),
            Role::Plain | Role::MetaSignal(_) => {}
        }
    }

    /// Lets go of all that was put here since it was made.
    pub(super) fn clear(&self) {
        collector::release(self.variables.take().into_iter().map(|variable| variable.value));
        if let Some(extras) = self.extras.take() {
            collector::release(extras.direct.into_values().chain(extras.within.into_values()));
        }
        if let Role::Machine(machine) = &self.role {
            machine.clear();
        }
    }
}

impl Drop for Context {
    fn drop(&mut self) {
        self.clear();
        collector::release(self.above.take().into_iter());
    }
}
