//! AGC's values, as the runtime's.
//!
//! | In AGC | As a [`Value`] |
//! |---|---|
//! | number | an integer, or a rational that is not whole |
//! | `true`, `undef` and the other [`Named`] values | a character |
//! | anything else | an object |
//!
//! Compiled arithmetic takes the runtime's Booleans for integers and reaches into its arrays. No
//! AGC value is either, so whatever is not a number comes to a primitive that can refuse it.

pub mod collector;
pub mod context;
pub mod list;
pub mod machinery;
pub mod number;
mod text;

use std::rc::Rc;

pub use context::Context;
use knarr_runtime::{Tag, Value, limits};
pub use list::List;
use machinery::{RuleView, Running, SignalView};
pub use text::{described, text_of, write_text};

use super::library::Builtin;
use super::running::Routine;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Named {
    False,
    True,
    Undef,
    Void,
    Error,
    PlusInfinity,
    MinusInfinity,
}

impl Named {
    /// In the order of their numbers.
    pub const ALL: [(Self, &str); 7] = [
        (Self::False, "false"),
        (Self::True, "true"),
        (Self::Undef, "undef"),
        (Self::Void, "void"),
        (Self::Error, "error"),
        (Self::PlusInfinity, "plus_infinity"),
        (Self::MinusInfinity, "minus_infinity"),
    ];

    #[inline]
    pub fn of(value: &Value) -> Option<Self> {
        Some(Self::ALL.get(value.as_char()? as usize)?.0)
    }
}

impl From<Named> for Value {
    #[inline]
    fn from(named: Named) -> Self {
        Self::char(named as u32)
    }
}

/// A function that a program wrote, with the context in which it did so.
pub struct Closure {
    pub routine: Rc<Routine>,
    pub home: Value,
}

/// A value opened for matching.
pub enum Thing<'a> {
    Number,
    Named(Named),
    Text(&'a str),
    List(&'a List),
    Context(&'a Context),
    Closure(&'a Closure),
    Builtin(&'a Builtin),
    Rule(&'a RuleView),
    Signal(&'a SignalView),
    Run(&'a Running),
}

impl<'a> Thing<'a> {
    pub fn of(value: &'a Value) -> Self {
        if value.tag() != Tag::Object {
            return Named::of(value).map_or(Self::Number, Self::Named);
        }
        (as_text(value).map(Self::Text))
            .or_else(|| value.as_object().map(Self::List))
            .or_else(|| value.as_object().map(Self::Context))
            .or_else(|| value.as_object().map(Self::Closure))
            .or_else(|| value.as_object().map(Self::Builtin))
            .or_else(|| value.as_object().map(Self::Rule))
            .or_else(|| value.as_object().map(Self::Signal))
            .or_else(|| value.as_object().map(Self::Run))
            .expect("programs meet no other object")
    }
}

pub fn new_text(text: impl Into<String>) -> Value {
    let text = text.into();
    collector::note_growth(text.len());
    Value::object(text)
}

#[inline]
pub fn as_text(value: &Value) -> Option<&str> {
    value.as_object::<String>().map(String::as_str)
}

pub fn is_function(value: &Value) -> bool {
    matches!(Thing::of(value), Thing::Closure(_) | Thing::Builtin(_))
}

/// Stops the program, since `who` was given something that it cannot take.
#[cold]
pub fn refuse_value(who: &str, wanted: &str, given: &Value) -> ! {
    limits::refuse(format!("{who} needs {wanted}, not {}", described(given)))
}

/// `==`. Lists compare by their items, and what can be changed in any other way by identity.
pub fn equal(left: &Value, right: &Value) -> bool {
    if left.tag() != Tag::Object || right.tag() != Tag::Object || left.bits() == right.bits() {
        return left == right;
    }
    match (Thing::of(left), Thing::of(right)) {
        (Thing::Text(a), Thing::Text(b)) => a == b,
        (Thing::List(a), Thing::List(b)) => {
            limits::check_stack();
            let (a, b) = (a.items(), b.items());
            a.len() == b.len() && a.iter().zip(b.iter()).all(|(a, b)| equal(a, b))
        }
        (Thing::Builtin(a), Thing::Builtin(b)) => {
            std::ptr::eq(a.method, b.method) && equal(&a.receiver, &b.receiver)
        }
        (Thing::Rule(a), Thing::Rule(b)) => a == b,
        (Thing::Signal(a), Thing::Signal(b)) => a == b,
        _ => false,
    }
}
