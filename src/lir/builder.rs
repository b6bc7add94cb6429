//! Builds code block by block. It reuses what a dominating block has computed, and tracks the
//! range of every word, so that a bounds check or an overflow check which cannot fail is never emitted.

use foldhash::HashSet;

use super::gvn::Knowledge;
use super::{Block, BlockData, Code, ExitData, ExitId, Inst, Op, Terminator, Ty, Var, Width};
use crate::vm::{Helper, Link, Range};

pub struct Builder {
    pub(super) code: Code,
    pub links: Vec<Link>,
    knowledge: Knowledge,
    /// What some addresses and offsets hold at the end of one block, as far as its last instructions show.
    in_memory: (Block, Vec<(Op, Var, Var)>),
}

impl Builder {
    /// `after_exit` makes the function's result from an exit's number.
    pub fn new(links: Vec<Link>, after_exit: impl FnOnce(&mut Self, Var) -> [Var; 2]) -> Self {
        let mut this = Self {
            code: Code::default(),
            links,
            knowledge: Knowledge::new(),
            in_memory: (Code::ENTRY, Vec::new()),
        };
        this.code.blocks.push(BlockData::default());
        let after = this.new_block(Code::ENTRY);
        this.resume(after);
        this.mark_cold();
        let number = this.parameter(Ty::Word, Range::ALL);
        let results = after_exit(&mut this, number);
        this.end(Terminator::Return(results));
        this.resume(Code::ENTRY);
        this
    }

    pub fn finish(self) -> (Code, Vec<Link>) {
        (self.code, self.links)
    }

    pub fn inst(&self, var: Var) -> &Inst {
        &self.code[var]
    }

    /// Whether any path leaves through an exit.
    pub fn may_leave(&self) -> bool {
        self.code.insts.iter().any(|inst| inst.op.exit().is_some())
    }

    /// Whether this block, or one made after it, makes a call that is not rare.
    pub fn calls_since(&self, first: Block) -> bool {
        let usual = self.code.blocks[first.0 as usize..].iter().filter(|block| !block.cold);
        usual.flat_map(|block| &block.insts).any(|&var| self.code[var].op == Op::Call)
    }

    /// How many checks on every path from a loop's head to here depend on nothing that the loop changes.
    pub fn invariant_guards(&self, head: Block) -> usize {
        let blocks = &self.code.blocks[head.0 as usize..];
        let mut varying: HashSet<Var> = blocks.iter().flat_map(|block| block.parameters.clone()).collect();
        let mut count = 0;
        for (block, number) in blocks.iter().zip(head.0..) {
            for &var in &block.insts {
                let Inst { op, arguments, .. } = &self.code[var];
                if matches!(op, Op::Load(..) | Op::LoadFresh | Op::Call)
                    || arguments.iter().any(|argument| varying.contains(argument))
                {
                    varying.insert(var);
                } else if op.exit().is_some() && self.knowledge.dominates_here(Block(number)) {
                    count += 1;
                }
            }
        }
        count
    }

    fn block(&mut self) -> &mut BlockData {
        let current = self.current();
        &mut self.code.blocks[current.0 as usize]
    }

    fn new_block(&mut self, dominator: Block) -> Block {
        self.code.blocks.push(BlockData::default());
        self.knowledge.add_block(dominator);
        Block(self.code.blocks.len() as u32 - 1)
    }

    pub fn current(&self) -> Block {
        self.knowledge.current()
    }

    /// Goes on at the end of a block that has no terminator yet.
    pub fn resume(&mut self, block: Block) {
        self.knowledge.move_to(block);
    }

    /// Goes on in a block that nothing jumps to.
    pub fn begin_unreachable(&mut self) {
        let block = self.new_block(self.current());
        self.resume(block);
    }

    pub fn mark_cold(&mut self) {
        self.block().cold = true;
    }

    pub fn end(&mut self, terminator: Terminator) {
        self.block().terminator = Some(terminator);
    }

    pub fn range(&self, var: Var) -> Range {
        self.knowledge.range(var)
    }

    /// Notes that a word is in a range from here on.
    pub fn restrict(&mut self, var: Var, range: Range) {
        self.knowledge.restrict(var, range);
    }

    fn new_var(&mut self, op: Op, arguments: &[Var], ty: Ty, range: Range) -> Var {
        self.code.insts.push(Inst { op, arguments: arguments.into(), ty });
        self.knowledge.add_var(range);
        Var(self.code.insts.len() as u32 - 1)
    }

    pub(super) fn emit(&mut self, op: Op, arguments: &[Var], ty: Ty, range: Range) -> Var {
        if matches!(op, Op::Store(..) | Op::Call | Op::Retain | Op::Release) {
            self.in_memory.1.clear();
        }
        let var = self.new_var(op, arguments, ty, range);
        if !arguments.is_empty() {
            self.block().insts.push(var);
        }
        var
    }

    /// Emits an instruction whose result depends only on its arguments, unless it is at hand.
    pub(super) fn pure(&mut self, op: Op, arguments: &[Var], ty: Ty, range: Range) -> Var {
        let same_but_for_exit = match op {
            Op::CheckedAdd(_) => Op::CheckedAdd(ExitId(0)),
            Op::CheckedSubtract(_) => Op::CheckedSubtract(ExitId(0)),
            Op::CheckedMultiply(_) => Op::CheckedMultiply(ExitId(0)),
            _ => op,
        };
        let key = (same_but_for_exit, arguments.into());
        if let Some(var) = self.knowledge.value_of(&key) {
            self.restrict(var, range);
            return var;
        }
        let var = self.emit(op, arguments, ty, range);
        self.knowledge.remember(key, var);
        var
    }

    /// Adds a parameter to the current block.
    pub fn parameter(&mut self, ty: Ty, range: Range) -> Var {
        let var = self.new_var(Op::Parameter, &[], ty, range);
        self.block().parameters.push(var);
        var
    }

    pub fn word(&mut self, word: i64) -> Var {
        self.pure(Op::Word(word), &[], Ty::Word, Range::only(word))
    }

    pub fn real(&mut self, real: f64) -> Var {
        self.pure(Op::Real(real.to_bits()), &[], Ty::Real, Range::ALL)
    }

    /// One of the addresses that an [`Op`] names by itself.
    pub fn address(&mut self, op: Op) -> Var {
        self.pure(op, &[], Ty::Word, Range::ALL)
    }

    pub fn link(&mut self, link: Link) -> Var {
        // Inlined, the comparison looks at a variant's fields before it knows the variant, which
        // does no harm but which Valgrind reports.
        #[inline(never)]
        fn same(a: &Link, b: &Link) -> bool {
            a == b
        }
        let position = self.links.iter().position(|known| same(known, &link)).unwrap_or_else(|| {
            self.links.push(link);
            self.links.len() - 1
        });
        self.address(Op::Link(position))
    }

    /// The scratch area, which gets room for this many words.
    pub fn scratch(&mut self, words: usize) -> Var {
        self.code.scratch_words = self.code.scratch_words.max(words);
        self.address(Op::Scratch)
    }

    /// Stores words in the scratch area, and gives its address.
    pub fn spill(&mut self, words: &[Var]) -> Var {
        let scratch = self.scratch(words.len());
        for (&word, index) in words.iter().zip(0..) {
            self.store(Width::Whole(self.code[word].ty), scratch, index * 8, word);
        }
        scratch
    }

    pub fn load(&mut self, width: Width, address: Var, offset: i32) -> Var {
        let (ty, range) = match width {
            Width::U8 => (Ty::Word, Range::up_to(255)),
            Width::I8 => (Ty::Word, Range { low: -128, high: 127 }),
            Width::U32 => (Ty::Word, Range::up_to(u32::MAX.into())),
            Width::Whole(ty) => (ty, Range::ALL),
        };
        self.read(Op::Load(width, offset), address, ty, range)
    }

    fn known_memory(&mut self) -> &mut Vec<(Op, Var, Var)> {
        const MOST: usize = 64;
        let (current, (block, known)) = (self.current(), &mut self.in_memory);
        if std::mem::replace(block, current) != current || known.len() == MOST {
            known.clear();
        }
        known
    }

    /// Emits a load, unless the same has just been loaded or stored.
    fn read(&mut self, load: Op, address: Var, ty: Ty, range: Range) -> Var {
        if let Some(&(.., var)) =
            self.known_memory().iter().find(|known| (known.0, known.1) == (load, address))
        {
            self.restrict(var, range);
            return var;
        }
        let var = self.emit(load, &[address], ty, range);
        self.known_memory().push((load, address, var));
        var
    }

    /// Loads a word that is known to be in a range.
    pub fn load_word(&mut self, address: Var, offset: i32, range: Range) -> Var {
        self.read(Op::Load(Width::Whole(Ty::Word), offset), address, Ty::Word, range)
    }

    pub fn load_fresh(&mut self, address: Var) -> Var {
        self.emit(Op::LoadFresh, &[address], Ty::Word, Range::ALL)
    }

    pub fn store(&mut self, width: Width, address: Var, offset: i32, value: Var) {
        self.effect(Op::Store(width, offset), &[address, value]);
        if width == Width::Whole(self.code[value].ty) {
            self.known_memory().push((Op::Load(width, offset), address, value));
        }
    }

    pub fn effect(&mut self, op: Op, arguments: &[Var]) {
        self.emit(op, arguments, Ty::Word, Range::ALL);
    }

    pub fn call(&mut self, callee: Var, arguments: &[Var]) -> [Var; 2] {
        let first = self.emit(Op::Call, &[&[callee], arguments].concat(), Ty::Word, Range::ALL);
        [first, self.emit(Op::Second, &[first], Ty::Word, Range::ALL)]
    }

    pub fn call_helper(&mut self, helper: Helper, arguments: &[Var]) -> [Var; 2] {
        let callee = self.link(Link::Helper(helper));
        self.call(callee, arguments)
    }

    pub fn call_real_helper(&mut self, helper: Helper, arguments: &[Var]) -> Var {
        let callee = self.link(Link::Helper(helper));
        self.emit(Op::Call, &[&[callee], arguments].concat(), Ty::Real, Range::ALL)
    }

    pub fn new_exit(&mut self, words: Vec<Var>) -> ExitId {
        self.code.exits.push(ExitData { words, owed: 0, snapshot: self.code.exits.len() });
        ExitId(self.code.exits.len() as u32 - 1)
    }

    /// Leaves unless the condition holds.
    pub fn guard(&mut self, condition: Var, exit: ExitId) {
        match (self.known(condition), self.code[condition].op) {
            (Some(1), _) => {}
            (None, Op::And) if self.takes_truths(condition) => {
                self.code[condition].arguments.clone().into_iter().for_each(|part| self.guard(part, exit))
            }
            _ => {
                self.effect(Op::Guard(exit), &[condition]);
                self.assume(condition, true);
            }
        }
    }

    /// Leaves if the condition holds.
    pub fn guard_not(&mut self, condition: Var, exit: ExitId) {
        let opposite = self.not(condition);
        self.guard(opposite, exit);
    }

    /// Ends the block. Gives the blocks in which the condition is true, and those in which it is false.
    pub fn branch(&mut self, condition: Var) -> [Vec<Block>; 2] {
        let inst = &self.code[condition];
        match (self.known(condition), inst.op, &inst.arguments[..]) {
            (Some(0), ..) => [Vec::new(), vec![self.current()]],
            (Some(_), ..) => [vec![self.current()], Vec::new()],
            // A chain of tests, each of which tells the next something.
            (None, op @ (Op::And | Op::Or), &[first, second]) if self.takes_truths(condition) => {
                let undecided = usize::from(op == Op::Or);
                let mut sides = self.branch(first);
                for block in std::mem::take(&mut sides[undecided]) {
                    self.resume(block);
                    sides.iter_mut().zip(self.branch(second)).for_each(|(side, more)| side.extend(more));
                }
                sides
            }
            _ => {
                let blocks = [self.new_block(self.current()), self.new_block(self.current())];
                self.end(Terminator::Branch(condition, blocks));
                for (block, truth) in blocks.into_iter().zip([true, false]) {
                    self.resume(block);
                    self.assume(condition, truth);
                }
                blocks.map(|block| vec![block])
            }
        }
    }

    /// Joins blocks, each with its words, and goes on after them.
    pub fn merge(&mut self, edges: &[(Block, Vec<Var>)]) -> Vec<Var> {
        let (first, mut words) = edges[0].clone();
        if edges.len() == 1 {
            self.resume(first);
            return words;
        }
        self.resume(first);
        // A block's dominators come before it, so the earliest is the one above all the others.
        let above = edges.iter().map(|(block, _)| self.knowledge.move_to(*block).0).min();
        let dominator = Block(above.expect("there are edges"));
        let target = self.new_block(dominator);
        let differs = |&index: &usize| edges.iter().any(|(_, other)| other[index] != words[index]);
        let differing: Vec<usize> = (0..words.len()).filter(differs).collect();
        let mut ranges: Vec<Option<Range>> = vec![None; differing.len()];
        for (block, words) in edges {
            self.resume(*block);
            for (range, &index) in ranges.iter_mut().zip(&differing) {
                let here = self.range(words[index]);
                *range = Some(range.map_or(here, |range| range.union(here)));
            }
            self.end(Terminator::Jump(target, differing.iter().map(|&index| words[index]).collect()));
        }
        self.resume(target);
        for (index, range) in differing.into_iter().zip(ranges.into_iter().flatten()) {
            words[index] = self.parameter(self.code[words[index]].ty, range);
        }
        words
    }

    /// The words that `usual` gives if the condition holds, and otherwise those that `rare` gives.
    pub fn either(
        &mut self,
        condition: Var,
        usual: impl FnOnce(&mut Self) -> Vec<Var>,
        rare: impl FnOnce(&mut Self) -> Vec<Var>,
    ) -> Vec<Var> {
        let [yes, no] = self.branch(condition);
        let mut edges = Vec::new();
        if self.gather(&yes) {
            let words = usual(self);
            edges.push((self.current(), words));
        }
        if self.gather(&no) {
            self.block().cold |= !yes.is_empty();
            let words = rare(self);
            edges.push((self.current(), words));
        }
        self.merge(&edges)
    }

    /// Goes on after all these blocks, if there are any.
    pub fn gather(&mut self, blocks: &[Block]) -> bool {
        if !blocks.is_empty() {
            self.merge(&blocks.iter().map(|&block| (block, Vec::new())).collect::<Vec<_>>());
        }
        !blocks.is_empty()
    }

    /// Starts a loop whose parameters begin as these words, and stay in these ranges.
    pub fn begin_loop(&mut self, initial: &[(Var, Range)]) -> (Block, Vec<Var>) {
        let head = self.new_block(self.current());
        self.end(Terminator::Jump(head, initial.iter().map(|&(word, _)| word).collect()));
        self.resume(head);
        (head, initial.iter().map(|&(word, range)| self.parameter(self.code[word].ty, range)).collect())
    }
}
