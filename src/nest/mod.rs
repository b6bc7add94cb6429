//! Loop nests: arrays as functions from an index to an item, and the machine code that works them out.
//!
//! A [`Node`] has a known shape of any valence. Making one does no work. [`Nests::store`] then plans
//! one pass over the data for all that a node depends on: `plan` chooses what is kept and what is worked out
//! again, `lower` turns each stage into kernels, `wide` compiles those, and `run` takes them tile by tile.
//!
//! Nothing here knows of faults or big integers. Where one would arise a nest [fails](Failed), having
//! changed nothing, and its maker must get the value in another way.

mod arithmetic;
mod ends;
mod folds;
mod index;
mod kernel;
mod lower;
mod memo;
mod moves;
mod node;
mod part;
mod plan;
mod print;
mod reductions;
mod run;
mod strided;
#[cfg(test)]
mod tests;
mod totals;
pub mod vector_loop;
mod wide;

use std::cell::{Cell, RefCell};

pub use arithmetic::Guard;
pub use index::{Affine, Region};
pub use kernel::{Id, Kernel, Operation, Step, Test};
pub use node::{Array, Hint, Node, Op, Shape};
pub use plan::is_one_loop;
pub use print::Report;
pub use reductions::Combine;

/// An item was a fault or a big integer, or the nest would have needed too much memory.
#[derive(Debug)]
pub struct Failed;

pub use wide::may_make_code;

/// What a machine keeps for running nests.
pub struct Nests {
    kernels: RefCell<wide::Kernels>,
    memo: RefCell<memo::Memo>,
    passes: Cell<u64>,
    /// How many passes are being planned, one for another, and the hints of what they have kept on a guess.
    depth: Cell<u32>,
    on_trial: RefCell<Vec<Hint>>,
    /// What has been run since the reports were last taken, if they are wanted.
    reports: Option<RefCell<Vec<Report>>>,
}

impl Nests {
    /// `None` if the processor has no wide vectors.
    pub fn new(reports: bool, makes_code: bool) -> Option<Self> {
        Some(Self {
            kernels: wide::Kernels::new(reports, makes_code)?.into(),
            memo: RefCell::default(),
            passes: Cell::new(0),
            depth: Cell::new(0),
            on_trial: RefCell::default(),
            reports: reports.then(RefCell::default),
        })
    }

    pub fn has_vectors() -> bool {
        knarr_runtime::simd::level() >= knarr_runtime::simd::Level::Avx2
    }

    /// How many passes have been run.
    pub fn passes(&self) -> u64 {
        self.passes.get()
    }

    pub fn take_reports(&self) -> Vec<Report> {
        self.reports.as_ref().map(RefCell::take).unwrap_or_default()
    }

    /// How many kernels have been compiled.
    pub fn compiled(&self) -> usize {
        self.kernels.borrow().compiled
    }
}
