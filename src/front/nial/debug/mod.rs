//! Debugging. The machine has no hooks: while any of this is in use, every definition is lowered
//! again with probes, which are calls of the primitives in [`probes`].

mod faults;
pub mod probes;
mod profile;
mod stepping;

use std::cell::{Cell, RefCell};
use std::collections::{BTreeMap, BTreeSet};
use std::rc::Rc;

pub use faults::{FAULT, FaultSite, Interruption, QUIET_FAULT};
use knarr_runtime::{Outcome, Value, console};
pub use profile::Timer;

use super::session::{Session, activations};
use super::syntax::names::Name;
use super::syntax::parser::no_expression;

/// What lowering adds to code.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub struct Probes {
    /// A test for a fault after each primitive of a definition. Compiled code mostly does without it.
    pub faults: bool,
    /// The start and end of each call.
    pub calls: bool,
    /// Each statement, value, assignment and primitive, with every scope exposed.
    pub steps: bool,
}

#[derive(Default)]
pub struct Debugger {
    probes: Cell<Probes>,
    /// Whether a program looks at its own calls, with `Break`, `Callstack` or `f:X`.
    pub inspected: Cell<bool>,
    /// Whether a new fault interrupts a definition.
    pub triggering: Cell<bool>,
    /// Whether actions are traced.
    pub tracing: Cell<bool>,
    pub sees_calls: Cell<bool>,
    pub sees_primitives: Cell<bool>,
    pub breaks: RefCell<BTreeSet<Rc<str>>>,
    pub traced: RefCell<BTreeSet<Rc<str>>>,
    /// The text to execute for each variable, which is named `X` or `F:X`.
    pub watches: RefCell<BTreeMap<String, Vec<u8>>>,
    pub profile: profile::Profile,
    stepper: stepping::Stepper,
    /// The faults that `quiet_fault` has made.
    quiet_faults: RefCell<Vec<Value>>,
    /// Whether the debugger itself is running something, which the probes then let pass.
    busy: Cell<bool>,
}

impl Debugger {
    pub fn probes(&self) -> Probes {
        self.probes.get()
    }

    pub fn forget_names(&self) {
        self.inspected.set(false);
        self.breaks.take();
        self.traced.take();
        self.watches.take();
    }

    fn while_busy<T>(
        &self,
        work: impl FnOnce() -> Result<T, Box<knarr_runtime::Stop>>,
    ) -> Result<T, Box<knarr_runtime::Stop>> {
        let before = self.busy.replace(true);
        let outcome = knarr_runtime::limits::contain(work);
        self.busy.set(before);
        outcome
    }
}

fn print_line(line: &str) {
    console::write(&[line.as_bytes(), b"\n"].concat());
}

pub fn print_calls() -> Value {
    activations::with_calls(|calls| {
        print_line(if calls.is_empty() { "Callstack empty" } else { "Callstack:" });
        calls.iter().for_each(|call| print_line(&format!("  {}", call.name)));
    });
    no_expression()
}

impl Session {
    /// Gives the definitions the probes that the debugger's settings need, and no others.
    pub(super) fn adjust_probes(&self) {
        let debugger = &self.debugger;
        let switches = [&debugger.inspected, &debugger.tracing, &debugger.sees_primitives];
        let steps = switches.iter().any(|switch| switch.get())
            || !(debugger.breaks.borrow().is_empty() && debugger.traced.borrow().is_empty())
            || !debugger.watches.borrow().is_empty();
        let calls = steps || debugger.sees_calls.get() || debugger.profile.is_on();
        let wanted = Probes { faults: self.is_interactive(), calls, steps };
        if debugger.probes.replace(wanted) != wanted {
            self.redefine_all();
        }
    }

    /// Turns one of the debugger's switches, and gives its setting before.
    pub(super) fn switch(&self, switch: &Cell<bool>, on: bool) -> bool {
        let before = switch.replace(on);
        self.adjust_probes();
        before
    }

    /// Runs the watch on a variable, if there is one. `owner` is the definition that a local belongs to.
    fn assigned(&self, owner: Option<&str>, variable: &str) -> Outcome {
        let watches = self.debugger.watches.borrow();
        let name =
            owner.map_or(variable.into(), |owner| format!("{}:{variable}", owner.to_ascii_uppercase()));
        let Some(action) = watches.get(&name).filter(|_| !self.debugger.busy.get()).cloned() else {
            return Ok(no_expression());
        };
        drop(watches);
        self.debugger.while_busy(|| self.execute(action))
    }

    /// For an assignment that no probe sees, as by `assign`.
    pub(super) fn assigned_by_name(&self, variable: &Name) -> Outcome {
        if self.debugger.watches.borrow().is_empty() {
            return Ok(no_expression());
        }
        let running =
            || activations::with_calls(|calls| calls.last().map_or("".into(), |call| call.name.clone()));
        self.assigned(variable.scope.map(|_| running()).as_deref(), &variable.text)
    }
}
