//! Reading single items, each after its bounds check.

use knarr_runtime::index::Form;
use knarr_runtime::primitives::Native;
use knarr_runtime::value::layout;
use knarr_runtime::{Storage, Tag};

use super::primitives::tally;
use super::val::{Array, Atom, TALLIES, Val, load_item};
use super::{Specialiser, Step, scalar};
use crate::ir::{Operand, Place, Reg};
use crate::lir::{Builder, ExitId, Op, Var, Width};
use crate::vm::{ArrayType, Guess, Helper, Kind, Range, Type};

/// An array whose storage varies is read in line if no more than this many have been seen.
const LIKELY_STORAGES: usize = 3;

impl Specialiser<'_> {
    /// The item at a position below the tally, owned. `to` is where it is going.
    pub(super) fn item_at(&mut self, of: &Val, position: Var, to: Place) -> Val {
        let whole = of.ty(&self.lir).guess();
        let seen = self.seen(to).tags();
        self.findings.is_vague |=
            !matches!(of, Val::Array(array) if array.ty.storage.is_some_and(|it| it != Storage::Boxed));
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
    pub(super) fn indices(&mut self, address: &[Operand]) -> Step<Option<(Vec<Var>, ExitId)>> {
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

    /// The row-major position of an address, which is checked. A list's or a table's valence is then known.
    pub(super) fn position(&mut self, array: &mut Array, indices: &[Var], exit: ExitId) -> Option<Var> {
        if indices.is_empty() || array.ty.valence.is_some_and(|valence| valence != indices.len()) {
            return None;
        }
        let extents = self.extents(array, indices.len(), exit);
        for (&index, &extent) in indices.iter().zip(&extents) {
            let within = self.lir.binary(Op::Below, index, extent);
            self.lir.guard(within, exit);
        }
        Some(indices.iter().zip(extents).skip(1).fold(indices[0], |before, (&index, extent)| {
            let start = self.lir.binary(Op::Multiply, before, extent);
            self.lir.binary(Op::Add, start, index)
        }))
    }

    /// The shape of an array, which is checked to have this valence.
    fn extents(&mut self, array: &mut Array, valence: usize, exit: ExitId) -> Vec<Var> {
        if valence > 2 {
            let actual = self.lir.load(Width::U32, array.pointer, layout::VALENCE);
            let right = self.lir.with(Op::Equal, actual, valence as i64);
            self.lir.guard(right, exit);
            let shape = self.lir.load_word(array.pointer, layout::EXTENTS, Range::ALL);
            return (0..valence as i32).map(|axis| self.lir.load_word(shape, axis * 8, TALLIES)).collect();
        }
        let wanted = ArrayType { valence: Some(valence), guess: array.ty.guess, ..ArrayType::default() };
        if let Val::Array(sharper) = self.guard_type(Val::Array(*array), &Type::Array(wanted), exit) {
            *array = sharper;
        }
        array.extents.map_or(vec![array.tally], Vec::from)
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

    /// The checked positions in a list, if the address is a short list of integers.
    pub(super) fn few_positions(
        &mut self,
        list: &Val,
        address: &[Operand],
    ) -> Step<Option<(Array, Vec<Var>)>> {
        let is_list = |this: &mut Self| address.len() > 1 || matches!(this.peek(address[0]), Val::Tuple(_));
        let &Val::Array(mut list @ Array { ty: ArrayType { valence: Some(1), storage: Some(_), .. }, .. }) =
            list
        else {
            return Ok(None);
        };
        if address.is_empty() || !is_list(self) {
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
        self.leave_if_long_part(form, array, address);
        let in_line = match form {
            Form::At if !self.keeps_deopting() => self.pick(to, array, address)?,
            Form::Path if !self.keeps_deopting() => self.reach(to, array, address)?,
            Form::All if !self.keeps_deopting() => self.choose_few(to, array, address)?,
            Form::Slice if !self.keeps_deopting() && self.fuse_slice(to, array, address) => return Ok(()),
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
}

pub fn uniform(items: &[Val]) -> Option<Vec<Atom>> {
    let atoms: Vec<Atom> = items.iter().map(Val::atom).collect::<Option<_>>()?;
    atoms.iter().all(|atom| atom.kind == atoms[0].kind).then_some(atoms)
}
