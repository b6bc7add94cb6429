//! The loops over flat arrays must give what the rules for atoms give.

use crate::Value;
use crate::testing::Dice;

/// Short enough for the plain loop, for one block, and long enough for an argument to be reused.
const LENGTHS: [usize; 4] = [3, 9, 70, 2500];

#[test]
fn single_arrays_follow_their_atoms() {
    let mut dice = Dice(4);
    let names = "abs floor ceiling opposite reciprocal not sqrt sin cos tan arcsin arccos arctan sinh cosh tanh exp ln log";
    for name in names.split(' ') {
        let primitive = super::with_native_forms().find(|primitive| primitive.name() == name).unwrap();
        for (kind, length) in (0..Dice::KINDS).flat_map(|kind| LENGTHS.map(|length| (kind, length))) {
            let list = dice.list(kind, length);
            let expected: Value = list.iter().map(|item| primitive.call(item)).collect();
            assert!(
                primitive.call(list.clone()) == expected && primitive.call(list) == expected,
                "{name} of kind {kind}"
            );
        }
    }
}
