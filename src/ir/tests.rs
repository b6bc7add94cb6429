use std::rc::Rc;

use knarr_runtime::primitives::Native;
use knarr_runtime::{Tag, Value};

use super::effects::Effects;
use super::testing::{adder, binary, call, function, lines, triangle};
use super::*;

#[test]
fn tidying_drops_copies_and_marks_last_reads() {
    let wanted = [
        "function triangle(%0)",
        "0  %3 = -1",
        "1  %5 = 0",
        "2  %1, %2 = span Tell take %0",
        "3  loop",
        "4  next %3 below %2 else 8",
        "5  %4 = item %3 of %1",
        "6  %5 = sum(take %5, take %4)",
        "7  jump 3",
        "8  return take %5",
    ];
    assert_eq!(lines(triangle()), wanted);
}

#[test]
fn a_register_is_live_all_round_a_loop_that_reads_it() {
    let function = triangle();
    assert_eq!(function.loops(), [3..=7]);
    assert_eq!(function.liveness().before(7), [1, 2, 3, 5].map(Reg));
    assert_eq!(function.liveness().before(8), [Reg(5)]);
}

#[test]
fn inlining_keeps_the_callers_registers() {
    let callee = Definition::new(adder(7));
    let caller = Rc::new(function("caller", |out, [x]| call(out, &callee, x)));
    let wanted = [
        "function caller(%0)",
        "0  %2 = take %0",
        "1  %3 = sum(take %2, 7)",
        "2  %1 = take %3",
        "3  jump 4",
        "4  clear 2 from %2",
        "5  return take %1",
    ];
    let (inlined, positions) = inline::run(&caller).unwrap();
    assert_eq!(lines(&inlined), wanted);
    assert_eq!(positions[..2], [0, 5]);
}

#[test]
fn effects_include_those_of_callees() {
    let global = Global::new("G", Value::int(0));
    let assigner = Definition::new(function("assigner", |out, [x]| {
        let to = out.global(&global);
        out.emit(Instr::Set { to, from: x.into() });
        x
    }));
    let effects = Effects::of(&function("caller", |out, [x]| call(out, &assigner, x)));
    assert!(effects.assigns(&global) && !effects.is_pure() && assigner.relied_on.get());
    assert!(Effects::of(&triangle()).is_pure());
}

#[test]
fn the_hash_tells_constants_and_declared_types_apart() {
    let reader = |declared| {
        let global = Global::declare("G", Value::int(0), declared);
        function("reader", |out, [x]| {
            let global = out.global(&global);
            binary(out, x, Native::Add, global)
        })
    };
    let hash = |function: Function| structural_hash([&function]);
    assert_eq!(hash(adder(1)), hash(adder(1)));
    assert_ne!(hash(adder(1)), hash(adder(2)));
    assert_eq!(hash(reader(None)), hash(reader(None)));
    assert_ne!(hash(reader(None)), hash(reader(Some(Declared::Tagged(Tag::Int)))));
}

#[test]
fn the_verifier_catches_each_kind_of_flaw() {
    let flaw = |pc: usize, instr: Instr| {
        let mut broken = triangle().without_code();
        (broken.code, broken.spans) = (triangle().code, triangle().spans);
        broken.code[pc] = instr;
        broken.verify().unwrap_err()
    };
    let set = |to, from| Instr::Set { to: Reg(to).into(), from };
    assert_eq!(flaw(1, set(4, Operand::Const(0))), "%5 is read before it is written");
    assert_eq!(flaw(1, set(5, Operand::Const(9))), "instruction 1 names something that does not exist");
    assert_eq!(flaw(5, set(4, Operand::Take(Reg(3)))), "instruction 5 takes a register that is read again");
    assert_eq!(flaw(7, Instr::Jump { to: Label(4) }), "instruction 7 goes back, and is not a jump to a loop");
    assert_eq!(flaw(2, Instr::Jump { to: Label(5) }), "instruction 2 jumps into the middle of a loop");
    assert_eq!(flaw(8, Instr::Loop), "a path has no return");
}
