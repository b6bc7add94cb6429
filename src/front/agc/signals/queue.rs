//! The dates at which signals will meet their right neighbours.

use knarr_runtime::Rational;

const NOWHERE: u32 = u32::MAX;

/// A binary heap from which any event can be taken, so that it holds none that is stale.
#[derive(Default)]
pub struct Queue {
    heap: Vec<Event>,
    /// By signal: where its event is in the heap, and its exact date.
    places: Vec<u32>,
    dates: Vec<Rational>,
}

#[derive(Clone, Copy)]
struct Event {
    /// The real nearest to the date. Rounding keeps order, so only a tie needs the exact dates.
    about: f64,
    signal: u32,
}

impl Queue {
    /// The earliest date, with its signal.
    #[inline]
    pub fn first(&self) -> Option<(&Rational, u32)> {
        self.heap.first().map(|event| (&self.dates[event.signal as usize], event.signal))
    }

    /// The signal must have no event.
    pub fn add(&mut self, signal: u32, date: Rational) {
        if self.places.len() <= signal as usize {
            self.places.resize(signal as usize + 1, NOWHERE);
            self.dates.resize(signal as usize + 1, Rational::ZERO);
        }
        let event = Event { about: date.to_real(), signal };
        self.dates[signal as usize] = date;
        self.heap.push(event);
        self.rise(self.heap.len() - 1, event);
    }

    /// Takes away the signal's event, if it has one.
    pub fn cancel(&mut self, signal: u32) {
        let Some(place) = self.places.get_mut(signal as usize).filter(|place| **place != NOWHERE) else {
            return;
        };
        let mut hole = std::mem::replace(place, NOWHERE) as usize;
        let Some(last) = self.heap.pop().filter(|last| last.signal != signal) else { return };
        // The last event is most likely late, so the hole sinks to the bottom before it is filled.
        while let Some(&left) = self.heap.get(2 * hole + 1) {
            let by_right = self.heap.get(2 * hole + 2).is_some_and(|&right| self.precedes(right, left));
            let child = 2 * hole + 1 + usize::from(by_right);
            self.put(hole, self.heap[child]);
            hole = child;
        }
        self.rise(hole, last);
    }

    #[inline]
    fn precedes(&self, one: Event, other: Event) -> bool {
        if one.about == other.about {
            return self.dates[one.signal as usize] < self.dates[other.signal as usize];
        }
        one.about < other.about
    }

    #[inline]
    fn put(&mut self, place: usize, event: Event) {
        self.heap[place] = event;
        self.places[event.signal as usize] = place as u32;
    }

    fn rise(&mut self, mut hole: usize, event: Event) {
        while hole > 0 && self.precedes(event, self.heap[(hole - 1) / 2]) {
            self.put(hole, self.heap[(hole - 1) / 2]);
            hole = (hole - 1) / 2;
        }
        self.put(hole, event);
    }
}
