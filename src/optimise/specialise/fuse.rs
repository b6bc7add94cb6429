//! Fusion: work on whole arrays is put off, and collects in a formula for one item.
//!
//! When the array or its reduction is needed, the formula becomes a kernel. A lazy value also
//! keeps the primitives that it stands for. If the kernel meets a fault or an overflow, or a
//! guard fails meanwhile, the exit applies those in the runtime library, so nothing is observable.

use std::rc::Rc;

use knarr_runtime::Storage;
use knarr_runtime::primitives::{Native, Run};
use knarr_runtime::value::Class;

use super::formula::{Formula, Source};
use super::val::{Array, Atom, TALLIES, Val, flat_layout};
use super::{Specialiser, kernel, scalar};
use crate::ir::{Instr, Operand, Place};
use crate::lir::{ExitId, Op, Var};
use crate::vm::{
    ArrayType, Cause, FAILED, Guess, Helper, Kind, MAX_STAGES, Range, Sink, Snapshot, Type, primitive_at,
};

/// Longer formulas are cut, to bound the time that compiling takes.
const MAX_STEPS: usize = 40;

/// The items of a list or a table, as a formula of their position.
#[derive(Clone)]
pub struct Stream {
    pub formula: Rc<Formula>,
    pub tally: Var,
    pub extents: Option<[Var; 2]>,
    /// Whether it may read only a small part of some array.
    pub is_part: bool,
}

pub struct Lazy {
    pub stream: Stream,
    pub origin: Origin,
}

/// How the runtime library would make a lazy value. The values in it are owned.
#[derive(Clone)]
pub enum Origin {
    Value(Val),
    /// The primitive, or the selection, of the instruction at this position.
    Apply(usize, Vec<Origin>),
    /// Also holds an array that only the formula reads.
    With(Box<Origin>, Val),
}

impl Origin {
    pub fn for_each_value(&self, visit: &mut impl FnMut(&Val)) {
        match self {
            Self::Value(value) => visit(value),
            Self::Apply(_, arguments) => arguments.iter().for_each(|argument| argument.for_each_value(visit)),
            Self::With(origin, extra) => {
                origin.for_each_value(visit);
                visit(extra);
            }
        }
    }

    /// The instructions that it stands for, in order.
    pub fn sites(&self) -> Vec<usize> {
        match self {
            Self::Value(_) => Vec::new(),
            Self::Apply(pc, arguments) => arguments.iter().flat_map(Self::sites).chain([*pc]).collect(),
            Self::With(origin, _) => origin.sites(),
        }
    }
}

impl Lazy {
    pub fn likely_type(&self) -> ArrayType {
        let valence = 1 + usize::from(self.stream.extents.is_some());
        let kind = self.stream.formula.kind();
        let storage =
            if kind == Kind::Int && self.stream.formula.is_narrow() { None } else { kind.storage() };
        ArrayType {
            valence: Some(valence),
            guess: Guess::of(Class::array(storage, valence, None)),
            ..ArrayType::default()
        }
    }

    /// Whether one loop beats the runtime library, whose wide vectors win for a single step and for bytes.
    fn repays_kernel(&self, reduces: bool) -> bool {
        !self.stream.formula.is_narrow() && self.origin.sites().len() + usize::from(reduces) > 1
    }
}

impl Specialiser<'_> {
    pub(super) fn stream_of(&mut self, value: &Val) -> Option<Stream> {
        match value {
            Val::Lazy(lazy) => Some(lazy.stream.clone()),
            Val::Array(Array {
                ty: ArrayType { storage: Some(storage), valence: Some(_), .. },
                pointer,
                tally,
                extents,
            }) => {
                flat_layout(*storage)?;
                Some(Stream {
                    formula: Formula::leaf(Source::Items(*pointer, *storage)),
                    tally: *tally,
                    extents: *extents,
                    is_part: false,
                })
            }
            _ => None,
        }
    }

    /// The first of a lazy operand's items and their number, if they are consecutive integers.
    pub(super) fn run_of_integers(&mut self, operand: Operand) -> Option<(Var, Var)> {
        let Val::Lazy(lazy) = self.peek(operand) else { return None };
        lazy.stream.formula.first_integer().map(|first| (first, lazy.stream.tally))
    }

    /// Makes the result lazy, or reduces a lazy operand. False if the primitive cannot be fused.
    pub(super) fn fuse(&mut self, native: Native, to: Place, operands: &[Operand]) -> bool {
        use Native::*;
        if !native.fuses() {
            return false;
        }
        for (place, number) in operands.iter().map(|operand| operand.place()).zip(0..) {
            let Some(place) = place else { continue };
            // A mask is counted first, and each item of an outer product's argument is used many times.
            let is_dear = matches!(self.load(place), Val::Lazy(lazy) if lazy.stream.formula.computes());
            if (native == Sublist && number == 0) || (native == Outer && is_dear) {
                self.force(place);
            }
            self.sharpen(place, |class| class);
        }
        let values: Vec<Val> = operands.iter().map(|&operand| self.peek(operand)).collect();
        if let ([value], Run::Binary(..)) = (&values[..], primitive_at(self.function, self.pc).run) {
            return self.reduce_lazy(native, value).map(|total| self.assign(to, total)).is_some();
        }
        let steps = |value: &Val| if let Val::Lazy(lazy) = value { lazy.origin.sites().len() } else { 0 };
        if values.iter().map(steps).sum::<usize>() >= MAX_STEPS {
            return false;
        }
        let (exit, mut origin) = (self.check_exit(), self.origin_of(&values));
        let stream = match (native, &values[..]) {
            (Tell | Count, [count]) => count.int().map(|count| self.integers(native == Count, count, exit)),
            (Choose, [positions, list]) => self.gather(positions, list),
            (Outer, _) => self.outer_product(&values, exit),
            // No exit may come between making the positions and a register's owning them.
            (Sublist, _) if !matches!(to, Place::Reg(_)) => None,
            (Sublist, _) => self.filtered(&values, exit).map(|(stream, positions)| {
                origin = Origin::With(origin.clone().into(), positions);
                stream
            }),
            _ if native.is_pervasive() => self.itemwise(native, &values, exit),
            _ => self.rearranged(native, &values, exit),
        };
        let stream = stream.filter(|stream| stream.formula.stages() <= MAX_STAGES);
        stream.map(|stream| self.defer(to, operands, Lazy { stream, origin })).is_some()
    }

    /// Makes a row or a column of a table lazy. False if the slice is of another kind.
    pub(super) fn fuse_slice(&mut self, to: Place, array: Operand, address: &[Operand]) -> bool {
        let operands = [&[array], address].concat();
        for place in operands.iter().filter_map(|operand| operand.place()) {
            self.sharpen(place, |class| class);
        }
        let (values, exit): (Vec<Val>, _) =
            (operands.iter().map(|&operand| self.peek(operand)).collect(), self.check_exit());
        let (stream, origin) = (self.line(&values, address, exit), self.origin_of(&values));
        stream.map(|stream| self.defer(to, &operands, Lazy { stream, origin })).is_some()
    }

    /// Takes the operands, and assigns the lazy value. Only a register can hold it as it is.
    fn defer(&mut self, to: Place, operands: &[Operand], lazy: Lazy) {
        // A kernel may fail, so it runs before any operand is taken.
        let result = if !matches!(to, Place::Reg(_)) && lazy.repays_kernel(false) {
            self.stored_by_kernel(&lazy)
        } else {
            operands.iter().for_each(|&operand| drop(self.own(operand)));
            match to {
                Place::Reg(_) => Val::Lazy(Rc::new(lazy)),
                _ => {
                    self.vacate_for_result(to);
                    self.by_origin(&lazy.origin, lazy.likely_type().guess)
                }
            }
        };
        self.assign(to, result);
    }

    /// Works out the lazy parts of arrays, since an array that they hold could not change in place.
    pub(super) fn force_parts(&mut self) {
        let is_part = |value: &Val| matches!(value, Val::Lazy(lazy) if lazy.stream.is_part);
        let places: Vec<Place> =
            self.state.iter().filter(|(_, value)| is_part(value)).map(|(&place, _)| place).collect();
        places.into_iter().for_each(|place| self.force(place));
    }

    fn origin_of(&self, arguments: &[Val]) -> Origin {
        let origin = |value: &Val| {
            if let Val::Lazy(lazy) = value { lazy.origin.clone() } else { Origin::Value(value.clone()) }
        };
        Origin::Apply(self.pc, arguments.iter().map(origin).collect())
    }

    fn integers(&mut self, from_one: bool, count: Var, exit: ExitId) -> Stream {
        let possible = self.lir.with(Op::Below, count, TALLIES.high);
        self.lir.guard(possible, exit);
        let (first, high) = (self.lir.word(from_one.into()), self.lir.range(count).high);
        Stream {
            formula: Formula::leaf(Source::Integers(
                first,
                Range { low: from_one.into(), high: high.max(1) },
            )),
            tally: count,
            extents: None,
            is_part: false,
        }
    }

    fn gather(&mut self, positions: &Val, list: &Val) -> Option<Stream> {
        let positions =
            self.stream_of(positions).filter(|positions| positions.formula.kind() == Kind::Int)?;
        let Val::Array(Array {
            ty: ArrayType { storage: Some(storage), valence: Some(1), .. },
            pointer,
            tally,
            ..
        }) = *list
        else {
            return None;
        };
        flat_layout(storage)?;
        Some(Stream {
            formula: Rc::new(Formula::Gather { pointer, storage, tally, position: positions.formula }),
            is_part: true,
            ..positions
        })
    }

    fn itemwise(&mut self, native: Native, values: &[Val], exit: ExitId) -> Option<Stream> {
        let streams: Vec<Option<Stream>> = values.iter().map(|value| self.stream_of(value)).collect();
        let leader = streams.iter().flatten().next()?.clone();
        let argument = |(value, stream): (&Val, &Option<Stream>)| match (value, stream) {
            (_, Some(stream)) => {
                (stream.extents.is_some() == leader.extents.is_some()).then(|| stream.formula.clone())
            }
            (Val::Atom(atom), _) => Some(Rc::new(Formula::Scalar(*atom))),
            // Beside reals an integer is converted anyway.
            (Val::Number(number), _)
                if leader.formula.kind() == Kind::Real
                    && !matches!(native, Native::Match | Native::Power) =>
            {
                Some(Rc::new(Formula::Scalar(Atom::real(number.real))))
            }
            _ => None,
        };
        let arguments: Vec<Rc<Formula>> = values.iter().zip(&streams).map(argument).collect::<Option<_>>()?;
        let formula = self.applied(native, arguments.clone())?;
        for other in streams.iter().flatten() {
            let sizes = |stream: &Stream| stream.extents.map_or(vec![stream.tally], Vec::from);
            for (one, other) in sizes(&leader).into_iter().zip(sizes(other)) {
                let same = self.lir.binary(Op::Equal, one, other);
                self.lir.guard(same, exit);
            }
        }
        Some(Stream {
            formula: self.offset_run(native, &arguments, leader.tally, exit).unwrap_or(formula),
            is_part: streams.iter().flatten().any(|stream| stream.is_part),
            ..leader
        })
    }

    /// `None` if a kernel cannot apply the primitive to such arguments.
    pub(super) fn applied(&self, native: Native, arguments: Vec<Rc<Formula>>) -> Option<Rc<Formula>> {
        let kind = kernel::result_kind(&self.lir, native, &arguments)?;
        Some(Rc::new(Formula::Apply { native, kind, arguments }))
    }

    /// Consecutive integers plus or minus an integer are such a run again, which `FOR` can count.
    fn offset_run(
        &mut self,
        native: Native,
        arguments: &[Rc<Formula>],
        tally: Var,
        exit: ExitId,
    ) -> Option<Rc<Formula>> {
        let (first, offset) = match (native, &*arguments[0], &**arguments.get(1)?) {
            (Native::Add | Native::Subtract, run, &Formula::Scalar(offset))
            | (Native::Add, &Formula::Scalar(offset), run)
                if offset.kind == Kind::Int =>
            {
                (run.first_integer()?, offset)
            }
            _ => return None,
        };
        let first = scalar::apply(&mut self.lir, native, &[Atom::int(first), offset], exit)?.var;
        let end = self.lir.checked(Op::Add, first, tally, exit);
        Some(Formula::leaf(Source::Integers(first, self.lir.range(first).union(self.lir.range(end)))))
    }

    fn reduce_lazy(&mut self, native: Native, value: &Val) -> Option<Val> {
        let Val::Lazy(lazy) = value else { return None };
        let (sink, kind) = match (native, lazy.stream.formula.kind()) {
            _ if !lazy.repays_kernel(true) => return None,
            (Native::Add, Kind::Bool | Kind::Int) => (Sink::SumInts, Kind::Int),
            (Native::Add, Kind::Real) => (Sink::SumReals, Kind::Real),
            (Native::Max, Kind::Int) => (Sink::MaxInts, Kind::Int),
            (Native::Min, Kind::Int) => (Sink::MinInts, Kind::Int),
            (Native::Max, Kind::Real) => (Sink::MaxReals, Kind::Real),
            (Native::Min, Kind::Real) => (Sink::MinReals, Kind::Real),
            (Native::And, Kind::Bool) => (Sink::All, Kind::Bool),
            (Native::Or, Kind::Bool) => (Sink::Any, Kind::Bool),
            _ => return None,
        };
        if !matches!(sink, Sink::SumInts | Sink::All | Sink::Any) {
            // The result for no items is of another type.
            let (exit, zero) = (self.check_exit(), self.lir.word(0));
            let filled = self.lir.binary(Op::Less, zero, lazy.stream.tally);
            self.lir.guard(filled, exit);
        }
        let (_, words) = self.run_kernel(lazy, Some(sink));
        Some(Val::unbox(&mut self.lir, words, &Type::atom(kind)))
    }

    /// Works out what a place holds, if it is lazy.
    pub(super) fn force(&mut self, place: Place) {
        let Some(Val::Lazy(lazy)) = self.state.get(&place).cloned() else { return };
        let value = if lazy.repays_kernel(false) || self.is_substring(&lazy) {
            let array = self.stored_by_kernel(&lazy);
            Val::Lazy(lazy).release(&mut self.lir);
            array
        } else {
            self.state.remove(&place);
            self.by_origin(&lazy.origin, lazy.likely_type().guess)
        };
        self.state.insert(place, value);
    }

    /// For `N take (I drop Text)` the runtime library would first copy all the rest of the text.
    fn is_substring(&self, lazy: &Lazy) -> bool {
        let formula = &lazy.stream.formula;
        let takes = |&pc: &usize| matches!(self.function.code[pc], Instr::Binary { primitive, .. } if primitive.native == Some(Native::Take));
        formula.kind() == Kind::Char
            && !formula.computes()
            && matches!(&lazy.origin.sites()[..], [_, .., last] if takes(last))
    }

    fn by_origin(&mut self, origin: &Origin, guess: Guess) -> Val {
        match origin {
            Origin::Value(value) => value.clone(),
            Origin::Apply(pc, arguments) => {
                self.report_unfused(*pc);
                let values =
                    arguments.iter().map(|argument| self.by_origin(argument, Guess::default())).collect();
                match self.function.code[*pc] {
                    Instr::Select { form, .. } => self.select_by_library(form, values, guess),
                    _ => self.by_library(*pc, values, guess),
                }
            }
            Origin::With(origin, extra) => {
                extra.release(&mut self.lir);
                self.by_origin(origin, guess)
            }
        }
    }

    fn stored_by_kernel(&mut self, lazy: &Lazy) -> Val {
        let (sink, [_, pointer]) = self.run_kernel(lazy, None);
        let storage =
            [Storage::Bool, Storage::Int, Storage::Real, Storage::Latin, Storage::Char][sink as usize];
        let Stream { tally, extents, .. } = lazy.stream;
        Val::Array(Array {
            ty: ArrayType { storage: Some(storage), ..lazy.likely_type() },
            pointer,
            tally,
            extents,
        })
    }

    /// Runs a lazy value's loop, which reduces or else stores. The value keeps its references.
    fn run_kernel(&mut self, lazy: &Lazy, reduction: Option<Sink>) -> (Sink, [Var; 2]) {
        let sites: Vec<usize> = lazy.origin.sites().into_iter().chain(reduction.map(|_| self.pc)).collect();
        let kernel = kernel::build(&mut self.lir, &lazy.stream.formula, reduction);
        self.report_fused(&sites, &kernel);
        self.kernels.push(kernel.code);
        let lir = &mut self.lir;
        let [rows, columns] = lazy.stream.extents.unwrap_or([lir.word(-1); 2]);
        let (code, words, sink) = (
            lir.address(Op::Kernel(self.kernels.len() - 1)),
            lir.spill(&kernel.imports),
            lir.word(kernel.sink as i64),
        );
        let result = lir.call_helper(Helper::Fuse, &[code, words, sink, lazy.stream.tally, rows, columns]);
        let (succeeded, exit) =
            (lir.with(Op::Below, result[0], FAILED as i64), self.exit(Cause::Check(sites)));
        self.lir.guard(succeeded, exit);
        (kernel.sink, self.unless_stopped(result))
    }

    pub(super) fn origin_snapshot(&self, origin: &Origin, words: &mut Vec<Var>) -> Snapshot {
        match origin {
            Origin::Value(value) => self.snapshot(value, words),
            Origin::Apply(pc, arguments) => {
                Snapshot::Apply(*pc, arguments.iter().map(|part| self.origin_snapshot(part, words)).collect())
            }
            Origin::With(origin, extra) => {
                Snapshot::First(vec![self.origin_snapshot(origin, words), self.snapshot(extra, words)])
            }
        }
    }
}
