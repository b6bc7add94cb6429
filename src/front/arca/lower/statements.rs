//! Statements and composite actions.

use std::rc::Rc;

use super::Lowering;
use super::homes::Home;
use super::integers::Int;
use super::values::Val;
use super::words::Word::{self, Known};
use crate::front::arca::gallery::Picture;
use crate::front::arca::primitives::output::{DESCRIBE, DISPLAY, PRINT, Subject};
use crate::front::arca::syntax::tree::{Action, Expr, Kind, Role, Statement, Type, Variable};
use crate::ir::Definition;
use crate::source::Span;

impl Lowering<'_> {
    pub(super) fn statements(&mut self, statements: &[Statement]) {
        statements.iter().for_each(|statement| self.statement(statement));
    }

    /// The condition may be there to keep these statements from failing.
    fn guarded(&mut self, statements: &[Statement]) {
        let foresees = std::mem::replace(&mut self.foresees, false);
        self.statements(statements);
        self.foresees = foresees;
    }

    /// Outside operators, notes that a statement is the one running. An inlined call hides its caller.
    fn begin(&mut self, statement: &Span) {
        self.at(statement);
        if self.program.defining.is_none() {
            let running = self.code.global(&self.program.running);
            self.set(running, Known(self.program.statements.len() as i64));
            self.program.statements.push(statement.clone());
        }
    }

    fn statement(&mut self, Statement { action, span }: &Statement) {
        self.begin(span);
        match action {
            Action::Declare(variable) => self.declare(variable),
            Action::Define(operator) => self.define_operator(operator),
            Action::Assign { target, source } => self.assign(target, source),
            Action::If(arms) => {
                let end = self.code.label();
                for (test, body) in arms {
                    let next = self.code.label();
                    self.begin(span);
                    self.jump_if(test, false, next);
                    self.guarded(body);
                    self.jump(end);
                    self.code.bind(next);
                }
                self.code.bind(end);
            }
            Action::While(test, body) => {
                let (head, end) = (self.code.begin_loop(), self.code.label());
                self.begin(span);
                self.jump_if(test, false, end);
                self.guarded(body);
                self.jump(head);
                self.code.bind(end);
            }
            Action::With { variable, values, body } => self.with(variable, values, body, span),
            Action::Print(all) => {
                let mut arguments =
                    vec![self.share(Rc::new(all.iter().map(|it| it.ty.sort()).collect::<Vec<_>>()))];
                arguments.extend(all.iter().map(|expr| self.boxed_value(expr)));
                self.call(&PRINT, &arguments);
            }
            Action::Display { diagram, file } => self.display(diagram, file, span),
            Action::Describe(expr) => {
                let text = String::from_utf8_lossy(expr.span.bytes()).into_owned();
                let letters = if let Type::Diag(_) = expr.ty { expr.letters() } else { String::new() };
                // All the colours of an implicit diagram are its variable.
                let named = expr
                    .operands
                    .first()
                    .filter(|it| it.variable().is_some_and(|it| *it.name == text && it.spec.implicit));
                let subject = self.share(Rc::new(Subject { text, sort: expr.ty.sort(), letters }));
                let arguments = [self.sheet(), subject, self.term(named.unwrap_or(expr))];
                self.call(&DESCRIBE, &arguments);
            }
        }
    }

    fn with(&mut self, variable: &Variable, values: &[Expr], body: &[Statement], span: &Span) {
        let (ty, weight) = (variable.spec.ty, variable.spec.weight.as_ref().map(|it| self.natural_value(it)));
        self.at(span);
        let round = |this: &mut Self, value: Val| {
            this.homes.insert(variable.id, Rc::new(Home::Bound(value)));
            this.statements(body);
        };
        if ty != Type::Int {
            let fit = |expr: &Expr| {
                let value = self.value(expr);
                let value = if let Some(weight) = weight { self.fit(value, weight) } else { value };
                self.boxed(&value)
            };
            let all: Vec<Word> = values.iter().map(fit).collect();
            let list = self.list(&all);
            return self.count(Known(0), Known(all.len() as i64 - 1), |this, position| {
                let boxed = this.item(list, position);
                let value = this.unboxed(boxed, ty, weight);
                round(this, value);
            });
        }
        let (list, [modulus, first, last]) = match &values[0].operands[..] {
            [Expr { kind: Kind::Range, operands, .. }] => {
                let (first, last) = (self.int(&operands[0]), self.int(&operands[1]));
                (None, self.bounds(first, last))
            }
            _ => {
                let Val::Vert(all) = self.value(&values[0]) else { unreachable!("a list is a vert") };
                let list = self.vert_list(&all);
                (Some(self.snapshot(list)), [self.modulus(&all), Known(1), self.dimension(&all)])
            }
        };
        let modulus = self.snapshot(modulus);
        self.count(first, last, |this, counter| {
            this.begin(span);
            let int = Int { modulus, value: list.map_or(counter, |list| this.item(list, counter)) };
            let int = match weight {
                Some(weight) if [modulus, first, last] == [Known(0), Known(1), weight] && list.is_none() => {
                    this.index_of(counter, weight)
                }
                Some(weight) => this.coerce(int, weight),
                None => int,
            };
            round(this, Val::Int(int));
        });
    }

    fn display(&mut self, diagram: &Expr, file: &str, span: &Span) {
        let is_passing = |expr: &Expr| {
            matches!(expr.kind, Kind::Evaluate) || expr.variable().is_some_and(|it| it.role == Role::Control)
        };
        let again = (self.program.gallery.follows && diagram.find(&is_passing).is_none()).then(|| {
            let mut again = Lowering::new(self.program, "display", span);
            again.begin(span);
            let value = again.boxed_value(diagram);
            Definition::new(again.finish(value))
        });
        let title = String::from_utf8_lossy(diagram.span.bytes()).into_owned();
        let picture = Picture { file: file.into(), title, letters: diagram.letters(), again };
        let arguments = [
            self.share(self.program.gallery.clone()),
            self.share(Rc::new(picture)),
            self.boxed_value(diagram),
        ];
        self.call(&DISPLAY, &arguments);
    }
}
