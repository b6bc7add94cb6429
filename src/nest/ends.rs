//! What is done to each row of a tile, once a kernel has worked the tile out.

use knarr_runtime::numeric::{extremes, sum};
use knarr_runtime::{Items, Storage, simd};

use super::reductions::{Combine, RowWork};

/// Rows of reals that are added side by side, since each addition must wait for the last in its row.
pub const ABREAST: usize = 8;

#[derive(Clone, Copy, Debug)]
pub enum End {
    /// Folds each row into the result that is there already.
    Fold(Combine),
    Rows(RowWork),
}

/// Rows whose items are side by side.
#[derive(Clone, Copy)]
pub struct Rows {
    pub start: usize,
    pub storage: Storage,
    pub count: usize,
    pub length: usize,
}

impl Rows {
    /// # Safety
    /// The items must have been written, and stay as they are while the result is used.
    pub unsafe fn items<'a>(self) -> Items<'a> {
        unsafe fn slice<'a, T>(rows: Rows) -> &'a [T] {
            // SAFETY: the caller's promise.
            unsafe { std::slice::from_raw_parts(rows.start as *const T, rows.count * rows.length) }
        }
        // SAFETY: likewise.
        unsafe {
            match self.storage {
                Storage::Bool => Items::Bool(slice(self)),
                Storage::Byte => Items::Byte(slice(self)),
                Storage::Int => Items::Int(slice(self)),
                Storage::Real => Items::Real(slice(self)),
                Storage::Latin => Items::Latin(slice(self)),
                Storage::Char | Storage::Boxed => Items::Char(slice(self)),
            }
        }
    }
}

impl End {
    /// # Safety
    /// As for [`Rows::items`]. `results` must have the results' own items, and nothing else may use them.
    pub unsafe fn apply(self, rows: Rows, results: Rows) {
        unsafe fn slice<'a, T>(rows: Rows) -> &'a mut [T] {
            // SAFETY: the caller's promise.
            unsafe { std::slice::from_raw_parts_mut(rows.start as *mut T, rows.count * rows.length) }
        }
        let length = rows.length;
        // SAFETY: likewise. The storage says what the results are.
        unsafe {
            match (self, rows.items()) {
                (Self::Fold(Combine::Add), Items::Real(items)) => add_abreast(items, length, slice(results)),
                (Self::Fold(combine), Items::Real(items)) => {
                    let totals = slice::<f64>(results).iter_mut().zip(items.chunks_exact(length));
                    totals.for_each(|(total, row)| *total = fold_reals(combine, *total, row));
                }
                (Self::Fold(combine), _) => {
                    for number in 0..rows.count {
                        let start = rows.start + number * length * rows.storage.width();
                        let row = Rows { start, count: 1, ..rows }.items();
                        if results.storage == Storage::Bool {
                            let total = &mut slice::<bool>(results)[number];
                            *total = fold_integers(combine, (*total).into(), row) != 0;
                        } else {
                            let total = &mut slice::<i64>(results)[number];
                            *total = fold_integers(combine, *total, row);
                        }
                    }
                }
                (Self::Rows(RowWork::LongSum), Items::Real(items)) => {
                    let totals = slice::<f64>(results).iter_mut().zip(items.chunks_exact(length));
                    totals.for_each(|(total, row)| *total = sum::sum_reals(row));
                }
                (Self::Rows(RowWork::Scan(combine)), Items::Real(items)) => {
                    scan(items, length, slice(results), |total, item| on_reals(combine, total, item));
                }
                (Self::Rows(RowWork::Scan(combine)), Items::Int(items)) => {
                    scan(items, length, slice(results), |total, item| on_integers(combine, total, item));
                }
                (Self::Rows(RowWork::Scan(combine)), Items::Byte(items)) => {
                    scan(items, length, slice(results), |total, item| on_integers(combine, total, item));
                }
                (Self::Rows(RowWork::Least), Items::Real(items)) => least(items, length, slice(results)),
                (Self::Rows(RowWork::Least), Items::Int(items)) => least(items, length, slice(results)),
                (Self::Rows(RowWork::Least), Items::Byte(items)) => least(items, length, slice(results)),
                (Self::Rows(RowWork::Least), Items::Bool(items)) => least(items, length, slice(results)),
                _ => unreachable!("no node works on such rows"),
            }
        }
    }
}

#[inline(always)]
pub fn on_reals(combine: Combine, a: f64, b: f64) -> f64 {
    match combine {
        Combine::Add => a + b,
        Combine::Multiply => a * b,
        Combine::Max => extremes::extreme::<true, _>(a, b),
        Combine::Min => extremes::extreme::<false, _>(a, b),
    }
}

/// The ranges have shown that nothing overflows, unless the nest has failed already.
#[inline(always)]
pub fn on_integers(combine: Combine, a: i64, b: i64) -> i64 {
    match combine {
        Combine::Add => a.wrapping_add(b),
        Combine::Multiply => a.wrapping_mul(b),
        Combine::Max => a.max(b),
        Combine::Min => a.min(b),
    }
}

/// From the left, to the bit.
pub fn fold_reals(combine: Combine, start: f64, items: &[f64]) -> f64 {
    match combine {
        Combine::Add => items.iter().fold(start, |total, item| total + item),
        Combine::Max if !items.is_empty() => on_reals(combine, start, extremes::extreme_real::<true>(items)),
        Combine::Min if !items.is_empty() => on_reals(combine, start, extremes::extreme_real::<false>(items)),
        _ => items.iter().fold(start, |total, &item| on_reals(combine, total, item)),
    }
}

pub fn fold_integers(combine: Combine, start: i64, items: Items<'_>) -> i64 {
    fn extreme<T: Copy + Ord + Into<i64>>(combine: Combine, items: &[T]) -> i64 {
        simd::widest(
            #[inline(always)]
            || match combine {
                Combine::Max => items.iter().fold(items[0], |best, &item| best.max(item)).into(),
                _ => items.iter().fold(items[0], |best, &item| best.min(item)).into(),
            },
        )
    }
    let own = match (combine, items) {
        (_, Items::Bool(items)) => {
            return fold_integers(combine, start, Items::Byte(simd::bools_as_bytes(items)));
        }
        (Combine::Add, Items::Byte(items)) => sum::sum_bytes(items),
        (Combine::Add, Items::Int(items)) => simd::widest(
            #[inline(always)]
            || items.iter().fold(0i64, |total, &item| total.wrapping_add(item)),
        ),
        (_, Items::Byte(items)) => extreme(combine, items),
        (_, Items::Int(items)) => extreme(combine, items),
        _ => unreachable!("only numbers are reduced"),
    };
    on_integers(combine, start, own)
}

fn add_abreast(items: &[f64], length: usize, totals: &mut [f64]) {
    let (groups, rest) = totals.as_chunks_mut::<ABREAST>();
    for (totals, items) in groups.iter_mut().zip(items.chunks_exact(ABREAST * length)) {
        let rows: [&[f64]; ABREAST] = std::array::from_fn(|row| &items[row * length..][..length]);
        let done = transposed::add(&rows, totals);
        let mut sums = *totals;
        for column in done..length {
            sums.iter_mut().zip(&rows).for_each(|(sum, row)| *sum += row[column]);
        }
        *totals = sums;
    }
    let rows = items[groups.len() * ABREAST * length..].chunks_exact(length);
    rest.iter_mut().zip(rows).for_each(|(total, row)| *total = fold_reals(Combine::Add, *total, row));
}

#[cfg(target_arch = "x86_64")]
mod transposed {
    use std::arch::x86_64::*;

    use super::ABREAST;

    /// Adds the first columns of the rows to their totals, and tells how many. Nests run only with AVX2.
    pub fn add(rows: &[&[f64]; ABREAST], totals: &mut [f64; ABREAST]) -> usize {
        let done = rows.iter().map(|row| row.len()).min().unwrap_or(0) & !1;
        if knarr_runtime::simd::level() < knarr_runtime::simd::Level::Avx2 {
            return 0;
        }
        // SAFETY: the processor has the instructions, and every row has so many items.
        unsafe { in_pairs(rows.map(<[f64]>::as_ptr), done, totals) };
        done
    }

    /// A row goes to each lane. Loads do half of the transposing.
    #[target_feature(enable = "avx2")]
    unsafe fn in_pairs(rows: [*const f64; ABREAST], length: usize, totals: &mut [f64; ABREAST]) {
        // SAFETY: the caller's promise.
        unsafe {
            let mut sums = [0, 4].map(|first| _mm256_loadu_pd(totals.as_ptr().add(first)));
            for column in (0..length).step_by(2) {
                for (sum, rows) in sums.iter_mut().zip(rows.chunks_exact(4)) {
                    let even = _mm256_loadu2_m128d(rows[2].add(column), rows[0].add(column));
                    let odd = _mm256_loadu2_m128d(rows[3].add(column), rows[1].add(column));
                    *sum = _mm256_add_pd(
                        _mm256_add_pd(*sum, _mm256_unpacklo_pd(even, odd)),
                        _mm256_unpackhi_pd(even, odd),
                    );
                }
            }
            _mm256_storeu_pd(totals.as_mut_ptr(), sums[0]);
            _mm256_storeu_pd(totals.as_mut_ptr().add(4), sums[1]);
        }
    }
}

#[cfg(not(target_arch = "x86_64"))]
mod transposed {
    pub fn add(_: &[&[f64]; super::ABREAST], _: &mut [f64; super::ABREAST]) -> usize {
        0
    }
}

#[inline(always)]
fn scan<T: Copy, R: Copy + From<T>>(items: &[T], length: usize, results: &mut [R], step: impl Fn(R, R) -> R) {
    for (row, results) in items.chunks_exact(length).zip(results.chunks_exact_mut(length)) {
        let mut total = R::from(row[0]);
        results[0] = total;
        for (result, &item) in results.iter_mut().zip(row).skip(1) {
            total = step(total, item.into());
            *result = total;
        }
    }
}

/// Keeps the best so far in order. Equal items stay in theirs, and a NaN comes after every number.
fn least<T: Copy + PartialOrd>(items: &[T], length: usize, results: &mut [i64]) {
    const GROUP: usize = 32;
    let count = results.len() / (items.len() / length);
    let is_nan = |item: T| item.partial_cmp(&item).is_none();
    let precedes = |a: T, b: T| a < b || (is_nan(b) && !is_nan(a));
    simd::widest(
        #[inline(always)]
        || {
            for (row, best) in items.chunks_exact(length).zip(results.chunks_exact_mut(count)) {
                let insert = |best: &mut [i64], position: usize| {
                    let mut place = best.len() - 1;
                    while place > 0 && precedes(row[position], row[best[place - 1] as usize]) {
                        best[place] = best[place - 1];
                        place -= 1;
                    }
                    best[place] = position as i64;
                    row[best[best.len() - 1] as usize]
                };
                let mut bar = row[0];
                (0..count).for_each(|position| bar = insert(&mut best[..=position], position));
                let (groups, rest) = row[count..].as_chunks::<GROUP>();
                for (group, start) in groups.iter().zip((count..).step_by(GROUP)) {
                    let passes = |bits, (at, &item): (usize, &T)| bits | u32::from(item < bar) << at;
                    let mut candidates =
                        if is_nan(bar) { u32::MAX } else { group.iter().enumerate().fold(0, passes) };
                    while candidates != 0 {
                        let position = start + candidates.trailing_zeros() as usize;
                        candidates &= candidates - 1;
                        if precedes(row[position], bar) {
                            bar = insert(best, position);
                        }
                    }
                }
                for (&item, position) in rest.iter().zip(length - rest.len()..) {
                    if precedes(item, bar) {
                        bar = insert(best, position);
                    }
                }
            }
        },
    );
}
