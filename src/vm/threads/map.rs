//! Running a `Map`, on several threads where its body is pure and there is enough to do.

use std::ops::Range;
use std::rc::Rc;
use std::time::Instant;

use knarr_runtime::numeric::piecewise;
use knarr_runtime::structure::join;
use knarr_runtime::{Outcome, Primitive, Value, parallel};

use super::loan::{Fate, Loan};
use crate::ir::{Definition, Function};
use crate::vm::{Machine, Mode};

/// The least work, in nanoseconds, that repays waking other threads.
const WORTH_SHARING: f32 = 300e3;
/// A timing shorter than this says too little about the rest.
const TELLING_TIME: f32 = 30e3;
/// About what it takes to pin and unpin one value.
const PIN_TIME: f32 = 40.0;
const PIECES_PER_THREAD: usize = 16;
/// A body that seemed too cheap to share is timed again after this many calls.
const CALLS_BETWEEN_TIMINGS: u32 = 64;

fn arguments_for(captures: &[Value], positions: Range<usize>) -> Vec<Value> {
    captures.iter().cloned().chain([positions.start.into(), positions.end.into()]).collect()
}

impl Machine {
    /// The arguments are the captures, zero and the length.
    pub fn map(&self, body: &Definition, arguments: &mut [Value], reduction: Option<&Primitive>) -> Outcome {
        let (captures, length) =
            (&arguments[..arguments.len() - 2], arguments[arguments.len() - 1].bits() as usize);
        let Some(reduction) = reduction.filter(|_| length > piecewise::PIECE && body.function().is_pure())
        else {
            return self.map_range(body, arguments);
        };
        let run = |positions| self.map_range(body, &mut arguments_for(captures, positions));
        let mut total = None;
        for start in (0..length).step_by(piecewise::PIECE) {
            let piece = run(start..length.min(start + piecewise::PIECE))?;
            total = piecewise::reduce(reduction, total, &piece);
            match total {
                None if start == 0 => return Ok(join::link_pair(piece, run(piecewise::PIECE..length)?)),
                None => return run(0..length),
                Some(_) => {}
            }
        }
        Ok(total.into_iter().collect())
    }

    /// The arguments are the captures and two positions.
    fn map_range(&self, body: &Definition, arguments: &mut [Value]) -> Outcome {
        let [first, end] = [2, 1].map(|back| arguments[arguments.len() - back].bits() as usize);
        let (function, length) = (body.function(), end - first);
        let (pace, calls) = function.profile.pace.get();
        function.profile.most_items.update(|most| most.max(length));
        let seems_cheap =
            pace > 0.0 && pace * (length as f32) < WORTH_SHARING && calls < CALLS_BETWEEN_TIMINGS;
        function.profile.pace.set((pace, calls.saturating_add(1)));
        if seems_cheap || length < 2 || self.mode == Mode::Interpret || parallel::threads() < 2 {
            return self.call(body, arguments);
        }
        if !function.is_pure() {
            function.profile.pace.set((f32::MIN_POSITIVE, 0));
            return self.call(body, arguments);
        }
        self.map_in_pieces(body, &arguments[..arguments.len() - 2], first..end)
    }

    /// Times ever longer pieces on this thread, until the rest is seen to be worth sharing.
    fn map_in_pieces(&self, body: &Definition, captures: &[Value], positions: Range<usize>) -> Outcome {
        let function = body.function();
        let (mut list, mut done, length, mut step) = (Value::null(), positions.start, positions.end, 1);
        let append = |list: &mut Value, piece: Value| {
            if list.is_empty() {
                *list = Value::empty_list(piece.storage(), positions.len());
            }
            *list = join::link_pair(std::mem::take(list), piece)
        };
        let mut attempts = 3;
        while done < length {
            let (started, compiling) = (Instant::now(), self.counts.supply_time.get());
            let piece = done..length.min(done + step);
            (done, step) = (piece.end, step * 4);
            append(&mut list, self.call(body, &mut arguments_for(captures, piece.clone()))?);
            let time =
                started.elapsed().saturating_sub(self.counts.supply_time.get() - compiling).as_nanos() as f32;
            let pace = (time / piece.len() as f32).max(0.1);
            function.profile.pace.set((pace, 0));
            let rest = pace * (length - done) as f32;
            if rest < WORTH_SHARING && (time > TELLING_TIME || piece.len() > 1) || attempts == 0 {
                step = length;
            } else if time > TELLING_TIME && rest >= WORTH_SHARING && length - done > 1 {
                attempts -= 1;
                if !self.warm_by_time(&function, rest) {
                    continue;
                }
                for (piece, fate) in
                    self.share(body, captures, done..length, (rest / PIN_TIME / 8.0) as usize)
                {
                    let items = match fate {
                        Fate::Done(items) => items,
                        Fate::GivenUp => {
                            let before = self.redoing_piece.replace(true);
                            let items = self.call(body, &mut arguments_for(captures, piece.clone()));
                            self.redoing_piece.set(before);
                            items?
                        }
                        Fate::Cancelled => break,
                    };
                    append(&mut list, items);
                    done = piece.end;
                }
            }
        }
        Ok(list)
    }

    /// Runs pieces on all threads, until one is given up. No more than `pin_budget` values are pinned.
    fn share(
        &self,
        body: &Definition,
        captures: &[Value],
        positions: Range<usize>,
        pin_budget: usize,
    ) -> Vec<(Range<usize>, Fate<Value>)> {
        let function = body.function();
        let has_code =
            self.starting_version(&function, &arguments_for(captures, positions.clone())).is_some();
        let Some(loan) = has_code.then(|| Loan::new(body, captures, pin_budget)).flatten() else {
            return Vec::new();
        };
        let size = positions.len().div_ceil(parallel::threads() * PIECES_PER_THREAD);
        let pieces: Vec<Range<usize>> =
            positions.clone().step_by(size).map(|start| start..positions.end.min(start + size)).collect();
        let fates = loan.share(pieces.len(), |number, thread| {
            thread.call_with([pieces[number].start, pieces[number].end])
        });
        let mut shared_maps = self.shared_maps.borrow_mut();
        if fates.iter().all(|fate| matches!(fate, Fate::Done(_)))
            && !shared_maps.iter().any(|known| Rc::ptr_eq(known, &function))
        {
            shared_maps.push(function);
        }
        let adopt = |fate| match fate {
            Fate::Done(items) => Fate::Done(loan.adopt(items)),
            Fate::GivenUp => Fate::GivenUp,
            Fate::Cancelled => Fate::Cancelled,
        };
        pieces.into_iter().zip(fates.into_iter().map(adopt)).collect()
    }

    /// The bodies that have run on several threads.
    #[cfg(feature = "compiler")]
    pub fn shared_maps(&self) -> Vec<Rc<Function>> {
        self.shared_maps.borrow().clone()
    }
}
