//! Every group of primitives, in the order of the reference.

use super::primitives::{FILES, SYSTEM, TERMINAL, TIMEIT};
use crate::primitives::{
    Group, arithmetic, bits, building, comparison, constants, converting, exact, measuring, patterns,
    rearranging, scientific, searching, selecting, tables, transforming,
};

static TRANSFORMERS: Group =
    Group { title: "Transformers over parts of arrays", primitives: &transforming::followed_by(TIMEIT) };

/// Every primitive that needs no front end.
pub static GROUPS: &[&Group] = &[
    &arithmetic::GROUP,
    &exact::GROUP,
    &scientific::GROUP,
    &comparison::GROUP,
    &bits::GROUP,
    &measuring::GROUP,
    &building::GROUP,
    &selecting::GROUP,
    &searching::GROUP,
    &rearranging::GROUP,
    &converting::GROUP,
    &TRANSFORMERS,
    &constants::GROUP,
    &TERMINAL,
    &FILES,
    &SYSTEM,
    &tables::GROUP,
    &patterns::GROUP,
];

#[cfg(test)]
mod tests {
    use crate::primitives::with_native;

    #[test]
    fn each_native_form_leads_to_the_first_primitive_that_has_it() {
        let all = || super::GROUPS.iter().flat_map(|group| group.primitives);
        let operations = all().filter(|primitive| primitive.role == crate::primitives::Role::Operation);
        for native in operations.filter_map(|primitive| primitive.native) {
            let first = all().find(|primitive| primitive.native == Some(native)).unwrap();
            assert!(std::ptr::eq(with_native(native), first), "{native:?}");
        }
    }
}
