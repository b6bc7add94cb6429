//! The instructions for each step, and for the loops around them.
//!
//! The arguments stay where they arrive: the table in `rdi`, the rows that are left in `rsi` and the
//! columns in `rdx`. The column is in `rcx`. The end of a row is one masked vector with AVX-512, and
//! with AVX2 one item at a time, in every lane.

mod instructions;

use iced_x86::{Code, Encoder, IcedError, Instruction, MemoryOperand, Register};
use knarr_runtime::simd::Level;

use crate::nest::kernel::{CURSOR, ROW_STEP, STREAM_WORDS};

/// The number of a vector register. The first three are for within a step.
pub type Vector = u8;

/// With AVX2, the lanes that have failed.
const FAILURES: Vector = 15;
const SAVED: [Register; 6] =
    [Register::RBP, Register::RBX, Register::R12, Register::R13, Register::R14, Register::R15];
const CURSORS: [Register; 7] =
    [Register::R8, Register::R9, Register::RBX, Register::R12, Register::R13, Register::R14, Register::R15];
/// With AVX-512: the lanes at a row's end, a test's result, and the lanes that have failed.
const TAIL: Register = Register::K1;
const TESTED: Register = Register::K2;
const FAILED: Register = Register::K3;

/// The frame starts with room for one vector's lanes, then the lanes' numbers, then two shuffles.
const LANES_SLOT: i32 = 0;
const NUMBERS_SLOT: i32 = 64;
const SHUFFLE_SLOTS: [i32; 2] = [128, 160];
const FIRST_SLOT: i32 = 192;

#[derive(Clone, Copy, PartialEq)]
pub enum Home {
    Register(Vector),
    Frame(i32),
}

/// Which items a step is for: those of one of the vectors of a turn, or those at the row's end.
#[derive(Clone, Copy)]
pub struct Span {
    pub copy: usize,
    pub is_tail: bool,
}

#[derive(Clone, Copy)]
enum Condition {
    Unequal = 5,
    Less = 12,
    AtLeast = 13,
    AtMost = 14,
    Greater = 15,
}

/// Where a loop starts. The jump that skips it comes just before.
pub struct Loop(usize);

pub struct Assembler {
    is_avx512: bool,
    lane: u8,
    encoder: Encoder,
    length: usize,
    /// Where a 32-bit field ends, and what it is to hold.
    patches: Vec<(usize, i32)>,
    frame: i32,
    frame_field: usize,
    streams: u16,
    /// The streams whose cursors are in registers.
    held: Vec<u16>,
    /// The stream whose cursor is in `r11`, since the last jump or label.
    borrowed: Option<u16>,
    listing: Option<String>,
    /// If the kernel stops at a failure, the jumps by which it does.
    stops: Option<Vec<usize>>,
}

fn at(base: Register, offset: i32) -> MemoryOperand {
    MemoryOperand::with_base_displ(base, offset.into())
}

fn stream_word(stream: u16, word: usize) -> MemoryOperand {
    at(Register::RDI, ((usize::from(stream) * STREAM_WORDS + word) * 8) as i32)
}

impl Assembler {
    pub fn new(level: Level, lane: u8, keeps_listing: bool) -> Self {
        Self {
            is_avx512: level == Level::Avx512,
            lane,
            encoder: Encoder::new(64),
            length: 0,
            patches: Vec::new(),
            frame: FIRST_SLOT,
            frame_field: 0,
            streams: 0,
            held: Vec::new(),
            borrowed: None,
            listing: keeps_listing.then(String::new),
            stops: None,
        }
    }

    /// The code then works on one row, and gives the column that it has reached.
    pub fn stopping_at_failures(self) -> Self {
        Self { stops: Some(Vec::new()), ..self }
    }

    pub fn before_stores(&mut self) {
        let Some(mut stops) = self.stops.take() else { return };
        self.put(match self.is_avx512 {
            true => Instruction::with2(Code::VEX_Kortestq_kr_kr, FAILED, FAILED),
            false => {
                Instruction::with2(Code::VEX_Vptest_ymm_ymmm256, self.vector(FAILURES), self.vector(FAILURES))
            }
        });
        stops.push(self.jump_if(Condition::Unequal));
        self.stops = Some(stops);
    }

    pub fn registers(&self) -> std::ops::Range<Vector> {
        3..if self.is_avx512 { 32 } else { FAILURES }
    }

    fn lanes(&self) -> usize {
        (if self.is_avx512 { 64 } else { 32 }) / usize::from(self.lane)
    }

    pub fn new_slot(&mut self) -> Home {
        self.frame += 64;
        Home::Frame(self.frame - 64)
    }

    fn put(&mut self, instruction: Result<Instruction, IcedError>) {
        let instruction = instruction.expect("the operands suit the instruction");
        #[cfg(feature = "compiler")]
        if let Some(listing) = &mut self.listing {
            *listing += &format!("{:6x}  ", self.length);
            iced_x86::FastFormatter::new().format(&instruction, listing);
            listing.push('\n');
        }
        self.length += self.encoder.encode(&instruction, 0).expect("the instruction can be encoded");
    }

    /// Gives the end of the jump, whose distance is filled in later.
    fn jump_if(&mut self, condition: Condition) -> usize {
        self.borrowed = None;
        [0x0f, 0x80 + condition as u8, 0, 0, 0, 0].into_iter().for_each(|byte| self.encoder.write_u8(byte));
        if let Some(listing) = &mut self.listing {
            *listing += &format!(
                "{:6x}  j{}\n",
                self.length,
                ["ne", "l", "ge", "le", "g"][(condition as usize).saturating_sub(11)]
            );
        }
        self.length += 6;
        self.length
    }

    fn aim(&mut self, jump: usize, target: usize) {
        self.patches.push((jump, target as i32 - jump as i32));
    }

    /// `moving` lists the streams that the items' steps use.
    pub fn enter(&mut self, streams: u16, moving: Vec<u16>) {
        (self.streams, self.held) = (streams, moving);
        self.held.truncate(CURSORS.len());
        SAVED.into_iter().for_each(|register| self.put(Instruction::with1(Code::Push_r64, register)));
        self.put(Instruction::with2(Code::Mov_r64_rm64, Register::RBP, Register::RSP));
        self.put(Instruction::with2(Code::Sub_rm64_imm32, Register::RSP, 0));
        self.frame_field = self.length;
        self.put(Instruction::with2(Code::And_rm64_imm32, Register::RSP, -64));
        for (register, stream) in CURSORS.into_iter().zip(self.held.clone()) {
            self.put(Instruction::with2(Code::Mov_r64_rm64, register, stream_word(stream, CURSOR)));
        }
        if self.is_avx512 {
            self.put(Instruction::with2(Code::Mov_r64_rm64, Register::R11, Register::RDX));
            self.put(Instruction::with2(Code::And_rm64_imm32, Register::R11, self.lanes() as i32 - 1));
            self.put(Instruction::with2(Code::Mov_rm64_imm32, Register::RAX, -1));
            self.put(Instruction::with3(
                Code::VEX_Bzhi_r64_rm64_r64,
                Register::RAX,
                Register::RAX,
                Register::R11,
            ));
            self.put(Instruction::with2(Code::VEX_Kmovq_kr_r64, TAIL, Register::RAX));
            self.put(Instruction::with3(Code::VEX_Kxorq_kr_kr_kr, FAILED, FAILED, FAILED));
        } else {
            let failures = self.vector(FAILURES);
            self.put(Instruction::with3(Code::VEX_Vpxor_ymm_ymm_ymmm256, failures, failures, failures));
        }
    }

    /// Writes a constant to the frame.
    pub fn constant(&mut self, slot: i32, words: impl IntoIterator<Item = u64>) {
        for (word, offset) in words.into_iter().zip((slot..).step_by(8)) {
            self.put(Instruction::with2(Code::Mov_r64_imm64, Register::RAX, word));
            self.put(Instruction::with2(Code::Mov_rm64_r64, at(Register::RSP, offset), Register::RAX));
        }
    }

    pub fn begin_row(&mut self) -> Loop {
        let row = Loop(self.length);
        self.borrowed = None;
        self.put(Instruction::with2(Code::Xor_r32_rm32, Register::ECX, Register::ECX));
        row
    }

    pub fn begin_vectors(&mut self, copies: usize) -> Loop {
        self.put(Instruction::with2(
            Code::Lea_r64_m,
            Register::R10,
            at(Register::RDX, -((copies * self.lanes()) as i32)),
        ));
        self.put(Instruction::with2(Code::Cmp_r64_rm64, Register::RCX, Register::R10));
        Loop(self.jump_if(Condition::Greater))
    }

    pub fn end_vectors(&mut self, start: Loop, copies: usize) {
        self.repeat(&start, copies * self.lanes(), Register::R10, Condition::AtMost);
        self.aim(start.0, self.length);
    }

    fn repeat(&mut self, start: &Loop, items: usize, limit: Register, condition: Condition) {
        self.put(Instruction::with2(Code::Add_rm64_imm32, Register::RCX, items as i32));
        self.put(Instruction::with2(Code::Cmp_r64_rm64, Register::RCX, limit));
        let back = self.jump_if(condition);
        self.aim(back, start.0);
    }

    pub fn begin_tail(&mut self) -> Loop {
        self.put(Instruction::with2(Code::Cmp_r64_rm64, Register::RCX, Register::RDX));
        Loop(self.jump_if(Condition::AtLeast))
    }

    pub fn end_tail(&mut self, start: Loop) {
        if !self.is_avx512 {
            self.repeat(&start, 1, Register::RDX, Condition::Less);
        }
        self.aim(start.0, self.length);
    }

    fn end_rows(&mut self, row: Loop) {
        for stream in 0..self.streams {
            if let Some(register) = self.register_of(stream) {
                self.put(Instruction::with2(Code::Add_r64_rm64, register, stream_word(stream, ROW_STEP)));
            } else {
                self.put(Instruction::with2(
                    Code::Mov_r64_rm64,
                    Register::RAX,
                    stream_word(stream, ROW_STEP),
                ));
                self.put(Instruction::with2(Code::Add_rm64_r64, stream_word(stream, CURSOR), Register::RAX));
            }
        }
        self.put(Instruction::with1(Code::Dec_rm64, Register::RSI));
        let back = self.jump_if(Condition::Unequal);
        self.aim(back, row.0);
        self.put(match self.is_avx512 {
            true => Instruction::with2(Code::VEX_Kmovq_r64_kr, Register::RAX, FAILED),
            false => Instruction::with2(Code::VEX_Vpmovmskb_r32_ymm, Register::EAX, self.vector(FAILURES)),
        });
    }

    /// Ends the row and the kernel. Gives the code, and its listing if that was wanted.
    pub fn leave(mut self, row: Loop) -> (Vec<u8>, String) {
        if let Some(stops) = self.stops.take() {
            self.put(Instruction::with2(Code::Mov_r64_rm64, Register::RCX, Register::RDX));
            stops.into_iter().for_each(|stop| self.aim(stop, self.length));
            self.put(Instruction::with2(Code::Mov_r64_rm64, Register::RAX, Register::RCX));
        } else {
            self.end_rows(row);
        }
        self.put(Ok(Instruction::with(Code::VEX_Vzeroupper)));
        self.put(Instruction::with2(Code::Mov_r64_rm64, Register::RSP, Register::RBP));
        SAVED.into_iter().rev().for_each(|register| self.put(Instruction::with1(Code::Pop_r64, register)));
        self.put(Ok(Instruction::with(Code::Retnq)));
        let mut code = self.encoder.take_buffer();
        for (end, word) in self.patches.into_iter().chain([(self.frame_field, self.frame)]) {
            code[end - 4..end].copy_from_slice(&word.to_le_bytes());
        }
        (code, self.listing.unwrap_or_default())
    }

    fn register_of(&self, stream: u16) -> Option<Register> {
        self.held.iter().position(|&held| held == stream).map(|position| CURSORS[position])
    }

    /// A register that holds a stream's cursor, until the next step.
    fn cursor(&mut self, stream: u16) -> Register {
        self.register_of(stream).unwrap_or_else(|| {
            if self.borrowed.replace(stream) != Some(stream) {
                self.put(Instruction::with2(Code::Mov_r64_rm64, Register::R11, stream_word(stream, CURSOR)));
            }
            Register::R11
        })
    }

    fn parameter(&self, number: u16) -> MemoryOperand {
        stream_word(self.streams, number.into())
    }

    fn vector(&self, number: Vector) -> Register {
        (if self.is_avx512 { Register::ZMM0 } else { Register::YMM0 }) + u32::from(number)
    }
}
