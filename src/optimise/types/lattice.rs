//! How types combine where control meets, and what they say about words.

use knarr_runtime::value::Class;
use knarr_runtime::{Storage, Tag};

use super::{TALLIES, flat_layout};
use crate::lir::Ty;
use crate::vm::{ArrayType, Guess, Kind, Range, Type};

impl Guess {
    pub fn of(outer: Class) -> Self {
        Self { outer, inner: Class::NOTHING }
    }

    pub fn union(self, other: Self) -> Self {
        Self { outer: self.outer.union(other.outer), inner: self.inner.union(other.inner) }
    }

    /// What an item of such an array probably is.
    pub fn item(self) -> Self {
        let flat = self.outer.storages().filter_map(flat_layout).map(|(kind, _)| Class::atom(kind.tag()));
        Self::of(flat.fold(self.inner, Class::union))
    }
}

impl Kind {
    /// The storage of a new array of such atoms. That of characters depends on which they are.
    pub fn storage(self) -> Option<Storage> {
        [Some(Storage::Bool), Some(Storage::Int), Some(Storage::Real), None][self as usize]
    }
}

impl ArrayType {
    pub fn short_and_flat(&self) -> Option<(Storage, usize)> {
        self.storage
            .filter(|&storage| storage != Storage::Boxed)
            .zip(self.length.filter(|&length| length > 0))
    }

    fn join(self, other: Self) -> Self {
        fn same<T: PartialEq>(one: Option<T>, other: Option<T>) -> Option<T> {
            one.filter(|one| Some(one) == other.as_ref())
        }
        let storage = match (self.length, other.length) {
            (Some(0), _) => other.storage,
            (_, Some(0)) => self.storage,
            _ => same(self.storage, other.storage),
        };
        let guess = Type::Array(self).guess().union(Type::Array(other).guess());
        Self {
            storage,
            valence: same(self.valence, other.valence),
            length: same(self.length, other.length),
            guess,
        }
    }
}

impl Type {
    /// The type of the array that holds such a value, if it is one.
    pub fn as_array(&self) -> Option<ArrayType> {
        let Self::Tuple(items) = self else {
            return if let Self::Array(array) = *self { Some(array) } else { None };
        };
        let kinds: Vec<Kind> = items
            .iter()
            .filter_map(|item| if let Self::Atom(kind, _) = *item { Some(kind) } else { None })
            .collect();
        let mixed =
            kinds.iter().any(|&kind| kind != kinds[0]) || items.iter().any(|item| item.as_array().is_some());
        let storage = if mixed {
            Some(Storage::Boxed)
        } else {
            kinds.first().filter(|_| kinds.len() == items.len()).and_then(|kind| kind.storage())
        };
        let inner = items.iter().fold(Class::NOTHING, |inner, item| inner.union(item.guess().outer));
        let length = Some(items.len()).filter(|&length| length <= Class::SHORT);
        Some(ArrayType { length, guess: Guess { outer: Class::NOTHING, inner }, ..ArrayType::list(storage) })
    }

    pub fn guess(&self) -> Guess {
        match (self, self.as_array()) {
            (_, Some(array)) => {
                let likely = array.guess.outer;
                let valence = array.valence.or(likely.valence()).unwrap_or(3);
                let known = Class::array(array.storage, valence, array.length);
                let storages = likely.storages().filter(|_| array.storage.is_none());
                let outer = storages.fold(known, |all, storage| {
                    all.union(Class::array(Some(storage), valence, array.length))
                });
                Guess { outer, inner: array.guess.inner }
            }
            (Self::Atom(kind, _), _) => Guess::of(Class::atom(kind.tag())),
            (Self::Any(_, guess), _) => *guess,
            _ => Guess::of(Class::atom(Tag::Int).union(Class::atom(Tag::Real))),
        }
    }

    pub fn has_number(&self) -> bool {
        matches!(self, Self::Number)
            || matches!(self, Self::Tuple(items) if items.iter().any(Self::has_number))
    }

    fn tags(&self) -> Range {
        match *self {
            Self::Atom(kind, _) => Range::only(kind.tag() as i64),
            Self::Number => Range { low: Tag::Int as i64, high: Tag::Real as i64 },
            Self::Tuple(_) | Self::Array(_) => Range::only(Tag::Array as i64),
            Self::Any(tags, _) => tags,
        }
    }

    /// The narrowest type to which values of both can be converted without a check.
    pub fn join(&self, other: &Self) -> Self {
        let is_number = |ty: &Self| matches!(ty, Self::Number | Self::Atom(Kind::Int | Kind::Real, _));
        match (self, other) {
            (Self::Atom(kind, range), Self::Atom(same, more)) if kind == same => {
                Self::Atom(*kind, range.union(*more))
            }
            _ if is_number(self) && is_number(other) => Self::Number,
            (Self::Tuple(items), Self::Tuple(more)) if items.len() == more.len() => {
                Self::Tuple(items.iter().zip(more).map(|(item, other)| item.join(other)).collect())
            }
            // A global's list stays in memory as it is, so it must be stored as the tuple would be.
            (Self::Tuple(items), Self::Array(array)) | (Self::Array(array), Self::Tuple(items))
                if let Some((storage @ (Storage::Bool | Storage::Int | Storage::Real), length)) =
                    array.short_and_flat()
                    && let Some((kind, _)) = flat_layout(storage).filter(|_| length == items.len()) =>
            {
                Self::Tuple(items.iter().map(|item| item.join(&Self::atom(kind))).collect())
            }
            _ => match (self.as_array(), other.as_array()) {
                (Some(array), Some(other)) => Self::Array(array.join(other)),
                _ => Self::Any(self.tags().union(other.tags()), self.guess().union(other.guess())),
            },
        }
    }

    /// Like [`Type::join`], but a range that grows does so in a few large steps.
    pub fn widen(&self, other: &Self) -> Self {
        match (self, self.join(other)) {
            (Self::Atom(Kind::Int, old), Self::Atom(Kind::Int, new)) => {
                // Twice the largest tally, so that an index which has been stepped stays within it.
                const INDEX: i64 = 2 * TALLIES.high;
                let low = if new.low == old.low {
                    old.low
                } else {
                    [0, -INDEX].into_iter().find(|&low| low <= new.low).unwrap_or(i64::MIN)
                };
                let high = if new.high == old.high {
                    old.high
                } else {
                    [INDEX].into_iter().find(|&high| high >= new.high).unwrap_or(i64::MAX)
                };
                Self::Atom(Kind::Int, Range { low, high })
            }
            (Self::Atom(_, old), Self::Atom(Kind::Char, new)) if *old != new => {
                if new.high < 256 {
                    Self::Atom(Kind::Char, Range::up_to(255))
                } else {
                    Self::atom(Kind::Char)
                }
            }
            (Self::Tuple(old), Self::Tuple(new)) => {
                Self::Tuple(old.iter().zip(&new).map(|(old, new)| old.widen(new)).collect())
            }
            (_, joined) => joined,
        }
    }

    /// Without its ranges, as a type that calls may share.
    pub fn general(&self) -> Self {
        match self {
            Self::Atom(kind, _) => Self::atom(*kind),
            Self::Tuple(items) => Self::Tuple(items.iter().map(Self::general).collect()),
            Self::Any(_, guess) => Self::Any(Range::TAGS, *guess),
            Self::Number | Self::Array(_) => self.clone(),
        }
    }

    /// The same, as the interpreter would hold it.
    pub fn boxed(&self) -> Self {
        match self {
            Self::Number => Self::Any(Range::TAGS, self.guess()),
            _ => self.as_array().map_or_else(|| self.general(), Self::Array),
        }
    }

    /// Appends the machine type and range of each word that holds such a value.
    pub fn words(&self, words: &mut Vec<(Ty, Range)>) {
        let word = |range| (Ty::Word, range);
        match self {
            Self::Atom(Kind::Real, _) => words.push((Ty::Real, Range::ALL)),
            Self::Atom(_, range) => words.push(word(*range)),
            Self::Number => words.extend([word(Range::up_to(1)), word(Range::ALL), (Ty::Real, Range::ALL)]),
            Self::Tuple(items) => items.iter().for_each(|item| item.words(words)),
            Self::Array(array) => {
                words.extend([
                    word(Range::ALL),
                    word(array.length.map_or(TALLIES, |length| Range::only(length as i64))),
                ]);
                words.extend([word(TALLIES); 2].into_iter().filter(|_| array.valence == Some(2)));
            }
            Self::Any(tags, _) => words.extend([word(*tags), word(Range::ALL)]),
        }
    }
}
