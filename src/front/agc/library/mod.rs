//! The predefined functions, and the members of machines and of their parts.

mod export;
mod machines;
mod runs;

use knarr_runtime::{Outcome, Value, console, limits};
pub use machines::{add_rule, add_signal, set_property};

use super::syntax::tree::Name;
use super::values::context::{self, Role, new_context};
use super::values::list::new_list;
use super::values::number::from_exact;
use super::values::{Named, Thing, as_text, described, new_text, refuse_value, text_of, write_text};
use crate::vm::Machine;

pub struct Method {
    name: &'static str,
    /// The most arguments that it takes.
    parameters: usize,
    run: fn(&Call) -> Outcome,
}

/// A predefined function as a value.
pub struct Builtin {
    pub method: &'static Method,
    /// What it is a member of, or `void`.
    pub receiver: Value,
}

/// One call of a method.
struct Call<'a> {
    machine: &'a Machine,
    /// The calling context.
    here: &'a Value,
    builtin: &'a Builtin,
    arguments: &'a [Value],
}

pub static PRINT: Method = Method::new("print", usize::MAX, |call| Ok(print(call.arguments, "")));
pub static PRINTLN: Method = Method::new("println", usize::MAX, |call| Ok(print(call.arguments, "\n")));
static TO_STRING: Method = Method::new("to_string", 0, |call| Ok(new_text(text_of(call.receiver()))));

impl Method {
    const fn new(name: &'static str, parameters: usize, run: fn(&Call) -> Outcome) -> Self {
        Self { name, parameters, run }
    }

    fn of(&'static self, receiver: &Value) -> Value {
        Value::object(Builtin { method: self, receiver: receiver.clone() })
    }
}

impl Builtin {
    pub fn call(&self, machine: &Machine, here: &Value, arguments: &[Value]) -> Outcome {
        if arguments.len() > self.method.parameters {
            too_many_arguments(&format!("`{}`", self.method.name), self.method.parameters, arguments.len());
        }
        (self.method.run)(&Call { machine, here, builtin: self, arguments })
    }
}

#[cold]
pub fn too_many_arguments(function: &str, most: usize, given: usize) -> ! {
    let plural = if most == 1 { "" } else { "s" };
    limits::refuse(format!("{function} takes {most} argument{plural}, but is given {given}"))
}

impl Call<'_> {
    fn receiver(&self) -> &Value {
        &self.builtin.receiver
    }

    fn argument(&self, position: usize) -> Value {
        self.arguments.get(position).cloned().unwrap_or(Named::Undef.into())
    }

    fn refuse_argument(&self, position: usize, wanted: &str) -> ! {
        refuse_value(&format!("`{}`", self.builtin.method.name), wanted, &self.argument(position))
    }

    fn text(&self, position: usize, wanted: &str) -> &str {
        self.arguments
            .get(position)
            .and_then(as_text)
            .unwrap_or_else(|| self.refuse_argument(position, wanted))
    }
}

pub fn print(arguments: &[Value], ending: &str) -> Value {
    let mut text = String::new();
    arguments.iter().for_each(|argument| write_text(argument, &mut text));
    console::write((text + ending).as_bytes());
    Named::Void.into()
}

/// Gives a context a constant, unless it has one of that name.
fn predefine(context: &Value, name: &str, value: Value) {
    _ = context::write(context, Name::new(name), true, value, true);
}

/// The outermost context of a program.
pub fn global_context() -> Value {
    let global = new_context(None, Role::Plain, []);
    Named::ALL.into_iter().for_each(|(value, name)| predefine(&global, name, value.into()));
    [&PRINT, &PRINTLN]
        .into_iter()
        .for_each(|method| predefine(&global, method.name, method.of(&Named::Void.into())));
    global
}

/// `use AGC`, from any context.
pub fn use_library(here: Value) -> Value {
    let (create, nothing) = (&machines::CREATE, Named::Void.into());
    context::outward(&here).last().inspect(|(global, _)| predefine(global, create.name, create.of(&nothing)));
    nothing
}

/// The names of all methods, for completion.
pub fn method_names() -> impl Iterator<Item = &'static str> {
    let tables = [machines::OF_MACHINE, machines::OF_CONFIGURATION, runs::OF_RUN];
    tables.into_iter().flatten().chain([&machines::CREATE, &TO_STRING]).map(|method| method.name)
}

fn method_among(methods: &'static [Method], receiver: &Value, name: Name) -> Option<Value> {
    methods.iter().chain([&TO_STRING]).find(|method| name.is(method.name)).map(|method| method.of(receiver))
}

/// What a context has by its role.
pub fn member_of_context(context: &Value, role: &Role, name: Name) -> Option<Value> {
    match (role, name.bytes()) {
        (Role::Plain, _) => None,
        (Role::Machine(_), _) => method_among(machines::OF_MACHINE, context, name),
        (Role::MetaSignal(meta), b"id") => Some(meta.id.clone()),
        (Role::MetaSignal(meta), b"speed") => Some(meta.speed.clone()),
        (Role::MetaSignal(_), _) => method_among(machines::OF_META_SIGNAL, context, name),
        (Role::Configuration(configuration), b"machine") => Some(configuration.machine.clone()),
        (Role::Configuration(_), _) => method_among(machines::OF_CONFIGURATION, context, name),
    }
}

/// `value.name`.
pub fn member(value: &Value, name: Name) -> Value {
    let found = match (Thing::of(value), name.bytes()) {
        (Thing::Context(_), b"to_string") => {
            let written =
                context::read(value, name, false).filter(|found| found.as_object::<Builtin>().is_none());
            written.or_else(|| Some(TO_STRING.of(value)))
        }
        (Thing::Context(_), _) => context::read(value, name, false),
        (_, b"to_string") => Some(TO_STRING.of(value)),
        (Thing::Rule(rule), b"in") => Some(new_list(rule.incoming.iter().cloned())),
        (Thing::Rule(rule), b"out") => Some(new_list(rule.outgoing.iter().cloned())),
        (Thing::Signal(signal), b"meta_signal") => Some(signal.meta_signal.clone()),
        (Thing::Signal(signal), b"birth_date") => Some(from_exact(signal.birth_date.clone())),
        (Thing::Signal(signal), b"birth_position") => Some(from_exact(signal.birth_position.clone())),
        (Thing::Signal(signal), b"position") => Some(from_exact(signal.position.clone())),
        (Thing::Rule(_) | Thing::Signal(_), _) => None,
        (Thing::Run(running), b"date") => Some(from_exact(running.date())),
        (Thing::Run(running), b"collision_count") => Some(running.run.borrow().collisions().into()),
        (Thing::Run(_), _) => method_among(runs::OF_RUN, value, name),
        _ => limits::refuse(format!("{} has no member `{name}`", described(value))),
    };
    found.unwrap_or(Named::Undef.into())
}
