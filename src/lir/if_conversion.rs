//! If-conversion: turns a branch between two short arms into straight code that works out both and selects.
//!
//! A mispredicted branch costs as much as some thirty simple instructions.

use super::{Block, Code, Inst, Op, Terminator, Ty, Var, Width};

/// The most instructions in both arms together, and the most words in which they may differ.
const MOST_INSTRUCTIONS: usize = 14;
const MOST_SELECTS: usize = 4;

const WORD: Width = Width::Whole(Ty::Word);

/// A block that can run whether or not it was chosen.
struct Arm {
    /// What it works out and checks.
    work: Vec<Var>,
    /// The address, the offset and the word of each store that follows. All go to globals.
    stores: Vec<(Var, i32, Var)>,
    target: Block,
    passed: Vec<Var>,
}

pub fn run(code: &mut Code) {
    code.replace_short_branches();
}

impl Code {
    fn replace_short_branches(&mut self) {
        // Backwards, so that a chain of choices collapses from its end.
        for number in (0..self.blocks.len()).rev() {
            if let Some(Terminator::Branch(condition, blocks)) = self.blocks[number].terminator
                && let [Some(yes), Some(no)] = blocks.map(|block| self.arm(block))
                && self.repays(&yes, &no)
            {
                blocks.iter().for_each(|block| self.blocks[block.0 as usize] = Default::default());
                Merger { code: self, block: number, condition }.merge([yes, no]);
            }
        }
    }

    fn arm(&self, block: Block) -> Option<Arm> {
        use Op::*;
        let block = &self.blocks[block.0 as usize];
        let Some(Terminator::Jump(target, passed)) = block.terminator.as_ref().filter(|_| !block.cold) else {
            return None;
        };
        let mut arm = Arm { work: Vec::new(), stores: Vec::new(), target: *target, passed: passed.clone() };
        for &var in &block.insts {
            match (self[var].op, &self[var].arguments[..]) {
                (Store(WORD, offset), &[address, word]) if matches!(self[address].op, Link(_)) => {
                    arm.stores.retain(|&(known, at, _)| (known, at) != (address, offset));
                    arm.stores.push((address, offset, word));
                }
                (Guard(_), _) if arm.stores.is_empty() => arm.work.push(var),
                (
                    Add | Subtract | Multiply | And | Or | Xor | ShiftLeft | ShiftRight | ShiftRightSigned,
                    _,
                )
                | (Max | Min | Less | Below | Equal, _) => arm.work.push(var),
                (Select, _) if self[var].ty == Ty::Word => arm.work.push(var),
                _ => return None,
            }
        }
        Some(arm)
    }

    fn repays(&self, yes: &Arm, no: &Arm) -> bool {
        let differing = || yes.passed.iter().zip(&no.passed).filter(|(one, other)| one != other);
        yes.target == no.target
            && yes.work.len() + no.work.len() <= MOST_INSTRUCTIONS
            && differing().count().max(yes.stores.len()).max(no.stores.len()) <= MOST_SELECTS
            // Processors select reals by a branch.
            && differing().all(|(&one, _)| self[one].ty == Ty::Word)
    }
}

/// Adds to the end of the block that branched.
struct Merger<'a> {
    code: &'a mut Code,
    block: usize,
    condition: Var,
}

impl Merger<'_> {
    fn emit(&mut self, op: Op, arguments: &[Var]) -> Var {
        let var = Var(self.code.insts.len() as u32);
        self.code.insts.push(Inst { op, arguments: arguments.into(), ty: Ty::Word });
        if !arguments.is_empty() {
            self.code.blocks[self.block].insts.push(var);
        }
        var
    }

    fn select(&mut self, [yes, no]: [Var; 2]) -> Var {
        match [yes, no].map(|word| self.code[word].op) {
            _ if yes == no => yes,
            [Op::Word(1), Op::Word(0)] => self.condition,
            [Op::Word(0), Op::Word(1)] => self.emit(Op::Xor, &[self.condition, no]),
            _ => self.emit(Op::Select, &[self.condition, yes, no]),
        }
    }

    fn merge(mut self, arms: [Arm; 2]) {
        for (side, arm) in arms.iter().enumerate() {
            arm.work.iter().for_each(|&var| self.speculate(var, side));
        }
        let [yes, no] = arms;
        let mut places: Vec<(Var, i32)> = Vec::new();
        for &(address, offset, _) in yes.stores.iter().chain(&no.stores) {
            if !places.contains(&(address, offset)) {
                places.push((address, offset));
            }
        }
        for (address, offset) in places {
            let words = [&yes, &no].map(|arm| {
                let stored = arm.stores.iter().find(|&&(known, at, _)| (known, at) == (address, offset));
                stored.map_or_else(|| self.emit(Op::Load(WORD, offset), &[address]), |&(_, _, word)| word)
            });
            let word = self.select(words);
            self.emit(Op::Store(WORD, offset), &[address, word]);
        }
        let passed = yes.passed.iter().zip(&no.passed).map(|(&yes, &no)| self.select([yes, no])).collect();
        self.code.blocks[self.block].terminator = Some(Terminator::Jump(yes.target, passed));
    }

    /// Moves an instruction out of an arm. A guard then counts only where that arm is chosen.
    fn speculate(&mut self, var: Var, side: usize) {
        if let Op::Guard(_) = self.code[var].op {
            let one = self.emit(Op::Word(1), &[]);
            let chosen = if side == 0 { self.condition } else { self.emit(Op::Xor, &[self.condition, one]) };
            self.code.insts[var.0 as usize].arguments.push(chosen);
        }
        self.code.blocks[self.block].insts.push(var);
    }
}
