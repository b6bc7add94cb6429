//! The table of primitives. Each is declared once, beside the others of its group.

mod arithmetic;
mod bits;
mod building;
mod comparison;
mod constants;
mod converting;
mod declaration;
mod exact;
mod measuring;
mod outside;
mod patterns;
mod rearranging;
mod scientific;
mod searching;
mod selecting;
pub mod shortcuts;
pub mod tables;
mod transforming;
pub mod words;

pub use declaration::{
    Effect, Host, IntegerOp, Native, Outcome, Primitive, Role, Rule, Run, Side, Stop, not_a_pair,
};

/// The primitives of one topic, in the order in which the reference lists them.
pub struct Group {
    pub title: &'static str,
    pub primitives: &'static [Primitive],
}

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
    &transforming::GROUP,
    &constants::GROUP,
    &outside::TERMINAL,
    &outside::FILES,
    &outside::SYSTEM,
    &tables::GROUP,
    &patterns::GROUP,
];

/// The primitive that generated code knows as `native`.
pub fn with_native(native: Native) -> &'static Primitive {
    let mut all = GROUPS.iter().flat_map(|group| group.primitives);
    all.find(|primitive| primitive.native == Some(native)).expect("every native form has its primitive")
}
