//! What compiled code knows about a value before it runs.

use knarr_runtime::value::Class;
use knarr_runtime::{Storage, Value};
use serde::{Deserialize, Serialize};

use crate::ir::{Declared, Kind, Range};

/// What a value probably is, and its items. Code checks a guess before it relies on it.
#[derive(Clone, Copy, Debug, Default)]
pub struct Guess {
    pub outer: Class,
    pub inner: Class,
}

/// Guesses never make two types differ: code for one is right for the other.
impl PartialEq for Guess {
    fn eq(&self, _: &Self) -> bool {
        true
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct ArrayType {
    /// Says nothing about an empty array, which may have any storage.
    pub storage: Option<Storage>,
    /// Known only for lists and tables.
    pub valence: Option<usize>,
    /// Known only for short lists.
    pub length: Option<usize>,
    #[serde(skip)]
    pub guess: Guess,
}

impl ArrayType {
    pub fn list(storage: Option<Storage>) -> Self {
        Self { storage, valence: Some(1), ..Self::default() }
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Type {
    /// The range is that of the atom's word. It means nothing for a real.
    Atom(Kind, Range),
    /// A word-sized integer or a real, as a total that starts at `0` is.
    Number,
    /// A short list that is not built: its items are held one by one.
    Tuple(Vec<Type>),
    Array(ArrayType),
    /// The range is that of the tag.
    Any(Range, #[serde(skip)] Guess),
}

impl Type {
    pub fn any() -> Self {
        Self::Any(Range::TAGS, Guess::default())
    }

    pub fn atom(kind: Kind) -> Self {
        let up_to = |high| Range { low: 0, high };
        Self::Atom(kind, [up_to(1), Range::ALL, Range::ALL, up_to(u32::MAX.into())][kind as usize])
    }

    /// The type to compile for, given a value and what else its register has held.
    pub fn of(value: &Value, seen: Class) -> Self {
        if value.is_atom() {
            return Kind::of(value.tag()).map_or_else(Self::any, Self::atom);
        }
        let (class, all) = (Class::of(value), Class::of(value).union(seen.arrays()));
        let valence = class.valence();
        let storage = class.storage().or(all.storage());
        let length = all.tally().filter(|_| valence == Some(1));
        Self::Array(ArrayType { storage, valence, length, guess: Guess::default() })
    }

    /// Whether code for this type may be entered with the value. An entry has no tuples or numbers.
    #[inline]
    pub fn admits(&self, value: &Value) -> bool {
        match self {
            Self::Atom(kind, _) => value.tag() == kind.tag(),
            Self::Array(array) => {
                !value.is_atom()
                    && array.storage.is_none_or(|storage| value.storage() == storage || value.is_empty())
                    && array.valence.is_none_or(|valence| value.valence() == valence)
                    && array.length.is_none_or(|length| value.tally() == length)
            }
            Self::Any(..) => true,
            Self::Number | Self::Tuple(_) => false,
        }
    }
}

impl Declared {
    pub fn ty(self) -> Type {
        match self {
            Self::Tagged(tag) => Kind::of(tag).map_or_else(
                || Type::Any(Range { low: tag as i64, high: tag as i64 }, Guess::default()),
                Type::atom,
            ),
            Self::List(storage) => Type::Array(ArrayType::list(Some(storage))),
            Self::Varying => Type::any(),
        }
    }
}
