//! Calling the successor function, on batches of states and from any thread.

use std::cell::Cell;
use std::rc::Rc;

use knarr_runtime::{Buffer, Stop, Value, limits, parallel};

use crate::front::cosy::lower::{Expansion, Lowered};
use crate::ir::Definition;
use crate::vm::{Call, Machine};

/// A batch is as large as keeps its edges within this many words, if all operations were enabled.
const BATCH_WORDS: usize = 1 << 16;
const LARGEST_BATCH: usize = 512;
const BATCHES_IN_A_PIECE: usize = 4;
const PIECES_FOR_A_THREAD: usize = 16;

pub type Flow<T = ()> = Result<T, Box<Stop>>;

pub struct Successors {
    machine: Rc<Machine>,
    definition: Rc<Definition>,
    sizes: Sizes,
}

#[derive(Clone, Copy)]
struct Sizes {
    /// The words of a state.
    width: usize,
    operations: usize,
    /// The states of a batch. It decides the order of the edges, so only the program may decide it.
    batch: usize,
}

impl Successors {
    pub fn new(machine: &Machine, Lowered { function, width }: Lowered, operations: usize) -> Self {
        let batch = (BATCH_WORDS / (operations * (width + 1))).clamp(1, LARGEST_BATCH);
        Self {
            machine: machine.handle(),
            definition: Definition::new(function),
            sizes: Sizes { width, operations, batch },
        }
    }

    /// How many states a thread takes at a time.
    pub fn piece(&self) -> usize {
        self.sizes.batch * BATCHES_IN_A_PIECE
    }

    /// How many pieces are shared out at a time.
    pub fn round(&self) -> usize {
        parallel::threads().min(super::store::SHARDS) * PIECES_FOR_A_THREAD
    }

    /// Does some work on this thread.
    pub fn with<T>(&self, work: impl FnOnce(Stepper) -> Flow<T>) -> Flow<T> {
        work(Stepper { call: &|arguments| self.machine.call(&self.definition, arguments), sizes: self.sizes })
    }

    /// Works on each piece, on all threads if they hold enough `states` between them.
    /// The work on a piece may be given up and begun again.
    pub fn for_each<T: Send>(
        &self,
        pieces: &mut [T],
        states: usize,
        work: impl Fn(&mut T, Stepper) -> Flow + Sync,
    ) -> Flow {
        if states <= self.piece() {
            return self.with(|stepper| pieces.iter_mut().try_for_each(|piece| work(piece, stepper)));
        }
        let sizes = self.sizes;
        self.machine
            .for_each_piece(&self.definition, pieces, |piece, call| work(piece, Stepper { call, sizes }))
    }
}

/// One thread's way to the successor function.
#[derive(Clone, Copy)]
pub struct Stepper<'a> {
    call: Call<'a>,
    sizes: Sizes,
}

knarr_runtime::context_local! {
    /// The arrays of states, arrivals and edges, between calls.
    static SPARE: Cell<[Option<Buffer<i64>>; 3]> = Cell::new([None, None, None]);
}

fn with_room(spare: Option<Buffer<i64>>, words: usize) -> Buffer<i64> {
    spare.filter(|buffer| buffer.len() >= words).unwrap_or_else(|| Buffer::filled(0, words))
}

impl Stepper<'_> {
    /// Gives `visit` the position of each batch's first state, and the words of all the batch's edges.
    pub fn expand(self, states: &[i64], mut visit: impl FnMut(usize, &[i64])) -> Flow {
        self.expand_after(states, &[], |first, expansion| visit(first, expansion.edges))
    }

    /// The same, where the first states have these arrivals, and so may have edges left out.
    pub fn expand_after(
        self,
        states: &[i64],
        arrivals: &[u32],
        mut visit: impl FnMut(usize, Expansion),
    ) -> Flow {
        let Sizes { width, operations, batch } = self.sizes;
        for (states, first) in states.chunks(batch * width).zip((0..).step_by(batch)) {
            limits::check_stack();
            let (count, [words, ways, output]) = (states.len() / width, SPARE.with(Cell::take));
            let (mut words, mut ways) = (with_room(words, states.len()), with_room(ways, count));
            words[..states.len()].copy_from_slice(states);
            for (way, state) in ways[..count].iter_mut().zip(first..) {
                *way = arrivals.get(state).map_or(0, |&arrival| arrival.into());
            }
            let output = with_room(output, Expansion::most_words(count, operations, width));
            let [words, ways, output] = [words, ways, output].map(Buffer::into_list);
            let output = (self.call)(&mut [words.clone(), ways.clone(), Value::int(count as i64), output])?;
            visit(first, Expansion::read(output.as_slice().expect("only integers are written"), count));
            SPARE.set([words, ways, output].map(|array| array.into_buffer().ok()));
        }
        Ok(())
    }
}
