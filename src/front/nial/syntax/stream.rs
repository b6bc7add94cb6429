//! Token streams as programs see them: 99, and then a code and a phrase for each token.

use knarr_runtime::{Symbol, Value, View, text};

use super::token::{Class, Literal, Text, Token};

const TAG: i64 = 99;
pub const WORD: i64 = 1;
pub const IDENTIFIER: i64 = 2;
const COMMENT: i64 = 3;
pub const NEW_LINE: i64 = 4;
pub const INDENT: i64 = 5;
pub const OUTDENT: i64 = 6;

/// The most characters on a line, where its tokens allow.
const WIDTH: usize = 70;
const COMMENT_WIDTH: usize = 68;
const INDENT_STEP: usize = 3;

#[derive(Clone, Default)]
pub struct Stream(Vec<(i64, Symbol)>);

fn code(class: Class, spelling: &[u8]) -> i64 {
    match class {
        Class::Word(_) => WORD,
        Class::Identifier => IDENTIFIER,
        Class::Comment => COMMENT,
        Class::Literal(Literal::String) => 14,
        Class::Literal(Literal::Phrase) => 15,
        Class::Literal(Literal::Integer) => 16,
        Class::Literal(Literal::Rational) => 17,
        Class::Literal(Literal::Real) if spelling.iter().any(|byte| b"eE".contains(byte)) => 21,
        Class::Literal(Literal::Real) => 18,
        Class::Literal(Literal::Fault) => 22,
        Class::Literal(Literal::Booleans) => 40,
        Class::Literal(Literal::Character) => 42,
    }
}

impl Stream {
    /// The tokens as they are written, with names and reserved words in upper case.
    pub fn scanned(text: &Text) -> Self {
        let mut stream = Self::default();
        text.tokens.iter().for_each(|token| stream.push_token(text, token));
        stream
    }

    pub fn push_token(&mut self, text: &Text, token: &Token) {
        let mut spelling = text.spelling(token);
        match token.class {
            Class::Word(_) | Class::Identifier => spelling.make_ascii_uppercase(),
            Class::Comment => spelling.truncate(spelling.trim_ascii_end().len()),
            Class::Literal(_) => {}
        }
        self.push(code(token.class, &spelling), &spelling);
    }

    pub fn push(&mut self, code: i64, text: impl AsRef<[u8]>) {
        self.0.push((code, text.as_ref().into()));
    }

    /// Whether the value starts as a stream does.
    pub fn is_tagged(value: &Value) -> bool {
        value.valence() == 1 && value.iter().next() == Some(Value::int(TAG))
    }

    pub fn from_value(value: &Value) -> Option<Self> {
        let token = |at: usize| match (value.item(at).as_int(), value.item(at + 1).view()) {
            (Some(code), View::Phrase(text)) => Some((code, text)),
            _ => None,
        };
        let is_whole = Self::is_tagged(value) && value.tally() % 2 == 1;
        is_whole.then(|| (1..value.tally()).step_by(2).map(token).collect::<Option<_>>())?.map(Self)
    }

    pub fn into_value(self) -> Value {
        let tokens = self.0.into_iter().flat_map(|(code, text)| [Value::int(code), Value::phrase(text)]);
        [Value::int(TAG)].into_iter().chain(tokens).collect()
    }

    /// The identifier, if that is all there is.
    pub fn only_name(&self) -> Option<Symbol> {
        if let [(IDENTIFIER, name)] = self.0[..] { Some(name) } else { None }
    }

    /// The tokens on one line, which scans as they did.
    pub fn text(&self) -> Vec<u8> {
        let mut text = Vec::new();
        let mut before = COMMENT;
        for &(code, token) in self.0.iter().filter(|(code, _)| !(NEW_LINE..=OUTDENT).contains(code)) {
            // A blank before its semicolon would become part of a comment.
            text.extend((before != COMMENT).then_some(b' '));
            text.extend_from_slice(token.bytes());
            before = code;
        }
        text
    }

    /// The tokens laid out in lines.
    pub fn lines(&self) -> Vec<Vec<u8>> {
        let mut page = Page::default();
        let mut after_comment = false;
        for &(code, token) in &self.0 {
            match code {
                NEW_LINE => page.new_line(page.margin()),
                INDENT => page.level += 1,
                OUTDENT => page.level -= 1,
                COMMENT => page.comment(token.bytes()),
                _ => page.token(token.bytes()),
            }
            if std::mem::replace(&mut after_comment, code == COMMENT) && code == WORD {
                page.new_line(page.margin());
            }
        }
        page.line.pop();
        page.new_line(0);
        page.lines
    }
}

/// Each token on a line has a blank after it.
#[derive(Default)]
struct Page {
    lines: Vec<Vec<u8>>,
    line: Vec<u8>,
    has_tokens: bool,
    level: isize,
}

fn length(bytes: &[u8]) -> usize {
    text::decode(bytes).count()
}

impl Page {
    fn margin(&self) -> usize {
        usize::try_from(self.level).map_or(0, |level| 1 + INDENT_STEP * level)
    }

    fn new_line(&mut self, margin: usize) {
        let line = std::mem::replace(&mut self.line, vec![b' '; margin]);
        if std::mem::take(&mut self.has_tokens) {
            self.lines.push(line);
        }
    }

    fn put(&mut self, token: &[u8]) {
        self.line.extend_from_slice(token);
        self.line.push(b' ');
        self.has_tokens = true;
    }

    fn token(&mut self, token: &[u8]) {
        let fits = |used: usize| used + length(token) < WIDTH;
        if self.has_tokens && !fits(length(&self.line)) {
            self.new_line(if fits(self.margin()) { self.margin() } else { 1 });
        }
        self.put(token);
    }

    fn comment(&mut self, comment: &[u8]) {
        self.new_line(2);
        for word in comment.split(|&byte| byte == b' ').filter(|word| !word.is_empty()) {
            if self.has_tokens && length(&self.line) + length(word) > COMMENT_WIDTH {
                self.line.pop();
                self.new_line(4);
            }
            self.put(word);
        }
    }
}
