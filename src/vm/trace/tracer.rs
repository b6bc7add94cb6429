//! The tracer's loop: each instruction is done lazily if it can be, and otherwise as the interpreter does it.

use std::cell::{Cell, RefCell};
use std::rc::Rc;

use knarr_runtime::primitives::{ArrayOp, Effect, Native};
use knarr_runtime::{Outcome, Stop, Storage, Value, limits};
use smallvec::SmallVec;

use super::batch::{self, Attempt, Batch, Refusal};
use super::dependence::CARRIED;
use super::lazy::{self, Form, Lazy};
use super::scope::{Scope, Stored, node_of};
use super::sites::SiteRef;
use super::transformers::TOO_SHORT;
use super::{indexing, size_of, work_of};
use crate::ir::{Function, Instr, Operand, Place};
use crate::nest::{self, Nests};
use crate::vm::Machine;
use crate::vm::interpreter::{self, Frame};

/// How many instructions the tracer goes on for after long work.
const PATIENCE: i64 = 250;
/// What a loop carries stays lazy up to so many operations, so that several turns make one pass.
const MOST_CARRIED: usize = 56;

type Values = SmallVec<[Value; 4]>;

pub struct Tracer<'a> {
    pub machine: &'a Machine,
    pub nests: &'a Nests,
    /// Whether nothing that it follows can replace a definition, which an origin may need.
    is_sealed: bool,
    credit: i64,
    stored: Stored,
    pub has_deferred: bool,
}

impl<'a> Tracer<'a> {
    pub fn new(machine: &'a Machine, nests: &'a Nests, function: &Function) -> Self {
        Self {
            machine,
            nests,
            is_sealed: function.is_sealed(),
            credit: PATIENCE,
            has_deferred: false,
            stored: RefCell::default(),
        }
    }

    pub fn long(&self) -> usize {
        self.machine.tracing.long()
    }

    /// Runs from the frame's position. `None` hands the frame back at a loop's head.
    pub fn run(
        &mut self,
        function: &Rc<Function>,
        frame: &mut Frame,
        mut is_entry: bool,
    ) -> Result<Option<Value>, Box<Stop>> {
        loop {
            let pc = frame.pc;
            self.credit -= 1;
            match function.code[pc] {
                Instr::Return { value } => return Ok(Some(frame.peek(function, value))),
                Instr::Loop if limits::watch().tripped() => return Err(limits::trip_reason()),
                Instr::Loop if self.run_as_batch(function, frame) => {}
                Instr::Loop if self.credit < 0 && !is_entry => {
                    self.settle_registers(function, frame);
                    self.note_reports(function, pc);
                    return Ok(None);
                }
                Instr::Loop => {
                    self.machine.warm(function, 1);
                    self.end_turn(function, frame);
                    frame.pc += 1;
                }
                _ if self.step(function, frame)? => {}
                _ => self.step_plainly(function, frame)?,
            }
            is_entry = false;
            self.note_reports(function, pc);
        }
    }

    pub fn forced(&self, function: &Function, pc: usize, value: &Value) -> Value {
        let value = lazy::forced(value);
        self.note_reports(function, pc);
        value
    }

    fn note_reports(&self, function: &Function, pc: usize) {
        self.machine.note_nests(&function.spans[pc]);
    }

    fn note_work(&mut self, items: usize) {
        if items >= self.long() / 2 {
            self.credit = self.credit.max(PATIENCE + (items / 1024).min(10_000) as i64);
        }
    }

    pub fn in_scope<T>(
        &self,
        function: &Rc<Function>,
        pc: usize,
        arguments: &[Value],
        work: impl Fn(&Scope<'_>) -> Option<T>,
    ) -> Option<T> {
        let site = SiteRef(function.clone(), pc);
        let scope = Scope {
            nests: self.nests,
            depth: 0,
            guard: None,
            long: self.long(),
            site,
            stored: &self.stored,
            has_failed: Cell::new(false),
        };
        work(&scope).or_else(|| {
            let unsure = arguments.iter().filter(|it| !lazy::is_sure(it));
            if scope.has_failed.get() {
                arguments
                    .iter()
                    .filter_map(lazy::lazy)
                    .for_each(|lazy| lazy.has_failed.set(lazy.has_origin()));
                return None;
            }
            // Once they are stored, their shapes are sure.
            (unsure.map(lazy::forced).count() > 0).then(|| work(&scope)).flatten()
        })
    }

    /// The operands' values. A long array in a variable is left there in a lazy form, which remembers
    /// what is found out about it.
    pub fn peek_all(&self, function: &Function, frame: &mut Frame, operands: &[Operand]) -> Values {
        let mut peek = |operand: Operand| {
            let value = frame.peek(function, operand);
            let form = match (operand.place(), value.storage()) {
                _ if value.tally() < self.long() => None,
                (Some(Place::Reg(_) | Place::Global(_)), Storage::Boxed) => indexing::block_of(&value),
                (Some(Place::Reg(_) | Place::Global(_)), _) => node_of(&self.stored, &value).map(Form::Flat),
                _ => None,
            };
            let Some((form, place)) = form.zip(operand.place()) else { return value };
            let lazy =
                if let Form::Flat(_) = form { Lazy::new(form, 0) } else { Lazy::of(&value, form) }.named();
            self.put(function, frame, place, lazy.clone());
            lazy
        };
        operands.iter().map(|&operand| peek(operand)).collect()
    }

    pub fn put(&self, function: &Function, frame: &mut Frame, place: Place, value: Value) {
        match place {
            _ if lazy::lazy(&value).is_none() => frame.write_quietly(function, place, value),
            Place::Reg(register) => frame.registers[register.index()] = value,
            Place::Global(global) if function.declaration(place).is_none() => {
                let global = &function.globals[global as usize];
                drop(global.exchange(value));
                self.machine.tracing.note_deferred(global);
            }
            _ => frame.write(function, place, lazy::forced(&value)),
        }
    }

    /// Ends an instruction that has been done lazily.
    fn conclude(&mut self, function: &Function, frame: &mut Frame, to: Place, result: Value) -> bool {
        take_operands(&function.code[frame.pc], frame);
        if lazy::is_pending(&result) {
            self.has_deferred = true;
            self.note_work(size_of(&result));
        }
        self.put(function, frame, to, result);
        frame.pc += 1;
        true
    }

    /// False, with nothing changed that a program could see, if the instruction is for the interpreter.
    fn step(&mut self, function: &Rc<Function>, frame: &mut Frame) -> Result<bool, Box<Stop>> {
        let (pc, instr) = (frame.pc, &function.code[frame.pc]);
        let operands: SmallVec<[Operand; 4]> = instr.operands().collect();
        if operands.iter().any(|it| matches!(it, Operand::Cell(cell) if frame.registers[cell.index()].tag() != knarr_runtime::Tag::Cell)) {
            return Ok(false);
        }
        let values: Values = operands.iter().map(|&operand| frame.peek(function, operand)).collect();
        let (has_lazy, is_pending) =
            (values.iter().any(|it| lazy::lazy(it).is_some()), values.iter().any(lazy::is_pending));
        let (site, long) = (&function.sites()[pc], self.long());
        let (to, result) = match *instr {
            Instr::Set { to, .. } if has_lazy => (to, Some(values[0].clone())),
            Instr::List { to, .. } if has_lazy && values.len() <= super::scope::MOST_ITEMS => {
                (to, Some(lazy::list(values.into_vec())))
            }
            Instr::Closure { to, callee, .. } if has_lazy => {
                let form = Form::Closure(
                    function.callees[callee.0 as usize].clone(),
                    values.iter().cloned().collect(),
                );
                (to, Some(Lazy::new(form, 0).named()))
            }
            Instr::Unary { to, primitive, .. } | Instr::Binary { to, primitive, .. }
                if primitive.effect == Effect::Pure =>
            {
                let work = work_of(primitive, &values);
                // Here the other way is the library, not a formula. So shorter arrays repay a nest.
                if site.is_closed() || !(is_pending || work >= long / 3) {
                    self.credit -= (work / 64).min(PATIENCE as usize) as i64;
                    return Ok(false);
                }
                drop(values);
                if self.resizes_in_place(function, frame, instr) {
                    site.strike();
                    return Ok(false);
                }
                self.note_work(work);
                let values = self.peek_all(function, frame, &operands);
                operands.iter().zip(&values).for_each(|(&operand, value)| note_last_use(operand, value));
                (to, self.in_scope(function, pc, &values, |scope| scope.apply(primitive, &values)))
            }
            Instr::Select { to, form, .. }
                if !site.is_closed() && (is_pending || self.selects_many(form, &values)) =>
            {
                drop(values);
                let values = self.peek_all(function, frame, &operands);
                (to, self.in_scope(function, pc, &values, |scope| scope.select(form, &values)))
            }
            Instr::Update { .. } => {
                drop(values);
                return Ok(self.update(function, frame));
            }
            Instr::Unpack { ref to, .. } if is_pending => {
                let fitting =
                    |scope: &Scope<'_>| scope.items(&values[0]).filter(|items| items.len() == to.len());
                let Some(items) = self.in_scope(function, pc, &values, fitting) else { return Ok(false) };
                take_operands(instr, frame);
                to.iter()
                    .zip(items)
                    .for_each(|(&register, item)| self.put(function, frame, register.into(), item));
                frame.pc += 1;
                return Ok(true);
            }
            Instr::Span { items, length, over, .. } if has_lazy => {
                let Some((run, tally)) =
                    self.in_scope(function, pc, &values, |scope| batch::span(scope, over, &values[0]))
                else {
                    return Ok(false);
                };
                self.conclude(function, frame, items.into(), run);
                frame.write(function, length.into(), Value::int(tally));
                return Ok(true);
            }
            Instr::Item { to, items, index } if lazy::is_pending(&frame.registers[items.index()]) => {
                let [items, index] = [items, index].map(|register| &frame.registers[register.index()]);
                (to, self.in_scope(function, pc, &[], |scope| batch::item(scope, items, index)))
            }
            Instr::Hosted { primitive, .. } if primitive.native == Some(Native::Array(ArrayOp::ByKey)) => {
                // Grouping needs only to know which rows are equal.
                if let (&[_, Operand::Take(pair)], Some(Form::Items(items))) =
                    (&operands[..], lazy::form(&values[1]))
                    && let [keys, data] = &items[..]
                    && let Some(keys) = lazy::lazy(keys).and_then(|columns| columns.row_keys())
                {
                    frame.registers[pair.index()] = lazy::list(vec![keys, data.clone()]);
                }
                return Ok(false);
            }
            Instr::Hosted { to, primitive, .. }
                if primitive.native.is_some_and(Native::works_along_axes)
                    && site.admits(values.last().map_or(0, size_of)) =>
            {
                let values = self.made_sure(&values);
                (
                    to,
                    self.attempt(function, pc, values.last().map_or(0, size_of), |batch| {
                        batch.transformer(function, pc, primitive, &values)
                    }),
                )
            }
            Instr::Map { to, body, reduction, .. } if !site.is_closed() => {
                let (length, captures) = values.split_last().expect("a map has a length");
                if !site.admits(length.bits() as usize) && !captures.iter().any(|it| size_of(it) >= long) {
                    return Ok(false);
                }
                let arguments = [&self.made_sure(captures)[..], &[Value::int(0), length.clone()]].concat();
                let body = &function.callees[body.0 as usize];
                let list = self.attempt(function, pc, length.bits() as usize, |batch| {
                    batch.map(function, pc, body, reduction, &arguments)
                });
                (to, list)
            }
            Instr::Call { to, callee, .. }
                if !site.is_closed()
                    && self.follows(&function.callees[callee.0 as usize].function(), &values) =>
            {
                take_operands(instr, frame);
                (to, Some(self.call(function.callees[callee.0 as usize].function(), values.into_vec())?))
            }
            Instr::Apply { to, .. }
                if let Some((definition, mut captures)) = batch::parts_of_closure(&values[0])
                    && self.follows(&definition.function(), &values) =>
            {
                take_operands(instr, frame);
                captures.extend(values.into_iter().skip(1));
                (to, Some(self.call(definition.function(), captures)?))
            }
            _ => return Ok(false),
        };
        Ok(result.is_some_and(|result| self.conclude(function, frame, to, result)))
    }

    fn made_sure(&self, values: &[Value]) -> Values {
        let sure = |value: &Value| match lazy::form(value) {
            Some(Form::Closure(_, parts) | Form::Items(parts)) => {
                self.made_sure(parts);
                value.clone()
            }
            _ if lazy::is_sure(value) => value.clone(),
            _ => lazy::forced(value),
        };
        values.iter().map(sure).collect()
    }

    /// Whether a selection from a plain array is long.
    pub fn selects_many(&self, form: knarr_runtime::index::Form, values: &[Value]) -> bool {
        use knarr_runtime::index::Form::{All, Slice};
        match (form, values) {
            (All, [_, addresses]) => size_of(addresses) >= self.long(),
            (Slice, [array, ..]) => {
                size_of(array) >= self.long()
                    && lazy::known(array).is_none_or(|it| super::work_of_section(&it) >= self.long())
            }
            _ => false,
        }
    }

    /// Whether the library may only grow or shrink a list where it lies, which takes no time.
    fn resizes_in_place(&self, function: &Function, frame: &mut Frame, instr: &Instr) -> bool {
        let (Instr::Unary { to, primitive, .. } | Instr::Binary { to, primitive, .. }) = *instr else {
            return false;
        };
        let is_list = |operand: Operand| {
            lazy::known(&frame.peek(function, operand)).is_some_and(|it| it.valence() <= 1)
        };
        if !(primitive.native.is_some_and(Native::resizes) && instr.operands().all(is_list)) {
            return false;
        }
        // A lazy form would count as another owner.
        let replaced = Some(to).filter(|&to| !lazy::is_pending(&frame.peek(function, to.into())));
        for place in instr.operands().filter_map(Operand::place).chain(replaced) {
            self.settle(function, frame, place);
        }
        let is_spare = |operand: Operand| {
            let value = frame.peek(function, operand);
            let is_last = matches!(operand, Operand::Take(_)) && value.references() == 2;
            let is_replaced = frame.peek(function, to.into()).bits() == value.bits();
            value.tally() >= self.long() / 3 && (is_last || is_replaced)
        };
        let is_short = |operand: Operand| frame.peek(function, operand).tally() < self.long() / 3;
        let grows = matches!(primitive.native, Some(Native::Append | Native::Hitch | Native::Link));
        instr.operands().any(is_spare) || grows && instr.operands().any(is_short)
    }

    /// Tries a batch, and learns from how that goes. It stands for so many turns or items.
    fn attempt<T>(
        &mut self,
        function: &Function,
        pc: usize,
        turns: usize,
        work: impl FnOnce(&mut Batch<'_>) -> Attempt<T>,
    ) -> Option<T> {
        let (mut batch, site) = (Batch::new(self.machine, self.nests), &function.sites()[pc]);
        let outcome = limits::contain(|| Ok(work(&mut batch)))
            .unwrap_or(Err(Refusal("an operation in it is an error")));
        match outcome {
            Ok(_) if batch.work > 0 => self.note_work(batch.work),
            Err(TOO_SHORT) if batch.work > 0 => {
                site.raise_to(turns.saturating_mul(batch.worthwhile_work()) / batch.work + 1);
            }
            Err(refusal) => {
                // Another try may meet other types, but the same dependence.
                if refusal == CARRIED {
                    site.raise_to(usize::MAX)
                } else {
                    site.strike()
                }
                self.machine.note_refusal(&function.spans[pc], refusal.0);
            }
            Ok(_) => site.strike(),
        }
        outcome.ok()
    }

    fn run_as_batch(&mut self, function: &Rc<Function>, frame: &mut Frame) -> bool {
        let (pc, site) = (frame.pc, &function.sites()[frame.pc]);
        let Some(counted) = function.counted_loop(pc).filter(|_| !site.is_closed()) else { return false };
        let turns = counted.turns(function, |operand| Some(frame.peek(function, operand)));
        let Some(turns) = turns.filter(|turns| site.admits(turns.count) && turns.count > 1) else {
            return false;
        };
        counted.updated.iter().for_each(|&place| self.settle(function, frame, place));
        self.made_sure(
            &function
                .liveness()
                .before(pc)
                .iter()
                .map(|it| frame.registers[it.index()].clone())
                .collect::<Values>(),
        );
        let is_done = self
            .attempt(function, pc, turns.count, |batch| batch.run_loop(function, frame, &counted, turns))
            .is_some();
        if is_done {
            site.forgive();
        }
        is_done
    }

    fn follows(&self, callee: &Function, arguments: &[Value]) -> bool {
        let is_long = |value: &Value| lazy::is_pending(value) || size_of(value) >= self.long();
        self.credit > 0 && (self.is_sealed || callee.is_sealed()) && arguments.iter().any(is_long)
    }

    fn call(&mut self, function: Rc<Function>, arguments: Vec<Value>) -> Outcome {
        if limits::watch().tripped() {
            return Err(limits::trip_reason());
        }
        self.machine.warm(&function, 1);
        let mut frame = Frame { registers: arguments, pc: 0 };
        frame.registers.resize_with(function.registers.len(), Value::default);
        match limits::contain(|| self.run(&function, &mut frame, false)) {
            Ok(Some(result)) => Ok(result),
            Ok(None) => self.machine.go_on(function, frame),
            Err(stop) => {
                self.machine.note_stop(&function, frame.pc);
                Err(stop)
            }
        }
    }

    /// Works out what the registers hold.
    fn settle_registers(&self, function: &Function, frame: &mut Frame) {
        let liveness = function.liveness();
        for (value, register) in frame.registers.iter_mut().zip(0..) {
            if lazy::lazy(value).is_some() && !liveness.is_live(frame.pc, crate::ir::Reg(register)) {
                *value = Value::default();
            }
        }
        lazy::work_out(self.nests, &frame.registers);
        liveness.before(frame.pc).iter().for_each(|&register| self.settle(function, frame, register.into()));
    }

    pub fn settle(&self, function: &Function, frame: &mut Frame, place: Place) {
        match place {
            Place::Reg(register) if lazy::lazy(&frame.registers[register.index()]).is_some() => {
                let value = lazy::forced(&frame.registers[register.index()]);
                frame.write(function, place, value);
            }
            Place::Global(global) => function.globals[global as usize].settle(),
            _ => {}
        }
    }

    fn step_plainly(&mut self, function: &Rc<Function>, frame: &mut Frame) -> Result<(), Box<Stop>> {
        let instr = &function.code[frame.pc];
        let may_redefine = match instr {
            Instr::Hosted { primitive, .. } => {
                primitive.effect != Effect::Outside && primitive.effect != Effect::Pure
            }
            Instr::Call { callee, .. } | Instr::Map { body: callee, .. } => {
                !function.callees[callee.0 as usize].function().is_sealed()
            }
            _ => matches!(instr, Instr::Apply { .. }),
        };
        // One that has no argument may be reading the clock.
        let is_timing = matches!(instr, Instr::Hosted { arguments, .. } if arguments.is_empty());
        if is_timing {
            self.machine.settle_since(0, false);
        }
        if is_timing || may_redefine && !self.is_sealed {
            self.settle_registers(function, frame);
        }
        let also = match *instr {
            Instr::Update { array, .. } => Some(array),
            Instr::Item { items: register, .. } | Instr::Collect { list: register, .. } => {
                Some(register.into())
            }
            _ => None,
        };
        let places: SmallVec<[Place; 4]> = instr.operands().filter_map(Operand::place).chain(also).collect();
        let held =
            |&place: &Place| (!matches!(place, Place::Cell(_))).then(|| frame.peek(function, place.into()));
        let values: Values =
            places.iter().filter_map(held).filter(|value| lazy::lazy(value).is_some()).collect();
        if !values.is_empty() {
            self.note_work(values.iter().filter(|it| lazy::is_pending(it)).map(size_of).max().unwrap_or(0));
            lazy::work_out(self.nests, &values);
            drop(values);
            places.iter().for_each(|&place| self.settle(function, frame, place));
        }
        interpreter::step(self.machine, function, frame)
    }

    /// Stores what a loop carries into its next turn, unless that is still cheap to put off.
    fn end_turn(&self, function: &Function, frame: &Frame) {
        let registers =
            function.liveness().before(frame.pc).iter().map(|it| frame.registers[it.index()].clone());
        let globals = function.globals_carried(frame.pc);
        let values: Vec<Value> =
            registers.chain(globals.iter().map(|global| global.peek())).filter(lazy::is_pending).collect();
        let mut nodes = Vec::new();
        values.iter().for_each(|value| lazy::add_nodes(value, &mut nodes));
        // What holds no array and takes no work costs nothing to keep.
        nodes.retain(|node| node.height() > 0);
        if !nodes.is_empty()
            && !nest::is_one_loop(&nodes, MOST_CARRIED)
            && self.nests.store(&nodes, usize::MAX).is_err()
        {
            values.iter().for_each(|value| drop(lazy::forced(value)));
        }
    }
}

/// What nothing can read after this instruction is not worth keeping, though it still has a name.
fn note_last_use(operand: Operand, value: &Value) {
    let is_last =
        matches!(operand, Operand::Take(_)) && lazy::lazy(value).is_some() && value.references() == 2;
    let node = lazy::lazy(value).and_then(|lazy| lazy.node()).filter(|node| is_last && node.names.get() == 1);
    node.into_iter().for_each(|node| drop(node.hint.take()));
}

pub fn take_operands(instr: &Instr, frame: &mut Frame) {
    for operand in instr.operands() {
        if let Operand::Take(register) = operand {
            frame.registers[register.index()] = Value::default();
        }
    }
}
