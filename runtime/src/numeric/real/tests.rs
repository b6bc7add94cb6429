//! Each function against its series, summed in integers with 256 bits after the point.

use super::RealFunction::{self, *};
use crate::testing::Dice;
use crate::value::IBig;

const POINT: usize = 256;

fn fixed(x: f64) -> IBig {
    IBig::try_from(x * 2f64.powi(POINT as i32)).unwrap()
}

/// The sums of the terms `x^n / n!`, for each `n` modulo 4.
fn series(x: &IBig) -> [IBig; 4] {
    let (mut sums, mut term) = ([IBig::ZERO; 4], fixed(1.0));
    for n in 0.. {
        if term == IBig::ZERO {
            break;
        }
        sums[n % 4] += &term;
        term = ((term * x) >> POINT) / (n + 1);
        term = if term == IBig::NEG_ONE { IBig::ZERO } else { term };
    }
    sums
}

/// A function of `x`, or for an inverse function the one that undoes it.
fn exact(function: RealFunction, x: &IBig) -> IBig {
    let ten = || fixed(std::f64::consts::LN_10) + fixed(-2.1707562233822494e-16);
    let [a, b, c, d] = series(&if function == Log { (x * ten()) >> POINT } else { x.clone() });
    match function {
        Sin | Arcsin => b - d,
        Cos | Arccos => a - c,
        Tan | Arctan => ((b - d) << POINT) / (a - c),
        Sinh => b + d,
        Cosh => a + c,
        Tanh => ((b + d) << POINT) / (a + c),
        Exp | Ln | Log => a + b + c + d,
    }
}

#[test]
fn every_function_is_within_one_unit_in_the_last_place() {
    let mut dice = Dice(7);
    for function in RealFunction::ALL {
        for round in 0..3000 {
            let spread = dice.real()
                * 2f64.powi(if round % 3 == 0 { -(dice.below(60) as i32) } else { dice.below(6) as i32 });
            let x = match function {
                Arcsin | Arccos if round % 4 == 0 => 1.0 - spread.fract().abs(),
                Arcsin | Arccos => spread.fract(),
                Ln | Log => spread.exp(),
                Sin | Cos | Tan if round % 8 == 1 => spread.round() * std::f64::consts::FRAC_PI_2,
                _ => spread,
            };
            let result = function.of(x);
            if result == 0.0 {
                assert!(x == 0.0 || x == 1.0, "{function:?} {x:e}");
                continue;
            }
            // The true result must lie between the two neighbours of the one that was given.
            let neighbours = [result.next_down(), result.next_up()].map(fixed);
            let ([below, above], truth) = match function {
                Arcsin | Arccos if x.abs() == 1.0 => continue,
                Arcsin | Arccos | Arctan | Ln | Log => (neighbours.map(|y| exact(function, &y)), fixed(x)),
                _ => (neighbours, exact(function, &fixed(x))),
            };
            assert!((below < truth) == (truth < above), "{function:?} {x:e} gave {result:e}");
        }
    }
}

#[test]
fn vectors_give_the_bits_of_scalars_and_the_far_ranges_agree_with_libm() {
    let references: [fn(f64) -> f64; 12] = {
        use libm::*;
        [sin, cos, tan, asin, acos, atan, sinh, cosh, tanh, exp, log, log10]
    };
    let mut dice = Dice(8);
    let mut items: Vec<f64> = (0..4000).map(|at| dice.real() * [1.0, 760.0, 1e9, 2e9][at / 1000]).collect();
    items.extend((0..2000).map(|_| f64::from_bits(dice.bits())));
    items.extend([
        0.0,
        -0.0,
        1.0,
        -1.0,
        5e-324,
        f64::MAX,
        f64::INFINITY,
        f64::NEG_INFINITY,
        f64::NAN,
        709.78,
        -745.1,
    ]);
    for (function, reference) in RealFunction::ALL.into_iter().zip(references) {
        let mut results = items.clone();
        assert!(function.apply(&mut results));
        for (&x, result) in items.iter().zip(results) {
            assert_eq!(result.to_bits(), function.of(x).to_bits(), "{function:?} {x:e}");
            let expected = if x == 0.0 && matches!(function, Ln | Log) { f64::NAN } else { reference(x) };
            let close = result == expected || result.to_bits().abs_diff(expected.to_bits()) <= 2;
            assert!(close || (result.is_nan() && expected.is_nan()), "{function:?} {x:e} gave {result:e}");
        }
    }
}

#[test]
fn exact_results_are_exact() {
    (0..=22).for_each(|digits| assert_eq!(Log.of(10f64.powi(digits)), f64::from(digits)));
    assert_eq!([Exp.of(0.0), Cos.of(0.0), Cosh.of(0.0), Tanh.of(99.0)], [1.0; 4]);
    assert_eq!([Ln.of(1.0), Sin.of(0.0), Arccos.of(1.0), Exp.of(-800.0)], [0.0; 4]);
    assert_eq!([Arccos.of(-1.0), 2.0 * Arcsin.of(1.0), 4.0 * Arctan.of(1.0)], [std::f64::consts::PI; 3]);
}
