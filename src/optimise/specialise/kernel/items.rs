//! Working out a formula's items, one at a time or two to a vector.
//!
//! A block is cut into runs, in each of which every leaf reads at evenly spaced positions.
//! So a rotation or a window of a table costs a division for a run, and nothing for an item.

use knarr_runtime::Storage;
use knarr_runtime::primitives::Native;
use knarr_runtime::value::layout;

use super::{Writer, splat};
use crate::lir::{Op, Terminator, Ty, Var, Width};
use crate::optimise::specialise::division::{self, Divisor};
use crate::optimise::specialise::formula::{Formula, Move, Source};
use crate::optimise::specialise::scalar;
use crate::optimise::specialise::val::{Atom, TALLIES, item_address, load_item};
use crate::vm::{Kind, Range};

/// Where a leaf reads during the current run.
#[derive(Clone, Copy)]
pub(super) enum Course {
    /// After its regular moves, position `p` has become `origin + p`.
    Forward { origin: Var },
    /// It has become `origin - p`.
    Backward { origin: Var },
    /// It gives the same item throughout.
    Still(Atom),
}

fn split_moves(moves: &[Move]) -> (&[Move], &[Move]) {
    moves.split_at(moves.iter().take_while(|step| step.is_regular()).count())
}

impl Writer {
    /// The leaves that the formula's own loop reads, and not that of a stage.
    fn leaves<'a>(&self, formula: &'a Formula) -> Vec<(&'a Formula, &'a [Move])> {
        match formula {
            _ if self.stage_base(formula).is_some() => Vec::new(),
            Formula::Leaf { moves, .. } => vec![(formula, moves)],
            _ => formula.parts().iter().flat_map(|part| self.leaves(part)).collect(),
        }
    }

    pub(super) fn has_several_runs(&self, formula: &Formula) -> bool {
        self.leaves(formula)
            .iter()
            .any(|(_, moves)| split_moves(moves).0.iter().any(|step| step.breaks_runs()))
    }

    /// Has `body` write the code for one run of the block. Gives the words that are carried through.
    pub(super) fn in_runs(
        &mut self,
        formula: &Formula,
        carried: &[Var],
        body: impl FnOnce(&mut Self, [Var; 2], &[Var]) -> Vec<Var>,
    ) -> Vec<Var> {
        if !self.has_several_runs(formula) {
            self.plot(formula, self.start);
            return body(self, [self.start, self.end], carried);
        }
        self.looping([self.start, self.end], carried, |this, from, carried| {
            let length = this.plot(formula, from);
            let until = this.lir.binary(Op::Add, from, length);
            this.lir.restrict(until, TALLIES);
            (until, body(this, [from, until], carried))
        })
    }

    /// A loop that goes on while its position is below `until`. `body` gives the next position.
    pub(super) fn looping(
        &mut self,
        [from, until]: [Var; 2],
        carried: &[Var],
        body: impl FnOnce(&mut Self, Var, &[Var]) -> (Var, Vec<Var>),
    ) -> Vec<Var> {
        let initial: Vec<(Var, Range)> =
            [(from, TALLIES)].into_iter().chain(carried.iter().map(|&word| (word, Range::ALL))).collect();
        let (head, parameters) = self.lir.begin_loop(&initial);
        let more = self.lir.binary(Op::Less, parameters[0], until);
        let [inside, after] = self.lir.branch(more);
        self.lir.gather(&inside);
        let (position, mut next) = body(self, parameters[0], &parameters[1..]);
        next.insert(0, position);
        self.lir.end(Terminator::Jump(head, next));
        self.lir.gather(&after);
        parameters[1..].to_vec()
    }

    /// Sets each leaf's course for the run that starts at a position, and gives the run's length.
    fn plot(&mut self, formula: &Formula, from: Var) -> Var {
        let mut length = self.lir.binary(Op::Subtract, self.end, from);
        self.courses.clear();
        for (leaf, moves) in self.leaves(formula) {
            let (mut position, mut direction) = (from, 1);
            for &step in split_moves(moves).0 {
                let moved = self.follow(&[step], position);
                let stretch = match step {
                    Move::Rotate { tally, .. } => Some((moved, self.local(tally))),
                    Move::Widen { columns, .. } | Move::Row(columns) | Move::Column(columns) => {
                        Some((self.follow(&[Move::Column(columns)], position), self.local(columns)))
                    }
                    _ => None,
                };
                if let Some((offset, size)) = stretch.filter(|_| direction != 0) {
                    let left = match direction {
                        1 => self.lir.binary(Op::Subtract, size, offset),
                        _ => self.lir.with(Op::Add, offset, 1),
                    };
                    length = self.lir.binary(Op::Min, length, left);
                }
                direction *= match step {
                    Move::Reverse(_) => -1,
                    Move::Row(_) => 0,
                    _ => 1,
                };
                position = moved;
            }
            let course = match direction {
                1 => Course::Forward { origin: self.lir.binary(Op::Subtract, position, from) },
                -1 => Course::Backward { origin: self.lir.binary(Op::Add, position, from) },
                _ => Course::Still(self.read(leaf, position)),
            };
            self.courses.push((leaf, course));
        }
        length
    }

    fn follow(&mut self, moves: &[Move], position: Var) -> Var {
        moves.iter().fold(position, |position, &step| {
            let local = |var| self.local(var);
            let moved = match step {
                Move::Shift(by) => self.lir.binary(Op::Add, position, local(by)),
                Move::Reverse(last) => self.lir.binary(Op::Subtract, local(last), position),
                Move::Multiply(by) => self.lir.binary(Op::Multiply, position, local(by)),
                Move::Rotate { by, tally } => {
                    let (by, tally) = (local(by), local(tally));
                    let ahead = self.lir.binary(Op::Add, position, by);
                    let (within, wrapped) = (
                        self.lir.binary(Op::Less, ahead, tally),
                        self.lir.binary(Op::Subtract, ahead, tally),
                    );
                    self.lir.select(within, ahead, wrapped)
                }
                Move::Row(columns) => {
                    let columns = local(columns);
                    division::quotient(&mut self.lir, position, columns)
                }
                Move::Column(columns) => {
                    let columns = local(columns);
                    division::modulo(&mut self.lir, position, columns)
                }
                Move::Widen { columns, gap } => {
                    let (columns, gap) = (local(columns), local(gap));
                    let row = division::quotient(&mut self.lir, position, columns);
                    let skipped = self.lir.binary(Op::Multiply, row, gap);
                    self.lir.binary(Op::Add, position, skipped)
                }
                Move::Listed(list) => {
                    let list = local(list);
                    load_item(&mut self.lir, list, Storage::Int, position).int().expect("it lists integers")
                }
            };
            self.lir.restrict(moved, TALLIES);
            moved
        })
    }

    fn course(&self, leaf: &Formula) -> Course {
        self.courses.iter().find(|(node, _)| std::ptr::eq(*node, leaf)).expect("every leaf was plotted").1
    }

    /// A leaf's item, from the position that its regular moves have led to.
    fn read(&mut self, leaf: &Formula, position: Var) -> Atom {
        let Formula::Leaf { source, moves } = leaf else { unreachable!("only a leaf has a course") };
        self.lir.restrict(position, TALLIES);
        let position = self.follow(split_moves(moves).1, position);
        match *source {
            Source::Integers(first, range) => {
                let integer = self.lir.binary(Op::Add, self.local(first), position);
                self.lir.restrict(integer, range);
                Atom::int(integer)
            }
            Source::Items(pointer, storage) => self.load(pointer, storage, position),
        }
    }

    fn load(&mut self, pointer: Var, storage: Storage, position: Var) -> Atom {
        let pointer = self.local(pointer);
        load_item(&mut self.lir, pointer, storage, position).atom().expect("only flat arrays are fused")
    }

    /// Where a leaf's item at position zero would lie, if its items are side by side.
    fn base_of(&mut self, formula: &Formula) -> Option<(Var, Storage)> {
        if let Some(base) = self.stage_base(formula) {
            return Some((self.lir.with(Op::Subtract, base, layout::ITEMS.into()), Storage::Real));
        }
        let Formula::Leaf { source: Source::Items(pointer, storage), ref moves } = *formula else {
            return None;
        };
        let (Course::Forward { origin }, [], false) =
            (self.course(formula), split_moves(moves).1, storage.may_lead())
        else {
            return None;
        };
        let pointer = self.local(pointer);
        Some((item_address(&mut self.lir, pointer, storage, origin), storage))
    }

    /// Prepares each division of all the items by one integer that is not a constant.
    pub(super) fn prepare_divisors(&mut self, formula: &Formula) {
        for node in formula.nodes() {
            if let Formula::Apply { native: Native::Quotient | Native::Modulo, arguments, .. } = node
                && let Formula::Scalar(Atom { kind: Kind::Int, var }) = *arguments[1]
                && let word = self.local(var)
                && self.lir.known(word).is_none()
            {
                self.divisors.push((node, Divisor::prepare(&mut self.lir, word, self.fail)));
            }
        }
    }

    fn divisor_of(&self, formula: &Formula) -> Option<Divisor> {
        self.divisors.iter().find(|(node, _)| std::ptr::eq(*node, formula)).map(|&(_, divisor)| divisor)
    }

    pub(super) fn item(&mut self, formula: &Formula, position: Var) -> Atom {
        if let Some((base, storage)) = self.base_of(formula) {
            return load_item(&mut self.lir, base, storage, position).atom().expect("it is flat");
        }
        match *formula {
            Formula::Scalar(atom) => Atom { var: self.local(atom.var), ..atom },
            Formula::Apply { native, ref arguments, .. } if let Some(divisor) = self.divisor_of(formula) => {
                let dividend = self.item(&arguments[0], position).var;
                let quotient = divisor.quotient(&mut self.lir, dividend);
                Atom::int(match native {
                    Native::Quotient => quotient,
                    _ => division::remainder(&mut self.lir, dividend, divisor.word, quotient),
                })
            }
            Formula::Apply { native, kind, ref arguments } => {
                let atoms: Vec<Atom> =
                    arguments.iter().map(|argument| self.item(argument, position)).collect();
                // What is known here can rule a case out, as for a divisor that is never positive.
                scalar::apply(&mut self.lir, native, &atoms, self.fail).unwrap_or_else(|| {
                    let never = self.lir.word(0);
                    self.lir.guard(never, self.fail);
                    Atom { kind, var: if kind == Kind::Real { self.lir.real(0.0) } else { never } }
                })
            }
            Formula::Leaf { .. } => {
                let position = match self.course(formula) {
                    Course::Forward { origin } => self.lir.binary(Op::Add, origin, position),
                    Course::Backward { origin } => self.lir.binary(Op::Subtract, origin, position),
                    Course::Still(item) => return item,
                };
                self.read(formula, position)
            }
            Formula::Gather { pointer, storage, tally, position: ref chosen } => {
                let chosen = self.item(chosen, position).var;
                let within = self.lir.binary(Op::Below, chosen, self.local(tally));
                self.lir.guard(within, self.fail);
                self.load(pointer, storage, chosen)
            }
        }
    }

    pub(super) fn real(&mut self, formula: &Formula, position: Var) -> Var {
        let item = self.item(formula, position);
        scalar::as_real(&mut self.lir, item)
    }

    /// The items at `position + ahead` and the next, as reals.
    pub(super) fn vector(&mut self, formula: &Formula, position: Var, ahead: i64) -> Var {
        if let Some((base, Storage::Real)) = self.base_of(formula) {
            let address = item_address(&mut self.lir, base, Storage::Real, position);
            return self.lir.load(Width::Whole(Ty::Reals), address, layout::ITEMS + ahead as i32 * 8);
        }
        if formula.compares_reals() {
            let mask = self.mask(formula, position, ahead);
            let [one, zero] = [1.0, 0.0].map(|real| splat(&mut self.lir, real));
            return self.lir.select(mask, one, zero);
        }
        if let Formula::Apply { native, kind: Kind::Real, arguments } = formula {
            let squares = matches!(*arguments[arguments.len() - 1], Formula::Scalar(Atom { kind: Kind::Int, var }) if self.lir.known(self.local(var)) == Some(2));
            if *native == Native::Power && squares {
                let base = self.vector(&arguments[0], position, ahead);
                let square = self.lir.on_reals(Op::RealMultiply, &[base, base]);
                self.note_nans(square);
                return square;
            } else if *native != Native::Power {
                let vectors: Vec<Var> =
                    arguments.iter().map(|argument| self.vector(argument, position, ahead)).collect();
                let (result, faulty) = scalar::real_arithmetic(&mut self.lir, *native, &vectors, splat)
                    .expect("it gives a real");
                self.faulty.extend(faulty.filter(|mask| !self.faulty.contains(mask)));
                return result;
            }
        }
        let lanes = [ahead, ahead + 1].map(|ahead| {
            let position = self.lir.with(Op::Add, position, ahead);
            self.real(formula, position)
        });
        self.lir.on_reals(Op::Pack, &lanes)
    }

    /// Like [`Writer::vector`], for a formula that [compares reals](Formula::compares_reals).
    fn mask(&mut self, formula: &Formula, position: Var, ahead: i64) -> Var {
        let Formula::Apply { native, arguments, .. } = formula else {
            unreachable!("a leaf compares nothing")
        };
        let is_logic = matches!(native, Native::And | Native::Or | Native::Not);
        let part = if is_logic { Self::mask } else { Self::vector };
        let parts: Vec<Var> =
            arguments.iter().map(|argument| part(self, argument, position, ahead)).collect();
        let (op, a, b) = match (native, &parts[..]) {
            (Native::Less, &[a, b]) | (Native::Greater, &[b, a]) => (Op::RealLess, a, b),
            (Native::LessEqual, &[a, b]) | (Native::GreaterEqual, &[b, a]) => (Op::RealLessEqual, a, b),
            (Native::And, &[a, b]) => (Op::And, a, b),
            (Native::Or, &[a, b]) => (Op::Or, a, b),
            _ => {
                let zero = splat(&mut self.lir, 0.0);
                (Op::Xor, parts[0], self.lir.on_reals(Op::RealEqual, &[zero, zero]))
            }
        };
        self.lir.on_reals(op, &[a, b])
    }

    /// Makes the block fail if a lane is not a number.
    pub(super) fn note_nans(&mut self, vector: Var) {
        let mask = self.lir.on_reals(Op::RealUnequal, &[vector, vector]);
        self.faulty.push(mask);
    }
}
