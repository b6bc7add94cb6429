//! Running text, and reaching variables, that a program names while it runs.

use std::cell::{Cell, RefCell};
use std::rc::Rc;

use knarr_runtime::primitives::Role;
use knarr_runtime::{Outcome, Value, fault};

use super::activations::{self, Activation};
use super::{Analysed, Session};
use crate::front::nial::lower;
use crate::front::nial::syntax::names::Scope;
use crate::front::nial::syntax::parser::{Parser, no_expression};
use crate::front::nial::syntax::scanner::scan;
use crate::ir::Definition;
use crate::source::{Source, Span};

/// How many texts the cache holds before it starts afresh.
const MOST_CACHED: usize = 1024;

/// The code of texts that have been run, so that a loop parses each once and its code can get hot.
#[derive(Default)]
pub(super) struct Cache {
    entries: RefCell<foldhash::HashMap<Vec<u8>, Entry>>,
    generation: Cell<u64>,
}

#[derive(Clone)]
struct Entry {
    scope: Option<Rc<Scope>>,
    role: Role,
    code: Rc<Definition>,
}

fn span_of(text: Vec<u8>) -> Span {
    Span::whole(&Source::new("(execute)", text))
}

impl Session {
    /// The code for a text, unless it only makes definitions. A syntax error is a fault.
    fn compile(
        &self,
        text: Vec<u8>,
        scope: Option<&Rc<Scope>>,
        role: Option<Role>,
    ) -> Result<Option<Entry>, Value> {
        let Cache { entries, generation } = &self.compiled;
        let is_stale = generation.replace(self.globals.generation.get()) != generation.get();
        if is_stale || entries.borrow().len() >= MOST_CACHED {
            entries.take();
        }
        let fits = |entry: &&Entry| {
            entry.scope.as_ref().map(Rc::as_ptr) == scope.map(Rc::as_ptr)
                && role.is_none_or(|role| role == entry.role)
        };
        if let Some(entry) = entries.borrow().get(&text).filter(fits) {
            return Ok(Some(entry.clone()));
        }
        let Analysed { defined, body } = self.analyse(span_of(text.clone()), scope, role);
        let Some(tree) = body.map_err(|error| Value::fault(error.fault.as_str()))? else { return Ok(None) };
        if tree.role() == Role::Transformer {
            return Err(fault!("?not an operation"));
        }
        let code = Definition::new(lower::action(self, &tree, scope, true));
        let entry = Entry { scope: scope.cloned(), role: tree.role(), code };
        if defined.is_empty() {
            entries.borrow_mut().insert(text, entry.clone());
        }
        Ok(Some(entry))
    }

    /// Runs text in the innermost exposed scope.
    pub(in crate::front::nial) fn execute(&self, text: Vec<u8>) -> Outcome {
        let mut here = activations::innermost();
        match self.compile(text, here.scope.as_ref(), Some(Role::Expression)) {
            Ok(Some(entry)) => self.machine.call(&entry.code, &mut here.stored),
            Ok(None) => Ok(no_expression()),
            Err(fault) => Ok(fault),
        }
    }

    /// Evaluates the text of an expression in a scope, or applies that of an operation to the argument.
    pub(in crate::front::nial) fn run_in(
        &self,
        there: Activation,
        text: Vec<u8>,
        argument: Option<Value>,
    ) -> Outcome {
        let (role, mismatch) = match argument {
            Some(_) => (Role::Operation, fault!("?not an operation")),
            None => (Role::Expression, fault!("?not an expression")),
        };
        match self.compile(text, there.scope.as_ref(), None) {
            Ok(Some(entry)) if entry.role == role => {
                let mut arguments: Vec<Value> = there.stored.iter().cloned().chain(argument).collect();
                activations::within(there, || self.machine.call(&entry.code, &mut arguments))
            }
            Ok(None) if role == Role::Expression => Ok(no_expression()),
            Ok(_) => Ok(mismatch),
            Err(fault) => Ok(fault),
        }
    }

    /// The parse tree of a text, or a fault. The names that it defines get their roles, but not their bodies.
    pub(in crate::front::nial) fn parse(&self, text: Vec<u8>) -> Value {
        let tree = scan(span_of(text)).and_then(|text| {
            let mut parser = Parser::new(&self.globals, text, activations::innermost().scope);
            parser.action(None).map(|_| parser.cast_from(0))
        });
        tree.unwrap_or_else(|error| Value::fault(error.fault.as_str()))
    }
}
