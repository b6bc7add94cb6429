//! The verifier of the IR. It runs after every pass where debug assertions are on, as they are in tests.

use super::{Field, Function, Instr, Operand};

impl Function {
    pub(super) fn verified_after(self, pass: &str) -> Self {
        if cfg!(debug_assertions)
            && let Err(flaw) = self.verify()
        {
            panic!("after {pass}, {flaw}:\n{self}");
        }
        self
    }

    /// Checks what the module's header promises, and that every position names something.
    pub fn verify(&self) -> Result<(), String> {
        let at = |pc: usize| move |flaw: &str| format!("instruction {pc} {flaw}");
        if self.spans.len() != self.code.len() || self.profile.seen.len() != self.registers.len() {
            return Err("the tables are of unlike lengths".into());
        }
        for (pc, instr) in self.code.iter().enumerate() {
            self.verify_fields(instr).map_err(at(pc))?;
        }
        let (loops, reached) = (self.loops(), self.reached());
        for (pc, instr) in self.code.iter().enumerate().filter(|&(pc, _)| reached[pc]) {
            for target in instr.targets() {
                if target <= pc && !matches!((instr, &self.code[target]), (Instr::Jump { .. }, Instr::Loop)) {
                    return Err(at(pc)("goes back, and is not a jump to a loop"));
                }
                if loops
                    .iter()
                    .any(|body| pc < *body.start() && *body.start() < target && target <= *body.end())
                {
                    return Err(at(pc)("jumps into the middle of a loop"));
                }
            }
            self.verify_takes(pc).map_err(at(pc))?;
        }
        if reached[self.code.len()] {
            return Err("a path has no return".into());
        }
        match self.liveness().before(0).last() {
            Some(&register) if register.index() >= self.parameters => {
                Err(format!("{} is read before it is written", self.register_name(register)))
            }
            _ => Ok(()),
        }
    }

    fn verify_fields(&self, instr: &Instr) -> Result<(), &'static str> {
        let mut sound = true;
        instr.inspect(|field| {
            sound &= match field {
                Field::Operand(Operand::Const(constant)) => (*constant as usize) < self.constants.len(),
                Field::Operand(Operand::Global(global)) | Field::Assigns(global) => {
                    (*global as usize) < self.globals.len()
                }
                Field::Operand(
                    Operand::Reg(register) | Operand::Take(register) | Operand::Cell(register),
                )
                | Field::Reads(register)
                | Field::Writes(register)
                | Field::Changes(register) => register.index() < self.registers.len(),
                Field::Label(label) => label.index() < self.code.len(),
                Field::Callee(callee) => (callee.0 as usize) < self.callees.len(),
            }
        });
        if sound { Ok(()) } else { Err("names something that does not exist") }
    }

    /// A register that has been taken is empty, so nothing may read it before it is written again.
    fn verify_takes(&self, pc: usize) -> Result<(), &'static str> {
        let (instr, liveness) = (&self.code[pc], self.liveness());
        let (_, writes) = super::liveness::reads_and_writes(instr);
        for operand in instr.clone().operands_mut() {
            let Operand::Take(register) = *operand else { continue };
            let next = (instr.falls_through() && !writes.contains(&register)).then_some(pc + 1);
            if next.into_iter().chain(instr.targets()).any(|next| liveness.is_live(next, register)) {
                return Err("takes a register that is read again");
            }
        }
        Ok(())
    }

    /// For each position, and the one past the end, whether any path leads there.
    fn reached(&self) -> Vec<bool> {
        let mut reached = vec![false; self.code.len() + 1];
        reached[0] = true;
        for (pc, instr) in self.code.iter().enumerate() {
            if reached[pc] {
                let next = instr.falls_through().then_some(pc + 1);
                instr.targets().chain(next).for_each(|next| reached[next] = true);
            }
        }
        reached
    }
}
