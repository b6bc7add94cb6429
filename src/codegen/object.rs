//! Machine code for a relocatable object.
//!
//! The object defines `main`, which hands the static library two things: the program's image,
//! and for each unit the addresses of its code and of its table of links.

use cranelift::prelude::*;
use cranelift_module::{DataDescription, DataId, FuncId, Linkage, Module, ModuleError};
use cranelift_object::{ObjectBuilder, ObjectModule};
use target_lexicon::{Aarch64Architecture, Architecture, BinaryFormat, Triple};

use super::{Error, Links, Workshop, flags};
use crate::lir::Code;

pub struct ObjectFile {
    module: ObjectModule,
    workshop: Workshop,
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
        Ok(Self { module: ObjectModule::new(builder), workshop: Workshop::new(), units: Vec::new() })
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
        let code = self.workshop.define(&mut self.module, Some(&name), codes, Links::Table(table), None)?;
        self.units.push((code, table));
        Ok(())
    }

    fn data(&mut self, mut description: DataDescription, writable: bool) -> Result<DataId, Box<ModuleError>> {
        description.set_align(8);
        let id = self.module.declare_anonymous_data(writable, false)?;
        self.module.define_data(id, &description)?;
        Ok(id)
    }

    /// The bytes of the object. Its `main` calls `entry` with its own two arguments, the image,
    /// the image's length, and the pairs of addresses.
    pub fn finish(mut self, entry: &str, image: Vec<u8>) -> Result<Vec<u8>, Error> {
        self.define_main(entry, image).map_err(text)?;
        self.module.finish().emit().map_err(text)
    }

    fn define_main(&mut self, entry: &str, bytes: Vec<u8>) -> Result<(), Box<ModuleError>> {
        let (length, mut image, mut pairs) = (bytes.len(), DataDescription::new(), DataDescription::new());
        image.define(bytes.into());
        pairs.define(vec![0; self.units.len() * 16 + 8].into());
        for (&(code, table), offset) in self.units.iter().zip((0..).step_by(16)) {
            let code = self.module.declare_func_in_data(code, &mut pairs);
            let table = self.module.declare_data_in_data(table, &mut pairs);
            pairs.write_function_addr(offset, code);
            pairs.write_data_addr(offset + 8, table, 0);
        }
        let data = [self.data(image, false)?, self.data(pairs, true)?];

        let signature = |words: usize| {
            let mut signature = self.module.make_signature();
            signature.params.push(AbiParam::new(types::I32));
            signature.params.extend(vec![AbiParam::new(types::I64); words]);
            signature.returns.push(AbiParam::new(types::I32));
            signature
        };
        let (own, called) = (signature(1), signature(4));
        let main = self.module.declare_function("main", Linkage::Export, &own)?;
        let entry = self.module.declare_function(entry, Linkage::Import, &called)?;
        let Workshop { context, builder, .. } = &mut self.workshop;
        self.module.clear_context(context);
        context.func.signature = own;
        let mut out = FunctionBuilder::new(&mut context.func, builder);
        let block = out.create_block();
        out.append_block_params_for_function_params(block);
        out.switch_to_block(block);
        let [image, pairs] = data.map(|data| {
            let symbol = self.module.declare_data_in_func(data, out.func);
            out.ins().symbol_value(types::I64, symbol)
        });
        let length = out.ins().iconst(types::I64, length as i64);
        let arguments = [out.block_params(block), &[image, length, pairs]].concat();
        let entry = self.module.declare_func_in_func(entry, out.func);
        let call = out.ins().call(entry, &arguments);
        let status = out.inst_results(call)[0];
        out.ins().return_(&[status]);
        out.seal_all_blocks();
        out.finalize(self.module.target_config());
        Ok(self.module.define_function(main, context)?)
    }
}
