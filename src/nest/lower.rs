//! From the nodes of a stage to straight code for one item, with the streams of addresses that it reads.
//!
//! Views vanish here: they are composed into each leaf's address. Where an index crosses the edge of a
//! patch, the range is split, so no loop tests for an edge.

use std::rc::Rc;

use foldhash::{HashMap, HashMapExt};
use knarr_runtime::Storage;
use smallvec::SmallVec;

use super::index::IndexMap;
use super::kernel::{Id, Step};
use super::node::address;
use super::{Affine, Array, Node, Op, Operation, Region, Shape};

/// Beyond these, a node is stored to make the rest simpler.
const MOST_STEPS: usize = 1500;
const MOST_BLOCKS: usize = 100;

/// Where an array's item at position zero lies.
#[derive(Clone, Copy, PartialEq)]
pub struct Memory {
    pub base: i64,
    pub storage: Storage,
    /// For the scratch area, from which the base then counts and which holds one tile: the bytes in a row.
    pub scratch_row: Option<i64>,
}

impl Memory {
    pub fn of(value: &knarr_runtime::Value) -> Self {
        Self { base: address(value) as i64, storage: value.storage(), scratch_row: None }
    }
}

#[derive(Clone, Copy, PartialEq)]
pub enum Role {
    Read(Storage),
    Write(Storage),
    /// The cursor is a number, not an address.
    Count,
}

/// Whose address or constant a word is.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Origin {
    Target(usize),
    Node(usize),
}

impl Origin {
    pub fn of(node: &Array) -> Self {
        Self::Node(Rc::as_ptr(node).addr())
    }
}

#[derive(Clone, PartialEq)]
pub struct Stream {
    pub origin: Option<Origin>,
    pub role: Role,
    /// As a function of the index in the block.
    pub cursor: Affine,
    pub scratch_row: Option<i64>,
}

/// A box within a stage's indices, and the code for its items.
pub struct Block {
    pub start: Shape,
    pub shape: Shape,
    /// Each load is still written as if its items were side by side, and each cursor as if it stood still.
    pub steps: Vec<Step>,
    pub streams: Vec<Stream>,
    pub parameters: Vec<(i64, Origin)>,
    pub lane: u8,
}

/// Where a node's items go.
pub struct Target {
    pub node: Array,
    pub memory: Memory,
    /// As a function of the stage's index.
    pub position: Affine,
    /// How an item is combined with what is there already.
    pub combined_by: Option<Operation>,
}

/// The arrays that earlier stages of the pass have made.
pub type Staged = HashMap<*const Node, Memory>;

enum Obstacle {
    /// The block must be cut along an axis, at an index, for the sake of these patches.
    Edge(usize, usize, Array),
    /// It must be stored first.
    Node(Array),
}

/// Where a node is read, as a function of the index in the block.
#[derive(Clone, PartialEq, Eq, Hash)]
enum Index {
    Axes(IndexMap),
    /// Only the row-major position is affine.
    Position(Affine),
}

/// The blocks that cover a stage, in order. Otherwise, a node that must be stored first.
pub fn lower(shape: &[usize], targets: &[Target], staged: &Staged) -> Result<Vec<Block>, Array> {
    let (mut blocks, mut pending) =
        (Vec::new(), vec![(Shape::from_elem(0, shape.len()), Shape::from(shape))]);
    let (mut known, mut indices) = (HashMap::with_capacity(56), HashMap::with_capacity(14));
    while let Some((start, shape)) = pending.pop() {
        let (steps, streams) = (Vec::with_capacity(32), Vec::with_capacity(8));
        let block = Block { start, shape, steps, streams, parameters: Vec::new(), lane: 1 };
        known.clear();
        indices.clear();
        let mut writer = Writer { block, staged, known: &mut known, indices: &mut indices, reshape: None };
        match writer.write(targets) {
            Ok(()) => blocks.push(writer.block),
            Err(Obstacle::Node(node)) => return Err(node),
            Err(Obstacle::Edge(.., patches))
                if blocks.len() + pending.len() > MOST_BLOCKS
                    && !targets.iter().any(|target| Rc::ptr_eq(&target.node, &patches)) =>
            {
                return Err(patches);
            }
            Err(Obstacle::Edge(axis, at, _)) => {
                let Block { start, mut shape, .. } = writer.block;
                let (mut later_start, mut later_shape) = (start.clone(), shape.clone());
                later_start[axis] += at;
                later_shape[axis] -= at;
                shape[axis] = at;
                pending.extend([(later_start, later_shape), (start, shape)]);
            }
        }
    }
    Ok(blocks)
}

struct Writer<'a> {
    block: Block,
    staged: &'a Staged,
    /// By the node, and the number of the index.
    known: &'a mut HashMap<(*const Node, usize), Id>,
    indices: &'a mut HashMap<Index, usize>,
    /// The node that made the index a mere position.
    reshape: Option<Array>,
}

impl Writer<'_> {
    fn write(&mut self, targets: &[Target]) -> Result<(), Obstacle> {
        let Block { start, shape, .. } = &self.block;
        let own = |(axis, &start): (usize, &usize)| {
            Affine::axis(axis, shape.len()).shifted(start as i64).within(shape)
        };
        let map: IndexMap = start.iter().enumerate().map(own).collect();
        let mut stores = SmallVec::<[Step; 2]>::new();
        for (number, Target { node, memory, position, combined_by }) in targets.iter().enumerate() {
            let mut item = self.item_at(node, Index::Axes(map.clone()))?;
            let position = position.after(&map, map.len());
            if let Some(operation) = combined_by {
                let total = self.load(Origin::Target(number), *memory, &position);
                item = self.push(Step::apply(*operation, &[total, item]));
            }
            let stream = self.stream(Origin::Target(number), Role::Write(memory.storage), *memory, &position);
            stores.push(Step::Store(stream, memory.storage, item));
        }
        self.block.steps.extend(stores);
        Ok(())
    }

    fn push(&mut self, step: Step) -> Id {
        self.block.steps.push(step);
        (self.block.steps.len() - 1) as Id
    }

    fn widen(&mut self, lane: u8) {
        self.block.lane = self.block.lane.max(lane);
    }

    fn make_room_for(&mut self, node: &Node) {
        if self.block.lane < 8 {
            self.widen(node.lane());
        }
    }

    fn parameter(&mut self, node: &Array, word: i64) -> u16 {
        self.block.parameters.push((word, Origin::of(node)));
        (self.block.parameters.len() - 1) as u16
    }

    fn stream(&mut self, origin: Origin, role: Role, memory: Memory, position: &Affine) -> u16 {
        let mut cursor = Affine::constant(memory.base, position.steps.len());
        cursor.add(memory.storage.width() as i64, position);
        self.widen(memory.storage.width() as u8);
        self.block.streams.push(Stream {
            origin: Some(origin),
            role,
            cursor,
            scratch_row: memory.scratch_row,
        });
        (self.block.streams.len() - 1) as u16
    }

    fn load(&mut self, origin: Origin, memory: Memory, position: &Affine) -> Id {
        let stream = self.stream(origin, Role::Read(memory.storage), memory, position);
        let (new, others) = self.block.streams.split_last().expect("one was just added");
        let Some(same) = others.iter().position(|other| other == new) else {
            return self.push(Step::Load(stream, memory.storage));
        };
        self.block.streams.pop();
        let load = Step::Load(same as u16, memory.storage);
        self.block.steps.iter().position(|&step| step == load).expect("a stream has its load") as Id
    }

    fn item_at(&mut self, node: &Array, index: Index) -> Result<Id, Obstacle> {
        // A load is found again by its stream.
        if node.is_stored() {
            self.make_room_for(node);
            return self.new_item(node, &index, 0);
        }
        let next = self.indices.len();
        let number = *self.indices.entry(index.clone()).or_insert(next);
        self.item(node, &index, number)
    }

    fn item(&mut self, node: &Array, index: &Index, number: usize) -> Result<Id, Obstacle> {
        let key = (Rc::as_ptr(node), if node.shape.is_empty() { 0 } else { number });
        if let Some(&known) = self.known.get(&key) {
            return Ok(known);
        }
        self.make_room_for(node);
        let item = self.new_item(node, index, number)?;
        self.known.insert(key, item);
        Ok(item)
    }

    fn position(&self, node: &Node, index: &Index) -> Affine {
        match index {
            Index::Axes(map) => {
                Affine::position(&node.shape).within(&node.shape).after(map, self.block.shape.len())
            }
            Index::Position(position) => position.clone(),
        }
    }

    fn new_item(&mut self, node: &Array, index: &Index, number: usize) -> Result<Id, Obstacle> {
        let valence = self.block.shape.len();
        if let Some(&memory) = self.staged.get(&Rc::as_ptr(node)) {
            return Ok(self.load(Origin::of(node), memory, &self.position(node, index)));
        }
        Ok(match (&*node.op(), index) {
            (Op::Stored(value), _) => {
                node.note_use();
                self.load(Origin::of(node), Memory::of(value), &self.position(node, index))
            }
            (&Op::Constant(bits), _) => {
                let parameter = self.parameter(node, bits as i64);
                self.push(Step::Parameter(parameter))
            }
            (Op::Mark(inner), _) => self.item(inner, index, number)?,
            (&Op::Apply(operation, ref operands), _) => {
                let mut items = SmallVec::<[Id; 4]>::new();
                for operand in operands {
                    items.push(match index {
                        Index::Position(_) if operand.tally() == 1 => self.item_at(
                            operand,
                            Index::Axes(operand.shape.iter().map(|_| Affine::constant(0, valence)).collect()),
                        )?,
                        Index::Position(_) if operand.shape != node.shape => return Err(self.unshapely()),
                        _ => self.item(operand, index, number)?,
                    });
                    if self.block.steps.len() > MOST_STEPS
                        && let Some(deepest) =
                            operands.iter().filter(|it| it.height() > 1).max_by_key(|it| it.height())
                    {
                        return Err(Obstacle::Node(deepest.clone()));
                    }
                }
                self.widen(operation.least_lane());
                let result = self.push(Step::apply(operation, &items[..operation.operands()]));
                if let Operation::Require(_) = operation { items[2] } else { result }
            }
            (Op::Reshape(source), _) => {
                let region = Region::new(self.position(node, index), &self.block.shape);
                match Region::whole(&source.shape).locate(&region).filter(|_| !source.is_stored()) {
                    Some(map) => self.item_at(source, Index::Axes(map))?,
                    None => {
                        let outer = self.reshape.replace(node.clone());
                        let item = self.item_at(source, Index::Position(region.position));
                        self.reshape = outer;
                        item?
                    }
                }
            }
            (Op::Gather(source, positions), _) => {
                let Op::Stored(value) = &*source.op() else { return Err(Obstacle::Node(source.clone())) };
                source.note_use();
                let (position, items) =
                    (self.item(positions, index, number)?, self.parameter(source, address(value) as i64));
                self.widen(8);
                self.push(Step::Gather(items, value.storage(), position))
            }
            (Op::Reduce { .. } | Op::Rows(..), _) => return Err(Obstacle::Node(node.clone())),
            (_, Index::Position(position)) if node.shape.len() == 1 => {
                self.item_at(node, Index::Axes([position.clone()].into_iter().collect()))?
            }
            (_, Index::Position(_)) => return Err(self.unshapely()),
            (Op::Ramp(function), Index::Axes(map)) => {
                self.widen(8);
                let cursor = function.after(map, valence);
                self.block.streams.push(Stream {
                    origin: None,
                    role: Role::Count,
                    cursor,
                    scratch_row: None,
                });
                self.push(Step::Cursor((self.block.streams.len() - 1) as u16))
            }
            (Op::View(source, inner), Index::Axes(map)) => self.item_at(
                source,
                Index::Axes(inner.iter().map(|index| index.after(map, valence)).collect()),
            )?,
            (Op::Patches(base, patches), Index::Axes(map)) => {
                for (start, patch) in patches.iter().rev() {
                    if self.lies_within(node, map, start, &patch.shape)? {
                        let moved = map
                            .iter()
                            .zip(start)
                            .map(|(index, &start)| index.clone().shifted(-(start as i64)));
                        return self.item_at(patch, Index::Axes(moved.collect()));
                    }
                }
                self.item(base, index, number)?
            }
        })
    }

    fn unshapely(&self) -> Obstacle {
        Obstacle::Node(self.reshape.clone().expect("only a reshape makes a position"))
    }

    /// Whether the whole block reads from a patch, or else none of it does.
    fn lies_within(
        &self,
        node: &Array,
        map: &[Affine],
        start: &[usize],
        shape: &[usize],
    ) -> Result<bool, Obstacle> {
        let mut crossed = None;
        for axis in (0..map.len()).filter(|&axis| shape[axis] < node.shape[axis]) {
            let (read, first) = (map[axis].range(&self.block.shape), start[axis] as i64);
            let end = first + shape[axis] as i64;
            if read.high < first || read.low >= end {
                return Ok(false);
            }
            let edge = [first, end].into_iter().find(|&edge| read.low < edge && edge <= read.high);
            crossed = crossed.or(edge.map(|edge| (axis, edge)));
        }
        let Some((axis, edge)) = crossed else { return Ok(true) };
        let (index, block) = (&map[axis], &self.block.shape);
        let cut =
            (0..block.len()).max_by_key(|&it| index.steps[it].unsigned_abs()).expect("the index varies");
        let (step, read) = (index.steps[cut], index.range(block));
        // The block's first slice along the cut reads this range, and each later one a step further on.
        let reach = step * (block[cut] as i64 - 1);
        let (low, high) = (read.low - reach.min(0), read.high - reach.max(0));
        let distance = if step > 0 { edge - high } else { low - edge + 1 };
        let wholly_before = distance.max(1).cast_unsigned().div_ceil(step.unsigned_abs()) as usize;
        Err(Obstacle::Edge(cut, wholly_before.min(block[cut] - 1), node.clone()))
    }
}
