//! Getting machine code, from the JIT or from a built executable's own store, and linking it.

use std::cell::Cell;
use std::time::Instant;

use knarr_runtime::{Value, limits};

use super::{Machine, tier};
use crate::vm::{Entry, Link, Request, Unit, Version, primitive_at};

/// Code is never freed. What would need more versions than this is left to the interpreter.
const MAX_VERSIONS: usize = 20_000;

pub trait Supplier {
    /// Gives code whose types are the request's or, for an entry that is not direct, admit the inputs.
    ///
    /// It calls `link` once with the unit, and gets the version and the addresses of the unit's links.
    /// Then it sets the version's address.
    fn supply(
        &mut self,
        request: &Request,
        inputs: &[&Value],
        link: &mut dyn FnMut(Unit) -> (&'static Version, Vec<usize>),
    ) -> Option<&'static Version>;

    /// Whether there is more general code to be had than this version.
    fn can_improve_on(&self, version: &Version) -> bool;
}

impl Machine {
    /// Gets code for a request, and for every direct call that can follow from it.
    pub(super) fn supply(&self, request: Request, inputs: &[&Value]) -> Option<&'static Version> {
        let mut supplier = self.supplier.borrow_mut();
        let source = supplier.as_mut().filter(|_| self.counts.versions.get() < MAX_VERSIONS)?;
        let started = Instant::now();
        let (mut pending, mut supplied) = (vec![request], Vec::new());
        while let Some(request) = pending.pop() {
            let mut link = |unit| {
                let version = bind(&request, unit);
                (
                    version,
                    version.unit.links.iter().map(|link| resolve(link, version, &mut pending)).collect(),
                )
            };
            // If the compiler breaks, the interpreter can still give the right answer.
            match limits::contain(|| Ok(source.supply(&request, inputs, &mut link))) {
                Ok(Some(version)) => supplied.push(version),
                Ok(None) if supplied.is_empty() && pending.is_empty() => return None,
                _ => {
                    // Some slots are empty for good, so nothing that could reach them may run.
                    *supplier = None;
                    tier::retire_everything();
                    return None;
                }
            }
        }
        for version in &supplied {
            self.note_version(&version.function);
            version.slot.inspect(|slot| slot.set(version.address.get()));
        }
        self.counts.versions.set(self.counts.versions.get() + supplied.len());
        self.counts.supply_time.set(self.counts.supply_time.get() + started.elapsed());
        supplied.first().copied()
    }

    pub(super) fn can_improve_on(&self, version: &Version) -> bool {
        self.supplier.borrow().as_ref().is_some_and(|supplier| supplier.can_improve_on(version))
    }
}

fn bind(request: &Request, unit: Unit) -> &'static Version {
    Box::leak(Box::new(Version {
        function: request.function.clone(),
        exits_taken: unit.exits.iter().map(|_| Cell::new(0)).collect(),
        unit,
        address: Cell::new(0),
        retired: Cell::new(false),
        slot: request.slot,
    }))
}

/// The address of a link. A direct entry that has no code yet is added to `pending`.
fn resolve(link: &Link, version: &'static Version, pending: &mut Vec<Request>) -> usize {
    fn address<T>(target: &T) -> usize {
        std::ptr::from_ref(target) as usize
    }
    let function = &*version.function;
    match link {
        Link::Version => address(version),
        Link::Helper(helper) => helper.address(),
        Link::Primitive(pc) => address(primitive_at(function, *pc)),
        Link::Ranks => address(&knarr_runtime::order::collation::RANKS),
        Link::Global(global) => address(&*function.globals[*global as usize]),
        Link::Constant(constant) => function.constants[*constant as usize].bits() as usize,
        Link::Callee(callee) => address(&function.callees[*callee as usize]),
        Link::Direct(callee, types) => {
            let callee = function.callees[*callee as usize].function();
            let (slot, is_new) = callee.tier.slot(types);
            if is_new {
                let function = callee.expanded();
                pending.push(Request {
                    function,
                    entry: Entry::Direct,
                    types: types.clone(),
                    slot: Some(slot),
                });
            }
            address(slot)
        }
    }
}
