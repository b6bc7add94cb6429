//! Updating a region of an array by a nest.

use std::rc::Rc;

use knarr_runtime::index::Form::{All, Slice};
use knarr_runtime::{Value, limits};

use super::dependence::fits;
use super::lazy::{self, Form, Maker};
use super::scope::Made;
use super::size_of;
use super::tracer::{Tracer, take_operands};
use crate::ir::{Function, Instr, Operand, Place};
use crate::nest::{Array, Nests, Op, Region};
use crate::vm::interpreter::Frame;

/// Puts a node's items, which cannot fail and suit the storage, in the array that a place holds.
/// `reader` is a node of the array that nothing but this one will read again.
pub fn write_in_place(
    nests: &Nests,
    function: &Function,
    frame: &mut Frame,
    place: Place,
    region: &Region,
    node: &Array,
    reader: Option<&Array>,
) {
    let mut array = frame.swap(function, place, Value::default());
    let outcome = limits::contain(|| {
        if array.references()
            > 1 + usize::from(
                reader.is_some_and(|it| matches!(&*it.op(), Op::Stored(it) if it.bits() == array.bits())),
            )
        {
            array.make_unique();
        }
        nests.write(&array, region, node).expect("it cannot fail");
        Ok(())
    });
    frame.write(function, place, array);
    if let Err(stop) = outcome {
        limits::resume(*stop);
    }
}

impl Tracer<'_> {
    /// False, with nothing changed that a program could see, if the update is for the library.
    pub fn update(&mut self, function: &Rc<Function>, frame: &mut Frame) -> bool {
        let (pc, instr) = (frame.pc, &function.code[frame.pc]);
        let &Instr::Update { result, array: place, form, ref address, part } = instr else { return false };
        let size = size_of(&frame.peek(function, place.into()));
        if size < self.long() {
            return false;
        }
        let is_region = matches!(form, All | Slice) && result.is_none() && !function.sites()[pc].is_closed();
        let operands: Vec<Operand> =
            [place.into(), part].into_iter().chain(address.iter().copied()).collect();
        let values = if is_region { self.peek_all(function, frame, &operands) } else { Default::default() };
        let planned = is_region.then(|| {
            self.in_scope(function, pc, &values, |scope| {
                let whole = scope.part_of(&values[0]).filter(|grid| grid.cell().is_empty())?.node;
                let region =
                    scope.region(&scope.address(form, &values[2..], &whole.shape)?, &whole.shape, &[])?;
                let (node, tally) = (scope.flat(&values[1])?, Value::tally_of(&region.shape));
                let suits = lazy::is_sure(&values[1])
                    && node.kind == whole.kind
                    && (node.shape.is_empty() || node.tally() == tally);
                (suits && tally >= self.long() / 8 && region.locate(&region).is_some()).then_some(())?;
                let node = if node.shape.is_empty() {
                    node.spread(&region.shape)
                } else {
                    node.reshaped(&region.shape)
                };
                // Where most of it changes, a new array costs little more, and the old one can be read meanwhile.
                let is_most =
                    2 * tally >= whole.tally() && whole.value().is_none_or(|array| node.reads(&array));
                let made = is_most
                    .then(|| whole.overlaid(&region, &node))
                    .flatten()
                    .map(|it| Made::Form(Form::Flat(it)));
                Some((made.and_then(|made| scope.finish(made, Maker::Update(form), &values)), region, node))
            })
        });
        drop(values);
        match planned.flatten() {
            Some((Some(lazy), ..)) => {
                take_operands(instr, frame);
                self.put(function, frame, place, lazy);
            }
            Some((None, region, node)) => {
                self.settle(function, frame, place);
                let array = frame.peek(function, place.into());
                let is_safe = !node.may_fail() && !node.reads(&array);
                if !(is_safe || self.nests.store(std::slice::from_ref(&node), usize::MAX).is_ok())
                    || !fits(&node, array.storage())
                {
                    return false;
                }
                drop(array);
                take_operands(instr, frame);
                self.release_parts(function, frame, size);
                write_in_place(self.nests, function, frame, place, &region, &node, None);
            }
            None => {
                self.release_parts(function, frame, size);
                return false;
            }
        }
        self.has_deferred = true;
        frame.pc += 1;
        true
    }

    /// Works out the lazy values that are far smaller than an array which is about to change. If they held
    /// it, it would have to be copied.
    fn release_parts(&self, function: &Function, frame: &Frame, size: usize) {
        let globals = function.globals.iter().map(|global| global.peek());
        let is_part = |value: &Value| lazy::is_pending(value) && size_of(value) < size / 2;
        let live = function.liveness().before(frame.pc).iter().map(|it| frame.registers[it.index()].clone());
        live.chain(globals).filter(is_part).for_each(|value| drop(lazy::forced(&value)));
    }
}
