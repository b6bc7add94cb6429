//! What the builder does to finished code, so that front ends need not.

use super::liveness::reads_and_writes;
use super::{Field, Instr, Label, Liveness, Operand, Place};
use crate::source::Span;

/// Drops needless copies and jumps, orders what may be reordered, and marks each last read.
pub fn tidy(code: &mut Vec<Instr>, spans: &mut Vec<Span>) {
    let kept = needed(code);
    let mut position = 0;
    let moved_to: Vec<u32> = (kept.iter())
        .map(|&kept| {
            position += u32::from(kept);
            position - u32::from(kept)
        })
        .collect();
    let mut keep = kept.iter().copied().cycle();
    code.retain(|_| keep.next() == Some(true));
    spans.retain(|_| keep.next() == Some(true));
    for instr in code.iter_mut() {
        instr.visit(|field| {
            if let Field::Label(label) = field {
                *label = Label(moved_to[label.index()]);
            }
        });
    }
    super::schedule::run(code, spans);
    mark_last_reads(code);
}

/// Which instructions must stay. A result that is only copied goes straight to where the copy went.
fn needed(code: &mut [Instr]) -> Vec<bool> {
    let liveness = Liveness::of(code);
    let mut targeted = vec![false; code.len() + 1];
    let mut repeated = vec![false; code.len()];
    for (pc, instr) in code.iter().enumerate() {
        for target in instr.targets() {
            targeted[target] = true;
            if target <= pc {
                repeated[target..=pc].fill(true);
            }
        }
    }
    let mut kept = vec![true; code.len()];
    // Where control stands after each instruction, once it has absorbed the copies behind it.
    let mut after: Vec<usize> = (1..=code.len()).collect();
    for pc in (0..code.len()).rev() {
        let next = after[pc];
        let dead = |register| !liveness.is_live(next, register);
        match code[pc] {
            // In a loop, storing a constant is how the last turn's value is let go.
            Instr::Set { to: Place::Reg(to), from } if dead(to) => {
                kept[pc] = repeated[pc] && matches!(from, Operand::Const(_));
            }
            Instr::Set { to, from: Operand::Reg(from) } if dead(from) && !targeted[pc] && pc > 0 => {
                if let Some(result) = code[pc - 1].destination_mut().filter(|result| **result == from.into())
                {
                    *result = to;
                    (kept[pc], after[pc - 1]) = (false, next);
                }
            }
            Instr::Update { ref mut result, .. } => *result = result.filter(|&register| !dead(register)),
            Instr::Jump { to } if to.index() == pc + 1 => kept[pc] = false,
            _ => {}
        }
    }
    kept
}

pub(super) fn mark_last_reads(code: &mut [Instr]) {
    let liveness = Liveness::of(code);
    for (pc, instr) in code.iter_mut().enumerate() {
        let (reads, writes) = reads_and_writes(instr);
        let (falls_through, targets) = (instr.falls_through(), instr.targets().collect::<Vec<_>>());
        for operand in instr.operands_mut() {
            let Operand::Reg(register) = *operand else { continue };
            let read_again =
                (falls_through && !writes.contains(&register) && liveness.is_live(pc + 1, register))
                    || targets.iter().any(|&target| liveness.is_live(target, register));
            let alone = || reads.iter().filter(|&&read| read == register).count() == 1;
            if !read_again && alone() {
                *operand = Operand::Take(register);
            }
        }
    }
}
