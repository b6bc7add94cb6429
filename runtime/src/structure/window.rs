//! Runs and rectangular parts of an array, and turning its items round.

use std::ops::Range;

use smallvec::SmallVec;

use super::{Item, Shape, build, bulk, for_storage, integers, items_of, measure};

use crate::{Buffer, Tag, Value, View, fault, limits};

/// The list of the items at these row-major positions.
#[inline]
pub fn run(array: Value, range: Range<usize>) -> Value {
    fn run_as<T: Item>(array: Value, range: Range<usize>) -> Value {
        // A short run gets a block of its own, so that it does not keep a long one alive.
        let reusable = if 2 * range.len() >= array.tally() { array.into_buffer::<T>() } else { Err(array) };
        match reusable {
            Ok(mut buffer) => {
                buffer.truncate(range.end);
                buffer.remove_front(range.start);
                buffer.into_list()
            }
            // What has lost a few items is often given as many again, as in a shift.
            Err(shared) if range.len() >= shared.tally() - shared.tally() / 16 => {
                let mut buffer = Buffer::with_capacity(shared.tally());
                buffer.extend_from_slice(&items_of::<T>(&shared)[range]);
                buffer.into_list()
            }
            Err(shared) => Value::list_of(&items_of::<T>(&shared)[range]),
        }
    }
    for_storage!(array.storage(), run_as(array, range))
}

pub fn rest(array: Value) -> Value {
    let tally = array.tally();
    run(array, tally.min(1)..tally)
}

pub fn front(array: Value) -> Value {
    let tally = array.tally();
    run(array, 0..tally.saturating_sub(1))
}

/// What a window holds along one axis: fill, some of the source, and fill again.
#[derive(Clone, Copy)]
struct Span {
    before: usize,
    start: usize,
    length: usize,
    after: usize,
    /// The extent of the source.
    source: usize,
}

impl Span {
    #[inline]
    fn taking(count: i64, source: usize) -> Self {
        let wanted = count.unsigned_abs() as usize;
        let length = wanted.min(source);
        if count < 0 {
            Self { before: wanted - length, start: source - length, length, after: 0, source }
        } else {
            Self { before: 0, start: 0, length, after: wanted - length, source }
        }
    }

    #[inline]
    fn dropping(count: i64, source: usize) -> Self {
        let length = source.saturating_sub(count.unsigned_abs() as usize);
        Self { before: 0, start: if count < 0 { 0 } else { source - length }, length, after: 0, source }
    }

    fn extent(&self) -> usize {
        self.before + self.length + self.after
    }

    fn is_padded(&self) -> bool {
        self.before + self.after > 0
    }

    fn range(&self, cell: usize) -> Range<usize> {
        self.start * cell..(self.start + self.length) * cell
    }
}

type Spans = SmallVec<[Span; 3]>;

pub fn take(counts: Value, array: Value) -> Value {
    if let (Some(count), &[extent]) = (counts.as_int(), array.shape()) {
        let span = Span::taking(count, extent);
        if !span.is_padded() {
            return run(array, span.range(1));
        }
    }
    if array.valence() == 0 && counts.is_empty() && counts.valence() > 1 {
        return fault!("?shape");
    }
    let Some(counts) = integers(&counts) else { return fault!("?left argument in take must be integers") };
    if array.valence() == 0 {
        let shape: Shape = counts.iter().map(|count| count.unsigned_abs() as usize).collect();
        return build::reshaped(&shape, array);
    }
    window(&counts, array, Span::taking).unwrap_or_else(|| fault!("?valence error in take"))
}

pub fn drop(counts: Value, array: Value) -> Value {
    if let (Some(count), &[extent]) = (counts.as_int(), array.shape()) {
        return run(array, Span::dropping(count, extent).range(1));
    }
    let Some(counts) = integers(&counts) else { return fault!("?left argument in drop must be integers") };
    if array.valence() == 0 {
        return if counts.is_empty() { array } else { Value::null() };
    }
    window(&counts, array, Span::dropping).unwrap_or_else(|| fault!("?valence error in drop"))
}

/// Counts for the other end of each axis. Booleans count as integers here, as they do in arithmetic.
pub fn opposite_counts(counts: &Value) -> Value {
    super::each(counts, |count| match super::integer(&count).or(count.as_bool().map(i64::from)) {
        Some(number) => Value::int(number.saturating_neg()),
        None => count,
    })
}

/// Gives nothing unless there is one count for each axis.
fn window(counts: &[i64], array: Value, span: fn(i64, usize) -> Span) -> Option<Value> {
    if counts.len() != array.valence() {
        return None;
    }
    let mut spans: Spans = counts.iter().zip(array.shape()).map(|(&count, &at)| span(count, at)).collect();
    let shape: Shape = spans.iter().map(Span::extent).collect();
    let tally = Value::tally_of(&shape);
    if tally == 0 || array.is_empty() {
        return Some(build::reshaped(&shape, array));
    }
    // Last axes that are kept whole move as one cell.
    let mut cell = 1;
    while let Some(last) = spans.last().filter(|last| last.length == last.source && !last.is_padded()) {
        cell *= last.length;
        spans.pop();
    }
    let items = match *spans {
        [] => array,
        [span] if !span.is_padded() => run(array, span.range(cell)),
        _ => for_storage!(array.storage(), copy_window(&array, &spans, tally)),
    };
    Some(items.with_shape(&shape))
}

fn copy_window<T: Item>(array: &Value, spans: &[Span], tally: usize) -> Value {
    /// Adds the `tally` items of the window on `items`.
    fn copy<T: Item>(into: &mut Buffer<T>, items: &[T], spans: &[Span], tally: usize, fill: &T) {
        let (span, inner) = (spans[0], &spans[1..]);
        let (source_cell, cell) = (items.len() / span.source, tally / span.extent());
        let kept = &items[span.range(source_cell)];
        into.extend_with_copies(fill, span.before * cell);
        match inner {
            [] => into.extend_from_slice(kept),
            [row] => {
                let unit = source_cell / row.source;
                for items in kept.chunks_exact(source_cell) {
                    into.extend_with_copies(fill, row.before * unit);
                    into.extend_from_slice(&items[row.range(unit)]);
                    into.extend_with_copies(fill, row.after * unit);
                }
            }
            _ => {
                limits::check_stack();
                kept.chunks_exact(source_cell).for_each(|items| copy(into, items, inner, cell, fill));
            }
        }
        into.extend_with_copies(fill, span.after * cell);
    }
    let first = array.item(0);
    let fill =
        T::from_value(if spans.iter().any(Span::is_padded) { measure::typical(&first) } else { first });
    let mut buffer = Buffer::with_capacity(tally);
    copy(&mut buffer, items_of::<T>(array), spans, tally, &fill);
    buffer.into_list()
}

pub fn reverse(array: Value) -> Value {
    fn reverse_as<T: Item>(array: Value) -> Value {
        let shape = Shape::from_slice(array.shape());
        let reversed = match array.into_buffer::<T>() {
            Ok(mut buffer) => {
                bulk::reverse(&mut buffer);
                buffer
            }
            Err(shared) => bulk::reversed(items_of::<T>(&shared)),
        };
        reversed.into_array(&shape)
    }
    if array.tally() < 2 { array } else { for_storage!(array.storage(), reverse_as(array)) }
}

pub fn rotate(count: Value, array: Value) -> Value {
    fn rotate_as<T: Item>(array: Value, places: usize) -> Value {
        /// Up to this many items are set aside while the others move in place.
        const FEW: usize = 16;
        let shape = Shape::from_slice(array.shape());
        let few = places.min(array.tally() - places) <= FEW;
        let rotated = match if few { array.into_buffer::<T>() } else { Err(array) } {
            Ok(mut buffer) => {
                buffer.rotate_left(places);
                buffer
            }
            Err(shared) => {
                let (head, tail) = items_of::<T>(&shared).split_at(places);
                let mut buffer = Buffer::with_capacity(shared.tally());
                buffer.extend_from_slice(tail);
                buffer.extend_from_slice(head);
                buffer
            }
        };
        rotated.into_array(&shape)
    }
    if measure::kind(&count) != Tag::Int {
        return fault!("?first arg of rotate not an integer");
    }
    let tally = array.tally().max(1) as i64;
    let places = match count.view() {
        View::Big(number) => number % tally,
        _ => count.bits() as i64,
    };
    match places.rem_euclid(tally) as usize {
        0 => array,
        places => for_storage!(array.storage(), rotate_as(array, places)),
    }
}
