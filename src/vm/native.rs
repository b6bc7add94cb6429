//! The border between Rust and generated code: entering it, and what it calls.

use std::cell::{Cell, RefCell};
use std::rc::Rc;

use knarr_runtime::limits::{self, Watch};
use knarr_runtime::{Outcome, Stop, Tag, Value};

use super::{Slot, Unit};
use crate::ir::Function;
use crate::vm::interpreter::Frame;

/// A value's two words, or one of the signals below in place of its tag.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct Raw(pub u64, pub u64);

/// A stop is pending on this thread. Every signal is above every tag.
pub const STOPPED: u64 = 16;
/// A frame is pending, for the interpreter to go on with.
pub(super) const RESUME: u64 = 17;
/// A fused loop met something that only the runtime library can do.
pub const FAILED: u64 = 18;

thread_local! {
    static PENDING_STOP: Cell<Option<Box<Stop>>> = const { Cell::new(None) };
    pub(super) static PENDING_FRAME: RefCell<Option<(Frame, Resumption)>> = const { RefCell::new(None) };
}

/// Why a thread gave up its share of a `Map`: it needed the machine, which only the main thread has.
pub struct NeedsMachine;

impl Raw {
    #[inline]
    pub(super) fn of(outcome: Outcome) -> Self {
        match outcome {
            Ok(value) => {
                let (tag, bits) = value.into_raw();
                Self(tag as u64, bits)
            }
            Err(stop) => {
                PENDING_STOP.set(Some(stop));
                Self(STOPPED, 0)
            }
        }
    }
}

pub(super) fn pending_stop() -> Box<Stop> {
    PENDING_STOP.take().expect("whoever signals a stop leaves it pending")
}

/// A unit bound to its function and its machine code. It lasts as long as its machine.
pub struct Version {
    pub function: Rc<Function>,
    pub unit: Unit,
    /// Where the code starts. Direct calls read it, so a retired version can pass them on.
    pub address: Cell<usize>,
    /// How often each exit has been taken.
    pub exits_taken: Box<[Cell<u32>]>,
    pub retired: Cell<bool>,
    /// For a direct entry, the word that callers read.
    pub slot: Option<Slot>,
}

pub enum Ending {
    Finished(Outcome),
    Resume(Frame, Resumption),
}

/// Who is to run the instruction that a frame stands at.
#[derive(Clone, Copy, PartialEq)]
pub enum Resumption {
    Anyone,
    /// The code could not run it.
    Interpreter,
    Tracer,
}

impl Version {
    #[inline]
    pub fn admits<'a>(&self, inputs: impl Iterator<Item = &'a Value>) -> bool {
        self.unit.types.iter().zip(inputs).all(|(expected, value)| expected.admits(value))
    }

    /// Runs the code on the inputs, which are taken.
    ///
    /// # Safety
    /// The entry must not be direct, and must admit the inputs.
    #[inline]
    pub unsafe fn run(&self, inputs: &mut [Value]) -> Ending {
        type Code = unsafe extern "C" fn(&Watch, *const Value) -> Raw;
        // SAFETY: the address is that of code with this signature, which takes over the
        // inputs' references and gives a live value or a signal.
        unsafe {
            let Raw(tag, bits) =
                std::mem::transmute::<usize, Code>(self.address.get())(limits::watch(), inputs.as_ptr());
            inputs.iter_mut().for_each(|input| std::mem::forget(std::mem::take(input)));
            match tag {
                STOPPED => Ending::Finished(Err(pending_stop())),
                RESUME => {
                    let (frame, resumption) =
                        PENDING_FRAME.take().expect("whoever signals a frame leaves it pending");
                    Ending::Resume(frame, resumption)
                }
                _ => Ending::Finished(Ok(Value::from_raw(Tag::ALL[tag as usize], bits))),
            }
        }
    }
}
