//! Statements other than blocks and loops.

use super::Checker;
use super::expressions::transfer;
use crate::front::graal::program::{Node, Op};
use crate::front::graal::syntax::tree::{Action, Expression, Form, Statement};
use crate::front::graal::types::{BOOLEAN, Type};
use crate::front::graal::{Checked, Error, Extent};

impl<'a> Checker<'a> {
    pub(super) fn statements(&mut self, statements: &'a [Statement], at: Extent) -> Checked<Node> {
        let steps =
            statements.iter().map(|statement| self.statement(statement)).collect::<Checked<Vec<_>>>()?;
        Ok(Node::statement(Op::Sequence, steps, at))
    }

    pub(super) fn statement(&mut self, statement: &'a Statement) -> Checked<Node> {
        let (mut steps, at) = (Vec::new(), statement.at);
        for name in &statement.labels {
            steps.push(Node::statement(Op::Mark(self.declared_label(name)?), [], name.at));
        }
        match self.action(&statement.action, at) {
            Err(error) if error.is_unknowable() => {}
            action => steps.push(action?),
        }
        Ok(Node::statement(Op::Sequence, steps, at))
    }

    fn action(&mut self, action: &'a Action, at: Extent) -> Checked<Node> {
        match action {
            Action::Nothing => Ok(Node::sequence([], at)),
            Action::Assign(targets, value) => self.assignment(targets, value, at),
            Action::Call(call) => match &call.form {
                Form::Call(name, arguments) => self.call(name, arguments, at),
                Form::Name(name) => self.call(name, &[], at),
                _ => unreachable!("the parser makes no other call"),
            },
            Action::Goto(destination) => {
                let destination = self.value_as(destination, Type::Label)?;
                self.jump(destination)
            }
            Action::If(test, consequence, alternative) => {
                let (test, consequence) = (self.value_as(test, BOOLEAN)?, self.statement(consequence)?);
                let alternative =
                    self.statements(alternative.as_deref().map_or(&[], std::slice::from_ref), at)?;
                Ok(Node::statement(Op::If, [test, consequence, alternative], at))
            }
            Action::For(variable, elements, body) => self.for_loop(variable, elements, body, at),
            Action::ForAll(variable, collection, body) => {
                let collection = self.expression(collection)?;
                self.for_all(variable, collection, at, |this, _| this.loop_body(body))
            }
            Action::While(test, body) => self.while_loop(test, body, at),
            Action::Block(declarations, statements) if declarations.is_empty() => {
                self.statements(statements, at)
            }
            Action::Block(declarations, statements) => self.block(declarations, statements, at),
        }
    }

    fn assignment(&mut self, targets: &[Expression], value: &Expression, at: Extent) -> Checked<Node> {
        let mut steps = Vec::new();
        let places =
            targets.iter().map(|target| self.target(target, &mut steps)).collect::<Checked<Vec<_>>>()?;
        let ty = places[0].ty;
        if let Some((target, place)) = targets.iter().zip(&places).find(|(_, place)| place.ty != ty) {
            return Err(Error::new(
                target.at,
                format!("this is {}, but the first left part is {ty}", place.ty),
            ));
        }
        let value = transfer(self.expression_for(value, ty)?, ty)?;
        if let [only] = &places[..] {
            steps.push(self.assign(only, value));
        } else {
            let kept = self.keep(value, &mut steps);
            places.iter().for_each(|place| steps.push(self.write(place, self.variable(kept, at))));
        }
        Ok(Node::sequence(steps, at))
    }

    /// Evaluates a variable's subscripts, then a value for it, and assigns that.
    pub(super) fn assign_to(
        &mut self,
        variable: &Expression,
        value: impl FnOnce(&mut Self, Type) -> Checked<Node>,
    ) -> Checked<Node> {
        let mut steps = Vec::new();
        let place = self.target(variable, &mut steps)?;
        let value = transfer(value(self, place.ty)?, place.ty)?;
        steps.push(self.write(&place, value));
        Ok(Node::sequence(steps, variable.at))
    }

    fn jump(&mut self, mut destination: Node) -> Checked<Node> {
        let at = destination.at;
        match destination.op {
            Op::Label(label) if self.program.labels[label] == self.routine => {
                if self.loop_bodies[label].is_some_and(|body| !(body.start..body.end).contains(&at.start)) {
                    return Err(Error::new(at, "`goto` cannot enter the body of a loop"));
                }
                Ok(Node::statement(Op::Jump(label), [], at))
            }
            Op::If => {
                let branches = destination.parts.split_off(1);
                branches
                    .into_iter()
                    .try_for_each(|branch| self.jump(branch).map(|jump| destination.parts.push(jump)))?;
                Ok(Node::statement(Op::If, destination.parts, at))
            }
            _ => Ok(Node::statement(Op::JumpToValue, [destination], at)),
        }
    }
}
