//! Counted loops as batches, and carrying out the outermost.
//!
//! A variable that a loop assigns is either private to a turn, and ends with its value in the last, or is a
//! total that each turn folds something into.

use std::rc::Rc;

use knarr_runtime::Value;
use knarr_runtime::primitives::Native;

use super::batch::{Attempt, Batch, NO_FORM, Refusal, unusable};
use super::dependence::{self, Access};
use super::lazy::{self, Form, Lazy, form};
use super::transformers::{FEW, TOO_SHORT};
use crate::ir::{CountedLoop, Counter, Function, Instr, Kind, Operand, Place};
use crate::nest::{Array, Region};
use crate::vm::interpreter::Frame;

const CARRIED: Refusal = Refusal("a turn uses what an earlier one has left in a variable");

/// The turns that a loop has yet to make.
#[derive(Clone, Copy)]
pub struct Turns {
    first: i64,
    step: i64,
    pub count: usize,
}

impl CountedLoop {
    /// `read` gives what an operand holds at the loop's head.
    pub fn turns(
        &self,
        function: &Function,
        mut read: impl FnMut(Operand) -> Option<Value>,
    ) -> Option<Turns> {
        let (counter, test, limit, step, decreases) = match self.counter {
            Counter::Next { index, end } => {
                let (first, end) = (read(index.into())?.as_int()? + 1, read(end.into())?.as_int()?);
                return Some(Turns { first, step: 1, count: usize::try_from(end - first).ok()? });
            }
            Counter::Stepped { counter, goes_on, limit, step, decreases } => {
                (counter, goes_on, limit, step, decreases)
            }
        };
        let mut temporaries: Vec<(Place, i64)> = Vec::new();
        let mut integer = |operand: Operand, known: &[(Place, i64)]| {
            let earlier = known.iter().rfind(|(place, _)| Some(*place) == operand.place());
            earlier
                .map(|&(_, integer)| integer)
                .or_else(|| read(operand)?.as_int())
                .filter(|it| it.unsigned_abs() < 1 << 30)
        };
        for instr in &function.code[self.limit_code.clone()] {
            let &Instr::Binary { to, primitive, left, right } = instr else { return None };
            let (a, b) = (integer(left, &temporaries)?, integer(right, &temporaries)?);
            let result = match primitive.native? {
                Native::Add => a + b,
                Native::Subtract => a - b,
                Native::Multiply => a * b,
                _ => return None,
            };
            temporaries.push((to, result));
        }
        let [first, limit, step] =
            [counter.into(), limit, step].map(|operand| integer(operand, &temporaries));
        let (first, limit, step) = (first?, limit?, if decreases { -step? } else { step? });
        let distance = match test {
            Native::Less if step > 0 => limit - 1 - first,
            Native::LessEqual if step > 0 => limit - first,
            Native::Greater if step < 0 => first - limit - 1,
            Native::GreaterEqual if step < 0 => first - limit,
            _ => return None,
        };
        Some(Turns { first, step, count: (distance.div_euclid(step.abs()) + 1).max(0) as usize })
    }
}

/// A value of a turn, as it is in the last one.
fn in_last_turn(value: &Value, axis: usize, marks: &[Array]) -> Value {
    let last = |node: &Array| {
        let is_private = !node.depends_on(|it| marks.iter().any(|mark| Rc::ptr_eq(it, mark)));
        (is_private && lazy::is_sure(value)).then(|| node.at(axis, node.shape[axis] - 1))
    };
    let form = match form(value) {
        _ if lazy::depth(value) <= axis => return value.clone(),
        Some(Form::Flat(node)) => last(node).map(Form::Flat),
        Some(Form::Cells(node, valence)) => last(node).map(|node| Form::Cells(node, *valence)),
        Some(Form::Items(items)) => {
            return lazy::list(items.iter().map(|item| in_last_turn(item, axis, marks)).collect());
        }
        _ => None,
    };
    form.map_or_else(|| unusable(axis), |form| Lazy::new(form, axis).named())
}

impl Batch<'_> {
    /// Follows a loop within the batch as one more axis, if it can be one. Gives where the loop ends.
    pub fn inner_loop(
        &mut self,
        function: &Rc<Function>,
        registers: &mut Vec<Value>,
        head: usize,
    ) -> Attempt<Option<usize>> {
        /// A longer loop whose turns depend on each other is not followed turn by turn.
        const MOST_UNROLLED: usize = 64;
        let counted = function.counted_loop(head).filter(|_| !self.extents.is_empty());
        let turns = counted
            .as_ref()
            .and_then(|it| it.turns(function, |operand| self.read(function, registers, operand).ok()));
        let Some((counted, turns)) = counted.zip(turns).filter(|(_, turns)| turns.count > FEW) else {
            return Ok(None);
        };
        let before = (registers.clone(), self.path.clone(), self.memory.clone());
        let (obligations, depth) = (self.obligations.len(), self.extents.len());
        match self.batch_loop(function, registers, &counted, turns) {
            Ok(_) => return Ok(Some(counted.exit)),
            Err(dependence::CARRIED) if turns.count > MOST_UNROLLED => return Err(dependence::CARRIED),
            Err(_) => {}
        }
        (*registers, self.path, self.memory) = before;
        self.obligations.truncate(obligations);
        self.extents.truncate(depth);
        Ok(None)
    }

    /// Gives the totals.
    fn batch_loop(
        &mut self,
        function: &Rc<Function>,
        registers: &mut Vec<Value>,
        counted: &CountedLoop,
        turns: Turns,
    ) -> Attempt<Vec<Array>> {
        let (axis, since, liveness) = (self.extents.len(), self.memory.now(), function.liveness());
        let is_live = |place: Place, pc: usize| !matches!(place, Place::Reg(register) if !liveness.is_live(pc, register));
        self.extents.push(turns.count);
        let (mut marks, mut carried) = (Vec::new(), Vec::new());
        for &place in counted.assigned.iter().filter(|&&place| is_live(place, counted.head)) {
            let value = self.held(function, registers, place);
            if let Some(Form::Updated(_)) = form(&value) {
                continue;
            }
            let atom = self
                .in_scope(function, counted.head, |scope| {
                    Some(scope.alike(&[scope.atom(&value)?])[0].marked())
                })
                .ok();
            let stand_in = atom
                .clone()
                .map_or_else(|| unusable(axis + 1), |mark| Lazy::new(Form::Flat(mark), axis + 1).named());
            self.assign(function, registers, place, stand_in)?;
            marks.extend(atom.clone());
            carried.push((place, atom));
        }
        self.assign(function, registers, counted.counter.place(), self.turn(axis, turns.first, turns.step))?;
        self.follow(function, registers, counted.body.start, counted.body.end)?;

        marks.extend(self.memory.close(axis, since)?);
        let is_mark = |node: &Array| marks.iter().any(|mark| Rc::ptr_eq(node, mark));
        let mut totals = Vec::new();
        for &place in &counted.assigned {
            let value = self.held(function, registers, place);
            let mark = carried.iter().find(|(known, _)| *known == place).and_then(|(_, mark)| mark.as_ref());
            let total = mark.zip(lazy::lazy(&value)).and_then(|(mark, value)| match &value.form {
                Form::Flat(node) if node.shape.len() == axis + 1 => {
                    node.folded_over(mark, axis, &self.extents)
                }
                _ => None,
            });
            let value = match total {
                _ if matches!(form(&value), Some(Form::Updated(_))) => continue,
                Some(total) if !total.depends_on(is_mark) => {
                    Lazy::new(Form::Flat(totals.push_mut(total).clone()), axis).named()
                }
                _ if is_live(place, counted.exit) => in_last_turn(&value, axis, &marks),
                _ => Value::default(),
            };
            self.assign(function, registers, place, value)?;
        }
        let written = self.memory.writes.iter().map(|write| &write.node);
        if written.chain(&self.memory.checks).any(|node| node.depends_on(is_mark)) {
            return Err(CARRIED);
        }
        // A fold has checks of its own. Any other use of a mark is of no value that is kept.
        let owed = std::mem::take(&mut self.obligations);
        for node in owed {
            if !node.depends_on(is_mark) {
                self.obligations.push(node);
            } else if node.kind == Kind::Bool
                || !marks.iter().any(|mark| node.folded_over(mark, axis, &node.shape).is_some())
            {
                return Err(CARRIED);
            }
        }
        self.extents.pop();
        let end = Value::int(turns.first + turns.step * turns.count as i64);
        self.assign(function, registers, counted.counter.place(), end).map(|()| totals)
    }

    /// Makes all the turns that are left of the loop at the frame's instruction, or changes nothing.
    pub fn run_loop(
        &mut self,
        function: &Rc<Function>,
        frame: &mut Frame,
        counted: &CountedLoop,
        turns: Turns,
    ) -> Attempt<()> {
        self.may_assign = true;
        let mut registers = frame.registers.clone();
        let changed = counted.assigned.iter().copied().chain([counted.counter.place()]);
        let variables: Vec<_> =
            changed.filter_map(|place| Self::variable(function, &registers, place)).collect();
        if (0..variables.len()).any(|at| variables[..at].iter().any(|earlier| earlier.is(&variables[at]))) {
            return Err(Refusal("it changes one variable under two names"));
        }
        for &place in &counted.updated {
            let array = lazy::forced(&self.held(function, &registers, place));
            let stand_in = self.memory.add(&array).ok_or(Refusal("it updates an array that is not flat"))?;
            self.assign(function, &mut registers, place, stand_in)?;
        }
        let mut kept = self.batch_loop(function, &mut registers, counted, turns)?;
        if self.work < self.worthwhile_work() {
            return Err(TOO_SHORT);
        }
        let mut writes = std::mem::take(&mut self.memory.writes);
        drop_overwritten(&mut writes);
        let is_scattered =
            |write: &Access| matches!(write.region.position.steps[..], [step] if step.abs() > 2);
        if !writes.is_empty() && writes.iter().all(is_scattered) && self.work <= 4 * turns.count {
            return Err(Refusal("it does little but write items that lie apart"));
        }
        let is_whole = |write: &Access| write.region.is_whole(self.memory.array(write.array).tally());
        let is_alone = |write: &Access| writes.iter().filter(|other| other.array == write.array).count() == 1;
        let replaces: Vec<bool> = writes.iter().map(|write| is_whole(write) && is_alone(write)).collect();
        if !writes.iter().zip(&replaces).all(|(write, &replaces)| replaces || self.memory.suits(write)) {
            return Err(Refusal("it changes the kind of an array's items"));
        }
        kept.extend(writes.iter().map(|write| write.node.clone()));
        self.discharge(0, &kept)?;

        let places = counted
            .assigned
            .iter()
            .copied()
            .chain([counted.counter.place()])
            .filter(|it| !counted.updated.contains(it));
        let results: Vec<(Place, Value)> =
            places.map(|place| (place, self.held(function, &registers, place))).collect();
        if results.iter().any(|(_, value)| lazy::depth(value) > 0) {
            return Err(CARRIED);
        }
        self.nests
            .store(&std::mem::take(&mut self.memory.checks), MOST_ITEMS)
            .map_err(|_| Refusal("a turn reads an item that an earlier one has changed"))?;
        // One write that cannot fail goes straight to its array, once all else has read that.
        let is_direct = matches!(&writes[..], [only] if !only.node.may_fail() && self.memory.suits(only));
        kept.truncate(kept.len() - usize::from(is_direct));
        results.iter().for_each(|(_, value)| lazy::add_nodes(value, &mut kept));
        self.nests.store(&kept, MOST_ITEMS).map_err(|_| Refusal("an item was a fault or a big integer"))?;
        let results: Vec<(Place, Value)> =
            results.iter().map(|(place, value)| (*place, lazy::forced(value))).collect();
        let readers = self.memory.readers();
        drop((registers, kept, std::mem::take(&mut self.path), std::mem::take(&mut self.memory)));
        self.read.clear();

        for (Access { array, region, node, .. }, replaces) in writes.into_iter().zip(replaces) {
            let place = counted.updated[array];
            if replaces && !is_direct {
                let list = node.reshaped(&readers[array].shape);
                drop(node);
                self.nests.store(std::slice::from_ref(&list), usize::MAX).map_err(|_| NO_FORM)?;
                frame.write(function, place, list.value().expect("it has been stored"));
            } else {
                super::write_in_place(
                    self.nests,
                    function,
                    frame,
                    place,
                    &region,
                    &node,
                    Some(&readers[array]),
                );
            }
        }
        results.into_iter().for_each(|(place, value)| frame.write(function, place, value));
        frame.pc = counted.exit;
        Ok(())
    }
}

/// A loop stores no more items of any array than this, beyond those that it writes.
const MOST_ITEMS: usize = 1 << 25;

fn drop_overwritten(writes: &mut Vec<Access>) {
    let covers = |later: &Region, earlier: &Region| later == earlier || later.locate(earlier).is_some();
    for number in (0..writes.len()).rev() {
        let (write, later) = (&writes[number], &writes[number + 1..]);
        if !write.node.may_fail()
            && later.iter().any(|it| it.array == write.array && covers(&it.region, &write.region))
        {
            writes.remove(number);
        }
    }
}
