//! Results as one line of JSON. No character of an operation's name needs an escape.

use std::fmt::{Display, from_fn};

use super::join;
use crate::front::cosy::firing::Firing;
use crate::front::cosy::search::{Inadequacy, Verdict};
use crate::front::cosy::system::System;

/// Goes up if a field is removed or changes its meaning.
const VERSION: u32 = 1;

fn name(system: &System, operation: u32) -> impl Display {
    from_fn(move |out| write!(out, "\"{}\"", system.name(operation)))
}

fn list<T: Display, I: Iterator<Item = T>>(items: impl Fn() -> I) -> impl Display {
    from_fn(move |out| {
        out.write_str("[")?;
        join(out, items(), ", ", "")?;
        out.write_str("]")
    })
}

fn names(system: &System, operations: &[u32]) -> impl Display {
    list(move || operations.iter().map(move |&operation| name(system, operation)))
}

fn or_null(value: Option<impl Display>) -> impl Display {
    from_fn(move |out| match &value {
        Some(value) => value.fmt(out),
        None => out.write_str("null"),
    })
}

fn object(fields: &[(&str, &dyn Display)]) -> impl Display {
    from_fn(move |out| {
        out.write_str("{")?;
        join(
            out,
            fields.iter().map(|(key, value)| from_fn(move |out| write!(out, "\"{key}\": {value}"))),
            ", ",
            "",
        )?;
        out.write_str("}")
    })
}

pub fn verdict(system: &System, verdict: &Verdict) -> impl Display {
    let witness = |Inadequacy { operation, history, .. }: &Inadequacy| {
        object(&[("operation", &name(system, *operation)), ("history", &names(system, history))]).to_string()
    };
    from_fn(move |out| {
        let (deadlock, inadequacy) = (verdict.deadlock.as_ref(), verdict.inadequacy.as_ref());
        let fields: [(&str, &dyn Display); _] = [
            ("version", &VERSION),
            ("operations", &system.operations.len()),
            ("states", &verdict.states),
            ("transitions", &verdict.transitions),
            ("deadlock_free", &deadlock.is_none()),
            ("deadlock", &or_null(deadlock.map(|history| names(system, history)))),
            ("adequate", &inadequacy.is_none()),
            ("shut_out", &names(system, inadequacy.map_or(&[], |it| &it.operations))),
            ("inadequacy", &or_null(inadequacy.map(witness))),
        ];
        writeln!(out, "{}", object(&fields))
    })
}

pub fn firing(system: &System, firing: &Firing) -> impl Display {
    let refusal =
        |(operation, step)| object(&[("operation", &name(system, operation)), ("step", &step)]).to_string();
    let pair = move |pair: [u32; 2]| from_fn(move |out| names(system, &pair).fmt(out));
    from_fn(move |out| {
        let fields: [(&str, &dyn Display); _] = [
            ("version", &VERSION),
            ("permitted", &firing.refused.is_none()),
            ("refused", &or_null(firing.refused.map(refusal))),
            ("vector", &list(|| firing.vector.iter().map(|component| names(system, component)))),
            ("enabled", &names(system, &firing.enabled)),
            ("concurrent", &list(|| firing.concurrent(system).map(pair))),
        ];
        writeln!(out, "{}", object(&fields))
    })
}
