//! What ends an action early: the stack, memory and Ctrl-C.
//!
//! Primitives return plain values, so these leave by unwinding with an [`Abort`].
//! [`contain`] turns that into a [`Stop`], and stands between every primitive and generated code.
//!
//! Memory is counted and bounded for each context, and the stack for each thread. Ctrl-C is the process's.

use std::cell::Cell;
use std::panic::{self, AssertUnwindSafe};
use std::ptr;
use std::sync::atomic::{AtomicBool, AtomicPtr, AtomicUsize, Ordering::Relaxed, Ordering::SeqCst};
use std::sync::{Mutex, MutexGuard, PoisonError};

use super::recycled::{self, Recycled};
use crate::Stop;
use crate::context::{self, with_common};

/// Why a primitive gave up.
pub enum Abort {
    Limit(String),
    Interrupt,
}

/// Ends the current action with an error.
#[cold]
pub fn refuse(message: impl Into<String>) -> ! {
    panic::resume_unwind(Box::new(Abort::Limit(message.into())))
}

/// Goes on with an abort that [`contain`] has caught.
#[cold]
pub fn resume(stop: Stop) -> ! {
    match stop {
        Stop::Error(message) => refuse(message),
        _ => panic::resume_unwind(Box::new(Abort::Interrupt)),
    }
}

/// Runs `work`, turning an abort, or a panic, into the reason to stop.
#[inline]
pub fn contain<T>(work: impl FnOnce() -> Result<T, Box<Stop>>) -> Result<T, Box<Stop>> {
    panic::catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(|payload| {
        Err(Box::new(match payload.downcast::<Abort>().map(|abort| *abort) {
            Ok(Abort::Limit(message)) => Stop::Error(message),
            Ok(Abort::Interrupt) => Stop::Interrupt,
            Err(_) => Stop::Error("internal error in Knarr; please report it".into()),
        }))
    })
}

/// Bounds the bytes that the current context's arrays may take together. Contexts made from it start so too.
pub fn set_memory_limit(bytes: usize) {
    with_common(|common| common.memory_limit.store(bytes, Relaxed));
}

/// The bytes that arrays take, and the most that they may.
#[inline]
pub fn memory() -> (usize, usize) {
    with_common(|common| {
        (common.memory_used.load(Relaxed).max(0) as usize, common.memory_limit.load(Relaxed))
    })
}

#[inline]
pub fn charge(bytes: usize) {
    let fits = with_common(|common| {
        let before = common.memory_used.fetch_add(bytes as isize, Relaxed);
        before.max(0) as usize + bytes <= common.memory_limit.load(Relaxed)
    });
    if !fits {
        refund(bytes);
        out_of_memory(bytes);
    }
}

#[inline]
pub fn refund(bytes: usize) {
    with_common(|common| common.memory_used.fetch_sub(bytes as isize, Relaxed));
}

/// Ends the action unless `bytes` more would fit: for memory that is not an array's.
pub fn check_memory(bytes: usize) {
    let (used, limit) = memory();
    if used.saturating_add(bytes) > limit {
        out_of_memory(bytes);
    }
}

#[cold]
pub fn out_of_memory(bytes: usize) -> ! {
    refuse(match bytes {
        usize::MAX => "out of memory: the result would be too large".into(),
        1_000_000_000.. => format!("out of memory: {:.1} GB more is needed", bytes as f64 / 1e9),
        _ => format!("out of memory: {} MB more is needed", bytes.div_ceil(1_000_000)),
    })
}

/// One word that tells a thread to stop: generated code compares the stack pointer with it.
#[repr(C)]
pub struct Watch {
    /// The lowest usable stack address, or the highest address of all after Ctrl-C.
    limit: AtomicUsize,
    floor: AtomicUsize,
    next: AtomicPtr<Watch>,
    pub(crate) recycled: [Recycled; recycled::SIZES],
}

/// Stack kept for what runs between two checks, such as the compiler.
const STACK_RESERVE: usize = 4 << 20;

/// The bytes of address space that the process may take, as `ulimit -v` or `ulimit -d` says.
pub fn address_space() -> usize {
    let limit = |resource| {
        let mut limit = libc::rlimit { rlim_cur: libc::RLIM_INFINITY, rlim_max: 0 };
        // SAFETY: the call only fills in `limit`.
        unsafe { libc::getrlimit(resource, &mut limit) };
        usize::try_from(limit.rlim_cur).unwrap_or(usize::MAX)
    };
    limit(libc::RLIMIT_AS).min(limit(libc::RLIMIT_DATA))
}

/// The stack of a thread that runs programs. Only the part in use takes memory.
pub fn stack_size() -> usize {
    (address_space() / 4).min(512 << 20)
}

static UNWATCHED: Watch = Watch::unset(ptr::null_mut());
/// Every watch, in a list that a signal handler can walk.
static WATCHES: AtomicPtr<Watch> = AtomicPtr::new(ptr::null_mut());
/// The watches of threads that have ended. A signal handler may be looking at one, so they are reused, not freed.
static VACANT: Mutex<Vec<&'static Watch>> = Mutex::new(Vec::new());
static INTERRUPTED: AtomicBool = AtomicBool::new(false);

thread_local! {
    static WATCH: Cell<&'static Watch> = const { Cell::new(&UNWATCHED) };
}

#[inline(always)]
fn stack_pointer() -> usize {
    let marker = std::mem::MaybeUninit::<u8>::uninit();
    marker.as_ptr() as usize
}

fn vacant() -> MutexGuard<'static, Vec<&'static Watch>> {
    VACANT.lock().unwrap_or_else(PoisonError::into_inner)
}

fn claim_watch(floor: usize) -> &'static Watch {
    let mut vacant = vacant();
    let watch = vacant.pop().unwrap_or_else(|| {
        let watch: &Watch = Box::leak(Box::new(Watch::unset(WATCHES.load(SeqCst))));
        WATCHES.store(ptr::from_ref(watch).cast_mut(), SeqCst);
        watch
    });
    watch.recycled.iter().for_each(Recycled::open);
    watch.floor.store(floor, SeqCst);
    watch.limit.store(floor, SeqCst);
    watch
}

/// Runs all the work of a thread that has just begun with a stack of this size, then frees what it kept.
pub fn watched<T>(stack_size: usize, work: impl FnOnce() -> T) -> T {
    struct End;
    impl Drop for End {
        fn drop(&mut self) {
            context::end_thread();
            vacant().push(WATCH.replace(&UNWATCHED));
        }
    }
    WATCH.set(claim_watch(stack_pointer().saturating_sub(stack_size) + STACK_RESERVE.min(stack_size / 2)));
    let _end = End;
    work()
}

/// Runs `work` on a watched thread with as deep a stack as the system grants.
pub fn on_deep_stack<T: Send>(work: impl FnOnce() -> T + Send) -> std::io::Result<T> {
    let work = Mutex::new(Some(work));
    let mut size = stack_size();
    loop {
        let attempt = std::thread::scope(|scope| {
            let thread = std::thread::Builder::new().stack_size(size).spawn_scoped(scope, || {
                let work = work.lock().ok().and_then(|mut work| work.take());
                watched(size, work.expect("only one thread starts"))
            })?;
            Ok(thread.join().unwrap_or_else(|payload| panic::resume_unwind(payload)))
        });
        match attempt {
            Err(_) if size > 4 * STACK_RESERVE => size /= 2,
            outcome => return outcome,
        }
    }
}

#[inline]
pub fn watch() -> &'static Watch {
    WATCH.get()
}

fn for_each_watch(visit: impl Fn(&Watch)) {
    let mut next = WATCHES.load(SeqCst);
    // SAFETY: watches are never freed.
    while let Some(watch) = unsafe { next.as_ref() } {
        visit(watch);
        next = watch.next.load(SeqCst);
    }
}

/// Asks every thread to stop. Safe to call from a signal handler.
pub fn interrupt() {
    INTERRUPTED.store(true, SeqCst);
    for_each_watch(|watch| watch.limit.store(usize::MAX, SeqCst));
}

pub fn interrupted() -> bool {
    INTERRUPTED.load(Relaxed)
}

/// Lets programs run again after an interrupt has been dealt with.
pub fn clear_interrupt() {
    // No watch may get a new floor meanwhile.
    let _vacant = vacant();
    INTERRUPTED.store(false, SeqCst);
    for_each_watch(|watch| watch.limit.store(watch.floor.load(SeqCst), SeqCst));
}

impl Watch {
    const fn unset(next: *mut Self) -> Self {
        Self {
            limit: AtomicUsize::new(0),
            floor: AtomicUsize::new(0),
            next: AtomicPtr::new(next),
            recycled: [const { Recycled::closed() }; recycled::SIZES],
        }
    }

    /// Whether the stack is nearly used up, or Ctrl-C was pressed.
    #[inline(always)]
    pub fn tripped(&self) -> bool {
        stack_pointer() < self.limit.load(Relaxed)
    }

    /// Asks this one thread to stop, until it is told to [carry on](Watch::carry_on).
    pub fn halt(&self) {
        self.limit.store(usize::MAX, SeqCst);
    }

    /// Undoes [`Watch::halt`], but not Ctrl-C.
    pub fn carry_on(&self) {
        self.limit.store(self.floor.load(SeqCst), SeqCst);
        if INTERRUPTED.load(SeqCst) {
            self.halt();
        }
    }
}

/// Why a watch tripped.
#[cold]
pub fn trip_reason() -> Box<Stop> {
    Box::new(if interrupted() { Stop::Interrupt } else { Stop::Error("recursion is too deep".into()) })
}

/// For a primitive that recurses into nested arrays, or runs long: ends the action if the watch trips.
#[inline]
pub fn check_stack() {
    if watch().tripped() {
        if interrupted() {
            panic::resume_unwind(Box::new(Abort::Interrupt));
        }
        refuse("nesting is too deep");
    }
}
