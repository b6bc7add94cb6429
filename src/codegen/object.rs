//! Machine code for a relocatable object.
//!
//! The object defines `main`, or a library's functions. Each calls its counterpart in the static
//! library, with the address of the object's data before its own arguments.

use cranelift::prelude::*;
use cranelift_module::{DataDescription, DataId, FuncId, Linkage, Module, ModuleError};
use cranelift_object::{ObjectBuilder, ObjectModule};
use target_lexicon::{Aarch64Architecture, Architecture, BinaryFormat, Triple};

use super::{Emitter, Error, Links, flags};
use crate::lir::Code;

pub struct ObjectFile {
    module: ObjectModule,
    emitter: Emitter,
    units: Vec<(FuncId, DataId)>,
}

fn text(error: impl ToString) -> Error {
    error.to_string()
}

impl ObjectFile {
    /// The code runs on any machine of the target: on x86-64 it asks for no more than SSE 4.2.
    pub fn new(target: &str) -> Result<Self, Error> {
        let triple: Triple =
            target.parse().map_err(|error| format!("`{target}` is not a target: {error}"))?;
        let architecture = triple.architecture;
        if !matches!(architecture, Architecture::X86_64 | Architecture::Aarch64(Aarch64Architecture::Aarch64))
        {
            return Err(format!("cannot generate code for `{architecture}`, only for x86_64 and aarch64"));
        }
        if !matches!(triple.binary_format, BinaryFormat::Elf | BinaryFormat::Macho) {
            return Err(format!("cannot write objects for `{target}`, only ELF and Mach-O ones"));
        }
        let mut isa = isa::lookup(triple).map_err(text)?;
        if architecture == Architecture::X86_64 {
            isa.enable("x86-64-v2").map_err(text)?;
        }
        let isa = isa.finish(flags(true)).map_err(text)?;
        let builder =
            ObjectBuilder::new(isa, "knarr", cranelift_module::default_libcall_names()).map_err(text)?;
        Ok(Self { module: ObjectModule::new(builder), emitter: Emitter::new(), units: Vec::new() })
    }

    pub fn is_for_this_machine(&self) -> bool {
        let (target, host) = (self.module.isa().triple(), Triple::host());
        (target.architecture, target.operating_system, target.environment)
            == (host.architecture, host.operating_system, host.environment)
    }

    /// Adds the next unit.
    pub fn add(&mut self, name: &str, codes: &[Code], links: usize) -> Result<(), Error> {
        let mut table = DataDescription::new();
        table.define_zeroinit(links.max(1) * 8);
        let table = self.data(table, true).map_err(text)?;
        let name = format!("{name}.{}", self.units.len());
        let code = self.emitter.define(&mut self.module, &name, codes, Links::Table(table), None)?;
        self.units.push((code, table));
        Ok(())
    }

    fn data(&mut self, mut description: DataDescription, writable: bool) -> Result<DataId, Box<ModuleError>> {
        description.set_align(8);
        let id = self.module.declare_anonymous_data(writable, false)?;
        self.module.define_data(id, &description)?;
        Ok(id)
    }

    /// The bytes of the object. Each entry is the name that it defines, and the name that it calls.
    /// Naming the function that makes a JIT is what has the linker keep that.
    pub fn finish(
        mut self,
        entries: &[[String; 2]],
        jit: Option<&str>,
        image: Vec<u8>,
    ) -> Result<Vec<u8>, Error> {
        let data = self.describe(image, jit).map_err(text)?;
        entries.iter().try_for_each(|entry| self.define_entry(entry, data)).map_err(text)?;
        self.module.finish().emit().map_err(text)
    }

    /// Defines what the static library knows as `executable::Object`.
    fn describe(&mut self, bytes: Vec<u8>, jit: Option<&str>) -> Result<DataId, Box<ModuleError>> {
        let [mut image, mut pairs, mut object] = [(); 3].map(|()| DataDescription::new());
        object.define([0, bytes.len() as u64, 0, 0].map(u64::to_le_bytes).concat().into());
        image.define(bytes.into());
        pairs.define(vec![0; self.units.len() * 16 + 8].into());
        for (&(code, table), offset) in self.units.iter().zip((0..).step_by(16)) {
            let code = self.module.declare_func_in_data(code, &mut pairs);
            let table = self.module.declare_data_in_data(table, &mut pairs);
            pairs.write_function_addr(offset, code);
            pairs.write_data_addr(offset + 8, table, 0);
        }
        for (data, offset) in [(self.data(image, false)?, 0), (self.data(pairs, true)?, 16)] {
            let data = self.module.declare_data_in_data(data, &mut object);
            object.write_data_addr(offset, data, 0);
        }
        if let Some(name) = jit {
            let jit = self.module.declare_function(name, Linkage::Import, &self.module.make_signature())?;
            let jit = self.module.declare_func_in_data(jit, &mut object);
            object.write_function_addr(24, jit);
        }
        self.data(object, true)
    }

    fn define_entry(&mut self, [own, called]: &[String; 2], data: DataId) -> Result<(), Box<ModuleError>> {
        /// All travel in registers, so an entry that has fewer, or narrower ones, does not mind.
        const ARGUMENTS: usize = 4;
        let signature = |words: usize| {
            let mut signature = self.module.make_signature();
            signature.params.resize(words, AbiParam::new(types::I64));
            signature.returns.push(AbiParam::new(types::I64));
            signature
        };
        let signatures = [signature(ARGUMENTS), signature(1 + ARGUMENTS)];
        let own = self.module.declare_function(own, Linkage::Export, &signatures[0])?;
        let called = self.module.declare_function(called, Linkage::Import, &signatures[1])?;
        let Emitter { context, builder, .. } = &mut self.emitter;
        self.module.clear_context(context);
        [context.func.signature, _] = signatures;
        let mut out = FunctionBuilder::new(&mut context.func, builder);
        let block = out.create_block();
        out.append_block_params_for_function_params(block);
        out.switch_to_block(block);
        let data = self.module.declare_data_in_func(data, out.func);
        let arguments = [&[out.ins().symbol_value(types::I64, data)], out.block_params(block)].concat();
        let called = self.module.declare_func_in_func(called, out.func);
        let call = out.ins().call(called, &arguments);
        let result = out.inst_results(call)[0];
        out.ins().return_(&[result]);
        out.seal_all_blocks();
        out.finalize(self.module.target_config());
        Ok(self.module.define_function(own, context)?)
    }
}
