//! Reducing a list that comes a piece at a time, and is never held whole.

use super::Native::{Add, And, Max, Min, Or};
use super::with_native;
use crate::numeric::sum;
use crate::{Items, Primitive, Value};

/// Every piece but the last must have this many items.
pub const PIECE: usize = 256 * sum::BLOCK;

pub fn is_possible(reduction: &Primitive) -> bool {
    matches!(reduction.native, Some(native @ (Add | Max | Min | And | Or)) if std::ptr::eq(with_native(native), reduction))
}

/// The reduction of all the items so far, from that of the earlier pieces.
/// `None` if it could differ from what the whole list gives, as it can where types are mixed.
pub fn reduce(reduction: &Primitive, earlier: Option<Value>, piece: &Value) -> Option<Value> {
    let own = match (reduction.native?, piece.items()) {
        (Add, Items::Real(items)) => {
            let start = earlier.map_or(Some(0.0), |total| total.as_real())?;
            return Some(Value::real(sum::add_blocks(start, items)));
        }
        (Max | Min, Items::Real(items)) if !items.iter().any(|item| item.is_nan()) => {
            reduction.call(piece.clone())
        }
        (Add | Max | Min, Items::Int(_) | Items::Byte(_)) | (_, Items::Bool(_)) => {
            reduction.call(piece.clone())
        }
        _ => return None,
    };
    let kind = |value: &Value| (value.as_real().is_some(), value.as_bool().is_some());
    match earlier {
        Some(total) => (kind(&total) == kind(&own)).then(|| reduction.call_pair(total, own)),
        None => Some(own),
    }
}
