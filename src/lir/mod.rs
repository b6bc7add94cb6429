//! Typed code in SSA form: what the specialiser makes and code generation translates.
//!
//! It knows words, reals and memory, and nothing of values. A block's dominators come before it.
//! A guard does not end its block: it leaves through an exit, which stores some words in the
//! scratch area and goes on at one shared block.

mod algebra;
mod builder;
pub mod dce;
mod gvn;
pub mod if_conversion;
pub mod licm;
mod loops;
mod print;
pub mod refcounts;
#[cfg(test)]
mod tests;
pub mod vectorise;
mod verify;

pub use builder::Builder;
use smallvec::SmallVec;
pub use verify::Ledger;

/// An instruction, and its result.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Var(pub u32);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Block(pub u32);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct ExitId(pub u32);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Ty {
    /// 64 bits. A truth value is 0 or 1.
    Word,
    Real,
    /// Two reals in a vector.
    Reals,
    /// Two truth values in a vector, each all ones or all zeros.
    Mask,
}

/// How something lies in memory.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Width {
    U8,
    I8,
    U32,
    Whole(Ty),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Op {
    Parameter,
    Word(i64),
    /// The bits of a real.
    Real(u64),
    /// An address from the unit's links.
    Link(usize),
    /// The address of one of the unit's kernels.
    Kernel(usize),
    Scratch,
    StackPointer,

    // On words. The first three wrap.
    Add,
    Subtract,
    Multiply,
    /// The upper word of an unsigned product.
    MultiplyHigh,
    /// Unsigned. The divisor is not zero.
    Divide,
    And,
    Or,
    Xor,
    ShiftLeft,
    ShiftRight,
    ShiftRightSigned,
    TrailingZeros,
    CountOnes,
    Max,
    Min,
    Less,
    /// Unsigned `Less`.
    Below,
    Equal,
    Select,
    /// Leave if the result does not fit a word.
    CheckedAdd(ExitId),
    CheckedSubtract(ExitId),
    CheckedMultiply(ExitId),

    // On reals, or on vectors of them.
    RealAdd,
    RealSubtract,
    RealMultiply,
    RealDivide,
    RealNegate,
    RealAbs,
    RealSqrt,
    RealFloor,
    RealCeiling,
    RealLess,
    RealLessEqual,
    RealEqual,
    RealUnequal,
    ToReal,
    /// The real is a whole number that fits a word.
    ToWord,
    /// Between a word and the real with the same bits.
    Reinterpret,
    /// The vector of two reals.
    Pack,
    Lane(u8),
    AnyLane,

    /// From an address and an offset.
    Load(Width, i32),
    /// A load that sees what other threads and signal handlers have stored.
    LoadFresh,
    /// The address, then the value.
    Store(Width, i32),
    /// Leaves if its first argument is false, and any others are true.
    Guard(ExitId),
    /// The callee's address, then its arguments. Gives a real, or else a word and perhaps a `Second`.
    Call,
    Second,
    /// Counts one more reference to the value with this tag and word.
    Retain,
    /// Counts one less. The third argument is the function that frees. The first parameter must be the watch.
    Release,
}

impl Op {
    fn gives_value(self) -> bool {
        !matches!(self, Self::Store(..) | Self::Guard(_) | Self::Retain | Self::Release)
    }

    pub fn exit(mut self) -> Option<ExitId> {
        self.exit_mut().copied()
    }

    fn exit_mut(&mut self) -> Option<&mut ExitId> {
        match self {
            Self::Guard(exit)
            | Self::CheckedAdd(exit)
            | Self::CheckedSubtract(exit)
            | Self::CheckedMultiply(exit) => Some(exit),
            _ => None,
        }
    }
}

pub struct Inst {
    pub op: Op,
    pub arguments: SmallVec<[Var; 3]>,
    pub ty: Ty,
}

pub enum Terminator {
    Jump(Block, Vec<Var>),
    /// To the first block if true. Neither has parameters.
    Branch(Var, [Block; 2]),
    Leave(ExitId),
    Return([Var; 2]),
}

impl Terminator {
    pub fn targets(&self) -> &[Block] {
        match self {
            Self::Jump(target, _) => std::slice::from_ref(target),
            Self::Branch(_, targets) => targets,
            Self::Leave(_) | Self::Return(_) => &[],
        }
    }
}

#[derive(Default)]
pub struct BlockData {
    pub parameters: Vec<Var>,
    pub insts: Vec<Var>,
    /// In finished code, a block without one is not used.
    pub terminator: Option<Terminator>,
    pub cold: bool,
}

#[derive(Default)]
pub struct ExitData {
    /// What it stores.
    pub words: Vec<Var>,
    /// How many values, each a tag and a word, come first among those and have yet to be counted.
    pub owed: usize,
    /// The number that it was made under, by which its maker finds how to read the words.
    pub snapshot: usize,
}

/// A function that gives two words.
#[derive(Default)]
pub struct Code {
    /// Those with no arguments are constants, which belong to no block and may be used in any.
    pub insts: Vec<Inst>,
    pub blocks: Vec<BlockData>,
    pub exits: Vec<ExitData>,
    pub scratch_words: usize,
}

impl Code {
    pub const ENTRY: Block = Block(0);
    /// Where every exit goes on. Its parameter is the exit's number.
    pub const AFTER_EXIT: Block = Block(1);
}

impl std::ops::Index<Var> for Code {
    type Output = Inst;

    fn index(&self, var: Var) -> &Inst {
        &self.insts[var.0 as usize]
    }
}
