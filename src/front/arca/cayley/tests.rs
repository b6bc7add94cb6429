use super::*;

/// Every partial permutation of five places.
fn all_colours() -> impl Iterator<Item = Value> {
    let images = (0..6i64.pow(5)).map(|code| [0, 1, 2, 3, 4].map(|digit| code / 6i64.pow(digit) % 6));
    let differ = |all: &[i64; 5]| (0..5).all(|at| all[at] == 0 || !all[..at].contains(&all[at]));
    images.filter(differ).map(|images| Value::list_of(&[&[5], &images[..]].concat()))
}

#[test]
fn a_power_is_a_repeated_composition() {
    for colour in all_colours() {
        let mut repeated = colour.clone();
        for exponent in 1..9 {
            assert_eq!(colours::power(&colour, exponent), repeated);
            assert_eq!(colours::power(&colour, -exponent), colours::inverse(words(&repeated)));
            repeated = colours::compose(&repeated, &colour);
        }
    }
}

#[test]
fn degree_zero_agrees_with_a_positive_degree() {
    for colour in all_colours() {
        let edges = words(&colour)[1..].iter().zip(1..).filter(|(image, _)| **image != 0);
        let loose = vectors::vector(0, edges.flat_map(|(&image, source)| [source, image]));
        for exponent in [i64::MIN, -7, -1, 0, 1, 2, 6] {
            let power = colours::coerce(&colours::power(&loose, exponent), 5);
            assert_eq!(power, colours::power(&colour, exponent));
        }
    }
}

#[test]
fn inverts_residues_of_the_largest_modulus() {
    let product = i128::from(integers::inverse(5, i64::MAX)) * 5;
    assert_eq!(product % i128::from(i64::MAX), 1);
}

#[test]
fn rounds_halves_away_from_zero() {
    assert_eq!([-3, -2, -1, 0, 1, 2, 3].map(|halves| integers::rounded(halves, 2)), [-2, -1, -1, 0, 1, 1, 2]);
}

#[test]
fn prints_lengths_in_units() {
    let lengths = Value::list_of(&[1, 0, 100_000, -1, 12_500, i64::MIN]);
    assert_eq!(show(Sort::Vector, &lengths), "[0,10,-0.0001,1.25,-922337203685477.5808]%1");
}
