//! Straight lines and circular arcs.

use crate::SectionPoint;
use crate::plane::{between, cross, distance, minus, share_along};
use kreisel_numerics::dot;
use std::f64::consts::TAU;

/// An arc that turns by less is a line.
const STRAIGHT: f64 = 1e-6;

#[derive(Clone, Copy, Debug)]
pub(super) struct Curve {
    pub ends: [SectionPoint; 2],
    /// The angle by which it turns to the left.
    pub sweep: f64,
    /// The centre and the radius.
    pub circle: Option<(SectionPoint, f64)>,
}

/// The angle that turns one direction to the left into another.
pub(super) fn turn(from: SectionPoint, to: SectionPoint) -> f64 {
    cross(from, to).atan2(dot(&from, &to))
}

fn turned([x, y]: SectionPoint, angle: f64) -> SectionPoint {
    let (sin, cos) = angle.sin_cos();
    [cos * x - sin * y, sin * x + cos * y]
}

pub(super) fn left_of([x, y]: SectionPoint) -> SectionPoint {
    [-y, x]
}

pub(super) fn moved(point: SectionPoint, direction: SectionPoint, factor: f64) -> SectionPoint {
    [point[0] + factor * direction[0], point[1] + factor * direction[1]]
}

impl Curve {
    pub fn new(ends: [SectionPoint; 2], sweep: f64) -> Self {
        if sweep.abs() < STRAIGHT {
            return Self { ends, sweep: 0.0, circle: None };
        }
        let centre = moved(between(ends, 0.5), left_of(minus(ends[1], ends[0])), 0.5 / (0.5 * sweep).tan());
        Self { ends, sweep, circle: Some((centre, distance(centre, ends[0]))) }
    }

    fn chord(&self) -> SectionPoint {
        minus(self.ends[1], self.ends[0])
    }

    pub fn length(&self) -> f64 {
        self.circle.map_or(distance(self.ends[0], self.ends[1]), |(_, radius)| radius * self.sweep.abs())
    }

    pub fn reversed(&self) -> Self {
        Self { ends: [self.ends[1], self.ends[0]], sweep: -self.sweep, circle: self.circle }
    }

    /// At this share of its length.
    pub fn at(&self, share: f64) -> SectionPoint {
        if self.circle.is_none() {
            return between(self.ends, share);
        }
        let half = 0.5 * self.sweep;
        moved(self.ends[0], turned(self.chord(), (share - 1.0) * half), (share * half).sin() / half.sin())
    }

    pub fn tangent(&self, share: f64) -> SectionPoint {
        turned(self.chord(), (share - 0.5) * self.sweep).map(|x| x / distance(self.ends[0], self.ends[1]))
    }

    pub fn part(&self, from: f64, to: f64) -> Self {
        Self::new([self.at(from), self.at(to)], (to - from) * self.sweep)
    }

    /// The share at which a point's perpendicular meets the whole line or circle, and how far to the left it lies.
    pub fn project(&self, point: SectionPoint) -> (f64, f64) {
        let Some((centre, radius)) = self.circle else {
            return (share_along(self.ends, point), cross(self.chord(), minus(point, self.ends[0])) / self.length());
        };
        let outwards = left_of(self.chord()).map(|x| -x * self.sweep.signum());
        let share = 0.5 + turn(outwards, minus(point, centre)) / self.sweep;
        (share, self.sweep.signum() * (radius - distance(centre, point)))
    }

    pub fn distance(&self, point: SectionPoint) -> f64 {
        match self.project(point) {
            (0.0..=1.0, offset) => offset.abs(),
            _ => distance(self.ends[0], point).min(distance(self.ends[1], point)),
        }
    }

    /// Its point nearest to the axis, or farthest beyond it.
    pub fn innermost(&self) -> SectionPoint {
        let apex = self.circle.map(|(centre, radius)| [centre[0] - radius, centre[1]]);
        let apex = apex.filter(|apex| (0.0..=1.0).contains(&self.project(*apex).0));
        apex.into_iter().chain([self.ends[1]]).fold(self.ends[0], |a, b| if b[0] < a[0] { b } else { a })
    }

    /// The signed area that the line from `origin` sweeps.
    pub fn area(&self, origin: SectionPoint) -> f64 {
        let segment = self.circle.map_or(0.0, |(_, radius)| radius * radius * (self.sweep - self.sweep.sin()));
        0.5 * (cross(minus(self.ends[0], origin), self.chord()) + segment)
    }

    /// The signed angle that the line from a point sweeps.
    pub fn angle_from(&self, point: SectionPoint) -> f64 {
        let angle = turn(minus(self.ends[0], point), minus(self.ends[1], point));
        let is_inside = self.circle.is_some_and(|(centre, radius)| distance(centre, point) < radius);
        if is_inside && angle * self.sweep < 0.0 { angle + TAU.copysign(self.sweep) } else { angle }
    }

    /// Where the whole lines or circles meet. Points that do not exist are not finite.
    pub fn meetings(&self, other: &Self) -> [SectionPoint; 2] {
        let ((centre, radius), line) = match (self.circle, other.circle) {
            (None, None) => {
                let share =
                    cross(minus(other.ends[0], self.ends[0]), other.chord()) / cross(self.chord(), other.chord());
                return [self.at(share); 2];
            }
            (Some(circle), None) => (circle, other.ends),
            (None, Some(circle)) => (circle, self.ends),
            (Some((a, own)), Some((b, others))) => {
                let foot = between([a, b], 0.5 + 0.5 * (own * own - others * others) / distance(a, b).powi(2));
                ((a, own), [foot, moved(foot, left_of(minus(b, a)), 1.0)])
            }
        };
        let foot = between(line, share_along(line, centre));
        let half = (radius * radius - distance(centre, foot).powi(2)).sqrt() / distance(line[0], line[1]);
        [-half, half].map(|share| moved(foot, minus(line[1], line[0]), share))
    }
}
