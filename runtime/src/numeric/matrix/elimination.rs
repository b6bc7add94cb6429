//! Gaussian elimination with row exchanges.
//!
//! Large systems are halved again and again, which leaves nearly all the work to the matrix product.

use std::ops::Range;

use super::product::{Block, accumulate};
use crate::simd::vectorised;

/// A pivot this small beside the matrix's norm makes it singular.
pub const TOLERANCE: f64 = 1e-15;
/// Up to this many rows or columns are eliminated one at a time.
const NARROW: usize = 16;
/// Systems up to this size are rounded exactly as in Q'Nial.
const SMALL: usize = 32;

/// Replaces the right-hand sides, a column each, with the solutions. Fails if the matrix is singular.
pub fn solve(matrix: &mut [f64], size: usize, sides: &mut [f64]) -> Option<()> {
    let width = sides.len().checked_div(size)?;
    let norm = matrix.chunks(size).map(|row| row.iter().map(|item| item.abs()).sum()).fold(0.0, f64::max);
    let mut system = System { matrix, size, sides, width, least_pivot: norm * TOLERANCE };
    system.factor(0..size)?;
    if width > 0 {
        let factors = Factors { items: matrix, stride: size };
        factors.forward(0..size, sides, width, width);
        factors.backward(0..size, sides, width);
    }
    Some(())
}

fn halves(range: &Range<usize>) -> (Range<usize>, Range<usize>) {
    let middle = range.start + (range.len() / 2).next_multiple_of(NARROW);
    (range.start..middle, middle..range.end)
}

#[inline(always)]
fn add_multiple(target: &mut [f64], factor: f64, source: &[f64]) {
    target.iter_mut().zip(source).for_each(|(item, other)| *item += factor * other);
}

/// A copy of a rectangle, to be read while the rest of its rows are written.
fn copied(items: &[f64], stride: usize, rows: Range<usize>, columns: &Range<usize>) -> Vec<f64> {
    let mut copy = Vec::with_capacity(rows.len() * columns.len());
    rows.for_each(|row| copy.extend_from_slice(&items[row * stride..][columns.clone()]));
    copy
}

struct System<'a> {
    matrix: &'a mut [f64],
    size: usize,
    sides: &'a mut [f64],
    width: usize,
    least_pivot: f64,
}

impl System<'_> {
    /// Clears these columns below the diagonal, and leaves there the multiples of the pivot rows that were added.
    fn factor(&mut self, columns: Range<usize>) -> Option<()> {
        if columns.len() <= NARROW {
            return self.factor_narrow(columns);
        }
        let (size, (front, back)) = (self.size, halves(&columns));
        self.factor(front.clone())?;
        let multiples = copied(self.matrix, size, front.start..size, &front);
        let (upper, lower) = self.matrix.split_at_mut(front.end * size);
        let pivot_rows = &mut upper[front.start * size + back.start..];
        Factors { items: &multiples, stride: front.len() }.forward(
            0..front.len(),
            pivot_rows,
            size,
            back.len(),
        );
        let below = Block::new(&multiples[front.len() * front.len()..], front.len(), front.len());
        accumulate(below, Block::new(pivot_rows, size, back.len()), &mut lower[back.start..], size);
        self.factor(back)
    }

    fn factor_narrow(&mut self, columns: Range<usize>) -> Option<()> {
        let (size, first, width) = (self.size, columns.start, columns.len());
        // In a compact copy, the columns stay in the cache.
        let mut panel = copied(self.matrix, size, first..size, &columns);
        for step in 0..width {
            let sizes = panel[step * width + step..].iter().step_by(width).map(|item| item.abs());
            let (below, largest) =
                sizes.enumerate().reduce(|best, next| if next.1 > best.1 { next } else { best })?;
            (largest > self.least_pivot).then_some(())?;
            exchange(&mut panel, width, step, below);
            exchange(self.matrix, size, first + step, below);
            exchange(self.sides, self.width, first + step, below);
            let (upper, lower) = panel.split_at_mut((step + 1) * width);
            let pivot_row = &upper[step * width + step..];
            for row in lower.chunks_exact_mut(width) {
                let multiple = -row[step] / pivot_row[0];
                row[step] = multiple;
                add_multiple(&mut row[step + 1..], multiple, &pivot_row[1..]);
            }
        }
        for (row, done) in self.matrix.chunks_mut(size).skip(first).zip(panel.chunks(width)) {
            row[columns.clone()].copy_from_slice(done);
        }
        Some(())
    }
}

/// Exchanges a row with the one so far below it.
fn exchange(items: &mut [f64], width: usize, row: usize, below: usize) {
    if below > 0 {
        let (upper, lower) = items[row * width..].split_at_mut(below * width);
        upper[..width].swap_with_slice(&mut lower[..width]);
    }
}

/// The two triangles that elimination leaves.
#[derive(Clone, Copy)]
struct Factors<'a> {
    items: &'a [f64],
    stride: usize,
}

impl Factors<'_> {
    fn row(&self, row: usize) -> &[f64] {
        &self.items[row * self.stride..][..self.stride]
    }

    /// Does to `sides`, which starts at the first of these rows, what elimination did to them.
    fn forward(self, rows: Range<usize>, sides: &mut [f64], stride: usize, width: usize) {
        if rows.len() <= NARROW {
            return vectorised!(for done in 1..rows.len() {
                let (upper, lower) = sides.split_at_mut(done * stride);
                for (source, &multiple) in
                    upper.chunks(stride).zip(&self.row(rows.start + done)[rows.start..])
                {
                    add_multiple(&mut lower[..width], multiple, source);
                }
            });
        }
        let (front, back) = halves(&rows);
        let (upper, lower) = sides.split_at_mut(front.len() * stride);
        self.forward(front.clone(), upper, stride, width);
        let multiples =
            Block::new(&self.items[back.start * self.stride + front.start..], self.stride, front.len());
        accumulate(multiples, Block::new(upper, stride, width), lower, stride);
        self.forward(back, lower, stride, width);
    }

    /// Solves these rows from the last up. `sides` holds just them.
    fn backward(self, rows: Range<usize>, sides: &mut [f64], width: usize) {
        if rows.len() <= SMALL {
            let mut known = vec![0.0; width];
            return vectorised!(for row in rows.clone().rev() {
                let (target, solved) = sides[(row - rows.start) * width..].split_at_mut(width);
                known.fill(0.0);
                for (source, &coefficient) in solved.chunks(width).zip(&self.row(row)[row + 1..]) {
                    add_multiple(&mut known, coefficient, source);
                }
                let pivot = self.row(row)[row];
                target.iter_mut().zip(&known).for_each(|(item, known)| *item = (*item - known) / pivot);
            });
        }
        let (front, back) = halves(&rows);
        let (upper, lower) = sides.split_at_mut(front.len() * width);
        self.backward(back.clone(), lower, width);
        let mut opposites = copied(self.items, self.stride, front.clone(), &back);
        opposites.iter_mut().for_each(|item| *item = -*item);
        accumulate(
            Block::new(&opposites, back.len(), back.len()),
            Block::new(lower, width, width),
            upper,
            width,
        );
        self.backward(front, upper, width);
    }
}
