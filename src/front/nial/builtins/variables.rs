//! Variables that a program names while it runs.

use std::rc::Rc;

use knarr_runtime::index::{self, Form};
use knarr_runtime::primitives::tables;
use knarr_runtime::{Outcome, Value, fault, limits};

use super::name_in;
use crate::front::nial::session::Session;
use crate::front::nial::session::activations::{self, Activation, out_of_context};
use crate::front::nial::syntax::canonical::Cast;
use crate::front::nial::syntax::names::{Found, Name, no_value};
use crate::front::nial::syntax::parser::no_expression;
use crate::front::nial::syntax::token::Word;

struct Variable {
    name: Rc<Name>,
    /// A local's.
    cell: Option<Value>,
}

enum Problem {
    Unknown(String),
    NotAName,
    NotAVariable,
    OutOfContext,
}

impl Problem {
    fn fault(self) -> Value {
        match self {
            Self::Unknown(_) | Self::NotAName => fault!("?invalid name"),
            Self::NotAVariable => fault!("?not a variable"),
            Self::OutOfContext => out_of_context(),
        }
    }
}

impl Variable {
    /// A phrase or string is looked up where it is used, and a cast where it was made.
    fn named(session: &Session, reference: &Value) -> Result<Self, Problem> {
        let (text, there): (_, Activation) = match Cast::from_value(reference) {
            Some(cast) => {
                let name = cast.tokens.only_name().ok_or(Problem::NotAName)?.to_string().to_ascii_uppercase();
                (name, activations::of_scope(cast.scope).ok_or(Problem::OutOfContext)?)
            }
            None => (name_in(reference).ok_or(Problem::NotAName)?, activations::innermost()),
        };
        match session.globals.find(&text, there.scope.as_deref()) {
            Some(Found::Name(name)) if name.is_variable() => {
                Ok(Self { cell: there.cell(&name).cloned(), name })
            }
            Some(Found::Primitive(primitive)) if primitive.redefinable => Err(Problem::Unknown(text)),
            None if Word::named(&text).is_none() => Err(Problem::Unknown(text)),
            _ => Err(Problem::NotAVariable),
        }
    }

    fn replace(&self, value: Value) -> Value {
        match (self.name.global(), &self.cell) {
            (Some(global), _) => global.replace(value),
            (_, Some(cell)) => cell.cell_replace(value),
            _ => unreachable!("every local of an exposed scope has a cell"),
        }
    }

    fn get(&self) -> Value {
        self.name
            .global()
            .map(|global| global.get())
            .or(self.cell.as_ref().map(Value::cell_get))
            .unwrap_or_else(no_value)
    }

    /// Gives the new value, after any watch has seen it.
    fn set(&self, session: &Session, value: Value) -> Outcome {
        self.replace(value.clone());
        session.assigned_by_name(&self.name)?;
        Ok(value)
    }
}

pub(super) fn value(session: &Session, reference: Value) -> Outcome {
    Ok(match Variable::named(session, &reference) {
        Ok(variable) => variable.get(),
        Err(Problem::OutOfContext) => out_of_context(),
        Err(_) => fault!("?invalid name"),
    })
}

pub(super) fn assign(session: &Session, argument: Value) -> Outcome {
    let Ok((reference, value)) = argument.into_pair() else { return Ok(fault!("?invalid assign")) };
    match Variable::named(session, &reference) {
        Ok(variable) => variable.set(session, value),
        Err(Problem::Unknown(text)) => {
            session.globals.add_variable(&text, value.clone());
            Ok(value)
        }
        Err(Problem::NotAName) if reference.is_atom() => Ok(fault!("?invalid assign")),
        Err(problem) => Ok(problem.fault()),
    }
}

pub(super) fn create_table(session: &Session, argument: Value) -> Outcome {
    let Ok((reference, entries)) = argument.into_pair() else { return Ok(fault!("?op_parameter")) };
    assign(session, Value::pair(reference, tables::filled(entries)))?;
    Ok(no_expression())
}

pub(super) fn update(session: &Session, form: Form, mut argument: Value) -> Outcome {
    let malformed = || Ok(fault!("?bad parameter list in update"));
    if argument.tally() != 3 {
        return malformed();
    }
    let [reference, address, part] = [0, 1, 2].map(|at| argument.take_item(at));
    let variable = match Variable::named(session, &reference) {
        Ok(variable) => variable,
        Err(Problem::NotAName) if reference.is_atom() => return malformed(),
        Err(problem) => return Ok(problem.fault()),
    };
    // The variable lets go, so that the array changes in place, and gets it back whatever happens.
    let mut array = variable.replace(Value::null());
    match limits::contain(|| Ok(index::update(form, &mut array, &address, part))) {
        Ok(Ok(())) => variable.set(session, array),
        failed => {
            variable.replace(array);
            failed.map(|outcome| outcome.err().unwrap_or_default())
        }
    }
}
