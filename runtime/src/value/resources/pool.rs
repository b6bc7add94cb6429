//! A machine's threads beside the caller's. They stay in its context, and end with it.
//!
//! Array code shares work every few microseconds, far more often than a thread can sleep and wake. So a
//! helper that has finished watches for the next offer for a while before it sleeps.

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst};
use std::sync::{Arc, PoisonError, RwLock};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use crate::context::Context;
use crate::limits;

const PATIENCE: Duration = Duration::from_micros(150);

/// It is given the number of the thread, which is zero for the caller.
type Work<'a> = &'a (dyn Fn(usize) + Sync);

#[derive(Default)]
struct Board {
    work: RwLock<Option<Work<'static>>>,
    /// Counts the offers.
    round: AtomicUsize,
    is_closed: AtomicBool,
}

pub struct Pool {
    board: Arc<Board>,
    helpers: Vec<JoinHandle<()>>,
}

/// Tries again and again for a while. It yields now and then, in case the other thread needs this core.
fn soon<T>(mut attempt: impl FnMut() -> Option<T>) -> Option<T> {
    let mut started = None;
    loop {
        if let Some(result) = (0..128).find_map(|_| attempt().or_else(|| (std::hint::spin_loop(), None).1)) {
            return Some(result);
        }
        if started.get_or_insert_with(Instant::now).elapsed() > PATIENCE {
            return None;
        }
        thread::yield_now();
    }
}

impl Board {
    fn serve(&self, number: usize) {
        let mut done = 0;
        while !self.is_closed.load(SeqCst) {
            let Some(round) = soon(|| Some(self.round.load(SeqCst)).filter(|&round| round != done)) else {
                thread::park();
                continue;
            };
            done = round;
            self.work.try_read().into_iter().for_each(|work| work.iter().for_each(|work| work(number)));
        }
    }

    fn post(&self, work: Option<Work<'static>>) {
        let lock = soon(|| self.work.try_write().ok());
        *lock.unwrap_or_else(|| self.work.write().unwrap_or_else(PoisonError::into_inner)) = work;
    }
}

impl Pool {
    /// It has fewer helpers if the system grants no more.
    pub fn start(helpers: usize) -> Self {
        let (stack, board) = (limits::stack_size() / 8, Arc::<Board>::default());
        let start = |number: usize| {
            let (context, board) = (Context::current(), board.clone());
            let serve = move || {
                let _entered = context.enter();
                board.serve(number);
            };
            thread::Builder::new().stack_size(stack).spawn(move || limits::watched(stack, serve)).ok()
        };
        Self { helpers: (1..=helpers).map_while(start).collect(), board }
    }

    /// Runs `work`, which must not unwind, here and on those helpers that come before it is done here.
    /// To wait for every helper would take milliseconds on a busy machine.
    pub fn offer(&self, helpers: usize, work: Work<'_>) {
        struct Offer<'a>(&'a Board);
        impl Drop for Offer<'_> {
            fn drop(&mut self) {
                self.0.post(None);
            }
        }
        let _offer = Offer(&self.board);
        // SAFETY: helpers use the reference only under the lock, from which it is taken before this returns.
        self.board.post(Some(unsafe { std::mem::transmute::<Work<'_>, Work<'static>>(work) }));
        self.board.round.fetch_add(1, SeqCst);
        self.helpers.iter().take(helpers).for_each(|helper| helper.thread().unpark());
        work(0);
    }
}

impl Drop for Pool {
    fn drop(&mut self) {
        self.board.is_closed.store(true, SeqCst);
        self.board.round.fetch_add(1, SeqCst);
        self.helpers.iter().for_each(|helper| helper.thread().unpark());
        self.helpers.drain(..).for_each(|helper| drop(helper.join()));
    }
}
