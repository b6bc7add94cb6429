//! Sharing numbered pieces of work between threads.
//!
//! Callers fix the pieces without regard to the number of threads, so results never depend on it.
//! Each context has a pool of its own, so the work sees its limits and settings on any thread.

use std::any::Any;
use std::cell::Cell;
use std::panic::{self, AssertUnwindSafe};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Mutex, PoisonError};

use smallvec::SmallVec;

use super::pool::Pool;
use crate::context::with_common;
use crate::context_local;

context_local! {
    /// Started at first use, so that small programs never pay for it.
    static POOL: Pool = Pool::start(threads() - 1);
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

/// Calls `work` once for each number below `pieces`, on the calling thread and the others.
///
/// Each thread starts on its own run of the numbers, the same one every time, so that it finds its data in
/// its own cache. Then it helps with the other runs.
pub fn run(pieces: usize, work: impl Fn(usize) + Sync) {
    share(pieces, &work);
}

/// On a line of its own, since only one thread mostly uses it.
#[repr(align(64))]
struct Run {
    next: AtomicUsize,
    end: usize,
}

fn share(pieces: usize, work: &(dyn Fn(usize) + Sync)) {
    let threads = threads().min(pieces);
    if threads <= 1 {
        return (0..pieces).for_each(work);
    }
    let run = |thread: usize| Run {
        next: (pieces * thread / threads).into(),
        end: pieces * (thread + 1) / threads,
    };
    let runs: SmallVec<[Run; 4]> = (0..threads).map(run).collect();
    let unwound = Mutex::new(None::<Box<dyn Any + Send>>);
    let take_pieces = |thread: usize| {
        SHARING.set(true);
        SPELL.set(SPELL.get() + 1);
        let numbers = runs.get(thread).into_iter().chain(&runs).flat_map(|run| {
            std::iter::repeat_with(|| run.next.fetch_add(1, Relaxed)).take_while(|&number| number < run.end)
        });
        if let Err(reason) = panic::catch_unwind(AssertUnwindSafe(|| numbers.for_each(work))) {
            runs.iter().for_each(|run| run.next.store(run.end, Relaxed));
            unwound.lock().unwrap_or_else(PoisonError::into_inner).get_or_insert(reason);
        }
        SHARING.set(false);
    };
    POOL.with(|pool| pool.offer(threads - 1, &take_pieces));
    if let Some(reason) = unwound.into_inner().unwrap_or_else(PoisonError::into_inner) {
        panic::resume_unwind(reason);
    }
}

/// Calls `work` with each chunk of `size` items and the position of its first.
pub fn for_each_chunk<T: Send>(items: &mut [T], size: usize, work: impl Fn(usize, &mut [T]) + Sync) {
    if items.len() <= size || threads() <= 1 {
        return items.chunks_mut(size).enumerate().for_each(|(number, chunk)| work(number * size, chunk));
    }
    let chunks: Vec<Mutex<&mut [T]>> = items.chunks_mut(size).map(Mutex::new).collect();
    run(chunks.len(), |number| {
        work(number * size, &mut chunks[number].lock().unwrap_or_else(PoisonError::into_inner))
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
    use crate::limits;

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
