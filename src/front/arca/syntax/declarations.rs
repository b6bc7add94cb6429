//! Declarations of variables, and definitions of operators.

use std::rc::Rc;

use super::expressions::actual;
use super::scanner::Class;
use super::tree::{Abstraction, Action, Expr, Operator, Role, Specification, Statement, Type, Variable};
use super::{Checked, Parser, fault, fault_with_help};
use crate::front::common::Grammar;

impl Parser<'_> {
    pub(super) fn sees_declaration(&self) -> bool {
        matches!(self.tokens.peek().text, "abst" | "int" | "vert" | "col" | "diag")
            || (self.tokens.peek().class == Class::Letters && self.tokens.ahead(1).text == "diag")
    }

    fn weight(&mut self) -> Checked<Option<Expr>> {
        (!matches!(self.tokens.peek().text, ":" | "," | ")")).then(|| self.typed(Type::Int)).transpose()
    }

    /// A type with whatever weights are given, and the `:` after it.
    pub(super) fn specification(&mut self) -> Checked<Specification> {
        let whole = self.tokens.accept("abst");
        let letters = self.colour_list()?.unwrap_or_default();
        let ty = match self.tokens.peek().text {
            "diag" => Type::Diag(letters.len()),
            _ if !letters.is_empty() => return Err(self.unexpected("`diag`")),
            "int" => Type::Int,
            "vert" => Type::Vert,
            "col" => Type::Col,
            _ => return Err(self.unexpected("`int`, `vert`, `col` or `diag`")),
        };
        self.tokens.take();
        let is_diagram = ty.is_like(Type::Diag(0));
        let mut spec = Specification {
            ty,
            letters: letters.into(),
            abstraction: Abstraction::whole(whole),
            implicit: whole && is_diagram,
            weight: None,
            dimension: None,
        };
        if !is_diagram {
            spec.weight = self.weight()?;
        } else if self.tokens.accept("(") {
            self.parts(&mut spec)?;
        }
        self.expect(":").map(|()| spec)
    }

    /// `vert 2, abst col 6)`, where either half may be missing.
    fn parts(&mut self, spec: &mut Specification) -> Checked<()> {
        let mut is_abstract = self.tokens.accept("abst");
        if self.tokens.accept("vert") {
            spec.abstraction.main |= is_abstract;
            spec.dimension = self.weight()?;
            if !self.tokens.accept(",") {
                return self.expect(")");
            }
            is_abstract = self.tokens.accept("abst");
        }
        self.expect("col")?;
        spec.abstraction.colours |= is_abstract;
        spec.weight = Some(self.typed(Type::Int)?);
        self.expect(")")
    }

    /// Like [`Parser::specification`], for a variable that needs a value for each weight that it holds values of.
    fn complete_specification(&mut self) -> Checked<Specification> {
        let start = self.tokens.peek().start;
        let mut spec = self.specification()?;
        let is_diagram = spec.ty.is_like(Type::Diag(0));
        let needs_weight = if is_diagram { !spec.implicit } else { !spec.abstraction.any() };
        let needs_dimension = is_diagram && !spec.abstraction.main;
        for (needed, weight) in [(needs_weight, &mut spec.weight), (needs_dimension, &mut spec.dimension)] {
            if needed && weight.is_none() {
                let example = match spec.ty {
                    Type::Int => "a modulus, as in `int 0`",
                    Type::Vert => "a dimension, as in `vert 2`",
                    Type::Col => "a degree, as in `col 6`",
                    _ => "a dimension and a size, as in `diag (vert 2, col 6)`",
                };
                let name = self.tokens.peek().text;
                return fault(format!("`{name}` needs {example}"), &self.since(start));
            }
            *weight = weight.take().map(if needed { actual } else { Ok }).transpose()?;
        }
        Ok(spec)
    }

    pub(super) fn new_variable(&mut self, role: Role, spec: Rc<Specification>) -> Checked<Rc<Variable>> {
        let token = *self.tokens.peek();
        if token.class != Class::Name || token.text.starts_with('$') != (role == Role::Parameter) {
            return Err(self.unexpected(if role == Role::Parameter {
                "a parameter such as `$1`"
            } else {
                "a name"
            }));
        }
        self.tokens.take();
        if self.scope.in_operator() && spec.abstraction.any() {
            return fault(
                format!("`{}` cannot be abstract: it belongs to an operator", token.text),
                &self.span_of(token),
            );
        }
        self.scope.declare(token.text, self.span_of(token), role, spec)
    }

    /// Gives a statement for each name.
    pub(super) fn declaration(&mut self) -> Checked<Vec<Statement>> {
        let start = self.tokens.peek().start;
        let spec = Rc::new(self.complete_specification()?);
        let role = if self.scope.in_operator() { Role::Local } else { Role::Global };
        let variables = self.commas(|this| this.new_variable(role, spec.clone()))?;
        let span = self.since(start);
        if role == Role::Local && spec.ty.is_like(Type::Diag(0)) {
            return fault(
                format!("`{}` cannot be a diagram: it is local to an operator", variables[0].name),
                &span,
            );
        }
        let declare = |variable| Statement { action: Action::Declare(variable), span: span.clone() };
        Ok(variables.into_iter().map(declare).collect())
    }

    fn parameters(&mut self) -> Checked<Vec<(Rc<Variable>, usize)>> {
        let mut parameters = Vec::new();
        self.expect("(")?;
        while !self.tokens.accept(")") {
            let spec = Rc::new(self.specification()?);
            parameters.extend(self.commas(|this| this.new_variable(Role::Parameter, spec.clone()))?);
            if !self.tokens.accept(";") && !self.tokens.sees(")") {
                return Err(self.unexpected("`;` or `)`"));
            }
        }
        let count = parameters.len();
        let numbered = |parameter: Rc<Variable>| match parameter.name[1..].parse::<usize>() {
            Ok(number) if number <= count && !parameter.name.starts_with("$0") => Ok((parameter, number - 1)),
            _ => fault_with_help(
                format!("`{}` cannot be a parameter here", parameter.name),
                &parameter.span,
                format!("the parameters are numbered from 1 to {count}"),
            ),
        };
        parameters.into_iter().map(numbered).collect()
    }

    /// What follows `op`.
    pub(super) fn definition(&mut self, start: usize) -> Checked<Action> {
        self.scope.read_by_operator = Some(Vec::new());
        let parameters = self.parameters()?;
        self.expect("->")?;
        let spec = Rc::new(self.complete_specification()?);
        let result = self.new_variable(Role::Result, spec)?;
        self.expect("is")?;
        let body = self.statements("si")?;
        self.scope.hide_all();
        let globals = self.scope.read_by_operator.take().unwrap_or_default();
        let operator = Rc::new(Operator { parameters, result, body, globals, span: self.since(start) });
        self.scope.define(&operator);
        Ok(Action::Define(operator))
    }
}
