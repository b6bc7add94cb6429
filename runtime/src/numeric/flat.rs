//! One loop that applies a rule to the corresponding items of flat arrays.
//!
//! A rule sees all its operands as one [`Lane`] type, a block at a time. Operands of another
//! storage are converted, and single items repeated, in scratch space that stays in the cache,
//! so a rule needs only one vector loop. A rule also says when its result does not stand (an
//! overflow, a fault), and then that block is done again by the exact rule for atoms.

use std::mem::MaybeUninit;
use std::sync::{Mutex, PoisonError};

use smallvec::SmallVec;

use super::simd::{bools_as_bytes, latin_as_bytes, vectorised};
use crate::{Buffer, Element, Items, Storage, Value, limits, parallel};

/// Arrays up to this long are done by a plain loop.
const SHORT: usize = 8;
const BLOCK_BYTES: usize = 4096;
/// How many bytes of a cheap rule's lanes make a piece of work for a thread.
const PIECE_BYTES: usize = 256 << 10;
/// With fewer pieces than this, waking a thread costs more than it saves.
const FEW_PIECES: usize = 4;

/// The items of a flat array. Booleans and narrow integers look alike.
#[derive(Clone, Copy)]
pub enum Flat<'a> {
    Bytes(&'a [i8]),
    Ints(&'a [i64]),
    Reals(&'a [f64]),
    Latin(&'a [u8]),
    Chars(&'a [u32]),
}

macro_rules! with_lanes {
    ($flat:expr, $lane:ty, ($items:ident, $convert:ident) => $body:expr) => {
        match $flat {
            Flat::Bytes($items) => with_lanes!($convert = |item: i8| <$lane>::from_int(item.into()), $body),
            Flat::Ints($items) => with_lanes!($convert = <$lane>::from_int, $body),
            Flat::Reals($items) => with_lanes!($convert = <$lane>::from_real, $body),
            Flat::Latin($items) => with_lanes!($convert = |item: u8| <$lane>::from_int(item.into()), $body),
            Flat::Chars($items) => with_lanes!($convert = |item: u32| <$lane>::from_int(item.into()), $body),
        }
    };
    ($convert:ident = $function:expr, $body:expr) => {{
        let $convert = $function;
        $body
    }};
}

impl<'a> Flat<'a> {
    #[inline]
    fn of(value: &'a Value) -> Self {
        match value.items() {
            Items::Bool(items) => Self::Bytes(bools_as_bytes(items)),
            Items::Byte(items) => Self::Bytes(items),
            Items::Int(items) => Self::Ints(items),
            Items::Real(items) => Self::Reals(items),
            Items::Latin(items) => Self::Latin(items),
            Items::Char(items) => Self::Chars(items),
            Items::Boxed(_) => unreachable!("rules are only applied to flat arrays"),
        }
    }

    /// The item at `position`, or the only item.
    #[inline(always)]
    fn lane<T: Lane>(self, position: usize) -> T {
        with_lanes!(self, T, (items, convert) => convert(items[position.min(items.len() - 1)]))
    }

    #[inline(never)]
    fn convert<T: Lane>(self, start: usize, lanes: &mut [MaybeUninit<T>]) -> &[T] {
        vectorised!(with_lanes!(self, T, (items, convert) => match items {
            &[only] => lanes.fill(MaybeUninit::new(convert(only))),
            _ => {
                let items = &items[start..][..lanes.len()];
                lanes.iter_mut().zip(items).for_each(|(lane, &item)| _ = lane.write(convert(item)));
            }
        }));
        // SAFETY: every lane was just written.
        unsafe { lanes.assume_init_ref() }
    }
}

/// A type in which rules compute.
pub trait Lane: Copy + Send + Sync {
    fn from_int(item: i64) -> Self;
    fn from_real(item: f64) -> Self;
    /// The items, if they need no conversion.
    fn direct(items: Flat<'_>) -> Option<&[Self]>;
}

/// A type of which rules make arrays.
pub trait Output: Element + Copy + Send + Sync {
    fn flat(items: &[Self]) -> Flat<'_>;
}

macro_rules! lanes {
    ($($type:ty, $variant:ident $(, $other:pat => $reinterpreted:expr)?;)*) => {$(
        impl Lane for $type {
            #[inline(always)]
            fn from_int(item: i64) -> Self {
                item as Self
            }

            #[inline(always)]
            fn from_real(item: f64) -> Self {
                item as Self
            }

            #[inline(always)]
            fn direct(items: Flat<'_>) -> Option<&[Self]> {
                match items {
                    Flat::$variant(items) => Some(items),
                    $($other => Some($reinterpreted),)?
                    _ => None,
                }
            }
        }

        impl Output for $type {
            fn flat(items: &[Self]) -> Flat<'_> {
                Flat::$variant(items)
            }
        }
    )*};
}

lanes! {
    i8, Bytes, Flat::Latin(codes) => latin_as_bytes(codes);
    i64, Ints;
    f64, Reals;
}

impl Output for bool {
    fn flat(items: &[Self]) -> Flat<'_> {
        Flat::Bytes(bools_as_bytes(items))
    }
}

#[repr(align(64))]
struct Scratch([MaybeUninit<u8>; BLOCK_BYTES]);

impl Scratch {
    #[inline(always)]
    fn new() -> Self {
        Self([const { MaybeUninit::uninit() }; BLOCK_BYTES])
    }

    #[inline(always)]
    fn slots<T>(&mut self, length: usize) -> &mut [MaybeUninit<T>] {
        assert!(length * size_of::<T>() <= BLOCK_BYTES);
        // SAFETY: the slots fit, are aligned, and may hold anything.
        unsafe { std::slice::from_raw_parts_mut(self.0.as_mut_ptr().cast(), length) }
    }
}

/// Writes every slot of a block from equally long inputs. Tells whether any result does not stand.
type Kernel<'a, T, U, const N: usize> = &'a (dyn Fn([&[T]; N], &mut [MaybeUninit<U>]) -> bool + Sync);

#[inline(always)]
fn run_rule<T: Lane, U, const N: usize>(
    inputs: [&[T]; N],
    slots: &mut [MaybeUninit<U>],
    rule: impl Fn([T; N]) -> (U, bool),
) -> bool {
    assert!(inputs.iter().all(|input| input.len() >= slots.len()));
    let mut failed = false;
    for (position, slot) in slots.iter_mut().enumerate() {
        let mut items = [T::from_int(0); N];
        for (item, input) in items.iter_mut().zip(inputs) {
            // SAFETY: the lengths were checked above. A checked index would keep the loop scalar.
            *item = unsafe { *input.get_unchecked(position) };
        }
        let (result, fails) = rule(items);
        slot.write(result);
        failed |= fails;
    }
    failed
}

/// Conforming arguments of a pervasive operation, not all of them atoms.
pub struct Operands<const N: usize> {
    values: [Value; N],
    /// Which of them has the result's shape.
    leader: usize,
    /// The operation itself, for the items.
    operation: fn([Value; N]) -> Value,
    /// How much dearer than an addition the rule is.
    cost: usize,
}

/// What a pass over the blocks leaves.
struct Pass<U: Element> {
    results: Buffer<U>,
    /// The operand whose array holds the results. Failed blocks still hold its items.
    reused: Option<usize>,
    /// Where each failed block starts, in no order.
    failures: Vec<usize>,
}

impl<const N: usize> Operands<N> {
    #[inline(always)]
    pub fn new(values: [Value; N], leader: usize, operation: fn([Value; N]) -> Value) -> Self {
        Self { values, leader, operation, cost: 1 }
    }

    #[inline(always)]
    pub fn values(&self) -> &[Value; N] {
        &self.values
    }

    /// Says that the rule takes this many times as long as an addition, so that threads pay sooner.
    #[inline(always)]
    pub fn costing(self, cost: usize) -> Self {
        Self { cost, ..self }
    }

    #[inline(always)]
    fn shape(&self) -> &[usize] {
        self.values[self.leader].shape()
    }

    #[inline(always)]
    pub fn tally(&self) -> usize {
        self.values[self.leader].tally()
    }

    /// The narrowest storage to which every item converts: `Boxed` if there is none, or no item.
    #[inline(always)]
    pub fn storage(&self) -> Storage {
        let narrowest = |value: &Value| match value.as_int() {
            Some(-128..=127) => Storage::Byte as usize,
            _ => value.storage() as usize,
        };
        let (first, last) = (narrowest(&self.values[0]), narrowest(&self.values[N - 1]));
        let textual = |storage| storage >= Storage::Latin as usize;
        if textual(first) != textual(last) || self.tally() == 0 {
            return Storage::Boxed;
        }
        Storage::ALL[first.max(last)]
    }

    /// An array of the result's shape that holds one item throughout.
    pub fn constant<U: Element>(&self, item: U) -> Value {
        Buffer::filled(item, self.tally()).into_array(self.shape())
    }

    /// Applies the operation to each set of corresponding items.
    #[inline(never)]
    pub fn itemwise(mut self) -> Value {
        limits::check_stack();
        let tally = self.tally();
        let mut next = |position| {
            let items = self.values.each_mut().map(|value| match value.tally() {
                own if own == tally => value.take_item(position),
                _ => value.item(0),
            });
            (self.operation)(items)
        };
        (0..tally).map(&mut next).collect::<Value>().with_shape(self.shape())
    }

    /// Applies a rule that gives a result, and whether the operation itself must be asked instead.
    #[inline(always)]
    pub fn map<T: Lane, U: Output>(self, rule: impl Fn([T; N]) -> (U, bool) + Sync + Copy) -> Value {
        if self.tally() <= SHORT {
            return self.map_short(rule).unwrap_or_else(|| self.itemwise());
        }
        self.map_blocks(&|inputs, slots| vectorised!(run_rule(inputs, slots, rule)))
    }

    /// Like [`Operands::map`], with a rule for vectors and a scalar one for the blocks where that fails.
    #[inline(always)]
    pub fn map_either<T: Lane, U: Output>(
        self,
        usual: impl Fn([T; N]) -> (U, bool) + Sync + Copy,
        general: impl Fn([T; N]) -> (U, bool) + Sync + Copy,
    ) -> Value {
        if self.tally() <= SHORT {
            return self.map_short(general).unwrap_or_else(|| self.itemwise());
        }
        self.map_blocks(&|inputs, slots| {
            vectorised!(run_rule(inputs, slots, usual)) && run_rule(inputs, slots, general)
        })
    }

    /// Applies a rule, unless any of its results does not stand.
    #[inline(always)]
    pub fn try_map<T: Lane, U: Output>(
        &mut self,
        rule: impl Fn([T; N]) -> (U, bool) + Sync + Copy,
    ) -> Option<Value> {
        if self.tally() <= SHORT {
            return self.map_short(rule);
        }
        let pass = self.pass(None, &|inputs, slots| vectorised!(run_rule(inputs, slots, rule)));
        pass.failures.is_empty().then(|| pass.results.into_array(self.shape()))
    }

    #[inline(always)]
    fn map_short<T: Lane, U: Output>(&self, rule: impl Fn([T; N]) -> (U, bool)) -> Option<Value> {
        let sources = self.values.each_ref().map(Flat::of);
        let mut failed = false;
        let results = (0..self.tally()).map(|position| {
            let (result, fails) = rule(sources.map(|source| source.lane(position)));
            failed |= fails;
            result
        });
        let results: Buffer<U> = results.collect();
        (!failed).then(|| results.into_array(self.shape()))
    }

    /// Applies a rule that works on whole blocks, and must write every slot.
    #[inline(never)]
    pub(super) fn map_blocks<T: Lane, U: Output>(mut self, kernel: Kernel<'_, T, U, N>) -> Value {
        let (tally, shape) = (self.tally(), SmallVec::<[usize; 4]>::from_slice(self.shape()));
        let reusable =
            |value: &Value| value.is_unique() && value.storage() == U::STORAGE && value.tally() == tally;
        // Reuse costs a copy within the cache, which only pays where it keeps memory traffic down.
        let reused =
            self.values.iter().position(reusable).filter(|_| tally * size_of::<U>() > 4 * BLOCK_BYTES);
        let pass = self.pass(reused, kernel);
        if pass.failures.is_empty() {
            return pass.results.into_array(&shape);
        }
        self.mend(pass.results.into_list(), pass.reused, pass.failures, block_length::<T, U>())
            .with_shape(&shape)
    }

    /// The results, with the operation's own in each failed block.
    #[cold]
    fn mend(&self, results: Value, reused: Option<usize>, mut failures: Vec<usize>, block: usize) -> Value {
        failures.sort_unstable();
        let item = |position: usize| {
            if failures.binary_search(&(position - position % block)).is_err() {
                return results.item(position);
            }
            (self.operation)(std::array::from_fn(|which| {
                let source = if reused == Some(which) { &results } else { &self.values[which] };
                source.item(position.min(source.tally() - 1))
            }))
        };
        (0..results.tally()).map(item).collect()
    }

    #[inline(never)]
    fn pass<T: Lane, U: Output>(&mut self, reused: Option<usize>, kernel: Kernel<'_, T, U, N>) -> Pass<U> {
        let tally = self.tally();
        let target = reused.and_then(|which| std::mem::take(&mut self.values[which]).into_buffer().ok());
        let mut results = target.unwrap_or_else(|| Buffer::with_capacity(tally));
        // SAFETY: no items are claimed. Those of a reused array stay where they are.
        unsafe { results.set_len(0) };
        let work = Work {
            sources: self.values.each_ref().map(Flat::of),
            repeated: self.values.each_ref().map(|value| value.tally() == 1),
            reused,
            kernel,
            failures: Mutex::default(),
        };
        let slots = &mut results.spare_capacity_mut()[..tally];
        let block = block_length::<T, U>();
        let piece = (PIECE_BYTES / BLOCK_BYTES / self.cost).max(4) * block;
        if tally < FEW_PIECES * piece {
            work.fill(0, slots);
        } else {
            parallel::for_each_chunk(slots, piece, |start, slots| work.fill(start, slots));
        }
        // SAFETY: `fill` writes every slot that does not hold an item already.
        unsafe { results.set_len(tally) };
        Pass { results, reused, failures: work.failures.into_inner().unwrap_or_else(PoisonError::into_inner) }
    }
}

fn block_length<T, U>() -> usize {
    BLOCK_BYTES / size_of::<T>().max(size_of::<U>())
}

/// What the threads of one pass share.
struct Work<'a, T, U, const N: usize> {
    sources: [Flat<'a>; N],
    repeated: [bool; N],
    /// The operand whose items are in the slots, not in `sources`.
    reused: Option<usize>,
    kernel: Kernel<'a, T, U, N>,
    failures: Mutex<Vec<usize>>,
}

impl<T: Lane, U: Output, const N: usize> Work<'_, T, U, N> {
    fn fill(&self, first: usize, slots: &mut [MaybeUninit<U>]) {
        let block = block_length::<T, U>();
        let mut scratches = [(); N].map(|()| Scratch::new());
        let mut staging = Scratch::new();
        for (number, slots) in slots.chunks_mut(block).enumerate() {
            let (start, length) = (first + number * block, slots.len());
            let mut inputs: [&[T]; N] = [&[]; N];
            for (which, scratch) in scratches.iter_mut().enumerate() {
                let (source, lanes) = (self.sources[which], scratch.slots(length));
                inputs[which] = if self.reused == Some(which) {
                    &[]
                } else if self.repeated[which] && number > 0 {
                    // SAFETY: the first block, which is the longest, filled the lanes.
                    unsafe { lanes.assume_init_ref() }
                } else if let Some(items) = T::direct(source).filter(|_| !self.repeated[which]) {
                    &items[start..start + length]
                } else {
                    source.convert(start, lanes)
                };
            }
            let failed = match self.reused {
                None => (self.kernel)(inputs, slots),
                Some(which) => {
                    // SAFETY: the slots hold the reused operand's items.
                    let old = U::flat(unsafe { slots.assume_init_ref() });
                    let (staged, mut spare) = (staging.slots(length), Scratch::new());
                    let mut inputs = inputs;
                    inputs[which] = T::direct(old).unwrap_or_else(|| old.convert(0, spare.slots(length)));
                    let failed = (self.kernel)(inputs, staged);
                    if !failed {
                        slots.copy_from_slice(staged);
                    }
                    failed
                }
            };
            if failed {
                self.failures.lock().unwrap_or_else(PoisonError::into_inner).push(start);
            }
        }
    }
}
