//! Reading, replacing and appending single items, and running over an array's.

use knarr_runtime::index::Form;
use knarr_runtime::primitives::Native;
use knarr_runtime::value::{Class, layout};
use knarr_runtime::{Storage, Tag};

use super::primitives::tally;
use super::val::{Array, Atom, TALLIES, Val, flat_layout, item_address, load_item};
use super::{Specialiser, Step, scalar};
use crate::ir::{Operand, Over, Place, Reg};
use crate::lir::{Builder, ExitId, Op, Ty, Var, Width};
use crate::native::{ArrayType, Cause, Guess, Helper, Kind, Range, Type};

const WORD: Width = Width::Whole(Ty::Word);
/// An array whose storage varies is read in line if no more than this many have been seen.
const LIKELY_STORAGES: usize = 3;

impl Specialiser<'_> {
    /// The item at a position below the tally, owned. `to` is where it is going.
    fn item_at(&mut self, of: &Val, position: Var, to: Place) -> Val {
        let whole = of.ty(&self.lir).guess();
        let seen = self.seen(to).tags();
        let lir = &mut self.lir;
        let owned = |lir: &mut Builder, pointer, storage| {
            let item = load_item(lir, pointer, storage, position);
            item.retain(lir);
            item
        };
        let [tag, bits] = of.boxed(lir).expect("a tuple's items are not loaded");
        let by_helper = |lir: &mut Builder| lir.call_helper(Helper::Item, &[tag, bits, position]).to_vec();
        let words = match of {
            Val::Array(Array { ty: ArrayType { storage: Some(storage), .. }, .. }) => {
                match owned(lir, bits, *storage) {
                    Val::Any { tag, bits, .. } => vec![tag, bits],
                    atom => return atom,
                }
            }
            Val::Array(_) => {
                let mut likely: Vec<Storage> = whole.outer.storages().collect();
                if !(1..=LIKELY_STORAGES).contains(&likely.len()) {
                    let kind =
                        [Kind::Int, Kind::Real].into_iter().find(|kind| seen == 1 << kind.tag() as u16);
                    likely = vec![kind.and_then(Kind::storage).unwrap_or(Storage::Boxed)];
                }
                let (actual, mut edges) = (lir.load(Width::U8, bits, layout::STORAGE), Vec::new());
                for storage in likely {
                    let is_this = lir.with(Op::Equal, actual, storage as i64);
                    let [yes, no] = lir.branch(is_this);
                    lir.gather(&yes);
                    let words = owned(lir, bits, storage).boxed(lir).into_iter().flatten().collect();
                    edges.push((lir.current(), words));
                    lir.gather(&no);
                }
                lir.mark_cold();
                let words = by_helper(lir);
                edges.push((lir.current(), words));
                lir.merge(&edges)
            }
            _ => by_helper(lir),
        };
        lir.restrict(words[0], Range::TAGS);
        Val::any([words[0], words[1]], whole.item())
    }

    /// The integers of an address, if that is what it is.
    fn indices(&mut self, address: &[Operand]) -> Step<Option<(Vec<Var>, ExitId)>> {
        address.iter().for_each(|&operand| self.presume(operand, Tag::Int));
        let mut values = address.iter().map(|&operand| self.sharp(operand)).collect::<Step<Vec<Val>>>()?;
        let exit = self.check_exit();
        if let [only] = &values[..]
            && let Some(items) = self.sharp_tuple(only, exit).short_items(&mut self.lir)
        {
            values = items.to_vec();
        }
        let indices = values.iter().map(|value| scalar::integer(&mut self.lir, value, exit));
        Ok(indices.collect::<Option<Vec<_>>>().map(|indices| (indices, exit)))
    }

    /// The row-major position of an address, which is checked. The array's valence is then known.
    fn position(&mut self, array: &mut Array, indices: &[Var], exit: ExitId) -> Option<Var> {
        if !(1..=2).contains(&indices.len())
            || array.ty.valence.is_some_and(|valence| valence != indices.len())
        {
            return None;
        }
        let wanted =
            ArrayType { valence: Some(indices.len()), guess: array.ty.guess, ..ArrayType::default() };
        if let Val::Array(sharper) = self.guard_type(Val::Array(*array), &Type::Array(wanted), exit) {
            *array = sharper;
        }
        let extents = array.extents.map_or(vec![array.tally], Vec::from);
        for (&index, &extent) in indices.iter().zip(&extents) {
            let within = self.lir.binary(Op::Below, index, extent);
            self.lir.guard(within, exit);
        }
        let &[row, column] = indices else { return Some(indices[0]) };
        let start = self.lir.binary(Op::Multiply, row, extents[1]);
        Some(self.lir.binary(Op::Add, start, column))
    }

    /// A tuple's item, borrowed. At a position that is not constant, all must be atoms of one kind.
    fn tuple_item(&mut self, items: &[Val], position: Var, exit: ExitId) -> Option<Val> {
        if let Some(position) = self.lir.known(position) {
            return items.get(usize::try_from(position).ok()?).cloned();
        }
        let atoms = uniform(items)?;
        let within = self.lir.with(Op::Below, position, items.len() as i64);
        self.lir.guard(within, exit);
        let choose = |chosen, (atom, number): (&Atom, i64)| {
            let is_this = self.lir.with(Op::Equal, position, number);
            self.lir.select(is_this, atom.var, chosen)
        };
        Some(Atom { var: atoms.iter().zip(0..).skip(1).fold(atoms[0].var, choose), ..atoms[0] }.into())
    }

    /// The owned item of a borrowed list or table.
    fn item_by_address(&mut self, of: &Val, indices: &[Var], to: Place, exit: ExitId) -> Option<Val> {
        match (of, indices) {
            (Val::Tuple(items), &[position]) => {
                self.tuple_item(items, position, exit).inspect(|item| item.retain(&mut self.lir))
            }
            (&Val::Array(mut array), _) => {
                let position = self.position(&mut array, indices, exit)?;
                Some(self.item_at(&Val::Array(array), position, to))
            }
            _ => None,
        }
    }

    pub(super) fn pick(&mut self, to: Place, array: Operand, address: &[Operand]) -> Step<Option<Val>> {
        self.presume(array, Tag::Array);
        let array = self.sharp_array(array)?;
        Ok(self
            .indices(address)?
            .and_then(|(indices, exit)| self.item_by_address(&array, &indices, to, exit)))
    }

    /// Follows a path of integers down through lists.
    fn reach(&mut self, to: Place, array: Operand, path: &[Operand]) -> Step<Option<Val>> {
        let mut list = self.sharp_array(array)?;
        let Some((indices, exit)) = self.indices(path)? else { return Ok(None) };
        let Some((last, before)) = indices.split_last() else { return Ok(None) };
        for &index in before {
            let Val::Array(mut outer) = list else { return Ok(None) };
            let (Some(position), None | Some(Storage::Boxed)) =
                (self.position(&mut outer, &[index], exit), outer.ty.storage)
            else {
                return Ok(None);
            };
            self.guard_type(Val::Array(outer), &Type::Array(ArrayType::list(Some(Storage::Boxed))), exit);
            let inner = load_item(&mut self.lir, outer.pointer, Storage::Boxed, position);
            let guess = Guess::of(outer.ty.guess.inner);
            list = self.guard_type(inner, &Type::Array(ArrayType { guess, ..ArrayType::default() }), exit);
        }
        Ok(self.item_by_address(&list, &[*last], to, exit))
    }

    /// The checked positions in a flat list, if the address is a short list of integers.
    fn few_positions(&mut self, list: &Val, address: &[Operand]) -> Step<Option<(Array, Vec<Var>)>> {
        let is_list = |this: &mut Self| address.len() > 1 || matches!(this.peek(address[0]), Val::Tuple(_));
        let &Val::Array(
            mut list @ Array { ty: ArrayType { valence: Some(1), storage: Some(storage), .. }, .. },
        ) = list
        else {
            return Ok(None);
        };
        if storage == Storage::Boxed || address.is_empty() || !is_list(self) {
            return Ok(None);
        }
        let Some((indices, exit)) = self.indices(address)? else { return Ok(None) };
        let positions: Option<Vec<Var>> =
            indices.iter().map(|&index| self.position(&mut list, &[index], exit)).collect();
        Ok(positions.map(|positions| (list, positions)))
    }

    /// `A#[I, J]`.
    fn choose_few(&mut self, to: Place, array: Operand, address: &[Operand]) -> Step<Option<Val>> {
        let list = self.sharp_array(array)?;
        Ok(self.few_positions(&list, address)?.map(|(_, positions)| {
            let items = positions.into_iter().map(|position| self.item_at(&list, position, to)).collect();
            self.tuple(items)
        }))
    }

    /// `A#[I, J] := [X, Y]` on a list of integers or of reals. It takes no operand.
    fn replace_few(&mut self, place: Place, address: &[Operand], parts: Operand) -> Step<bool> {
        let (list, Val::Tuple(parts)) = (self.sharp_array(place.into())?, self.peek(parts)) else {
            return Ok(false);
        };
        let (Some(atoms), Some((list, positions))) = (uniform(&parts), self.few_positions(&list, address)?)
        else {
            return Ok(false);
        };
        let Some(storage) = list
            .ty
            .storage
            .filter(|&it| Some(it) == atoms[0].kind.storage() && atoms.len() == positions.len())
        else {
            return Ok(false);
        };
        let (pointer, (_, width)) = (self.sole_owner(place, list), flat_layout(storage).expect("it is flat"));
        for (position, atom) in positions.into_iter().zip(atoms) {
            let slot = item_address(&mut self.lir, pointer, storage, position);
            self.lir.store(width, slot, layout::ITEMS, atom.var);
        }
        Ok(true)
    }

    /// `first`, `second`, `third` or `last`.
    pub(super) fn numbered_item(&mut self, native: Native, to: Place, operand: Operand) -> Step<Option<Val>> {
        let list = self.sharp_array(operand)?;
        let position =
            match [Native::First, Native::Second, Native::Third].iter().position(|&other| other == native) {
                Some(position) => self.lir.word(position as i64),
                None => {
                    let tally = tally(&mut self.lir, &list);
                    self.lir.with(Op::Subtract, tally, 1)
                }
            };
        let exit = self.check_exit();
        Ok(self.item_by_address(&list, &[position], to, exit))
    }

    pub(super) fn select(&mut self, to: Place, form: Form, array: Operand, address: &[Operand]) -> Step {
        let in_line = match form {
            Form::At if !self.is_doubted() => self.pick(to, array, address)?,
            Form::Path if !self.is_doubted() => self.reach(to, array, address)?,
            Form::All if !self.is_doubted() => self.choose_few(to, array, address)?,
            Form::Slice if !self.is_doubted() && self.fuse_slice(to, array, address) => return Ok(()),
            _ => None,
        };
        let item = in_line.unwrap_or_else(|| {
            self.report_indexing(form, array, address);
            let guess = if form == Form::At { self.guess_of(array).item() } else { Guess::default() };
            let ([tag, bits], form) = (self.borrow_boxed(array), self.lir.word(form as i64));
            let [start, length] = self.give_all(address);
            Val::any(self.call_helper(Helper::Select, &[form, tag, bits, start, length]), guess)
        });
        self.assign(to, item);
        Ok(())
    }

    /// Selects from the first of these owned values, at the address that the others make.
    pub(super) fn select_by_library(&mut self, form: Form, values: Vec<Val>, guess: Guess) -> Val {
        let words: Vec<Var> = values.into_iter().flat_map(|value| self.boxed(value)).collect();
        let (form, [start, length]) = (self.lir.word(form as i64), self.row(&words[2..]));
        let part = self.lir.call_helper(Helper::Select, &[form, words[0], words[1], start, length]);
        Val::any([words[0], words[1]], Guess::default()).release(&mut self.lir);
        Val::any(self.unless_stopped(part), guess)
    }

    pub(super) fn update(
        &mut self,
        result: Option<Reg>,
        place: Place,
        form: Form,
        address: &[Operand],
        part: Operand,
    ) -> Step {
        let in_line = match form {
            _ if self.is_doubted() || part.place() == Some(place) => false,
            Form::At => self.replace_item(place, address, part)?,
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
        if layout.is_none() && !(storage == Storage::Boxed && matches!(item, Val::Array(_) | Val::Tuple(_))) {
            return Ok(false);
        }
        let exit = self.check_exit();
        let Some(position) = self.position(&mut array, &indices, exit) else { return Ok(false) };
        if let (Some((_, atom)), Storage::Byte | Storage::Latin) = (layout, storage) {
            let unsigned = self.lir.with(Op::Add, atom.var, if storage == Storage::Byte { 128 } else { 0 });
            let fits = self.lir.with(Op::Below, unsigned, 256);
            self.lir.guard(fits, exit);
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
        if self.setting.has_feedback && !self.doubts.shared.contains(&self.pc) {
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

    /// The list of an owned value's items and then an owned item.
    pub(super) fn push(&mut self, list: Val, item: Val, expected: Var) -> Val {
        let (list, item) = (self.built(list), self.built(item));
        let (storage, fits) = match item {
            Val::Atom(Atom { kind: Kind::Char, var }) => {
                (Some(Storage::Latin), self.lir.with(Op::Less, var, 256))
            }
            Val::Atom(atom) => (atom.kind.storage(), self.lir.word(1)),
            _ => (matches!(item, Val::Array(_)).then_some(Storage::Boxed), self.lir.word(1)),
        };
        let (old, new) = (list.ty(&self.lir), item.ty(&self.lir).guess().outer);
        let words = [self.boxed(list.clone()), self.boxed(item.clone())].concat();
        let by_helper =
            |lir: &mut Builder| lir.call_helper(Helper::Push, &[&words[..], &[expected]].concat()).to_vec();
        let result = match (list, storage) {
            (Val::Array(array), Some(storage)) => {
                let has_room = has_room(&mut self.lir, &array, storage);
                let has_room = self.lir.binary(Op::And, has_room, fits);
                self.lir.either(has_room, |lir| push_in_place(lir, &array, storage, &item), by_helper)
            }
            _ => by_helper(&mut self.lir),
        };
        let [_, pointer] = self.unless_stopped([result[0], result[1]]);
        let stays = |array: ArrayType| array.length == Some(0) || array.storage == storage;
        let known = storage.filter(|&storage| storage == Storage::Boxed || old.as_array().is_some_and(stays));
        let known = known.filter(|_| self.lir.known(fits) == Some(1));
        let outer = Class::array(storage, 1, None);
        self.list_at(pointer, known, Guess { outer, inner: old.guess().inner.union(new) })
    }

    pub(super) fn list_at(&mut self, pointer: Var, storage: Option<Storage>, guess: Guess) -> Val {
        Val::Array(Array::at(&mut self.lir, pointer, ArrayType { guess, ..ArrayType::list(storage) }))
    }

    pub(super) fn unpack(&mut self, to: &[Reg], from: Operand, otherwise: usize) -> Step {
        let list = self.sharp_array(from)?;
        let tally = tally(&mut self.lir, &list);
        let fits = self.lir.with(Op::Equal, tally, to.len() as i64);
        self.unless(fits, otherwise)?;
        let items: Vec<Val> = if let Val::Tuple(items) = list {
            self.own(from);
            items.to_vec()
        } else {
            let load = |(&register, position): (&Reg, i64)| {
                let position = self.lir.word(position);
                self.item_at(&list, position, register.into())
            };
            to.iter().zip(0..).map(load).collect()
        };
        to.iter().zip(items).for_each(|(&register, item)| self.assign(register.into(), item));
        Ok(())
    }

    pub(super) fn span(&mut self, items: Reg, length: Reg, over: Over, of: Operand) -> Step {
        let run = self.run_of_integers(of).filter(|_| over == Over::Items);
        if run.is_none() {
            of.place().into_iter().for_each(|place| self.force(place));
        }
        self.presume(of, if over == Over::Items { Tag::Array } else { Tag::Int });
        let value = if over == Over::Items { self.sharp_array(of)? } else { self.sharp(of)? };
        let exit = self.check_exit();
        let (first, count) = match (over, &value) {
            _ if let Some((first, count)) = run => (Atom::int(first).into(), count),
            (Over::Items, Val::Array(_) | Val::Tuple(_)) => {
                let array = self.own(of);
                (self.built(array), tally(&mut self.lir, &value))
            }
            (Over::Tell | Over::Count, _)
                if !self.is_doubted()
                    && let Some(count) = scalar::integer(&mut self.lir, &value, exit) =>
            {
                let negative = self.lir.with(Op::Less, count, 0);
                self.lir.guard_not(negative, exit);
                (Atom::int(self.lir.word((over == Over::Count).into())).into(), count)
            }
            _ => {
                let ([tag, bits], over, count) =
                    (self.own_boxed(of), self.lir.word(over as i64), self.lir.scratch(1));
                let run = self.call_helper(Helper::Span, &[over, tag, bits, count]);
                (Val::any(run, Guess::default()), self.lir.load_word(count, 0, Range::up_to(i64::MAX)))
            }
        };
        self.assign(items.into(), first);
        self.assign(length.into(), Atom::int(count).into());
        Ok(())
    }

    pub(super) fn item(&mut self, to: Place, items: Reg, index: Reg) {
        self.sharpen(items.into(), |class| class);
        let (run, position) = (self.build_in_place(items.into()), self.known_int(index.into()));
        self.lir.restrict(position, Range::up_to(i64::MAX - 1));
        let item = match run {
            Val::Atom(first) => Atom::int(self.lir.exact(Op::Add, first.var, position)).into(),
            Val::Array(_) => self.item_at(&run, position, to),
            _ => {
                let [tag, bits] = self.borrow_boxed(items.into());
                let item = self.lir.call_helper(Helper::SpanItem, &[tag, bits, position]);
                self.lir.restrict(item[0], Range::TAGS);
                Val::any(item, Guess::default())
            }
        };
        self.assign(to, item);
    }
}

fn uniform(items: &[Val]) -> Option<Vec<Atom>> {
    let atoms: Vec<Atom> = items.iter().map(Val::atom).collect::<Option<_>>()?;
    atoms.iter().all(|atom| atom.kind == atoms[0].kind).then_some(atoms)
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
    let (slot, tag) = (item_address(lir, array.pointer, storage, array.tally), lir.word(Tag::Array as i64));
    match (flat_layout(storage), item) {
        (Some((_, width)), Val::Atom(atom)) => lir.store(width, slot, layout::ITEMS, atom.var),
        _ => {
            let words = item.boxed(lir).into_iter().flatten();
            words.zip([0, 8]).for_each(|(word, offset)| lir.store(WORD, slot, layout::ITEMS + offset, word));
        }
    }
    let longer = lir.with(Op::Add, array.tally, 1);
    lir.store(WORD, array.pointer, layout::TALLY, longer);
    vec![tag, array.pointer]
}
