//! Running the start of a program while it is being built, so that compiling has types to go by.
//!
//! Nothing outside can tell. An effect is left out if its result is not used, and otherwise ends the rehearsal.
//! So does a fixed amount of work, which keeps a build short and repeatable.

use std::cell::Cell;
use std::rc::Rc;

use knarr_runtime::primitives::{Effect, Native};
use knarr_runtime::value::Class;
use knarr_runtime::{Stop, Tag, Value, fault, limits};

use super::interpreter::Frame;
use super::{Machine, Mode, trace};
use crate::ir::{Function, Instr, Place};

/// In instructions, with one more for every few items of an operand.
const FUEL: usize = 12_000_000;
const ITEMS_FOR_AN_INSTRUCTION: usize = 16;
const MOST_BYTES: usize = 512 << 20;
/// Arithmetic on big integers can take any time.
const HIGHEST_POWER: i64 = 4096;

pub(super) struct Rehearsal {
    fuel: Cell<usize>,
}

impl Rehearsal {
    /// Whether to run the frame's instruction. If not, the frame has been moved past it.
    pub fn admits(&self, function: &Function, frame: &mut Frame) -> Result<bool, Box<Stop>> {
        let instr = &function.code[frame.pc];
        let cost = match *instr {
            Instr::Unary { to, primitive, .. }
            | Instr::Binary { to, primitive, .. }
            | Instr::Hosted { to, primitive, .. } => {
                let is_unused =
                    matches!(to, Place::Reg(it) if !function.liveness().is_live(frame.pc + 1, it));
                if primitive.effect > Effect::Applies && (is_unused || primitive.name().starts_with("write"))
                {
                    frame.write(function, to, fault!("?noexpr"));
                    frame.pc += 1;
                    return Ok(false);
                }
                let values: Vec<Value> =
                    instr.operands().map(|operand| frame.peek(function, operand)).collect();
                let is_steep =
                    |exponent: &Value| exponent.as_int().is_some_and(|it| it.abs() > HIGHEST_POWER);
                let is_unbounded = values.iter().any(|value| matches!(value.tag(), Tag::Big | Tag::Rational))
                    || primitive.native == Some(Native::Power) && values.iter().skip(1).any(is_steep);
                let items =
                    values.iter().map(trace::size_of).fold(trace::work_of(primitive, &values), usize::max);
                (primitive.effect <= Effect::Applies && !is_unbounded)
                    .then_some(1 + items / ITEMS_FOR_AN_INSTRUCTION)
            }
            _ => Some(1),
        };
        self.fuel.set(cost.map_or(0, |cost| self.fuel.get().saturating_sub(cost)));
        if self.fuel.get() == 0 { Err(Box::new(Stop::Interrupt)) } else { Ok(true) }
    }
}

impl Machine {
    /// Gives the action back with what it has seen, unless something still holds it. Only a machine that makes
    /// no code rehearses, and it can run nothing else afterwards.
    pub fn rehearse(&self, action: Function) -> Option<Function> {
        if self.mode != Mode::Interpret {
            return Some(action);
        }
        let rehearsal = self.rehearsal.get_or_init(|| Rehearsal { fuel: FUEL.into() });
        if rehearsal.fuel.get() == 0 {
            // What these held says nothing of what they will.
            for global in &action.effects().assigned {
                drop(global.exchange(fault!("?no_value")));
                global.seen.set(Class::NOTHING);
            }
            return Some(action);
        }
        let (action, (_, limit)) = (Rc::new(action), limits::memory());
        limits::set_memory_limit(limit.min(MOST_BYTES));
        if limits::contain(|| self.run_shared(action.clone(), &mut [])).is_err() {
            rehearsal.fuel.set(0);
            self.take_trail();
        }
        limits::set_memory_limit(limit);
        Rc::try_unwrap(action).ok()
    }
}
