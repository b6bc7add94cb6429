//! Guessing a value's type where it is used, and guarding the guess.
//!
//! Guesses come from what the interpreter has seen or, for code that has not run, from the
//! primitives' rules and from walking the callees. A wrong guess costs time, never correctness.

use std::rc::Rc;

use foldhash::HashMap;
use knarr_runtime::value::{Class, layout};
use knarr_runtime::{Storage, Tag};

use super::val::{Array, Val};
use super::{Specialiser, Step, specialise};
use crate::ir::{Function, Global, Operand, Place};
use crate::lir::{ExitId, Op, Width};
use crate::vm::{ArrayType, Cause, Entry, Guess, Kind, Request, Type};

/// A guess that has ended this many versions is not made again.
const STRIKES: usize = 2;
/// How far calls are followed to guess a result.
const CALL_DEPTH: usize = 12;

/// How much is guessed where there is no feedback.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Caution {
    /// An operand of arithmetic that is quite unknown is taken for an integer.
    #[default]
    Bold,
    /// It is taken for an integer or a real.
    Wary,
    /// Nothing is guessed.
    Full,
}

/// The circumstances of compiling, and what it has learnt that is not about one function.
#[derive(Default)]
pub struct Setting {
    /// Whether the interpreter runs code before it is compiled. What it has not reached is left to it.
    pub has_feedback: bool,
    pub ahead_of_time: bool,
    /// Whether the program will make no code as it runs, and so has no vector loops.
    pub is_final: bool,
    pub caution: Caution,
    pub explains: bool,
    /// What each global was last assigned, in the order in which code was compiled.
    pub assigned: HashMap<*const Global, Guess>,
    results: HashMap<*const Function, Vec<Estimate>>,
    depth: usize,
}

struct Estimate {
    /// Keeps the address that is the key from being reused.
    _function: Rc<Function>,
    types: Vec<Type>,
    /// `None` while no path is known to return.
    result: Option<Guess>,
    /// Whether the estimate has been asked for, as a recursive function does while it is being made.
    consulted: bool,
}

impl Setting {
    /// The fewest turns that repay starting a vector loop, if there can be any. `--eager` is for trying them.
    pub fn least_vector_turns(&self) -> Option<i64> {
        let least = if self.has_feedback || self.ahead_of_time { 32 } else { 2 };
        (!self.is_final && (self.ahead_of_time || crate::nest::Nests::has_vectors())).then_some(least)
    }

    /// What a call probably gives. `None` only inside a recursion whose first round is not over.
    pub(super) fn result_of(&mut self, function: Rc<Function>, types: &[Type]) -> Option<Guess> {
        let key = Rc::as_ptr(&function);
        if self.has_feedback || self.caution == Caution::Full || self.depth == CALL_DEPTH {
            return Some(Guess::default());
        }
        let estimates = self.results.entry(key).or_default();
        if let Some(known) = estimates.iter_mut().find(|known| known.types == types) {
            known.consulted = true;
            return known.result;
        }
        let index = estimates.len();
        estimates.push(Estimate {
            _function: function.clone(),
            types: types.to_vec(),
            result: None,
            consulted: false,
        });
        let request = Request { function, entry: Entry::Direct, types: types.to_vec(), slot: None };
        self.depth += 1;
        let mut result = Guess::default();
        for _ in 0..2 {
            result = specialise(&request, self).and_then(|done| done.findings.result).unwrap_or_default();
            let estimate = &mut self.results.entry(key).or_default()[index];
            estimate.result = Some(result);
            if !estimate.consulted {
                break;
            }
        }
        self.depth -= 1;
        Some(result)
    }
}

/// The type that all values of a class have, if it is one worth guarding.
fn type_of_class(class: Class, guess: Guess) -> Option<Type> {
    const NUMBERS: u16 = 1 << Tag::Int as u16 | 1 << Tag::Real as u16;
    let tag = match class.tags() {
        NUMBERS => return Some(Type::Number),
        tags if tags.is_power_of_two() => Tag::ALL[tags.trailing_zeros() as usize],
        _ => return None,
    };
    let (storage, valence) = (class.storage(), class.valence());
    let numeric_list = valence == Some(1) && matches!(storage, Some(Storage::Int | Storage::Real));
    let array = ArrayType {
        storage,
        valence,
        length: class.tally().filter(|_| numeric_list),
        guess: Guess { outer: class, ..guess },
    };
    Kind::of(tag).map(Type::atom).or((tag == Tag::Array).then_some(Type::Array(array)))
}

pub fn atom_type(class: Class) -> Option<Type> {
    type_of_class(class, Guess::default()).filter(|ty| ty.as_array().is_none())
}

impl Specialiser<'_> {
    pub(super) fn last_assigned(&self, place: Place) -> Guess {
        let Place::Global(global) = place else { return Guess::default() };
        self.setting
            .assigned
            .get(&Rc::as_ptr(&self.function.globals[global as usize]))
            .copied()
            .unwrap_or_default()
    }

    pub(super) fn note_assigned(&mut self, place: Place, value: &Val) {
        if let (Place::Global(global), false) =
            (place, self.setting.has_feedback || self.setting.caution > Caution::Bold)
        {
            self.setting
                .assigned
                .insert(Rc::as_ptr(&self.function.globals[global as usize]), value.ty(&self.lir).guess());
        }
    }

    /// What the interpreter has seen in a place.
    pub(super) fn seen(&self, place: Place) -> Class {
        match place {
            Place::Reg(register) | Place::Cell(register) => {
                self.function.profile.seen[register.index()].get()
            }
            Place::Global(global) => {
                let global = &self.function.globals[global as usize];
                global
                    .seen
                    .get()
                    .union(global.inspect(|now| if now.is_fault() { Class::NOTHING } else { Class::of(now) }))
            }
        }
    }

    pub(super) fn guess_of(&mut self, operand: Operand) -> Guess {
        let guess = self.peek(operand).ty(&self.lir).guess();
        match operand.place() {
            Some(place) if guess.outer == Class::NOTHING => Guess { outer: self.seen(place), ..guess },
            _ => guess,
        }
    }

    pub(super) fn strikes(&self, place: Option<Place>) -> usize {
        self.deopts.guesses.iter().filter(|&&failed| failed == (self.pc, place)).count()
    }

    /// An operand, made as precise as a guess allows. In code that has never run the path may end.
    pub(super) fn sharp(&mut self, operand: Operand) -> Step<Val> {
        self.sharp_within(operand, |class| class)
    }

    /// Where there is no feedback and nothing is known of an operand, guesses from its use.
    pub(super) fn presume(&mut self, operand: Operand, tag: Tag) {
        let Some(place) = operand.place().filter(|_| !self.setting.has_feedback) else { return };
        let Val::Any { tag: actual, bits, guess } = self.load(place) else { return };
        if guess.outer == Class::NOTHING
            && self.seen(place) == Class::NOTHING
            && self.strikes(Some(place)) == 0
        {
            let outer = match tag {
                Tag::Array => Class::array(None, 3, None),
                Tag::Int | Tag::Real if tag == Tag::Real || self.setting.caution == Caution::Wary => {
                    Class::atom(Tag::Int).union(Class::atom(Tag::Real))
                }
                _ => Class::atom(tag),
            };
            self.findings.guessed_blindly |= tag == Tag::Int;
            self.state.insert(place, Val::any([actual, bits], Guess { outer, ..guess }));
        }
    }

    /// The same for an operand that is of use only if it is an array.
    pub(super) fn sharp_array(&mut self, operand: Operand) -> Step<Val> {
        self.sharp_within(operand, |class| {
            if class.tags() >> Tag::Array as u16 & 1 == 1 { class.arrays() } else { class }
        })
    }

    fn sharp_within(&mut self, operand: Operand, narrow: fn(Class) -> Class) -> Step<Val> {
        let Some(place) = operand.place() else { return Ok(self.peek(operand)) };
        let value = self.sharpen(place, narrow);
        let unknown = matches!(value, Val::Any { tag, guess, .. } if self.lir.known(tag).is_none() && guess.outer == Class::NOTHING);
        if unknown
            && self.function.declaration(place).is_none()
            && self.setting.has_feedback
            && self.seen(place) == Class::NOTHING
            && self.strikes(Some(place)) == 0
        {
            return Err(self.leave(Cause::Untried(Some(place))));
        }
        Ok(value)
    }

    /// Guards what a place probably holds, and keeps the more precise value there.
    pub(super) fn sharpen(&mut self, place: Place, narrow: fn(Class) -> Class) -> Val {
        let value = self.load(place);
        if self.function.declaration(place).is_some() {
            let value = self.as_declared(place, value);
            self.state.insert(place, value.clone());
            return value;
        }
        let (guess, narrow): (_, fn(Class) -> Class) = match value {
            Val::Any { tag, guess, .. }
                if self
                    .lir
                    .known(tag)
                    .is_none_or(|tag| tag <= Tag::Char as i64 || tag == Tag::Array as i64) =>
            {
                (guess, narrow)
            }
            Val::Array(Array { ty, .. })
                if ty.length != Some(0) && (ty.storage.is_none() || ty.valence.is_none()) =>
            {
                (ty.guess, Class::arrays)
            }
            _ => return value,
        };
        let strikes = self.strikes(Some(place));
        if strikes >= STRIKES || self.setting.caution == Caution::Full {
            return value;
        }
        // What was seen here may be from other calls of an inlined function, so inference has one try in a function.
        let seen = self.seen(place);
        let overrules = !matches!(place, Place::Global(_)) && self.deopts.guesses.is_empty();
        let inferred = (strikes == 0 && (seen == Class::NOTHING || overrules)).then_some(guess.outer);
        let Some(ty) = [Some(seen), inferred]
            .into_iter()
            .flatten()
            .find_map(|class| type_of_class(narrow(class), guess))
        else {
            return value;
        };
        let exit = self.exit(Cause::Guess(place));
        let sharper = self.guard_type(value, &ty, exit);
        self.state.insert(place, sharper.clone());
        sharper
    }

    /// Leaves unless a boxed value has a type. What is known of an array is kept, not checked again.
    pub(super) fn guard_type(&mut self, value: Val, ty: &Type, exit: ExitId) -> Val {
        let lir = &mut self.lir;
        let [tag, bits] = value.boxed(lir).expect("only boxed values are guarded");
        let (first, count) = match *ty {
            Type::Atom(kind, _) => (kind.tag(), 1),
            Type::Number => (Tag::Int, 2),
            _ => (Tag::Array, 1),
        };
        let right_tag = if count == 1 {
            lir.with(Op::Equal, tag, first as i64)
        } else {
            let offset = lir.with(Op::Subtract, tag, first as i64);
            lir.with(Op::Below, offset, count)
        };
        if lir.known(right_tag) == Some(0) {
            return value;
        }
        lir.guard(right_tag, exit);
        let Type::Array(wanted) = *ty else { return Val::unbox(lir, [tag, bits], ty) };
        let known =
            if let Val::Array(array) = value { array } else { Array::at(lir, bits, ArrayType::default()) };
        let valence = known.ty.valence.or(wanted.valence);
        let length = known.ty.length.or(wanted.length).filter(|_| valence == Some(1));
        let ty =
            ArrayType { storage: known.ty.storage.or(wanted.storage), valence, length, guess: wanted.guess };
        if let (None, Some(valence)) = (known.ty.valence, valence) {
            let actual = lir.load(Width::U32, bits, layout::VALENCE);
            let right = lir.with(Op::Equal, actual, valence as i64);
            lir.guard(right, exit);
        }
        if let Some(length) = length {
            let right = lir.with(Op::Equal, known.tally, length as i64);
            lir.guard(right, exit);
        }
        if let (None, Some(storage)) = (known.ty.storage, ty.storage) {
            let actual = lir.load(Width::U8, bits, layout::STORAGE);
            let (right, empty) =
                (lir.with(Op::Equal, actual, storage as i64), lir.with(Op::Equal, known.tally, 0));
            let right = lir.binary(Op::Or, right, empty);
            lir.guard(right, exit);
        }
        let fresh = Array::at(lir, bits, ty);
        Val::Array(Array {
            tally: if length.is_some() { fresh.tally } else { known.tally },
            extents: known.extents.or(fresh.extents),
            ..fresh
        })
    }
}
