//! What is known at a point of the code, on all the paths that lead there.

use std::collections::BTreeMap;

use crate::ir::Reg;

#[derive(Clone, Default)]
pub struct Flow {
    /// Whether no path does.
    pub ended: bool,
    /// In closed form, the registers whose variables have been made on some path.
    pub made: BTreeMap<Reg, Made>,
}

#[derive(Clone, Copy)]
pub struct Made {
    pub on_every_path: bool,
    /// On some path.
    pub constant: bool,
}

impl Flow {
    /// Adds the paths of another.
    pub fn merge(&mut self, other: Self) {
        if self.ended {
            *self = other;
        } else if !other.ended {
            for (register, made) in &mut self.made {
                made.on_every_path &= other.made.contains_key(register);
            }
            for (register, theirs) in other.made {
                let ours =
                    self.made.entry(register).or_insert(Made { on_every_path: false, constant: false });
                ours.on_every_path &= theirs.on_every_path;
                ours.constant |= theirs.constant;
            }
        }
    }
}
