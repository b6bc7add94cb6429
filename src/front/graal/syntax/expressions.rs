//! Expressions of every type, by one table of operators. Types are sorted out later.

use knarr_runtime::sets::ordered::Operation;

use super::parser::Parser;
use super::scanner::Kind;
use super::tree::{Expression, Form, Infix, Relation};
use crate::front::common::Grammar;
use crate::front::graal::{Checked, Extent};

const LOOSEST: u8 = 14;
const NOT: u8 = 10;
const SUM: u8 = 7;

/// Each with its level. The lowest binds tightest.
const INFIXES: [(&str, u8, Infix); 21] = [
    ("inter", 1, Infix::Sets(Operation::Intersection)),
    ("symdiff", 2, Infix::Sets(Operation::SymmetricSum)),
    ("union", 3, Infix::Sets(Operation::Union)),
    ("~", 4, Infix::Sets(Operation::Difference)),
    ("^", 5, Infix::Power),
    ("*", 6, Infix::Times),
    ("/", 6, Infix::Divide),
    ("div", 6, Infix::Div),
    ("+", SUM, Infix::Plus),
    ("-", SUM, Infix::Minus),
    ("++", 8, Infix::Concatenate),
    ("<", 9, Infix::Compare(Relation::Less)),
    ("<=", 9, Infix::Compare(Relation::AtMost)),
    ("=", 9, Infix::Compare(Relation::Equal)),
    (">=", 9, Infix::Compare(Relation::AtLeast)),
    (">", 9, Infix::Compare(Relation::Greater)),
    ("!=", 9, Infix::Compare(Relation::Unequal)),
    ("and", 11, Infix::And),
    ("or", 12, Infix::Or),
    ("impl", 13, Infix::Implies),
    ("equiv", LOOSEST, Infix::Equivalent),
];

impl Infix {
    pub fn spelling(self) -> &'static str {
        INFIXES.iter().find(|(.., infix)| *infix == self).map_or("", |(spelling, ..)| spelling)
    }
}

impl Parser<'_> {
    fn made(&self, start: Extent, form: Form) -> Expression {
        Expression { form, at: self.since(start) }
    }

    pub(super) fn expression(&mut self) -> Checked<Expression> {
        self.operators(LOOSEST)
    }

    /// An expression whose operators are at this level or tighter.
    fn operators(&mut self, level: u8) -> Checked<Expression> {
        let (start, depth) = (self.here(), self.tokens.depth);
        self.descend()?;
        let form = if self.tokens.sees("-") || self.tokens.sees("+") {
            let negative = self.tokens.sees("-");
            self.tokens.skip(1);
            Form::Signed(negative, self.operators(level.min(SUM - 1))?.into())
        } else if self.tokens.accept("not") {
            Form::Not(self.operators(level.min(NOT))?.into())
        } else {
            self.primary()?.form
        };
        let mut left = self.made(start, form);
        while let Some(&(_, own, infix)) =
            INFIXES.iter().find(|(sign, own, _)| *own <= level && self.tokens.sees(sign))
        {
            self.tokens.skip(1);
            self.descend()?;
            let right = self.operators(own - 1)?;
            left = self.made(start, Form::Binary(infix, [left, right].into()));
        }
        self.tokens.depth = depth;
        Ok(left)
    }

    pub(super) fn primary(&mut self) -> Checked<Expression> {
        let (start, kind) = (self.here(), self.tokens.peek().kind.clone());
        if self.is_name(0) {
            return self.named();
        }
        if !matches!(
            kind,
            Kind::Integer(_) | Kind::Real(_) | Kind::Text(_) | Kind::Symbol("true" | "false" | "(" | "if")
        ) {
            return Err(self.unexpected("an expression"));
        }
        self.tokens.skip(1);
        let form = match kind {
            Kind::Integer(number) => Form::Integer(number),
            Kind::Real(number) => Form::Real(number),
            Kind::Text(text) => Form::Text(text),
            Kind::Symbol("(") => Form::Bracketed(self.expression_before(")")?.into()),
            Kind::Symbol("if") => Form::Conditional(
                [self.expression_before("then")?, self.expression_before("else")?, self.expression()?].into(),
            ),
            _ => Form::Truth(kind == Kind::Symbol("true")),
        };
        Ok(self.made(start, form))
    }

    pub(super) fn expression_before(&mut self, symbol: &str) -> Checked<Expression> {
        let expression = self.expression()?;
        self.expect(symbol).map(|()| expression)
    }

    /// A name, with its subscripts or arguments.
    pub(super) fn named(&mut self) -> Checked<Expression> {
        let (start, name) = (self.here(), self.name()?);
        let form = if self.tokens.accept("[") {
            let subscripts = self.commas(Self::expression)?;
            self.expect("]")?;
            Form::Subscripted(name, subscripts)
        } else if self.tokens.accept(".") {
            self.expect("(")?;
            Form::Property(name, self.expression_before(")")?.into())
        } else if self.tokens.accept("(") {
            Form::Call(
                name,
                if self.tokens.accept(")") { Vec::new() } else { self.parameters(Self::argument)? },
            )
        } else {
            Form::Name(name)
        };
        Ok(self.made(start, form))
    }

    fn argument(&mut self) -> Checked<Expression> {
        let start = self.here();
        if self.is_name(0) && self.tokens.sees_at(1, ":") {
            let name = self.name()?;
            self.tokens.skip(1);
            let value = self.expression()?;
            return Ok(self.made(start, Form::Labelled(name, value.into())));
        }
        let first = self.expression()?;
        let form = match (self.tokens.sees("in"), self.tokens.sees("to")) {
            (true, _) => Form::In,
            (_, true) => Form::To,
            _ => return Ok(first),
        };
        self.tokens.skip(1);
        let second = self.expression()?;
        Ok(self.made(start, form([first, second].into())))
    }
}
