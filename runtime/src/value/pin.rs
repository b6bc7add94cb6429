//! Lending values to other threads, although counts are not synchronised.
//!
//! Nothing writes to a pinned count, so copies and drops of a pinned value go uncounted.
//! It is never unique and never freed.

use super::{Count, Items, Tag, Value};

/// The bit of a count that pins it. Generated code sees a negative count.
pub(super) const PINNED: usize = 1 << (usize::BITS - 1);

impl Value {
    /// Whether this is on loan to threads, so that it can neither change nor be freed.
    pub fn is_pinned(&self) -> bool {
        self.count().is_some_and(Count::is_pinned)
    }
}

/// The values that are pinned until this is dropped.
#[derive(Default)]
pub struct Pins {
    counts: Vec<*const Count>,
}

impl Pins {
    /// Pins all that `value` refers to, looking at no more than `budget` values.
    /// False if they are more, or one is an object, whose inside is unknown.
    ///
    /// # Safety
    /// Every reference that exists now must outlive the pins. Every one that is made meanwhile
    /// must be dropped before them, or be inside a value given to [`Pins::adopt`].
    pub unsafe fn add(&mut self, value: &Value, budget: &mut usize) -> bool {
        let mut pending = vec![std::ptr::from_ref(value)];
        while let Some(value) = pending.pop() {
            // SAFETY: it is the argument, or lies in a block that the argument keeps alive.
            let value = unsafe { &*value };
            let Some(count) = value.count().filter(|count| !count.is_pinned()) else { continue };
            count.set(count.get() | PINNED);
            self.counts.push(count);
            match (value.tag, value.items()) {
                (Tag::Object, _) => return false,
                (Tag::Cell, _) => pending.push(value.cell_content()),
                (Tag::Array, Items::Boxed(items)) => {
                    let Some(left) = budget.checked_sub(items.len()) else { return false };
                    *budget = left;
                    pending.extend(items.iter().map(std::ptr::from_ref));
                }
                _ => {}
            }
        }
        true
    }

    /// Counts the references to pinned values that lie in a result. No other thread may be at work.
    pub fn adopt(&self, result: &Value) {
        let mut visited = foldhash::HashSet::default();
        let mut pending = vec![std::slice::from_ref(result)];
        while let Some(values) = pending.pop() {
            for value in values {
                let Some(count) = value.count() else { continue };
                if count.is_pinned() {
                    count.set(count.get() + 1);
                } else if let (Tag::Array, Items::Boxed(items)) = (value.tag, value.items())
                    && (count.get() == 1 || visited.insert(value.bits))
                {
                    pending.push(items);
                }
            }
        }
    }
}

impl Drop for Pins {
    fn drop(&mut self) {
        for &count in &self.counts {
            // SAFETY: a pinned block is never freed.
            let count = unsafe { &*count };
            count.set(count.get() & !PINNED);
        }
    }
}
