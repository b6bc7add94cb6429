//! The lines of a run within the clipping.
//!
//! They are cut exactly, and measured from a near point before they are rounded, so a window of
//! any smallness, at any distance, is drawn as well as any other.

use knarr_runtime::{Rational, limits};

use super::{Options, Range};
use crate::front::agc::signals::{Meta, Rules, Run, Signal};
use crate::progress::Progress;

/// The two ends of a line, each a position and a date, as their [`Axis`] measures them.
pub type Line = [[f64; 2]; 2];

pub struct Trace {
    /// Positions, then dates.
    pub axes: [Axis; 2],
    /// By meta-signal.
    pub lines: Vec<Vec<Line>>,
}

pub struct Axis {
    origin: Rational,
    /// A factor that keeps every measure within the range of reals.
    zoom: Rational,
    scale: Rational,
    /// The measures of the two sides of the diagram.
    pub low: f64,
    pub high: f64,
}

impl Axis {
    /// Nothing that is drawn is farther than `reach` from the origin.
    fn new(range: &Range, origin: Rational, reach: &Rational) -> Self {
        let is_moderate = (1e-100..1e100).contains(&reach.to_real());
        let zoom = reach.reciprocal().filter(|_| !is_moderate).unwrap_or(Rational::ONE);
        let mut axis = Self { origin, zoom, scale: range.scale.clone(), low: f64::MAX, high: f64::MIN };
        range.low.iter().chain(&range.high).for_each(|side| _ = axis.include(side));
        axis
    }

    /// Widens the diagram to show a point, and gives its measure.
    fn include(&mut self, point: &Rational) -> f64 {
        let measure = (&(point - &self.origin) * &self.zoom).to_real();
        (self.low, self.high) = (self.low.min(measure), self.high.max(measure));
        measure
    }

    fn units(&self, measure: f64) -> Rational {
        Rational::from_real(measure)
            .and_then(|measure| measure.checked_div(&self.zoom))
            .unwrap_or(Rational::ZERO)
    }

    /// The length of this side, at the scale that was asked for.
    pub fn centimetres(&self) -> f64 {
        (&self.units((self.high - self.low).max(0.0)) * &self.scale).to_real()
    }

    /// Where this side starts, in centimetres from position or date zero.
    pub fn start(&self) -> f64 {
        (&(&self.origin + &self.units(self.low)) * &self.scale).to_real()
    }
}

/// The date up to which the live signals are drawn. Nothing is known beyond the next collision.
fn horizon(run: &Run, date: &Rational, options: &Options) -> Rational {
    let share = |given: &Option<Rational>, parts: i64| {
        given.clone().or_else(|| Rational::from(parts).reciprocal()).unwrap_or(Rational::ZERO)
    };
    let (last, next) = (run.last_date(), run.next_date());
    let shown = options.dates.low.as_ref().map_or(last.clone(), |start| last - start);
    let extra = match (next, &options.duration_no_collision, &options.relative_duration_no_collision) {
        (Some(next), ..) => &(next - last) * &share(&options.relative_duration_forecasted_collision, 2),
        (None, Some(duration), None) => duration.clone(),
        (None, _, relative) if shown > Rational::ZERO => &shown * &share(relative, 10),
        (None, duration, _) => &share(duration, 1) - &shown,
    };
    let wanted = options.dates.high.clone().unwrap_or_else(|| (last + &extra).max(date.clone()));
    next.map_or(wanted.clone(), |next| wanted.min(next.clone()))
}

/// The part of a signal's life, between two dates, that it spends within the range of positions.
fn clipped(
    signal: &Signal,
    speed: &Rational,
    [mut from, mut to]: [Rational; 2],
    range: &Range,
) -> Option<[Rational; 2]> {
    for (side, is_left) in [(&range.low, true), (&range.high, false)] {
        let Some(gap) = side.as_ref().map(|side| side - &signal.offset) else { continue };
        match gap.checked_div(speed) {
            Some(crossing) if speed.is_negative() == is_left => to = to.min(crossing),
            Some(crossing) => from = from.max(crossing),
            None if gap.is_zero() || gap.is_negative() == is_left => {}
            None => return None,
        }
    }
    (from < to).then_some([from, to])
}

fn position_axis(rules: &Rules, run: &Run, range: &Range, end: &Rational) -> Axis {
    let starts = || run.start().iter().map(|(position, _)| position);
    let origin =
        range.low.iter().chain(&range.high).chain(starts()).next().cloned().unwrap_or(Rational::ZERO);
    let greatest = |sizes: &mut dyn Iterator<Item = Rational>| {
        sizes.map(|size| size.abs()).max().unwrap_or(Rational::ZERO)
    };
    let reach = match (&range.low, &range.high) {
        (Some(low), Some(high)) => high - low,
        _ => {
            let spread = greatest(&mut starts().map(|position| position - &origin));
            &spread + &greatest(&mut rules.speeds().iter().map(|speed| speed * end))
        }
    };
    Axis::new(range, origin, &reach)
}

pub fn trace(rules: &Rules, run: &Run, date: &Rational, options: &Options) -> Trace {
    let (start, end) = (options.dates.low.clone().unwrap_or(Rational::ZERO), horizon(run, date, options));
    let top = options.dates.high.as_ref().unwrap_or(&end).max(&start);
    let mut dates = Axis::new(&options.dates, start.clone(), &(top - &start));
    [&start, top].into_iter().for_each(|side| _ = dates.include(side));
    let mut positions = position_axis(rules, run, &options.positions, &end);

    let (mut lines, mut count) = (vec![Vec::new(); rules.speeds().len()], 0usize);
    let progress = Progress::start();
    let turn = |again: &Run, _: &[Meta], _: &[Meta]| {
        limits::check_stack();
        progress.update(|| format!("drawing collision {} of {}", again.collisions(), run.collisions()));
    };
    run.retrace(rules, turn, |signal, ended| {
        let life = [(&signal.since).max(&start).clone(), ended.unwrap_or(&end).min(&end).clone()];
        let Some(seen) = clipped(signal, rules.speed(signal.meta), life, &options.positions) else { return };
        count += 1;
        if count.is_power_of_two() {
            // There may be twice as many before the next check, and each is also written out.
            limits::check_memory(4 * count * size_of::<Line>());
        }
        let line = seen.map(|date| [positions.include(&signal.position(rules, &date)), dates.include(&date)]);
        lines[signal.meta as usize].push(line);
    });
    if positions.low > positions.high {
        (positions.low, positions.high) = (0.0, 0.0);
    }
    Trace { axes: [positions, dates], lines }
}
