//! What a library of elements needs beyond forces between places: native code, forces on modal coordinates, and
//! constraints on a deformed surface whose multipliers cause forces of their own.

use crate::{Builder, Fault, Kind, Native, Place, Spatial};
use kreisel_symbolic::{Derivative, Expr, Scalar};
use std::sync::Arc;

pub(crate) struct NativeTerm {
    pub part: String,
    pub element: Arc<dyn Native>,
    pub constants: Vec<Expr>,
    pub inputs: Vec<Expr>,
    pub outputs: Vec<Expr>,
}

/// A gap that a constraint keeps closed.
pub struct Gap {
    pub from: Place,
    pub to: Place,
    /// Its part from the motion of the places, and the wrench of a unit multiplier on `to`, in the axes of `from`.
    pub rigid: (Expr, Spatial<Expr>),
    /// Elastic bodies, each by its [`Builder::elastic_index`], with the factors of their coordinates.
    pub elastic: Vec<(usize, Vec<f64>)>,
}

impl Builder {
    /// Returns the outputs. The `constants` depend on parameters alone, and the `inputs` on no acceleration and on no
    /// such output.
    pub fn add_native(
        &mut self,
        part: &str,
        element: Arc<dyn Native>,
        [constants, inputs]: [Vec<Expr>; 2],
        output_count: usize,
    ) -> Vec<Expr> {
        let outputs: Vec<Expr> = (0..output_count).map(|_| Expr::variable()).collect();
        self.formulas.push((part.to_owned(), inputs.clone()));
        self.natives.push(NativeTerm { part: part.to_owned(), element, constants, inputs, outputs: outputs.clone() });
        outputs
    }

    /// The elastic body that a body is the frame or the carrier of.
    pub fn elastic_index(&self, body: usize) -> Option<usize> {
        self.elastic
            .iter()
            .position(|own| own.spinning.as_ref().map_or(own.body.frame, |own| own.spin.carrier.body) == body)
    }

    /// Those with which an elastic body's material moves.
    pub fn material_rates(&self, index: usize) -> Vec<Expr> {
        let [_, rates, _] = self.elastic[index].material_state();
        rates
    }

    /// Adds a force on the material for each coordinate of an elastic body.
    pub fn add_modal_force(&mut self, part: &str, index: usize, forces: &[Expr]) {
        self.other_forces.extend(forces.iter().any(|force| !force.is_zero()).then(|| part.to_owned()));
        let (rates, flexible) = (self.material_rates(index), &mut self.elastic[index]);
        self.power += Expr::sum(forces.iter().zip(rates).map(|(&force, rate)| force * rate));
        flexible.pushes.iter_mut().zip(forces).for_each(|(sum, &force)| *sum += force);
    }

    /// Returns a variable that equals the multiplier where that is positive, and may be used in forces.
    pub fn close_gap(&mut self, part: &str, Gap { from, to, rigid, elastic }: Gap) -> Expr {
        let deformed = Expr::sum(elastic.iter().map(|(index, factors)| self.elastic[*index].add_port(factors)));
        self.renew_coasting();
        let [rate, of_deformation] = [rigid.0 + deformed, deformed].map(|gap| self.coasting.of(gap));
        let multiplier = self.add_row(part, Some(Kind::Length), rigid.0 + deformed, rate);
        let sites = [from, to].map(|place| self.tree.site(place));
        let pose = self.tree.between(sites[0], sites[1]).pose;
        self.constraining.apply_between(sites, &pose, rigid.1.turned(pose.rotation.transposed()) * multiplier);
        for spin in self.elastic.iter().filter_map(|flexible| flexible.passing_spin()) {
            self.constraining.push(spin.angle.rate, Derivative::by(spin.angle.rate).of(of_deformation) * multiplier);
        }
        let follower = Expr::variable();
        self.followers.push((part.to_owned(), follower, multiplier));
        follower
    }

    /// What is wrong wherever the margin is negative.
    pub fn require(&mut self, fault: Fault, margin: Expr) {
        self.validity.push((fault, margin));
    }

    /// The same for a point of operation only.
    pub fn require_when_steady(&mut self, fault: Fault, margin: Expr) {
        self.steady_validity.push((fault, margin));
    }

    /// Variables that are zero unless an analysis leaves a term of the elements out: see [`crate::Instance::omit`].
    pub fn omissions(&self) -> [Expr; crate::OMISSIONS] {
        self.omissions
    }
}
