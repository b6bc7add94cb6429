//! The relay for calls that are seldom made, such as freeing an array or growing a list.
//!
//! A plain call makes the register allocator keep values on the stack all through the loop around
//! it, even if the call never happens. The relay saves every register itself.

use cranelift::codegen::isa::CallConv;
use cranelift::prelude::*;
use cranelift_module::{FuncId, Linkage, Module};

use super::{Emitter, Error};

/// The callee's address and six arguments. Its two results replace the first two words.
pub const FRAME_BYTES: u32 = 7 * 8;

/// Defines the relay, which takes the address of a frame.
pub fn define(module: &mut impl Module, emitter: &mut Emitter) -> Result<FuncId, Error> {
    let (word, Emitter { context, builder, .. }) = (types::I64, emitter);
    module.clear_context(context);
    context.func.signature =
        Signature { params: vec![AbiParam::new(word)], ..Signature::new(CallConv::PreserveAll) };
    let id = module
        .declare_function("knarr.relay", Linkage::Local, &context.func.signature)
        .map_err(|error| error.to_string())?;
    let mut out = FunctionBuilder::new(&mut context.func, builder);
    let block = out.create_block();
    out.append_block_params_for_function_params(block);
    out.switch_to_block(block);
    let frame = out.block_params(block)[0];
    let words: Vec<Value> = (0..FRAME_BYTES as i32)
        .step_by(8)
        .map(|offset| out.ins().load(word, MemFlagsData::trusted(), frame, offset))
        .collect();
    // These all travel in registers, so a callee that takes or gives fewer does not mind.
    let mut signature = module.make_signature();
    signature.params.resize(words.len() - 1, AbiParam::new(word));
    signature.returns.resize(2, AbiParam::new(word));
    let signature = out.import_signature(signature);
    let call = out.ins().call_indirect(signature, words[0], &words[1..]);
    for (result, offset) in out.inst_results(call).to_vec().into_iter().zip([0, 8]) {
        out.ins().store(MemFlagsData::trusted(), result, frame, offset);
    }
    out.ins().return_(&[]);
    out.seal_all_blocks();
    out.finalize(module.target_config());
    module.define_function(id, context).map_err(|error| error.to_string())?;
    Ok(id)
}
