//! From text to tokens.

use std::rc::Rc;

use crate::front::common::Lexeme;
use crate::front::cosy::error::{self, Elaborate, Result};
use crate::source::{Source, Span, character};

const RESERVED: [&str; 14] = [
    "program",
    "endprogram",
    "path",
    "process",
    "end",
    "array",
    "endarray",
    "mod",
    "DIV",
    "MOD",
    "EXP",
    "ABS",
    "FACT",
    "SQUARE",
];

#[derive(Clone, Copy, PartialEq)]
pub enum Class {
    /// A reserved word or a sign, which is known by its text.
    Fixed,
    /// An operation, an index or a constant.
    Lower,
    /// An array.
    Upper,
    Number,
    End,
}

pub type Token<'a> = Lexeme<'a, Class>;

fn is_name_in(word: &str, case: fn(&u8) -> bool) -> bool {
    word.as_bytes().first().is_some_and(case)
        && word.bytes().all(|byte| case(&byte) || byte.is_ascii_digit() || byte == b'_')
        && !RESERVED.contains(&word)
}

pub fn is_lower_case_name(word: &str) -> bool {
    is_name_in(word, u8::is_ascii_lowercase)
}

/// The last token is the end.
pub fn scan(source: &Rc<Source>) -> Result<Vec<Token<'_>>> {
    let (mut tokens, mut rest) = (Vec::new(), source.text.trim_start());
    while let Some(first) = rest.chars().next() {
        let start = source.text.len() - rest.len();
        if rest.starts_with("--") || (start == 0 && rest.starts_with("#!")) {
            rest = rest[rest.find('\n').unwrap_or(rest.len())..].trim_start();
            continue;
        }
        let until = |ends: fn(char) -> bool| rest.find(ends).unwrap_or(rest.len());
        let length = match first {
            '0'..='9' => until(|glyph| !glyph.is_ascii_digit()),
            'a'..='z' | 'A'..='Z' => until(|glyph| !glyph.is_ascii_alphanumeric() && glyph != '_'),
            _ if rest.starts_with("**") || rest.starts_with("//") => 2,
            _ => first.len_utf8(),
        };
        let text = &rest[..length];
        let span = || Span::whole(source).moved(start, start + length);
        let class = match first {
            '0'..='9' => Class::Number,
            _ if RESERVED.contains(&text) || text == "//" || "()[]#:;,*@|+-".contains(first) => Class::Fixed,
            _ if is_lower_case_name(text) => Class::Lower,
            _ if is_name_in(text, u8::is_ascii_uppercase) => Class::Upper,
            'a'..='z' | 'A'..='Z' => {
                return Err(error::at(&span(), format!("`{text}` mixes upper and lower case"))
                    .with_help("operations, indices and constants are in lower case, and arrays in upper"));
            }
            '/' => {
                return Err(error::at(&span(), "`/` is no operator").with_help("divide with `DIV` or `//`"));
            }
            _ if source.bytes()[start] != text.as_bytes()[0] => {
                return Err(error::at(&span(), "this byte is not UTF-8, and is outside a comment"));
            }
            _ => return Err(error::at(&span(), format!("{} has no meaning in COSY", character(first)))),
        };
        tokens.push(Token { class, text, start });
        rest = rest[length..].trim_start();
    }
    let start = tokens.last().map_or(0, |last| last.start + last.text.len());
    tokens.push(Token { class: Class::End, text: "", start });
    Ok(tokens)
}
