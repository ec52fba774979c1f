//! A level track of straights, circles and clothoids, as formulas in the distance along it.

use crate::Profile;
use kreisel_multibody::{Pose, Rotation, Vec3};
use kreisel_symbolic::{Derivative, Expr, Scalar, Unary, substitute};
use std::sync::Arc;

/// What the middles of the rails' heads are further apart than the gauge.
const HEAD: f64 = 0.065;
/// Over at most this length, the ramp of the cant is rounded at each end.
const ROUNDING: f64 = 5.0;

#[derive(Clone, Copy)]
pub struct Segment {
    /// That of the last does not count, since it goes on without end.
    pub length: Expr,
    /// Positive to the left.
    pub radius: Option<Expr>,
    /// How much higher the outer rail lies, or on a straight the right one.
    pub cant: Expr,
    /// Whether curvature and cant pass from those of the segment before to those of the one after.
    pub is_transition: bool,
}

pub struct Track {
    pub rail: Arc<Profile>,
    pub gauge: f64,
    pub gauge_depth: f64,
    /// The variable of all the formulas.
    distance: Expr,
    /// x and y of the middle between the rails' tops, the heading, and the roll.
    line: [Expr; 4],
    is_uniform: bool,
    /// Alignment, level, cross level and change of gauge.
    irregularities: [Expr; 4],
}

/// A body that follows a track.
#[derive(Clone)]
pub struct Guide {
    pub track: Arc<Track>,
    pub body: usize,
    /// A formula in time.
    pub distance: Expr,
}

/// The mean of a function over 0 to 1, by Gauss's rule with five points.
fn mean(function: impl Fn(f64) -> Expr) -> Expr {
    let pair = |sign: f64| {
        let (point, weight) =
            ((5.0 + sign * (40.0_f64 / 7.0).sqrt()).sqrt() / 6.0, 322.0 - sign * 13.0 * 70_f64.sqrt());
        (function(0.5 - point) + function(0.5 + point)) * (weight / 1800.0)
    };
    function(0.5) * (64.0 / 225.0) + pair(1.0) + pair(-1.0)
}

/// From 0 to 1 over a length, with parabolas at its ends.
fn ramp(along: Expr, length: Expr) -> Expr {
    let rounding = (length * 0.25).smaller(Expr::number(ROUNDING));
    let bend =
        |x: Expr| (x - rounding).if_positive(x - rounding * 0.5, x.if_positive(x * x / (rounding * 2.0), Expr::ZERO));
    (bend(along) - bend(along - (length - rounding))) / (length - rounding)
}

impl Track {
    /// There is a segment at least, and each transition lies between two others. The irregularities are formulas in
    /// the variable `distance`.
    pub fn new(
        (rail, gauge, gauge_depth): (Arc<Profile>, f64, f64),
        segments: &[Segment],
        (irregularities, distance): ([Expr; 4], Expr),
    ) -> Self {
        let curvature = |k: usize| segments[k].radius.map_or(Expr::ZERO, |radius| Expr::ONE / radius);
        let roll = |k: usize| {
            let angle = (segments[k].cant / (gauge + HEAD)).apply(Unary::Asin);
            (-curvature(k)).if_positive(angle, -angle)
        };
        let (mut line, mut start, mut heading) =
            ([Expr::ZERO, Expr::ZERO, Expr::ZERO, roll(0)], Expr::ZERO, Expr::ZERO);
        for (k, &Segment { length, radius, is_transition, .. }) in segments.iter().enumerate() {
            let (past, end) = (distance - start, start + length);
            let entered = if k == 0 { past } else { past.if_positive(past, Expr::ZERO) };
            let along = if k + 1 == segments.len() { entered } else { (distance - end).if_positive(length, entered) };
            let turn = |along: Expr| match is_transition {
                true => along * (curvature(k - 1) + (curvature(k + 1) - curvature(k - 1)) * along / (length * 2.0)),
                false => along * curvature(k),
            };
            for (coordinate, function) in line.iter_mut().zip([Unary::Cos, Unary::Sin]) {
                let chord = radius.map_or(along, |radius| radius * (turn(along) * 0.5).sin() * 2.0);
                *coordinate += match is_transition {
                    true => along * mean(|share| (heading + turn(along * share)).apply(function)),
                    false => chord * (heading + turn(along) * 0.5).apply(function),
                };
            }
            line[2] += turn(along);
            if is_transition {
                line[3] += (roll(k + 1) - roll(k - 1)) * ramp(past, length);
            }
            (start, heading) = (end, heading + turn(length));
        }
        Self { rail, gauge, gauge_depth, distance, line, is_uniform: segments.len() == 1, irregularities }
    }

    fn at<const N: usize>(&self, formulas: [Expr; N], distance: Expr) -> [Expr; N] {
        let values = substitute(&formulas, [(self.distance, distance)]);
        std::array::from_fn(|k| values[k])
    }

    /// The track's frame, in that of its start without cant.
    pub fn frame(&self, distance: Expr) -> (Vec3<Expr>, Rotation) {
        let [x, y, heading, roll] = self.at(self.line, distance);
        (Vec3([x, y, Expr::ZERO]), Rotation::Turns(vec![(Vec3::unit(2), heading), (Vec3::unit(0), roll)]))
    }

    /// The frame further ahead, in the one at this distance.
    pub fn ahead(&self, distance: Expr, ahead: Expr) -> Pose<Expr> {
        let distance = if self.is_uniform { Expr::ZERO } else { distance };
        let [here, there] = [distance, distance + ahead].map(|distance| {
            let (origin, rotation) = self.frame(distance);
            Pose { origin, rotation: rotation.matrix() }
        });
        here.towards(&there)
    }

    /// In the track's own plane.
    pub(crate) fn curvature(&self, distance: Expr) -> Expr {
        self.at([Derivative::by(self.distance).of(self.line[2]) * self.line[3].cos()], distance)[0]
    }

    /// How far the left rail (`side` 1) or the right one (−1) is off its place along y and z, then the slopes of both
    /// and the cross level.
    pub(crate) fn flaws(&self, side: f64, distance: Expr) -> [Expr; 5] {
        let ([alignment, level, cross_level, gauge], mut slope) = (self.irregularities, Derivative::by(self.distance));
        let [y, z] = [alignment + gauge * (0.5 * side), level + cross_level * (0.5 * side)];
        self.at([y, z, slope.of(y), slope.of(z), cross_level], distance)
    }
}
