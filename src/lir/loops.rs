//! Finding the natural loops of some code.

use super::{Code, Terminator};

pub struct Loop {
    /// The one block outside it that jumps to its head.
    pub preheader: usize,
    /// In order, so the head comes first.
    pub blocks: Vec<usize>,
}

impl Loop {
    pub fn contains(&self, block: usize) -> bool {
        self.blocks.binary_search(&block).is_ok()
    }
}

impl Code {
    /// Inner loops come first.
    pub(super) fn loops(&self) -> Vec<Loop> {
        let mut sources: Vec<Vec<usize>> = vec![Vec::new(); self.blocks.len()];
        for (number, block) in self.blocks.iter().enumerate() {
            let targets = block.terminator.as_ref().map_or(&[][..], Terminator::targets);
            targets.iter().for_each(|target| sources[target.0 as usize].push(number));
        }
        // For each block, the head of the last loop that it was found in.
        let mut within = vec![usize::MAX; self.blocks.len()];
        let loop_at = |head: usize| {
            let (mut pending, before): (Vec<usize>, Vec<usize>) =
                sources[head].iter().partition(|&&it| it >= head);
            let (&[preheader], false) = (&before[..], pending.is_empty()) else { return None };
            let mut blocks = vec![head];
            within[head] = head;
            while let Some(block) = pending.pop() {
                if std::mem::replace(&mut within[block], head) != head {
                    blocks.push(block);
                    pending.extend(&sources[block]);
                }
            }
            blocks.sort_unstable();
            Some(Loop { preheader, blocks })
        };
        (0..self.blocks.len()).rev().filter_map(loop_at).collect()
    }
}
