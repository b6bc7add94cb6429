//! The interpreter, which defines what the IR means.
//!
//! It also notes what each register holds, and offers hot code to the machine for compiling.

mod frame;

pub use frame::Frame;
use knarr_runtime::index::{self, Form};
use knarr_runtime::primitives::{Native, Run, with_native};
use knarr_runtime::{Outcome, Stop, Storage, Tag, Value, limits};

use crate::ir::{Closure, Function, Instr, Operand, Over};
use crate::vm::Machine;
use crate::vm::trace::{self, Measure};

/// Why the interpreter hands a frame back.
pub enum Pause {
    Returned(Value),
    /// The frame stands at an instruction that is worth running as machine code.
    Hot,
    /// It stands at one that is for the tracer.
    Long,
}

/// Runs from the frame's position. With `resumed`, the first instruction is not offered again.
pub fn run(
    machine: &Machine,
    function: &Function,
    frame: &mut Frame,
    resumed: bool,
) -> Result<Pause, Box<Stop>> {
    if machine.meter.get().is_some() || machine.rehearsal.get().is_some() {
        return run_until::<false, true>(machine, function, frame, resumed);
    }
    run_until::<false, false>(machine, function, frame, resumed)
}

/// Runs one instruction, which is not a `Return`.
pub fn step(machine: &Machine, function: &Function, frame: &mut Frame) -> Result<(), Box<Stop>> {
    run_until::<true, true>(machine, function, frame, true).map(drop)
}

fn run_until<const ONE: bool, const WATCHED: bool>(
    machine: &Machine,
    function: &Function,
    frame: &mut Frame,
    mut resumed: bool,
) -> Result<Pause, Box<Stop>> {
    loop {
        if let Some(rehearsal) = machine.rehearsal.get().filter(|_| WATCHED)
            && !rehearsal.admits(function, frame)?
        {
            continue;
        }
        let may_pause = !std::mem::take(&mut resumed);
        let mut next = frame.pc + 1;
        let _mark = machine.meter.get().filter(|_| WATCHED).and_then(|meter| meter.mark(function, frame.pc));
        match &function.code[frame.pc] {
            instr @ (Instr::Unary { .. } | Instr::Hosted { .. } | Instr::Map { .. } | Instr::Call { .. })
            | instr @ (Instr::Select { form: Form::All | Form::Slice, .. }
            | Instr::Update { form: Form::All | Form::Slice, .. })
                if may_pause && is_long(machine, function, frame, instr) =>
            {
                return Ok(Pause::Long);
            }
            // After a side exit a cell's register may be empty, if only an idle copy reads it.
            Instr::Set { from: Operand::Cell(cell), .. }
                if frame.registers[cell.index()].tag() != Tag::Cell => {}
            Instr::Set { to, from } => {
                let value = frame.read(function, *from);
                frame.write_quietly(function, *to, value);
            }
            Instr::Unary { to, primitive, argument } => {
                if matches!(primitive.native, Some(Native::Tell | Native::Count)) && may_pause {
                    let work =
                        frame.inspect(function, *argument, |n| n.as_int().unwrap_or(0).max(0) as usize);
                    if machine.warm_by_items(function, work) {
                        return Ok(Pause::Hot);
                    }
                }
                let argument = frame.read(function, *argument);
                if primitive.native.is_some_and(Native::resizes) {
                    frame.swap(function, *to, Value::default());
                }
                let value = primitive.call(argument);
                frame.write(function, *to, value);
            }
            Instr::Binary { to, primitive, left, right } => {
                let (a, b) = (frame.read(function, *left), frame.read(function, *right));
                let value = match primitive.native {
                    Some(native)
                        if a.is_atom()
                            && b.is_atom()
                            && let Some(value) = on_words(native, &a, &b) =>
                    {
                        value
                    }
                    Some(native)
                        if may_pause
                            && (!a.is_atom() || !b.is_atom() || native == Native::Reshape)
                            && machine.is_long(
                                function,
                                frame.pc,
                                trace::work_of_pair(primitive, &a, &b),
                            ) =>
                    {
                        frame.put_back([(*left, a), (*right, b)]);
                        return Ok(Pause::Long);
                    }
                    Some(native)
                        if may_pause && machine.warm_by_items(function, fusible_work(native, &a, &b)) =>
                    {
                        frame.put_back([(*left, a), (*right, b)]);
                        return Ok(Pause::Hot);
                    }
                    Some(native) if native.resizes() => {
                        frame.swap(function, *to, Value::default());
                        primitive.call_pair(a, b)
                    }
                    _ => primitive.call_pair(a, b),
                };
                frame.write(function, *to, value);
            }
            Instr::Hosted { to, primitive, arguments } => {
                let Run::Hosted(run) = primitive.run else {
                    unreachable!("`{}` is not hosted", primitive.name())
                };
                let value = frame.with_all(function, arguments, |_, arguments| run(machine, arguments))?;
                frame.write_result(function, *to, value);
            }
            Instr::List { to, items } => {
                let list = frame.with_all(function, items, |_, items| Value::list_taking(items));
                frame.write(function, *to, list);
            }
            Instr::Unpack { to, from, otherwise } => {
                let mut array = frame.read(function, *from);
                if array.tally() == to.len() {
                    for (position, &register) in to.iter().enumerate() {
                        frame.write(function, register.into(), array.take_item(position));
                    }
                } else {
                    next = otherwise.index();
                }
            }
            Instr::Select { to, form, array, address } => {
                let array = frame.read(function, *array);
                let value = frame.with_all(function, address, |_, address| select(*form, &array, address));
                frame.write(function, *to, value);
            }
            Instr::Update { result, array: place, form, address, part } => {
                let (outcome, array) = frame.with_all(function, address, |frame, address| {
                    let part = frame.read(function, *part);
                    let mut array = frame.swap(function, *place, Value::default());
                    // The variable gets its array back even if memory runs out.
                    (limits::contain(|| Ok(update(*form, &mut array, address, part))), array)
                });
                let value =
                    result.and_then(|_| Some(outcome.as_ref().ok()?.clone().err().unwrap_or(array.clone())));
                frame.write(function, *place, array);
                drop(outcome?);
                if let (Some(register), Some(value)) = (result, value) {
                    frame.write(function, (*register).into(), value);
                }
            }
            Instr::NewCell { to, content } => {
                let content = frame.read(function, *content);
                frame.registers[to.index()] = Value::cell(content);
            }
            Instr::Jump { to } => next = to.index(),
            Instr::Branch { test, otherwise, invalid } => match frame.read(function, *test).as_bool() {
                Some(true) => {}
                Some(false) => next = otherwise.index(),
                None => next = invalid.index(),
            },
            Instr::Loop => {
                if limits::watch().tripped() {
                    return Err(limits::trip_reason());
                }
                if may_pause && machine.warm(function, 1) {
                    return Ok(Pause::Hot);
                }
            }
            Instr::Span { items, length, over, of } => {
                let (run, tally) = span(*over, frame.read(function, *of));
                frame.write(function, (*items).into(), run);
                frame.write(function, (*length).into(), Value::int(tally));
            }
            Instr::Next { index, end, done } => {
                let position = frame.word(*index) + 1;
                frame.registers[index.index()] = Value::int(position);
                if position >= frame.word(*end) {
                    next = done.index();
                }
            }
            Instr::Item { to, items, index } => {
                let value = item(&frame.registers[items.index()], frame.word(*index));
                frame.write(function, *to, value);
            }
            Instr::Collect { list, item, expected } => {
                let (item, expected) = (frame.read(function, *item), frame.word(*expected));
                frame.registers[list.index()].push_expecting(item, expected as usize);
            }
            Instr::Map { to, body, captures, length, reduction } => {
                let mut arguments = frame.read_all(function, captures);
                arguments.extend([Value::int(0), frame.read(function, *length)]);
                let list = machine.map(&function.callees[body.0 as usize], &mut arguments, *reduction)?;
                frame.write(function, *to, list);
            }
            Instr::Call { to, callee, arguments } => {
                let mut inner = machine.new_frame();
                for &argument in arguments {
                    inner.registers.push(frame.read(function, argument));
                }
                let value = machine.enter(function.callees[callee.0 as usize].function(), inner)?;
                frame.write_result(function, *to, value);
            }
            Instr::Closure { to, callee, captures } => {
                let definition = function.callees[callee.0 as usize].clone();
                let captures = frame.read_all(function, captures).into_boxed_slice();
                frame.write(function, *to, Value::object(Closure { definition, captures }));
            }
            Instr::Apply { to, closure, arguments } => {
                let closure = frame.read(function, *closure);
                let value: Outcome =
                    machine.apply_closure(&closure, &mut frame.read_all(function, arguments));
                frame.write_result(function, *to, value?);
            }
            Instr::Clear { first, count } => {
                frame.registers[first.index()..][..*count].fill(Value::default())
            }
            Instr::Return { value } => return Ok(Pause::Returned(frame.read(function, *value))),
        }
        frame.pc = next;
        if ONE {
            return Ok(Pause::Long);
        }
    }
}

/// Whether an instruction that is not `Binary` is for the tracer.
#[inline]
fn is_long(machine: &Machine, function: &Function, frame: &Frame, instr: &Instr) -> bool {
    let size = |operand: Operand| trace::size_of(&frame.peek(function, operand));
    let work = match *instr {
        _ if !machine.tracing.is_on() => return false,
        Instr::Unary { primitive, argument, .. } if Measure::of(primitive, 1) != Measure::None => {
            trace::work_of(primitive, &[frame.peek(function, argument)])
        }
        Instr::Hosted { primitive, ref arguments, .. }
            if primitive.native.is_some_and(Native::works_along_axes) =>
        {
            arguments.last().map_or(0, |&it| size(it))
        }
        Instr::Call { ref arguments, .. } => arguments.iter().map(|&it| size(it)).max().unwrap_or(0),
        Instr::Map { ref captures, length, .. } => {
            match captures.iter().any(|&it| size(it) >= machine.tracing.long()) {
                true => machine.tracing.long(),
                false => frame.peek(function, length).bits() as usize,
            }
        }
        Instr::Select { form: Form::All, ref address, .. }
        | Instr::Update { form: Form::All, ref address, .. } => {
            address.first().map_or(0, |&addresses| size(addresses))
        }
        Instr::Select { array, .. } => trace::work_of_section(&frame.peek(function, array)),
        Instr::Update { array, .. } => trace::work_of_section(&frame.peek(function, array.into())),
        _ => return false,
    };
    machine.is_long(function, frame.pc, work)
}

/// How many items a primitive would work on, if it can be fused.
#[inline]
fn fusible_work(native: Native, left: &Value, right: &Value) -> usize {
    // Work on bytes alone stays with the runtime library, so compiling it would gain nothing.
    let is_narrow = |value: &Value| {
        value.tag() == Tag::Int || matches!(value.storage(), Storage::Bool | Storage::Byte | Storage::Latin)
    };
    match native {
        Native::Outer => left.tally().saturating_mul(right.tally()),
        _ if native.is_pervasive() && !(is_narrow(left) && is_narrow(right)) => {
            left.tally().max(right.tally())
        }
        _ => 0,
    }
}

/// The commonest arithmetic on two integers or two reals, without a call.
#[inline(always)]
fn on_words(native: Native, left: &Value, right: &Value) -> Option<Value> {
    if let (Some(a), Some(b)) = (left.as_int(), right.as_int()) {
        // Which of less, equal and greater make a comparison true.
        let outcomes = match native {
            Native::Less => 0b001,
            Native::Equal => 0b010,
            Native::LessEqual => 0b011,
            Native::Greater => 0b100,
            Native::Unequal => 0b101,
            Native::GreaterEqual => 0b110,
            _ => 0,
        };
        return match native {
            _ if outcomes != 0 => Some(Value::bool(outcomes >> (a.cmp(&b) as i8 + 1) & 1 == 1)),
            Native::Add => a.checked_add(b).map(Value::int),
            Native::Subtract => a.checked_sub(b).map(Value::int),
            Native::Multiply => a.checked_mul(b).map(Value::int),
            _ => None,
        };
    }
    let (a, b) = (left.as_real()?, right.as_real()?);
    match native {
        Native::Add => Some(Value::real(a + b)),
        Native::Subtract => Some(Value::real(a - b)),
        Native::Multiply => Some(Value::real(a * b)),
        _ => None,
    }
}

/// The row-major position that integer indices name, if they are a valid address.
#[inline]
fn position(array: &Value, address: &[Value]) -> Option<usize> {
    let within =
        |index: &Value, extent: usize| Some(index.as_int()? as usize).filter(|&index| index < extent);
    match (address, array.shape()) {
        ([index], &[extent]) => within(index, extent),
        ([row, column], &[rows, columns]) => Some(within(row, rows)? * columns + within(column, columns)?),
        _ => None,
    }
}

fn whole_address(address: &mut [Value]) -> Value {
    if let [only] = address { std::mem::take(only) } else { Value::list_taking(address) }
}

#[inline]
pub fn select(form: Form, array: &Value, address: &mut [Value]) -> Value {
    match position(array, address) {
        Some(position) if form == Form::At => array.item(position),
        _ => index::select(form, array, &whole_address(address)),
    }
}

#[inline]
pub fn update(form: Form, array: &mut Value, address: &mut [Value], part: Value) -> Result<(), Value> {
    match position(array, address) {
        Some(position) if form == Form::At => {
            array.set_item(position, part);
            Ok(())
        }
        _ => index::update(form, array, &whole_address(address), part),
    }
}

/// The `items` and `length` of [`Instr::Span`].
pub fn span(over: Over, of: Value) -> (Value, i64) {
    let origin = i64::from(over == Over::Count);
    let table = |rows: usize, columns: usize| {
        (Value::real(columns as f64 * (1 - 2 * origin) as f64), Value::tally_of(&[rows, columns]) as i64)
    };
    let array = match (over, of.shape(), of.as_slice::<i64>()) {
        (Over::Items, ..) => of,
        (Over::Grid, &[length], _) => return (Value::int(0), length as i64),
        (Over::Grid, &[rows, columns], _) => return table(rows, columns),
        (Over::Tell | Over::Count, [], Some(&[length @ (0..)])) => return (Value::int(origin), length),
        (Over::Tell | Over::Count, [2], Some(&[rows @ (0..), columns @ (0..)])) => {
            return table(rows as usize, columns as usize);
        }
        _ => with_native(over.native()).call(of),
    };
    let length = array.tally() as i64;
    (if array.is_atom() { array.into_list() } else { array }, length)
}

#[inline]
pub fn item(items: &Value, position: i64) -> Value {
    if let Some(width) = items.as_real() {
        let (columns, origin) = (width.abs() as i64, i64::from(width < 0.0));
        return Value::list_of(&[position / columns + origin, position % columns + origin]);
    }
    items.as_int().map_or_else(|| items.item(position as usize), |first| Value::int(first + position))
}
