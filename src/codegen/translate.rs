//! One function, from typed code to Cranelift's IR.

use cranelift::codegen::ir::condcodes::CondCode;
use cranelift::codegen::ir::{BlockArg, Endianness, Function, InstructionData, SigRef, StackSlot};
use cranelift::prelude::*;
use cranelift_module::Module;
use foldhash::HashMap;
use knarr_runtime::Tag;
use knarr_runtime::value::layout;

use super::{Links, Neighbours, rare_calls};
use crate::lir::{self, Code, ExitId, Op, Terminator, Ty, Var, Width};

const WORD: Type = types::I64;

fn type_of(ty: Ty) -> Type {
    match ty {
        Ty::Word => WORD,
        Ty::Real => types::F64,
        Ty::Reals => types::F64X2,
        Ty::Mask => types::I64X2,
    }
}

/// No access traps, but vectors need not be aligned.
fn memory() -> MemFlagsData {
    MemFlagsData::new().with_notrap()
}

struct Translator<'a, M> {
    code: &'a Code,
    live: Vec<bool>,
    out: FunctionBuilder<'a>,
    module: &'a mut M,
    links: Links<'a>,
    neighbours: Neighbours<'a>,
    scratch: StackSlot,
    rare_frame: StackSlot,
    /// Whether the current block is cold, and goes back to the usual path.
    in_detour: bool,
    values: Vec<Option<Value>>,
    /// The constants that have a value at present.
    constants: Vec<Var>,
    /// For a truth value, the narrow form that branches take.
    conditions: Vec<Option<Value>>,
    blocks: Vec<Block>,
    /// Exits that store the same words share a block, whose parameter is the exit's number.
    exits: Vec<(&'a [Var], Block)>,
    signatures: HashMap<Signature, SigRef>,
}

pub(super) fn translate(
    code: &Code,
    function: &mut Function,
    context: &mut FunctionBuilderContext,
    module: &mut impl Module,
    links: Links<'_>,
    neighbours: Neighbours<'_>,
) {
    function.signature = module.make_signature();
    function
        .signature
        .params
        .extend(code.blocks[0].parameters.iter().map(|&var| AbiParam::new(type_of(code[var].ty))));
    function.signature.returns.extend([AbiParam::new(WORD); 2]);
    let mut out = FunctionBuilder::new(function, context);
    let words = code.exits.iter().map(|exit| exit.words.len()).fold(code.scratch_words, usize::max);
    let translator = Translator {
        code,
        live: lir::dce::live_variables(code),
        scratch: out.create_sized_stack_slot(StackSlotData::new(
            StackSlotKind::ExplicitSlot,
            words as u32 * 8,
            4,
        )),
        rare_frame: out.create_sized_stack_slot(StackSlotData::new(
            StackSlotKind::ExplicitSlot,
            rare_calls::FRAME_BYTES,
            3,
        )),
        blocks: code.blocks.iter().map(|_| out.create_block()).collect(),
        out,
        module,
        links,
        neighbours,
        in_detour: false,
        values: vec![None; code.insts.len()],
        constants: Vec::new(),
        conditions: vec![None; code.insts.len()],
        exits: Vec::new(),
        signatures: HashMap::default(),
    };
    translator.run();
}

impl<M: Module> Translator<'_, M> {
    fn run(mut self) {
        let code = self.code;
        for (data, &block) in code.blocks.iter().zip(&self.blocks) {
            for &parameter in data.parameters.iter().filter(|parameter| self.live[parameter.0 as usize]) {
                self.values[parameter.0 as usize] =
                    Some(self.out.append_block_param(block, type_of(code[parameter].ty)));
            }
        }
        for (number, data) in code.blocks.iter().enumerate() {
            let Some(terminator) = &data.terminator else { continue };
            self.out.switch_to_block(self.blocks[number]);
            self.in_detour = data.cold && matches!(terminator, Terminator::Jump(..));
            if data.cold && number > 0 {
                self.out.set_cold_block(self.blocks[number]);
            }
            for &var in &data.insts {
                if self.live[var.0 as usize] {
                    self.values[var.0 as usize] = self.instruction(var, data.cold);
                }
            }
            self.terminator(terminator);
            self.forget_constants();
        }
        for (words, block) in std::mem::take(&mut self.exits) {
            self.out.switch_to_block(block);
            for (&word, offset) in words.iter().zip((0..).step_by(8)) {
                let word = self.value(word);
                self.out.ins().stack_store(WORD, word, self.scratch, offset);
            }
            self.forget_constants();
            let number = self.out.block_params(block)[0];
            self.out.ins().jump(self.blocks[Code::AFTER_EXIT.0 as usize], &[number.into()]);
        }
        self.out.seal_all_blocks();
        self.out.finalize(self.module.target_config());
    }

    fn value(&mut self, var: Var) -> Value {
        self.values[var.0 as usize].unwrap_or_else(|| {
            let constant = self.expression(var, &[]);
            self.constants.push(var);
            *self.values[var.0 as usize].insert(constant)
        })
    }

    /// Constants are made anew in each block and after each call, so that none takes up a register for long.
    fn forget_constants(&mut self) {
        self.constants.drain(..).for_each(|var| self.values[var.0 as usize] = None);
    }

    fn condition(&mut self, var: Var) -> Value {
        self.conditions[var.0 as usize].unwrap_or_else(|| self.value(var))
    }

    /// A condition, and whether it is to be read the other way round.
    fn test(&mut self, var: Var) -> (Value, bool) {
        match (self.code[var].op, &self.code[var].arguments[..]) {
            (Op::Xor, &[inner, one]) if self.code[one].op == Op::Word(1) => (self.condition(inner), true),
            _ => (self.condition(var), false),
        }
    }

    fn terminator(&mut self, terminator: &Terminator) {
        match terminator {
            Terminator::Jump(target, arguments) => {
                let passed = self.code.blocks[target.0 as usize].parameters.iter().zip(arguments);
                let mut arguments: Vec<BlockArg> = Vec::new();
                for (parameter, &word) in passed {
                    if self.live[parameter.0 as usize] {
                        arguments.push(self.value(word).into());
                    }
                }
                self.out.ins().jump(self.blocks[target.0 as usize], &arguments);
            }
            Terminator::Branch(condition, targets) => {
                let [yes, no] = targets.map(|target| self.blocks[target.0 as usize]);
                match self.test(*condition) {
                    (condition, true) => _ = self.out.ins().brif(condition, no, &[], yes, &[]),
                    (condition, false) => self.branch(condition, yes, no),
                }
            }
            Terminator::Leave(exit) => {
                let (block, number) = self.exit(*exit);
                self.out.ins().jump(block, &[number.into()]);
            }
            Terminator::Return(results) => {
                let results = results.map(|result| self.value(result));
                self.out.ins().return_(&results);
            }
        }
    }

    /// Branches so that `yes` comes next in the code. Cranelift puts a branch's second target there.
    fn branch(&mut self, condition: Value, yes: Block, no: Block) {
        let dfg = &self.out.func.dfg;
        let opposite = match dfg.value_def(condition).inst().map(|inst| dfg.insts[inst]) {
            Some(InstructionData::IntCompare { cond, args: [a, b], .. }) => {
                self.out.ins().icmp(cond.complement(), a, b)
            }
            Some(InstructionData::FloatCompare { .. }) => {
                self.out.ins().brif(condition, yes, &[], no, &[]);
                return;
            }
            _ => self.out.ins().icmp_imm_u(IntCC::Equal, condition, 0),
        };
        self.out.ins().brif(opposite, no, &[], yes, &[]);
    }

    fn exit(&mut self, exit: ExitId) -> (Block, Value) {
        let words = &self.code.exits[exit.0 as usize].words[..];
        let known =
            self.exits.iter().rev().take(8).find(|(known, _)| *known == words).map(|&(_, block)| block);
        let block = known.unwrap_or_else(|| {
            let block = self.new_block(true);
            self.out.append_block_param(block, WORD);
            self.exits.push((words, block));
            block
        });
        (block, self.out.ins().iconst(WORD, i64::from(exit.0)))
    }

    fn new_block(&mut self, cold: bool) -> Block {
        let block = self.out.create_block();
        if cold {
            self.out.set_cold_block(block);
        }
        block
    }

    /// Leaves if the condition is `when` and the provisos hold. The exit's number is made off the usual path.
    fn leave_if(
        &mut self,
        condition: Value,
        when: bool,
        provisos: Vec<(Value, bool)>,
        exit: ExitId,
        cold: bool,
    ) {
        let (leaving, staying) = (self.new_block(true), self.new_block(cold));
        let (yes, no) = if when { (leaving, staying) } else { (staying, leaving) };
        self.out.ins().brif(condition, yes, &[], no, &[]);
        self.out.switch_to_block(leaving);
        for (test, inverted) in provisos {
            let next = self.new_block(true);
            let (yes, no) = if inverted { (staying, next) } else { (next, staying) };
            self.out.ins().brif(test, yes, &[], no, &[]);
            self.out.switch_to_block(next);
        }
        self.terminator(&Terminator::Leave(exit));
        self.out.switch_to_block(staying);
    }

    /// Goes on in a new block if the condition holds, and otherwise at `otherwise`.
    fn only_if(&mut self, condition: Value, otherwise: Block, cold: bool) {
        let next = self.new_block(cold);
        self.branch(condition, next, otherwise);
        self.out.switch_to_block(next);
    }

    /// A call that costs more, but leaves the registers of the code around it alone.
    fn call_rarely(&mut self, arguments: &[Value]) {
        for (&word, offset) in arguments.iter().zip((0..).step_by(8)) {
            self.out.ins().stack_store(WORD, word, self.rare_frame, offset);
        }
        let relay = self.module.declare_func_in_func(self.neighbours.relay, self.out.func);
        let frame = self.out.ins().stack_addr(WORD, self.rare_frame, 0);
        self.out.ins().call(relay, &[frame]);
    }

    fn is_rare(&self, call: Var) -> bool {
        let inst = &self.code[call];
        self.in_detour
            && inst.arguments.len() * 8 <= rare_calls::FRAME_BYTES as usize
            && inst.arguments.iter().chain([&call]).all(|&word| self.code[word].ty == Ty::Word)
    }

    fn call(&mut self, arguments: &[Value], results: &[Type]) -> &[Value] {
        self.forget_constants();
        let mut signature = self.module.make_signature();
        signature
            .params
            .extend(arguments[1..].iter().map(|&value| AbiParam::new(self.out.func.dfg.value_type(value))));
        signature.returns.extend(results.iter().map(|&ty| AbiParam::new(ty)));
        let signature =
            *self.signatures.entry(signature.clone()).or_insert_with(|| self.out.import_signature(signature));
        let call = self.out.ins().call_indirect(signature, arguments[0], &arguments[1..]);
        self.out.inst_results(call)
    }

    /// Changes a count, unless the tag has none or the count is pinned. With `free`, it goes down.
    fn count(&mut self, tag: Var, bits: Value, free: Option<Var>, cold: bool) {
        let done = self.new_block(cold);
        if !matches!(self.code[tag].op, Op::Word(_)) {
            let tag_value = self.value(tag);
            let counted =
                self.out.ins().icmp_imm_u(IntCC::UnsignedGreaterThanOrEqual, tag_value, Tag::Array as i64);
            self.only_if(counted, done, cold);
        }
        let count = self.out.ins().load(WORD, memory(), bits, layout::COUNT);
        let other = if free.is_some() { self.new_block(true) } else { done };
        let changes = self.out.ins().icmp_imm_s(IntCC::SignedGreaterThan, count, i64::from(free.is_some()));
        self.only_if(changes, other, cold);
        let changed = self.out.ins().iadd_imm_s(count, if free.is_some() { -1 } else { 1 });
        self.out.ins().store(memory(), changed, bits, layout::COUNT);
        self.out.ins().jump(done, &[]);
        if let Some(free) = free {
            self.out.switch_to_block(other);
            let last = self.out.ins().icmp_imm_s(IntCC::Equal, count, 1);
            self.only_if(last, done, true);
            // What is made here must not be taken for at hand on the usual path.
            let [free, tag] = [free, tag]
                .map(|var| self.values[var.0 as usize].unwrap_or_else(|| self.expression(var, &[])));
            let watch = self.value(self.code.blocks[0].parameters[0]);
            let routine = self.module.declare_func_in_func(self.neighbours.free, self.out.func);
            self.out.ins().call(routine, &[tag, bits, watch, free]);
            self.out.ins().jump(done, &[]);
        }
        self.out.switch_to_block(done);
    }

    fn truth(&mut self, var: Var, condition: Value) -> Value {
        if self.code[var].ty == Ty::Mask {
            return condition;
        }
        self.conditions[var.0 as usize] = Some(condition);
        self.out.ins().uextend(WORD, condition)
    }

    fn link(&mut self, link: usize) -> Value {
        match self.links {
            Links::Known(addresses) => self.out.ins().iconst(WORD, addresses[link] as i64),
            Links::Table(table) => {
                let table = self.module.declare_data_in_func(table, self.out.func);
                let table = self.out.ins().symbol_value(WORD, table);
                self.out.ins().load(
                    WORD,
                    MemFlagsData::trusted().with_readonly().with_can_move(),
                    table,
                    link as i32 * 8,
                )
            }
        }
    }

    /// The instructions that touch memory, or control.
    fn instruction(&mut self, var: Var, cold: bool) -> Option<Value> {
        let inst = &self.code[var];
        if let Op::Retain | Op::Release = inst.op {
            let bits = self.value(inst.arguments[1]);
            self.count(inst.arguments[0], bits, inst.arguments.get(2).copied(), cold);
            return None;
        }
        let arguments: Vec<Value> = inst.arguments.iter().map(|&argument| self.value(argument)).collect();
        match (inst.op, &arguments[..]) {
            (Op::Store(width, offset), &[address, value]) => {
                match width {
                    Width::U8 | Width::I8 => self.out.ins().istore8(memory(), value, address, offset),
                    Width::U32 => self.out.ins().istore32(memory(), value, address, offset),
                    Width::Whole(_) => self.out.ins().store(memory(), value, address, offset),
                };
            }
            (Op::Guard(exit), _) => {
                let mut provisos: Vec<_> = inst.arguments[1..].iter().map(|&it| self.test(it)).collect();
                let mut usual = inst.arguments[0];
                // The second of two alternatives is the rare one, and is tested off the usual path.
                if let (Op::Or, &[first, second]) = (self.code[usual].op, &self.code[usual].arguments[..]) {
                    let (test, inverted) = self.test(second);
                    provisos.push((test, !inverted));
                    usual = first;
                }
                let (condition, inverted) = self.test(usual);
                self.leave_if(condition, inverted, provisos, exit, cold);
            }
            (Op::CheckedAdd(exit) | Op::CheckedSubtract(exit) | Op::CheckedMultiply(exit), &[a, b]) => {
                let (result, overflowed) = match inst.op {
                    Op::CheckedAdd(_) => self.out.ins().sadd_overflow(a, b),
                    Op::CheckedSubtract(_) => self.out.ins().ssub_overflow(a, b),
                    _ => self.out.ins().smul_overflow(a, b),
                };
                self.leave_if(overflowed, true, Vec::new(), exit, cold);
                return Some(result);
            }
            (Op::Call, _) if self.is_rare(var) => {
                self.call_rarely(&arguments);
                return Some(self.out.ins().stack_load(WORD, WORD, self.rare_frame, 0));
            }
            (Op::Second, _) if self.is_rare(inst.arguments[0]) => {
                return Some(self.out.ins().stack_load(WORD, WORD, self.rare_frame, 8));
            }
            (Op::Call, _) => {
                return Some(
                    self.call(&arguments, if inst.ty == Ty::Real { &[types::F64] } else { &[WORD; 2] })[0],
                );
            }
            _ => return Some(self.expression(var, &arguments)),
        }
        None
    }

    /// The instructions that only give a value.
    fn expression(&mut self, var: Var, arguments: &[Value]) -> Value {
        let inst = &self.code[var];
        let ty = type_of(inst.ty);
        let same_bits = MemFlagsData::new().with_endianness(Endianness::Little);
        let out = &mut self.out;
        match (inst.op, arguments) {
            (Op::Word(word), _) => out.ins().iconst(WORD, word),
            (Op::Real(bits), _) => out.ins().f64const(Ieee64::with_bits(bits)),
            (Op::Link(link), _) => self.link(link),
            (Op::Kernel(kernel), _) => {
                let kernel = self.module.declare_func_in_func(self.neighbours.kernels[kernel], out.func);
                out.ins().func_addr(WORD, kernel)
            }
            (Op::Scratch, _) => out.ins().stack_addr(WORD, self.scratch, 0),
            (Op::StackPointer, _) => out.ins().get_stack_pointer(WORD),
            (Op::Add, &[a, b]) => out.ins().iadd(a, b),
            (Op::Subtract, &[a, b]) => out.ins().isub(a, b),
            (Op::Multiply, &[a, b]) => out.ins().imul(a, b),
            (Op::MultiplyHigh, &[a, b]) => out.ins().umulhi(a, b),
            (Op::Divide, &[a, b]) => out.ins().udiv(a, b),
            (Op::And, &[a, b]) => out.ins().band(a, b),
            (Op::Or, &[a, b]) => out.ins().bor(a, b),
            (Op::Xor, &[a, b]) => out.ins().bxor(a, b),
            (Op::ShiftLeft, &[a, b]) => out.ins().ishl(a, b),
            (Op::ShiftRight, &[a, b]) => out.ins().ushr(a, b),
            (Op::ShiftRightSigned, &[a, b]) => out.ins().sshr(a, b),
            (Op::TrailingZeros, &[a]) => out.ins().ctz(a),
            (Op::CountOnes, &[a]) => out.ins().popcnt(a),
            (Op::Max, &[a, b]) => out.ins().smax(a, b),
            (Op::Min, &[a, b]) => out.ins().smin(a, b),
            (Op::Less | Op::Below | Op::Equal, &[a, b]) => {
                let relation = match inst.op {
                    Op::Less => IntCC::SignedLessThan,
                    Op::Below => IntCC::UnsignedLessThan,
                    _ => IntCC::Equal,
                };
                let condition = out.ins().icmp(relation, a, b);
                self.truth(var, condition)
            }
            (Op::Select, &[mask, yes, no]) if inst.ty == Ty::Reals => {
                let mask = out.ins().bitcast(ty, same_bits, mask);
                out.ins().bitselect(mask, yes, no)
            }
            (Op::Select, &[_, yes, no]) => {
                let (condition, inverted) = self.test(inst.arguments[0]);
                let (yes, no) = if inverted { (no, yes) } else { (yes, no) };
                self.out.ins().select(condition, yes, no)
            }
            (Op::RealAdd, &[a, b]) => out.ins().fadd(a, b),
            (Op::RealSubtract, &[a, b]) => out.ins().fsub(a, b),
            (Op::RealMultiply, &[a, b]) => out.ins().fmul(a, b),
            (Op::RealDivide, &[a, b]) => out.ins().fdiv(a, b),
            (Op::RealNegate, &[a]) => out.ins().fneg(a),
            (Op::RealAbs, &[a]) => out.ins().fabs(a),
            (Op::RealSqrt, &[a]) => out.ins().sqrt(a),
            (Op::RealFloor, &[a]) => out.ins().floor(a),
            (Op::RealCeiling, &[a]) => out.ins().ceil(a),
            (Op::RealLess | Op::RealLessEqual | Op::RealEqual | Op::RealUnequal, &[a, b]) => {
                let relation = match inst.op {
                    Op::RealLess => FloatCC::LessThan,
                    Op::RealLessEqual => FloatCC::LessThanOrEqual,
                    Op::RealEqual => FloatCC::Equal,
                    _ => FloatCC::NotEqual,
                };
                let condition = out.ins().fcmp(relation, a, b);
                self.truth(var, condition)
            }
            (Op::ToReal, &[a]) => out.ins().fcvt_from_sint(ty, a),
            (Op::ToWord, &[a]) => out.ins().fcvt_to_sint_sat(ty, a),
            (Op::Reinterpret, &[a]) => out.ins().bitcast(ty, MemFlagsData::new(), a),
            (Op::Pack, &[a, b])
                if a == b
                    && let Op::Lane(lane) = self.code[inst.arguments[0]].op =>
            {
                let vector = self.value(self.code[inst.arguments[0]].arguments[0]);
                let (out, bytes) =
                    (&mut self.out, std::array::from_fn::<u8, 16, _>(|byte| lane * 8 + byte as u8 % 8));
                let (vector, order) = (
                    out.ins().bitcast(types::I8X16, same_bits, vector),
                    out.func.dfg.immediates.push(bytes[..].into()),
                );
                let both = out.ins().shuffle(vector, vector, order);
                out.ins().bitcast(ty, same_bits, both)
            }
            (Op::Pack, &[a, b]) => {
                let both = out.ins().splat(ty, a);
                if a == b { both } else { out.ins().insertlane(both, b, 1) }
            }
            (Op::Lane(lane), &[a]) => out.ins().extractlane(a, lane),
            (Op::AnyLane, &[a]) => {
                let condition = out.ins().vany_true(a);
                self.truth(var, condition)
            }
            (Op::Load(Width::U8, offset), &[address]) => out.ins().uload8(ty, memory(), address, offset),
            (Op::Load(Width::I8, offset), &[address]) => out.ins().sload8(ty, memory(), address, offset),
            (Op::Load(Width::U32, offset), &[address]) => out.ins().uload32(memory(), address, offset),
            (Op::Load(Width::Whole(_), offset), &[address]) => out.ins().load(ty, memory(), address, offset),
            (Op::LoadFresh, &[address]) => out.ins().atomic_load(ty, MemFlagsData::trusted(), address),
            (Op::Second, &[first]) => out.inst_results(out.func.dfg.value_def(first).unwrap_inst())[1],
            (op, _) => unreachable!("{op:?} with {} arguments", arguments.len()),
        }
    }
}
