//! Small functions for the tests of the passes.

use std::rc::Rc;

use knarr_runtime::Value;
use knarr_runtime::primitives::{Native, with_native};

use super::{Builder, Definition, Function, Instr, Operand, Over, Reg};
use crate::source::{Source, Span};

/// The function that returns what `body` makes of its parameters.
pub fn function<const N: usize>(name: &str, body: impl FnOnce(&mut Builder, [Reg; N]) -> Reg) -> Function {
    let mut out = Builder::new(name, Span::whole(&Source::new("test", Vec::new())));
    let parameters = [(); N].map(|()| out.temporary());
    out.set_parameters(parameters.to_vec());
    let value = body(&mut out, parameters).into();
    out.emit(Instr::Return { value });
    out.finish()
}

pub fn binary(out: &mut Builder, left: impl Into<Operand>, native: Native, right: impl Into<Operand>) -> Reg {
    let to = out.temporary();
    let (left, right) = (left.into(), right.into());
    out.emit(Instr::Binary { to: to.into(), primitive: with_native(native), left, right });
    to
}

pub fn call(out: &mut Builder, definition: &Rc<Definition>, argument: Reg) -> Reg {
    let (to, callee) = (out.temporary(), out.callee(definition));
    out.emit(Instr::Call { to: to.into(), callee, arguments: [argument.into()].into() });
    to
}

/// Adds a constant to its argument.
pub fn adder(constant: i64) -> Function {
    function("add", |out, [x]| {
        let constant = out.constant(Value::int(constant));
        binary(out, x, Native::Add, constant)
    })
}

/// Sums the integers below its argument, in a loop.
pub fn triangle() -> Function {
    function("triangle", |out, [count]| {
        let [items, length, index, item, total] = [(); 5].map(|()| out.temporary());
        for (register, start) in [(index, -1), (total, 0)] {
            let from = out.constant(Value::int(start));
            out.emit(Instr::Set { to: register.into(), from });
        }
        out.emit(Instr::Span { items, length, over: Over::Tell, of: count.into() });
        let (head, done) = (out.begin_loop(), out.label());
        out.emit(Instr::Next { index, end: length, done });
        out.emit(Instr::Item { to: item.into(), items, index });
        let sum = binary(out, total, Native::Add, item);
        out.emit(Instr::Set { to: total.into(), from: sum.into() });
        out.emit(Instr::Jump { to: head });
        out.bind(done);
        total
    })
}

/// The lines of a listing, without their margins.
pub fn lines(listing: impl ToString) -> Vec<String> {
    listing.to_string().lines().map(|line| line.trim().to_owned()).collect()
}
