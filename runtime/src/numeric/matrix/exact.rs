//! Linear algebra with no rounding, for arrays that hold a rational and no real.

use crate::value::IBig;
use crate::value::number::{self, big_product};
use crate::value::rational::{common, exact_quotient};
use crate::{Rational, Tag, Value, fault, limits};

/// The items of each array, if the work on them is to be exact.
pub fn items<const N: usize>(arrays: [&Value; N]) -> Option<[Vec<Rational>; N]> {
    let mut boxed = arrays.iter().filter_map(|array| array.as_slice::<Value>()).flatten();
    boxed.any(|item| item.tag() == Tag::Rational).then_some(())?;
    let exact = |array: &&Value| {
        limits::check_memory(array.tally() * size_of::<Rational>());
        array.iter().map(|item| number::rational(&item)).collect()
    };
    arrays.iter().map(exact).collect::<Option<Vec<_>>>()?.try_into().ok()
}

/// The product, of this shape, with `depth` terms in each sum. A lone number stands for each of them.
pub fn product([left, right]: [Vec<Rational>; 2], depth: usize, width: usize, shape: &[usize]) -> Value {
    let item = |position: usize| {
        limits::check_stack();
        let (row, column) = (position / width, position % width);
        let term =
            |step| &left[(row * depth + step) % left.len()] * &right[(step * width + column) % right.len()];
        Value::rational((0..depth).fold(Rational::ZERO, |sum, step| &sum + &term(step)))
    };
    (0..Value::tally_of(shape)).map(item).collect::<Value>().with_shape(shape)
}

pub fn identity(size: usize) -> Vec<Rational> {
    (0..size * size).map(|position| i64::from(position % (size + 1) == 0).into()).collect()
}

/// Solves for each column of `sides`, which has this shape.
///
/// Bareiss's elimination stays in integers, and so needs a gcd only for each item of the result.
pub fn solve(coefficients: &[Rational], sides: &[Rational], shape: &[usize]) -> Value {
    let (size, width) = (shape[0], sides.len() / shape[0]);
    let equation =
        |row| in_integers(coefficients[row * size..][..size].iter().chain(&sides[row * width..][..width]));
    let mut rows: Vec<Vec<IBig>> = (0..size).map(equation).collect();
    let Some(determinant) = eliminate(&mut rows) else { return fault!("?singular matrix") };
    // Each side becomes its unknown times the determinant, which Cramer's rule shows to be an integer.
    for row in (0..size).rev() {
        for side in size..size + width {
            let known = (row + 1..size).map(|later| big_product(&rows[row][later], &rows[later][side]));
            let rest = big_product(&rows[row][side], &determinant) - known.sum::<IBig>();
            rows[row][side] = exact_quotient(rest, &rows[row][row]);
        }
    }
    let scaled = rows.into_iter().flat_map(|row| row.into_iter().skip(size));
    let unknowns = scaled.filter_map(|scaled| Rational::new(scaled, determinant.clone()));
    unknowns.map(Value::rational).collect::<Value>().with_shape(shape)
}

/// An equation multiplied by the least number that clears its denominators.
fn in_integers<'a>(equation: impl Iterator<Item = &'a Rational> + Clone) -> Vec<IBig> {
    let multiple = equation.clone().map(Rational::denominator).fold(IBig::ONE, |multiple, next| {
        let shared = common(&multiple, &next);
        big_product(&multiple, &exact_quotient(next, &shared))
    });
    equation.map(|item| item.numerator() * exact_quotient(multiple.clone(), &item.denominator())).collect()
}

/// Makes the rows triangular, and gives their determinant but for its sign, unless that is zero.
fn eliminate(rows: &mut [Vec<IBig>]) -> Option<IBig> {
    let mut previous = IBig::ONE;
    for step in 0..rows.len() {
        let chosen = (step..rows.len()).find(|&row| !rows[row][step].is_zero())?;
        rows.swap(step, chosen);
        let (pivot, below) = rows[step..].split_first_mut()?;
        for row in below {
            let factor = std::mem::take(&mut row[step]);
            for (item, above) in row.iter_mut().zip(&*pivot).skip(step + 1) {
                *item =
                    exact_quotient(big_product(item, &pivot[step]) - big_product(&factor, above), &previous);
            }
        }
        previous = pivot[step].clone();
    }
    Some(previous)
}
