//! Choosing the widest vector instructions at run time.
//!
//! A loop is written once, in plain Rust, and compiled once for each [`Level`].
//! The compiler never reorders or contracts real arithmetic, so all of them give the same bits.

use std::sync::atomic::{AtomicU8, Ordering::Relaxed};

/// A set of instructions. NEON is part of AArch64's baseline.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Level {
    Baseline = 1,
    Avx2,
    Avx512,
}

static LEVEL: AtomicU8 = AtomicU8::new(0);

/// The widest instructions in use.
#[inline]
pub fn level() -> Level {
    match LEVEL.load(Relaxed) {
        3 => Level::Avx512,
        2 => Level::Avx2,
        1 => Level::Baseline,
        _ => choose_level(),
    }
}

/// `KNARR_VECTORS` may ask for less than the processor has, so that one machine can test every level.
#[cold]
fn choose_level() -> Level {
    let wanted = match std::env::var("KNARR_VECTORS").as_deref() {
        Ok("baseline") => Level::Baseline,
        Ok("avx2") => Level::Avx2,
        _ => Level::Avx512,
    };
    let level = wanted.min(supported());
    LEVEL.store(level as u8, Relaxed);
    level
}

fn supported() -> Level {
    #[cfg(target_arch = "x86_64")]
    {
        macro_rules! has {
            ($($feature:tt)*) => { $(std::arch::is_x86_feature_detected!($feature))&&* };
        }
        if has!("avx2" "fma" "bmi1" "bmi2" "lzcnt" "popcnt") {
            return if has!("avx512f" "avx512bw" "avx512dq" "avx512vl") {
                Level::Avx512
            } else {
                Level::Avx2
            };
        }
    }
    Level::Baseline
}

/// Runs `work`, which must be marked `#[inline(always)]`, compiled for the widest instructions.
#[inline(always)]
pub fn widest<R>(work: impl FnOnce() -> R) -> R {
    match level() {
        // SAFETY: `supported` found these instructions.
        #[cfg(target_arch = "x86_64")]
        Level::Avx512 => unsafe { with_avx512(work) },
        _ => with_fma(work),
    }
}

/// Like [`widest`], for scalar code that only needs `mul_add` to be one instruction.
#[inline(always)]
pub fn with_fma<R>(work: impl FnOnce() -> R) -> R {
    match level() {
        // SAFETY: `supported` found these instructions.
        #[cfg(target_arch = "x86_64")]
        Level::Avx2 | Level::Avx512 => unsafe { with_avx2(work) },
        _ => with_baseline(work),
    }
}

#[inline(never)]
fn with_baseline<R>(work: impl FnOnce() -> R) -> R {
    work()
}

#[cfg(target_arch = "x86_64")]
#[target_feature(enable = "avx2,fma,bmi1,bmi2,lzcnt,popcnt")]
fn with_avx2<R>(work: impl FnOnce() -> R) -> R {
    work()
}

#[cfg(target_arch = "x86_64")]
#[target_feature(enable = "avx512f,avx512bw,avx512dq,avx512vl,bmi1,bmi2,lzcnt,popcnt")]
fn with_avx512<R>(work: impl FnOnce() -> R) -> R {
    work()
}

/// Evaluates an expression compiled for the widest vector instructions.
macro_rules! vectorised {
    ($body:expr) => {
        $crate::simd::widest(
            #[inline(always)]
            || $body,
        )
    };
}
pub(crate) use vectorised;

/// Booleans as the integers 0 and 1.
#[inline]
pub fn bools_as_bytes(items: &[bool]) -> &[i8] {
    // SAFETY: the layouts agree, and every `bool` is a valid `i8`.
    unsafe { std::slice::from_raw_parts(items.as_ptr().cast(), items.len()) }
}

/// Narrow characters as bytes, for loops that only ask whether two are equal.
#[inline]
pub fn latin_as_bytes(items: &[u8]) -> &[i8] {
    // SAFETY: the layouts agree, and every `u8` is a valid `i8`.
    unsafe { std::slice::from_raw_parts(items.as_ptr().cast(), items.len()) }
}

/// The position of the first item that passes a test which has no branches.
#[inline]
pub fn position<T: Copy>(items: &[T], test: impl Fn(T) -> bool) -> Option<usize> {
    const GROUP: usize = 64;
    let passed = if items.len() < GROUP {
        0
    } else {
        vectorised!({
            let mut passed = 0;
            for group in items.as_chunks::<GROUP>().0 {
                if group.iter().fold(false, |found, &item| found | test(item)) {
                    break;
                }
                passed += GROUP;
            }
            passed
        })
    };
    items[passed..].iter().position(|&item| test(item)).map(|found| passed + found)
}
