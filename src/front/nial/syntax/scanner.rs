//! Cuts the text of an action into tokens.

use std::cell::Cell;
use std::rc::Rc;

use super::parser::SyntaxError;
use super::token::{Class, Literal, Text, Token, Word};
use crate::source::{Diagnostic, Span, character};

/// Besides white space, these end a phrase or a fault.
const TERMINATORS: &[u8] = b"()[]{}#,;";

pub fn scan(span: Span) -> Result<Rc<Text>, Box<SyntaxError>> {
    let text = &span.source.text[..span.end as usize];
    let mut scanner = Scanner { span: &span, text, start: 0, at: span.start as usize };
    let mut tokens = Vec::new();
    loop {
        scanner.skip(is_blank);
        scanner.start = scanner.at;
        let Some(first) = scanner.next_char() else { break };
        let class = scanner.token(first)?;
        tokens.push(Token {
            class,
            start: scanner.start as u32,
            end: scanner.at as u32,
            role: Cell::new(None),
            synonym: Cell::new(None),
        });
    }
    Ok(Rc::new(Text { span, tokens: tokens.into() }))
}

/// Control characters count, and so do the blanks that word processors leave behind.
pub fn is_blank(glyph: char) -> bool {
    glyph.is_whitespace() || glyph.is_ascii_control() || matches!(glyph, '\u{FEFF}' | '\u{200B}')
}

pub fn is_letter(glyph: char) -> bool {
    glyph.is_ascii_alphabetic() || matches!(glyph, '_' | '&')
}

struct Scanner<'a> {
    span: &'a Span,
    text: &'a str,
    /// Where the token in hand starts.
    start: usize,
    at: usize,
}

impl Scanner<'_> {
    fn peek(&self) -> Option<char> {
        self.text[self.at..].chars().next()
    }

    fn next_char(&mut self) -> Option<char> {
        self.peek().inspect(|glyph| self.at += glyph.len_utf8())
    }

    fn take(&mut self, wanted: impl Fn(char) -> bool) -> bool {
        self.peek().is_some_and(wanted) && self.next_char().is_some()
    }

    /// Tells whether anything was skipped.
    fn skip(&mut self, wanted: impl Fn(char) -> bool) -> bool {
        let before = self.at;
        while self.take(&wanted) {}
        self.at > before
    }

    fn so_far(&self) -> &str {
        &self.text[self.start..self.at]
    }

    fn error(&self, fault: &str, message: &str) -> Box<SyntaxError> {
        Box::new(SyntaxError {
            diagnostic: Diagnostic::new(message, Some(self.span.moved(self.start, self.at))),
            fault: format!("?SCAN - {fault} {}", self.so_far().replace('\n', " ")),
            undefined: false,
        })
    }

    fn token(&mut self, first: char) -> Result<Class, Box<SyntaxError>> {
        let digit_follows = self.peek().is_some_and(|next| next.is_ascii_digit());
        Ok(match first {
            '0'..='9' => self.number()?,
            '.' | '-' if digit_follows || (first == '-' && self.peek() == Some('.')) => self.number()?,
            '\'' => self.string()?,
            '`' => match self.next_char() {
                Some(_) => Class::Literal(Literal::Character),
                None => {
                    return Err(
                        self.error("missing character after ` :", "a character must follow the accent")
                    );
                }
            },
            '"' | '?' if self.span.source.bytes()[self.start].is_ascii() => {
                self.skip(|glyph| {
                    !glyph.is_ascii() || !(is_blank(glyph) || TERMINATORS.contains(&(glyph as u8)))
                });
                Class::Literal(if first == '"' { Literal::Phrase } else { Literal::Fault })
            }
            '%' => {
                self.skip(|glyph| glyph != ';');
                Class::Comment
            }
            _ if is_letter(first) => {
                self.skip(|glyph| is_letter(glyph) || glyph.is_ascii_digit());
                match self.so_far().bytes().all(|letter| b"loLO".contains(&letter)) {
                    true => Class::Literal(Literal::Booleans),
                    false => self.word(),
                }
            }
            _ if first.is_ascii() && first != '?' => {
                self.take(|second| {
                    matches!((first, second), (':' | '<' | '>' | '~', '=') | ('<', '<') | ('>', '>'))
                });
                self.word()
            }
            _ => return Err(self.stray(first)),
        })
    }

    fn word(&self) -> Class {
        Word::named(&self.so_far().to_ascii_uppercase()).map_or(Class::Identifier, Class::Word)
    }

    fn stray(&self, glyph: char) -> Box<SyntaxError> {
        let message = match glyph {
            '?' => "a byte that is not UTF-8 can stand only in a literal or a comment".into(),
            _ => format!("{} can stand only in a literal or a comment", character(glyph)),
        };
        let mut error = self.error("undefined character:", &message);
        error.diagnostic.help = match glyph {
            '‘' | '’' | '“' | '”' => {
                Some("a string has a plain `'` at each end, and a phrase a plain `\"` before it".into())
            }
            '−' | '–' | '—' => Some("minus is a plain `-`".into()),
            _ => None,
        };
        error
    }

    fn number(&mut self) -> Result<Class, Box<SyntaxError>> {
        let is_digit = |glyph: char| glyph.is_ascii_digit();
        self.at = self.start;
        self.take(|glyph| glyph == '-');
        let has_whole_part = self.skip(is_digit);
        if let [b'r' | b'R', b'0'..=b'9', ..] = self.text.as_bytes()[self.at..] {
            return self.denominator();
        }
        let has_point = self.take(|glyph| glyph == '.');
        if !self.skip(is_digit) && !has_whole_part {
            return Err(self.error("fractional part of real number missing:", "this number has no digits"));
        }
        if has_point && self.peek() == Some('.') {
            return Err(self.error("extra period in number after", "a second point follows this number"));
        }
        let has_exponent = self.take(|glyph| matches!(glyph, 'e' | 'E'));
        if has_exponent {
            self.take(|glyph| matches!(glyph, '+' | '-'));
            if !self.skip(is_digit) {
                return Err(
                    self.error("exponent of real number missing:", "this number's exponent has no digits")
                );
            }
        }
        Ok(Class::Literal(if has_point || has_exponent { Literal::Real } else { Literal::Integer }))
    }

    /// The rest of a rational, from its `r`.
    fn denominator(&mut self) -> Result<Class, Box<SyntaxError>> {
        self.next_char();
        self.skip(|glyph| glyph == '0');
        let is_positive = self.skip(|glyph| glyph.is_ascii_digit());
        if let [b'.' | b'e' | b'E' | b'r' | b'R', b'0'..=b'9', ..] = self.text.as_bytes()[self.at..] {
            return Err(self.error("malformed rational number:", "a rational is two integers, as in `22r7`"));
        }
        if !is_positive {
            return Err(self.error("zero denominator in rational number:", "this denominator is zero"));
        }
        Ok(Class::Literal(Literal::Rational))
    }

    fn string(&mut self) -> Result<Class, Box<SyntaxError>> {
        loop {
            self.skip(|glyph| glyph != '\'');
            if self.next_char().is_none() {
                let mut error = self.error("missing ' at end of string:", "this string has no closing `'`");
                error.diagnostic.span = Some(self.span.moved(self.start, self.start + 1));
                return Err(error);
            }
            if !self.take(|glyph| glyph == '\'') {
                return Ok(Class::Literal(Literal::String));
            }
        }
    }
}
