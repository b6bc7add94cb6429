//! The heart of the matrix product: a tile of sums that stays in vector registers.

use crate::simd::{self, Level};

pub const ROWS: usize = 6;
/// The most columns that a tile has.
pub const WIDEST: usize = 32;

/// Adds the product of some rows and a packed strip of columns to the sums, whose rows are a stride apart.
pub type Multiply = fn([&[f64]; ROWS], &[f64], &mut [f64], usize);

/// The width of a strip, and the function for strips of that width.
pub fn widest() -> (usize, Multiply) {
    match simd::level() {
        // SAFETY: the level says that the processor has these instructions.
        #[cfg(target_arch = "x86_64")]
        Level::Avx512 => (32, |rows, strip, sums, stride| unsafe { x86::avx512(rows, strip, sums, stride) }),
        // SAFETY: likewise.
        #[cfg(target_arch = "x86_64")]
        Level::Avx2 => (8, |rows, strip, sums, stride| unsafe { x86::avx2(rows, strip, sums, stride) }),
        _ => (8, |rows, strip, sums, stride| {
            let fused = |a: f64, b: [f64; 2], c: [f64; 2]| [a.mul_add(b[0], c[0]), a.mul_add(b[1], c[1])];
            multiply::<_, 4>(rows, strip, sums, stride, fused);
        }),
    }
}

/// A tile `N` vectors wide. `V` must be made of reals alone, and `fused` gives `a * b + c`.
#[inline(always)]
fn multiply<V: Copy, const N: usize>(
    rows: [&[f64]; ROWS],
    strip: &[f64],
    sums: &mut [f64],
    stride: usize,
    fused: impl Fn(f64, V, V) -> V,
) {
    let width = size_of::<[V; N]>() / size_of::<f64>();
    let depth = strip.len() / width;
    assert!(rows.iter().all(|row| row.len() == depth) && sums.len() >= (ROWS - 1) * stride + width);
    let (strip, sums) = (strip.as_ptr().cast::<[V; N]>(), sums.as_mut_ptr());
    // SAFETY: the lengths were just checked, and the reads and writes need no alignment.
    unsafe {
        let mut tile = [sums.cast::<[V; N]>().read_unaligned(); ROWS];
        for (row, line) in tile.iter_mut().enumerate() {
            *line = sums.add(row * stride).cast::<[V; N]>().read_unaligned();
        }
        for step in 0..depth {
            let columns = strip.add(step).read_unaligned();
            for row in 0..ROWS {
                let factor = *rows[row].get_unchecked(step);
                for (sum, column) in tile[row].iter_mut().zip(&columns) {
                    *sum = fused(factor, *column, *sum);
                }
            }
        }
        for (row, line) in tile.iter().enumerate() {
            sums.add(row * stride).cast::<[V; N]>().write_unaligned(*line);
        }
    }
}

#[cfg(target_arch = "x86_64")]
mod x86 {
    use std::arch::x86_64::{_mm256_fmadd_pd, _mm256_set1_pd, _mm512_fmadd_pd, _mm512_set1_pd};

    use super::{ROWS, multiply};

    #[target_feature(enable = "avx512f")]
    pub fn avx512(rows: [&[f64]; ROWS], strip: &[f64], sums: &mut [f64], stride: usize) {
        multiply::<_, 4>(rows, strip, sums, stride, |a, b, c| _mm512_fmadd_pd(_mm512_set1_pd(a), b, c));
    }

    #[target_feature(enable = "avx2,fma")]
    pub fn avx2(rows: [&[f64]; ROWS], strip: &[f64], sums: &mut [f64], stride: usize) {
        multiply::<_, 2>(rows, strip, sums, stride, |a, b, c| _mm256_fmadd_pd(_mm256_set1_pd(a), b, c));
    }
}
