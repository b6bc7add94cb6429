//! Reading integer expressions and ranges.

use super::parser::Parser;
use super::scanner::Class;
use super::tree::{Form, Function, Integer, Operator, Range};
use crate::front::common::Grammar;
use crate::front::cosy::error::{self, Result};
use crate::source::Span;

impl Parser<'_> {
    pub(super) fn range(&mut self, start: &Span) -> Result<Range> {
        let first = self.integer()?;
        self.expect(",")?;
        let last = self.integer()?;
        self.expect(",")?;
        let step = self.integer()?;
        Ok(Range { first, last, step, span: self.since(start) })
    }

    pub(super) fn integer(&mut self) -> Result<Integer> {
        let start = self.here();
        let negated = !self.tokens.accept("+") && self.tokens.accept("-");
        // The least integer has no positive twin, but `expand` may have printed it.
        let is_least = self.tokens.peek().text.parse() == Ok(i64::MIN.unsigned_abs());
        if negated && is_least && matches!(self.tokens.ahead(1).text, "," | ")") {
            self.tokens.skip(1);
            return Ok(Integer { form: Form::Number(i64::MIN), span: self.since(&start) });
        }
        let mut first = self.term()?;
        if negated {
            first = Integer { form: Form::Call(Function::Negate, first.into()), span: self.since(&start) };
        }
        self.chain(first, Self::term, |text| match text {
            "+" => Some(Operator::Add),
            "-" => Some(Operator::Subtract),
            _ => None,
        })
    }

    fn term(&mut self) -> Result<Integer> {
        let first = self.factor()?;
        self.chain(first, Self::factor, |text| match text {
            "*" => Some(Operator::Multiply),
            "DIV" | "//" => Some(Operator::Divide),
            "MOD" | "mod" => Some(Operator::Modulo),
            "EXP" | "**" => Some(Operator::Power),
            _ => None,
        })
    }

    fn chain(
        &mut self,
        first: Integer,
        operand: fn(&mut Self) -> Result<Integer>,
        operator: fn(&str) -> Option<Operator>,
    ) -> Result<Integer> {
        let mut rest = Vec::new();
        while let Some(operator) = operator(self.tokens.peek().text) {
            self.tokens.skip(1);
            rest.push((operator, operand(self)?));
        }
        if rest.is_empty() {
            return Ok(first);
        }
        Ok(Integer { span: self.since(&first.span), form: Form::Chain(first.into(), rest) })
    }

    fn factor(&mut self) -> Result<Integer> {
        let (token, start) = (*self.tokens.peek(), self.here());
        let function = match token.text {
            "ABS" => Some(Function::Abs),
            "FACT" => Some(Function::Factorial),
            "SQUARE" => Some(Function::Square),
            _ => None,
        };
        self.tokens
            .skip(usize::from(function.is_some() || matches!(token.class, Class::Number | Class::Lower)));
        let form = match (token.class, function) {
            (_, Some(function)) => Form::Call(function, self.bracketed(["(", ")"], Self::integer)?.into()),
            (Class::Number, _) => Form::Number(
                token.text.parse().map_err(|_| error::at(&start, "this number overflows 64 bits"))?,
            ),
            (Class::Lower, _) => self.names.integer(token.text, &start)?,
            _ if token.text == "(" => self.bracketed(["(", ")"], Self::integer)?.form,
            _ => return Err(self.unexpected("an integer expression")),
        };
        Ok(Integer { form, span: self.since(&start) })
    }
}
