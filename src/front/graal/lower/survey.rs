//! What the routines of a program use of one another, and so where each variable lives.

use std::collections::BTreeSet;

use crate::front::graal::program::{MAIN, Node, Op, Program, RoutineId, VariableId};

#[derive(Clone, Copy, PartialEq)]
pub enum Home {
    /// Other routines that need it are given its value, which does not change.
    Register,
    /// Other routines that need it are given the cell.
    Cell,
    /// For a variable that exists only once.
    Global,
}

#[derive(Clone, Default)]
struct Facts {
    is_reached: bool,
    callees: Vec<RoutineId>,
    /// The variables of other routines that must be handed to it.
    captures: BTreeSet<VariableId>,
    applies: bool,
    may_jump: bool,
    edits_graphs: bool,
}

pub struct Survey {
    /// Those that can run. The main one is the first.
    pub routines: Vec<RoutineId>,
    /// Those that are used.
    pub variables: BTreeSet<VariableId>,
    /// For each label, whether it is used as a value.
    pub is_value: Vec<bool>,
    pub closures_may_jump: bool,
    homes: Vec<Home>,
    facts: Vec<Facts>,
}

impl Survey {
    pub fn of(program: &Program) -> Self {
        let mut survey = Self {
            routines: vec![MAIN],
            variables: BTreeSet::new(),
            is_value: vec![false; program.labels.len()],
            closures_may_jump: false,
            homes: vec![Home::Register; program.variables.len()],
            facts: vec![Facts::default(); program.routines.len()],
        };
        let (mut assigned, mut done) = (vec![false; program.variables.len()], 0);
        while let Some(&routine) = survey.routines.get(done) {
            for &parameter in
                program.routines[routine].parameters.iter().filter(|&&it| program.variables[it].is_reference)
            {
                survey.homes[parameter] = Home::Cell;
            }
            program.routines[routine]
                .body
                .walk(&mut |node| survey.note(program, routine, node, &mut assigned));
            done += 1;
        }
        for facts in &mut survey.facts {
            facts.captures.retain(|&variable| {
                match &mut survey.homes[variable] {
                    home @ Home::Register if program.variables[variable].owner == MAIN => {
                        *home = Home::Global
                    }
                    home @ Home::Register if assigned[variable] => *home = Home::Cell,
                    _ => {}
                }
                survey.homes[variable] != Home::Global
            });
        }
        survey.closures_may_jump = survey.facts[1..].iter().any(|facts| facts.may_jump);
        survey.spread_to_callers(program);
        survey
    }

    fn note(&mut self, program: &Program, routine: RoutineId, node: &Node, assigned: &mut [bool]) {
        let facts = &mut self.facts[routine];
        facts.applies |= matches!(node.op, Op::Apply(_));
        facts.may_jump |= matches!(node.op, Op::JumpToValue);
        facts.edits_graphs |= matches!(node.op, Op::Edit(_) | Op::Apply(_));
        let variable = match node.op {
            Op::Variable(variable) | Op::Item(variable) | Op::Apply(variable) | Op::Declare(variable) => {
                variable
            }
            Op::Assign(variable) | Op::Replace(variable) => {
                assigned[variable] = true;
                variable
            }
            Op::Share(variable) => {
                self.homes[variable] = Home::Cell;
                variable
            }
            Op::Label(label) => {
                self.is_value[label] = true;
                if program.labels[label] == MAIN {
                    return;
                }
                program.routines[program.labels[label]].label_base
            }
            Op::Call(callee) | Op::Closure(callee) => {
                facts.callees.push(callee);
                if !std::mem::replace(&mut self.facts[callee].is_reached, true) {
                    self.routines.push(callee);
                }
                return;
            }
            _ => return,
        };
        self.variables.insert(variable);
        if program.variables[variable].owner != routine {
            facts.captures.insert(variable);
        }
    }

    fn spread_to_callers(&mut self, program: &Program) {
        let mut changed = true;
        while std::mem::take(&mut changed) {
            for &routine in self.routines.iter().rev() {
                let mut own = std::mem::take(&mut self.facts[routine]);
                let before = (own.captures.len(), own.may_jump, own.edits_graphs);
                own.may_jump |= own.applies && self.closures_may_jump;
                for callee in own.callees.iter().map(|&callee| &self.facts[callee]) {
                    own.captures
                        .extend(callee.captures.iter().filter(|&&it| program.variables[it].owner != routine));
                    own.may_jump |= callee.may_jump;
                    own.edits_graphs |= callee.edits_graphs;
                }
                changed |= before != (own.captures.len(), own.may_jump, own.edits_graphs);
                self.facts[routine] = own;
            }
        }
    }

    pub fn home(&self, variable: VariableId) -> Home {
        self.homes[variable]
    }

    pub fn captures(&self, routine: RoutineId) -> &BTreeSet<VariableId> {
        &self.facts[routine].captures
    }

    /// Whether a call may end with a jump that has yet to land.
    pub fn may_jump(&self, routine: RoutineId) -> bool {
        self.facts[routine].may_jump
    }

    pub fn may_edit_graphs(&self, node: &Node) -> bool {
        match node.op {
            Op::Edit(_) | Op::Apply(_) => true,
            Op::Call(routine) if self.facts[routine].edits_graphs => true,
            _ => node.has_effects && node.parts.iter().any(|part| self.may_edit_graphs(part)),
        }
    }
}
