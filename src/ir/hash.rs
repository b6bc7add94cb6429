//! The structural hash: it stands for all that a function's machine code depends on.
//!
//! It is the same on every 64-bit little-endian machine, so one may build for another.

use std::hash::{Hash, Hasher};
use std::mem::discriminant;
use std::rc::Rc;

use foldhash::HashMap;
use knarr_runtime::{Primitive, Tag, Value};

use super::{Declared, Field, Function, Instr};

/// The hash of these functions together. Which of their globals and callees are one and the same counts.
pub fn structural_hash<'a>(functions: impl IntoIterator<Item = &'a Function>) -> u128 {
    let mut digest = Digest { state: 0x6c62272e07bb014262b821756295c58d, numbers: HashMap::default() };
    functions.into_iter().for_each(|function| digest.function(function));
    digest.state
}

/// The 128-bit Fowler–Noll–Vo hash.
struct Digest {
    state: u128,
    /// The globals and definitions, numbered as they are first met.
    numbers: HashMap<*const (), usize>,
}

impl Hasher for Digest {
    fn write(&mut self, bytes: &[u8]) {
        const PRIME: u128 = (1 << 88) + 0x13b;
        self.state =
            bytes.iter().fold(self.state, |hash, &byte| (hash ^ u128::from(byte)).wrapping_mul(PRIME));
    }

    fn finish(&self) -> u64 {
        self.state as u64
    }
}

impl Digest {
    fn function(&mut self, function: &Function) {
        let Function { name, parameters, code, constants, globals, callees, declared, .. } = function;
        (name, parameters, function.takes_operations, function.takes_unknown_arrays).hash(self);
        [function.registers.len(), code.len(), constants.len(), globals.len(), callees.len(), declared.len()]
            .hash(self);
        code.iter().for_each(|instr| self.instr(instr));
        constants.iter().for_each(|constant| self.value(constant));
        for global in globals {
            global.name.hash(self);
            self.identity(global);
            self.declared(global.declared);
        }
        for callee in callees {
            callee.function().name.hash(self);
            self.identity(callee);
        }
        for (place, &declared) in declared {
            place.hash(self);
            self.declared(Some(declared));
        }
    }

    fn identity<T>(&mut self, shared: &Rc<T>) {
        let next = self.numbers.len();
        let number = *self.numbers.entry(Rc::as_ptr(shared).cast()).or_insert(next);
        number.hash(self);
    }

    fn declared(&mut self, declared: Option<Declared>) {
        self.write(&match declared {
            None => [0, 0],
            Some(Declared::Tagged(tag)) => [1, tag as u8],
            Some(Declared::List(storage)) => [2, storage as u8],
            Some(Declared::Varying) => [3, 0],
        });
    }

    fn instr(&mut self, instr: &Instr) {
        discriminant(instr).hash(self);
        match *instr {
            Instr::Unary { primitive, .. }
            | Instr::Binary { primitive, .. }
            | Instr::Hosted { primitive, .. }
            | Instr::Map { reduction: Some(primitive), .. } => self.primitive(primitive),
            Instr::Select { form, .. } | Instr::Update { form, .. } => self.write_u8(form as u8),
            Instr::Span { over, .. } => self.write_u8(over as u8),
            Instr::Clear { first, count } => (first, count).hash(self),
            _ => {}
        }
        instr.inspect(|field| {
            discriminant(&field).hash(self);
            match field {
                Field::Operand(operand) => operand.hash(self),
                Field::Reads(register) | Field::Writes(register) | Field::Changes(register) => {
                    register.hash(self)
                }
                Field::Assigns(global) => global.hash(self),
                Field::Label(label) => label.0.hash(self),
                Field::Callee(callee) => callee.0.hash(self),
            }
        });
        self.write_isize(-1);
    }

    fn primitive(&mut self, primitive: &Primitive) {
        (primitive.name(), primitive.effect as u8, primitive.native.as_ref().map(discriminant)).hash(self);
    }

    fn value(&mut self, value: &Value) {
        let mut pending = vec![value.clone()];
        while let Some(value) = pending.pop() {
            self.write_u8(value.tag() as u8);
            match value.tag() {
                Tag::Bool | Tag::Int | Tag::Real | Tag::Char => value.bits().hash(self),
                Tag::Array => {
                    (value.shape(), value.storage() as u8).hash(self);
                    pending.extend(value.iter());
                }
                // Code reaches the others by their address, and knows only their tag.
                _ => {}
            }
        }
    }
}
