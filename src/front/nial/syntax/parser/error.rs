//! Syntax errors: as a diagnostic for a script, and as the fault that `execute` gives.

use knarr_runtime::primitives::Role;

use super::Parser;
use crate::front::nial::syntax::token::{Class, Word};
use crate::source::{Diagnostic, nearest};

/// How many tokens a fault quotes on each side of the place.
const CONTEXT: usize = 3;

pub struct SyntaxError {
    pub diagnostic: Diagnostic,
    /// The text of the fault, in the form that Q'Nial gives it.
    pub fault: String,
    /// Whether it is a name with no meaning.
    pub undefined: bool,
}

pub(super) fn described(role: Role) -> &'static str {
    match role {
        Role::Expression => "an array expression",
        Role::Operation => "an operation",
        Role::Transformer => "a transformer",
    }
}

impl Parser<'_> {
    /// An error in the tokens from `first` to `end`, found at the present one.
    pub(super) fn error_in(
        &self,
        first: usize,
        end: usize,
        fault: &str,
        message: String,
    ) -> Box<SyntaxError> {
        let count = self.text.tokens.len();
        let quoted = |range: std::ops::Range<usize>| {
            self.text.tokens[range].iter().map(|token| match token.class {
                Class::Identifier | Class::Word(_) => self.text.written(token).to_ascii_uppercase(),
                _ => self.text.written(token).replace('\n', " "),
            })
        };
        let context = quoted(self.tokens.position().saturating_sub(CONTEXT)..self.tokens.position())
            .chain(["<***>".into()])
            .chain(quoted(self.tokens.position()..count.min(self.tokens.position() + CONTEXT)));
        Box::new(SyntaxError {
            diagnostic: Diagnostic::new(message, Some(self.excerpt(first.min(count), end.min(count)).span())),
            fault: format!("?{fault}: {}", context.collect::<Vec<_>>().join(" ")),
            undefined: false,
        })
    }

    pub(super) fn error_at(&self, position: usize, fault: &str, message: String) -> Box<SyntaxError> {
        self.error_in(position, position + 1, fault, message)
    }

    /// The present token is not what the grammar needs.
    pub(super) fn expected(&self, wanted: &str, fault: &str) -> Box<SyntaxError> {
        let found = match self.tokens.get(0) {
            None => "the end of the action".into(),
            Some(token) if token.class == Class::Comment => "a comment".into(),
            Some(token) => format!("`{:.40}`", self.text.written(token).replace('\n', " ")),
        };
        let mut error =
            self.error_at(self.tokens.position(), fault, format!("expected {wanted}, found {found}"));
        let rest = &self.text.span.source.text[self.text.span.end as usize..];
        error.diagnostic.help = match self.class() {
            None if !rest.trim().is_empty() => Some("a blank line ends an action, even inside a definition"),
            Some(Class::Comment) => Some("a comment can stand only where an expression starts, as after `;`"),
            Some(Class::Word(Word::If | Word::Case | Word::For | Word::While | Word::Repeat)) => {
                Some("a control structure needs `;` before it, or parentheses around it")
            }
            Some(Class::Word(Word::Gets)) => {
                Some("only variables can be assigned; is a `;` missing before them?")
            }
            Some(Class::Word(Word::At | Word::AtAll | Word::Bar)) => Some("only a variable can be indexed"),
            Some(Class::Word(Word::Is)) => Some(DEFINITIONS_FIRST),
            _ => None,
        }
        .map(Into::into);
        error
    }

    pub(super) fn missing(&self, word: Word, opening: usize) -> Box<SyntaxError> {
        let fault = match word {
            Word::Close => "right parenthesis".into(),
            Word::CloseList => "right bracket".into(),
            Word::CloseBlock => "end of block".into(),
            Word::Colon => "colon".into(),
            Word::Semicolon => "semicolon".into(),
            Word::Endif => "endif,elseif, or else".into(),
            _ => word.spelling().to_ascii_lowercase(),
        };
        let mut error = self.expected(&format!("`{}`", word.spelling()), &format!("expecting {fault}"));
        error.diagnostic.related = Some((self.excerpt(opening, opening + 1).span(), "for this".into()));
        error
    }

    pub(super) fn left_over(&self) -> Box<SyntaxError> {
        self.expected("`;` or the end of the action", "tokens left")
    }

    pub(super) fn too_deep(&self) -> Box<SyntaxError> {
        self.error_at(
            self.tokens.position(),
            "nesting too deep",
            "the expression is nested too deeply".into(),
        )
    }

    /// The name just before the present token has no meaning.
    pub(super) fn undefined(&self) -> Box<SyntaxError> {
        let position = self.tokens.position() - 1;
        let name = self.text.written(&self.text.tokens[position]);
        let mut error = self.error_at(position, "undefined identifier", format!("undefined name `{name}`"));
        let words = Word::SPELLINGS.iter().map(|&word| word.into());
        let near = || nearest(name, self.globals.spellings(self.scope()).into_iter().chain(words));
        error.diagnostic.help = match self.word() {
            Some(Word::Is) => Some(DEFINITIONS_FIRST.into()),
            Some(Word::Gets) => Some("an assignment needs `;` before it, or parentheses around it".into()),
            _ => near().map(|near| format!("did you mean `{near}`?")),
        };
        error.undefined = true;
        error
    }
}

const DEFINITIONS_FIRST: &str =
    "definitions come first in an action or a block, each followed by `;` or a blank line";
