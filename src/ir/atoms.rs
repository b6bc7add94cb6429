//! What may be known of an atom that fits a machine register.

use knarr_runtime::{Storage, Tag};
use serde::{Deserialize, Serialize};

/// The integers from `low` to `high`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Range {
    pub low: i64,
    pub high: i64,
}

impl Range {
    pub const ALL: Self = Self { low: i64::MIN, high: i64::MAX };
    pub const TAGS: Self = Self { low: 0, high: Tag::Cell as i64 };
    pub const TRUTH: Self = Self { low: 0, high: 1 };

    pub const fn only(word: i64) -> Self {
        Self { low: word, high: word }
    }

    pub const fn up_to(high: i64) -> Self {
        Self { low: 0, high }
    }

    pub fn union(self, other: Self) -> Self {
        Self { low: self.low.min(other.low), high: self.high.max(other.high) }
    }

    /// Ranges with nothing in common arise only in code that cannot run, where any answer will do.
    pub fn intersection(self, other: Self) -> Self {
        let both = Self { low: self.low.max(other.low), high: self.high.min(other.high) };
        if both.low <= both.high { both } else { self }
    }
}

/// The kinds of atom that live in one machine register.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Kind {
    Bool,
    Int,
    Real,
    Char,
}

impl Kind {
    pub fn tag(self) -> Tag {
        Tag::ALL[self as usize]
    }

    pub fn of_items(storage: Storage) -> Option<Self> {
        match storage {
            Storage::Bool => Some(Self::Bool),
            Storage::Byte | Storage::Int => Some(Self::Int),
            Storage::Real => Some(Self::Real),
            Storage::Latin | Storage::Char => Some(Self::Char),
            Storage::Boxed => None,
        }
    }

    pub fn of(tag: Tag) -> Option<Self> {
        [Self::Bool, Self::Int, Self::Real, Self::Char].get(tag as usize).copied()
    }
}
