//! Properties, each of which travels as an object.

use std::cell::RefCell;
use std::mem::take;
use std::rc::Rc;

use crate::front::graal::graphs::Property;
use knarr_runtime::limits::refuse;
use knarr_runtime::sets::ordered::{Atom, Members};
use knarr_runtime::{Primitive, Value};
use smallvec::SmallVec;

use super::arithmetic::converted;
use super::sets::atom;
use super::{DONE, binary, hosted, int, unary};

#[inline]
pub(super) fn property(value: &Value) -> Option<&Rc<RefCell<Property>>> {
    value.as_object()
}

#[inline]
pub fn known(value: &Value) -> &Rc<RefCell<Property>> {
    property(value).expect("types have been checked")
}

/// Takes the default, and whether the values are sets.
pub static NEW: Primitive = binary(&["new property"], |default, holds_sets| {
    Value::object(Property::new(default, holds_sets.bits() != 0))
});

/// Fills a new property, whose type may differ, from an old one.
pub static COPY: Primitive = binary(&["copy of a property"], |old, new| {
    let default = known(&new).borrow().get(0);
    known(&old)
        .borrow()
        .for_each(|atom, value| known(&new).borrow_mut().set(atom, converted(value, &default)));
    new
});

/// Takes a property and an atom's number.
pub static GET: Primitive =
    binary(&["property"], |property, atom| known(&property).borrow().get(int(&atom) as Atom));

/// Takes the same, and the value.
pub static SET: Primitive = hosted(&["assign to a property"], |_, arguments| {
    let (atom, value) = (int(&arguments[1]) as Atom, take(&mut arguments[2]));
    if atom == 0 {
        refuse("the empty set cannot be given a property");
    }
    known(&arguments[0]).borrow_mut().set(atom, value);
    Ok(DONE)
});

pub static CHECK: Primitive = binary(&["check"], |property, set| {
    Value::bool(known(&property).borrow().exists_on_all(Members::of(&set)))
});

pub static ERASE: Primitive = binary(&["erase"], |property, set| {
    known(&property).borrow_mut().erase(Members::of(&set));
    DONE
});

pub static ERASE_ALL: Primitive = unary(&["erase all"], |property| {
    known(&property).borrow_mut().erase_all();
    DONE
});

/// Takes each property followed by its value.
pub static FIND_OR_CREATE: Primitive = hosted(&["create by properties"], |_, arguments| {
    let wanted: SmallVec<[_; 4]> =
        arguments.as_chunks().0.iter().map(|[property, value]| (known(property), value)).collect();
    Ok(atom(Property::find_or_create(&wanted)))
});
