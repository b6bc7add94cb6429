//! ARCA: Cayley diagrams from permutations and formulae.
//!
//! `syntax` checks a text, and `lower` turns it into actions for the machine. Those keep formulae in
//! the `sheet`, and have the `gallery` write what `draw` makes of a diagram.

mod cayley;
mod draw;
mod gallery;
mod import;
mod lower;
mod primitives;
mod prompt;
mod session;
mod sheet;
mod syntax;

use self::session::{Failure, Session};
use super::{Embedded, Job, Notation, Plan};
use crate::ir::Function;
use crate::vm::Machine;

pub static NOTATION: Notation = Notation {
    name: "arca",
    extensions: &["arca"],
    run,
    plan,
    prompt: Some(prompt::prompt),
    import: import::import,
};

fn run(machine: &Machine, job: Job) -> i32 {
    let mut session = Session::new(machine, false);
    let actions = session.compile(&job.source, job.shown).map_err(Failure::Error);
    match actions.and_then(|actions| session.run(actions)) {
        Ok(()) => 0,
        Err(Failure::Interrupted) => crate::process::INTERRUPTED,
        Err(Failure::Error(diagnostic)) => {
            diagnostic.report();
            1
        }
    }
}

fn plan(machine: &Machine, job: Job, visit: &mut dyn FnMut(Function)) -> Plan {
    let actions = Session::new(machine, false).compile(&job.source, job.shown);
    let outcome =
        actions.map(|actions| actions.into_iter().for_each(visit)).inspect_err(|fault| fault.report());
    Plan { files: Embedded::new(), errors: outcome.is_err().into() }
}
