//! Where each path's state lies in the words of a system's state.

use crate::front::cosy::system::System;

/// A run of bits in one word.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Field {
    pub word: usize,
    pub shift: u32,
    pub bits: u32,
}

impl Field {
    pub fn mask(self) -> i64 {
        (1 << self.bits) - 1
    }
}

/// The initial state is all zeros.
pub struct Packing {
    /// At least one.
    pub words: usize,
    /// For each path. One whose automaton has a single state takes no bits.
    pub fields: Vec<Field>,
}

impl Packing {
    /// Puts each field in the first word that has room, so paths that are written together mostly
    /// lie together. If taking the widest first saves a word, that is done instead.
    pub fn of(system: &System) -> Self {
        let widths: Vec<u32> =
            system.paths.iter().map(|path| path.automaton.states.next_power_of_two().ilog2()).collect();
        let mut order: Vec<usize> = (0..widths.len()).collect();
        let as_written = Self::first_fit(&widths, &order);
        order.sort_by_key(|&path| std::cmp::Reverse(widths[path]));
        std::cmp::min_by_key(as_written, Self::first_fit(&widths, &order), |packing| packing.words)
    }

    fn first_fit(widths: &[u32], order: &[usize]) -> Self {
        let (mut used, mut fields) = (vec![0], vec![Field::default(); widths.len()]);
        let mut first_with_room_for = [0; i64::BITS as usize];
        for &path in order.iter().filter(|&&path| widths[path] > 0) {
            let (bits, word) = (widths[path], &mut first_with_room_for[widths[path] as usize]);
            while used[*word] + bits > i64::BITS {
                *word += 1;
                used.resize(used.len().max(*word + 1), 0);
            }
            fields[path] = Field { word: *word, shift: used[*word], bits };
            used[*word] += bits;
        }
        Self { words: used.len(), fields }
    }
}

#[cfg(test)]
mod tests {
    use super::Packing;

    #[test]
    fn fills_whole_words_and_their_gaps() {
        let words = |widths: &[u32]| Packing::first_fit(widths, &Vec::from_iter(0..widths.len())).words;
        assert_eq!([words(&[0, 0]), words(&[1; 64]), words(&[1; 65])], [1, 1, 2]);
        assert_eq!(words(&[15, 15, 15, 15, 16, 16, 16, 16, 4]), 2);
    }
}
