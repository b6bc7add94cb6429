//! Machine code for this process.

use cranelift_jit::{ArenaMemoryProvider, JITBuilder, JITModule};

use super::{Emitter, Error, Links, Listing, flags};
use crate::lir::Code;

/// All code lies in one reservation, so that it is within reach of near calls.
const ARENA: usize = 256 << 20;

pub struct Memory {
    module: std::mem::ManuallyDrop<JITModule>,
    emitter: Emitter,
    units: usize,
}

impl Drop for Memory {
    fn drop(&mut self) {
        // SAFETY: the module is not used again. Its machine owns this, so none of the code is running.
        unsafe { std::mem::ManuallyDrop::take(&mut self.module).free_memory() }
    }
}

impl Memory {
    pub fn new() -> Result<Self, Error> {
        // Cranelift would panic on finding that out.
        if !crate::nest::may_make_code() {
            return Err("the system refuses executable memory".into());
        }
        let isa = cranelift_native::builder()?.finish(flags(false)).map_err(|error| error.to_string())?;
        let mut builder = JITBuilder::with_isa(isa, cranelift_module::default_libcall_names());
        let arena = ARENA.min(knarr_runtime::limits::address_space() / 32);
        builder.memory_provider(Box::new(
            ArenaMemoryProvider::new_with_size(arena).map_err(|error| error.to_string())?,
        ));
        Ok(Self {
            module: std::mem::ManuallyDrop::new(JITModule::new(builder)),
            emitter: Emitter::new(),
            units: 0,
        })
    }

    /// Compiles a unit's code, given the addresses of its links, and gives its own.
    /// Under `perf`, Cranelift writes the name to the process's map.
    pub fn add(
        &mut self,
        name: &str,
        codes: &[Code],
        links: &[usize],
        listing: Option<&mut Listing>,
    ) -> Result<usize, Error> {
        self.units += 1;
        let name = format!("{name} #{}", self.units);
        let id = self.emitter.define(&mut *self.module, &name, codes, Links::Known(links), listing)?;
        self.module.finalize_definitions().map_err(|error| error.to_string())?;
        Ok(self.module.get_finalized_function(id) as usize)
    }
}
