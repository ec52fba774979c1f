//! Directions, rotations and places.

use super::Reader;
use super::checks::Rule;
use super::formula::Scope;
use crate::Result;
use crate::file::document::Item;
use crate::file::keys;
use crate::file::units::{ANGLE, LENGTH, NUMBER};
use kreisel_multibody::{Mat3, Place, Pose, Rotation, Vec3};
use kreisel_symbolic::{Expr, Scalar, substitute, variables};

impl Reader<'_> {
    /// A constant unit vector.
    pub(super) fn direction(&mut self, scope: Scope, item: &Item) -> Result<Vec3<Expr>> {
        let vector = self.constant_vector(scope, item, None)?;
        self.check(item, &vector.0, Rule::Direction)?;
        Ok(vector.normalised())
    }

    pub(super) fn direction_or(&mut self, scope: Scope, table: &Item, key: &str, default: usize) -> Result<Vec3<Expr>> {
        table.get(key).map_or(Ok(Vec3::unit(default)), |item| self.direction(scope, item))
    }

    /// A rotation that may depend on time and coordinates.
    pub(super) fn rotation(&mut self, scope: Scope, table: &Item) -> Result<Rotation> {
        table.check(&keys::ROTATION)?;
        let (kind, item) = table.one_of(&["axis", "cardan", "euler", "rpy", "quaternion", "rodrigues", "matrix"])?;
        if kind != "axis" {
            table.forbid(&["angle"], "without `axis`")?;
        }
        Ok(match kind {
            "axis" => {
                let axis = self.vector(scope, item, None)?;
                self.check_everywhere(item, &axis.0, Rule::Direction)?;
                Rotation::Turns(vec![(axis.normalised(), self.value(scope, table.require("angle")?, ANGLE)?)])
            }
            "cardan" => Rotation::about_axes([0, 1, 2], self.vector(scope, item, ANGLE)?),
            "euler" => Rotation::about_axes([2, 0, 2], self.vector(scope, item, ANGLE)?),
            "rpy" => {
                let [roll, pitch, yaw] = self.vector(scope, item, ANGLE)?.0;
                Rotation::about_axes([2, 1, 0], Vec3([yaw, pitch, roll]))
            }
            "rodrigues" => {
                let [x, y, z] = self.vector(scope, item, NUMBER)?.0;
                Rotation::Quaternion([Expr::ONE, x, y, z])
            }
            "quaternion" => {
                let mut quaternion = [Expr::ZERO; 4];
                for (component, entry) in quaternion.iter_mut().zip(item.array::<4>()?) {
                    *component = self.value(scope, entry, NUMBER)?;
                }
                if quaternion.iter().all(|&component| self.is_constant(component)) {
                    self.check(item, &quaternion, Rule::UnitQuaternion)?;
                }
                Rotation::Quaternion(quaternion)
            }
            _ => {
                let matrix = self.matrix(scope, item, NUMBER)?;
                self.check_everywhere(item, &matrix.entries(), Rule::Orthogonal)?;
                let is_rounded = matrix.entries().iter().all(|entry| entry.as_number().is_some());
                // One Newton step towards the nearest rotation removes what rounding to seven digits leaves.
                let correction = || {
                    Mat3::from_fn(|i, j| {
                        (Mat3::<Expr>::IDENTITY[i][j] * 3.0 - (matrix.transposed() * matrix)[i][j]) * 0.5
                    })
                };
                Rotation::Matrix(if is_rounded { matrix * correction() } else { matrix })
            }
        })
    }

    pub(super) fn matrix(
        &mut self,
        scope: Scope,
        item: &Item,
        dimension: crate::file::units::Dimension,
    ) -> Result<Mat3<Expr>> {
        let [x, y, z] = item.array()?;
        Ok(Mat3([
            self.vector(scope, x, dimension)?,
            self.vector(scope, y, dimension)?,
            self.vector(scope, z, dimension)?,
        ]))
    }

    /// Checks formulas in time and coordinates at a few arbitrary values of them.
    fn check_everywhere(&mut self, item: &Item, formulas: &[Expr], rule: Rule) -> Result<()> {
        let mut varying = variables(formulas);
        varying.retain(|variable| !self.parameter_variables.contains(variable));
        for sample in &[0.31, 0.57][..if varying.is_empty() { 1 } else { 2 }] {
            let values =
                varying.iter().zip(1..).map(|(&variable, i)| (variable, Expr::number(sample / f64::from(i).sqrt())));
            self.check(item, &substitute(formulas, values), rule)?;
        }
        Ok(())
    }

    pub(super) fn constant_rotation(&mut self, scope: Scope, item: Option<&Item>) -> Result<Mat3<Expr>> {
        let Some(item) = item else { return Ok(Mat3::IDENTITY) };
        let matrix = self.rotation(scope, item)?.matrix();
        self.restrict(item, &matrix.entries(), &[], "parameters")?;
        Ok(matrix)
    }

    /// The frame that a table's `at` and `rotation` describe.
    pub(super) fn pose(&mut self, scope: Scope, table: &Item) -> Result<Pose<Expr>> {
        let origin = table.get("at").map_or(Ok(Vec3::ZERO), |item| self.constant_vector(scope, item, LENGTH))?;
        Ok(Pose { rotation: self.constant_rotation(scope, table.get("rotation"))?, origin })
    }

    pub(super) fn place(&mut self, scope: Scope, item: &Item) -> Result<Place> {
        let base = self.place_in_frame(scope, item)?;
        // A joint may carry the frame by any point. Joints are read before there is a builder.
        if let Some(at) = item.get("at").filter(|_| {
            self.builder.is_some() && self.bodies.values().any(|body| body.floats && body.index == base.body)
        }) {
            return Err(at
                .key_error("this point would be fixed in the elastic body's floating frame, not in its material")
                .help("give the body a marker there, and name that"));
        }
        Ok(base)
    }

    /// Also one that is fixed in a floating frame.
    pub(super) fn place_in_frame(&mut self, scope: Scope, item: &Item) -> Result<Place> {
        if !item.is_table() {
            let name = item
                .text()
                .map_err(|_| item.expected("a place: \"body\", \"body.marker\" or { body, at, rotation }"))?;
            return self.named_place(scope, item, name);
        }
        item.check(&keys::PLACE)?;
        let name = item.require("body")?;
        let base = self.named_place(scope, name, name.text()?)?;
        Ok(Place { pose: base.pose * self.pose(scope, item)?, ..base })
    }

    /// The place under `key`, or the ground as the scope's part knows it.
    pub(super) fn place_or_ground(&mut self, scope: Scope, table: &Item, key: &str) -> Result<Place> {
        match table.get(key) {
            Some(item) => self.place(scope, item),
            None => self.named_place(scope, table, "ground"),
        }
    }

    /// The places `from` and `to`.
    pub(super) fn ends(&mut self, scope: Scope, table: &Item) -> Result<[Place; 2]> {
        Ok([self.place(scope, table.require("from")?)?, self.place(scope, table.require("to")?)?])
    }

    fn named_place(&mut self, scope: Scope, item: &Item, name: &str) -> Result<Place> {
        let inclusion = self.parts.list[scope.part].inclusion.as_ref();
        if let Some((parent, inclusion)) = inclusion {
            if let Some((_, place)) = inclusion.entries("attach")?.find(|(attached, _)| *attached == name) {
                return self.place(Scope::of(*parent), place);
            }
            if name == "ground" {
                return self.named_place(Scope::of(*parent), item, name);
            }
        }
        let body = |name: &str| {
            self.bodies.get(&if name == "ground" && inclusion.is_none() {
                name.to_owned()
            } else {
                self.full_name(scope, name)
            })
        };
        if let Some(body) = body(name) {
            return Ok(Place { body: body.index, pose: Pose::IDENTITY });
        }
        let (body_name, marker) = name.rsplit_once('.').unwrap_or((name, ""));
        let Some(body) = body(body_name) else {
            let known = self.within(scope, self.bodies.keys()).into_iter().chain(["ground"]);
            let hint = if inclusion.is_some() { ", which the including file does not `attach` either" } else { "" };
            return Err(item.error(format!("unknown body `{body_name}`{hint}")).suggest(body_name, known));
        };
        let error = || {
            item.error(format!("the body `{body_name}` has no marker `{marker}`"))
                .help("define it under the body's `markers`")
                .suggest(marker, body.markers.keys().map(String::as_str))
        };
        body.markers.get(marker).copied().ok_or_else(error)
    }
}
