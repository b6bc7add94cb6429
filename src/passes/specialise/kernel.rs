//! The loop of a fused formula, over one block of items.
//!
//! Arithmetic on reals runs in vectors of two, four to a turn. A scientific function splits the
//! loop: its arguments go to a block in the cache, which the runtime library maps with wide vectors.

use std::rc::Rc;

use knarr_runtime::Storage;
use knarr_runtime::numeric::sum::LANES;
use knarr_runtime::primitives::Native;
use knarr_runtime::value::layout;

use super::scalar;
use super::val::{Atom, TALLIES, flat_layout, item_address, load_item};
use crate::lir::{Builder, Code, ExitId, Op, Terminator, Ty, Var, Width};
use crate::native::{BLOCK, DECIDED, FAILED, Helper, Kind, Link, Range, Sink};

/// The variables in a formula are those of the function that will call the kernel.
pub enum Formula {
    Scalar(Atom),
    /// The moves lead from the result's position to the source's, the first of them first.
    Leaf {
        source: Source,
        moves: Vec<Move>,
    },
    Apply {
        native: Native,
        kind: Kind,
        arguments: Vec<Rc<Formula>>,
    },
    /// The item of a flat list at a position that has to be checked.
    Gather {
        pointer: Var,
        storage: Storage,
        tally: Var,
        position: Rc<Formula>,
    },
}

#[derive(Clone, Copy)]
pub enum Source {
    Items(Var, Storage),
    /// Consecutive integers from this one, all within the range.
    Integers(Var, Range),
}

#[derive(Clone, Copy)]
pub enum Move {
    Shift(Var),
    /// The variable is the last position.
    Reverse(Var),
    Rotate {
        by: Var,
        tally: Var,
    },
}

impl Formula {
    pub fn leaf(source: Source) -> Rc<Self> {
        Rc::new(Self::Leaf { source, moves: Vec::new() })
    }

    pub fn kind(&self) -> Kind {
        match *self {
            Self::Scalar(Atom { kind, .. }) | Self::Apply { kind, .. } => kind,
            Self::Leaf { source: Source::Integers(..), .. } => Kind::Int,
            Self::Leaf { source: Source::Items(_, storage), .. } | Self::Gather { storage, .. } => {
                flat_layout(storage).expect("only flat arrays are fused").0
            }
        }
    }

    fn parts(&self) -> &[Rc<Self>] {
        match self {
            Self::Apply { arguments, .. } => arguments,
            Self::Gather { position, .. } => std::slice::from_ref(position),
            _ => &[],
        }
    }

    /// Every node, after its parts.
    fn nodes(&self) -> Vec<&Self> {
        self.parts().iter().flat_map(|part| part.nodes()).chain([self]).collect()
    }

    fn is_stage(&self) -> bool {
        matches!(self, Self::Apply { native: Native::Real(_), .. })
    }

    pub fn stages(&self) -> usize {
        self.nodes().into_iter().filter(|node| node.is_stage()).count()
    }

    /// Whether it does more than read an array's items.
    pub fn computes(&self) -> bool {
        !matches!(self, Self::Leaf { source: Source::Items(..), .. })
    }

    /// Whether all that it reads are bytes, and nothing becomes a real.
    pub fn is_narrow(&self) -> bool {
        self.nodes().into_iter().all(|node| match *node {
            Self::Leaf { source: Source::Items(_, storage), .. } => storage.width() == 1,
            Self::Leaf { .. } | Self::Gather { .. } => false,
            _ => node.kind() != Kind::Real,
        })
    }

    pub fn first_integer(&self) -> Option<Var> {
        match self {
            Self::Leaf { source: Source::Integers(first, _), moves } if moves.is_empty() => Some(*first),
            _ => None,
        }
    }

    /// The formula whose item at a position is this one's at the moved position.
    pub fn moved(self: &Rc<Self>, lir: &mut Builder, step: Move) -> Rc<Self> {
        Rc::new(match (&**self, step) {
            (Self::Scalar(_), _) => return self.clone(),
            (&Self::Leaf { source: Source::Integers(first, range), ref moves }, Move::Shift(by))
                if moves.is_empty() =>
            {
                return Self::leaf(Source::Integers(lir.exact(Op::Add, first, by), range));
            }
            (Self::Leaf { source, moves }, _) => {
                Self::Leaf { source: *source, moves: [&[step], &moves[..]].concat() }
            }
            (&Self::Apply { native, kind, ref arguments }, _) => Self::Apply {
                native,
                kind,
                arguments: arguments.iter().map(|argument| argument.moved(lir, step)).collect(),
            },
            (&Self::Gather { pointer, storage, tally, ref position }, _) => {
                Self::Gather { pointer, storage, tally, position: position.moved(lir, step) }
            }
        })
    }

    fn variables(&self) -> Vec<Var> {
        let of_move = |step: &Move| match *step {
            Move::Shift(only) | Move::Reverse(only) => vec![only],
            Move::Rotate { by, tally } => vec![by, tally],
        };
        match *self {
            Self::Scalar(atom) => vec![atom.var],
            Self::Leaf { source: Source::Items(var, _) | Source::Integers(var, _), ref moves } => {
                moves.iter().flat_map(of_move).chain([var]).collect()
            }
            Self::Apply { .. } => Vec::new(),
            Self::Gather { pointer, tally, .. } => vec![pointer, tally],
        }
    }
}

fn new_builder(links: Vec<Link>) -> (Builder, ExitId) {
    let mut lir = Builder::new(links, |lir, _| [lir.word(FAILED as i64); 2]);
    let fail = lir.new_exit(Vec::new());
    (lir, fail)
}

/// The kind of a primitive's result, if a kernel can apply it to such arguments.
pub fn result_kind(outer: &Builder, native: Native, arguments: &[Rc<Formula>]) -> Option<Kind> {
    let (mut trial, fail) = new_builder(Vec::new());
    let stand_in = |argument: &Rc<Formula>| {
        let range = if let Formula::Scalar(atom) = **argument { outer.range(atom.var) } else { Range::ALL };
        let kind = argument.kind();
        Atom { kind, var: trial.parameter(if kind == Kind::Real { Ty::Real } else { Ty::Word }, range) }
    };
    let atoms: Vec<Atom> = arguments.iter().map(stand_in).collect();
    scalar::apply(&mut trial, native, &atoms, fail).map(|result| result.kind)
}

pub struct Kernel {
    pub code: Code,
    /// The caller's variables that the kernel reads, in order.
    pub imports: Vec<Var>,
    pub sink: Sink,
    pub uses_vectors: bool,
    pub stops_early: bool,
}

/// With no reduction, the kernel stores its items.
pub fn build(outer: &mut Builder, formula: &Formula, reduction: Option<Sink>) -> Kernel {
    // Stopping at the first decisive item is right only if no later one could be a fault.
    let mut stops_early = matches!(reduction, Some(Sink::All | Sink::Any));
    loop {
        let mut writer = Writer::new(outer, formula);
        let sink = writer.write(formula, reduction, stops_early);
        let may_fail = writer.lir.may_leave();
        let code;
        (code, outer.links) = writer.lir.finish();
        if !(stops_early && may_fail) {
            return Kernel {
                code,
                imports: writer.imports,
                sink,
                uses_vectors: writer.uses_vectors,
                stops_early,
            };
        }
        stops_early = false;
    }
}

struct Writer {
    lir: Builder,
    fail: ExitId,
    imports: Vec<Var>,
    /// Each of the caller's variables, with its counterpart here.
    locals: Vec<(Var, Var)>,
    start: Var,
    end: Var,
    output: Var,
    stage_area: Var,
    /// The stages that have been worked out, each with where its item at position zero would lie.
    stages: Vec<(*const Formula, Var)>,
    /// While a vector is being worked out, the masks of the lanes that are faults.
    faulty: Vec<Var>,
    uses_vectors: bool,
}

fn splat(lir: &mut Builder, real: f64) -> Var {
    let real = lir.real(real);
    lir.on_reals(Op::Pack, &[real, real])
}

impl Writer {
    fn new(outer: &mut Builder, formula: &Formula) -> Self {
        let (mut lir, fail) = new_builder(std::mem::take(&mut outer.links));
        let [words, start, end, output, stage_area] = [Range::ALL, TALLIES, TALLIES, Range::ALL, Range::ALL]
            .map(|range| lir.parameter(Ty::Word, range));
        let (mut imports, mut locals) = (Vec::new(), Vec::<(Var, Var)>::new());
        for var in formula.nodes().into_iter().flat_map(Formula::variables) {
            let local = match (outer.known(var), outer.known_real(var)) {
                _ if locals.iter().any(|&(known, _)| known == var) => continue,
                (Some(word), _) => lir.word(word),
                (_, Some(real)) => lir.real(real),
                _ => {
                    imports.push(var);
                    let local =
                        lir.load(Width::Whole(outer.inst(var).ty), words, (imports.len() as i32 - 1) * 8);
                    lir.restrict(local, outer.range(var));
                    local
                }
            };
            locals.push((var, local));
        }
        Self {
            lir,
            fail,
            imports,
            locals,
            start,
            end,
            output,
            stage_area,
            stages: Vec::new(),
            faulty: Vec::new(),
            uses_vectors: false,
        }
    }

    fn local(&self, var: Var) -> Var {
        self.locals.iter().find(|&&(known, _)| known == var).expect("every variable was imported").1
    }

    fn write(&mut self, formula: &Formula, reduction: Option<Sink>, stops_early: bool) -> Sink {
        for node in formula.nodes() {
            if let Formula::Apply { native: Native::Real(function), arguments, .. } = node {
                let block = self.lir.with(Op::Add, self.stage_area, (self.stages.len() * BLOCK * 8) as i64);
                let offset = self.lir.with(Op::ShiftLeft, self.start, 3);
                let base = self.lir.binary(Op::Subtract, block, offset);
                self.store_reals(&arguments[0], base);
                let (function, count) =
                    (self.lir.word(*function as i64), self.lir.binary(Op::Subtract, self.end, self.start));
                let [any_nan, _] = self.lir.call_helper(Helper::Reals, &[function, block, count]);
                let sound = self.lir.with(Op::Equal, any_nan, 0);
                self.lir.guard(sound, self.fail);
                self.stages.push((node, base));
            }
        }
        let zero = self.lir.word(0);
        let (sink, result) = match reduction {
            None => (self.store(formula), zero),
            Some(Sink::SumReals) => (Sink::SumReals, self.sum_reals(formula)),
            Some(sink) => (sink, self.fold(formula, sink, stops_early)),
        };
        let result = if self.lir.inst(result).ty == Ty::Real {
            self.lir.on_reals(Op::Reinterpret, &[result])
        } else {
            result
        };
        self.lir.end(Terminator::Return([zero, result]));
        sink
    }

    /// A loop from `from` to `until`, which is a whole number of steps away. Gives the carried words.
    fn repeat(
        &mut self,
        [from, until]: [Var; 2],
        step: i64,
        carried: &[Var],
        body: impl FnOnce(&mut Self, Var, &[Var]) -> Vec<Var>,
    ) -> Vec<Var> {
        let initial: Vec<(Var, Range)> =
            [(from, TALLIES)].into_iter().chain(carried.iter().map(|&word| (word, Range::ALL))).collect();
        let (head, parameters) = self.lir.begin_loop(&initial);
        let more = self.lir.binary(Op::Less, parameters[0], until);
        let [inside, after] = self.lir.branch(more);
        self.lir.gather(&inside);
        let mut next = body(self, parameters[0], &parameters[1..]);
        next.insert(0, self.lir.with(Op::Add, parameters[0], step));
        self.lir.end(Terminator::Jump(head, next));
        self.lir.gather(&after);
        parameters[1..].to_vec()
    }

    /// Runs vectors over as much of the block as fills them, or over none unless `enabled` is true.
    /// `consume` gets each vector's number, its position and the words that are carried.
    /// Gives those words, and where the vectors ended.
    fn in_vectors(
        &mut self,
        formula: &Formula,
        enabled: Var,
        carried: &[Var],
        consume: impl Fn(&mut Builder, usize, Var, Var, &mut [Var]),
    ) -> (Vec<Var>, Var) {
        self.uses_vectors = true;
        let (count, zero) = (self.lir.binary(Op::Subtract, self.end, self.start), splat(&mut self.lir, 0.0));
        let whole = self.lir.with(Op::And, count, -(LANES as i64));
        let whole = self.lir.binary(Op::Multiply, whole, enabled);
        let (until, none) =
            (self.lir.binary(Op::Add, self.start, whole), self.lir.on_reals(Op::RealLess, &[zero, zero]));
        self.lir.restrict(until, TALLIES);
        let mut carried = self.repeat(
            [self.start, until],
            LANES as i64,
            &[carried, &[none]].concat(),
            |this, position, carried| {
                let mut carried = carried.to_vec();
                for number in 0..LANES / 2 {
                    let vector = this.vector(formula, position, number as i64 * 2);
                    consume(&mut this.lir, number, position, vector, &mut carried);
                }
                let faulty = carried.pop().into_iter().chain(std::mem::take(&mut this.faulty));
                carried.extend(faulty.reduce(|all, mask| this.lir.on_reals(Op::Or, &[all, mask])));
                carried
            },
        );
        let any_fault = self.lir.on_reals(Op::AnyLane, &carried.split_off(carried.len() - 1));
        self.lir.guard_not(any_fault, self.fail);
        (carried, until)
    }

    fn store_reals(&mut self, formula: &Formula, base: Var) {
        let always = self.lir.word(1);
        let (_, done) = self.in_vectors(formula, always, &[], |lir, number, position, vector, _| {
            let address = item_address(lir, base, Storage::Real, position);
            lir.store(Width::Whole(Ty::Reals), address, number as i32 * 16, vector);
        });
        self.repeat([done, self.end], 1, &[], |this, position, _| {
            let (real, address) =
                (this.real(formula, position), item_address(&mut this.lir, base, Storage::Real, position));
            this.lir.store(Width::Whole(Ty::Real), address, 0, real);
            Vec::new()
        });
    }

    fn store(&mut self, formula: &Formula) -> Sink {
        if formula.kind() == Kind::Real {
            self.store_reals(formula, self.output);
            return Sink::Reals;
        }
        let mut sink = Sink::Ints;
        self.repeat([self.start, self.end], 1, &[], |this, position, _| {
            let (item, storage);
            item = this.item(formula, position);
            (sink, storage) = match item.kind {
                Kind::Bool => (Sink::Bools, Storage::Bool),
                Kind::Char if this.lir.range(item.var).high < 256 => (Sink::Latins, Storage::Latin),
                Kind::Char => (Sink::Chars, Storage::Char),
                _ => (Sink::Ints, Storage::Int),
            };
            let address = item_address(&mut this.lir, this.output, storage, position);
            this.lir.store(flat_layout(storage).expect("it is flat").1, address, 0, item.var);
            Vec::new()
        });
        sink
    }

    /// Adds in the order that the runtime's `numeric::sum` fixes.
    fn sum_reals(&mut self, formula: &Formula) -> Var {
        let zero = splat(&mut self.lir, 0.0);
        let add = |lir: &mut Builder, a, b| lir.on_reals(Op::RealAdd, &[a, b]);
        let (sums, done) =
            self.in_vectors(formula, self.output, &[zero; LANES / 2], |lir, number, _, vector, sums| {
                sums[number] = add(lir, sums[number], vector);
            });
        let lir = &mut self.lir;
        let (front, back) = (add(lir, sums[0], sums[1]), add(lir, sums[2], sums[3]));
        let both = add(lir, front, back);
        let [even, odd] = [0, 1].map(|lane| lir.on_reals(Op::Lane(lane), &[both]));
        let total = add(lir, even, odd);
        self.repeat([done, self.end], 1, &[total], |this, position, total| {
            let real = this.real(formula, position);
            vec![add(&mut this.lir, total[0], real)]
        })[0]
    }

    fn fold(&mut self, formula: &Formula, sink: Sink, stops_early: bool) -> Var {
        let start = match sink {
            Sink::MaxReals => self.lir.real(f64::NEG_INFINITY),
            Sink::MinReals => self.lir.real(f64::INFINITY),
            Sink::MaxInts => self.lir.word(i64::MIN),
            Sink::MinInts => self.lir.word(i64::MAX),
            _ => self.lir.word((sink == Sink::All).into()),
        };
        self.repeat([self.start, self.end], 1, &[start], |this, position, total| {
            let (item, total, fail) = (this.item(formula, position).var, total[0], this.fail);
            let (range, lir) = (this.lir.range(item), &mut this.lir);
            vec![match sink {
                Sink::All | Sink::Any if stops_early => {
                    let [yes, no] = lir.branch(item);
                    let (decided, open) = if sink == Sink::Any { (yes, no) } else { (no, yes) };
                    if lir.gather(&decided) {
                        let result = [lir.word(DECIDED as i64), lir.word((sink == Sink::Any).into())];
                        lir.end(Terminator::Return(result));
                    }
                    if !lir.gather(&open) {
                        lir.begin_unreachable();
                    }
                    total
                }
                Sink::All => lir.binary(Op::And, total, item),
                Sink::Any => lir.binary(Op::Or, total, item),
                Sink::MaxInts => lir.binary(Op::Max, total, item),
                Sink::MinInts => lir.binary(Op::Min, total, item),
                Sink::MaxReals | Sink::MinReals => {
                    // With a NaN the result would depend on how the items are cut into blocks.
                    let is_number = lir.on_reals(Op::RealEqual, &[item, item]);
                    lir.guard(is_number, fail);
                    let better = lir.on_reals(
                        Op::RealLess,
                        &if sink == Sink::MaxReals { [total, item] } else { [item, total] },
                    );
                    lir.select(better, item, total)
                }
                _ if range.low.unsigned_abs().max(range.high.unsigned_abs())
                    < i64::MAX as u64 / BLOCK as u64 =>
                {
                    lir.binary(Op::Add, total, item)
                }
                _ => lir.checked(Op::Add, total, item, fail),
            }]
        })[0]
    }

    fn stage_base(&self, formula: &Formula) -> Option<Var> {
        self.stages.iter().find(|(node, _)| std::ptr::eq(*node, formula)).map(|&(_, base)| base)
    }

    fn source_position(&mut self, moves: &[Move], position: Var) -> Var {
        moves.iter().fold(position, |position, &step| match step {
            Move::Shift(by) => self.lir.binary(Op::Add, position, self.local(by)),
            Move::Reverse(last) => self.lir.binary(Op::Subtract, self.local(last), position),
            Move::Rotate { by, tally } => {
                let (ahead, tally) = (self.lir.binary(Op::Add, position, self.local(by)), self.local(tally));
                let (within, wrapped) =
                    (self.lir.binary(Op::Less, ahead, tally), self.lir.binary(Op::Subtract, ahead, tally));
                self.lir.select(within, ahead, wrapped)
            }
        })
    }

    fn item(&mut self, formula: &Formula, position: Var) -> Atom {
        if let Some(base) = self.stage_base(formula) {
            let address = item_address(&mut self.lir, base, Storage::Real, position);
            return Atom::real(self.lir.load(Width::Whole(Ty::Real), address, 0));
        }
        let (pointer, storage, position) = match *formula {
            Formula::Scalar(atom) => return Atom { var: self.local(atom.var), ..atom },
            Formula::Apply { native, kind, ref arguments } => {
                let atoms: Vec<Atom> =
                    arguments.iter().map(|argument| self.item(argument, position)).collect();
                // What is known here can rule a case out, as for a divisor that is never positive.
                return scalar::apply(&mut self.lir, native, &atoms, self.fail).unwrap_or_else(|| {
                    let never = self.lir.word(0);
                    self.lir.guard(never, self.fail);
                    Atom { kind, var: if kind == Kind::Real { self.lir.real(0.0) } else { never } }
                });
            }
            Formula::Leaf { source: Source::Integers(first, range), ref moves } => {
                let position = self.source_position(moves, position);
                let integer = self.lir.binary(Op::Add, self.local(first), position);
                self.lir.restrict(integer, range);
                return Atom::int(integer);
            }
            Formula::Leaf { source: Source::Items(pointer, storage), ref moves } => {
                (pointer, storage, self.source_position(moves, position))
            }
            Formula::Gather { pointer, storage, tally, position: ref chosen } => {
                let chosen = self.item(chosen, position).var;
                let within = self.lir.binary(Op::Below, chosen, self.local(tally));
                self.lir.guard(within, self.fail);
                (pointer, storage, chosen)
            }
        };
        let pointer = self.local(pointer);
        load_item(&mut self.lir, pointer, storage, position).atom().expect("only flat arrays are fused")
    }

    fn real(&mut self, formula: &Formula, position: Var) -> Var {
        let item = self.item(formula, position);
        scalar::as_real(&mut self.lir, item)
    }

    /// The items at `position + ahead` and the next, as reals.
    fn vector(&mut self, formula: &Formula, position: Var, ahead: i64) -> Var {
        let contiguous = match formula {
            Formula::Leaf { source: Source::Items(pointer, Storage::Real), moves }
                if moves.iter().all(|step| matches!(step, Move::Shift(_))) =>
            {
                let zero = self.lir.word(0);
                let (shift, pointer) = (self.source_position(moves, zero), self.local(*pointer));
                Some((item_address(&mut self.lir, pointer, Storage::Real, shift), layout::ITEMS))
            }
            _ => self.stage_base(formula).map(|base| (base, 0)),
        };
        if let Some((base, offset)) = contiguous {
            let address = item_address(&mut self.lir, base, Storage::Real, position);
            return self.lir.load(Width::Whole(Ty::Reals), address, offset + ahead as i32 * 8);
        }
        if let Formula::Apply { native, kind: Kind::Real, arguments } = formula
            && *native != Native::Power
        {
            let vectors: Vec<Var> =
                arguments.iter().map(|argument| self.vector(argument, position, ahead)).collect();
            let (result, faulty) =
                scalar::real_arithmetic(&mut self.lir, *native, &vectors, splat).expect("it gives a real");
            self.faulty.extend(faulty.filter(|mask| !self.faulty.contains(mask)));
            return result;
        }
        let lanes = [ahead, ahead + 1].map(|ahead| {
            let position = self.lir.with(Op::Add, position, ahead);
            self.real(formula, position)
        });
        self.lir.on_reals(Op::Pack, &lanes)
    }
}
