//! Turns copies into moves: a variable, an item or a table's entry lets go of its value as soon as it is sure
//! to get another. So the value has one owner, and changes in place however that is spelled.
//!
//! A register needs no such care, since its last read takes its value.

use knarr_runtime::index::Form;
use knarr_runtime::primitives::{ArrayOp, Effect, Native, tables, with_native};
use knarr_runtime::{Value, fault};

use super::liveness::reads_and_writes;
use super::rewrite::Rewrite;
use super::{Function, Instr, Label, Operand, Place, Reg};

/// How far beyond a read the assignment may be.
const REACH: usize = 300;

enum Release {
    /// Before the instruction that reads it.
    Variable(Place),
    /// After the selection, if that has given an array.
    Item,
    /// After the look-up.
    Entry { key: Operand },
}

/// What an instruction means for something that has been read.
enum Verdict {
    Replaces,
    Passes,
    Needs,
}

/// Gives the function, and where each instruction now stands. `None` if nothing would gain.
pub fn run(function: &Function) -> Option<(Function, Vec<usize>)> {
    function.code.iter().any(|instr| !changed_in_place(instr).is_empty()).then_some(())?;
    let survey = Survey::of(function);
    let releases: Vec<Vec<Release>> = (0..function.code.len()).map(|pc| survey.releases_at(pc)).collect();
    releases.iter().any(|it| !it.is_empty()).then_some(())?;
    let mut rewrite = Rewrite::of(function);
    for (pc, (instr, releases)) in function.code.iter().zip(releases).enumerate() {
        rewrite.advance();
        let (mut instr, mut after) = (instr.clone(), Vec::new());
        for release in releases {
            match (release, instr.clone()) {
                (Release::Variable(place), _) => {
                    // The profile takes no notice of a fault.
                    let (held, nothing) = (rewrite.temporary(None), rewrite.constant(fault!("?no_value")));
                    rewrite.emit(Instr::Set { to: held.into(), from: place.into() });
                    rewrite.emit(Instr::Set { to: place, from: nothing });
                    instr
                        .operands_mut()
                        .filter(|it| it.place() == Some(place))
                        .for_each(|it| *it = held.into());
                }
                (Release::Item, Instr::Select { to, form, array, address }) => {
                    let (is_atom, is_array, next) =
                        (rewrite.temporary(None), rewrite.temporary(None), Label(pc as u32 + 1));
                    let (array, part) =
                        (array.place().expect("it is updated"), rewrite.constant(Value::null()));
                    after.extend([
                        Instr::Unary {
                            to: is_atom.into(),
                            primitive: with_native(Native::Atomic),
                            argument: to.into(),
                        },
                        Instr::Unary {
                            to: is_array.into(),
                            primitive: with_native(Native::Not),
                            argument: is_atom.into(),
                        },
                        Instr::Branch { test: is_array.into(), otherwise: next, invalid: next },
                        Instr::Update { result: None, array, form, address, part },
                    ]);
                }
                (Release::Entry { key }, Instr::Binary { left, .. }) => {
                    after.push(Instr::Binary {
                        to: rewrite.temporary(None).into(),
                        primitive: &tables::VACATE,
                        left,
                        right: key,
                    });
                }
                _ => unreachable!("a release suits its instruction"),
            }
        }
        [instr].into_iter().chain(after).for_each(|instr| rewrite.emit(instr));
    }
    let (function, positions) = rewrite.finish();
    Some((function.verified_after("moves"), positions))
}

fn native_of(instr: &Instr) -> Option<Native> {
    if let Instr::Unary { primitive, .. } | Instr::Binary { primitive, .. } = instr {
        primitive.native
    } else {
        None
    }
}

/// The places whose arrays an instruction would change in place, if they had one owner.
pub(super) fn changed_in_place(instr: &Instr) -> Vec<Place> {
    let places = || instr.operands().filter_map(Operand::place);
    match (instr, native_of(instr)) {
        (Instr::Update { array, .. }, _) => vec![*array],
        (Instr::Binary { left, .. }, Some(Native::Append)) => left.place().into_iter().collect(),
        (
            Instr::Binary { right, .. },
            Some(Native::Hitch | Native::Drop | Native::Replace(_) | Native::Array(ArrayOp::DropRight)),
        ) => right.place().into_iter().collect(),
        (_, Some(Native::Link | Native::Rest | Native::Front)) => places().collect(),
        _ => Vec::new(),
    }
}

struct Survey<'a> {
    function: &'a Function,
    /// For each register that only one instruction writes, that instruction's position.
    sources: Vec<Option<usize>>,
}

impl<'a> Survey<'a> {
    fn of(function: &'a Function) -> Self {
        let mut writers: Vec<(usize, usize)> =
            (0..function.registers.len()).map(|it| (usize::from(it < function.parameters) * 2, 0)).collect();
        for (pc, instr) in function.code.iter().enumerate() {
            for place in written(instr) {
                if let Place::Reg(it) = place {
                    writers[it.index()] = (writers[it.index()].0 + 1, pc);
                }
            }
        }
        Self {
            function,
            sources: writers.into_iter().map(|(count, pc)| (count == 1).then_some(pc)).collect(),
        }
    }

    fn releases_at(&self, pc: usize) -> Vec<Release> {
        let instr = &self.function.code[pc];
        let mut variables: Vec<Place> = instr.operands().filter_map(Operand::place).collect();
        variables.sort_unstable();
        variables.dedup();
        variables.retain(|&place| self.frees_variable(pc, place));
        let part = match (instr, native_of(instr)) {
            _ if !variables.is_empty() => None,
            (Instr::Select { form: Form::At | Form::Path, .. }, _) => {
                self.frees_item(pc).then_some(Release::Item)
            }
            (_, Some(Native::TableGet)) => self.freed_entry(pc).map(|key| Release::Entry { key }),
            _ => None,
        };
        variables.into_iter().map(Release::Variable).chain(part).collect()
    }

    /// Whether an instruction may end the action, or see what is not in a register.
    fn may_look_outside(&self, instr: &Instr) -> bool {
        use Native::*;
        match (instr, native_of(instr)) {
            (Instr::Loop, _) => !self.function.ends_at_interrupt,
            (Instr::Hosted { .. } | Instr::Call { .. } | Instr::Map { .. } | Instr::Apply { .. }, _) => true,
            // These can ask for any amount of memory.
            (
                _,
                Some(
                    Reshape | Tell | Count | Take | Power | Outer | Array(ArrayOp::TakeRight | ArrayOp::Cart),
                ),
            ) => true,
            (Instr::Unary { primitive, .. } | Instr::Binary { primitive, .. }, _) => {
                primitive.effect != Effect::Pure
            }
            _ => false,
        }
    }

    /// The instructions on the paths from one, if each path comes to a replacement. They are in order.
    fn window(&self, from: usize, judge: impl Fn(&Instr) -> Verdict) -> Option<Vec<usize>> {
        let code = &self.function.code;
        let next = |pc: usize| code[pc].targets().chain(code[pc].falls_through().then_some(pc + 1));
        let (mut met, mut pending): (Vec<usize>, Vec<usize>) = (Vec::new(), next(from).collect());
        while let Some(pc) = pending.pop() {
            let Err(place) = met.binary_search(&pc) else { continue };
            met.insert(place, pc);
            (pc > from && met.len() <= REACH && !matches!(code[pc], Instr::Return { .. })).then_some(())?;
            match judge(&code[pc]) {
                Verdict::Replaces => {}
                Verdict::Passes => pending.extend(next(pc)),
                Verdict::Needs => return None,
            }
        }
        Some(met)
    }

    fn frees_variable(&self, pc: usize, variable: Place) -> bool {
        let reader = &self.function.code[pc];
        let is_simple = matches!(
            reader,
            Instr::Set { .. }
                | Instr::List { .. }
                | Instr::Select { .. }
                | Instr::Unary { .. }
                | Instr::Binary { .. }
        );
        if matches!(variable, Place::Reg(_))
            || !is_simple
            || self.function.declaration(variable).is_some()
            || self.may_look_outside(reader)
            || native_of(reader).is_some_and(Native::is_pervasive)
        {
            return false;
        }
        let is_changed = changed_in_place(reader).contains(&variable);
        if reader.assigned() == Some(variable) {
            return is_changed && !native_of(reader).is_some_and(Native::resizes);
        }
        let judge = |instr: &Instr| match instr {
            _ if reads(instr, variable) => Verdict::Needs,
            _ if self.may_look_outside(instr) => Verdict::Needs,
            _ if instr.assigned() == Some(variable) => Verdict::Replaces,
            _ => Verdict::Passes,
        };
        let changes_a_register = |&pc: &usize| {
            changed_in_place(&self.function.code[pc]).iter().any(|it| matches!(it, Place::Reg(_)))
        };
        self.window(pc, judge).is_some_and(|window| is_changed || window.iter().any(changes_a_register))
    }

    fn frees_item(&self, pc: usize) -> bool {
        let Instr::Select { form, array, ref address, .. } = self.function.code[pc] else { return false };
        let Some(array) = array.place() else { return false };
        let replaces = |instr: &Instr, inputs: &mut Vec<Place>| match instr {
            Instr::Update { array: updated, form: its_form, address: its_address, part, .. } => {
                (*updated, *its_form, its_address.len()) == (array, form, address.len())
                    && part.place() != Some(array)
                    && address.iter().zip(its_address).all(|(&a, &b)| self.are_alike(a, b, pc, inputs))
            }
            _ => false,
        };
        self.frees_part(pc, array, !matches!(array, Place::Reg(_)), replaces)
    }

    /// The key of the entry that a look-up is sure to be followed by a replacement of.
    fn freed_entry(&self, pc: usize) -> Option<Operand> {
        let Instr::Binary { left: table, right: request, .. } = self.function.code[pc] else { return None };
        let first_of_pair = |operand: Operand| match self.source_of(operand).map(|at| &self.function.code[at])
        {
            Some(Instr::List { items, .. }) if items.len() == 2 => Some(items[0]),
            _ => None,
        };
        let key = first_of_pair(request).unwrap_or(request);
        let replaces = |instr: &Instr, inputs: &mut Vec<Place>| match *instr {
            Instr::Binary { primitive, left, right, .. } if primitive.native == Some(Native::TableSet) => {
                left.place() == table.place()
                    && first_of_pair(right).is_some_and(|its| self.are_alike(key, its, pc, inputs))
            }
            _ => false,
        };
        self.frees_part(pc, table.place()?, true, replaces).then_some(key)
    }

    /// Whether what an instruction reads from a whole is changed, and then put back. `replaces` adds the places
    /// that the address depends on.
    fn frees_part(
        &self,
        pc: usize,
        whole: Place,
        is_seen_outside: bool,
        replaces: impl Fn(&Instr, &mut Vec<Place>) -> bool,
    ) -> bool {
        let (code, inputs) = (&self.function.code, std::cell::RefCell::new(vec![whole]));
        let judge = |instr: &Instr| match instr {
            _ if replaces(instr, &mut inputs.borrow_mut()) => Verdict::Replaces,
            _ if reads(instr, whole) || is_seen_outside && self.may_look_outside(instr) => Verdict::Needs,
            _ => Verdict::Passes,
        };
        let Some(window) = self.window(pc, judge) else { return false };
        let (inputs, mut holders, mut is_changed) =
            (inputs.take(), Vec::from_iter(code[pc].assigned()), false);
        let within = window.into_iter().map(|at| &code[at]).filter(|instr| !replaces(instr, &mut Vec::new()));
        if holders.iter().any(|&holder| inputs.iter().any(|&input| may_be_one(holder, input))) {
            return false;
        }
        for instr in within {
            if inputs.iter().any(|&input| self.may_change(instr, input)) {
                return false;
            }
            let takes_it = changed_in_place(instr).iter().any(|place| holders.contains(place));
            let passes_it =
                matches!(
                    instr,
                    Instr::Set { .. } | Instr::List { .. } | Instr::Unpack { .. } | Instr::Select { .. }
                ) && instr.operands().filter_map(Operand::place).any(|place| holders.contains(&place));
            if passes_it {
                holders.extend(written(instr));
            }
            is_changed |= takes_it;
        }
        is_changed
    }

    fn may_change(&self, instr: &Instr, place: Place) -> bool {
        let is_outside = !matches!(place, Place::Reg(_));
        written(instr).into_iter().any(|other| may_be_one(other, place))
            || is_outside && self.may_look_outside(instr)
    }

    fn source_of(&self, operand: Operand) -> Option<usize> {
        if let Some(Place::Reg(register)) = operand.place() { self.sources[register.index()] } else { None }
    }

    /// Whether an operand of the instruction at `pc` and a later one have one value, as long as no place that
    /// this adds to `inputs` changes after that instruction.
    fn are_alike(&self, earlier: Operand, later: Operand, pc: usize, inputs: &mut Vec<Place>) -> bool {
        /// An address is worked out just before it is used.
        const NEAR: usize = 16;
        let Function { code, constants, .. } = self.function;
        match (earlier, later, self.source_of(earlier).zip(self.source_of(later))) {
            (Operand::Const(a), Operand::Const(b), _) => {
                let [a, b] = [a, b].map(|it| &constants[it as usize]);
                a == b && a.storage() != knarr_runtime::Storage::Real
            }
            _ if earlier.place().is_some() && earlier.place() == later.place() => {
                inputs.extend(earlier.place());
                true
            }
            (.., Some((one, other))) if (pc.saturating_sub(NEAR)..pc).contains(&one) && other > pc => {
                let is_same_work = match (&code[one], &code[other]) {
                    (Instr::List { items: a, .. }, Instr::List { items: b, .. }) => a.len() == b.len(),
                    (Instr::Set { .. }, Instr::Set { .. }) => true,
                    (
                        Instr::Select { form: a, address: x, .. },
                        Instr::Select { form: b, address: y, .. },
                    ) => (a, x.len()) == (b, y.len()),
                    (Instr::Unary { primitive: a, .. }, Instr::Unary { primitive: b, .. })
                    | (Instr::Binary { primitive: a, .. }, Instr::Binary { primitive: b, .. }) => {
                        std::ptr::eq(*a, *b) && a.effect == Effect::Pure
                    }
                    _ => false,
                };
                let before = inputs.len();
                let is_straight =
                    |instr: &Instr| instr.targets().next().is_none() && !matches!(instr, Instr::Loop);
                is_same_work
                    && code[one]
                        .operands()
                        .zip(code[other].operands())
                        .all(|(a, b)| self.are_alike(a, b, pc, inputs))
                    && code[one..pc].iter().all(|instr| {
                        is_straight(instr) && !inputs[before..].iter().any(|&it| self.may_change(instr, it))
                    })
            }
            _ => false,
        }
    }
}

/// Two registers may hold one cell.
pub(super) fn may_be_one(one: Place, other: Place) -> bool {
    one == other || matches!((one, other), (Place::Cell(_), Place::Cell(_)))
}

pub(super) fn reads(instr: &Instr, place: Place) -> bool {
    let updated = if let Instr::Update { array, .. } = *instr { Some(array) } else { None };
    let in_registers = reads_and_writes(instr).0.into_iter().map(Place::Reg);
    instr
        .operands()
        .filter_map(Operand::place)
        .chain(updated)
        .chain(in_registers)
        .any(|it| may_be_one(it, place))
}

pub(super) fn written(instr: &Instr) -> Vec<Place> {
    let stepped: Option<Reg> = match *instr {
        Instr::Next { index: it, .. } | Instr::Collect { list: it, .. } => Some(it),
        _ => None,
    };
    let mut places: Vec<Place> = reads_and_writes(instr)
        .1
        .into_iter()
        .chain(stepped)
        .map(Place::Reg)
        .chain(instr.assigned())
        .collect();
    places.dedup();
    places
}
