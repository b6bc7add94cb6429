//! Following code once for many turns: each value that differs between them has an axis for the turn.
//!
//! This is how `EACH`, `BYROWS` and `FOR` become nests. Both arms of a test that varies are followed, each
//! under its guard. A batch changes nothing until it has come to its end, so it can always be abandoned.

use std::cell::Cell;
use std::collections::BTreeMap;
use std::rc::Rc;

use knarr_runtime::primitives::{Effect, Native};
use knarr_runtime::{Primitive, Value, limits};

use super::dependence::Memory;
use super::lazy::{self, Form, Lazy, Variable, form};
use super::scope::{Scope, Stored};
use super::sites::SiteRef;
use crate::ir::{Closure, Definition, Function, Instr, Kind, Operand, Over, Place};
use crate::nest::{Array, Nests, Shape};
use crate::vm::{Machine, interpreter};

/// How many instructions are followed before the code is taken to be of another kind.
const MOST_STEPS: u32 = 30_000;
/// A turn that works on more items than this is long enough to be a nest by itself.
const MOST_OWN_ITEMS: usize = 1 << 16;

/// Why code does not run as a batch.
#[derive(Clone, Copy, PartialEq)]
pub struct Refusal(pub &'static str);

pub type Attempt<T> = Result<T, Refusal>;

pub const NO_FORM: Refusal = Refusal("an operation in it has no form in a loop nest");

/// What differs between the arms of a test, but for the registers.
#[derive(Clone, Default)]
pub struct Path {
    /// What has been assigned to variables.
    pub assigned: Vec<(Variable, Value)>,
    /// The tests that vary and lead here, each with its outcome.
    conditions: Vec<(Array, bool)>,
    guard: Option<Array>,
}

struct Edge {
    registers: Vec<Value>,
    path: Path,
}

pub struct Batch<'a> {
    pub machine: &'a Machine,
    pub nests: &'a Nests,
    /// The turns of each loop that is open, outermost first.
    pub extents: Shape,
    pub path: Path,
    pub memory: Memory,
    /// The variables that have been read, with what they held before the batch.
    pub read: Vec<(Variable, Value)>,
    /// What has to be worked out, since its failure would be an error or change which arm is taken.
    pub obligations: Vec<Array>,
    /// How many operations on single items it stands for.
    pub work: usize,
    pub may_assign: bool,
    steps: u32,
    stored: Stored,
}

pub fn unusable(depth: usize) -> Value {
    Lazy::new(Form::Unusable, depth.max(1)).named()
}

impl<'a> Batch<'a> {
    pub fn new(machine: &'a Machine, nests: &'a Nests) -> Self {
        Self {
            machine,
            nests,
            extents: Shape::new(),
            path: Path::default(),
            memory: Memory::default(),
            read: Vec::new(),
            obligations: Vec::new(),
            work: 0,
            may_assign: false,
            steps: 0,
            stored: Stored::default(),
        }
    }

    /// The work that would repay what has been followed so far.
    pub fn worthwhile_work(&self) -> usize {
        self.machine.tracing.worth_a_batch(self.steps)
    }

    pub fn in_scope<T>(
        &self,
        function: &Rc<Function>,
        pc: usize,
        work: impl FnOnce(&Scope<'_>) -> Option<T>,
    ) -> Attempt<T> {
        let scope = Scope {
            nests: self.nests,
            depth: self.extents.len(),
            guard: self.path.guard.clone(),
            long: self.machine.tracing.long(),
            site: SiteRef(function.clone(), pc),
            stored: &self.stored,
            has_failed: Cell::new(false),
        };
        work(&scope).ok_or(NO_FORM)
    }

    pub fn variable(function: &Function, registers: &[Value], place: Place) -> Option<Variable> {
        match place {
            Place::Reg(_) => None,
            Place::Global(global) => Some(Variable::Global(function.globals[global as usize].clone())),
            Place::Cell(register) => Some(Variable::Cell(registers[register.index()].clone())),
        }
    }

    /// What a place holds, even if that is an array that the batch updates.
    pub fn held(&mut self, function: &Function, registers: &[Value], place: Place) -> Value {
        let Some(variable) = Self::variable(function, registers, place) else {
            return Operand::from(place)
                .register()
                .map(|it| registers[it.index()].clone())
                .unwrap_or_default();
        };
        let known = self.path.assigned.iter().chain(&self.read).find(|(known, _)| known.is(&variable));
        known.map(|(_, value)| value.clone()).unwrap_or_else(|| {
            let value = variable.peek();
            let value = if lazy::is_sure(&value) { value } else { lazy::forced(&value) };
            self.read.push((variable, value.clone()));
            value
        })
    }

    fn operand(&mut self, function: &Function, registers: &[Value], operand: Operand) -> Value {
        match (operand, operand.place()) {
            (Operand::Const(constant), _) => function.constants[constant as usize].clone(),
            (_, place) => self.held(function, registers, place.expect("only a constant has no place")),
        }
    }

    pub fn read(&mut self, function: &Function, registers: &[Value], operand: Operand) -> Attempt<Value> {
        let value = self.operand(function, registers, operand);
        match form(&value) {
            Some(Form::Updated(_)) => Err(Refusal("it uses the whole of an array that it updates")),
            Some(Form::Unusable) => {
                Err(Refusal("a turn uses what an earlier one has left, or a value of varying type"))
            }
            _ => Ok(value),
        }
    }

    pub fn read_all(
        &mut self,
        function: &Function,
        registers: &[Value],
        operands: &[Operand],
    ) -> Attempt<Vec<Value>> {
        operands.iter().map(|&operand| self.read(function, registers, operand)).collect()
    }

    pub fn assign(
        &mut self,
        function: &Function,
        registers: &mut [Value],
        place: Place,
        value: Value,
    ) -> Attempt<()> {
        match (Self::variable(function, registers, place), place) {
            (None, Place::Reg(register)) => registers[register.index()] = value,
            (Some(variable), _) if self.may_assign => {
                self.path.assigned.retain(|(known, _)| !known.is(&variable));
                self.path.assigned.push((variable, value));
            }
            _ => return Err(Refusal("it assigns a variable outside itself")),
        }
        Ok(())
    }

    pub fn call(&mut self, function: &Rc<Function>, mut registers: Vec<Value>) -> Attempt<Value> {
        if limits::watch().tripped() || registers.len() != function.parameters {
            return Err(NO_FORM);
        }
        // One more register holds the result.
        registers.resize_with(function.registers.len() + 1, Value::default);
        let may_assign = std::mem::replace(&mut self.may_assign, false);
        let outcome = self.follow(function, &mut registers, 0, function.code.len());
        self.may_assign = may_assign;
        outcome.map(|()| registers.pop().unwrap_or_default())
    }

    pub fn apply(&mut self, closure: &Value, arguments: Vec<Value>) -> Attempt<Value> {
        let (definition, captures) = parts_of_closure(closure).ok_or(NO_FORM)?;
        self.call(&definition.function(), captures.into_iter().chain(arguments).collect())
    }

    /// Follows every path from one instruction until all have reached another.
    pub fn follow(
        &mut self,
        function: &Rc<Function>,
        registers: &mut Vec<Value>,
        start: usize,
        stop: usize,
    ) -> Attempt<()> {
        let (mut pending, mut pc) = (BTreeMap::<usize, Vec<Edge>>::new(), start);
        let mut loops = BTreeMap::<usize, usize>::new();
        loop {
            if pending.first_key_value().is_some_and(|(&first, _)| first <= pc) {
                let edge =
                    Edge { registers: std::mem::take(registers), path: std::mem::take(&mut self.path) };
                pending.entry(pc).or_default().push(edge);
                let edges;
                (pc, edges) = pending.pop_first().expect("one was just added");
                Edge { registers: *registers, path: self.path } = self.merged(function, pc, edges)?;
            }
            if pc == stop {
                return Ok(());
            }
            self.steps += 1;
            if self.steps > MOST_STEPS || pc < start || pc > stop {
                return Err(Refusal("its turns are long, or may end early"));
            }
            pc = match function.code[pc] {
                Instr::Loop => match loops.insert(pc, self.path.conditions.len()) {
                    None => self
                        .inner_loop(function, registers, pc)?
                        .inspect(|_| _ = loops.remove(&pc))
                        .unwrap_or(pc + 1),
                    Some(before) if before == self.path.conditions.len() => pc + 1,
                    Some(_) => return Err(Refusal("a loop within it makes a varying number of turns")),
                },
                Instr::Branch { test, otherwise, invalid } => match self.read(function, registers, test)? {
                    test if lazy::lazy(&test).is_none() => test
                        .as_bool()
                        .map_or(invalid.index(), |it| if it { pc + 1 } else { otherwise.index() }),
                    test => {
                        let test = self.in_scope(function, pc, |scope| {
                            scope.atom(&test).filter(|it| it.kind == Kind::Bool)
                        })?;
                        self.obligations.extend(test.may_fail().then(|| test.clone()));
                        let other =
                            Edge { registers: registers.clone(), path: self.path.under(&test, false) };
                        pending.entry(otherwise.index()).or_default().push(other);
                        self.path = self.path.under(&test, true);
                        pc + 1
                    }
                },
                _ => self.step(function, registers, pc)?,
            };
        }
    }

    /// Joins the arms of tests, the innermost first.
    fn merged(&mut self, function: &Rc<Function>, pc: usize, mut edges: Vec<Edge>) -> Attempt<Edge> {
        const TANGLED: Refusal = Refusal("its tests are not nested one within another");
        let result = [crate::ir::Reg(function.registers.len() as u32)];
        let live = if pc == function.code.len() { &result } else { function.liveness().before(pc) };
        while edges.len() > 1 {
            edges.sort_by_key(|edge| edge.path.conditions.len());
            let mut one = edges.pop().expect("there are two");
            let (test, outcome) = one.path.conditions.pop().ok_or(TANGLED)?;
            let is_other = |edge: &Edge| {
                edge.path.conditions.last().is_some_and(|(it, its)| Rc::ptr_eq(it, &test) && *its != outcome)
            };
            let other = edges.remove(edges.iter().rposition(is_other).ok_or(TANGLED)?);
            let conditions = std::mem::take(&mut one.path.conditions);
            self.path =
                conditions.iter().fold(Path::default(), |path, (test, outcome)| path.under(test, *outcome));
            let either = |a: &Value, b: &Value| {
                let [yes, no] = if outcome { [a, b] } else { [b, a] };
                self.in_scope(function, pc, |scope| chosen(scope, &test, yes, no))
                    .unwrap_or_else(|_| unusable(self.extents.len()))
            };
            for register in live.iter().map(|register| register.index()) {
                one.registers[register] = either(&one.registers[register], &other.registers[register]);
            }
            let mut assigned: Vec<(Variable, Value)> = Vec::new();
            for (variable, _) in one.path.assigned.iter().chain(&other.path.assigned) {
                let value = |path: &Path| {
                    path.assigned
                        .iter()
                        .find(|(it, _)| it.is(variable))
                        .map_or_else(|| variable.peek(), |it| it.1.clone())
                };
                if !assigned.iter().any(|(known, _)| known.is(variable)) {
                    assigned.push((variable.clone(), either(&value(&one.path), &value(&other.path))));
                }
            }
            edges.push(Edge {
                registers: one.registers,
                path: Path { assigned, ..std::mem::take(&mut self.path) },
            });
        }
        Ok(edges.swap_remove(0))
    }

    /// Counts the work that a result stands for.
    pub fn count(&mut self, result: &Value) -> Attempt<()> {
        let Some(node) = lazy::lazy(result).and_then(|it| it.node()) else { return Ok(()) };
        let own: usize = node.shape.iter().skip(lazy::depth(result)).product();
        self.work =
            self.work.saturating_add(self.extents.iter().fold(own, |all, &turns| all.saturating_mul(turns)));
        let varies = node.shape[..lazy::depth(result)].iter().any(|&turns| turns > 1);
        if own > MOST_OWN_ITEMS && varies {
            Err(Refusal("each turn is long enough to be a nest"))
        } else {
            Ok(())
        }
    }

    fn primitive(
        &mut self,
        function: &Rc<Function>,
        pc: usize,
        primitive: &'static Primitive,
        arguments: &[Value],
    ) -> Attempt<Value> {
        let has_arithmetic_form = primitive
            .native
            .is_some_and(|it| Scope::is_itemwise(it) || matches!(it, Native::Equal | Native::Tally));
        if primitive.effect != Effect::Pure && !has_arithmetic_form {
            return Err(Refusal("it has effects"));
        }
        let result = self.in_scope(function, pc, |scope| {
            scope.apply_or_call(primitive, arguments).or_else(|| {
                let plain = |it: &Value| (lazy::depth(it) == 0).then(|| lazy::forced(it));
                scope.apply_or_call(primitive, &arguments.iter().map(plain).collect::<Option<Vec<_>>>()?)
            })
        })?;
        if primitive.effect != Effect::Pure {
            self.obligations
                .extend(lazy::lazy(&result).and_then(|it| it.node()).filter(|node| node.may_fail()).cloned());
        }
        Ok(result)
    }

    /// Gives the instruction to go on at.
    fn step(&mut self, function: &Rc<Function>, registers: &mut [Value], pc: usize) -> Attempt<usize> {
        let instr = &function.code[pc];
        let callee = |callee: crate::ir::Callee| &function.callees[callee.0 as usize];
        let (to, value) = match *instr {
            _ if function.liveness().is_idle(pc, instr) => return Ok(pc + 1),
            Instr::Set { to, from } => {
                let value = self.operand(function, registers, from);
                if let Some(Form::Updated(_)) = form(&value) {
                    return Err(Refusal("it uses the whole of an array that it updates"));
                }
                return self.assign(function, registers, to, value).map(|()| pc + 1);
            }
            Instr::Unary { to, primitive, argument } => {
                let argument = match (form(&self.operand(function, registers, argument)), primitive.native) {
                    (Some(&Form::Updated(array)), Some(Native::Tally | Native::Shape)) => {
                        self.memory.array(array).clone()
                    }
                    _ => self.read(function, registers, argument)?,
                };
                (to, self.primitive(function, pc, primitive, &[argument])?)
            }
            Instr::Binary { to, primitive, left, right } => {
                let arguments = self.read_all(function, registers, &[left, right])?;
                (to, self.primitive(function, pc, primitive, &arguments)?)
            }
            Instr::Hosted { to, primitive, ref arguments } => {
                let arguments = self.read_all(function, registers, arguments)?;
                (to, self.transformer(function, pc, primitive, &arguments)?)
            }
            Instr::List { to, ref items } => (to, lazy::list(self.read_all(function, registers, items)?)),
            Instr::Unpack { ref to, from, otherwise } => {
                let list = self.read(function, registers, from)?;
                if self.in_scope(function, pc, |scope| scope.shape(&list))?.iter().product::<usize>()
                    != to.len()
                {
                    return Ok(otherwise.index());
                }
                let items = self.in_scope(function, pc, |scope| scope.items(&list))?;
                to.iter().zip(items).for_each(|(register, item)| registers[register.index()] = item);
                return Ok(pc + 1);
            }
            Instr::Select { to, form: indexing, array, ref address } => {
                let (array, mut address) =
                    (self.operand(function, registers, array), self.read_all(function, registers, address)?);
                let item = match form(&array) {
                    Some(&Form::Updated(array)) => self.load(function, pc, array, indexing, &address)?,
                    _ if let Some(plain) =
                        lazy::known(&array).filter(|_| address.iter().all(|it| lazy::lazy(it).is_none())) =>
                    {
                        interpreter::select(indexing, &plain, &mut address)
                    }
                    _ => self.in_scope(function, pc, |scope| {
                        scope.select(indexing, &[std::slice::from_ref(&array), &address[..]].concat())
                    })?,
                };
                (to, item)
            }
            Instr::Update { result: None, array, form: indexing, ref address, part } => {
                let (address, part) =
                    (self.read_all(function, registers, address)?, self.read(function, registers, part)?);
                let held = self.held(function, registers, array);
                if let Some(&Form::Updated(array)) = form(&held) {
                    return self.store(function, pc, array, indexing, &address, &part).map(|()| pc + 1);
                }
                let mut items = self.in_scope(function, pc, |scope| scope.items(&held))?;
                let (knarr_runtime::index::Form::At, [index]) = (indexing, &address[..]) else {
                    return Err(NO_FORM);
                };
                *index.as_int().and_then(|index| items.get_mut(index as usize)).ok_or(NO_FORM)? = part;
                (array, lazy::list(items))
            }
            Instr::Jump { to } => return Ok(to.index()),
            Instr::Span { items, length, over, of } => {
                let of = self.read(function, registers, of)?;
                let (run, tally) = self.in_scope(function, pc, |scope| span(scope, over, &of))?;
                registers[length.index()] = Value::int(tally);
                (items.into(), run)
            }
            Instr::Next { index, end, done } => {
                let [last, end] = [index, end].map(|it| registers[it.index()].as_int());
                let (last, end) = last.zip(end).ok_or(NO_FORM)?;
                registers[index.index()] = Value::int(last + 1);
                return Ok(if last + 1 < end { pc + 1 } else { done.index() });
            }
            Instr::Item { to, items, index } => (
                to,
                self.in_scope(function, pc, |scope| {
                    item(scope, &registers[items.index()], &registers[index.index()])
                })?,
            ),
            Instr::Collect { list, item, .. } => {
                let mut items = self.in_scope(function, pc, |scope| scope.items(&registers[list.index()]))?;
                items.push(self.read(function, registers, item)?);
                (list.into(), lazy::list(items))
            }
            Instr::Map { to, body, ref captures, length, reduction } => {
                let mut arguments = self.read_all(function, registers, captures)?;
                arguments.extend([Value::int(0), self.read(function, registers, length)?]);
                (to, self.map(function, pc, callee(body), reduction, &arguments)?)
            }
            Instr::Call { to, callee: number, ref arguments } => {
                let arguments = self.read_all(function, registers, arguments)?;
                let result = self.call(&callee(number).function(), arguments)?;
                return self.assign(function, registers, to, result).map(|()| pc + 1);
            }
            Instr::Closure { to, callee: number, ref captures } => {
                let captures = self.read_all(function, registers, captures)?;
                let depth = captures.iter().map(lazy::depth).max().unwrap_or(0);
                (to, Lazy::new(Form::Closure(callee(number).clone(), captures.into()), depth).named())
            }
            Instr::Apply { to, closure, ref arguments } => {
                let (closure, arguments) = (
                    self.read(function, registers, closure)?,
                    self.read_all(function, registers, arguments)?,
                );
                (to, self.apply(&closure, arguments)?)
            }
            Instr::Return { value } => {
                let value = self.read(function, registers, value)?;
                *registers.get_mut(function.registers.len()).ok_or(Refusal("it may end early"))? = value;
                return Ok(function.code.len());
            }
            Instr::Clear { .. } => return Ok(pc + 1),
            Instr::Update { .. } | Instr::NewCell { .. } | Instr::Loop | Instr::Branch { .. } => {
                return Err(NO_FORM);
            }
        };
        self.count(&value)?;
        self.assign(function, registers, to, value).map(|()| pc + 1)
    }
}

impl Path {
    fn under(&self, test: &Array, outcome: bool) -> Self {
        let holds = if outcome { test.clone() } else { test.not() };
        let both = |outer: &Array| {
            let outer = outer.with_axes_at(outer.shape.len(), test.shape.len() - outer.shape.len());
            outer.binary(Native::And, &holds, None).expect("both are Booleans")
        };
        let mut path = self.clone();
        path.guard = Some(self.guard.as_ref().map_or_else(|| holds.clone(), both));
        path.conditions.push((test.clone(), outcome));
        path
    }
}

fn chosen(scope: &Scope<'_>, test: &Array, yes: &Value, no: &Value) -> Option<Value> {
    if (yes.tag(), yes.bits()) == (no.tag(), no.bits()) {
        return Some(yes.clone());
    }
    if let (Some(Form::Items(_)), _) | (_, Some(Form::Items(_))) = (form(yes), form(no)) {
        let (yes, no) = (scope.items(yes)?, scope.items(no)?);
        let each = yes.iter().zip(&no).map(|(yes, no)| chosen(scope, test, yes, no));
        return each.collect::<Option<_>>().filter(|_| yes.len() == no.len()).map(lazy::list);
    }
    let (a, b) = (scope.flat(yes)?, scope.flat(no)?);
    (a.kind == b.kind && scope.own(&a) == scope.own(&b)).then_some(())?;
    let node = scope.padded(test, scope.depth + scope.own(&a).len()).choose(&a, &b);
    let mut result = Lazy::new(Form::Flat(node), scope.depth);
    result.is_sure = lazy::is_sure(yes) && lazy::is_sure(no);
    Some(result.named())
}

pub fn parts_of_closure(closure: &Value) -> Option<(Rc<Definition>, Vec<Value>)> {
    match (form(closure), closure.as_object::<Closure>()) {
        (Some(Form::Closure(definition, captures)), _) => Some((definition.clone(), captures.to_vec())),
        (_, closure) => closure.map(|closure| (closure.definition.clone(), closure.captures.to_vec())),
    }
}

/// The `items` and `length` of a `Span`, where the items may stay lazy.
pub fn span(scope: &Scope<'_>, over: Over, of: &Value) -> Option<(Value, i64)> {
    if let Some(plain) =
        lazy::known(of).filter(|it| over != Over::Items || it.is_atom() || lazy::lazy(of).is_none())
    {
        return Some(interpreter::span(over, plain));
    }
    let shape = scope.shape(of)?;
    let tally = Value::tally_of(&shape) as i64;
    match (over, form(of), &shape[..]) {
        (Over::Grid, _, [_]) => Some((Value::int(0), tally)),
        (Over::Items, Some(Form::Flat(node)), [_])
            if let Some(run) = node.as_affine(1).filter(|it| it.steps[..] == [1]) =>
        {
            Some((Value::int(run.offset), tally))
        }
        (Over::Items, _, [_, ..]) => Some((of.clone(), tally)),
        _ => None,
    }
}

/// The item of a span at a position.
pub fn item(scope: &Scope<'_>, items: &Value, position: &Value) -> Option<Value> {
    use knarr_runtime::index::Form::At;
    use knarr_runtime::primitives::with_native;
    if let (Some(items), Some(position)) = (lazy::known(items), position.as_int()) {
        return Some(interpreter::item(&items, position));
    }
    let apply =
        |native, a: &Value, b: i64| scope.apply_or_call(with_native(native), &[a.clone(), Value::int(b)]);
    if let Some(first) = items.as_int() {
        return apply(Native::Add, position, first);
    }
    if let Some(width) = items.as_real() {
        let index =
            |native| apply(Native::Add, &apply(native, position, width.abs() as i64)?, (width < 0.0).into());
        return Some(lazy::list(vec![index(Native::Quotient)?, index(Native::Modulo)?]));
    }
    let list = match scope.shape(items)?[..] {
        [_] => items.clone(),
        _ => scope.apply(with_native(Native::List), std::slice::from_ref(items))?,
    };
    scope.select(At, &[list, position.clone()])
}
