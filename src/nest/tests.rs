use knarr_runtime::Value;
use knarr_runtime::primitives::Native;

use super::{Affine, Array, Combine, Nests, Node, Region};

/// A table of integers from zero on.
fn table(rows: usize, columns: usize) -> Array {
    let items: Value = (0..rows * columns).map(Value::from).collect();
    Node::of(&items.with_shape(&[rows, columns])).unwrap()
}

fn integers(nests: &Nests, node: &Array) -> Vec<i64> {
    nests.store(std::slice::from_ref(node), usize::MAX).unwrap();
    node.value().unwrap().iter().map(|item| item.as_int().unwrap()).collect()
}

/// Runs a test, unless the processor has no nests.
fn with_nests(test: impl FnOnce(&Nests)) {
    Nests::new(false, true).iter().zip([test]).for_each(|(nests, test)| test(nests));
}

fn region(offset: i64, steps: &[i64], shape: &[usize]) -> Region {
    Region::new(Affine { offset, steps: steps.into() }, shape)
}

#[test]
fn shifted_windows_are_added_in_one_pass() {
    with_nests(|nests| {
        let grid = table(4, 37);
        let sum = grid.window(1, 0, 1, 35).binary(Native::Add, &grid.window(1, 2, 1, 35), None).unwrap();
        let wanted: Vec<i64> =
            (0..4).flat_map(|row| (0..35).map(move |at| 2 * (37 * row + at) + 2)).collect();
        assert_eq!(integers(nests, &sum), wanted);
        assert_eq!(nests.passes(), 1);
    });
}

#[test]
fn one_kernel_serves_every_size() {
    with_nests(|nests| {
        for columns in [300, 301, 777] {
            let doubled = table(3, columns).binary(Native::Add, &Node::int(1 << 40), None).unwrap();
            assert_eq!(integers(nests, &doubled)[5], (1 << 40) + 5);
        }
        assert_eq!(nests.compiled(), 1);
    });
}

#[test]
fn a_remembered_stage_takes_new_addresses_and_constants() {
    with_nests(|nests| {
        for added in [1000, 2000, 3000] {
            let grid = table(2, 5).binary(Native::Add, &Node::int(added), None).unwrap();
            integers(nests, &grid);
            let padded = Node::padded(&[2, 7], Node::int(-added), &[0, 1], grid);
            assert_eq!(integers(nests, &padded)[5..9], [added + 4, -added, -added, added + 5]);
        }
    });
}

#[test]
fn a_fold_runs_along_either_axis() {
    with_nests(|nests| {
        let along = |axis| integers(nests, &table(20, 30).reduce(Combine::Add, axis).unwrap());
        assert_eq!(along(0), (0..30).map(|column| 5700 + 20 * column).collect::<Vec<_>>());
        assert_eq!(along(1), (0..20).map(|row| 435 + 900 * row).collect::<Vec<_>>());
    });
}

#[test]
fn an_overflow_in_the_last_item_fails_the_nest() {
    with_nests(|nests| {
        let sum = |start| table(1, 1000).binary(Native::Add, &Node::int(start), None).unwrap();
        assert_eq!(integers(nests, &sum(i64::MAX - 999))[999], i64::MAX);
        let too_large = sum(i64::MAX - 998);
        assert!(nests.store(std::slice::from_ref(&too_large), usize::MAX).is_err());
        assert!(!too_large.is_stored());
    });
}

#[test]
fn a_write_reads_the_items_as_they_were() {
    with_nests(|nests| {
        let array: Value = (1000..1100usize).map(Value::from).collect();
        let front = Node::of(&array).unwrap().window(0, 0, 1, 99);
        nests.write(&array, &region(1, &[1], &[99]), &front).unwrap();
        assert_eq!([0, 1, 2, 99].map(|at| array.item(at).as_int().unwrap()), [1000, 1000, 1001, 1098]);
    });
}

#[test]
fn a_dependence_is_carried_only_towards_later_turns() {
    let [own, before, after] = [1, 0, 2].map(|offset| region(offset, &[1], &[50]));
    assert!(own.may_meet_later(&before, 0));
    assert!(!own.may_meet_later(&after, 0));
    assert!(!own.may_meet_later(&own, 0));
}

#[test]
fn regions_that_interleave_do_not_meet() {
    assert!(!region(0, &[2], &[50]).may_meet(&region(1, &[2], &[50]), 0));
    assert!(!region(0, &[10, 1], &[10, 4]).may_meet(&region(5, &[10], &[10]), 0));
    assert!(region(0, &[10, 1], &[10, 6]).may_meet(&region(5, &[10], &[10]), 0));
}

#[test]
fn a_column_is_located_in_its_table() {
    let map = Region::whole(&[8, 5]).locate(&region(3, &[5], &[8])).unwrap();
    assert_eq!(map[..], [Affine::axis(0, 1), Affine::constant(3, 1)]);
    assert!(Region::whole(&[8, 5]).locate(&region(3, &[1], &[8])).is_none());
}
