//! All equations at one point, over any scalar, with accelerations and multipliers as given.
//!
//! The balance of forces M v' + k − f − Gᵀ λ comes from the recursive Newton-Euler method. Friction
//! that holds is a constraint like the others, so each friction element has a row after theirs.

use crate::dynamics::{Link, Topology};
use crate::modal::Number;
use crate::program::Memory;
use crate::{Mechanism, Spatial, Vec3};
use std::ops::Range;

/// How a friction element acts.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Grip {
    Holds,
    /// With minus this factor times its force in sliding.
    Gives(f64),
}

/// Where the equations stand.
#[derive(Clone)]
pub(super) struct Rows {
    pub gaps: Range<usize>,
    pub slips: Range<usize>,
    /// The slips' derivatives in time.
    pub slip_rates: Range<usize>,
    pub forces: Range<usize>,
    /// Zero where an element that gives has its right force.
    pub friction: Range<usize>,
    pub state_rates: Range<usize>,
}

/// Consecutive ranges of these lengths.
pub(super) fn ranges<const N: usize>(lengths: [usize; N]) -> [Range<usize>; N] {
    let mut start = 0;
    lengths.map(|length| {
        start += length;
        start - length..start
    })
}

impl Rows {
    pub fn new(mechanism: &Mechanism) -> Self {
        let (m, frictions) = (mechanism.rows.len() + mechanism.frictions.len(), mechanism.frictions.len());
        let states = mechanism.state.len() - mechanism.rates().end;
        let [gaps, slips, slip_rates, forces, friction, state_rates] =
            ranges([m, m, m, mechanism.rates().len(), frictions, states]);
        Self { gaps, slips, slip_rates, forces, friction, state_rates }
    }
}

/// Where the force of a constraint or friction row stands among the inputs.
pub(super) fn multiplier(mechanism: &Mechanism, row: usize) -> usize {
    match row.checked_sub(mechanism.rows.len()) {
        Some(friction) => mechanism.inputs.friction.start + friction,
        None => mechanism.inputs.multipliers.start + row,
    }
}

pub(super) struct Balance<'a, S> {
    mechanism: &'a Mechanism,
    pub rows: Rows,
    /// Of the elements, the constraints and the conclusion.
    pub registers: [Option<Memory<S>>; 3],
    pub data: Vec<S>,
    constraints: Vec<S>,
    pub results: Vec<S>,
    /// For each link its angular velocity, its acceleration, and the wrench through its joint.
    links: Vec<(Vec3<S>, Spatial<S>, Spatial<S>)>,
    pub values: Vec<S>,
}

impl<'a, S: Number> Balance<'a, S> {
    pub fn new(mechanism: &'a Mechanism, parameters: &[S]) -> Self {
        let (rows, tapes) =
            (Rows::new(mechanism), [&mechanism.elements, &mechanism.constraints, &mechanism.conclusion]);
        let [data, constraints, results] = tapes.map(|tape| vec![S::ZERO; tape.output_count()]);
        let needs_conclusion = !rows.friction.is_empty() || !rows.state_rates.is_empty();
        Self {
            mechanism,
            registers: std::array::from_fn(|k| (k < 2 || needs_conclusion).then(|| tapes[k].prepare(parameters))),
            data,
            constraints,
            results,
            links: vec![(Vec3::ZERO, Spatial::ZERO, Spatial::ZERO); mechanism.topology.links.len()],
            values: vec![S::ZERO; rows.state_rates.end],
            rows,
        }
    }

    /// Only the gaps and slips. Returns the entries of G by rows.
    pub fn evaluate_constraints(&mut self, inputs: &[S]) -> &[S] {
        let (mechanism, m) = (self.mechanism, self.mechanism.rows.len());
        self.registers[1]
            .iter_mut()
            .for_each(|memory| mechanism.constraints.run(memory, inputs, &mut self.constraints));
        self.values[..m].copy_from_slice(&self.constraints[..m]);
        self.values[self.rows.slips.start..][..m].copy_from_slice(&self.constraints[m..2 * m]);
        for (row, rate) in (m..).zip(&mechanism.frictions).filter_map(|(row, friction)| Some((row, friction.rate?))) {
            self.values[self.rows.slips.start + row] = inputs[mechanism.first_rate() + rate];
            self.values[self.rows.slip_rates.start + row] = inputs[mechanism.inputs.accelerations.start + rate];
        }
        &self.constraints[2 * m..]
    }

    pub fn evaluate(&mut self, inputs: &[S], grips: &[Grip]) -> &[S] {
        let (mechanism, topology) = (self.mechanism, &self.mechanism.topology);
        self.evaluate_constraints(inputs);
        self.registers[0].iter_mut().for_each(|memory| mechanism.elements.run(memory, inputs, &mut self.data));
        let accelerations = &inputs[mechanism.inputs.accelerations.clone()];
        self.balance_tree(topology, accelerations);
        let modal = self.rows.forces.start + topology.columns.len()..self.rows.forces.end;
        self.values[modal]
            .iter_mut()
            .zip(self.data[topology.rows_end()..].chunks(2))
            .for_each(|(force, data)| *force = data[0]);
        for (row, start) in topology.row_starts().enumerate() {
            let mut rate = self.data[start];
            for (&column, &entry) in topology.rows[row].iter().zip(&self.data[start + 1..]) {
                rate += entry * accelerations[column];
                self.values[self.rows.forces.start + column] -= entry * inputs[multiplier(mechanism, row)];
            }
            self.values[self.rows.slip_rates.start + row] = rate;
        }
        if let Some(memory) = &mut self.registers[2] {
            mechanism.conclusion.run(memory, inputs, &mut self.results);
            self.values[self.rows.state_rates.clone()]
                .copy_from_slice(&self.results[mechanism.rates().end..mechanism.state.len()]);
        }
        for (j, grip) in grips.iter().enumerate() {
            let factor = if let Grip::Gives(factor) = grip { *factor } else { 0.0 };
            self.values[self.rows.friction.start + j] =
                inputs[mechanism.inputs.friction.start + j] + S::number(factor) * self.capacity(j);
        }
        &self.values
    }

    /// After an evaluation, the force that a friction element gives in sliding.
    pub fn capacity(&self, element: usize) -> S {
        self.results[self.mechanism.results.friction.start + 3 * element + 2].larger(S::ZERO)
    }

    fn balance_tree(&mut self, topology: &Topology, accelerations: &[S]) {
        self.links[0].1 = Link::read(&self.data, 0).bias;
        for (i, shape) in topology.links.iter().enumerate().skip(1) {
            let (link, (parent_omega, of_parent, _)) = (Link::read(&self.data, i), self.links[shape.parent]);
            let (omega, bias) = link.follow(parent_omega);
            let own = |sum, c: usize| sum + topology.motion(&self.data, c) * accelerations[topology.columns[c].rate];
            let acceleration = shape.columns.clone().fold(link.pose.motion_inwards(of_parent) + bias, own);
            self.links[i] =
                (omega, acceleration, link.inertia.times(acceleration) + link.inertia.gyroscopic(omega) - link.load);
        }
        for (i, shape) in topology.links.iter().enumerate().skip(1).rev() {
            let wrench = self.links[i].2;
            for c in shape.columns.clone() {
                let applied = self.data[topology.column_start(c) + 6];
                self.values[self.rows.forces.start + topology.columns[c].rate] =
                    topology.motion(&self.data, c).dot(wrench) - applied;
            }
            self.links[shape.parent].2 =
                self.links[shape.parent].2 + Link::read(&self.data, i).pose.wrench_outwards(wrench);
        }
    }
}

impl Balance<'_, f64> {
    /// After an evaluation, for each rate the size of the weights, inertial forces and loads that its
    /// balance is made of, before any of them cancel.
    pub fn load_sizes(&self) -> Vec<f64> {
        let topology = &self.mechanism.topology;
        let (mut sizes, mut carried) = (vec![0.0; topology.columns.len()], vec![(0.0, 0.0); topology.links.len()]);
        for (i, shape) in topology.links.iter().enumerate().skip(1).rev() {
            let (Link { pose, load, inertia, .. }, (omega, acceleration, _)) =
                (Link::read(&self.data, i), self.links[i]);
            let (linear, angular, moment) = (
                acceleration.linear.length(),
                acceleration.angular.length() + omega.dot(omega),
                inertia.moment.length(),
            );
            let force = carried[i].0 + inertia.mass * linear + moment * angular + load.linear.length();
            let torque =
                carried[i].1 + moment * linear + inertia.tensor.trace().abs() * angular + load.angular.length();
            for c in shape.columns.clone() {
                let (motion, applied) = (topology.motion(&self.data, c), self.data[topology.column_start(c) + 6]);
                sizes[topology.columns[c].rate] =
                    motion.linear.length() * force + motion.angular.length() * torque + applied.abs();
            }
            carried[shape.parent].0 += force;
            carried[shape.parent].1 += torque + force * pose.origin.length();
        }
        sizes.extend(self.data[topology.rows_end()..].chunks(2).map(|data| data[1]));
        sizes
    }
}
