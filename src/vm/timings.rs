//! The time that each pass of the compiler has taken, for `--stats`.

use std::cell::RefCell;
use std::fmt::{Display, Formatter, Result};
use std::time::{Duration, Instant};

/// In the order in which the passes first ran.
#[derive(Default)]
pub struct Timings(RefCell<Vec<(&'static str, Duration)>>);

impl Timings {
    pub fn time<T>(&self, pass: &'static str, work: impl FnOnce() -> T) -> T {
        let started = Instant::now();
        let result = work();
        let mut passes = self.0.borrow_mut();
        match passes.iter_mut().find(|(name, _)| *name == pass) {
            Some((_, total)) => *total += started.elapsed(),
            None => passes.push((pass, started.elapsed())),
        }
        result
    }
}

impl Display for Timings {
    fn fmt(&self, out: &mut Formatter<'_>) -> Result {
        let passes = self.0.borrow();
        passes
            .iter()
            .try_for_each(|(pass, time)| writeln!(out, "  {pass}: {:.1} ms", time.as_secs_f64() * 1e3))
    }
}
