//! The state of one machine, found through the thread that runs it.
//!
//! A primitive is a plain function of values, so what it keeps between calls lies in the thread's current
//! [`Context`], in a slot that [`context_local!`](crate::context_local) or
//! [`context_shared!`](crate::context_shared) declares. All of it is freed when the context ends.
//!
//! A thread that has entered no context has local slots of its own, and shares the rest with the process.

use std::any::Any;
use std::cell::{Cell, RefCell};
use std::marker::PhantomData;
use std::mem::ManuallyDrop;
use std::rc::Rc;
use std::sync::atomic::{AtomicIsize, AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Mutex, PoisonError};

use crate::value::block;

/// What all the threads of one machine have in common.
pub(super) struct Common {
    /// Below zero if arrays that were made under another context have been freed under this one.
    pub memory_used: AtomicIsize,
    pub memory_limit: AtomicUsize,
    /// Zero until it is set or first needed.
    pub threads: AtomicUsize,
    slots: Mutex<Vec<(usize, Arc<dyn Any + Send + Sync>)>>,
}

impl Common {
    const fn new(memory_limit: usize, threads: usize) -> Self {
        Self {
            memory_used: AtomicIsize::new(0),
            memory_limit: AtomicUsize::new(memory_limit),
            threads: AtomicUsize::new(threads),
            slots: Mutex::new(Vec::new()),
        }
    }
}

/// One thread's slots, by their numbers.
#[derive(Default)]
struct Locals {
    slots: Vec<Option<Rc<dyn Any>>>,
    /// The numbers of those that are filled, oldest first.
    filled: Vec<usize>,
}

/// A context that a thread has entered.
struct Level {
    id: usize,
    context: Context,
    /// The slots of the context that this one hides.
    hidden: Locals,
}

static OF_PROCESS: Common = Common::new(usize::MAX, 0);

// These have no destructors, which would put a test in every use.
thread_local! {
    static COMMON: Cell<*const Common> = const { Cell::new(&OF_PROCESS) };
    static LOCALS: ManuallyDrop<RefCell<Locals>> =
        const { ManuallyDrop::new(RefCell::new(Locals { slots: Vec::new(), filled: Vec::new() })) };
    static LEVELS: ManuallyDrop<RefCell<Vec<Level>>> = const { ManuallyDrop::new(RefCell::new(Vec::new())) };
}

/// Looks at the current context. `look` must not end it.
#[inline]
pub(super) fn with_common<R>(look: impl FnOnce(&Common) -> R) -> R {
    // SAFETY: the pointer is to a static, or to what the innermost level keeps alive.
    look(unsafe { &*COMMON.get() })
}

/// The state of a machine. Each thread that works for the machine enters a clone.
#[derive(Clone)]
pub struct Context(Option<Arc<Common>>);

impl Context {
    /// A context with nothing in it, and with the memory limit and the threads of the current one.
    pub fn fresh() -> Self {
        let common = with_common(|it| Common::new(it.memory_limit.load(Relaxed), it.threads.load(Relaxed)));
        Self(Some(Arc::new(common)))
    }

    pub fn current() -> Self {
        LEVELS.with(|levels| levels.borrow().last().map_or(Self(None), |level| level.context.clone()))
    }

    /// Makes this the thread's context, with empty local slots, until the result is dropped.
    pub fn enter(self) -> Entered {
        static ENTRIES: AtomicUsize = AtomicUsize::new(0);
        let id = ENTRIES.fetch_add(1, Relaxed);
        // They are charged to the context that is about to be hidden.
        block::free_recycled();
        let hidden = LOCALS.with(|locals| locals.take());
        LEVELS.with(|levels| {
            let mut levels = levels.borrow_mut();
            levels.push(Level { id, context: self, hidden });
            point_at_innermost(&levels);
        });
        Entered { id, on_this_thread: PhantomData }
    }
}

fn point_at_innermost(levels: &[Level]) {
    COMMON.set(levels.last().and_then(|level| level.context.0.as_deref()).unwrap_or(&OF_PROCESS));
}

/// Dropping this frees the thread's local slots, newest first. The shared ones go with the last thread.
#[must_use]
pub struct Entered {
    id: usize,
    on_this_thread: PhantomData<*const ()>,
}

impl Drop for Entered {
    fn drop(&mut self) {
        // Contexts that were entered later step aside, so that destructors find the one that is ending.
        let mut later = LEVELS.with(|levels| {
            let mut levels = levels.borrow_mut();
            let place = levels.iter().position(|level| level.id == self.id).expect("a context is left once");
            if place + 1 < levels.len() {
                block::free_recycled();
            }
            let later = levels.split_off(place + 1);
            point_at_innermost(&levels);
            later
        });
        let innermost =
            later.first_mut().map(|next| LOCALS.with(|it| it.replace(std::mem::take(&mut next.hidden))));
        free_locals();
        let ended = LEVELS.with(|levels| {
            let mut levels = levels.borrow_mut();
            let Level { context, mut hidden, .. } = levels.pop().expect("its level is the innermost");
            if let Some(innermost) = innermost {
                later[0].hidden = std::mem::replace(&mut hidden, innermost);
            }
            LOCALS.with(|locals| locals.replace(hidden));
            levels.append(&mut later);
            levels.shrink_to_fit();
            point_at_innermost(&levels);
            context
        });
        drop(ended);
    }
}

/// A destructor may use any slot, even one that has been freed. It then finds a new value, freed in its turn.
fn free_locals() {
    let take_newest =
        |locals: &mut Locals| locals.filled.pop().and_then(|number| locals.slots[number].take());
    while let Some(value) = LOCALS.with(|locals| take_newest(&mut locals.borrow_mut())) {
        drop(value);
    }
    LOCALS.with(|locals| locals.take());
    block::free_recycled();
}

/// Frees what the thread keeps outside any context, unless it has leaked one on purpose.
pub(super) fn end_thread() {
    if LEVELS.with(|levels| levels.borrow().is_empty()) {
        free_locals();
    }
}

/// A slot of which each thread of each machine has its own. It is used as a `thread_local!` is.
pub struct Local<T> {
    /// Zero, which no value has, until the first use.
    number: AtomicUsize,
    initial: fn() -> T,
}

impl<T: 'static> Local<T> {
    pub const fn new(initial: fn() -> T) -> Self {
        Self { number: AtomicUsize::new(0), initial }
    }

    #[inline]
    pub fn with<R>(&'static self, work: impl FnOnce(&T) -> R) -> R {
        work(&self.find().unwrap_or_else(|| self.fill((self.initial)())))
    }

    /// The count keeps the value alive, whatever is done to the context meanwhile.
    #[inline]
    fn find(&'static self) -> Option<Rc<T>> {
        let number = self.number.load(Relaxed);
        let value = LOCALS.with(|locals| locals.borrow().slots.get(number)?.clone())?;
        // SAFETY: only `fill` stores under this slot's number, and it stores a `T`.
        Some(unsafe { Rc::from_raw(Rc::into_raw(value).cast()) })
    }

    fn number(&'static self) -> usize {
        static NEXT: AtomicUsize = AtomicUsize::new(1);
        let _ =
            self.number.fetch_update(Relaxed, Relaxed, |it| (it == 0).then(|| NEXT.fetch_add(1, Relaxed)));
        self.number.load(Relaxed)
    }

    #[cold]
    fn fill(&'static self, value: T) -> Rc<T> {
        let (number, value) = (self.number(), Rc::new(value));
        LOCALS.with(|locals| {
            let Locals { slots, filled } = &mut *locals.borrow_mut();
            slots.resize(slots.len().max(number + 1), None);
            slots[number] = Some(value.clone());
            filled.push(number);
        });
        value
    }
}

impl<T: 'static> Local<Cell<T>> {
    #[inline]
    pub fn get(&'static self) -> T
    where
        T: Copy,
    {
        self.with(Cell::get)
    }

    #[inline]
    pub fn set(&'static self, value: T) {
        self.with(|cell| cell.set(value));
    }

    #[inline]
    pub fn replace(&'static self, value: T) -> T {
        self.with(|cell| cell.replace(value))
    }
}

impl<T: 'static> Local<RefCell<T>> {
    #[inline]
    pub fn with_borrow<R>(&'static self, work: impl FnOnce(&T) -> R) -> R {
        self.with(|cell| work(&cell.borrow()))
    }

    #[inline]
    pub fn with_borrow_mut<R>(&'static self, work: impl FnOnce(&mut T) -> R) -> R {
        self.with(|cell| work(&mut cell.borrow_mut()))
    }
}

/// A slot of which each machine has one, for all its threads, behind a lock.
pub struct Shared<T> {
    /// Each thread's short cut to the value.
    known: Local<Arc<Mutex<T>>>,
    initial: fn() -> T,
}

impl<T: Send + 'static> Shared<T> {
    pub const fn new(initial: fn() -> T) -> Self {
        Self { known: Local::new(|| unreachable!("it is filled from the context")), initial }
    }

    /// Holds the lock during `work`, which must not use this slot again.
    #[inline]
    pub fn with<R>(&'static self, work: impl FnOnce(&mut T) -> R) -> R {
        let value = self.known.find().unwrap_or_else(|| self.look_up());
        work(&mut value.lock().unwrap_or_else(PoisonError::into_inner))
    }

    pub fn replace(&'static self, value: T) -> T {
        self.with(|old| std::mem::replace(old, value))
    }

    #[cold]
    #[expect(clippy::redundant_allocation, reason = "the outer count spares each use an atomic one")]
    fn look_up(&'static self) -> Rc<Arc<Mutex<T>>> {
        let (number, unless_there) = (self.known.number(), Arc::new(Mutex::new((self.initial)())));
        let value = with_common(|common| {
            let mut slots = common.slots.lock().unwrap_or_else(PoisonError::into_inner);
            let found = slots.iter().find(|slot| slot.0 == number).map(|slot| slot.1.clone());
            found.unwrap_or_else(|| slots.push_mut((number, unless_there.clone())).1.clone())
        });
        self.known.fill(value.downcast().expect("a slot has one type"))
    }
}

/// Declares [`Local`] slots, as `thread_local!` declares its keys.
#[macro_export]
macro_rules! context_local {
    ($($(#[$about:meta])* $visible:vis static $name:ident: $type:ty = $initial:expr;)*) => {
        $($(#[$about])* $visible static $name: $crate::context::Local<$type> =
            $crate::context::Local::new(|| $initial);)*
    };
}

/// Declares [`Shared`] slots.
#[macro_export]
macro_rules! context_shared {
    ($($(#[$about:meta])* $visible:vis static $name:ident: $type:ty = $initial:expr;)*) => {
        $($(#[$about])* $visible static $name: $crate::context::Shared<$type> =
            $crate::context::Shared::new(|| $initial);)*
    };
}
