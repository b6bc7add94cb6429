//! What a call of a function may do, with all that it calls.

use std::rc::Rc;

use knarr_runtime::primitives::Effect;

use crate::ir::{Field, Function, Global, Instr, Place};

/// A closure's effects count as those of the function that makes it, not of the one that applies it.
pub struct Effects {
    pub level: Effect,
    pub assigned: Vec<Rc<Global>>,
    pub assigns_cells: bool,
}

impl Effects {
    pub fn of(function: &Function) -> Self {
        let mut effects = Self { level: Effect::Pure, assigned: Vec::new(), assigns_cells: false };
        effects.add(function);
        reachable(function).iter().for_each(|callee| effects.add(callee));
        effects
    }

    fn add(&mut self, function: &Function) {
        for instr in &function.code {
            self.level = self.level.max(match instr {
                Instr::Hosted { primitive, .. } => primitive.effect.max(Effect::Applies),
                Instr::Unary { primitive, .. } | Instr::Binary { primitive, .. } => primitive.effect,
                Instr::Closure { .. } | Instr::Apply { .. } => Effect::Applies,
                _ => Effect::Pure,
            });
            self.assigns_cells |= matches!(instr.assigned(), Some(Place::Cell(_)));
            instr.inspect(|field| {
                if let Field::Assigns(&mut global) = field
                    && !self.assigns(&function.globals[global as usize])
                {
                    self.assigned.push(function.globals[global as usize].clone());
                }
            });
        }
    }

    pub fn assigns(&self, global: &Rc<Global>) -> bool {
        self.assigned.iter().any(|assigned| Rc::ptr_eq(assigned, global))
    }

    /// Whether calls may run on any thread, in any order, and be run again.
    pub fn is_pure(&self) -> bool {
        self.level == Effect::Pure && self.assigned.is_empty() && !self.assigns_cells
    }
}

/// The functions that this one may call, in an order that depends only on their code.
/// From now on, replacing one of them retires what has been compiled.
pub fn reachable(function: &Function) -> Vec<Rc<Function>> {
    let mut known = foldhash::HashSet::default();
    let (mut found, mut pending) = (Vec::new(), function.callees.clone());
    while let Some(definition) = pending.pop() {
        if known.insert(Rc::as_ptr(&definition)) {
            definition.relied_on.set(true);
            let callee = definition.function();
            pending.extend(callee.callees.iter().cloned());
            found.push(callee);
        }
    }
    found
}
