//! The product of two real matrices.
//!
//! Which method is used depends on the shapes alone, and each fixes the order of its additions,
//! so the bits never depend on the processor or on threads. A small product is rounded as in
//! Q'Nial. A large one adds in the same order, by fused multiplications and additions.

use std::borrow::Cow;

use super::tile::{self, ROWS};
use crate::simd::vectorised;
use crate::{limits, parallel};

/// Products of up to this many multiplications are small.
const SMALL: usize = 1 << 15;
/// Work of fewer multiplications than this is not worth a thread.
const PIECE: usize = 1 << 20;
/// How much of the common axis is done in a pass: a tile's rows of that length stay in the first cache.
const DEPTH: usize = 256;
/// How many packed columns stay in the second cache, and how many are packed at a time.
const NEAR_COLUMNS: usize = 256;
const PACKED_COLUMNS: usize = 8 * NEAR_COLUMNS;

/// A rectangle within a row-major table.
#[derive(Clone, Copy)]
pub struct Block<'a> {
    items: &'a [f64],
    stride: usize,
    width: usize,
}

impl<'a> Block<'a> {
    /// The first `width` items of each row that starts in `items`.
    pub fn new(items: &'a [f64], stride: usize, width: usize) -> Self {
        Self { items, stride, width }
    }

    #[inline(always)]
    fn row(self, row: usize) -> &'a [f64] {
        &self.items[row * self.stride..][..self.width]
    }
}

/// Adds the product to the rows that start in `sums`, `stride` apart. No extent may be zero.
pub fn accumulate(left: Block<'_>, right: Block<'_>, sums: &mut [f64], stride: usize) {
    let (rows, row_work) = (sums.len().div_ceil(stride), left.width * right.width);
    if rows * row_work <= SMALL && right.width == 1 {
        for (row, sum) in sums.iter_mut().step_by(stride).enumerate() {
            let column = right.items.iter().step_by(right.stride);
            *sum = left.row(row).iter().zip(column).fold(*sum, |sum, (a, b)| sum + a * b);
        }
    } else if rows * row_work <= SMALL {
        by_rows(left, right, sums, stride);
    } else if right.width == 1 {
        let column: Cow<'_, [f64]> = match right.stride {
            1 => right.items[..left.width].into(),
            _ => (0..left.width).map(|row| right.row(row)[0]).collect(),
        };
        parallel::for_each_chunk(sums, (PIECE / 4).div_ceil(row_work) * stride, |start, sums| {
            for (row, sum) in sums.iter_mut().step_by(stride).enumerate() {
                *sum += dot(left.row(start / stride + row), &column);
            }
        });
    } else if rows < 3 {
        by_rows(left, right, sums, stride);
    } else {
        by_tiles(left, right, sums, stride);
    }
}

fn by_rows(left: Block<'_>, right: Block<'_>, sums: &mut [f64], stride: usize) {
    vectorised!(for (row, sums) in sums.chunks_mut(stride).enumerate() {
        for (step, &factor) in left.row(row).iter().enumerate() {
            sums.iter_mut().zip(right.row(step)).for_each(|(sum, item)| *sum += factor * item);
        }
    });
}

fn dot(left: &[f64], right: &[f64]) -> f64 {
    const LANES: usize = 32;
    let ((left_rows, left_tail), (right_rows, right_tail)) =
        (left.as_chunks::<LANES>(), right.as_chunks::<LANES>());
    let lanes = || {
        vectorised!({
            let mut lanes = [0.0; LANES];
            for (a, b) in left_rows.iter().zip(right_rows) {
                for lane in 0..LANES {
                    lanes[lane] += a[lane] * b[lane];
                }
            }
            lanes
        })
    };
    let front = if left_rows.is_empty() { 0.0 } else { lanes().iter().sum() };
    left_tail.iter().zip(right_tail).fold(front, |sum, (a, b)| sum + a * b)
}

fn by_tiles(left: Block<'_>, right: Block<'_>, sums: &mut [f64], stride: usize) {
    let (strip, multiply) = tile::widest();
    let mut space =
        vec![0.0; left.width.min(DEPTH) * right.width.min(PACKED_COLUMNS).next_multiple_of(strip) + 8];
    let aligned = space.as_ptr().align_offset(64).min(8);
    for first_column in (0..right.width).step_by(PACKED_COLUMNS) {
        let columns = PACKED_COLUMNS.min(right.width - first_column);
        for first_step in (0..left.width).step_by(DEPTH) {
            let depth = DEPTH.min(left.width - first_step);
            let packed = &mut space[aligned..][..depth * columns.next_multiple_of(strip)];
            let source =
                Block::new(&right.items[first_step * right.stride + first_column..], right.stride, columns);
            pack(source, depth, strip, packed);
            let pass = Pass {
                left: Block::new(&left.items[first_step..], left.stride, depth),
                packed,
                strip,
                columns,
                multiply,
            };
            let rows = PIECE.div_ceil(depth * columns).next_multiple_of(4 * ROWS);
            parallel::for_each_chunk(sums, rows * stride, |start, sums| {
                limits::check_stack();
                pass.run(start / stride, &mut sums[first_column..], stride);
            });
        }
    }
}

/// Lays columns out in strips that a tile reads straight through.
fn pack(source: Block<'_>, depth: usize, strip: usize, packed: &mut [f64]) {
    parallel::for_each_chunk(packed, depth * NEAR_COLUMNS, |start, packed| {
        for step in 0..depth {
            let parts = source.row(step)[start / depth..].chunks(strip);
            for (part, strip_items) in parts.zip(packed.chunks_mut(depth * strip)) {
                strip_items[step * strip..][..part.len()].copy_from_slice(part);
            }
        }
    });
}

/// One slice of the common axis, with the right matrix's part packed.
struct Pass<'a> {
    left: Block<'a>,
    packed: &'a [f64],
    strip: usize,
    columns: usize,
    multiply: tile::Multiply,
}

impl Pass<'_> {
    fn run(&self, first_row: usize, sums: &mut [f64], stride: usize) {
        let depth = self.left.width;
        for near in (0..self.columns).step_by(NEAR_COLUMNS) {
            for (band, sums) in sums.chunks_mut(ROWS * stride).enumerate() {
                let rows = sums.len().div_ceil(stride);
                let factors =
                    std::array::from_fn(|row| self.left.row(first_row + band * ROWS + row.min(rows - 1)));
                for column in (near..self.columns.min(near + NEAR_COLUMNS)).step_by(self.strip) {
                    let strip = &self.packed[column * depth..][..self.strip * depth];
                    let width = self.strip.min(self.columns - column);
                    if rows == ROWS && width == self.strip {
                        (self.multiply)(factors, strip, &mut sums[column..], stride);
                        continue;
                    }
                    // A tile at the edge is done whole, in a copy.
                    let mut edge = [[0.0; tile::WIDEST]; ROWS];
                    (0..rows).for_each(|row| {
                        edge[row][..width].copy_from_slice(&sums[row * stride + column..][..width])
                    });
                    (self.multiply)(factors, strip, edge.as_flattened_mut(), tile::WIDEST);
                    (0..rows).for_each(|row| {
                        sums[row * stride + column..][..width].copy_from_slice(&edge[row][..width])
                    });
                }
            }
        }
    }
}
