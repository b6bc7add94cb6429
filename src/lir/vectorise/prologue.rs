//! The code that comes before a vectorised loop: a chain of blocks, each after a test that may give up.

use foldhash::HashMap;
use smallvec::SmallVec;

use crate::lir::{Block, BlockData, Code, Inst, Op, Terminator, Ty, Var};

pub struct Prologue<'a> {
    pub code: &'a mut Code,
    /// Once all is well, it becomes the end of the block before the loop.
    pub first: Block,
    current: Block,
    /// It goes on to the loop as if nothing had been tried.
    pub give_up: Block,
    known: HashMap<(Op, SmallVec<[Var; 3]>), Var>,
}

fn new_block(code: &mut Code) -> Block {
    code.blocks.push(BlockData::default());
    Block(code.blocks.len() as u32 - 1)
}

impl<'a> Prologue<'a> {
    pub fn new(code: &'a mut Code) -> Self {
        let (first, give_up) = (new_block(code), new_block(code));
        Self { code, first, current: first, give_up, known: HashMap::default() }
    }

    pub fn emit(&mut self, op: Op, arguments: &[Var], ty: Ty) -> Var {
        let var = Var(self.code.insts.len() as u32);
        self.code.insts.push(Inst { op, arguments: arguments.into(), ty });
        if !arguments.is_empty() {
            self.code.blocks[self.current.0 as usize].insts.push(var);
        }
        var
    }

    /// The same, unless it is at hand.
    pub fn pure(&mut self, op: Op, arguments: &[Var], ty: Ty) -> Var {
        let key = (op, arguments.into());
        self.known.get(&key).copied().unwrap_or_else(|| {
            let var = self.emit(op, arguments, ty);
            *self.known.entry(key).or_insert(var)
        })
    }

    pub fn word(&mut self, word: i64) -> Var {
        self.pure(Op::Word(word), &[], Ty::Word)
    }

    pub fn with(&mut self, op: Op, left: Var, right: i64) -> Var {
        let right = self.word(right);
        self.pure(op, &[left, right], Ty::Word)
    }

    /// Gives up unless a truth value is as wanted.
    pub fn insist(&mut self, truth: Var, wanted: bool) {
        let key = (Op::Word(wanted.into()), [truth][..].into());
        if self.known.insert(key, truth).is_none() {
            let next = new_block(self.code);
            self.end(Terminator::Branch(
                truth,
                if wanted { [next, self.give_up] } else { [self.give_up, next] },
            ));
            self.current = next;
        }
    }

    /// Gives up unless a word is so far from the ends of its range that no number of steps can wrap it.
    pub fn insist_modest(&mut self, word: Var) {
        let raised = self.with(Op::Add, word, 1 << 60);
        let is_modest = self.with(Op::Below, raised, 1 << 61);
        self.insist(is_modest, true);
    }

    pub fn end(&mut self, terminator: Terminator) {
        self.code.blocks[self.current.0 as usize].terminator = Some(terminator);
    }
}
