//! Running a program, and reporting how it ends.

use std::rc::Rc;

use knarr_runtime::{Outcome, Stop, Value, limits};

use super::library::{self, global_context};
use super::lower::{closed, open};
use super::running::{Loader, Wanted};
use super::syntax::parse;
use super::values::Named;
use crate::front::{Embedded, Job};
use crate::ir::Definition;
use crate::process::INTERRUPTED;
use crate::source::{Diagnostic, Source, Span};
use crate::vm::Machine;

/// How many callers a diagnostic names.
const MOST_CALLERS: usize = 5;

pub struct Session {
    machine: Rc<Machine>,
    loader: Rc<Loader>,
    pub global: Value,
}

impl Session {
    /// The machine keeps it, so that a process which ends with its program spends no time on freeing.
    pub fn new(machine: &Machine, files: Embedded) -> Rc<Self> {
        let session =
            Rc::new(Self { machine: machine.handle(), loader: Loader::new(files), global: global_context() });
        machine.attach(session.clone());
        session
    }

    /// Runs a text in the global context. A syntax error stops with its `Diagnostic`.
    pub fn evaluate(&self, source: &Rc<Source>, wanted: Wanted) -> Outcome {
        let instructions = parse(source).map_err(|diagnostic| Stop::Other(diagnostic))?;
        let definition = Definition::new(open::of_file(source, &instructions, &self.loader, wanted));
        self.machine.call(&definition, &mut [self.global.clone(), Named::Void.into()])
    }

    /// Runs a text, prints its value if that is wanted and is not `void`, and gives the exit status.
    pub fn perform(&self, source: &Rc<Source>, wanted: Wanted) -> i32 {
        let outcome = limits::contain(|| {
            let value = self.evaluate(source, wanted)?;
            if Named::of(&value) != Some(Named::Void) {
                library::print(&[value], "\n");
            }
            Ok(())
        });
        let Err(stop) = outcome else { return 0 };
        let status = match *stop {
            Stop::Exit(status) => return status,
            Stop::Interrupt => INTERRUPTED,
            _ => 1,
        };
        self.diagnose(*stop).report();
        status
    }

    pub fn diagnose(&self, stop: Stop) -> Diagnostic {
        let trail = self.machine.take_trail();
        let place = trail.first().map(|(_, span)| span.clone());
        // Closed functions may have been inlined, so only open callers are named in every mode alike.
        let calls = trail.array_windows().filter(|[(inner, _), (outer, _)]| {
            **inner != *closed::LOOP && [open::FILE, open::FUNCTION].contains(&&**outer)
        });
        let mut callers: Vec<String> = calls.map(|[_, (_, span)]| format!("reached from {span}")).collect();
        callers.dedup();
        callers.truncate(MOST_CALLERS);
        let mut diagnostic = diagnostic_of(stop, place.clone());
        if let (Some(load), Some(found)) = (place, &diagnostic.span)
            && !Rc::ptr_eq(&load.source, &found.source)
        {
            callers.insert(0, format!("loaded at {load}"));
        }
        diagnostic.notes.extend(callers);
        diagnostic
    }
}

impl Drop for Session {
    fn drop(&mut self) {
        self.loader.forget();
    }
}

pub fn diagnostic_of(stop: Stop, place: Option<Span>) -> Diagnostic {
    match stop {
        Stop::Error(message) => Diagnostic::new(message, place),
        Stop::Other(ref reason) if let Some(syntax) = reason.downcast_ref::<Diagnostic>() => syntax.clone(),
        _ => Diagnostic::new("interrupted", place),
    }
}

pub fn run(machine: &Machine, job: Job) -> i32 {
    let session = Session::new(machine, job.files);
    session.perform(&job.source, if job.shown { Wanted::Value } else { Wanted::Nothing })
}
