//! The faces of a body of revolution that lie across its axis.
//!
//! The material at a place moves with Ω (e × u + ∂u/∂φ) beside the rate of u, where the derivative is that of the
//! components along r, φ and z.

use super::{NEAR, Sample, Surface};
use kreisel_multibody::{Pose, Vec3, at_angle, by_angle};
use kreisel_revolution::{Fields, Revolved, SectionPoint};
use std::array::from_fn;

/// The shapes are interpolated through so many points along r.
const STENCIL: usize = 4;

pub struct RingSurface {
    fields: Fields,
    waves: Vec<usize>,
    /// The section's frame in the body's.
    axes: Pose<f64>,
    reach: f64,
}

impl RingSurface {
    pub fn new(body: &Revolved, axes: Pose<f64>) -> Self {
        let fields = Fields { stresses: Default::default(), ..body.fields.clone() };
        Self { fields, waves: body.waves.clone(), axes, reach: NEAR * body.body.size }
    }

    /// Whether the section has no material just beyond this point of its outline.
    fn faces(&self, [r, z]: SectionPoint, side: f64) -> bool {
        let lines = self.fields.outline.iter().map(|line| line.map(|point| self.fields.points[point]));
        let crossed = lines
            .filter(|[a, b]| (a[0] < r) != (b[0] < r))
            .map(|[a, b]| a[1] + (b[1] - a[1]) * (r - a[0]) / (b[0] - a[0]));
        crossed.filter(|other| (other - z) * side > self.reach).count() % 2 == 0
    }

    /// The points nearest to r of the flat piece of the outline that holds it.
    fn stencil(&self, [r, z]: SectionPoint) -> Option<Vec<usize>> {
        let (points, radius) = (&self.fields.points, |point: usize| self.fields.points[point][0]);
        let is_level = |line: &&[usize; 2]| {
            line.iter().all(|&point| (points[point][1] - z).abs() <= self.reach) && radius(line[0]) != radius(line[1])
        };
        let outwards = |&[a, b]: &[usize; 2]| if radius(a) < radius(b) { [a, b] } else { [b, a] };
        let mut lines: Vec<[usize; 2]> = self.fields.outline.iter().filter(is_level).map(outwards).collect();
        lines.sort_by(|a, b| radius(a[0]).total_cmp(&radius(b[0])));
        let holds = |piece: &&[[usize; 2]]| {
            (radius(piece[0][0]) - self.reach..=radius(piece[piece.len() - 1][1]) + self.reach).contains(&r)
        };
        let piece = lines.chunk_by(|a, b| radius(a[1]) == radius(b[0])).find(holds)?;
        let chain: Vec<usize> = [piece[0][0]].into_iter().chain(piece.iter().map(|line| line[1])).collect();
        let first = chain
            .partition_point(|&point| radius(point) < r)
            .saturating_sub(STENCIL / 2)
            .min(chain.len().saturating_sub(STENCIL));
        Some(chain.into_iter().skip(first).take(STENCIL).collect())
    }
}

/// The weight of one of the `knots` in the polynomial through them, and its derivative.
fn lagrange(knots: &[f64], own: usize, x: f64) -> [f64; 2] {
    let others = knots.iter().enumerate().filter(|entry| entry.0 != own).map(|entry| entry.1);
    others.fold([1.0, 0.0], |[value, slope], knot| {
        [value * (x - knot), slope * (x - knot) + value].map(|product| product / (knots[own] - knot))
    })
}

impl Surface for RingSurface {
    fn sample(&self, point: Vec3<f64>, normal: Vec3<f64>) -> Option<Sample> {
        let (Vec3([x, y, z]), side) = (
            self.axes.rotation.transposed_times(point - self.axes.origin),
            self.axes.rotation.transposed_times(normal)[2],
        );
        let (r, angle) = (x.hypot(y), y.atan2(x));
        let stencil = self.stencil([r, z]).filter(|_| side.abs() > 1.0 - NEAR && r > self.reach)?;
        let knots: Vec<f64> = stencil.iter().map(|&point| self.fields.points[point][0]).collect();
        self.faces([r.clamp(knots[0] + self.reach, knots[knots.len() - 1] - self.reach), z], side).then_some(())?;
        let weights: Vec<[f64; 2]> = (0..knots.len()).map(|own| lagrange(&knots, own, r)).collect();
        let along_r = |direction: usize, order: usize| {
            let entry = |j: usize| {
                stencil
                    .iter()
                    .zip(&weights)
                    .map(|(&point, weight)| weight[order] * self.fields.displacements[direction][(point, j)])
                    .sum()
            };
            at_angle(&self.waves, &(0..self.waves.len()).map(entry).collect::<Vec<f64>>(), angle)
        };
        let (u, by_r): ([_; 3], _) = (from_fn(|direction| along_r(direction, 0)), along_r(2, 1));
        let by_phi = u.each_ref().map(|own| by_angle(&self.waves, own));
        let (sin, cos) = angle.sin_cos();
        let all = |local: &dyn Fn(usize) -> [f64; 3]| {
            (0..self.waves.len())
                .map(local)
                .map(|[a, b, c]| self.axes.rotation * Vec3([a * cos - b * sin, a * sin + b * cos, c]))
                .collect()
        };
        Some(Sample {
            displacements: all(&|j| from_fn(|k| u[k][j])),
            slopes: all(&|j| [side * by_r[j], side * by_phi[2][j] / r, 0.0]),
            transports: all(&|j| [by_phi[0][j] - u[1][j], by_phi[1][j] + u[0][j], by_phi[2][j]]),
        })
    }
}
