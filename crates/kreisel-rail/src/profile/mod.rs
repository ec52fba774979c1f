//! The profile of a wheel or a rail, as a spline along its arc.
//!
//! y points to the field side and z down. A wheel's origin is on its running circle, so z is the gain in radius. A
//! rail's origin is its highest point.

mod mend;
mod standard;

pub use mend::Drawn;

use crate::cells::{Cells, bisect};
use kreisel_multibody::Fault;
use kreisel_symbolic::{FREE, Interpolation, Outside, Table};

/// y and z
pub(crate) type Point = [f64; 2];

/// A profile ends where it gets steeper than 82°.
const STEEPEST: f64 = 7.1;
/// The distance of the points that stand for a curve.
const FINE: f64 = 5e-5;
/// From a wheel's back to its running circle.
pub(crate) const BACK: f64 = 0.07;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    Wheel,
    Rail,
}

pub struct Profile {
    coordinates: [Table; 2],
    /// The part of the arc that can touch.
    pub(crate) reach: [f64; 2],
}

fn distance(a: Point, b: Point) -> f64 {
    (a[0] - b[0]).hypot(a[1] - b[1])
}

/// Without the points that are closer than this to the one before.
fn thinned(mut points: Vec<Point>, least: f64) -> Vec<Point> {
    points.dedup_by(|next, last| distance(*next, *last) < least);
    points
}

fn splines(points: &[Point]) -> [Table; 2] {
    let mut arc = vec![0.0];
    points.windows(2).for_each(|pair| arc.push(arc[arc.len() - 1] + distance(pair[0], pair[1])));
    [0, 1].map(|k| {
        let values: Vec<f64> = points.iter().map(|point| point[k]).collect();
        Table::new(String::new(), arc.clone(), &values, Interpolation::Spline, Some(Outside::Linear))
    })
}

/// A Gaussian filter of fourth order, which leaves a parabola as it is. The ends are mirrored in themselves.
fn smoothed(points: &[Point], width: f64) -> Vec<Point> {
    let mut even = vec![points[0]];
    for pair in points.windows(2) {
        let count = (distance(pair[0], pair[1]) / FINE).ceil().max(1.0);
        let between = |i: usize| [0, 1].map(|k| pair[0][k] + (pair[1][k] - pair[0][k]) * i as f64 / count);
        even.extend((1..=count as usize).map(between));
    }
    let curve = splines(&thinned(even, 0.1 * FINE));
    let length = curve[0].knots()[curve[0].knots().len() - 1];
    let at = |k: usize, arc: f64| {
        let end = arc.clamp(0.0, length);
        2.0 * curve[k].evaluate(end, 0, FREE) - curve[k].evaluate(2.0 * end - arc, 0, FREE)
    };
    let reach = (5.0 * width / FINE).ceil() as i32;
    let kernel: Vec<[f64; 2]> = (-reach..=reach)
        .map(|i| f64::from(i) * FINE)
        .map(|offset| [offset, (3.0 - (offset / width).powi(2)) * (-0.5 * (offset / width).powi(2)).exp()])
        .collect();
    let (total, count) = (kernel.iter().map(|entry| entry[1]).sum::<f64>(), (length / (5.0 * FINE)).ceil());
    let mean = |k: usize, arc: f64| kernel.iter().map(|[offset, weight]| weight * at(k, arc + offset)).sum::<f64>();
    (0..=count as usize).map(|i| [0, 1].map(|k| mean(k, length * i as f64 / count) / total)).collect()
}

impl Profile {
    /// From points by rising y. A rail is turned by its `inclination` towards the gauge side.
    fn new(points: Vec<Point>, role: Role, inclination: f64) -> Result<Self, Fault> {
        let (sin, cos) = inclination.atan().sin_cos();
        let turned = points.into_iter().map(|[y, z]| [y * cos + z * sin, z * cos - y * sin]);
        let mut points = thinned(turned.collect(), 0.4 * FINE);
        let wrong = |message: &str| Fault::new("", message, "check the points, or give a `smoothing`");
        if points.len() < 2 {
            return Err(wrong("the profile has no extent"));
        }
        let draft = Self { coordinates: splines(&points), reach: [0.0; 2] };
        let length = draft.coordinates[0].knots()[points.len() - 1];
        let arcs = || (0..=(length / FINE) as usize).map(|i| i as f64 * FINE);
        let height = |arc: f64| if role == Role::Rail { draft.point(arc)[1] } else { draft.point(arc)[0].abs() };
        let near = arcs().min_by(|a, b| height(*a).total_cmp(&height(*b))).unwrap_or(0.0);
        let rising = |arc: f64| if role == Role::Rail { draft.tangent(arc)[1] } else { draft.point(arc)[0] };
        let origin = bisect([near - FINE, near + FINE], 30, rising);
        let is_steep = |arc: &f64| draft.tangent(*arc)[1].abs() > STEEPEST * draft.tangent(*arc)[0];
        let first = arcs().filter(|arc| *arc < origin).rfind(is_steep).map_or(0.0, |arc| arc + FINE);
        let last = arcs().filter(|arc| *arc > origin).find(is_steep).map_or(length, |arc| arc - FINE);
        if draft.point(last)[0] - draft.point(first)[0] < 0.005 {
            return Err(wrong("the profile is less than 5 mm wide between places that are steeper than 82°"));
        }
        let shift = draft.point(origin);
        points.iter_mut().for_each(|point| *point = [point[0] - shift[0], point[1] - shift[1]]);
        Ok(Self { coordinates: splines(&points), reach: [first, last] })
    }

    pub(crate) fn point(&self, arc: f64) -> Point {
        self.coordinates.each_ref().map(|own| own.evaluate(arc, 0, FREE))
    }

    pub(crate) fn tangent(&self, arc: f64) -> Point {
        self.coordinates.each_ref().map(|own| own.evaluate(arc, 1, FREE))
    }

    /// y, z and dz/dy.
    pub(crate) fn sample(&self, arc: f64) -> [f64; 3] {
        let ([y, z], [along, down]) = (self.point(arc), self.tangent(arc));
        [y, z, down / along]
    }

    /// Close samples of the part that can touch.
    pub fn samples(&self) -> Vec<[f64; 3]> {
        let [first, last] = self.reach;
        let count = ((last - first) / FINE).ceil();
        (0..=count as usize).map(|i| self.sample(first + (last - first) * i as f64 / count)).collect()
    }

    /// z over y, which falls away steeply beyond the ends.
    pub(crate) fn depths(&self) -> Cells<1> {
        let ends = self.reach.map(|arc| self.point(arc)[0]);
        Cells::new(ends, ((ends[1] - ends[0]) / FINE).ceil() as usize, Some([-STEEPEST, STEEPEST]), |y| {
            let [_, z, slope] = self.sample(bisect(self.reach, 44, |arc| self.point(arc)[0] - y));
            [[z, slope]]
        })
    }

    /// The y of a rail's gauge side at this depth, or of its end.
    pub(crate) fn gauge_point(&self, depth: f64) -> f64 {
        let top = bisect(self.reach, 44, |arc| self.point(arc)[0]);
        self.point(bisect([0.0, top], 44, |arc| depth - self.point(arc)[1]))[0]
    }
}
