//! Which registers may still be read, before each instruction.

use super::{Field, Instr, Place, Reg};

pub struct Liveness {
    /// Sorted. Few registers are live at once, however many there are.
    before: Vec<Vec<Reg>>,
}

impl Liveness {
    /// An idle instruction reads nothing.
    pub fn of(code: &[Instr]) -> Self {
        let uses: Vec<(Vec<Reg>, Vec<Reg>)> = code.iter().map(reads_and_writes).collect();
        let mut this = Self { before: vec![Vec::new(); code.len() + 1] };
        let mut is_settled = false;
        // Each pass carries what is live round one more level of loops. The sets only grow.
        while !std::mem::replace(&mut is_settled, true) {
            for (pc, (instr, (reads, writes))) in code.iter().zip(&uses).enumerate().rev() {
                let mut live = if instr.falls_through() { this.before[pc + 1].clone() } else { Vec::new() };
                if !this.is_idle(pc, instr) {
                    for register in writes {
                        _ = live.binary_search(register).map(|place| live.remove(place));
                    }
                    // An instruction that jumps has written nothing.
                    instr.targets().for_each(|target| add_all(&mut live, &this.before[target]));
                    reads.iter().for_each(|&register| add_all(&mut live, &[register]));
                }
                is_settled &= !matches!(instr, Instr::Loop) || live.len() == this.before[pc].len();
                this.before[pc] = live;
            }
        }
        this
    }

    /// Whether the instruction only puts something in a dead register, and so need not run.
    pub fn is_idle(&self, pc: usize, instr: &Instr) -> bool {
        idle_unless_live(instr).is_some_and(|to| !self.is_live(pc + 1, to))
    }

    pub fn before(&self, pc: usize) -> &[Reg] {
        &self.before[pc]
    }

    pub fn is_live(&self, pc: usize, register: Reg) -> bool {
        self.before[pc].binary_search(&register).is_ok()
    }
}

/// Both are sorted.
fn add_all(live: &mut Vec<Reg>, more: &[Reg]) {
    match more {
        _ if live == more => {}
        [only] => _ = live.binary_search(only).map_err(|place| live.insert(place, *only)),
        _ => {
            live.extend(more);
            // This sort merges two runs in linear time.
            live.sort();
            live.dedup();
        }
    }
}

fn idle_unless_live(instr: &Instr) -> Option<Reg> {
    match *instr {
        Instr::Set { to: Place::Reg(to), .. } | Instr::Closure { to: Place::Reg(to), .. } => Some(to),
        _ => None,
    }
}

pub(super) fn reads_and_writes(instr: &Instr) -> (Vec<Reg>, Vec<Reg>) {
    let (mut reads, mut writes) = (Vec::new(), Vec::new());
    instr.inspect(|field| match field {
        Field::Operand(operand) => reads.extend(operand.register()),
        Field::Reads(register) | Field::Changes(register) => reads.push(*register),
        Field::Writes(register) => writes.push(*register),
        Field::Assigns(_) | Field::Label(_) | Field::Callee(_) => {}
    });
    (reads, writes)
}
