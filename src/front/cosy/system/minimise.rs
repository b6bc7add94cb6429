//! Hopcroft's refinement, for an automaton in which all states accept and some moves are missing.

use std::ops::Range;

use knarr_runtime::limits::check_stack;

use super::automaton::Arrows;

/// For each state, a number that it shares with just those that permit the same words.
pub fn equivalence_classes(arrows: &Arrows) -> Vec<u32> {
    let mut arriving = vec![Vec::new(); arrows.len()];
    for (leaving, source) in arrows.iter().zip(0..) {
        leaving.iter().for_each(|&(letter, target)| arriving[target as usize].push((letter, source)));
    }
    let (mut partition, mut sources) = (Partition::whole(arrows.len()), Vec::<(u32, u32)>::new());
    // The smaller part of a split becomes a new class, so it is enough to split by each class once.
    let mut splitter = 0;
    while let Some(class) = partition.classes.get(splitter) {
        check_stack();
        sources.clear();
        sources.extend(
            partition.order[class.members.clone()].iter().flat_map(|&state| &arriving[state as usize]),
        );
        sources.sort_unstable();
        for by_letter in sources.chunk_by(|a, b| a.0 == b.0) {
            partition.split(by_letter.iter().map(|&(_, source)| source));
        }
        splitter += 1;
    }
    partition.class_of
}

struct Partition {
    /// The states, with those of each class together.
    order: Vec<u32>,
    position_of: Vec<usize>,
    class_of: Vec<u32>,
    classes: Vec<Class>,
}

struct Class {
    /// Positions in the order.
    members: Range<usize>,
    /// During a split, how many of the first members have been chosen.
    chosen: usize,
}

impl Partition {
    fn whole(states: usize) -> Self {
        Self {
            order: (0..states as u32).collect(),
            position_of: (0..states).collect(),
            class_of: vec![0; states],
            classes: vec![Class { members: 0..states, chosen: 0 }],
        }
    }

    /// Parts these distinct states from the others of their classes.
    fn split(&mut self, states: impl Iterator<Item = u32>) {
        let mut touched = Vec::new();
        for state in states.map(|state| state as usize) {
            let number = self.class_of[state] as usize;
            let class = &mut self.classes[number];
            let (old, new) = (self.position_of[state], class.members.start + class.chosen);
            self.position_of.swap(state, self.order[new] as usize);
            self.order.swap(old, new);
            touched.extend((class.chosen == 0).then_some(number));
            class.chosen += 1;
        }
        for number in touched {
            let class = &mut self.classes[number];
            let cut = class.members.start + std::mem::take(&mut class.chosen);
            let mut parts = [class.members.start..cut, cut..class.members.end];
            parts.sort_by_key(Range::len);
            let [smaller, larger] = parts;
            class.members = larger;
            if !smaller.is_empty() {
                let new = self.classes.len() as u32;
                self.order[smaller.clone()].iter().for_each(|&state| self.class_of[state as usize] = new);
                self.classes.push(Class { members: smaller, chosen: 0 });
            }
        }
    }
}
