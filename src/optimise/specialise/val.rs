//! Values as the specialiser sees them: a type, and the variables that hold the value at run time.

use std::rc::Rc;

use knarr_runtime::value::layout;
use knarr_runtime::{Storage, Tag};

use super::fuse::Lazy;
use super::small::Small;
use crate::lir::{Block, Builder, Op, Ty, Var, Width};
pub use crate::optimise::types::{TALLIES, flat_layout};
use crate::vm::{ArrayType, Guess, Helper, Kind, Link, Range, Type};

#[derive(Clone, Copy, PartialEq)]
pub struct Atom {
    pub kind: Kind,
    pub var: Var,
}

/// An integer or a real. `real` always holds the value; `int` is zero if it is a real.
#[derive(Clone, Copy)]
pub struct Number {
    pub is_real: Var,
    pub int: Var,
    pub real: Var,
}

#[derive(Clone, Copy)]
pub struct Array {
    pub ty: ArrayType,
    pub pointer: Var,
    pub tally: Var,
    /// For what is known to be a table.
    pub extents: Option<[Var; 2]>,
}

#[derive(Clone)]
pub enum Val {
    Atom(Atom),
    Number(Number),
    /// Never empty, and never holding a lazy value.
    Tuple(Rc<[Val]>),
    /// A small table of numbers of one kind. It is built before it crosses an edge.
    Table(Rc<Small>),
    Array(Array),
    Any {
        tag: Var,
        bits: Var,
        guess: Guess,
    },
    Lazy(Rc<Lazy>),
}

impl Atom {
    pub fn int(var: Var) -> Self {
        Self { kind: Kind::Int, var }
    }

    pub fn bool(var: Var) -> Self {
        Self { kind: Kind::Bool, var }
    }

    pub fn real(var: Var) -> Self {
        Self { kind: Kind::Real, var }
    }
}

impl From<Atom> for Val {
    fn from(atom: Atom) -> Self {
        Self::Atom(atom)
    }
}

/// The bytes that so many items take.
pub fn bytes_of(lir: &mut Builder, storage: Storage, count: Var) -> Var {
    match storage.width().trailing_zeros() {
        0 => count,
        shift => lir.with(Op::ShiftLeft, count, shift.into()),
    }
}

/// The address of an array's item, less [`layout::ITEMS`].
pub fn item_address(lir: &mut Builder, pointer: Var, storage: Storage, position: Var) -> Var {
    let mut offset = bytes_of(lir, storage, position);
    if storage.may_lead() {
        let lead = lir.load(Width::U8, pointer, layout::LEAD);
        offset = lir.binary(Op::Add, offset, lead);
    }
    lir.binary(Op::Add, pointer, offset)
}

/// Reads an item, without counting a reference.
pub fn load_item(lir: &mut Builder, pointer: Var, storage: Storage, position: Var) -> Val {
    let address = item_address(lir, pointer, storage, position);
    let Some((kind, width)) = flat_layout(storage) else { return Val::load(lir, address, layout::ITEMS) };
    let var = lir.load(width, address, layout::ITEMS);
    if kind == Kind::Bool {
        lir.restrict(var, Range::up_to(1));
    }
    Atom { kind, var }.into()
}

impl Array {
    /// The array at a pointer, which is known to have this type.
    pub fn at(lir: &mut Builder, pointer: Var, ty: ArrayType) -> Self {
        let tally = match ty.length {
            Some(length) => lir.word(length as i64),
            None => lir.load_word(pointer, layout::TALLY, TALLIES),
        };
        let extents = (ty.valence == Some(2))
            .then(|| [0, 8].map(|offset| lir.load_word(pointer, layout::EXTENTS + offset, TALLIES)));
        Self { ty, pointer, tally, extents }
    }

    /// The items, if this is a short flat list of known length.
    pub fn short_items(&self, lir: &mut Builder) -> Option<Rc<[Val]>> {
        let (storage, length) = self.ty.short_and_flat()?;
        let item = |position| {
            let position = lir.word(position);
            load_item(lir, self.pointer, storage, position)
        };
        Some((0..length as i64).map(item).collect())
    }
}

impl Val {
    pub fn any([tag, bits]: [Var; 2], guess: Guess) -> Self {
        Self::Any { tag, bits, guess }
    }

    /// Reads a whole value from memory, without counting a reference.
    pub fn load(lir: &mut Builder, address: Var, offset: i32) -> Self {
        let tag = lir.load_word(address, offset, Range::TAGS);
        Self::any([tag, lir.load_word(address, offset + 8, Range::ALL)], Guess::default())
    }

    /// The value with these words, which is known to have this type.
    pub fn unbox(lir: &mut Builder, [tag, bits]: [Var; 2], ty: &Type) -> Self {
        match *ty {
            Type::Atom(Kind::Real, _) => Atom::real(lir.on_reals(Op::Reinterpret, &[bits])).into(),
            Type::Atom(kind, range) => {
                lir.restrict(bits, range);
                Atom { kind, var: bits }.into()
            }
            Type::Number => {
                let (is_real, zero) = (lir.with(Op::Equal, tag, Tag::Real as i64), lir.word(0));
                let [same, converted] = [Op::Reinterpret, Op::ToReal].map(|op| lir.on_reals(op, &[bits]));
                Self::Number(Number {
                    is_real,
                    int: lir.select(is_real, zero, bits),
                    real: lir.select(is_real, same, converted),
                })
            }
            Type::Array(array) => Self::Array(Array::at(lir, bits, array)),
            Type::Any(_, guess) => Self::Any { tag, bits, guess },
            Type::Tuple(_) => unreachable!("a tuple has no box"),
        }
    }

    /// The tag and the word of a value that needs no allocating.
    pub fn boxed(&self, lir: &mut Builder) -> Option<[Var; 2]> {
        Some(match *self {
            Self::Atom(Atom { kind: Kind::Real, var }) => {
                [lir.word(Tag::Real as i64), lir.on_reals(Op::Reinterpret, &[var])]
            }
            Self::Atom(Atom { kind, var }) => [lir.word(kind.tag() as i64), var],
            Self::Number(Number { is_real, int, real }) => {
                let (int_tag, bits) = (lir.word(Tag::Int as i64), lir.on_reals(Op::Reinterpret, &[real]));
                [lir.binary(Op::Add, int_tag, is_real), lir.select(is_real, bits, int)]
            }
            Self::Array(array) => [lir.word(Tag::Array as i64), array.pointer],
            Self::Any { tag, bits, .. } => [tag, bits],
            Self::Tuple(_) | Self::Table(_) | Self::Lazy(_) => return None,
        })
    }

    /// Goes on where this is a list of the storage, with one owner and a tally that `suits`, and gives
    /// its address. The blocks in which it is not are added to `others`. `None` if it never is.
    pub fn as_sole_list(
        &self,
        lir: &mut Builder,
        storage: Storage,
        suits: impl FnOnce(&mut Builder, Var) -> Var,
        others: &mut Vec<Block>,
    ) -> Option<Var> {
        self.as_sole_array(lir, storage, None, suits, others)
    }

    /// The same, or with a number of rows for a table.
    pub fn as_sole_array(
        &self,
        lir: &mut Builder,
        storage: Storage,
        rows: Option<usize>,
        suits: impl FnOnce(&mut Builder, Var) -> Var,
        others: &mut Vec<Block>,
    ) -> Option<Var> {
        let mut require = |lir: &mut Builder, condition| {
            let [yes, no] = lir.branch(condition);
            others.extend(no);
            lir.gather(&yes).then_some(())
        };
        let [tag, list] = self.boxed(lir).expect("it lies in memory");
        let is_array = lir.with(Op::Equal, tag, Tag::Array as i64);
        require(lir, is_array)?;
        let fields = [
            (Width::Whole(Ty::Word), layout::COUNT, 1),
            (Width::U32, layout::VALENCE, 1 + i64::from(rows.is_some())),
            (Width::U8, layout::STORAGE, storage as i64),
        ];
        for (width, offset, wanted) in
            fields.into_iter().chain(rows.map(|rows| (Width::Whole(Ty::Word), layout::EXTENTS, rows as i64)))
        {
            let actual = lir.load(width, list, offset);
            let right = lir.with(Op::Equal, actual, wanted);
            require(lir, right)?;
        }
        let tally = lir.load_word(list, layout::TALLY, TALLIES);
        let suitable = suits(lir, tally);
        require(lir, suitable).map(|()| list)
    }

    pub fn atom(&self) -> Option<Atom> {
        if let Self::Atom(atom) = *self { Some(atom) } else { None }
    }

    pub fn int(&self) -> Option<Var> {
        self.atom().filter(|atom| atom.kind == Kind::Int).map(|atom| atom.var)
    }

    /// An integer or a real, in the form that may be either.
    pub fn number(&self, lir: &mut Builder) -> Option<Number> {
        match *self {
            Self::Number(number) => Some(number),
            Self::Atom(Atom { kind: Kind::Real, var }) => {
                Some(Number { is_real: lir.word(1), int: lir.word(0), real: var })
            }
            _ => self.int().map(|int| Number {
                is_real: lir.word(0),
                int,
                real: lir.on_reals(Op::ToReal, &[int]),
            }),
        }
    }

    /// The items of a tuple or of a short flat list, borrowed.
    pub fn short_items(&self, lir: &mut Builder) -> Option<Rc<[Val]>> {
        match self {
            Self::Tuple(items) => Some(items.clone()),
            Self::Array(array) => array.short_items(lir),
            _ => None,
        }
    }

    pub fn ty(&self, lir: &Builder) -> Type {
        match self {
            Self::Atom(atom) => Type::Atom(atom.kind, lir.range(atom.var)),
            Self::Number(_) => Type::Number,
            Self::Tuple(items) => Type::Tuple(items.iter().map(|item| item.ty(lir)).collect()),
            Self::Table(table) => Type::Array(table.ty()),
            Self::Array(array) => Type::Array(array.ty),
            Self::Any { tag, guess, .. } => Type::Any(lir.range(*tag), *guess),
            Self::Lazy(lazy) => Type::Array(lazy.likely_type()),
        }
    }

    /// Appends the variables that hold a value, in the order of [`Type::words`].
    pub fn words(&self, words: &mut Vec<Var>) {
        match self {
            Self::Atom(atom) => words.push(atom.var),
            Self::Number(number) => words.extend([number.is_real, number.int, number.real]),
            Self::Tuple(items) => items.iter().for_each(|item| item.words(words)),
            Self::Array(array) => words
                .extend([array.pointer, array.tally].into_iter().chain(array.extents.into_iter().flatten())),
            Self::Any { tag, bits, .. } => words.extend([tag, bits]),
            Self::Lazy(_) | Self::Table(_) => unreachable!("it is worked out before it crosses an edge"),
        }
    }

    /// The inverse of [`Val::words`].
    pub fn from_words(ty: &Type, next: &mut impl FnMut() -> Var) -> Self {
        match *ty {
            Type::Atom(kind, _) => Atom { kind, var: next() }.into(),
            Type::Number => Self::Number(Number { is_real: next(), int: next(), real: next() }),
            Type::Tuple(ref items) => {
                Self::Tuple(items.iter().map(|item| Self::from_words(item, next)).collect())
            }
            Type::Array(ty) => Self::Array(Array {
                ty,
                pointer: next(),
                tally: next(),
                extents: (ty.valence == Some(2)).then(|| [next(), next()]),
            }),
            Type::Any(_, guess) => Self::Any { tag: next(), bits: next(), guess },
        }
    }

    /// Appends the tag and word of each reference that this value may hold.
    pub fn holdings(&self, lir: &mut Builder, held: &mut Vec<[Var; 2]>) {
        match self {
            Self::Tuple(items) => items.iter().for_each(|item| item.holdings(lir, held)),
            Self::Lazy(lazy) => lazy.origin.for_each_value(&mut |value| value.holdings(lir, held)),
            Self::Array(_) => held.extend(self.boxed(lir)),
            Self::Any { tag, bits, .. } if lir.range(*tag).high >= Tag::Array as i64 => {
                held.push([*tag, *bits])
            }
            _ => {}
        }
    }

    pub fn retain(&self, lir: &mut Builder) {
        let mut held = Vec::new();
        self.holdings(lir, &mut held);
        held.iter().for_each(|words| lir.effect(Op::Retain, words));
    }

    pub fn release(&self, lir: &mut Builder) {
        let mut held = Vec::new();
        self.holdings(lir, &mut held);
        for [tag, bits] in held {
            let free = lir.link(Link::Helper(Helper::Free));
            lir.effect(Op::Release, &[tag, bits, free]);
        }
    }
}
