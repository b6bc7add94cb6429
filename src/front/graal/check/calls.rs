//! Calls, and the routines that are made for them.

use std::rc::Rc;

use super::Checker;
use super::expressions::{coerce, fits};
use super::passing::{Arguments, Passing};
use super::scope::{Binding, Callee, Scope, Target};
use crate::front::graal::library::arithmetic;
use crate::front::graal::program::{Node, Op, RoutineId, VariableId};
use crate::front::graal::syntax::tree::{
    Action, Body, Expression, Form, Formal, Name, Procedure, Sort, Statement,
};
use crate::front::graal::types::{BOOLEAN, INTEGER, Type};
use crate::front::graal::{Checked, Error, Extent};

/// A procedure that has this many routines gets no more that are made for particular actuals.
const MOST_ALIASED: usize = 12;
/// Nor does any once the program has this many, since procedures within procedures multiply.
const PLENTY_OF_ROUTINES: usize = 3000;
const MOST_ROUTINES: usize = 300_000;

pub struct Declared<'a> {
    procedure: &'a Procedure,
    callee: Callee,
    scope: Rc<Scope>,
    /// Whether it is declared outside all other procedures.
    pub is_outermost: bool,
    routines: Vec<(Vec<Passing>, RoutineId)>,
    /// Whether its body has been checked for errors that count.
    is_checked: bool,
}

impl<'a> Declared<'a> {
    pub fn new(procedure: &'a Procedure, callee: Callee, scope: Rc<Scope>, is_outermost: bool) -> Self {
        Self { procedure, callee, scope, is_outermost, routines: Vec::new(), is_checked: false }
    }
}

/// A call of a procedure that is not known until the program runs.
#[derive(Clone)]
pub struct FormalCall {
    passings: Vec<Passing>,
    result: Type,
    at: Extent,
}

/// A procedure as a value. Given the number of a formal call, it gives a routine that takes that
/// call's arguments and calls the procedure.
pub struct Dispatcher {
    target: Target,
    routine: RoutineId,
    /// One for each formal call so far.
    adapters: Vec<RoutineId>,
}

pub(super) fn wrong_count<T>(name: &str, wanted: impl ToString, given: usize, at: Extent) -> Checked<T> {
    let wanted = wanted.to_string();
    Err(Error::new(
        at,
        format!("`{name}` takes {wanted} parameter{}, not {given}", if wanted == "1" { "" } else { "s" }),
    ))
}

impl<'a> Checker<'a> {
    pub(super) fn call(&mut self, name: &Name, actuals: &[Expression], at: Extent) -> Checked<Node> {
        let binding = self.scope.find(name)?;
        match binding.callee() {
            Some(callee) if callee.result != Type::Label => self.call_of(callee, actuals, at),
            _ => binding.misused(name, "a procedure"),
        }
    }

    pub(super) fn call_of(&mut self, callee: Callee, actuals: &[Expression], at: Extent) -> Checked<Node> {
        match self.call_target(callee.target, callee.result, actuals, at) {
            // A procedure may call its parameter in several ways, of which only those that fit are ever taken.
            Err(error) if callee.is_formal && error.is_misfit(at, actuals.iter().map(|actual| actual.at)) => {
                Ok(Node::failure(&error.message, callee.result, at))
            }
            Ok(value) if callee.is_formal && callee.result != Type::Void => coerce(value, callee.result),
            outcome => outcome,
        }
    }

    fn call_target(
        &mut self,
        target: Target,
        result: Type,
        actuals: &[Expression],
        at: Extent,
    ) -> Checked<Node> {
        match target {
            Target::Standard(name) => self.standard(name, actuals, at),
            Target::Declared(procedure) => self.declared_call(procedure, actuals, at),
            Target::Closure(dispatcher) => self.formal_call(dispatcher, result, actuals, at),
        }
    }

    fn declared_call(&mut self, number: usize, actuals: &[Expression], at: Extent) -> Checked<Node> {
        let Declared { procedure, callee, ref routines, .. } = self.procedures[number];
        if actuals.len() != procedure.formals.len() {
            return wrong_count(&procedure.name.text, procedure.formals.len(), actuals.len(), at);
        }
        if self.program.routines.len() > MOST_ROUTINES {
            return Err(Error::new(at, "the program passes its parameters in too many different ways"));
        }
        let may_alias = routines.len() < MOST_ALIASED && self.program.routines.len() < PLENTY_OF_ROUTINES;
        let mut arguments = Arguments { values: Vec::new(), may_alias };
        let passings = procedure.formals.iter().zip(actuals).map(|(formal, actual)| {
            match (formal.sort, &actual.form, &procedure.body) {
                // Only its use tells a label that is a number from an integer.
                (None, Form::Integer(_), Body::Statement(_, body)) if jumps_to(body, &formal.name) => {
                    let label = Formal { name: formal.name.clone(), sort: Some(Sort::Label), ..*formal };
                    self.pass(&label, actual, &mut arguments)
                }
                _ => self.pass(formal, actual, &mut arguments),
            }
        });
        let passings = passings.collect::<Checked<Vec<_>>>()?;
        if passings.iter().any(|passing| matches!(passing, Passing::Thunk { .. })) {
            self.remark(at, "a name parameter is passed as a thunk: `value` would spare that");
        }
        let known = self.procedures[number]
            .routines
            .iter()
            .find(|(known, _)| *known == passings)
            .map(|&(_, routine)| routine);
        let routine = known.unwrap_or_else(|| {
            let routine = self.routine_for(number, &passings);
            self.procedures[number].routines.push((passings, routine));
            routine
        });
        Ok(Node::new(Op::Call(routine), arguments.values, callee.result, at))
    }

    /// Makes a routine of a procedure. Its body is checked later.
    fn routine_for(&mut self, number: usize, passings: &[Passing]) -> RoutineId {
        self.procedures[number].is_checked |= !self.is_speculating;
        let Declared { procedure, callee, ref scope, .. } = self.procedures[number];
        let (name, outer) = (&procedure.name, Scope::inside(scope));
        let (routine, scope) =
            (self.new_routine(&name.text, callee.result, name.at, false), Scope::inside(&outer));
        // The parser has seen to it that these names can be declared.
        if let Type::Simple(_) = callee.result {
            let result = self.new_variable(Some(name.text.clone()), callee.result, name.at, routine);
            self.program.routines[routine].result_variable = Some(result);
            outer.declare(name, Binding::Result(callee, result)).ok();
        }
        for (formal, passing) in procedure.formals.iter().zip(passings) {
            scope.declare(&formal.name, self.receive(routine, &formal.name, passing)).ok();
        }
        self.waiting.push_back((routine, scope, procedure));
        routine
    }

    pub(super) fn check_waiting(&mut self) {
        while let Some((routine, scope, procedure)) = self.waiting.pop_front() {
            match self.within(routine, scope, |this| this.procedure_body(procedure)) {
                Ok(body) => self.program.routines[routine].body = body,
                Err(error) if self.is_speculating => {
                    self.program.routines[routine].body = Node::failure(&error.message, Type::Void, error.at)
                }
                Err(error) => self.errors.extend((!error.is_unknowable()).then_some(error)),
            }
        }
    }

    fn procedure_body(&mut self, procedure: &'a Procedure) -> Checked<Node> {
        let (at, routine) = (procedure.name.at, &self.program.routines[self.routine]);
        match (&procedure.body, routine.result_variable) {
            (Body::Switch(destinations), _) => {
                let index = routine.parameters[0];
                let nowhere = || Ok(Node::initial(Type::Label, at));
                let destinations =
                    destinations.iter().map(|destination| self.value_as(destination, Type::Label));
                let choices =
                    [nowhere()].into_iter().chain(destinations).chain([nowhere()]).collect::<Checked<_>>()?;
                Ok(self.choose(index, 0, choices, at))
            }
            (Body::Statement(_, body), Some(result)) => {
                let start =
                    Node::statement(Op::Declare(result), [Node::initial(self.type_of(result), at)], at);
                Ok(Node::sequence([start, self.body(body)?, self.variable(result, at)], at))
            }
            (Body::Statement(_, body), None) => self.body(body),
        }
    }

    /// The choice at an index, or the nearest one. They are numbered from `first`, and found by halving.
    fn choose(&self, index: VariableId, first: usize, mut choices: Vec<Node>, at: Extent) -> Node {
        if choices.len() == 1 {
            return choices.remove(0);
        }
        let later = choices.split_off(choices.len() / 2);
        let (middle, ty) = (first + choices.len(), later[0].ty);
        let is_earlier = Node::primitive(
            &arithmetic::LESS,
            [self.variable(index, at), Node::integer(middle as i64, at)],
            BOOLEAN,
            at,
        );
        Node::new(
            Op::If,
            [is_earlier, self.choose(index, first, choices, at), self.choose(index, middle, later, at)],
            ty,
            at,
        )
    }

    /// Looks for errors in the procedures that no plain call reaches.
    pub(super) fn check_uncalled(&mut self) {
        let mut number = 0;
        while let Some(declared) = self.procedures.get(number) {
            if !declared.is_checked {
                let passing = |formal: &Formal| match formal.sort {
                    Some(sort) if let Some(ty) = sort.scalar() => Passing::Value(ty),
                    Some(Sort::Array(item)) => {
                        Passing::Array { stored: item, seen: item, axes: 1, by_value: true }
                    }
                    Some(Sort::Property(item)) => Passing::Property(item, item),
                    Some(Sort::Graph) => Passing::Graph,
                    Some(Sort::Procedure(Some(result))) => Passing::Procedure(Type::Simple(result)),
                    Some(Sort::Switch) => Passing::Procedure(Type::Label),
                    _ => Passing::Alias(Binding::Unknown),
                };
                let passings: Vec<Passing> = declared.procedure.formals.iter().map(passing).collect();
                self.routine_for(number, &passings);
                self.check_waiting();
            }
            number += 1;
        }
    }

    pub(super) fn procedure_value(&mut self, target: Target, at: Extent) -> Node {
        if let Target::Closure(dispatcher) = target {
            return self.variable(dispatcher, at);
        }
        let known = self
            .dispatchers
            .iter()
            .find(|dispatcher| dispatcher.target == target)
            .map(|dispatcher| dispatcher.routine);
        let routine = known.unwrap_or_else(|| {
            let routine = self.new_routine("a procedure parameter", Type::Closure, at, false);
            self.new_parameter(routine, None, INTEGER, at);
            self.dispatchers.push(Dispatcher { target, routine, adapters: Vec::new() });
            routine
        });
        Node::new(Op::Closure(routine), [], Type::Closure, at)
    }

    fn formal_call(
        &mut self,
        dispatcher: VariableId,
        result: Type,
        actuals: &[Expression],
        at: Extent,
    ) -> Checked<Node> {
        let (mut arguments, mut steps) = (Arguments { values: Vec::new(), may_alias: false }, Vec::new());
        let formal = Formal { name: numbered_name(0, at), by_value: false, sort: None };
        let passings = actuals
            .iter()
            .map(|actual| self.pass(&formal, actual, &mut arguments))
            .collect::<Checked<_>>()?;
        let number = Node::integer(self.formal_calls.len() as i64, at);
        self.formal_calls.push(FormalCall { passings, result, at });
        let adapter = self.keep(Node::new(Op::Apply(dispatcher), [number], Type::Closure, at), &mut steps);
        steps.push(Node::new(Op::Apply(adapter), arguments.values, result, at));
        Ok(Node::sequence(steps, at))
    }

    /// Lets every formal call reach every procedure that is passed as a value.
    pub(super) fn connect_formal_calls(&mut self) {
        self.is_speculating = true;
        while let Some(number) =
            self.dispatchers.iter().position(|dispatcher| dispatcher.adapters.len() < self.formal_calls.len())
        {
            while let Some(call) = self.formal_calls.get(self.dispatchers[number].adapters.len()).cloned() {
                let adapter = self.adapter(self.dispatchers[number].target, call);
                self.dispatchers[number].adapters.push(adapter);
            }
            self.check_waiting();
        }
        self.is_speculating = false;
        for Dispatcher { routine, adapters, .. } in
            self.dispatchers.iter().filter(|_| !self.formal_calls.is_empty())
        {
            let (at, number) =
                (self.program.routines[*routine].at, self.program.routines[*routine].parameters[0]);
            let closures = adapters
                .iter()
                .map(|&adapter| Node::new(Op::Closure(adapter), [], Type::Closure, at))
                .collect();
            self.program.routines[*routine].body = self.choose(number, 0, closures, at);
        }
    }

    fn adapter(&mut self, target: Target, FormalCall { passings, result, at }: FormalCall) -> RoutineId {
        let (routine, scope) =
            (self.new_routine("a call of a parameter", result, at, false), Rc::<Scope>::default());
        let mut actuals = Vec::new();
        for (number, passing) in passings.iter().enumerate() {
            let name = numbered_name(number, at);
            scope.declare(&name, self.receive(routine, &name, passing)).ok();
            actuals.push(Expression { form: Form::Name(name), at });
        }
        let body = match self.within(routine, scope, |this| this.call_target(target, result, &actuals, at)) {
            Ok(call) if result == Type::Void => Ok(Node::sequence([call, Node::sequence([], at)], at)),
            Ok(call) if !fits(call.ty, result) => {
                Err(Error::new(at, format!("expected {result}, but the procedure gives {}", call.ty)))
            }
            outcome => outcome.and_then(|call| coerce(call, result)),
        };
        self.program.routines[routine].body =
            body.unwrap_or_else(|error| Node::failure(&error.message, result, at));
        routine
    }
}

fn jumps_to(statement: &Statement, label: &Name) -> bool {
    match &statement.action {
        Action::Goto(Expression { form: Form::Name(name), .. }) => name.text == label.text,
        Action::If(_, consequence, alternative) => {
            [consequence].into_iter().chain(alternative).any(|it| jumps_to(it, label))
        }
        Action::For(.., body) | Action::ForAll(.., body) | Action::While(_, body) => jumps_to(body, label),
        Action::Block(_, statements) => statements.iter().any(|it| jumps_to(it, label)),
        _ => false,
    }
}

fn numbered_name(position: usize, at: Extent) -> Name {
    Name { text: format!("parameter {}", position + 1).into(), marked: false, at }
}
