//! Exchanging the rows and columns of a table, a tile at a time.

use std::mem::MaybeUninit;
use std::ops::Range;

use crate::{Buffer, Element, Storage, parallel};

/// Adds the columns of a table of `rows` rows to the buffer, one after another.
pub fn transpose<T: Element>(into: &mut Buffer<T>, items: &[T], rows: usize) {
    let columns = items.len() / rows;
    assert_eq!(rows * columns, items.len());
    into.reserve(items.len());
    let room = &mut into.spare_capacity_mut()[..items.len()];
    if size_of::<T>() == 1 {
        // SAFETY: items of one byte are plain bytes, and both tables have this many.
        let (done_rows, done_columns) =
            unsafe { bytes::transpose(items.as_ptr().cast(), room.as_mut_ptr().cast(), rows, columns) };
        by_items(room, items, columns, 0..done_rows, done_columns..columns);
        by_items(room, items, columns, done_rows..rows, 0..columns);
    } else {
        by_tiles(room, items, rows, columns);
    }
    // SAFETY: either way covers the table.
    unsafe { into.set_len(into.len() + items.len()) };
}

/// Transposes tiles that fit the first cache, and shares them among threads if the table is large and flat.
fn by_tiles<T: Element>(room: &mut [MaybeUninit<T>], items: &[T], rows: usize, columns: usize) {
    /// The items that a thread takes at a time.
    const PIECE: usize = 1 << 15;
    // A tile's rows must not outnumber the lines that the cache can hold at addresses so far apart.
    let height = if (columns * size_of::<T>()).is_multiple_of(1024) { 8 } else { 32 };
    let width = columns.min(256);
    let band = (PIECE / width).next_multiple_of(height);
    let (across, from, to) = (columns.div_ceil(width), items.as_ptr() as usize, room.as_mut_ptr() as usize);
    let transpose_piece = |piece: usize| {
        let (from, to) = (from as *const T, to as *mut T);
        let (first, left) = (piece / across * band, piece % across * width);
        for top in (first..rows.min(first + band)).step_by(height) {
            for column in left..columns.min(left + width) {
                for row in top..rows.min(top + height) {
                    // SAFETY: both positions are in their tables, and no other piece writes this one.
                    unsafe { to.add(column * rows + row).write((*from.add(row * columns + column)).clone()) };
                }
            }
        }
    };
    let pieces = rows.div_ceil(band) * across;
    if T::STORAGE == Storage::Boxed || items.len() < 4 * PIECE {
        (0..pieces).for_each(transpose_piece)
    } else {
        parallel::run(pieces, transpose_piece)
    }
}

/// Transposes an edge of the table, which is only a few rows or columns thick.
fn by_items<T: Element>(
    room: &mut [MaybeUninit<T>],
    items: &[T],
    width: usize,
    rows: Range<usize>,
    columns: Range<usize>,
) {
    const BAND: usize = 128;
    let height = items.len() / width;
    for top in rows.clone().step_by(BAND) {
        let bottom = rows.end.min(top + BAND);
        for column in columns.clone() {
            let slots = &mut room[column * height + top..column * height + bottom];
            for (slot, row) in slots.iter_mut().zip(top..) {
                slot.write(items[row * width + column].clone());
            }
        }
    }
}

#[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
mod bytes {
    #[cfg(target_arch = "aarch64")]
    use std::arch::aarch64::*;
    #[cfg(target_arch = "x86_64")]
    use std::arch::x86_64::*;

    #[cfg(target_arch = "x86_64")]
    use crate::simd::{Level, level};

    const SIDE: usize = 16;

    /// Written out, so that the vectors stay in registers.
    macro_rules! interleave {
        ($low:ident, $high:ident: $($one:ident $other:ident),*) => {
            [$($low($one, $other), $high($one, $other)),*]
        };
    }

    /// Defines the transposition of tiles that are 16 bytes wide and one `$vector` high.
    ///
    /// Each 16 bytes of a vector come from another square of the tile. Four rounds of
    /// interleaving vector `i` with vector `i + 8` transpose all the squares at once.
    macro_rules! tiles {
        ($name:ident, $feature:literal, $vector:ty, $low:ident, $high:ident) => {
            #[target_feature(enable = $feature)]
            unsafe fn $name(
                from: *const u8,
                to: *mut u8,
                rows: usize,
                columns: usize,
                first: usize,
            ) -> usize {
                const HEIGHT: usize = size_of::<$vector>();
                let end = rows - (rows - first) % HEIGHT;
                for top in (first..end).step_by(HEIGHT) {
                    for left in (0..columns - columns % SIDE).step_by(SIDE) {
                        // SAFETY: the tile lies within both tables, and any bytes make a vector.
                        unsafe {
                            let mut tile: [$vector; SIDE] = std::mem::zeroed();
                            for (row, vector) in tile.iter_mut().enumerate() {
                                let mut parts = [0u128; HEIGHT / SIDE];
                                for (square, part) in parts.iter_mut().enumerate() {
                                    let start = from.add((top + square * SIDE + row) * columns + left);
                                    *part = start.cast::<u128>().read_unaligned();
                                }
                                *vector = std::mem::transmute::<[u128; HEIGHT / SIDE], $vector>(parts);
                            }
                            let interleaved = |[a, b, c, d, e, f, g, h, i, j, k, l, m, n, o, p]: [$vector; SIDE]| {
                                interleave!($low, $high: a i, b j, c k, d l, e m, f n, g o, h p)
                            };
                            let tile = interleaved(interleaved(interleaved(interleaved(tile))));
                            for (column, &vector) in tile.iter().enumerate() {
                                to.add((left + column) * rows + top)
                                    .cast::<$vector>()
                                    .write_unaligned(vector);
                            }
                        }
                    }
                }
                end
            }
        };
    }

    #[cfg(target_arch = "x86_64")]
    tiles!(tallest_tiles, "avx512bw", __m512i, _mm512_unpacklo_epi8, _mm512_unpackhi_epi8);
    #[cfg(target_arch = "x86_64")]
    tiles!(tall_tiles, "avx2", __m256i, _mm256_unpacklo_epi8, _mm256_unpackhi_epi8);
    #[cfg(target_arch = "x86_64")]
    tiles!(square_tiles, "sse2", __m128i, _mm_unpacklo_epi8, _mm_unpackhi_epi8);
    #[cfg(target_arch = "aarch64")]
    tiles!(square_tiles, "neon", uint8x16_t, vzip1q_u8, vzip2q_u8);

    /// Transposes the whole tiles, and gives how many rows and columns they cover.
    ///
    /// # Safety
    /// Both pointers must lead to `rows * columns` bytes.
    pub unsafe fn transpose(from: *const u8, to: *mut u8, rows: usize, columns: usize) -> (usize, usize) {
        // SAFETY: the caller's promise, and instructions that are either checked for or always there.
        let done = unsafe {
            #[cfg(target_arch = "x86_64")]
            let first = match level() {
                Level::Avx512 => tallest_tiles(from, to, rows, columns, 0),
                Level::Avx2 => tall_tiles(from, to, rows, columns, 0),
                Level::Baseline => 0,
            };
            #[cfg(target_arch = "aarch64")]
            let first = 0;
            square_tiles(from, to, rows, columns, first)
        };
        (done, columns - columns % SIDE)
    }
}

#[cfg(not(any(target_arch = "x86_64", target_arch = "aarch64")))]
mod bytes {
    /// Without known vector instructions no tile is done here.
    pub unsafe fn transpose(_: *const u8, _: *mut u8, _: usize, _: usize) -> (usize, usize) {
        (0, 0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn check<T: Element + PartialEq + std::fmt::Debug>(item: fn(usize) -> T) {
        for (rows, columns) in
            [(1, 1), (3, 200), (16, 16), (64, 32), (83, 37), (200, 3), (150, 130), (301, 640)]
        {
            let items: Vec<T> = (0..rows * columns).map(item).collect();
            let expected: Vec<T> = (0..items.len()).map(|at| item(at % rows * columns + at / rows)).collect();
            let mut buffer = Buffer::default();
            transpose(&mut buffer, &items, rows);
            assert_eq!(*buffer, *expected, "{rows} by {columns}");
        }
    }

    #[test]
    fn transposes_tables_of_every_width() {
        check(|at| (at % 251) as u8);
        check(|at| at as u32);
        check(|at| at as i64);
        check(crate::Value::from);
    }
}
