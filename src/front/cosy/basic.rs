//! Basic COSY: what expansion gives.

use std::fmt::{self, Display, Formatter};

use knarr_runtime::limits::check_stack;

use super::syntax::tree::{Kind, Mark, group_length};
use crate::source::Span;

pub struct Basic {
    /// The spelling of each operation, in order of first appearance.
    pub operations: Vec<String>,
    pub components: Vec<Component>,
}

/// A path or a process.
pub struct Component {
    pub kind: Kind,
    /// Always a well-formed sequence.
    pub symbols: Vec<Symbol>,
    /// The macro path or process that it came from.
    pub span: Span,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Symbol {
    Operation(u32),
    Mark(Mark),
}

impl Component {
    /// Each occurrence, from the left.
    pub fn operations(&self) -> impl Iterator<Item = u32> {
        self.symbols.iter().filter_map(|symbol| match *symbol {
            Symbol::Operation(operation) => Some(operation),
            Symbol::Mark(_) => None,
        })
    }

    /// Whether the whole sequence is one `( )*`.
    pub fn has_outer_star(&self) -> bool {
        let marks = self
            .symbols
            .iter()
            .map(|&symbol| if let Symbol::Mark(mark) = symbol { Some(mark) } else { None });
        group_length(marks).is_some_and(|length| self.symbols[length..] == [Symbol::Mark(Mark::Star)])
    }
}

/// A basic sequence, by what it means.
pub enum Expression {
    Operation(u32),
    Sequence(Vec<Expression>),
    Choice(Vec<Expression>),
    Star(Box<Expression>),
}

impl Expression {
    pub fn of(mut symbols: &[Symbol]) -> Self {
        Self::sequence(&mut symbols)
    }

    fn sequence(rest: &mut &[Symbol]) -> Self {
        check_stack();
        let choice = |rest: &mut &[Symbol]| Self::joined(rest, Mark::Comma, Self::starred, Self::Choice);
        Self::joined(rest, Mark::Semicolon, choice, Self::Sequence)
    }

    fn joined(
        rest: &mut &[Symbol],
        by: Mark,
        part: fn(&mut &[Symbol]) -> Self,
        whole: fn(Vec<Self>) -> Self,
    ) -> Self {
        let first = part(rest);
        if rest.first() != Some(&Symbol::Mark(by)) {
            return first;
        }
        whole(
            std::iter::once(first).chain(std::iter::from_fn(|| eat(rest, by).then(|| part(rest)))).collect(),
        )
    }

    fn starred(rest: &mut &[Symbol]) -> Self {
        let element = match rest.split_off_first() {
            Some(&Symbol::Operation(operation)) => Self::Operation(operation),
            _ => {
                let inside = Self::sequence(rest);
                eat(rest, Mark::Close);
                inside
            }
        };
        if eat(rest, Mark::Star) { Self::Star(element.into()) } else { element }
    }
}

fn eat(rest: &mut &[Symbol], mark: Mark) -> bool {
    rest.first() == Some(&Symbol::Mark(mark)) && rest.split_off_first().is_some()
}

impl Display for Basic {
    fn fmt(&self, out: &mut Formatter<'_>) -> fmt::Result {
        out.write_str("program\n")?;
        for component in &self.components {
            out.write_str(if component.kind == Kind::Path { "path " } else { "process " })?;
            for &symbol in &component.symbols {
                out.write_str(match symbol {
                    Symbol::Operation(operation) => &self.operations[operation as usize],
                    Symbol::Mark(Mark::Semicolon) => ";",
                    Symbol::Mark(Mark::Comma) => ",",
                    Symbol::Mark(Mark::Open) => "(",
                    Symbol::Mark(Mark::Close) => ")",
                    Symbol::Mark(Mark::Star) => "*",
                })?;
            }
            out.write_str(" end\n")?;
        }
        out.write_str("endprogram\n")
    }
}
