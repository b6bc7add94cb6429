//! Results as lines of text. A history is spelled so that `--fire` takes it.

use std::fmt::{Display, from_fn};

use knarr_runtime::Stop;

use super::join;
use crate::front::cosy::error::counted;
use crate::front::cosy::firing::Firing;
use crate::front::cosy::search::{Inadequacy, Unfinished, Verdict};
use crate::front::cosy::system::System;
use crate::source::Diagnostic;

fn yes_if(truth: bool) -> &'static str {
    if truth { "yes" } else { "no" }
}

fn names(system: &System, operations: &[u32], separator: &str) -> impl Display {
    from_fn(move |out| join(out, operations.iter().map(|&operation| system.name(operation)), separator, "-"))
}

fn history(system: &System, operations: &[u32]) -> impl Display {
    from_fn(move |out| match operations {
        [] => out.write_str("\"\""),
        _ => write!(out, "\"{}\"", names(system, operations, " ")),
    })
}

/// Without `details`, this is the summary.
pub fn verdict(system: &System, verdict: &Verdict, details: bool) -> impl Display {
    from_fn(move |out| {
        writeln!(out, "operations: {}", system.operations.len())?;
        writeln!(out, "states: {}\ntransitions: {}", verdict.states, verdict.transitions)?;
        writeln!(out, "deadlock-free: {}", yes_if(verdict.deadlock.is_none()))?;
        if let Some(deadlock) = &verdict.deadlock {
            writeln!(out, "shortest deadlock: {}", deadlock.len())?;
            if details {
                writeln!(out, "  nothing can happen after {}", history(system, deadlock))?;
            }
        }
        writeln!(out, "adequate: {}", yes_if(verdict.inadequacy.is_none()))?;
        match &verdict.inadequacy {
            Some(_) if details && verdict.deadlock.is_some() => {
                writeln!(out, "  the deadlock shuts out every operation")
            }
            Some(Inadequacy { operations, operation, history: before }) if details => {
                writeln!(out, "  can be shut out: {}", names(system, operations, " "))?;
                writeln!(
                    out,
                    "  {} can never happen after {}",
                    system.name(*operation),
                    history(system, before)
                )
            }
            _ => Ok(()),
        }
    })
}

pub fn firing(system: &System, firing: &Firing) -> impl Display {
    from_fn(move |out| {
        writeln!(out, "permitted: {}", yes_if(firing.refused.is_none()))?;
        if let Some((operation, step)) = firing.refused {
            writeln!(out, "refused: {} at step {step}", system.name(operation))?;
        }
        out.write_str("vector: (")?;
        join(out, firing.vector.iter().map(|component| names(system, component, ".")), ", ", "")?;
        write!(out, ")\nenabled: {}\nconcurrent: ", names(system, &firing.enabled, " "))?;
        let pair = |pair: [u32; 2]| from_fn(move |out| write!(out, "{}", names(system, &pair, " co ")));
        join(out, firing.concurrent(system).map(pair), ", ", "-")?;
        writeln!(out)
    })
}

/// Says only what has been proved.
pub fn unfinished(system: &System, search: &Unfinished) -> Diagnostic {
    let Unfinished { states, transitions, depth, found_all, .. } = *search;
    let (why, help) = match &*search.reason {
        Stop::Error(message) if message.starts_with("out of memory") => {
            ("out of memory", Some("try smaller constants, or allow more with `--max-memory`".into()))
        }
        Stop::Error(message) => (&message[..], None),
        _ => ("interrupted", None),
    };
    let (states, transitions) = (counted(states, "state"), counted(transitions, "transition"));
    let message = match found_all {
        true => format!("{why}: the search stopped after it had found all {states} and {transitions}"),
        false => {
            format!("{why}: the search stopped at depth {depth}, with {states} and {transitions} so far")
        }
    };
    let note = match &search.deadlock {
        Some((_, Some(before))) => {
            format!("it had found a deadlock: nothing can happen after {}", history(system, before))
        }
        Some((depth, None)) => format!("it had found a deadlock after {}", counted(depth, "operation")),
        None if found_all => "none of them is a deadlock, but adequacy is undecided".into(),
        None => "deadlock and adequacy are both undecided".into(),
    };
    Diagnostic { notes: vec![note], help, ..Diagnostic::new(message, None) }
}
