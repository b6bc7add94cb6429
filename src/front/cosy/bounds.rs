//! How large things may be. The manual states each of these.

use knarr_runtime::limits::check_stack;

use super::error::{self, Result};
use crate::source::Span;

/// Brackets of any kind within one another, in the text.
pub const NESTING: usize = 500;
/// Brackets within one another, in the expansion.
pub const EXPANDED_NESTING: usize = 20_000;
/// The states of one path's automaton, before it is minimised.
pub const AUTOMATON_STATES: usize = 1 << 18;
/// A name counts as one more symbol for every so many characters and subscripts.
pub const SHORT_NAME: usize = 32;
/// The nodes of a drawing.
pub const DRAWN_NODES: usize = 10_000;

pub const EXPANSION: Budget = Budget::new(4_000_000, "the expansion", "symbols");
pub const CONVERSION: Budget = Budget::new(4_000_000, "the converted program", "symbols");
pub const AUTOMATA: Budget = Budget::new(30_000_000, "building the automata", "steps");
pub const TABLES: Budget = Budget::new(16_000_000, "the successor function", "words of tables");
pub const CYCLES: Budget = Budget::new(20_000_000, "building the cycle sets", "symbols");
pub const CYCLES_TEXT: Budget = Budget::new(100_000_000, "printing the cycle sets", "characters");

/// What a stage may still use. Spending is also where the stage notices Ctrl-C.
pub struct Budget {
    left: usize,
    whole: usize,
    stage: &'static str,
    unit: &'static str,
}

impl Budget {
    const fn new(whole: usize, stage: &'static str, unit: &'static str) -> Self {
        Self { left: whole, whole, stage, unit }
    }

    /// `span` is the text that gets the blame if too little is left.
    pub fn spend(&mut self, amount: usize, span: &Span) -> Result<()> {
        check_stack();
        let Self { whole, stage, unit, .. } = *self;
        let refusal = || error::at(span, format!("{stage} takes more than the limit of {whole} {unit}"));
        self.left = self.left.checked_sub(amount).ok_or_else(refusal)?;
        Ok(())
    }
}
