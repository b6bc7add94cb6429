//! Cuts text into tokens.

use super::{Checked, fault, fault_with_help};
use crate::front::common::Lexeme;
use crate::source::{Span, character};

pub const RESERVED: [&str; 22] = [
    "abst", "int", "vert", "col", "diag", "op", "is", "si", "with", "to", "while", "if", "elseif", "fi",
    "do", "od", "true", "false", "rot", "ref", "print", "display",
];
const PAIRED_SIGNS: [&str; 11] = [":=", "::", "**", "%%", "..", "->", "!=", "<=", ">=", "&&", "||"];
const SIGNS: &str = "+-*/%.,;:()[]{}<>=|^~'\"#@$!_?";

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Class {
    /// A name, or a parameter such as `$1`.
    Name,
    Number,
    /// A reserved word or a sign.
    Fixed,
    /// `'ab'-`.
    Letters,
    /// A file name in double quotes.
    Quoted,
    End,
}

pub type Token<'a> = Lexeme<'a, Class>;

/// The last token is the end, which stands just after the one before it.
pub fn scan<'a>(text: &'a str, whole: &Span) -> Checked<Vec<Token<'a>>> {
    let mut tokens: Vec<Token> = Vec::new();
    let mut rest = text;
    loop {
        rest = rest.trim_start();
        let start = text.len() - rest.len();
        if rest.starts_with("//") || (start == 0 && rest.starts_with("#!")) {
            rest = rest.trim_start_matches(|glyph| glyph != '\n');
            continue;
        }
        let Some(first) = rest.chars().next() else { break };
        let run =
            |from: usize, test: fn(&u8) -> bool| from + rest.bytes().skip(from).take_while(test).count();
        let place = || whole.moved(start, start + first.len_utf8());
        let (class, length) = match first {
            'a'..='z' | 'A'..='Z' => {
                let length = run(0, u8::is_ascii_alphanumeric);
                (if RESERVED.contains(&&rest[..length]) { Class::Fixed } else { Class::Name }, length)
            }
            '0'..='9' => (Class::Number, run(0, u8::is_ascii_digit)),
            '$' if let length @ 2.. = run(1, u8::is_ascii_digit) => (Class::Name, length),
            '\'' if let end @ 2.. = run(1, u8::is_ascii_lowercase)
                && rest[end..].starts_with("'-") =>
            {
                (Class::Letters, end + 2)
            }
            '"' if tokens.last().is_some_and(|last| last.text == ",") => match rest[1..].find(['"', '\n']) {
                Some(end) if rest[end + 1..].starts_with('"') => (Class::Quoted, end + 2),
                _ => return fault("this file name has no closing `\"`", &place()),
            },
            _ if PAIRED_SIGNS.iter().any(|sign| rest.starts_with(sign)) => (Class::Fixed, 2),
            _ if SIGNS.contains(first) => (Class::Fixed, 1),
            _ => return stray(first, &place()),
        };
        tokens.push(Token { class, text: &rest[..length], start });
        rest = &rest[length..];
    }
    tokens.push(Token { class: Class::End, text: "", start: tokens.last().map_or(0, Token::end) });
    Ok(tokens)
}

fn stray<T>(glyph: char, place: &Span) -> Checked<T> {
    let message = format!("{} has no meaning in ARCA", character(glyph));
    let meant = match glyph {
        '→' => "->",
        '≠' => "!=",
        '≤' => "<=",
        '≥' => ">=",
        '‘' | '’' | '′' => "'",
        '“' | '”' | '″' => "\"",
        '−' | '–' => "-",
        '&' => "&&",
        _ => return fault(message, place),
    };
    fault_with_help(message, place, format!("write `{meant}`"))
}
