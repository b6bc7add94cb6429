//! Calls of functions, and the choice between the two forms of lowered code.

mod loader;
pub mod survey;
mod versions;

use std::cell::OnceCell;
use std::rc::Rc;

use knarr_runtime::{Outcome, Value, limits};
pub use loader::Loader;
use versions::Versions;
pub use versions::{Lowering, Shared};

use super::library::{Builtin, too_many_arguments};
use super::lower::{closed, open};
use super::syntax::tree::{Lambda, Loop};
use super::values::context::{Role, new_context};
use super::values::{Closure, Named, described};
use crate::ir::Definition;
use crate::vm::Machine;

/// Whether a result is used. If it is not, braces need not make their context.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Wanted {
    Nothing,
    Value,
}

/// A function in the text, with the code that has been made for it.
pub struct Routine {
    pub lambda: Rc<Lambda>,
    pub loader: Rc<Loader>,
    open: OnceCell<Rc<Definition>>,
    /// By what is wanted of it.
    closed: [Versions; 2],
}

/// A loop in open code, with its closed forms.
pub struct LoopSite {
    repeated: Rc<Loop>,
    closed: Versions,
}

impl Routine {
    pub fn new(lambda: &Rc<Lambda>, loader: &Rc<Loader>) -> Rc<Self> {
        Rc::new(Self {
            lambda: lambda.clone(),
            loader: loader.clone(),
            open: OnceCell::new(),
            closed: Default::default(),
        })
    }
}

impl LoopSite {
    pub fn new(repeated: &Rc<Loop>) -> Self {
        Self { repeated: repeated.clone(), closed: Versions::default() }
    }

    /// Runs the loop in closed form, if it has one in this context.
    pub fn try_closed(&self, machine: &Machine, here: &Value, operands: &mut [Value]) -> Option<Outcome> {
        self.closed.run(machine, here, operands, || closed::of_loop(machine, &self.repeated, here))
    }
}

/// Calls any function from the context `here`. The arguments are taken. `name` is for a message.
pub fn call(
    machine: &Machine,
    here: &Value,
    function: &Value,
    arguments: &mut [Value],
    wanted: Wanted,
    name: &dyn Fn() -> String,
) -> Outcome {
    let Some(Closure { routine, home }) = function.as_object() else {
        let Some(builtin) = function.as_object::<Builtin>() else {
            limits::refuse(format!("{} cannot be called: it is {}", name(), described(function)))
        };
        return builtin.call(machine, here, arguments);
    };
    let parameters = &routine.lambda.parameters;
    let mut padded;
    let arguments = match arguments.len().cmp(&parameters.len()) {
        std::cmp::Ordering::Greater => too_many_arguments(&name(), parameters.len(), arguments.len()),
        std::cmp::Ordering::Equal => arguments,
        std::cmp::Ordering::Less => {
            padded = arguments.to_vec();
            padded.resize(parameters.len(), Named::Undef.into());
            &mut padded
        }
    };
    let lower = || closed::of_function(machine, &routine.lambda, home, wanted);
    if let Some(outcome) = routine.closed[wanted as usize].run(machine, home, arguments, lower) {
        return outcome;
    }
    let variables = parameters.iter().copied().zip(arguments.iter_mut().map(std::mem::take));
    let context = new_context(Some(home.clone()), Role::Plain, variables);
    let definition = routine.open.get_or_init(|| Definition::new(open::of_function(routine)));
    machine.call(definition, &mut [context, here.clone()])
}
