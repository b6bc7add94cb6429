//! Properties: a column of values by atom, and indexes that find an atom by its values.

use std::cell::RefCell;
use std::collections::hash_map::Entry;
use std::hash::{BuildHasher, Hasher};
use std::rc::{Rc, Weak};

use super::atoms;
use super::column::Column;
use knarr_runtime::sets::ordered::{Atom, Members, Operation, Set};
use knarr_runtime::{Tag, Value};

/// Numbers and Booleans take one word each.
#[derive(Clone)]
enum Store {
    Words(Column<u64>),
    Values(Column<Option<Value>>),
}

pub struct Property {
    /// What a missing value reads as.
    default: Value,
    store: Store,
    /// The atoms that have a value, or had one when they were deleted.
    present: Set,
    /// The indexes whose first property this is.
    indexes: Vec<Index>,
    /// For each index that this property is part of, the atoms that have changed since its last use.
    watchers: Vec<Weak<RefCell<Set>>>,
}

/// Atoms by the hash of their values under some properties. An entry may be out of date.
struct Index {
    properties: Vec<Weak<RefCell<Property>>>,
    changed: Rc<RefCell<Set>>,
    buckets: foldhash::HashMap<u64, Set>,
}

impl Property {
    /// With `holds_sets` false, every value has the tag of the default.
    pub fn new(default: Value, holds_sets: bool) -> Rc<RefCell<Self>> {
        let is_word = !holds_sets && default.tag() <= Tag::Real;
        let store = if is_word { Store::Words(Column::default()) } else { Store::Values(Column::default()) };
        Rc::new(
            Self { default, store, present: Set::EMPTY, indexes: Vec::new(), watchers: Vec::new() }.into(),
        )
    }

    /// The tag of the values, unless they are sets.
    pub fn tag(&self) -> Option<Tag> {
        let holds_sets = matches!(self.store, Store::Values(_)) && self.default.tag() == Tag::Int;
        (!holds_sets).then(|| self.default.tag())
    }

    #[inline]
    pub fn get(&self, atom: Atom) -> Value {
        atoms::require_alive(atom);
        match &self.store {
            Store::Words(words) => {
                let word = words.get(atom).copied().unwrap_or(0);
                // SAFETY: any word is a number, and a Boolean's was stored from one.
                unsafe { Value::from_raw(self.default.tag(), word) }
            }
            Store::Values(values) => {
                values.get(atom).and_then(Option::as_ref).unwrap_or(&self.default).clone()
            }
        }
    }

    #[inline]
    pub fn set(&mut self, atom: Atom, value: Value) {
        atoms::require_alive(atom);
        match &mut self.store {
            Store::Words(words) => *words.entry(atom) = value.bits(),
            Store::Values(values) => *values.entry(atom) = Some(value),
        }
        self.present.insert(atom);
        self.watchers
            .retain(|changed| changed.upgrade().inspect(|it| it.borrow_mut().insert(atom)).is_some());
    }

    pub fn has(&self, atom: Atom) -> bool {
        self.present.contains(atom)
    }

    pub fn exists_on_all(&self, set: Members<'_>) -> bool {
        atoms::require_all_alive(set);
        set.is_within(self.present.members())
    }

    pub fn erase(&mut self, set: Members<'_>) {
        atoms::require_all_alive(set);
        self.forget(set.combine(Operation::Intersection, self.present.members()));
    }

    pub fn erase_all(&mut self) {
        self.forget(self.present.clone());
    }

    fn forget(&mut self, set: Set) {
        set.members().for_each(|atom| match &mut self.store {
            Store::Words(words) => *words.entry(atom) = 0,
            Store::Values(values) => *values.entry(atom) = None,
        });
        self.present.change(Operation::Difference, set.members());
    }

    /// Visits each atom that has a value, with that value.
    pub fn for_each(&self, mut visit: impl FnMut(Atom, Value)) {
        self.present.members().for_each(|atom| {
            if !atoms::is_deleted(atom) {
                visit(atom, self.get(atom));
            }
        });
    }

    /// The lowest atom on which the properties have these values, or else a new one that is given them.
    pub fn find_or_create(wanted: &[(&Rc<RefCell<Self>>, &Value)]) -> Atom {
        let mut index = Index::take(wanted);
        let key = hash(wanted.iter().map(|(_, value)| (*value).clone()));
        let found = index.find(wanted, key).unwrap_or_else(|| {
            let atom = atoms::create();
            wanted.iter().for_each(|(property, value)| property.borrow_mut().set(atom, (*value).clone()));
            atom
        });
        wanted[0].0.borrow_mut().indexes.push(index);
        found
    }
}

impl Index {
    /// Takes the index for these properties from the first of them, or makes it.
    fn take(wanted: &[(&Rc<RefCell<Property>>, &Value)]) -> Self {
        let properties = || wanted.iter().map(|(property, _)| *property);
        let is_it = |index: &Self| index.properties.iter().map(Weak::as_ptr).eq(properties().map(Rc::as_ptr));
        let mut first = wanted[0].0.borrow_mut();
        // One that is mostly out of date is made again.
        let most = 2 * first.present.members().len() + 64;
        first.indexes.retain(|index| {
            index.buckets.len() <= most && index.properties.iter().all(|property| property.strong_count() > 0)
        });
        if let Some(position) = first.indexes.iter().position(is_it) {
            return first.indexes.swap_remove(position);
        }
        let changed = Rc::new(RefCell::new(first.present.clone()));
        drop(first);
        properties().for_each(|property| property.borrow_mut().watchers.push(Rc::downgrade(&changed)));
        Self { properties: properties().map(Rc::downgrade).collect(), changed, buckets: Default::default() }
    }

    fn find(&mut self, wanted: &[(&Rc<RefCell<Property>>, &Value)], key: u64) -> Option<Atom> {
        let key_of = |atom| {
            let has_all =
                !atoms::is_deleted(atom) && wanted.iter().all(|(property, _)| property.borrow().has(atom));
            has_all.then(|| hash(wanted.iter().map(|(property, _)| property.borrow().get(atom))))
        };
        self.changed.take().members().for_each(|atom| {
            key_of(atom).into_iter().for_each(|key| self.buckets.entry(key).or_default().insert(atom));
        });
        let Entry::Occupied(mut bucket) = self.buckets.entry(key) else { return None };
        let mut rank = 0;
        while let Some(atom) = bucket.get().nth(rank) {
            if key_of(atom) != Some(key) {
                bucket.get_mut().change(Operation::Difference, Members::Sorted(&[atom]));
            } else if wanted.iter().all(|(property, value)| same(&property.borrow().get(atom), value)) {
                return Some(atom);
            } else {
                rank += 1;
            }
        }
        None
    }
}

fn hash(values: impl Iterator<Item = Value>) -> u64 {
    let mut hasher = foldhash::quality::FixedState::default().build_hasher();
    for value in values {
        match value.as_real() {
            // Adding zero makes the two zeros one.
            Some(real) => hasher.write_u64((real + 0.0).to_bits()),
            None if value.is_atom() => hasher.write_u64(value.bits()),
            None => Members::of(&value).for_each(|atom| hasher.write_u32(atom)),
        }
    }
    hasher.finish()
}

fn same(one: &Value, other: &Value) -> bool {
    if one.is_atom() || other.is_atom() { one == other } else { Members::of(one).equals(Members::of(other)) }
}
