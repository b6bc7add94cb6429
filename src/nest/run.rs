//! Running a pass: its stages one after another on each tile, and its tiles on all threads.

use std::cell::Cell;
use std::ops::Range;
use std::rc::Rc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use knarr_runtime::{Buffer, Element, Storage, Value, limits, parallel};
use smallvec::SmallVec;

use super::ends::{ABREAST, End, Rows};
use super::lower::{Block, Memory, Role, Staged, Target, lower};
use super::memo::Signature;
use super::part::Part;
use super::plan::{Output, Plan, has_tiles, works_along_an_axis};
use super::reductions::Combine;
use super::{Affine, Array, Failed, Nests, Node, Op, Region, Report, Shape, strided};
use crate::ir::Kind;

/// The items in a tile's widest array. A few such fit the first cache.
const TILE_ITEMS: usize = 2048;
/// Where no stage reads what another wrote, a tile only spreads the work.
const LONE_TILE_ITEMS: usize = 16 * TILE_ITEMS;
/// The work, in steps on single items, that repays waking other threads.
const WORTH_SHARING: usize = 120_000;
const PIECES_PER_THREAD: usize = 8;

#[derive(Clone, Copy)]
#[repr(align(64))]
struct Line(#[expect(dead_code, reason = "it is room for kernels")] [u8; 64]);

/// What a thread needs for its tiles.
#[derive(Default)]
pub struct Worker {
    pub table: Vec<i64>,
    scratch: Vec<Line>,
    buffers: Vec<Line>,
}

thread_local! {
    static WORKER: Cell<Worker> = Cell::default();
}

fn room(lines: &mut Vec<Line>, bytes: usize) -> usize {
    if lines.len() * 64 < bytes {
        limits::check_memory(bytes);
        lines.resize(bytes.div_ceil(64), Line([0; 64]));
    }
    lines.as_mut_ptr() as usize
}

impl Worker {
    pub fn scratch(&mut self) -> usize {
        self.scratch.as_mut_ptr() as usize
    }

    pub fn buffers(&mut self, words: usize) -> usize {
        room(&mut self.buffers, words * 8)
    }
}

/// The rows of an array that lie in a tile.
#[derive(Clone, Copy)]
struct TileRows {
    memory: Memory,
    per_index: usize,
    length: usize,
}

impl TileRows {
    fn of(self, tile: &Range<usize>, worker: &mut Worker) -> Rows {
        let Self { memory: Memory { base, storage, scratch_row }, per_index, length } = self;
        let offset = if scratch_row.is_some() {
            worker.scratch()
        } else {
            tile.start * per_index * length * storage.width()
        };
        Rows { start: base as usize + offset, storage, count: tile.len() * per_index, length }
    }
}

enum Task {
    Map(Part),
    End(End, TileRows, TileRows),
    /// Takes an item from each of these in turn.
    Interleave(Vec<TileRows>, TileRows),
}

/// A pass that is ready to run. It refers to its arrays by their addresses.
pub(super) struct Pass {
    tasks: Vec<Task>,
    /// The indices along the axis of the tiles, and how many are in one.
    pub length: usize,
    pub tile: usize,
    scratch: usize,
    work: usize,
    /// The root, if it is not kept.
    result: Option<TileRows>,
    /// Whether it overwrites what it reads, and so must not stop halfway.
    is_in_place: bool,
}

/// What becomes of the roots' items.
#[derive(Clone, Copy)]
pub(super) enum Goal<'a> {
    Keep,
    /// They are read in order, in tiles of at least so many indices.
    Read(usize),
    Write(&'a Value, &'a Region),
}

/// An array whose items are yet to be written.
fn blank(storage: Storage, shape: &[usize]) -> Value {
    fn of<T: Element>(shape: &[usize]) -> Value {
        let mut items = Buffer::<T>::with_capacity(Value::tally_of(shape));
        // SAFETY: the items need no dropping, and none is read unless the pass has written them all.
        unsafe { items.set_len(Value::tally_of(shape)) };
        items.into_array(shape)
    }
    let shape = if shape.is_empty() { &[1] } else { shape };
    match storage {
        Storage::Bool => of::<bool>(shape),
        Storage::Byte => of::<i8>(shape),
        Storage::Int => of::<i64>(shape),
        Storage::Real => of::<f64>(shape),
        Storage::Latin => of::<u8>(shape),
        Storage::Char | Storage::Boxed => of::<u32>(shape),
    }
}

/// Whether its last axis is short, and neighbours along it come from different patches.
fn is_interleaved(node: &Node) -> bool {
    let is_narrower = |(_, patch): &(Shape, Array)| patch.shape.last() < node.shape.last();
    matches!(node.shape[..], [_, .., 2..=4])
        && matches!(&*node.op(), Op::Patches(_, patches) if patches.iter().any(is_narrower))
}

/// How many indices a tile has.
fn tile_for(plan: &Plan, length: usize, goal: Goal<'_>) -> usize {
    let (mut widest, mut least, mut is_lone) =
        (1, 1, plan.stages.len() == 1 && !matches!(goal, Goal::Read(_)));
    for Output { node, .. } in plan.stages.iter().flatten() {
        let mut items = node.tally();
        match &*node.op() {
            Op::Reduce { input, axis, combine, .. } if axis + 1 == input.shape.len() => {
                items = input.tally();
                if (*combine, input.kind) == (Combine::Add, Kind::Real) {
                    least = least.max(ABREAST.div_ceil(node.tally() / length));
                }
            }
            Op::Reduce { .. } => least = least.max(4.min(length / parallel::threads())),
            Op::Rows(_, input) => items = input.tally(),
            op => is_lone &= !matches!(op, Op::Patches(..)),
        }
        widest = widest.max(items / length);
    }
    let tile = (if is_lone { LONE_TILE_ITEMS } else { TILE_ITEMS } / widest)
        .min(length.div_ceil(parallel::threads()));
    let tile = if widest < 8 { tile.next_multiple_of(64) } else { tile.max(1) };
    let tile = if widest * least <= 1 << 17 { tile.next_multiple_of(least) } else { tile };
    if let Goal::Read(least) = goal { tile.max(least) } else { tile }.min(length)
}

struct Scheduler<'a> {
    nests: &'a Nests,
    pass: Pass,
    staged: Staged,
    kept: Vec<(Array, Value)>,
}

impl Scheduler<'_> {
    fn in_scratch(&mut self, node: &Node) -> Memory {
        self.room_for(node.tally(), node.storage())
    }

    fn room_for(&mut self, tally: usize, storage: Storage) -> Memory {
        let base = self.pass.scratch;
        let row = tally / self.pass.length * storage.width();
        // An odd number of lines apart, so that the arrays do not fall on the same sets of the cache.
        self.pass.scratch += ((row * self.pass.tile).div_ceil(64) | 1) * 64;
        Memory { base: base as i64, storage, scratch_row: Some(row as i64) }
    }

    fn memory_for(&mut self, Output { node, is_kept }: &Output, reusable: &mut Vec<Array>) -> Memory {
        if !is_kept {
            return self.in_scratch(node);
        }
        let suits = |old: &Array| matches!(&*old.op(), Op::Stored(it) if it.is_unique() && it.has_shape(&node.shape) && it.storage() == node.storage());
        let reused = reusable.iter().position(suits).and_then(|at| reusable.swap_remove(at).value());
        self.pass.is_in_place |= reused.is_some();
        let value = reused.unwrap_or_else(|| blank(node.storage(), &node.shape));
        let memory = Memory::of(&value);
        self.kept.push((node.clone(), value));
        memory
    }

    fn map(&mut self, targets: &[Target], tile_axis: usize, folded: Option<usize>) -> Result<(), Array> {
        let (tile, memo) = (self.pass.tile, &mut *self.nests.memo.borrow_mut());
        let signature = (targets.iter().any(|target| target.node.has_patches))
            .then(|| Signature::of(targets, &self.staged, (tile_axis, tile, folded)));
        let parts = match signature.as_ref().and_then(|signature| memo.parts(signature)) {
            Some(parts) => parts,
            None => {
                let kernels = &mut *self.nests.kernels.borrow_mut();
                let blocks = lower(&targets[0].node.shape, targets, &self.staged)?.into_iter();
                let parts: Vec<Part> =
                    blocks.map(|block| Part::new(block, tile_axis, tile, folded, kernels)).collect();
                signature.into_iter().for_each(|signature| memo.remember(signature, &parts));
                parts
            }
        };
        self.pass.work = parts.iter().fold(self.pass.work, |work, part| work.saturating_add(part.work));
        self.pass.tasks.extend(parts.into_iter().map(Task::Map));
        Ok(())
    }

    /// Works out each cross-section of a short last axis in the scratch area, all in one loop.
    fn map_by_planes(&mut self, targets: &[Target]) -> Result<(), Array> {
        let shape = &targets[0].node.shape;
        let (axis, length) = (shape.len() - 1, targets[0].node.tally() / self.pass.length);
        let (mut planes, mut tasks) = (Vec::new(), Vec::new());
        for target in targets {
            let mut plane = |at: usize| {
                let node = target.node.at(axis, at);
                let memory = self.room_for(node.tally(), target.memory.storage);
                planes.push(Self::target(&node, memory));
                TileRows { memory, per_index: 1, length: length / shape[axis] }
            };
            let parts = (0..shape[axis]).map(&mut plane).collect();
            tasks.push(Task::Interleave(parts, TileRows { memory: target.memory, per_index: 1, length }));
        }
        self.map(&planes, 0, None).map(|()| self.pass.tasks.extend(tasks))
    }

    fn target(node: &Array, memory: Memory) -> Target {
        Target { node: node.clone(), memory, position: Affine::position(&node.shape), combined_by: None }
    }

    /// Where a node's items lie side by side, tile by tile. They are worked out there if need be.
    fn laid_out(&mut self, node: &Array) -> Result<Memory, Array> {
        let known = match &*node.op() {
            Op::Stored(value) => Some(Memory::of(value)),
            Op::Reshape(source) if let Op::Stored(value) = &*source.op() => Some(Memory::of(value)),
            _ => self.staged.get(&Rc::as_ptr(node)).copied(),
        };
        known.map_or_else(
            || {
                let memory = self.in_scratch(node);
                self.map(&[Self::target(node, memory)], 0, None).map(|()| memory)
            },
            |memory| {
                node.note_use();
                Ok(memory)
            },
        )
    }

    fn end(&mut self, end: End, input: &Array, node: &Node, results: Memory) -> Result<(), Array> {
        let (memory, length) = (self.laid_out(input)?, input.shape[input.shape.len() - 1]);
        let per_index = input.tally() / length / self.pass.length;
        let results =
            TileRows { memory: results, per_index, length: node.tally() / (input.tally() / length) };
        self.pass.work = self.pass.work.saturating_add(input.tally().saturating_mul(4));
        self.pass.tasks.push(Task::End(end, TileRows { memory, per_index, length }, results));
        Ok(())
    }

    fn stage(&mut self, output: &Output) -> Result<(), Array> {
        let (node, memory) = (&output.node, self.memory_for(output, &mut Vec::new()));
        match &*node.op() {
            &Op::Reduce { combine, ref start, ref input, axis } => {
                self.map(&[Self::target(start, memory)], 0, None)?;
                if axis + 1 == input.shape.len() {
                    self.end(End::Fold(combine), input, node, memory)?;
                } else {
                    let mut target = Self::target(node, memory);
                    target.position.steps.insert(axis, 0);
                    (target.node, target.combined_by) = (input.clone(), Some(combine.operation(node.kind)));
                    self.map(&[target], usize::from(axis == 0), Some(axis))?;
                }
            }
            Op::Rows(work, input) => self.end(End::Rows(*work), input, node, memory)?,
            _ => self.map(&[Self::target(node, memory)], 0, None)?,
        }
        self.staged.insert(Rc::as_ptr(node), memory);
        Ok(())
    }

    /// Otherwise gives a node that must be stored first.
    fn schedule(
        &mut self,
        plan: &mut Plan,
        roots: &[Array],
        tile_axis: usize,
        goal: Goal<'_>,
    ) -> Result<(), Array> {
        let (last, others) = plan.stages.split_last().expect("the roots have a stage");
        others.iter().flatten().try_for_each(|output| self.stage(output))?;
        if roots.iter().any(|root| root.may_fail()) || !matches!(goal, Goal::Keep) {
            plan.reusable.clear();
        }
        let mut targets = Vec::new();
        for output in last.iter().filter(|output| output.is_kept) {
            targets.push(Self::target(&output.node, self.memory_for(output, &mut plan.reusable)));
        }
        let root = &roots[0];
        let mut read =
            targets.iter().find(|target| Rc::ptr_eq(&target.node, root)).map(|target| target.memory);
        match goal {
            Goal::Write(array, region) => {
                targets.push(Target {
                    position: region.position.clone(),
                    ..Self::target(root, Memory::of(array))
                });
            }
            Goal::Read(_) if read.is_none() && !targets.is_empty() => {
                targets.push(Self::target(root, *read.insert(self.in_scratch(root))));
            }
            _ => {}
        }
        if tile_axis == 0
            && !matches!(goal, Goal::Write(..))
            && targets.iter().any(|target| is_interleaved(&target.node))
        {
            self.map_by_planes(&targets)?;
        } else if !targets.is_empty() {
            self.map(&targets, tile_axis, None)?;
        }
        if let Goal::Read(_) = goal {
            let memory = read.map_or_else(|| self.laid_out(root), Ok)?;
            self.pass.work = self.pass.work.saturating_add(root.tally().saturating_mul(2));
            self.pass.result =
                Some(TileRows { memory, per_index: 1, length: root.tally() / self.pass.length });
        }
        Ok(())
    }
}

impl Pass {
    pub fn is_worth_sharing(&self) -> bool {
        self.work >= WORTH_SHARING && parallel::threads() > 1
    }

    /// How many pieces the work is best cut into.
    pub fn pieces(&self) -> usize {
        if self.is_worth_sharing() { parallel::threads() * PIECES_PER_THREAD } else { 1 }
    }

    /// The indices in each piece, in whole tiles.
    pub fn ranges(&self) -> Vec<Range<usize>> {
        let size = self.length.div_ceil(self.pieces()).next_multiple_of(self.tile);
        (0..self.length).step_by(size).map(|start| start..self.length.min(start + size)).collect()
    }

    pub fn tiles(&self, range: Range<usize>) -> impl Iterator<Item = Range<usize>> {
        range.clone().step_by(self.tile).map(move |start| start..range.end.min(start + self.tile))
    }

    /// Works out the tiles, which no other thread may be given. `read` gets the root's items in each,
    /// unless it is kept.
    pub fn run(
        &self,
        tiles: impl Iterator<Item = Range<usize>>,
        mut read: impl FnMut(&Range<usize>, knarr_runtime::Items<'_>),
    ) -> Result<(), Failed> {
        /// A scratch area of more lines than this is not kept for the next pass.
        const KEPT_LINES: usize = 1 << 15;
        let mut worker = WORKER.take();
        room(&mut worker.scratch, self.scratch);
        for tile in tiles {
            assert!(tile.len() <= self.tile && tile.end <= self.length);
            if !self.is_in_place {
                limits::check_stack();
            }
            // SAFETY: a pass is lent out only while its arrays are held, and the scratch area has room.
            // Each stage comes after those that it reads.
            unsafe {
                for task in &self.tasks {
                    match task {
                        Task::Map(part) if part.run(&tile, &mut worker) => {}
                        Task::Map(_) => return Err(Failed),
                        Task::Interleave(planes, results) => {
                            let planes: SmallVec<[Rows; 4]> =
                                planes.iter().map(|plane| plane.of(&tile, &mut worker)).collect();
                            strided::interleave(&planes, results.of(&tile, &mut worker));
                        }
                        Task::End(end, rows, results) => {
                            end.apply(rows.of(&tile, &mut worker), results.of(&tile, &mut worker))
                        }
                    }
                }
                self.result.iter().for_each(|result| read(&tile, result.of(&tile, &mut worker).items()));
            }
        }
        if worker.scratch.len() <= KEPT_LINES {
            WORKER.set(worker);
        }
        Ok(())
    }

    /// Does the work on each piece, on all threads.
    pub fn share<T: Send>(
        &self,
        pieces: &mut [T],
        work: impl Fn(&mut T) -> Result<(), Failed> + Sync,
    ) -> Result<(), Failed> {
        let failed = AtomicBool::new(false);
        parallel::for_each_chunk(pieces, 1, |_, piece| {
            if !failed.load(Relaxed) && work(&mut piece[0]).is_err() {
                failed.store(true, Relaxed);
            }
        });
        if failed.into_inner() { Err(Failed) } else { Ok(()) }
    }

    fn run_all(&self) -> Result<(), Failed> {
        self.share(&mut self.ranges(), |range| self.run(self.tiles(range.clone()), |_, _| {}))
    }

    pub fn parts(&self) -> impl Iterator<Item = &Part> {
        self.tasks.iter().filter_map(|task| if let Task::Map(part) = task { Some(part) } else { None })
    }
}

/// Whether a reshape of the node is best stored by storing the node.
fn shares_its_items(node: &Node) -> bool {
    !node.is_stored() && node.names.get() == 0 && node.tally() > 1
}

/// Whether a node reads an array that it is written to only outside the region, or where the item will go.
fn reads_only_its_own(array: &Value, region: &Region, node: &Array) -> bool {
    let (memory, width) = (Memory::of(array), array.storage().width() as i64);
    let target = Target { node: node.clone(), memory, position: region.position.clone(), combined_by: None };
    let is_harmless = |block: &Block| {
        let written = &block.streams[block.streams.len() - 1].cursor;
        let is_apart = |read: &Affine| {
            let position = Affine {
                offset: (read.offset - memory.base) / width,
                steps: read.steps.iter().map(|it| it / width).collect(),
            };
            !(0..array.tally() as i64).contains(&position.offset)
                || !Region::new(position, &block.shape).may_meet(region, 0)
        };
        block.parameters.iter().all(|&(word, _)| word != memory.base)
            && block
                .streams
                .iter()
                .all(|it| it.role == Role::Count || it.cursor == *written || is_apart(&it.cursor))
    };
    lower(&node.shape, &[target], &Staged::default()).is_ok_and(|blocks| blocks.iter().all(is_harmless))
}

impl Nests {
    /// Stores the arrays, those of one shape in one pass. It fails sooner than store more than `most`
    /// items of any other.
    pub fn store(&self, arrays: &[Array], most: usize) -> Result<(), Failed> {
        for (number, array) in arrays.iter().enumerate() {
            if array.is_stored() || array.shape.is_empty() && array.as_constant().is_some() {
                continue;
            }
            let op = array.op().clone();
            match op {
                // The items stay where they are.
                Op::Reshape(source) if shares_its_items(&source) => {
                    let shapes = |it: &Array| match &*it.op() {
                        Op::Reshape(other) if other.shape == source.shape && shares_its_items(other) => {
                            Some(other.clone())
                        }
                        _ => None,
                    };
                    let alike: Vec<(&Array, Array)> =
                        arrays[number..].iter().filter_map(|it| Some((it, shapes(it)?))).collect();
                    self.store(&alike.iter().map(|(_, source)| source.clone()).collect::<Vec<_>>(), most)?;
                    alike.into_iter().for_each(|(array, source)| array.take_items_of(&source));
                }
                _ if !has_tiles(array) => self.store_untiled(array, op, most)?,
                _ => {
                    drop(op);
                    let joins = |it: &&Array| it.shape == array.shape && !it.is_stored() && has_tiles(it);
                    let roots: Vec<Array> = arrays[number..].iter().filter(joins).cloned().collect();
                    self.pass(&roots, Goal::Keep, most, Pass::run_all)?;
                }
            }
        }
        Ok(())
    }

    /// Stores an atom, or the one row that is worked along.
    fn store_untiled(&self, array: &Array, op: Op, most: usize) -> Result<(), Failed> {
        let value = match op {
            Op::Reduce { combine, start, input, .. } => {
                self.store(std::slice::from_ref(&start), most)?;
                self.fold_all(&input, combine, &start, most)?
            }
            Op::Rows(_, input) if array.shape.is_empty() => self.total(&input, Combine::Add, most)?,
            op => {
                let shape: Shape = [1].iter().chain(&array.shape).copied().collect();
                let table = match op {
                    Op::Rows(work, input) => {
                        Node::new(&shape, array.kind, Op::Rows(work, input.with_axes_at(0, 1)), None)
                    }
                    _ => array.with_axes_at(0, 1),
                };
                self.store(std::slice::from_ref(&table), most)?;
                array.take_items_of(&table);
                return Ok(());
            }
        };
        array.become_stored(value);
        Ok(())
    }

    /// Stores a node that another needs, with its axes in the order that suits what it reads.
    fn store_for_another(&self, node: &Array, most: usize) -> Result<(), Failed> {
        if node.tally() > most {
            return Err(Failed);
        }
        let order = node.memory_order();
        let is_needed_as_it_is = works_along_an_axis(node)
            || node.names.get() > 0
            || matches!(*node.op(), Op::View(..) | Op::Reshape(_));
        if order.is_sorted() || is_needed_as_it_is {
            return self.store(std::slice::from_ref(node), most);
        }
        let turned = node.permuted(&order);
        self.store(std::slice::from_ref(&turned), most)?;
        if !node.is_stored() {
            node.replace(Op::View(
                turned,
                order.iter().map(|&axis| Affine::axis(axis, order.len())).collect(),
            ));
        }
        Ok(())
    }

    /// Puts a node's items in a region of an array that stores them as they are. Nothing else may
    /// be able to see the change.
    pub fn write(&self, array: &Value, region: &Region, node: &Array) -> Result<(), Failed> {
        let reach = region.position.range(&region.shape);
        assert!(reach.low >= 0 && (reach.high as usize) < array.tally() && node.shape == region.shape);
        if node.shape.is_empty() {
            let region = Region::new(Affine::constant(region.position.offset, 1), &[1]);
            return self.write(array, &region, &node.with_axes_at(0, 1));
        }
        if node.reads(array) && !reads_only_its_own(array, region, node) {
            self.store(std::slice::from_ref(node), usize::MAX)?;
        }
        self.pass(std::slice::from_ref(node), Goal::Write(array, region), usize::MAX, Pass::run_all)
    }

    /// Plans a pass, after storing whatever it needs, and has `run` run it.
    pub(super) fn pass<T>(
        &self,
        roots: &[Array],
        goal: Goal<'_>,
        most: usize,
        run: impl FnOnce(&Pass) -> Result<T, Failed>,
    ) -> Result<T, Failed> {
        let outer = self.depth.replace(self.depth.get() + 1);
        let result = limits::contain(|| Ok(self.plan_and_run(roots, goal, most, run)));
        self.depth.set(outer);
        if outer == 0 {
            // A hint holds again as soon as some later request reads the stored items.
            self.on_trial.borrow_mut().drain(..).for_each(|hint| hint.set(false));
        }
        result.unwrap_or_else(|stop| limits::resume(*stop))
    }

    fn plan_and_run<T>(
        &self,
        roots: &[Array],
        goal: Goal<'_>,
        most: usize,
        run: impl FnOnce(&Pass) -> Result<T, Failed>,
    ) -> Result<T, Failed> {
        let shape = &roots[0].shape;
        loop {
            limits::check_stack();
            let is_free =
                !matches!(goal, Goal::Read(_)) && !roots.iter().any(|root| works_along_an_axis(root));
            let is_long =
                |&axis: &usize| is_free && shape[axis] >= 8 && roots[0].tally() / shape[0] > TILE_ITEMS;
            let tile_axis = (0..shape.len()).find(is_long).unwrap_or(0);
            let mut plan = Plan::of(roots, tile_axis, matches!(goal, Goal::Keep));
            if !plan.earlier.is_empty() {
                let earlier = std::mem::take(&mut plan).earlier;
                earlier.iter().try_for_each(|node| self.store_for_another(node, most))?;
                continue;
            }
            if self.kernels.borrow_mut().make_room() {
                self.memo.take();
            }
            let (length, is_in_place) = (shape[tile_axis], matches!(goal, Goal::Write(..)));
            let tile = tile_for(&plan, length, goal);
            let pass =
                Pass { tasks: Vec::new(), length, tile, scratch: 0, work: 0, result: None, is_in_place };
            let mut scheduler = Scheduler { nests: self, pass, staged: Staged::default(), kept: Vec::new() };
            if let Err(needed) = scheduler.schedule(&mut plan, roots, tile_axis, goal) {
                drop((scheduler, plan));
                let source =
                    if let Op::Reshape(source) = &*needed.op() { Some(source.clone()) } else { None };
                let needed = source.filter(|source| !shares_its_items(source)).unwrap_or(needed);
                if needed.tally() > most {
                    return Err(Failed);
                }
                self.store(&[needed], most)?;
                continue;
            }
            if let Some(reports) = &self.reports {
                reports.borrow_mut().push(Report::of(roots, &plan, &scheduler.pass, &self.kernels.borrow()));
            }
            self.passes.update(|passes| passes + 1);
            let result = run(&scheduler.pass)?;
            for (node, value) in scheduler.kept {
                if node.was_worked_out() {
                    node.note_use();
                } else {
                    self.on_trial.borrow_mut().extend(node.hint.borrow().clone());
                }
                node.become_stored(value);
            }
            plan.spent.iter().for_each(|(node, items)| node.spent.update(|spent| spent + items));
            return Ok(result);
        }
    }
}
