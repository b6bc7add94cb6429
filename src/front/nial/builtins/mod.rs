//! The primitives that need the front end: its names, its parser, or its lowering.

mod debugging;
mod evaluating;
mod exchanging;
pub mod transformers;
mod variables;
mod workspace;

use knarr_runtime::primitives::{GROUPS, Group};
use knarr_runtime::{Primitive, Value, files};

static OWN: &[&Group] =
    &[&transformers::GROUP, &evaluating::GROUP, &workspace::GROUP, &exchanging::GROUP, &debugging::GROUP];

/// Every predefined name of Nial, by topic.
pub fn groups() -> impl Iterator<Item = &'static Group> {
    GROUPS.iter().chain(OWN).copied()
}

/// Whether a primitive looks names up in the scope where it is used.
pub fn reflects(primitive: &Primitive) -> bool {
    let name = primitive.name();
    matches!(name, "execute" | "eval" | "apply" | "value" | "assign" | "update" | "updateall" | "deepupdate")
        || matches!(name, "parse" | "read" | "erase" | "break")
}

/// A name that is given as a phrase, a string or a character, in upper case.
fn name_in(value: &Value) -> Option<String> {
    Some(String::from_utf8_lossy(&files::name(value)?).to_ascii_uppercase())
}

/// A Boolean, or an integer that is true unless it is zero.
fn switch_in(value: &Value) -> Option<bool> {
    value.as_bool().or(value.as_int().map(|number| number != 0))
}

/// Declares an operation from a function of the session and the argument.
macro_rules! operation {
    ($name:literal, $effect:expr, $run:expr) => {
        crate::front::common::primitives::hosted(&[$name], $effect, |host, arguments| {
            let run: fn(&Session, knarr_runtime::Value) -> knarr_runtime::Outcome = $run;
            run(&Session::of(host), std::mem::take(&mut arguments[0]))
        })
    };
}

/// Declares an expression from a function of the session.
macro_rules! expression {
    ($name:literal, $effect:expr, $run:expr) => {
        knarr_runtime::Primitive::hosted(
            &[$name],
            $effect,
            knarr_runtime::primitives::Role::Expression,
            |host, _| {
                let run: fn(&Session) -> knarr_runtime::Outcome = $run;
                run(&Session::of(host))
            },
        )
    };
}

use {expression, operation};
