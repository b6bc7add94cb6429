//! Statements and blocks.

use super::parser::Parser;
use super::scanner::Kind;
use super::tree::{Action, Element, Form, Name, Statement};
use crate::front::common::Grammar;
use crate::front::graal::{Checked, Error};

impl Parser<'_> {
    pub(super) fn statement(&mut self) -> Checked<Statement> {
        self.descend()?;
        let mut labels = Vec::new();
        while self.tokens.sees_at(1, ":") {
            labels.push(match self.tokens.peek().kind {
                Kind::Integer(number) => {
                    let at = self.here();
                    self.tokens.skip(1);
                    Name { text: number.to_string().into(), marked: false, at }
                }
                Kind::Name(..) => self.name()?,
                _ => break,
            });
            self.tokens.skip(1);
        }
        let (start, action) = (self.here(), self.action()?);
        self.tokens.depth -= 1;
        Ok(Statement { labels, action, at: self.since(start) })
    }

    fn action(&mut self) -> Checked<Action> {
        if self.tokens.sees("go") && self.tokens.sees_at(1, "to") {
            self.tokens.skip(2);
            return Ok(Action::Goto(self.expression()?));
        }
        if self.sees_declaration() {
            return Err(Error::new(
                self.here(),
                "declarations must come before the statements of their block",
            ));
        }
        Ok(match self.tokens.peek().kind.clone() {
            Kind::Symbol(";" | "end" | "else") | Kind::End => Action::Nothing,
            Kind::Name(..) => self.assignment_or_call()?,
            _ if self.tokens.accept("begin") => self.block()?,
            _ if self.tokens.accept("goto") => Action::Goto(self.expression()?),
            _ if self.tokens.accept("if") => self.conditional()?,
            _ if self.tokens.accept("for") => self.for_loop()?,
            _ if self.tokens.accept("while") => {
                Action::While(self.expression_before("do")?, self.statement()?.into())
            }
            _ => return Err(self.unexpected("a statement")),
        })
    }

    fn block(&mut self) -> Checked<Action> {
        let mut declarations = Vec::new();
        while self.sees_declaration() {
            self.declaration(&mut declarations)?;
            if !self.tokens.sees("end") {
                self.expect(";")?;
            }
        }
        let mut statements = vec![self.statement()?];
        while self.tokens.accept(";") {
            statements.push(self.statement()?);
        }
        if self.tokens.accept("end") {
            Ok(Action::Block(declarations, statements))
        } else {
            Err(self.unexpected("`;` or `end`"))
        }
    }

    fn conditional(&mut self) -> Checked<Action> {
        let test = self.expression_before("then")?;
        if self.tokens.sees("if") {
            return Err(Error::new(
                self.here(),
                "`if` cannot follow `then`: put this statement between `begin` and `end`",
            ));
        }
        let consequence = self.statement()?.into();
        Ok(Action::If(
            test,
            consequence,
            if self.tokens.accept("else") { Some(self.statement()?.into()) } else { None },
        ))
    }

    fn for_loop(&mut self) -> Checked<Action> {
        if self.tokens.sees("all") && self.is_name(1) {
            self.tokens.skip(1);
            let variable = self.named()?;
            self.expect("in")?;
            return Ok(Action::ForAll(variable, self.expression_before("do")?, self.statement()?.into()));
        }
        let variable = self.named()?;
        self.expect(":=")?;
        let elements = self.commas(|this| {
            let first = this.expression()?;
            Ok(if this.tokens.accept("step") {
                Element::Step { first, step: this.expression_before("until")?, limit: this.expression()? }
            } else if this.tokens.accept("while") {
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
        while self.tokens.accept(":=") {
            targets.push(std::mem::replace(&mut last, self.expression()?));
        }
        match last.form {
            _ if !targets.is_empty() => Ok(Action::Assign(targets, last)),
            Form::Name(_) | Form::Call(..) if !self.tokens.sees("=") => Ok(Action::Call(last)),
            _ => Err(self.unexpected("`:=`")),
        }
    }
}
