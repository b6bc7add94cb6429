//! One loop that applies a rule to the corresponding items of flat arrays.
//!
//! A rule sees all its operands as one [`Lane`] type, a block at a time. Operands of another
//! storage are converted, and single items repeated, in scratch space that stays in the cache,
//! so a rule needs only one vector loop. A rule also says when its result does not stand (an
//! overflow, a fault), and then that block is done again by the exact rule for atoms.

use std::mem::MaybeUninit;
use std::sync::{Mutex, PoisonError};

use crate::simd::{bools_as_bytes, latin_as_bytes, vectorised};
use crate::{Buffer, Element, Items, Storage, Value, limits, parallel};

/// Arrays up to this long are done by a plain loop.
const SHORT: usize = 12;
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
    #[inline(always)]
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

    /// Converts all of a few items.
    #[inline(always)]
    fn convert_few<T: Lane>(self, lanes: &mut [T; SHORT]) {
        with_lanes!(self, T, (items, convert) => {
            lanes.iter_mut().zip(items).for_each(|(lane, &item)| *lane = convert(item));
        });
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
pub trait Lane: Element + Copy + Send + Sync {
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
    const fn new() -> Self {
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
pub struct Operands<'a, const N: usize> {
    values: &'a mut [Value; N],
    /// Which of them has the result's shape.
    leader: usize,
    /// The operation itself, for the items.
    operation: fn(&mut [Value; N]) -> Value,
    /// How much dearer than an addition the rule is.
    cost: usize,
}

impl<'a, const N: usize> Operands<'a, N> {
    #[inline(always)]
    pub fn new(values: &'a mut [Value; N], leader: usize, operation: fn(&mut [Value; N]) -> Value) -> Self {
        Self { values, leader, operation, cost: 1 }
    }

    #[inline(always)]
    pub fn values(&self) -> &[Value; N] {
        self.values
    }

    /// Says that the rule takes this many times as long as an addition, so that threads pay sooner.
    #[inline(always)]
    pub fn costing(&mut self, cost: usize) -> &mut Self {
        self.cost = cost;
        self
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
    pub fn itemwise(&mut self) -> Value {
        limits::check_stack();
        let tally = self.tally();
        let mut results = Value::empty_list(Storage::Boxed, tally);
        for position in 0..tally {
            let mut items = [const { Value::bool(false) }; N];
            for (item, value) in items.iter_mut().zip(self.values.iter_mut()) {
                *item = if value.tally() == tally { value.take_item(position) } else { value.item(0) };
            }
            results.push_expecting((self.operation)(&mut items), tally);
        }
        if self.shape().len() == 1 { results } else { results.with_shape(self.shape()) }
    }

    /// Applies a rule that gives a result, and whether the operation itself must be asked instead.
    #[inline(always)]
    pub fn map<T: Lane, U: Output>(&mut self, rule: impl Fn([T; N]) -> (U, bool) + Sync + Copy) -> Value {
        if self.tally() <= SHORT {
            return self.map_short(rule).unwrap_or_else(|| self.itemwise());
        }
        self.map_blocks(&|inputs, slots| vectorised!(run_rule(inputs, slots, rule)))
    }

    /// Like [`Operands::map`], with a rule for vectors and a scalar one for the blocks where that fails.
    #[inline(always)]
    pub fn map_either<T: Lane, U: Output>(
        &mut self,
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
        let mut failures = Vec::new();
        let results =
            self.pass(None, &|inputs, slots| vectorised!(run_rule(inputs, slots, rule)), &mut failures);
        failures.is_empty().then(|| shaped(results, self.shape()))
    }

    #[inline(always)]
    fn map_short<T: Lane, U: Output>(&self, rule: impl Fn([T; N]) -> (U, bool)) -> Option<Value> {
        #[inline(never)]
        fn convert_few<T: Lane>(value: &Value, lanes: &mut [T; SHORT]) {
            Flat::of(value).convert_few(lanes);
        }
        let mut converted = [[T::from_int(0); SHORT]; N];
        let mut inputs: [&[T]; N] = [&[]; N];
        for ((input, lanes), value) in inputs.iter_mut().zip(&mut converted).zip(&*self.values) {
            *input = value.as_slice().unwrap_or_else(|| {
                convert_few(value, lanes);
                &lanes[..value.tally()]
            });
        }
        let (tally, mut failed) = (self.tally(), false);
        let mut results = Buffer::with_capacity(tally);
        for (position, slot) in results.spare_capacity_mut()[..tally].iter_mut().enumerate() {
            let mut items = [T::from_int(0); N];
            items
                .iter_mut()
                .zip(inputs)
                .for_each(|(item, input)| *item = input[position.min(input.len() - 1)]);
            let (result, fails) = rule(items);
            slot.write(result);
            failed |= fails;
        }
        // SAFETY: that many items were just written.
        unsafe { results.set_len(tally) };
        (!failed).then(|| shaped(results, self.shape()))
    }

    /// Applies a rule that works on whole blocks, and must write every slot.
    #[inline(never)]
    pub(super) fn map_blocks<T: Lane, U: Output>(&mut self, kernel: Kernel<'_, T, U, N>) -> Value {
        let tally = self.tally();
        let reusable =
            |value: &Value| value.is_unique() && value.storage() == U::STORAGE && value.tally() == tally;
        // Reuse costs a copy within the cache, which only pays where it keeps memory traffic down.
        let reused = (tally * size_of::<U>() > 4 * BLOCK_BYTES)
            .then(|| self.values.iter().position(reusable))
            .flatten();
        let saved_shape = reused.map(|_| self.shape().to_vec());
        let mut failures = Vec::new();
        let results = self.pass(reused, kernel, &mut failures);
        let shape = saved_shape.as_deref().unwrap_or_else(|| self.shape());
        if failures.is_empty() {
            return shaped(results, shape);
        }
        self.mend(results.into_list(), reused, failures, block_length::<T, U>()).with_shape(shape)
    }

    /// The results, with the operation's own in each failed block.
    #[cold]
    fn mend(&self, results: Value, reused: Option<usize>, mut failures: Vec<usize>, block: usize) -> Value {
        failures.sort_unstable();
        let item = |position: usize| {
            if failures.binary_search(&(position - position % block)).is_err() {
                return results.item(position);
            }
            (self.operation)(&mut std::array::from_fn(|which| {
                let source = if reused == Some(which) { &results } else { &self.values[which] };
                source.item(position.min(source.tally() - 1))
            }))
        };
        (0..results.tally()).map(item).collect()
    }

    /// Makes the results, in the array of the `reused` operand if there is one, and notes where each
    /// failed block starts. Such a block still holds that operand's items.
    #[inline(never)]
    fn pass<T: Lane, U: Output>(
        &mut self,
        reused: Option<usize>,
        kernel: Kernel<'_, T, U, N>,
        failures: &mut Vec<usize>,
    ) -> Buffer<U> {
        let tally = self.tally();
        let target = reused.and_then(|which| std::mem::take(&mut self.values[which]).into_buffer().ok());
        let mut results = target.unwrap_or_else(|| Buffer::with_capacity(tally));
        // SAFETY: no items are claimed. Those of a reused array stay where they are.
        unsafe { results.set_len(0) };
        let mut work = Work {
            sources: [Flat::Bytes(&[]); N],
            repeated: [false; N],
            reused,
            kernel,
            failures: Mutex::new(failures),
        };
        for (which, value) in self.values.iter().enumerate() {
            (work.sources[which], work.repeated[which]) = (Flat::of(value), value.tally() == 1);
        }
        let slots = &mut results.spare_capacity_mut()[..tally];
        let block = block_length::<T, U>();
        if tally * self.cost < FEW_PIECES * PIECE_BYTES / BLOCK_BYTES * block {
            work.fill(0, slots);
        } else {
            let piece = (PIECE_BYTES / BLOCK_BYTES).div_ceil(self.cost) * block;
            parallel::for_each_chunk(slots, piece, |start, slots| work.fill(start, slots));
        }
        // SAFETY: `fill` writes every slot that does not hold an item already.
        unsafe { results.set_len(tally) };
        results
    }
}

#[inline(always)]
fn shaped<U: Element>(results: Buffer<U>, shape: &[usize]) -> Value {
    if shape.len() == 1 { results.into_list() } else { results.into_array(shape) }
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
    failures: Mutex<&'a mut Vec<usize>>,
}

impl<T: Lane, U: Output, const N: usize> Work<'_, T, U, N> {
    fn fill(&self, first: usize, slots: &mut [MaybeUninit<U>]) {
        let block = block_length::<T, U>();
        let mut scratches = [const { Scratch::new() }; N];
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
