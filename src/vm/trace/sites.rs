//! What is learnt at each instruction about whether nests repay there.

use std::cell::{Cell, OnceCell};
use std::rc::Rc;

use crate::ir::{CountedLoop, Function, Instr};
use crate::nest::Hint;

/// With this many attempts in a row that come to nothing, no more are made.
const STRIKES: u8 = 3;
/// The fewest turns for which a batch is first tried, where each turn may be much work.
const FEW_TURNS: i64 = 32;

/// The threshold comes first, so that generated code finds it at the site's address.
#[repr(C)]
pub struct Site {
    /// The least work that is for nests: items, or for a loop or a `Map` turns.
    threshold: Cell<i64>,
    strikes: Cell<u8>,
    hint: OnceCell<Hint>,
    counted: OnceCell<Option<Rc<CountedLoop>>>,
}

impl Site {
    /// One for each instruction. Arrays are long from so many items on.
    pub fn all(function: &Function, long: i64) -> Box<[Self]> {
        let loops = function.loops();
        let threshold = |pc: usize| match function.code[pc] {
            _ if long == i64::MAX => long,
            Instr::Map { .. } => FEW_TURNS.min(long),
            // A transformer's own loop is slower than a primitive's.
            Instr::Hosted { .. } => long / 8,
            Instr::Loop => {
                let at = loops.partition_point(|body| *body.start() <= pc);
                let nests = at > 0 && loops.get(at).is_some_and(|next| loops[at - 1].contains(next.start()));
                if nests { FEW_TURNS.min(long / 4) } else { long / 4 }
            }
            _ => long,
        };
        let site = |pc| Self {
            threshold: threshold(pc).into(),
            strikes: Cell::new(0),
            hint: OnceCell::new(),
            counted: OnceCell::new(),
        };
        (0..function.code.len()).map(site).collect()
    }

    #[inline]
    pub fn admits(&self, work: usize) -> bool {
        work.min(i64::MAX as usize - 1) as i64 >= self.threshold.get()
    }

    pub fn is_closed(&self) -> bool {
        self.threshold.get() == i64::MAX
    }

    pub fn raise_to(&self, work: usize) {
        self.threshold.update(|threshold| threshold.max(work.min(i64::MAX as usize) as i64));
    }

    pub fn strike(&self) {
        self.strikes.update(|strikes| strikes.saturating_add(1));
        if self.strikes.get() >= STRIKES {
            self.threshold.set(i64::MAX);
        }
    }

    pub fn forgive(&self) {
        self.strikes.set(0);
    }

    pub fn hint(&self) -> Hint {
        self.hint.get_or_init(|| Rc::new(Cell::new(true))).clone()
    }
}

impl Function {
    /// The loop that starts here, if it counts its turns and might run as a batch.
    pub fn counted_loop(&self, head: usize) -> Option<Rc<CountedLoop>> {
        self.sites()[head].counted.get_or_init(|| CountedLoop::at(self, head).map(Rc::new)).clone()
    }
}

#[derive(Clone)]
pub struct SiteRef(pub Rc<Function>, pub usize);

impl std::ops::Deref for SiteRef {
    type Target = Site;

    fn deref(&self) -> &Site {
        &self.0.sites()[self.1]
    }
}
