//! The primitives that need the front end: its names, its parser, or its lowering.

mod evaluating;
pub mod transformers;
mod workspace;

use knarr_runtime::Primitive;
use knarr_runtime::primitives::{GROUPS, Group};

static OWN: &[&Group] = &[&transformers::GROUP, &evaluating::GROUP, &workspace::GROUP];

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

/// Declares an operation from a function of the session and the argument.
macro_rules! operation {
    ($name:literal, $run:expr) => {
        knarr_runtime::Primitive::hosted(
            &[$name],
            knarr_runtime::primitives::Role::Operation,
            |host, arguments| {
                let run: fn(&Session, knarr_runtime::Value) -> knarr_runtime::Outcome = $run;
                run(Session::of(host), std::mem::take(&mut arguments[0]))
            },
        )
    };
}

/// Declares an expression from a function of the session.
macro_rules! expression {
    ($name:literal, $run:expr) => {
        knarr_runtime::Primitive::hosted(&[$name], knarr_runtime::primitives::Role::Expression, |host, _| {
            let run: fn(&Session) -> knarr_runtime::Outcome = $run;
            run(Session::of(host))
        })
    };
}

use {expression, operation};
