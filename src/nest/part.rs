//! Scheduling a block: which axis the vectors run along, and the loops around its kernel.

use std::ops::Range;

use smallvec::SmallVec;

use super::Operation;
use super::kernel::{COLUMN_STEP, CURSOR, Id, Kernel, ROW_STEP, STREAM_WORDS, Step};
use super::lower::{Block, Origin, Role};
use super::run::Worker;
use super::strided::{self, Grid};
use super::wide::{Code, Kernels};

/// Items that are not side by side pass through a buffer of this many, each with room for a word.
const BUFFERED: usize = 1024;
/// A fold takes this many of its rows through a whole tile, so that what they share stays in the cache.
const FOLDED_ROWS: usize = 32;

type Words = SmallVec<[i64; 8]>;

#[derive(Clone)]
struct Axis {
    extent: usize,
    /// For each stream.
    steps: Words,
    /// For the axis of the tiles: how many of its items one index of a tile stands for.
    per_index: Option<usize>,
    is_folded: bool,
}

#[derive(Clone)]
struct Cursor {
    origin: Option<Origin>,
    role: Role,
    /// At the block's first index, and what each later index of the tiles adds.
    first: i64,
    tile_step: i64,
    scratch_row: Option<i64>,
    is_buffered: bool,
}

/// A block that is ready to run.
#[derive(Clone)]
pub struct Part {
    code: Code,
    tiles: Range<usize>,
    /// The last two are the kernel's rows and columns.
    axes: Vec<Axis>,
    cursors: Vec<Cursor>,
    parameters: Vec<(i64, Origin)>,
    /// In steps on single words.
    pub work: usize,
    pub lane: u8,
    /// Whether any items are moved together before or after the kernel.
    pub is_buffered: bool,
}

fn is_contiguous(role: Role, step: i64) -> bool {
    match role {
        Role::Read(storage) => step == 0 || step == storage.width() as i64,
        Role::Write(storage) => step == storage.width() as i64,
        Role::Count => true,
    }
}

/// The block's axes that have work, with neighbours merged where every stream runs on from one to the next.
fn merged_axes(block: &Block, tile_axis: usize, folded: Option<usize>) -> Vec<Axis> {
    let mut axes: Vec<Axis> = Vec::with_capacity(4);
    for (number, &extent) in
        block.shape.iter().enumerate().filter(|&(it, &extent)| extent > 1 || it == tile_axis)
    {
        let steps: Words = block.streams.iter().map(|stream| stream.cursor.steps[number]).collect();
        let axis = Axis {
            extent,
            steps,
            per_index: (number == tile_axis).then_some(1),
            is_folded: Some(number) == folded,
        };
        let runs_on = |outer: &Axis| {
            outer.steps.iter().zip(&axis.steps).all(|(&a, &b)| a == b.wrapping_mul(extent as i64))
        };
        match axes.last_mut() {
            Some(outer) if !outer.is_folded && !axis.is_folded && number != tile_axis && runs_on(outer) => {
                outer.per_index = outer.per_index.map(|items| items * extent);
                (outer.extent, outer.steps) = (outer.extent * extent, axis.steps);
            }
            _ => axes.push(axis),
        }
    }
    axes
}

/// Roughly the cycles for an item, if the vectors run along this axis.
fn cost_along(block: &Block, axis: &Axis, tile: usize, folds: bool) -> f32 {
    let length = axis.per_index.map_or(axis.extent, |items| axis.extent.min(items * tile));
    let buffered =
        || block.streams.iter().zip(&axis.steps).filter(|(stream, step)| !is_contiguous(stream.role, **step));
    if axis.is_folded || folds && buffered().any(|(stream, _)| matches!(stream.role, Role::Write(_))) {
        return f32::INFINITY;
    }
    let vectors = length.div_ceil(64 / usize::from(block.lane));
    let row = vectors as f32 * block.steps.len() as f32 * 0.4 + 3.0 + block.streams.len() as f32;
    row / length as f32 + buffered().count() as f32
}

impl Part {
    /// A tile has up to `tile` indices along `tile_axis`. The indices along `folded` are taken in order.
    pub fn new(
        block: Block,
        tile_axis: usize,
        tile: usize,
        folded: Option<usize>,
        kernels: &mut Kernels,
    ) -> Self {
        let mut axes = merged_axes(&block, tile_axis, folded);
        let width = |role| if let Role::Write(storage) = role { storage.width() as i64 } else { 0 };
        let steps = block.streams.iter().map(|stream| width(stream.role)).collect();
        let single = Axis { extent: 1, steps, per_index: None, is_folded: false };
        axes.insert(0, single.clone());
        let cost = |&at: &usize| cost_along(&block, &axes[at], tile, folded.is_some());
        let best =
            (0..axes.len()).rev().min_by(|a, b| cost(a).total_cmp(&cost(b))).expect("there is an axis");
        let columns = axes.remove(best);
        match axes.iter().position(|axis| axis.is_folded) {
            Some(at) => axes[at..].rotate_left(1),
            None if axes.is_empty() => axes.push(single),
            None => {}
        }
        let cursor = |(stream, &step): (&super::lower::Stream, &i64)| Cursor {
            origin: stream.origin,
            role: stream.role,
            first: stream.cursor.offset,
            tile_step: stream.cursor.steps[tile_axis],
            scratch_row: stream.scratch_row,
            is_buffered: !is_contiguous(stream.role, step),
        };
        let cursors: Vec<Cursor> = block.streams.iter().zip(&columns.steps).map(cursor).collect();
        let code = kernels.code_for(kernel_along(&block, &columns.steps));
        axes.push(columns);
        let cost = |step: &Step| if let Step::Apply(it, _) = step { it.cost() as usize } else { 1 };
        let per_item = block.steps.iter().map(cost).sum::<usize>() * usize::from(block.lane);
        Self {
            work: block.shape.iter().product::<usize>().saturating_mul(per_item) / 8,
            code,
            tiles: block.start[tile_axis]..block.start[tile_axis] + block.shape[tile_axis],
            axes,
            is_buffered: cursors.iter().any(|cursor| cursor.is_buffered),
            cursors,
            parameters: block.parameters,
            lane: block.lane,
        }
    }

    /// For each stream, and then for each parameter.
    pub fn origins(&self) -> impl Iterator<Item = Option<Origin>> {
        let parameters = self.parameters.iter().map(|&(_, origin)| Some(origin));
        self.cursors.iter().map(|cursor| cursor.origin).chain(parameters)
    }

    /// With a word added to each stream's address, and then to each parameter.
    pub fn shifted(&self, by: impl Iterator<Item = i64>) -> Self {
        let mut part = self.clone();
        let starts = part.cursors.iter_mut().map(|cursor| &mut cursor.first);
        let words = starts.chain(part.parameters.iter_mut().map(|(word, _)| word));
        words.zip(by).for_each(|(word, by)| *word = word.wrapping_add(by));
        part
    }

    /// Works out the part's share of a tile. False if an item failed.
    ///
    /// # Safety
    /// The memory that the block was lowered for must be live, with the worker's scratch area large
    /// enough for it. No other thread may be at work on this tile.
    pub unsafe fn run(&self, tile: &Range<usize>, worker: &mut Worker) -> bool {
        let (first, end) = (tile.start.max(self.tiles.start), tile.end.min(self.tiles.end));
        if first >= end {
            return true;
        }
        let (scratch, skipped) = (worker.scratch() as i64, (first - self.tiles.start) as i64);
        let start = |cursor: &Cursor| {
            let base = cursor.scratch_row.map_or(0, |row| scratch - tile.start as i64 * row);
            base.wrapping_add(cursor.first).wrapping_add(skipped.wrapping_mul(cursor.tile_step))
        };
        let mut cursors: Words = self.cursors.iter().map(start).collect();
        let extent = |axis: &Axis| axis.per_index.map_or(axis.extent, |items| items * (end - first));
        let mut extents: SmallVec<[usize; 6]> = self.axes.iter().map(extent).collect();
        worker.table.clear();
        worker.table.resize(self.cursors.len() * STREAM_WORDS, 0);
        worker.table.extend(self.parameters.iter().map(|&(word, _)| word));
        let at = self.axes.len() - 2;
        let (rows, all) = (&self.axes[at], extents[at]);
        let at_once =
            if rows.is_folded && extents[..at].iter().any(|&it| it > 1) { FOLDED_ROWS } else { all };
        (0..all).step_by(at_once).all(|done| {
            extents[at] = at_once.min(all - done);
            // SAFETY: the caller's promise.
            let sound = unsafe { self.loops(0, &extents, &mut cursors, worker) };
            advance(&mut cursors, rows, at_once as i64);
            sound
        })
    }

    /// # Safety
    /// As for [`Part::run`], with cursors and extents that lie within the block.
    unsafe fn loops(
        &self,
        depth: usize,
        extents: &[usize],
        cursors: &mut Words,
        worker: &mut Worker,
    ) -> bool {
        // SAFETY: the caller's promise. Each turn stays within the block.
        unsafe {
            if let &[rows, columns] = &extents[depth..] {
                return match self.is_buffered {
                    false => self.call(cursors, rows, columns, worker),
                    true => self.call_through_buffers(cursors, rows, columns, worker),
                };
            }
            let sound = (0..extents[depth]).all(|_| {
                let sound = self.loops(depth + 1, extents, cursors, worker);
                advance(cursors, &self.axes[depth], 1);
                sound
            });
            advance(cursors, &self.axes[depth], -(extents[depth] as i64));
            sound
        }
    }

    /// # Safety
    /// As for [`Part::loops`]. The cursor of a buffered stream is that of its buffer.
    unsafe fn call(&self, cursors: &[i64], rows: usize, columns: usize, worker: &mut Worker) -> bool {
        let [.., row, column] = &self.axes[..] else { unreachable!("a part has two axes") };
        for (number, (words, cursor)) in
            worker.table.chunks_exact_mut(STREAM_WORDS).zip(&self.cursors).enumerate()
        {
            words[CURSOR] = cursors[number];
            words[COLUMN_STEP] = column.steps[number];
            words[ROW_STEP] = if cursor.is_buffered { columns as i64 * 8 } else { row.steps[number] };
        }
        // SAFETY: the table is the one that the kernel was made for.
        unsafe { self.code.call(&mut worker.table, rows, columns) }
    }

    /// # Safety
    /// As for [`Part::loops`].
    unsafe fn call_through_buffers(
        &self,
        cursors: &Words,
        rows: usize,
        columns: usize,
        worker: &mut Worker,
    ) -> bool {
        let [.., row, column] = &self.axes[..] else { unreachable!("a part has two axes") };
        let buffered = || self.cursors.iter().enumerate().filter(|(_, cursor)| cursor.is_buffered);
        // Several rows at a time share the cache lines of a transposed array.
        let width = columns.min(BUFFERED / rows.min(8));
        let (height, buffers) = (BUFFERED / width, worker.buffers(buffered().count() * BUFFERED) as i64);
        for top in (0..rows).step_by(height) {
            for left in (0..columns).step_by(width) {
                let (rows, columns, mut here) =
                    (height.min(rows - top), width.min(columns - left), cursors.clone());
                advance(&mut here, row, top as i64);
                advance(&mut here, column, left as i64);
                let mut writes = SmallVec::<[(Grid, Grid, usize); 2]>::new();
                for ((number, cursor), buffer) in buffered().zip((buffers..).step_by(BUFFERED * 8)) {
                    let (Role::Read(storage) | Role::Write(storage)) = cursor.role else { continue };
                    let start = std::mem::replace(&mut here[number], buffer);
                    let far = Grid { start, row_step: row.steps[number], column_step: column.steps[number] };
                    let near = Grid {
                        start: buffer,
                        row_step: columns as i64 * 8,
                        column_step: storage.width() as i64,
                    };
                    match cursor.role {
                        // SAFETY: the items are within the block, and the buffer has room for them.
                        Role::Read(_) => unsafe { strided::copy(far, near, storage.width(), rows, columns) },
                        _ => writes.push((near, far, storage.width())),
                    }
                }
                // SAFETY: likewise.
                unsafe {
                    if !self.call(&here, rows, columns, worker) {
                        return false;
                    }
                    writes
                        .into_iter()
                        .for_each(|(near, far, width)| strided::copy(near, far, width, rows, columns));
                }
            }
        }
        true
    }

    pub fn code(&self) -> Code {
        self.code
    }
}

fn advance(cursors: &mut [i64], axis: &Axis, by: i64) {
    for (cursor, step) in cursors.iter_mut().zip(&axis.steps) {
        *cursor = cursor.wrapping_add(step.wrapping_mul(by));
    }
}

/// The block's code, for vectors along an axis with these steps.
fn kernel_along(block: &Block, column_steps: &[i64]) -> Kernel {
    let (mut steps, mut renamed) =
        (Vec::with_capacity(block.steps.len()), Vec::with_capacity(block.steps.len()));
    for &step in &block.steps {
        let mut push = |step| {
            steps.push(step);
            (steps.len() - 1) as Id
        };
        let id = match step {
            Step::Load(stream, storage) if column_steps[usize::from(stream)] == 0 => {
                push(Step::Spread(stream, storage))
            }
            Step::Cursor(stream) if let slope @ (..=-1 | 1..) = column_steps[usize::from(stream)] => {
                let (first, mut rise) = (push(step), push(Step::Column));
                if slope != 1 {
                    let slope = push(Step::Slope(stream));
                    rise = push(Step::apply(Operation::Multiply, &[rise, slope]));
                }
                push(Step::apply(Operation::Add, &[first, rise]))
            }
            _ => push(step.renumbered(|id| renamed[usize::from(id)])),
        };
        renamed.push(id);
    }
    Kernel { lane: block.lane, streams: block.streams.len() as u16, steps }
}
