//! From typed code to machine code, in memory or in an object file. Only this folder names Cranelift.

mod free;
mod memory;
#[cfg(feature = "compiler")]
mod object;
mod rare_calls;
#[cfg(test)]
mod tests;
mod translate;

use cranelift::codegen::Context;
use cranelift::prelude::*;
use cranelift_module::{DataId, FuncId, Linkage, Module};
pub use memory::Memory;
#[cfg(feature = "compiler")]
pub use object::ObjectFile;

use crate::lir::Code;

/// What code generation says when it fails.
pub type Error = String;

/// Where code finds the addresses of its links.
#[derive(Clone, Copy)]
enum Links<'a> {
    /// They are known, and become part of the code.
    Known(&'a [usize]),
    /// The executable will put them in this table.
    Table(DataId),
}

/// The other functions of the module that a function may name.
#[derive(Clone, Copy)]
struct Neighbours<'a> {
    kernels: &'a [FuncId],
    relay: FuncId,
    free: FuncId,
}

/// The text of the code that was generated.
#[derive(Default)]
pub struct Listing {
    pub lir: String,
    pub clif: String,
    pub asm: String,
}

fn flags(position_independent: bool) -> settings::Flags {
    let mut flags = settings::builder();
    let yes_if = |condition| if condition { "true" } else { "false" };
    for (name, value) in [
        // `lir` has optimised the code. Cranelift would move arithmetic into inner loops, and take longer.
        ("opt_level", "none"),
        ("enable_verifier", yes_if(cfg!(debug_assertions))),
        ("is_pic", yes_if(position_independent)),
        ("use_colocated_libcalls", "false"),
        // Nothing unwinds through generated code.
        ("unwind_info", "false"),
    ] {
        flags.set(name, value).expect("Cranelift has this setting");
    }
    settings::Flags::new(flags)
}

/// Defines functions in a module. It keeps Cranelift's contexts from one to the next, to save allocating them.
struct Emitter {
    context: Context,
    builder: FunctionBuilderContext,
    /// The relay, and the routine that frees.
    routines: Option<[FuncId; 2]>,
}

impl Emitter {
    fn new() -> Self {
        Self { context: Context::new(), builder: FunctionBuilderContext::new(), routines: None }
    }

    /// Defines a unit's kernels and then its own code, which is the last of `codes`.
    fn define(
        &mut self,
        module: &mut impl Module,
        name: &str,
        codes: &[Code],
        links: Links<'_>,
        mut listing: Option<&mut Listing>,
    ) -> Result<FuncId, Error> {
        if self.routines.is_none() {
            let relay = rare_calls::define(module, self)?;
            self.routines = Some([relay, free::define(module, self, relay)?]);
        }
        let [relay, free] = self.routines.expect("they have been defined");
        let mut defined = Vec::new();
        for (number, code) in codes.iter().enumerate() {
            module.clear_context(&mut self.context);
            translate::translate(
                code,
                &mut self.context.func,
                &mut self.builder,
                module,
                links,
                Neighbours { kernels: &defined, relay, free },
            );
            let signature = &self.context.func.signature;
            let name = if number + 1 == codes.len() { name.into() } else { format!("{name}.kernel{number}") };
            let id = module
                .declare_function(&name, Linkage::Local, signature)
                .map_err(|error| error.to_string())?;
            self.context.set_disasm(listing.is_some());
            module.define_function(id, &mut self.context).map_err(|error| format!("{error:?}"))?;
            if let Some(listing) = &mut listing {
                listing.lir += &format!("{name}:\n{code}");
                listing.clif += &self.context.func.display().to_string();
                listing.asm +=
                    self.context.compiled_code().and_then(|code| code.vcode.as_deref()).unwrap_or("");
            }
            defined.push(id);
        }
        defined.pop().ok_or_else(|| "a unit has no code".into())
    }
}
