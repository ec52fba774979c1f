//! Which freedoms need ballast, and whether the assembled mass matrix is regular.

use super::equations::Kernel;
use crate::dynamics::Link;
use crate::spatial::Articulated;
use crate::{Fault, Inertia, Mechanism, Spatial};

/// The rates that need ballast, and its size for every rate.
///
/// A pivot of the recursion is at least what the link's own inertia gives it. Where that is next to
/// nothing and constraints act on the link or beyond it, the pivot may vanish although the motion
/// is definite.
pub(crate) fn ballast(mechanism: &Mechanism, data: &[f64], column_scales: &[f64]) -> (Vec<usize>, Vec<f64>) {
    let topology = &mechanism.topology;
    let mut is_constrained = vec![false; column_scales.len()];
    topology.rows.iter().flatten().for_each(|&rate| is_constrained[rate] = true);
    let mut carries_constraint = vec![false; topology.links.len()];
    let mut candidates = Vec::new();
    for (i, shape) in topology.links.iter().enumerate().skip(1).rev() {
        carries_constraint[i] |=
            topology.columns[shape.columns.clone()].iter().any(|column| is_constrained[column.rate]);
        carries_constraint[shape.parent] |= carries_constraint[i];
        let own = Link::read(data, i).inertia;
        let mut inertia = Articulated::rigid(&own);
        for c in shape
            .columns
            .clone()
            .rev()
            .filter(|_| carries_constraint[i] && mechanism.forward().topology.links[i].enters.is_empty())
        {
            let (rate, motion) = (topology.columns[c].rate, topology.motion(data, c));
            let momentum = inertia.add_product(Spatial::ZERO, motion);
            let pivot = motion.dot(momentum);
            let is_real = pivot > 1e-9 * magnitude(own.mass, own.tensor.trace().abs(), motion);
            if is_real {
                inertia.subtract_outer(momentum * (1.0 / pivot), momentum);
            }
            // Where the direction of a freedom changes, so does its pivot.
            let is_lasting =
                is_real && (topology.columns[c].unit.is_some() || shape.columns.len() == 1 || has_full_rank(&own));
            candidates.push((rate, if is_real { pivot * column_scales[rate].powi(2) } else { 0.0 }, is_lasting));
        }
    }
    let typical = geometric_mean(candidates.iter().map(|candidate| candidate.1));
    let mut ballasted: Vec<usize> = candidates
        .iter()
        .filter(|(_, pivot, is_lasting)| !is_lasting || *pivot < 1e-6 * typical)
        .map(|candidate| candidate.0)
        .collect();
    ballasted.sort_unstable();
    (ballasted, column_scales.iter().map(|scale| typical / (scale * scale)).collect())
}

/// The geometric mean of the positive values, or 1 if there are none.
pub(crate) fn geometric_mean(values: impl Iterator<Item = f64>) -> f64 {
    let (sum, count) =
        values.filter(|&value| value > 0.0).fold((0.0, 0.0), |(sum, count), value| (sum + value.ln(), count + 1.0));
    if count > 0.0 { (sum / count).exp() } else { 1.0 }
}

fn has_full_rank(inertia: &Inertia<f64>) -> bool {
    inertia.central_tensor().determinant() > 1e-12 * inertia.tensor.trace().powi(3)
}

/// How large the terms are that make up the inertia felt by `motion`, before any of them cancel.
fn magnitude(mass: f64, rotary: f64, motion: Spatial<f64>) -> f64 {
    rotary * motion.angular.dot(motion.angular) + mass * motion.linear.dot(motion.linear)
}

/// Looks for a freedom that feels less than the share `least` of the inertia it moves, after an evaluation.
pub(crate) fn check(mechanism: &Mechanism, kernel: &Kernel<f64>, inputs: &[f64], least: f64) -> Result<(), Fault> {
    let topology = &mechanism.topology;
    let fault = |rate: usize, is_negative: bool| {
        let variable = &mechanism.state[mechanism.position_count + rate];
        let name = variable.name.strip_suffix("_dot").unwrap_or(&variable.name);
        if is_negative {
            let message = format!("the mass matrix is not positive definite: `{name}` moves a negative inertia");
            return Fault::new(&variable.part, message, "correct the inertias of the bodies that this joint carries");
        }
        let remedy = "give the bodies that it moves mass and inertia, or take this freedom away; in place of three angles at gimbal lock, use a spherical joint";
        Fault::new(
            &variable.part,
            format!("the mass matrix is singular: `{name}` can move without moving any mass"),
            remedy,
        )
    };
    // The mass that each link carries, and a bound on the terms of its rotary inertia.
    let mut carried = vec![(0.0, 0.0); topology.links.len()];
    for (i, shape) in topology.links.iter().enumerate().skip(1).rev() {
        let Link { pose, inertia, .. } = Link::read(&kernel.data, i);
        let (mass, rotary) = (carried[i].0 + inertia.mass, carried[i].1 + inertia.tensor.trace().abs());
        for c in shape.columns.clone().rev() {
            let (pivot, least) =
                (kernel.dynamics.pivot(c), least * magnitude(mass, rotary, topology.motion(&kernel.data, c)));
            if pivot.is_nan() || pivot <= least {
                return Err(fault(topology.columns[c].rate, pivot < -least));
            }
        }
        carried[shape.parent].0 += mass;
        carried[shape.parent].1 += rotary + mass * pose.origin.dot(pose.origin);
    }
    let mut shares = kernel.dynamics.real_shares(&inputs[mechanism.inputs.ballast.clone()]);
    shares
        .find(|(_, share)| share.is_nan() || *share < 10.0 * least)
        .map_or(Ok(()), |(rate, share)| Err(fault(rate, share < -1e-6)))
}
