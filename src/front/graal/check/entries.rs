//! The routines through which another notation calls the procedures of the outermost block.
//!
//! An entry takes every parameter by value, and calls its procedure with those variables. It gives a
//! list: the procedure's result, then each parameter as the call has left it.

use std::rc::Rc;

use super::Checker;
use super::passing::Passing;
use super::scope::{Binding, Scope};
use crate::front::graal::library::border;
use crate::front::graal::program::{Entry, Node, Op, Parameter};
use crate::front::graal::syntax::tree::{
    Action, Body, Declaration, Expression, Form, Formal, Procedure, Sort, Statement,
};
use crate::front::graal::types::{Simple, Type};
use crate::front::graal::{Checked, Extent};

const VALUES: Type = Type::List(Simple::Set);

/// The program's block, within any `begin` and `end` that hold nothing else.
pub(super) fn outermost(program: &Statement) -> &Statement {
    match &program.action {
        Action::Block(declarations, statements) if declarations.is_empty() => {
            let mut doing = statements.iter().filter(|it| !matches!(it.action, Action::Nothing));
            if let (Some(only), None) = (doing.next(), doing.next()) { outermost(only) } else { program }
        }
        _ => program,
    }
}

fn passing(formal: &Formal, axes: usize) -> Option<Passing> {
    Some(match formal.sort? {
        Sort::Simple(item) => Passing::Value(Type::Simple(item)),
        Sort::List(item) => Passing::Value(Type::List(item)),
        Sort::Array(item) => Passing::Array { stored: item, seen: item, axes, by_value: true },
        Sort::Property(item) => Passing::Property(item, item),
        Sort::Graph => Passing::Graph,
        Sort::Procedure(_) | Sort::Label | Sort::Switch => return None,
    })
}

impl Checker<'_> {
    /// The step that hands over an entry for each of these declarations that is a procedure.
    pub(super) fn offer(&mut self, declarations: &[Declaration], at: Extent) -> Checked<Node> {
        let mut closures = Vec::new();
        for declaration in declarations {
            if let Declaration::Procedure(procedure @ Procedure { body: Body::Statement(..), .. }) =
                declaration
            {
                let entry = self.entry(procedure)?;
                closures.push(entry.routine.as_ref().map_or_else(
                    |_| Node::integer(0, at),
                    |&routine| Node::new(Op::Closure(routine), [], Type::Closure, at),
                ));
                self.program.entries.push(entry);
            }
        }
        Ok(Node::primitive(&border::OFFER, closures, Type::Void, at))
    }

    fn entry(&mut self, Procedure { name, formals, .. }: &Procedure) -> Checked<Entry> {
        let callee = self.scope.find(name)?.callee().expect("it has just been declared");
        let (at, scope) = (name.at, Rc::<Scope>::default());
        let routine = self.new_routine(&name.text, VALUES, at, false);
        let mut entry = Entry {
            name: name.text.clone(),
            formals: formals.iter().map(|formal| formal.name.text.clone()).collect(),
            parameters: Vec::new(),
            result: callee.result,
            routine: Ok(routine),
        };
        for formal in formals {
            let axes = self.axes_of_entries.get(&formal.name.at.start).copied().unwrap_or(1);
            let Some(passing) = passing(formal, axes) else {
                return Ok(Entry { routine: Err(formal.name.text.clone()), ..entry });
            };
            let binding = self.receive(routine, &formal.name, &passing);
            let variable = match &binding {
                Binding::Array(array) => array.variable,
                _ => *self.program.routines[routine].parameters.last().expect("one has been received"),
            };
            entry.parameters.push(Parameter {
                variable,
                ty: self.type_of(variable),
                axes,
                by_value: formal.by_value,
            });
            scope.declare(&formal.name, binding)?;
        }
        let actual =
            |formal: &Formal| Expression { form: Form::Name(formal.name.clone()), at: formal.name.at };
        let actuals: Vec<_> = formals.iter().map(actual).collect();
        let call = self.within(routine, scope, |this| this.call_of(callee, &actuals, at))?;
        let after = entry.parameters.iter().map(|parameter| self.variable(parameter.variable, at));
        let parts: Vec<Node> = [call].into_iter().chain(after).collect();
        self.program.routines[routine].body = Node::primitive(&border::RESULTS, parts, VALUES, at);
        Ok(entry)
    }
}
