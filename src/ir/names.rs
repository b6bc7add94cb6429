//! What outlives a function: global variables, definitions and closures.

use std::any::Any;
use std::cell::{Cell, UnsafeCell};
use std::rc::Rc;

use knarr_runtime::value::Class;
use knarr_runtime::{Tag, Value};

use super::{Declared, Function};

/// Work that has been put off.
pub trait Promise: Any {
    fn value(&self) -> Value;
}

/// A value that has yet to be worked out. It travels as a [`Value::object`]. A global that holds one
/// works it out when it is read.
pub struct Deferred(pub Box<dyn Promise>);

/// The value comes first, so that generated code finds it at the global's address.
#[repr(C)]
pub struct Global {
    value: UnsafeCell<Value>,
    /// What the variable has held during the current action.
    pub seen: Cell<Class>,
    pub name: Rc<str>,
    pub declared: Option<Declared>,
}

impl Global {
    pub fn new(name: &str, value: Value) -> Rc<Self> {
        Self::declare(name, value, None)
    }

    /// A global that has the declared type from its first value on.
    pub fn declare(name: &str, value: Value, declared: Option<Declared>) -> Rc<Self> {
        Rc::new(Self { value: value.into(), seen: Cell::default(), name: name.into(), declared })
    }

    #[inline]
    pub fn get(&self) -> Value {
        self.inspect(Value::clone)
    }

    /// What it holds, deferred or not.
    #[inline]
    pub fn peek(&self) -> Value {
        self.inspect_unsettled(Value::clone)
    }

    #[inline]
    pub fn is_deferred(&self) -> bool {
        self.inspect_unsettled(|value| value.tag() == Tag::Object && value.as_object::<Deferred>().is_some())
    }

    /// Works its value out, if that is deferred.
    #[inline]
    pub fn settle(&self) {
        #[cold]
        fn work_out(global: &Global) {
            let value = global.peek().as_object::<Deferred>().map(|deferred| deferred.0.value());
            value.into_iter().for_each(|value| global.set(value));
        }
        if self.is_deferred() {
            work_out(self);
        }
    }

    #[inline]
    pub fn set(&self, value: Value) {
        self.seen.set(self.seen.get().union(Class::of(&value)));
        drop(self.exchange(value));
    }

    /// Puts in a value, and gives the old one.
    #[inline]
    pub fn replace(&self, value: Value) -> Value {
        self.seen.set(self.seen.get().union(Class::of(&value)));
        self.swap(value)
    }

    /// Like [`Global::replace`], for a value that is only there for a moment.
    #[inline]
    pub fn swap(&self, value: Value) -> Value {
        self.settle();
        self.exchange(value)
    }

    /// Like [`Global::swap`], where either value may be deferred.
    #[inline]
    pub fn exchange(&self, value: Value) -> Value {
        // SAFETY: the only borrows are those of `inspect_unsettled`, during which nothing assigns.
        unsafe { self.value.get().replace(value) }
    }

    /// Lends the value to a plain function, which cannot reach the variable.
    #[inline]
    pub fn inspect<T>(&self, look: fn(&Value) -> T) -> T {
        self.settle();
        self.inspect_unsettled(look)
    }

    #[inline]
    fn inspect_unsettled<T>(&self, look: fn(&Value) -> T) -> T {
        // SAFETY: `look` captures nothing, and no caller passes one that runs a program.
        look(unsafe { &*self.value.get() })
    }
}

/// A function that is bound late: calls reach whatever it holds by then.
pub struct Definition {
    function: UnsafeCell<Rc<Function>>,
    /// Whether compiled code, or an analysis, depends on the present function.
    pub relied_on: Cell<bool>,
}

impl Definition {
    pub fn new(function: Function) -> Rc<Self> {
        Rc::new(Self { function: Rc::new(function).into(), relied_on: Cell::new(false) })
    }

    #[inline]
    pub fn function(&self) -> Rc<Function> {
        // SAFETY: the borrow ends here.
        unsafe { &*self.function.get() }.clone()
    }

    /// The function, with no count taken, which other threads must not do.
    ///
    /// # Safety
    /// The definition must not be replaced while the result is in use.
    pub unsafe fn peek(&self) -> &Function {
        // SAFETY: the caller's promise.
        unsafe { &*self.function.get() }
    }

    /// Front ends go through `Machine::define`, which also retires the code that relied on this.
    pub fn replace(&self, function: Function) {
        // SAFETY: no borrow from `function` is left, and `peek`'s callers exclude this.
        drop(unsafe { self.function.get().replace(Rc::new(function)) });
    }
}

/// A definition with its first parameters bound. It travels as a [`Value::object`].
pub struct Closure {
    pub definition: Rc<Definition>,
    pub captures: Box<[Value]>,
}
