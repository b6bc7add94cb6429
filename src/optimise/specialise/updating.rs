//! Replacing and appending single items, in place where the array has one owner.

use knarr_runtime::index::Form;
use knarr_runtime::primitives::Native;
use knarr_runtime::value::{Class, layout};
use knarr_runtime::{Storage, Tag};

use super::indexing::uniform;
use super::primitives::tag_of;
use super::val::{Array, Atom, TALLIES, Val, flat_layout, item_address, load_item};
use super::{Specialiser, Step};
use crate::ir::{Operand, Place, Reg};
use crate::lir::{Builder, ExitId, Op, Ty, Var, Width};
use crate::vm::{ArrayType, Cause, Guess, Helper, Kind, Link, Range, STOPPED, Type};

const WORD: Width = Width::Whole(Ty::Word);

impl Specialiser<'_> {
    pub(super) fn update(
        &mut self,
        result: Option<Reg>,
        place: Place,
        form: Form,
        address: &[Operand],
        part: Operand,
    ) -> Step {
        self.leave_if_long_part(form, place.into(), address);
        let in_line = match form {
            _ if self.keeps_deopting() || part.place() == Some(place) => false,
            Form::At => self.replace_item(place, address, part)?,
            Form::Path if result.is_none() => self.replace_deep(place, address, part)?,
            Form::All => self.replace_few(place, address, part)?,
            _ => false,
        };
        let fault = (!in_line).then(|| self.update_by_library(place, form, address, part));
        let Some(result) = result else { return Ok(()) };
        let Some([tag, bits]) = fault else {
            let array = self.own(place.into());
            self.assign(result.into(), array);
            return Ok(());
        };
        let array = self.borrow_boxed(place.into());
        let failed = self.lir.with(Op::Equal, tag, Tag::Fault as i64);
        let value = Val::any(
            [self.lir.select(failed, tag, array[0]), self.lir.select(failed, bits, array[1])],
            self.guess_of(place.into()),
        );
        value.retain(&mut self.lir);
        self.assign(result.into(), value);
        Ok(())
    }

    /// Gives the helper's verdict: a fault, or else something that needs no dropping.
    fn update_by_library(
        &mut self,
        place: Place,
        form: Form,
        address: &[Operand],
        part: Operand,
    ) -> [Var; 2] {
        self.report_indexing(form, place.into(), address);
        let mut words: Vec<Var> = address.iter().flat_map(|&operand| self.own_boxed(operand)).collect();
        let ([tag, bits], guess) = (self.own_boxed(part), self.guess_of(place.into()));
        let (form, length) = (self.lir.word(form as i64), self.lir.word(address.len() as i64));
        let verdict = self.lend(place, &mut words, guess, |lir, array, start| {
            lir.call_helper(Helper::Update, &[form, array, start, length, tag, bits])
        });
        self.unless_stopped(verdict)
    }

    /// Has a helper change what a place holds. It gets the value's address, and that of the words.
    fn lend(
        &mut self,
        place: Place,
        words: &mut Vec<Var>,
        guess: Guess,
        call: impl FnOnce(&mut Builder, Var, Var) -> [Var; 2],
    ) -> [Var; 2] {
        let (value, offset) = (self.borrow_boxed(place.into()), words.len() as i64 * 8);
        let in_memory = self.address_of(place);
        words.extend(value.into_iter().filter(|_| in_memory.is_none()));
        let start = self.lir.spill(words);
        let address = in_memory.unwrap_or_else(|| self.lir.with(Op::Add, start, offset));
        let verdict = call(&mut self.lir, address, start);
        let changed = Val::load(&mut self.lir, address, 0).boxed(&mut self.lir).expect("it is boxed");
        self.forget(place);
        self.state.insert(place, Val::any(changed, guess));
        verdict
    }

    /// `A@I := X` where that changes no storage. It takes no operand unless it succeeds.
    fn replace_item(&mut self, place: Place, address: &[Operand], part: Operand) -> Step<bool> {
        let item = self.sharp(part)?;
        self.sharp_array(place.into())?;
        let Some((indices, exit)) = self.indices(address)? else { return Ok(false) };
        if let (Place::Reg(_), Val::Tuple(items), &[position]) = (place, self.load(place), &indices[..])
            && let Some(replaced) = self.tuple_with(&items, position, &item, exit)
        {
            self.state.insert(place, replaced);
            return Ok(true);
        }
        let Val::Array(mut array) = self.build_in_place(place) else { return Ok(false) };
        let Some(storage) = array.ty.storage else { return Ok(false) };
        let layout = flat_layout(storage).zip(item.atom()).filter(|((kind, _), atom)| *kind == atom.kind);
        if layout.is_none() && storage != Storage::Boxed {
            return Ok(false);
        }
        let exit = self.check_exit();
        let Some(position) = self.position(&mut array, &indices, exit) else { return Ok(false) };
        if let (Some((_, atom)), Storage::Byte | Storage::Latin) = (layout, storage) {
            let unsigned = self.lir.with(Op::Add, atom.var, if storage == Storage::Byte { 128 } else { 0 });
            let fits = self.lir.with(Op::Below, unsigned, 256);
            self.lir.guard(fits, exit);
        }
        if storage == Storage::Boxed {
            self.guard_stays_boxed(&array, position, &item, exit);
        }
        self.state.insert(place, Val::Array(array));
        let pointer = self.sole_owner(place, array);
        let slot = item_address(&mut self.lir, pointer, storage, position);
        if let Some(((_, width), atom)) = layout {
            self.lir.store(width, slot, layout::ITEMS, atom.var);
        } else {
            let (part, address) = (self.own(part), self.lir.with(Op::Add, slot, layout::ITEMS.into()));
            self.replace_at(address, part);
        }
        Ok(true)
    }

    /// Leaves if a new item might make all of a boxed array's items atoms of one kind, which are stored flat.
    fn guard_stays_boxed(&mut self, array: &Array, position: Var, item: &Val, exit: ExitId) {
        let (new, lir) = (tag_of(&mut self.lir, item), &mut self.lir);
        if lir.range(new).low >= Tag::Phrase as i64 {
            return;
        }
        let tag_at = |lir: &mut Builder, position| {
            let item = load_item(lir, array.pointer, Storage::Boxed, position);
            tag_of(lir, &item)
        };
        let old = tag_at(lir, position);
        let is_alike = lir.binary(Op::Equal, old, new);
        // Otherwise an item of another kind is looked for at the ends.
        let is_mixed = |lir: &mut Builder| {
            let ends = [lir.word(0), lir.with(Op::Subtract, array.tally, 1)].map(|end| {
                let (tag, is_this) = (tag_at(lir, end), lir.binary(Op::Equal, end, position));
                let is_same = lir.binary(Op::Equal, tag, new);
                lir.binary(Op::Or, is_this, is_same)
            });
            let is_flat = lir.with(Op::Less, new, Tag::Phrase as i64);
            let may_be_uniform = lir.all(&[is_flat, ends[0], ends[1]]);
            lir.guard_not(may_be_uniform, exit);
            Vec::new()
        };
        lir.either(is_alike, |_| Vec::new(), is_mixed);
    }

    /// `A@@P := X`, down through lists that have one owner each to a list of integers or of reals.
    /// The first updates of a list whose items are one and the same are left to the runtime library.
    fn replace_deep(&mut self, place: Place, path: &[Operand], part: Operand) -> Step<bool> {
        let (item, top) = (self.sharp(part)?, self.sharp_array(place.into())?);
        let (Some(atom), Val::Array(top), Some((indices, _))) = (item.atom(), top, self.indices(path)?)
        else {
            return Ok(false);
        };
        let Some(flat) = atom.kind.storage().filter(|_| indices.len() > 1) else { return Ok(false) };
        let (lir, mut level, mut others) = (&mut self.lir, Val::Array(top), Vec::new());
        for (depth, &index) in indices.iter().enumerate() {
            let storage = if depth + 1 == indices.len() { flat } else { Storage::Boxed };
            let Some(list) = level.as_sole_list(
                lir,
                storage,
                |lir, tally| lir.binary(Op::Below, index, tally),
                &mut others,
            ) else {
                lir.begin_unreachable();
                break;
            };
            match flat_layout(storage) {
                None => level = load_item(lir, list, storage, index),
                Some((_, width)) => {
                    let slot = item_address(lir, list, storage, index);
                    lir.store(width, slot, layout::ITEMS, atom.var);
                }
            }
        }
        let done = (lir.current(), vec![top.pointer]);
        lir.gather(&others);
        lir.mark_cold();
        let before = self.state.clone();
        let kept = |operand: &Operand| operand.place().map_or(*operand, Operand::from);
        self.update_by_library(place, Form::Path, &path.iter().map(kept).collect::<Vec<_>>(), kept(&part));
        let [_, pointer] = self.borrow_boxed(place.into());
        let pointer = self.lir.merge(&[done, (self.lir.current(), vec![pointer])])[0];
        self.state = before;
        self.forget(place);
        let ty = ArrayType { storage: None, ..top.ty };
        self.state.insert(place, Val::Array(Array { pointer, ty, ..top }));
        Ok(true)
    }

    /// `A#[I, J] := [X, Y]`, where that changes no storage. It takes no operand unless it succeeds.
    fn replace_few(&mut self, place: Place, address: &[Operand], parts: Operand) -> Step<bool> {
        let (list, Val::Tuple(items)) = (self.sharp_array(place.into())?, self.peek(parts)) else {
            return Ok(false);
        };
        let Some((list, positions)) =
            self.few_positions(&list, address)?.filter(|it| it.1.len() == items.len())
        else {
            return Ok(false);
        };
        let storage = list.ty.storage.expect("positions are found in a known storage");
        let (exit, atoms) = (self.check_exit(), uniform(&items));
        match (flat_layout(storage), atoms) {
            (Some((_, width)), Some(atoms)) if Some(storage) == atoms[0].kind.storage() => {
                let pointer = self.sole_owner(place, list);
                for (position, atom) in positions.into_iter().zip(atoms) {
                    let slot = item_address(&mut self.lir, pointer, storage, position);
                    self.lir.store(width, slot, layout::ITEMS, atom.var);
                }
            }
            (None, None) if parts.register().is_some_and(|it| parts.place() == Some(it.into())) => {
                // The last item is sure to stay, and keeps the list boxed.
                let tag = tag_of(&mut self.lir, &items[items.len() - 1]);
                let is_flat = self.lir.with(Op::Less, tag, Tag::Phrase as i64);
                self.lir.guard_not(is_flat, exit);
                let pointer = self.sole_owner(place, list);
                self.own(parts);
                let items: Vec<Val> = items.iter().map(|item| self.built(item.clone())).collect();
                for (position, item) in positions.into_iter().zip(items) {
                    let slot = item_address(&mut self.lir, pointer, storage, position);
                    let address = self.lir.with(Op::Add, slot, layout::ITEMS.into());
                    self.replace_at(address, item);
                }
            }
            _ => return Ok(false),
        }
        Ok(true)
    }

    /// A tuple of atoms of one kind, with one replaced by another such.
    fn tuple_with(&mut self, items: &[Val], position: Var, item: &Val, exit: ExitId) -> Option<Val> {
        let (atoms, new) = (uniform(items)?, item.atom()?);
        if new.kind != atoms[0].kind {
            return None;
        }
        let within = self.lir.with(Op::Below, position, items.len() as i64);
        self.lir.guard(within, exit);
        let replace = |(old, number): (&Atom, i64)| {
            let is_this = self.lir.with(Op::Equal, position, number);
            Atom { var: self.lir.select(is_this, new.var, old.var), ..new }.into()
        };
        Some(Val::Tuple(atoms.iter().zip(0..).map(replace).collect()))
    }

    /// Makes sure that nothing else refers to a place's array, and gives its address.
    fn sole_owner(&mut self, place: Place, array: Array) -> Var {
        let count = self.lir.load_word(array.pointer, layout::COUNT, Range::ALL);
        let unique = self.lir.with(Op::Equal, count, 1);
        // An exit keeps the loop free of calls. It pays only if copies are rare.
        if self.setting.has_feedback && !self.deopts.shared.contains(&self.pc) {
            let exit = self.exit(Cause::Shared);
            self.lir.guard(unique, exit);
            return array.pointer;
        }
        let [yes, no] = self.lir.branch(unique);
        self.lir.gather(&no);
        self.lir.mark_cold();
        let verdict = self.lend(place, &mut Vec::new(), Guess::default(), |lir, array, _| {
            lir.call_helper(Helper::Unshare, &[array])
        });
        self.unless_stopped(verdict);
        let [_, copy] = self.borrow_boxed(place.into());
        let pointer = self.lir.merge(&[(yes[0], vec![array.pointer]), (self.lir.current(), vec![copy])])[0];
        self.state.insert(place, Val::Array(Array { pointer, ..array }));
        pointer
    }

    /// `append`, or `link` where that is the same.
    pub(super) fn append(
        &mut self,
        native: Native,
        to: Place,
        list: Operand,
        item: Operand,
    ) -> Step<Option<Val>> {
        let (left, right) = (self.sharp_array(list)?, self.sharp(item)?);
        let Val::Array(array) = left else { return Ok(None) };
        let is_simple =
            array.ty.length == Some(0) || array.ty.storage.is_some_and(|storage| storage != Storage::Boxed);
        if native == Native::Link && !(is_simple && right.atom().is_some()) {
            return Ok(None);
        }
        let (list, item, unknown) = (self.own(list), self.own(item), self.lir.word(0));
        self.vacate_for_result(to);
        Ok(Some(self.push(list, item, unknown)))
    }

    /// `front` of a list that goes back where it came from, as a stack does.
    pub(super) fn pop(&mut self, to: Place, operand: Operand) -> Step<Option<Val>> {
        if operand.place() != Some(to) || matches!(self.peek(operand), Val::Lazy(_)) {
            return Ok(None);
        }
        let Val::Array(array @ Array { ty: ArrayType { valence: Some(1), storage: Some(storage), .. }, .. }) =
            self.sharp_array(operand)?
        else {
            return Ok(None);
        };
        self.own(operand);
        self.vacate_for_result(to);
        let (stop, primitive, lir) =
            (self.exit(Cause::Stop), self.lir.link(Link::Primitive(self.pc)), &mut self.lir);
        let (count, zero) = (lir.load_word(array.pointer, layout::COUNT, Range::ALL), lir.word(0));
        let tests = [lir.with(Op::Equal, count, 1), lir.binary(Op::Less, zero, array.tally)];
        let (may_shrink, last) = (lir.all(&tests), lir.with(Op::Subtract, array.tally, 1));
        let ([ready, mut others], mut edges) = (lir.branch(may_shrink), Vec::new());
        if lir.gather(&ready) {
            if storage == Storage::Boxed {
                // Atoms of one kind would have to be stored flat.
                let [tag, _] = load_item(lir, array.pointer, storage, zero).boxed(lir).expect("it is boxed");
                let is_flat = lir.with(Op::Less, tag, Tag::Phrase as i64);
                let [flat, mixed] = lir.branch(is_flat);
                others.extend(flat);
                lir.gather(&mixed);
                load_item(lir, array.pointer, storage, last).release(lir);
            }
            lir.store(WORD, array.pointer, layout::TALLY, last);
            edges.push((lir.current(), vec![array.pointer, last]));
        }
        lir.gather(&others);
        let tag = lir.word(Tag::Array as i64);
        lir.mark_cold();
        let [tag, pointer] = lir.call_helper(Helper::Unary, &[primitive, tag, array.pointer]);
        let is_value = lir.with(Op::Below, tag, STOPPED as i64);
        lir.guard(is_value, stop);
        edges.push((lir.current(), vec![pointer, lir.load_word(pointer, layout::TALLY, TALLIES)]));
        let words = lir.merge(&edges);
        lir.restrict(words[1], TALLIES);
        let guess = Type::Array(ArrayType { length: None, ..array.ty }).guess();
        let ty = ArrayType { guess, ..ArrayType::list(Some(storage).filter(|&it| it != Storage::Boxed)) };
        Ok(Some(Val::Array(Array { ty, pointer: words[0], tally: words[1], extents: None })))
    }

    /// The list of an owned value's items and then an owned item.
    pub(super) fn push(&mut self, list: Val, item: Val, expected: Var) -> Val {
        let (list, item) = (self.built(list), self.built(item));
        self.findings.is_vague |= item.atom().is_none();
        let (storage, fits) = match item {
            Val::Atom(Atom { kind: Kind::Char, var }) => {
                (Some(Storage::Latin), self.lir.with(Op::Less, var, 256))
            }
            Val::Atom(atom) => (atom.kind.storage(), self.lir.word(1)),
            _ => (matches!(item, Val::Array(_)).then_some(Storage::Boxed), self.lir.word(1)),
        };
        let (old, new) = (list.ty(&self.lir), item.ty(&self.lir).guess().outer);
        let words = [self.boxed(list.clone()), self.boxed(item.clone())].concat();
        let stop = self.exit(Cause::Stop);
        let by_helper = |lir: &mut Builder| {
            let [tag, pointer] = lir.call_helper(Helper::Push, &[&words[..], &[expected]].concat());
            let is_value = lir.with(Op::Below, tag, STOPPED as i64);
            lir.guard(is_value, stop);
            vec![pointer, lir.load_word(pointer, layout::TALLY, TALLIES)]
        };
        let result = match (list, storage) {
            (Val::Array(array), Some(storage)) => {
                let has_room = has_room(&mut self.lir, &array, storage);
                let has_room = self.lir.binary(Op::And, has_room, fits);
                self.lir.either(has_room, |lir| push_in_place(lir, &array, storage, &item), by_helper)
            }
            _ => by_helper(&mut self.lir),
        };
        self.lir.restrict(result[1], Range { low: 1, ..TALLIES });
        let stays = |array: ArrayType| array.length == Some(0) || array.storage == storage;
        let known = storage.filter(|&storage| storage == Storage::Boxed || old.as_array().is_some_and(stays));
        let known = known.filter(|_| self.lir.known(fits) == Some(1));
        let outer = Class::array(storage, 1, None);
        let guess = Guess { outer, inner: old.guess().inner.union(new) };
        let ty = ArrayType { guess, ..ArrayType::list(known) };
        Val::Array(Array { ty, pointer: result[0], tally: result[1], extents: None })
    }
}

/// Whether an array is a list of this storage with one owner and spare capacity.
fn has_room(lir: &mut Builder, array: &Array, storage: Storage) -> Var {
    let valence = match array.ty.valence {
        Some(valence) => lir.word(valence as i64),
        None => lir.load(Width::U32, array.pointer, layout::VALENCE),
    };
    let count = lir.load_word(array.pointer, layout::COUNT, Range::ALL);
    let actual = lir.load(Width::U8, array.pointer, layout::STORAGE);
    let capacity = lir.load_word(array.pointer, layout::CAPACITY, TALLIES);
    let [list, unique, same] = [(valence, 1), (count, 1), (actual, storage as i64)]
        .map(|(word, wanted)| lir.with(Op::Equal, word, wanted));
    let spare = lir.binary(Op::Less, array.tally, capacity);
    lir.all(&[list, unique, same, spare])
}

fn push_in_place(lir: &mut Builder, array: &Array, storage: Storage, item: &Val) -> Vec<Var> {
    let slot = item_address(lir, array.pointer, storage, array.tally);
    match (flat_layout(storage), item) {
        (Some((_, width)), Val::Atom(atom)) => lir.store(width, slot, layout::ITEMS, atom.var),
        _ => {
            let words = item.boxed(lir).into_iter().flatten();
            words.zip([0, 8]).for_each(|(word, offset)| lir.store(WORD, slot, layout::ITEMS + offset, word));
        }
    }
    let longer = lir.with(Op::Add, array.tally, 1);
    lir.store(WORD, array.pointer, layout::TALLY, longer);
    vec![array.pointer, longer]
}
