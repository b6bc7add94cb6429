//! Loops that are steered by a list of Booleans.

use crate::simd::vectorised;
use crate::{Buffer, Element};

const GROUP: usize = u64::BITS as usize;

/// One bit for each Boolean, the first lowest.
#[inline]
fn bits(group: &[bool; GROUP]) -> u64 {
    // The product gathers the low bits of eight bytes in its top byte.
    let gather =
        |eight: &[bool; 8]| u64::from_le_bytes(eight.map(u8::from)).wrapping_mul(0x0102_0408_1020_4080);
    group.as_chunks::<8>().0.iter().fold(0, |bits, eight| bits >> 8 | gather(eight) & 0xFF << 56)
}

pub fn count_true(mask: &[bool]) -> usize {
    // Sums that fit a byte are added a whole vector at a time.
    let count = |chunk: &[bool]| chunk.iter().fold(0u8, |sum, &truth| sum.wrapping_add(truth.into()));
    let (chunks, tail) = mask.as_chunks::<{ 3 * GROUP }>();
    let whole = if chunks.is_empty() {
        0
    } else {
        vectorised!(chunks.iter().map(|chunk| usize::from(count(chunk))).sum())
    };
    whole + usize::from(count(tail))
}

/// Calls `visit` with the position of each true item, with no branch for the false ones.
#[inline]
pub fn for_each_true(mask: &[bool], mut visit: impl FnMut(usize)) {
    let (groups, tail) = mask.as_chunks::<GROUP>();
    let last = tail.iter().rev().fold(0, |bits, &truth| bits << 1 | u64::from(truth));
    for (number, mut bits) in groups.iter().map(bits).chain([last]).enumerate() {
        while bits != 0 {
            visit(number * GROUP + bits.trailing_zeros() as usize);
            bits &= bits - 1;
        }
    }
}

/// The items where the mask, which is as long, is true.
pub fn compress<T: Element>(mask: &[bool], items: &[T]) -> Buffer<T> {
    let count = count_true(mask);
    let mut kept = Buffer::with_capacity(count);
    #[cfg(target_arch = "x86_64")]
    let (mask, items) = {
        let done = avx512::compress(mask, items, count, &mut kept);
        (&mask[done..], &items[done..])
    };
    let mut slots = kept.spare_capacity_mut().iter_mut();
    for_each_true(mask, |position| {
        slots.next().expect("the true items were counted").write(items[position].clone());
    });
    // SAFETY: one item has been written for each true one in the mask.
    unsafe { kept.set_len(count) };
    kept
}

#[cfg(target_arch = "x86_64")]
mod avx512 {
    use std::arch::x86_64::*;

    use super::GROUP;
    use crate::simd::{Level, level};
    use crate::{Buffer, Element, Storage};

    /// Moves the chosen items of whole groups to an empty buffer. Tells how much of the mask that used.
    pub fn compress<T: Element>(mask: &[bool], items: &[T], count: usize, kept: &mut Buffer<T>) -> usize {
        // Where few items are chosen, it is quicker not to read the others.
        let worthwhile =
            T::STORAGE != Storage::Boxed && count * GROUP >= size_of_val(items).max(GROUP * GROUP);
        if !worthwhile || level() < Level::Avx512 || !is_x86_feature_detected!("avx512vbmi2") {
            return 0;
        }
        // SAFETY: the processor has these instructions, and the items are plain bytes.
        unsafe { compress_groups(mask, items, kept) }
    }

    #[target_feature(enable = "avx512f,avx512bw,avx512vbmi2,popcnt")]
    unsafe fn compress_groups<T: Element>(mask: &[bool], items: &[T], kept: &mut Buffer<T>) -> usize {
        let lanes = size_of::<__m512i>() / size_of::<T>();
        let room = kept.spare_capacity_mut();
        let (mut read, mut written) = (0, 0);
        for (truths, group) in mask.as_chunks::<GROUP>().0.iter().zip(items.as_chunks::<GROUP>().0) {
            if written + GROUP > room.len() {
                break;
            }
            // SAFETY: each load lies within the group, and each store within the room checked for.
            unsafe {
                let truths = _mm512_loadu_si512(truths.as_ptr().cast());
                let bits = _mm512_test_epi8_mask(truths, truths);
                for start in (0..GROUP).step_by(lanes) {
                    let chosen = bits >> start & u64::MAX >> (GROUP - lanes);
                    let vector = _mm512_loadu_si512(group.as_ptr().add(start).cast());
                    let packed = match size_of::<T>() {
                        1 => _mm512_maskz_compress_epi8(chosen, vector),
                        4 => _mm512_maskz_compress_epi32(chosen as u16, vector),
                        _ => _mm512_maskz_compress_epi64(chosen as u8, vector),
                    };
                    _mm512_storeu_si512(room.as_mut_ptr().add(written).cast(), packed);
                    written += chosen.count_ones() as usize;
                }
            }
            read += GROUP;
        }
        // SAFETY: that many items were just written.
        unsafe { kept.set_len(written) };
        read
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn check<T: Element + PartialEq + std::fmt::Debug>(item: fn(usize) -> T) {
        for (length, density) in [(0, 1), (63, 2), (64, 1), (700, 1), (1000, 2), (1031, 3), (5000, 97)] {
            let mask: Vec<bool> = (0..length).map(|at| at * at / 7 % density == 0).collect();
            let items: Vec<T> = (0..length).map(item).collect();
            let expected: Vec<T> = (0..length).filter(|&at| mask[at]).map(item).collect();
            assert_eq!(*compress(&mask, &items), *expected);
        }
    }

    #[test]
    fn keeps_the_chosen_items_of_every_width() {
        check(|at| at as u8);
        check(|at| at as u32);
        check(|at| at as f64);
        check(crate::Value::from);
    }
}
