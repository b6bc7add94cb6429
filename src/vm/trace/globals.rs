//! The globals that hold lazy values, and working those out before anything but the tracer meets them.
//!
//! Rust code reads a global through methods that do so. Generated code reads its memory, so the machine
//! settles what an entry can reach before it runs, and what a call has left before it returns.

use std::rc::Rc;

use knarr_runtime::limits;

use super::Tracing;
use super::lazy::{self, Form, Lazy};
use crate::ir::{Function, Global};
use crate::nest::Array;
use crate::vm::{Entry, Machine};

impl Tracing {
    /// Counts the lazy assignments so far.
    pub fn now(&self) -> u64 {
        self.clock.get()
    }

    pub(super) fn note_deferred(&self, global: &Rc<Global>) {
        let mut deferred = self.deferred.borrow_mut();
        deferred.retain(|(known, _)| !Rc::ptr_eq(known, global) && known.is_deferred());
        if global.is_deferred() {
            self.clock.update(|clock| clock + 1);
            deferred.push((global.clone(), self.clock.get()));
        }
        self.has_deferred.set(!deferred.is_empty());
    }
}

impl Machine {
    fn settle(&self, is_wanted: impl Fn(&Rc<Global>, u64) -> bool) {
        let (deferred, wanted) = (self.tracing.deferred.borrow().clone(), |(global, since)| {
            is_wanted(&global, since).then_some(global)
        });
        let globals: Vec<Rc<Global>> = deferred.into_iter().filter_map(wanted).collect();
        if let Some(nests) = self.nests().filter(|_| !globals.is_empty()) {
            lazy::work_out(nests, &globals.iter().map(|global| global.peek()).collect::<Vec<_>>());
            globals.iter().for_each(|global| global.settle());
            self.tracing.note_deferred(&globals[0]);
        }
    }

    #[inline]
    pub fn settle_for(&self, function: &Function, entry: Entry) {
        if self.tracing.has_deferred.get() {
            let named = function.globals_in_reach(entry);
            self.settle(|global, _| named.contains(&Rc::as_ptr(global)));
        }
    }

    /// Settles what has been assigned since a time. Between actions, what cannot fail and is far larger than
    /// the arrays that it comes from may stay lazy. So may many small arrays whose items are stored together.
    pub fn settle_since(&self, time: u64, is_between_actions: bool) {
        /// About what the library takes for one address.
        const ADDRESS_BYTES: usize = 96;
        /// A smaller array is soon made.
        const LARGE: usize = 1 << 20;
        let bytes = |lazy: &Lazy| match &lazy.form {
            Form::Addresses(lists) => {
                Some(lists.iter().fold(ADDRESS_BYTES, |bytes, list| bytes.saturating_mul(list.tally())))
            }
            Form::Columns(columns) => {
                columns.iter().for_each(|column| drop(lazy::forced(column)));
                Some(0)
            }
            Form::Cells(node, valence)
                if node.shape[..*valence].iter().product::<usize>() >= self.tracing.long() =>
            {
                lazy.rests_on_stored_items().then_some(0)
            }
            Form::Flat(node) if !lazy.has_origin() && node.tally() >= LARGE => {
                let is_large = |it: &Array| it.is_stored() && it.tally() > node.tally() / 16;
                (!node.depends_on(is_large)).then(|| node.tally().saturating_mul(8))
            }
            _ => None,
        };
        let stays = |global: &Global| {
            let value = global.peek();
            if is_between_actions
                && let (Some(nests), Some(Form::Cells(..) | Form::Columns(_))) =
                    (self.nests(), lazy::form(&value))
            {
                lazy::work_out(nests, [&value]);
            }
            let bytes = lazy::lazy(&value).filter(|_| is_between_actions).and_then(|lazy| bytes(lazy));
            bytes.inspect(|&bytes| limits::check_memory(bytes)).is_some()
        };
        self.settle(|global, since| since > time && !stays(global));
    }

    pub fn meets_deferred(&self, function: &Function) -> bool {
        self.tracing.has_deferred.get() && function.globals.iter().any(|global| global.is_deferred())
    }
}
