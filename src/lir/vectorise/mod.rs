//! Vectorising innermost loops that step through arrays.
//!
//! The loop stays as it is. Before it comes a prologue, which makes the checks that are the same for each turn
//! or move evenly with it, and has a [`VectorLoop`] make as many turns as it can. Both arms of a test are
//! worked out, under masks. It is the last pass, since a loop then has more than one way in.

mod lanes;
mod prologue;

use std::collections::BTreeMap;
use std::rc::Rc;

use foldhash::HashMap;
use knarr_runtime::numeric::real::RealFunction;
use knarr_runtime::value::layout;
use knarr_runtime::{Storage, Tag};

use self::lanes::{Lanes, Mask};
use self::prologue::Prologue;
use super::loops::Loop;
use super::{Block, BlockData, Code, ExitId, Op, Terminator, Ty, Var, Width, dce};
use crate::nest::vector_loop::{Access, MOST_ACCESSES, MOST_LAST_VALUES, MOST_PARAMETERS, VectorLoop};
use crate::nest::{Id, Operation, Step};
use crate::vm::{Helper, Link, Unit};

/// No counter or address that is followed moves faster, and no loop that is tried is longer.
const STEEPEST: i64 = 1 << 12;
const MOST_TURNS: i64 = 1 << 46;
const MOST_INSTRUCTIONS: usize = 600;

/// Loops of fewer turns than `least_turns` are left to their own code.
/// Gives the first exit of each loop that it has vectorised, which tells where that is.
pub fn run(code: &mut Code, unit: &mut Unit, least_turns: i64) -> Vec<ExitId> {
    let is_item_store = |var: &Var| matches!(code[*var].op, Op::Store(_, layout::ITEMS));
    let is_promising = |found: &Loop| {
        let insts = || found.blocks.iter().flat_map(|&block| &code.blocks[block].insts);
        insts().nth(MOST_INSTRUCTIONS).is_none() && insts().any(is_item_store)
    };
    let all = code.loops();
    // Heads come in falling order, so a loop's inner loops stand just before it.
    let inner_heads: Vec<Option<usize>> =
        [None].into_iter().chain(all.iter().map(|it| Some(it.blocks[0]))).collect();
    let innermost =
        all.into_iter().zip(inner_heads).filter(|(found, next)| !next.is_some_and(|it| found.contains(it)));
    let loops: Vec<Loop> = innermost.map(|(found, _)| found).filter(is_promising).collect();
    let live = if loops.is_empty() { Vec::new() } else { dce::live_variables(code) };
    let (mut exits, mut order) = (Vec::new(), Vec::from_iter(0..code.blocks.len()));
    for found in &loops {
        let (insts, blocks) = (code.insts.len(), code.blocks.len());
        if Vectoriser::new(code, unit, found, &live).and_then(|it| it.vectorise(least_turns)).is_none() {
            code.insts.truncate(insts);
            code.blocks.truncate(blocks);
        } else {
            exits.extend(code.blocks[found.blocks[0]].insts.iter().find_map(|&var| code[var].op.exit()));
            // The prologue's second block is where it gives up, which the others all lead to.
            let head =
                order.iter().position(|&block| block == found.blocks[0]).expect("each block has a place");
            order.splice(
                head..head,
                [blocks].into_iter().chain(blocks + 2..code.blocks.len()).chain([blocks + 1]),
            );
        }
    }
    if !order.is_sorted() {
        rearrange(code, &order);
    }
    exits
}

/// Puts the blocks in this order.
fn rearrange(code: &mut Code, order: &[usize]) {
    let mut numbers = vec![Block(0); order.len()];
    order.iter().zip(0..).for_each(|(&old, new)| numbers[old] = Block(new));
    code.blocks = order.iter().map(|&old| std::mem::take(&mut code.blocks[old])).collect();
    for terminator in code.blocks.iter_mut().filter_map(|block| block.terminator.as_mut()) {
        let targets = match terminator {
            Terminator::Jump(target, _) => std::slice::from_mut(target),
            Terminator::Branch(_, targets) => targets,
            Terminator::Leave(_) | Terminator::Return(_) => &mut [],
        };
        targets.iter_mut().for_each(|target| *target = numbers[target.0 as usize]);
    }
}

/// How a variable differs from turn to turn.
#[derive(Clone, Copy, PartialEq)]
enum Variation {
    /// By so much, which may be nothing.
    Linear(i64),
    /// It compares linear words, and changes at most once.
    Monotonic,
    Lanes(Id),
    /// It is what an earlier turn has left in a global.
    Stale,
    /// It comes from the watch, which the vector loop looks at for itself.
    Watch,
    Unusable,
}

const UNIFORM: Variation = Variation::Linear(0);

/// An access to items.
struct Place {
    array: Var,
    /// In the first turn.
    address: Var,
    storage: Storage,
    access: Access,
    written: Option<Id>,
}

struct Vectoriser<'a> {
    out: Prologue<'a>,
    unit: &'a mut Unit,
    found: &'a Loop,
    live: &'a [bool],
    /// The head's parameters, each with what it starts as and what a turn hands on.
    carried: Vec<[Var; 3]>,
    /// For the variables that the loop defines.
    variations: HashMap<Var, Variation>,
    /// A linear variable's value, after a number of turns or in the first.
    copies: HashMap<(Var, Option<Var>), Var>,
    /// The number of the last turn.
    last: Option<Var>,
    lanes: Lanes,
    places: Vec<Place>,
    parameters: Vec<Var>,
    /// The stores to globals, of which only the last turn's matter.
    assignments: Vec<Var>,
}

impl<'a> Vectoriser<'a> {
    fn new(code: &'a mut Code, unit: &'a mut Unit, found: &'a Loop, live: &'a [bool]) -> Option<Self> {
        let passed = |block: &usize| match &code.blocks[*block].terminator {
            Some(Terminator::Jump(to, words)) if to.0 as usize == found.blocks[0] => Some(words),
            _ => None,
        };
        let mut latches = found.blocks.iter().filter_map(passed);
        let (initial, next) = (passed(&found.preheader)?, latches.next()?);
        latches.all(|other| other == next).then_some(())?;
        let parameters = code.blocks[found.blocks[0]].parameters.iter();
        let carried =
            parameters.zip(initial).zip(next).map(|((&own, &first), &next)| [own, first, next]).collect();
        Some(Self {
            out: Prologue::new(code),
            unit,
            found,
            live,
            carried,
            variations: HashMap::default(),
            copies: HashMap::default(),
            last: None,
            lanes: Lanes::default(),
            places: Vec::new(),
            parameters: Vec::new(),
            assignments: Vec::new(),
        })
    }

    fn inst(&self, var: Var) -> (Op, Vec<Var>) {
        (self.out.code[var].op, self.out.code[var].arguments.to_vec())
    }

    fn constant(&self, var: Var) -> Option<i64> {
        if let Op::Word(word) = self.out.code[var].op { Some(word) } else { None }
    }

    fn variation(&self, var: Var) -> Variation {
        self.variations.get(&var).copied().unwrap_or(UNIFORM)
    }

    fn slope(&self, var: Var) -> Option<i64> {
        if let Variation::Linear(slope) = self.variation(var) { Some(slope) } else { None }
    }

    fn vectorise(mut self, least_turns: i64) -> Option<()> {
        for [own, _, next] in self.carried.clone() {
            let step = match self.inst(next) {
                (Op::Add | Op::CheckedAdd(_), arguments) if arguments[0] == own => {
                    self.constant(arguments[1])
                }
                _ => (next == own).then_some(0),
            };
            let step = step.filter(|step| step.unsigned_abs() <= STEEPEST as u64);
            self.variations.insert(own, step.map_or(Variation::Unusable, Variation::Linear));
        }
        let (head, mut body) = (self.found.blocks[0], BTreeMap::new());
        let Some(Terminator::Branch(test, targets)) = self.out.code.blocks[head].terminator else {
            return None;
        };
        let goes_on = self.found.contains(targets[0].0 as usize);
        (goes_on != self.found.contains(targets[1].0 as usize)).then_some(())?;
        // The head's checks need the number of turns, so it is looked at twice.
        for var in self.out.code.blocks[head].insts.clone() {
            let variation = self.classify(var);
            self.variations.insert(var, variation);
            if let (Op::Guard(_), &[test]) = (self.out.code[var].op, &self.out.code[var].arguments[..])
                && self.variation(test) == UNIFORM
            {
                self.check(test, true, None)?;
            }
        }
        let turns = self.turns(test, goes_on, least_turns)?;
        self.last = Some(self.out.with(Op::Subtract, turns, 1));
        self.instructions(head, None)?;
        body.insert(targets[usize::from(!goes_on)].0 as usize, vec![(None, Vec::new())]);
        self.body(body)?;
        self.finish(turns)
    }

    fn turns(&mut self, test: Var, goes_on: bool, least: i64) -> Option<Var> {
        let (counter, limit, is_inclusive) = match (self.inst(test), goes_on) {
            ((Op::Xor, it), _) if self.constant(it[1]) == Some(1) => {
                return self.turns(it[0], !goes_on, least);
            }
            ((Op::Less, it), true) => (it[0], it[1], false),
            ((Op::Less, it), false) => (it[1], it[0], true),
            _ => return None,
        };
        (self.slope(counter)? == 1 && self.slope(limit)? == 0).then_some(())?;
        let ends = [limit, counter].map(|var| self.copy(var, None));
        let distance = self.out.pure(Op::Subtract, &ends, Ty::Word);
        let turns = if is_inclusive { self.out.with(Op::Add, distance, 1) } else { distance };
        let beyond = self.out.with(Op::Subtract, turns, least);
        let is_worthwhile = self.out.with(Op::Below, beyond, MOST_TURNS);
        self.out.insist(is_worthwhile, true);
        self.out.insist_modest(ends[1]);
        Some(turns)
    }

    /// Follows the blocks in order. `pending` has the edges to each: the turns that take it, and what they pass.
    fn body(&mut self, mut pending: BTreeMap<usize, Vec<(Mask, Vec<Var>)>>) -> Option<()> {
        let (head, mut has_ended) = (self.found.blocks[0], false);
        while let Some((block, edges)) = pending.pop_first() {
            self.found.contains(block).then_some(())?;
            for (number, own) in self.out.code.blocks[block].parameters.clone().into_iter().enumerate() {
                let chosen = edges.iter().try_fold(None, |others, (mask, words)| {
                    let word = self.in_lanes(words[number])?;
                    Some(Some(others.map_or(word, |others| self.lanes.choose(*mask, word, others))))
                });
                self.variations.insert(own, chosen.flatten().map_or(Variation::Unusable, Variation::Lanes));
            }
            let masks =
                edges.iter().filter_map(|(mask, _)| *mask).filter(|_| has_ended || !pending.is_empty());
            let mask = masks.reduce(|one, other| self.lanes.apply(Operation::Or, &[one, other]));
            self.instructions(block, mask)?;
            let is_rare = |to: Block| self.out.code.blocks[to.0 as usize].cold;
            let edges = match *self.out.code.blocks[block].terminator.as_ref()? {
                Terminator::Jump(to, _) if to.0 as usize == head => Vec::new(),
                Terminator::Jump(to, ref words) if to.0 as usize > block => vec![(to, mask, words.clone())],
                Terminator::Branch(test, [yes, no]) if is_rare(yes) != is_rare(no) => {
                    let wanted = is_rare(no);
                    self.check(test, wanted, mask)?;
                    vec![(if wanted { yes } else { no }, mask, Vec::new())]
                }
                // This may be what shows that a word is an array.
                Terminator::Branch(test, _)
                    if self.variation(test) == UNIFORM && self.inst(test).0 != Op::Less =>
                {
                    return None;
                }
                Terminator::Branch(test, [yes, no]) => {
                    let holds = self.in_lanes(test)?;
                    let fails = self.lanes.not(holds);
                    let edge = |(to, truth)| (to, Some(self.lanes.both(mask, truth)), Vec::new());
                    [(yes, holds), (no, fails)].map(edge).into()
                }
                _ => return None,
            };
            has_ended |= edges.is_empty();
            edges
                .into_iter()
                .for_each(|(to, mask, words)| pending.entry(to.0 as usize).or_default().push((mask, words)));
        }
        Some(())
    }

    fn is_assigned(&self, global: Var) -> bool {
        let (code, mut blocks) = (&self.out.code, self.found.blocks.iter());
        let stores = |var: &Var| matches!(code[*var].op, Op::Store(..)) && code[*var].arguments[0] == global;
        blocks.any(|&block| code.blocks[block].insts.iter().any(stores))
    }

    /// How an instruction's result varies, if it needs no lanes.
    fn classify(&self, var: Var) -> Variation {
        let (op, arguments) = self.inst(var);
        let variations: Vec<Variation> = arguments.iter().map(|&it| self.variation(it)).collect();
        let factor = arguments.get(1).and_then(|&it| self.constant(it));
        let slope = match (op, &variations[..]) {
            (Op::LoadFresh, _) | (Op::Less | Op::Xor, [Variation::Watch, _]) => return Variation::Watch,
            (Op::Load(..), _) if matches!(self.inst(arguments[0]).0, Op::Link(_)) => {
                return if self.is_assigned(arguments[0]) { Variation::Stale } else { UNIFORM };
            }
            (Op::Load(_, ..layout::ITEMS), [UNIFORM]) => Some(0),
            (Op::Add | Op::CheckedAdd(_), &[Variation::Linear(a), Variation::Linear(b)]) => Some(a + b),
            (Op::Subtract | Op::CheckedSubtract(_), &[Variation::Linear(a), Variation::Linear(b)]) => {
                Some(a - b)
            }
            _ if op.is_movable() && variations.iter().all(|&it| it == UNIFORM) => Some(0),
            (Op::CheckedMultiply(_), [UNIFORM, UNIFORM]) => Some(0),
            (Op::Multiply, &[Variation::Linear(a), _]) => factor.and_then(|it| it.checked_mul(a)),
            (Op::ShiftLeft, &[Variation::Linear(a), _]) => {
                factor.filter(|by| (0..16).contains(by)).map(|by| a << by)
            }
            (Op::Less, [Variation::Linear(_), Variation::Linear(_)]) => return Variation::Monotonic,
            (Op::Xor, [Variation::Monotonic, _]) if factor == Some(1) => return Variation::Monotonic,
            _ => None,
        };
        slope.filter(|it| it.unsigned_abs() <= STEEPEST as u64).map_or(Variation::Unusable, Variation::Linear)
    }

    /// The value of a linear or monotonic variable after so many turns, or in the first.
    fn copy(&mut self, var: Var, turn: Option<Var>) -> Var {
        let turn = turn.filter(|_| self.variation(var) != UNIFORM);
        if let Some(known) =
            self.copies.get(&(var, turn)).or((!self.variations.contains_key(&var)).then_some(&var))
        {
            return *known;
        }
        let copy = match (self.slope(var).zip(turn), self.carried.iter().find(|it| it[0] == var)) {
            (Some((slope, turn)), _) => {
                let rise = if slope == 1 { turn } else { self.out.with(Op::Multiply, turn, slope) };
                let first = self.copy(var, None);
                self.out.pure(Op::Add, &[first, rise], Ty::Word)
            }
            (_, Some(&[_, first, _])) => first,
            _ => {
                let ((op, arguments), ty) = (self.inst(var), self.out.code[var].ty);
                let arguments: Vec<Var> = arguments.into_iter().map(|it| self.copy(it, turn)).collect();
                let unchecked = match op {
                    Op::CheckedAdd(_) => Op::Add,
                    Op::CheckedSubtract(_) => Op::Subtract,
                    Op::CheckedMultiply(_) => Op::Multiply,
                    _ => op,
                };
                self.out.pure(unchecked, &arguments, ty)
            }
        };
        *self.copies.entry((var, turn)).or_insert(copy)
    }

    fn in_lanes(&mut self, var: Var) -> Option<Id> {
        Some(match (self.variation(var), self.inst(var)) {
            (_, (Op::Word(word), _)) => self.lanes.literal(word as u64),
            (_, (Op::Real(bits), _)) => self.lanes.literal(bits),
            (Variation::Lanes(id), _) => id,
            (Variation::Linear(slope), _) => {
                let first = self.copy(var, None);
                let number = position_or_push(&mut self.parameters, first) + 1;
                let first = self.lanes.push(Step::Parameter(number as u16));
                if slope == 0 {
                    return Some(first);
                }
                let parts = [Step::Column, Step::Parameter(0)].map(|step| self.lanes.push(step));
                let turn = self.lanes.apply(Operation::Add, &parts);
                let rise =
                    if slope == 1 { turn } else { self.lanes.with(Operation::Multiply, turn, slope as u64) };
                self.lanes.apply(Operation::Add, &[first, rise])
            }
            (Variation::Monotonic, (op, arguments)) => self.apply(op, &arguments, None)?,
            _ => return None,
        })
    }

    fn apply(&mut self, op: Op, arguments: &[Var], mask: Mask) -> Option<Id> {
        let operands: Vec<Id> = arguments.iter().map(|&it| self.in_lanes(it)).collect::<Option<_>>()?;
        self.lanes.of(op, &operands, mask)
    }

    fn insist_modest(&mut self, words: &[Var]) {
        for &word in words {
            if self.constant(word).is_none_or(|it| it.unsigned_abs() > 1 << 60) {
                let first = self.copy(word, None);
                self.out.insist_modest(first);
            }
        }
    }

    /// Sees to it that no turn within the mask is made unless a test comes out as wanted.
    fn check(&mut self, test: Var, wanted: bool, mask: Mask) -> Option<()> {
        let (op, arguments) = self.inst(test);
        let are_linear = arguments.iter().all(|&it| self.slope(it).is_some());
        match (self.variation(test), op) {
            (Variation::Watch, _) => return Some(()),
            (UNIFORM, _) => {}
            (Variation::Monotonic, Op::Xor) => return self.check(arguments[0], !wanted, mask),
            (Variation::Monotonic, _) => {
                let moving: Vec<Var> =
                    arguments.iter().copied().filter(|&it| self.slope(it) != Some(0)).collect();
                self.insist_modest(&moving);
            }
            (_, Op::Below) if wanted && are_linear && self.slope(arguments[1]) == Some(0) => {
                self.insist_modest(&arguments[..1]);
            }
            _ => {
                let holds = self.in_lanes(test)?;
                let truth = if wanted { holds } else { self.lanes.not(holds) };
                self.lanes.require(mask, truth);
                return Some(());
            }
        }
        for turn in [None, self.last] {
            let truth = self.copy(test, turn);
            self.out.insist(truth, wanted);
        }
        Some(())
    }

    fn instructions(&mut self, block: usize, mask: Mask) -> Option<()> {
        let insts = self.out.code.blocks[block].insts.clone();
        for var in insts.into_iter().filter(|var| self.live[var.0 as usize]) {
            let ((op, arguments), mut variation) = (self.inst(var), self.classify(var));
            match (op, &arguments[..]) {
                (Op::Guard(_), &[test]) => self.check(test, true, mask)?,
                (Op::Guard(_), &[test, proviso]) => {
                    let proviso = self.in_lanes(proviso)?;
                    let mask = self.lanes.both(mask, proviso);
                    self.check(test, true, Some(mask))?
                }
                (Op::Release, &[tag, ..]) if self.variation(tag) == Variation::Stale => {
                    let tag = self.copy(tag, None);
                    let has_no_count = self.out.with(Op::Less, tag, Tag::Array as i64);
                    self.out.insist(has_no_count, true);
                }
                (Op::Store(width, layout::ITEMS), &[address, item]) => {
                    let (item, stream) = (self.in_lanes(item)?, self.place(address, width)?);
                    let old = self.read(stream);
                    let place = Some(&mut self.places[stream]).filter(|place| place.access.moves)?;
                    (place.written, place.access.is_written) =
                        (Some(self.lanes.choose(mask, item, old)), true);
                }
                (Op::Store(_, offset), &[global, word]) if matches!(self.inst(global).0, Op::Link(_)) => {
                    let is_uncounted = self.constant(word).is_some_and(|tag| tag < Tag::Array as i64);
                    (mask.is_none() && (offset > 0 || is_uncounted)).then(|| self.assignments.push(var))?
                }
                (Op::Load(width, layout::ITEMS), &[address]) if variation == Variation::Unusable => {
                    let (stream, is_late) =
                        (self.place(address, width)?, self.places.iter().any(|it| it.written.is_some()));
                    self.places[stream].access.is_read_late |= is_late;
                    variation = Variation::Lanes(self.read(stream));
                }
                (Op::Call, &[callee, function, argument]) if self.is_helper(callee, Helper::Real) => {
                    let function = *RealFunction::ALL.get(self.constant(function)? as usize)?;
                    let (argument, harmless) = (self.in_lanes(argument)?, self.lanes.literal(1f64.to_bits()));
                    let argument = self.lanes.choose(mask, argument, harmless);
                    variation =
                        Variation::Lanes(self.lanes.apply(Operation::Function(function), &[argument]));
                }
                (Op::CheckedMultiply(_), _) if variation == UNIFORM => {
                    for factor in arguments {
                        let first = self.copy(factor, None);
                        let raised = self.out.with(Op::Add, first, 1 << 31);
                        let is_short = self.out.with(Op::Below, raised, 1 << 32);
                        self.out.insist(is_short, true);
                    }
                }
                _ if variation == Variation::Unusable => {
                    variation = Variation::Lanes(self.apply(op, &arguments, mask)?)
                }
                _ if op.exit().is_some() => self.insist_modest(&arguments),
                _ => {}
            }
            self.variations.insert(var, variation);
        }
        Some(())
    }

    fn is_helper(&self, callee: Var, helper: Helper) -> bool {
        matches!(self.inst(callee).0, Op::Link(link) if self.unit.links[link] == Link::Helper(helper))
    }

    /// The number of the stream for the item at an address, which is an array's plus an offset.
    fn place(&mut self, address: Var, width: Width) -> Option<usize> {
        let storage = match width {
            Width::U8 => Storage::Latin,
            Width::I8 => Storage::Byte,
            Width::U32 => Storage::Char,
            Width::Whole(_) => Storage::Int,
        };
        let array = if let (Op::Add, parts) = self.inst(address) { parts[0] } else { address };
        let slope = self.slope(address).filter(|&it| it == 0 || it == storage.width() as i64)?;
        let is_shape = matches!(self.inst(array).0, Op::Load(_, layout::EXTENTS));
        (self.variation(array) == UNIFORM && !is_shape).then_some(())?;
        let (array, address, moves) = (self.copy(array, None), self.copy(address, None), slope > 0);
        let is_same = |it: &Place| (it.address, it.storage, it.access.moves) == (address, storage, moves);
        self.places.iter().position(is_same).or_else(|| {
            let access = Access { width: storage.width(), moves, is_written: false, is_read_late: false };
            self.places.push(Place { array, address, storage, access, written: None });
            Some(self.places.len() - 1)
        })
    }

    fn read(&mut self, stream: usize) -> Id {
        let Place { storage, access, written, .. } = self.places[stream];
        let load = if access.moves { Step::Load } else { Step::Spread };
        written.unwrap_or_else(|| self.lanes.push(load(stream as u16, storage)))
    }

    fn link(&mut self, link: Link) -> Var {
        let number = position_or_push(&mut self.unit.links, link);
        self.out.pure(Op::Link(number), &[], Ty::Word)
    }

    /// Calls the vector loop, and goes on to the loop's head with what its last turn has left.
    fn finish(mut self, turns: Var) -> Option<()> {
        let handed_on = self.carried.iter().filter(|it| self.live[it[0].0 as usize]).map(|it| it[2]);
        let results: Vec<Var> =
            self.assignments.iter().map(|&store| self.inst(store).1[1]).chain(handed_on).collect();
        let mut lasts = Vec::new();
        for &var in &results {
            if self.slope(var).is_none() {
                let id = self.in_lanes(var)?;
                self.variations.insert(var, Variation::Lanes(id));
                position_or_push(&mut lasts, id);
            }
        }
        let is_small = self.places.len() <= MOST_ACCESSES && self.parameters.len() <= MOST_PARAMETERS;
        (is_small && lasts.len() <= MOST_LAST_VALUES && self.places.iter().any(|it| it.written.is_some()))
            .then_some(())?;

        let words: Vec<Var> =
            self.places.iter().flat_map(|it| [it.array, it.address]).chain(self.parameters.clone()).collect();
        self.out.code.scratch_words = self.out.code.scratch_words.max(words.len()).max(MOST_LAST_VALUES);
        let scratch = self.out.pure(Op::Scratch, &[], Ty::Word);
        for (word, offset) in words.into_iter().zip((0..).step_by(8)) {
            self.out.emit(
                Op::Store(Width::Whole(self.out.code[word].ty), offset),
                &[scratch, word],
                Ty::Word,
            );
        }
        let links = [Link::Helper(Helper::VectorLoop), Link::VectorLoop(self.unit.vector_loops.len())];
        let [helper, description] = links.map(|link| self.link(link));
        let done = self.out.emit(Op::Call, &[helper, description, scratch, turns], Ty::Word);
        let made_none = self.out.with(Op::Equal, done, 0);
        self.out.insist(made_none, false);
        let last = self.out.with(Op::Subtract, done, 1);
        let in_last_turn = |this: &mut Self, var: Var| match (this.variation(var), this.out.code[var].ty) {
            (Variation::Lanes(id), ty) if let Some(at) = lasts.iter().position(|&it| it == id) => {
                this.out.emit(Op::Load(Width::Whole(ty), at as i32 * 8), &[scratch], ty)
            }
            _ => this.copy(var, Some(last)),
        };
        for store in self.assignments.clone() {
            let (op, arguments) = self.inst(store);
            let word = in_last_turn(&mut self, arguments[1]);
            self.out.emit(op, &[arguments[0], word], Ty::Word);
        }
        let (carried, head) = (self.carried.clone(), Block(self.found.blocks[0] as u32));
        let pass = |[own, first, next]: [Var; 3]| {
            if self.live[own.0 as usize] { in_last_turn(&mut self, next) } else { first }
        };
        let passed = carried.into_iter().map(pass).collect();
        self.out.end(Terminator::Jump(head, passed));
        let Prologue { code, first, give_up, .. } = self.out;
        let BlockData { insts, terminator, .. } = std::mem::take(&mut code.blocks[first.0 as usize]);
        let preheader = &mut code.blocks[self.found.preheader];
        preheader.insts.extend(insts);
        code.blocks[give_up.0 as usize].terminator = std::mem::replace(&mut preheader.terminator, terminator);

        let items = self
            .places
            .iter()
            .map(|it| (it.storage, it.written))
            .chain(lasts.iter().map(|&id| (Storage::Int, Some(id))));
        for (stream, (storage, written)) in items.enumerate() {
            written
                .into_iter()
                .for_each(|item| _ = self.lanes.push(Step::Store(stream as u16, storage, item)));
        }
        let kernel = self.lanes.into_kernel(self.places.len() + lasts.len());
        let accesses = self.places.iter().map(|place| place.access).collect();
        self.unit.vector_loops.push(Rc::new(VectorLoop::new(kernel, accesses, self.parameters.len())));
        Some(())
    }
}

fn position_or_push<T: PartialEq>(all: &mut Vec<T>, one: T) -> usize {
    all.iter().position(|known| *known == one).unwrap_or_else(|| {
        all.push(one);
        all.len() - 1
    })
}
