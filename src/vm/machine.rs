//! The machine: runs functions, in the interpreter or as machine code.

use std::any::Any;
use std::cell::{Cell, OnceCell, RefCell};
use std::rc::{Rc, Weak};
use std::time::{Duration, Instant};

use knarr_runtime::context::{Context, Entered};
use knarr_runtime::value::Class;
use knarr_runtime::{Host, Outcome, Primitive, Value, fault, limits};
use smallvec::SmallVec;

use super::tier::{self, Epoch};
use super::trace::Tracing;
use super::{Resumption, Supplier, Timings, tiering};
use crate::ir::{Closure, Definition, Function, Instr, Operand, Reg};
use crate::source::Span;
use crate::vm::interpreter::{self, Frame, Pause};
use crate::vm::{Ending, Entry, Version};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Mode {
    Interpret,
    /// Compile what is hot or large.
    Jit,
    /// Compile everything before its first run.
    Eager,
    /// Use what was compiled ahead of time, from the first run on, and make no code.
    Built,
}

pub struct Machine {
    this: Weak<Machine>,
    pub(super) mode: Mode,
    /// The heat at which a function runs as machine code.
    pub(super) threshold: Cell<i64>,
    pub(super) rereading: tiering::Rereading,
    pub(super) epoch: Epoch,
    pub(super) started: Instant,
    /// It owns the machine code.
    pub(super) supplier: RefCell<Box<dyn Supplier>>,
    pub(super) supplier_failed: Cell<bool>,
    /// Every version, retired or not: running code refers to its own by address.
    pub(super) versions: RefCell<Vec<Rc<Version>>>,
    /// The definitions that have been replaced, which alone can be recursive.
    defined: RefCell<Vec<Weak<Definition>>>,
    pub(super) counts: Counts,
    pub tracing: Tracing,
    pub meter: OnceCell<super::meter::Meter>,
    pub(super) rehearsal: OnceCell<super::rehearsal::Rehearsal>,
    /// The outermost action.
    action: RefCell<Option<Rc<Function>>>,
    pub(super) front_ends: RefCell<Vec<Rc<dyn Any>>>,
    pub(super) spare_frames: RefCell<Vec<Frame>>,
    /// How many actions are running, one inside another.
    pub(super) actions: Cell<usize>,
    /// Where the pending stop has been, innermost first.
    pub(super) trail: RefCell<Vec<(Rc<str>, Span)>>,
    /// The bodies of the `Map`s that have run on several threads.
    pub(super) shared_maps: RefCell<Vec<Rc<Function>>>,
    /// Whether a piece of a `Map` that a thread gave up is being done again.
    pub(super) redoing_piece: Cell<bool>,
    pub(super) remarks: RefCell<Vec<(Span, String)>>,
}

#[derive(Default)]
pub(super) struct Counts {
    pub(super) versions: Cell<usize>,
    pub(super) supply_time: Cell<Duration>,
    pub(super) passes: Timings,
    pub(super) side_exits: Cell<u64>,
}

thread_local! {
    static CURRENT: Cell<*const Machine> = const { Cell::new(std::ptr::null()) };
}

/// Keeps a machine alive. Dropping it frees the machine's code, and all that the front ends attached.
pub struct Owner(
    Rc<Machine>,
    #[expect(dead_code, reason = "it ends the context, after the machine")] Entered,
);

impl Owner {
    /// For a process that ends with its program, and need not spend time on freeing.
    pub fn leak(self) -> &'static Machine {
        Box::leak(Box::new(self))
    }
}

impl std::ops::Deref for Owner {
    type Target = Machine;

    fn deref(&self) -> &Machine {
        &self.0
    }
}

impl Drop for Owner {
    fn drop(&mut self) {
        if std::ptr::eq(CURRENT.get(), &*self.0) {
            CURRENT.set(std::ptr::null());
        }
        // Front ends hold the machine in their turn.
        drop(self.front_ends.take());
        self.dismantle();
    }
}

impl Machine {
    /// A thread has one machine at a time.
    pub fn with_supplier(mode: Mode, supplier: Box<dyn Supplier>) -> Owner {
        let context = Context::fresh().enter();
        let machine = Rc::new_cyclic(|this| Self {
            this: this.clone(),
            mode,
            threshold: tiering::threshold(mode).into(),
            rereading: Default::default(),
            epoch: Epoch::default(),
            started: Instant::now(),
            supplier: RefCell::new(supplier),
            supplier_failed: Cell::new(false),
            versions: RefCell::default(),
            defined: RefCell::default(),
            counts: Counts::default(),
            tracing: Tracing::new(mode),
            meter: OnceCell::new(),
            rehearsal: OnceCell::new(),
            action: RefCell::default(),
            front_ends: RefCell::default(),
            spare_frames: RefCell::default(),
            actions: Cell::new(0),
            trail: RefCell::default(),
            shared_maps: RefCell::default(),
            redoing_piece: Cell::new(false),
            remarks: RefCell::default(),
        });
        CURRENT.set(Rc::as_ptr(&machine));
        Owner(machine, context)
    }

    /// The machine whose code is running on this thread.
    ///
    /// # Safety
    /// The result must not outlive the call that the machine is making.
    #[inline]
    pub(super) unsafe fn current<'a>() -> Option<&'a Self> {
        // SAFETY: the owner clears the pointer before it lets the machine go.
        unsafe { CURRENT.get().as_ref() }
    }

    /// A reference for a front end's state to keep.
    pub fn handle(&self) -> Rc<Self> {
        self.this.upgrade().expect("a machine that is in use has an owner")
    }

    /// The machine that is running a hosted primitive.
    pub fn of(host: &dyn Host) -> &Self {
        (host as &dyn Any).downcast_ref().expect("the machine is the only host")
    }

    /// Keeps a front end's state, for its own primitives to find by its type. The first of a type counts.
    pub fn attach(&self, front_end: Rc<dyn Any>) {
        self.front_ends.borrow_mut().push(front_end);
    }

    pub fn attached<T: Any>(&self) -> Option<Rc<T>> {
        self.front_ends.borrow().iter().find_map(|front_end| front_end.clone().downcast().ok())
    }

    /// Replaces a definition from its next call on. While a program runs, only a primitive
    /// whose effect is `Anything` may do so.
    pub fn define(&self, definition: &Rc<Definition>, function: Function) {
        // What a lazy value stands for may call it.
        self.settle_since(0, true);
        if definition.relied_on.replace(false) {
            self.retire_everything();
        }
        definition.replace(function);
        self.note_defined(definition);
    }

    pub(super) fn note_defined(&self, definition: &Rc<Definition>) {
        let mut defined = self.defined.borrow_mut();
        if defined.len() == defined.capacity() {
            let mut met = foldhash::HashSet::default();
            defined.retain(|known| known.strong_count() > 0 && met.insert(known.as_ptr()));
            let room = defined.len();
            defined.reserve(room);
        }
        defined.push(Rc::downgrade(definition));
    }

    pub(super) fn retire_everything(&self) {
        self.epoch.update(|epoch| epoch + 1);
    }

    /// Breaks the cycles among functions, their versions and their definitions.
    fn dismantle(&self) {
        self.versions.borrow().iter().for_each(|version| version.function.dismantle());
        for definition in self.defined.take().iter().filter_map(Weak::upgrade) {
            let function = definition.function();
            function.dismantle();
            let mut empty = function.without_code();
            empty.callees.clear();
            empty.constants.clear();
            definition.replace(empty);
        }
    }

    /// Runs a function that is used once, such as an action of a script.
    pub fn run(&self, function: Function, arguments: &mut [Value]) -> Outcome {
        self.run_shared(Rc::new(function), arguments)
    }

    pub(super) fn run_shared(&self, function: Rc<Function>, arguments: &mut [Value]) -> Outcome {
        if self.actions.get() == 0 {
            function.globals.iter().for_each(|global| global.seen.set(Class::NOTHING));
        }
        let is_outermost = self.actions.replace(self.actions.get() + 1) == 0;
        let outer = self.action.replace(is_outermost.then(|| function.clone()));
        let outcome = if self.meets_deferred(&function) {
            let mut frame = Frame { registers: arguments.iter_mut().map(std::mem::take).collect(), pc: 0 };
            frame.registers.resize_with(function.registers.len(), Value::default);
            self.finish(function, frame, Resumption::Tracer)
        } else {
            self.call_function(function, arguments)
        };
        self.action.replace(outer);
        self.actions.set(self.actions.get() - 1);
        outcome
    }

    /// The arguments are taken, and must be as many as the parameters.
    pub fn call(&self, definition: &Definition, arguments: &mut [Value]) -> Outcome {
        self.call_function(definition.function(), arguments)
    }

    pub fn apply_closure(&self, closure: &Value, arguments: &mut [Value]) -> Outcome {
        let Some(closure) = closure.as_object::<Closure>() else { return Ok(fault!("?not an operation")) };
        if closure.captures.is_empty() {
            return self.call_function(closure.definition.function(), arguments);
        }
        let mut frame = self.new_frame();
        closure.captures.iter().for_each(|capture| frame.registers.push(capture.clone()));
        arguments.iter_mut().for_each(|argument| frame.registers.push(std::mem::take(argument)));
        self.enter(closure.definition.function(), frame)
    }

    /// Needs a frame only if the call is interpreted.
    #[inline]
    fn call_function(&self, function: Rc<Function>, arguments: &mut [Value]) -> Outcome {
        self.start_compiled(&function, arguments).unwrap_or_else(|| {
            let mut frame = self.new_frame();
            frame.registers.extend(arguments.iter_mut().map(std::mem::take));
            self.start_interpreted(function, frame)
        })
    }

    /// The functions that the last stop left, innermost first, each with the place it had reached.
    /// Inlined calls have no entry, and only the innermost hundred are kept.
    /// Whoever ends a stop takes the trail.
    pub fn take_trail(&self) -> Vec<(Rc<str>, Span)> {
        self.trail.take()
    }

    pub fn note_stop(&self, function: &Function, pc: usize) {
        let mut trail = self.trail.borrow_mut();
        if trail.len() < 100 {
            trail.push((function.name.clone(), function.spans[pc].clone()));
        }
    }

    /// Keeps a choice that a front end has made, for `knarr explain`.
    pub fn remark(&self, place: Span, text: String) {
        self.remarks.borrow_mut().push((place, text));
    }

    pub fn remarks(&self) -> std::cell::Ref<'_, Vec<(Span, String)>> {
        self.remarks.borrow()
    }

    /// The lines that `--stats` prints.
    pub fn statistics(&self) -> String {
        // SAFETY: zero is a valid `rusage`, which the call only fills in.
        let peak = unsafe {
            let mut usage: libc::rusage = std::mem::zeroed();
            libc::getrusage(libc::RUSAGE_SELF, &mut usage);
            usage.ru_maxrss as f64 * if cfg!(target_os = "macos") { 1.0 } else { 1024.0 }
        };
        format!(
            "functions compiled: {}\nloop nest kernels: {}\ncompile time: {:.1} ms\n{}side exits: {}\npeak memory: {:.1} MB\n",
            self.counts.versions.get(),
            self.kernels_compiled(),
            self.counts.supply_time.get().as_secs_f64() * 1e3,
            self.counts.passes,
            self.counts.side_exits.get(),
            peak / 1e6,
        )
    }

    #[inline]
    pub fn new_frame(&self) -> Frame {
        self.spare_frames.borrow_mut().pop().unwrap_or_default()
    }

    #[inline]
    fn recycle(&self, mut frame: Frame) {
        frame.registers.clear();
        frame.pc = 0;
        self.spare_frames.borrow_mut().push(frame);
    }

    /// Runs a call whose frame holds just the arguments.
    pub fn enter(&self, function: Rc<Function>, mut frame: Frame) -> Outcome {
        match self.start_compiled(&function, &mut frame.registers) {
            Some(outcome) => {
                self.recycle(frame);
                outcome
            }
            None => self.start_interpreted(function, frame),
        }
    }

    /// Counts a call, and runs it unless it is for the interpreter.
    #[inline(always)]
    fn start_compiled(&self, function: &Rc<Function>, arguments: &mut [Value]) -> Option<Outcome> {
        if limits::watch().tripped() {
            return Some(Err(limits::trip_reason()));
        }
        assert_eq!(arguments.len(), function.parameters);
        let version = self.warm(function, 1).then(|| self.starting_version(function, arguments))??;
        // SAFETY: the version was chosen for these arguments.
        let Ending::Finished(outcome) = (unsafe { version.run(arguments) }) else {
            unreachable!("only code entered in mid-call hands a frame back")
        };
        Some(outcome)
    }

    fn start_interpreted(&self, mut function: Rc<Function>, mut frame: Frame) -> Outcome {
        if self.mode == Mode::Jit && function.lends_operations() {
            tier::move_to_expansion(&mut function, &mut frame);
        }
        if self.mode != Mode::Interpret {
            frame.registers[..function.parameters]
                .iter()
                .zip(0..)
                .for_each(|(argument, index)| function.observe(Reg(index), argument));
        }
        frame.registers.resize_with(function.registers.len(), Value::default);
        self.finish(function, frame, Resumption::Anyone)
    }

    /// Takes over a call that the tracer began and has no more use for.
    pub(super) fn go_on(&self, function: Rc<Function>, frame: Frame) -> Outcome {
        self.finish(function, frame, Resumption::Anyone)
    }

    fn is_action(&self, function: &Rc<Function>) -> bool {
        let action = self.action.borrow().clone();
        action.is_some_and(|action| Rc::ptr_eq(&action, function) || Rc::ptr_eq(&action.expanded(), function))
    }

    /// Takes over a call that generated code began and could not finish.
    pub fn finish_after_exit(&self, version: &Version, exit: usize, frame: Frame) -> Outcome {
        if limits::watch().tripped() {
            self.note_stop(&version.function, frame.pc);
            return Err(limits::trip_reason());
        }
        let retired = self.note_exit(version, exit, &frame);
        let outcome =
            self.finish(version.function.clone(), frame, version.unit.exits[exit].cause.resumption());
        // Only now, so that the new code knows what the interpreter has just seen.
        if retired {
            self.replace_direct(version);
        }
        outcome
    }

    /// Runs a frame to its end, passing it between the interpreter, the tracer and machine code.
    fn finish(&self, mut function: Rc<Function>, mut frame: Frame, mut resumption: Resumption) -> Outcome {
        let mut in_machine_code = false;
        // Heat from earlier calls earns code for the next call. This one must earn its own, or a
        // function with a short loop would be compiled twice.
        let is_new_call = self.mode == Mode::Jit && frame.pc == 0;
        let mut unearned =
            if is_new_call { function.profile.heat.get().min(self.threshold.get()) } else { 0 };
        let (began, mut outer) = (self.tracing.now(), tiering::OuterLoop::default());
        let mut outcome = limits::contain(|| {
            loop {
                if resumption == Resumption::Tracer {
                    if let Some(value) = self.trace(&function, &mut frame)? {
                        return Ok(value);
                    }
                    resumption = Resumption::Anyone;
                }
                match interpreter::run(self, &function, &mut frame, resumption == Resumption::Interpreter)? {
                    Pause::Returned(value) => return Ok(value),
                    Pause::Hot if !self.is_at_long_loop(&function, &frame) => {
                        resumption = Resumption::Interpreter
                    }
                    Pause::Hot | Pause::Long => {
                        resumption = Resumption::Tracer;
                        continue;
                    }
                }
                tier::move_to_expansion(&mut function, &mut frame);
                if unearned > 0 && function.awaits_code_for_loop(frame.pc) {
                    unearned -= 1;
                    continue;
                }
                if self.mode == Mode::Jit && outer.is_awaited(&function, frame.pc) {
                    continue;
                }
                let Some(version) = self.version_for(&function, Entry::Osr(frame.pc), &frame.registers)
                else {
                    continue;
                };
                let live = function.liveness().before(frame.pc).iter();
                let mut inputs: SmallVec<[Value; 8]> =
                    live.map(|register| std::mem::take(&mut frame.registers[register.index()])).collect();
                frame.registers.clear();
                // SAFETY: the version was chosen for these registers.
                match unsafe { version.run(&mut inputs) } {
                    Ending::Resume(next, by) => (frame, resumption) = (next, by),
                    Ending::Finished(outcome) => {
                        in_machine_code = true;
                        return outcome;
                    }
                }
            }
        });
        if self.tracing.now() != began {
            // The caller may be generated code, which reads globals for itself.
            frame.registers.clear();
            let settled = limits::contain(|| {
                self.settle_since(began, self.is_action(&function));
                Ok(())
            });
            outcome = outcome.and_then(|value| settled.map(|()| value));
            self.note_nests(&function.spans[frame.pc]);
        }
        if outcome.is_err() && !in_machine_code {
            self.note_stop(&function, frame.pc);
        }
        self.recycle(frame);
        outcome
    }
}

impl Host for Machine {
    fn apply(&self, operation: &Value, argument: Value) -> Outcome {
        self.apply_closure(operation, &mut [argument])
    }

    fn primitive_of(&self, operation: &Value) -> Option<&'static Primitive> {
        let function = operation.as_object::<Closure>()?.definition.function();
        match function.code[..] {
            [Instr::Unary { to, primitive, argument: Operand::Take(Reg(0)) }, Instr::Return { value }]
                if function.parameters == 1 && value.place() == Some(to) =>
            {
                Some(primitive)
            }
            _ => None,
        }
    }
}
