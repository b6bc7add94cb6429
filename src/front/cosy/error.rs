//! The messages that refuse a program.

use crate::source::{Diagnostic, Span};

pub type Result<T> = std::result::Result<T, Box<Diagnostic>>;

pub fn at(span: &Span, message: impl Into<String>) -> Box<Diagnostic> {
    Box::new(Diagnostic::new(message, Some(span.clone())))
}

/// A context restriction does not hold. It is named as Cotronis names it.
pub fn broken(restriction: &str, span: &Span, message: impl std::fmt::Display) -> Box<Diagnostic> {
    at(span, format!("{message} ({restriction})"))
}

pub trait Elaborate {
    fn with_help(self, help: impl Into<String>) -> Self;
    fn with_related(self, span: &Span, label: impl Into<String>) -> Self;
}

impl Elaborate for Box<Diagnostic> {
    fn with_help(mut self, help: impl Into<String>) -> Self {
        self.help = Some(help.into());
        self
    }

    fn with_related(mut self, span: &Span, label: impl Into<String>) -> Self {
        self.related = Some((span.clone(), label.into()));
        self
    }
}

/// `1 section`, `2 sections`.
pub fn counted(count: impl std::fmt::Display, noun: &str) -> String {
    let count = count.to_string();
    format!("{count} {noun}{}", if count == "1" { "" } else { "s" })
}
