//! The loop of a fused formula, over one block of items.
//!
//! Arithmetic on reals runs in vectors of two, four to a turn. A scientific function splits the
//! loop: its arguments go to a block in the cache, which the runtime library maps with wide vectors.

mod items;

use std::rc::Rc;

use knarr_runtime::Storage;
use knarr_runtime::numeric::sum::LANES;
use knarr_runtime::primitives::Native;

use self::items::Course;
use super::division::Divisor;
use super::formula::Formula;
use super::scalar;
use super::val::{Atom, TALLIES, bytes_of, flat_layout, item_address};
use crate::lir::{Builder, Code, ExitId, Op, Terminator, Ty, Var, Width};
use crate::vm::{BLOCK, DECIDED, FAILED, Helper, Kind, Link, Range, Sink};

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
    /// Each leaf of the loop that is being written, with its course in the current run.
    courses: Vec<(*const Formula, Course)>,
    divisors: Vec<(*const Formula, Divisor)>,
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
            courses: Vec::new(),
            divisors: Vec::new(),
            faulty: Vec::new(),
            uses_vectors: false,
        }
    }

    fn local(&self, var: Var) -> Var {
        self.locals.iter().find(|&&(known, _)| known == var).expect("every variable was imported").1
    }

    fn write(&mut self, formula: &Formula, reduction: Option<Sink>, stops_early: bool) -> Sink {
        self.prepare_divisors(formula);
        for node in formula.nodes() {
            if let Formula::Apply { native: Native::Real(function), arguments, .. } = node {
                let (block, base) = self.stage(&arguments[0]);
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
            Some(Sink::SumReals) => (Sink::SumReals, self.sum_reals(formula, self.output)),
            // Reals count exactly, in any order.
            Some(Sink::SumInts) if formula.compares_reals() => {
                let always = self.lir.word(1);
                let count = self.sum_reals(formula, always);
                (Sink::SumInts, self.lir.on_reals(Op::ToWord, &[count]))
            }
            Some(sink @ (Sink::MaxReals | Sink::MinReals)) => (sink, self.extreme_real(formula, sink)),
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

    /// Stores a formula's items in the next free block of the stage area.
    /// Gives the block, and where its item at position zero would lie.
    fn stage(&mut self, formula: &Formula) -> (Var, Var) {
        let block = self.lir.with(Op::Add, self.stage_area, (self.stages.len() * BLOCK * 8) as i64);
        let offset = self.lir.with(Op::ShiftLeft, self.start, 3);
        let base = self.lir.binary(Op::Subtract, block, offset);
        self.store_reals(formula, base);
        (block, base)
    }

    fn stage_base(&self, formula: &Formula) -> Option<Var> {
        self.stages.iter().find(|(node, _)| std::ptr::eq(*node, formula)).map(|&(_, base)| base)
    }

    /// A loop over a range that is a whole number of steps long. Gives the carried words.
    fn repeat(
        &mut self,
        range: [Var; 2],
        step: i64,
        carried: &[Var],
        body: impl FnOnce(&mut Self, Var, &[Var]) -> Vec<Var>,
    ) -> Vec<Var> {
        self.looping(range, carried, |this, position, carried| {
            let carried = body(this, position, carried);
            (this.lir.with(Op::Add, position, step), carried)
        })
    }

    /// Runs vectors over as much of a run as fills them, or over none unless `enabled` is true.
    /// `consume` gets each vector's number, its position and the words that are carried.
    /// Gives those words, and where the vectors ended.
    fn in_vectors(
        &mut self,
        formula: &Formula,
        [from, end]: [Var; 2],
        enabled: Var,
        carried: &[Var],
        consume: impl Fn(&mut Self, usize, Var, Var, &mut [Var]),
    ) -> (Vec<Var>, Var) {
        self.uses_vectors = true;
        let (count, zero) = (self.lir.binary(Op::Subtract, end, from), splat(&mut self.lir, 0.0));
        let whole = self.lir.with(Op::And, count, -(LANES as i64));
        let whole = self.lir.binary(Op::Multiply, whole, enabled);
        let (until, none) =
            (self.lir.binary(Op::Add, from, whole), self.lir.on_reals(Op::RealLess, &[zero, zero]));
        self.lir.restrict(until, TALLIES);
        let mut carried = self.repeat(
            [from, until],
            LANES as i64,
            &[carried, &[none]].concat(),
            |this, position, carried| {
                let mut carried = carried.to_vec();
                for number in 0..LANES / 2 {
                    let vector = this.vector(formula, position, number as i64 * 2);
                    consume(this, number, position, vector, &mut carried);
                }
                let faulty = std::mem::take(&mut this.faulty).into_iter().chain(carried.pop());
                carried.extend(faulty.reduce(|all, mask| this.lir.on_reals(Op::Or, &[all, mask])));
                carried
            },
        );
        let any_fault = self.lir.on_reals(Op::AnyLane, &carried.split_off(carried.len() - 1));
        self.lir.guard_not(any_fault, self.fail);
        (carried, until)
    }

    fn store_reals(&mut self, formula: &Formula, base: Var) {
        self.in_runs(formula, &[], |this, run, _| {
            let always = this.lir.word(1);
            let (_, done) =
                this.in_vectors(formula, run, always, &[], |this, number, position, vector, _| {
                    let address = item_address(&mut this.lir, base, Storage::Real, position);
                    this.lir.store(Width::Whole(Ty::Reals), address, number as i32 * 16, vector);
                });
            this.repeat([done, run[1]], 1, &[], |this, position, _| {
                let (real, address) = (
                    this.real(formula, position),
                    item_address(&mut this.lir, base, Storage::Real, position),
                );
                this.lir.store(Width::Whole(Ty::Real), address, 0, real);
                Vec::new()
            })
        });
    }

    /// Has `step` write the code for one item of the block. Gives the words that are carried through.
    fn each_item(
        &mut self,
        formula: &Formula,
        carried: &[Var],
        step: impl FnOnce(&mut Self, Var, Atom, &[Var]) -> Vec<Var>,
    ) -> Vec<Var> {
        self.in_runs(formula, carried, |this, run, carried| {
            this.repeat(run, 1, carried, |this, position, carried| {
                let item = this.item(formula, position);
                step(this, position, item, carried)
            })
        })
    }

    fn store(&mut self, formula: &Formula) -> Sink {
        if formula.kind() == Kind::Real {
            self.store_reals(formula, self.output);
            return Sink::Reals;
        }
        let mut sink = Sink::Ints;
        self.each_item(formula, &[], |this, position, item, _| {
            let storage;
            (sink, storage) = match item.kind {
                Kind::Bool => (Sink::Bools, Storage::Bool),
                Kind::Char if this.lir.range(item.var).high < 256 => (Sink::Latins, Storage::Latin),
                Kind::Char => (Sink::Chars, Storage::Char),
                _ => (Sink::Ints, Storage::Int),
            };
            let offset = bytes_of(&mut this.lir, storage, position);
            let address = this.lir.binary(Op::Add, this.output, offset);
            this.lir.store(flat_layout(storage).expect("it is flat").1, address, 0, item.var);
            Vec::new()
        });
        sink
    }

    /// Adds in the order that the runtime's `numeric::sum` fixes.
    fn sum_reals(&mut self, formula: &Formula, in_lanes: Var) -> Var {
        // The lanes know nothing of runs.
        if self.has_several_runs(formula) {
            let (_, base) = self.stage(formula);
            self.stages.push((formula, base));
        }
        let add = |lir: &mut Builder, a, b| lir.on_reals(Op::RealAdd, &[a, b]);
        self.in_runs(formula, &[], |this, run, _| {
            let zeros = [splat(&mut this.lir, 0.0); LANES / 2];
            let (sums, done) =
                this.in_vectors(formula, run, in_lanes, &zeros, |this, number, _, vector, sums| {
                    sums[number] = add(&mut this.lir, sums[number], vector);
                });
            let lir = &mut this.lir;
            let (front, back) = (add(lir, sums[0], sums[1]), add(lir, sums[2], sums[3]));
            let both = add(lir, front, back);
            let [even, odd] = [0, 1].map(|lane| lir.on_reals(Op::Lane(lane), &[both]));
            let total = add(lir, even, odd);
            this.repeat([done, run[1]], 1, &[total], |this, position, total| {
                let real = this.real(formula, position);
                vec![add(&mut this.lir, total[0], real)]
            })
        })[0]
    }

    /// A NaN fails the block, since the result would then depend on how the items are grouped.
    fn extreme_real(&mut self, formula: &Formula, sink: Sink) -> Var {
        let worst = if sink == Sink::MaxReals { f64::NEG_INFINITY } else { f64::INFINITY };
        let better = |lir: &mut Builder, old, new| {
            let wins =
                lir.on_reals(Op::RealLess, &if sink == Sink::MaxReals { [old, new] } else { [new, old] });
            lir.select(wins, new, old)
        };
        let start = self.lir.real(worst);
        self.in_runs(formula, &[start], |this, run, best| {
            let (always, worsts) = (this.lir.word(1), [splat(&mut this.lir, worst); LANES / 2]);
            let (bests, done) =
                this.in_vectors(formula, run, always, &worsts, |this, number, _, vector, bests| {
                    this.note_nans(vector);
                    bests[number] = better(&mut this.lir, bests[number], vector);
                });
            let lir = &mut this.lir;
            let both = bests[1..].iter().fold(bests[0], |old, &new| better(lir, old, new));
            let [even, odd] = [0, 1].map(|lane| lir.on_reals(Op::Lane(lane), &[both]));
            let (found, zero) = (better(lir, even, odd), lir.real(0.0));
            // Which of the two zeros comes first can be told only by going through in order.
            let (is_zero, combined) =
                (lir.on_reals(Op::RealEqual, &[found, zero]), better(lir, best[0], found));
            let (from, best) = (lir.select(is_zero, run[0], done), lir.select(is_zero, best[0], combined));
            this.repeat([from, run[1]], 1, &[best], |this, position, best| {
                let item = this.real(formula, position);
                let is_number = this.lir.on_reals(Op::RealEqual, &[item, item]);
                this.lir.guard(is_number, this.fail);
                vec![better(&mut this.lir, best[0], item)]
            })
        })[0]
    }

    /// The reductions of integers and Booleans.
    fn fold(&mut self, formula: &Formula, sink: Sink, stops_early: bool) -> Var {
        let start = self.lir.word(match sink {
            Sink::MaxInts => i64::MIN,
            Sink::MinInts => i64::MAX,
            _ => (sink == Sink::All).into(),
        });
        self.each_item(formula, &[start], |this, _, Atom { var: item, .. }, total| {
            let (total, fail, range, lir) = (total[0], this.fail, this.lir.range(item), &mut this.lir);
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
                _ if range.low.unsigned_abs().max(range.high.unsigned_abs())
                    < i64::MAX as u64 / BLOCK as u64 =>
                {
                    lir.binary(Op::Add, total, item)
                }
                _ => lir.checked(Op::Add, total, item, fail),
            }]
        })[0]
    }
}
