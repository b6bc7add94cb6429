//! Fractions of big integers, by Henrici's methods (Knuth, "Seminumerical Algorithms", 4.5.1).
//!
//! Factors are cancelled before multiplying, so a long number beside a short one takes linear time.

use std::borrow::Cow;

use dashu_base::DivExact;
use dashu_int::IBig;
use dashu_int::ops::Gcd;
use num_rational::Ratio;

use super::{Rational, small};
use crate::value::number::{bit_length, product_in_memory};

/// The sum or the difference, as `join` has it.
#[inline(never)]
pub(super) fn combine(
    left: &Ratio<IBig>,
    right: &Ratio<IBig>,
    join: fn(IBig, IBig) -> IBig,
    primes: Option<&IBig>,
) -> Rational {
    // The longer denominator is then divided only once.
    let left_is_longer = left.denom() >= right.denom();
    let shared = common(left.denom(), right.denom());
    let (left_alone, right_alone) = (cancel(left.denom(), &shared), cancel(right.denom(), &shared));
    let total =
        join(product_in_memory(left.numer(), &right_alone), product_in_memory(right.numer(), &left_alone));
    let cancelled = match primes {
        Some(primes) if bit_length(&shared) > 4 * bit_length(primes) => {
            common_by_primes(&total, &shared, primes)
        }
        _ => common(&total, &shared),
    };
    let denominator = match left_is_longer {
        true => product_in_memory(&left_alone, &cancel(right.denom(), &cancelled)),
        false => product_in_memory(&right_alone, &cancel(left.denom(), &cancelled)),
    };
    Rational::reduced(exact_quotient(total, &cancelled), denominator)
}

#[inline(never)]
pub(super) fn multiply(left: &Ratio<IBig>, right: &Ratio<IBig>) -> Rational {
    let (first, second) = (common(left.numer(), right.denom()), common(right.numer(), left.denom()));
    Rational::reduced(
        product_in_memory(&cancel(left.numer(), &first), &cancel(right.numer(), &second)),
        product_in_memory(&cancel(left.denom(), &second), &cancel(right.denom(), &first)),
    )
}

fn cancel<'a>(number: &'a IBig, divisor: &IBig) -> Cow<'a, IBig> {
    if divisor.is_one() { Cow::Borrowed(number) } else { Cow::Owned(exact_quotient(number.clone(), divisor)) }
}

/// The divisor must divide the number.
pub fn exact_quotient(number: IBig, divisor: &IBig) -> IBig {
    if divisor.is_one() {
        return number;
    }
    number.div_exact(divisor.clone(), &()).expect("the division is exact")
}

/// The greatest common divisor of two numbers that are not both zero.
pub fn common(left: &IBig, right: &IBig) -> IBig {
    match (left.as_sign_words().1, right.as_sign_words().1) {
        (_, [1]) | ([1], _) => IBig::ONE,
        (long, &[short]) | (&[short], long) if long.len() > 8 && short < 1 << 61 => {
            small::gcd(remainder(long, short), short).into()
        }
        _ => left.gcd(right).into(),
    }
}

/// The same, where each prime of the second number divides `primes`.
fn common_by_primes(any: &IBig, smooth: &IBig, primes: &IBig) -> IBig {
    let within = |tried: &IBig| common(&common(any, tried), smooth);
    let (mut previous, mut found) = (IBig::ONE, within(primes));
    // Each turn doubles the power of each prime that is tried, until none divides both any more often.
    while found != previous {
        let next = within(&(&found * &found));
        previous = std::mem::replace(&mut found, next);
    }
    found
}

/// The remainder of a magnitude by a divisor below 2^61.
///
/// Each turn folds in four words by products that do not wait on one another, and divides nothing.
fn remainder(words: &[u64], divisor: u64) -> u64 {
    let divisor = u128::from(divisor);
    let mut weights = [1; 6];
    (1..6).for_each(|place| weights[place] = ((u128::from(weights[place - 1]) << 64) % divisor) as u64);
    let weighed = |word: u64, place: usize| u128::from(word) * u128::from(weights[place]);
    let (groups, top) = words.as_chunks::<4>();
    let start = top.iter().enumerate().map(|(place, &word)| weighed(word, place)).sum();
    let folded = groups.iter().rev().fold(start, |total: u128, group| {
        let fresh = u128::from(group[0]) + weighed(group[1], 1) + weighed(group[2], 2) + weighed(group[3], 3);
        fresh + weighed(total as u64, 4) + weighed((total >> 64) as u64, 5)
    });
    (folded % divisor) as u64
}
