//! A kernel: straight code for one item, which is repeated over some rows and columns.
//!
//! It holds no address, extent or number of the program's, so one kernel serves every run of a loop.

use knarr_runtime::Storage;
use knarr_runtime::numeric::real::RealFunction;
use serde::{Deserialize, Serialize};

/// The position of a step in its kernel, and its result.
pub type Id = u16;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Test {
    Less,
    AtMost,
    Equal,
    Unequal,
    /// Unsigned.
    Below,
    RealLess,
    RealAtMost,
    RealEqual,
    /// True beside a NaN, as is the next.
    RealUnequal,
    RealNotLess,
}

/// A truth value is the integer 0 or 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Operation {
    // These wrap.
    Add,
    Subtract,
    Multiply,
    /// The product of two naturals below 2^32.
    MultiplyShort,
    /// Fails if the sum does not fit a word.
    CheckedAdd,
    And,
    Or,
    Xor,
    Max,
    Min,
    ShiftLeft(u8),
    ShiftRight(u8),
    ShiftRightSigned(u8),
    RealAdd,
    RealSubtract,
    RealMultiply,
    RealDivide,
    /// `a * b + c`, rounded once.
    Fused,
    /// The second, unless the first is at least as great, or is a NaN.
    RealMax,
    RealMin,
    Sqrt,
    Floor,
    Ceiling,
    ToReal,
    /// `ToReal` of an integer below 2^51 in size.
    SmallToReal,
    /// Fails outside the function's usual domain.
    Function(RealFunction),
    /// The third operand if the test holds of the first two, and otherwise the fourth.
    Choose(Test),
    /// Fails unless the test holds of the first two operands. A node has a third, which is its value.
    Require(Test),
}

impl Operation {
    pub fn operands(self) -> usize {
        use Operation::*;
        match self {
            ShiftLeft(_) | ShiftRight(_) | ShiftRightSigned(_) | Sqrt | Floor | Ceiling => 1,
            ToReal | SmallToReal | Function(_) => 1,
            Fused => 3,
            Choose(_) => 4,
            _ => 2,
        }
    }

    /// Roughly, in additions.
    pub fn cost(self) -> u32 {
        match self {
            Self::Function(_) => 30,
            Self::RealDivide | Self::Sqrt => 8,
            Self::CheckedAdd => 4,
            _ => 1,
        }
    }

    /// The fewest bytes that a lane must have for this.
    pub fn least_lane(self) -> u8 {
        use Operation::*;
        match self {
            Choose(Test::Below) | Require(Test::Below) => 8,
            Add | Subtract | And | Or | Xor | Max | Min | Choose(_) | Require(_) => 1,
            Multiply | MultiplyShort | ShiftLeft(_) | ShiftRight(_) | ShiftRightSigned(_) => 2,
            _ => 8,
        }
    }
}

/// A stream is a cursor that moves with the row. The kernel is given a table with these three words for
/// each, and then its parameters.
pub const STREAM_WORDS: usize = 3;
pub const CURSOR: usize = 0;
pub const ROW_STEP: usize = 1;
pub const COLUMN_STEP: usize = 2;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Step {
    Parameter(u16),
    Literal(u64),
    /// The item at the column, in the row that a stream points at.
    Load(u16, Storage),
    /// The one item that a stream points at.
    Spread(u16, Storage),
    /// A stream's cursor itself.
    Cursor(u16),
    Slope(u16),
    Column,
    /// From the items that a parameter points at. The position is within them.
    Gather(u16, Storage, Id),
    Apply(Operation, [Id; 4]),
    Store(u16, Storage, Id),
}

impl Step {
    pub fn operands(&self) -> &[Id] {
        match self {
            Self::Apply(operation, operands) => &operands[..operation.operands()],
            Self::Gather(.., only) | Self::Store(.., only) => std::slice::from_ref(only),
            _ => &[],
        }
    }

    pub fn renumbered(mut self, new: impl Fn(Id) -> Id) -> Self {
        match &mut self {
            Self::Apply(operation, operands) => {
                operands[..operation.operands()].iter_mut().for_each(|operand| *operand = new(*operand))
            }
            Self::Gather(.., only) | Self::Store(.., only) => *only = new(*only),
            _ => {}
        }
        self
    }

    pub fn apply(operation: Operation, given: &[Id]) -> Self {
        let mut operands = [0; 4];
        operands[..given.len()].copy_from_slice(given);
        Self::Apply(operation, operands)
    }
}

/// Every load comes before every store, so a kernel may work in place.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Kernel {
    /// The bytes in a lane, which hold every value that arises, with its sign.
    pub lane: u8,
    pub streams: u16,
    pub steps: Vec<Step>,
}
