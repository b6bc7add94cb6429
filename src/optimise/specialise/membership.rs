//! Comparing whole values, and looking for one in a list that is known or short.

use std::collections::BTreeMap;
use std::rc::Rc;

use knarr_runtime::primitives::{Native, with_native};
use knarr_runtime::{Tag, Value};

use super::primitives::tag_of;
use super::val::{Atom, Val};
use super::{Specialiser, Step, scalar};
use crate::ir::Operand;
use crate::lir::{Builder, Op, Var};
use crate::vm::{Helper, Kind, Range, primitive_at};

impl Specialiser<'_> {
    /// `=` or `up`. It takes no operand.
    pub(super) fn compare(&mut self, native: Native, left: Operand, right: Operand) -> Step<Option<Var>> {
        let (a, b, exit) = (self.sharp(left)?, self.sharp(right)?, self.check_exit());
        let (in_line, helper) = match (native, a.atom().zip(b.atom())) {
            (Native::Up, Some((a, b))) if a.kind == b.kind && a.kind != Kind::Real => (
                scalar::apply(&mut self.lir, Native::LessEqual, &[a, b], exit).map(|truth| truth.var),
                Helper::Up,
            ),
            (Native::Up, _) => (None, Helper::Up),
            _ => (equal(&mut self.lir, &a, &b), Helper::Equal),
        };
        // Another notation's equality may look into its objects.
        let is_nials = std::ptr::eq(primitive_at(self.function, self.pc), with_native(native));
        Ok(in_line.or_else(|| {
            let words = is_nials.then(|| [left, right].map(|operand| self.borrow_boxed(operand)))?;
            self.findings.is_vague = true;
            let [_, truth] = self.call_helper(helper, words.as_flattened());
            self.lir.restrict(truth, Range::TRUTH);
            Some(truth)
        }))
    }

    /// `in`, where the list is a short constant or is held item by item.
    pub(super) fn is_among_few(&mut self, item: Operand, list: Operand) -> Step<Option<Var>> {
        const FEW: usize = 16;
        if let (Operand::Const(constant), Some(atom)) = (list, self.sharp(item)?.atom())
            && let Some(found) = is_in_masks(&mut self.lir, atom, &self.function.constants[constant as usize])
        {
            return Ok(Some(found));
        }
        let items: Option<Rc<[Val]>> = match list {
            Operand::Const(constant) => {
                let list = &self.function.constants[constant as usize];
                list.iter()
                    .map(|atom| self.constant_atom(&atom).filter(|_| list.tally() <= FEW).map(Val::Atom))
                    .collect()
            }
            _ => self.peek(list).short_items(&mut self.lir),
        };
        let Some(items) = items else { return Ok(None) };
        let (item, none) = (self.sharp(item)?, self.lir.word(0));
        // Counted, since a chain of `or` would become as many branches.
        let matches = items.iter().try_fold(none, |count, other| {
            equal(&mut self.lir, &item, other).map(|same| self.lir.binary(Op::Add, count, same))
        });
        Ok(matches.map(|count| self.lir.binary(Op::Less, none, count)))
    }
}

/// Whether an integer or a character is in a constant list, if that is of its kind and lies in a few masks of 64.
fn is_in_masks(lir: &mut Builder, atom: Atom, list: &Value) -> Option<Var> {
    const MOST_MASKS: usize = 3;
    const LONGEST: usize = 256;
    let suits = matches!(atom.kind, Kind::Int | Kind::Char) && (3..=LONGEST).contains(&list.tally());
    let words =
        list.iter().map(|item| (suits && item.tag() == atom.kind.tag()).then_some(item.bits() as i64));
    let (mut words, mut masks) = (words.collect::<Option<Vec<i64>>>()?, BTreeMap::<i64, i64>::new());
    words.sort_unstable();
    for word in words {
        let least =
            masks.keys().next_back().copied().filter(|least| word.abs_diff(*least) < 64).unwrap_or(word);
        *masks.entry(least).or_default() |= 1 << (word - least);
    }
    (1..=MOST_MASKS).contains(&masks.len()).then_some(())?;
    let found = masks.into_iter().fold(lir.word(0), |found, (least, mask)| {
        let (place, mask) = (lir.with(Op::Subtract, atom.var, least), lir.word(mask));
        let (is_near, moved) = (lir.with(Op::Below, place, 64), lir.binary(Op::ShiftRight, mask, place));
        lir.select(is_near, moved, found)
    });
    Some(lir.with(Op::And, found, 1))
}

/// Nial's `=`, where that needs no loop.
fn equal(lir: &mut Builder, left: &Val, right: &Val) -> Option<Var> {
    if let (Some(a), Some(b)) = (left.atom(), right.atom()) {
        return Some(scalar::same(lir, a, b));
    }
    if let (Some(a), Some(b)) = (left.short_items(lir), right.short_items(lir)) {
        let mut each: Vec<Var> =
            a.iter().zip(b.iter()).map(|(a, b)| equal(lir, a, b)).collect::<Option<_>>()?;
        each.push(lir.word((a.len() == b.len()).into()));
        return Some(lir.all(&each));
    }
    for (one, other) in [(left, right), (right, left)] {
        let (tag, other_tag) = (tag_of(lir, one), tag_of(lir, other));
        let same_tag = lir.binary(Op::Equal, tag, other_tag);
        // These atoms are equal just when their words are.
        let by_word = lir.known(tag).is_some_and(|tag| tag < Tag::Array as i64 && tag != Tag::Real as i64);
        match (one.boxed(lir), other.boxed(lir), one, other) {
            _ if lir.known(same_tag) == Some(0) => return Some(same_tag),
            (Some([_, a]), Some([_, b]), ..) if by_word => {
                let same_word = lir.binary(Op::Equal, a, b);
                return Some(lir.all(&[same_tag, same_word]));
            }
            (.., Val::Array(null), Val::Array(list))
                if null.ty.length == Some(0) && list.ty.valence == Some(1) =>
            {
                return Some(lir.with(Op::Equal, list.tally, 0));
            }
            _ => {}
        }
    }
    None
}
