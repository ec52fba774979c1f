//! Profiles from formulas.

use super::{FINE, Point, Profile, Role, thinned};
use kreisel_multibody::Fault;
use std::f64::consts::FRAC_PI_2;

fn polynomial(coefficients: &[f64], x: f64) -> f64 {
    coefficients.iter().rev().fold(0.0, |sum, coefficient| sum * x + coefficient)
}

/// In millimetres, after Netter, *Rad-Schiene-Systeme in differential-algebraischer Darstellung*.
fn s1002(s: f64) -> f64 {
    #[rustfmt::skip]
    const TREAD: [f64; 9] = [
        0.0, -3.358537058e-2, 1.565681624e-3, -2.810427944e-5, 5.844240864e-8, -1.562379023e-8, 5.309217349e-15,
        -5.957839843e-12, 2.646656573e-13,
    ];
    #[rustfmt::skip]
    const ROOT: [f64; 8] = [
        4.320221063e3, 1.038384026e3, 1.065501873e2, 6.051367875, 2.054332446e-1, 4.169739389e-3, 4.687195829e-5,
        2.252755540e-7,
    ];
    let arc = |radius: f64, centre: f64| (radius * radius - (s - centre).powi(2)).sqrt();
    match s {
        32.15796.. => 1.364323640 - 0.066666667 * s,
        -26.0.. => polynomial(&TREAD, s),
        -35.0.. => -polynomial(&ROOT, s),
        -38.426669071.. => 16.446 - arc(13.0, -26.210665),
        -39.764473993.. => -93.576667419 - 2.747477419 * s,
        -49.662510381.. => 8.834924130 + arc(20.0, -58.558326413),
        -62.764705882.. => 16.0 + arc(12.0, -55.0),
        _ => 9.519259302 + arc(20.5, -49.5),
    }
}

/// Close points of arcs that follow each other from the origin, each with its curvature and its length.
fn arcs(start: f64, pieces: &[[f64; 2]]) -> Vec<Point> {
    let (mut points, mut angle) = (vec![[0.0; 2]], start);
    for &[curvature, length] in pieces {
        let count = (length / (5.0 * FINE)).ceil();
        let (step, turn) = (length / count, curvature * length / count);
        let chord = if turn == 0.0 { step } else { 2.0 * (0.5 * turn).sin() / curvature };
        for _ in 0..count as usize {
            let ([y, z], (sin, cos)) = (points[points.len() - 1], (angle + 0.5 * turn).sin_cos());
            points.push([y + chord * cos, z + chord * sin]);
            angle += turn;
        }
    }
    points
}

/// The mirror image of `inner`, then `outer`.
fn joined(inner: &[Point], outer: &[Point]) -> Vec<Point> {
    inner[1..].iter().rev().map(|&[y, z]| [-y, z]).chain(outer.iter().copied()).collect()
}

impl Profile {
    pub fn s1002() -> Result<Self, Fault> {
        let points = (-7000..=6000).map(|i| f64::from(i) * 0.01).map(|s| [1e-3 * s, 1e-3 * s1002(s)]);
        Self::new(thinned(points.collect(), 5.0 * FINE), Role::Wheel, 0.0)
    }

    /// Radii of 300, 80 and 13 mm, with a crown 21 mm wide. The sides slope by 1:20 from where the head is 72 mm wide.
    pub fn uic60(inclination: f64) -> Result<Self, Fault> {
        let (radii, crown, side) = ([0.3, 0.08, 0.013], (0.0105_f64 / 0.3).asin(), FRAC_PI_2 - 0.05_f64.atan());
        let shoulder = 0.036 - radii[2] * side.sin() - (radii[0] - radii[1]) * crown.sin();
        let angles = [0.0, crown, (shoulder / (radii[1] - radii[2])).asin(), side];
        let [a, b, c] = [0, 1, 2].map(|k| [1.0 / radii[k], radii[k] * (angles[k + 1] - angles[k])]);
        let half = arcs(0.0, &[a, b, c, [0.0, 0.02]]);
        Self::new(joined(&half, &half), Role::Rail, inclination)
    }

    /// A wheel without a flange, with this slope at its running circle. A positive curvature makes it hollow.
    pub fn tread(conicity: f64, curvature: f64) -> Result<Self, Fault> {
        let piece = [[curvature, (0.5 / curvature.abs()).min(0.06)]];
        Self::new(joined(&arcs(conicity.atan(), &piece), &arcs(-conicity.atan(), &piece)), Role::Wheel, 0.0)
    }

    /// A rail with a round head, at most so wide.
    pub fn round_head(radius: f64, width: f64) -> Result<Self, Fault> {
        let half = arcs(0.0, &[[1.0 / radius, radius * (0.5 * width / radius).min(1.0).asin()]]);
        Self::new(joined(&half, &half), Role::Rail, 0.0)
    }
}
