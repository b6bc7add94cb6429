use std::rc::Rc;

use knarr_runtime::Value;

use super::*;
use crate::ir::Definition;
use crate::ir::testing::{adder, call, function, triangle};

fn run(machine: &Machine, definition: &Definition, argument: Value) -> Value {
    machine.call(definition, &mut [argument]).ok().unwrap()
}

fn entries(machine: &Machine) -> Vec<Entry> {
    machine.versions.borrow().iter().map(|version| version.unit.entry).collect()
}

#[test]
fn only_a_hot_loop_gets_an_osr_entry() {
    let (machine, triangle) = (Machine::start(Mode::Jit), Definition::new(triangle()));
    assert_eq!(run(&machine, &triangle, Value::int(10)), Value::int(45));
    assert_eq!(entries(&machine), []);
    assert_eq!(run(&machine, &triangle, Value::int(10_000)), Value::int(49_995_000));
    assert_eq!(entries(&machine), [Entry::Osr(3)]);
    assert!(machine.statistics().contains("\n  LICM: "));
}

#[test]
fn an_overflow_deopts_and_repeated_deopts_retire_the_code() {
    let (machine, adder) = (Machine::start(Mode::Eager), Definition::new(adder(1)));
    for _ in 0..10 {
        assert_eq!(format!("{:?}", run(&machine, &adder, Value::int(i64::MAX))), "9223372036854775808");
    }
    let retired: Vec<bool> = machine.versions.borrow().iter().map(|version| version.retired.get()).collect();
    assert_eq!((retired, machine.counts.side_exits.get()), (vec![true, false], 3));
}

#[test]
fn a_redefinition_retires_the_code_of_its_own_machine_alone() {
    let compile_and_redefine = |meanwhile: fn()| {
        let (machine, callee) = (Machine::start(Mode::Eager), Definition::new(adder(1)));
        let caller = Definition::new(function("caller", |out, [x]| call(out, &callee, x)));
        assert_eq!(run(&machine, &caller, Value::int(1)), Value::int(2));
        meanwhile();
        assert_eq!(caller.function().tier().state().versions.len(), 1);
        machine.define(&callee, adder(5));
        assert_eq!(run(&machine, &caller, Value::int(1)), Value::int(6));
    };
    compile_and_redefine(|| {
        let redefine = || {
            let (machine, definition) = (Machine::start(Mode::Eager), Definition::new(adder(1)));
            definition.relied_on.set(true);
            machine.define(&definition, adder(2));
            assert_eq!(machine.epoch.get(), 1);
        };
        std::thread::spawn(redefine).join().unwrap();
    });
}

#[test]
fn dropping_a_machine_frees_compiled_and_recursive_functions() {
    let (machine, compiled) = (Machine::start(Mode::Eager), Definition::new(triangle()));
    run(&machine, &compiled, Value::int(3));
    let recursive = Definition::new(adder(0));
    machine.define(&recursive, function("endless", |out, [x]| call(out, &recursive, x)));
    let functions = [compiled, recursive].map(|definition| Rc::downgrade(&definition.function()));
    assert!(functions.iter().all(|function| function.strong_count() > 0));
    drop(machine);
    assert!(functions.iter().all(|function| function.strong_count() == 0));
}

#[test]
fn a_snapshot_restores_values_from_words() {
    let snapshot = Snapshot::List(vec![Snapshot::Tagged(Kind::Int.tag() as u8), Snapshot::Number]);
    let mut words = [7, 1, 0, 2.5f64.to_bits()].into_iter();
    // SAFETY: the words are those of atoms.
    let value = unsafe { snapshot.restore(&adder(0), &mut || words.next().unwrap()) };
    assert_eq!(value, Value::pair(Value::int(7), Value::real(2.5)));
}

#[test]
fn a_type_admits_just_the_values_that_its_code_can_take() {
    let ty = Type::of(&Value::list_of(&[1.0, 2.0]), Default::default());
    assert!(ty.admits(&Value::list_of(&[3.0, 4.0])));
    assert!(!ty.admits(&Value::list_of(&[3i64, 4])) && !ty.admits(&Value::real(3.0)));
}
