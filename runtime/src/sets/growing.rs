//! An index for a list that grows between searches.

use hashbrown::HashTable;

use super::keys::{HASHED, fingerprint, mix};
use crate::{Value, limits};

/// Its method must always be given the same list, to which items have only been added.
#[derive(Default)]
pub struct Growing {
    /// The fingerprint and first position of each distinct item.
    firsts: HashTable<(u64, usize)>,
    /// How many items have been looked at.
    entered: usize,
}

impl Growing {
    pub fn find(&mut self, list: &Value, item: &Value) -> Option<usize> {
        for position in self.entered..list.tally() {
            let added = list.item(position);
            if let Err(key) = self.look_up(list, &added) {
                if self.firsts.len() == self.firsts.capacity() {
                    limits::check_memory(4 * self.firsts.len() * size_of::<(u64, usize)>());
                }
                self.firsts.insert_unique(mix(0, key), (key, position), |&(key, _)| mix(0, key));
            }
            self.entered = position + 1;
        }
        self.look_up(list, item).ok()
    }

    /// The position, or else the item's fingerprint.
    fn look_up(&self, list: &Value, item: &Value) -> Result<usize, u64> {
        let key = fingerprint(item);
        let same = |&(other, position): &(u64, usize)| {
            other == key && (key & HASHED == 0 || list.item(position) == *item)
        };
        self.firsts.find(mix(0, key), same).map(|&(_, position)| position).ok_or(key)
    }
}
