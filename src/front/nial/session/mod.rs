//! The session: the global names, and the running of one action after another.

pub mod activations;
mod dynamic;
mod exporting;
mod files;
mod image;
mod importing;
mod plan;
mod prompt;
mod script;

use std::cell::{Cell, OnceCell, RefCell};
use std::rc::Rc;

pub use exporting::import;
pub use files::{HOST_VARIABLES, Origin, is_host_variable};
use knarr_runtime::primitives::Role;
use knarr_runtime::{Host, Primitive, system};
pub use plan::plan;
pub use prompt::Input;
pub use script::Abandon;

use super::debug::Debugger;
use super::lower::{self, support::Atlases};
use super::syntax::names::{Globals, Name, Scope};
use super::syntax::parser::{Parser, SyntaxError};
use super::syntax::scanner::scan;
use super::syntax::tree::Tree;
use crate::front::{Embedded, Job, OpenEditor};
use crate::ir::Definition;
use crate::source::{Diagnostic, Span};
use crate::vm::Machine;

pub struct Session {
    pub machine: Rc<Machine>,
    pub(super) globals: Globals,
    pub(super) atlases: Atlases,
    /// The code behind `SORT` and `GRADE`, once it has been needed.
    pub(super) grader: OnceCell<Rc<Definition>>,
    pub(super) debugger: Debugger,
    /// Whether loading and saving a workspace say so.
    pub(super) messages: Cell<bool>,
    /// Whether it runs one script, and ends with that.
    pub(super) is_script: Cell<bool>,
    terminal: prompt::Terminal,
    compiled: dynamic::Cache,
    embedded: Embedded,
    modules: importing::Modules,
    /// While another program is loading this one, the diagnostics that it will be given.
    withheld: RefCell<Option<Vec<Diagnostic>>>,
    /// How many actions have ended in a diagnostic.
    errors: Cell<usize>,
}

/// An action whose definitions have been made.
struct Analysed {
    defined: Vec<Rc<Name>>,
    /// What follows them, if anything does.
    body: Result<Option<Tree>, Box<SyntaxError>>,
}

/// Runs a script, and gives the exit status. The arguments become `Sys_argv`.
pub fn run(machine: &Machine, job: Job) -> i32 {
    system::set_arguments(&job.arguments);
    let session = Session::start(machine, job.files);
    session.is_script.set(true);
    session.status(session.run_script(&job.source, job.shown))
}

pub fn prompt(machine: &Machine, open_editor: OpenEditor) -> i32 {
    let session = Session::start(machine, Embedded::new());
    session.listen_to_terminal(open_editor);
    session.status(session.converse(Ok(())))
}

impl Session {
    /// A machine has one session, which its primitives find again.
    pub fn start(machine: &Machine, embedded: Embedded) -> Rc<Self> {
        if let Some(session) = machine.attached() {
            return session;
        }
        let session = Rc::new(Self {
            machine: machine.handle(),
            globals: Globals::new(),
            atlases: Atlases::default(),
            grader: OnceCell::new(),
            debugger: Debugger::default(),
            messages: Cell::new(false),
            is_script: Cell::new(false),
            terminal: Default::default(),
            compiled: Default::default(),
            embedded,
            modules: Default::default(),
            withheld: RefCell::default(),
            errors: Cell::new(0),
        });
        machine.attach(session.clone());
        session.add_host_variables();
        session
    }

    pub(super) fn of(host: &dyn Host) -> Rc<Self> {
        Machine::of(host).attached().expect("Nial's code runs only in a session")
    }

    pub(super) fn primitive(&self, name: &str) -> &'static Primitive {
        self.globals.primitive(name).expect("the runtime has every core primitive")
    }

    /// Parses an action and makes its definitions. What follows them must have the role, if one is given.
    fn analyse(&self, span: Span, scope: Option<&Rc<Scope>>, role: Option<Role>) -> Analysed {
        let mut parser = match scan(span.clone()) {
            Ok(text) => Parser::new(&self.globals, text, scope.cloned()),
            Err(error) => return Analysed { defined: Vec::new(), body: Err(error) },
        };
        parser.exposes_all = self.debugger.probes().steps;
        let body = parser.action(role);
        if !parser.exposes_all && (parser.reaches_callers || (parser.inspects && self.is_interactive())) {
            self.debugger.inspected.set(true);
            self.adjust_probes();
            return self.analyse(span, scope, role);
        }
        let define = |(name, body): (Rc<Name>, _)| {
            name.defined().map(|defined| defined.body.replace(Some(body)));
            lower::define(self, &name, scope);
            self.globals.changed();
            name
        };
        Analysed { defined: parser.defined.into_iter().map(define).collect(), body }
    }

    /// Parses and lowers every definition again, as after a change in the probes that they need.
    pub(super) fn redefine_all(&self) {
        self.globals.changed();
        for body in self.globals.declared().iter().filter_map(|name| name.body()) {
            self.analyse(body.excerpt.span(), None, None);
        }
    }
}
