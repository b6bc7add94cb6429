//! Actions, and the rules for what may be assigned.

use std::rc::Rc;

use super::expressions::{actual, node, of_type};
use super::operands::passed;
use super::scanner::Class;
use super::tree::{Action, Expr, Kind, Role, Statement, Type, Variable};
use super::{Checked, Parser, fault, fault_with_help};
use crate::front::arca::draw::Format;
use crate::front::common::Grammar;

impl Parser<'_> {
    pub(super) fn program(&mut self) -> Checked<Vec<Statement>> {
        self.statements("")
    }

    /// Reads up to and past a closing word. The end of the text has an empty one.
    pub(super) fn statements(&mut self, closing: &str) -> Checked<Vec<Statement>> {
        let mut statements = Vec::new();
        loop {
            while self.tokens.accept(";") {}
            let first = *self.tokens.peek();
            if first.text == closing {
                self.tokens.take();
                return Ok(statements);
            }
            if matches!(first.text, "" | "od" | "fi" | "si" | "elseif") {
                return Err(self.unexpected(&if closing.is_empty() {
                    "a statement".into()
                } else {
                    format!("`{closing}`")
                }));
            }
            if closing == "od" && self.sees_declaration() {
                return fault("a declaration cannot stand inside an action", &self.span_of(first));
            }
            if !closing.is_empty() && self.tokens.sees("op") {
                return fault("an operator can be defined only at the top level", &self.span_of(first));
            }
            if self.sees_declaration() {
                statements.extend(self.declaration()?);
            } else {
                let action =
                    if self.tokens.accept("op") { self.definition(first.start)? } else { self.action()? };
                statements.push(Statement { action, span: self.since(first.start) });
            }
            let is_closed = matches!(self.tokens.previous().text, "od" | "fi" | "si");
            if !(is_closed || matches!(self.tokens.peek().text, ";" | "" | "od" | "fi" | "si")) {
                return Err(self.unexpected("`;`"));
            }
        }
    }

    fn action(&mut self) -> Checked<Action> {
        let first = *self.tokens.peek();
        if matches!(first.text, "print" | "display") && self.scope.in_operator() {
            return fault(format!("an operator cannot `{}`", first.text), &self.span_of(first));
        }
        let converses = self.conversing && !self.scope.in_operator();
        Ok(match first.text {
            _ if self.tokens.accept("if") => {
                let mut arms = vec![self.guarded_block()?];
                while {
                    while self.tokens.accept(";") {}
                    self.tokens.accept("elseif")
                } {
                    arms.push(self.guarded_block()?);
                }
                self.expect("fi")?;
                Action::If(arms)
            }
            _ if self.tokens.accept("while") => {
                self.guarded_block().map(|(test, body)| Action::While(test, body))?
            }
            _ if self.tokens.accept("with") => self.with()?,
            _ if self.tokens.accept("print") => Action::Print(self.arguments(Self::shown)?),
            _ if self.tokens.accept("display") => self.display()?,
            _ if converses && self.tokens.accept("?") => {
                let subject = self.shown()?;
                if subject.ty == Type::Relation {
                    return fault("a relation is never a formula", &subject.span);
                }
                Action::Describe(subject)
            }
            _ => {
                let left = self.shown()?;
                if converses && !self.tokens.sees(":=") {
                    return Ok(Action::Print(vec![left]));
                }
                self.assignment(left)?
            }
        })
    }

    fn block(&mut self) -> Checked<Vec<Statement>> {
        self.expect("do")?;
        self.nested(|this| this.statements("od"))
    }

    fn guarded_block(&mut self) -> Checked<(Expr, Vec<Statement>)> {
        Ok((actual(self.typed(Type::Relation)?)?, self.block()?))
    }

    fn with(&mut self) -> Checked<Action> {
        if !matches!(self.tokens.peek().text, "int" | "vert" | "col") {
            return Err(self.unexpected("`int`, `vert` or `col`"));
        }
        let mut spec = self.specification()?;
        spec.weight = spec.weight.map(actual).transpose()?;
        let ty = spec.ty;
        let variable = self.new_variable(Role::Control, Rc::new(spec))?;
        // Its own list does not see it.
        self.scope.hide(&variable);
        self.expect(":=")?;
        let start = self.tokens.peek().start;
        let mut values =
            self.commas(|this| actual(if ty == Type::Int { this.entry()? } else { this.typed(ty)? }))?;
        if ty == Type::Int {
            values = vec![node(Kind::List, values, Type::Vert, self.since(start))?];
        }
        self.scope.show(&variable);
        let body = self.block()?;
        self.scope.hide(&variable);
        Ok(Action::With { variable, values, body })
    }

    fn display(&mut self) -> Checked<Action> {
        self.expect("(")?;
        let diagram = of_type(self.shown()?, Type::Diag(0))?;
        let file = if self.tokens.accept(",") {
            if self.tokens.peek().class != Class::Quoted {
                return Err(self.unexpected("a file name in double quotes"));
            }
            let token = self.tokens.take();
            let file = token.text.trim_matches('"');
            if Format::of(file).is_none() {
                return fault(
                    "the name of a picture must end in `.svg`, `.dot` or `.gv`",
                    &self.span_of(token),
                );
            }
            file.into()
        } else {
            let named = diagram.find(&|expr| expr.owner().is_some()).and_then(Expr::owner);
            format!("{}.svg", named.expect("every diagram comes from a name").name)
        };
        self.expect(")").map(|()| Action::Display { diagram, file })
    }

    fn assignment(&mut self, target: Expr) -> Checked<Action> {
        if self.tokens.sees(":=") {
            self.tokens.take();
        } else if matches!(target.kind, Kind::Equal) {
            return fault_with_help(
                "this relation is not a statement",
                &target.span,
                "assignment is written `:=`",
            );
        } else {
            return Err(self.unexpected("`:=`"));
        }
        let target = self.target(target)?;
        let variable = target.root().expect("a target is part of a variable").clone();
        let source = passed(self.expression()?, target.ty, &variable.name)?;
        refuse_reading_result(&source)?;
        // Which parts of a diagram are formulae is found when the assignment is made.
        let takes_formula = target.ty.is_like(Type::Diag(0)) || is_abstract(&target);
        Ok(Action::Assign { source: if takes_formula { source } else { actual(source)? }, target })
    }

    /// Checks the left side of an assignment. An implicit diagram comes back as its variable.
    fn target(&self, mut target: Expr) -> Checked<Expr> {
        let inner = target.operands.first().map(|inner| &inner.kind);
        let is_place = match (&target.kind, inner) {
            (Kind::Variable(_), _)
            | (Kind::Vertex | Kind::Colour(_) | Kind::Colours(_), Some(Kind::Variable(_))) => true,
            (Kind::Component | Kind::Image, Some(Kind::Variable(_) | Kind::Vertex | Kind::Colour(_))) => true,
            (Kind::Restrict, Some(Kind::Colours(_))) => target.operands[0].operands[0].variable().is_some(),
            _ => false,
        };
        let Some(variable) = target.root().filter(|_| is_place).cloned() else {
            return fault("only a variable, or a part of one, can be assigned", &target.span);
        };
        let refuse = |why: &str| fault(format!("`{}` {why}", variable.name), &target.span);
        match (variable.role, &target.kind) {
            (Role::Control, _) => return refuse("cannot be assigned: it is the variable of a `with`"),
            (Role::Parameter, _) => return refuse("cannot be assigned: it is a parameter"),
            (Role::Global, _) if self.scope.in_operator() => {
                return refuse("cannot be assigned by an operator: it is global");
            }
            (_, Kind::Colours(listed)) if variable.spec.implicit && listed.is_empty() => {
                return Ok(target.operands.remove(0));
            }
            _ if variable.spec.implicit => {
                return refuse("is implicit, so only its bare name can be assigned");
            }
            (_, Kind::Restrict) if target.ty.colours() > 0 && variable.spec.abstraction.colours => {
                return refuse("has abstract colours, which cannot be assigned on a part of its vertices");
            }
            _ => {}
        }
        if let Kind::Component | Kind::Image = target.kind {
            let whole = self.target(target.operands.remove(0))?;
            if is_abstract(&whole) {
                return fault(
                    format!("`{}` is abstract here, so it has no components to assign", variable.name),
                    &whole.span,
                );
            }
            target.operands.insert(0, whole);
        }
        if target.operands.len() == 2 {
            let index = actual(target.operands.remove(1))?;
            target.operands.push(index);
        }
        Ok(target)
    }
}

fn is_abstract(expr: &Expr) -> bool {
    expr.abstraction(&|variable: &Variable| variable.spec.abstraction).any()
}

fn refuse_reading_result(source: &Expr) -> Checked<()> {
    match source.variable() {
        Some(variable) if variable.role == Role::Result => fault_with_help(
            format!("the result `{}` cannot stand on the right of an assignment", variable.name),
            &source.span,
            "work in a local variable, and assign that to the result",
        ),
        _ if matches!(source.kind, Kind::Weight) && source.explicit_subject().is_some() => Ok(()),
        _ => source.operands.iter().try_for_each(refuse_reading_result),
    }
}
