//! From text to a tree whose names are resolved and whose types are checked.
//!
//! The grammar is typed, so one pass does all of it.

mod declarations;
mod expressions;
mod names;
mod operands;
mod scanner;
mod statements;
mod steps;
pub mod tree;

use std::rc::Rc;

pub use names::{Meaning, Names};

use self::names::Scope;
use self::scanner::Token;
use self::tree::Statement;
use crate::front::common::Cursor;
use crate::source::{Diagnostic, Source, Span};

pub type Checked<T> = Result<T, Box<Diagnostic>>;

pub fn fault<T>(message: impl Into<String>, span: &Span) -> Checked<T> {
    Err(Box::new(Diagnostic::new(message, Some(span.clone()))))
}

fn fault_with_help<T>(message: impl Into<String>, span: &Span, help: impl Into<String>) -> Checked<T> {
    Err(Box::new(Diagnostic { help: Some(help.into()), ..Diagnostic::new(message, Some(span.clone())) }))
}

/// Whether more text could mend the fault: only the end of the text is an empty place.
pub fn is_unfinished(fault: &Diagnostic) -> bool {
    fault.span.as_ref().is_some_and(|span| span.start == span.end)
}

struct Parser<'a> {
    whole: Span,
    tokens: Cursor<Token<'a>>,
    scope: Scope<'a>,
    /// Whether an expression, or `?` and an expression, is a statement.
    conversing: bool,
}

/// Adds what the text declares to `names`, even if it then fails.
pub fn parse(source: &Rc<Source>, names: &mut Names, conversing: bool) -> Checked<Vec<Statement>> {
    let whole = Span::whole(source);
    let tokens = Cursor::new(scanner::scan(&source.text, &whole)?);
    Parser { whole, tokens, scope: Scope::new(names), conversing }.program()
}
