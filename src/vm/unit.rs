//! What goes with a piece of machine code: where it starts, what it refers to, and how it leaves.
//!
//! A unit names things by their positions in its function, never by address. So the JIT and a
//! built executable, which reads its units from its own data, treat it alike.

use std::ops::RangeInclusive;
use std::rc::Rc;

use serde::{Deserialize, Serialize};

use super::{Exit, Helper, Type};
use crate::ir::{Function, Instr, Reg};
use crate::nest::vector_loop::VectorLoop;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Entry {
    /// A call from Rust, with the arguments in a slice.
    Start,
    /// A call from generated code, with the arguments unboxed.
    Direct,
    /// An OSR entry (on-stack replacement): the middle of a call that the interpreter began, with
    /// the live registers in a slice.
    Osr(usize),
}

impl Entry {
    pub fn pc(self) -> usize {
        if let Self::Osr(pc) = self { pc } else { 0 }
    }

    /// The instructions that it covers: a whole function, one loop, or what is left of a turn.
    pub fn region(self, function: &Function) -> RangeInclusive<usize> {
        let innermost = match self {
            Self::Osr(pc) => function.loops().into_iter().rfind(|body| body.contains(&pc)),
            Self::Start | Self::Direct => None,
        };
        self.pc()..=innermost.map_or(function.code.len() - 1, |body| *body.end())
    }

    /// The registers that have values on entry.
    pub fn inputs(self, function: &Function) -> Vec<Reg> {
        match self {
            Self::Osr(pc) => function.liveness().before(pc).to_vec(),
            Self::Start | Self::Direct => (0..function.parameters as u32).map(Reg).collect(),
        }
    }
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Unit {
    pub entry: Entry,
    /// One for each input.
    pub types: Vec<Type>,
    pub links: Vec<Link>,
    pub exits: Vec<Exit>,
    pub vector_loops: Vec<Rc<VectorLoop>>,
}

/// An address that the code needs.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub enum Link {
    /// The running [`super::Version`].
    Version,
    Helper(Helper),
    /// That of the instruction at this position.
    Primitive(usize),
    /// The table of the characters' places in their order.
    Ranks,
    /// The function's sites, one for each instruction.
    Sites,
    VectorLoop(usize),
    Global(u32),
    /// The second word of a constant.
    Constant(u32),
    Callee(u32),
    /// The word that holds the address of a callee's direct entry for these types.
    Direct(u32, Vec<Type>),
}

pub fn primitive_at(function: &Function, pc: usize) -> &'static knarr_runtime::Primitive {
    match function.code[pc] {
        Instr::Unary { primitive, .. }
        | Instr::Binary { primitive, .. }
        | Instr::Hosted { primitive, .. }
        | Instr::Map { reduction: Some(primitive), .. } => primitive,
        _ => unreachable!("a unit names only instructions that have a primitive"),
    }
}
