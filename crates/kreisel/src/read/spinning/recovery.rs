//! Outputs within a body of revolution: deformations and stresses, at a point that stands still or spins.

use super::Entry;
use crate::Result;
use crate::file::document::Item;
use crate::file::keys::STRESSES;
use crate::file::units::PRESSURE;
use crate::read::formula::{Quantity, Scope};
use crate::read::{Reader, or_zero};
use kreisel_fem::von_mises;
use kreisel_multibody::{Mat3, Rotation, Vec3, at_angle};
use kreisel_numerics::dense::Matrix;
use kreisel_report::figure;
use kreisel_revolution::SectionPoint;
use kreisel_symbolic::{Expr, Scalar};
use kreisel_vibration::TENSOR_ENTRIES;

/// A point of a body's fields at an angle.
struct Probe {
    body: Entry,
    point: usize,
    /// In the frame of the modal coordinates.
    angle: Expr,
    /// From r, φ and z to the body's axes, which turn with a point that spins.
    axes: Mat3<Expr>,
}

impl Probe {
    fn value(&self, field: &Matrix) -> Expr {
        let factors = at_angle(&self.body.spin.waves, &field.row(self.point), self.angle);
        Expr::sum(
            factors
                .into_iter()
                .zip(&self.body.formulas.coordinates)
                .map(|(factor, own)| factor * or_zero(own.position)),
        )
    }
}

/// The nearest of the points, and whether it is nearer than its own neighbours are to it.
fn nearest(points: &[SectionPoint], place: SectionPoint) -> (usize, bool) {
    let distance = |a: SectionPoint, b: SectionPoint| (a[0] - b[0]).hypot(a[1] - b[1]);
    let index = (0..points.len())
        .min_by(|&a, &b| distance(points[a], place).total_cmp(&distance(points[b], place)))
        .unwrap_or(0);
    let gaps = points.iter().map(|&other| distance(other, points[index])).filter(|gap| *gap > 0.0);
    (index, distance(points[index], place) <= gaps.fold(f64::INFINITY, f64::min))
}

impl Reader<'_> {
    /// `None` if the name is that of no spinning body.
    fn probe(&mut self, scope: Scope, output: &Item, name: &Item) -> Result<Option<Probe>> {
        let Some(body) = self.spinning.get(&self.full_name(scope, name.text()?)).cloned() else {
            return output.forbid(&["spins"], "outside a body of revolution").map(|()| None);
        };
        output.forbid(&["frame", "relative_to"], "on what is given in the body's axes")?;
        let (at, axes) = (output.require("at")?, body.revolution.axes);
        let Vec3([x, y, z]) = axes.rotation.transposed_times(self.point(scope, at)? - axes.origin);
        let points = &body.revolution.revolved.fields.points;
        let (point, is_near) = nearest(points, [x.hypot(y), z]);
        if !is_near {
            let [r, z, own_r, own_z] =
                [x.hypot(y), z, points[point][0], points[point][1]].map(|value| figure(value, 6));
            return Err(at
                .error(format!("the body has no node near r = {r}, z = {z}"))
                .help(format!("the nearest is at r = {own_r}, z = {own_z}")));
        }
        let (spins, angle) = (output.get("spins").map_or(Ok(false), Item::flag)?, Expr::number(y.atan2(x)));
        let axes = body.spin.carrier.pose.rotation * Rotation::Turns(vec![(Vec3::unit(2), angle)]).matrix();
        Ok(Some(Probe { angle: angle + or_zero(body.spin.angle.position) * body.spin.drift(spins), body, point, axes }))
    }

    pub(in crate::read) fn spinning_stress(
        &mut self,
        scope: Scope,
        output: &Item,
        name: &Item,
    ) -> Result<Option<Quantity>> {
        let Some(probe) = self.probe(scope, output, name)? else { return Ok(None) };
        let entries = probe.body.revolution.revolved.fields.stresses.each_ref().map(|field| probe.value(field));
        let tensor = Mat3::symmetric(|i, j| entries[if i == j { i } else { 3 + if j == i + 1 { i } else { 2 } }]);
        let formula = match TENSOR_ENTRIES.get(output.require("component")?.choice(STRESSES)?) {
            Some(&[i, j]) => probe.axes[i].dot(tensor * probe.axes[j]),
            None => von_mises(entries),
        };
        Ok(Some(Quantity::new(formula, PRESSURE)))
    }

    pub(in crate::read) fn spinning_deformation(
        &mut self,
        scope: Scope,
        output: &Item,
        name: &Item,
    ) -> Result<Option<Vec3<Expr>>> {
        let Some(probe) = self.probe(scope, output, name)? else { return Ok(None) };
        if output.get("deformation").is_none() {
            return Err(name.error("a body of revolution gives no section forces").help("take its `stress`"));
        }
        Ok(Some(
            probe.axes
                * Vec3(probe.body.revolution.revolved.fields.displacements.each_ref().map(|field| probe.value(field))),
        ))
    }
}
