//! `OUTER` of a pervasive primitive, a whole row at a time.

use crate::structure::{build, each, join};
use crate::{Primitive, Storage, Value, limits};

/// `on_rows` gives, for an atom and a flat array, what `operation` gives for each of its items.
pub fn of_pair([operation, on_rows]: [&Primitive; 2], left: Value, right: Value) -> Value {
    let shape = [left.shape(), right.shape()].concat();
    let (tally, mut items) = (Value::tally_of(&shape), Value::null());
    for item in left.iter().filter(|_| tally > 0) {
        limits::check_stack();
        if item.is_atom() && right.storage() != Storage::Boxed && right.tally() > 4 {
            let row = on_rows.call_pair(item, right.clone());
            if items.is_empty() {
                items = Value::empty_list(row.storage(), tally);
            }
            items = join::link_pair(items, row);
        } else {
            right
                .iter()
                .for_each(|other| items.push_expecting(operation.call_pair(item.clone(), other), tally));
        }
    }
    items.with_shape(&shape)
}

pub fn of_any([operation, on_rows]: [&Primitive; 2], argument: Value) -> Value {
    if argument.shape() == [2] {
        return of_pair([operation, on_rows], argument.item(0), argument.item(1));
    }
    each(&build::cart(argument), |combination| operation.call(combination))
}
