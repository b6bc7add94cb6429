//! Puts a glance at a list before a change of it, as in `last A hitch front A`, so that the change may be in place.

use knarr_runtime::index::Form;
use knarr_runtime::primitives::{Effect, Native};

use super::moves::{changed_in_place, may_be_one, reads, written};
use super::{Instr, Operand, Place};
use crate::source::Span;

/// How far after a change a glance may be.
const REACH: usize = 24;

/// No read may have been marked as the last.
pub fn run(code: &mut [Instr], spans: &mut [Span]) {
    let mut targeted = vec![false; code.len() + 1];
    code.iter().flat_map(Instr::targets).for_each(|target| targeted[target] = true);
    for mut change in 0..code.len() {
        let lists = changed_in_place(&code[change]);
        let end = (change + 1..code.len().min(change + REACH)).take_while(|&pc| !targeted[pc]).last();
        for pc in end.filter(|_| !lists.is_empty()).into_iter().flat_map(move |end| change + 1..=end) {
            let glance = &code[pc];
            if glanced_at(glance).is_some_and(|list| lists.contains(&list))
                && code[change..pc].iter().all(|earlier| may_pass(glance, earlier))
            {
                code[change..=pc].rotate_right(1);
                spans[change..=pc].rotate_right(1);
                change += 1;
            }
        }
    }
}

/// The array of which an instruction reads one item, or a measure.
fn glanced_at(instr: &Instr) -> Option<Place> {
    use Native::*;
    match *instr {
        Instr::Unary { to: Place::Reg(_), primitive, argument } => {
            let is_brief = matches!(primitive.native?, First | Second | Third | Last | Tally | Empty);
            argument.place().filter(|_| is_brief && primitive.effect == Effect::Pure)
        }
        Instr::Select { to: Place::Reg(_), form: Form::At, array, .. } => array.place(),
        _ => None,
    }
}

fn may_pass(glance: &Instr, earlier: &Instr) -> bool {
    let inputs = || glance.operands().filter_map(Operand::place);
    let is_quiet = match earlier {
        Instr::Set { .. } | Instr::List { .. } | Instr::Select { .. } => true,
        Instr::Unary { primitive, .. } | Instr::Binary { primitive, .. } => primitive.effect == Effect::Pure,
        Instr::Call { .. } | Instr::Map { .. } => inputs().all(|input| matches!(input, Place::Reg(_))),
        _ => false,
    };
    let is_touched = |place: Place| written(earlier).into_iter().any(|other| may_be_one(other, place));
    is_quiet
        && !inputs().any(is_touched)
        && glance.assigned().is_some_and(|result| !reads(earlier, result) && !is_touched(result))
}
