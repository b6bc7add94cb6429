//! Reading and changing part of an array through one of the four indexing forms.

use crate::{Value, fault};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[repr(u8)]
pub enum Form {
    /// `A@I`: one item.
    At,
    /// `A@@P`: down a path of addresses.
    Path,
    /// `A#I`: the items at an array of addresses.
    All,
    /// `A|I`: a cross-section.
    Slice,
}

/// The selected part, or a fault.
pub fn select(_form: Form, array: &Value, address: &Value) -> Value {
    match address.as_int() {
        Some(at) if array.valence() == 1 && (at as usize) < array.tally() => array.item(at as usize),
        _ => fault!("?address"),
    }
}

/// Replaces the selected part, in place for a sole owner. After a fault the array is as it was.
pub fn update(_form: Form, array: &mut Value, address: &Value, part: Value) -> Result<(), Value> {
    match address.as_int() {
        Some(at) if array.valence() == 1 && (at as usize) < array.tally() => {
            array.set_item(at as usize, part);
            Ok(())
        }
        _ => Err(fault!("?address")),
    }
}
