//! Loops, spelled out as tests and jumps.

use super::expressions::{not, number, on_numbers};
use super::{Checker, mismatch};
use crate::front::graal::library::arithmetic::{ADD, AND, EQUAL, GREATER, LESS, OR};
use crate::front::graal::library::lists;
use crate::front::graal::program::{LabelId, Node, Op, VariableId};
use crate::front::graal::syntax::tree::{Element, Expression, Statement};
use crate::front::graal::types::{BOOLEAN, INTEGER, SET, Type};
use crate::front::graal::{Checked, Extent};

fn mark(label: LabelId, at: Extent) -> Node {
    Node::statement(Op::Mark(label), [], at)
}

fn jump(label: LabelId, at: Extent) -> Node {
    Node::statement(Op::Jump(label), [], at)
}

/// The parts of a loop, or of one element of a `for` list.
#[derive(Default)]
struct Rounds {
    start: Vec<Node>,
    /// Whether the loop is over. With none there is one round.
    is_over: Option<Node>,
    advance: Vec<Node>,
}

impl<'a> Checker<'a> {
    fn repeat(&mut self, rounds: Rounds, body: Node, at: Extent) -> Node {
        let Rounds { start: mut steps, is_over, advance } = rounds;
        let Some(is_over) = is_over else {
            steps.push(body);
            return Node::sequence(steps, at);
        };
        let [top, done] = [None; 2].map(|body| self.new_label(body));
        steps.extend([mark(top, at), Node::when(is_over, jump(done, at)), body]);
        steps.extend(advance.into_iter().chain([jump(top, at), mark(done, at)]));
        Node::sequence(steps, at)
    }

    pub(super) fn while_loop(&mut self, test: &Expression, body: &'a Statement, at: Extent) -> Checked<Node> {
        let (is_over, body) = (Some(not(self.value_as(test, BOOLEAN)?)), self.loop_body(body)?);
        Ok(self.repeat(Rounds { is_over, ..Rounds::default() }, body, at))
    }

    pub(super) fn for_loop(
        &mut self,
        variable: &Expression,
        elements: &[Element],
        body: &'a Statement,
        at: Extent,
    ) -> Checked<Node> {
        let mut all =
            elements.iter().map(|element| self.rounds(variable, element, at)).collect::<Checked<Vec<_>>>()?;
        let body = self.loop_body(body)?;
        if all.len() == 1 {
            return Ok(self.repeat(all.remove(0), body, at));
        }
        // The elements share one body, after which a number says which of them goes on.
        let (mut steps, mut elements) = (Vec::new(), Vec::new());
        let current = self.keep(Node::integer(0, at), &mut steps);
        let [top, run, done] = [None; 3].map(|body| self.new_label(body));
        steps.push(mark(top, at));
        for (Rounds { start, is_over, advance }, number) in all.into_iter().zip(1..) {
            let [resume, test] = [None; 2].map(|body| self.new_label(body));
            let is_current =
                Node::primitive(&EQUAL, [self.variable(current, at), Node::integer(number, at)], BOOLEAN, at);
            steps.push(Node::when(is_current, jump(resume, at)));
            let enter = Node::sequence(
                [Node::statement(Op::Assign(current), [Node::integer(number, at)], at), jump(run, at)],
                at,
            );
            elements.extend(start);
            match is_over {
                Some(is_over) => {
                    elements.extend([jump(test, at), mark(resume, at)].into_iter().chain(advance));
                    elements.extend([mark(test, at), Node::when(not(is_over), enter)]);
                }
                None => elements.extend([enter, mark(resume, at)]),
            }
        }
        steps.extend(elements.into_iter().chain([
            jump(done, at),
            mark(run, at),
            body,
            jump(top, at),
            mark(done, at),
        ]));
        Ok(Node::sequence(steps, at))
    }

    fn rounds(&mut self, variable: &Expression, element: &Element, at: Extent) -> Checked<Rounds> {
        let (Element::Once(first) | Element::While(first, _) | Element::Step { first, .. }) = element;
        let start = self.assign_to(variable, |this, ty| this.expression_for(first, ty))?;
        Ok(match element {
            Element::Once(_) => Rounds { start: vec![start], ..Rounds::default() },
            Element::While(_, test) => {
                let is_over = Node::sequence([start, not(self.value_as(test, BOOLEAN)?)], at);
                Rounds { is_over: Some(is_over), ..Rounds::default() }
            }
            Element::Step { step, limit, .. } => {
                let is_over = self.is_past([variable, limit, step])?;
                let advance = self.assign_to(variable, |this, _| {
                    Ok(on_numbers(
                        &ADD,
                        [this.expression(variable)?, this.expression(step)?],
                        None,
                        variable.at,
                    ))
                })?;
                Rounds { start: vec![start], is_over: Some(is_over), advance: vec![advance] }
            }
        })
    }

    /// Whether a variable has passed its limit in the direction of its step. They are evaluated in that order.
    fn is_past(&mut self, [variable, limit, step]: [&Expression; 3]) -> Checked<Node> {
        let (at, mut number) = (limit.at, |part| number(self.expression(part)?));
        let (variable, limit, step) = (number(variable)?, number(limit)?, number(step)?);
        let compare = |primitive, operands| on_numbers(primitive, operands, Some(BOOLEAN), at);
        let written = step.as_constant().map(|step| step.as_real().unwrap_or(step.bits() as i64 as f64));
        if let Some(step) = written.filter(|&step| step != 0.0) {
            return Ok(compare(if step > 0.0 { &GREATER } else { &LESS }, [variable, limit]));
        }
        let mut steps = Vec::new();
        let [variable, limit, step] = [variable, limit, step].map(|part| self.keep(part, &mut steps));
        let either = [&GREATER, &LESS].map(|direction| {
            let goes_so = compare(direction, [self.variable(step, at), Node::integer(0, at)]);
            let is_past = compare(direction, [self.variable(variable, at), self.variable(limit, at)]);
            Node::primitive(&AND, [goes_so, is_past], BOOLEAN, at)
        });
        steps.push(Node::primitive(&OR, either, BOOLEAN, at));
        Ok(Node::sequence(steps, at))
    }

    /// Runs over a set or a list as it is at the start. The body is given a temporary that holds the element.
    pub(super) fn for_all(
        &mut self,
        variable: &Expression,
        collection: Node,
        at: Extent,
        body: impl FnOnce(&mut Self, VariableId) -> Checked<Node>,
    ) -> Checked<Node> {
        let ty = match collection.ty {
            Type::Nil => self.place(variable, &mut Vec::new())?.ty,
            Type::Simple(item) | Type::List(item) => Type::Simple(item),
            _ => return mismatch("a set or a list", &collection),
        };
        let element = self.new_variable(None, ty, at, self.routine);
        let assignment = self.assign_to(variable, |this, _| Ok(this.variable(element, collection.at)))?;
        let body = Node::sequence([assignment, body(self, element)?], at);
        if collection.ty == SET {
            return Ok(Node::statement(Op::ForAll(element), [collection, body], at));
        }
        let mut start = Vec::new();
        let list = self.keep(super::standard::as_list(collection)?, &mut start);
        let size =
            self.keep(Node::primitive(&lists::SIZE, [self.variable(list, at)], INTEGER, at), &mut start);
        let position = self.keep(Node::integer(0, at), &mut start);
        let read = |variable| self.variable(variable, at);
        let is_over = Some(not(Node::primitive(&LESS, [read(position), read(size)], BOOLEAN, at)));
        let item = Node::primitive(&lists::ITEM, [read(list), read(position)], ty, at);
        let next = Node::primitive(&ADD, [read(position), Node::integer(1, at)], INTEGER, at);
        let body = Node::sequence([Node::statement(Op::Declare(element), [item], at), body], at);
        let rounds = self.repeat(
            Rounds { start, is_over, advance: vec![Node::statement(Op::Assign(position), [next], at)] },
            body,
            at,
        );
        Ok(Node::sequence(
            [rounds, Node::statement(Op::Assign(list), [Node::initial(Type::Nil, at)], at)],
            at,
        ))
    }
}
