//! The two steps of a quicksort, on eight words at a time.

use std::arch::x86_64::*;

use crate::simd::{self, Level};

const LANES: usize = 8;
/// The most items that are sorted in registers.
pub const NETWORK: usize = 16 * LANES;
/// How many vectors a partition reads from one end at a time.
const STRIDE: usize = 4;

/// Proof that the processor has AVX-512.
#[derive(Clone, Copy)]
pub struct Vectors(());

impl Vectors {
    #[inline]
    pub fn available() -> Option<Self> {
        (simd::level() == Level::Avx512).then_some(Self(()))
    }

    /// Sorts up to [`NETWORK`] items.
    pub fn sort_few(self, items: &mut [i64]) {
        let (length, start) = (items.len(), items.as_mut_ptr());
        assert!(length <= NETWORK);
        // SAFETY: `self` proves that the instructions exist, and each count of registers holds the items.
        unsafe {
            match length.div_ceil(LANES) {
                0..=1 => sort_in_registers::<1>(start, start, length),
                2 => sort_in_registers::<2>(start, start, length),
                3..=4 => sort_in_registers::<4>(start, start, length),
                5..=8 => sort_in_registers::<8>(start, start, length),
                _ => sort_in_registers::<16>(start, start, length),
            }
        }
    }

    /// Sorts each of the piles that end at `ends` into the same place in `sorted`.
    pub fn sort_piles(self, piles: &[i64], ends: &[u32], sorted: &mut [i64]) {
        #[target_feature(enable = "avx512f,bmi2")]
        fn sort_piles(piles: &[i64], ends: &[u32], sorted: &mut [i64]) {
            let mut start = 0;
            for &end in ends {
                let (pile, place) = (&piles[start..end as usize], &mut sorted[start..end as usize]);
                if pile.len() <= 2 * LANES {
                    // SAFETY: both slices are that long, and two registers hold them.
                    unsafe { sort_in_registers::<2>(pile.as_ptr(), place.as_mut_ptr(), pile.len()) };
                } else {
                    place.copy_from_slice(pile);
                    super::words::compare_sort(place);
                }
                start = end as usize;
            }
        }
        // SAFETY: `self` proves that the instructions exist.
        unsafe { sort_piles(piles, ends, sorted) }
    }

    /// Moves the items below the pivot to the front, and counts them.
    pub fn partition(self, items: &mut [i64], pivot: i64) -> usize {
        // SAFETY: `self` proves that the instructions exist.
        unsafe { partition(items, pivot) }
    }
}

/// For each set of lanes, the order of lanes that puts the set first.
static SET_FIRST: [[u8; LANES]; 256] = {
    let mut orders = [[0; LANES]; 256];
    let mut entry = 0;
    while entry < 256 * LANES {
        let (set, lane) = (entry / LANES, entry % LANES);
        let before = (set & ((1 << lane) - 1)).count_ones() as usize;
        let place = if set >> lane & 1 == 1 { before } else { set.count_ones() as usize + lane - before };
        orders[set][place] = lane as u8;
        entry += 1;
    }
    orders
};

#[target_feature(enable = "avx512f,popcnt")]
fn partition(items: &mut [i64], pivot: i64) -> usize {
    const STEP: usize = STRIDE * LANES;
    assert!(items.len() >= 2 * STEP);
    let (whole, start) = (items.len() / LANES * LANES, items.as_mut_ptr());
    let pivots = _mm512_set1_epi64(pivot);
    // Items below `low` and from `high` on are placed, and those in `unread` are still to be read.
    let (mut low, mut high, mut unread) = (0, whole, STEP..whole - STEP);
    // SAFETY: holding back a step from each end leaves two steps of free room in all. Reading from
    // the end with less room leaves a step or more at both, and a store takes a vector's worth.
    unsafe {
        let read = |at: usize| start.add(at).cast::<[__m512i; STRIDE]>().read_unaligned();
        let place = |vector: __m512i, low: &mut usize, high: &mut usize| {
            let below = _mm512_cmplt_epi64_mask(vector, pivots);
            let order = _mm512_cvtepu8_epi64(_mm_loadl_epi64(SET_FIRST[usize::from(below)].as_ptr().cast()));
            let arranged = _mm512_permutexvar_epi64(order, vector);
            _mm512_storeu_epi64(start.add(*low), arranged);
            _mm512_storeu_epi64(start.add(*high - LANES), arranged);
            let count = below.count_ones() as usize;
            (*low, *high) = (*low + count, *high + count - LANES);
        };
        let held = [read(0), read(unread.end)];
        while unread.len() >= STEP {
            let at = next_read(&mut unread, STEP, low, high);
            for vector in read(at) {
                place(vector, &mut low, &mut high);
            }
        }
        while !unread.is_empty() {
            let at = next_read(&mut unread, LANES, low, high);
            place(_mm512_loadu_epi64(start.add(at)), &mut low, &mut high);
        }
        for &vector in held.as_flattened() {
            place(vector, &mut low, &mut high);
        }
    }
    super::words::partition_rest(items, pivot, low, whole)
}

/// Takes items from the end that has less free room, and gives their position.
#[inline(always)]
fn next_read(unread: &mut std::ops::Range<usize>, count: usize, low: usize, high: usize) -> usize {
    if unread.start - low <= high - unread.end {
        unread.start += count;
        unread.start - count
    } else {
        unread.end -= count;
        unread.end
    }
}

/// Orders each lane with the one whose number differs by the bits of `FLIP`. The lanes in `upper` get the greater.
#[inline]
#[target_feature(enable = "avx512f")]
fn order_lanes<const FLIP: i64>(vector: __m512i, upper: u8) -> __m512i {
    let partners = flipped::<FLIP>(vector);
    _mm512_mask_max_epi64(_mm512_min_epi64(vector, partners), upper, vector, partners)
}

#[inline]
#[target_feature(enable = "avx512f")]
fn flipped<const FLIP: i64>(vector: __m512i) -> __m512i {
    let lanes = _mm512_xor_si512(_mm512_setr_epi64(0, 1, 2, 3, 4, 5, 6, 7), _mm512_set1_epi64(FLIP));
    _mm512_permutexvar_epi64(lanes, vector)
}

/// Runs `$body` for each register's number, written out so that the array stays in registers.
macro_rules! for_registers {
    ($register:ident < $count:ident => $body:expr) => {
        for_registers!($register, $count, $body; 0 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15)
    };
    ($register:ident, $count:ident, $body:expr; $($number:literal)*) => {
        $(if $number < $count {
            let $register: usize = $number % $count;
            $body;
        })*
    };
}

/// Batcher's bitonic sort, with missing items taken as the greatest word.
///
/// # Safety
/// `length` items must be readable at `source` and writable at `target`, and fit `N` registers.
#[inline]
#[target_feature(enable = "avx512f,bmi2")]
unsafe fn sort_in_registers<const N: usize>(source: *const i64, target: *mut i64, length: usize) {
    let lanes_in_use =
        if N < 8 { u128::from((1u64 << length) - 1) } else { !(u128::MAX.unbounded_shl(length as u32)) };
    let present = |register: usize| (lanes_in_use >> (register * LANES)) as u8;
    let mut all = [_mm512_set1_epi64(i64::MAX); N];
    for_registers!(at < N => {
        // SAFETY: the mask covers only items of the slice.
        let vector = unsafe { _mm512_mask_loadu_epi64(all[at], present(at), source.wrapping_add(at * LANES)) };
        let fours = order_lanes::<1>(order_lanes::<3>(order_lanes::<1>(vector, 0xAA), 0xCC), 0xAA);
        all[at] = order_lanes::<1>(order_lanes::<2>(order_lanes::<7>(fours, 0xF0), 0xCC), 0xAA);
    });
    // Merges sorted runs of registers in pairs: first mirrored, then at ever smaller distances.
    macro_rules! merge {
        ($half:literal $(, $distance:literal)*) => {
            if $half < N {
                for_registers!(at < N => if at & $half == 0 {
                    let partner = (at ^ (2 * $half - 1)) % N;
                    let mirrored = flipped::<7>(all[partner]);
                    (all[at], all[partner]) = (_mm512_min_epi64(all[at], mirrored), _mm512_max_epi64(all[at], mirrored));
                });
                $(for_registers!(at < N => if at & $distance == 0 {
                    let (a, b) = (all[at], all[(at | $distance) % N]);
                    (all[at], all[(at | $distance) % N]) = (_mm512_min_epi64(a, b), _mm512_max_epi64(a, b));
                });)*
                for_registers!(at < N => {
                    all[at] = order_lanes::<1>(order_lanes::<2>(order_lanes::<4>(all[at], 0xF0), 0xCC), 0xAA);
                });
            }
        };
    }
    merge!(1);
    merge!(2, 1);
    merge!(4, 2, 1);
    merge!(8, 4, 2, 1);
    // SAFETY: the mask covers only items of the slice.
    for_registers!(at < N => unsafe { _mm512_mask_storeu_epi64(target.wrapping_add(at * LANES), present(at), all[at]) });
}
