//! Getting machine code, from the JIT or from a built executable's own store, and linking it.

use std::cell::Cell;
use std::panic::{self, AssertUnwindSafe};
use std::rc::Rc;
use std::time::Instant;

use knarr_runtime::{Value, limits};

use super::{Entry, Link, Machine, Request, Timings, Unit, Version, primitive_at};

/// Code lasts as long as its machine. What would need more versions than this is left to the interpreter.
const MAX_VERSIONS: usize = 20_000;

/// What a machine asks of its supplier.
#[derive(Clone, Copy)]
pub struct Order<'a> {
    pub request: &'a Request,
    /// What the entry is about to be given, unless it is a direct one.
    pub inputs: &'a [&'a Value],
    /// Goes up whenever the machine retires all its code.
    pub epoch: u32,
    pub timings: &'a Timings,
}

/// Binds a unit to the function that was asked for. Gives the version, and the addresses of its links.
pub type Linker<'a> = dyn FnMut(Unit) -> (Rc<Version>, Vec<usize>) + 'a;

pub trait Supplier {
    /// Gives code whose types are the request's or, for an entry that is not direct, admit the inputs.
    ///
    /// It calls `link` once, and then sets the version's address. The code lasts as long as the supplier.
    fn supply(&mut self, order: Order<'_>, link: &mut Linker<'_>) -> Option<Rc<Version>>;

    /// Whether there is more general code to be had than this version.
    fn can_improve_on(&self, version: &Version) -> bool;
}

impl Machine {
    /// Gets code for a request, and for every direct call that can follow from it.
    pub(super) fn supply(&self, request: Request, inputs: &[&Value]) -> Option<Rc<Version>> {
        if self.supplier_failed.get() || self.counts.versions.get() >= MAX_VERSIONS {
            return None;
        }
        let (mut supplier, started) = (self.supplier.borrow_mut(), Instant::now());
        let (mut pending, mut supplied) = (vec![request], Vec::new());
        while let Some(request) = pending.pop() {
            let mut link = |unit| {
                let version = bind(&request, unit);
                self.versions.borrow_mut().push(version.clone());
                let links = version.unit.links.iter().map(|link| resolve(link, &version, &mut pending));
                (version.clone(), links.collect())
            };
            let order =
                Order { request: &request, inputs, epoch: self.epoch.get(), timings: &self.counts.passes };
            match survive(|| supplier.supply(order, &mut link)) {
                Some(Some(version)) => supplied.push(version),
                Some(None) if supplied.is_empty() && pending.is_empty() => break,
                _ => {
                    // Some slots are empty for good, so nothing that could reach them may run.
                    self.supplier_failed.set(true);
                    self.retire_everything();
                    return None;
                }
            }
        }
        for version in &supplied {
            self.note_version(&version.function);
            version.slot.iter().for_each(|slot| slot.set(version.address.get()));
        }
        self.counts.versions.set(self.counts.versions.get() + supplied.len());
        self.counts.supply_time.set(self.counts.supply_time.get() + started.elapsed());
        supplied.into_iter().next()
    }

    pub(super) fn can_improve_on(&self, version: &Version) -> bool {
        !self.supplier_failed.get() && self.supplier.borrow().can_improve_on(version)
    }

    /// A version that this machine has been supplied with, for as long as the machine is borrowed.
    #[inline]
    pub(super) fn lasting(&self, version: &Rc<Version>) -> &Version {
        // SAFETY: `supply` keeps every version in a list that only grows.
        unsafe { &*Rc::as_ptr(version) }
    }
}

/// If the compiler breaks, the interpreter can still give the right answer. That would hide the fault
/// from a test, so with debug assertions it is fatal.
fn survive<T>(compile: impl FnOnce() -> T) -> Option<T> {
    match panic::catch_unwind(AssertUnwindSafe(compile)) {
        Err(reason) if cfg!(debug_assertions) && !reason.is::<limits::Abort>() => std::process::abort(),
        outcome => outcome.ok(),
    }
}

fn bind(request: &Request, unit: Unit) -> Rc<Version> {
    Rc::new(Version {
        function: request.function.clone(),
        exits_taken: unit.exits.iter().map(|_| Cell::new(0)).collect(),
        unit,
        address: Cell::new(0),
        retired: Cell::new(false),
        slot: request.slot.clone(),
    })
}

/// The address of a link. A direct entry that has no code yet is added to `pending`.
fn resolve(link: &Link, version: &Version, pending: &mut Vec<Request>) -> usize {
    fn address<T>(target: &T) -> usize {
        std::ptr::from_ref(target) as usize
    }
    let function = &*version.function;
    match link {
        Link::Version => address(version),
        Link::Helper(helper) => helper.address(),
        Link::Primitive(pc) => address(primitive_at(function, *pc)),
        Link::Ranks => address(&knarr_runtime::order::collation::RANKS),
        Link::Sites => function.sites().as_ptr() as usize,
        Link::VectorLoop(number) => address(&*version.unit.vector_loops[*number]),
        Link::Global(global) => address(&*function.globals[*global as usize]),
        Link::Constant(constant) => function.constants[*constant as usize].bits() as usize,
        Link::Callee(callee) => address(&function.callees[*callee as usize]),
        Link::Direct(callee, types) => {
            let callee = function.callees[*callee as usize].function();
            let (slot, is_new) = callee.tier().slot(types);
            if is_new {
                let function = callee.expanded();
                pending.push(Request {
                    function,
                    entry: Entry::Direct,
                    types: types.clone(),
                    slot: Some(slot.clone()),
                });
            }
            address(&*slot)
        }
    }
}
