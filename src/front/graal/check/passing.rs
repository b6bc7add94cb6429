//! How each actual parameter is handed over, and what the formal parameter then stands for.

use std::rc::Rc;

use super::Checker;
use super::blocks::new_property;
use super::expressions::{coerce, convert, fits};
use super::places::{Place, Request};
use super::scope::{Access, Array, Binding, Bound, Callee, Code, Target, Thunk};
use super::standard;
use crate::front::graal::library::{arithmetic, graphs, properties};
use crate::front::graal::program::{MAIN, Node, Op, RoutineId, VariableId};
use crate::front::graal::syntax::tree::{Expression, Form, Formal, Name, Sort};
use crate::front::graal::types::{BOOLEAN, INTEGER, Simple, Type};
use crate::front::graal::{Checked, Error, Extent};

/// Where there are two types, the first is that of what is stored and the second that which is seen.
#[derive(Clone, PartialEq)]
pub enum Passing {
    /// Nothing is handed over: the formal is another name for something that exists only once.
    Alias(Binding),
    Value(Type),
    /// A constant, called by name.
    Fixed(Type),
    /// A variable, which caller and callee share.
    Shared(Type, Type),
    Thunk {
        stored: Type,
        seen: Type,
        is_variable: bool,
    },
    /// The array, then its bounds.
    Array {
        stored: Simple,
        seen: Simple,
        axes: usize,
        by_value: bool,
    },
    Graph,
    Property(Simple, Simple),
    /// With the type of its result.
    Procedure(Type),
}

/// The arguments of a call, as they are worked out.
pub struct Arguments {
    pub values: Vec<Node>,
    /// Whether the callee may be made for these very actuals.
    pub may_alias: bool,
}

/// Whether a variable of one type can be read and assigned as one of another.
fn converts_both_ways(one: Type, other: Type) -> bool {
    fits(one, other) && fits(other, one)
}

impl Checker<'_> {
    pub(super) fn pass(
        &mut self,
        formal: &Formal,
        actual: &Expression,
        arguments: &mut Arguments,
    ) -> Checked<Passing> {
        let (sort, by_value) = (formal.sort, formal.by_value);
        let name = if let Form::Name(name) = &actual.form { Some(name) } else { None };
        let binding = name.map(|name| self.scope.find(name)).transpose()?;
        let callee = binding.as_ref().and_then(Binding::callee);
        let seen = match (sort, binding.clone()) {
            (None, Some(Binding::Array(array))) => Some(Binding::Array(Array { is_formal: true, ..array })),
            (Some(Sort::Array(item)), Some(Binding::Array(array))) if item.suits(array.item) => {
                Some(Binding::Array(Array { item, is_formal: true, ..array }))
            }
            (Some(Sort::Property(item)), Some(Binding::Property(property, own))) if item.suits(own) => {
                Some(Binding::Property(property, item))
            }
            (None, Some(Binding::Property(..))) | (None | Some(Sort::Graph), Some(Binding::Graph(_))) => {
                binding.clone()
            }
            _ => {
                callee.filter(|_| !by_value).and_then(|callee| seen_as(callee, sort)).map(Binding::Procedure)
            }
        };
        match (seen, sort.filter(|sort| sort.scalar().is_none())) {
            (Some(seen), _) if !by_value && arguments.may_alias && self.exists_once(&seen) => {
                Ok(Passing::Alias(seen))
            }
            (Some(seen), _) => Ok(self.pass_structure(seen, by_value, actual.at, &mut arguments.values)),
            (None, Some(sort)) => match name.zip(binding) {
                Some((name, binding)) => binding.misused(name, &described(sort)),
                None => Err(Error::new(actual.at, format!("expected the name of {}", described(sort)))),
            },
            (None, None) if by_value => {
                let value = self.actual_value(actual, sort.and_then(Sort::scalar))?;
                Ok(Passing::Value(arguments.values.push_mut(value).ty))
            }
            (None, None) => self.pass_by_name(actual, binding, sort.and_then(Sort::scalar), arguments),
        }
    }

    fn actual_value(&mut self, actual: &Expression, ty: Option<Type>) -> Checked<Node> {
        match ty {
            Some(ty) => self.value_as(actual, ty),
            None => self.expression(actual),
        }
    }

    /// Whether a binding means the same in every call of every procedure.
    fn exists_once(&self, binding: &Binding) -> bool {
        match *binding {
            Binding::Scalar(Access::Variable(variable), _)
            | Binding::Array(Array { variable, .. })
            | Binding::Graph(variable)
            | Binding::Property(variable, _) => self.program.variables[variable].owner == MAIN,
            Binding::Scalar(Access::Thunk(Thunk { code: Code::Routine(routine), .. }), _) => {
                self.is_outermost[routine]
            }
            Binding::Procedure(Callee { target: Target::Declared(procedure), .. }) => {
                self.procedures[procedure].is_outermost
            }
            Binding::Procedure(Callee { target: Target::Standard(_), .. }) => true,
            _ => false,
        }
    }

    fn pass_structure(
        &mut self,
        binding: Binding,
        by_value: bool,
        at: Extent,
        values: &mut Vec<Node>,
    ) -> Passing {
        let item_of =
            |ty| if let Type::Array(item) | Type::Property(item) = ty { item } else { Simple::Real };
        match binding {
            Binding::Array(Array { variable, item: seen, axes, .. }) => {
                // An array is copied only when one of its owners changes it.
                let array = if by_value {
                    convert(self.variable(variable, at), Type::Array(seen))
                } else {
                    self.share(variable, at)
                };
                let stored = item_of(values.push_mut(array).ty);
                values.extend(
                    axes.iter()
                        .flat_map(|&(lower, extent)| [Some(lower), extent])
                        .flatten()
                        .map(|bound| self.bound(bound, at)),
                );
                Passing::Array { stored, seen, axes: axes.len(), by_value }
            }
            Binding::Graph(graph) => {
                let graph = self.variable(graph, at);
                values.push(if by_value {
                    Node::primitive(&graphs::COPY, [graph], Type::Graph, at)
                } else {
                    graph
                });
                Passing::Graph
            }
            Binding::Property(property, seen) => {
                let mut property = self.variable(property, at);
                if by_value {
                    property = Node::primitive(
                        &properties::COPY,
                        [property, new_property(seen, at)],
                        Type::Property(seen),
                        at,
                    );
                }
                Passing::Property(item_of(values.push_mut(property).ty), seen)
            }
            _ => {
                let callee = binding.callee().expect("only a procedure is left");
                values.push(self.procedure_value(callee.target, at));
                Passing::Procedure(callee.result)
            }
        }
    }

    fn share(&self, variable: VariableId, at: Extent) -> Node {
        Node::new(Op::Share(variable), [], self.type_of(variable), at)
    }

    fn pass_by_name(
        &mut self,
        actual: &Expression,
        binding: Option<Binding>,
        wanted: Option<Type>,
        arguments: &mut Arguments,
    ) -> Checked<Passing> {
        let at = actual.at;
        let (access, seen) = match binding {
            Some(Binding::Scalar(access, ty))
                if self.stored_type(&Place::scalar(access, ty, at)) == ty
                    && converts_both_ways(ty, wanted.unwrap_or(ty)) =>
            {
                (access, wanted.unwrap_or(ty))
            }
            _ => match self.thunk(actual, wanted)? {
                Ok(thunk) => (Access::Thunk(thunk), wanted.unwrap_or(thunk.ty)),
                Err(constant) => return Ok(Passing::Fixed(arguments.values.push_mut(constant).ty)),
            },
        };
        let binding = Binding::Scalar(access, seen);
        let (value, passing) = match access {
            _ if arguments.may_alias && self.exists_once(&binding) => return Ok(Passing::Alias(binding)),
            Access::Variable(variable) => {
                (self.share(variable, at), Passing::Shared(self.type_of(variable), seen))
            }
            Access::Fixed(constant) => (convert(self.variable(constant, at), seen), Passing::Fixed(seen)),
            Access::Thunk(Thunk { code, ty: stored, is_variable }) => {
                let closure = match code {
                    Code::Routine(routine) => Node::new(Op::Closure(routine), [], Type::Closure, at),
                    Code::Closure(closure) => self.variable(closure, at),
                };
                (closure, Passing::Thunk { stored, seen, is_variable })
            }
        };
        arguments.values.push(value);
        Ok(passing)
    }

    /// Makes a routine of an actual parameter, or else gives the constant that it is.
    fn thunk(&mut self, actual: &Expression, wanted: Option<Type>) -> Checked<Result<Thunk, Node>> {
        let routine =
            self.new_routine("an actual parameter", Type::Void, actual.at, self.is_outermost[self.routine]);
        let (body, ty) = self.within(routine, self.scope.clone(), |this| this.thunk_body(actual, wanted))?;
        if matches!(body.op, Op::Constant(_) | Op::Label(_)) {
            return Ok(Err(body));
        }
        let made = &mut self.program.routines[routine];
        (made.body, made.result) = (body, ty);
        Ok(Ok(Thunk { code: Code::Routine(routine), ty, is_variable: !made.parameters.is_empty() }))
    }

    fn thunk_body(&mut self, actual: &Expression, wanted: Option<Type>) -> Checked<(Node, Type)> {
        let (at, mut steps) = (actual.at, Vec::new());
        let is_variable = match &actual.form {
            Form::Name(name) | Form::Subscripted(name, _) => {
                matches!(self.scope.find(name)?, Binding::Scalar(..) | Binding::Array(_))
            }
            form => matches!(form, Form::Property(..)),
        };
        if !is_variable {
            return self.actual_value(actual, wanted).map(|value @ Node { ty, .. }| (value, ty));
        }
        let mut place = self.place(actual, &mut steps)?;
        let ty = wanted.unwrap_or(place.ty);
        if !(place.is_assignable() && converts_both_ways(place.ty, ty)) {
            steps.push(coerce(self.read(&place), ty)?);
            return Ok((Node::sequence(steps, at), ty));
        }
        let [request, address, value] =
            [INTEGER, INTEGER, place.ty].map(|ty| self.new_parameter(self.routine, None, ty, at));
        let answer = |this: &Self, asked: Request, result: Node| {
            let is_asked = Node::primitive(
                &arithmetic::EQUAL,
                [this.variable(request, at), Node::integer(asked as i64, at)],
                BOOLEAN,
                at,
            );
            Node::when(is_asked, Node::statement(Op::Return, [result], at))
        };
        let mut addressed = place;
        addressed.address = Some(address);
        let write = self.write(&addressed, self.variable(value, at));
        steps.insert(0, answer(self, Request::Write, write));
        steps.push(answer(self, Request::Read, self.read(&place)));
        self.locate(&mut place, &mut steps);
        steps.push(self.address(&place));
        Ok((Node::sequence(steps, at), place.ty))
    }

    /// Gives a routine the parameters that a way of passing needs.
    pub(super) fn receive(&mut self, routine: RoutineId, name: &Name, passing: &Passing) -> Binding {
        let mut parameter = |ty, is_reference| {
            let parameter = self.new_parameter(routine, Some(Rc::clone(&name.text)), ty, name.at);
            self.program.variables[parameter].is_reference = is_reference;
            parameter
        };
        match *passing {
            Passing::Alias(ref binding) => binding.clone(),
            Passing::Value(ty) => Binding::Scalar(Access::Variable(parameter(ty, false)), ty),
            Passing::Fixed(ty) => Binding::Scalar(Access::Fixed(parameter(ty, false)), ty),
            Passing::Shared(stored, seen) => Binding::Scalar(Access::Variable(parameter(stored, true)), seen),
            Passing::Thunk { stored: ty, seen, is_variable } => Binding::Scalar(
                Access::Thunk(Thunk {
                    code: Code::Closure(parameter(Type::Closure, false)),
                    ty,
                    is_variable,
                }),
                seen,
            ),
            Passing::Array { stored, seen, axes, by_value } => {
                let variable = parameter(Type::Array(stored), !by_value);
                let mut bound = || Bound::Variable(self.new_parameter(routine, None, INTEGER, name.at));
                let axes = (0..axes).map(|_| (bound(), (axes > 1).then(&mut bound))).collect();
                Binding::Array(Array { variable, item: seen, axes, is_formal: true })
            }
            Passing::Graph => Binding::Graph(parameter(Type::Graph, false)),
            Passing::Property(stored, seen) => {
                Binding::Property(parameter(Type::Property(stored), false), seen)
            }
            Passing::Procedure(result) => Binding::Procedure(Callee {
                target: Target::Closure(parameter(Type::Closure, false)),
                result,
                is_formal: true,
            }),
        }
    }
}

/// A procedure or a switch, as a formal parameter of this sort would see it.
fn seen_as(callee: Callee, sort: Option<Sort>) -> Option<Callee> {
    let is_switch = callee.result == Type::Label;
    let result = match (sort, callee.target) {
        (None, Target::Standard(name)) if standard::is_primary(name) => return None,
        (None, _) => callee.result,
        (Some(Sort::Switch), _) if is_switch => callee.result,
        (Some(Sort::Procedure(None)), _) if !is_switch => callee.result,
        (Some(Sort::Procedure(Some(result))), _) if fits(callee.result, Type::Simple(result)) => {
            Type::Simple(result)
        }
        _ => return None,
    };
    Some(Callee { result, is_formal: true, ..callee })
}

fn described(sort: Sort) -> String {
    match sort {
        Sort::Array(item) => Type::Array(item).to_string(),
        Sort::Property(item) => Type::Property(item).to_string(),
        Sort::Procedure(Some(result)) => format!("{} procedure", Type::Simple(result)),
        Sort::Graph => Type::Graph.to_string(),
        Sort::Switch => "a switch".into(),
        _ => Type::Closure.to_string(),
    }
}
