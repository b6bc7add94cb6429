//! Fusing the primitives that only choose or rearrange items: they change where a formula reads.

use knarr_runtime::primitives::{Native, shortcuts};
use knarr_runtime::{Storage, Tag, fault};

use super::formula::Move;
use super::fuse::Stream;
use super::val::{Atom, TALLIES, Val};
use super::{Specialiser, division, scalar};
use crate::ir::Operand;
use crate::lir::{Builder, ExitId, Op, Var};
use crate::vm::{Guess, Helper, Kind, primitive_at};

impl Stream {
    fn moved(&self, lir: &mut Builder, step: Move) -> Self {
        Self { formula: self.formula.moved(lir, step), ..*self }
    }

    /// The same formula, for a list or a table with these extents.
    fn shaped(self, lir: &mut Builder, shape: &[Var]) -> Self {
        let tally =
            shape[1..].iter().fold(shape[0], |tally, &extent| lir.binary(Op::Multiply, tally, extent));
        lir.restrict(tally, TALLIES);
        Self { tally, extents: shape.try_into().ok(), ..self }
    }
}

/// Where `take` or `drop` starts along an axis, and how much it keeps.
fn window(lir: &mut Builder, native: Native, amount: Var, extent: Var, exit: ExitId) -> Option<(Var, Var)> {
    let (size, zero) = (scalar::apply(lir, Native::Abs, &[Atom::int(amount)], exit)?.var, lir.word(0));
    let (start, kept) = if native == Native::Take {
        let beyond = lir.binary(Op::Less, extent, size);
        lir.guard_not(beyond, exit);
        let (from_back, rest) = (lir.binary(Op::Less, amount, zero), lir.exact(Op::Subtract, extent, size));
        (lir.select(from_back, rest, zero), size)
    } else {
        let (dropped, from_front) = (lir.binary(Op::Min, size, extent), lir.binary(Op::Min, amount, extent));
        (lir.binary(Op::Max, from_front, zero), lir.exact(Op::Subtract, extent, dropped))
    };
    [start, kept].into_iter().for_each(|word| lir.restrict(word, TALLIES));
    Some((start, kept))
}

/// The integers in an atom or a short list.
fn counts(lir: &mut Builder, value: &Val) -> Option<Vec<Var>> {
    value.int().map(|only| vec![only]).or_else(|| value.short_items(lir)?.iter().map(Val::int).collect())
}

/// Leaves unless a table of these extents could be made.
fn guard_size(lir: &mut Builder, shape: &[Var], exit: ExitId) {
    let mut tally = lir.word(1);
    for &extent in shape {
        tally = lir.checked(Op::Multiply, tally, extent, exit);
        for word in [extent, tally] {
            let possible = lir.with(Op::Below, word, TALLIES.high);
            lir.guard(possible, exit);
        }
    }
}

impl Specialiser<'_> {
    /// The array is the last of the values.
    pub(super) fn rearranged(&mut self, native: Native, values: &[Val], exit: ExitId) -> Option<Stream> {
        use Native::*;
        let (array, left) = values.split_last()?;
        let (stream, lir) = (self.stream_of(array)?, &mut self.lir);
        let (tally, extents) = (stream.tally, stream.extents);
        let amounts = match (native, left) {
            (Rest, []) => vec![lir.word(1)],
            (Front, []) => vec![lir.word(-1)],
            (Reverse | List, []) => Vec::new(),
            (Rotate, [amount]) => vec![amount.int()?],
            (Take | Drop | Reshape, [amounts]) => counts(lir, amounts)?,
            _ => return None,
        };
        Some(match (native, &amounts[..], extents) {
            // On an array that exists, the runtime library changes only the shape.
            (List | Reshape, ..) if !stream.formula.computes() => return None,
            (List, ..) => stream.shaped(lir, &[tally]),
            (Reshape, [_] | [_, _], _) => {
                guard_size(lir, &amounts, exit);
                let reshaped = stream.shaped(lir, &amounts);
                let same = lir.binary(Op::Equal, reshaped.tally, tally);
                lir.guard(same, exit);
                reshaped
            }
            (Reverse, ..) => {
                let last = lir.with(Op::Subtract, tally, 1);
                stream.moved(lir, Move::Reverse(last))
            }
            (Rotate, &[amount], _) => {
                let zero = lir.word(0);
                let filled = lir.binary(Op::Less, zero, tally);
                lir.guard(filled, exit);
                let by = division::modulo(lir, amount, tally);
                stream.moved(lir, Move::Rotate { by, tally })
            }
            (Rest | Front, &[amount], _) | (Take | Drop, &[amount], None) => {
                let (start, kept) = window(lir, native, amount, tally, exit)?;
                Stream { is_part: true, ..stream.moved(lir, Move::Shift(start)).shaped(lir, &[kept]) }
            }
            (Take | Drop, &[down, across], Some([height, width])) => {
                let (top, rows) = window(lir, native, down, height, exit)?;
                let (left, columns) = window(lir, native, across, width, exit)?;
                let (above, gap) =
                    (lir.binary(Op::Multiply, top, width), lir.exact(Op::Subtract, width, columns));
                let start = lir.binary(Op::Add, above, left);
                let moved = stream.moved(lir, Move::Shift(start)).moved(lir, Move::Widen { columns, gap });
                Stream { is_part: true, ..moved.shaped(lir, &[rows, columns]) }
            }
            _ => return None,
        })
    }

    /// `OUTER` of a pervasive primitive, on two lists.
    pub(super) fn outer_product(&mut self, values: &[Val], exit: ExitId) -> Option<Stream> {
        let native = shortcuts::outer_native(primitive_at(self.function, self.pc))?;
        let [left, right] = values else { return None };
        let (left, right) = (self.stream_of(left)?, self.stream_of(right)?);
        if left.extents.is_some() || right.extents.is_some() {
            return None;
        }
        let (lir, shape) = (&mut self.lir, [left.tally, right.tally]);
        guard_size(lir, &shape, exit);
        let (rows, columns) =
            (left.moved(lir, Move::Row(right.tally)), right.moved(lir, Move::Column(right.tally)));
        let formula = self.applied(native, vec![rows.formula, columns.formula])?;
        Some(Stream { formula, is_part: left.is_part || right.is_part, ..left }.shaped(&mut self.lir, &shape))
    }

    /// A row or a column of a table.
    pub(super) fn line(&mut self, values: &[Val], address: &[Operand], exit: ExitId) -> Option<Stream> {
        let is_whole_axis = |operand: &Operand| matches!(*operand, Operand::Const(constant) if self.function.constants[constant as usize] == fault!("?noexpr"));
        let ([table, row, column], Some(free)) = (values, address.iter().position(is_whole_axis)) else {
            return None;
        };
        let (stream, index) = (self.stream_of(table)?, [column, row][free].int()?);
        let (extents, lir) = (stream.extents?, &mut self.lir);
        let within = lir.binary(Op::Below, index, extents[1 - free]);
        lir.guard(within, exit);
        let line = if free == 0 {
            stream.moved(lir, Move::Shift(index)).moved(lir, Move::Multiply(extents[1]))
        } else {
            let start = lir.binary(Op::Multiply, index, extents[1]);
            stream.moved(lir, Move::Shift(start))
        };
        Some(Stream { is_part: true, ..line.shaped(lir, &[extents[free]]) })
    }

    /// `sublist` of what is still to be worked out: only the chosen items ever will be.
    /// Gives the stream, and the list of the chosen positions, which it reads and which is owned.
    pub(super) fn filtered(&mut self, values: &[Val], exit: ExitId) -> Option<(Stream, Val)> {
        let [Val::Array(mask), Val::Lazy(lazy)] = values else { return None };
        let stream = &lazy.stream;
        if mask.ty.storage != Some(Storage::Bool)
            || stream.formula.is_narrow()
            || stream.formula.kind() == Kind::Char
        {
            return None;
        }
        let (same, tag) =
            (self.lir.binary(Op::Equal, mask.tally, stream.tally), self.lir.word(Tag::Array as i64));
        self.lir.guard(same, exit);
        let [_, pointer] = self.call_helper(Helper::Chosen, &[tag, mask.pointer]);
        let positions = self.list_at(pointer, Some(Storage::Int), Guess::default());
        let count = super::primitives::tally(&mut self.lir, &positions);
        let chosen = stream.moved(&mut self.lir, Move::Listed(pointer)).shaped(&mut self.lir, &[count]);
        Some((Stream { is_part: true, ..chosen }, positions))
    }
}
