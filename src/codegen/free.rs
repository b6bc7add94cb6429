//! The routine that frees a value for generated code.
//!
//! It hands small arrays to the thread's recycled blocks itself, as the runtime's `value::block` would. It keeps
//! every register but uses few, so a call of it costs little and disturbs nothing.

use cranelift::codegen::ir::condcodes::CondCode;
use cranelift::codegen::ir::{FuncRef, StackSlot};
use cranelift::codegen::isa::CallConv;
use cranelift::prelude::*;
use cranelift_module::{FuncId, Linkage, Module};
use knarr_runtime::value::layout::{self, Recycled};
use knarr_runtime::{Storage, Tag};

use super::{Emitter, Error, rare_calls};

const WORD: Type = types::I64;

struct Writer<'a> {
    out: FunctionBuilder<'a>,
    watch: Value,
    /// The runtime's function that frees anything, and what it takes to call that.
    general: Value,
    relay: FuncRef,
    frame: StackSlot,
}

/// Defines the routine. It takes a value's tag and word, the watch, and the runtime's function.
pub fn define(module: &mut impl Module, emitter: &mut Emitter, relay: FuncId) -> Result<FuncId, Error> {
    let Emitter { context, builder, .. } = emitter;
    module.clear_context(context);
    context.func.signature =
        Signature { params: vec![AbiParam::new(WORD); 4], ..Signature::new(CallConv::PreserveAll) };
    let id = module
        .declare_function("knarr.free", Linkage::Local, &context.func.signature)
        .map_err(|error| error.to_string())?;
    let relay = module.declare_func_in_func(relay, &mut context.func);
    let mut out = FunctionBuilder::new(&mut context.func, builder);
    let entry = out.create_block();
    out.append_block_params_for_function_params(entry);
    out.switch_to_block(entry);
    let &[tag, bits, watch, general] = out.block_params(entry) else {
        unreachable!("it has four parameters")
    };
    let frame = out.create_sized_stack_slot(StackSlotData::new(
        StackSlotKind::ExplicitSlot,
        rare_calls::FRAME_BYTES,
        3,
    ));
    let mut writer = Writer { out, watch, general, relay, frame };
    writer.free(tag, bits, true);
    writer.out.ins().return_(&[]);
    writer.out.seal_all_blocks();
    writer.out.finalize(module.target_config());
    module.define_function(id, context).map_err(|error| error.to_string())?;
    Ok(id)
}

impl Writer<'_> {
    fn load(&mut self, address: Value, offset: i32) -> Value {
        self.out.ins().load(WORD, MemFlagsData::trusted(), address, offset)
    }

    fn store(&mut self, word: Value, address: Value, offset: i32) {
        self.out.ins().store(MemFlagsData::trusted(), word, address, offset);
    }

    /// Goes on if a word compares so with a constant.
    fn only_if(&mut self, word: Value, relation: IntCC, constant: i64, otherwise: Block) {
        let (fails, next) =
            (self.out.ins().icmp_imm_s(relation.complement(), word, constant), self.out.create_block());
        self.out.ins().brif(fails, otherwise, &[], next, &[]);
        self.out.switch_to_block(next);
    }

    fn free(&mut self, tag: Value, bits: Value, may_nest: bool) {
        let (general, flat, done) =
            (self.out.create_block(), self.out.create_block(), self.out.create_block());
        self.out.set_cold_block(general);
        self.only_if(tag, IntCC::Equal, Tag::Array as i64, general);
        let shifted = self.out.ins().uload16(WORD, MemFlagsData::new().with_notrap(), bits, layout::SHIFTED);
        self.only_if(shifted, IntCC::Equal, 0, general);
        let valence = self.out.ins().uload32(MemFlagsData::trusted(), bits, layout::VALENCE);
        self.only_if(valence, IntCC::SignedLessThan, 3, general);
        let storage = self.out.ins().uload8(WORD, MemFlagsData::trusted(), bits, layout::STORAGE);
        let list = self.list_for(bits, storage, general);
        let is_boxed = Storage::Boxed as i64;
        if may_nest {
            self.only_if(storage, IntCC::Equal, is_boxed, flat);
            self.drop_items(bits);
        } else {
            self.only_if(storage, IntCC::NotEqual, is_boxed, general);
        }
        self.out.ins().jump(flat, &[]);

        self.out.switch_to_block(flat);
        let [first, room] =
            [Recycled::FIRST, Recycled::ROOM].map(|offset| self.load(list, layout::RECYCLED + offset));
        let less = self.out.ins().iadd_imm_s(room, -1);
        self.store(first, bits, 0);
        self.store(bits, list, layout::RECYCLED + Recycled::FIRST);
        self.store(less, list, layout::RECYCLED + Recycled::ROOM);
        self.out.ins().jump(done, &[]);

        self.out.switch_to_block(general);
        for (word, offset) in [self.general, tag, bits].into_iter().zip([0, 8, 16]) {
            self.out.ins().stack_store(WORD, word, self.frame, offset);
        }
        let frame = self.out.ins().stack_addr(WORD, self.frame, 0);
        self.out.ins().call(self.relay, &[frame]);
        self.out.ins().jump(done, &[]);
        self.out.switch_to_block(done);
    }

    /// The address of a block's list, less [`layout::RECYCLED`]. Goes to `otherwise` unless that has room.
    fn list_for(&mut self, bits: Value, storage: Value, otherwise: Block) -> Value {
        let shifts =
            Storage::ALL.iter().rev().fold(0, |all, storage| all << 4 | i64::from(storage.width().ilog2()));
        let (shifts, place) = (self.out.ins().iconst(WORD, shifts), self.out.ins().ishl_imm_u(storage, 2));
        let (shift, capacity) = (self.out.ins().ushr(shifts, place), self.load(bits, layout::CAPACITY));
        let shift = self.out.ins().band_imm_u(shift, 15);
        let bytes = self.out.ins().ishl(capacity, shift);
        let bytes = self.out.ins().iadd_imm_s(bytes, i64::from(layout::ITEMS));
        self.only_if(
            bytes,
            IntCC::SignedLessThan,
            (layout::RECYCLED_SIZES * layout::GRAIN) as i64,
            otherwise,
        );
        let list = self.out.ins().iadd(self.watch, bytes);
        let room = self.load(list, layout::RECYCLED + Recycled::ROOM);
        self.only_if(room, IntCC::SignedGreaterThan, 0, otherwise);
        list
    }

    fn drop_items(&mut self, bits: Value) {
        let (head, last, done) = (self.out.create_block(), self.out.create_block(), self.out.create_block());
        let tally = self.load(bits, layout::TALLY);
        let bytes = self.out.ins().ishl_imm_u(tally, 4);
        self.out.ins().jump(head, &[bytes.into()]);
        self.out.switch_to_block(head);
        let left = self.out.append_block_param(head, WORD);
        self.only_if(left, IntCC::NotEqual, 0, done);
        let (left, next) = (self.out.ins().iadd_imm_s(left, -16), self.out.create_block());
        let item = self.out.ins().iadd(bits, left);
        let tag = self.load(item, layout::ITEMS);
        self.only_if(tag, IntCC::SignedGreaterThanOrEqual, Tag::Array as i64, next);
        let word = self.load(item, layout::ITEMS + 8);
        let count = self.load(word, layout::COUNT);
        self.only_if(count, IntCC::SignedGreaterThan, 1, last);
        let fewer = self.out.ins().iadd_imm_s(count, -1);
        self.store(fewer, word, layout::COUNT);
        self.out.ins().jump(next, &[]);
        self.out.switch_to_block(last);
        self.only_if(count, IntCC::Equal, 1, next);
        self.free(tag, word, false);
        self.out.ins().jump(next, &[]);
        self.out.switch_to_block(next);
        self.out.ins().jump(head, &[left.into()]);
        self.out.switch_to_block(done);
    }
}
