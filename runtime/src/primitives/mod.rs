//! The primitives that do no input or output. Each is declared once, beside the others of its group.
//!
//! `io` declares the rest, and lists all the groups.

pub(crate) mod arithmetic;
pub(crate) mod bits;
pub(crate) mod building;
pub(crate) mod comparison;
pub(crate) mod constants;
pub(crate) mod converting;
mod declaration;
pub(crate) mod exact;
pub(crate) mod measuring;
pub(crate) mod patterns;
pub mod piecewise;
pub(crate) mod rearranging;
pub(crate) mod scientific;
pub(crate) mod searching;
pub(crate) mod selecting;
pub mod shortcuts;
pub mod tables;
#[cfg(test)]
mod tests;
pub(crate) mod transformers;
pub(crate) mod transforming;
pub mod words;

pub use declaration::{
    ArrayOp, BitOp, Effect, Host, IntegerOp, Native, Operand, Primitive, Role, Rule, Run, Side, not_a_pair,
};

/// The primitives of one topic, in the order in which the reference lists them.
pub struct Group {
    pub title: &'static str,
    pub primitives: &'static [Primitive],
}

/// The primitives that generated code can do itself. A test of the catalogue sees that no group is left out.
fn with_native_forms() -> impl Iterator<Item = &'static Primitive> {
    let groups = [
        &arithmetic::GROUP,
        &scientific::GROUP,
        &comparison::GROUP,
        &measuring::GROUP,
        &building::GROUP,
        &selecting::GROUP,
        &searching::GROUP,
        &rearranging::GROUP,
        &converting::GROUP,
        &bits::GROUP,
        &tables::GROUP,
    ];
    groups.into_iter().flat_map(|group| group.primitives).filter(|primitive| primitive.native.is_some())
}

/// The primitive that generated code knows as `native`.
pub fn with_native(native: Native) -> &'static Primitive {
    with_native_forms().find(|it| it.native == Some(native)).expect("every native form has its primitive")
}
