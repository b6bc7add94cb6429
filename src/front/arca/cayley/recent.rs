//! Remembering the last few products and inverses of colours.
//!
//! In a loop over `a.b{I}` the same product is wanted again and again, for one of its edges.

use std::cell::RefCell;
use std::collections::VecDeque;

use super::colours;
use knarr_runtime::Value;

const REMEMBERED: usize = 16;

/// A colour cannot change while it is held here, so its address stands for it.
struct Entry {
    left: Value,
    /// A colour for a product, an integer for a power.
    right: Value,
    result: Value,
}

knarr_runtime::context_local! {
    static RECENT: RefCell<VecDeque<Entry>> = RefCell::default();
}

/// The product of two colours, or a power of one. The inverse is the power -1.
pub fn product(left: Value, right: Value) -> Value {
    let same = |one: &Value, other: &Value| (one.tag(), one.bits()) == (other.tag(), other.bits());
    RECENT.with_borrow_mut(|recent| {
        if let Some(known) = recent.iter().find(|it| same(&it.left, &left) && same(&it.right, &right)) {
            return known.result.clone();
        }
        let result = match right.as_int() {
            Some(exponent) => colours::power(&left, exponent),
            None => colours::compose(&left, &right),
        };
        // What nothing else refers to will never be asked for again.
        recent.retain(|it| !it.left.is_unique() && !it.right.is_unique());
        recent.truncate(REMEMBERED - 1);
        recent.push_front(Entry { left, right, result: result.clone() });
        result
    })
}
