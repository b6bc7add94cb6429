//! What the procedures of an imported program do with their parameters.

use foldhash::{HashMap, HashSet};

use crate::front::graal::library::{graphs, properties, sets};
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
    variable(argument).filter(|_| matches!(argument.op, Op::Share(_)) || follows_atoms(argument.ty))
}

impl Usage {
    pub fn of(program: &Program) -> Self {
        let mut usage = Self { changed: HashSet::default(), axes: program.misfitting_subscripts.clone() };
        let mut closures = Vec::new();
        for routine in &program.routines {
            routine.body.walk(&mut |node| {
                if let Op::Closure(routine) = node.op {
                    closures.push(routine)
                }
            });
        }
        let mut known = usize::MAX;
        while std::mem::replace(&mut known, usage.changed.len() + usage.axes.len()) != known {
            for routine in program.routines.iter().rev() {
                routine.body.walk(&mut |node| usage.note(program, &closures, node));
            }
        }
        usage
    }

    fn note(&mut self, program: &Program, closures: &[RoutineId], node: &Node) {
        let is_among = |primitive, some: &[_]| some.iter().any(|&other| std::ptr::eq(primitive, other));
        match node.op {
            Op::Assign(variable) | Op::Replace(variable) => _ = self.changed.insert(variable),
            Op::Edit(primitive) if is_among(primitive, &[&graphs::WRITE, &graphs::WRITE_DOT]) => {}
            Op::Primitive(primitive)
                if !is_among(primitive, &[&properties::ERASE, &properties::ERASE_ALL]) => {}
            Op::Primitive(_) | Op::Edit(_) | Op::Store(_) => {
                self.changed.extend(node.parts.iter().filter_map(lent))
            }
            Op::Call(routine) => self.note_call(&program.routines[routine].parameters, &node.parts),
            Op::Apply(_) => {
                let types = || node.parts.iter().map(|part| part.ty);
                for parameters in closures.iter().map(|&routine| &program.routines[routine].parameters) {
                    if parameters.iter().map(|&it| program.variables[it].ty).eq(types()) {
                        self.note_call(parameters, &node.parts);
                    }
                }
            }
            _ => {}
        }
    }

    fn note_call(&mut self, parameters: &[VariableId], arguments: &[Node]) {
        for (parameter, argument) in parameters.iter().zip(arguments) {
            let changed = lent(argument).filter(|_| self.changed.contains(parameter));
            self.changed.extend(changed);
            // An array may be converted on its way.
            let array = variable(argument.parts.first().unwrap_or(argument));
            if let Some((array, &axes)) = array.zip(self.axes.get(parameter)) {
                self.axes.entry(array).or_insert(axes);
            }
        }
    }
}

/// Whether a routine, or any that it may call, has such a node.
fn reaches(program: &Program, start: RoutineId, is_sought: impl Fn(&Node) -> bool) -> bool {
    let (mut reached, mut waiting, mut found) = (HashSet::default(), vec![start], false);
    while let Some(routine) = waiting.pop() {
        program.routines[routine].body.walk(&mut |node| match node.op {
            Op::Call(callee) | Op::Closure(callee) if reached.insert(callee) => waiting.push(callee),
            _ => found |= is_sought(node),
        });
    }
    found
}

pub fn uses_lasting_atoms(program: &Program, routine: RoutineId) -> bool {
    reaches(program, routine, |node| match node.op {
        Op::Variable(id) | Op::Share(id) | Op::Assign(id) => {
            let variable = &program.variables[id];
            variable.owner == MAIN && (variable.ty.holds_sets() || follows_atoms(variable.ty))
        }
        _ => false,
    })
}

pub fn may_delete(program: &Program, routine: RoutineId) -> bool {
    reaches(program, routine, |node| matches!(node.op, Op::Edit(edit) if std::ptr::eq(edit, &sets::DELETE)))
}

/// Whether deleting an atom changes what has this type.
pub fn follows_atoms(ty: Type) -> bool {
    matches!(ty, Type::Graph | Type::Property(_))
}
