//! The loops over flat arrays must give what the rules for atoms give.

use super::{arithmetic, comparison, division, extremes, logic, power, random, scientific, sum};
use crate::testing::Dice;
use crate::value::IBig;
use crate::{Value, fault};

type Unary = fn(Value) -> Value;
type Binary = fn(Value, Value) -> Value;

/// Short enough for the plain loop, for one block, and long enough for an argument to be reused.
const LENGTHS: [usize; 4] = [3, 9, 70, 2500];
const FLAT_KINDS: usize = 10;

fn fresh(value: &Value) -> Value {
    let mut copy = value.clone();
    if !copy.is_atom() {
        copy.make_unique();
    }
    copy
}

fn check_pair(name: &str, operation: Binary, left: &Value, right: &Value) {
    let item = |array: &Value, at: usize| array.item(at.min(array.tally() - 1));
    let expected: Value =
        (0..left.tally().max(right.tally())).map(|at| operation(item(left, at), item(right, at))).collect();
    for (a, b) in [(left.clone(), right.clone()), (fresh(left), right.clone()), (left.clone(), fresh(right))]
    {
        let result = operation(a, b);
        assert_eq!(result.tally(), expected.tally());
        if let Some(at) = (0..result.tally()).find(|&at| result.item(at) != expected.item(at)) {
            panic!("{:?} {name} {:?} gave {:?}", item(left, at), item(right, at), result.item(at));
        }
    }
}

#[test]
fn pairs_of_arrays_follow_their_atoms() {
    let operations: [(&str, Binary); 15] = [
        ("+", arithmetic::add),
        ("-", arithmetic::subtract),
        ("*", arithmetic::multiply),
        ("/", arithmetic::divide),
        ("quotient", division::quotient),
        ("mod", division::modulo),
        ("<", comparison::less),
        ("<=", comparison::less_equal),
        ("mate", comparison::mate),
        ("match", comparison::matches),
        ("max", extremes::max),
        ("min", extremes::min),
        ("and", logic::and),
        ("xor", logic::xor),
        ("power", power::power),
    ];
    let mut dice = Dice(1);
    for (name, operation) in operations {
        for (kinds, length) in
            (0..FLAT_KINDS * FLAT_KINDS).flat_map(|kinds| LENGTHS.map(|length| (kinds, length)))
        {
            let (left_kind, right_kind) = (kinds / FLAT_KINDS, kinds % FLAT_KINDS);
            if name == "power" && left_kind < 6 && matches!(right_kind, 4 | 5) {
                continue; // The results would not fit in memory.
            }
            let (left, right) = (dice.list(left_kind, length), dice.list(right_kind, length));
            check_pair(name, operation, &left, &right);
            check_pair(name, operation, &left.item(0), &right);
            check_pair(name, operation, &left, &right.item(0));
        }
    }
}

#[test]
fn constant_divisors_of_every_size_divide_exactly() {
    let mut dice = Dice(2);
    for bits in 1..63 {
        for divisor in [(1 << bits) - 1, 1 << bits, (1 << bits) + 1, (dice.bits() >> (64 - bits)) as i64 + 1]
        {
            let near_multiple = |dice: &mut Dice, shift: usize| {
                Value::int(
                    ((dice.bits() as i64 >> shift) / divisor * divisor)
                        .wrapping_add(dice.below(3) as i64 - 1),
                )
            };
            for shift in [0, 13, 14, 30] {
                let dividends: Value = (0..50).map(|_| near_multiple(&mut dice, shift)).collect();
                let divisors: Value = (0..50).map(|_| Value::int(divisor)).collect();
                for right in [Value::int(divisor), divisors] {
                    check_pair("quotient", division::quotient, &dividends, &right);
                    check_pair("mod", division::modulo, &dividends, &right);
                }
            }
        }
    }
}

#[test]
fn threads_change_no_result() {
    let mut dice = Dice(3);
    let (ints, reals) = (dice.list(4, 300_000), dice.list(7, 300_000));
    check_pair("*", arithmetic::multiply, &ints, &ints);
    check_pair("/", arithmetic::divide, &ints, &reals);
    assert_eq!(arithmetic::sum(ints.clone()), ints.iter().fold(Value::int(0), arithmetic::add));
}

#[test]
fn reductions_go_from_the_left() {
    let reductions: [(Unary, Binary); 5] = [
        (extremes::greatest, extremes::max),
        (extremes::least, extremes::min),
        (arithmetic::sum, arithmetic::add),
        (arithmetic::product, arithmetic::multiply),
        (logic::disjunction, logic::or),
    ];
    let mut dice = Dice(5);
    for (whole, pair) in reductions {
        for (kind, length) in
            (0..FLAT_KINDS).flat_map(|kind| [2, 17, 33, 300, 1000].map(|length| (kind, length)))
        {
            let list = dice.list(kind, length);
            assert_eq!(Some(whole(list.clone())), list.iter().reduce(pair), "{list:?}");
        }
    }
}

#[test]
fn long_real_sums_keep_the_stated_order() {
    let mut dice = Dice(6);
    for length in [1025, 4096, 9999, 300_007] {
        let items: Vec<f64> = (0..length).map(|_| dice.real()).collect();
        let block_sum = |block: &[f64]| {
            let (rows, tail) = block.as_chunks::<{ sum::LANES }>();
            let lanes = std::array::from_fn(|lane| rows.iter().map(|row| row[lane]).sum());
            tail.iter().fold(sum::combine_lanes(lanes), |sum, item| sum + item)
        };
        assert_eq!(sum::sum_reals(&items), items.chunks(sum::BLOCK).map(block_sum).sum());
    }
}

#[test]
fn integers_grow_and_shrink() {
    let huge = power::power(Value::int(10), Value::int(400));
    assert_eq!(huge, Value::big(IBig::from(10).pow(400)));
    let tenth = division::quotient(huge.clone(), Value::int(10));
    assert_eq!(arithmetic::divide(huge.clone(), tenth), Value::real(10.0));
    assert_eq!(division::modulo(arithmetic::negate(huge.clone()), Value::int(7)), Value::int(3));
    assert_eq!(arithmetic::subtract(huge.clone(), huge.clone()), Value::int(0));
    assert_eq!(arithmetic::abs(Value::int(i64::MIN)), Value::big(IBig::ONE << 63));
    assert_eq!(
        arithmetic::floor(Value::real(-1e30)),
        Value::big("-1000000000000000019884624838656".parse().unwrap())
    );
    assert_eq!(arithmetic::floor(Value::real(f64::INFINITY)), fault!("?A"));
    assert_eq!(power::power(Value::int(-1), arithmetic::add(huge.clone(), Value::int(1))), Value::int(-1));
    assert_eq!(power::power(Value::int(2), Value::int(-64)), Value::real(0.5f64.powi(64)));
    let digits = scientific::function::<{ super::real::RealFunction::Log as u8 }>(huge);
    assert!((digits.as_real().unwrap() - 400.0).abs() < 1e-12);
}

#[test]
fn many_random_numbers_continue_the_sequence() {
    random::seed(Value::real(0.3));
    let together = random::random(Value::int(1000));
    let next = random::seed(Value::real(0.3));
    assert_eq!(together, (0..1000).map(|_| random::random(Value::null())).collect());
    assert_eq!(next, together.item(999));
}
