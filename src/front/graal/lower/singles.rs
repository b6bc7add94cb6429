//! Infers which sets hold at most one atom, and so are plain integers.
//!
//! A list, an array or a property of sets is single if all its sets are. Each variable is taken to
//! be single until something is seen to flow into it that may not be.

use crate::front::graal::graphs::Side;
use knarr_runtime::sets::ordered::Operation;

use crate::front::graal::program::{Node, Op, Program, RoutineId, VariableId};
use crate::front::graal::types::Type;

pub struct Singles<'a> {
    program: &'a Program,
    is_single: Vec<bool>,
    changed: bool,
}

/// The variable that an argument lets its receiver change.
fn lent(argument: &Node) -> Option<VariableId> {
    match (&argument.op, argument.ty) {
        (&Op::Share(variable), _) | (&Op::Variable(variable), Type::Property(_)) => Some(variable),
        _ => None,
    }
}

impl<'a> Singles<'a> {
    pub fn of(program: &'a Program, routines: &[RoutineId]) -> Self {
        let mut singles = Self { program, is_single: vec![true; program.variables.len()], changed: true };
        while std::mem::take(&mut singles.changed) {
            routines
                .iter()
                .for_each(|&routine| program.routines[routine].body.walk(&mut |node| singles.note(node)));
        }
        singles
    }

    fn flow(&mut self, into: VariableId, is_single: impl FnOnce(&Self) -> bool) {
        if self.is_single[into] && self.program.variables[into].ty.holds_sets() && !is_single(self) {
            (self.is_single[into], self.changed) = (false, true);
        }
    }

    fn note(&mut self, node: &Node) {
        let routines = &self.program.routines;
        match node.op {
            Op::Declare(variable) | Op::Assign(variable) => {
                self.flow(variable, |this| this.node(&node.parts[0]))
            }
            Op::Store(_) => node
                .parts
                .iter()
                .filter_map(lent)
                .for_each(|property| self.flow(property, |this| this.all(&node.parts))),
            Op::Call(routine) => {
                for (&parameter, argument) in routines[routine].parameters.iter().zip(&node.parts) {
                    self.flow(parameter, |this| this.node(argument));
                    lent(argument)
                        .into_iter()
                        .for_each(|variable| self.flow(variable, |this| this.variable(parameter)));
                }
            }
            Op::Closure(routine) => {
                routines[routine].parameters.iter().for_each(|&parameter| self.flow(parameter, |_| false))
            }
            Op::Apply(_) => {
                node.parts.iter().filter_map(lent).for_each(|variable| self.flow(variable, |_| false))
            }
            _ => {}
        }
    }

    pub fn variable(&self, variable: VariableId) -> bool {
        self.is_single[variable]
    }

    fn all(&self, nodes: &[Node]) -> bool {
        nodes.iter().all(|node| self.node(node))
    }

    /// True also of a value that holds no sets.
    pub fn node(&self, node: &Node) -> bool {
        match node.op {
            _ if !node.ty.holds_sets() => true,
            Op::Constant(_) | Op::Atom(_) | Op::Store(_) | Op::Fail(_) => true,
            Op::Variable(variable) | Op::Share(variable) => self.variable(variable),
            Op::Primitive(_) | Op::If => self.all(&node.parts),
            Op::Sequence => node.parts.last().is_some_and(|last| self.node(last)),
            Op::Sets(Operation::Intersection) => node.parts.iter().any(|part| self.node(part)),
            Op::Sets(Operation::Difference) => self.node(&node.parts[0]),
            Op::Image(operator) => {
                operator.takes_arcs() && operator.side != Side::Both && self.node(&node.parts[1])
            }
            Op::Call(routine) => match &self.program.routines[routine] {
                routine if let Some(result) = routine.result_variable => self.variable(result),
                routine => routine.body.ty.holds_sets() && self.node(&routine.body),
            },
            _ => false,
        }
    }
}
