//! Splits text into tokens. Past this point the three spellings differ only in what is reserved.

use crate::source::character;
use std::rc::Rc;

use super::tree::Name;
use crate::front::common::Spells;
use crate::front::graal::{Checked, Error, Extent};

#[derive(Clone, PartialEq)]
pub enum Kind {
    /// A keyword or a sign, in its plain spelling.
    Symbol(&'static str),
    /// With true, it was marked as a keyword is.
    Name(Rc<str>, bool),
    Integer(i64),
    Real(f64),
    Text(Vec<u8>),
    End,
}

pub struct Token {
    pub kind: Kind,
    pub at: Extent,
    pub style: Style,
}

/// A keyword or a sign or, in the plain style, a name that is spelled so.
impl Spells<&str> for Token {
    fn spells(&self, symbol: &str) -> bool {
        match &self.kind {
            Kind::Symbol(found) => *found == symbol,
            Kind::Name(name, _) => self.style == Style::Plain && spells(name, symbol),
            _ => false,
        }
    }
}

impl Token {
    pub fn name(&self) -> Option<Name> {
        let Kind::Name(text, marked) = &self.kind else { return None };
        Some(Name { text: text.clone(), marked: *marked, at: self.at })
    }
}

#[derive(Clone, Copy, PartialEq)]
pub enum Style {
    Plain,
    Stropped,
    Underlined,
}

const UNDERLINE: char = '\u{332}';

#[rustfmt::skip]
pub const RESERVED: &[&str] = &[
    "and", "array", "begin", "boolean", "comment", "div", "do", "else", "end", "equiv", "false", "for", "goto", "if",
    "impl", "integer", "label", "not", "or", "own", "procedure", "real", "step", "string", "switch", "then", "true",
    "until", "value", "while",
];

/// In the plain style these are names, which the parser knows by their positions.
const POSITIONAL: &[&str] =
    &["all", "alpha", "go", "graph", "in", "inter", "list", "property", "set", "symdiff", "to", "union"];

/// A sign that starts another comes after it.
#[rustfmt::skip]
const SIGNS: &[(&str, &str)] = &[
    (":=", ":="), ("<=", "<="), (">=", ">="), ("!=", "!="), ("^=", "!="), ("**", "^"), ("++", "++"), ("+", "+"),
    ("-", "-"), ("−", "-"), ("*", "*"), ("×", "*"), ("/", "/"), ("÷", "div"), ("^", "^"), ("↑", "^"), ("∘", "++"),
    ("<", "<"), ("=", "="), (">", ">"), ("≤", "<="), ("⊆", "<="), ("≥", ">="), ("⊇", ">="), ("≠", "!="),
    ("¬", "not"), ("∧", "and"), ("∨", "or"), ("⊃", "impl"), ("≡", "equiv"), ("∩", "inter"), ("△", "symdiff"),
    ("∪", "union"), ("~", "~"), ("∼", "~"), ("(", "("), (")", ")"), ("[", "["), ("]", "]"), (",", ","), (";", ";"),
    (":", ":"), (".", "."), ("·", "."),
];

/// Whether a name is a word, all in lower case or all in upper case.
pub fn spells(name: &str, word: &str) -> bool {
    name == word || (name.eq_ignore_ascii_case(word) && !name.bytes().any(|byte| byte.is_ascii_lowercase()))
}

struct Scanner<'a> {
    text: &'a str,
    /// The same, with the bytes that are not UTF-8.
    bytes: &'a [u8],
    at: usize,
    style: Style,
}

pub fn scan(text: &str, bytes: &[u8]) -> Checked<Vec<Token>> {
    let at = if text.starts_with("#!") { text.find('\n').unwrap_or(text.len()) } else { 0 };
    let mut opening = text[at..].trim_start().chars();
    let style = match (opening.next(), opening.next()) {
        (Some('\''), _) => Style::Stropped,
        (_, Some(UNDERLINE)) => Style::Underlined,
        _ => Style::Plain,
    };
    let (mut scanner, mut tokens) = (Scanner { text, bytes, at, style }, Vec::new());
    loop {
        scanner.skip_while(is_blank);
        let start = scanner.at;
        let kind = scanner.token()?;
        let at = Extent::new(start, scanner.at);
        match kind {
            Kind::Symbol("comment") => {
                scanner.skip_while(|glyph| glyph != ';');
                if !scanner.eat(";") {
                    return Err(Error::new(at, "this comment has no `;` to end it"));
                }
                continue;
            }
            Kind::Symbol("end") => scanner.skip_end_comment(),
            Kind::End => {
                let end = text.trim_end().len();
                tokens.push(Token { kind, at: Extent::new(end, end), style });
                return Ok(tokens);
            }
            _ => {}
        }
        tokens.push(Token { kind, at, style });
    }
}

fn is_blank(glyph: char) -> bool {
    glyph.is_whitespace() || matches!(glyph, UNDERLINE | '\u{FEFF}' | '\u{1A}')
}

fn is_in_name(glyph: char) -> bool {
    glyph.is_alphabetic() || glyph.is_ascii_digit() || glyph == '_'
}

impl<'a> Scanner<'a> {
    fn rest(&self) -> &'a str {
        &self.text[self.at..]
    }

    fn eat(&mut self, text: &str) -> bool {
        let found = self.rest().starts_with(text);
        self.at += if found { text.len() } else { 0 };
        found
    }

    fn skip_while(&mut self, test: impl Fn(char) -> bool) -> &'a str {
        let rest = self.rest();
        let skipped = &rest[..rest.find(|glyph| !test(glyph)).unwrap_or(rest.len())];
        self.at += skipped.len();
        skipped
    }

    fn error<T>(&self, start: usize, message: impl Into<String>) -> Checked<T> {
        Err(Error::new(Extent::new(start, self.at), message))
    }

    fn token(&mut self) -> Checked<Kind> {
        let (start, mut glyphs) = (self.at, self.rest().chars());
        let (Some(first), second) = (glyphs.next(), glyphs.next()) else { return Ok(Kind::End) };
        if let Some(word) = self.marked_word() {
            let symbol = RESERVED.iter().chain(POSITIONAL).find(|symbol| **symbol == word);
            return Ok(symbol.map_or_else(|| Kind::Name(word.into(), true), |symbol| Kind::Symbol(symbol)));
        }
        match first {
            '0'..='9' | '⏨' => self.number(),
            '.' if second.is_some_and(|glyph| glyph.is_ascii_digit()) => self.number(),
            '"' => self.escaped_string(),
            '‘' => self.nested_string(first, '’'),
            '`' => self.nested_string(first, '\''),
            '\'' if self.style != Style::Stropped => self.nested_string(first, first),
            _ if is_in_name(first) => {
                let name = self.run_of(is_in_name);
                Ok(self.reserved(&name).map_or_else(|| Kind::Name(name.into(), false), Kind::Symbol))
            }
            _ if let Some((_, sign)) = SIGNS.iter().find(|(spelling, _)| self.eat(spelling)) => {
                Ok(Kind::Symbol(sign))
            }
            _ => {
                self.at += first.len_utf8();
                match first {
                    '\'' => {
                        self.error(start, "expected a keyword between quotes; a string is written `\"...\"`")
                    }
                    '?' if self.bytes[start] != b'?' => {
                        self.error(start, "this is not UTF-8: save the file in that encoding")
                    }
                    _ => self.error(start, format!("{} has no meaning here", character(first))),
                }
            }
        }
    }

    fn reserved(&self, name: &str) -> Option<&'static str> {
        let name = if name == "Boolean" { "boolean" } else { name };
        RESERVED.iter().copied().find(|word| self.style == Style::Plain && spells(name, word))
    }

    /// Takes a quoted or underlined word, if one comes next, and gives it in lower case.
    fn marked_word(&mut self) -> Option<String> {
        let rest = self.rest();
        let (word, length): (String, _) = match self.style {
            Style::Plain => return None,
            Style::Stropped => {
                let inside = rest.strip_prefix('\'')?;
                let end = inside.find(|glyph: char| !glyph.is_ascii_alphabetic() && glyph != ' ')?;
                inside[end..].starts_with('\'').then(|| (inside[..end].replace(' ', ""), end + 2))?
            }
            Style::Underlined => {
                let is_marked =
                    |letter: &&[u8]| letter[0].is_ascii_alphabetic() && letter[1..] == *"\u{332}".as_bytes();
                let word: String =
                    rest.as_bytes().chunks(3).take_while(is_marked).map(|letter| letter[0] as char).collect();
                let length = 3 * word.len();
                (word, length)
            }
        };
        (!word.is_empty()).then(|| {
            self.at += length;
            word.to_ascii_lowercase()
        })
    }

    /// Takes the characters of a name or a number. Where keywords are marked, blanks inside do not count.
    fn run_of(&mut self, belongs: fn(char) -> bool) -> String {
        let (mut run, start) = (String::new(), self.at);
        for (offset, glyph) in self.rest().char_indices() {
            let after = start + offset + glyph.len_utf8();
            if belongs(glyph) && !self.text[after..].starts_with(UNDERLINE) {
                run.push(glyph);
                self.at = after;
            } else if self.style == Style::Plain || !glyph.is_whitespace() {
                break;
            }
        }
        // A letter that is underlined to no purpose must still be passed.
        if let Some(glyph) = self.rest().chars().next().filter(|&glyph| run.is_empty() && belongs(glyph)) {
            run.push(glyph);
            self.at += glyph.len_utf8();
        }
        run
    }

    /// Goes on to the next `;`, `end` or `else`.
    fn skip_end_comment(&mut self) {
        while let Some(glyph) = self.rest().chars().next().filter(|&glyph| glyph != ';') {
            let start = self.at;
            let word = match self.marked_word() {
                None if self.style == Style::Plain => {
                    let name = self.skip_while(is_in_name);
                    self.reserved(name).map(String::from)
                }
                word => word,
            };
            if matches!(word.as_deref(), Some("end" | "else")) {
                self.at = start;
                return;
            }
            // What looked like a closing quote may open a keyword.
            if self.at == start || self.style == Style::Stropped {
                self.at = start + glyph.len_utf8();
            }
        }
    }

    fn number(&mut self) -> Checked<Kind> {
        let is_digit = |glyph: char| glyph.is_ascii_digit();
        let (start, mut text) = (self.at, self.run_of(is_digit));
        if self.rest().strip_prefix('.').is_some_and(|rest| rest.starts_with(is_digit)) {
            self.at += 1;
            text = text + "." + &self.run_of(is_digit);
        }
        let exponent = self
            .rest()
            .strip_prefix(['e', 'E', '⏨'])
            .map(|rest| rest.strip_prefix(['+', '-', '−']).unwrap_or(rest));
        if let Some(digits) = exponent.filter(|digits| digits.starts_with(is_digit)) {
            let sign = if self.rest()[..self.rest().len() - digits.len()].ends_with(['-', '−']) {
                "-"
            } else {
                ""
            };
            self.at = self.text.len() - digits.len();
            text = format!("{}e{sign}{}", if text.is_empty() { "1" } else { &text }, self.run_of(is_digit));
        } else if self.eat("⏨") {
            return self.error(start, "this exponent has no digits");
        }
        if text.bytes().all(|byte| byte.is_ascii_digit()) {
            return text
                .parse()
                .map(Kind::Integer)
                .or_else(|_| self.error(start, "this integer does not fit 64 bits"));
        }
        match text.parse::<f64>() {
            Ok(real) if real.is_finite() => Ok(Kind::Real(real)),
            _ => self.error(start, "this number is too large for a real"),
        }
    }

    fn unclosed<T>(&mut self, start: usize, opening: char) -> Checked<T> {
        self.at = start + opening.len_utf8();
        self.error(start, "this string is not closed")
    }

    fn escaped_string(&mut self) -> Checked<Kind> {
        let (start, mut text) = (self.at, Vec::new());
        self.at += 1;
        loop {
            let from = self.at;
            self.skip_while(|glyph| glyph != '"' && glyph != '\\');
            text.extend_from_slice(&self.bytes[from..self.at]);
            let escapes = [("\\n", b'\n'), ("\\t", b'\t'), ("\\\"", b'"'), ("\\\\", b'\\')];
            if let Some((_, byte)) = escapes.into_iter().find(|(escape, _)| self.eat(escape)) {
                text.push(byte);
            } else if self.eat("\"") {
                return Ok(Kind::Text(text));
            } else if self.eat("\\") {
                return self.error(self.at - 1, r#"the escapes are \n, \t, \" and \\"#);
            } else {
                return self.unclosed(start, '"');
            }
        }
    }

    fn nested_string(&mut self, opening: char, closing: char) -> Checked<Kind> {
        let (start, inside, mut depth) = (self.at, self.at + opening.len_utf8(), 1);
        for (offset, glyph) in self.text[inside..].char_indices() {
            depth += if glyph == closing { -1 } else { i32::from(glyph == opening) };
            if depth == 0 {
                self.at = inside + offset + closing.len_utf8();
                return Ok(Kind::Text(self.bytes[inside..inside + offset].into()));
            }
        }
        self.unclosed(start, opening)
    }
}
