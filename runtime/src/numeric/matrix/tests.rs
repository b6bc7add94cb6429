use super::{inner_product, inverse, solve};
use crate::testing::Dice;
use crate::{Buffer, Value, fault};

fn table(dice: &mut Dice, rows: usize, columns: usize) -> Value {
    (0..rows * columns).map(|_| dice.real()).collect::<Buffer<_>>().into_array(&[rows, columns])
}

fn items(table: &Value) -> &[f64] {
    table.as_slice().unwrap()
}

fn assert_near(left: &Value, right: &Value) {
    assert_eq!(left.shape(), right.shape());
    assert!(items(left).iter().zip(items(right)).all(|(a, b)| (a - b).abs() < 1e-8));
}

#[test]
fn products_add_in_the_order_of_the_common_axis() {
    let mut dice = Dice(9);
    for (rows, depth, columns) in
        [(3, 4, 5), (2, 300, 90), (70, 33, 67), (101, 530, 290), (7, 9, 2100), (300, 131, 1)]
    {
        let (left, right) = (table(&mut dice, rows, depth), table(&mut dice, depth, columns));
        let fused = rows > 3;
        let entry = |at: usize| {
            let pairs = items(&left)[at / columns * depth..]
                .iter()
                .zip(items(&right)[at % columns..].iter().step_by(columns));
            pairs.fold(0.0, |sum, (a, b)| if fused { a.mul_add(*b, sum) } else { sum + a * b })
        };
        let expected = (0..rows * columns).map(entry).collect::<Buffer<_>>().into_array(&[rows, columns]);
        let product = inner_product(left.clone(), right.clone());
        assert_near(&product, &expected);
        assert!(columns == 1 || product == expected);
    }
}

#[test]
fn solutions_satisfy_their_equations() {
    let mut dice = Dice(10);
    for (size, sides) in [(1, 1), (5, 2), (16, 1), (17, 3), (49, 50), (200, 1), (333, 40)] {
        let (matrix, known) = (table(&mut dice, size, size), table(&mut dice, size, sides));
        let solution = solve(matrix.clone(), known.clone());
        assert_near(&inner_product(matrix.clone(), solution.clone()), &known);
        assert_near(&inner_product(inverse(matrix), known), &solution);
    }
}

#[test]
fn a_large_singular_matrix_is_a_fault() {
    let repeating = (0..40 * 40).map(|at| Value::int(at * at % 7)).collect::<Value>().with_shape(&[40, 40]);
    assert_eq!(inverse(repeating), fault!("?singular matrix"));
}
