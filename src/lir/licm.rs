//! Loop-invariant code motion (LICM): moves out of each loop the arithmetic that is the same at every turn.

use super::{Code, Op};

impl Op {
    /// Whether it may be worked out early, and even if it would never have been reached.
    pub(super) fn is_movable(self) -> bool {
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
        let mut homes = vec![0; self.insts.len()];
        for (number, block) in self.blocks.iter().enumerate() {
            block.parameters.iter().chain(&block.insts).for_each(|var| homes[var.0 as usize] = number);
        }
        for found in self.loops() {
            for &block in &found.blocks {
                if self.blocks[block].cold {
                    continue;
                }
                let mut moved = Vec::new();
                self.blocks[block].insts.retain(|var| {
                    let inst = &self.insts[var.0 as usize];
                    let stays = !inst.op.is_movable()
                        || inst.arguments.iter().any(|it| found.contains(homes[it.0 as usize]));
                    if !stays {
                        homes[var.0 as usize] = found.preheader;
                        moved.push(*var);
                    }
                    stays
                });
                self.blocks[found.preheader].insts.append(&mut moved);
            }
        }
    }
}
