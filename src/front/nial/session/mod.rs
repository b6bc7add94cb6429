//! The session: the global names, and the running of one action after another.

pub mod activations;
mod files;
mod plan;
mod script;

use std::cell::Cell;
use std::ffi::OsString;
use std::rc::Rc;

pub use files::{Embedded, Origin};
use knarr_runtime::{Host, Outcome, Primitive, Value, system};
pub use plan::plan;

use super::lower::{self, support::Atlases};
use super::syntax::names::{Globals, Name, Scope};
use super::syntax::parser::{Parser, SyntaxError, no_expression};
use super::syntax::scanner::scan;
use super::syntax::tree::Tree;
use crate::machine::Machine;
use crate::source::{Source, Span};

pub struct Session {
    pub machine: &'static Machine,
    pub(super) globals: Globals,
    pub(super) atlases: Atlases,
    embedded: Embedded,
    /// How many actions have ended in a diagnostic.
    errors: Cell<usize>,
}

/// An action whose definitions have been made.
struct Analysed {
    defined: Vec<Rc<Name>>,
    /// Its expressions, if it has any.
    body: Result<Option<Tree>, Box<SyntaxError>>,
}

/// Runs a script, and gives the exit status. The arguments become `Sys_argv`.
pub fn run(
    machine: &'static Machine,
    script: &Rc<Source>,
    arguments: &[OsString],
    embedded: Embedded,
) -> i32 {
    system::set_arguments(arguments);
    let session = Session::start(machine, embedded);
    session.status(session.run_script(script, false))
}

impl Session {
    /// A machine has one session, which its primitives find again.
    pub fn start(machine: &'static Machine, embedded: Embedded) -> &'static Self {
        let globals = Globals::new();
        machine.attach(Rc::new(Self {
            machine,
            globals,
            atlases: Atlases::default(),
            embedded,
            errors: Cell::new(0),
        }));
        let session: &Self = machine.attached().expect("the machine serves one front end");
        session.add_host_variables();
        session
    }

    pub(super) fn of(host: &dyn Host) -> &Self {
        Machine::of(host).attached().expect("Nial's code runs only in a session")
    }

    pub(super) fn primitive(&self, name: &str) -> &'static Primitive {
        self.globals.primitive(name).expect("the runtime has every core primitive")
    }

    fn analyse(&self, span: Span, scope: Option<&Rc<Scope>>) -> Analysed {
        let mut parser = match scan(span) {
            Ok(text) => Parser::new(&self.globals, text, scope.cloned()),
            Err(error) => return Analysed { defined: Vec::new(), body: Err(error) },
        };
        let body = parser.action();
        let define = |(name, body): (Rc<Name>, _)| {
            name.defined().map(|defined| defined.body.replace(Some(body)));
            lower::define(self, &name, scope);
            name
        };
        Analysed { defined: parser.defined.into_iter().map(define).collect(), body }
    }

    /// Runs text in the innermost exposed scope. A syntax error is a fault.
    pub(super) fn execute(&self, text: Vec<u8>) -> Outcome {
        let mut here = activations::innermost();
        match self.analyse(Span::whole(&Source::new("(execute)", text)), here.scope.as_ref()).body {
            Ok(Some(tree)) => {
                self.machine.run(lower::action(self, &tree, here.scope.as_ref(), true), &mut here.stored)
            }
            Ok(None) => Ok(no_expression()),
            Err(error) => Ok(Value::fault(error.fault.as_str())),
        }
    }
}
