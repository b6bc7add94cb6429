//! The Rust functions that generated code calls.
//!
//! A `Value` parameter is owned and a [`Borrowed`] one is not. None of them unwinds: a helper that
//! cannot give a value leaves a stop pending and says so with its tag.

use std::mem::ManuallyDrop;
use std::rc::Rc;

use knarr_runtime::index::Form;
use knarr_runtime::numeric::real::{self, RealFunction};
use knarr_runtime::primitives::Run;
use knarr_runtime::structure::{join, mask};
use knarr_runtime::{Outcome, Primitive, Stop, Tag, Value, limits, parallel};
use serde::{Deserialize, Serialize};

use super::kernel::fuse;
use super::native::{PENDING_FRAME, RESUME, pending_stop};
use super::threads::run_compiled;
use super::{Cause, Entry, Machine, NeedsMachine, Raw, Version};
use crate::ir::{Closure, Definition, Over};
use crate::nest::vector_loop::VectorLoop;
use crate::vm::interpreter::{self, Frame};

macro_rules! helpers {
    ($($name:ident => $function:ident,)*) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
        pub enum Helper { $($name,)* }

        impl Helper {
            pub fn address(self) -> usize {
                match self { $(Self::$name => $function as *const () as usize,)* }
            }
        }
    };
}

helpers! {
    Exit => exit,
    Free => free,
    Unary => unary,
    Binary => binary,
    Hosted => hosted,
    Equal => equal,
    Up => up,
    List => list,
    Link => link,
    Table => table,
    Item => item,
    SpanItem => span_item,
    Span => span,
    Select => select,
    Update => update,
    Unshare => unshare,
    Push => push,
    NewCell => new_cell,
    Closure => closure,
    Apply => apply,
    Call => call,
    Map => map,
    Real => real_function,
    Reals => real_function_on_block,
    Power => power,
    IntegerPower => integer_power,
    WordPower => word_power,
    Reciprocal => reciprocal,
    Fuse => fuse,
    Chosen => chosen,
    VectorLoop => vector_loop,
}

type Borrowed = ManuallyDrop<Value>;

/// Values that generated code has stored in its frame, and given up.
#[repr(C)]
struct Given {
    start: *mut Value,
    length: usize,
}

impl Given {
    fn values(&mut self) -> &mut [Value] {
        // SAFETY: only generated code makes a `Given`, and its frame outlasts the call.
        unsafe { std::slice::from_raw_parts_mut(self.start, self.length) }
    }
}

impl Drop for Given {
    #[inline]
    fn drop(&mut self) {
        self.values().iter_mut().for_each(|value| drop(std::mem::take(value)));
    }
}

#[inline(always)]
pub(super) fn guarded(work: impl FnOnce() -> Outcome) -> Raw {
    Raw::of(limits::contain(work))
}

#[inline]
fn machine() -> Result<&'static Machine, Box<Stop>> {
    // SAFETY: every helper lets go of the machine before it returns.
    unsafe { Machine::current() }
        .filter(|_| !parallel::sharing())
        .ok_or_else(|| Box::new(Stop::Other(Box::new(NeedsMachine))))
}

/// Rebuilds the interpreter's frame, and has the interpreter go on from it.
unsafe extern "C" fn exit(version: &Version, number: usize, mut words: *const u64) -> Raw {
    let (exit, function) = (&version.unit.exits[number], &*version.function);
    let mut resumes = false;
    let raw = guarded(|| {
        let stop = (exit.cause == Cause::Stop).then(pending_stop);
        let mut frame = Frame { registers: Vec::new(), pc: exit.pc };
        frame
            .registers
            .resize_with(if stop.is_some() { 1 } else { function.registers.len() }, Value::default);
        // SAFETY: the exit stored as many words as its snapshots read.
        let mut next_word = || unsafe {
            words = words.add(1);
            words.sub(1).read()
        };
        for _ in 0..exit.owed {
            // SAFETY: the code has freed nothing since it read this value.
            let lent = Borrowed::new(unsafe { Value::from_raw(Tag::ALL[next_word() as usize], next_word()) });
            std::mem::forget(Value::clone(&lent));
        }
        for (register, snapshot) in &exit.registers {
            // SAFETY: these are the exit's own words.
            frame.registers[register.index()] = unsafe { snapshot.restore(function, &mut next_word) };
        }
        if let Some(stop) = stop {
            machine().inspect(|machine| machine.note_stop(function, exit.pc)).ok();
            return Err(stop);
        }
        let machine = machine()?;
        if let Entry::Osr(_) = version.unit.entry {
            machine.note_exit(version, number, &frame);
            PENDING_FRAME.set(Some((frame, exit.cause.resumption())));
            resumes = true;
            return Ok(Value::default());
        }
        machine.finish_after_exit(version, number, frame)
    });
    if resumes { Raw(RESUME, 0) } else { raw }
}

unsafe extern "C" fn free(tag: Tag, bits: u64) {
    // SAFETY: generated code calls this with the last reference.
    unsafe { Value::free(tag, bits) }
}

extern "C" fn unary(primitive: &Primitive, argument: Value) -> Raw {
    guarded(|| Ok(primitive.call(argument)))
}

extern "C" fn binary(primitive: &Primitive, left: Value, right: Value) -> Raw {
    guarded(|| Ok(primitive.call_pair(left, right)))
}

extern "C" fn hosted(primitive: &Primitive, mut arguments: Given) -> Raw {
    let Run::Hosted(run) = primitive.run else { unreachable!("`{}` is not hosted", primitive.name()) };
    guarded(|| run(machine()?, arguments.values()))
}

extern "C" fn equal(left: Borrowed, right: Borrowed) -> Raw {
    guarded(|| Ok(Value::bool(left == right)))
}

extern "C" fn up(left: Borrowed, right: Borrowed) -> Raw {
    guarded(|| Ok(Value::bool(knarr_runtime::order::up(&left, &right).is_le())))
}

extern "C" fn link(mut parts: Given) -> Raw {
    guarded(|| Ok(knarr_runtime::structure::join::link_all(parts.values())))
}

extern "C" fn list(mut items: Given) -> Raw {
    guarded(|| Ok(Value::list_taking(items.values())))
}

extern "C" fn table(mut items: Given, rows: usize) -> Raw {
    let shape = [rows, items.length / rows];
    guarded(|| Ok(Value::list_taking(items.values()).with_shape(&shape)))
}

/// The position is below the tally, so this cannot fail.
extern "C" fn item(array: Borrowed, position: usize) -> Value {
    array.item(position)
}

extern "C" fn span_item(items: Borrowed, position: i64) -> Raw {
    guarded(|| Ok(interpreter::item(&items, position)))
}

extern "C" fn span(over: Over, of: Value, length: &mut i64) -> Raw {
    guarded(|| {
        let items;
        (items, *length) = interpreter::span(over, of);
        Ok(items)
    })
}

extern "C" fn select(form: Form, array: Borrowed, mut address: Given) -> Raw {
    guarded(|| Ok(interpreter::select(form, &array, address.values())))
}

/// Gives the fault, or falsehood if there is none.
extern "C" fn update(form: Form, array: &mut Value, mut address: Given, part: Value) -> Raw {
    guarded(|| Ok(interpreter::update(form, array, address.values(), part).err().unwrap_or_default()))
}

extern "C" fn unshare(array: &mut Value) -> Raw {
    guarded(|| {
        array.make_unique();
        Ok(Value::default())
    })
}

extern "C" fn push(list: Value, item: Value, expected: usize) -> Raw {
    guarded(|| Ok(join::append_expecting(list, item, expected)))
}

extern "C" fn new_cell(content: Value) -> Raw {
    guarded(|| Ok(Value::cell(content)))
}

extern "C" fn closure(definition: &Rc<Definition>, mut captures: Given) -> Raw {
    guarded(|| {
        machine()?;
        let captures = captures.values().iter_mut().map(std::mem::take).collect();
        Ok(Value::object(Closure { definition: definition.clone(), captures }))
    })
}

extern "C" fn apply(closure: Borrowed, mut arguments: Given) -> Raw {
    guarded(|| machine()?.apply_closure(&closure, arguments.values()))
}

extern "C" fn call(definition: &Rc<Definition>, mut arguments: Given) -> Raw {
    guarded(|| machine()?.call(definition, arguments.values()))
}

/// The arguments are the captures and then the two positions.
extern "C" fn map(body: &Rc<Definition>, mut arguments: Given, reduction: Option<&Primitive>) -> Raw {
    guarded(|| match machine() {
        Ok(machine) => machine.map(body, arguments.values(), reduction),
        Err(refusal) => run_compiled(body, arguments.values()).unwrap_or(Err(refusal)),
    })
}

/// The list of the positions of the true items.
extern "C" fn chosen(mask: Borrowed) -> Raw {
    guarded(|| Ok(mask::positions(mask.as_slice().unwrap_or_default()).into_list()))
}

unsafe extern "C" fn vector_loop(vector_loop: &VectorLoop, words: *mut i64, turns: usize) -> usize {
    // SAFETY: the vectoriser made the loop together with the code that stores its words.
    unsafe { vector_loop.run(words, turns) }
}

extern "C" fn real_function(function: RealFunction, x: f64) -> f64 {
    function.of(x)
}

/// Tells whether any result is NaN.
unsafe extern "C" fn real_function_on_block(function: RealFunction, start: *mut f64, length: usize) -> u64 {
    // SAFETY: a kernel passes the part of its scratch block that it has just filled.
    function.apply(unsafe { std::slice::from_raw_parts_mut(start, length) }).into()
}

extern "C" fn power(base: f64, exponent: f64) -> f64 {
    real::power(base, exponent)
}

/// Tells whether the power is an integer that fits a word, and gives it.
extern "C" fn word_power(base: i64, exponent: i64) -> Raw {
    knarr_runtime::numeric::power::words(base, exponent).map_or(Raw(0, 0), |word| Raw(1, word as u64))
}

extern "C" fn integer_power(base: f64, exponent: i64) -> f64 {
    real::integer_power(base, exponent)
}

/// The factor and the shift that divide twice a natural word by this positive one.
extern "C" fn reciprocal(divisor: u64) -> Raw {
    let shift = divisor.next_power_of_two().ilog2();
    Raw(((1u128 << (63 + shift)) / u128::from(divisor) + 1) as u64, shift.into())
}
