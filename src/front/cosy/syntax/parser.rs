//! The parser's state, and the outermost forms: the program, paths, processes and bodyreplicators.

use std::rc::Rc;

use super::names::{Lookup, Names};
use super::scanner::{Class, Token, scan};
use super::tree::{Body, Kind, Program, Range};
use crate::front::common::{Cursor, Grammar};
use crate::front::cosy::error::{self, Result};
use crate::front::cosy::{Constants, bounds};
use crate::source::{Diagnostic, Source, Span};

pub struct Parser<'a> {
    whole: Span,
    pub(super) tokens: Cursor<Token<'a>>,
    pub(super) names: Names<'a>,
    /// How many distributors lie around this point.
    pub(super) distributors: usize,
}

pub fn parse(source: &Rc<Source>, constants: &Constants) -> Result<Program> {
    parse_with(source, &mut |name| constants.get(name).copied())
}

/// The constants that a program needs, in order of first appearance. Its names and forms are checked.
pub fn constants_of(source: &Rc<Source>) -> Result<Vec<String>> {
    let mut names: Vec<String> = Vec::new();
    parse_with(source, &mut |name| {
        if !names.iter().any(|known| known == name) {
            names.push(name.into());
        }
        // Parsing evaluates nothing, so any value will do.
        Some(0)
    })?;
    Ok(names)
}

fn parse_with(source: &Rc<Source>, constants: Lookup) -> Result<Program> {
    let tokens = scan(source)?;
    let is_basic = !tokens.iter().any(|token| matches!(token.text, "array" | "#" | "["));
    let names = Names::new(constants, is_basic);
    Parser { whole: Span::whole(source), tokens: Cursor::new(tokens), names, distributors: 0 }.program()
}

impl<'a> Grammar for Parser<'a> {
    type Token = Token<'a>;
    type Error = Box<Diagnostic>;

    fn cursor(&mut self) -> &mut Cursor<Token<'a>> {
        &mut self.tokens
    }

    fn unexpected(&self, wanted: &str) -> Box<Diagnostic> {
        let found = match self.tokens.peek() {
            Token { class: Class::End, .. } => "the end of the text".into(),
            Token { text, .. } => format!("`{text}`"),
        };
        error::at(&self.here(), format!("expected {wanted}, but found {found}"))
    }
}

impl<'a> Parser<'a> {
    /// The place of the next token.
    pub(super) fn here(&self) -> Span {
        let token = *self.tokens.peek();
        self.whole.moved(token.start, token.end())
    }

    /// From an earlier place to the last token that was taken.
    pub(super) fn since(&self, start: &Span) -> Span {
        start.moved(start.start as usize, self.tokens.previous().end())
    }

    pub(super) fn name(&mut self, class: Class, what: &str) -> Result<(&'a str, Span)> {
        let (token, span) = (*self.tokens.peek(), self.here());
        if token.class != class {
            return Err(self.unexpected(what));
        }
        self.tokens.skip(1);
        Ok((token.text, span))
    }

    /// Reads something between brackets, which is what bounds the depth of every walk over the tree.
    pub(super) fn bracketed<T>(
        &mut self,
        [open, close]: [&str; 2],
        inside: impl FnOnce(&mut Self) -> Result<T>,
    ) -> Result<T> {
        let opening = self.here();
        self.expect(open)?;
        if !self.tokens.descend(bounds::NESTING) {
            return Err(error::at(
                &opening,
                format!("brackets nest deeper than the limit of {}", bounds::NESTING),
            ));
        }
        let result = inside(self)?;
        self.tokens.depth -= 1;
        self.expect(close).map_err(|mut error| {
            error.related = Some((opening, "to close this".into()));
            error
        })?;
        Ok(result)
    }

    /// `( item , item )`.
    pub(super) fn listed<T>(&mut self, item: impl Fn(&mut Self) -> Result<T>) -> Result<Vec<T>> {
        self.bracketed(["(", ")"], |this| this.commas(item))
    }

    /// `#index:first,last,step[ ]`, with the index in scope between the brackets.
    pub(super) fn replicated<T>(&mut self, inside: impl FnOnce(&mut Self, Range) -> Result<T>) -> Result<T> {
        let start = self.here();
        self.expect("#")?;
        let (index, span) = self.name(Class::Lower, "an index")?;
        self.expect(":")?;
        let range = self.range(&start)?;
        self.names.open_scope(index, &span)?;
        let result = self.bracketed(["[", "]"], |this| inside(this, range));
        self.names.close_scope();
        result
    }

    fn program(mut self) -> Result<Program> {
        let (mut collectivisors, mut body) = (Vec::new(), Vec::new());
        self.expect("program")?;
        while self.tokens.peek().text != "endprogram" {
            if self.tokens.accept("array") {
                self.collectivisor(&mut collectivisors)?;
            } else {
                body.push(self.body("`path`, `process`, `array`, `#` or `endprogram`")?);
            }
        }
        if body.is_empty() {
            return Err(error::at(&self.here(), "a program needs at least one path or process"));
        }
        self.tokens.skip(1);
        if self.tokens.peek().class != Class::End {
            return Err(self.unexpected("nothing after `endprogram`"));
        }
        Ok(Program { names: self.names.into_spellings(), collectivisors, body })
    }

    fn body(&mut self, what: &str) -> Result<Body> {
        let kind = match self.tokens.peek().text {
            "path" => Kind::Path,
            "process" => Kind::Process,
            "#" => return self.replicated(Self::bodyreplicator),
            _ => return Err(self.unexpected(what)),
        };
        let start = self.here();
        self.tokens.skip(1);
        let text = self.sequence()?;
        if !self.tokens.accept("end") {
            return Err(self.unexpected("`;`, `,` or `end`"));
        }
        Ok(Body::Component { kind, text, span: self.since(&start) })
    }

    fn bodyreplicator(&mut self, range: Range) -> Result<Body> {
        let mut body = vec![self.body("`path`, `process` or `#`")?];
        while self.tokens.peek().text != "]" {
            body.push(self.body("`path`, `process`, `#` or `]`")?);
        }
        Ok(Body::Replicated { range, body })
    }
}
