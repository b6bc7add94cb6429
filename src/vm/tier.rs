//! What the machine keeps about each function: its heat, its analyses and its machine code.

use std::cell::{Cell, RefCell, RefMut};
use std::rc::Rc;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use knarr_runtime::Value;
use knarr_runtime::primitives::Effect;

use crate::ir::effects::Effects;
use crate::ir::inline::{self, Expansion};
use crate::ir::{Function, Instr};
use crate::vm::interpreter::Frame;
use crate::vm::{Doubts, Type, Version};

/// Goes up when a definition that something relied on is replaced. Each tier then starts afresh.
///
/// Code that is running at that moment stays right: a function that can reach a redefinition is
/// not sealed, and so has no inlined or direct calls.
static EPOCH: AtomicU32 = AtomicU32::new(0);

pub fn epoch() -> u32 {
    EPOCH.load(Relaxed)
}

pub(super) fn retire_everything() {
    EPOCH.fetch_add(1, Relaxed);
}

#[derive(Default)]
pub struct Tier {
    /// Grows with calls, loop turns and the items of large arrays.
    pub(super) heat: Cell<i64>,
    pub(super) has_run: Cell<bool>,
    /// For the body of a `Map`: the nanoseconds that an item last took, and the calls since.
    pub(super) pace: Cell<(f32, u32)>,
    epoch: Cell<u32>,
    state: RefCell<State>,
}

#[derive(Default)]
pub(super) struct State {
    effects: Option<Rc<Effects>>,
    expansion: Option<Option<Rc<Expansion>>>,
    /// The entries in use. Those that start a call are kept with the original, not its expansion.
    pub versions: Vec<&'static Version>,
    /// For each set of argument types, the word that holds the address of the direct entry.
    pub slots: Vec<(Vec<Type>, &'static Cell<usize>)>,
    pub doubts: Rc<Doubts>,
}

impl Tier {
    #[inline]
    pub(super) fn state(&self) -> RefMut<'_, State> {
        let epoch = EPOCH.load(Relaxed);
        if self.epoch.replace(epoch) != epoch && !self.state.take().versions.is_empty() {
            // A program that keeps redefining must not spend its time compiling.
            self.heat.set(-64 * i64::from(epoch));
        }
        self.state.borrow_mut()
    }

    /// The versions in use, for a thread that may change nothing.
    ///
    /// # Safety
    /// No thread may use the tier otherwise while the result lives.
    pub(super) unsafe fn peek_versions(&self) -> &[&'static Version] {
        // SAFETY: the caller's promise.
        let state = unsafe { self.state.try_borrow_unguarded() }.ok();
        state.filter(|_| self.epoch.get() == EPOCH.load(Relaxed)).map_or(&[], |state| &state.versions)
    }

    pub fn has_run(&self) -> bool {
        self.has_run.get()
    }

    pub fn doubts(&self) -> Rc<Doubts> {
        self.state().doubts.clone()
    }

    /// The argument types for which there are direct entries.
    pub fn direct_types(&self) -> Vec<Vec<Type>> {
        self.state().slots.iter().map(|(types, _)| types.clone()).collect()
    }

    /// The word for a direct entry, and whether it is new and still empty.
    pub fn slot(&self, types: &[Type]) -> (&'static Cell<usize>, bool) {
        let slots = &mut self.state().slots;
        if let Some((_, slot)) = slots.iter().find(|(known, _)| known == types) {
            return (slot, false);
        }
        let slot = &*Box::leak(Box::default());
        slots.push((types.to_vec(), slot));
        (slot, true)
    }
}

impl Function {
    pub fn effects(&self) -> Rc<Effects> {
        self.tier.state().effects.get_or_insert_with(|| Rc::new(Effects::of(self))).clone()
    }

    /// Whether no definition can change while this function runs.
    pub fn is_sealed(&self) -> bool {
        !self.takes_operations && self.effects().level < Effect::Anything
    }

    /// Whether it calls a transformer that has a loop. Such a call is inlined from the start, since a
    /// loop that grows hot within the transformer could not tell which operation it applies.
    pub(super) fn lends_operations_to_a_loop(&self) -> bool {
        let loops = |callee: Rc<Self>| {
            callee.takes_operations && callee.code.iter().any(|it| matches!(it, Instr::Loop))
        };
        !self.takes_operations && self.callees.iter().any(|callee| loops(callee.function()))
    }

    /// Whether a loop starts at `pc`, and there is no machine code yet to enter.
    pub(super) fn awaits_code_for_loop(&self, pc: usize) -> bool {
        matches!(self.code[pc], Instr::Loop) && self.tier.state().versions.is_empty()
    }

    fn expansion(self: &Rc<Self>) -> Option<Rc<Expansion>> {
        if let Some(known) = &self.tier.state().expansion {
            return known.clone();
        }
        let expansion = self.is_sealed().then(|| inline::expand(self)).flatten().map(Rc::new);
        if let Some(Expansion { function, .. }) = expansion.as_deref() {
            function.tier.state().expansion = Some(None);
            function.tier.heat.set(self.tier.heat.get());
        }
        self.tier.state().expansion.insert(expansion).clone()
    }

    /// The function that is compiled in place of this one.
    pub fn expanded(self: &Rc<Self>) -> Rc<Self> {
        self.expansion().map_or_else(|| self.clone(), |expansion| expansion.function.clone())
    }
}

/// Moves a running call to the function's expansion, if it has one.
pub(super) fn move_to_expansion(function: &mut Rc<Function>, frame: &mut Frame) {
    if let Some(expansion) = function.expansion() {
        let heat = &expansion.function.tier.heat;
        heat.set(heat.get().max(function.tier.heat.get()));
        *function = expansion.function.clone();
        frame.pc = expansion.positions[frame.pc];
        frame.registers.resize_with(function.registers.len(), Value::default);
    }
}
