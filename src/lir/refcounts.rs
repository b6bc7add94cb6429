//! Refcount elision: puts off each `Retain` until something could tell, and drops it if its `Release` comes first.
//!
//! So an item that is fetched from a nested array only to be read is never counted. An exit that is
//! taken meanwhile hands over the values that are owed a count.

use knarr_runtime::Tag;
use knarr_runtime::value::layout;

use super::{Code, Inst, Op, Terminator, Var};

/// Each arm gets a copy of these.
const MOST_ACROSS_A_BRANCH: usize = 4;

pub fn run(code: &mut Code) {
    code.put_off_retains();
}

impl Code {
    fn put_off_retains(&mut self) {
        let mut uses = vec![0; self.exits.len()];
        for block in &self.blocks {
            let leaving =
                if let Some(Terminator::Leave(exit)) = block.terminator { Some(exit) } else { None };
            let exits = block.insts.iter().filter_map(|&var| self[var].op.exit()).chain(leaving);
            exits.for_each(|exit| uses[exit.0 as usize] += 1);
        }
        let mut inherited = vec![Vec::new(); self.blocks.len()];
        for number in 0..self.blocks.len() {
            let (old, mut new) = (std::mem::take(&mut self.blocks[number].insts), Vec::new());
            let mut put_off = std::mem::take(&mut inherited[number]);
            // Each run ends with the only one of its instructions that changes counts or depends on them.
            for run in old.split_inclusive(|&var| self.concerns_counts(var)).collect::<Vec<_>>() {
                let exits: Vec<usize> =
                    run.iter().filter_map(|&var| Some(self[var].op.exit()?.0 as usize)).collect();
                // An exit that is also taken from elsewhere cannot owe anything.
                if !put_off.is_empty() {
                    exits.iter().for_each(|&exit| uses[exit] -= 1);
                    if exits.iter().any(|&exit| uses[exit] > 0) {
                        new.append(&mut put_off);
                    }
                    exits.iter().for_each(|&exit| uses[exit] += 1);
                }
                let words: Vec<Var> =
                    put_off.iter().flat_map(|&retain| self[retain].arguments.clone()).collect();
                for exit in exits {
                    if self.exits[exit].owed < put_off.len() {
                        self.exits[exit].owed = put_off.len();
                        self.exits[exit].words.splice(..0, words.iter().copied());
                    }
                }
                run.iter().for_each(|&var| self.carry_past(var, &mut put_off, &mut new));
            }
            if let Some(Terminator::Branch(_, arms)) = self.blocks[number].terminator {
                new.extend(put_off.drain(..put_off.len().saturating_sub(MOST_ACROSS_A_BRANCH)));
                inherited[arms[1].0 as usize] = put_off.iter().map(|&retain| self.copy_of(retain)).collect();
                inherited[arms[0].0 as usize] = std::mem::take(&mut put_off);
            }
            new.append(&mut put_off);
            self.blocks[number].insts = new;
        }
    }

    fn copy_of(&mut self, var: Var) -> Var {
        self.insts.push(Inst { arguments: self[var].arguments.clone(), ..self[var] });
        Var(self.insts.len() as u32 - 1)
    }

    /// For a guard that a word equals a constant: the word, the constant and its value.
    pub(super) fn guarded_tag(&self, guard: Var) -> Option<(Var, Var, i64)> {
        let (Op::Guard(_), &[test]) = (self[guard].op, &self[guard].arguments[..]) else { return None };
        let (Op::Equal, &[tag, constant]) = (self[test].op, &self[test].arguments[..]) else { return None };
        if let Op::Word(known) = self[constant].op { Some((tag, constant, known)) } else { None }
    }

    fn concerns_counts(&self, var: Var) -> bool {
        matches!(self[var].op, Op::Retain | Op::Release | Op::Call | Op::Load(_, layout::COUNT))
    }

    /// Adds an instruction to a block's new ones, after those that cannot be put off beyond it.
    fn carry_past(&mut self, var: Var, put_off: &mut Vec<Var>, new: &mut Vec<Var>) {
        let arguments = self[var].arguments.clone();
        match self[var].op {
            Op::Retain => return put_off.push(var),
            Op::Release
                if let Some(at) = put_off.iter().position(|&it| self[it].arguments[1] == arguments[1]) =>
            {
                put_off.remove(at);
                return;
            }
            // Beyond a guard of its tag, a value is known to have a count or to have none.
            _ if let Some((tag, constant, known)) = self.guarded_tag(var) => {
                put_off.retain(|retain| {
                    let own = &mut self.insts[retain.0 as usize].arguments[0];
                    *own != tag || (std::mem::replace(own, constant) == tag && known >= Tag::Array as i64)
                });
            }
            _ if self.concerns_counts(var) => new.append(put_off),
            _ => {}
        }
        new.push(var);
    }
}
