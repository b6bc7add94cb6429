//! The wide back end: kernels as AVX2 or AVX-512 code.
//!
//! Cranelift has only 128-bit vectors, and takes a hundred times as long over a kernel. `expand` reduces a
//! kernel to steps that are one instruction each, `emit` lays out its loops and registers, and `x86` encodes.
//! Where no code may be made, `portable` runs a kernel as it stands.

mod emit;
mod expand;
mod portable;
mod x86;

use foldhash::HashMap;
use knarr_runtime::limits;
use knarr_runtime::simd::{self, Level};

use super::kernel::Kernel;

/// With this many kernels, all are freed, and those that are still in use are compiled again.
const MOST_KERNELS: usize = 2048;

/// The address of a kernel's code, or of its portable program. It lasts until [`Kernels::make_room`].
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Code {
    address: usize,
    is_portable: bool,
}

type Entry = unsafe extern "C" fn(*mut i64, usize, usize) -> u64;

impl Code {
    /// False if an item failed.
    ///
    /// # Safety
    /// The table must be laid out for the kernel, with streams that are valid for so many rows and
    /// columns, of which there is at least one. The kernel's code must not have been freed.
    pub unsafe fn call(self, table: &mut [i64], rows: usize, columns: usize) -> bool {
        // SAFETY: the caller's promise.
        unsafe {
            if self.is_portable {
                return (*(self.address as *const portable::Program)).run(table, rows, columns);
            }
            std::mem::transmute::<usize, Entry>(self.address)(table.as_mut_ptr(), rows, columns) == 0
        }
    }

    /// For the code of [`Pages::of_kernel`]: works on one row, and tells how many of its items are done.
    ///
    /// # Safety
    /// As for [`Code::call`].
    pub unsafe fn call_until_failure(self, table: *mut i64, columns: usize) -> usize {
        // SAFETY: the caller's promise.
        unsafe { std::mem::transmute::<usize, Entry>(self.address)(table, 1, columns) as usize }
    }
}

/// Pages that hold code, and can no longer be written.
pub struct Pages {
    start: usize,
    length: usize,
}

impl Pages {
    /// Code that stops before it stores a vector in which an item has failed. The stores must come last.
    pub fn of_kernel(kernel: &Kernel) -> Option<Self> {
        let level = super::Nests::has_vectors().then(simd::level)?;
        let assembler = x86::Assembler::new(level, kernel.lane, false).stopping_at_failures();
        Self::holding(&emit::emit(&expand::expand(kernel, level), kernel.streams, assembler).0)
    }

    pub fn entry(&self) -> Code {
        Code { address: self.start, is_portable: false }
    }

    fn holding(code: &[u8]) -> Option<Self> {
        let (length, flags) = (code.len(), libc::MAP_PRIVATE | libc::MAP_ANONYMOUS);
        // SAFETY: the mapping is new and long enough, and is used only if it was granted.
        unsafe {
            let start =
                libc::mmap(std::ptr::null_mut(), length, libc::PROT_READ | libc::PROT_WRITE, flags, -1, 0);
            let pages = (start != libc::MAP_FAILED).then(|| Self { start: start as usize, length })?;
            start.cast::<u8>().copy_from_nonoverlapping(code.as_ptr(), length);
            (libc::mprotect(start, length, libc::PROT_READ | libc::PROT_EXEC) == 0).then_some(pages)
        }
    }
}

impl Drop for Pages {
    fn drop(&mut self) {
        // SAFETY: the mapping is this one's own, and no pass is running.
        unsafe { libc::munmap(self.start as *mut libc::c_void, self.length) };
    }
}

/// Whether the system lets this process run code that it has made.
pub fn may_make_code() -> bool {
    Pages::holding(&[0]).is_some()
}

enum Made {
    Native(Pages),
    Portable(Box<portable::Program>),
}

pub struct Kernels {
    level: Level,
    makes_code: bool,
    known: HashMap<Kernel, Made>,
    listings: Option<HashMap<Code, String>>,
    pub compiled: usize,
}

impl Kernels {
    /// `None` unless the processor has wide vectors.
    pub fn new(keeps_listings: bool, makes_code: bool) -> Option<Self> {
        let level = super::Nests::has_vectors().then(simd::level)?;
        Some(Self {
            level,
            makes_code: makes_code && may_make_code(),
            known: HashMap::default(),
            listings: keeps_listings.then(HashMap::default),
            compiled: 0,
        })
    }

    pub fn vector_bytes(&self) -> usize {
        if self.level == Level::Avx512 { 64 } else { 32 }
    }

    /// Tells whether it has freed the code. No pass may be ready or running.
    pub fn make_room(&mut self) -> bool {
        let is_full = self.known.len() >= MOST_KERNELS;
        if is_full {
            self.known.clear();
        }
        is_full
    }

    pub fn code_for(&mut self, kernel: Kernel) -> Code {
        let made = self.known.entry(kernel).or_insert_with_key(|kernel| {
            if !self.makes_code {
                return Made::Portable(portable::Program::of(kernel).into());
            }
            let steps = expand::expand(kernel, self.level);
            let assembler = x86::Assembler::new(self.level, kernel.lane, self.listings.is_some());
            let (code, listing) = emit::emit(&steps, kernel.streams, assembler);
            let pages = Pages::holding(&code).unwrap_or_else(|| limits::out_of_memory(code.len()));
            if let Some(listings) = &mut self.listings {
                listings.insert(pages.entry(), listing);
            }
            self.compiled += 1;
            Made::Native(pages)
        });
        match made {
            Made::Native(pages) => pages.entry(),
            Made::Portable(program) => {
                Code { address: std::ptr::from_ref(&**program) as usize, is_portable: true }
            }
        }
    }

    pub fn listing(&self, code: Code) -> &str {
        self.listings.as_ref().and_then(|listings| listings.get(&code)).map_or("", String::as_str)
    }
}
