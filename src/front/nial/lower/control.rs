//! Sequences, selections and loops.

use std::rc::Rc;

use knarr_runtime::Value;
use knarr_runtime::primitives::{Native, with_native};

use super::values::Val;
use super::{Lowering, Use};
use crate::front::nial::session::activations::LEAVE;
use crate::front::nial::syntax::names::Name;
use crate::front::nial::syntax::tree::Tree;
use crate::ir::{Instr, Label, Reg};

/// The paths of a construct, which meet with their values at its end.
#[derive(Clone, Copy)]
pub(super) struct Meeting {
    result: Option<Reg>,
    end: Label,
    /// Where a test goes that is neither true nor false.
    invalid: Label,
}

pub(super) struct Loop {
    meeting: Meeting,
    entered: usize,
    /// Set by an `EXIT` inside a larger expression, which runs to its end before the loop is left.
    leaving: Reg,
    deferred_exits: usize,
}

impl Lowering<'_> {
    pub(super) fn meeting(&mut self, wanted: bool) -> Meeting {
        let result = wanted.then(|| self.builder.temporary());
        Meeting { result, end: self.builder.label(), invalid: self.builder.label() }
    }

    pub(super) fn offer(&mut self, meeting: Meeting, val: Val) {
        if let Some(result) = meeting.result {
            self.store(result, val);
        }
    }

    /// Ends one path with its value.
    pub(super) fn arrive(&mut self, meeting: Meeting, val: Val) {
        self.offer(meeting, val);
        self.builder.emit(Instr::Jump { to: meeting.end });
    }

    /// Comes after the last path, in a construct with no test that can be invalid.
    pub(super) fn meet(&mut self, meeting: Meeting) -> Val {
        self.builder.bind(meeting.end);
        meeting.result.map_or_else(Val::no_expression, Val::from)
    }

    /// Comes after the last path has jumped away.
    pub(super) fn meet_after_tests(&mut self, meeting: Meeting) -> Val {
        self.builder.bind(meeting.invalid);
        self.offer(meeting, Val::fault("?L"));
        self.meet(meeting)
    }

    /// Goes on if the test is true. The caller binds the label for falsehood.
    pub(super) fn test(&mut self, meeting: Meeting, test: Val) -> Label {
        let (test, otherwise) = (self.operand(test), self.builder.label());
        self.builder.emit(Instr::Branch { test, otherwise, invalid: meeting.invalid });
        otherwise
    }

    pub(super) fn sequence(&mut self, statements: &[Tree], usage: Use) -> Val {
        let (last, others) = statements.split_last().expect("a sequence is never empty");
        let may_end_early = !usage.statement && others.iter().any(|statement| statement.traits.exits);
        let early = may_end_early.then(|| self.meeting(usage.value));
        for statement in others {
            self.statement(statement, Use { value: false, ..usage }, early);
        }
        let val = self.statement(last, usage, None);
        let Some(meeting) = early else { return val };
        self.offer(meeting, val);
        self.meet(meeting)
    }

    /// If it holds an `EXIT` that could not jump, its value then ends the loop, or the sequence that `early` ends.
    fn statement(&mut self, tree: &Tree, usage: Use, early: Option<Meeting>) -> Val {
        let Some(inner) = self.loops.last().filter(|_| tree.traits.exits) else {
            return self.probe_statement(tree, usage);
        };
        let (before, leaving) = (inner.deferred_exits, inner.leaving);
        let ends = if usage.statement { Some(inner.meeting) } else { early };
        let val = self.probe_statement(
            tree,
            Use { value: usage.value || ends.is_some_and(|it| it.result.is_some()), ..usage },
        );
        if let Some(meeting) = ends.filter(|_| self.innermost().deferred_exits > before) {
            let otherwise = self.builder.label();
            self.builder.emit(Instr::Branch { test: leaving.into(), otherwise, invalid: otherwise });
            if usage.statement {
                self.leave_loop(val.clone())
            } else {
                self.arrive(meeting, val.clone())
            }
            self.builder.bind(otherwise);
        }
        val
    }

    fn innermost(&mut self) -> &mut Loop {
        self.loops.last_mut().expect("the parser allows `EXIT` only in a loop")
    }

    fn leave_loop(&mut self, val: Val) {
        let Loop { meeting, entered, .. } = *self.innermost();
        self.offer(meeting, val);
        for _ in entered..self.entered {
            self.hosted(&LEAVE, []);
        }
        self.builder.emit(Instr::Jump { to: meeting.end });
    }

    pub(super) fn exit(&mut self, value: &Tree, usage: Use) -> Val {
        let val = self.value(value);
        if usage.statement {
            self.leave_loop(val);
            return Val::no_expression();
        }
        self.innermost().deferred_exits += 1;
        let leaving = self.innermost().leaving;
        self.store(leaving, Val::Constant(Value::bool(true)));
        val
    }

    pub(super) fn conditional(&mut self, arms: &[(Tree, Tree)], otherwise: &Tree, usage: Use) -> Val {
        let meeting = self.meeting(usage.value);
        for (test, body) in arms {
            let test = self.statement(test, Use::VALUE, None);
            let next = self.test(meeting, test);
            self.branch(meeting, body, usage);
            self.builder.bind(next);
        }
        self.branch(meeting, otherwise, usage);
        self.meet_after_tests(meeting)
    }

    fn branch(&mut self, meeting: Meeting, body: &Tree, usage: Use) {
        let val = self.evaluate(body, usage);
        self.arrive(meeting, val);
    }

    pub(super) fn case(
        &mut self,
        subject: &Tree,
        arms: &[(Vec<Value>, Tree)],
        otherwise: &Tree,
        usage: Use,
    ) -> Val {
        let (meeting, subject) = (self.meeting(usage.value), self.value(subject));
        let (subject, equal) = (self.operand(subject), with_native(Native::Equal));
        for (labels, body) in arms {
            let (matched, next) = (self.builder.label(), self.builder.label());
            for (position, label) in labels.iter().enumerate() {
                let label = self.builder.constant(label.clone());
                let test = self.binary(equal, subject, label).into();
                let otherwise = if position + 1 == labels.len() { next } else { self.builder.label() };
                self.builder.emit(Instr::Branch { test, otherwise, invalid: otherwise });
                if otherwise != next {
                    self.builder.emit(Instr::Jump { to: matched });
                    self.builder.bind(otherwise);
                }
            }
            self.builder.bind(matched);
            self.branch(meeting, body, usage);
            self.builder.bind(next);
        }
        self.branch(meeting, otherwise, usage);
        self.meet(meeting)
    }

    /// Lowers a loop that `EXIT` can leave. `turn` lowers one turn, and jumps to the meeting's end to stop.
    fn repeating(&mut self, tree: &Tree, wanted: bool, turn: impl FnOnce(&mut Self, Meeting)) -> Meeting {
        self.at(tree);
        let (meeting, leaving) = (self.meeting(wanted), self.builder.temporary());
        self.offer(meeting, Val::no_expression());
        if tree.kind.children().iter().any(|part| part.traits.exits) {
            self.store(leaving, Val::Constant(Value::bool(false)));
        }
        self.loops.push(Loop { meeting, entered: self.entered, leaving, deferred_exits: 0 });
        let head = self.builder.begin_loop();
        turn(self, meeting);
        self.at(tree);
        self.builder.emit(Instr::Jump { to: head });
        self.loops.pop();
        meeting
    }

    fn loop_body(&mut self, meeting: Meeting, body: &Tree) {
        // The last turn's value would keep its array shared, and so make this turn copy it.
        self.offer(meeting, Val::no_expression());
        let val = self.evaluate(body, Use { value: meeting.result.is_some(), statement: true });
        self.offer(meeting, val);
    }

    fn loop_test(&mut self, test: &Tree) -> Val {
        self.statement(test, Use { value: true, statement: true }, None)
    }

    pub(super) fn for_loop(
        &mut self,
        tree: &Tree,
        variable: &Rc<Name>,
        over: &Tree,
        body: &Tree,
        wanted: bool,
    ) -> Val {
        let array = self.value(over);
        let walk = self.walk(array);
        let index = self.register(Val::int(-1));
        let meeting = self.repeating(tree, wanted, |this, meeting| {
            this.builder.emit(Instr::Next { index, end: walk.length, done: meeting.end });
            let item = this.item(walk.items, index);
            this.write(variable, item);
            this.loop_body(meeting, body);
        });
        self.meet(meeting)
    }

    pub(super) fn while_loop(&mut self, tree: &Tree, test: &Tree, body: &Tree, wanted: bool) -> Val {
        let meeting = self.repeating(tree, wanted, |this, meeting| {
            let test = this.loop_test(test);
            let test = this.operand(test);
            this.builder.emit(Instr::Branch { test, otherwise: meeting.end, invalid: meeting.invalid });
            this.loop_body(meeting, body);
        });
        self.meet_after_tests(meeting)
    }

    pub(super) fn repeat_loop(&mut self, tree: &Tree, body: &Tree, test: &Tree, wanted: bool) -> Val {
        let meeting = self.repeating(tree, wanted, |this, meeting| {
            this.loop_body(meeting, body);
            let test = this.loop_test(test);
            let again = this.test(meeting, test);
            this.builder.emit(Instr::Jump { to: meeting.end });
            this.builder.bind(again);
        });
        self.meet_after_tests(meeting)
    }

    /// A loop whose `turn` gets each position below the integer in `length`.
    pub(super) fn counting(&mut self, length: Reg, turn: impl FnOnce(&mut Self, Reg)) {
        let (index, done) = (self.register(Val::int(-1)), self.builder.label());
        let head = self.builder.begin_loop();
        self.builder.emit(Instr::Next { index, end: length, done });
        turn(self, index);
        self.builder.emit(Instr::Jump { to: head });
        self.builder.bind(done);
    }
}
