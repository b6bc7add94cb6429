//! Fusion: choosing which nodes are stored, and which are worked out wherever they are used.
//!
//! A pass goes over the data once, a tile at a time. A tile is some indices along one axis. A node that
//! is dear and used more than once gets a stage of its own: within the pass if each tile needs only
//! its own rows of it, and otherwise in an earlier pass.

use std::hash::BuildHasher;
use std::rc::Rc;

use foldhash::{HashMap, HashMapExt};
use smallvec::SmallVec;

use super::reductions::RowWork;
use super::{Array, Node, Op};

/// What it costs, in additions, to store an item and read it back: within a tile, and in memory.
const TILE_TRIP: f32 = 3.0;
const MEMORY_TRIP: f32 = 6.0;

/// One way in which a node is reached.
#[derive(Clone, Copy)]
struct Use {
    /// Zero, or the number of the earlier pass that it is for.
    pass: u32,
    stage: u32,
    /// Stands for the index at which it is read. Zero is the stage's own.
    path: u64,
    /// How many items are read.
    volume: f32,
    /// The node's axis that runs with the tile.
    tile_axis: Option<usize>,
}

struct Entry {
    node: Array,
    /// Of one item, down to what is stored.
    cost: u32,
    /// The tally of the largest stored array that it reads.
    largest: usize,
    uses: SmallVec<[Use; 2]>,
    /// How many operands in the pass it is.
    edges: usize,
    /// Whether something outside the pass may yet need it as it is.
    escapes: bool,
}

pub struct Output {
    pub node: Array,
    /// Whether it is stored whole, and not just for its tile.
    pub is_kept: bool,
}

/// Outputs of one shape, which one loop works out together.
pub type Stage = Vec<Output>;

#[derive(Default)]
pub struct Plan {
    /// What must be stored before the pass is planned again, operands first.
    pub earlier: Vec<Array>,
    /// Operands first. The last is that of the roots, and may be empty.
    pub stages: Vec<Stage>,
    /// Stored arrays that only the last stage reads, at its own index, and that nothing needs afterwards.
    pub reusable: Vec<Array>,
    /// What is worked out and not kept, with how many of its items.
    pub spent: Vec<(Array, f32)>,
}

struct Graph {
    /// Operands first.
    entries: Vec<Entry>,
    numbers: HashMap<*const Node, usize>,
}

impl Graph {
    fn of(roots: &[Array]) -> Self {
        let mut graph = Self { entries: Vec::with_capacity(48), numbers: HashMap::with_capacity(56) };
        roots.iter().for_each(|root| _ = graph.add(root));
        graph
    }

    fn add(&mut self, node: &Array) -> usize {
        if let Some(&known) = self.numbers.get(&Rc::as_ptr(node)) {
            return known;
        }
        let (op, mut below, mut largest) = (node.op(), 0u32, if node.is_stored() { node.tally() } else { 0 });
        op.for_each_operand(|operand| {
            if operand.as_constant().is_none() {
                let number = self.add(operand);
                self.entries[number].edges += 1;
                below += self.entries[number].cost;
                largest = largest.max(self.entries[number].largest);
            }
        });
        let cost = match &*op {
            Op::Stored(_) | Op::Constant(_) | Op::Reduce { .. } | Op::Rows(..) => 0,
            Op::Apply(operation, _) => below + operation.cost(),
            Op::Gather(..) => below + 8,
            // Its items are moved side by side wherever it is read.
            Op::View(source, map)
                if source.shape.len() == 1 && map[0].steps.last().is_some_and(|&step| step > 1) =>
            {
                below + 4
            }
            // Each place where it is read splits the loop at its edges.
            Op::Patches(_, patches) if below > 0 => 2 + below / patches.len() as u32,
            _ => below,
        };
        self.numbers.insert(Rc::as_ptr(node), self.entries.len());
        let entry = Entry {
            node: node.clone(),
            cost: cost.min(10_000),
            largest,
            uses: SmallVec::new(),
            edges: 0,
            escapes: false,
        };
        self.entries.push(entry);
        self.entries.len() - 1
    }

    fn reach(&mut self, node: &Array, new: Use, escapes: bool) {
        let Some(&number) = self.numbers.get(&Rc::as_ptr(node)) else { return };
        let entry = &mut self.entries[number];
        entry.escapes |= escapes;
        if !entry.uses.iter().any(|it| (it.pass, it.stage, it.path) == (new.pass, new.stage, new.path)) {
            entry.uses.push(new);
        }
    }

    /// Hands one use of a node on to its operands.
    fn descend(&mut self, node: &Node, given: Use, escapes: bool) {
        fn path(given: Use, step: impl std::hash::Hash) -> u64 {
            foldhash::fast::FixedState::with_seed(given.path).hash_one(step) | 1
        }
        let same_axis = |operand: &Node| {
            given.tile_axis.filter(|&axis| operand.shape.get(axis) == Some(&node.shape[axis]))
        };
        match &*node.op() {
            Op::Stored(_) | Op::Constant(_) | Op::Ramp(_) => {}
            op @ (Op::Apply(..) | Op::Mark(_)) => op.for_each_operand(|operand| {
                self.reach(operand, Use { tile_axis: same_axis(operand), ..given }, escapes);
            }),
            Op::View(source, map) => {
                let tile_axis = given.tile_axis.and_then(|axis| {
                    let runs_with =
                        |&it: &usize| map[it].as_axis() == Some(axis) && source.shape[it] == node.shape[axis];
                    (0..map.len()).find(runs_with)
                });
                self.reach(source, Use { path: path(given, map), tile_axis, ..given }, escapes);
            }
            Op::Reshape(source) => {
                let tile_axis = same_axis(source).filter(|&axis| axis == 0);
                self.reach(source, Use { path: path(given, &node.shape), tile_axis, ..given }, escapes);
            }
            Op::Patches(base, patches) => {
                let mut uncovered = 1.0f32;
                for (start, patch) in patches {
                    let share = patch.tally() as f32 / node.tally() as f32;
                    let (path, volume) = (path(given, start), given.volume * share);
                    self.reach(patch, Use { path, volume, tile_axis: same_axis(patch), ..given }, escapes);
                    uncovered -= share;
                }
                let volume = given.volume * uncovered.max(0.0);
                self.reach(base, Use { volume, tile_axis: same_axis(base), ..given }, escapes);
            }
            Op::Gather(source, positions) => {
                self.reach(positions, given, escapes);
                self.reach(source, Use { path: SCATTERED, tile_axis: None, ..given }, escapes);
            }
            Op::Reduce { start, input, axis, .. } => {
                let tile_axis = given.tile_axis.map(|it| it + usize::from(it >= *axis));
                self.reach(start, Use { path: path(given, 0), ..given }, escapes);
                self.reach(input, Use { volume: input.tally() as f32, tile_axis, ..given }, escapes);
            }
            Op::Rows(_, input) => self.reach(input, Use { volume: input.tally() as f32, ..given }, escapes),
        }
    }
}

/// The path of a gather's source, which has to be stored.
const SCATTERED: u64 = 2;

/// Whether a tile of the first axis can be worked out by itself.
pub fn has_tiles(node: &Node) -> bool {
    node.shape.len() > usize::from(matches!(*node.op(), Op::Rows(RowWork::Scan(_) | RowWork::Least, _)))
}

pub fn works_along_an_axis(node: &Node) -> bool {
    matches!(*node.op(), Op::Reduce { .. } | Op::Rows(..))
}

enum Choice {
    Inline,
    /// Another output of the roots' loop.
    Beside,
    Stage {
        is_kept: bool,
    },
    Earlier,
}

fn choose(entry: &Entry, is_root: bool) -> Choice {
    let (node, uses) = (&entry.node, &entry.uses[..]);
    let is_for_one_pass = uses.iter().all(|it| it.pass == uses[0].pass);
    if node.is_stored() || (is_for_one_pass && uses[0].pass > 0) {
        return Choice::Inline;
    }
    let (tally, cost) = (node.tally() as f32, entry.cost as f32);
    let (now, before) = (uses.iter().map(|it| it.volume).sum::<f32>() / tally, node.spent.get() / tally);
    let is_local = is_for_one_pass && has_tiles(node) && uses.iter().all(|it| it.tile_axis == Some(0));
    let is_hinted = node.names.get() > 0 && node.hint.borrow().as_ref().is_some_and(|hint| hint.get());
    let must = works_along_an_axis(node) || uses.iter().any(|it| it.path == SCATTERED);
    let comes_again =
        node.names.get() > 0 && node.was_worked_out() && (must || before * cost >= MEMORY_TRIP / 2.0);
    // What is far larger than all that it reads is worked out in the cache, and would be stored in memory.
    let worth_keeping = if entry.largest < node.tally() / 8 { 5.0 * MEMORY_TRIP } else { MEMORY_TRIP / 2.0 };
    let is_kept = is_root || comes_again || is_hinted && now >= 0.9 && (must || cost >= worth_keeping);
    // A kernel works out what is the same everywhere only once.
    let repays = tally > 1.0 && (now - 1.0) * cost > if is_local { TILE_TRIP } else { MEMORY_TRIP };
    match uses {
        [Use { pass: 0, stage: 0, path: 0, .. }] if is_kept && !must && (now - 1.0).abs() < 1e-3 => {
            Choice::Beside
        }
        _ if is_root && !must && !repays => Choice::Beside,
        _ if !(must || repays || is_kept) => Choice::Inline,
        _ if is_local => Choice::Stage { is_kept },
        _ => Choice::Earlier,
    }
}

impl Plan {
    /// The roots have one shape, and tiles along this axis. Unless they are `kept`, they are only read by tiles.
    pub fn of(roots: &[Array], tile_axis: usize, kept: bool) -> Self {
        let (mut graph, mut plan, mut last) = (Graph::of(roots), Self::default(), Stage::new());
        let own = |node: &Node, pass, stage, tile_axis| Use {
            pass,
            stage,
            path: 0,
            volume: node.tally() as f32,
            tile_axis,
        };
        roots.iter().for_each(|root| graph.reach(root, own(root, 0, 0, Some(tile_axis)), false));
        for number in (0..graph.entries.len()).rev() {
            let entry = &graph.entries[number];
            let is_shared = Rc::strong_count(&entry.node) > entry.edges + 1;
            let (node, mut escapes) = (entry.node.clone(), entry.escapes || is_shared);
            let is_root = roots.iter().any(|root| Rc::ptr_eq(root, &node));
            let choice = match choose(entry, is_root && kept) {
                Choice::Beside if node.shape != roots[0].shape => Choice::Inline,
                Choice::Inline if is_root && !node.is_stored() => {
                    last.push(Output { node: node.clone(), is_kept: false });
                    Choice::Inline
                }
                choice => choice,
            };
            let mut uses = std::mem::take(&mut graph.entries[number].uses);
            let volume = uses.iter().map(|it| it.volume).sum();
            match choice {
                Choice::Inline if node.is_stored() => {
                    if let ([Use { pass: 0, stage: 0, path: 0, .. }], false) = (&uses[..], escapes) {
                        plan.reusable.push(node.clone());
                    }
                }
                Choice::Inline => plan.spent.push((node.clone(), volume)),
                Choice::Beside => {
                    last.push(Output { node: node.clone(), is_kept: true });
                    escapes = false;
                }
                Choice::Stage { is_kept } => {
                    plan.stages.push(vec![Output { node: node.clone(), is_kept }]);
                    plan.spent.push((node.clone(), node.tally() as f32));
                    uses = [own(&node, 0, plan.stages.len() as u32, Some(0))].into_iter().collect();
                }
                Choice::Earlier => {
                    plan.earlier.push(node.clone());
                    uses = [own(&node, plan.earlier.len() as u32, 0, None)].into_iter().collect();
                }
            }
            uses.into_iter().for_each(|given| graph.descend(&node, given, escapes));
        }
        plan.earlier.reverse();
        plan.stages.reverse();
        plan.stages.push(last);
        plan
    }
}

/// Whether the arrays are still cheap to put off: each is one plain loop, and together they have no more
/// than so many operations, and hold few arrays of their own size beyond one each.
pub fn is_one_loop(roots: &[Array], most_operations: usize) -> bool {
    let (graph, size) = (Graph::of(roots), roots.iter().map(|root| root.tally()).max().unwrap_or(0));
    let (mut operations, mut arrays) = (0, SmallVec::<[u64; 8]>::new());
    for Entry { node, cost, .. } in &graph.entries {
        match &*node.op() {
            Op::Stored(value) if node.tally() > size / 4 && !arrays.contains(&value.bits()) => {
                arrays.push(value.bits())
            }
            Op::Stored(_) | Op::Constant(_) | Op::Ramp(_) | Op::Mark(_) => {}
            Op::Apply(operation, _) => operations += operation.cost() as usize,
            // Two views of what is dear would work it out twice.
            Op::View(source, _)
                if *cost == 0 || graph.entries[graph.numbers[&Rc::as_ptr(source)]].edges == 1 => {}
            Op::Reshape(_) if *cost == 0 => {}
            _ => return false,
        }
    }
    operations <= most_operations && arrays.len() <= roots.len() + 1
}
