//! Moving items that are not side by side to a buffer in which they are, and back.

use knarr_runtime::simd;

use super::ends::Rows;

/// Addresses, in bytes.
#[derive(Clone, Copy)]
pub struct Grid {
    pub start: i64,
    pub row_step: i64,
    pub column_step: i64,
}

impl Grid {
    #[inline(always)]
    fn at<T>(self, row: usize, column: usize) -> *mut T {
        (self.start + row as i64 * self.row_step + column as i64 * self.column_step) as *mut T
    }
}

/// # Safety
/// Both grids must have so many rows and columns of items of this width, and must not overlap.
pub unsafe fn copy(from: Grid, to: Grid, width: usize, rows: usize, columns: usize) {
    // SAFETY: the caller's promise.
    unsafe {
        match width {
            1 => copy_as::<u8>(from, to, rows, columns),
            4 => copy_as::<u32>(from, to, rows, columns),
            _ => copy_as::<u64>(from, to, rows, columns),
        }
    }
}

/// # Safety
/// As for [`copy`].
unsafe fn copy_as<T: Copy>(from: Grid, to: Grid, rows: usize, columns: usize) {
    /// With its strides known, the compiler makes this loads and shuffles of whole vectors.
    #[inline(always)]
    unsafe fn evenly<T: Copy, const STRIDE: isize>(from: Grid, to: Grid, rows: usize, columns: usize) {
        for row in 0..rows {
            let (from, to) = (from.at::<T>(row, 0), to.at::<T>(row, 0));
            // SAFETY: the caller's promise.
            (0..columns).for_each(|column| unsafe {
                to.add(column).write(from.offset(column as isize * STRIDE).read())
            });
        }
    }
    let width = size_of::<T>() as i64;
    simd::widest(
        #[inline(always)]
        // SAFETY: the caller's promise.
        || unsafe {
            match (from.column_step / width, to.column_step / width) {
                (-1, 1) => evenly::<T, -1>(from, to, rows, columns),
                (2, 1) => evenly::<T, 2>(from, to, rows, columns),
                (3, 1) => evenly::<T, 3>(from, to, rows, columns),
                (4, 1) => evenly::<T, 4>(from, to, rows, columns),
                _ if rows >= 4 && (from.row_step == width || to.row_step == width) => {
                    for column in 0..columns {
                        (0..rows).for_each(|row| one(from.at::<T>(row, column), to.at(row, column)));
                    }
                }
                _ => {
                    for row in 0..rows {
                        (0..columns).for_each(|column| one(from.at::<T>(row, column), to.at(row, column)));
                    }
                }
            }
        },
    );
}

/// Volatile, so that the compiler does not make the loop around it gathers and scatters, which are slower.
///
/// # Safety
/// Both must point at items.
#[inline(always)]
unsafe fn one<T: Copy>(from: *const T, to: *mut T) {
    // SAFETY: the caller's promise.
    unsafe { to.write_volatile(from.read()) }
}

/// Fills `results` with an item from each of the planes in turn. There are two to four.
///
/// # Safety
/// The planes must have been written, and have as many items together as `results` has room for.
pub unsafe fn interleave(planes: &[Rows], results: Rows) {
    #[inline(always)]
    unsafe fn of<T: Copy, const N: usize>(planes: &[Rows], results: Rows) {
        let count = planes[0].count * planes[0].length;
        // SAFETY: the caller's promise.
        let (planes, results) = unsafe {
            let planes: [&[T]; N] =
                std::array::from_fn(|at| std::slice::from_raw_parts(planes[at].start as *const T, count));
            (planes, std::slice::from_raw_parts_mut(results.start as *mut [T; N], count))
        };
        results.iter_mut().enumerate().for_each(|(at, group)| *group = planes.map(|plane| plane[at]));
    }
    #[inline(always)]
    unsafe fn by_count<T: Copy>(planes: &[Rows], results: Rows) {
        // SAFETY: the caller's promise.
        unsafe {
            match planes.len() {
                2 => of::<T, 2>(planes, results),
                3 => of::<T, 3>(planes, results),
                _ => of::<T, 4>(planes, results),
            }
        }
    }
    simd::widest(
        #[inline(always)]
        // SAFETY: the caller's promise.
        || unsafe {
            match results.storage.width() {
                1 => by_count::<u8>(planes, results),
                4 => by_count::<u32>(planes, results),
                _ => by_count::<u64>(planes, results),
            }
        },
    );
}
