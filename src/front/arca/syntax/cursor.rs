//! Moving through the tokens.

use super::scanner::{Class, Token};
use super::{Checked, Parser, fault, fault_with_help};
use crate::source::Span;

/// How many brackets, operands and blocks may lie within one another.
const DEEPEST_NESTING: usize = 200;

impl<'a> Parser<'a> {
    pub(super) fn peek(&self) -> Token<'a> {
        self.ahead(0)
    }

    pub(super) fn ahead(&self, distance: usize) -> Token<'a> {
        self.tokens[(self.next + distance).min(self.tokens.len() - 1)]
    }

    pub(super) fn advance(&mut self) -> Token<'a> {
        let token = self.peek();
        self.next += usize::from(token.class != Class::End);
        token
    }

    pub(super) fn sees(&self, text: &str) -> bool {
        self.peek().text == text
    }

    pub(super) fn accept(&mut self, text: &str) -> bool {
        let seen = self.sees(text);
        self.next += usize::from(seen);
        seen
    }

    pub(super) fn expect(&mut self, text: &str) -> Checked<()> {
        if self.accept(text) { Ok(()) } else { self.unexpected(&format!("`{text}`")) }
    }

    pub(super) fn unexpected<T>(&self, wanted: &str) -> Checked<T> {
        let token = self.peek();
        let found = if token.class == Class::End { "the end".into() } else { format!("`{}`", token.text) };
        let message = format!("expected {wanted}, but found {found}");
        if token.text == "else" {
            return fault_with_help(message, &self.span_of(token), "there is no `else`: write `elseif true`");
        }
        fault(message, &self.span_of(token))
    }

    pub(super) fn span_of(&self, token: Token) -> Span {
        self.whole.moved(token.start, token.end())
    }

    /// From a position to the end of the last token that was read.
    pub(super) fn since(&self, start: usize) -> Span {
        self.whole.moved(start, self.tokens[self.next - 1].end())
    }

    pub(super) fn nested<T>(&mut self, read: impl FnOnce(&mut Self) -> Checked<T>) -> Checked<T> {
        if self.nesting == DEEPEST_NESTING {
            let message = format!("this is nested more than {DEEPEST_NESTING} deep");
            return fault(message, &self.span_of(self.tokens[self.next - 1]));
        }
        self.nesting += 1;
        let result = read(self);
        self.nesting -= 1;
        result
    }

    /// One item or more, with commas between.
    pub(super) fn commas<T>(&mut self, mut read: impl FnMut(&mut Self) -> Checked<T>) -> Checked<Vec<T>> {
        let mut items = vec![read(self)?];
        while self.accept(",") {
            items.push(read(self)?);
        }
        Ok(items)
    }

    /// Any number of items, in parentheses.
    pub(super) fn arguments<T>(&mut self, read: impl FnMut(&mut Self) -> Checked<T>) -> Checked<Vec<T>> {
        self.expect("(")?;
        let items = if self.sees(")") { Vec::new() } else { self.commas(read)? };
        self.expect(")").map(|()| items)
    }

    /// The letters of a `'ab'-`, if one comes next.
    pub(super) fn colour_list(&mut self) -> Checked<Option<&'a str>> {
        if self.peek().class != Class::Letters {
            return Ok(None);
        }
        let token = self.advance();
        let letters = &token.text[1..token.text.len() - 2];
        match letters.char_indices().find(|&(at, letter)| letters[..at].contains(letter)) {
            Some((_, letter)) => {
                fault(format!("the colour `{letter}` is listed twice"), &self.span_of(token))
            }
            None => Ok(Some(letters)),
        }
    }
}
