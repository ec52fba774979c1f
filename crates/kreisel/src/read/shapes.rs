//! Homogeneous solids, with the moments of inertia of Eberhard's *Maschinendynamik* tables.

use super::checks::Rule;
use super::formula::Scope;
use super::{Drawing, Reader};
use crate::Result;
use crate::file::document::Item;
use crate::file::keys;
use crate::file::units::{LENGTH, MASS};
use kreisel_multibody::{Mass, Mat3, Pose, Vec3};
use kreisel_symbolic::{Expr, Scalar};
use std::f64::consts::PI;

pub(super) struct Shape {
    /// Its volume, area or length, with the power of length that this is.
    extent: (Expr, i8),
    /// The principal moments for unit mass.
    moments: Vec3<Expr>,
    pose: Pose<Expr>,
}

impl Shape {
    pub fn with_mass(&self, mass: Expr) -> Mass {
        Mass { mass, tensor: Mat3::diagonal(self.moments * mass), centre: self.pose }
    }
}

impl Reader<'_> {
    /// Reads a shape, which stands at `centre` unless it says otherwise, and draws it.
    pub(super) fn shape(&mut self, scope: Scope, body: usize, item: &Item, centre: Vec3<Expr>) -> Result<Shape> {
        let kind = item.check(&keys::SHAPE)?;
        let mut pose = self.pose(scope, item)?;
        if item.get("at").is_none() {
            pose.origin = centre;
        }
        if let Some(axis) = item.get("axis") {
            item.forbid(&["rotation"], "beside `axis`")?;
            let axis = self.direction(scope, axis)?;
            let [x, y] = axis.perpendiculars();
            pose.rotation = Mat3([x, y, axis]).transposed();
        }
        let mut size = |key, rule| item.get(key).map_or(Ok(Expr::ZERO), |_| self.ruled(scope, item, key, LENGTH, rule));
        let (r, length) = (size("radius", Rule::Positive)?, size("length", Rule::NotNegative)?);
        let (inner, tube) = (size("inner_radius", Rule::NotNegative)?, size("tube_radius", Rule::NotNegative)?);
        if !(inner + tube).is_zero() {
            self.check(item, &[inner + tube, r], Rule::Ordered("the inner or tube radius exceeds the radius"))?;
        }
        let axial =
            |about_axis: Expr, along: Expr| Vec3([about_axis / 2.0 + along, about_axis / 2.0 + along, about_axis]);
        let (r2, i2, along) = (r * r, inner * inner, length * length / 12.0);
        let (extent, moments, form, drawn) = match kind {
            "box" | "plate" => {
                let entries = if kind == "box" {
                    &item.require("size")?.array::<3>()?[..]
                } else {
                    &item.require("size")?.array::<2>()?[..]
                };
                let mut edges = [Expr::ZERO; 3];
                for (edge, entry) in edges.iter_mut().zip(entries) {
                    *edge = self.constant(scope, entry, LENGTH)?;
                    self.check(entry, &[*edge], Rule::NotNegative)?;
                }
                let ([a, b, c], [x, y, z]) = (edges, edges.map(|edge| edge * edge / 12.0));
                (
                    if kind == "box" { (a * b * c, 3) } else { (a * b, 2) },
                    Vec3([y + z, z + x, x + y]),
                    "box",
                    edges.to_vec(),
                )
            }
            "rod" => ((length, 1), axial(Expr::ZERO, along), "cylinder", vec![length / 50.0, length]),
            "shell" => ((r * length * (2.0 * PI), 2), axial(r2, along), "cylinder", vec![r, length]),
            "cylinder" | "hollow_cylinder" => {
                (((r2 - i2) * length * PI, 3), axial((r2 + i2) / 2.0, along), "cylinder", vec![r, length])
            }
            "torus" => (
                (r * tube * tube * (2.0 * PI * PI), 3),
                axial(r2 + tube * tube * 0.75, tube * tube / 4.0),
                "torus",
                vec![r, tube],
            ),
            _ => {
                // (r⁵ − i⁵)/(r³ − i³) with r − i cancelled, which also holds for a thin shell.
                let ratio = (r2 * r2 + r2 * r * inner + r2 * i2 + r * inner * i2 + i2 * i2) / (r2 + r * inner + i2);
                (((r2 * r - i2 * inner) * (4.0 * PI / 3.0), 3), Vec3([ratio * 0.4; 3]), "sphere", vec![r])
            }
        };
        if !item.get("cut").map_or(Ok(false), Item::flag)? {
            let numbers = self.keep(pose.entries().into_iter().chain(drawn));
            self.drawings.push(Drawing { form, bodies: [body; 2], numbers });
        }
        Ok(Shape { extent, moments, pose })
    }

    /// The shape with its own mass or density; negative if it is cut out.
    pub(super) fn weigh(&mut self, scope: Scope, item: &Item, shape: &Shape) -> Result<Mass> {
        let mass = match item.one_of(&["mass", "density"])?.0 {
            "mass" => self.ruled(scope, item, "mass", MASS, Rule::NotNegative)?,
            _ => {
                shape.extent.0
                    * self.ruled(scope, item, "density", MASS / LENGTH.power(shape.extent.1), Rule::NotNegative)?
            }
        };
        Ok(shape.with_mass(if item.get("cut").map_or(Ok(false), Item::flag)? { -mass } else { mass }))
    }
}
