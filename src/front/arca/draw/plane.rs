//! Points of the plane, and how vertices of any dimension come to lie there.

use std::f64::consts::TAU;
use std::ops::{Add, Mul, Sub};

use crate::front::arca::cayley::{Points, UNIT};

/// Each further pair of axes is this much shorter than the pair before, and turned by this angle.
const SHRINK: f64 = 0.42;
const TWIST: f64 = 0.55;

#[derive(Clone, Copy, Default, PartialEq)]
pub struct Point {
    pub x: f64,
    pub y: f64,
}

impl Point {
    pub fn towards(angle: f64) -> Self {
        let (y, x) = angle.sin_cos();
        Self { x, y }
    }

    pub fn dot(self, other: Self) -> f64 {
        self.x * other.x + self.y * other.y
    }

    pub fn length(self) -> f64 {
        self.dot(self).sqrt()
    }

    pub fn unit(self) -> Self {
        self * (1.0 / self.length().max(f64::MIN_POSITIVE))
    }

    /// Turned through a right angle.
    pub fn normal(self) -> Self {
        Self { x: -self.y, y: self.x }
    }

    pub fn angle(self) -> f64 {
        self.y.atan2(self.x)
    }

    pub fn distance_to_segment(self, from: Self, to: Self) -> f64 {
        let along = to - from;
        let share = ((self - from).dot(along) / along.dot(along).max(f64::MIN_POSITIVE)).clamp(0.0, 1.0);
        (self - (from + along * share)).length()
    }
}

impl Add for Point {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self { x: self.x + other.x, y: self.y + other.y }
    }
}

impl Sub for Point {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        self + other * -1.0
    }
}

impl Mul<f64> for Point {
    type Output = Self;

    fn mul(self, factor: f64) -> Self {
        Self { x: self.x * factor, y: self.y * factor }
    }
}

/// The least and the greatest coordinates.
pub fn bounds(points: impl Iterator<Item = Point>) -> [Point; 2] {
    let far = Point { x: f64::INFINITY, y: f64::INFINITY };
    points.fold([far, far * -1.0], |[low, high], Point { x, y }| {
        [Point { x: low.x.min(x), y: low.y.min(y) }, Point { x: high.x.max(x), y: high.y.max(y) }]
    })
}

/// In steps. Axes are taken in pairs, so a product of plane figures shows a small copy of its
/// second factor at each vertex of the first. Vertices that have not been placed go on a circle.
pub fn project(points: Points) -> Vec<Point> {
    let project = |vector: &[i64]| {
        let scale = if vector[0] > 1 { UNIT as f64 } else { 1.0 };
        vector[1..].chunks(2).zip(0..).fold(Point::default(), |sum, (pair, depth)| {
            let axis = Point::towards(TWIST * f64::from(depth)) * (scale * SHRINK.powi(depth));
            sum + axis * pair[0] as f64 + axis.normal() * pair.get(1).map_or(0.0, |&y| y as f64)
        })
    };
    let projected: Vec<Point> = points.iter().map(project).collect();
    if projected.iter().any(|&point| point != projected[0]) {
        return projected;
    }
    let on_circle =
        |place: usize| Point::towards(TAU * (0.25 - place as f64 / projected.len() as f64)) * UNIT as f64;
    (0..projected.len()).map(on_circle).collect()
}
