//! The exposed scopes that are running, whose locals a program can reach by name.

use std::cell::RefCell;
use std::rc::Rc;

use knarr_runtime::primitives::Role;
use knarr_runtime::{Primitive, Value};

use crate::front::nial::syntax::names::Scope;

/// The default is the global scope.
#[derive(Clone, Default)]
pub struct Activation {
    pub scope: Option<Rc<Scope>>,
    /// A cell or a closure for each of [`Scope::stored`].
    pub stored: Vec<Value>,
}

thread_local! {
    static RUNNING: RefCell<Vec<Activation>> = const { RefCell::new(Vec::new()) };
}

/// Takes the scope, and then what it stores.
pub static ENTER: Primitive = Primitive::hosted(&["enter scope"], Role::Operation, |_, arguments| {
    let scope = arguments[0].as_object::<Option<Rc<Scope>>>().cloned().flatten();
    RUNNING.with_borrow_mut(|running| running.push(Activation { scope, stored: arguments[1..].to_vec() }));
    Ok(Value::default())
});

pub static LEAVE: Primitive = Primitive::hosted(&["leave scope"], Role::Expression, |_, _| {
    RUNNING.with_borrow_mut(Vec::pop);
    Ok(Value::default())
});

pub fn innermost() -> Activation {
    RUNNING.with_borrow(|running| running.last().cloned().unwrap_or_default())
}

/// Runs something that may stop half way, and then forgets the scopes that it did not leave.
pub fn restoring<T>(work: impl FnOnce() -> T) -> T {
    let depth = RUNNING.with_borrow(Vec::len);
    let result = work();
    RUNNING.with_borrow_mut(|running| running.truncate(depth));
    result
}

/// Runs something with this as the innermost scope.
pub fn within<T>(activation: Activation, work: impl FnOnce() -> T) -> T {
    restoring(|| {
        RUNNING.with_borrow_mut(|running| running.push(activation));
        work()
    })
}
