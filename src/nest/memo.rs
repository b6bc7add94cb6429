//! Remembering how stages with patches were lowered.
//!
//! A stencil splits into a block for each edge and corner, and to lower them all takes longer than to run
//! them on a modest array. The next turn of its loop has the same graph, with other addresses and constants.

use std::hash::{Hash, Hasher};
use std::rc::Rc;

use foldhash::HashMap;

use super::lower::{Memory, Origin, Staged, Target};
use super::part::Part;
use super::{Array, Op};

const MOST_STAGES: usize = 128;

/// All that lowering a stage depends on, as bytes, and apart from it the words that only pass through.
#[derive(Default)]
pub struct Signature {
    structure: Bytes,
    /// The address or the constant of each target and node, or else zero.
    words: Vec<i64>,
    numbers: HashMap<Origin, usize>,
}

#[derive(Default)]
struct Bytes(Vec<u8>);

impl Hasher for Bytes {
    fn write(&mut self, bytes: &[u8]) {
        self.0.extend_from_slice(bytes);
    }

    fn finish(&self) -> u64 {
        unreachable!("the bytes themselves are the key")
    }
}

impl Signature {
    /// `schedule` is whatever else the parts depend on.
    pub fn of(targets: &[Target], staged: &Staged, schedule: impl Hash) -> Self {
        let mut this = Self::default();
        (schedule, targets.len()).hash(&mut this.structure);
        for (number, Target { node, memory, position, combined_by }) in targets.iter().enumerate() {
            (this.node(node, staged), position, combined_by).hash(&mut this.structure);
            let base = this.memory(*memory);
            this.number(Origin::Target(number), base);
        }
        this
    }

    fn memory(&mut self, Memory { base, storage, scratch_row }: Memory) -> i64 {
        (storage as u8, scratch_row).hash(&mut self.structure);
        base
    }

    fn number(&mut self, origin: Origin, word: i64) -> usize {
        self.numbers.insert(origin, self.words.len());
        self.words.push(word);
        self.words.len() - 1
    }

    fn node(&mut self, node: &Array, staged: &Staged) -> usize {
        let known = self.numbers.get(&Origin::of(node)).copied();
        known.is_some().hash(&mut self.structure);
        if let Some(known) = known {
            return known;
        }
        let (op, memory) = (node.op(), staged.get(&Rc::as_ptr(node)));
        (&node.shape, node.lane(), memory.is_some(), std::mem::discriminant(&*op)).hash(&mut self.structure);
        if let Some(&memory) = memory {
            let base = self.memory(memory);
            return self.number(Origin::of(node), base);
        }
        let mut word = 0;
        match &*op {
            Op::Stored(value) => {
                node.note_use();
                word = self.memory(Memory::of(value));
            }
            Op::Constant(bits) => word = bits.cast_signed(),
            Op::Ramp(function) => function.hash(&mut self.structure),
            Op::Apply(operation, _) => operation.hash(&mut self.structure),
            Op::View(_, map) => map.hash(&mut self.structure),
            Op::Patches(_, patches) => {
                patches.len().hash(&mut self.structure);
                patches.iter().for_each(|(start, _)| start.hash(&mut self.structure));
            }
            Op::Reshape(_) | Op::Gather(..) | Op::Mark(_) | Op::Reduce { .. } | Op::Rows(..) => {}
        }
        op.for_each_operand(|operand| self.node(operand, staged).hash(&mut self.structure));
        self.number(Origin::of(node), word)
    }
}

/// A part whose addresses count from zero, with the number of the word that belongs to each of its
/// streams, and then to each parameter.
struct Pattern(Part, Vec<Option<usize>>);

#[derive(Default)]
pub struct Memo(HashMap<Vec<u8>, Vec<Pattern>>);

impl Memo {
    pub fn parts(&self, signature: &Signature) -> Option<Vec<Part>> {
        let placed = |Pattern(part, numbers): &Pattern| {
            part.shifted(numbers.iter().map(|number| number.map_or(0, |it| signature.words[it])))
        };
        Some(self.0.get(&signature.structure.0)?.iter().map(placed).collect())
    }

    pub fn remember(&mut self, signature: Signature, parts: &[Part]) {
        if self.0.len() == MOST_STAGES {
            self.0.clear();
        }
        let pattern = |part: &Part| {
            let numbers: Vec<Option<usize>> =
                part.origins().map(|origin| origin.map(|it| signature.numbers[&it])).collect();
            let back = numbers.iter().map(|number| number.map_or(0, |it| signature.words[it].wrapping_neg()));
            Pattern(part.shifted(back), numbers)
        };
        let patterns = parts.iter().map(pattern).collect();
        self.0.insert(signature.structure.0, patterns);
    }
}
