//! An elastic body within the articulated-body recursion.
//!
//! Only a few directions ξ of its modal accelerations act on the rest of the machine. They have unit mass, and
//! move several links at once: the body's markers against its frame, and the frame against the marker by which the
//! tree enters the body. Their mass matrix is gathered over those links as in the composite-body method, and they
//! are eliminated together at the link of entry.

use super::topology::{BlockShape, Topology};
use crate::spatial::Articulated;
use crate::{Pose, Spatial};
use kreisel_symbolic::Scalar;

pub(super) struct BlockWork<S> {
    /// The lower triangle of the mass matrix, then its factors.
    mass: Vec<Vec<S>>,
    /// The wrench on the frame's link, later on the link of entry, for each unit acceleration; in the end over its pivot.
    coupling: Vec<Spatial<S>>,
    momenta: Vec<Spatial<S>>,
    pub inverse_pivots: Vec<S>,
    /// The accelerations of the last sweep outwards.
    step: Vec<S>,
}

impl<S: Scalar> BlockWork<S> {
    pub fn new(count: usize) -> Self {
        Self {
            mass: (0..count).map(|r| vec![S::ZERO; r + 1]).collect(),
            coupling: vec![Spatial::ZERO; count],
            momenta: vec![Spatial::ZERO; count],
            inverse_pivots: vec![S::ZERO; count],
            step: vec![S::ZERO; count],
        }
    }

    pub fn begin(&mut self, shape: &BlockShape, data: &[S], forces: &mut [S]) {
        for r in 0..self.mass.len() {
            self.mass[r].fill(S::ZERO);
            self.mass[r][r] = S::ONE;
            self.coupling[r] = Topology::spatial(&data[shape.coupling..], r);
        }
        forces.fill(S::ZERO);
    }

    /// Takes in a link that the block moves by `motions`, and that needs `wrench` beside what its `bias` takes.
    pub fn gather(
        &mut self,
        (motions, is_frame): (&[S], bool),
        (inertia, pose): (&Articulated<S>, &Pose<S>),
        [wrench, bias]: [Spatial<S>; 2],
        forces: &mut [S],
    ) {
        let wrench = inertia.add_product(wrench, bias);
        for r in 0..self.mass.len() {
            let (motion, beyond) =
                (Topology::spatial(motions, r), if is_frame { self.coupling[r] } else { Spatial::ZERO });
            self.momenta[r] = inertia.add_product(beyond, motion);
            for other in 0..=r {
                self.mass[r][other] += motion.dot(self.momenta[other]) + beyond.dot(Topology::spatial(motions, other));
            }
            forces[r] -= motion.dot(wrench) + beyond.dot(bias);
            let outwards = pose.wrench_outwards(self.momenta[r]);
            self.coupling[r] = if is_frame { outwards } else { self.coupling[r] + outwards };
        }
    }

    pub fn eliminate(&mut self, inertia: &mut Articulated<S>) {
        for r in (0..self.mass.len()).rev() {
            let (inverse, coupling) = (S::ONE / self.mass[r][r], self.coupling[r]);
            let (earlier, rest) = self.mass.split_at_mut(r);
            for other in (0..r).rev() {
                let factor = rest[0][other] * inverse;
                earlier[other].iter_mut().zip(&rest[0]).for_each(|(entry, &own)| *entry -= factor * own);
                self.coupling[other] = self.coupling[other] - coupling * factor;
                rest[0][other] = factor;
            }
            (self.inverse_pivots[r], self.coupling[r]) = (inverse, coupling * inverse);
            inertia.subtract_outer(self.coupling[r], coupling);
        }
    }

    /// Applies L⁻¹ to the block's forces, and returns what they add to the wrench that the link of entry needs.
    pub fn sweep_inwards(&self, forces: &mut [S]) -> Spatial<S> {
        let mut wrench = Spatial::ZERO;
        for r in (0..self.mass.len()).rev() {
            let force = forces[r];
            (0..r).for_each(|other| forces[other] -= self.mass[r][other] * force);
            wrench = wrench + self.coupling[r] * force;
        }
        wrench
    }

    pub fn sweep_outwards(&mut self, forces: &[S], of_entry: Spatial<S>, accelerations: &mut [S]) {
        for r in 0..self.mass.len() {
            let own = forces[r] * self.inverse_pivots[r] - self.coupling[r].dot(of_entry);
            self.step[r] = (0..r).fold(own, |own, other| own - self.mass[r][other] * self.step[other]);
            accelerations[r] += self.step[r];
        }
    }

    /// What the last sweep outwards adds to the acceleration of a link that the block moves.
    pub fn acceleration(&self, motions: &[S]) -> Spatial<S> {
        self.step.iter().enumerate().fold(Spatial::ZERO, |sum, (r, &step)| sum + Topology::spatial(motions, r) * step)
    }
}
