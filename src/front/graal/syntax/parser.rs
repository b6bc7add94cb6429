//! The parser's position among the tokens, and its small steps.

use super::scanner::{Kind, RESERVED, Style, Token, scan, spells};
use super::tree::{Name, Statement};
use crate::front::graal::{Checked, Error, Extent};
use crate::source::Source;

/// How deep statements, expressions and chains of operators may lie within one another.
const DEEPEST: usize = 5000;

pub(super) struct Parser<'a> {
    text: &'a str,
    tokens: Vec<Token>,
    style: Style,
    next: usize,
    pub depth: usize,
}

pub fn parse(source: &Source) -> Checked<Statement> {
    let (tokens, style) = scan(&source.text, source.bytes())?;
    let mut parser = Parser { text: &source.text, tokens, style, next: 0, depth: 0 };
    if !parser.sees("begin") {
        return parser.expected("`begin`");
    }
    let program = parser.statement()?;
    parser.eat(";");
    if parser.peek(0).kind != Kind::End {
        return parser.expected("nothing after the program's last `end`");
    }
    Ok(program)
}

impl Parser<'_> {
    pub fn peek(&self, ahead: usize) -> &Token {
        &self.tokens[(self.next + ahead).min(self.tokens.len() - 1)]
    }

    pub fn advance(&mut self, count: usize) {
        self.next += count;
    }

    pub fn here(&self) -> Extent {
        self.peek(0).at
    }

    /// From a place to the last token that was taken.
    pub fn since(&self, start: Extent) -> Extent {
        Extent { end: self.tokens[self.next.max(1) - 1].at.end.max(start.start), ..start }
    }

    /// Whether a token is a keyword or a sign or, in the plain style, a name that is spelled so.
    pub fn sees_at(&self, ahead: usize, symbol: &str) -> bool {
        match &self.peek(ahead).kind {
            Kind::Symbol(found) => *found == symbol,
            Kind::Name(name, _) => self.style == Style::Plain && spells(name, symbol),
            _ => false,
        }
    }

    pub fn sees(&self, symbol: &str) -> bool {
        self.sees_at(0, symbol)
    }

    pub fn is_name(&self, ahead: usize) -> bool {
        matches!(self.peek(ahead).kind, Kind::Name(..))
    }

    pub fn eat(&mut self, symbol: &str) -> bool {
        let found = self.sees(symbol);
        self.advance(found.into());
        found
    }

    pub fn expect(&mut self, symbol: &str) -> Checked<()> {
        if self.eat(symbol) { Ok(()) } else { self.expected(&format!("`{symbol}`")) }
    }

    pub fn expected<T>(&self, wanted: &str) -> Checked<T> {
        let Token { kind, at } = self.peek(0);
        let found = match kind {
            Kind::End => "the end of the file".into(),
            Kind::Text(_) => "a string".into(),
            _ => format!("`{:.40}`", &self.text[at.start as usize..at.end as usize]),
        };
        Err(Error::new(*at, format!("expected {wanted}, but found {found}")))
    }

    pub fn name(&mut self) -> Checked<Name> {
        match (self.peek(0).name(), &self.peek(0).kind) {
            (Some(name), _) => {
                self.advance(1);
                Ok(name)
            }
            (_, Kind::Symbol(word)) if RESERVED.contains(word) => {
                self.expected("a name that is not reserved")
            }
            _ => self.expected("a name"),
        }
    }

    /// One or more items with commas between.
    pub fn series<T>(&mut self, mut item: impl FnMut(&mut Self) -> Checked<T>) -> Checked<Vec<T>> {
        let mut items = vec![item(self)?];
        while self.eat(",") {
            items.push(item(self)?);
        }
        Ok(items)
    }

    /// The parameters after a `(`, with their `)`. `) words: (` stands for a comma.
    pub fn parameters<T>(&mut self, mut item: impl FnMut(&mut Self) -> Checked<T>) -> Checked<Vec<T>> {
        let mut items = Vec::new();
        loop {
            items.append(&mut self.series(&mut item)?);
            if !self.eat(")") {
                return self.expected("`,` or `)`");
            }
            let is_word = |ahead: &usize| match self.peek(*ahead).kind {
                Kind::Symbol(word) => self.style == Style::Plain && word != "div" && RESERVED.contains(&word),
                _ => self.is_name(*ahead),
            };
            let words = (0..).take_while(is_word).count();
            if words == 0 || !self.sees_at(words, ":") || !self.sees_at(words + 1, "(") {
                return Ok(items);
            }
            self.advance(words + 2);
        }
    }

    pub fn descend(&mut self) -> Checked<()> {
        self.depth += 1;
        if self.depth > DEEPEST {
            return Err(Error::new(self.here(), format!("this is nested more than {DEEPEST} deep")));
        }
        Ok(())
    }
}
