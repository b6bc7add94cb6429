//! GRAAL, which is ALGOL 60 with sets, lists, properties and graphs.
//!
//! Text goes through [`syntax`] to a tree, through [`check`] to a typed [`program`], and through
//! [`lower`] to functions that are made of the primitives in [`library`].

mod check;
pub mod graphs;
mod import;
mod library;
mod lower;
mod program;
mod syntax;
mod types;

use std::rc::Rc;

use knarr_runtime::Stop;

use self::graphs::atoms::Catalogue;
use self::library::output::Arguments;
use self::program::Program;
use super::{Job, Notation, Plan};
use crate::ir::Function;
use crate::process::INTERRUPTED;
use crate::source::{Diagnostic, Source, Span};
use crate::vm::Machine;

pub static NOTATION: Notation = Notation {
    name: "graal",
    extensions: &["graal", "a60", "alg"],
    run,
    plan,
    prompt: None,
    import: import::import,
};

/// A range of bytes in the program's text.
#[derive(Clone, Copy, PartialEq)]
struct Extent {
    start: u32,
    end: u32,
}

impl Extent {
    fn new(start: usize, end: usize) -> Self {
        Self { start: start as u32, end: end as u32 }
    }

    fn within(self, text: &Span) -> Span {
        text.moved(self.start as usize, self.end as usize)
    }
}

/// An error that is found before anything runs.
struct Error {
    at: Extent,
    message: String,
    help: Option<String>,
}

type Checked<T> = Result<T, Error>;

impl Error {
    fn new(at: Extent, message: impl Into<String>) -> Self {
        Self { at, message: message.into(), help: None }
    }

    /// Not a fault of the program: checking cannot go on, for want of a parameter's type.
    fn unknowable(at: Extent) -> Self {
        Self::new(at, "")
    }

    fn diagnostic(self, source: &Rc<Source>) -> Box<Diagnostic> {
        let place = self.at.within(&Span::whole(source));
        Diagnostic { help: self.help, ..Diagnostic::new(self.message, Some(place)) }.into()
    }

    fn is_unknowable(&self) -> bool {
        self.message.is_empty()
    }

    fn is_undeclared(&self) -> bool {
        self.message.ends_with("is not declared")
    }

    /// Whether it is only that the actuals of a call do not fit the procedure.
    fn is_misfit(&self, call: Extent, mut actuals: impl Iterator<Item = Extent>) -> bool {
        !self.is_undeclared()
            && !self.is_unknowable()
            && (self.at == call || actuals.any(|actual| actual == self.at))
    }
}

/// The function that runs a program. The machine is told of the choices that were made.
fn lowered(machine: &Machine, program: &Program, source: &Rc<Source>) -> Function {
    let text = Span::whole(source);
    let lowered = lower::lower(machine, program, &text);
    lowered.remarks.into_iter().for_each(|(at, remark)| machine.remark(at.within(&text), remark));
    lowered.main
}

fn compile(machine: &Machine, source: &Rc<Source>) -> Result<Function, Box<Diagnostic>> {
    let program = syntax::parse(source).and_then(|tree| check::check(&tree, None));
    Ok(lowered(machine, &program.map_err(|error| error.diagnostic(source))?, source))
}

/// The error that has just stopped the program, at the place of the operation that failed.
fn diagnose(machine: &Machine, message: String) -> Diagnostic {
    Diagnostic::new(message, machine.take_trail().into_iter().next().map(|(_, place)| place))
}

fn run(machine: &Machine, job: Job) -> i32 {
    machine.attach(Rc::new(Arguments(job.arguments.into_iter().skip(1).collect())));
    let execute = |main| Catalogue::default().lend(|| machine.run(main, &mut [])).map_err(|stop| *stop);
    let failure = match compile(machine, &job.source).map(execute) {
        Ok(Ok(_)) => return 0,
        Ok(Err(Stop::Exit(status))) => return status,
        Ok(Err(Stop::Error(message))) => diagnose(machine, message),
        Ok(Err(_)) => return INTERRUPTED,
        Err(diagnostic) => *diagnostic,
    };
    failure.report();
    1
}

fn plan(machine: &Machine, job: Job, visit: &mut dyn FnMut(Function)) -> Plan {
    let outcome = compile(machine, &job.source).map(visit).map_err(|diagnostic| diagnostic.report());
    Plan { files: job.files, errors: outcome.is_err().into() }
}
