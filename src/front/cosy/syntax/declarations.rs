//! Reading collectivisors.

use super::parser::Parser;
use super::scanner::Class;
use super::tree::{Declaration, Dimension, Form, Integer};
use crate::front::cosy::error::{Result, broken, counted};

impl Parser<'_> {
    /// All that follows `array`.
    pub(super) fn collectivisor(&mut self, declarations: &mut Vec<Declaration>) -> Result<()> {
        let mut what = "an array's name or `#`";
        loop {
            declarations.push(match self.tokens.peek().text {
                "#" => self.replicated_declaration(&mut Vec::new())?,
                _ => self.bounded_declaration(what)?,
            });
            if self.tokens.accept("endarray") {
                return Ok(());
            }
            what = "an array's name, `#` or `endarray`";
        }
    }

    fn bounded_declaration(&mut self, what: &str) -> Result<Declaration> {
        let mut written = vec![self.name(Class::Upper, what)?];
        while self.tokens.peek().text != "(" {
            written.push(self.name(Class::Upper, "an array's name or its bounds in `( )`")?);
        }
        let bounds = self.listed(|this| {
            let first = this.integer()?;
            let one = Integer { form: Form::Number(1), span: first.span.clone() };
            Ok(if this.tokens.accept(":") { [first, this.integer()?] } else { [one, first] })
        })?;
        let declare = |(text, span)| Ok((self.names.declare_array(text, bounds.len(), &span)?, span));
        let names = written.into_iter().map(declare).collect::<Result<_>>()?;
        Ok(Declaration::Bounded { names, bounds })
    }

    /// `ranges` has, for each replicator around this one, the indices that its range uses.
    fn replicated_declaration(&mut self, ranges: &mut Vec<Vec<usize>>) -> Result<Declaration> {
        self.replicated(|this, range| {
            let mut used = Vec::new();
            [&range.first, &range.last, &range.step].iter().for_each(|part| part.collect_indices(&mut used));
            ranges.push(used);
            let mut declarations = Vec::new();
            while declarations.is_empty() || this.tokens.peek().text != "]" {
                declarations.push(match this.tokens.peek().text {
                    "#" => this.replicated_declaration(ranges)?,
                    _ => this.declared_operation(ranges)?,
                });
            }
            ranges.pop();
            Ok(Declaration::Replicated { range, declarations })
        })
    }

    fn declared_operation(&mut self, ranges: &[Vec<usize>]) -> Result<Declaration> {
        let (text, span) = self.name(Class::Upper, "an array's name or `#`")?;
        let subscripts = self.listed(Self::integer)?;
        let name = self.names.declare_array(text, subscripts.len(), &span)?;
        let span = self.since(&span);
        if subscripts.len() != ranges.len() {
            let (has, under) = (counted(subscripts.len(), "subscript"), counted(ranges.len(), "replicator"));
            return Err(broken("Crest4", &span, format_args!("`{text}` has {has}, but is under {under}")));
        }
        let mut index_of_dimension = Vec::new();
        for subscript in &subscripts {
            let mut used = Vec::new();
            subscript.collect_indices(&mut used);
            match used[..] {
                [index] if !index_of_dimension.contains(&index) => index_of_dimension.push(index),
                _ => {
                    let message =
                        format!("each subscript of `{text}` must use one index, and each a different one");
                    return Err(broken("Crest4", &span, message));
                }
            }
        }
        let dimension = |(subscript, &index): (Integer, &usize)| {
            let is_used = |other: &usize| ranges[index].contains(&index_of_dimension[*other]);
            Dimension { subscript, depends_on: (0..ranges.len()).filter(is_used).collect() }
        };
        let dimensions = subscripts.into_iter().zip(&index_of_dimension).map(dimension).collect();
        Ok(Declaration::Operation { name, span, dimensions })
    }
}
