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
        let mut jumps_to = vec![Vec::new(); code.len() + 1];
        for (pc, instr) in code.iter().enumerate() {
            instr.targets().for_each(|target| jumps_to[target].push(pc));
        }
        let reads_at = |pc: usize| uses[pc].0.iter().map(move |&register| (register, pc));
        let needed = (0..code.len()).filter(|&pc| idle_unless_live(&code[pc]).is_none());
        let mut found: Vec<(Reg, usize)> = needed.flat_map(reads_at).collect();
        // Each register is followed backwards from its reads. The lowest go first, so the lists grow at their ends.
        found.sort_unstable_by(|one, other| other.cmp(one));
        while let Some((register, pc)) = found.pop() {
            let Err(place) = this.before[pc].binary_search(&register) else { continue };
            this.before[pc].insert(place, register);
            // An instruction that jumps has written nothing.
            found.extend(jumps_to[pc].iter().map(|&from| (register, from)));
            let Some(earlier) = pc.checked_sub(1).filter(|&it| code[it].falls_through()) else { continue };
            if idle_unless_live(&code[earlier]) == Some(register) {
                found.extend(reads_at(earlier));
            } else if !uses[earlier].1.contains(&register) {
                found.push((register, earlier));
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
