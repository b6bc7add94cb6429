//! What is running: the exposed scopes, whose locals a program can reach by name, and, while
//! debugging, the calls of definitions.

use std::cell::RefCell;
use std::rc::Rc;

use knarr_runtime::primitives::Effect;
use knarr_runtime::primitives::Role;
use knarr_runtime::{Primitive, Value, fault};

use crate::front::common::primitives::hosted;
use crate::front::nial::debug::Timer;
use crate::front::nial::syntax::names::{Name, Scope};

/// The default is the global scope.
#[derive(Clone, Default)]
pub struct Activation {
    pub scope: Option<Rc<Scope>>,
    /// A cell or a closure for each of [`Scope::stored`].
    pub stored: Vec<Value>,
}

impl Activation {
    /// The cell of a local variable that is visible here.
    pub fn cell(&self, name: &Rc<Name>) -> Option<&Value> {
        let stored = self.scope.as_ref().filter(|_| name.is_variable())?.stored();
        self.stored.get(stored.iter().position(|other| Rc::ptr_eq(other, name))?)
    }
}

pub struct Call {
    /// As it is shown.
    pub name: Rc<str>,
    pub traced: bool,
    pub timer: Option<Timer>,
    /// How many activations there were when it began.
    first_activation: usize,
}

#[derive(Default)]
struct Running {
    activations: Vec<Activation>,
    calls: Vec<Call>,
}

knarr_runtime::context_local! {
    static RUNNING: RefCell<Running> = RefCell::default();
}

/// Takes the scope, and then what it stores.
pub static ENTER: Primitive = hosted(&["enter scope"], Effect::Anything, |_, arguments| {
    let scope = arguments[0].as_object::<Option<Rc<Scope>>>().cloned().flatten();
    RUNNING.with_borrow_mut(|running| {
        running.activations.push(Activation { scope, stored: arguments[1..].to_vec() })
    });
    Ok(Value::default())
});

pub static LEAVE: Primitive =
    Primitive::hosted(&["leave scope"], Effect::Anything, Role::Expression, |_, _| {
        RUNNING.with_borrow_mut(|running| running.activations.pop());
        Ok(Value::default())
    });

/// Takes the key of a scope, a place among all that it stores, and what to give if it is not running.
pub static STORED: Primitive = hosted(&["stored local"], Effect::Anything, |_, arguments| {
    let running = of_scope(Some(arguments[0].bits()));
    let stored = running.and_then(|scope| scope.stored.into_iter().nth(arguments[1].bits() as usize));
    Ok(stored.unwrap_or_else(|| arguments[2].clone()))
});

/// For a local whose scope is not running.
pub fn out_of_context() -> Value {
    fault!("?variable out of context")
}

/// Takes the names of a definition and of a variable, as a pair of phrases.
pub static CALLERS_VARIABLE: Primitive = hosted(&["caller's variable"], Effect::Anything, |_, names| {
    let [definition, variable] =
        [0, 1].map(|at| String::from_utf8_lossy(&names[0].item(at).text().unwrap_or_default()).into_owned());
    Ok(RUNNING.with_borrow(|Running { activations, calls }| {
        let Some(call) = calls.iter().rposition(|call| call.name.eq_ignore_ascii_case(&definition)) else {
            return Value::fault(format!("? {definition} is not active! ").as_str());
        };
        let end = calls.get(call + 1).map_or(activations.len(), |next| next.first_activation);
        let mut own = activations[calls[call].first_activation..end].iter().rev();
        let cell = own.find_map(|activation| activation.cell(&activation.scope.as_ref()?.find(&variable)?));
        cell.map_or(fault!("?invalid name"), Value::cell_get)
    }))
});

pub fn innermost() -> Activation {
    RUNNING.with_borrow(|running| running.activations.last().cloned().unwrap_or_default())
}

/// The latest activation of the scope with this key. With no key it is the global one.
pub fn of_scope(key: Option<u64>) -> Option<Activation> {
    let Some(key) = key else { return Some(Activation::default()) };
    let is_wanted =
        |activation: &&Activation| activation.scope.as_ref().is_some_and(|scope| scope.key == key);
    RUNNING.with_borrow(|running| running.activations.iter().rfind(is_wanted).cloned())
}

pub fn begin_call(name: Rc<str>, traced: bool, timer: Option<Timer>) {
    RUNNING.with_borrow_mut(|running| {
        running.calls.push(Call { name, traced, timer, first_activation: running.activations.len() });
    });
}

pub fn end_call() -> Option<Call> {
    RUNNING.with_borrow_mut(|running| running.calls.pop())
}

/// Looks at the calls, outermost first.
pub fn with_calls<T>(look: impl FnOnce(&[Call]) -> T) -> T {
    RUNNING.with_borrow(|running| look(&running.calls))
}

/// Runs something that may stop half way, and then forgets the scopes and calls that it did not leave.
pub fn restoring<T>(work: impl FnOnce() -> T) -> T {
    let (activations, calls) =
        RUNNING.with_borrow(|running| (running.activations.len(), running.calls.len()));
    let result = work();
    RUNNING.with_borrow_mut(|running| {
        running.activations.truncate(activations);
        running.calls.truncate(calls);
    });
    result
}

/// Runs something with this as the innermost scope.
pub fn within<T>(activation: Activation, work: impl FnOnce() -> T) -> T {
    restoring(|| {
        RUNNING.with_borrow_mut(|running| running.activations.push(activation));
        work()
    })
}
