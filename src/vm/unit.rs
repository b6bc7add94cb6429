//! What goes with a piece of machine code: where it starts, what it refers to, and how it leaves.
//!
//! A unit names things by their positions in its function, never by address. So the JIT and a
//! built executable, which reads its units from its own data, treat it alike.

use knarr_runtime::{Tag, Value};
use serde::{Deserialize, Serialize};

use super::{Helper, Type};
use crate::ir::{Function, Instr, Place, Reg};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Entry {
    /// A call from Rust, with the arguments in a slice.
    Start,
    /// A call from generated code, with the arguments unboxed.
    Direct,
    /// The middle of a call that the interpreter began, with the live registers in a slice.
    At(usize),
}

impl Entry {
    pub fn pc(self) -> usize {
        if let Self::At(pc) = self { pc } else { 0 }
    }

    /// The registers that have values on entry.
    pub fn inputs(self, function: &Function) -> Vec<Reg> {
        match self {
            Self::At(pc) => function.liveness().before(pc).to_vec(),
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
    Global(u32),
    /// The second word of a constant.
    Constant(u32),
    Callee(u32),
    /// The word that holds the address of a callee's direct entry for these types.
    Direct(u32, Vec<Type>),
}

/// A way back to the interpreter.
#[derive(Clone, Serialize, Deserialize)]
pub struct Exit {
    /// The instruction that has not been run, or for a stop, the one that stopped.
    pub pc: usize,
    pub cause: Cause,
    /// How many values, each a tag and a word, come first among the words and have yet to be counted.
    pub owed: usize,
    pub registers: Vec<(Reg, Recipe)>,
}

#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub enum Cause {
    /// The compiled region ends here, or the watch has tripped.
    Leave,
    /// A call stopped. The registers are only there to be dropped.
    Stop,
    /// The value at this place was not what was guessed.
    Guess(Place),
    /// Nothing was known about the place, because the code had never run.
    Untried(Option<Place>),
    /// One of these instructions overflowed, gave a fault, or met unlike shapes.
    Check(Vec<usize>),
    /// An array to be updated had another owner.
    Shared,
}

/// How to make a value from the words that an exit hands over.
#[derive(Clone, Serialize, Deserialize)]
pub enum Recipe {
    /// One word, under the tag with this number.
    Tagged(u8),
    /// A tag, then a word.
    Any,
    /// Whether it is real, then the integer, then the real.
    Number,
    List(Vec<Recipe>),
    /// The primitive, or the selection, at this position, whose work was put off for fusion.
    Apply(usize, Vec<Recipe>),
    /// The others are made only to be dropped.
    First(Vec<Recipe>),
}

impl Recipe {
    /// # Safety
    /// The words must be those that the exit stored, whose references this takes over.
    pub unsafe fn follow(&self, function: &Function, words: &mut impl FnMut() -> u64) -> Value {
        // SAFETY: the compiler wrote the recipe and the stores together.
        unsafe {
            match self {
                Self::Tagged(tag) => Value::from_raw(Tag::ALL[usize::from(*tag)], words()),
                Self::Any => Value::from_raw(Tag::ALL[words() as usize], words()),
                Self::Number => match (words(), words(), words()) {
                    (0, int, _) => Value::int(int as i64),
                    (_, _, real) => Value::real(f64::from_bits(real)),
                },
                Self::List(items) => items.iter().map(|item| item.follow(function, words)).collect(),
                Self::First(all) => {
                    all.iter().map(|part| part.follow(function, words)).collect::<Vec<_>>().swap_remove(0)
                }
                Self::Apply(pc, arguments) => {
                    let first = arguments[0].follow(function, words);
                    let mut others: Vec<Value> =
                        arguments[1..].iter().map(|part| part.follow(function, words)).collect();
                    if let Instr::Select { form, .. } = function.code[*pc] {
                        return crate::vm::interpreter::select(form, &first, &mut others);
                    }
                    match others.pop() {
                        Some(second) => primitive_at(function, *pc).call_pair(first, second),
                        None => primitive_at(function, *pc).call(first),
                    }
                }
            }
        }
    }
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
