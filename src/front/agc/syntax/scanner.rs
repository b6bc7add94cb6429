//! Cuts text into tokens.

use knarr_runtime::Value;
use knarr_runtime::value::IBig;

use super::tree::Name;
use crate::front::common::Spells;
use crate::source::{Diagnostic, Span, character};

pub const KEYWORDS: [&str; 6] = ["if", "else", "foreach", "while", "load", "use"];

/// A longer one comes before any that it starts with.
const SIGNS: &[&str] = &[
    "-->", "...", "->", ":=", ".=", "=>", "==", "!=", "<=", "&&", "||", "/%", "::", "..", "(", ")", "[", "]",
    "{", "}", ",", ";", ":", ".", "?", "@", "!", "#", "+", "-", "*", "/", "%", "_", "&", "<", ">",
];

#[derive(Clone)]
pub enum Class {
    /// A keyword or a sign. `::` is given as `.`, and `≤` as `<=`.
    Word(&'static str),
    Name(Name),
    Integer(Value),
    Text(String),
    End,
}

pub struct Token {
    pub class: Class,
    pub span: Span,
}

impl Spells<&str> for Token {
    fn spells(&self, word: &str) -> bool {
        matches!(self.class, Class::Word(found) if found == word)
    }
}

/// The last token is always `End`.
pub fn scan(whole: &Span) -> Result<Vec<Token>, Box<Diagnostic>> {
    let text = &whole.source.text[..];
    let first = if text.starts_with("#!") { text.find('\n').unwrap_or(text.len()) } else { 0 };
    let mut scanner = Scanner { whole, text, start: first, at: first };
    let mut tokens: Vec<Token> = Vec::new();
    loop {
        scanner.skip_blanks()?;
        let Some(first) = scanner.rest().chars().next() else { break };
        let class = scanner.token(first)?;
        tokens.push(Token { class, span: whole.moved(scanner.start, scanner.at) });
    }
    let end = tokens.last().map_or(0, |last| last.span.end as usize);
    tokens.push(Token { class: Class::End, span: whole.moved(end, end) });
    Ok(tokens)
}

struct Scanner<'a> {
    whole: &'a Span,
    text: &'a str,
    /// Where the token in hand starts.
    start: usize,
    at: usize,
}

impl<'a> Scanner<'a> {
    fn rest(&self) -> &'a str {
        &self.text[self.at..]
    }

    fn take_while(&mut self, wanted: impl Fn(char) -> bool) -> &'a str {
        let rest = self.rest();
        let length = rest.find(|glyph| !wanted(glyph)).unwrap_or(rest.len());
        self.at += length;
        &rest[..length]
    }

    /// An error about the first `length` bytes of the token.
    fn error(&self, length: usize, message: &str, help: Option<&str>) -> Box<Diagnostic> {
        let span = self.whole.moved(self.start, self.start + length);
        Box::new(Diagnostic { help: help.map(str::to_owned), ..Diagnostic::new(message, Some(span)) })
    }

    fn skip_blanks(&mut self) -> Result<(), Box<Diagnostic>> {
        loop {
            self.take_while(|glyph| {
                glyph.is_whitespace() || matches!(glyph, '\u{FEFF}' | '\u{200B}' | '\x1A')
            });
            self.start = self.at;
            if self.rest().starts_with("//") {
                self.take_while(|glyph| glyph != '\n');
            } else if let Some(inside) = self.rest().strip_prefix("/*") {
                let length =
                    inside.find("*/").ok_or_else(|| self.error(2, "this comment has no `*/`", None))?;
                self.at += length + 4;
            } else {
                return Ok(());
            }
        }
    }

    fn token(&mut self, first: char) -> Result<Class, Box<Diagnostic>> {
        match first {
            '0'..='9' => self.integer(),
            '"' | '\'' => self.quoted(first),
            '≤' => {
                self.at += first.len_utf8();
                Ok(Class::Word("<="))
            }
            _ if first.is_alphabetic() => {
                let name = self.take_while(|glyph| glyph.is_alphanumeric() || glyph == '_');
                let keyword = KEYWORDS.into_iter().find(|&keyword| keyword == name);
                Ok(keyword.map_or_else(|| Class::Name(Name::new(name)), Class::Word))
            }
            _ if !self.whole.source.bytes()[self.at].is_ascii() && first == '?' => {
                Err(self.error(1, "this byte is not UTF-8", Some("save the file as UTF-8")))
            }
            _ if !self.rest().starts_with(">=")
                && let Some(&sign) = SIGNS.iter().find(|&sign| self.rest().starts_with(sign)) =>
            {
                self.at += sign.len();
                Ok(Class::Word(if sign == "::" { "." } else { sign }))
            }
            _ => Err(self.stray(first)),
        }
    }

    fn stray(&self, glyph: char) -> Box<Diagnostic> {
        let help = match glyph {
            '>' => return self.error(2, "AGC has no `>=`", Some("write `b <= a` for `a >= b`")),
            '=' => return self.error(1, "AGC has no `=`", Some("`:=` assigns, and `==` compares")),
            '≥' => Some("write `b <= a` for `a ≥ b`"),
            '‘' | '’' | '“' | '”' => Some("a string has a plain `\"` at each end"),
            '−' | '–' | '—' => Some("minus is a plain `-`"),
            _ => None,
        };
        let message = format!("{} can stand only in a string or a comment", character(glyph));
        self.error(glyph.len_utf8(), &message, help)
    }

    fn integer(&mut self) -> Result<Class, Box<Diagnostic>> {
        let written = self.take_while(|glyph| glyph.is_ascii_alphanumeric());
        if let [b'.', b'0'..=b'9', ..] = self.rest().as_bytes() {
            let help = "numbers are exact: write a fraction, such as `3/2`";
            return Err(self.error(written.len() + 2, "AGC has no decimal point", Some(help)));
        }
        let (radix, digits) = match written.as_bytes() {
            [b'0', b'b' | b'B', ..] => (2, &written[2..]),
            [b'0', b'o' | b'O', ..] => (8, &written[2..]),
            [b'0', b'x' | b'X', ..] => (16, &written[2..]),
            _ => (10, written),
        };
        let number = IBig::from_str_radix(digits, radix);
        let malformed = |_| self.error(written.len(), &format!("this is not a number in base {radix}"), None);
        number.map(|number| Class::Integer(Value::big(number))).map_err(malformed)
    }

    fn quoted(&mut self, quote: char) -> Result<Class, Box<Diagnostic>> {
        let mut text = String::new();
        let mut glyphs = self.rest().char_indices().skip(1).peekable();
        let length = loop {
            match glyphs.next() {
                None | Some((_, '\n')) => {
                    return Err(self.error(
                        1,
                        &format!("this string has no closing `{quote}` on its line"),
                        None,
                    ));
                }
                Some((at, glyph)) if glyph == quote => break at + 1,
                Some((_, '\\')) => text.push(match glyphs.next_if(|(_, next)| "nt\\\"'".contains(*next)) {
                    Some((_, 'n')) => '\n',
                    Some((_, 't')) => '\t',
                    Some((_, escaped)) => escaped,
                    None => '\\',
                }),
                Some((_, glyph)) => text.push(glyph),
            }
        };
        self.at += length;
        if str::from_utf8(&self.whole.source.bytes()[self.start..self.at]).is_err() {
            return Err(self.error(length, "this string is not UTF-8", Some("save the file as UTF-8")));
        }
        if quote == '\'' && text.chars().count() != 1 {
            return Err(self.error(
                length,
                "this is not one character",
                Some("a string has `\"` at each end"),
            ));
        }
        Ok(Class::Text(text))
    }
}
