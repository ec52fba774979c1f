//! Outputs within an elastic body: deformations, section forces and stresses.

use super::nodes::node_at;
use crate::Result;
use crate::elastic::{Elastic, explain};
use crate::file::document::Item;
use crate::file::keys::STRESSES;
use crate::file::units::{Dimension, FORCE, LENGTH, PRESSURE, TORQUE};
use crate::read::formula::{Quantity, Scope};
use crate::read::{Reader, or_zero};
use kreisel_fem::recovery::{Recovery, StressPoint};
use kreisel_fem::{Point, von_mises};
use kreisel_multibody::{ElasticBody, Place, Pose, Vec3};
use kreisel_numerics::dense::Matrix;
use kreisel_symbolic::{Expr, Scalar};
use std::sync::Arc;

fn times(matrix: &Matrix, state: &[Expr]) -> [Expr; 6] {
    std::array::from_fn(|i| Expr::sum(state.iter().enumerate().map(|(j, &entry)| entry * matrix[(i, j)])))
}

fn recovery<'a>(body: &'a Elastic, name: &Item) -> Result<&'a Recovery> {
    body.recovery.as_deref().ok_or_else(|| {
        name.error("this body came reduced, without its mesh").help("describe it by its mesh, with a `store`")
    })
}

impl Reader<'_> {
    /// What all that is recovered is linear in.
    fn recovery_state(&mut self, body: &ElasticBody) -> Vec<Expr> {
        let modal = body
            .coordinates
            .iter()
            .map(|own| or_zero(own.position))
            .chain(body.coordinates.iter().map(|own| own.acceleration));
        modal.chain(self.builder().force_field(Place { body: body.frame, pose: Pose::IDENTITY })).collect()
    }

    /// The states of each recovery and its two sums of loads, as outputs with their labels.
    pub(in crate::read) fn hidden_outputs(&mut self) -> Vec<(String, Expr)> {
        let mut outputs = Vec::new();
        for (elastic, body, _) in self.elastic.clone().into_values().filter(|entry| entry.0.recovery.is_some()) {
            let (state, mut sums) = (self.recovery_state(&body), [Expr::ZERO; 2]);
            if elastic.rigid_directions.contains(&true) {
                let (modal, field) = (&elastic.modal, &state[state.len() - 12..]);
                let weight = |i: usize| {
                    Expr::sum((0..3).map(|j| field[3 + 3 * i + j] * modal.moment[j])) + field[i] * modal.mass
                };
                let on_markers =
                    self.builder().marker_loads(body.frame).into_iter().map(|load| (load.linear, load.angular));
                for (force, torque) in on_markers.chain([(Vec3([0, 1, 2].map(weight)), Vec3::ZERO)]) {
                    for (load, is_rigid) in
                        force.0.into_iter().chain(torque.0.map(|own| own / modal.size)).zip(elastic.rigid_directions)
                    {
                        sums[usize::from(is_rigid)] += load * load;
                    }
                }
            }
            outputs.extend(state.into_iter().chain(sums).map(|formula| (body.part.clone(), formula)));
        }
        outputs
    }

    fn within_body(&mut self, scope: Scope, output: &Item, name: &Item) -> Result<(Arc<Elastic>, Vec<Expr>, Point)> {
        output.forbid(&["frame", "relative_to"], "on what is given in the body's axes")?;
        let (elastic, body, _) = self.find(scope, name, "elastic body", &self.elastic)?.clone();
        Ok((elastic, self.recovery_state(&body), self.point(scope, output.require("at")?)?))
    }

    pub(in crate::read) fn stress_output(&mut self, scope: Scope, output: &Item, name: &Item) -> Result<Quantity> {
        if let Some(stress) = self.spinning_stress(scope, output, name)? {
            return Ok(stress);
        }
        let ((body, state, point), component) = (self.within_body(scope, output, name)?, output.require("component")?);
        let stress = recovery(&body, name)?.stress_at(point).map_err(|fault| explain(output, fault))?;
        let formula = match (stress, component.choice(STRESSES)?) {
            (StressPoint::Tensor(rows), 6) => von_mises(times(&rows, &state)),
            (StressPoint::Tensor(rows), k) => times(&rows, &state)[k],
            (StressPoint::Beam { section, forces }, 6) => section.peak_stress(times(&forces, &state)),
            (StressPoint::Beam { .. }, _) => {
                return Err(component
                    .error("a beam's stress differs over its section")
                    .help("take `von_mises` for the largest, or a section force"));
            }
        };
        Ok(Quantity::new(formula, PRESSURE))
    }

    pub(in crate::read) fn recovered_vector(
        &mut self,
        scope: Scope,
        output: &Item,
        kind: &str,
        name: &Item,
    ) -> Result<(Vec3<Expr>, Dimension)> {
        if let Some(deformation) = self.spinning_deformation(scope, output, name)? {
            return Ok((deformation, LENGTH));
        }
        let (body, state, point) = self.within_body(scope, output, name)?;
        let recovery = recovery(&body, name)?;
        if kind == "deformation" {
            let (part, shapes) = (recovery.part(), recovery.shapes());
            let node = node_at(&part.structure, point, output.require("at")?)?;
            let entry = |i: usize| {
                Expr::sum((0..shapes.columns()).map(|j| state[j] * part.translation(shapes.column(j), node)[i]))
            };
            return Ok((Vec3([0, 1, 2].map(entry)), LENGTH));
        }
        let normal = self.unit_vector(scope, output.require("normal")?)?;
        let [fx, fy, fz, mx, my, mz] =
            times(&recovery.cut(point, normal).map_err(|fault| explain(output, fault))?, &state);
        if let Some(node) = recovery.distant_cut(point, normal) {
            let node = recovery.part().structure.describe_node(node);
            let doubt =
                output.require("at")?.error(format!("this point lies far from the section that is cut, at {node}"));
            self.warnings.push(doubt.help("move it into the mesh, unless the torque is meant about it").to_string());
        }
        Ok(if kind == "section_force" { (Vec3([fx, fy, fz]), FORCE) } else { (Vec3([mx, my, mz]), TORQUE) })
    }
}
