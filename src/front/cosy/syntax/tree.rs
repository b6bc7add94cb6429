//! A macro program as it is written, with its names resolved.
//!
//! Expansion is textual, so a sequence is kept as a row of items, its brackets among them.

use crate::source::Span;

pub struct Program {
    /// The names of operations and arrays, in order of first appearance.
    pub names: Vec<String>,
    pub collectivisors: Vec<Declaration>,
    pub body: Vec<Body>,
}

/// A position among the program's names.
pub type Name = usize;

pub enum Declaration {
    /// `A B(n, 0:m)`. A lower bound that is not written is 1.
    Bounded {
        names: Vec<(Name, Span)>,
        bounds: Vec<[Integer; 2]>,
    },
    Replicated {
        range: Range,
        declarations: Vec<Declaration>,
    },
    /// `A(i, j+1)`, under replicators.
    Operation {
        name: Name,
        span: Span,
        dimensions: Vec<Dimension>,
    },
}

pub struct Dimension {
    pub subscript: Integer,
    /// The dimensions whose indices this one's range uses.
    pub depends_on: Vec<usize>,
}

pub enum Body {
    Component { kind: Kind, text: Vec<Item>, span: Span },
    Replicated { range: Range, body: Vec<Body> },
}

#[derive(Clone, Copy, PartialEq)]
pub enum Kind {
    Path,
    Process,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Mark {
    Semicolon,
    Comma,
    Open,
    Close,
    Star,
}

impl Mark {
    pub fn is_separator(self) -> bool {
        matches!(self, Self::Semicolon | Self::Comma)
    }
}

pub enum Item {
    Mark(Mark),
    Operation(Box<Operation>),
    Replicator(Box<Replicator>),
    Distributor(Box<Distributor>),
}

impl Item {
    pub fn mark(&self) -> Option<Mark> {
        if let Self::Mark(mark) = *self { Some(mark) } else { None }
    }

    pub fn is_separator(&self) -> bool {
        self.mark().is_some_and(Mark::is_separator)
    }
}

/// The length of the `( )` that a text starts with.
pub fn group_length(marks: impl IntoIterator<Item = Option<Mark>>) -> Option<usize> {
    let mut depth = 0;
    let last = marks.into_iter().position(|mark| {
        depth += isize::from(mark == Some(Mark::Open)) - isize::from(mark == Some(Mark::Close));
        depth <= 0
    })?;
    (last > 0).then_some(last + 1)
}

/// A simple operation, a subscripted one, or a slice, which has blank fields.
pub struct Operation {
    pub name: Name,
    pub fields: Vec<Option<Integer>>,
    pub span: Span,
}

/// `#i:first,last,step[left| p @ t @ q |right]`, which has at most one of `left` and `right`.
pub struct Replicator {
    pub range: Range,
    pub left: Option<Mark>,
    pub p: Vec<Item>,
    pub t: Vec<Item>,
    pub q: Vec<Item>,
    pub right: Option<Mark>,
}

pub fn without_leading_separator(text: &[Item]) -> &[Item] {
    &text[usize::from(text.first().is_some_and(Item::is_separator))..]
}

pub fn without_trailing_separator(text: &[Item]) -> &[Item] {
    &text[..text.len() - usize::from(text.last().is_some_and(Item::is_separator))]
}

impl Replicator {
    /// t', which is all that an empty range gives.
    pub fn core(&self) -> &[Item] {
        without_trailing_separator(without_leading_separator(&self.t))
    }
}

pub struct Distributor {
    pub separator: Mark,
    pub selector: Option<Integer>,
    pub subrange: Option<Range>,
    pub text: Vec<Item>,
    /// From the separator to the `[`.
    pub span: Span,
}

pub struct Range {
    pub first: Integer,
    pub last: Integer,
    pub step: Integer,
    pub span: Span,
}

#[derive(Clone)]
pub struct Integer {
    pub form: Form,
    pub span: Span,
}

#[derive(Clone)]
pub enum Form {
    /// A literal, or a constant's value.
    Number(i64),
    /// The index of the replicator that has this many around it.
    Index(usize),
    Call(Function, Box<Integer>),
    /// Operators of one level, applied from the left.
    Chain(Box<Integer>, Vec<(Operator, Integer)>),
}

#[derive(Clone, Copy, PartialEq)]
pub enum Function {
    Negate,
    Abs,
    Factorial,
    Square,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Operator {
    Add,
    Subtract,
    Multiply,
    Divide,
    Modulo,
    Power,
}

impl Integer {
    /// Adds the indices that this uses, each once.
    pub fn collect_indices(&self, indices: &mut Vec<usize>) {
        match &self.form {
            Form::Index(index) if !indices.contains(index) => indices.push(*index),
            Form::Index(_) | Form::Number(_) => {}
            Form::Call(_, argument) => argument.collect_indices(indices),
            Form::Chain(first, rest) => {
                first.collect_indices(indices);
                rest.iter().for_each(|(_, operand)| operand.collect_indices(indices));
            }
        }
    }
}
