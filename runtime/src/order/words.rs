//! Sorting and grading 64-bit keys, to which all flat arrays and all texts are reduced.

use super::deal::{Dealer, LEAST_DEALT, MOST_DEALT};
use crate::simd::vectorised;
use crate::{Buffer, limits, parallel};

/// Fewer items than this are not worth a thread.
const PIECE: usize = 1 << 15;

pub fn sort(items: &mut [i64]) {
    if items.is_sorted() || sort_by_counting(items) {
        return;
    }
    if items.len() < 2 * PIECE || parallel::threads() == 1 {
        return sort_alone(items);
    }
    // Each round splits every part in two, until there are enough to keep the threads evenly busy.
    let mut parts = vec![items];
    for _ in 0..(4 * parallel::threads()).ilog2() {
        limits::check_stack();
        let mut splits: Vec<_> = parts.into_iter().map(|part| [part, &mut []]).collect();
        parallel::for_each_chunk(&mut splits, 1, |_, one| {
            if one[0][0].len() >= PIECE {
                one[0] = split(std::mem::take(&mut one[0][0]));
            }
        });
        parts = splits.into_iter().flatten().filter(|part| part.len() > 1).collect();
    }
    parts.sort_by_key(|part| std::cmp::Reverse(part.len()));
    parallel::for_each_chunk(&mut parts, 1, |_, one| sort_alone(one[0]));
}

/// Sorts a long list whose values are few and close together, and tells whether it is one.
fn sort_by_counting(items: &mut [i64]) -> bool {
    let widest = (items.len() / 4).min(1 << 16) as u64;
    let narrow =
        |(least, greatest): (i64, i64)| (greatest.abs_diff(least) < widest).then_some((least, greatest));
    let is_likely = items.len() > LEAST_DEALT && narrow(bounds(&items[..LEAST_DEALT])).is_some();
    let Some((least, greatest)) = is_likely.then(|| bounds(items)).and_then(narrow) else { return false };
    let mut counts = vec![0; (greatest - least) as usize + 1];
    items.iter().for_each(|item| counts[(item - least) as usize] += 1);
    (least..=greatest).zip(counts).fold(0, |start, (item, count)| {
        items[start..][..count].fill(item);
        start + count
    });
    true
}

fn sort_alone(items: &mut [i64]) {
    if items.len() <= LEAST_DEALT {
        return compare_sort(items);
    }
    let mut dealer = Dealer::default();
    quicksort(items, MOST_DEALT, &mut |part| dealer.sort(part));
}

/// Sorts by comparisons alone, so that the spread of the keys does not matter.
pub(super) fn compare_sort(items: &mut [i64]) {
    #[cfg(target_arch = "x86_64")]
    if let Some(vectors) = super::avx512::Vectors::available() {
        return quicksort(items, super::avx512::NETWORK, &mut |part| vectors.sort_few(part));
    }
    items.sort_unstable();
}

/// Splits the items into parts no longer than `longest`, and gives these to `finish`.
fn quicksort(items: &mut [i64], longest: usize, finish: &mut dyn FnMut(&mut [i64])) {
    fn within(mut splits: u32, mut items: &mut [i64], longest: usize, finish: &mut dyn FnMut(&mut [i64])) {
        while items.len() > longest {
            if splits == 0 {
                return items.sort_unstable();
            }
            splits -= 1;
            let [low, high] = split(items);
            within(splits, low, longest, finish);
            items = high;
        }
        finish(items);
    }
    within(2 * (items.len() | 1).ilog2(), items, longest, finish);
}

/// The median of `N` items from all over the slice.
fn sampled_median<const N: usize>(items: &[i64]) -> i64 {
    let step = items.len() / N;
    // An uneven step keeps periodic data from looking constant.
    let mut samples: [i64; N] =
        std::array::from_fn(|sample| items[sample * step + sample * sample * 7 % (N - 3) / 2]);
    compare_sort(&mut samples);
    samples[N / 2]
}

/// Two shorter parts that remain to be sorted, of more than a hundred items.
fn split(items: &mut [i64]) -> [&mut [i64]; 2] {
    let pivot = if items.len() > 4096 { sampled_median::<64>(items) } else { sampled_median::<16>(items) };
    let below = partition(items, pivot);
    if below > 0 {
        return items.split_at_mut(below).into();
    }
    // The pivot is the least item, so its copies need no more sorting.
    let level = pivot.checked_add(1).map_or(items.len(), |next| partition(items, next));
    [&mut [], &mut items[level..]]
}

/// Moves the items below the pivot to the front, and counts them.
fn partition(items: &mut [i64], pivot: i64) -> usize {
    #[cfg(target_arch = "x86_64")]
    if let Some(vectors) = super::avx512::Vectors::available() {
        return vectors.partition(items, pivot);
    }
    partition_rest(items, pivot, 0, 0)
}

/// Goes on with a partition of which `done` items have been seen, and `below` of them were below the pivot.
#[inline]
pub(super) fn partition_rest(items: &mut [i64], pivot: i64, below: usize, done: usize) -> usize {
    (done..items.len()).fold(below, |below, next| {
        let is_below = items[next] < pivot;
        items.swap(below, next);
        below + usize::from(is_below)
    })
}

/// Changes each item, given its position, on threads if there are many.
#[inline]
pub fn update_all<T: Copy + Send>(items: &mut [T], change: impl Fn(usize, T) -> T + Sync + Copy) {
    let update = |start: usize, piece: &mut [T]| {
        vectorised!(for (offset, item) in piece.iter_mut().enumerate() {
            *item = change(start + offset, *item);
        });
    };
    if items.len() < 8 * PIECE {
        update(0, items)
    } else {
        parallel::for_each_chunk(items, 2 * PIECE, update)
    }
}

/// The positions in the order of their keys, and equal keys in the order of their positions.
///
/// `keys` holds `key` of each position, and its memory is reused.
pub fn grade(mut keys: Buffer<i64>, key: &(dyn Fn(usize) -> i64 + Sync)) -> Buffer<i64> {
    let (least, greatest) = bounds(&keys);
    let span = greatest.abs_diff(least);
    if span < keys.len().min(1 << 12) as u64 {
        return grade_by_counting(&keys, least, span as usize);
    }
    let packing = Packing::new(least, greatest, keys.len());
    update_all(&mut keys, move |position, key| packing.pack(key, position));
    packing.finish(&mut keys, key);
    keys
}

/// Like [`grade`], for some of the positions below `tally`.
pub fn regrade(positions: &mut [i64], tally: usize, key: &(dyn Fn(usize) -> i64 + Sync)) {
    let keys = positions.iter().map(|&position| key(position as usize));
    let (least, greatest) = keys.fold((i64::MAX, i64::MIN), |(low, high), key| (low.min(key), high.max(key)));
    if least < greatest {
        let packing = Packing::new(least, greatest, tally);
        positions.iter_mut().for_each(|slot| *slot = packing.pack(key(*slot as usize), *slot as usize));
        packing.finish(positions, key);
    }
}

fn grade_by_counting(keys: &[i64], least: i64, span: usize) -> Buffer<i64> {
    let mut starts = vec![0; span + 1];
    keys.iter().for_each(|key| starts[(key - least) as usize] += 1);
    starts.iter_mut().fold(0, |before, count| before + std::mem::replace(count, before));
    let mut positions = Buffer::filled(0, keys.len());
    let slots = &mut *positions;
    for (position, key) in keys.iter().enumerate() {
        let start = &mut starts[(key - least) as usize];
        slots[*start] = position as i64;
        *start += 1;
    }
    positions
}

/// How a position, and as much of its key as there is room for, share a word.
#[derive(Clone, Copy)]
struct Packing {
    least: i64,
    tally: usize,
    position_bits: u32,
    dropped_bits: u32,
}

impl Packing {
    fn new(least: i64, greatest: i64, tally: usize) -> Self {
        let position_bits = usize::BITS - tally.leading_zeros();
        let dropped_bits = position_bits.saturating_sub(greatest.abs_diff(least).leading_zeros());
        Self { least, tally, position_bits, dropped_bits }
    }

    #[inline(always)]
    fn pack(self, key: i64, position: usize) -> i64 {
        let front = key.wrapping_sub(self.least) as u64 >> self.dropped_bits;
        (front << self.position_bits | position as u64) as i64 ^ i64::MIN
    }

    /// Sorts packed words and leaves their positions. Those that tie are told apart by their whole keys.
    fn finish(self, words: &mut [i64], key: &(dyn Fn(usize) -> i64 + Sync)) {
        sort(words);
        let mask = (1 << self.position_bits) - 1;
        if self.dropped_bits == 0 {
            return update_all(words, move |_, word| word & mask);
        }
        for run in words.chunk_by_mut(|a, b| a & !mask == b & !mask) {
            run.iter_mut().for_each(|word| *word &= mask);
            if run.len() > 1 {
                regrade(run, self.tally, key);
            }
        }
    }
}

/// The least and the greatest of some integers.
pub(crate) fn bounds(items: &[i64]) -> (i64, i64) {
    const NONE: (i64, i64) = (i64::MAX, i64::MIN);
    let widen = |(least, greatest): (i64, i64), (low, high): (i64, i64)| (least.min(low), greatest.max(high));
    parallel::fold_pieces(
        items,
        |piece| vectorised!(piece.iter().fold(NONE, |all, &item| widen(all, (item, item)))),
        NONE,
        widen,
    )
}
