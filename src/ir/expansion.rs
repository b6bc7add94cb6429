//! The passes that look into a function's callees, in order. What they make is an ordinary function.
//!
//! It depends only on the code, which lets a built executable repeat it.

use std::rc::Rc;

use knarr_runtime::Value;

use super::operations::{self, Known};
use super::{Definition, Function, Reg, inline, moves};

/// It keeps the original's registers, and adds more.
pub struct Expansion {
    pub function: Rc<Function>,
    /// Where each of the original's instructions now stands.
    positions: Vec<usize>,
    closures: Vec<(Reg, Known)>,
    /// The copies of transformers that it calls. They may form cycles.
    pub copies: Vec<Rc<Definition>>,
}

impl Expansion {
    /// `None` if the passes change nothing. No definition may be replaced while the result runs.
    pub fn of(original: &Rc<Function>) -> Option<Self> {
        let positions = (0..original.code.len()).collect();
        let mut this =
            Self { function: original.clone(), positions, closures: Vec::new(), copies: Vec::new() };
        if let Some(specialised) = operations::specialise(original) {
            (this.closures, this.copies) = (specialised.closures, specialised.copies);
            this.go_on_with((specialised.function, specialised.positions));
        }
        if let Some(inlined) = inline::run(&this.function) {
            this.go_on_with(inlined);
            moves::run(&this.function).into_iter().for_each(|moved| this.go_on_with(moved));
        }
        (!Rc::ptr_eq(&this.function, original)).then_some(this)
    }

    fn go_on_with(&mut self, (function, positions): (Function, Vec<usize>)) {
        self.function = Rc::new(function);
        self.positions.iter_mut().for_each(|position| *position = positions[*position]);
    }

    /// Takes over the registers of a call of the original that stands at `pc`, and gives where it goes on.
    pub fn adopt(&self, original: &Function, pc: usize, registers: &mut Vec<Value>) -> usize {
        registers.resize_with(self.function.registers.len(), Value::default);
        for (register, known) in self.closures.iter().filter(|(it, _)| original.liveness().is_live(pc, *it)) {
            known.spread(&registers[register.index()].clone(), registers);
        }
        self.positions[pc]
    }
}
