//! Hands the machine the code that was compiled ahead of time.

use std::rc::Rc;

use foldhash::HashMap;

use super::image::{Stored, fingerprint};
use crate::ir::Function;
use crate::vm::{Entry, Linker, Order, Supplier, Unit, Version};

struct Shelved {
    stored: Stored,
    code: usize,
    links: *mut usize,
    /// A unit has one table of links, so it serves one function at a time: this one, since this epoch.
    user: Option<(Rc<Version>, u32)>,
}

pub struct Store {
    shelves: HashMap<u128, Vec<Shelved>>,
    /// The fingerprints of functions that keep asking, in the epoch of the first field.
    recent: (u32, Vec<(Rc<Function>, u128)>),
}

impl Shelved {
    fn is_free_for(&self, function: &Rc<Function>, epoch: u32) -> bool {
        self.user.as_ref().is_none_or(|(version, since)| {
            // A sealed function cannot be running when the epoch changes.
            let finished =
                Rc::ptr_eq(&version.function, function) || (*since != epoch && function.is_sealed());
            finished && !version.retired.get()
        })
    }
}

impl Store {
    /// # Safety
    /// Each pair of addresses must be those of its unit's code, and of a table with room for its links.
    pub unsafe fn new(units: Vec<Stored>, addresses: &[[usize; 2]]) -> Self {
        let mut shelves = HashMap::<u128, Vec<Shelved>>::default();
        for (stored, &[code, links]) in units.into_iter().zip(addresses) {
            shelves.entry(stored.fingerprint).or_default().push(Shelved {
                stored,
                code,
                links: links as *mut usize,
                user: None,
            });
        }
        Self { shelves, recent: (0, Vec::new()) }
    }

    fn fingerprint(&mut self, function: &Rc<Function>, epoch: u32) -> u128 {
        const REMEMBERED: usize = 64;
        if self.recent.0 != epoch || self.recent.1.len() == REMEMBERED {
            self.recent = (epoch, Vec::new());
        }
        let known =
            self.recent.1.iter().find(|(known, _)| Rc::ptr_eq(known, function)).map(|&(_, print)| print);
        known.unwrap_or_else(|| {
            self.recent.1.push((function.clone(), fingerprint(function)));
            self.recent.1[self.recent.1.len() - 1].1
        })
    }
}

/// The JIT is asked for what the store has no precise code for, or only code that has failed.
pub struct StoreThenJit {
    pub store: Store,
    pub jit: Box<dyn Supplier>,
}

impl Supplier for StoreThenJit {
    fn supply(&mut self, order: Order<'_>, link: &mut Linker<'_>) -> Option<Rc<Version>> {
        (self.store.find(order, link, |stored| stored.is_precise))
            .or_else(|| self.jit.supply(order, link))
            .or_else(|| self.store.supply(order, link))
    }

    fn can_improve_on(&self, version: &Version) -> bool {
        self.jit.can_improve_on(version) || self.store.can_improve_on(version)
    }
}

impl Store {
    fn find(
        &mut self,
        order: Order<'_>,
        link: &mut Linker<'_>,
        suits: fn(&Stored) -> bool,
    ) -> Option<Rc<Version>> {
        let Order { request, inputs, epoch, .. } = order;
        let fits = |unit: &Unit| match unit.entry {
            entry if entry != request.entry => false,
            Entry::Direct => unit.types == request.types,
            _ => unit.types.iter().zip(inputs).all(|(ty, input)| ty.admits(input)),
        };
        let print = self.fingerprint(&request.function, epoch);
        let usable = self.shelves.get_mut(&print)?.iter_mut().filter(|shelved| {
            suits(&shelved.stored)
                && fits(&shelved.stored.unit)
                && shelved.is_free_for(&request.function, epoch)
        });
        let shelved = usable.min_by_key(|shelved| shelved.stored.caution)?;
        let (version, addresses) = link(shelved.stored.unit.clone());
        // SAFETY: the table has room for the links, and no code that needs the old ones is running.
        unsafe { shelved.links.copy_from_nonoverlapping(addresses.as_ptr(), addresses.len()) };
        version.address.set(shelved.code);
        shelved.user = Some((version.clone(), epoch));
        Some(version)
    }
}

impl Supplier for Store {
    fn supply(&mut self, order: Order<'_>, link: &mut Linker<'_>) -> Option<Rc<Version>> {
        self.find(order, link, |_| true)
    }

    fn can_improve_on(&self, version: &Version) -> bool {
        let is_it = |shelved: &&Shelved| {
            shelved.user.as_ref().is_some_and(|(user, _)| std::ptr::eq(&**user, version))
        };
        self.shelves.values().any(|shelf| {
            let Some(current) = shelf.iter().find(is_it) else { return false };
            shelf.iter().any(|Shelved { stored, user, .. }| {
                let stands_in = stored.unit.entry == version.unit.entry
                    && (stored.unit.entry != Entry::Direct || stored.unit.types == version.unit.types);
                stands_in && stored.caution > current.stored.caution && user.is_none()
            })
        })
    }
}
