//! Labels and jumps, those out of procedures included.
//!
//! As a value, a label is an integer that also tells the calls of its procedure apart. A jump that
//! cannot land in its own function leaves that integer pending and returns, and each caller in turn
//! looks for it. A program with no such jump pays nothing.

use super::Lowerer;
use crate::front::graal::library::arithmetic::{ADD, GREATER};
use crate::front::graal::program::{LabelId, MAIN, Node, Op};
use crate::front::graal::types::{BOOLEAN, INTEGER};
use crate::ir::{Instr, Label, Operand};

impl Lowerer<'_> {
    fn label(&mut self, label: LabelId) -> Label {
        *self.labels.entry(label).or_insert_with(|| self.code.builder.label())
    }

    pub(super) fn control(&mut self, node: &Node) {
        self.at(node);
        match node.op {
            Op::Mark(label) => {
                let label = self.label(label);
                self.code.bind(label);
            }
            Op::Jump(label) => {
                let label = self.label(label);
                self.code.jump(label);
            }
            Op::Scope(ref labels) => {
                let outer = self.landings.len();
                self.landings.extend(labels.iter().filter(|&&label| self.whole.survey.is_value[label]));
                self.node(&node.parts[0]);
                self.landings.truncate(outer);
            }
            _ => {
                let destination = self.parts(node)[0];
                self.jump_to(destination);
            }
        }
    }

    /// Sets aside values for the labels of this call, if any is used as one.
    pub(super) fn number_labels(&mut self) {
        let (program, survey) = (self.whole.program, &self.whole.survey);
        let base = program.routines[self.routine].label_base;
        if survey.variables.contains(&base) {
            let (to, last) = (self.place(base), self.code.builder.global(&self.whole.last_label));
            let count = self.integer(program.labels.len() as i64);
            self.code.emit(Instr::Set { to, from: last.into() });
            self.code.emit(Instr::Binary { to: last, primitive: &ADD, left: last.into(), right: count });
        }
    }

    pub(super) fn label_value(&mut self, label: LabelId) -> Operand {
        let (program, number) = (self.whole.program, self.integer(label as i64 + 1));
        if program.labels[label] == MAIN {
            return number;
        }
        let base = self.place(program.routines[program.labels[label]].label_base).into();
        self.compute(&ADD, &[base, number], INTEGER)
    }

    /// Jumps to a label's value, unless that is 0.
    fn jump_to(&mut self, destination: Operand) {
        let leads_somewhere = self.compute(&GREATER, &[destination, self.zero], BOOLEAN);
        let (nowhere, pending) =
            (self.code.unless(leads_somewhere), self.code.builder.global(&self.whole.pending_jump));
        for label in self.landings.clone() {
            let value = self.label_value(label);
            let (other, label) = (self.code.unless_equal(destination, value), self.label(label));
            self.code.emit(Instr::Set { to: pending, from: self.zero });
            self.code.jump(label);
            self.code.bind(other);
        }
        if self.routine == MAIN {
            self.fail("`goto` cannot enter the body of a loop");
        } else if self.whole.program.entries.iter().any(|entry| entry.routine == Ok(self.routine)) {
            self.code.emit(Instr::Set { to: pending, from: self.zero });
            self.fail("`goto` cannot leave a procedure that is called from another notation");
        } else {
            let value =
                self.code.builder.constant(self.whole.program.routines[self.routine].result.initial());
            self.code.emit(Instr::Set { to: pending, from: destination });
            self.code.emit(Instr::Return { value });
        }
        self.code.bind(nowhere);
    }

    pub(super) fn after_call(&mut self, may_jump: bool) {
        if may_jump {
            let pending = self.code.builder.global(&self.whole.pending_jump);
            self.jump_to(pending.into());
        }
    }
}
