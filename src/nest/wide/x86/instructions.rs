//! Choosing the vector instructions for a step.

use iced_x86::Code::{self, *};
use iced_x86::{Instruction, MemoryOperand, Register};
use knarr_runtime::Storage;

use super::{
    Assembler, FAILED, FAILURES, Home, LANES_SLOT, NUMBERS_SLOT, SHUFFLE_SLOTS, Span, TAIL, TESTED, Vector,
    at, stream_word,
};
use crate::nest::kernel::{COLUMN_STEP, CURSOR, Operation, Step, Test};

/// An instruction in AVX2 and in AVX-512.
type Forms = [Code; 2];

const LOAD: Forms = [VEX_Vmovdqu_ymm_ymmm256, EVEX_Vmovdqu64_zmm_k1z_zmmm512];
const STORE: Forms = [VEX_Vmovdqu_ymmm256_ymm, EVEX_Vmovdqu64_zmmm512_k1z_zmm];
const FUSED_INTO_FACTOR: Forms =
    [VEX_Vfmadd213pd_ymm_ymm_ymmm256, EVEX_Vfmadd213pd_zmm_k1z_zmm_zmmm512b64_er];
const FUSED_INTO_TERM: Forms = [VEX_Vfmadd231pd_ymm_ymm_ymmm256, EVEX_Vfmadd231pd_zmm_k1z_zmm_zmmm512b64_er];

/// The instruction for an operation on lanes of so many bytes, once the kernel has been expanded.
fn forms(operation: Operation, lane: u8) -> Forms {
    use Operation::*;
    match (operation, lane) {
        (Add, 1) => [VEX_Vpaddb_ymm_ymm_ymmm256, EVEX_Vpaddb_zmm_k1z_zmm_zmmm512],
        (Add, 2) => [VEX_Vpaddw_ymm_ymm_ymmm256, EVEX_Vpaddw_zmm_k1z_zmm_zmmm512],
        (Add, 4) => [VEX_Vpaddd_ymm_ymm_ymmm256, EVEX_Vpaddd_zmm_k1z_zmm_zmmm512b32],
        (Add, _) => [VEX_Vpaddq_ymm_ymm_ymmm256, EVEX_Vpaddq_zmm_k1z_zmm_zmmm512b64],
        (Subtract, 1) => [VEX_Vpsubb_ymm_ymm_ymmm256, EVEX_Vpsubb_zmm_k1z_zmm_zmmm512],
        (Subtract, 2) => [VEX_Vpsubw_ymm_ymm_ymmm256, EVEX_Vpsubw_zmm_k1z_zmm_zmmm512],
        (Subtract, 4) => [VEX_Vpsubd_ymm_ymm_ymmm256, EVEX_Vpsubd_zmm_k1z_zmm_zmmm512b32],
        (Subtract, _) => [VEX_Vpsubq_ymm_ymm_ymmm256, EVEX_Vpsubq_zmm_k1z_zmm_zmmm512b64],
        (Multiply, 2) => [VEX_Vpmullw_ymm_ymm_ymmm256, EVEX_Vpmullw_zmm_k1z_zmm_zmmm512],
        (Multiply, 4) => [VEX_Vpmulld_ymm_ymm_ymmm256, EVEX_Vpmulld_zmm_k1z_zmm_zmmm512b32],
        (Multiply, _) => [INVALID, EVEX_Vpmullq_zmm_k1z_zmm_zmmm512b64],
        (MultiplyShort, _) => [VEX_Vpmuludq_ymm_ymm_ymmm256, EVEX_Vpmuludq_zmm_k1z_zmm_zmmm512b64],
        (And, _) => [VEX_Vpand_ymm_ymm_ymmm256, EVEX_Vpandq_zmm_k1z_zmm_zmmm512b64],
        (Or, _) => [VEX_Vpor_ymm_ymm_ymmm256, EVEX_Vporq_zmm_k1z_zmm_zmmm512b64],
        (Xor, _) => [VEX_Vpxor_ymm_ymm_ymmm256, EVEX_Vpxorq_zmm_k1z_zmm_zmmm512b64],
        (Max, 1) => [VEX_Vpmaxsb_ymm_ymm_ymmm256, EVEX_Vpmaxsb_zmm_k1z_zmm_zmmm512],
        (Max, 2) => [VEX_Vpmaxsw_ymm_ymm_ymmm256, EVEX_Vpmaxsw_zmm_k1z_zmm_zmmm512],
        (Max, 4) => [VEX_Vpmaxsd_ymm_ymm_ymmm256, EVEX_Vpmaxsd_zmm_k1z_zmm_zmmm512b32],
        (Max, _) => [INVALID, EVEX_Vpmaxsq_zmm_k1z_zmm_zmmm512b64],
        (Min, 1) => [VEX_Vpminsb_ymm_ymm_ymmm256, EVEX_Vpminsb_zmm_k1z_zmm_zmmm512],
        (Min, 2) => [VEX_Vpminsw_ymm_ymm_ymmm256, EVEX_Vpminsw_zmm_k1z_zmm_zmmm512],
        (Min, 4) => [VEX_Vpminsd_ymm_ymm_ymmm256, EVEX_Vpminsd_zmm_k1z_zmm_zmmm512b32],
        (Min, _) => [INVALID, EVEX_Vpminsq_zmm_k1z_zmm_zmmm512b64],
        (ShiftLeft(_), 2) => [VEX_Vpsllw_ymm_ymm_imm8, EVEX_Vpsllw_zmm_k1z_zmmm512_imm8],
        (ShiftLeft(_), 4) => [VEX_Vpslld_ymm_ymm_imm8, EVEX_Vpslld_zmm_k1z_zmmm512b32_imm8],
        (ShiftLeft(_), _) => [VEX_Vpsllq_ymm_ymm_imm8, EVEX_Vpsllq_zmm_k1z_zmmm512b64_imm8],
        (ShiftRight(_), 2) => [VEX_Vpsrlw_ymm_ymm_imm8, EVEX_Vpsrlw_zmm_k1z_zmmm512_imm8],
        (ShiftRight(_), 4) => [VEX_Vpsrld_ymm_ymm_imm8, EVEX_Vpsrld_zmm_k1z_zmmm512b32_imm8],
        (ShiftRight(_), _) => [VEX_Vpsrlq_ymm_ymm_imm8, EVEX_Vpsrlq_zmm_k1z_zmmm512b64_imm8],
        (ShiftRightSigned(_), 2) => [VEX_Vpsraw_ymm_ymm_imm8, EVEX_Vpsraw_zmm_k1z_zmmm512_imm8],
        (ShiftRightSigned(_), 4) => [VEX_Vpsrad_ymm_ymm_imm8, EVEX_Vpsrad_zmm_k1z_zmmm512b32_imm8],
        (ShiftRightSigned(_), _) => [INVALID, EVEX_Vpsraq_zmm_k1z_zmmm512b64_imm8],
        (RealAdd, _) => [VEX_Vaddpd_ymm_ymm_ymmm256, EVEX_Vaddpd_zmm_k1z_zmm_zmmm512b64_er],
        (RealSubtract, _) => [VEX_Vsubpd_ymm_ymm_ymmm256, EVEX_Vsubpd_zmm_k1z_zmm_zmmm512b64_er],
        (RealMultiply, _) => [VEX_Vmulpd_ymm_ymm_ymmm256, EVEX_Vmulpd_zmm_k1z_zmm_zmmm512b64_er],
        (RealDivide, _) => [VEX_Vdivpd_ymm_ymm_ymmm256, EVEX_Vdivpd_zmm_k1z_zmm_zmmm512b64_er],
        (Sqrt, _) => [VEX_Vsqrtpd_ymm_ymmm256, EVEX_Vsqrtpd_zmm_k1z_zmmm512b64_er],
        (Floor | Ceiling, _) => [VEX_Vroundpd_ymm_ymmm256_imm8, EVEX_Vrndscalepd_zmm_k1z_zmmm512b64_imm8_sae],
        (ToReal, _) => [INVALID, EVEX_Vcvtqq2pd_zmm_k1z_zmmm512b64_er],
        _ => unreachable!("{operation:?} is not one instruction"),
    }
}

/// The instruction that loads items to wider lanes, or to their own.
fn load_forms(storage: Storage, lane: u8) -> Forms {
    match (storage, storage.width(), lane) {
        (Storage::Byte, _, 2) => [VEX_Vpmovsxbw_ymm_xmmm128, EVEX_Vpmovsxbw_zmm_k1z_ymmm256],
        (Storage::Byte, _, 4) => [VEX_Vpmovsxbd_ymm_xmmm64, EVEX_Vpmovsxbd_zmm_k1z_xmmm128],
        (Storage::Byte, _, 8) => [VEX_Vpmovsxbq_ymm_xmmm32, EVEX_Vpmovsxbq_zmm_k1z_xmmm64],
        (_, 1, 1) => [LOAD[0], EVEX_Vmovdqu8_zmm_k1z_zmmm512],
        (_, 1, 2) => [VEX_Vpmovzxbw_ymm_xmmm128, EVEX_Vpmovzxbw_zmm_k1z_ymmm256],
        (_, 1, 4) => [VEX_Vpmovzxbd_ymm_xmmm64, EVEX_Vpmovzxbd_zmm_k1z_xmmm128],
        (_, 1, _) => [VEX_Vpmovzxbq_ymm_xmmm32, EVEX_Vpmovzxbq_zmm_k1z_xmmm64],
        (_, 4, 4) => [LOAD[0], EVEX_Vmovdqu32_zmm_k1z_zmmm512],
        (_, 4, _) => [VEX_Vpmovzxdq_ymm_xmmm128, EVEX_Vpmovzxdq_zmm_k1z_ymmm256],
        _ => LOAD,
    }
}

fn xmm(number: Vector) -> Register {
    Register::XMM0 + u32::from(number)
}

fn ymm(number: Vector) -> Register {
    Register::YMM0 + u32::from(number)
}

/// An instruction whose `Home` operand may be a register or lie in the frame.
macro_rules! with_home {
    ($self:ident, $home:expr, $operand:ident => $instruction:expr) => {
        match $home {
            Home::Register(number) => {
                let $operand = $self.vector(number);
                $instruction
            }
            Home::Frame(offset) => {
                let $operand = at(Register::RSP, offset);
                $instruction
            }
        }
    };
}

impl Assembler {
    fn pick(&self, forms: Forms) -> Code {
        forms[usize::from(self.is_avx512)]
    }

    fn by_lane<T: Copy>(&self, choices: [T; 4]) -> T {
        choices[self.lane.ilog2() as usize]
    }

    fn put_masked(
        &mut self,
        instruction: Result<Instruction, iced_x86::IcedError>,
        mask: Option<Register>,
        zeroes: bool,
    ) {
        self.put(instruction.map(|mut instruction| {
            if let Some(mask) = mask {
                instruction.set_op_mask(mask);
                instruction.set_zeroing_masking(zeroes);
            }
            instruction
        }));
    }

    /// Writes the constants that the steps will read from the frame.
    pub fn prepare(&mut self, steps: &[Step]) {
        if steps.contains(&Step::Column) {
            self.constant(NUMBERS_SLOT, 0..self.lanes() as u64);
        }
        for (width, slot) in [1, 4].into_iter().zip(SHUFFLE_SLOTS) {
            let (lane, narrows) = (
                usize::from(self.lane),
                |step: &Step| matches!(step, Step::Store(_, it, _) if it.width() == width),
            );
            if self.is_avx512 || lane == width || !steps.iter().any(narrows) {
                continue;
            }
            // Each half's items go to their own place in that half, and zeros elsewhere.
            let (mut control, bytes) = ([0x80u8; 32], 16 / lane * width);
            for (half, byte) in (0..2).flat_map(|half| (0..bytes).map(move |byte| (half, byte))) {
                control[half * (16 + bytes) + byte] = (byte / width * lane + byte % width) as u8;
            }
            self.constant(slot, control.as_chunks::<8>().0.iter().map(|&word| u64::from_le_bytes(word)));
        }
    }

    pub fn copy(&mut self, to: Home, from: Home) {
        match (to, from) {
            _ if to == from => {}
            (Home::Register(to), _) => {
                self.put(with_home!(self, from, from => Instruction::with2(self.pick(LOAD), self.vector(to), from)));
            }
            (Home::Frame(offset), _) => {
                let from = self.in_register(from, 0);
                self.put(Instruction::with2(self.pick(STORE), at(Register::RSP, offset), from));
            }
        }
    }

    fn in_register(&mut self, home: Home, spare: Vector) -> Register {
        let number = if let Home::Register(number) = home { number } else { spare };
        self.copy(Home::Register(number), home);
        self.vector(number)
    }

    fn binary(&mut self, code: Code, to: Register, a: Home, b: Home) {
        let a = self.in_register(a, 1);
        self.put(with_home!(self, b, b => Instruction::with3(code, to, a, b)));
    }

    /// Fills a vector with the lane at an address.
    fn spread_from(&mut self, to: Vector, address: MemoryOperand) {
        let forms = self.by_lane([
            [VEX_Vpbroadcastb_ymm_xmmm8, EVEX_Vpbroadcastb_zmm_k1z_xmmm8],
            [VEX_Vpbroadcastw_ymm_xmmm16, EVEX_Vpbroadcastw_zmm_k1z_xmmm16],
            [VEX_Vpbroadcastd_ymm_xmmm32, EVEX_Vpbroadcastd_zmm_k1z_xmmm32],
            [VEX_Vpbroadcastq_ymm_xmmm64, EVEX_Vpbroadcastq_zmm_k1z_xmmm64],
        ]);
        self.put(Instruction::with2(self.pick(forms), self.vector(to), address));
    }

    fn spread_rax(&mut self, to: Vector) {
        self.put(Instruction::with2(Mov_rm64_r64, at(Register::RSP, LANES_SLOT), Register::RAX));
        self.spread_from(to, at(Register::RSP, LANES_SLOT));
    }

    fn item_to_rax(&mut self, storage: Storage, address: MemoryOperand) {
        self.put(match storage {
            Storage::Byte => Instruction::with2(Movsx_r64_rm8, Register::RAX, address),
            Storage::Bool | Storage::Latin => Instruction::with2(Movzx_r32_rm8, Register::EAX, address),
            Storage::Char => Instruction::with2(Mov_r32_rm32, Register::EAX, address),
            _ => Instruction::with2(Mov_r64_rm64, Register::RAX, address),
        });
    }

    fn spread_item(&mut self, to: Vector, storage: Storage, address: MemoryOperand) {
        if storage.width() == usize::from(self.lane) {
            return self.spread_from(to, address);
        }
        self.item_to_rax(storage, address);
        self.spread_rax(to);
    }

    fn items(&mut self, stream: u16, storage: Storage, span: Span) -> MemoryOperand {
        let (cursor, offset) = (self.cursor(stream), span.copy * self.lanes() * storage.width());
        let size = u32::from(offset > 0);
        MemoryOperand::with_base_index_scale_displ_size(
            cursor,
            Register::RCX,
            storage.width() as u32,
            offset as i64,
            size,
        )
    }

    /// Emits a step that has a result.
    pub fn value(&mut self, to: Vector, step: Step, operands: &[Home], span: Span) {
        match step {
            Step::Parameter(number) => self.spread_from(to, self.parameter(number)),
            Step::Slope(stream) => self.spread_from(to, stream_word(stream, COLUMN_STEP)),
            Step::Cursor(stream) => self.spread_from(to, stream_word(stream, CURSOR)),
            Step::Literal(bits) => {
                self.put(Instruction::with2(Mov_r64_imm64, Register::RAX, bits));
                self.spread_rax(to);
            }
            Step::Column => {
                self.put(Instruction::with2(
                    Lea_r64_m,
                    Register::RAX,
                    at(Register::RCX, (span.copy * self.lanes()) as i32),
                ));
                self.spread_rax(to);
                if self.is_avx512 || !span.is_tail {
                    self.apply(to, Operation::Add, &[Home::Register(to), Home::Frame(NUMBERS_SLOT)]);
                }
            }
            Step::Spread(stream, storage) => {
                let address = at(self.cursor(stream), 0);
                self.spread_item(to, storage, address);
            }
            Step::Load(stream, storage) => {
                let address = self.items(stream, storage, span);
                if span.is_tail && !self.is_avx512 {
                    return self.spread_item(to, storage, address);
                }
                let load =
                    Instruction::with2(self.pick(load_forms(storage, self.lane)), self.vector(to), address);
                self.put_masked(load, span.is_tail.then_some(TAIL), true);
            }
            Step::Gather(parameter, storage, _) => self.gather(to, parameter, storage, operands[0], span),
            Step::Apply(operation, _) => self.apply(to, operation, operands),
            Step::Store(..) => unreachable!("a store has no result"),
        }
    }

    /// Emits a step that has none.
    pub fn effect(&mut self, step: Step, operands: &[Home], span: Span) {
        match (step, operands) {
            (Step::Store(stream, storage, _), &[value]) => {
                let (value, address) = (self.in_register(value, 0), self.items(stream, storage, span));
                if self.is_avx512 {
                    let code = match (storage.width(), self.lane) {
                        (1, 1) => EVEX_Vmovdqu8_zmmm512_k1z_zmm,
                        (1, 2) => EVEX_Vpmovwb_ymmm256_k1z_zmm,
                        (1, 4) => EVEX_Vpmovdb_xmmm128_k1z_zmm,
                        (1, _) => EVEX_Vpmovqb_xmmm64_k1z_zmm,
                        (4, 4) => EVEX_Vmovdqu32_zmmm512_k1z_zmm,
                        (4, _) => EVEX_Vpmovqd_ymmm256_k1z_zmm,
                        _ => STORE[1],
                    };
                    self.put_masked(
                        Instruction::with2(code, address, value),
                        span.is_tail.then_some(TAIL),
                        false,
                    );
                } else {
                    self.store_without_masks(address, storage.width(), value, span.is_tail);
                }
            }
            (Step::Apply(Operation::Require(test), _), &[a, b]) if self.is_avx512 => {
                self.test_to_mask(test, a, b, true, span.is_tail.then_some(TAIL));
                self.put(Instruction::with3(VEX_Korq_kr_kr_kr, FAILED, FAILED, TESTED));
            }
            (Step::Apply(Operation::Require(test), _), &[a, b]) => {
                if !self.test_to_vector(test, a, b) {
                    self.put(Instruction::with3(VEX_Vpcmpeqb_ymm_ymm_ymmm256, ymm(1), ymm(1), ymm(1)));
                    self.apply(0, Operation::Xor, &[Home::Register(0), Home::Register(1)]);
                }
                self.apply(FAILURES, Operation::Or, &[Home::Register(FAILURES), Home::Register(0)]);
            }
            _ => unreachable!("{step:?} has a result"),
        }
    }

    fn store_without_masks(&mut self, address: MemoryOperand, width: usize, value: Register, is_tail: bool) {
        let (mut low, bytes) =
            (xmm((value as u8) - Register::YMM0 as u8), if is_tail { width } else { width * self.lanes() });
        if bytes == 32 {
            return self.put(Instruction::with2(STORE[0], address, value));
        }
        if !is_tail {
            let control = at(Register::RSP, SHUFFLE_SLOTS[usize::from(width > 1)]);
            self.put(Instruction::with3(VEX_Vpshufb_ymm_ymm_ymmm256, ymm(0), value, control));
            self.put(Instruction::with3(VEX_Vextracti128_xmmm128_ymm_imm8, xmm(1), ymm(0), 1));
            self.put(Instruction::with3(VEX_Vpor_xmm_xmm_xmmm128, xmm(0), xmm(0), xmm(1)));
            low = xmm(0);
        }
        self.put(match bytes {
            1 => Instruction::with3(VEX_Vpextrb_r32m8_xmm_imm8, address, low, 0),
            4 => Instruction::with2(VEX_Vmovd_rm32_xmm, address, low),
            8 => Instruction::with2(VEX_Vmovq_xmmm64_xmm, address, low),
            _ => Instruction::with2(VEX_Vmovdqu_xmmm128_xmm, address, low),
        });
    }

    /// Item by item, which is quicker than the processors' own gathers and serves every storage.
    fn gather(&mut self, to: Vector, parameter: u16, storage: Storage, mut positions: Home, span: Span) {
        if span.is_tail && self.is_avx512 {
            let inside = with_home!(self, positions, it => Instruction::with2(LOAD[1], self.vector(0), it));
            self.put_masked(inside, Some(TAIL), true);
            positions = Home::Register(0);
        }
        self.copy(Home::Frame(LANES_SLOT), positions);
        self.borrowed = None;
        self.put(Instruction::with2(Mov_r64_rm64, Register::R11, self.parameter(parameter)));
        let item = MemoryOperand::with_base_index_scale(Register::R11, Register::RAX, storage.width() as u32);
        for lane in 0..self.lanes() as u8 {
            let pair = xmm(lane / 4 + lane / 2 % 2);
            self.put(Instruction::with2(
                Mov_r64_rm64,
                Register::RAX,
                at(Register::RSP, LANES_SLOT + 8 * i32::from(lane)),
            ));
            if storage.width() < 8 {
                self.item_to_rax(storage, item);
            }
            self.put(match (storage.width(), lane % 2) {
                (8, 0) => Instruction::with2(VEX_Vmovq_xmm_xmmm64, pair, item),
                (8, _) => Instruction::with3(VEX_Vmovhpd_xmm_xmm_m64, pair, pair, item),
                (_, 0) => Instruction::with2(VEX_Vmovq_xmm_rm64, pair, Register::RAX),
                _ => Instruction::with4(VEX_Vpinsrq_xmm_xmm_rm64_imm8, pair, pair, Register::RAX, 1),
            });
            if lane % 4 == 3 {
                let half = if self.is_avx512 { lane / 4 } else { to };
                self.put(Instruction::with4(
                    VEX_Vinserti128_ymm_ymm_xmmm128_imm8,
                    ymm(half),
                    ymm(lane / 4),
                    pair,
                    1,
                ));
            }
        }
        if self.is_avx512 {
            let (to, low) = (self.vector(to), self.vector(0));
            self.put(Instruction::with4(EVEX_Vinserti64x4_zmm_k1z_zmm_ymmm256_imm8, to, low, ymm(1), 1));
        }
    }

    fn apply(&mut self, to: Vector, operation: Operation, operands: &[Home]) {
        use Operation::*;
        let (own, result) = (Home::Register(to), self.vector(to));
        match (operation, operands) {
            (Fused, &[a, b, c]) if c == own => self.binary(self.pick(FUSED_INTO_TERM), result, a, b),
            (Fused, &[a, b, c]) => {
                let (a, b) = if b == own { (b, a) } else { (a, b) };
                self.copy(own, a);
                self.binary(self.pick(FUSED_INTO_FACTOR), result, b, c);
            }
            (Choose(test), &[a, b, yes, no]) if self.is_avx512 => {
                let negates = matches!(no, Home::Frame(_));
                let (yes, no) = if negates { (no, yes) } else { (yes, no) };
                self.test_to_mask(test, a, b, negates, None);
                let code = self.by_lane([
                    EVEX_Vpblendmb_zmm_k1z_zmm_zmmm512,
                    EVEX_Vpblendmw_zmm_k1z_zmm_zmmm512,
                    EVEX_Vpblendmd_zmm_k1z_zmm_zmmm512b32,
                    EVEX_Vpblendmq_zmm_k1z_zmm_zmmm512b64,
                ]);
                let no = self.in_register(no, 1);
                self.put_masked(
                    with_home!(self, yes, yes => Instruction::with3(code, result, no, yes)),
                    Some(TESTED),
                    false,
                );
            }
            (Choose(test), &[a, b, yes, no]) => {
                let (yes, no) = if self.test_to_vector(test, a, b) { (no, yes) } else { (yes, no) };
                let (code, no) = (VEX_Vpblendvb_ymm_ymm_ymmm256_ymm, self.in_register(no, 1));
                self.put(with_home!(self, yes, yes => Instruction::with4(code, result, no, yes, ymm(0))));
            }
            (_, &[a]) => {
                let (code, a) = (self.pick(forms(operation, self.lane)), self.in_register(a, 1));
                self.put(match operation {
                    ShiftLeft(by) | ShiftRight(by) | ShiftRightSigned(by) => {
                        Instruction::with3(code, result, a, i32::from(by))
                    }
                    Floor => Instruction::with3(code, result, a, 0b1001),
                    Ceiling => Instruction::with3(code, result, a, 0b1010),
                    _ => Instruction::with2(code, result, a),
                });
            }
            (_, &[a, b]) => {
                let commutes = !matches!(operation, Subtract | RealSubtract | RealDivide);
                let (a, b) = if commutes && matches!(a, Home::Frame(_)) { (b, a) } else { (a, b) };
                self.binary(self.pick(forms(operation, self.lane)), result, a, b);
            }
            _ => unreachable!("{operation:?} with {} operands", operands.len()),
        }
    }

    /// Sets [`TESTED`] where the test holds, or with `negates` where it does not.
    fn test_to_mask(&mut self, test: Test, a: Home, b: Home, negates: bool, within: Option<Register>) {
        let (is_real, predicate) = predicate(test);
        let code = match test {
            _ if is_real => EVEX_Vcmppd_kr_k1_zmm_zmmm512b64_imm8_sae,
            Test::Below => EVEX_Vpcmpuq_kr_k1_zmm_zmmm512b64_imm8,
            _ => self.by_lane([
                EVEX_Vpcmpb_kr_k1_zmm_zmmm512_imm8,
                EVEX_Vpcmpw_kr_k1_zmm_zmmm512_imm8,
                EVEX_Vpcmpd_kr_k1_zmm_zmmm512b32_imm8,
                EVEX_Vpcmpq_kr_k1_zmm_zmmm512b64_imm8,
            ]),
        };
        let (a, predicate) = (self.in_register(a, 1), predicate ^ if negates { 4 } else { 0 });
        self.put_masked(
            with_home!(self, b, b => Instruction::with4(code, TESTED, a, b, predicate)),
            within,
            false,
        );
    }

    /// Fills the first register's lanes where the test holds or, if it gives true, where it does not.
    fn test_to_vector(&mut self, test: Test, a: Home, b: Home) -> bool {
        if let (true, predicate) = predicate(test) {
            let a = self.in_register(a, 1);
            self.put(with_home!(self, b, b => Instruction::with4(VEX_Vcmppd_ymm_ymm_ymmm256_imm8, ymm(0), a, b, predicate)));
            return false;
        }
        let [equal, greater] = self.by_lane([
            [VEX_Vpcmpeqb_ymm_ymm_ymmm256, VEX_Vpcmpgtb_ymm_ymm_ymmm256],
            [VEX_Vpcmpeqw_ymm_ymm_ymmm256, VEX_Vpcmpgtw_ymm_ymm_ymmm256],
            [VEX_Vpcmpeqd_ymm_ymm_ymmm256, VEX_Vpcmpgtd_ymm_ymm_ymmm256],
            [VEX_Vpcmpeqq_ymm_ymm_ymmm256, VEX_Vpcmpgtq_ymm_ymm_ymmm256],
        ]);
        match test {
            Test::Less => self.binary(greater, ymm(0), b, a),
            Test::AtMost => self.binary(greater, ymm(0), a, b),
            _ => self.binary(equal, ymm(0), a, b),
        }
        matches!(test, Test::AtMost | Test::Unequal)
    }
}

/// Whether a test is of reals, and its number in a comparing instruction. Four more is its opposite.
fn predicate(test: Test) -> (bool, i32) {
    match test {
        Test::Equal => (false, 0),
        Test::Less | Test::Below => (false, 1),
        Test::AtMost => (false, 2),
        Test::Unequal => (false, 4),
        Test::RealEqual => (true, 0),
        Test::RealLess => (true, 1),
        Test::RealAtMost => (true, 2),
        Test::RealUnequal => (true, 4),
        Test::RealNotLess => (true, 5),
    }
}
