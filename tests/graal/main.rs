//! GRAAL: what the programs in `tests/programs/graal` cannot show.

#[path = "../common/mod.rs"]
mod common;
mod differential;
mod errors;
mod explain;
mod files;
mod generate;
mod operators;

use common::{Finished, MODES, run_as};

fn interpret(program: &str, input: &str) -> Finished {
    run_as(MODES[0], "p.graal", program, input.as_bytes())
}

/// The numbers of a linear congruential generator.
struct Random(u64);

impl Random {
    fn below(&mut self, bound: usize) -> usize {
        self.0 = self.0.wrapping_mul(0x5851_f42d_4c95_7f2d).wrapping_add(0x1405_7b7e_f767_814f);
        (self.0 >> 33) as usize % bound
    }
}
