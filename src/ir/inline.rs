//! Replaces calls by their callees' code.
//!
//! The result is an ordinary function, so a side exit from inlined code resumes in one frame.
//! What is inlined depends only on the code, which lets a built executable repeat the choice.

use std::cell::Cell;
use std::rc::Rc;

use crate::ir::{Callee, Definition, Field, Function, Instr, Label, Operand, Place, Reg, intern};

/// The longest callee that is inlined anywhere, in a loop, and into itself.
const SMALL: usize = 60;
const SMALL_IN_A_LOOP: usize = 200;
const SMALL_AND_RECURSIVE: usize = 24;
/// How many copies of a recursive function may lie within one another.
const NESTED_COPIES: usize = 3;
/// No more is inlined once this many instructions have been added.
const BUDGET: usize = 600;

/// A function with calls inlined. It keeps the original's registers, and adds more.
pub struct Expansion {
    pub function: Rc<Function>,
    /// Where each of the original's instructions now stands.
    pub positions: Vec<usize>,
}

/// `None` if there is nothing to inline. No definition may be replaced while the result runs.
pub fn expand(original: &Rc<Function>) -> Option<Expansion> {
    if original.callees.is_empty() {
        return None;
    }
    let mut inliner = Inliner {
        out: original.without_code(),
        added: 0,
        within: Vec::new(),
        seen: original.profile.seen.to_vec(),
    };
    let positions = inliner.copy(original, Renaming { registers: 0, constants: 0 }, None, false, &[]);
    inliner.out.profile.seen = inliner.seen.into();
    (inliner.added > 0)
        .then(|| Expansion { function: Rc::new(inliner.out.verified_after("inlining")), positions })
}

struct Inliner {
    out: Function,
    seen: Vec<Cell<knarr_runtime::value::Class>>,
    added: usize,
    /// The functions being copied, outermost first.
    within: Vec<Rc<Function>>,
}

/// Where a copy's registers and constants start.
#[derive(Clone, Copy)]
struct Renaming {
    registers: u32,
    constants: u32,
}

/// A register that holds one closure for as long as it is read, with its captures kept beside it.
#[derive(Clone)]
struct KnownClosure {
    register: Reg,
    definition: Rc<Definition>,
    captures: Vec<Reg>,
}

impl Inliner {
    /// Appends a function's code, with its value going to `result` if it is inlined.
    fn copy(
        &mut self,
        source: &Rc<Function>,
        renaming: Renaming,
        result: Option<Place>,
        in_loop: bool,
        given: &[KnownClosure],
    ) -> Vec<usize> {
        self.within.push(source.clone());
        let mut closures = given.to_vec();
        let mut positions = Vec::with_capacity(source.code.len() + 1);
        let mut with_labels = Vec::new();
        let mut repeated = vec![in_loop; source.code.len()];
        source.loops().into_iter().for_each(|body| repeated[body].fill(true));
        for (pc, instr) in source.code.iter().enumerate() {
            positions.push(self.out.code.len());
            let in_loop = repeated[pc];
            let instr = self.renamed(source, instr, renaming);
            match (instr, result) {
                (Instr::Return { value }, Some(to)) => {
                    self.emit(source, pc, Instr::Set { to, from: value });
                    with_labels.push(self.out.code.len());
                    self.emit(source, pc, Instr::Jump { to: Label(source.code.len() as u32) });
                }
                (Instr::Call { to, callee, arguments }, _)
                    if self.wants(&self.out.callees[callee.0 as usize].function(), in_loop) =>
                {
                    let callee = self.out.callees[callee.0 as usize].function();
                    self.inline((source, pc), &callee, &arguments, to, in_loop, &closures);
                }
                (Instr::Apply { to, closure, arguments }, _)
                    if let Some(known) =
                        closures.iter().find(|known| Some(known.register) == closure.register()) =>
                {
                    let arguments: Box<[_]> =
                        known.captures.iter().map(|&capture| capture.into()).chain(arguments).collect();
                    let function = known.definition.function();
                    if self.wants(&function, in_loop) {
                        self.inline((source, pc), &function, &arguments, to, in_loop, &[]);
                    } else {
                        let callee = Callee(intern(&mut self.out.callees, &known.definition));
                        self.emit(source, pc, Instr::Call { to, callee, arguments });
                    }
                }
                (Instr::Closure { to: Place::Reg(register), callee, captures }, _)
                    if self.is_for_next_call(source, pc, register.0 - renaming.registers) =>
                {
                    closures.push(self.keep_captures((source, pc), register, callee, &captures));
                }
                (instr, _) => {
                    with_labels.push(self.out.code.len());
                    self.emit(source, pc, instr);
                }
            }
        }
        positions.push(self.out.code.len());
        for at in with_labels {
            self.out.code[at].visit(|field| {
                if let Field::Label(label) = field {
                    *label = Label(positions[label.index()] as u32);
                }
            });
        }
        self.within.pop();
        positions
    }

    /// Whether a closure is made just before the one call that it goes to. Then the interpreter
    /// cannot move from the original to the expansion in between, where the captures' copies are missing.
    fn is_for_next_call(&self, source: &Function, pc: usize, register: u32) -> bool {
        let next = source.code[pc..]
            .iter()
            .find(|instr| !matches!(instr, Instr::Closure { .. } | Instr::List { .. }));
        matches!(next, Some(Instr::Call { arguments, .. }) if arguments.contains(&Operand::Take(Reg(register))))
    }

    /// Makes a closure from copies of its captures, so that applying it can be a plain call.
    fn keep_captures(
        &mut self,
        (source, pc): (&Function, usize),
        register: Reg,
        callee: Callee,
        captures: &[Operand],
    ) -> KnownClosure {
        let mut copies = Vec::new();
        for &from in captures {
            copies.push(Reg(self.out.registers.len() as u32));
            self.out.registers.push(None);
            self.seen
                .push(from.register().map_or_else(Cell::default, |from| self.seen[from.index()].clone()));
            self.emit(source, pc, Instr::Set { to: copies[copies.len() - 1].into(), from });
        }
        let captures = copies.iter().map(|&copy| copy.into()).collect();
        self.emit(source, pc, Instr::Closure { to: register.into(), callee, captures });
        KnownClosure { register, definition: self.out.callees[callee.0 as usize].clone(), captures: copies }
    }

    fn wants(&self, callee: &Rc<Function>, in_loop: bool) -> bool {
        let limit = match self.within.iter().filter(|outer| Rc::ptr_eq(outer, callee)).count() {
            0 if self.out.takes_unknown_arrays && self.within.len() == 1 => BUDGET,
            0 if in_loop || callee.takes_operations => SMALL_IN_A_LOOP,
            0 => SMALL,
            1..NESTED_COPIES => SMALL_AND_RECURSIVE,
            _ => 0,
        };
        callee.code.len() <= limit && self.added + callee.code.len() <= BUDGET
    }

    fn inline(
        &mut self,
        (caller, pc): (&Function, usize),
        callee: &Rc<Function>,
        arguments: &[Operand],
        result: Place,
        in_loop: bool,
        closures: &[KnownClosure],
    ) {
        self.added += callee.code.len();
        let first = self.out.registers.len() as u32;
        let renaming = Renaming { registers: first, constants: self.out.constants.len() as u32 };
        self.out.registers.extend_from_slice(&callee.registers);
        self.out.constants.extend_from_slice(&callee.constants);
        self.seen.extend_from_slice(&callee.profile.seen);
        for (place, &declared) in &callee.declared {
            self.out.declared.insert(place.renamed(|register| Reg(first + register.0)), declared);
        }
        let mut passed = Vec::new();
        for (&from, parameter) in arguments.iter().zip(0..) {
            let register = Reg(first + parameter);
            self.emit(caller, pc, Instr::Set { to: register.into(), from });
            let known = closures.iter().find(|known| Some(known.register) == from.register());
            if let Some(known) = known.filter(|_| !callee.overwrites(Reg(parameter))) {
                passed.push(KnownClosure { register, ..known.clone() });
            }
        }
        self.copy(callee, renaming, Some(result), in_loop, &passed);
        self.emit(caller, pc, Instr::Clear { first: Reg(first), count: callee.registers.len() });
    }

    /// The instruction in terms of the new function, but for its labels.
    fn renamed(&mut self, source: &Function, instr: &Instr, renaming: Renaming) -> Instr {
        let mut instr = instr.clone();
        instr.visit(|field| match field {
            Field::Operand(Operand::Const(constant)) => *constant += renaming.constants,
            Field::Operand(Operand::Global(global)) | Field::Assigns(global) => {
                *global = intern(&mut self.out.globals, &source.globals[*global as usize]);
            }
            Field::Callee(callee) => {
                callee.0 = intern(&mut self.out.callees, &source.callees[callee.0 as usize])
            }
            other => other.rename(|register| Reg(register.0 + renaming.registers)),
        });
        instr
    }

    fn emit(&mut self, source: &Function, pc: usize, instr: Instr) {
        self.out.code.push(instr);
        self.out.spans.push(source.spans[pc].clone());
    }
}
