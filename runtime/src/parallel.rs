//! Sharing numbered pieces of work between threads.
//!
//! Callers fix the pieces without regard to the number of threads, so results never depend on it.

use std::cell::Cell;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use crate::limits;

static WANTED: AtomicUsize = AtomicUsize::new(0);
static POOL: OnceLock<Option<rayon::ThreadPool>> = OnceLock::new();

thread_local! {
    static SHARING: Cell<bool> = const { Cell::new(false) };
    static SPELL: Cell<usize> = const { Cell::new(0) };
}

/// Sets the number of threads. It has no effect once work has been shared.
pub fn set_threads(threads: usize) {
    WANTED.store(threads, Relaxed);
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
    if WANTED.load(Relaxed) == 0 {
        set_threads(std::thread::available_parallelism().map_or(1, usize::from));
    }
    WANTED.load(Relaxed)
}

/// Which spell of shared work this thread is in, or was last in.
pub fn spell() -> usize {
    SPELL.get()
}

/// The threads beside the caller's, started at first use so that small programs never pay for them.
fn pool() -> Option<&'static rayon::ThreadPool> {
    let start = || {
        let stack = limits::stack_size() / 8;
        let builder = rayon::ThreadPoolBuilder::new().num_threads(threads() - 1).stack_size(stack);
        builder.start_handler(move |_| limits::watch_thread(stack)).build().ok()
    };
    POOL.get_or_init(start).as_ref()
}

/// Calls `work` once for each number below `pieces`, on the calling thread and the others.
pub fn run(pieces: usize, work: impl Fn(usize) + Sync) {
    share(pieces, &work);
}

fn share(pieces: usize, work: &(dyn Fn(usize) + Sync)) {
    struct Sharing;
    impl Drop for Sharing {
        fn drop(&mut self) {
            SHARING.set(false);
        }
    }
    let Some(pool) = (pieces > 1 && threads() > 1).then(pool).flatten() else {
        return (0..pieces).for_each(work);
    };
    let next = AtomicUsize::new(0);
    let take_pieces = || {
        SHARING.set(true);
        SPELL.set(SPELL.get() + 1);
        let _sharing = Sharing;
        std::iter::repeat_with(|| next.fetch_add(1, Relaxed))
            .take_while(|&piece| piece < pieces)
            .for_each(work);
    };
    pool.in_place_scope(|scope| {
        (0..pool.current_num_threads().min(pieces - 1)).for_each(|_| scope.spawn(|_| take_pieces()));
        take_pieces();
    });
}

/// Calls `work` with each chunk of `size` items and the position of its first.
pub fn for_each_chunk<T: Send>(items: &mut [T], size: usize, work: impl Fn(usize, &mut [T]) + Sync) {
    let pieces = items.len().div_ceil(size);
    let chunks = std::sync::Mutex::new(items.chunks_mut(size).enumerate());
    run(pieces, |_| {
        if let Some((number, chunk)) = chunks.lock().ok().and_then(|mut chunks| chunks.next()) {
            work(number * size, chunk);
        }
    });
}
