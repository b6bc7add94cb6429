//! Sharing numbered pieces of work between threads.
//!
//! Callers fix the pieces without regard to the number of threads, so results never depend on it.
//! Each context has a pool of its own, so the work sees its limits and settings on any thread.

use std::any::Any;
use std::cell::Cell;
use std::panic::{self, AssertUnwindSafe};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Mutex, PoisonError, RwLock};
use std::thread::JoinHandle;

use crate::context::{Context, with_common};
use crate::{context_local, limits};

context_local! {
    /// Started at first use, so that small programs never pay for it.
    static POOL: Pool = Pool::start();
}

thread_local! {
    static SHARING: Cell<bool> = const { Cell::new(false) };
    static SPELL: Cell<usize> = const { Cell::new(0) };
}

/// Sets the number of threads, for the current context and those made from it.
/// It has no effect once work has been shared.
pub fn set_threads(threads: usize) {
    with_common(|common| common.threads.store(threads, Relaxed));
}

/// Whether this thread is inside shared work.
#[inline]
pub fn sharing() -> bool {
    SHARING.get()
}

/// How many threads work shared from here would get: one, inside work that is already shared.
pub fn threads() -> usize {
    if SHARING.get() {
        return 1;
    }
    let wanted = || with_common(|common| common.threads.load(Relaxed));
    if wanted() == 0 {
        set_threads(std::thread::available_parallelism().map_or(1, usize::from));
    }
    wanted()
}

/// Which spell of shared work this thread is in, or was last in.
pub fn spell() -> usize {
    SPELL.get()
}

/// A machine's threads beside the caller's. They stay in its context, and end with it.
struct Pool {
    workers: Option<rayon::ThreadPool>,
    threads: Vec<JoinHandle<()>>,
}

impl Pool {
    fn start() -> Self {
        let (stack, mut started) = (limits::stack_size() / 8, Vec::new());
        let builder = rayon::ThreadPoolBuilder::new().num_threads(threads() - 1).spawn_handler(|worker| {
            let context = Context::current();
            started.push(std::thread::Builder::new().stack_size(stack).spawn(move || {
                limits::watched(stack, || {
                    let _entered = context.enter();
                    worker.run();
                })
            })?);
            Ok(())
        });
        Self { workers: builder.build().ok(), threads: started }
    }
}

impl Drop for Pool {
    fn drop(&mut self) {
        self.workers = None;
        self.threads.drain(..).for_each(|thread| drop(thread.join()));
    }
}

/// Calls `work` once for each number below `pieces`, on the calling thread and the others.
pub fn run(pieces: usize, work: impl Fn(usize) + Sync) {
    share(pieces, &work);
}

fn share(pieces: usize, work: &(dyn Fn(usize) + Sync)) {
    if pieces <= 1 || threads() <= 1 {
        return (0..pieces).for_each(work);
    }
    POOL.with(|pool| match &pool.workers {
        Some(workers) => share_among(workers, pieces, work),
        None => (0..pieces).for_each(work),
    });
}

fn share_among(pool: &rayon::ThreadPool, pieces: usize, work: &(dyn Fn(usize) + Sync)) {
    let (next, unwound) = (AtomicUsize::new(0), Mutex::new(None::<Box<dyn Any + Send>>));
    let take_pieces = || {
        SHARING.set(true);
        SPELL.set(SPELL.get() + 1);
        let numbers = std::iter::repeat_with(|| next.fetch_add(1, Relaxed)).take_while(|&it| it < pieces);
        if let Err(reason) = panic::catch_unwind(AssertUnwindSafe(|| numbers.for_each(work))) {
            next.store(pieces, Relaxed);
            unwound.lock().unwrap_or_else(PoisonError::into_inner).get_or_insert(reason);
        }
        SHARING.set(false);
    };
    with_helpers(pool, pool.current_num_threads().min(pieces - 1), &take_pieces);
    if let Some(reason) = unwound.into_inner().unwrap_or_else(PoisonError::into_inner) {
        panic::resume_unwind(reason);
    }
}

/// Runs `work`, which must not unwind, here and on those helpers that wake before it is done here.
///
/// A scope of the pool would wait for every helper, which on a busy machine takes milliseconds.
fn with_helpers(pool: &rayon::ThreadPool, helpers: usize, work: &(dyn Fn() + Sync)) {
    /// A helper that has begun mostly ends sooner than this thread could sleep and wake.
    const TRIES: usize = 200;
    struct Offer(Arc<RwLock<Option<&'static (dyn Fn() + Sync)>>>);
    impl Drop for Offer {
        fn drop(&mut self) {
            let soon =
                (0..TRIES).find_map(|_| self.0.try_write().inspect_err(|_| std::thread::yield_now()).ok());
            *soon.unwrap_or_else(|| self.0.write().unwrap_or_else(PoisonError::into_inner)) = None;
        }
    }
    // SAFETY: helpers use the reference only under the lock, from which it is taken before this returns.
    let lasting = unsafe { std::mem::transmute::<&(dyn Fn() + Sync), &'static (dyn Fn() + Sync)>(work) };
    let offer = Offer(Arc::new(RwLock::new(Some(lasting))));
    for _ in 0..helpers {
        let offered = offer.0.clone();
        pool.spawn(move || {
            offered.try_read().into_iter().for_each(|work| work.iter().for_each(|work| work()))
        });
    }
    work();
}

/// Calls `work` with each chunk of `size` items and the position of its first.
pub fn for_each_chunk<T: Send>(items: &mut [T], size: usize, work: impl Fn(usize, &mut [T]) + Sync) {
    let pieces = items.len().div_ceil(size);
    let chunks = Mutex::new(items.chunks_mut(size).enumerate());
    run(pieces, |_| {
        if let Some((number, chunk)) = chunks.lock().ok().and_then(|mut chunks| chunks.next()) {
            work(number * size, chunk);
        }
    });
}

/// The items that [`fold_pieces`] gives a thread at a time.
pub(crate) const PIECE: usize = 1 << 16;

/// Summarises each piece of a list, on threads if there are many, and folds the summaries from the left.
pub(crate) fn fold_pieces<T: Sync, S: Send, R>(
    items: &[T],
    summarise: impl Fn(&[T]) -> S + Sync,
    start: R,
    fold: impl FnMut(R, S) -> R,
) -> R {
    if items.len() < 4 * PIECE {
        return items.chunks(PIECE).map(summarise).fold(start, fold);
    }
    let mut pieces: Vec<_> = items.chunks(PIECE).map(|piece| (piece, None)).collect();
    for_each_chunk(&mut pieces, 1, |_, one| one[0].1 = Some(summarise(one[0].0)));
    pieces.into_iter().filter_map(|(_, summary)| summary).fold(start, fold)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_piece_is_done_once() {
        for pieces in (0..200).chain([5000]) {
            let mut counts = vec![0; pieces];
            for_each_chunk(&mut counts, 1, |_, count| count[0] += 1);
            assert!(counts.iter().all(|&count| count == 1));
        }
    }

    #[test]
    fn a_refusal_on_any_thread_reaches_the_caller() {
        for refused in 0..64 {
            let work = || {
                run(64, |piece| {
                    if piece == refused {
                        limits::refuse("no")
                    }
                });
                Ok(())
            };
            assert!(matches!(*limits::contain(work).unwrap_err(), crate::Stop::Error(text) if text == "no"));
            assert!(!sharing());
        }
    }
}
