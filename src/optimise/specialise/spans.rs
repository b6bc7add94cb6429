//! Running over the items of an array, or over integers and addresses that are never stored.

use knarr_runtime::Tag;

use super::primitives::tally;
use super::val::{Atom, TALLIES, Val};
use super::{Specialiser, Step, division, scalar};
use crate::ir::{Operand, Over, Place, Reg};
use crate::lir::{Op, Var};
use crate::vm::{Guess, Helper, Kind, Range};

impl Specialiser<'_> {
    pub(super) fn span(&mut self, items: Reg, length: Reg, over: Over, of: Operand) -> Step {
        let run = self.run_of_integers(of).filter(|_| over == Over::Items);
        if run.is_none() {
            of.place().into_iter().for_each(|place| self.force(place));
        }
        self.presume(of, if over.takes_array() { Tag::Array } else { Tag::Int });
        let value = if over.takes_array() { self.sharp_array(of)? } else { self.sharp(of)? };
        let exit = self.check_exit();
        let (first, count) = match (over, &value) {
            _ if let Some((first, count)) = run => (Atom::int(first).into(), count),
            (Over::Items, Val::Array(_) | Val::Tuple(_)) => {
                let array = self.own(of);
                (self.built(array), tally(&mut self.lir, &value))
            }
            (Over::Grid, Val::Array(list)) if list.ty.valence == Some(1) => {
                (Atom::int(self.lir.word(0)).into(), list.tally)
            }
            (Over::Tell | Over::Count, _)
                if !self.keeps_deopting()
                    && let Some(count) = scalar::integer(&mut self.lir, &value, exit) =>
            {
                let negative = self.lir.with(Op::Less, count, 0);
                self.lir.guard_not(negative, exit);
                (Atom::int(self.lir.word((over == Over::Count).into())).into(), count)
            }
            _ => {
                self.findings.is_vague = true;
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
            Val::Atom(Atom { kind: Kind::Real, var }) => self.address_in_table(var, position),
            Val::Atom(first) => Atom::int(self.lir.exact(Op::Add, first.var, position)).into(),
            Val::Array(_) => self.item_at(&run, position, to),
            _ => {
                let [tag, bits] = self.borrow_boxed(items.into());
                Val::any(self.call_helper(Helper::SpanItem, &[tag, bits, position]), Guess::default())
            }
        };
        self.assign(to, item);
    }

    /// See [`crate::ir::Instr::Span`] for what the real says.
    fn address_in_table(&mut self, width: Var, position: Var) -> Val {
        let lir = &mut self.lir;
        let signed = lir.on_reals(Op::ToWord, &[width]);
        let (zero, origin) = (lir.word(0), lir.with(Op::Less, signed, 0));
        let negated = lir.binary(Op::Subtract, zero, signed);
        let columns = lir.binary(Op::Max, signed, negated);
        [columns, position].into_iter().for_each(|word| lir.restrict(word, TALLIES));
        let indices = [division::quotient(lir, position, columns), division::modulo(lir, position, columns)];
        Val::Tuple(indices.map(|index| Atom::int(lir.binary(Op::Add, index, origin)).into()).into())
    }
}
