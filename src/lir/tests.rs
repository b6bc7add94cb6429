use super::*;
use crate::ir::testing::lines;
use crate::optimise::pipeline;
use crate::vm::{Helper, Range, Timings};

/// The code that returns what `body` makes of three words.
fn code(body: impl FnOnce(&mut Builder, [Var; 3]) -> Var) -> Code {
    let mut lir = Builder::new(Vec::new(), |_, number| [number; 2]);
    let parameters = [(); 3].map(|()| lir.parameter(Ty::Word, Range::ALL));
    let result = body(&mut lir, parameters);
    lir.end(Terminator::Return([result; 2]));
    lir.finish().0
}

fn after(pass: fn(&mut Code), mut code: Code) -> Code {
    pipeline::run(("the pass", pass), &mut code, &Timings::default());
    code
}

fn ops(code: &Code, block: usize) -> Vec<Op> {
    code.blocks[block].insts.iter().map(|&var| code[var].op).collect()
}

/// The larger of two words, by a branch.
fn larger(lir: &mut Builder, a: Var, b: Var) -> Var {
    let less = lir.binary(Op::Less, a, b);
    let [yes, no] = lir.branch(less);
    lir.merge(&[(yes[0], vec![b]), (no[0], vec![a])])[0]
}

#[test]
fn gvn_reuses_only_what_a_dominator_has_computed() {
    code(|lir, [a, b, test]| {
        let sum = lir.binary(Op::Add, a, b);
        let [yes, no] = lir.branch(test);
        lir.resume(yes[0]);
        let product = lir.binary(Op::Multiply, a, b);
        assert_eq!(lir.binary(Op::Add, a, b), sum);
        lir.resume(no[0]);
        assert_ne!(lir.binary(Op::Multiply, a, b), product);
        lir.resume(yes[0]);
        assert_eq!(lir.binary(Op::Multiply, a, b), product);
        sum
    });
}

#[test]
fn a_range_holds_only_on_its_own_side_of_a_test() {
    code(|lir, [a, ..]| {
        let small = lir.with(Op::Less, a, 10);
        let [yes, no] = lir.branch(small);
        lir.resume(yes[0]);
        assert_eq!(lir.range(a).high, 9);
        lir.resume(no[0]);
        assert_eq!(lir.range(a).low, 10);
        lir.gather(&[yes[0], no[0]]);
        assert_eq!(lir.range(a), Range::ALL);
        a
    });
}

#[test]
fn a_bounds_check_removes_the_checks_that_it_implies() {
    let code = code(|lir, [index, ..]| {
        let (exit, one) = (lir.new_exit(vec![index]), lir.word(1));
        for extent in [8, 100] {
            let within = lir.with(Op::Below, index, extent);
            lir.guard(within, exit);
        }
        lir.checked(Op::Add, index, one, exit)
    });
    let wanted = [
        "b0(v1: Word, v2: Word, v3: Word):",
        "v6 = Below v1, 8",
        "Guard v6 else exit0(v1)",
        "v9 = Add v1, 1",
        "return v9, v9",
    ];
    assert_eq!(lines(code)[..5], wanted);
}

#[test]
fn if_conversion_selects_between_short_arms() {
    let code = after(if_conversion::run, code(|lir, [a, b, _]| larger(lir, a, b)));
    assert_eq!(ops(&code, 0), [Op::Less, Op::Select]);
    assert!(matches!(code.blocks[0].terminator, Some(Terminator::Jump(..))));
}

#[test]
fn licm_moves_arithmetic_but_not_loads() {
    let looping = code(|lir, [a, b, start]| {
        let (head, carried) = lir.begin_loop(&[(start, Range::ALL)]);
        let (product, loaded) = (lir.binary(Op::Multiply, a, b), lir.load(Width::U8, a, 0));
        let next = lir.binary(Op::Add, carried[0], product);
        let more = lir.binary(Op::Less, next, loaded);
        let [yes, no] = lir.branch(more);
        lir.resume(yes[0]);
        lir.end(Terminator::Jump(head, vec![next]));
        lir.resume(no[0]);
        next
    });
    let code = after(licm::run, looping);
    assert_eq!(ops(&code, 0), [Op::Multiply]);
    assert_eq!(ops(&code, 2), [Op::Load(Width::U8, 0), Op::Add, Op::Less]);
}

/// Counts a value, checks something, perhaps calls, and lets the value go.
fn borrowing(calls: bool) -> Code {
    code(|lir, [tag, word, test]| {
        lir.effect(Op::Retain, &[tag, word]);
        let exit = lir.new_exit(vec![word]);
        lir.guard(test, exit);
        if calls {
            lir.call_helper(Helper::Item, &[tag, word]);
        }
        lir.effect(Op::Release, &[tag, word, test]);
        test
    })
}

#[test]
fn a_retain_cancels_its_release_and_the_exit_between_owes_it() {
    let code = after(refcounts::run, borrowing(false));
    assert_eq!(lines(code)[1..3], ["Guard v3 else exit0(v1, v2, v2) owing 1", "return v3, v3"]);
}

#[test]
fn a_retain_is_not_put_off_past_a_call() {
    let code = after(refcounts::run, borrowing(true));
    assert_eq!(ops(&code, 0)[1..], [Op::Retain, Op::Call, Op::Second, Op::Release]);
}

#[test]
fn dce_drops_unused_exits_and_remembers_whose_the_others_are() {
    let guarded = code(|lir, [a, b, test]| {
        let [_, used] = [a, b].map(|word| lir.new_exit(vec![word]));
        lir.guard(test, used);
        a
    });
    let code = after(dce::run, guarded);
    assert_eq!(code.exits.iter().map(|exit| exit.snapshot).collect::<Vec<_>>(), [1]);
    assert_eq!(ops(&code, 0), [Op::Guard(ExitId(0))]);
}

#[test]
#[should_panic(expected = "after the pass, refcounts are out of balance")]
#[cfg(debug_assertions)]
fn the_verifier_catches_a_dropped_retain() {
    let broken = |code: &mut Code| {
        refcounts::run(code);
        code.blocks[0].insts.retain(|var| code.insts[var.0 as usize].op != Op::Retain);
    };
    after(broken, borrowing(true));
}

#[test]
#[should_panic(expected = "after the pass, b0 uses v4 before its definition")]
#[cfg(debug_assertions)]
fn the_verifier_catches_a_use_before_its_definition() {
    let broken = |code: &mut Code| {
        if_conversion::run(code);
        code.blocks[0].insts.reverse();
    };
    after(broken, code(|lir, [a, b, _]| larger(lir, a, b)));
}

#[test]
fn the_verifier_catches_a_definition_that_does_not_dominate() {
    let code = code(|lir, [a, b, test]| {
        let [yes, no] = lir.branch(test);
        lir.resume(yes[0]);
        let sum = lir.binary(Op::Add, a, b);
        lir.gather(&[yes[0], no[0]]);
        sum
    });
    assert_eq!(code.verify().unwrap_err(), "b4 uses v4 before its definition");
}

#[test]
fn the_verifier_catches_a_word_taken_for_a_real() {
    let code = code(|lir, [a, b, _]| lir.on_reals(Op::RealAdd, &[a, b]));
    assert_eq!(code.verify().unwrap_err(), "v4 has operands of the wrong types");
}
