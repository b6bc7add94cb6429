//! The registers of one call, and how operands are read from them.

use knarr_runtime::Value;
use smallvec::SmallVec;

use crate::ir::{Function, Operand, Place, Reg};

#[derive(Default)]
pub struct Frame {
    pub registers: Vec<Value>,
    /// The instruction to run next, or the one that is running.
    pub pc: usize,
}

impl Frame {
    /// Few enough cases stand here to need no jump through a table, which costs as much as the rest.
    #[inline(always)]
    pub(super) fn read(&mut self, function: &Function, operand: Operand) -> Value {
        match operand {
            Operand::Take(register) => std::mem::take(&mut self.registers[register.index()]),
            Operand::Reg(register) => self.registers[register.index()].clone(),
            Operand::Const(constant) => function.constants[constant as usize].clone(),
            _ => self.read_shared(function, operand),
        }
    }

    #[inline(never)]
    fn read_shared(&self, function: &Function, operand: Operand) -> Value {
        match operand {
            Operand::Global(global) => function.globals[global as usize].get(),
            Operand::Cell(register) => {
                let content = self.registers[register.index()].cell_get();
                function.observe(register, &content);
                content
            }
            _ => unreachable!("`read` has the other cases"),
        }
    }

    /// Calls `work` with the operands' values.
    #[inline(always)]
    pub(super) fn with_all<T>(
        &mut self,
        function: &Function,
        operands: &[Operand],
        work: impl FnOnce(&mut Self, &mut [Value]) -> T,
    ) -> T {
        const FEW: usize = 3;
        let (mut few, mut many) = ([const { Value::bool(false) }; FEW], Vec::new());
        let values = few.get_mut(..operands.len()).unwrap_or_else(|| {
            many.resize_with(operands.len(), Value::default);
            &mut many
        });
        for (value, &operand) in values.iter_mut().zip(operands) {
            *value = self.read(function, operand);
        }
        work(self, values)
    }

    pub(super) fn read_all(&mut self, function: &Function, operands: &[Operand]) -> SmallVec<[Value; 4]> {
        operands.iter().map(|&operand| self.read(function, operand)).collect()
    }

    /// Looks at an operand without taking it.
    pub(super) fn inspect<T>(&mut self, function: &Function, operand: Operand, look: fn(&Value) -> T) -> T {
        look(&self.read(function, operand.place().map_or(operand, Operand::from)))
    }

    /// An operand's value, which stays where it is, lazy or not.
    pub(in crate::vm) fn peek(&self, function: &Function, operand: Operand) -> Value {
        match operand {
            Operand::Take(register) | Operand::Reg(register) => self.registers[register.index()].clone(),
            Operand::Const(constant) => function.constants[constant as usize].clone(),
            Operand::Global(global) => function.globals[global as usize].peek(),
            Operand::Cell(register) => self.registers[register.index()].cell_get(),
        }
    }

    /// Undoes the reading of operands.
    pub(super) fn put_back(&mut self, operands: [(Operand, Value); 2]) {
        for (operand, value) in operands {
            if let Operand::Take(register) = operand {
                self.registers[register.index()] = value;
            }
        }
    }

    /// The integer in a register that is known to hold one.
    #[inline(always)]
    pub(super) fn word(&self, register: Reg) -> i64 {
        self.registers[register.index()].bits() as i64
    }

    #[inline(always)]
    pub(in crate::vm) fn write(&mut self, function: &Function, place: Place, value: Value) {
        match place {
            Place::Global(global) => function.globals[global as usize].set(value),
            Place::Reg(register) | Place::Cell(register) => {
                function.observe(register, &value);
                self.swap(function, place, value);
            }
        }
    }

    /// Like `write`, but lets go of an array that nothing will read, so that it can change in place.
    #[inline(always)]
    pub(super) fn write_result(&mut self, function: &Function, place: Place, value: Value) {
        match place {
            Place::Reg(register)
                if !value.is_atom() && !function.liveness().is_live(self.pc + 1, register) =>
            {
                function.observe(register, &value);
            }
            _ => self.write(function, place, value),
        }
    }

    /// Like `write`, but does not note a fault: variables start as faults that are seldom read.
    #[inline(always)]
    pub(in crate::vm) fn write_quietly(&mut self, function: &Function, place: Place, value: Value) {
        match place {
            _ if !value.is_fault() => self.write(function, place, value),
            Place::Global(global) => drop(function.globals[global as usize].exchange(value)),
            _ => drop(self.swap(function, place, value)),
        }
    }

    #[inline(always)]
    pub(in crate::vm) fn swap(&mut self, function: &Function, place: Place, value: Value) -> Value {
        match place {
            Place::Reg(register) => std::mem::replace(&mut self.registers[register.index()], value),
            Place::Global(global) => function.globals[global as usize].swap(value),
            Place::Cell(register) => self.registers[register.index()].cell_replace(value),
        }
    }
}
