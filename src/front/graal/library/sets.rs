//! Atoms and sets.

use crate::front::graal::graphs::atoms;
use knarr_runtime::primitives::Native;
use knarr_runtime::sets::ordered::{Atom, Members, Operation, Set};
use knarr_runtime::{Primitive, Value};

use super::{DONE, binary, hosted, int, unary};

#[inline]
pub(super) fn atom(atom: Atom) -> Value {
    Value::int(atom.into())
}

macro_rules! operation {
    ($name:literal, $operation:ident) => {
        binary(&[$name], |left, right| {
            Set::from_value(left).combine(Operation::$operation, Set::from_value(right)).into_value()
        })
    };
}

/// In the order of [`Operation::ALL`].
pub static OPERATIONS: [Primitive; 4] = [
    operation!("union", Union),
    operation!("inter", Intersection),
    operation!("~", Difference),
    operation!("symdiff", SymmetricSum),
];

pub static SUBSET: Primitive =
    binary(&["inclusion"], |left, right| Value::bool(Members::of(&left).is_within(Members::of(&right))));
pub static SAME: Primitive =
    binary(&["equality of sets"], |left, right| Value::bool(Members::of(&left).equals(Members::of(&right))));
pub static SIZE: Primitive = unary(&["size"], |set| Members::of(&set).len().into());
pub static COUNT: Primitive = unary(&["count"], |set| atom(Members::of(&set).first()));

/// Whether a set is held as an integer.
pub static IS_SINGLE: Primitive =
    unary(&["is single"], |set| Value::bool(set.is_atom())).native(Native::Atomic);

/// The sorted list of a set's atoms, whose items [`NUMBER`] makes integers.
pub static MEMBERS: Primitive = unary(&["members"], |set| Set::from_value(set).into_list());
pub static NUMBER: Primitive = unary(&["number"], |item| Value::int(int(&item))).native(Native::Charrep);

pub static ELT: Primitive = binary(&["elt"], |place, set| {
    atom(Set::from_value(set).nth((int(&place) as usize).wrapping_sub(1)).unwrap_or(0))
});

pub static INDEX: Primitive = binary(&["index"], |sought, set| {
    Set::from_value(set).rank(Members::of(&sought).first()).map_or(0, |rank| rank + 1).into()
});

pub static ATOM: Primitive = unary(&["atom"], |number| match number.as_real() {
    Some(real) if real.fract() != 0.0 => atom(0),
    Some(real) => atom(atoms::numbered(real as i64)),
    None => atom(atoms::numbered(int(&number))),
});

/// What an assignment makes of a real.
pub static ATOM_BELOW: Primitive =
    unary(&["atom below"], |number| atom(atoms::numbered(super::real(&number).floor() as i64)));

/// It ignores its argument, since a call with one costs less than a hosted call with none.
pub static CREATE: Primitive = unary(&["create"], |_| atom(atoms::create()));
pub static MAXCOUNT: Primitive = hosted(&["maxcount"], |_, _| Ok(atom(atoms::last())));
pub static ALL_ATOMS: Primitive = hosted(&["all atoms"], |_, _| Ok(atoms::all().into_value()));

pub static DELETE: Primitive = unary(&["delete"], |set| {
    atoms::delete(Members::of(&set));
    DONE
});
