//! Scripts, and what becomes of an action that stops.

use std::rc::Rc;

use knarr_runtime::primitives::Role;
use knarr_runtime::{Outcome, Stop, Value, console, limits};

use super::Session;
use super::activations::{self, Activation};
use crate::front::nial::debug::Interruption;
use crate::front::nial::lower;
use crate::front::nial::syntax::parser::no_expression;
use crate::front::nial::syntax::scanner::is_blank;
use crate::process::INTERRUPTED;
use crate::source::{Diagnostic, Source, Span};

/// How many callers a diagnostic names.
const MOST_CALLERS: usize = 5;

/// Unless it is `Ok`, the session is to end, or an interrupt is to be dealt with.
pub type Flow = Result<(), Box<Stop>>;

/// Nial's own reasons to leave all that is running.
pub enum Abandon {
    Action,
    /// A workspace has been saved, which also ends a script.
    Saved,
    Loaded,
    Fault(Interruption),
}

impl From<Abandon> for Box<Stop> {
    fn from(reason: Abandon) -> Self {
        Self::new(Stop::Other(Box::new(reason)))
    }
}

/// The runs of lines between blank ones, remarks included.
pub(super) fn paragraphs(source: &Rc<Source>) -> impl Iterator<Item = Span> {
    let (whole, mut at) = (Span::whole(source), 0);
    let mut lines = source.text.split_inclusive('\n').peekable();
    std::iter::from_fn(move || {
        let mut take_while = |blank: bool| {
            while let Some(line) = lines.next_if(|line| line.chars().all(is_blank) == blank) {
                at += line.len();
            }
            at
        };
        let (start, end) = (take_while(true), take_while(false));
        (end > start).then(|| whole.moved(start, end - usize::from(source.text[..end].ends_with('\n'))))
    })
}

pub(super) fn is_remark(span: &Span) -> bool {
    span.source.text[span.start as usize..span.end as usize].trim_start_matches(is_blank).starts_with('#')
}

pub(super) fn show(value: &Value) {
    if *value != no_expression() {
        console::show(value);
    }
}

impl Session {
    /// Runs each action, and goes on after an error. With `shown`, prints the values.
    pub fn run_script(&self, source: &Rc<Source>, shown: bool) -> Flow {
        paragraphs(source).try_for_each(|action| self.at_top_level(&action, || self.perform(&action, shown)))
    }

    /// The exit status of a session that has ended so.
    pub fn status(&self, flow: Flow) -> i32 {
        match flow.map_err(|stop| *stop) {
            Err(Stop::Interrupt) => INTERRUPTED,
            Err(Stop::Exit(status)) if status != 0 => status,
            _ => (self.errors.get() > 0).into(),
        }
    }

    /// Runs a script for `loaddefs`: whatever stops an action stops it all.
    pub(super) fn run_nested(&self, source: &Rc<Source>, echoed: bool) -> Outcome {
        for action in paragraphs(source) {
            if echoed {
                console::write(&[action.bytes(), b"\n"].concat());
            }
            activations::within(Default::default(), || self.perform(&action, echoed))?;
            if echoed {
                console::write(b"\n");
            }
        }
        Ok(no_expression())
    }

    /// Runs one action in the innermost exposed scope. A syntax error is reported, and is no reason to stop.
    pub(super) fn perform(&self, action: &Span, shown: bool) -> Outcome {
        if is_remark(action) {
            return Ok(no_expression());
        }
        let Activation { scope, mut stored } = activations::innermost();
        match self.analyse(action.clone(), scope.as_ref(), Some(Role::Expression)).body {
            Ok(Some(tree)) => {
                let function = lower::action(self, &tree, scope.as_ref(), shown);
                return self.machine.run(function, &mut stored).inspect(show);
            }
            Ok(None) => {}
            Err(error) => self.report(&error.diagnostic),
        }
        Ok(no_expression())
    }

    /// Evaluates `Latent`, if the workspace defines it.
    pub fn run_latent(&self) -> Flow {
        let Some(name) = self.globals.own("LATENT").filter(|name| name.role() == Role::Expression) else {
            return Ok(());
        };
        let (Some(defined), Some(body)) = (name.defined(), name.body()) else { return Ok(()) };
        self.at_top_level(&body.excerpt.span(), || self.machine.call(&defined.code, &mut []))
    }

    pub(super) fn report(&self, diagnostic: &Diagnostic) {
        self.errors.set(self.errors.get() + 1);
        match &mut *self.withheld.borrow_mut() {
            Some(withheld) => withheld.push(diagnostic.clone()),
            None => diagnostic.report(),
        }
    }

    /// Runs work that nothing else has called, and deals with whatever stops it.
    pub(super) fn at_top_level(&self, action: &Span, work: impl FnOnce() -> Outcome) -> Flow {
        self.conclude(action, activations::restoring(|| limits::contain(work)))
    }

    fn conclude(&self, action: &Span, outcome: Outcome) -> Flow {
        let trail = self.machine.take_trail();
        self.debugger.stop_stepping();
        match outcome.map_err(|stop| *stop) {
            _ if limits::interrupted() => return Err(Box::new(Stop::Interrupt)),
            Ok(_) => {}
            Err(Stop::Error(message)) => self.report(&failure(message, action, &trail)),
            Err(Stop::Other(reason)) => match reason.downcast().map_or(Abandon::Action, |reason| *reason) {
                Abandon::Action => {}
                Abandon::Saved => return Err(Abandon::Saved.into()),
                // `Latent` may load a workspace in its turn, for as long as the stack lasts.
                Abandon::Loaded => return self.run_latent(),
                Abandon::Fault(fault) => return self.at_top_level(action, || self.examine(fault, &trail)),
            },
            Err(stop) => return Err(Box::new(stop)),
        }
        Ok(())
    }
}

/// The diagnostic for an action that ran into a limit, at the innermost place that is in a file.
fn failure(message: String, action: &Span, trail: &[(Rc<str>, Span)]) -> Diagnostic {
    let mut places: Vec<&Span> = trail.iter().map(|(_, span)| span).collect();
    places.retain(|span| !span.source.name.starts_with('('));
    places.dedup_by(|a, b| Rc::ptr_eq(&a.source, &b.source) && a.start == b.start);
    let mut diagnostic = Diagnostic::new(message, Some(places.first().map_or(action, |span| span).clone()));
    let callers = places.iter().skip(1).take(MOST_CALLERS).map(|span| format!("called from {span}"));
    diagnostic.notes.extend(callers);
    if places
        .last()
        .is_some_and(|last| !Rc::ptr_eq(&last.source, &action.source) || last.start < action.start)
    {
        diagnostic.notes.push(format!("in the action at {action}"));
    }
    diagnostic
}
