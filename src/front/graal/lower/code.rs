//! Collects instructions that may jump anywhere, and gives them the loops that the IR asks for.
//!
//! A loop runs from a label to the last jump back to it, and on to the end of any loop that starts
//! within it. A jump into its middle goes to its head with a number that says where to go on.

use std::collections::BTreeMap;

use foldhash::HashMap;
use knarr_runtime::Value;

use crate::front::graal::library::arithmetic::EQUAL;
use crate::front::graal::types::{BOOLEAN, INTEGER};
use crate::ir::{Builder, Field, Function, Instr, Label, Operand};
use crate::source::Span;

enum Item {
    Mark(Label),
    Instr(Instr, Span),
}

pub struct Code {
    /// For registers, constants and labels. It gets the instructions at the end.
    pub builder: Builder,
    /// The text that the next instructions come from.
    pub span: Span,
    items: Vec<Item>,
}

/// The one place that an instruction made here may jump to.
fn target(instr: &Instr) -> Option<Label> {
    instr.targets().next().map(|label| Label(label as u32))
}

impl Code {
    pub fn new(name: &str, span: Span) -> Self {
        Self { builder: Builder::new(name, span.clone()), span, items: Vec::new() }
    }

    pub fn emit(&mut self, instr: Instr) {
        self.items.push(Item::Instr(instr, self.span.clone()));
    }

    pub fn bind(&mut self, label: Label) {
        self.items.push(Item::Mark(label));
    }

    /// Only this may lead backwards.
    pub fn jump(&mut self, to: Label) {
        self.emit(Instr::Jump { to });
    }

    /// Goes on if a test is true, and otherwise at the label that this gives.
    pub fn unless(&mut self, test: Operand) -> Label {
        let otherwise = self.builder.label();
        self.emit(Instr::Branch { test, otherwise, invalid: otherwise });
        otherwise
    }

    /// Like [`Code::unless`], where the test is whether two integers are equal.
    pub fn unless_equal(&mut self, left: Operand, right: Operand) -> Label {
        let same = self.builder.temporary();
        self.builder.declare(same.into(), BOOLEAN.declared(false));
        self.emit(Instr::Binary { to: same.into(), primitive: &EQUAL, left, right });
        self.unless(same.into())
    }

    pub fn finish(mut self) -> Function {
        let items = std::mem::take(&mut self.items);
        let marks = items
            .iter()
            .enumerate()
            .filter_map(|(at, item)| if let Item::Mark(label) = item { Some((label.0, at)) } else { None });
        let positions: HashMap<u32, usize> = marks.collect();
        let ends = loop_ends(&items, &positions);
        // The jumps forwards that have yet to land, by where they lead, and the loops that are open.
        let (mut flying, mut open) = (BTreeMap::<usize, (Label, Vec<usize>)>::new(), Vec::new());
        let mut heads = HashMap::default();
        for (at, item) in items.into_iter().enumerate() {
            match item {
                Item::Mark(label) => {
                    self.bind(label);
                    flying.remove(&at);
                    if let Some(&end) = ends.get(&at) {
                        let head = self.begin_loop(flying.range_mut(..=end).map(|(_, jumps)| jumps));
                        heads.insert(label.0, head);
                        open.push((head, end));
                    }
                }
                Item::Instr(instr, span) => {
                    self.span = span;
                    match target(&instr).map(|label| (label, positions[&label.0])) {
                        Some((label, position)) if position < at => self.jump(heads[&label.0]),
                        Some((label, position)) => {
                            flying.entry(position).or_insert((label, Vec::new())).1.push(self.items.len());
                            self.emit(instr);
                        }
                        None => self.emit(instr),
                    }
                }
            }
            // A loop that was drawn out needs a jump back at its end, though none is taken.
            while let Some((head, _)) = open.pop_if(|(_, end)| *end == at) {
                if !matches!(self.items.last(), Some(Item::Instr(Instr::Jump { to }, _)) if *to == head) {
                    self.jump(head);
                }
            }
        }
        for item in self.items {
            match item {
                Item::Mark(label) => self.builder.bind(label),
                Item::Instr(instr, span) => {
                    self.builder.at(span);
                    self.builder.emit(instr);
                }
            }
        }
        self.builder.finish()
    }

    /// Emits a loop's head, and leads through it the jumps into the loop: for each label, their positions.
    fn begin_loop<'a>(&mut self, entries: impl Iterator<Item = &'a mut (Label, Vec<usize>)>) -> Label {
        let (mut entries, head): (Vec<_>, _) = (entries.collect(), self.builder.label());
        let numbers: Vec<Operand> =
            (0..=entries.len()).map(|number| self.builder.constant(Value::from(number))).collect();
        let way_in = self.builder.temporary();
        self.builder.declare(way_in.into(), INTEGER.declared(false));
        let note = |from| Instr::Set { to: way_in.into(), from };
        if !entries.is_empty() {
            self.emit(note(numbers[0]));
        }
        for ((_, jumps), &number) in entries.iter_mut().zip(&numbers[1..]) {
            let detour = self.builder.label();
            self.jump(head);
            self.bind(detour);
            self.emit(note(number));
            for jump in jumps.drain(..) {
                let Item::Instr(instr, _) = &mut self.items[jump] else { continue };
                instr.visit(|field| {
                    if let Field::Label(label) = field {
                        *label = detour;
                    }
                });
            }
        }
        self.bind(head);
        self.emit(Instr::Loop);
        for ((label, jumps), &number) in entries.into_iter().zip(&numbers[1..]) {
            let other = self.unless_equal(way_in.into(), number);
            self.emit(note(numbers[0]));
            jumps.push(self.items.len());
            self.jump(*label);
            self.bind(other);
        }
        head
    }
}

/// For the position of each label that is jumped back to, where its loop ends.
fn loop_ends(items: &[Item], positions: &HashMap<u32, usize>) -> BTreeMap<usize, usize> {
    let jumps = items.iter().enumerate().filter_map(|(at, item)| match item {
        Item::Instr(instr, _) => Some((positions[&target(instr)?.0], at)),
        Item::Mark(_) => None,
    });
    let mut ends: BTreeMap<usize, usize> = jumps.filter(|(head, at)| head < at).collect();
    let mut later: Vec<(usize, usize)> = Vec::new();
    for (&head, end) in ends.iter_mut().rev() {
        while let Some((_, inner_end)) = later.pop_if(|(inner, _)| *inner < *end) {
            *end = inner_end.max(*end);
        }
        later.push((head, *end));
    }
    ends
}
