//! The minimal deterministic automaton for the prefixes of a path's cycles, repeated.

use std::rc::Rc;

use foldhash::HashMap;
use knarr_runtime::limits::check_stack;

use super::minimise::equivalence_classes;
use crate::front::cosy::basic::Expression;
use crate::front::cosy::bounds::{self, Budget};
use crate::front::cosy::error::{self, Result};
use crate::source::Span;

/// It starts in state 0. Every state accepts, and a letter with no move is refused.
pub struct Automaton {
    pub states: usize,
    /// For each letter, by ascending source.
    pub moves: Vec<Vec<Move>>,
}

#[derive(Clone, Copy)]
pub struct Move {
    pub from: u32,
    pub to: u32,
}

/// For each state, its letters and where they lead.
pub type Arrows = Vec<Vec<(u32, u32)>>;

impl Automaton {
    /// Gives also the operation that each letter stands for.
    pub fn of(expression: &Expression, budget: &mut Budget, span: &Span) -> Result<(Self, Vec<u32>)> {
        let mut network = Network::default();
        let start = network.node();
        network.connect(expression, start, start);
        let arrows = network.determinised(budget, span)?;
        Ok((Self::merged(&arrows, &equivalence_classes(&arrows), network.alphabet.len()), network.alphabet))
    }

    /// Numbers the classes breadth first. A counter's states then count, so that each of its
    /// operations adds the same to every state, which the successor function does fastest.
    fn merged(arrows: &Arrows, classes: &[u32], letters: usize) -> Self {
        let (mut members, mut numbers) = (vec![0], vec![None; arrows.len()]);
        numbers[classes[0] as usize] = Some(0);
        let (mut moves, mut from) = (vec![Vec::new(); letters], 0);
        while let Some(&member) = members.get(from) {
            for &(letter, target) in &arrows[member as usize] {
                let to = *numbers[classes[target as usize] as usize].get_or_insert_with(|| {
                    members.push(target);
                    members.len() as u32 - 1
                });
                moves[letter as usize].push(Move { from: from as u32, to });
            }
            from += 1;
        }
        Self { states: members.len(), moves }
    }
}

/// A nondeterministic automaton, as large as the expression. Every node leads back to the first.
#[derive(Default)]
struct Network {
    arrows: Arrows,
    /// For each node, those that follow it with no letter.
    shortcuts: Vec<Vec<u32>>,
    alphabet: Vec<u32>,
    letters: HashMap<u32, u32>,
}

impl Network {
    fn node(&mut self) -> u32 {
        self.arrows.push(Vec::new());
        self.shortcuts.push(Vec::new());
        self.arrows.len() as u32 - 1
    }

    /// This adds no way into `from` and none out of `to`, so the parts of a choice can share both.
    fn connect(&mut self, expression: &Expression, from: u32, to: u32) {
        check_stack();
        match expression {
            Expression::Operation(operation) => {
                let letter = *self.letters.entry(*operation).or_insert_with(|| {
                    self.alphabet.push(*operation);
                    self.alphabet.len() as u32 - 1
                });
                self.arrows[from as usize].push((letter, to));
            }
            Expression::Choice(parts) => parts.iter().for_each(|part| self.connect(part, from, to)),
            Expression::Sequence(parts) => {
                let mut here = from;
                for (number, part) in parts.iter().enumerate() {
                    let next = if number + 1 == parts.len() { to } else { self.node() };
                    self.connect(part, here, next);
                    here = next;
                }
            }
            Expression::Star(inner) => {
                let hub = self.node();
                self.shortcuts[from as usize].push(hub);
                self.shortcuts[hub as usize].push(to);
                self.connect(inner, hub, hub);
            }
        }
    }

    /// The subset construction. A subset is known by its nodes before any shortcut is taken.
    fn determinised(&self, budget: &mut Budget, span: &Span) -> Result<Arrows> {
        let mut subsets: Vec<Rc<[u32]>> = vec![[0].into()];
        let mut numbers: HashMap<Rc<[u32]>, u32> = [(subsets[0].clone(), 0)].into_iter().collect();
        let (mut result, mut last_visit) = (Arrows::new(), vec![usize::MAX; self.arrows.len()]);
        let (mut pending, mut leaving) = (Vec::new(), Vec::new());
        while let Some(subset) = subsets.get(result.len()) {
            pending.extend_from_slice(subset);
            leaving.clear();
            let mut steps = 0;
            while let Some(node) = pending.pop() {
                steps += 1;
                if std::mem::replace(&mut last_visit[node as usize], result.len()) != result.len() {
                    pending.extend(&self.shortcuts[node as usize]);
                    leaving.extend(&self.arrows[node as usize]);
                }
            }
            budget.spend(steps + leaving.len(), span)?;
            leaving.sort_unstable();
            leaving.dedup();
            let by_letter = leaving.chunk_by(|a: &(u32, u32), b| a.0 == b.0).map(|arrows| {
                let targets = arrows.iter().map(|&(_, target)| target).collect();
                let number = numbers.entry(targets).or_insert_with_key(|targets| {
                    subsets.push(targets.clone());
                    subsets.len() as u32 - 1
                });
                (arrows[0].0, *number)
            });
            result.push(by_letter.collect());
            if subsets.len() > bounds::AUTOMATON_STATES {
                let limit = bounds::AUTOMATON_STATES;
                return Err(error::at(
                    span,
                    format!("this automaton has more than the limit of {limit} states"),
                ));
            }
        }
        Ok(result)
    }
}
