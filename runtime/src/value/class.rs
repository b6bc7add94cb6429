//! A cheap summary of the values seen at one place, from which types are guessed.

use super::{Storage, Tag, Value};

/// A set of coarse facts: tags, and for arrays their storages, valences and short extents.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Class(u64);

const STORAGES: u32 = Tag::ALL.len() as u32;
const VALENCES: u32 = STORAGES + 7;
const LENGTHS: u32 = VALENCES + 4;
/// A length, or a table's extent, has a bit for each short one and one for all the others.
const SIZES: u32 = Class::SHORT as u32 + 2;
const EXTENTS: [u32; 2] = [LENGTHS + SIZES, LENGTHS + 2 * SIZES];

impl Class {
    pub const NOTHING: Self = Self(0);
    pub const ANYTHING: Self = Self(u64::MAX);
    /// Lengths, and the extents of tables, are recorded up to this.
    pub const SHORT: usize = 6;

    #[inline]
    pub fn of(value: &Value) -> Self {
        if value.is_atom() {
            return Self::atom(value.tag());
        }
        let storage = (!value.is_empty()).then(|| value.storage());
        match *value.shape() {
            [rows, columns] => Self::table(storage, [rows, columns]),
            _ => Self::array(storage, value.valence(), Some(value.tally())),
        }
    }

    #[inline]
    pub fn atom(tag: Tag) -> Self {
        Self(1 << tag as u32)
    }

    /// An array; one with no storage is empty.
    #[inline]
    pub fn array(storage: Option<Storage>, valence: usize, tally: Option<usize>) -> Self {
        Self::sized(storage, valence, [tally.unwrap_or(usize::MAX), usize::MAX, usize::MAX])
    }

    #[inline]
    pub fn table(storage: Option<Storage>, [rows, columns]: [usize; 2]) -> Self {
        Self::sized(storage, 2, [rows.saturating_mul(columns), rows, columns])
    }

    #[inline]
    fn sized(storage: Option<Storage>, valence: usize, [tally, rows, columns]: [usize; 3]) -> Self {
        let storage = storage.map_or(0, |storage| 1 << (STORAGES + storage as u32));
        let size = |start: u32, size: usize| 1 << (start + size.min(Self::SHORT + 1) as u32);
        let sizes = size(LENGTHS, tally) | size(EXTENTS[0], rows) | size(EXTENTS[1], columns);
        Self(1 << Tag::Array as u32 | storage | 1 << (VALENCES + valence.min(3) as u32) | sizes)
    }

    #[inline]
    pub fn union(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }

    /// The same, if only its arrays had been seen.
    pub fn arrays(self) -> Self {
        Self(self.0 & (!((1 << STORAGES) - 1) | 1 << Tag::Array as u32))
    }

    /// The storage, if every non-empty array seen had the same.
    pub fn storage(self) -> Option<Storage> {
        self.only(STORAGES, Storage::ALL.len() as u32).map(|index| Storage::ALL[index])
    }

    /// The tags seen, one bit each.
    pub fn tags(self) -> u16 {
        (self.0 & ((1 << STORAGES) - 1)) as u16
    }

    /// The storages of the non-empty arrays seen.
    pub fn storages(self) -> impl Iterator<Item = Storage> {
        Storage::ALL.into_iter().filter(move |&storage| self.0 >> (STORAGES + storage as u32) & 1 == 1)
    }

    /// The valence, if every array seen was a list or every one a table.
    pub fn valence(self) -> Option<usize> {
        self.only(VALENCES, 4).filter(|valence| (1..=2).contains(valence))
    }

    /// The tally, if every array seen had the same short one.
    pub fn tally(self) -> Option<usize> {
        self.size(LENGTHS)
    }

    /// The shape, if every array seen was a table with the same short extents.
    pub fn extents(self) -> Option<[usize; 2]> {
        Some([self.size(EXTENTS[0])?, self.size(EXTENTS[1])?])
    }

    fn size(self, start: u32) -> Option<usize> {
        self.only(start, SIZES).filter(|&size| size <= Self::SHORT)
    }

    fn only(self, start: u32, width: u32) -> Option<usize> {
        let field = self.0 >> start & ((1 << width) - 1);
        field.is_power_of_two().then(|| field.trailing_zeros() as usize)
    }
}
