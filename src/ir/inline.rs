//! Replaces calls by their callees' code.
//!
//! The result is an ordinary function, so a side exit from inlined code resumes in one frame.

use std::cell::Cell;
use std::rc::Rc;

use crate::ir::{Field, Function, Instr, Label, Operand, Place, Reg, intern};

/// The longest callee that is inlined anywhere, in a loop, and into itself.
const SMALL: usize = 60;
const SMALL_IN_A_LOOP: usize = 200;
const SMALL_AND_RECURSIVE: usize = 24;
/// How many copies of a recursive function may lie within one another.
const NESTED_COPIES: usize = 3;
/// No more is inlined once this many instructions have been added.
const BUDGET: usize = 600;
const BUDGET_OUTSIDE_LOOPS: usize = 250;

/// A function's length, where each item that it packs or unpacks counts as an instruction too.
fn weight(function: &Function) -> usize {
    let of = |instr: &Instr| match instr {
        Instr::List { items, .. } => 1 + items.len(),
        Instr::Unpack { to, .. } => 1 + to.len(),
        _ => 1,
    };
    function.code.iter().map(of).sum()
}

/// Gives the function, which keeps the original's registers and adds more, and where each of the original's
/// instructions now stands. `None` if there is nothing to inline.
pub fn run(original: &Rc<Function>) -> Option<(Function, Vec<usize>)> {
    if original.callees.is_empty() {
        return None;
    }
    let mut inliner = Inliner {
        out: original.without_code(),
        added: 0,
        within: Vec::new(),
        seen: original.profile.seen.to_vec(),
    };
    let positions = inliner.copy(original, Renaming { registers: 0, constants: 0 }, None, false);
    inliner.out.profile.seen = inliner.seen.into();
    (inliner.added > 0).then(|| (inliner.out.verified_after("inlining"), positions))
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

impl Inliner {
    /// Appends a function's code, with its value going to `result` if it is inlined.
    fn copy(
        &mut self,
        source: &Rc<Function>,
        renaming: Renaming,
        result: Option<Place>,
        in_loop: bool,
    ) -> Vec<usize> {
        self.within.push(source.clone());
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
                    self.inline((source, pc), &callee, &arguments, to, in_loop);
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

    fn wants(&self, callee: &Rc<Function>, in_loop: bool) -> bool {
        let limit = match self.within.iter().filter(|outer| Rc::ptr_eq(outer, callee)).count() {
            0 if self.out.takes_unknown_arrays && self.within.len() == 1 => BUDGET,
            0 if in_loop => SMALL_IN_A_LOOP,
            0 => SMALL,
            1..NESTED_COPIES => SMALL_AND_RECURSIVE,
            _ => 0,
        };
        let budget = if in_loop || self.out.takes_unknown_arrays { BUDGET } else { BUDGET_OUTSIDE_LOOPS };
        !callee.lends_operations() && callee.code.len() <= limit && self.added + weight(callee) <= budget
    }

    fn inline(
        &mut self,
        (caller, pc): (&Function, usize),
        callee: &Rc<Function>,
        arguments: &[Operand],
        result: Place,
        in_loop: bool,
    ) {
        self.added += weight(callee);
        let first = self.out.registers.len() as u32;
        let renaming = Renaming { registers: first, constants: self.out.constants.len() as u32 };
        self.out.registers.extend_from_slice(&callee.registers);
        self.out.constants.extend_from_slice(&callee.constants);
        self.seen.extend_from_slice(&callee.profile.seen);
        for (place, &declared) in &callee.declared {
            self.out.declared.insert(place.renamed(|register| Reg(first + register.0)), declared);
        }
        for (&from, parameter) in arguments.iter().zip(0..) {
            self.emit(caller, pc, Instr::Set { to: Reg(first + parameter).into(), from });
        }
        self.copy(callee, renaming, Some(result), in_loop);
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
