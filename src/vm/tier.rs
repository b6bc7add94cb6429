//! What the machine keeps about each function: its analyses and its machine code.

use std::cell::{Cell, OnceCell, RefCell, RefMut};
use std::rc::Rc;
use std::time::Duration;

use knarr_runtime::Value;
use knarr_runtime::primitives::Effect;

use crate::ir::effects::Effects;
use crate::ir::effects::reachable;
use crate::ir::{Expansion, Function, Global, Instr, Place};
use crate::vm::interpreter::Frame;
use crate::vm::trace::Site;
use crate::vm::{DeoptHistory, Entry, Machine, Slot, Type, Version};

/// Goes up when a definition that something relied on is replaced. Each of the machine's tiers then
/// starts afresh.
///
/// Code that is running at that moment stays right: a function that can reach a redefinition is
/// not sealed, and so has no inlined or direct calls.
pub(super) type Epoch = Rc<Cell<u32>>;

struct Record {
    epoch: Epoch,
    /// The epoch in which the state was last used.
    since: Cell<u32>,
    state: RefCell<State>,
    /// They outlast an epoch, since running code refers to them.
    sites: OnceCell<Box<[Site]>>,
}

#[derive(Clone, Copy)]
pub struct Tier<'a> {
    record: &'a Record,
    heat: &'a Cell<i64>,
}

#[derive(Default)]
pub(super) struct State {
    effects: Option<Rc<Effects>>,
    expansion: Option<Option<Rc<Expansion>>>,
    /// The entries in use. Those that start a call are kept with the original, not its expansion.
    pub versions: Vec<Rc<Version>>,
    /// For each set of argument types, the word that holds the address of the direct entry.
    pub slots: Vec<(Vec<Type>, Slot)>,
    pub deopts: Rc<DeoptHistory>,
    /// The time that compiling is expected to take, by the position of the entry.
    estimates: foldhash::HashMap<usize, Duration>,
    /// The globals that the code from an entry on can reach, and those that the loop there carries.
    in_reach: foldhash::HashMap<Option<usize>, Rc<[*const Global]>>,
    carried: foldhash::HashMap<usize, Rc<[Rc<Global>]>>,
}

impl<'a> Tier<'a> {
    #[inline]
    pub(super) fn state(self) -> RefMut<'a, State> {
        let Record { epoch, since, state, .. } = self.record;
        if since.replace(epoch.get()) != epoch.get() && !state.take().versions.is_empty() {
            // A program that keeps redefining must not spend its time compiling.
            self.heat.set(-64 * i64::from(epoch.get()));
        }
        state.borrow_mut()
    }

    pub fn deopts(&self) -> Rc<DeoptHistory> {
        self.state().deopts.clone()
    }

    /// The argument types for which there are direct entries.
    pub fn direct_types(&self) -> Vec<Vec<Type>> {
        self.state().slots.iter().map(|(types, _)| types.clone()).collect()
    }

    /// The word for a direct entry, and whether it is new and still empty.
    pub fn slot(&self, types: &[Type]) -> (Slot, bool) {
        let slots = &mut self.state().slots;
        if let Some((_, slot)) = slots.iter().find(|(known, _)| known == types) {
            return (slot.clone(), false);
        }
        let slot = Slot::default();
        slots.push((types.to_vec(), slot.clone()));
        (slot, true)
    }
}

impl Function {
    /// A function belongs to the machine of the thread that first asks for this.
    #[inline]
    pub fn tier(&self) -> Tier<'_> {
        let attachment = self.attachment.get_or_init(|| {
            // SAFETY: the reference ends with this statement.
            let epoch =
                unsafe { Machine::current() }.map(|machine| machine.epoch.clone()).unwrap_or_default();
            Box::new(Record {
                since: epoch.get().into(),
                epoch,
                state: RefCell::default(),
                sites: OnceCell::new(),
            })
        });
        let record = attachment.downcast_ref().expect("only the machine attaches anything");
        Tier { record, heat: &self.profile.heat }
    }

    /// The versions in use, for a thread that may change nothing.
    ///
    /// # Safety
    /// No thread may use the tier otherwise while the result lives.
    pub(super) unsafe fn peek_versions(&self) -> &[Rc<Version>] {
        let record = self.attachment.get().and_then(|attachment| attachment.downcast_ref::<Record>());
        let current = record.filter(|record| record.since.get() == record.epoch.get());
        // SAFETY: the caller's promise.
        let state = current.and_then(|record| unsafe { record.state.try_borrow_unguarded() }.ok());
        state.map_or(&[], |state| &state.versions)
    }

    /// Lets go of all that may lead back to this function, for a machine that is ending.
    pub(super) fn dismantle(&self) {
        let state = std::mem::take(&mut *self.tier().state());
        drop(state);
        self.globals.iter().for_each(|global| drop(global.exchange(Value::default())));
    }

    /// One for each instruction.
    #[inline]
    pub fn sites(&self) -> &[Site] {
        self.tier().record.sites.get_or_init(|| {
            // SAFETY: the reference ends with this statement.
            Site::all(
                self,
                unsafe { Machine::current() }.map_or(i64::MAX, |machine| machine.tracing.long() as i64),
            )
        })
    }

    fn globals_named(&self, instr: &Instr) -> impl Iterator<Item = &Rc<Global>> {
        let places: Vec<Place> =
            instr.operands().filter_map(|it| it.place()).chain(instr.assigned()).collect();
        places.into_iter().filter_map(|place| {
            if let Place::Global(it) = place { Some(&self.globals[it as usize]) } else { None }
        })
    }

    /// The functions that an instruction may call.
    fn called_by(&self, instr: &Instr) -> Vec<Rc<Self>> {
        let (Instr::Call { callee, .. } | Instr::Map { body: callee, .. } | Instr::Closure { callee, .. }) =
            instr
        else {
            return Vec::new();
        };
        let function = self.callees[callee.0 as usize].function();
        reachable(&function).into_iter().chain([function]).collect()
    }

    pub(super) fn globals_in_reach(&self, entry: Entry) -> Rc<[*const Global]> {
        let key = matches!(entry, Entry::Osr(_)).then(|| entry.pc());
        let known = self.tier().state().in_reach.get(&key).cloned();
        known.unwrap_or_else(|| {
            let mut globals: Vec<*const Global> = Vec::new();
            for instr in &self.code[entry.region(self)] {
                globals.extend(self.globals_named(instr).map(Rc::as_ptr));
                globals
                    .extend(self.called_by(instr).iter().flat_map(|callee| &callee.globals).map(Rc::as_ptr));
            }
            globals.sort_unstable();
            globals.dedup();
            self.tier().state().in_reach.entry(key).or_insert(globals.into()).clone()
        })
    }

    /// The globals that a turn of the loop may read before it assigns them.
    pub(super) fn globals_carried(&self, head: usize) -> Rc<[Rc<Global>]> {
        let known = self.tier().state().carried.get(&head).cloned();
        known.unwrap_or_else(|| {
            let (mut read, mut met) = (Vec::new(), foldhash::HashSet::default());
            for instr in &self.code[Entry::Osr(head).region(self)] {
                let callees = self.called_by(instr);
                let is_read = |global: &&Rc<Global>| {
                    let is_it = |place: Place| matches!(place, Place::Global(it) if Rc::ptr_eq(&self.globals[it as usize], global));
                    matches!(instr, Instr::Update { .. }) || instr.operands().filter_map(|it| it.place()).any(is_it)
                };
                let all_read = self.globals_named(instr).filter(is_read).chain(callees.iter().flat_map(|callee| &callee.globals));
                read.extend(all_read.filter(|global| met.insert(Rc::as_ptr(global))).cloned());
                met.extend(self.globals_named(instr).map(Rc::as_ptr));
            }
            self.tier().state().carried.entry(head).or_insert(read.into()).clone()
        })
    }

    /// An estimate. Each side exit stores every live register, so their number counts too.
    pub fn time_to_compile(&self, entry: Entry) -> Duration {
        const INSTRUCTION: Duration = Duration::from_micros(12);
        const LIVE_REGISTER: Duration = Duration::from_nanos(700);
        /// Each further so many make every one dearer to allocate.
        const CROWD: u32 = 128;
        let known = self.tier().state().estimates.get(&entry.pc()).copied();
        known.unwrap_or_else(|| {
            let live = entry.region(self).map(|pc| self.liveness().before(pc).len() as u32);
            let estimate = live.map(|live| INSTRUCTION + LIVE_REGISTER * live * (1 + live / CROWD)).sum();
            self.tier().state().estimates.insert(entry.pc(), estimate);
            estimate
        })
    }

    pub fn effects(&self) -> Rc<Effects> {
        self.tier().state().effects.get_or_insert_with(|| Rc::new(Effects::of(self))).clone()
    }

    /// Whether no definition can change while this function runs.
    pub fn is_sealed(&self) -> bool {
        !self.takes_operations && self.effects().level < Effect::Anything
    }

    /// Whether a loop starts at `pc`, and there is no machine code yet to enter.
    pub(super) fn awaits_code_for_loop(&self, pc: usize) -> bool {
        matches!(self.code[pc], Instr::Loop) && self.tier().state().versions.is_empty()
    }

    fn expansion(self: &Rc<Self>) -> Option<Rc<Expansion>> {
        if let Some(known) = &self.tier().state().expansion {
            return known.clone();
        }
        let expansion = self.is_sealed().then(|| Expansion::of(self)).flatten().map(Rc::new);
        if let Some(Expansion { function, copies, .. }) = expansion.as_deref() {
            // SAFETY: the reference ends with this statement.
            unsafe { Machine::current() }
                .inspect(|machine| copies.iter().for_each(|copy| machine.note_defined(copy)));
            function.tier().state().expansion = Some(None);
            function.profile.heat.set(self.profile.heat.get());
        }
        self.tier().state().expansion.insert(expansion).clone()
    }

    /// The function that is compiled in place of this one.
    pub fn expanded(self: &Rc<Self>) -> Rc<Self> {
        self.expansion().map_or_else(|| self.clone(), |expansion| expansion.function.clone())
    }
}

/// Moves a running call to the function's expansion, if it has one.
pub(super) fn move_to_expansion(function: &mut Rc<Function>, frame: &mut Frame) {
    if let Some(expansion) = function.expansion() {
        let heat = &expansion.function.profile.heat;
        heat.set(heat.get().max(function.profile.heat.get()));
        frame.pc = expansion.adopt(function, frame.pc, &mut frame.registers);
        *function = expansion.function.clone();
    }
}
