//! Statements and blocks.

use super::parser::Parser;
use super::scanner::Kind;
use super::tree::{Action, Element, Form, Name, Statement};
use crate::front::graal::{Checked, Error};

impl Parser<'_> {
    pub(super) fn statement(&mut self) -> Checked<Statement> {
        self.descend()?;
        let mut labels = Vec::new();
        while self.sees_at(1, ":") {
            labels.push(match self.peek(0).kind {
                Kind::Integer(number) => {
                    let at = self.here();
                    self.advance(1);
                    Name { text: number.to_string().into(), marked: false, at }
                }
                Kind::Name(..) => self.name()?,
                _ => break,
            });
            self.advance(1);
        }
        let (start, action) = (self.here(), self.action()?);
        self.depth -= 1;
        Ok(Statement { labels, action, at: self.since(start) })
    }

    fn action(&mut self) -> Checked<Action> {
        if self.sees("go") && self.sees_at(1, "to") {
            self.advance(2);
            return Ok(Action::Goto(self.expression()?));
        }
        if self.sees_declaration() {
            return Err(Error::new(
                self.here(),
                "declarations must come before the statements of their block",
            ));
        }
        Ok(match self.peek(0).kind.clone() {
            Kind::Symbol(";" | "end" | "else") | Kind::End => Action::Nothing,
            Kind::Name(..) => self.assignment_or_call()?,
            _ if self.eat("begin") => self.block()?,
            _ if self.eat("goto") => Action::Goto(self.expression()?),
            _ if self.eat("if") => self.conditional()?,
            _ if self.eat("for") => self.for_loop()?,
            _ if self.eat("while") => Action::While(self.expression_before("do")?, self.statement()?.into()),
            _ => return self.expected("a statement"),
        })
    }

    fn block(&mut self) -> Checked<Action> {
        let mut declarations = Vec::new();
        while self.sees_declaration() {
            self.declaration(&mut declarations)?;
            if !self.sees("end") {
                self.expect(";")?;
            }
        }
        let mut statements = vec![self.statement()?];
        while self.eat(";") {
            statements.push(self.statement()?);
        }
        if self.eat("end") {
            Ok(Action::Block(declarations, statements))
        } else {
            self.expected("`;` or `end`")
        }
    }

    fn conditional(&mut self) -> Checked<Action> {
        let test = self.expression_before("then")?;
        if self.sees("if") {
            return Err(Error::new(
                self.here(),
                "`if` cannot follow `then`: put this statement between `begin` and `end`",
            ));
        }
        let consequence = self.statement()?.into();
        Ok(Action::If(
            test,
            consequence,
            if self.eat("else") { Some(self.statement()?.into()) } else { None },
        ))
    }

    fn for_loop(&mut self) -> Checked<Action> {
        if self.sees("all") && self.is_name(1) {
            self.advance(1);
            let variable = self.named()?;
            self.expect("in")?;
            return Ok(Action::ForAll(variable, self.expression_before("do")?, self.statement()?.into()));
        }
        let variable = self.named()?;
        self.expect(":=")?;
        let elements = self.series(|this| {
            let first = this.expression()?;
            Ok(if this.eat("step") {
                Element::Step { first, step: this.expression_before("until")?, limit: this.expression()? }
            } else if this.eat("while") {
                Element::While(first, this.expression()?)
            } else {
                Element::Once(first)
            })
        })?;
        self.expect("do")?;
        Ok(Action::For(variable, elements, self.statement()?.into()))
    }

    fn assignment_or_call(&mut self) -> Checked<Action> {
        let (mut last, mut targets) = (self.named()?, Vec::new());
        while self.eat(":=") {
            targets.push(std::mem::replace(&mut last, self.expression()?));
        }
        match last.form {
            _ if !targets.is_empty() => Ok(Action::Assign(targets, last)),
            Form::Name(_) | Form::Call(..) if !self.sees("=") => Ok(Action::Call(last)),
            _ => self.expected("`:=`"),
        }
    }
}
