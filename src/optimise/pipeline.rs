//! The passes, in order. Each is timed, and where debug assertions are on its result is verified.
//!
//! Inlining has come before, since the interpreter too runs what it makes. GVN, constant folding and
//! the removal of bounds checks happen in the LIR's builder, as the specialiser emits code.

use super::specialise::{Note, Setting, Specialised, specialise};
use crate::lir::{Code, Ledger, dce, if_conversion, licm, refcounts, vectorise};
use crate::vm::{Exit, Request, Timings};

type Pass = (&'static str, fn(&mut Code));

const PASSES: [Pass; 4] = [
    ("if-conversion", if_conversion::run),
    ("refcounts", refcounts::run),
    ("DCE", dce::run),
    ("LICM", licm::run),
];

/// `None` if the entry is too long to compile.
pub fn optimise(request: &Request, setting: &mut Setting, timings: &Timings) -> Option<Specialised> {
    let mut done = timings.time("specialise", || specialise(request, setting))?;
    for code in &mut done.codes {
        if cfg!(debug_assertions) {
            insist("specialise", code, code.verify());
        }
        PASSES.into_iter().for_each(|pass| run(pass, code, timings));
    }
    if let Some(least_turns) = setting.least_vector_turns() {
        let own = done.codes.last_mut().expect("a unit has its own code");
        let exits = timings.time("vectorise", || vectorise::run(own, &mut done.unit, least_turns));
        // It changes no count, but numbers the blocks anew, by which a ledger is kept.
        if cfg!(debug_assertions) {
            insist("vectorise", own, own.verify());
        }
        for exit in exits.into_iter().filter(|_| setting.explains) {
            let span =
                request.function.spans[done.unit.exits[own.exits[exit.0 as usize].snapshot].pc].clone();
            let text = format!(
                "this loop runs in vectors, when it has {least_turns} turns or more that do not overlap"
            );
            done.findings.notes.push(Note { span, text });
        }
    }
    let (own, snapshots) = (&done.codes[done.codes.len() - 1], std::mem::take(&mut done.unit.exits));
    let exits = own.exits.iter().map(|exit| Exit { owed: exit.owed, ..snapshots[exit.snapshot].clone() });
    done.unit.exits = exits.collect();
    Some(done)
}

pub fn run((name, pass): (&'static str, impl FnOnce(&mut Code)), code: &mut Code, timings: &Timings) {
    let ledger = cfg!(debug_assertions).then(|| Ledger::of(code));
    timings.time(name, || pass(code));
    if let Some(ledger) = ledger {
        insist(name, code, code.verify().and_then(|()| ledger.verify(code)));
    }
}

fn insist(pass: &str, code: &Code, verdict: Result<(), String>) {
    if let Err(flaw) = verdict {
        panic!("after {pass}, {flaw}:\n{code}");
    }
}
