use std::rc::Rc;

use super::pipeline::optimise;
use super::specialise::{Setting, Specialised};
use crate::ir::Function;
use crate::ir::testing::{adder, lines, triangle};
use crate::vm::{Cause, Entry, Helper, Kind, Link, Range, Request, Timings, Type};

fn compiled(function: Function, argument: Type) -> Specialised {
    let request =
        Request { function: Rc::new(function), entry: Entry::Direct, types: vec![argument], slot: None };
    optimise(&request, &mut Setting::default(), &Timings::default()).unwrap()
}

fn calls_library(done: &Specialised) -> bool {
    done.unit.links.contains(&Link::Helper(Helper::Binary))
}

#[test]
fn arithmetic_on_a_real_needs_no_check() {
    let done = compiled(adder(1), Type::atom(Kind::Real));
    assert!(lines(&done.codes[0]).iter().any(|line| line.ends_with(", 1.0") && line.contains("RealAdd")));
    assert!(!calls_library(&done) && done.unit.exits.iter().all(|exit| exit.cause == Cause::Leave));
}

#[test]
fn a_sum_of_integers_in_a_loop_deopts_on_overflow() {
    let done = compiled(triangle(), Type::atom(Kind::Int));
    assert!(!calls_library(&done) && done.unit.exits.iter().any(|exit| exit.cause == Cause::Check(vec![6])));
}

#[test]
fn arithmetic_on_a_character_goes_to_the_library() {
    assert!(calls_library(&compiled(adder(1), Type::atom(Kind::Char))));
}

#[test]
fn types_join_and_ranges_widen_in_large_steps() {
    let (int, real) = (Type::atom(Kind::Int), Type::atom(Kind::Real));
    assert_eq!(int.join(&real), Type::Number);
    assert!(matches!(int.join(&Type::atom(Kind::Char)), Type::Any(..)));
    let small = |high| Type::Atom(Kind::Int, Range::up_to(high));
    assert_eq!(small(1).join(&small(2)), small(2));
    assert_eq!(small(1).widen(&small(2)), small(1).widen(&small(1000)));
}
