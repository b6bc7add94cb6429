//! Ordered cycle sets, built from the macro program as Cotronis does in chapter 4 of
//! "Programming and Verifying Asynchronous Systems".
//!
//! Sets are joined over the macro text itself. Only a choice that holds a replicator or a
//! distributor is expanded, because the semicolons which those give may cut the choice apart.

use std::fmt::{self, Display, Formatter};
use std::rc::Rc;

use foldhash::{HashMap, HashSet};

use super::basic::{Basic, Expression};
use super::bounds::{self, Budget};
use super::conversion::Conversion;
use super::error::Result;
use super::expand::{Expander, Instance};
use super::syntax::tree::{Item, Mark, Program};
use crate::source::Span;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Letter {
    /// Of the converted program.
    Operation(u32),
    /// A position among the starred sets. Equal sets have one position, so words that are
    /// spelled alike are equal.
    Starred(u32),
}

type Word = Vec<Letter>;
type Set = Vec<Word>;

pub struct Cycles {
    names: Vec<String>,
    /// Each with the length of its text.
    starred: Vec<(Rc<Set>, usize)>,
    /// One for each path or process.
    sets: Vec<Rc<Set>>,
}

/// Conversion needs to know which processes have each operation, which `basic` tells.
pub fn cycles(program: &Program, basic: &Basic) -> Result<Cycles> {
    let conversion = Conversion::of(basic)?;
    let mut cycles = Cycles { names: conversion.names.clone(), starred: Vec::new(), sets: Vec::new() };
    let (mut positions, mut budget, mut text_budget) =
        (HashMap::default(), bounds::CYCLES, bounds::CYCLES_TEXT);
    // This meets the operations in the order in which expansion did, so it numbers them alike.
    Expander::new(program)?.for_each_instance(&mut |expander, Instance { text, span, .. }| {
        let (cycles, positions, budget) = (&mut cycles, &mut positions, &mut budget);
        let set =
            Walk { expander, conversion: &conversion, cycles, positions, budget, span }.sequence(text)?;
        let set = match set[0][0] {
            Letter::Starred(inner) if basic.components[cycles.sets.len()].has_outer_star() => {
                cycles.starred[inner as usize].0.clone()
            }
            _ => set.into(),
        };
        text_budget.spend(cycles.text_length(&set), span)?;
        cycles.sets.push(set);
        Ok(())
    })?;
    Ok(cycles)
}

/// The making of the next component's set.
struct Walk<'w, 'a> {
    expander: &'w mut Expander<'a>,
    conversion: &'w Conversion,
    cycles: &'w mut Cycles,
    positions: &'w mut HashMap<Rc<Set>, u32>,
    budget: &'w mut Budget,
    span: &'a Span,
}

/// The items of a text, each with whether it is outside all brackets.
fn outermost() -> impl FnMut(&Item) -> bool {
    let mut depth = 0;
    move |item| {
        depth += isize::from(item.mark() == Some(Mark::Open)) - isize::from(item.mark() == Some(Mark::Close));
        depth == 0
    }
}

fn parts(text: &[Item], separator: Mark) -> impl Iterator<Item = &[Item]> {
    let mut is_outermost = outermost();
    text.split(move |item| is_outermost(item) && item.mark() == Some(separator))
}

impl<'a> Walk<'_, 'a> {
    fn sequence(&mut self, text: &'a [Item]) -> Result<Set> {
        self.product(parts(text, Mark::Semicolon), Self::choice)
    }

    fn choice(&mut self, text: &'a [Item]) -> Result<Set> {
        let mut is_outermost = outermost();
        if text
            .iter()
            .any(|item| is_outermost(item) && matches!(item, Item::Replicator(_) | Item::Distributor(_)))
        {
            let expansion = self.expander.expansion(text, self.span)?;
            return self.basic(&Expression::of(&expansion));
        }
        self.union(parts(text, Mark::Comma), Self::element)
    }

    fn element(&mut self, text: &'a [Item]) -> Result<Set> {
        match text {
            [element @ .., Item::Mark(Mark::Star)] => self.element(element).map(|set| self.star(set)),
            [Item::Operation(operation)] => self.expander.operation(operation).map(|it| self.descendants(it)),
            _ => self.sequence(&text[1..text.len() - 1]),
        }
    }

    fn basic(&mut self, expression: &Expression) -> Result<Set> {
        match expression {
            Expression::Operation(operation) => Ok(self.descendants(*operation)),
            Expression::Sequence(parts) => self.product(parts.iter(), Self::basic),
            Expression::Choice(parts) => self.union(parts.iter(), Self::basic),
            Expression::Star(inner) => self.basic(inner).map(|set| self.star(set)),
        }
    }

    fn descendants(&self, operation: u32) -> Set {
        self.conversion
            .within(self.cycles.sets.len(), operation)
            .map(|it| vec![Letter::Operation(it)])
            .collect()
    }

    fn star(&mut self, set: Set) -> Set {
        let position = *self.positions.entry(set.into()).or_insert_with_key(|set| {
            self.cycles.starred.push((set.clone(), self.cycles.text_length(set)));
            self.cycles.starred.len() as u32 - 1
        });
        vec![vec![Letter::Starred(position)]]
    }

    fn union<T>(
        &mut self,
        parts: impl Iterator<Item = T>,
        set_of: fn(&mut Self, T) -> Result<Set>,
    ) -> Result<Set> {
        let sets = parts.map(|part| set_of(self, part)).collect::<Result<Vec<Set>>>()?;
        match <[Set; 1]>::try_from(sets) {
            Ok([only]) => Ok(only),
            Err(sets) => {
                self.budget.spend(sets.iter().map(letters).sum(), self.span)?;
                Ok(without_repeats(sets.into_iter().flatten().collect()))
            }
        }
    }

    fn product<T>(
        &mut self,
        mut parts: impl Iterator<Item = T>,
        set_of: fn(&mut Self, T) -> Result<Set>,
    ) -> Result<Set> {
        let mut left = set_of(self, parts.next().expect("a sequence has a part"))?;
        for part in parts {
            let right = set_of(self, part)?;
            self.budget.spend(left.len() * letters(&right), self.span)?;
            if let [only] = &right[..] {
                left.iter_mut().for_each(|word| word.extend(only));
            } else {
                self.budget.spend(right.len() * letters(&left), self.span)?;
                let joined = left.iter().flat_map(|head| right.iter().map(|tail| [&head[..], tail].concat()));
                left = without_repeats(joined.collect());
            }
        }
        Ok(left)
    }
}

fn letters(set: &Set) -> usize {
    set.iter().map(Vec::len).sum()
}

fn without_repeats(mut set: Set) -> Set {
    let mut seen = HashSet::default();
    let is_first: Vec<bool> = set.iter().map(|word| seen.insert(word)).collect();
    let mut is_first = is_first.into_iter();
    set.retain(|_| is_first.next() == Some(true));
    set
}

impl Cycles {
    fn text_length(&self, set: &Set) -> usize {
        let lengths = set.iter().flatten().map(|letter| match *letter {
            Letter::Operation(operation) => self.names[operation as usize].len() + 1,
            Letter::Starred(inner) => self.starred[inner as usize].1.saturating_add(2),
        });
        lengths.fold(set.len(), usize::saturating_add)
    }

    fn write(&self, set: &Set, out: &mut Formatter<'_>) -> fmt::Result {
        for (number, word) in set.iter().enumerate() {
            for (position, letter) in word.iter().enumerate() {
                out.write_str(match (number, position) {
                    (0, 0) => "{",
                    (_, 0) => ", ",
                    _ => ".",
                })?;
                match *letter {
                    Letter::Operation(operation) => out.write_str(&self.names[operation as usize])?,
                    Letter::Starred(inner) => {
                        self.write(&self.starred[inner as usize].0, out)?;
                        out.write_str("*")?;
                    }
                }
            }
        }
        out.write_str("}")
    }
}

impl Display for Cycles {
    fn fmt(&self, out: &mut Formatter<'_>) -> fmt::Result {
        out.write_str("cycles\n")?;
        for set in &self.sets {
            self.write(set, out)?;
            out.write_str("\n")?;
        }
        out.write_str("endcycles\n")
    }
}
