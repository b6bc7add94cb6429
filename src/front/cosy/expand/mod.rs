//! From a macro program to a basic one, with every check on values.

mod arrays;
mod distributors;
mod integers;

use std::fmt::Write;

use foldhash::HashMap;
use smallvec::SmallVec;

use self::arrays::{Array, Fields};
use self::distributors::Distribution;
use self::integers::Indices;
use super::basic::{Basic, Component, Symbol};
use super::bounds::{self, Budget};
use super::error::{self, Elaborate, Result, broken};
use super::syntax::tree::{
    Body, Distributor, Item, Kind, Mark, Name, Operation, Program, Replicator, without_leading_separator,
    without_trailing_separator,
};
use crate::source::Span;

const NO_VALUE: &str = "division by zero, a negative power and `FACT` of a negative number have no value";

type Subscripts = SmallVec<[Option<i64>; 2]>;

/// `a`, `A(1,2)` or `A(1,)`.
fn spelled(name: &str, fields: &Fields) -> String {
    let mut text = name.to_owned();
    for (position, field) in fields.iter().enumerate() {
        text.push(if position == 0 { '(' } else { ',' });
        field.inspect(|subscript| write!(text, "{subscript}").expect("a string takes any text"));
    }
    text + if fields.is_empty() { "" } else { ")" }
}

/// A path or process of the macro program, with values for the indices of its bodyreplicators.
pub struct Instance<'a> {
    pub kind: Kind,
    pub text: &'a [Item],
    pub span: &'a Span,
}

pub struct Expander<'a> {
    program: &'a Program,
    /// By name. A basic program declares none.
    arrays: Vec<Option<Array<'a>>>,
    indices: Indices,
    /// Outermost first.
    distributions: Vec<Distribution<'a>>,
    numbers: HashMap<(Name, Subscripts), u32>,
    /// The spelling of each operation, in order of first appearance.
    operations: Vec<String>,
    budget: Budget,
}

pub fn expand(program: &Program) -> Result<Basic> {
    let (mut expander, mut components) = (Expander::new(program)?, Vec::new());
    expander.for_each_instance(&mut |expander, Instance { kind, text, span }| {
        let symbols = expander.expansion(text, span)?;
        components.push(Component { kind, symbols, span: span.clone() });
        Ok(())
    })?;
    Ok(Basic { operations: expander.operations, components })
}

type Visitor<'v, 'a> = dyn FnMut(&mut Expander<'a>, Instance<'a>) -> Result<()> + 'v;

impl<'a> Expander<'a> {
    pub fn new(program: &'a Program) -> Result<Self> {
        let mut budget = bounds::EXPANSION;
        let arrays = arrays::declare(program, &mut budget)?;
        let (indices, distributions, numbers, operations) = Default::default();
        Ok(Self { program, arrays, indices, distributions, numbers, operations, budget })
    }

    /// Expands the bodyreplicators alone.
    pub fn for_each_instance(&mut self, visit: &mut Visitor<'_, 'a>) -> Result<()> {
        self.visit_all(&self.program.body, visit)
    }

    fn visit_all(&mut self, body: &'a [Body], visit: &mut Visitor<'_, 'a>) -> Result<()> {
        body.iter().try_for_each(|body| match body {
            Body::Component { kind, text, span } => visit(self, Instance { kind: *kind, text, span }),
            Body::Replicated { range, body } => {
                let values = self.indices.values(range)?;
                if values.count == 0 {
                    return Err(broken("BRrest", &range.span, "this bodyreplicator's range is empty"));
                }
                self.budget.spend(values.count.saturating_mul(2), &range.span)?;
                values.iter().try_for_each(|value| self.with_index(value, |this| this.visit_all(body, visit)))
            }
        })
    }

    fn with_index(&mut self, value: i64, work: impl FnOnce(&mut Self) -> Result<()>) -> Result<()> {
        self.indices.0.push(value);
        work(self)?;
        self.indices.0.pop();
        Ok(())
    }

    /// The basic sequence that a macro sequence stands for.
    pub fn expansion(&mut self, text: &'a [Item], span: &Span) -> Result<Vec<Symbol>> {
        let mut symbols = Vec::new();
        self.write(text, span, &mut symbols)?;
        let mut depth = 0;
        for &symbol in &symbols {
            depth += usize::from(symbol == Symbol::Mark(Mark::Open));
            depth -= usize::from(symbol == Symbol::Mark(Mark::Close));
            if depth > bounds::EXPANDED_NESTING {
                let limit = bounds::EXPANDED_NESTING;
                return Err(error::at(span, format!("the expansion nests deeper than the limit of {limit}")));
            }
        }
        Ok(symbols)
    }

    /// `within` is the innermost thing that has asked for this text.
    fn write(&mut self, text: &'a [Item], within: &Span, out: &mut Vec<Symbol>) -> Result<()> {
        self.budget.spend(text.len(), within)?;
        for item in text {
            match item {
                Item::Mark(mark) => out.push(Symbol::Mark(*mark)),
                Item::Operation(operation) => out.push(Symbol::Operation(self.operation(operation)?)),
                Item::Replicator(replicator) => self.replicate(replicator, out)?,
                Item::Distributor(distributor) => self.distribute(distributor, out)?,
            }
        }
        Ok(())
    }

    fn replicate(&mut self, replicator: &'a Replicator, out: &mut Vec<Symbol>) -> Result<()> {
        let Replicator { range, left, p, t, q, right } = replicator;
        let (values, span) = (self.indices.values(range)?, &range.span);
        if values.count == 0 && replicator.core().is_empty() {
            let refusal = || {
                broken("Rrest1", span, "this replicator gives nothing, for its range is empty")
                    .with_help("only a left or right replicator may do so, as in `a#i:1,n,1[;|A(i),@]`")
            };
            return left.or(*right).map(drop).ok_or_else(refusal);
        }
        self.budget.spend(values.count, span)?;
        out.extend(left.map(Symbol::Mark));
        let is_innermost = |position| position + 1 == values.count;
        for (position, value) in values.iter().enumerate() {
            let p = if is_innermost(position) { without_trailing_separator(p) } else { p };
            self.with_index(value, |this| this.write(p, span, out))?;
        }
        // The index keeps its place in the scope, although t does not use it.
        let t = if values.count == 0 { replicator.core() } else { t };
        self.with_index(0, |this| this.write(t, span, out))?;
        for (position, value) in values.iter().enumerate().rev() {
            let q = if is_innermost(position) { without_leading_separator(q) } else { q };
            self.with_index(value, |this| this.write(q, span, out))?;
        }
        out.extend(right.map(Symbol::Mark));
        Ok(())
    }

    fn distribute(&mut self, distributor: &'a Distributor, out: &mut Vec<Symbol>) -> Result<()> {
        self.distributions.push(Distribution::begin(distributor, &self.indices)?);
        let (Distributor { separator, text, span, .. }, level) = (distributor, self.distributions.len() - 1);
        self.write(text, span, out)?;
        let copies = self.distributions[level].copies();
        self.budget.spend(copies, span)?;
        for copy in 1..copies {
            self.distributions[level].copy = copy;
            out.push(Symbol::Mark(*separator));
            self.write(text, span, out)?;
        }
        self.distributions.pop();
        Ok(())
    }

    /// The number of the operation that this text now stands for.
    pub fn operation(&mut self, operation: &'a Operation) -> Result<u32> {
        let (name, span) = (&self.program.names[operation.name], &operation.span);
        self.budget.spend((name.len() + operation.fields.len()) / bounds::SHORT_NAME, span)?;
        let no_value =
            || error::at(span, format!("a subscript of `{name}` has no value")).with_help(NO_VALUE);
        let fields = operation.fields.iter().map(|field| {
            field.as_ref().map(|integer| self.indices.value(integer)?.ok_or_else(no_value)).transpose()
        });
        let mut fields: Subscripts = fields.collect::<Result<_>>()?;
        if let Some(array) = &mut self.arrays[operation.name] {
            for distribution in &mut self.distributions {
                distribution.fill(&mut fields, name, array, span)?;
            }
            if !array.has(&fields) {
                return Err(broken(
                    "Rrest2",
                    span,
                    format_args!("`{}` is not declared", spelled(name, &fields)),
                )
                .with_related(array.span, "the declaration"));
            }
        }
        Ok(*self.numbers.entry((operation.name, fields)).or_insert_with_key(|(_, fields)| {
            self.operations.push(spelled(name, fields));
            self.operations.len() as u32 - 1
        }))
    }
}
