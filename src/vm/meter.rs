//! Finds where time goes to the runtime library, for `knarr explain`.
//!
//! Code stores the address of an instruction's text in one word while the library works for it, and a thread
//! samples that word.

use std::cell::RefCell;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use foldhash::HashMap;

use crate::ir::{Function, Instr};
use crate::source::Span;

const INTERVAL: Duration = Duration::from_micros(250);

/// Zero outside the library.
pub static WORKING_FOR: AtomicUsize = AtomicUsize::new(0);

pub fn mark_of(span: &Span) -> usize {
    span.bytes().as_ptr().addr() ^ span.bytes().len().rotate_right(12)
}

pub struct Meter {
    /// What the interpreter has marked, and the name of what it called there.
    marked: RefCell<HashMap<usize, (Span, &'static str)>>,
    is_over: Arc<AtomicBool>,
    sampler: RefCell<Option<JoinHandle<HashMap<usize, Duration>>>>,
}

/// Puts the earlier mark back when it is dropped.
pub struct Mark(usize);

impl Drop for Mark {
    fn drop(&mut self) {
        WORKING_FOR.store(self.0, Relaxed);
    }
}

impl Meter {
    pub fn start() -> Self {
        let is_over = Arc::new(AtomicBool::new(false));
        let ends = is_over.clone();
        let sample = move || {
            let (mut times, mut last) = (HashMap::<usize, Duration>::default(), Instant::now());
            while !ends.load(Relaxed) {
                thread::sleep(INTERVAL);
                let before = std::mem::replace(&mut last, Instant::now());
                *times.entry(WORKING_FOR.load(Relaxed)).or_default() += last - before;
            }
            times
        };
        Self {
            marked: RefCell::default(),
            is_over,
            sampler: thread::Builder::new().spawn(sample).ok().into(),
        }
    }

    /// For an instruction that the interpreter is about to run. `None` if that calls no library.
    pub fn mark(&self, function: &Function, pc: usize) -> Option<Mark> {
        let name = match function.code[pc] {
            Instr::Unary { primitive, .. } | Instr::Binary { primitive, .. } => primitive.name(),
            Instr::Hosted { primitive, .. } if primitive.native.is_some() => primitive.name(),
            Instr::Select { form, .. } | Instr::Update { form, .. } => form.sign(),
            _ => return None,
        };
        let span = &function.spans[pc];
        self.marked.borrow_mut().insert(mark_of(span), (span.clone(), name));
        Some(Mark(WORKING_FOR.swap(mark_of(span), Relaxed)))
    }

    pub fn interpreted(&self, mark: usize) -> Option<(Span, &'static str)> {
        self.marked.borrow().get(&mark).cloned()
    }

    /// The time under each mark, zero among them.
    pub fn stop(&self) -> HashMap<usize, Duration> {
        self.is_over.store(true, Relaxed);
        self.sampler.take().and_then(|sampler| sampler.join().ok()).unwrap_or_default()
    }
}
