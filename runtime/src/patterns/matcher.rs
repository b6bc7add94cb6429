//! Trying every way through a pattern's steps, the greedy ones first.
//!
//! No fork is taken twice at one position, so the time is at most the pattern's length times the
//! text's. With back references that holds only among ways whose groups agree.

use super::{Boundary, Groups, Pattern, Set, Step, is_word, option};
use crate::limits;

const UNSET: usize = usize::MAX;

/// What to come back to.
enum Pending {
    Way { step: usize, position: usize },
    Mark { mark: usize, old: usize },
}

struct Matcher<'a> {
    pattern: &'a Pattern,
    text: &'a [u32],
    options: i64,
    marks: Vec<usize>,
    pending: Vec<Pending>,
    /// A bit for each step at each position so far.
    tried: Vec<u64>,
    /// In place of `tried` where there are back references: steps and positions, with their groups' marks.
    tried_with_marks: foldhash::HashSet<Vec<usize>>,
    referenced: Vec<usize>,
}

pub fn find(pattern: &Pattern, text: &[u32], options: i64) -> Option<Groups> {
    let referenced = pattern
        .steps
        .iter()
        .filter_map(|step| if let Step::Again(group) = step { Some(*group) } else { None });
    let mut matcher = Matcher {
        pattern,
        text,
        options,
        marks: vec![UNSET; 2 * pattern.groups],
        pending: Vec::new(),
        tried: Vec::new(),
        tried_with_marks: foldhash::HashSet::default(),
        referenced: referenced.collect(),
    };
    let marks = (0..=text.len()).find_map(|start| matcher.longest_from(start))?;
    Some(marks.chunks(2).map(|ends| (ends[1] != UNSET).then(|| ends[0]..ends[1])).collect())
}

/// A character in each of its letter cases, or only as it is.
fn cases(code: u32, ignore_case: bool) -> impl Iterator<Item = u32> {
    let glyph = char::from_u32(code).filter(|_| ignore_case);
    let others = glyph.into_iter().flat_map(|glyph| [sole(glyph.to_lowercase()), sole(glyph.to_uppercase())]);
    std::iter::once(code).chain(others.flatten())
}

fn sole(mut glyphs: impl ExactSizeIterator<Item = char>) -> Option<u32> {
    (glyphs.len() == 1).then(|| glyphs.next().map(u32::from))?
}

impl Set {
    fn has(&self, code: u32, ignore_case: bool) -> bool {
        let is_listed = |code| {
            self.ranges.iter().any(|&(first, last)| (first..=last).contains(&code))
                || char::from_u32(code).is_some_and(|glyph| self.classes.iter().any(|class| class(glyph)))
        };
        (is_listed(code) || (ignore_case && cases(code, true).any(is_listed))) != self.inverted
    }
}

impl Matcher<'_> {
    /// The marks of the longest match that starts here.
    fn longest_from(&mut self, start: usize) -> Option<Vec<usize>> {
        let mut best: Option<Vec<usize>> = None;
        self.tried_with_marks.clear();
        self.pending.push(Pending::Way { step: 0, position: start });
        while let Some(pending) = self.pending.pop() {
            limits::check_stack();
            match pending {
                Pending::Mark { mark, old } => self.marks[mark] = old,
                Pending::Way { step, position } => match self.follow(step, position) {
                    Some(end) if end == self.text.len() => return Some(self.marks.clone()),
                    Some(end) if best.as_ref().is_none_or(|best| end > best[1]) => {
                        best = Some(self.marks.clone())
                    }
                    _ => {}
                },
            }
        }
        best
    }

    /// Follows one way, and gives the position at which it matches.
    fn follow(&mut self, mut at: usize, mut position: usize) -> Option<usize> {
        let (pattern, text) = (self.pattern, self.text);
        let ignore_case = pattern.options & option::IGNORE_CASE != 0;
        while let Some(step) = pattern.steps.get(at) {
            let mut distance = 1;
            match *step {
                Step::Take(ref set) => position += set.has(*text.get(position)?, ignore_case).then_some(1)?,
                Step::Check(boundary) => self.is_at(boundary, position).then_some(())?,
                Step::Mark(mark) => {
                    let old = std::mem::replace(&mut self.marks[mark], position);
                    self.postpone(Pending::Mark { mark, old });
                }
                Step::Again(group) => {
                    for &code in text.get(self.marks[2 * group]..self.marks[2 * group + 1])? {
                        position +=
                            cases(*text.get(position)?, ignore_case).any(|own| own == code).then_some(1)?;
                    }
                }
                Step::Fork(first, second) => {
                    self.is_untried(at, position).then_some(())?;
                    self.postpone(Pending::Way { step: at.wrapping_add_signed(second), position });
                    distance = first;
                }
                Step::Jump(far) => distance = far,
            }
            at = at.wrapping_add_signed(distance);
        }
        Some(position)
    }

    fn postpone(&mut self, pending: Pending) {
        if self.pending.len() == self.pending.capacity() {
            limits::check_memory(3 * size_of_val(self.pending.as_slice()));
        }
        self.pending.push(pending);
    }

    fn is_untried(&mut self, step: usize, position: usize) -> bool {
        if !self.referenced.is_empty() {
            let marks = self.referenced.iter().flat_map(|group| &self.marks[2 * group..][..2]);
            let state: Vec<usize> = marks.copied().chain([step, position]).collect();
            limits::check_memory(self.tried_with_marks.len() * 4 * size_of_val(state.as_slice()));
            return self.tried_with_marks.insert(state);
        }
        let bit = position * self.pattern.steps.len() + step;
        if bit / 64 >= self.tried.len() {
            limits::check_memory(bit / 2);
            self.tried.resize(bit / 32 + 8, 0);
        }
        let (word, mask) = (&mut self.tried[bit / 64], 1 << (bit % 64));
        std::mem::replace(word, *word | mask) & mask == 0
    }

    fn is_at(&self, boundary: Boundary, position: usize) -> bool {
        let (before, after) = (self.text[..position].last(), self.text.get(position));
        let in_word = |code: Option<&u32>| code.and_then(|&code| char::from_u32(code)).is_some_and(is_word);
        let ends_line = |code: Option<&u32>, denial| match code {
            None => self.options & denial == 0,
            Some(&code) => code == u32::from('\n') && self.pattern.options & option::LINES != 0,
        };
        match boundary {
            Boundary::LineStart => ends_line(before, option::NOT_LINE_START),
            Boundary::LineEnd => ends_line(after, option::NOT_LINE_END),
            Boundary::TextStart => before.is_none(),
            Boundary::TextEnd => after.is_none(),
            Boundary::WordStart => !in_word(before) && in_word(after),
            Boundary::WordEnd => in_word(before) && !in_word(after),
            Boundary::Word(wanted) => (in_word(before) != in_word(after)) == wanted,
        }
    }
}
