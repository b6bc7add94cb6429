//! Applying a primitive: in line on atoms and short lists, lazily on long arrays, or by the runtime library.

use std::rc::Rc;

use knarr_runtime::primitives::{Effect, Native, Rule, Run, Side};
use knarr_runtime::value::{Class, layout};
use knarr_runtime::{Primitive, Storage, Tag};

use super::guess::atom_type;
use super::val::{Atom, TALLIES, Val};
use super::{Specialiser, Step, scalar};
use crate::ir::{Instr, Operand, Place};
use crate::lir::{Builder, ExitId, Op, Var, Width};
use crate::vm::{Guess, Helper, Kind, Link, primitive_at};

impl Specialiser<'_> {
    pub(super) fn primitive(
        &mut self,
        to: Place,
        primitive: &'static Primitive,
        operands: &[Operand],
    ) -> Step {
        if let Some(native) = primitive.native.filter(|_| !self.keeps_deopting()) {
            if let Some(value) = self.on_small(primitive, native, operands)? {
                self.assign(to, value);
                return Ok(());
            }
            operands.iter().for_each(|&operand| self.build_table(operand));
            if let Some(value) = self.in_line(native, to, operands)? {
                self.assign(to, value);
                return Ok(());
            }
            self.leave_if_long_primitive(to, primitive, operands);
            if self.fuse(native, to, operands) {
                return Ok(());
            }
        }
        operands.iter().filter_map(|operand| operand.place()).for_each(|place| self.force(place));
        self.report_fallback(primitive, operands);
        let guesses: Vec<Guess> = operands.iter().map(|&operand| self.guess_of(operand)).collect();
        let mut guess = guess_result(primitive, &guesses);
        let mut values: Vec<Val> = operands.iter().map(|&operand| self.own(operand)).collect();
        self.vacate_for_result(to);
        match (primitive.native, &values[..]) {
            (Some(Native::Reshape), [shape, _]) => guess = guess_reshaped(shape, guesses[1]).unwrap_or(guess),
            (_, [Val::Tuple(pair)]) if pair.len() == 2 && matches!(primitive.run, Run::Binary(..)) => {
                values = pair.to_vec()
            }
            (Some(Native::Link), [Val::Tuple(parts)]) => {
                let words: Vec<Var> = parts.iter().flat_map(|part| self.boxed(part.clone())).collect();
                let row = self.row(&words);
                let list = Val::any(self.call_helper(Helper::Link, &row), guess);
                self.assign(to, list);
                return Ok(());
            }
            _ => {}
        }
        let result = self.by_library(self.pc, values, guess);
        self.assign(to, result);
        Ok(())
    }

    /// Has the runtime library apply the primitive of an instruction to owned values.
    pub(super) fn by_library(&mut self, pc: usize, values: Vec<Val>, guess: Guess) -> Val {
        let helper = if values.len() == 1 { Helper::Unary } else { Helper::Binary };
        let mut words = vec![self.lir.link(Link::Primitive(pc))];
        values.into_iter().for_each(|value| words.extend(self.boxed(value)));
        Val::any(self.call_helper(helper, &words), guess)
    }

    /// Has a global or a cell let go of its value, if the current primitive can resize a list in place.
    pub(super) fn vacate_for_result(&mut self, place: Place) {
        let resizes = matches!(self.function.code[self.pc], Instr::Unary { primitive, .. } | Instr::Binary { primitive, .. } if primitive.native.is_some_and(Native::resizes));
        if resizes && let Some(address) = self.address_of(place) {
            let nothing = Atom::bool(self.lir.word(0)).into();
            self.overwrite(place, address, &nothing);
            self.state.insert(place, nothing);
        }
    }

    /// The owned result, if the primitive needs no loop. It takes no operand unless it succeeds.
    fn in_line(&mut self, native: Native, to: Place, operands: &[Operand]) -> Step<Option<Val>> {
        use Native::*;
        let is_lazy =
            |this: &mut Self| operands.iter().any(|&operand| matches!(this.peek(operand), Val::Lazy(_)));
        if !(native.fuses() || matches!(native, Tally | Pass)) && is_lazy(self) {
            operands.iter().filter_map(|operand| operand.place()).for_each(|place| self.force(place));
        }
        Ok(match (native, operands) {
            (Integer(op), _) => self.on_integers(op, operands)?,
            (Bits(op), &[left, right]) => {
                let operation = [Op::And, Op::Or, Op::Xor][op as usize];
                let words = self.sharp(left)?.int().zip(self.sharp(right)?.int());
                words.map(|(a, b)| Atom::int(self.lir.binary(operation, a, b)).into())
            }
            (Pass, &[only]) if !is_lazy(self) => Some(self.own(only)),
            (ShapedLike | ShapedLikeRange, &[list, model]) => {
                let is_list = match (native, self.sharp(model)?) {
                    (ShapedLike, model) => {
                        model.ty(&self.lir).as_array().is_some_and(|array| array.valence == Some(1))
                    }
                    (_, extent) => extent.int().is_some_and(|extent| self.lir.range(extent).low >= 0),
                };
                is_list.then(|| self.own(list))
            }
            (Solitary, &[_]) | (Pair, &[_, _]) => {
                let items = operands.iter().map(|&operand| self.own(operand)).collect();
                Some(self.tuple(items))
            }
            (Atomic | IsBoolean | IsInteger | IsReal | IsChar | IsPhrase | IsFault, &[only]) => {
                let value = self.peek(only);
                Some(Atom::bool(test_tag(&mut self.lir, native, &value)).into())
            }
            (Tally | Empty | Valence | Shape, &[only]) => self.measure(native, only)?,
            (Equal | Unequal | Up, &[left, right]) => {
                let holds = self.compare(native, left, right)?;
                holds.map(|holds| {
                    Atom::bool(if native == Unequal { self.lir.not(holds) } else { holds }).into()
                })
            }
            (Front, &[list]) if let Some(shorter) = self.pop(to, list)? => Some(shorter),
            (In | NotIn, &[item, list]) => {
                let found = self.is_among_few(item, list)?;
                found.map(|found| Atom::bool(if native == In { found } else { self.lir.not(found) }).into())
            }
            (First | Second | Third | Last, &[array]) => self.numbered_item(native, to, array)?,
            (Pick, &[address, array]) => self.pick(to, array, &[address])?,
            (Append | Link, &[list, item]) => self.append(native, to, list, item)?,
            (Rest | Front | Reverse | List | Hitch, _) => self.rearrange(native, operands),
            _ if native.is_pervasive() => {
                self.presume_atoms(native, operands);
                let values =
                    operands.iter().map(|&operand| self.sharp(operand)).collect::<Step<Vec<Val>>>()?;
                let (exit, primitive) = (self.check_exit(), primitive_at(self.function, self.pc));
                let is_character = |value: &Val| value.atom().is_some_and(|atom| atom.kind == Kind::Char);
                match (&values[..], matches!(primitive.run, Run::Binary(..))) {
                    // A primitive that can refuse shares only the arithmetic. Its characters stand for other things.
                    ([_, _], _) if primitive.effect != Effect::Pure && values.iter().any(is_character) => {
                        None
                    }
                    ([list], true) => self
                        .sharp_items(list, exit)
                        .and_then(|items| reduce(&mut self.lir, native, &items, exit)),
                    _ => {
                        let values: Vec<Val> =
                            values.iter().map(|value| self.sharp_tuple(value, exit)).collect();
                        pervade(&mut self.lir, native, &values, exit)
                    }
                }
            }
            _ => None,
        })
    }

    fn presume_atoms(&mut self, native: Native, operands: &[Operand]) {
        let is_atomic = |value: Val| matches!(value, Val::Atom(_) | Val::Number(_) | Val::Any { .. });
        if operands.len() == 2 && operands.iter().all(|&operand| is_atomic(self.peek(operand))) {
            let beside_real =
                operands.iter().any(|&operand| self.guess_of(operand).outer == Class::atom(Tag::Real));
            let tag = match native {
                Native::And | Native::Or => Tag::Bool,
                Native::Match | Native::Mate => return,
                _ if beside_real || native == Native::Divide => Tag::Real,
                _ => Tag::Int,
            };
            operands.iter().for_each(|&operand| self.presume(operand, tag));
        }
    }

    /// A short list's items, with those guessed that can be.
    fn sharp_items(&mut self, list: &Val, exit: ExitId) -> Option<Rc<[Val]>> {
        self.sharp_tuple(list, exit).short_items(&mut self.lir)
    }

    /// Guards the items of a tuple that are probably numbers or Booleans. The result is borrowed.
    pub(super) fn sharp_tuple(&mut self, value: &Val, exit: ExitId) -> Val {
        let Val::Tuple(items) = value else { return value.clone() };
        let sharp = |item: &Val| match *item {
            Val::Any { guess, .. } if let Some(ty) = atom_type(guess.outer) => {
                self.guard_type(item.clone(), &ty, exit)
            }
            _ => item.clone(),
        };
        Val::Tuple(items.iter().map(sharp).collect())
    }

    fn measure(&mut self, native: Native, operand: Operand) -> Step<Option<Val>> {
        let value = if native == Native::Shape { self.sharp(operand)? } else { self.peek(operand) };
        let lir = &mut self.lir;
        let count = match (native, &value) {
            (Native::Tally | Native::Empty, _) => tally(lir, &value),
            (Native::Valence, Val::Array(array)) => match array.ty.valence {
                Some(valence) => lir.word(valence as i64),
                None => lir.load(Width::U32, array.pointer, layout::VALENCE),
            },
            (Native::Shape, Val::Array(array)) if array.ty.valence.is_some() => {
                let extents =
                    array.extents.as_ref().map_or(std::slice::from_ref(&array.tally), |extents| extents);
                return Ok(Some(Val::Tuple(
                    extents.iter().map(|&extent| Atom::int(extent).into()).collect(),
                )));
            }
            _ => return Ok(None),
        };
        Ok(Some(
            if native == Native::Empty {
                Atom::bool(lir.with(Op::Equal, count, 0))
            } else {
                Atom::int(count)
            }
            .into(),
        ))
    }

    /// The primitives that only move the items of a tuple about.
    fn rearrange(&mut self, native: Native, operands: &[Operand]) -> Option<Val> {
        let Val::Tuple(items) = self.peek(operands[operands.len() - 1]) else { return None };
        let mut items = items.to_vec();
        match (native, operands) {
            (Native::List, [_]) => {}
            (Native::Reverse, [_]) => items.reverse(),
            (Native::Rest, [_]) if items.len() > 1 => drop(items.remove(0)),
            (Native::Front, [_]) if items.len() > 1 => drop(items.pop()),
            (Native::Hitch, &[first, _]) => items.insert(0, self.peek(first)),
            _ => return None,
        }
        items.iter().for_each(|item| item.retain(&mut self.lir));
        Some(self.tuple(items.into()))
    }
}

pub fn tally(lir: &mut Builder, value: &Val) -> Var {
    match *value {
        Val::Atom(_) | Val::Number(_) => lir.word(1),
        Val::Tuple(ref items) => lir.word(items.len() as i64),
        Val::Table(ref table) => lir.word(table.items.len() as i64),
        Val::Array(array) => array.tally,
        Val::Lazy(ref lazy) => lazy.stream.tally,
        Val::Any { tag, bits, .. } => {
            let is_array = lir.with(Op::Equal, tag, Tag::Array as i64);
            lir.either(
                is_array,
                |lir| vec![lir.load_word(bits, layout::TALLY, TALLIES)],
                |lir| vec![lir.word(1)],
            )[0]
        }
    }
}

pub fn tag_of(lir: &mut Builder, value: &Val) -> Var {
    value.boxed(lir).map_or_else(|| lir.word(Tag::Array as i64), |[tag, _]| tag)
}

fn test_tag(lir: &mut Builder, native: Native, value: &Val) -> Var {
    let tag = tag_of(lir, value);
    let mut is = |wanted: Tag| lir.with(Op::Equal, tag, wanted as i64);
    match native {
        Native::IsBoolean => is(Tag::Bool),
        Native::IsReal => is(Tag::Real),
        Native::IsChar => is(Tag::Char),
        Native::IsPhrase => is(Tag::Phrase),
        Native::IsFault => is(Tag::Fault),
        Native::IsInteger => {
            let (small, big) = (is(Tag::Int), is(Tag::Big));
            lir.binary(Op::Or, small, big)
        }
        _ => {
            let array = is(Tag::Array);
            lir.not(array)
        }
    }
}

/// A pervasive primitive on atoms, or item by item on short lists of one length.
fn pervade(lir: &mut Builder, native: Native, values: &[Val], exit: ExitId) -> Option<Val> {
    if let Some(atoms) = values.iter().map(Val::atom).collect::<Option<Vec<_>>>() {
        return scalar::apply(lir, native, &atoms, exit).map(Val::Atom);
    }
    let lists: Vec<Option<Rc<[Val]>>> = values.iter().map(|value| value.short_items(lir)).collect();
    let Some(length) = lists.iter().flatten().map(|items| items.len()).max() else {
        return scalar::apply_to_numbers(lir, native, values, exit);
    };
    let item = |position: usize| {
        let part = |(value, list): (&Val, &Option<Rc<[Val]>>)| match list {
            Some(items) => (items.len() == length).then(|| items[position].clone()),
            None => matches!(value, Val::Atom(_) | Val::Number(_)).then(|| value.clone()),
        };
        pervade(lir, native, &values.iter().zip(&lists).map(part).collect::<Option<Vec<_>>>()?, exit)
    };
    (0..length).map(item).collect::<Option<_>>().map(Val::Tuple)
}

/// A primitive that is mostly used on a pair, applied to the list of these items.
fn reduce(lir: &mut Builder, native: Native, items: &[Val], exit: ExitId) -> Option<Val> {
    use Native::*;
    let kinds: Option<Vec<Kind>> = items.iter().map(|item| Some(item.atom()?.kind)).collect();
    let uniform = kinds.and_then(|kinds| kinds.iter().all(|&kind| kind == kinds[0]).then(|| kinds[0]));
    let start = match (native, uniform) {
        (Add, Some(Kind::Real)) => Some(Atom::real(lir.real(0.0))),
        (Add, Some(Kind::Int | Kind::Bool)) => Some(Atom::int(lir.word(0))),
        (Multiply, Some(Kind::Int | Kind::Bool)) => Some(Atom::int(lir.word(1))),
        (Multiply | Max | Min, Some(Kind::Real | Kind::Int)) | (Max | Min | And | Or, Some(Kind::Bool)) => {
            None
        }
        // The runtime library adds flat lists to one another from the left.
        (Add | Multiply, None) if items.len() > 2 && items.iter().all(|item| is_short_numbers(lir, item)) => {
            let step = |total, item: &Val| pervade(lir, native, &[total, item.clone()], exit);
            return items[1..].iter().try_fold(items[0].clone(), step);
        }
        // A pair of reals is summed from zero, which is not quite the same if both are minus zero.
        _ if items.len() == 2
            && (native != Add || !items.iter().any(|item| matches!(item, Val::Number(_)))) =>
        {
            return pervade(lir, native, items, exit);
        }
        _ => return None,
    };
    let mut atoms = start.into_iter().chain(items.iter().filter_map(Val::atom));
    let first = atoms.next()?;
    atoms.try_fold(first, |total, atom| scalar::apply(lir, native, &[total, atom], exit)).map(Val::Atom)
}

fn is_short_numbers(lir: &Builder, value: &Val) -> bool {
    let flat = value.ty(lir).as_array().and_then(|list| list.short_and_flat());
    matches!(flat, Some((Storage::Int | Storage::Real, _)))
}

fn list_of(storage: Storage) -> Guess {
    Guess::of(Class::array(Some(storage), 1, None))
}

/// An array of some valence, of the items of another value.
fn with_items_of(value: Guess, valence: usize) -> Guess {
    let atom = [Tag::Bool, Tag::Int, Tag::Real, Tag::Char]
        .into_iter()
        .position(|tag| value.outer == Class::atom(tag));
    let storage = atom.map(|index| [Storage::Bool, Storage::Int, Storage::Real, Storage::Latin][index]);
    let storages = value.outer.storages().chain(storage);
    Guess {
        outer: storages.fold(Class::array(None, valence, None), |all, storage| {
            all.union(Class::array(Some(storage), valence, None))
        }),
        ..value
    }
}

pub fn guess_by_rule(rule: Rule, arguments: &[Guess]) -> Guess {
    let part = |side| match (side, arguments) {
        (Side::Whole, &[part]) | (Side::Left, &[part, _]) | (Side::Right, &[_, part]) => part,
        _ => Guess::default(),
    };
    match rule {
        Rule::Unknown => Guess::default(),
        Rule::Boolean => Guess::of(Class::atom(Tag::Bool)),
        Rule::Integer => Guess::of(Class::atom(Tag::Int)),
        Rule::Real => Guess::of(Class::atom(Tag::Real)),
        Rule::Integers => list_of(Storage::Int),
        Rule::Text => list_of(Storage::Latin),
        Rule::Like(side) | Rule::ListLike(side) | Rule::ItemsLike(side)
            if part(side).outer == Class::NOTHING =>
        {
            Guess::default()
        }
        Rule::Like(side) if part(side).outer.arrays() != part(side).outer => part(side),
        Rule::Like(side) => with_items_of(part(side), part(side).outer.valence().unwrap_or(3)),
        Rule::ListLike(side) => with_items_of(part(side), 1),
        Rule::ItemsLike(side) => with_items_of(part(side), 3),
    }
}

fn guess_reshaped(shape: &Val, items: Guess) -> Option<Guess> {
    let valence = match shape {
        Val::Atom(_) => 1,
        Val::Tuple(extents) => extents.len(),
        Val::Array(extents) => extents.ty.length?,
        _ => return None,
    };
    Some(with_items_of(items, valence))
}

pub fn guess_result(primitive: &Primitive, arguments: &[Guess]) -> Guess {
    use Native::*;
    let Some(native) = primitive.native.filter(|native| native.is_pervasive()) else {
        return match (primitive.native, arguments) {
            (Some(First | Second | Third | Last), [array]) | (Some(Pick), [_, array]) => array.item(),
            (Some(Link), [parts])
                if let Some(storage) = parts.inner.storage().filter(|&it| it != Storage::Boxed) =>
            {
                list_of(storage)
            }
            _ => guess_by_rule(primitive.rule, arguments),
        };
    };
    let atoms = arguments
        .iter()
        .map(|guess| if guess.outer.valence().is_some() { guess.item() } else { *guess }.outer.tags());
    let atoms: Vec<u16> = atoms.collect();
    let has = |tag: Tag| atoms.iter().any(|tags| tags >> tag as u16 & 1 == 1);
    let storage = match native {
        _ if atoms.contains(&0) || has(Tag::Array) => return Guess::default(),
        Less | LessEqual | Greater | GreaterEqual | Match | Mate | Not | And | Or => Storage::Bool,
        Add | Subtract | Multiply | Divide | Reciprocal | Modulo | Power | Max | Min | Abs | Negate
            if has(Tag::Rational) && !has(Tag::Real) =>
        {
            return Guess::of(Class::atom(Tag::Rational));
        }
        Divide | Reciprocal | Sqrt | Real(_) => Storage::Real,
        Quotient | Modulo | Floor | Ceiling | Charrep => Storage::Int,
        Char => Storage::Latin,
        _ if has(Tag::Real) => Storage::Real,
        _ => Storage::Int,
    };
    let reduces = arguments.len() == 1 && matches!(primitive.run, Run::Binary(..));
    let narrow =
        arguments.iter().flat_map(|guess| guess.outer.storages()).any(|storage| storage.width() == 1);
    match arguments.iter().find_map(|guess| guess.outer.valence()).filter(|_| !reduces) {
        // The library keeps integers narrow if they fit.
        Some(valence) => Guess::of(Class::array(
            Some(storage).filter(|_| !(narrow && storage == Storage::Int)),
            valence,
            None,
        )),
        None => list_of(storage).item(),
    }
}
