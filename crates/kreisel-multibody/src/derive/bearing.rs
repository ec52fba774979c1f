//! A linear bearing: F = −K d − C d', with the shift d of `to` in `from`.
//!
//! Neither matrix need be symmetric or constant. Their constant symmetric parts have a potential and a
//! dissipation function; all else is booked by its power.

use super::joint::Relative;
use crate::{Builder, Mat3, Place, Spatial, Vec3};
use kreisel_symbolic::{Expr, Scalar};

impl Builder {
    /// Returns the force on `to`, in the axes of `from`.
    pub(super) fn add_bearing(&mut self, ends: [Place; 2], stiffness: Mat3<Expr>, damping: Mat3<Expr>) -> Vec3<Expr> {
        let sites = ends.map(|place| self.tree.site(place));
        let Relative { pose, velocity } = self.tree.between(sites[0], sites[1]);
        let (shift, rate) = (pose.origin, pose.rotation * velocity.linear);
        let [[elastic, other_stiffness], [viscous, other_damping]] =
            [stiffness, damping].map(|matrix| self.constant_symmetric_and_rest(&matrix));
        self.potential += shift.dot(elastic * shift) * 0.5;
        self.dissipation += rate.dot(viscous * rate) * 0.5;
        self.power -= rate.dot(other_stiffness * shift + damping * rate);
        self.has_other_share |=
            [other_stiffness, other_damping].iter().flat_map(Mat3::entries).any(|entry| !entry.is_zero());
        let force = -(stiffness * shift + damping * rate);
        self.applied.apply_between(sites, &pose, Spatial::linear(pose.rotation.transposed_times(force)));
        force
    }

    fn constant_symmetric_and_rest(&self, matrix: &Mat3<Expr>) -> [Mat3<Expr>; 2] {
        let symmetric = Mat3::symmetric(|i, j| {
            let mean = if matrix[i][j] == matrix[j][i] { matrix[i][j] } else { (matrix[i][j] + matrix[j][i]) * 0.5 };
            if self.are_constant(&[mean]) { mean } else { Expr::ZERO }
        });
        [symmetric, Mat3::from_fn(|i, j| matrix[i][j] - symmetric[i][j])]
    }
}
