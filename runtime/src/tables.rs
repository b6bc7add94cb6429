//! Hash tables, which change in place: every copy of a table is the same table.
//!
//! Shared values never change, so a table's value is only a handle: a phrase, and a list of its
//! number. The entries are kept in the machine's context, and dropped once nothing else refers
//! to that list.

use std::cell::RefCell;

use hashbrown::HashTable;

use crate::order::sort::{self, Order};
use crate::sets::keys::{HASHED, fingerprint, mix};
use crate::{Storage, Symbol, Tag, Value, context_local, limits};

const LEAST_CAPACITY: usize = 32;

static MARK: std::sync::LazyLock<Symbol> = std::sync::LazyLock::new(|| "hash_table".into());

pub struct Table {
    token: Value,
    /// The handles that a workspace brings back are copies, so nothing tells when they are gone.
    is_restored: bool,
    entries: HashTable<Entry>,
    /// The size that Q'Nial's table would have, which programs may ask for.
    capacity: usize,
    pub metadata: Value,
}

/// Two words that are equal for equal keys. Unless the first is [`HASHED`], they are unequal for all others.
#[derive(Clone, Copy, PartialEq)]
struct Print([u64; 2]);

impl Print {
    #[inline]
    fn of(key: &Value) -> Self {
        match key.as_slice::<u8>() {
            Some(text)
                if let (Some(&front), Some(&back), ..16) =
                    (text.first_chunk(), text.last_chunk(), text.len()) =>
            {
                // The last seven characters, under a mark that no fingerprint has and the length.
                Self([
                    u64::from_le_bytes(back) >> 8 | (0x40 + text.len() as u64) << 56,
                    u64::from_le_bytes(front),
                ])
            }
            _ => Self([fingerprint(key), 0]),
        }
    }

    #[inline]
    fn hash(self) -> u64 {
        mix(mix(0, self.0[0]), self.0[1])
    }
}

/// With the key's fingerprint at hand, growing reads no key, and nor does a search unless it has to.
struct Entry {
    print: Print,
    key: Value,
    value: Value,
}

impl Entry {
    #[inline]
    fn has(&self, print: Print, key: &Value) -> bool {
        self.print == print && (print.0[0] & HASHED == 0 || self.key == *key)
    }
}

/// An integer, a phrase, or an array of characters or integers.
pub struct Key(Value);

impl Key {
    /// Characters are the same key in any shape.
    pub fn new(value: Value) -> Option<Self> {
        match value.storage() {
            _ if value.is_empty() => None,
            Storage::Latin => Some(Self(value.into_list())),
            // This narrows them if it can.
            Storage::Char => Some(Self(value.iter().collect())),
            Storage::Byte | Storage::Int => Some(Self(value)),
            _ => matches!(value.tag(), Tag::Phrase | Tag::Big).then_some(Self(value)),
        }
    }
}

impl Table {
    fn is_in_use(&self) -> bool {
        self.is_restored || !self.token.is_unique()
    }

    pub fn get(&self, Key(key): &Key) -> Option<Value> {
        let print = Print::of(key);
        self.entries.find(print.hash(), |entry| entry.has(print, key)).map(|entry| entry.value.clone())
    }

    /// Leaves a key with a value that holds nothing.
    pub fn vacate(&mut self, Key(key): &Key) {
        let print = Print::of(key);
        self.entries
            .find_mut(print.hash(), |entry| entry.has(print, key))
            .map(|entry| std::mem::take(&mut entry.value));
    }

    pub fn set(&mut self, Key(key): Key, value: Value) {
        if self.tally() * 10 > self.capacity.saturating_mul(7) {
            self.capacity *= 2;
        }
        if self.tally() == self.entries.capacity() {
            limits::check_memory(3 * self.tally() * size_of::<Entry>());
        }
        let print = Print::of(&key);
        let entry =
            self.entries.entry(print.hash(), |entry| entry.has(print, &key), |entry| entry.print.hash());
        entry.insert(Entry { print, key, value });
    }

    /// Tells whether the key was there.
    pub fn remove(&mut self, Key(key): &Key) -> bool {
        let print = Print::of(key);
        self.entries
            .find_entry(print.hash(), |entry| entry.has(print, key))
            .map(|entry| entry.remove())
            .is_ok()
    }

    pub fn tally(&self) -> usize {
        self.entries.len()
    }

    pub fn capacity(&self) -> usize {
        self.capacity
    }

    /// The keys in the order of `up`, which does not depend on the table's history.
    pub fn keys(&self) -> Value {
        sort::sort(self.entries.iter().map(|entry| entry.key.clone()).collect(), Order::Up)
            .unwrap_or_default()
    }

    /// The values, in the order of their keys.
    pub fn values(&self) -> Value {
        self.keys().iter().filter_map(|key| self.get(&Key(key))).collect()
    }
}

#[derive(Default)]
struct Registry {
    tables: foldhash::HashMap<i64, Table>,
    last_number: i64,
    /// How many tables there may be before those out of use are looked for again.
    next_sweep: usize,
}

context_local! {
    static REGISTRY: RefCell<Registry> = RefCell::default();
}

fn empty(number: i64, capacity: usize) -> Table {
    let capacity = capacity.clamp(LEAST_CAPACITY, 1 << 62).next_power_of_two();
    Table {
        token: Value::list_of(&[number]),
        is_restored: false,
        entries: HashTable::new(),
        capacity,
        metadata: Value::null(),
    }
}

/// The handle of a new table.
pub fn create(capacity: usize) -> Value {
    REGISTRY.with_borrow_mut(|registry| {
        if registry.tables.len() >= registry.next_sweep {
            registry.tables.retain(|_, table| table.is_in_use());
            registry.next_sweep = registry.tables.len() * 3 / 2;
        }
        registry.last_number += 1;
        let (number, table) = (registry.last_number, empty(registry.last_number, capacity));
        let handle = Value::pair(Value::phrase(*MARK), table.token.clone());
        registry.tables.insert(number, table);
        handle
    })
}

fn number_of(handle: &Value) -> Option<i64> {
    let [mark, token] = handle.as_slice::<Value>()? else { return None };
    (*mark == Value::phrase(*MARK) && token.shape() == [1]).then(|| token.item(0).as_int())?
}

/// Does `work`, which must not use another table, on the table of a handle.
pub fn with<R>(handle: &Value, work: impl FnOnce(&mut Table) -> R) -> Option<R> {
    let number = number_of(handle)?;
    REGISTRY.with_borrow_mut(|registry| registry.tables.get_mut(&number).map(work))
}

/// Every table, as a plain array that a saved workspace can hold.
pub fn snapshot() -> Value {
    let describe = |table: &Table| {
        Value::list_taking(&mut [
            table.token.clone(),
            table.capacity.into(),
            table.keys(),
            table.values(),
            table.metadata.clone(),
        ])
    };
    REGISTRY.with_borrow(|registry| {
        let mut in_use: Vec<_> = registry.tables.iter().filter(|(_, table)| table.is_in_use()).collect();
        in_use.sort_by_key(|&(&number, _)| number);
        in_use.into_iter().map(|(_, table)| describe(table)).collect()
    })
}

/// Replaces every table with those of a [`snapshot`]. If that is not what it is, nothing changes.
pub fn restore(snapshot: &Value) -> Option<()> {
    let mut restored = Registry::default();
    for description in snapshot.iter() {
        let [token, capacity, keys, values, metadata] = description.as_slice::<Value>()? else { return None };
        let number = token.iter().next()?.as_int().filter(|&number| number < i64::MAX / 2)?;
        let mut table = empty(number, capacity.as_int()? as usize);
        for (key, value) in keys.iter().zip(values.iter()) {
            table.set(Key::new(key)?, value);
        }
        table.metadata = metadata.clone();
        table.is_restored = true;
        restored.last_number = restored.last_number.max(number);
        restored.tables.insert(number, table);
    }
    REGISTRY.with_borrow_mut(|registry| *registry = restored);
    Some(())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn key() -> Key {
        Key(Value::int(1))
    }

    #[test]
    fn tables_out_of_use_are_dropped() {
        let (kept, payload) = (create(0), Value::string("payload"));
        with(&kept, |table| table.set(key(), Value::int(2)));
        with(&create(0), |table| table.set(key(), payload.clone()));
        (0..3).for_each(|_| drop(create(0)));
        assert!(payload.is_unique());
        assert_eq!(with(&kept, |table| table.get(&key())), Some(Some(Value::int(2))));
    }

    #[test]
    fn a_snapshot_brings_tables_back() {
        let handle = create(0);
        with(&handle, |table| table.set(key(), Value::string("old")));
        let saved = snapshot();
        with(&handle, |table| table.remove(&key()));
        assert_eq!(restore(&Value::string("no snapshot")), None);
        assert_eq!(restore(&saved), Some(()));
        assert_ne!(create(0), handle);
        assert_eq!(with(&handle, |table| table.get(&key())), Some(Some(Value::string("old"))));
    }
}
