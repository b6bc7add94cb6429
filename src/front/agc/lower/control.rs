//! Sequences, conditions and loops.

use std::rc::Rc;

use knarr_runtime::{Primitive, limits};

use super::{Lowered, Lowerer, Scoping, operators};
use crate::front::agc::running::Wanted;
use crate::front::agc::syntax::tree::{Comparison, Kind, Link, Loop, Name, Node, Turns};
use crate::front::agc::values::Named;
use crate::ir::{Instr, Label, Operand};
use crate::source::Span;

impl<S: Scoping> Lowerer<S> {
    pub(super) fn sequence(&mut self, instructions: &[Node]) -> Lowered<()> {
        for instruction in instructions {
            if !self.flow.ended {
                self.lower(instruction, Wanted::Nothing)?;
            }
        }
        Ok(())
    }

    /// Runs a node in the current context, which is also that of its braces, if it has any.
    pub(super) fn body(&mut self, node: &Node, wanted: Wanted) -> Lowered {
        let Kind::Block(instructions) = &node.kind else { return self.lower(node, wanted) };
        self.sequence(instructions)?;
        if wanted == Wanted::Value && !self.flow.ended {
            S::context(self)
        } else {
            Ok(self.named(Named::Void))
        }
    }

    pub(super) fn give_back(&mut self, value: &Node) -> Lowered {
        let value = self.lower(value, self.result)?;
        self.out.emit(Instr::Return { value });
        self.flow.ended = true;
        Ok(self.named(Named::Void))
    }

    pub(super) fn jump(&mut self, to: Label) {
        self.out.emit(Instr::Jump { to });
    }

    fn unless(&mut self, test: Operand, otherwise: Label) {
        self.out.emit(Instr::Branch { test, otherwise, invalid: otherwise });
    }

    /// The value of one of two pieces of code, by a primitive's test. Neither may make a variable.
    pub(super) fn either(&mut self, test: Operand, arm: impl Fn(&mut Self, bool) -> Operand) -> Operand {
        let (result, otherwise, done) = (self.out.temporary(), self.out.label(), self.out.label());
        self.unless(test, otherwise);
        let value = arm(self, true);
        self.set(result, value);
        self.jump(done);
        self.out.bind(otherwise);
        let value = arm(self, false);
        self.set(result, value);
        self.out.bind(done);
        result.into()
    }

    /// Ends the path with a primitive that never returns.
    fn refuse(&mut self, primitive: &'static Primitive, culprit: Operand, span: &Span) {
        let value = self.apply(primitive, &[culprit], span);
        self.out.emit(Instr::Return { value });
    }

    /// Lowers code that some paths skip.
    fn perhaps<T>(&mut self, lower: impl FnOnce(&mut Self) -> Lowered<T>) -> Lowered<T> {
        let skipped = self.flow.clone();
        let result = lower(self);
        self.flow.merge(skipped);
        result
    }

    /// Goes on if the node is true, and else jumps. Tells whether it can jump.
    fn test(&mut self, node: &Node, otherwise: Label) -> Lowered<bool> {
        self.test_for(node, node, otherwise)
    }

    /// The same, for an operator that takes the blame if the node is no Boolean.
    fn test_for(&mut self, user: &Node, node: &Node, otherwise: Label) -> Lowered<bool> {
        limits::check_stack();
        let holds = self.out.label();
        match &node.kind {
            Kind::Compare(first, links) => self.chain(first, links, otherwise)?,
            Kind::Not(inner) => {
                self.test_for(node, inner, holds)?;
                self.jump(otherwise);
            }
            Kind::And(left, right) => {
                self.test_for(node, left, otherwise)?;
                self.perhaps(|this| this.test_for(node, right, otherwise))?;
            }
            Kind::Or(left, right) => {
                let second = self.out.label();
                self.test_for(node, left, second)?;
                self.jump(holds);
                self.out.bind(second);
                self.perhaps(|this| this.test_for(node, right, otherwise))?;
            }
            _ => {
                let value = self.value(node)?;
                if value == self.named(Named::True) {
                    return Ok(false);
                }
                for (truth, label) in [(Named::True, holds), (Named::False, otherwise)] {
                    let differs = self.apply(&operators::UNEQUAL, &[value, self.named(truth)], &node.span);
                    self.unless(differs, label);
                }
                self.refuse(&operators::NOT_A_CONDITION, value, &user.span);
            }
        }
        self.out.bind(holds);
        Ok(true)
    }

    fn chain(&mut self, first: &Node, links: &[Link], otherwise: Label) -> Lowered<()> {
        let compare = |this: &mut Self, link: &Link, operands: &[Operand]| {
            let primitive = match link.comparison {
                Comparison::Equal => &operators::EQUAL,
                Comparison::Unequal => &operators::UNEQUAL,
                Comparison::Less => &operators::LESS,
                Comparison::LessEqual => &operators::LESS_EQUAL,
            };
            let holds = this.apply(primitive, operands, &link.span);
            this.unless(holds, otherwise);
        };
        let operands = self.values([first, &links[0].operand])?;
        compare(self, &links[0], &operands);
        links[1..].iter().try_fold(operands[1], |left, link| {
            let left = self.copy(left).into();
            let right = self.perhaps(|this| this.value(&link.operand))?;
            compare(self, link, &[left, right]);
            Ok(right)
        })?;
        Ok(())
    }

    /// A comparison or a logical operation, as a value.
    pub(super) fn truth(&mut self, node: &Node) -> Lowered {
        let (result, done) = (self.copy(self.named(Named::False)), self.out.label());
        self.test(node, done)?;
        self.set(result, self.named(Named::True));
        self.out.bind(done);
        Ok(result.into())
    }

    pub(super) fn choice(
        &mut self,
        condition: &Node,
        then: &Node,
        otherwise: Option<&Node>,
        wanted: Wanted,
    ) -> Lowered {
        let (second, done) = (self.out.label(), self.out.label());
        let result = (wanted == Wanted::Value).then(|| self.out.temporary());
        let arm = |this: &mut Self, node: Option<&Node>| {
            let value = node.map_or(Ok(this.named(Named::Void)), |node| this.lower(node, wanted))?;
            result.into_iter().for_each(|result| this.set(result, value));
            Ok(())
        };
        self.test(condition, second)?;
        let before = self.flow.clone();
        arm(self, Some(then))?;
        let after_first = std::mem::replace(&mut self.flow, before);
        self.jump(done);
        self.out.bind(second);
        arm(self, otherwise)?;
        self.out.bind(done);
        self.flow.merge(after_first);
        Ok(result.map_or(self.named(Named::Void), Operand::from))
    }

    pub(super) fn repetition(&mut self, repeated: &Rc<Loop>) -> Lowered {
        let operands = match &repeated.turns {
            Turns::While(_) => Vec::new(),
            Turns::Range(_, first, last) => vec![self.held(first)?, self.held(last)?],
            Turns::Each(_, list) => {
                let list = S::list_for_each(self, list)?;
                vec![self.copy(list).into()]
            }
        };
        S::repeat(self, repeated, &operands)?;
        Ok(self.named(Named::Void))
    }

    /// The loop itself. Nothing that it runs may change the operands.
    pub(super) fn turns(&mut self, repeated: &Loop, operands: &[Operand]) -> Lowered<()> {
        match &repeated.turns {
            Turns::While(condition) => {
                self.out.at(repeated.span.clone());
                let (head, done) = (self.out.begin_loop(), self.out.label());
                let can_end = self.test(condition, done)?;
                self.perhaps(|this| this.lower(&repeated.body, Wanted::Nothing))?;
                self.jump(head);
                self.out.bind(done);
                self.flow.ended |= !can_end;
                Ok(())
            }
            Turns::Range(name, first, last) => {
                for (&bound, node) in operands.iter().zip([first, last]) {
                    let (wrong, right) = (self.out.label(), self.out.label());
                    let is_integer = self.apply(&operators::IS_INTEGER, &[bound], &node.span);
                    self.unless(is_integer, wrong);
                    self.jump(right);
                    self.out.bind(wrong);
                    self.refuse(&operators::NOT_A_BOUND, bound, &node.span);
                    self.out.bind(right);
                }
                self.count(repeated, *name, [operands[0], operands[1]], None)
            }
            Turns::Each(name, list) => {
                let bounds = [self.integer(0), self.apply(&operators::LAST_INDEX, operands, &list.span)];
                self.count(repeated, *name, bounds, Some(operands[0]))
            }
        }
    }

    /// Runs the body for each integer from the first to the last, or for those items of a list.
    fn count(
        &mut self,
        repeated: &Loop,
        name: Name,
        [first, last]: [Operand; 2],
        list: Option<Operand>,
    ) -> Lowered<()> {
        let (counter, one, span) = (self.copy(first), self.integer(1), &repeated.span);
        self.out.at(span.clone());
        let (head, done) = (self.out.begin_loop(), self.out.label());
        let goes_on = self.apply(&operators::LESS_EQUAL, &[counter.into(), last], span);
        self.unless(goes_on, done);
        let value =
            list.map_or(counter.into(), |list| self.apply(&operators::ITEM, &[list, counter.into()], span));
        self.perhaps(|this| {
            S::enter(this, Some((name, value)), span);
            this.body(&repeated.body, Wanted::Nothing)?;
            S::leave(this);
            Ok(())
        })?;
        let next = self.apply(&operators::ADD, &[counter.into(), one], span);
        self.set(counter, next);
        self.jump(head);
        self.out.bind(done);
        Ok(())
    }
}
