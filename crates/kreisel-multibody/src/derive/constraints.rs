//! Constraints, each as rows φ = G v + φ₀ = 0 that are linear in the rates. G and the rows'
//! derivatives in time come from differentiating φ. A holonomic row also has the gap whose rate it is.

use super::joint::Relative;
use super::tree::Site;
use crate::mechanism::RowInfo;
use crate::{Builder, Fault, Kind, Mat3, Place, Spatial, Vec3};
use kreisel_symbolic::{Binary, Expr, Graph, Scalar, gradient, substitute, variables};
use rustc_hash::FxHashSet;
use std::f64::consts::PI;

#[derive(Clone, Debug)]
pub enum Constraint {
    /// A formula in time and the coordinates that is zero, or one that is linear in the rates.
    Equation(Expr),
    /// A massless rod with a ball joint at each end.
    Distance { from: Place, to: Place, length: Expr },
    /// A thin disc about the unit `axis` that rolls on the plane through `plane` with the unit `normal`.
    RollingDisc { centre: Place, axis: Vec3<Expr>, radius: Expr, plane: Place, normal: Vec3<Expr> },
}

pub(crate) struct Row {
    pub info: RowInfo,
    /// Zero for a nonholonomic row.
    pub gap: Expr,
    pub rate: Expr,
    pub multiplier: Expr,
}

impl Builder {
    /// Returns the constraint's force: an equation's multiplier, a rod's tension, or the force of the
    /// plane on a disc in the plane's axes.
    pub fn add_constraint(&mut self, part: &str, constraint: Constraint) -> Result<Vec<Expr>, Fault> {
        Ok(match constraint {
            Constraint::Equation(formula) => vec![self.add_equation(part, formula)?],
            Constraint::Distance { from, to, length } => {
                let sites = [from, to].map(|place| self.tree.site(place));
                let Relative { pose, velocity } = self.tree.between(sites[0], sites[1]);
                // In the squared form the row has a direction even where both ends meet, as they may in a guess.
                let direction = pose.rotation.transposed_times(pose.origin) * (Expr::ONE / length);
                let gap = (pose.origin.dot(pose.origin) / length - length) * 0.5;
                let multiplier = self.add_row(part, Some(Kind::Length), gap, direction.dot(velocity.linear));
                self.constraining.apply_between(sites, &pose, Spatial::linear(direction * multiplier));
                vec![-multiplier]
            }
            Constraint::RollingDisc { centre, axis, radius, plane, normal } => {
                let sites = [plane, centre].map(|place| self.tree.site(place));
                self.add_disc(part, sites, axis, radius, normal).0.to_vec()
            }
        })
    }

    pub(crate) fn close_loops(&mut self) {
        for index in 0..self.joints.len() {
            if self.tree.mounts[index].closes_loop {
                let sites = [self.tree.site(self.joints[index].to), self.tree.mounts[index].outer];
                self.add_weld(&self.joints[index].part.clone(), sites);
            }
        }
    }

    /// A printed equation has the leader in place of its copy instead.
    pub(crate) fn tie_shared_coordinates(&mut self) -> Result<(), Fault> {
        let copies = self.joints.iter().flat_map(|joint| {
            joint
                .freedoms
                .iter()
                .filter_map(|copy| Some((joint.part.clone(), copy.position? - copy.leader.as_ref()?.position?)))
        });
        copies
            .filter(|_| !Graph::is_exact())
            .collect::<Vec<_>>()
            .into_iter()
            .try_for_each(|(part, gap)| self.add_equation(&part, gap).map(drop))
    }

    pub(super) fn add_row(&mut self, part: &str, kind: Option<Kind>, gap: Expr, rate: Expr) -> Expr {
        let multiplier = Expr::variable();
        self.rows.push(Row {
            info: RowInfo { part: part.to_owned(), kind, is_holonomic: !gap.is_zero() },
            gap,
            rate,
            multiplier,
        });
        multiplier
    }

    fn add_weld(&mut self, part: &str, sites: [Site; 2]) {
        let Relative { pose, velocity } = self.tree.between(sites[0], sites[1]);
        let kind = |i| Some(if i < 3 { Kind::Angle } else { Kind::Length });
        let wrench = if Graph::is_exact() {
            // The plainest gaps, with G as their derivative. Where they are zero, the two choices agree.
            let gap = Spatial { angular: pose.rotation.axial(), linear: pose.origin };
            let rate = Spatial::from_fn(|i| self.coasting.of(gap[i]));
            Spatial::from_fn(|i| self.add_row(part, kind(i), gap[i], rate[i])).turned(pose.rotation.transposed())
        } else {
            let gap = Spatial {
                angular: rotation_vector(&pose.rotation),
                linear: pose.rotation.transposed_times(pose.origin),
            };
            Spatial::from_fn(|i| self.add_row(part, kind(i), gap[i], velocity[i]))
        };
        self.constraining.apply_between(sites, &pose, wrench);
    }

    fn add_disc(
        &mut self,
        part: &str,
        sites: [Site; 2],
        axis: Vec3<Expr>,
        radius: Expr,
        normal: Vec3<Expr>,
    ) -> Vec3<Expr> {
        let Relative { pose, velocity } = self.tree.between(sites[0], sites[1]);
        let (axis, velocity) = (pose.rotation * axis, velocity.turned(pose.rotation));
        let to_contact = (axis * axis.dot(normal) - normal).normalised() * radius;
        let flat = Fault::new(
            part,
            "the disc lies flat, so it has no single point of contact",
            "start it more upright, or end the run before it falls",
        );
        self.validity.push((flat, -axis.dot(normal) * axis.dot(normal) + (1.0 - 1e-4)));
        let slip = velocity.linear.plus_cross(velocity.angular, to_contact);
        let [first, second] = normal.perpendiculars();
        let mut force = Vec3::ZERO;
        for (direction, gap) in
            [(first, Expr::ZERO), (second, Expr::ZERO), (normal, normal.dot(pose.origin + to_contact))]
        {
            force = force + direction * self.add_row(part, Some(Kind::Length), gap, direction.dot(slip));
        }
        self.formulas.push((part.to_owned(), to_contact.0.to_vec()));
        let wrench = Spatial { angular: to_contact.cross(force), linear: force };
        self.constraining.apply_between(sites, &pose, wrench.turned(pose.rotation.transposed()));
        force
    }

    fn add_equation(&mut self, part: &str, formula: Expr) -> Result<Expr, Fault> {
        let rates: FxHashSet<Expr> = self.freedoms().map(|freedom| freedom.rate).collect();
        let has_rates = |formulas: &[Expr]| variables(formulas).iter().any(|variable| rates.contains(variable));
        let (gap, rate) =
            if has_rates(&[formula]) { (Expr::ZERO, formula) } else { (formula, self.coasting.of(formula)) };
        let entries = gradient(rate, |variable| rates.contains(&variable));
        if entries.is_empty() {
            return Err(Fault::new(
                part,
                "the equation depends on no coordinate and no rate",
                "check its names, or remove it",
            ));
        }
        if has_rates(&entries.iter().map(|entry| entry.1).collect::<Vec<_>>()) {
            let remedy = "write it as a sum of rates, each with a factor in the coordinates and time";
            return Err(Fault::new(part, "the equation is not linear in the rates", remedy));
        }
        self.formulas.push((part.to_owned(), vec![gap, rate]));
        let multiplier = self.add_row(part, None, gap, rate);
        // A constraint that moves with time is a drive.
        self.power -= multiplier * substitute(&[rate], entries.iter().map(|entry| (entry.0, Expr::ZERO)))[0];
        for (rate, entry) in entries {
            self.constraining.push(rate, entry * multiplier);
        }
        Ok(multiplier)
    }
}

/// Axis times angle. Unlike the axial vector, it does not vanish again at half a turn.
fn rotation_vector(rotation: &Mat3<Expr>) -> Vec3<Expr> {
    let (axial, cos) = (rotation.axial(), (rotation.trace() - 1.0) * 0.5);
    let sin = axial.length();
    let stretch = sin.combine(Binary::Atan2, cos) / sin;
    Vec3(axial.0.map(|x| (sin - 1e-8).if_positive(x * stretch, cos.if_positive(x, Expr::number(PI)))))
}
