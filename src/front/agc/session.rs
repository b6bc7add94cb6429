//! Running a program or a dialogue, and reporting how it ends.

use std::rc::Rc;

use knarr_runtime::{Outcome, Stop, Value, console, limits};

use super::library::{self, global_context};
use super::lower::{closed, open};
use super::running::{Loader, Wanted};
use super::syntax::{KEYWORDS, is_unfinished, parse};
use super::values::{Context, Named};
use crate::front::{Embedded, Job, Line, OpenEditor};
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
    fn perform(&self, source: &Rc<Source>, wanted: Wanted) -> i32 {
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

/// Reads until the text is whole, runs it, and shows its value unless it ends with `;`.
pub fn prompt(machine: &Machine, open_editor: OpenEditor) -> i32 {
    let session = Session::new(machine, Embedded::new());
    let global = session.global.clone();
    let vocabulary = move || {
        let predefined = KEYWORDS.into_iter().chain(library::method_names()).map(str::to_owned);
        let names = Context::of(&global).names().into_iter().map(|name| name.to_string());
        Vec::from_iter(std::collections::BTreeSet::from_iter(predefined.chain(names)))
    };
    let plain = |prompt: &[u8]| console::read_line(prompt).map_or(Line::End, Line::Text);
    let read = open_editor(Box::new(vocabulary)).unwrap_or_else(|| Box::new(plain));
    let mut text = Vec::new();
    loop {
        limits::clear_interrupt();
        console::flush();
        match read(if text.is_empty() { b"agc> " } else { b"   | " }) {
            Line::End => return 0,
            Line::Cancelled => text.clear(),
            Line::Text(line) => {
                text.extend(line);
                text.push(b'\n');
                let source = Source::new("<prompt>", text.clone());
                if !is_unfinished(&source) {
                    session.perform(
                        &source,
                        if text.trim_ascii().ends_with(b";") { Wanted::Nothing } else { Wanted::Value },
                    );
                    text.clear();
                }
            }
        }
    }
}
