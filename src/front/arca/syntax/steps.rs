//! The parser's small steps.

use super::scanner::{Class, Token};
use super::{Checked, Parser, fault};
use crate::front::common::{Cursor, Grammar};
use crate::source::{Diagnostic, Span};

/// How many brackets, operands and blocks may lie within one another.
const DEEPEST_NESTING: usize = 200;

impl<'a> Grammar for Parser<'a> {
    type Token = Token<'a>;
    type Error = Box<Diagnostic>;

    fn cursor(&mut self) -> &mut Cursor<Token<'a>> {
        &mut self.tokens
    }

    fn unexpected(&self, wanted: &str) -> Box<Diagnostic> {
        let token = *self.tokens.peek();
        let found = if token.class == Class::End { "the end".into() } else { format!("`{}`", token.text) };
        let message = format!("expected {wanted}, but found {found}");
        let help = (token.text == "else").then(|| "there is no `else`: write `elseif true`".into());
        Box::new(Diagnostic { help, ..Diagnostic::new(message, Some(self.span_of(token))) })
    }
}

impl<'a> Parser<'a> {
    pub(super) fn span_of(&self, token: Token) -> Span {
        self.whole.moved(token.start, token.end())
    }

    /// From a position to the end of the last token that was read.
    pub(super) fn since(&self, start: usize) -> Span {
        self.whole.moved(start, self.tokens.previous().end())
    }

    pub(super) fn nested<T>(&mut self, read: impl FnOnce(&mut Self) -> Checked<T>) -> Checked<T> {
        if !self.tokens.descend(DEEPEST_NESTING) {
            let message = format!("this is nested more than {DEEPEST_NESTING} deep");
            return fault(message, &self.span_of(*self.tokens.previous()));
        }
        let result = read(self);
        self.tokens.depth -= 1;
        result
    }

    /// Any number of items, in parentheses.
    pub(super) fn arguments<T>(&mut self, read: impl FnMut(&mut Self) -> Checked<T>) -> Checked<Vec<T>> {
        self.expect("(")?;
        let items = if self.tokens.sees(")") { Vec::new() } else { self.commas(read)? };
        self.expect(")").map(|()| items)
    }

    /// The letters of a `'ab'-`, if one comes next.
    pub(super) fn colour_list(&mut self) -> Checked<Option<&'a str>> {
        if self.tokens.peek().class != Class::Letters {
            return Ok(None);
        }
        let token = self.tokens.take();
        let letters = &token.text[1..token.text.len() - 2];
        match letters.char_indices().find(|&(at, letter)| letters[..at].contains(letter)) {
            Some((_, letter)) => {
                fault(format!("the colour `{letter}` is listed twice"), &self.span_of(token))
            }
            None => Ok(Some(letters)),
        }
    }
}
