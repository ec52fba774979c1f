//! The straight spatial beam of Timoshenko, or of Euler and Bernoulli, with free warping.
//!
//! Its shapes are the exact solutions for end loads, so its stiffness is the inverse of a cantilever's flexibility.
//! The geometric stiffness is the work of the section forces on the second-order parts of Reissner's strains,
//! Γ₂ = ½ θ × (θ × e) − θ × u' and κ₂ = −½ θ × θ', where θ is a rotation vector. The axial force also works on
//! the twist (Wagner) and on the shear (Engesser). Large motion is measured in a frame that turns with the first node.

use super::rules::gauss;
use super::{Slice, congruent, dense, outer, scale};
use crate::{Material, Point, Section};
use kreisel_numerics::dense::{Factors, Matrix};
use kreisel_symbolic::{Dual, Mat3, Scalar, Unary, Vec3};
use std::array::from_fn;

pub struct Beam {
    start: Point,
    length: f64,
    /// The section's axes, as rows.
    pub axes: Mat3<f64>,
    pub section: Section,
    density: f64,
    is_shear_rigid: bool,
    /// Strains from a force, and curvatures from a torque.
    compliance: [Mat3<f64>; 2],
    /// Of the second node, with the first held. As all that follows, in the section's axes.
    end_stiffness: Matrix,
    /// Takes the nodes' motion to the second node's force and torque.
    end_forces: Matrix,
}

/// Takes v to e × v.
fn across() -> Mat3<f64> {
    Mat3::crossing(Point::unit(0))
}

/// Blocks side by side.
fn row_of(blocks: &[Mat3<f64>]) -> Matrix {
    Matrix::from_fn(3, 3 * blocks.len(), |i, j| blocks[j / 3][i][j % 3])
}

impl Beam {
    pub fn new(ends: [Point; 2], axes: Mat3<f64>, section: Section, material: Material, is_shear_rigid: bool) -> Self {
        let (e, g, [iy, iz, iyz]) = (material.youngs_modulus, material.shear_modulus(), section.moments);
        let shear_areas = section.shear_areas(material.poissons_ratio).filter(|_| !is_shear_rigid);
        let [along_y, along_z] = shear_areas.map_or([0.0; 2], |areas| areas.map(|area| 1.0 / (g * area)));
        let bending = 1.0 / (e * (iy * iz - iyz * iyz));
        let twisting = Point::unit(0) * (g * section.torsion).recip();
        let mut beam = Self {
            start: ends[0],
            length: (ends[1] - ends[0]).length(),
            axes,
            section,
            density: material.density,
            is_shear_rigid: shear_areas.is_none(),
            compliance: [
                Mat3::diagonal(Vec3([1.0 / (e * section.area), along_y, along_z])),
                Mat3([twisting, Vec3([0.0, iz, iyz]) * bending, Vec3([0.0, iyz, iy]) * bending]),
            ],
            end_stiffness: Matrix::zeros(0, 0),
            end_forces: Matrix::zeros(0, 0),
        };
        let [shift, turn] = beam.flexibility(beam.length);
        beam.end_stiffness = Factors::new(&shift.above(&turn)).solve(&Matrix::identity(6));
        beam.end_forces = &beam.end_stiffness * &beam.deformation();
        beam
    }

    /// The cantilever's displacement and rotation at x, from its end's force and torque.
    fn flexibility(&self, x: f64) -> [Matrix; 2] {
        let ([shear, bending], l) = (self.compliance, self.length);
        let from_force = scale(shear, x) + scale(across() * bending * across(), x * x * (x / 6.0 - l / 2.0));
        [
            row_of(&[from_force, scale(across() * bending, -0.5 * x * x)]),
            row_of(&[scale(bending * across(), x * (l - 0.5 * x)), scale(bending, x)]),
        ]
    }

    /// The displacement and rotation at x if the beam follows its first node.
    fn carried(&self, x: f64) -> [Matrix; 2] {
        let (axes, zero) = (self.axes, Mat3::ZERO);
        [row_of(&[axes, scale(across() * axes, -x), zero, zero]), row_of(&[zero, axes, zero, zero])]
    }

    /// The second node's motion beyond that.
    fn deformation(&self) -> Matrix {
        let ([shift, turn], zero) = (self.carried(self.length), Mat3::ZERO);
        (row_of(&[zero, zero, self.axes, zero]) - &shift).above(&(row_of(&[zero, zero, zero, self.axes]) - &turn))
    }

    fn shapes(&self, x: f64) -> [Matrix; 2] {
        let (carried, bent) = (self.carried(x), self.flexibility(x));
        from_fn(|k| &bent[k] * &self.end_forces + &carried[k])
    }

    pub fn stiffness(&self) -> Matrix {
        congruent(&self.end_stiffness, &self.deformation())
    }

    pub fn slices(&self) -> Vec<Slice> {
        let ([iy, iz, iyz], back) = (self.section.moments, self.axes.transposed());
        let inertia = match self.is_shear_rigid {
            true => Mat3::diagonal(Point::unit(0) * (iy + iz)),
            false => Mat3([Point::unit(0) * (iy + iz), Vec3([0.0, iy, -iyz]), Vec3([0.0, -iyz, iz])]),
        };
        let slice = |(s, weight): (f64, f64)| {
            let [shift, turn] = self.shapes(s * self.length).map(|shapes| &dense(&back) * &shapes);
            let (length, place) = (weight * self.length, self.start + self.axes[0] * (s * self.length));
            let inertia = scale(back.turn_symmetric(&inertia), self.density * length);
            Slice {
                length,
                mass: self.density * self.section.area * length,
                place,
                shift,
                rotary: Some((inertia, turn)),
            }
        };
        gauss(4).into_iter().map(slice).collect()
    }

    pub fn geometric_stiffness(&self, motion: &[f64]) -> Matrix {
        self.stiffness_from(&self.end_forces.times(motion))
    }

    /// The geometric stiffness under this force and torque at the second node.
    fn stiffness_from(&self, end: &[f64]) -> Matrix {
        let [force, end_torque] = [0, 3].map(|k| Vec3([end[k], end[k + 1], end[k + 2]]));
        let ([shear, bending], e) = (self.compliance, Point::unit(0));
        let strain = &row_of(&[shear, Mat3::ZERO]) * &self.end_forces;
        let polar = (self.section.moments[0] + self.section.moments[1]) / self.section.area;
        // Half the matrix: the energy is qᵀ · half · q.
        let mut half = Matrix::zeros(12, 12);
        for (s, weight) in gauss(3) {
            let (x, rest) = (s * self.length, (1.0 - s) * self.length);
            let [_, turn] = self.shapes(x);
            let curvature = &row_of(&[scale(bending * across(), rest), bending]) * &self.end_forces;
            let slope = strain.clone() - &(&dense(&across()) * &turn);
            let terms = [
                (&turn, Mat3::crossing(force), &slope),
                (&turn, scale(outer(force, e) + scale(Mat3::IDENTITY, -force[0]), 0.5), &turn),
                (&turn, Mat3::crossing((end_torque + e.cross(force) * rest) * 0.5), &curvature),
                (&curvature, Mat3::diagonal(e * (0.5 * force[0] * polar)), &curvature),
                (&strain, Mat3::diagonal(Vec3([0.0, 0.5, 0.5]) * force[0]), &strain),
            ];
            for (left, form, right) in terms {
                half.add_scaled(weight * self.length, &left.adjoint_times(&(&dense(&form) * right)));
            }
        }
        half.adjoint() + &half
    }

    /// The nodal forces at a large motion, and their derivatives. The torques work on the rotation vectors.
    pub fn force_and_tangent(&self, motion: &[f64]) -> (Vec<f64>, Matrix) {
        type S = Dual<12>;
        let axes = Mat3::from_fn(|i, j| S::number(self.axes[i][j]));
        let [u1, theta1, u2, theta2] = [0, 3, 6, 9].map(|k| axes * Vec3(from_fn(|i| S::seeded(motion[k + i], k + i))));
        let (first, second) = (Turn::new(theta1), Turn::new(theta2));
        let (to_frame, chord) = (first.matrix(), Vec3::unit(0) * S::number(self.length) + (u2 - u1));
        let shift = (u2 - u1) + first.excess().transposed_times(chord);
        let relative = Turn::new(rotation_vector(&(to_frame.transposed() * second.matrix())));
        let local: [S; 6] = from_fn(|k| if k < 3 { shift[k] } else { relative.vector[k - 3] });

        // Each end force's geometric stiffness is the second derivative of the strain that it works on.
        let times = |matrix: &Matrix, x: &[S; 6]| -> [S; 6] {
            from_fn(|i| S::sum((0..6).map(|j| x[j] * S::number(matrix[(i, j)]))))
        };
        let of_second = Matrix::from_fn(12, 6, |i, j| if i / 3 == 2 + j / 3 { self.axes[j % 3][i % 3] } else { 0.0 });
        let units = Matrix::identity(6);
        let bends: [[S; 6]; 6] =
            from_fn(|k| times(&congruent(&self.stiffness_from(units.column(k)), &of_second), &local));
        let strains = from_fn(|k| local[k] + S::sum((0..6).map(|j| bends[k][j] * local[j])) * S::number(0.5));
        let end = times(&self.end_stiffness, &strains);
        let [force, torque] =
            [0, 3].map(|k| Vec3(from_fn(|i| end[k + i] + S::sum((0..6).map(|j| end[j] * bends[j][k + i])))));

        let (force, torque) = (to_frame * force, to_frame * relative.torque_of(torque));
        let nodal = [-force, first.work_of(force.cross(chord) - torque), force, second.work_of(torque)];
        let nodal: Vec<S> = nodal.into_iter().flat_map(|vector| axes.transposed_times(vector).0).collect();
        let [tangent, _] = Matrix::from_fn(12, 12, |i, j| nodal[i].slopes[j]).symmetric_and_skew();
        (nodal.iter().map(|force| force.value).collect(), tangent)
    }
}

/// A rotation vector θ, with the series Σ (−θ²)ʲ / (2j + k)! for k = 1 to 4.
struct Turn<S> {
    vector: Vec3<S>,
    series: [S; 4],
}

impl<S: Scalar> Turn<S> {
    fn new(vector: Vec3<S>) -> Self {
        let square = vector.dot(vector);
        let series = [(1, 1.0), (2, 2.0), (3, 6.0), (4, 24.0)].map(|(k, factorial)| {
            let step =
                |sum, j: i32| S::ONE - square * sum * S::number(f64::from((2 * j + k - 1) * (2 * j + k)).recip());
            (1..=30).rev().fold(S::ONE, step) / S::number(factorial)
        });
        Self { vector, series }
    }

    /// x + a θ × x + b θ × (θ × x)
    fn polynomial(&self, a: S, b: S, x: Vec3<S>) -> Vec3<S> {
        x + self.vector.cross(x * a + self.vector.cross(x) * b)
    }

    /// The rotation matrix less the identity.
    fn excess(&self) -> Mat3<S> {
        let crossing = Mat3::crossing(self.vector);
        let square = crossing * crossing;
        Mat3::from_fn(|i, j| crossing[i][j] * self.series[0] + square[i][j] * self.series[1])
    }

    fn matrix(&self) -> Mat3<S> {
        Mat3::IDENTITY + self.excess()
    }

    /// What works on the rotation vector, from a torque.
    fn work_of(&self, torque: Vec3<S>) -> Vec3<S> {
        self.polynomial(-self.series[1], self.series[2], torque)
    }

    /// The reverse.
    fn torque_of(&self, work: Vec3<S>) -> Vec3<S> {
        let (half, [_, b, c, d]) = (S::number(0.5), self.series);
        self.polynomial(half, (c * half - d) / b, work)
    }
}

/// Of less than half a turn.
fn rotation_vector<S: Scalar>(matrix: &Mat3<S>) -> Vec3<S> {
    let tangent = matrix.axial() * (S::number(2.0) / (S::ONE + matrix.trace()));
    let square = tangent.dot(tangent);
    let series = S::ONE - square * (S::number(1.0 / 3.0) - square * S::number(0.2));
    let ratio = (square - S::number(1e-6)).if_positive(square.sqrt().apply(Unary::Atan) / square.sqrt(), series);
    tangent * (ratio + ratio)
}
