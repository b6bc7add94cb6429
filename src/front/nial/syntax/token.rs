//! Tokens, and the runs of them that trees remember.

use std::cell::Cell;
use std::rc::Rc;

use knarr_runtime::primitives::Role;
use knarr_runtime::{Value, convert, text};

use crate::front::common::Spells;
use crate::source::Span;

macro_rules! words {
    ($($word:ident = $($spelling:literal)|+,)*) => {
        /// A reserved word or a delimiter.
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum Word { $($word,)* }

        impl Word {
            pub const SPELLINGS: &[&str] = &[$($($spelling,)+)*];

            /// The text must be in upper case.
            pub fn named(text: &str) -> Option<Self> {
                match text {
                    $($($spelling)|+ => Some(Self::$word),)*
                    _ => None,
                }
            }

            pub fn spelling(self) -> &'static str {
                match self { $(Self::$word => [$($spelling),+][0],)* }
            }
        }
    };
}

words! {
    Open = "(", Close = ")", OpenList = "[" | "<<", CloseList = "]" | ">>",
    OpenBlock = "{" | "BEGIN", CloseBlock = "}", End = "END",
    Comma = ",", Semicolon = ";", Colon = ":", Dot = ".", Gets = ":=" | "GETS",
    At = "@", AtAll = "#", Bar = "|", Cast = "!",
    Is = "IS", External = "EXTERNAL", Local = "LOCAL", Nonlocal = "NONLOCAL",
    Variable = "VARIABLE", Expression = "EXPRESSION",
    Operation = "OPERATION" | "OP", Transformer = "TRANSFORMER" | "TR",
    If = "IF", Then = "THEN", Elseif = "ELSEIF", Else = "ELSE", Endif = "ENDIF",
    Case = "CASE", From = "FROM", Endcase = "ENDCASE",
    For = "FOR", With = "WITH", Do = "DO", Endfor = "ENDFOR",
    While = "WHILE", Endwhile = "ENDWHILE",
    Repeat = "REPEAT", Until = "UNTIL", Endrepeat = "ENDREPEAT", Exit = "EXIT",
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Literal {
    Booleans,
    Integer,
    Rational,
    Real,
    Character,
    String,
    Phrase,
    Fault,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Class {
    Word(Word),
    Identifier,
    Literal(Literal),
    /// From `%` up to its semicolon.
    Comment,
}

pub struct Token {
    pub class: Class,
    pub start: u32,
    pub end: u32,
    /// What the parser took an identifier for, which decides its canonical spelling.
    pub role: Cell<Option<Role>>,
    /// The synonym by which a predefined operation is shown.
    pub synonym: Cell<Option<&'static str>>,
}

/// The tokens of one action.
pub struct Text {
    pub span: Span,
    pub tokens: Rc<[Token]>,
}

impl Spells<Word> for Token {
    fn spells(&self, word: Word) -> bool {
        self.class == Class::Word(word)
    }
}

impl Text {
    /// A token's bytes, with a blank for each line end.
    pub fn spelling(&self, token: &Token) -> Vec<u8> {
        let bytes = &self.span.source.bytes()[token.start as usize..token.end as usize];
        bytes.iter().map(|&byte| if byte == b'\n' { b' ' } else { byte }).collect()
    }

    pub fn written(&self, token: &Token) -> &str {
        &self.span.source.text[token.start as usize..token.end as usize]
    }

    pub fn value(&self, token: &Token, literal: Literal) -> Value {
        let spelling = self.spelling(token);
        let inside = &spelling[1..];
        match literal {
            Literal::Booleans | Literal::Integer | Literal::Rational | Literal::Real => {
                convert::to_number(Value::string(&spelling))
            }
            Literal::Character => Value::char(text::decode(inside).next().unwrap_or(' '.into())),
            Literal::Phrase => Value::phrase(inside),
            Literal::Fault => Value::fault(inside),
            Literal::String => {
                let mut inside = inside[..inside.len() - 1].to_vec();
                let mut after_quote = false;
                inside.retain(|&byte| {
                    after_quote = byte == b'\'' && !after_quote;
                    byte != b'\'' || after_quote
                });
                Value::string(inside)
            }
        }
    }
}

/// A run of tokens.
#[derive(Clone)]
pub struct Excerpt {
    pub text: Rc<Text>,
    pub first: usize,
    pub end: usize,
}

impl Excerpt {
    pub fn tokens(&self) -> &[Token] {
        &self.text.tokens[self.first..self.end]
    }

    /// With no tokens, this is the place just after the one before.
    pub fn span(&self) -> Span {
        let end = self.end.checked_sub(1).map_or(self.text.span.start, |last| self.text.tokens[last].end);
        let start = self.tokens().first().map_or(end, |first| first.start);
        self.text.span.moved(start as usize, end as usize)
    }
}

/// A name as it is shown, in the letter case of its role. A variable is shown as an expression is.
pub fn canonical_spelling(name: &str, role: Role) -> String {
    match role {
        Role::Operation => name.to_ascii_lowercase(),
        Role::Transformer => name.to_ascii_uppercase(),
        Role::Expression => {
            let mut spelling = name.to_ascii_lowercase();
            spelling.get_mut(..1).map(str::make_ascii_uppercase);
            spelling
        }
    }
}
