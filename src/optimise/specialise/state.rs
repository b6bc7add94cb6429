//! What each place holds at a point of the walk: reading, assigning, and handing it all back.
//!
//! A register's entry owns its references. That of a global or a cell is a borrowed copy of
//! memory, which every assignment also writes, so an exit has nothing to write back.

use std::collections::BTreeMap;
use std::rc::Rc;

use knarr_runtime::primitives::Native;
use knarr_runtime::value::{CELL_CONTENT, Class, layout};
use knarr_runtime::{Tag, Value};

use super::val::{Array, Atom, Val, flat_layout};
use super::{Ended, Specialiser};
use crate::ir::{Instr, Operand, Place};
use crate::lir::{Builder, ExitId, Op, Terminator, Ty, Var, Width};
use crate::vm::{ArrayType, Cause, Exit, Guess, Helper, Kind, Link, Range, STOPPED, Snapshot, Type};

pub type State = BTreeMap<Place, Val>;

/// The longest list that is held item by item. Operations often have this many arguments.
const LONGEST_TUPLE: usize = 8;

const WORD: Width = Width::Whole(Ty::Word);

impl Specialiser<'_> {
    /// Where a global's or a cell's value lies.
    pub(super) fn address_of(&mut self, place: Place) -> Option<Var> {
        match place {
            Place::Reg(_) => None,
            Place::Global(global) => Some(self.lir.link(Link::Global(global))),
            Place::Cell(register) => {
                let [_, cell] = self.peek(register.into()).boxed(&mut self.lir)?;
                Some(self.lir.with(Op::Add, cell, CELL_CONTENT.into()))
            }
        }
    }

    /// What a place holds, borrowed.
    pub(super) fn load(&mut self, place: Place) -> Val {
        if let Some(value) = self.state.get(&place) {
            return value.clone();
        }
        let value = match self.address_of(place).map(|address| Val::load(&mut self.lir, address, 0)) {
            Some(Val::Any { tag, bits, .. }) => Val::Any { tag, bits, guess: self.last_assigned(place) },
            // The interpreter has falsehood in a register that has not been written.
            _ => Atom::bool(self.lir.word(0)).into(),
        };
        let value = self.as_declared(place, value);
        self.state.insert(place, value.clone());
        value
    }

    /// An operand's value, borrowed.
    pub(super) fn peek(&mut self, operand: Operand) -> Val {
        match (operand, operand.place()) {
            (Operand::Const(constant), _) => self.constant(constant),
            (_, place) => self.load(place.expect("only a constant has no place")),
        }
    }

    pub(super) fn constant_atom(&mut self, value: &Value) -> Option<Atom> {
        Kind::of(value.tag()).map(|kind| match kind {
            Kind::Real => Atom::real(self.lir.real(f64::from_bits(value.bits()))),
            _ => Atom { kind, var: self.lir.word(value.bits() as i64) },
        })
    }

    fn constant(&mut self, constant: u32) -> Val {
        let value: &Value = &self.function.constants[constant as usize];
        match (self.constant_atom(value), Type::of(value, Class::NOTHING)) {
            (Some(atom), _) => atom.into(),
            (None, Type::Array(ty)) => {
                let inner =
                    value.iter().take(16).fold(Class::NOTHING, |inner, item| inner.union(Class::of(&item)));
                let pointer = self.lir.link(Link::Constant(constant));
                let extents = <[usize; 2]>::try_from(value.shape())
                    .ok()
                    .map(|shape| shape.map(|extent| self.lir.word(extent as i64)));
                let ty = ArrayType { guess: Guess { outer: Class::NOTHING, inner }, ..ty };
                Val::Array(Array { ty, pointer, tally: self.lir.word(value.tally() as i64), extents })
            }
            (None, _) => Val::any(
                [self.lir.word(value.tag() as i64), self.lir.link(Link::Constant(constant))],
                Guess::default(),
            ),
        }
    }

    /// An operand's value, with references of its own. No guard of the instruction may follow.
    pub(super) fn own(&mut self, operand: Operand) -> Val {
        let value = self.peek(operand);
        match operand {
            Operand::Take(register) => drop(self.state.remove(&register.into())),
            _ => value.retain(&mut self.lir),
        }
        value
    }

    pub(super) fn own_boxed(&mut self, operand: Operand) -> [Var; 2] {
        let value = self.own(operand);
        self.boxed(value)
    }

    /// Stores the operands' values in a row, and gives its address and length.
    pub(super) fn give_all(&mut self, operands: &[Operand]) -> [Var; 2] {
        let words: Vec<Var> = operands.iter().flat_map(|&operand| self.own_boxed(operand)).collect();
        self.row(&words)
    }

    pub(super) fn row(&mut self, words: &[Var]) -> [Var; 2] {
        [self.lir.spill(words), self.lir.word(words.len() as i64 / 2)]
    }

    /// The integer in an operand that the IR says holds one.
    pub(super) fn known_int(&mut self, operand: Operand) -> Var {
        let [_, bits] = self.peek(operand).boxed(&mut self.lir).expect("an integer needs no box");
        bits
    }

    /// An owned value as its tag and word. A tuple is built.
    pub(super) fn boxed(&mut self, value: Val) -> [Var; 2] {
        self.built(value).boxed(&mut self.lir).expect("a lazy operand has been forced")
    }

    /// Makes the entry of a place that holds a tuple an array, as it is in the interpreter.
    pub(super) fn build_in_place(&mut self, place: Place) -> Val {
        let value = self.load(place);
        let (Val::Tuple(_) | Val::Table(_), Some(ty)) = (&value, value.ty(&self.lir).as_array()) else {
            return value;
        };
        self.state.remove(&place);
        let array = match self.address_of(place) {
            Some(address) => {
                let pointer = self.lir.load_word(address, 8, Range::ALL);
                Val::Array(Array::at(&mut self.lir, pointer, ty))
            }
            None => self.built(value),
        };
        self.state.insert(place, array.clone());
        array
    }

    pub(super) fn list(&mut self, to: Place, operands: &[Operand]) {
        // An item leaves its register, so it takes along what has been seen there.
        let own =
            |&operand: &Operand| match (self.own(operand), operand.place().map(|place| self.seen(place))) {
                (Val::Any { tag, bits, guess }, Some(seen)) if seen != Class::NOTHING => {
                    Val::any([tag, bits], Guess { outer: seen, ..guess })
                }
                (value, _) => value,
            };
        let items: Rc<[Val]> = operands.iter().map(own).collect();
        let list = self.tuple(items);
        self.assign(to, list);
    }

    /// The list of these owned items, left unbuilt if it is small.
    pub(super) fn tuple(&mut self, items: Rc<[Val]>) -> Val {
        let is_deep = |item: &Val| matches!(item, Val::Tuple(inner) if inner.iter().any(|inner| matches!(inner, Val::Tuple(_))));
        let items: Rc<[Val]> = items
            .iter()
            .map(|item| if is_deep(item) { self.built(item.clone()) } else { item.clone() })
            .collect();
        if (1..=LONGEST_TUPLE).contains(&items.len()) {
            Val::Tuple(items)
        } else {
            self.built(Val::Tuple(items))
        }
    }

    /// Puts an owned value in a place, and lets go of what was there.
    pub(super) fn assign(&mut self, place: Place, value: Val) {
        let value = self.as_declared(place, value);
        self.report_assignment(place, &value);
        let Some(address) = self.address_of(place) else {
            return self.state.insert(place, value).iter().for_each(|old| old.release(&mut self.lir));
        };
        self.note_assigned(place, &value);
        if matches!(&value, Val::Tuple(items) if items.iter().all(|item| item.atom().is_some()))
            || matches!(value, Val::Table(_))
        {
            self.forget(place);
            self.replace_at(address, value.clone());
            self.state.insert(place, value);
        } else {
            let stored = self.built(value);
            self.overwrite(place, address, &stored);
            self.state.insert(place, stored);
        }
    }

    /// Puts an owned value in memory. A flat tuple or a small table goes into the array there, if that is alike and has one owner.
    pub(super) fn replace_at(&mut self, address: Var, value: Val) {
        let (old, mut ends) = (Val::load(&mut self.lir, address, 0), Vec::new());
        let flat = value
            .ty(&self.lir)
            .as_array()
            .and_then(|array| array.storage)
            .and_then(|storage| Some((storage, flat_layout(storage)?.1)));
        let unbuilt = match &value {
            Val::Tuple(items) => Some((items.iter().filter_map(Val::atom).collect(), None)),
            Val::Table(table) => Some((table.items.clone(), Some(table.shape[0]))),
            _ => None,
        };
        if let (Some((items, rows)), Some((storage, width))) = (unbuilt, flat) {
            let items: Vec<Atom> = items;
            let (lir, mut others) = (&mut self.lir, Vec::new());
            let as_long = |lir: &mut Builder, tally| lir.with(Op::Equal, tally, items.len() as i64);
            let bits =
                old.as_sole_array(lir, storage, rows, as_long, &mut others).expect("nothing is known of it");
            for (pair, offset) in items.chunks(2).zip((layout::ITEMS..).step_by(2 * storage.width())) {
                match pair {
                    [a, b] if let Some(both) = lir.as_one_vector(a.var, b.var) => {
                        lir.store(Width::Whole(Ty::Reals), bits, offset, both)
                    }
                    _ => (pair.iter().zip([offset, offset + storage.width() as i32]))
                        .for_each(|(atom, offset)| lir.store(width, bits, offset, atom.var)),
                }
            }
            ends.push(lir.current());
            lir.gather(&others);
            lir.mark_cold();
        }
        let words = self.boxed(value);
        words.into_iter().zip([0, 8]).for_each(|(word, offset)| self.lir.store(WORD, address, offset, word));
        old.release(&mut self.lir);
        ends.push(self.lir.current());
        self.lir.gather(&ends);
    }

    /// Writes a global's or a cell's memory, and forgets what may have been a copy of it.
    pub(super) fn overwrite(&mut self, place: Place, address: Var, value: &Val) {
        if !self.state.contains_key(&place) {
            self.load(place);
        }
        let old = self.build_in_place(place);
        let [old_tag, _] = old.boxed(&mut self.lir).expect("memory holds boxed values");
        let [tag, bits] = value.boxed(&mut self.lir).expect("the value has been built");
        if tag != old_tag {
            self.lir.store(WORD, address, 0, tag);
        }
        match value.atom() {
            Some(Atom { kind: Kind::Real, var }) => self.lir.store(Width::Whole(Ty::Real), address, 8, var),
            _ => self.lir.store(WORD, address, 8, bits),
        }
        old.release(&mut self.lir);
        self.forget(place);
    }

    /// Drops the copy of a global, or those of all cells, since two registers may hold the same.
    pub(super) fn forget(&mut self, place: Place) {
        self.state.retain(|known, _| {
            *known != place && !matches!((known, place), (Place::Cell(_), Place::Cell(_)))
        });
    }

    /// Lets go of the registers that are dead before the current instruction.
    pub(super) fn drop_dead(&mut self) {
        let (liveness, pc, lir) = (self.function.liveness(), self.pc, &mut self.lir);
        self.state.retain(|place, value| match *place {
            Place::Global(_) => true,
            Place::Cell(register) => liveness.is_live(pc, register),
            Place::Reg(register) => {
                let live = liveness.is_live(pc, register);
                if !live {
                    value.release(lir);
                }
                live
            }
        });
    }

    /// Works out the lazy operands, but for those that the instruction may take as they are.
    pub(super) fn force_operands(&mut self, instr: &Instr) {
        let grows = matches!(instr, Instr::Binary { primitive, .. } if matches!(primitive.native, Some(Native::Append | Native::Link)));
        if grows || matches!(instr, Instr::Update { .. } | Instr::Call { .. }) {
            self.force_parts();
        }
        let takes_lazy = matches!(
            instr,
            Instr::Set { to: Place::Reg(_), .. }
                | Instr::Unary { .. }
                | Instr::Binary { .. }
                | Instr::Span { .. }
        );
        let updated =
            if let Instr::Update { array, .. } = *instr { Some(Operand::from(array)) } else { None };
        for operand in instr.clone().operands_mut().map(|operand| *operand).chain(updated) {
            if !matches!(
                instr,
                Instr::Set { .. } | Instr::List { .. } | Instr::Unary { .. } | Instr::Binary { .. }
            ) {
                self.build_table(operand);
            }
            if !(takes_lazy && matches!(operand, Operand::Take(_))) {
                operand.place().into_iter().for_each(|place| self.force(place));
            }
        }
    }

    pub(super) fn build_table(&mut self, operand: Operand) {
        if let Some(place) =
            operand.place().filter(|place| matches!(self.state.get(place), Some(Val::Table(_))))
        {
            self.build_in_place(place);
        }
    }

    /// An exit to the current instruction.
    pub(super) fn exit(&mut self, cause: Cause) -> ExitId {
        let (mut words, mut registers) = (Vec::new(), Vec::new());
        if cause == Cause::Stop {
            let mut held = Vec::new();
            let owned = self.state.iter().filter(|(place, _)| matches!(place, Place::Reg(_)));
            owned.for_each(|(_, value)| value.holdings(&mut self.lir, &mut held));
            for [tag, bits] in held {
                let snapshot = self.snapshot(&Val::any([tag, bits], Guess::default()), &mut words);
                registers.push((crate::ir::Reg(0), snapshot));
            }
        } else {
            for (place, value) in &self.state {
                if let Place::Reg(register) = *place {
                    registers.push((register, self.snapshot(value, &mut words)));
                }
            }
        }
        self.exits.push(Exit { pc: self.pc, cause, owed: 0, registers });
        self.lir.new_exit(words)
    }

    /// The exit for a check of the current instruction's own.
    pub(super) fn check_exit(&mut self) -> ExitId {
        self.exit(Cause::Check(vec![self.pc]))
    }

    /// Whether the current instruction's checks have kept failing.
    pub(super) fn keeps_deopting(&self) -> bool {
        self.deopts.checks.contains(&self.pc)
    }

    pub(super) fn snapshot(&self, value: &Val, words: &mut Vec<Var>) -> Snapshot {
        let (snapshot, own): (_, &[Var]) = match value {
            Val::Atom(atom) => (Snapshot::Tagged(atom.kind.tag() as u8), &[atom.var]),
            Val::Number(number) => (Snapshot::Number, &[number.is_real, number.int, number.real]),
            Val::Array(array) => (Snapshot::Tagged(Tag::Array as u8), &[array.pointer]),
            Val::Any { tag, bits, .. } => match self.lir.known(*tag) {
                Some(tag) => (Snapshot::Tagged(tag as u8), &[*bits]),
                None => (Snapshot::Any, &[*tag, *bits]),
            },
            Val::Tuple(items) => {
                return Snapshot::List(items.iter().map(|item| self.snapshot(item, words)).collect());
            }
            Val::Table(table) => {
                let items = table.items.iter().map(|&item| self.snapshot(&item.into(), words)).collect();
                return Snapshot::Table(table.shape[0], items);
            }
            Val::Lazy(lazy) => return self.origin_snapshot(&lazy.origin, words),
        };
        words.extend(own);
        snapshot
    }

    pub(super) fn leave(&mut self, cause: Cause) -> Ended {
        let exit = self.exit(cause);
        self.lir.mark_cold();
        self.lir.end(Terminator::Leave(exit));
        Ended
    }

    /// Calls a helper that gives a value unless it stops.
    pub(super) fn call_helper(&mut self, helper: Helper, arguments: &[Var]) -> [Var; 2] {
        let result = self.lir.call_helper(helper, arguments);
        self.unless_stopped(result)
    }

    pub(super) fn unless_stopped(&mut self, result: [Var; 2]) -> [Var; 2] {
        let (is_value, exit) = (self.lir.with(Op::Below, result[0], STOPPED as i64), self.exit(Cause::Stop));
        self.lir.guard(is_value, exit);
        self.lir.restrict(result[0], Range::TAGS);
        result
    }
}
