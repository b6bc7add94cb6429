//! Global value numbering (GVN) and value ranges, both worked out as code is built.
//!
//! What a block learns holds in every block that it dominates. The tables hold just what is known in
//! the current block, so a look-up takes constant time; moving to another undoes and redoes the difference.

use foldhash::HashMap;
use smallvec::SmallVec;

use super::{Block, Code, Op, Var};
use crate::vm::Range;

/// An operation and its operands.
pub type Computation = (Op, SmallVec<[Var; 3]>);

enum Lesson {
    Range { of: Var, before: Range, after: Range },
    Value(Computation, Var),
}

struct Scope {
    dominator: Block,
    depth: usize,
    lessons: Vec<Lesson>,
}

pub struct Knowledge {
    scopes: Vec<Scope>,
    /// The current block's dominators, from the entry down to itself.
    path: Vec<Block>,
    ranges: Vec<Range>,
    values: HashMap<Computation, Var>,
}

impl Knowledge {
    /// At the start of the entry block.
    pub fn new() -> Self {
        Self {
            scopes: vec![Scope { dominator: Code::ENTRY, depth: 0, lessons: Vec::new() }],
            path: vec![Code::ENTRY],
            ranges: Vec::new(),
            values: HashMap::default(),
        }
    }

    fn scope(&self, block: Block) -> &Scope {
        &self.scopes[block.0 as usize]
    }

    pub fn current(&self) -> Block {
        self.path[self.path.len() - 1]
    }

    pub fn add_block(&mut self, dominator: Block) {
        self.scopes.push(Scope { dominator, depth: self.scope(dominator).depth + 1, lessons: Vec::new() });
    }

    pub fn dominates_here(&self, block: Block) -> bool {
        self.path.get(self.scope(block).depth) == Some(&block)
    }

    /// Goes to a block. Gives the nearest one that dominates both it and the block that was left.
    pub fn move_to(&mut self, block: Block) -> Block {
        let (mut descent, mut common) = (SmallVec::<[Block; 4]>::new(), block);
        while !self.dominates_here(common) {
            descent.push(common);
            common = self.scope(common).dominator;
        }
        for left in self.path.drain(self.scopes[common.0 as usize].depth + 1..).rev() {
            for lesson in self.scopes[left.0 as usize].lessons.iter().rev() {
                match lesson {
                    Lesson::Range { of, before, .. } => self.ranges[of.0 as usize] = *before,
                    Lesson::Value(computation, _) => _ = self.values.remove(computation),
                }
            }
        }
        for entered in descent.into_iter().rev() {
            self.path.push(entered);
            for lesson in &self.scopes[entered.0 as usize].lessons {
                match lesson {
                    Lesson::Range { of, after, .. } => self.ranges[of.0 as usize] = *after,
                    Lesson::Value(computation, var) => _ = self.values.insert(computation.clone(), *var),
                }
            }
        }
        common
    }

    /// Adds the next variable, with the range that it has everywhere.
    pub fn add_var(&mut self, range: Range) {
        self.ranges.push(range);
    }

    pub fn range(&self, var: Var) -> Range {
        self.ranges[var.0 as usize]
    }

    pub fn restrict(&mut self, of: Var, range: Range) {
        let (before, after) = (self.range(of), self.range(of).intersection(range));
        if before != after {
            self.ranges[of.0 as usize] = after;
            self.learn(Lesson::Range { of, before, after });
        }
    }

    pub fn value_of(&self, computation: &Computation) -> Option<Var> {
        self.values.get(computation).copied()
    }

    /// A constant is at hand in every block.
    pub fn remember(&mut self, computation: Computation, var: Var) {
        if !computation.1.is_empty() {
            self.learn(Lesson::Value(computation.clone(), var));
        }
        self.values.insert(computation, var);
    }

    fn learn(&mut self, lesson: Lesson) {
        let current = self.current();
        self.scopes[current.0 as usize].lessons.push(lesson);
    }
}
