//! Building short lists and small tables, in one of the thread's recycled blocks where there is one.

use knarr_runtime::value::layout::{self, Recycled};
use knarr_runtime::{Storage, Tag};

use super::Specialiser;
use super::val::{Array, Val};
use crate::lir::{Builder, Op, Ty, Var, Width};
use crate::vm::{Cause, Helper, Range, STOPPED};

const WORD: Width = Width::Whole(Ty::Word);

/// How a list of values with these words is likely to be stored, and whether it is.
fn likely_storage(lir: &mut Builder, items: &[[Var; 2]]) -> (Storage, Var) {
    let first = items[0][0];
    let tests: Vec<Var> = items.iter().map(|&[tag, _]| lir.binary(Op::Equal, tag, first)).collect();
    let (are_alike, is_flat) = (lir.all(&tests), lir.with(Op::Less, first, Tag::Phrase as i64));
    let is_uniform = lir.all(&[are_alike, is_flat]);
    let storage =
        match lir.known(first).filter(|_| lir.known(is_uniform) == Some(1)).map(|tag| Tag::ALL[tag as usize])
        {
            None => {
                let has_other = items.iter().any(|&[tag, _]| lir.range(tag).low >= Tag::Phrase as i64);
                return (Storage::Boxed, if has_other { lir.word(1) } else { lir.not(is_uniform) });
            }
            Some(Tag::Bool) => Storage::Bool,
            Some(Tag::Int) => Storage::Int,
            Some(Tag::Real) => Storage::Real,
            Some(_) => {
                let tests: Vec<Var> = items.iter().map(|&[_, code]| lir.with(Op::Less, code, 256)).collect();
                return (Storage::Latin, lir.all(&tests));
            }
        };
    (storage, is_uniform)
}

impl Specialiser<'_> {
    /// An owned value, with a tuple or a small table turned into an array.
    pub(super) fn built(&mut self, value: Val) -> Val {
        let (items, shape): (Vec<Val>, _) = match &value {
            Val::Table(table) => {
                (table.items.iter().map(|&item| item.into()).collect(), table.shape[..].try_into().ok())
            }
            Val::Tuple(items) => (items.to_vec(), None),
            _ => return value,
        };
        let ty = value.ty(&self.lir).as_array().expect("it is an array");
        let words: Vec<[Var; 2]> = items.into_iter().map(|item| self.boxed(item)).collect();
        let (tally, extents) = (
            self.lir.word(words.len() as i64),
            shape.map(|shape: [usize; 2]| shape.map(|it| self.lir.word(it as i64))),
        );
        let stop = self.exit(Cause::Stop);
        let by_helper = |lir: &mut Builder| {
            let start = lir.spill(words.as_flattened());
            let [tag, pointer] = match extents {
                Some([rows, _]) => lir.call_helper(Helper::Table, &[start, tally, rows]),
                None => lir.call_helper(Helper::List, &[start, tally]),
            };
            let is_value = lir.with(Op::Below, tag, STOPPED as i64);
            lir.guard(is_value, stop);
            vec![pointer]
        };
        let (watch, (storage, suits)) = (self.watch, likely_storage(&mut self.lir, &words));
        let bytes = (words.len() * storage.width()).next_multiple_of(layout::GRAIN);
        let size = layout::ITEMS as usize + bytes;
        if size >= layout::RECYCLED_SIZES * layout::GRAIN {
            return Val::Array(Array { ty, pointer: by_helper(&mut self.lir)[0], tally, extents });
        }
        let list = layout::RECYCLED + size as i32;
        let block = self.lir.load_word(watch, list + Recycled::FIRST, Range::ALL);
        let is_none = self.lir.with(Op::Equal, block, 0);
        let is_ready = [self.lir.not(is_none), suits];
        let is_ready = self.lir.all(&is_ready);
        let in_line = |lir: &mut Builder| {
            let (next, room) = (
                lir.load_word(block, 0, Range::ALL),
                lir.load_word(watch, list + Recycled::ROOM, Range::ALL),
            );
            let room = lir.with(Op::Add, room, 1);
            lir.store(WORD, watch, list + Recycled::FIRST, next);
            lir.store(WORD, watch, list + Recycled::ROOM, room);
            let form = storage as i64
                | (1 + i64::from(extents.is_some())) << (8 * (layout::VALENCE - layout::STORAGE));
            for (offset, word) in [
                (layout::COUNT, 1),
                (layout::STORAGE, form),
                (layout::CAPACITY, (bytes / storage.width()) as i64),
            ] {
                let word = lir.word(word);
                lir.store(WORD, block, offset, word);
            }
            let sizes = [tally].into_iter().chain(extents.into_iter().flatten());
            sizes
                .zip([layout::TALLY, layout::EXTENTS, layout::EXTENTS + 8])
                .for_each(|(word, offset)| lir.store(WORD, block, offset, word));
            for (&[tag, bits], offset) in words.iter().zip((layout::ITEMS..).step_by(storage.width())) {
                if storage == Storage::Boxed {
                    lir.store(WORD, block, offset, tag);
                }
                let word =
                    if lir.inst(bits).op == Op::Reinterpret { lir.inst(bits).arguments[0] } else { bits };
                let width = if storage.width() == 1 { Width::U8 } else { Width::Whole(lir.inst(word).ty) };
                lir.store(width, block, offset + if storage == Storage::Boxed { 8 } else { 0 }, word);
            }
            vec![block]
        };
        Val::Array(Array { ty, pointer: self.lir.either(is_ready, in_line, by_helper)[0], tally, extents })
    }
}
