//! The last stage of a long sort: dealing words that fit the cache into many small piles by value.
//!
//! A narrow part of almost any data is spread evenly, so that one deal does the work of a dozen
//! partitions. A pile that turns out large is sorted by comparisons.

use super::words::bounds;
use super::words::compare_sort;

/// The lengths between which dealing pays.
pub const LEAST_DEALT: usize = 256;
pub const MOST_DEALT: usize = 1 << 15;

/// Working space, kept from one part to the next.
#[derive(Default)]
pub struct Dealer {
    piles: Vec<i64>,
    ends: Vec<u32>,
}

impl Dealer {
    pub fn sort(&mut self, items: &mut [i64]) {
        if items.len() <= LEAST_DEALT {
            return compare_sort(items);
        }
        let (least, greatest) = bounds(items);
        let span = greatest.abs_diff(least);
        if span < items.len() as u64 / 4 {
            // With a pile for each value, dealing is all there is to do.
            self.deal(items, span as usize + 1, |item| (item - least) as usize);
            return items.copy_from_slice(&self.piles[..items.len()]);
        }
        #[cfg(target_arch = "x86_64")]
        if let Some(vectors) = super::avx512::Vectors::available() {
            self.deal_evenly(items, items.len() / 10, least, span);
            return vectors.sort_piles(&self.piles, &self.ends, items);
        }
        self.deal_evenly(items, items.len(), least, span);
        self.insert_piles(items);
    }

    fn deal_evenly(&mut self, items: &[i64], piles: usize, least: i64, span: u64) {
        let shift = 32u32.saturating_sub(span.leading_zeros());
        let scale = ((piles as u64) << 32) / ((span >> shift) + 1);
        self.deal(items, piles, |item| (((item.wrapping_sub(least) as u64 >> shift) * scale) >> 32) as usize);
    }

    #[inline(always)]
    fn deal(&mut self, items: &[i64], piles: usize, pile_of: impl Fn(i64) -> usize) {
        self.ends.clear();
        self.ends.resize(piles, 0);
        self.piles.resize(self.piles.len().max(items.len()), 0);
        let (ends, dealt) = (&mut *self.ends, &mut *self.piles);
        items.iter().for_each(|&item| ends[pile_of(item)] += 1);
        ends.iter_mut().fold(0, |before, count| before + std::mem::replace(count, before));
        for &item in items {
            let end = &mut ends[pile_of(item)];
            dealt[*end as usize] = item;
            *end += 1;
        }
    }

    /// Finishes piles that hold one item on average, by insertion.
    fn insert_piles(&mut self, sorted: &mut [i64]) {
        for (start, &end) in std::iter::once(&0).chain(&self.ends).zip(&self.ends) {
            if end - start > 16 {
                compare_sort(&mut self.piles[*start as usize..end as usize]);
            }
        }
        // The greatest so far is carried along, so that passing one item needs no branch.
        let mut greatest = self.piles[0];
        for next in 1..sorted.len() {
            let item = self.piles[next].min(greatest);
            greatest = self.piles[next].max(greatest);
            let mut place = next - 1;
            while place > 0 && sorted[place - 1] > item {
                sorted[place] = sorted[place - 1];
                place -= 1;
            }
            sorted[place] = item;
        }
        sorted[sorted.len() - 1] = greatest;
    }
}
