//! Running a kernel where no code may be made: each step is a loop of its own, over a block that stays in the cache.

use std::cmp::Ordering;
use std::mem::MaybeUninit;
use std::ops::Range;

use knarr_runtime::numeric::extremes::extreme;
use knarr_runtime::{Storage, simd};
use smallvec::SmallVec;

use crate::nest::kernel::{COLUMN_STEP, CURSOR, Kernel, Operation, ROW_STEP, STREAM_WORDS, Step, Test};

const BLOCK_BYTES: usize = 2048;

/// A step, with the slots of its operands in place of their numbers, and the slot of its result.
type Placed = (Step, usize);

pub struct Program {
    lane: u8,
    streams: usize,
    slots: usize,
    /// The steps that are the same for every item, and the others.
    constants: Vec<Placed>,
    body: Vec<Placed>,
}

impl Program {
    pub fn of(kernel: &Kernel) -> Self {
        let mut last_uses: Vec<usize> = (0..kernel.steps.len()).collect();
        for (id, step) in kernel.steps.iter().enumerate() {
            step.operands().iter().for_each(|&operand| last_uses[usize::from(operand)] = id);
        }
        let (lane, streams) = (kernel.lane, kernel.streams.into());
        let mut this = Self { lane, streams, slots: 0, constants: Vec::new(), body: Vec::new() };
        // Each step's slot, and whether that is kept for good.
        let (mut homes, mut free) = (Vec::<(usize, bool)>::new(), Vec::new());
        for (id, step) in kernel.steps.iter().enumerate() {
            let is_constant = matches!(step, Step::Parameter(_) | Step::Literal(_) | Step::Slope(_));
            let slot = free.pop_if(|_| !is_constant).unwrap_or(this.slots);
            this.slots = this.slots.max(slot + 1);
            homes.push((slot, is_constant));
            let placed = (step.renumbered(|operand| homes[usize::from(operand)].0 as u16), slot);
            if is_constant { &mut this.constants } else { &mut this.body }.push(placed);
            for done in step.operands().iter().map(|&it| usize::from(it)).chain([id]) {
                let (slot, is_kept) = homes[done];
                if last_uses[done] == id && !is_kept && !free.contains(&slot) {
                    free.push(slot);
                }
            }
        }
        this
    }

    /// False if an item failed.
    ///
    /// # Safety
    /// As for [`super::Code::call`].
    pub unsafe fn run(&self, table: &[i64], rows: usize, columns: usize) -> bool {
        // SAFETY: the caller's promise.
        unsafe {
            match self.lane {
                1 => self.run_in::<i8>(table, rows, columns),
                2 | 4 => self.run_in::<i32>(table, rows, columns),
                _ => self.run_in::<i64>(table, rows, columns),
            }
        }
    }

    /// # Safety
    /// As for [`Program::run`].
    unsafe fn run_in<T: Lane>(&self, table: &[i64], rows: usize, columns: usize) -> bool {
        let width = columns.min(BLOCK_BYTES / size_of::<T>());
        let height = rows.min(BLOCK_BYTES / size_of::<T>() / width);
        let height = if height > 1 && self.rows_are_independent(table, rows, columns) { height } else { 1 };
        let mut memory = vec![T::of(0); self.slots * width * height];
        let mut slots: SmallVec<[&mut [T]; 32]> = memory.chunks_mut(width * height).collect();
        let (streams, parameters) = table.split_at(self.streams * STREAM_WORDS);
        simd::widest(
            #[inline(always)]
            || {
                let (mut steps, mut is_sound) = (self.constants.iter().chain(&self.body), true);
                for row in (0..rows).step_by(height) {
                    for column in (0..columns).step_by(width) {
                        let (rows, columns) =
                            (row..rows.min(row + height), column..columns.min(column + width));
                        let block = Block { streams, parameters, rows, columns };
                        for &(step, slot) in steps {
                            let result = std::mem::take(&mut slots[slot]);
                            let length = block.rows.len() * block.columns.len();
                            // SAFETY: the caller's promise.
                            is_sound &= unsafe { block.perform(step, &mut result[..length], &slots) };
                            slots[slot] = result;
                        }
                        steps = self.constants[..0].iter().chain(&self.body);
                    }
                }
                is_sound
            },
        )
    }

    /// Whether no row can read or overwrite what another writes, as those of a fold do.
    fn rows_are_independent(&self, table: &[i64], rows: usize, columns: usize) -> bool {
        let bytes = |stream: u16, storage: Storage| {
            let words = &table[usize::from(stream) * STREAM_WORDS..];
            let (first, last) = (words[CURSOR], words[CURSOR] + words[ROW_STEP] * (rows as i64 - 1));
            first.min(last)..first.max(last) + (columns * storage.width()) as i64
        };
        let is_apart = |written: &Range<i64>, step: Step| match step {
            Step::Load(stream, storage) | Step::Spread(stream, storage) => {
                let read = bytes(stream, storage);
                read.end <= written.start || written.end <= read.start
            }
            _ => true,
        };
        self.body.iter().all(|&(step, _)| match step {
            Step::Store(stream, storage, _) => {
                let written = bytes(stream, storage);
                self.body.iter().all(|&(other, _)| is_apart(&written, other))
            }
            _ => true,
        })
    }
}

trait Lane: Copy + Ord {
    fn of(word: i64) -> Self;
    fn word(self) -> i64;
}

macro_rules! lanes {
    ($($lane:ty)*) => {$(
        impl Lane for $lane {
            #[inline(always)]
            fn of(word: i64) -> Self {
                word as Self
            }

            #[inline(always)]
            fn word(self) -> i64 {
                self as i64
            }
        }
    )*};
}

lanes!(i8 u8 i32 u32 i64);

/// Binds a name to the type of a storage's items.
macro_rules! with_item {
    ($storage:expr, $item:ident => $body:expr) => {
        match $storage {
            Storage::Byte => with_item!(@i8, $item => $body),
            Storage::Bool | Storage::Latin => with_item!(@u8, $item => $body),
            Storage::Char => with_item!(@u32, $item => $body),
            _ => with_item!(@i64, $item => $body),
        }
    };
    (@$ty:ty, $item:ident => $body:expr) => {{
        type $item = $ty;
        $body
    }};
}

struct Block<'a> {
    streams: &'a [i64],
    parameters: &'a [i64],
    rows: Range<usize>,
    columns: Range<usize>,
}

impl Block<'_> {
    /// Where a stream points in each row.
    #[inline(always)]
    fn cursors(&self, stream: u16) -> impl Iterator<Item = i64> {
        let words = &self.streams[usize::from(stream) * STREAM_WORDS..];
        self.rows.clone().map(|row| words[CURSOR].wrapping_add(words[ROW_STEP].wrapping_mul(row as i64)))
    }

    /// False if an item fails.
    ///
    /// # Safety
    /// The streams must be valid for the block, and positions be within what they gather from.
    #[inline(always)]
    unsafe fn perform<T: Lane>(&self, step: Step, result: &mut [T], slots: &[&mut [T]]) -> bool {
        let (length, width, first) = (result.len(), self.columns.len(), self.columns.start);
        let operand = |slot: u16| &slots[usize::from(slot)][..length];
        match step {
            Step::Parameter(number) => result.fill(T::of(self.parameters[usize::from(number)])),
            Step::Literal(bits) => result.fill(T::of(bits as i64)),
            Step::Slope(stream) => {
                result.fill(T::of(self.streams[usize::from(stream) * STREAM_WORDS + COLUMN_STEP]))
            }
            Step::Column => {
                for row in result.chunks_mut(width) {
                    row.iter_mut().zip(first as i64..).for_each(|(lane, column)| *lane = T::of(column));
                }
            }
            Step::Cursor(stream) => result
                .chunks_mut(width)
                .zip(self.cursors(stream))
                .for_each(|(row, cursor)| row.fill(T::of(cursor))),
            Step::Spread(stream, storage) => {
                for (row, cursor) in result.chunks_mut(width).zip(self.cursors(stream)) {
                    // SAFETY: the caller's promise.
                    row.fill(T::of(unsafe {
                        with_item!(storage, Item => (cursor as *const Item).read().word())
                    }));
                }
            }
            Step::Load(stream, storage) => with_item!(storage, Item => {
                for (row, cursor) in result.chunks_mut(width).zip(self.cursors(stream)) {
                    // SAFETY: the caller's promise.
                    let items = unsafe { std::slice::from_raw_parts((cursor as *const Item).add(first), width) };
                    map(row, items, |item| T::of(item.word()));
                }
            }),
            Step::Store(stream, storage, from) => with_item!(storage, Item => {
                for (row, cursor) in operand(from).chunks(width).zip(self.cursors(stream)) {
                    // SAFETY: the caller's promise.
                    let items = unsafe { std::slice::from_raw_parts_mut((cursor as *mut MaybeUninit<Item>).add(first), width) };
                    map(items, row, |lane| MaybeUninit::new(Item::of(lane.word())));
                }
            }),
            Step::Gather(parameter, storage, positions) => with_item!(storage, Item => {
                let items = self.parameters[usize::from(parameter)] as *const Item;
                // SAFETY: the caller's promise.
                map(result, operand(positions), |at| T::of(unsafe { items.offset(at.word() as isize).read().word() }));
            }),
            Step::Apply(operation, operands) => {
                let given = |at: usize| if at < operation.operands() { operand(operands[at]) } else { &[] };
                return apply(operation, result, [given(0), given(1), given(2), given(3)]);
            }
        }
        true
    }
}

#[inline(always)]
fn map<T: Copy, R>(result: &mut [R], items: &[T], work: impl Fn(T) -> R) {
    for (slot, &item) in result.iter_mut().zip(items) {
        *slot = work(item);
    }
}

#[inline(always)]
fn real<T: Lane>(lane: T) -> f64 {
    f64::from_bits(lane.word() as u64)
}

#[inline(always)]
fn bits<T: Lane>(real: f64) -> T {
    T::of(real.to_bits() as i64)
}

/// Binds a name to a test. Each arm is compiled apart, so that its loop has no branch.
macro_rules! with_test {
    ($test:expr, $holds:ident => $body:expr) => {
        with_test!($test, $holds => $body;
            Less if true => |a: T, b: T| a < b,
            AtMost if true => |a: T, b: T| a <= b,
            Equal if true => |a: T, b: T| a == b,
            Unequal if true => |a: T, b: T| a != b,
            Below if size_of::<T>() == 8 => |a: T, b: T| (a.word() as u64) < b.word() as u64,
            RealLess if size_of::<T>() == 8 => |a: T, b: T| real(a) < real(b),
            RealAtMost if size_of::<T>() == 8 => |a: T, b: T| real(a) <= real(b),
            RealEqual if size_of::<T>() == 8 => |a: T, b: T| real(a) == real(b),
            RealUnequal if size_of::<T>() == 8 => |a: T, b: T| real(a) != real(b),
            RealNotLess if size_of::<T>() == 8 => |a: T, b: T| real(a).partial_cmp(&real(b)) != Some(Ordering::Less),
        )
    };
    ($test:expr, $holds:ident => $body:expr; $($name:ident if $fits:expr => $relation:expr,)*) => {
        match $test {
            $(Test::$name if const { $fits } => {
                let $holds = $relation;
                $body
            })*
            _ => unreachable!("the test needs wider lanes"),
        }
    };
}

/// False if an item fails.
#[inline(always)]
fn apply<T: Lane>(operation: Operation, result: &mut [T], [a, b, c, d]: [&[T]; 4]) -> bool {
    use Operation::*;
    macro_rules! each {
        (|$x:ident, $y:ident| $item:expr) => {
            for (slot, (&$x, &$y)) in result.iter_mut().zip(a.iter().zip(b)) {
                *slot = $item;
            }
        };
    }
    let mut has_failed = false;
    match operation {
        Add => each!(|x, y| T::of(x.word().wrapping_add(y.word()))),
        Subtract => each!(|x, y| T::of(x.word().wrapping_sub(y.word()))),
        And => each!(|x, y| T::of(x.word() & y.word())),
        Or => each!(|x, y| T::of(x.word() | y.word())),
        Xor => each!(|x, y| T::of(x.word() ^ y.word())),
        Max => each!(|x, y| x.max(y)),
        Min => each!(|x, y| x.min(y)),
        Choose(test) => with_test!(test, holds => {
            for ((slot, (&x, &y)), (&yes, &no)) in result.iter_mut().zip(a.iter().zip(b)).zip(c.iter().zip(d)) {
                *slot = if holds(x, y) { yes } else { no };
            }
        }),
        Require(test) => with_test!(test, holds => {
            for (&x, &y) in a.iter().zip(b) {
                has_failed |= !holds(x, y);
            }
        }),
        _ if const { size_of::<T>() == 1 } => unreachable!("{operation:?} needs wider lanes"),
        Multiply => each!(|x, y| T::of(x.word().wrapping_mul(y.word()))),
        MultiplyShort => {
            each!(|x, y| T::of((u64::from(x.word() as u32) * u64::from(y.word() as u32)) as i64))
        }
        ShiftLeft(by) => map(result, a, |x| T::of(x.word() << by)),
        ShiftRight(by) => map(result, a, |x| T::of((x.word() as u64 >> by) as i64)),
        ShiftRightSigned(by) => map(result, a, |x| T::of(x.word() >> by)),
        _ if const { size_of::<T>() < 8 } => unreachable!("{operation:?} needs wider lanes"),
        CheckedAdd => each!(|x, y| {
            let sum = x.word().wrapping_add(y.word());
            has_failed |= (x.word() ^ sum) & (y.word() ^ sum) < 0;
            T::of(sum)
        }),
        RealAdd => each!(|x, y| bits(real(x) + real(y))),
        RealSubtract => each!(|x, y| bits(real(x) - real(y))),
        RealMultiply => each!(|x, y| bits(real(x) * real(y))),
        RealDivide => each!(|x, y| bits(real(x) / real(y))),
        RealMax => each!(|x, y| bits(extreme::<true, _>(real(x), real(y)))),
        RealMin => each!(|x, y| bits(extreme::<false, _>(real(x), real(y)))),
        Fused => {
            for ((slot, &x), (&y, &z)) in result.iter_mut().zip(a).zip(b.iter().zip(c)) {
                *slot = bits(real(x).mul_add(real(y), real(z)));
            }
        }
        Sqrt => map(result, a, |x| bits(real(x).sqrt())),
        Floor => map(result, a, |x| bits(real(x).floor())),
        Ceiling => map(result, a, |x| bits(real(x).ceil())),
        ToReal | SmallToReal => map(result, a, |x| bits(x.word() as f64)),
        Function(function) => {
            let mut reals = [0.0; BLOCK_BYTES / 8];
            let reals = &mut reals[..a.len()];
            map(reals, a, real);
            function.apply(reals);
            has_failed = reals.iter().fold(false, |failed, it| failed | !it.is_finite());
            map(result, reals, bits);
        }
    }
    !has_failed
}
