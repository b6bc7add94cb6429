//! Loop-invariant code motion (LICM): moves out of each loop the arithmetic that is the same at every turn.

use super::{Code, Op, Terminator};

impl Op {
    /// Whether it may be worked out early, and even if it would never have been reached.
    fn is_movable(self) -> bool {
        use Op::*;
        self.exit().is_none()
            && !matches!(self, Divide | Load(..) | LoadFresh | Store(..) | Call | Second | Retain | Release)
    }
}

pub fn run(code: &mut Code) {
    code.hoist_invariants();
}

impl Code {
    fn hoist_invariants(&mut self) {
        let mut sources: Vec<Vec<usize>> = vec![Vec::new(); self.blocks.len()];
        let mut homes = vec![0; self.insts.len()];
        for (number, block) in self.blocks.iter().enumerate() {
            let targets = block.terminator.as_ref().map_or(&[][..], Terminator::targets);
            targets.iter().for_each(|target| sources[target.0 as usize].push(number));
            block.parameters.iter().chain(&block.insts).for_each(|var| homes[var.0 as usize] = number);
        }
        // For each block, the head of the last loop that it was found in. Inner loops go first.
        let mut within = vec![usize::MAX; self.blocks.len()];
        for head in (0..self.blocks.len()).rev() {
            let (mut pending, before): (Vec<usize>, Vec<usize>) =
                sources[head].iter().partition(|&&it| it >= head);
            let (&[before], false) = (&before[..], pending.is_empty()) else { continue };
            let mut body = vec![head];
            within[head] = head;
            while let Some(block) = pending.pop() {
                if std::mem::replace(&mut within[block], head) != head {
                    body.push(block);
                    pending.extend(&sources[block]);
                }
            }
            body.sort_unstable();
            for block in body {
                if self.blocks[block].cold {
                    continue;
                }
                let mut moved = Vec::new();
                self.blocks[block].insts.retain(|var| {
                    let inst = &self.insts[var.0 as usize];
                    let stays = !inst.op.is_movable()
                        || inst.arguments.iter().any(|it| within[homes[it.0 as usize]] == head);
                    if !stays {
                        homes[var.0 as usize] = before;
                        moved.push(*var);
                    }
                    stays
                });
                self.blocks[before].insts.append(&mut moved);
            }
        }
    }
}
