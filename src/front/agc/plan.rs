//! Going through a program without running it, to compile it ahead of time.
//!
//! A closed form depends on what the names around it hold. So this rehearses the program: it takes
//! every branch once, and makes its contexts and functions, with zero for every other value.
//! Where the real run turns out otherwise, it finds no machine code and is interpreted.

use std::collections::VecDeque;
use std::rc::Rc;

use foldhash::HashSet;
use knarr_runtime::{Value, limits};

use super::library::{global_context, use_library};
use super::lower::{closed, open};
use super::running::{Loader, Lowering, Routine, Wanted};
use super::session::diagnostic_of;
use super::syntax::parse;
use super::syntax::tree::{Kind, Loop, Name, Node, Operator, Start, Turns, Variable};
use super::values::context::{self, Role, new_context};
use super::values::{Closure, Context, as_text, list, new_text};
use crate::front::{Embedded, Job, Plan};
use crate::ir::Function;
use crate::source::{Diagnostic, Source, Span};
use crate::vm::Machine;

pub fn plan(machine: &Machine, job: Job, visit: &mut dyn FnMut(Function)) -> Plan {
    let files = rehearse(machine, &job.source, &global_context(), visit).inspect_err(|error| error.report());
    Plan { errors: files.is_err().into(), files: files.unwrap_or_default() }
}

/// Gives the files that the program loads, or the first syntax error.
pub fn rehearse(
    machine: &Machine,
    source: &Rc<Source>,
    global: &Value,
    visit: &mut dyn FnMut(Function),
) -> Result<Embedded, Box<Diagnostic>> {
    let mut rehearsal = Rehearsal {
        machine,
        visit,
        loader: Rc::default(),
        files: Embedded::new(),
        error: None,
        unvisited: VecDeque::new(),
        visited: HashSet::default(),
        handed_over: HashSet::default(),
    };
    let outcome = limits::contain(|| {
        rehearsal.file(source, global);
        while let Some(function) = rehearsal.unvisited.pop_front() {
            [Wanted::Value, Wanted::Nothing].into_iter().for_each(|wanted| rehearsal.call(&function, wanted));
        }
        Ok(())
    });
    outcome.map_err(|stop| diagnostic_of(*stop, None))?;
    rehearsal.error.map_or(Ok(rehearsal.files), Err)
}

struct Rehearsal<'a> {
    machine: &'a Machine,
    visit: &'a mut dyn FnMut(Function),
    loader: Rc<Loader>,
    files: Embedded,
    error: Option<Box<Diagnostic>>,
    /// The functions that have been made, which may be called from anywhere.
    unvisited: VecDeque<Value>,
    /// The functions whose bodies have been gone through, by their places.
    visited: HashSet<(String, u32)>,
    /// Each closed form, by its place and its text.
    handed_over: HashSet<((String, u32), String)>,
}

fn place(span: &Span) -> (String, u32) {
    (span.source.name.clone(), span.start)
}

fn unknown() -> Value {
    Value::int(0)
}

fn inside(here: &Value, names: impl IntoIterator<Item = Name>) -> Value {
    new_context(Some(here.clone()), Role::Plain, names.into_iter().map(|name| (name, unknown())))
}

fn start_of(variable: Variable, here: &Value) -> Option<&Value> {
    match variable.start {
        Start::Here => Some(here),
        Start::Above => Context::of(here).above.as_ref(),
        Start::Caller => None,
    }
}

impl Rehearsal<'_> {
    fn file(&mut self, source: &Rc<Source>, here: &Value) {
        match parse(source) {
            Ok(instructions) => {
                (self.visit)(open::of_file(source, &instructions, &self.loader, Wanted::Nothing));
                self.sequence(&instructions, here);
            }
            Err(diagnostic) => _ = self.error.get_or_insert(diagnostic),
        }
    }

    /// A file that is not there now is left for the run to find.
    fn load(&mut self, path: &Value, loading: &str, here: &Value) {
        if let Some(Ok((name, bytes))) = as_text(path).map(|path| self.loader.find(path, loading))
            && !self.files.contains_key(&name)
            // A file that loads itself may do so by ever longer names.
            && name.len() < 500
        {
            let source = Source::from_file(&name, &bytes);
            self.files.insert(name, bytes);
            self.file(&source, here);
        }
    }

    /// Tells whether there is a closed form.
    fn hand_over(&mut self, lowering: Lowering, span: &Span) -> bool {
        let Some(function) = lowering.code else { return false };
        if self.handed_over.insert((place(span), function.to_string())) {
            (self.visit)(function);
        }
        true
    }

    fn call(&mut self, function: &Value, wanted: Wanted) {
        let Some(Closure { routine, home }) = function.as_object() else { return };
        let lambda = &routine.lambda;
        if !self.hand_over(closed::of_function(self.machine, lambda, home, wanted), &lambda.span)
            && self.visited.insert(place(&lambda.span))
        {
            (self.visit)(open::of_function(routine));
            self.body(&lambda.body, &inside(home, lambda.parameters.iter().copied()));
        }
    }

    fn repeat(&mut self, repeated: &Loop, here: &Value) {
        repeated.turns.operands().into_iter().for_each(|operand| _ = self.walk(operand, here, Wanted::Value));
        match repeated.turns {
            _ if self.hand_over(closed::of_loop(self.machine, repeated, here), &repeated.span) => {}
            Turns::While(_) => _ = self.walk(&repeated.body, here, Wanted::Nothing),
            Turns::Range(name, ..) | Turns::Each(name, _) => self.body(&repeated.body, &inside(here, [name])),
        }
    }

    fn sequence(&mut self, instructions: &[Node], here: &Value) {
        instructions.iter().for_each(|instruction| _ = self.walk(instruction, here, Wanted::Nothing));
    }

    fn body(&mut self, body: &Node, here: &Value) {
        match &body.kind {
            Kind::Block(instructions) => self.sequence(instructions, here),
            _ => _ = self.walk(body, here, Wanted::Value),
        }
    }

    /// Gives the node's value if that is a function, a context or a string, as far as one can tell.
    fn walk(&mut self, node: &Node, here: &Value, wanted: Wanted) -> Value {
        limits::check_stack();
        let as_context = |value: Value| Some(value).filter(|value| value.as_object::<Context>().is_some());
        let known = match &node.kind {
            Kind::Text(text) => Some(new_text(text)),
            Kind::Variable(it) => {
                start_of(*it, here).and_then(|start| context::read(start, it.name, it.exact))
            }
            Kind::Member { of, name } => {
                as_context(self.walk(of, here, Wanted::Value)).and_then(|of| context::read(&of, *name, false))
            }
            Kind::Binary(Operator::Join | Operator::JoinTexts, left, right) => {
                let [left, right] = [left, right].map(|side| self.walk(side, here, Wanted::Value));
                let is_short = |side| as_text(side).is_some_and(|text| text.len() < 500);
                (is_short(&left) && is_short(&right)).then(|| list::join_texts(left, right))
            }
            Kind::Assign { target, value, .. } if let Kind::Variable(it) = target.kind => {
                let value = self.walk(value, here, Wanted::Value);
                start_of(it, here)
                    .inspect(|start| _ = context::write(start, it.name, it.exact, value.clone(), false));
                Some(value)
            }
            Kind::Block(_) => Some(inside(here, [])).inspect(|context| self.body(node, context)),
            Kind::Reopen { context, body } => {
                let context =
                    as_context(self.walk(context, here, Wanted::Value)).unwrap_or_else(|| inside(here, []));
                Some(context).inspect(|context| self.sequence(body, context))
            }
            Kind::Function(lambda) => {
                let closure = Closure { routine: Routine::new(lambda, &self.loader), home: here.clone() };
                Some(Value::object(closure)).inspect(|function| self.unvisited.push_back(function.clone()))
            }
            Kind::Call { callee, arguments } => {
                let function = self.walk(callee, here, Wanted::Value);
                arguments.iter().for_each(|argument| _ = self.walk(argument, here, Wanted::Value));
                self.call(&function, wanted);
                None
            }
            Kind::Loop(repeated) => {
                self.repeat(repeated, here);
                None
            }
            Kind::Load(path) => {
                let path = self.walk(path, here, Wanted::Value);
                self.load(&path, &node.span.source.name, here);
                None
            }
            Kind::Use => Some(use_library(here.clone())),
            _ => {
                node.children().into_iter().for_each(|child| _ = self.walk(child, here, Wanted::Value));
                None
            }
        };
        known.unwrap_or_else(unknown)
    }
}
