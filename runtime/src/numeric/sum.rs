//! The one order in which reals are added, so that every mode gives the same bits.
//!
//! A short list is added from the left, starting from zero. A long one is cut into
//! blocks of [`BLOCK`] items, whose sums are added from the left. Within a block, item
//! `i` goes to lane `i % LANES`; the lanes are combined as in [`combine_lanes`]; and
//! the last few items that do not fill the lanes are then added from the left.

/// The longest list that is added from the left.
pub const SHORT: usize = 1024;
pub const BLOCK: usize = 1024;
pub const LANES: usize = 8;

pub fn sum_reals(items: &[f64]) -> f64 {
    if items.len() <= SHORT {
        return items.iter().fold(0.0, |sum, item| sum + item);
    }
    items.chunks(BLOCK).fold(0.0, |sum, block| sum + sum_block(block))
}

#[inline]
fn sum_block(items: &[f64]) -> f64 {
    let (groups, tail) = items.as_chunks::<LANES>();
    let mut lanes = [0.0; LANES];
    for group in groups {
        lanes.iter_mut().zip(group).for_each(|(lane, item)| *lane += item);
    }
    tail.iter().fold(combine_lanes(lanes), |sum, item| sum + item)
}

/// The order suits four vectors of two lanes each.
#[inline]
pub(crate) fn combine_lanes([a, b, c, d, e, f, g, h]: [f64; LANES]) -> f64 {
    ((a + c) + (e + g)) + ((b + d) + (f + h))
}
