//! Outputs and reactions at a given state.
//!
//! Redundant constraints leave some multipliers open. The shortest set is reported, and whatever
//! changes with the choice is flagged as indeterminate.

use super::diagnosis::unusable_element;
use crate::program::{Memory, Program};
use crate::{Fault, Motion};
use kreisel_numerics::{RowSpace, add_scaled, largest};
use kreisel_symbolic::FREE;

/// The joints' reactions at one instant.
#[derive(Clone, Debug)]
pub struct Reactions {
    /// For each joint torque and force in ground axes, then the drive of each prescribed coordinate.
    pub values: Vec<f64>,
    pub indeterminate: Indeterminate,
}

/// What redundant constraints leave open.
#[derive(Clone, Debug)]
pub struct Indeterminate {
    /// For each of [`Reactions::values`].
    pub reactions: Vec<bool>,
    pub outputs: Vec<bool>,
}

impl Motion<'_> {
    /// Moves the state onto the constraints, and leaves it among the inputs with its accelerations and multipliers.
    fn settle(&mut self, t: f64, state: &mut [f64]) -> Result<(), Fault> {
        let mechanism = self.instance.mechanism();
        self.equations.load(t, state);
        self.equations.inputs[mechanism.inputs.modes.clone()].fill(FREE);
        self.manifold.tidy(&mut self.equations.inputs);
        state.copy_from_slice(&self.equations.inputs[mechanism.inputs.state.clone()]);
        self.state_derivative(t, state)?;
        for (input, result) in mechanism
            .inputs
            .accelerations
            .clone()
            .zip(mechanism.rates())
            .chain(mechanism.inputs.multipliers.clone().zip(mechanism.results.multipliers.clone()))
        {
            self.equations.inputs[input] = self.equations.results()[result];
        }
        if self.manifold.has_redundant_rows() {
            let (stresses, scales) = (self.manifold.self_stresses(), &self.manifold.row_scales);
            let mut space = RowSpace::new(stresses.len(), scales.len());
            space.cleared().copy_from_slice(&stresses.concat());
            space.factor(|_, _| true);
            let multipliers = &mut self.equations.inputs[mechanism.inputs.multipliers.clone()];
            multipliers.iter_mut().zip(scales).for_each(|(multiplier, scale)| *multiplier /= scale);
            space.remove_span(multipliers);
            multipliers.iter_mut().zip(scales).for_each(|(multiplier, scale)| *multiplier *= scale);
        }
        Ok(())
    }

    /// Completes a row of results: the time, the state and the work are given, and the prescribed
    /// coordinates, the outputs and the two energies follow them.
    pub(super) fn observe(&mut self, row: &mut [f64], registers: &mut Memory<f64>) -> Result<(), Fault> {
        let (instance, t) = (self.instance, row[0]);
        let (state, rest) = row[1..].split_at_mut(instance.mechanism.state.len());
        let settled = self.settle(t, state);
        let (shown, energies) = rest[1..].split_at_mut(instance.mechanism.outputs.output_count());
        instance.mechanism.outputs.run(registers, &self.equations.inputs, shown);
        energies.copy_from_slice(&self.energies());
        settled?;
        if shown.iter().all(|value| value.is_finite()) {
            return Ok(());
        }
        Err(unusable_element(&instance.mechanism, &self.equations.parameters, &self.equations.inputs, true)
            .unwrap_or_else(|| self.explain_not_finite()))
    }

    pub fn reactions(&mut self, t: f64, state: &[f64]) -> Result<Reactions, Fault> {
        self.settle(t, &mut state.to_vec())?;
        let mechanism = self.instance.mechanism();
        let outputs = self.changes_with_self_stress(&mechanism.outputs, true).split_off(2 * mechanism.prescribed.len());
        Ok(Reactions {
            values: mechanism.reactions.evaluate(&self.equations.parameters, &self.equations.inputs),
            indeterminate: Indeterminate {
                reactions: self.changes_with_self_stress(&mechanism.reactions, true),
                outputs,
            },
        })
    }

    /// Makes sure that the start can be evaluated. Warns of friction on an indeterminate reaction.
    pub(super) fn check_start(&mut self) -> Result<Vec<Fault>, Fault> {
        self.settle(0.0, &mut self.instance.initial_state().to_vec())?;
        let mechanism = self.instance.mechanism();
        self.out_of_range().map_or(Ok(()), Err)?;
        let is_open = self.changes_with_self_stress(&mechanism.conclusion, false);
        let open = mechanism
            .frictions
            .iter()
            .enumerate()
            .filter(|(j, _)| is_open[mechanism.results.friction.start + 3 * j + 2]);
        let message = "this friction depends on a reaction that redundant constraints leave indeterminate, so its size is arbitrary";
        Ok(open
            .map(|(_, friction)| {
                Fault::new(
                    &friction.part,
                    message,
                    "remove the redundancy, for instance with a spherical joint in the loop",
                )
            })
            .collect())
    }

    /// Which outputs of a tape change with the choice of multipliers. Constraints that no motion can
    /// ever violate, such as those across a planar loop, take part only if `all`.
    fn changes_with_self_stress(&self, tape: &Program, all: bool) -> Vec<bool> {
        let (instance, scales) = (self.instance, &self.manifold.row_scales);
        if instance.redundant_constraints() == 0 {
            return vec![false; tape.output_count()];
        }
        let (mechanism, mut random) = (instance.mechanism(), fastrand::Rng::with_seed(0));
        let mut stress: Vec<f64> = mechanism
            .topology
            .rows
            .iter()
            .map(|row| if all && row.is_empty() { 1.0 + random.f64() } else { 0.0 })
            .collect();
        self.manifold.self_stresses().iter().for_each(|other| add_scaled(&mut stress, 1.0 + random.f64(), other));

        let mut inputs = self.equations.inputs.clone();
        let multipliers = &mut inputs[mechanism.inputs.multipliers.clone()];
        let size = largest(multipliers.iter().zip(scales).map(|(multiplier, scale)| multiplier / scale)).max(1.0);
        (0..stress.len()).for_each(|row| multipliers[row] += size * stress[row] * scales[row]);
        let [before, after] =
            [&self.equations.inputs, &inputs].map(|inputs| tape.evaluate(&self.equations.parameters, inputs));
        before
            .iter()
            .zip(after)
            .map(|(before, after)| {
                (after - before).abs() > 1e-7 * size * instance.size.recip().max(1.0) + 1e-12 * before.abs()
            })
            .collect()
    }
}
