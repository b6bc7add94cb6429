use dashu_int::IBig;
use dashu_int::ops::Gcd;

use super::Rational;

/// Fractions around zero and the ends of a word, and long ones that share factors.
fn samples() -> Vec<(IBig, IBig)> {
    let words = [1, 2, 6, 35, (1 << 61) - 1, 1 << 62, i64::MAX].map(IBig::from);
    let long =
        [IBig::ONE << 63, IBig::from(6).pow(70), IBig::from(105).pow(130), IBig::from(10).pow(200) + 7];
    let positive: Vec<IBig> = words.into_iter().chain(long).collect();
    let numerators = positive.iter().flat_map(|part| [part.clone(), -part]).chain([IBig::ZERO]);
    numerators.flat_map(|above| positive.iter().map(move |below| (above.clone(), below.clone()))).collect()
}

/// Lowest terms by the schoolbook's one gcd.
fn plain(numerator: IBig, denominator: IBig) -> Rational {
    let divisor = IBig::from((&numerator).gcd(&denominator)) * denominator.sign();
    Rational::reduced(numerator / &divisor, denominator / &divisor)
}

#[test]
fn arithmetic_agrees_with_the_schoolbook() {
    let samples = samples();
    for (a, b) in &samples {
        let left = Rational::new(a.clone(), b.clone()).unwrap();
        assert_eq!(left, plain(a.clone(), b.clone()));
        assert_eq!(-&left, plain(-a, b.clone()));
        for (c, d) in samples.iter().step_by(5) {
            let right = plain(c.clone(), d.clone());
            assert_eq!(&left + &right, plain(a * d + c * b, b * d));
            assert_eq!(&left - &right, plain(a * d - c * b, b * d));
            assert_eq!(&left * &right, plain(a * c, b * d));
            assert_eq!(left.checked_div(&right), (!c.is_zero()).then(|| plain(a * d, b * c)));
            assert_eq!(left.cmp(&right), (a * d).cmp(&(c * b)));
        }
    }
}

#[test]
fn a_real_comes_back_and_a_tie_goes_to_the_even_one() {
    let exact = |real| Rational::from_real(real).unwrap();
    let (half, nudge) = (exact(0.5), plain(IBig::ONE, IBig::ONE << 1200));
    for real in [0.0, 5e-324, 1e-323, 2.2e-308, f64::MIN_POSITIVE, 0.1, -1.0 / 3.0, 1.0, 9e15, -1e300] {
        let next = real.next_up();
        let middle = &(&exact(real) + &exact(next)) * &half;
        assert_eq!(exact(real).to_real(), real);
        assert_eq!(middle.to_real(), if real.to_bits() % 2 == 0 { real } else { next });
        assert_eq!([(&middle - &nudge).to_real(), (&middle + &nudge).to_real()], [real, next]);
    }
    assert_eq!(nudge.reciprocal().unwrap().to_real(), f64::INFINITY);
    assert_eq!(Rational::from_real(f64::NAN), None);
}

#[test]
fn only_digits_are_read() {
    assert_eq!(Rational::parse("-14r4").unwrap().spelled('r'), "-7r2");
    for text in ["1r0", "1r", "r2", "1r-2", "+1r2", "1_0r3", "1.5r2", "-r1"] {
        assert_eq!(Rational::parse(text), None, "{text}");
    }
}

#[test]
fn knowing_the_primes_changes_no_sum() {
    let (primes, whole) = (IBig::from(30), IBig::from(30).pow(200));
    let left = plain(IBig::from(7).pow(400), whole.clone());
    for shared in [IBig::ZERO, IBig::ONE, 12.into(), IBig::from(5).pow(77) * 2, IBig::from(6).pow(300)] {
        let sum = plain(shared * 11, whole.clone());
        assert_eq!(left.add_smooth(&(&sum - &left), &primes), sum);
    }
}
