//! What the optimiser knows of types, beyond what the machine needs to enter code.

mod lattice;

use knarr_runtime::Storage;
use knarr_runtime::value::layout;

use crate::lir::{Ty, Width};
use crate::vm::{Kind, Range};

pub const TALLIES: Range = Range::up_to(layout::MAX_TALLY as i64);

/// How the items of a flat array are read.
pub fn flat_layout(storage: Storage) -> Option<(Kind, Width)> {
    match storage {
        Storage::Bool => Some((Kind::Bool, Width::U8)),
        Storage::Byte => Some((Kind::Int, Width::I8)),
        Storage::Int => Some((Kind::Int, Width::Whole(Ty::Word))),
        Storage::Real => Some((Kind::Real, Width::Whole(Ty::Real))),
        Storage::Latin => Some((Kind::Char, Width::U8)),
        Storage::Char => Some((Kind::Char, Width::U32)),
        Storage::Boxed => None,
    }
}
