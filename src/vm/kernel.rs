//! Running a fused loop: block by block, and on several threads if it is long.
//!
//! A kernel does one block. Blocks and the order in which their results are combined are fixed,
//! so the number of threads changes nothing.

use std::cell::UnsafeCell;
use std::mem::MaybeUninit;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

pub use knarr_runtime::numeric::sum::BLOCK;
use knarr_runtime::numeric::sum::SHORT;
use knarr_runtime::{Buffer, Element, Value, limits, parallel};

use super::helpers::guarded;
use super::{FAILED, Raw};

/// How many scientific functions a kernel may apply. Each keeps a block of reals, and a sum may keep one more.
pub const MAX_STAGES: usize = 6;
/// From a kernel: no later block can change the result.
pub const DECIDED: u64 = 1;
/// Waking a thread costs about as much as this many blocks.
const BLOCKS_WORTH_SHARING: usize = 96;
const BLOCKS_IN_A_PIECE: usize = 32;

/// What becomes of the items.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(u64)]
pub enum Sink {
    Bools,
    Ints,
    Reals,
    Latins,
    Chars,
    SumInts,
    SumReals,
    MaxInts,
    MinInts,
    MaxReals,
    MinReals,
    All,
    Any,
}

/// Gives a status and a result. `output` is the whole array's items or, for a sum of reals,
/// whether to add in lanes.
type Code =
    unsafe extern "C" fn(words: *const u64, start: usize, end: usize, output: usize, stages: *mut f64) -> Raw;

#[repr(align(64))]
struct Stages(UnsafeCell<MaybeUninit<[[f64; BLOCK]; MAX_STAGES + 1]>>);

thread_local! {
    /// On the stack, each of its pages would be probed for every block. No kernel runs inside another.
    // SAFETY: it may be uninitialised.
    static STAGES: Box<Stages> = unsafe { Box::new_uninit().assume_init() };
}

struct Job {
    code: Code,
    /// The address of the scalars and array addresses that the kernel reads.
    words: usize,
    tally: usize,
}

impl Job {
    fn block(&self, number: usize, output: usize) -> Raw {
        let stages = STAGES.with(|stages| stages.0.get());
        let (start, end) = (number * BLOCK, self.tally.min((number + 1) * BLOCK));
        // SAFETY: the caller of `fuse` vouches for the kernel and its words, for positions below the tally.
        unsafe { (self.code)(self.words as *const u64, start, end, output, stages.cast()) }
    }

    /// Combines the blocks' results from the left. `None` if a block or a step fails.
    fn fold(&self, output: usize, may_share: bool, step: impl Fn(u64, u64) -> Option<u64>) -> Option<u64> {
        let blocks = self.tally.div_ceil(BLOCK).max(1);
        let mut total = None;
        let mut add = |result: u64| {
            total = Some(total.map_or(Some(result), |total| step(total, result))?);
            total
        };
        if may_share && blocks >= BLOCKS_WORTH_SHARING && parallel::threads() > 1 {
            // In rounds, so that a loop over numbers that are never stored needs little memory.
            const ROUND: usize = 1 << 16;
            for first in (0..blocks).step_by(ROUND) {
                self.share(first, ROUND.min(blocks - first), output)?
                    .into_iter()
                    .try_for_each(|result| add(result).map(drop))?;
            }
            return total;
        }
        for number in 0..blocks {
            limits::check_stack();
            match self.block(number, output) {
                Raw(FAILED, _) => return None,
                Raw(DECIDED, result) => return Some(result),
                Raw(_, result) => add(result)?,
            };
        }
        total
    }

    #[inline(never)]
    fn share(&self, first: usize, blocks: usize, output: usize) -> Option<Vec<u64>> {
        limits::check_stack();
        let (mut results, failed) = (vec![0; blocks], AtomicBool::new(false));
        parallel::for_each_chunk(&mut results, BLOCKS_IN_A_PIECE, |offset, results| {
            for (result, number) in
                results.iter_mut().zip(first + offset..).take_while(|_| !failed.load(Relaxed))
            {
                match self.block(number, output) {
                    Raw(FAILED, _) => failed.store(true, Relaxed),
                    Raw(_, bits) => *result = bits,
                }
            }
        });
        (!failed.into_inner()).then_some(results)
    }

    fn store<T: Element>(&self, shape: &[usize]) -> Option<Value> {
        let mut items = Buffer::<T>::with_capacity(self.tally);
        self.fold(items.spare_capacity_mut().as_mut_ptr() as usize, true, |_, _| Some(0))?;
        // SAFETY: no block failed, so each wrote all its items.
        unsafe { items.set_len(self.tally) };
        Some(items.into_array(shape))
    }

    fn ints(&self, step: fn(i64, i64) -> Option<i64>) -> Option<Value> {
        self.fold(0, true, |a, b| Some(step(a as i64, b as i64)? as u64)).map(|bits| Value::int(bits as i64))
    }

    fn reals(&self, step: fn(f64, f64) -> f64) -> Option<Value> {
        let step = |a, b| Some(step(f64::from_bits(a), f64::from_bits(b)).to_bits());
        self.fold((self.tally > SHORT).into(), true, step).map(|bits| Value::real(f64::from_bits(bits)))
    }
}

/// Runs a kernel over a list, or a table if `rows` is not negative.
///
/// # Safety
/// The kernel must have been made for this sink, and the words must suit it and the tally.
pub(super) unsafe extern "C" fn fuse(
    code: Code,
    words: usize,
    sink: Sink,
    tally: usize,
    rows: i64,
    columns: usize,
) -> Raw {
    let job = Job { code, words, tally };
    let shape: &[usize] = if rows < 0 { &[tally] } else { &[rows as usize, columns] };
    let mut failed = false;
    let raw = guarded(|| {
        let result = match sink {
            Sink::Bools => job.store::<bool>(shape),
            Sink::Ints => job.store::<i64>(shape),
            Sink::Reals => job.store::<f64>(shape),
            Sink::Latins => job.store::<u8>(shape),
            Sink::Chars => job.store::<u32>(shape),
            Sink::SumInts => job.ints(i64::checked_add),
            Sink::MaxInts => job.ints(|a, b| Some(a.max(b))),
            Sink::MinInts => job.ints(|a, b| Some(a.min(b))),
            Sink::SumReals => job.reals(|a, b| a + b),
            Sink::MaxReals => job.reals(|a, b| if a >= b { a } else { b }),
            Sink::MinReals => job.reals(|a, b| if a <= b { a } else { b }),
            Sink::All => job.fold(0, false, |a, b| Some(a & b)).map(|bits| Value::bool(bits != 0)),
            Sink::Any => job.fold(0, false, |a, b| Some(a | b)).map(|bits| Value::bool(bits != 0)),
        };
        failed = result.is_none();
        Ok(result.unwrap_or_default())
    });
    if failed { Raw(FAILED, 0) } else { raw }
}
