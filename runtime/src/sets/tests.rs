use super::{all_positions, classify, cull, except, members, position, positions};
use crate::testing::Dice;
use crate::{Buffer, Value};

fn plainly(item: &Value, within: &Value) -> Option<usize> {
    within.iter().position(|other| other == *item)
}

#[test]
fn every_method_finds_the_first_occurrence() {
    let mut dice = Dice(13);
    for kinds in 0..Dice::KINDS * Dice::KINDS {
        for (few, many) in [(0, 5), (3, 40), (30, 400), (400, 300)] {
            let (sought, within) =
                (dice.list(kinds / Dice::KINDS, few), dice.list(kinds % Dice::KINDS, many));
            let sought: Value =
                if kinds % 2 == 0 { sought } else { sought.iter().chain(within.iter().take(few)).collect() };
            let expected: Vec<_> = sought.iter().map(|item| plainly(&item, &within)).collect();
            assert!(
                positions(&sought, &within)
                    .iter()
                    .copied()
                    .eq(expected.iter().map(|at| at.unwrap_or(many) as i64))
            );
            assert!(members(&sought, &within, true).iter().copied().eq(expected.iter().map(Option::is_some)));
            let absent = sought.iter().zip(&expected).filter(|(_, at)| at.is_none()).map(|(item, _)| item);
            assert_eq!(except(sought.clone(), within), absent.collect());
        }
    }
}

#[test]
fn distinct_items_keep_their_order() {
    let mut dice = Dice(14);
    for (kind, length) in (0..Dice::KINDS).flat_map(|kind| [0, 1, 12, 13, 3000].map(|length| (kind, length)))
    {
        let list = dice.list(kind, length);
        let firsts = list.iter().enumerate().filter(|(at, item)| plainly(item, &list) == Some(*at));
        let distinct: Value = firsts.map(|(_, item)| item).collect();
        assert_eq!(cull(list.clone()), distinct);
        assert!(classify(&list).iter().map(|&class| distinct.item(class as usize)).eq(list.iter()));
        if let Some(item) = list.iter().last() {
            let everywhere = (0..length as i64).filter(|&at| list.item(at as usize) == item);
            assert!(all_positions(&item, &list).iter().copied().eq(everywhere));
        }
    }
}

#[test]
fn storage_does_not_tell_items_apart() {
    for length in [0, 2, 7, 8, 20] {
        let wide = [Buffer::filled(97u32, length).into_list(), Buffer::filled(-3i64, length).into_list()];
        let narrow = [Buffer::filled(97u8, length).into_list(), Buffer::filled(-3i8, length).into_list()];
        let both: Value = wide.iter().chain(&narrow).cycle().take(40).cloned().collect();
        assert_eq!(cull(both).tally(), if length == 0 { 1 } else { 2 });
    }
}

#[test]
fn a_list_that_is_searched_and_updated_by_turns_gives_no_stale_answer() {
    let mut dice = Dice(15);
    for kind in [3, 4, 5, 7, 9, 10, 11, 13] {
        let (mut list, mut indexed) = (dice.list(kind, 80), false);
        for round in 0..4 {
            for search in 0..3000 {
                let item = dice.list(if search % 9 == 0 { 12 } else { kind }, 1).item(0);
                assert_eq!(position(&item, &list.clone()), plainly(&item, &list));
            }
            indexed |= !list.is_unique();
            let item = dice.list(kind, 1).item(0);
            if round % 2 == 0 {
                list.set_item(0, item.clone())
            } else {
                list.push(item.clone())
            }
            assert_eq!(position(&item, &list.clone()), plainly(&item, &list));
            assert!(list.is_unique(), "one search after an update must not cost another copy");
        }
        assert!(indexed, "kind {kind}");
    }
}
