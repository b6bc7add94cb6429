//! Where everything goes on the page: the scale, the size of the marks, and the course of each edge.

use std::collections::BTreeMap;
use std::f64::consts::TAU;

use knarr_runtime::limits;

use super::plane::{Point, bounds};
use super::{Edge, Figure};

/// The longer side of the drawing, in pixels, is between these.
const EXTENTS: [f64; 2] = [300.0, 1200.0];
/// The distance that is wanted between neighbouring vertices, in radii.
const SPACING: f64 = 5.0;
/// With more vertices, edges are not led round those in their way.
const MOST_TO_AVOID: usize = 1000;

/// All the vertices at one point. Most have a disc to themselves.
pub struct Disc {
    pub centre: Point,
    pub vertices: Vec<usize>,
}

pub enum Course {
    /// A parabola between the centres of two discs. It is straight if there is no control point.
    Line { from: Point, control: Option<Point>, to: Point },
    /// A loop that leaves a disc in a direction, and reaches so many radii from its centre.
    Loop { centre: Point, direction: Point, reach: f64 },
}

/// In pixels, with y downwards.
pub struct Layout {
    pub radius: f64,
    pub discs: Vec<Disc>,
    /// For each vertex, the disc that shows it.
    pub disc_of: Vec<usize>,
    /// For each edge.
    pub courses: Vec<Course>,
}

/// The point at a share of the way along a parabola.
pub fn along([from, control, to]: [Point; 3], share: f64) -> Point {
    from * ((1.0 - share) * (1.0 - share)) + control * (2.0 * share * (1.0 - share)) + to * (share * share)
}

/// A distance that few discs are nearer than to another.
fn spacing(discs: &[Disc]) -> Option<f64> {
    let step = discs.len().div_ceil(200);
    let nearest = |disc: &Disc| {
        limits::check_stack();
        let others = discs.iter().map(|other| (other.centre - disc.centre).length());
        others.filter(|&distance| distance > 0.0).min_by(f64::total_cmp)
    };
    let mut distances: Vec<f64> = discs.iter().step_by(step).filter_map(nearest).collect();
    distances.sort_unstable_by(f64::total_cmp);
    distances.get(distances.len() / 10).copied()
}

impl Layout {
    pub fn of(figure: &Figure) -> Self {
        let (mut discs, mut known) = (Vec::<Disc>::new(), foldhash::HashMap::default());
        let mut place = |(vertex, point): (usize, &Point)| {
            let disc = *known.entry([point.x, point.y].map(|it| it.round() as i128)).or_insert_with(|| {
                discs.push(Disc { centre: Point { x: point.x, y: -point.y }, vertices: Vec::new() });
                discs.len() - 1
            });
            discs[disc].vertices.push(vertex);
            disc
        };
        let disc_of = figure.points.iter().enumerate().map(&mut place).collect();

        let [low, high] = bounds(discs.iter().map(|disc| disc.centre));
        let (extent, gap) = ((high.x - low.x).max(high.y - low.y).max(1.0), spacing(&discs).unwrap_or(1.0));
        let full_radius = 7.0 + 2.0 * f64::from(figure.points.len().ilog10().max(1) + 1);
        let scale = (SPACING * full_radius / gap).clamp(EXTENTS[0] / extent, EXTENTS[1] / extent);
        discs.iter_mut().for_each(|disc| disc.centre = (disc.centre - low) * scale);
        let radius = (gap * scale / 3.5).clamp(0.5, full_radius);

        let mut layout = Self { radius, discs, disc_of, courses: Vec::new() };
        layout.route(&figure.edges);
        layout
    }

    fn route(&mut self, edges: &[Edge]) {
        let mut bundles = BTreeMap::<[usize; 2], Vec<usize>>::new();
        for (number, edge) in edges.iter().enumerate() {
            let [from, to] = [edge.from, edge.to].map(|vertex| self.disc_of[vertex]);
            bundles.entry([from.min(to), from.max(to)]).or_default().push(number);
        }
        // The directions in which something leaves each disc.
        let (mut taken, mut courses) = (vec![Vec::new(); self.discs.len()], Vec::new());
        for (&[a, b], bundle) in bundles.iter().filter(|([a, b], _)| a != b) {
            limits::check_stack();
            for (&number, control) in bundle.iter().zip(self.controls([a, b], bundle.len())) {
                let [from, to] =
                    [edges[number].from, edges[number].to].map(|it| self.discs[self.disc_of[it]].centre);
                for (disc, other) in [(a, b), (b, a)] {
                    taken[disc].push(
                        (control.unwrap_or(self.discs[other].centre) - self.discs[disc].centre).angle(),
                    );
                }
                courses.push((number, Course::Line { from, control, to }));
            }
        }
        for (&[disc, _], bundle) in bundles.iter().filter(|([a, b], _)| a == b) {
            let (centre, direction) = (self.discs[disc].centre, Point::towards(widest_gap(&mut taken[disc])));
            let reach = |nested: usize| 3.0 + 0.9 * nested.min(8) as f64;
            let loops = bundle.iter().enumerate();
            courses.extend(
                loops.map(|(nested, &number)| {
                    (number, Course::Loop { centre, direction, reach: reach(nested) })
                }),
            );
        }
        courses.sort_unstable_by_key(|&(number, _)| number);
        self.courses = courses.into_iter().map(|(_, course)| course).collect();
    }

    /// The control points for so many edges between two discs, which keep apart and clear of the others.
    fn controls(&self, ends: [usize; 2], count: usize) -> Vec<Option<Point>> {
        let [from, to] = ends.map(|end| self.discs[end].centre);
        let (middle, across) = ((from + to) * 0.5, (to - from).normal().unit());
        let lane = 1.6 * self.radius + 0.04 * (to - from).length();
        let control = |bulge: f64| (bulge != 0.0).then(|| middle + across * (2.0 * bulge));
        let is_clear = |bulge: &f64| {
            let curve = [from, control(*bulge).unwrap_or(middle), to];
            let corners: [Point; 9] = std::array::from_fn(|step| along(curve, step as f64 / 8.0));
            let is_hit = |centre: Point| {
                centre.distance_to_segment(from, to) < bulge.abs() + 2.0 * self.radius
                    && corners
                        .windows(2)
                        .any(|it| centre.distance_to_segment(it[0], it[1]) < 1.25 * self.radius)
            };
            self.discs.len() > MOST_TO_AVOID
                || !self.discs.iter().enumerate().any(|(disc, it)| !ends.contains(&disc) && is_hit(it.centre))
        };
        // Lanes to either side in turn. An even number of edges leaves out the straight one.
        let lanes = |tries: usize| {
            (0..tries).map(move |step| {
                let distance = if count % 2 == 1 { step.div_ceil(2) as f64 } else { (step / 2) as f64 + 0.5 };
                lane * if step % 2 == 1 { distance } else { -distance }
            })
        };
        let clear: Vec<f64> = lanes(count + 6).filter(is_clear).take(count).collect();
        if clear.len() == count {
            clear.into_iter().map(control).collect()
        } else {
            lanes(count).map(control).collect()
        }
    }

    /// The corners of a box that holds all that is drawn.
    pub fn bounds(&self) -> [Point; 2] {
        let farthest = self.courses.iter().map(|course| match *course {
            Course::Line { from, control, to } => along([from, control.unwrap_or(from), to], 0.5),
            Course::Loop { centre, direction, reach } => centre + direction * (reach * self.radius),
        });
        bounds(self.discs.iter().map(|disc| disc.centre).chain(farthest))
    }
}

/// The direction that is farthest from all these, or upwards if there are none.
fn widest_gap(angles: &mut [f64]) -> f64 {
    angles.sort_unstable_by(f64::total_cmp);
    let following = angles.iter().skip(1).copied().chain(angles.first().map(|first| first + TAU));
    let widest = angles.iter().zip(following).max_by(|(a, b), (c, d)| (b - *a).total_cmp(&(d - *c)));
    widest.map_or(-TAU / 4.0, |(start, end)| (start + end) / 2.0)
}
