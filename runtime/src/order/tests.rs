use super::sort::{Order, arranged, grade, grade_by, sort};
use super::{by_value, up, words};
use crate::testing::Dice;

#[test]
fn words_of_every_length_and_pattern_are_sorted() {
    let mut dice = Dice(11);
    for length in (0..300).chain([1000, 4097, 70_001, 300_000]) {
        for pattern in 0..5 {
            let word = |at: usize| match pattern {
                0 => dice.bits() as i64,
                1 => [i64::MIN, 0, i64::MAX][dice.below(3)],
                2 => -(at as i64),
                3 => (at % 64) as i64,
                _ => i64::from(at != length / 2),
            };
            let mut items: Vec<i64> = (0..length).map(word).collect();
            let mut expected = items.clone();
            expected.sort_unstable();
            words::sort(&mut items);
            assert!(items == expected, "{length} words of pattern {pattern}");
        }
    }
}

#[test]
fn every_method_is_the_stable_sort() {
    let mut dice = Dice(12);
    for (kind, length) in
        (0..Dice::KINDS).flat_map(|kind| [0, 1, 2, 20, 65, 700, 9000].map(|length| (kind, length)))
    {
        let list = dice.list(kind, length);
        let orders: &[Order] =
            if kind < 12 { &[Order::Up, Order::Rising, Order::Falling] } else { &[Order::Up] };
        for &order in orders {
            let precedes = |a: usize, b: usize| {
                let (a, b) = (list.item(a), list.item(b));
                let by_value = by_value(&a, &b).filter(|_| kind < 11).unwrap_or_else(|| up(&a, &b));
                Ok::<_, ()>(if order == Order::Falling { by_value.is_ge() } else { by_value.is_le() })
            };
            let expected = grade_by(length, precedes).unwrap();
            assert!(expected.windows(2).all(|pair| precedes(pair[0] as usize, pair[1] as usize) == Ok(true)));
            if kind == 11 && order != Order::Up && length > 1 {
                assert!(grade(&list, order).is_none(), "strings compare letter by letter");
                continue;
            }
            assert!(*grade(&list, order).unwrap() == *expected, "grade {order:?} of {length} of kind {kind}");
            assert!(
                sort(list.clone(), order) == Some(arranged(&list, &expected)),
                "sort {order:?} of kind {kind}"
            );
        }
    }
}
