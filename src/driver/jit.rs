//! Compiling on request, into this process's memory.

use std::cell::{OnceCell, RefCell};
use std::rc::Rc;

use crate::codegen::{Listing, Memory};
use crate::optimise::pipeline::optimise;
use crate::optimise::specialise::{Note, Setting};
use crate::vm::{Linker, Machine, Mode, Order, Owner, Supplier, Version};

/// One compilation, as `knarr explain` tells of it.
pub struct Record {
    pub version: Rc<Version>,
    pub notes: Vec<Note>,
    pub listing: Listing,
}

pub type Journal = Rc<RefCell<Vec<Record>>>;

pub struct Jit {
    /// Made at first use, so that a program with nothing hot never pays for it. It is `None` if that fails.
    memory: OnceCell<Option<Memory>>,
    setting: Setting,
    journal: Option<Journal>,
}

impl Jit {
    pub fn new(mode: Mode, journal: Option<Journal>) -> Self {
        let mut setting = Setting::default();
        (setting.has_feedback, setting.explains) = (mode == Mode::Jit, journal.is_some());
        Self { memory: OnceCell::new(), setting, journal }
    }

    fn has_memory(&self) -> bool {
        self.memory.get_or_init(|| Memory::new().ok()).is_some()
    }
}

impl Machine {
    /// A machine that generates code as the mode says.
    pub fn start(mode: Mode) -> Owner {
        Self::with_supplier(mode, Box::new(Jit::new(mode, None)))
    }
}

impl Supplier for Jit {
    fn supply(&mut self, order: Order<'_>, link: &mut Linker<'_>) -> Option<Rc<Version>> {
        let Order { request, timings, .. } = order;
        self.has_memory().then_some(())?;
        let memory = self.memory.get_mut()?.as_mut()?;
        let specialised = optimise(request, &mut self.setting, timings)?;
        let (version, addresses) = link(specialised.unit);
        let mut listing = Listing::default();
        let name = format!("{} ({})", request.function.name, request.function.spans[0].source.name);
        let wanted = self.journal.as_ref().map(|_| &mut listing);
        let address =
            timings.time("code generation", || memory.add(&name, &specialised.codes, &addresses, wanted));
        debug_assert!(address.is_ok(), "{address:?}");
        version.address.set(address.ok()?);
        if let Some(journal) = &self.journal {
            journal.borrow_mut().push(Record {
                version: version.clone(),
                notes: specialised.findings.notes,
                listing,
            });
        }
        Some(version)
    }

    fn can_improve_on(&self, _: &Version) -> bool {
        self.has_memory()
    }
}
