//! The force of type `bearing`.

use super::formula::Scope;
use super::{Reader, or_zero};
use crate::Result;
use crate::file::document::Item;
use crate::file::units::{Dimension, FORCE, LENGTH, SPEED};
use kreisel_multibody::{Force, Mat3, Vec3};
use kreisel_symbolic::{Expr, Scalar};

impl Reader<'_> {
    pub(super) fn bearing(&mut self, scope: Scope, item: &Item) -> Result<Force> {
        Self::needs_any(item, &["stiffness", "damping", "axial_stiffness", "axial_damping"])?;
        let ([from, to], axis) = (self.line_ends(scope, item)?, self.direction_or(scope, item, "axis", 2)?);
        let stiffness = self.coefficients(scope, item, "stiffness", axis, FORCE / LENGTH)?;
        Ok(Force::Bearing {
            from,
            to,
            stiffness,
            damping: self.coefficients(scope, item, "damping", axis, FORCE / SPEED)?,
        })
    }

    /// The matrix from `key` and its axial companion, in the axes of `from`.
    fn coefficients(
        &mut self,
        scope: Scope,
        bearing: &Item,
        key: &str,
        axis: Vec3<Expr>,
        dimension: Dimension,
    ) -> Result<Mat3<Expr>> {
        let (axial_key, mut own) = (format!("axial_{key}"), [[Expr::ZERO; 3]; 3]);
        match bearing.get(key).map(|item| (item, item.list())) {
            Some((item, Ok(rows))) => {
                let is_row = |row: &Item| row.list().is_ok_and(|entries| entries.len() == rows.len());
                if !(2..=3).contains(&rows.len()) || !rows.iter().all(is_row) {
                    return Err(item
                        .error("this is neither a 2 × 2 nor a 3 × 3 matrix")
                        .help("give one value, or rows as in [[xx, xy], [yx, yy]]"));
                }
                if rows.len() == 3 {
                    bearing.forbid(&[&axial_key], "beside a 3 × 3 matrix")?;
                    return self.matrix(scope, item, dimension);
                }
                for (own, row) in own.iter_mut().zip(rows) {
                    for (own, entry) in own.iter_mut().zip(row.list()?) {
                        *own = self.value(scope, entry, dimension)?;
                    }
                }
            }
            _ => {
                own[0][0] = or_zero(self.optional(scope, bearing, key, dimension)?);
                own[1][1] = own[0][0];
            }
        }
        own[2][2] = or_zero(self.optional(scope, bearing, &axial_key, dimension)?);
        let [first, second] = axis.perpendiculars();
        let axes = Mat3([first, second, axis]);
        Ok(axes.transposed() * Mat3(own.map(Vec3)) * axes)
    }
}
