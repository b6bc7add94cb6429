//! What the procedures of an imported program do with their parameters.

use foldhash::{HashMap, HashSet};

use crate::front::graal::library::{graphs, properties};
use crate::front::graal::program::{MAIN, Node, Op, Program, RoutineId, VariableId};
use crate::front::graal::types::Type;

pub struct Usage {
    /// The variables that may change, themselves or through a parameter that stands for them.
    pub changed: HashSet<VariableId>,
    /// For an array that is not used with as many subscripts as it has, their number.
    pub axes: HashMap<VariableId, usize>,
}

fn variable(node: &Node) -> Option<VariableId> {
    if let Op::Variable(variable) | Op::Share(variable) = node.op { Some(variable) } else { None }
}

/// The variable that an argument lets its receiver change.
fn lent(argument: &Node) -> Option<VariableId> {
    variable(argument).filter(|_| {
        matches!(argument.op, Op::Share(_)) || matches!(argument.ty, Type::Graph | Type::Property(_))
    })
}

impl Usage {
    pub fn of(program: &Program) -> Self {
        let mut usage = Self { changed: HashSet::default(), axes: program.misfitting_subscripts.clone() };
        let mut known = usize::MAX;
        while std::mem::replace(&mut known, usage.changed.len() + usage.axes.len()) != known {
            for routine in program.routines.iter().rev() {
                routine.body.walk(&mut |node| usage.note(program, node));
            }
        }
        usage
    }

    fn note(&mut self, program: &Program, node: &Node) {
        let is_among = |primitive, some: &[_]| some.iter().any(|&other| std::ptr::eq(primitive, other));
        match node.op {
            Op::Assign(variable) | Op::Replace(variable) => _ = self.changed.insert(variable),
            Op::Edit(primitive) if is_among(primitive, &[&graphs::WRITE, &graphs::WRITE_DOT]) => {}
            Op::Primitive(primitive)
                if !is_among(primitive, &[&properties::SET, &properties::ERASE, &properties::ERASE_ALL]) => {}
            Op::Primitive(_) | Op::Edit(_) | Op::Store(_) | Op::Apply(_) => {
                self.changed.extend(node.parts.iter().filter_map(lent));
            }
            Op::Call(routine) => {
                for (parameter, argument) in program.routines[routine].parameters.iter().zip(&node.parts) {
                    let changed = lent(argument).filter(|_| self.changed.contains(parameter));
                    self.changed.extend(changed);
                    if let Some((array, &axes)) = variable(argument).zip(self.axes.get(parameter)) {
                        self.axes.entry(array).or_insert(axes);
                    }
                }
            }
            _ => {}
        }
    }
}

/// Whether a routine, or any that it may call, uses a lasting variable that holds atoms.
pub fn uses_lasting_atoms(program: &Program, start: RoutineId) -> bool {
    let (mut reached, mut waiting, mut found) = (HashSet::default(), vec![start], false);
    while let Some(routine) = waiting.pop() {
        program.routines[routine].body.walk(&mut |node| match node.op {
            Op::Call(callee) | Op::Closure(callee) if reached.insert(callee) => waiting.push(callee),
            Op::Variable(id) | Op::Share(id) | Op::Assign(id) => {
                let variable = &program.variables[id];
                found |= variable.owner == MAIN
                    && (variable.ty.holds_sets() || matches!(variable.ty, Type::Graph | Type::Property(_)));
            }
            _ => {}
        });
    }
    found
}
