//! Labels and jumps, those out of procedures included.
//!
//! As a value, a label is an integer that also tells the calls of its procedure apart. A jump that
//! cannot land in its own function leaves that integer pending and returns, and each caller in turn
//! looks for it. A program with no such jump pays nothing.

use super::Lowerer;
use crate::front::graal::library::arithmetic::{ADD, GREATER};
use crate::front::graal::program::{LabelId, MAIN, Node, Op};
use crate::front::graal::types::{BOOLEAN, INTEGER};
use crate::ir::{Instr, Label, Operand, Reg};
use crate::source::Span;

/// Each computed jump tries this many labels by itself. More would make the code grow as a square.
const MOST_TRIED_IN_LINE: usize = 8;

/// The code that tries many labels, for all the computed jumps in their scope.
pub(super) struct Dispatcher {
    head: Label,
    destination: Reg,
    /// The number of the jump, so that an error is told at its place among the `sites`.
    site: Reg,
    sites: Vec<Span>,
    /// How many of the function's landings it tries.
    landings: usize,
}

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
            Op::Scope(ref labels) => self.scope(labels, &node.parts[0]),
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

    /// Lowers statements in which these labels can be reached by their values.
    fn scope(&mut self, labels: &[LabelId], body: &Node) {
        let outer = self.landings.len();
        self.landings.extend(labels.iter().filter(|&&label| self.whole.survey.is_value[label]));
        if self.landings.len() - self.dispatched() > MOST_TRIED_IN_LINE {
            self.with_dispatcher(body);
        } else {
            self.node(body);
        }
        self.landings.truncate(outer);
    }

    /// How many of the landings the innermost dispatcher tries.
    fn dispatched(&self) -> usize {
        self.dispatchers.last().map_or(0, |dispatcher| dispatcher.landings)
    }

    /// The dispatcher comes first, so that however many labels there are, it makes only one loop.
    fn with_dispatcher(&mut self, body: &Node) {
        let [destination, site] = [(); 2].map(|()| self.temporary(INTEGER.declared(false)));
        let [head, start, missed, end] = [(); 4].map(|()| self.code.builder.label());
        for register in [destination, site] {
            self.code.emit(Instr::Set { to: register.into(), from: self.zero });
        }
        self.code.bind(head);
        let is_jumping = self.code.unless_equal(destination.into(), self.zero);
        self.code.jump(start);
        self.code.bind(is_jumping);
        self.try_landings(0, destination.into());
        self.code.jump(missed);

        self.code.bind(start);
        let landings = self.landings.len();
        self.dispatchers.push(Dispatcher { head, destination, site, landings, sites: Vec::new() });
        self.node(body);
        let Dispatcher { mut sites, .. } = self.dispatchers.pop().expect("it was pushed above");
        self.code.jump(end);

        self.code.bind(missed);
        let last = sites.pop();
        for (number, span) in (0..).zip(sites) {
            self.code.span = span;
            let number = self.integer(number);
            let other = self.code.unless_equal(site.into(), number);
            self.miss(destination.into());
            self.code.bind(other);
        }
        if let Some(span) = last {
            self.code.span = span;
            self.miss(destination.into());
        }
        self.code.bind(end);
    }

    /// Jumps to a label's value, unless that is 0.
    fn jump_to(&mut self, destination: Operand) {
        let leads_somewhere = self.compute(&GREATER, &[destination, self.zero], BOOLEAN);
        let nowhere = self.code.unless(leads_somewhere);
        self.try_landings(self.dispatched(), destination);
        if let Some(dispatcher) = self.dispatchers.last_mut() {
            let number = self.code.builder.constant(dispatcher.sites.len().into());
            dispatcher.sites.push(self.code.span.clone());
            self.code.emit(Instr::Set { to: dispatcher.destination.into(), from: destination });
            self.code.emit(Instr::Set { to: dispatcher.site.into(), from: number });
            self.code.jump(dispatcher.head);
        } else {
            self.miss(destination);
        }
        self.code.bind(nowhere);
    }

    /// Jumps to the destination if it is among the landings from the `first` on.
    fn try_landings(&mut self, first: usize, destination: Operand) {
        let pending = self.code.builder.global(&self.whole.pending_jump);
        for place in first..self.landings.len() {
            let label = self.landings[place];
            let value = self.label_value(label);
            let (other, label) = (self.code.unless_equal(destination, value), self.label(label));
            self.code.emit(Instr::Set { to: pending, from: self.zero });
            self.code.jump(label);
            self.code.bind(other);
        }
    }

    /// Leaves the function, since the destination is not in it.
    fn miss(&mut self, destination: Operand) {
        let pending = self.code.builder.global(&self.whole.pending_jump);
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
    }

    pub(super) fn after_call(&mut self, may_jump: bool) {
        if may_jump {
            let pending = self.code.builder.global(&self.whole.pending_jump);
            self.jump_to(pending.into());
        }
    }
}
