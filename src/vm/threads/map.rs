//! Running a `Map`, on several threads where its body is pure and there is enough to do.
//!
//! Other threads run only machine code. One that needs the interpreter gives its piece up,
//! and the main thread does it again, which purity allows.

use std::ops::Range;
use std::rc::Rc;
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::Instant;

use knarr_runtime::numeric::piecewise;
use knarr_runtime::structure::join;
use knarr_runtime::value::Pins;
use knarr_runtime::{Outcome, Primitive, Value, limits, parallel};

use crate::ir::effects::reachable;
use crate::ir::{Definition, Function};
use crate::vm::{Ending, Entry, Machine, Mode};

/// The least work, in nanoseconds, that repays waking other threads.
const WORTH_SHARING: f32 = 300e3;
/// A timing shorter than this says too little about the rest.
const TELLING_TIME: f32 = 30e3;
/// About what it takes to pin and unpin one value.
const PIN_TIME: f32 = 40.0;
const PIECES_PER_THREAD: usize = 16;
/// A body that seemed too cheap to share is timed again after this many calls.
const CALLS_BETWEEN_TIMINGS: u32 = 64;

/// Something that other threads may use while all that it refers to is pinned.
pub(super) struct Lent<T>(pub T);

// SAFETY: `share` pins every value in reach, and no thread changes the machine meanwhile.
unsafe impl<T> Sync for Lent<T> {}
// SAFETY: as above. A result is used only after its thread has finished with it.
unsafe impl<T> Send for Lent<T> {}

/// Runs a call on a thread that must leave the machine alone. `None` if there is no code for it.
pub fn run_compiled(definition: &Definition, arguments: &mut [Value]) -> Option<Outcome> {
    // SAFETY: while work is shared, nothing redefines a function or changes a tier.
    let versions = unsafe { definition.peek().tier.peek_versions() };
    let mut usable =
        versions.iter().filter(|version| version.unit.entry == Entry::Start && !version.retired.get());
    // SAFETY: the version admits the arguments.
    match unsafe { usable.find(|version| version.admits(arguments.iter()))?.run(arguments) } {
        Ending::Finished(outcome) => Some(outcome),
        Ending::Resume(..) => None,
    }
}

fn is_pure(body: &Function) -> bool {
    !body.takes_operations && body.effects().is_pure()
}

fn arguments_for(captures: &[Value], positions: Range<usize>) -> Vec<Value> {
    captures.iter().cloned().chain([positions.start.into(), positions.end.into()]).collect()
}

impl Machine {
    /// The arguments are the captures, zero and the length.
    pub fn map(&self, body: &Definition, arguments: &mut [Value], reduction: Option<&Primitive>) -> Outcome {
        let (captures, length) =
            (&arguments[..arguments.len() - 2], arguments[arguments.len() - 1].bits() as usize);
        let Some(reduction) = reduction.filter(|_| length > piecewise::PIECE && is_pure(&body.function()))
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
        let (pace, calls) = function.tier.pace.get();
        let seems_cheap =
            pace > 0.0 && pace * (length as f32) < WORTH_SHARING && calls < CALLS_BETWEEN_TIMINGS;
        function.tier.pace.set((pace, calls.saturating_add(1)));
        if seems_cheap || length < 2 || self.mode == Mode::Interpret || parallel::threads() < 2 {
            return self.call(body, arguments);
        }
        if !is_pure(&function) {
            function.tier.pace.set((f32::MIN_POSITIVE, 0));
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
            function.tier.pace.set((pace, 0));
            let rest = pace * (length - done) as f32;
            if rest < WORTH_SHARING && (time > TELLING_TIME || piece.len() > 1) || attempts == 0 {
                step = length;
            } else if time > TELLING_TIME && rest >= WORTH_SHARING && length - done > 1 {
                attempts -= 1;
                if !self.warm_by_time(&function, rest) {
                    continue;
                }
                for piece in self.share(body, captures, done..length, (rest / PIN_TIME / 8.0) as usize) {
                    let items = match piece.items {
                        Some(items) => items,
                        None if piece.abandoned => {
                            let before = self.redoing_piece.replace(true);
                            let items =
                                self.call(body, &mut arguments_for(captures, piece.positions.clone()));
                            self.redoing_piece.set(before);
                            items?
                        }
                        None => break,
                    };
                    append(&mut list, items);
                    done = piece.positions.end;
                }
            }
        }
        Ok(list)
    }

    /// Runs pieces on all threads, until one is abandoned. No more than `pin_budget` values are pinned.
    fn share(
        &self,
        body: &Definition,
        captures: &[Value],
        positions: Range<usize>,
        mut pin_budget: usize,
    ) -> Vec<Piece> {
        let function = body.function();
        if self.starting_version(&function, &arguments_for(captures, positions.clone())).is_none() {
            return Vec::new();
        }
        let functions: Vec<Rc<Function>> =
            reachable(&function).into_iter().chain([function.clone()]).collect();
        let globals: Vec<Value> =
            functions.iter().flat_map(|function| &function.globals).map(|global| global.get()).collect();
        let mut in_reach =
            captures.iter().chain(&globals).chain(functions.iter().flat_map(|function| &function.constants));
        let mut pins = Pins::default();
        // SAFETY: the body is pure, so it drops no reference that it did not make, and keeps none
        // but in its results. Those are adopted below.
        if !in_reach.all(|value| unsafe { pins.add(value, &mut pin_budget) }) {
            return Vec::new();
        }
        let size = positions.len().div_ceil(parallel::threads() * PIECES_PER_THREAD);
        let piece_from = |start: usize| Piece {
            positions: start..positions.end.min(start + size),
            items: None,
            abandoned: false,
        };
        let pieces: Vec<_> =
            positions.clone().step_by(size).map(|start| Mutex::new(Lent(piece_from(start)))).collect();
        let (lent, given_up) = (Lent((body, captures)), AtomicBool::new(false));
        parallel::run(pieces.len(), |number| {
            let (lent, Ok(mut piece), false) =
                (&lent, pieces[number].lock(), given_up.load(Relaxed) || !parallel::sharing())
            else {
                return;
            };
            let ((body, captures), piece) = (lent.0, &mut piece.0);
            let run = || Ok(run_compiled(body, &mut arguments_for(captures, piece.positions.clone())));
            piece.items = limits::contain(run).ok().flatten().and_then(Result::ok);
            piece.abandoned = piece.items.is_none();
            given_up.fetch_or(piece.abandoned, Relaxed);
        });
        let pieces: Vec<Piece> =
            pieces.into_iter().flat_map(Mutex::into_inner).map(|piece| piece.0).collect();
        pieces.iter().flat_map(|piece| &piece.items).for_each(|items| pins.adopt(items));
        drop(pins);
        let mut shared_maps = self.shared_maps.borrow_mut();
        if !given_up.into_inner() && !shared_maps.iter().any(|known| Rc::ptr_eq(known, &function)) {
            shared_maps.push(function);
        }
        pieces
    }

    /// The bodies that have run on several threads.
    #[cfg(feature = "compiler")]
    pub fn shared_maps(&self) -> Vec<Rc<Function>> {
        self.shared_maps.borrow().clone()
    }
}

struct Piece {
    positions: Range<usize>,
    items: Option<Value>,
    /// Whether a thread began it, and needed the machine.
    abandoned: bool,
}
