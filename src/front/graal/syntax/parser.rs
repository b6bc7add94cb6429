//! The parser's small steps.

use super::scanner::{Kind, RESERVED, Style, Token, scan};
use super::tree::{Name, Statement};
use crate::front::common::{Cursor, Grammar};
use crate::front::graal::{Checked, Error, Extent};
use crate::source::Source;

/// How deep statements, expressions and chains of operators may lie within one another.
const DEEPEST: usize = 5000;

pub(super) struct Parser<'a> {
    text: &'a str,
    pub tokens: Cursor<Token>,
}

pub fn parse(source: &Source) -> Checked<Statement> {
    let tokens = Cursor::new(scan(&source.text, source.bytes())?);
    let mut parser = Parser { text: &source.text, tokens };
    if !parser.tokens.sees("begin") {
        return Err(parser.unexpected("`begin`"));
    }
    let program = parser.statement()?;
    parser.tokens.accept(";");
    if parser.tokens.peek().kind != Kind::End {
        return Err(parser.unexpected("nothing after the program's last `end`"));
    }
    Ok(program)
}

impl Grammar for Parser<'_> {
    type Token = Token;
    type Error = Error;

    fn cursor(&mut self) -> &mut Cursor<Token> {
        &mut self.tokens
    }

    fn unexpected(&self, wanted: &str) -> Error {
        let Token { kind, at, .. } = self.tokens.peek();
        let found = match kind {
            Kind::End => "the end of the file".into(),
            Kind::Text(_) => "a string".into(),
            _ => format!("`{:.40}`", &self.text[at.start as usize..at.end as usize]),
        };
        Error::new(*at, format!("expected {wanted}, but found {found}"))
    }
}

impl Parser<'_> {
    pub fn here(&self) -> Extent {
        self.tokens.peek().at
    }

    /// From a place to the last token that was taken.
    pub fn since(&self, start: Extent) -> Extent {
        Extent { end: self.tokens.previous().at.end.max(start.start), ..start }
    }

    pub fn is_name(&self, ahead: usize) -> bool {
        matches!(self.tokens.ahead(ahead).kind, Kind::Name(..))
    }

    pub fn name(&mut self) -> Checked<Name> {
        match (self.tokens.peek().name(), &self.tokens.peek().kind) {
            (Some(name), _) => {
                self.tokens.skip(1);
                Ok(name)
            }
            (_, Kind::Symbol(word)) if RESERVED.contains(word) => {
                Err(self.unexpected("a name that is not reserved"))
            }
            _ => Err(self.unexpected("a name")),
        }
    }

    /// The parameters after a `(`, with their `)`. `) words: (` stands for a comma.
    pub fn parameters<T>(&mut self, mut item: impl FnMut(&mut Self) -> Checked<T>) -> Checked<Vec<T>> {
        let mut items = Vec::new();
        loop {
            items.append(&mut self.commas(&mut item)?);
            if !self.tokens.accept(")") {
                return Err(self.unexpected("`,` or `)`"));
            }
            let is_word = |ahead: &usize| match self.tokens.ahead(*ahead).kind {
                Kind::Symbol(word) => {
                    self.tokens.peek().style == Style::Plain && word != "div" && RESERVED.contains(&word)
                }
                _ => self.is_name(*ahead),
            };
            let words = (0..).take_while(is_word).count();
            if words == 0 || !self.tokens.sees_at(words, ":") || !self.tokens.sees_at(words + 1, "(") {
                return Ok(items);
            }
            self.tokens.skip(words + 2);
        }
    }

    pub fn descend(&mut self) -> Checked<()> {
        if !self.tokens.descend(DEEPEST) {
            return Err(Error::new(self.here(), format!("this is nested more than {DEEPEST} deep")));
        }
        Ok(())
    }
}
