//! Random machines, against a simulator that moves every signal at every step.

use knarr_runtime::Rational;

use super::{Meta, Outcome, Rules, Run};

type Placed = Vec<(Rational, Meta)>;

/// The next step's date and the signals after it, and how many collisions it had.
fn plain_step(rules: &Rules, date: &Rational, signals: &Placed) -> Option<(Rational, Placed, usize)> {
    let closing = signals.array_windows().filter(|[a, b]| rules.speed(a.1) > rules.speed(b.1));
    let wait = closing
        .filter_map(|[a, b]| (&b.0 - &a.0).checked_div(&(rules.speed(a.1) - rules.speed(b.1))))
        .min()?;
    let moved: Placed =
        signals.iter().map(|(at, meta)| (at + &(rules.speed(*meta) * &wait), *meta)).collect();
    let (mut after, mut collisions) = (Placed::new(), 0);
    for point in moved.chunk_by(|a, b| a.0 == b.0) {
        let met = rules.side(point.iter().map(|signal| signal.1).collect()).unwrap();
        collisions += usize::from(met.len() > 1);
        let outgoing = rules.rule_for(&met).and_then(|outcome| rules.outgoing(outcome)).unwrap_or(&met);
        after.extend(outgoing.iter().map(|&meta| (point[0].0.clone(), meta)));
    }
    Some((date + &wait, after, collisions))
}

#[test]
fn agrees_with_a_plain_simulator() {
    let (mut seed, mut crowded) = (1u64, 0);
    let mut random = |below: u64| {
        seed = seed.wrapping_mul(6364136223846793005).wrapping_add(1442695040888963407);
        (seed >> 33) % below
    };
    for _ in 0..60 {
        let mut rules = Rules::default();
        (0..7).for_each(|meta| _ = rules.add_meta_signal((meta % 5 - 2).into()));
        for _ in 0..40 {
            let mut side = |least| {
                let metas = (0..least + random(3)).map(|_| random(7) as Meta).collect();
                rules.side(metas)
            };
            if let (Ok(incoming), Ok(outgoing)) =
                (side(2), side(1).map(|metas| metas[metas.len() / 3..].to_vec()))
                && incoming.len() > 1
            {
                rules.define(&incoming, if random(8) == 0 { &[] } else { &outgoing });
            }
        }
        let mut signals: Placed = (0..24).map(|position| (position.into(), random(7) as Meta)).collect();
        let (mut run, mut date, mut collisions) =
            (Run::new(&rules, signals.clone().into()), Rational::ZERO, 0);
        for _ in 0..40 {
            let Some((next, after, count)) = plain_step(&rules, &date, &signals) else { break };
            (date, signals, collisions) = (next, after, collisions + count);
            while run.next_date() == Some(&date) {
                let incoming = run.incoming(&rules);
                crowded += usize::from(incoming.len() > 2);
                run.collide(&rules, rules.rule_for(&incoming).unwrap_or(Outcome::BLANK), |_, _| {});
            }
            let live: Placed =
                run.live().map(|signal| (signal.position(&rules, &date), signal.meta)).collect();
            assert_eq!((live, run.collisions()), (signals.clone(), collisions));
        }
        let mut last = Placed::new();
        run.retrace(
            &rules,
            |_, _, _| {},
            |signal, ended| {
                last.extend(ended.is_none().then(|| (signal.position(&rules, &date), signal.meta)));
            },
        );
        assert_eq!(last, signals);
    }
    assert!(crowded > 20);
}

#[test]
fn long_numbers_stay_in_lowest_terms() {
    let fraction = |above: i64, below: i64| Rational::new(above.into(), below.into()).unwrap();
    let mut rules = Rules::default();
    let [left, right, there, back] =
        [(2, 7), (-3, 11), (17, 6), (-13, 5)].map(|(a, b)| rules.add_meta_signal(fraction(a, b)));
    let mut signals = vec![(fraction(1, 9), left), (fraction(1, 2), there), (fraction(70, 13), right)];
    let (mut run, mut date) = (Run::new(&rules, signals.clone().into()), Rational::ZERO);
    // The two sides become other signals, at other speeds, so that their offsets grow long too.
    let [slow_left, slow_right] = [(1, 8), (-2, 9)].map(|(a, b)| rules.add_meta_signal(fraction(a, b)));
    for (before, after) in [(left, slow_left), (slow_left, left)] {
        rules.define(&[back, before], &[after, there]);
    }
    for (before, after) in [(right, slow_right), (slow_right, right)] {
        rules.define(&[before, there], &[back, after]);
    }
    for _ in 0..300 {
        (date, signals, _) = plain_step(&rules, &date, &signals).unwrap();
        let incoming = run.incoming(&rules);
        run.collide(&rules, rules.rule_for(&incoming).unwrap(), |_, _| {});
        assert_eq!(*run.last_date(), date);
    }
    assert!(date.to_string().len() > 600);
}
