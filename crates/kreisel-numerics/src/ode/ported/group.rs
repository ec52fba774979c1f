//! Newton's iteration for the ports of a few elements that feel each other within a step.
//!
//! Over the three stages, their inputs follow their ports as δW = H δU. With the slopes D = ∂u/∂w of each element and
//! stage, a step towards U = u(W) solves (1 − D H) δU = u(W) − U. The slopes are kept for as long as they serve.

use crate::lu::Lu;
use crate::ode::System;
use crate::{add_scaled, largest};
use std::ops::Range;

const MAX_ITERATIONS: usize = 12;
/// Rates of convergence: that which is assumed at first, and that which new slopes will do better than.
const RATE_OF_OLD_SLOPES: f64 = 0.3;
const SLOW: f64 = 0.2;

/// For each stage, the inputs and the ports of all elements.
pub(super) struct Stages {
    pub inputs: [Vec<f64>; 3],
    pub ports: [Vec<f64>; 3],
}

/// Where an element was last evaluated, with its slopes from there or from before.
struct Tangent {
    inputs: Vec<f64>,
    outputs: Vec<f64>,
    /// A column for each live input.
    slopes: Vec<f64>,
}

pub(super) struct Member {
    index: usize,
    inputs: Range<usize>,
    ports: Range<usize>,
    /// Those of its inputs that depend on the state.
    live: Vec<usize>,
    /// Of the three stages, and of the start of the step.
    tangents: [Tangent; 4],
}

impl Member {
    pub fn new(index: usize, inputs: Range<usize>, ports: Range<usize>, live: Vec<usize>) -> Self {
        let tangent = |()| {
            let [inputs, outputs, slopes] = [inputs.len(), ports.len(), live.len() * ports.len()].map(|n| vec![0.0; n]);
            Tangent { inputs, outputs, slopes }
        };
        Self { index, tangents: [(); 4].map(tangent), inputs, ports, live }
    }

    fn evaluate(&mut self, system: &mut dyn System, stage: usize, inputs: &[f64]) {
        let tangent = &mut self.tangents[stage];
        tangent.inputs.copy_from_slice(&inputs[self.inputs.clone()]);
        system.element(self.index, &tangent.inputs, &mut tangent.outputs);
    }

    fn probe(&mut self, system: &mut dyn System, stage: usize) {
        let Tangent { inputs, outputs, slopes } = &mut self.tangents[stage];
        // The last first: an element may keep what it has found from its first inputs.
        for (column, &k) in slopes.chunks_mut(outputs.len()).zip(&self.live).rev() {
            let value = inputs[k];
            inputs[k] += 1e-8 * (1.0 + value.abs());
            system.element(self.index, inputs, column);
            let inverse = (std::mem::replace(&mut inputs[k], value) - value).recip();
            for (entry, output) in column.iter_mut().zip(outputs.iter()) {
                *entry = Some((*entry - output) * inverse).filter(|slope| slope.is_finite()).unwrap_or(0.0);
            }
        }
    }

    /// Returns whether the slopes have changed.
    fn copy(&mut self, from: usize, to: usize) -> bool {
        let [from, to] = self.tangents.get_disjoint_mut([from, to]).expect("they differ");
        to.inputs.copy_from_slice(&from.inputs);
        to.outputs.copy_from_slice(&from.outputs);
        let is_new = to.slopes != from.slopes;
        to.slopes.copy_from_slice(&from.slopes);
        is_new
    }
}

/// What an iteration goes by.
#[derive(Clone, Copy)]
pub(super) struct Terms<'a> {
    /// H by rows, stage after stage in both directions.
    pub transfer: &'a [f64],
    /// How far a unit of each port moves the state, in allowed errors.
    pub weights: &'a [f64],
}

pub(super) struct Group {
    members: Vec<Member>,
    /// The ports and the live inputs of all members.
    pub ports: Vec<usize>,
    pub live: Vec<usize>,
    /// Of the transposed matrix.
    factors: Lu<f64>,
    pub is_factored: bool,
    step: Vec<f64>,
}

impl Group {
    pub fn new(members: Vec<Member>) -> Self {
        let ports: Vec<_> = members.iter().flat_map(|own| own.ports.clone()).collect();
        let live = members.iter().flat_map(|own| own.live.iter().map(|k| own.inputs.start + k)).collect();
        let size = 3 * ports.len();
        Self { members, ports, live, factors: Lu::new(size), is_factored: false, step: vec![0.0; size] }
    }

    /// Evaluates the elements at the start of a step.
    pub fn start(&mut self, system: &mut dyn System, inputs: &[f64], probes: bool) {
        for member in &mut self.members {
            member.evaluate(system, 3, inputs);
            if probes {
                member.probe(system, 3);
            }
        }
    }

    pub fn begin_attempt(&mut self) {
        for member in &mut self.members {
            (0..3).for_each(|stage| self.is_factored &= !member.copy(3, stage));
        }
    }

    pub fn accept(&mut self) {
        self.members.iter_mut().for_each(|member| _ = member.copy(2, 3));
    }

    /// Meets the elements' tangents, and returns the size of that step.
    pub fn predict(&mut self, stages: &mut Stages, terms: Terms) -> f64 {
        self.find_residual(stages, true);
        let size = self.solve(terms);
        self.advance(stages, terms);
        size
    }

    /// The same for changes of the inputs, from ports that are zero.
    pub fn respond(&mut self, stages: &mut Stages, terms: Terms) {
        self.find_residual(stages, false);
        self.solve(terms);
        self.advance(stages, terms);
    }

    /// Meets the elements themselves, to within the `tolerance`. Returns whether it does.
    pub fn converge(&mut self, system: &mut dyn System, stages: &mut Stages, terms: Terms, tolerance: f64) -> bool {
        let mut last = f64::INFINITY;
        for _ in 0..MAX_ITERATIONS {
            for stage in 0..3 {
                self.members.iter_mut().for_each(|member| member.evaluate(system, stage, &stages.inputs[stage]));
            }
            self.find_residual(stages, true);
            let mut size = self.solve(terms);
            if !size.is_finite() {
                return false;
            }
            let mut rate = if last.is_finite() { size / last } else { RATE_OF_OLD_SLOPES };
            let is_done = |size: f64, rate: f64| size < 0.3 * tolerance || size * rate < tolerance * (1.0 - rate);
            let is_slow = last.is_finite() && rate > SLOW;
            if !is_done(size, rate) && self.renew_slopes(system, stages, terms, is_slow) {
                self.find_residual(stages, true);
                (size, rate) = (self.solve(terms), SLOW);
            }
            self.advance(stages, terms);
            if is_done(size, rate) {
                return true;
            }
            last = size;
        }
        false
    }

    /// Of the elements that are far from what their tangents foretold, and in a slow iteration also of the farthest.
    fn renew_slopes(&mut self, system: &mut dyn System, stages: &Stages, terms: Terms, is_slow: bool) -> bool {
        let size = |member: &Member, stage: usize, share: f64| {
            let outputs = member.ports.clone().zip(&member.tangents[stage].outputs);
            largest(outputs.map(|(port, output)| (output - share * stages.ports[stage][port]) * terms.weights[port]))
        };
        let misses = self.members.iter().flat_map(|member| (0..3).map(|stage| size(member, stage, 1.0)));
        let (least, mut is_new) = (if is_slow { 0.3 * largest(misses) } else { f64::INFINITY }, false);
        for member in &mut self.members {
            for stage in 0..3 {
                if size(member, stage, 1.0) > least.min(size(member, stage, 0.0)) {
                    member.probe(system, stage);
                    is_new = true;
                }
            }
        }
        self.is_factored &= !is_new;
        is_new
    }

    /// By the tangents, or by their slopes alone.
    fn find_residual(&mut self, stages: &Stages, is_whole: bool) {
        let mut rest = &mut self.step[..];
        for stage in 0..3 {
            for member in &self.members {
                let (tangent, inputs) = (&member.tangents[stage], &stages.inputs[stage][member.inputs.clone()]);
                let Some(own) = rest.split_off_mut(..member.ports.len()) else { return };
                for ((entry, port), output) in own.iter_mut().zip(member.ports.clone()).zip(&tangent.outputs) {
                    *entry = if is_whole { output - stages.ports[stage][port] } else { 0.0 };
                }
                for (column, &k) in tangent.slopes.chunks(own.len()).zip(&member.live) {
                    let change = if is_whole { inputs[k] - tangent.inputs[k] } else { inputs[k] };
                    if change != 0.0 {
                        add_scaled(own, change, column);
                    }
                }
            }
        }
    }

    /// Turns the residual into the step, and returns its size.
    fn solve(&mut self, terms: Terms) -> f64 {
        pulp::Arch::new().dispatch(Solve(self, terms.transfer));
        let stages = self.step.chunks(self.ports.len());
        largest(stages.flat_map(|own| own.iter().zip(&self.ports).map(|(step, &port)| step * terms.weights[port])))
    }

    fn advance(&self, stages: &mut Stages, terms: Terms) {
        pulp::Arch::new().dispatch(Advance(self, stages, terms.transfer));
    }
}

/// Closures in place of these two would not be inlined, and so would miss the processor's instructions.
struct Solve<'a>(&'a mut Group, &'a [f64]);
struct Advance<'a>(&'a Group, &'a mut Stages, &'a [f64]);

impl pulp::WithSimd for Solve<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<L: pulp::Simd>(self, _: L) {
        let Self(Group { members, factors, is_factored, step, .. }, transfer) = self;
        if !std::mem::replace(is_factored, true) {
            let (size, mut row, mut rest) = (step.len(), 0, transfer);
            for stage in 0..3 {
                for member in members.iter() {
                    let (slopes, count) = (&member.tangents[stage].slopes, member.ports.len());
                    let Some(own) = rest.split_off(..size * member.live.len()) else { return };
                    for port in 0..count {
                        let entries = factors.column_mut(row);
                        entries.fill(0.0);
                        entries[row] = 1.0;
                        for (k, transfer) in own.chunks_exact(size).enumerate() {
                            add_scaled(entries, -slopes[k * count + port], transfer);
                        }
                        row += 1;
                    }
                }
            }
            factors.factor();
        }
        factors.solve_transposed(step);
    }
}

impl pulp::WithSimd for Advance<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<L: pulp::Simd>(self, _: L) {
        let Self(Group { ports, live, step, .. }, stages, transfer) = self;
        let mut rows = transfer.chunks_exact(step.len());
        for (stage, own) in step.chunks(ports.len()).enumerate() {
            ports.iter().zip(own).for_each(|(&port, step)| stages.ports[stage][port] += step);
            for (&input, row) in live.iter().zip(&mut rows) {
                stages.inputs[stage][input] += crate::lane_dot(row, step);
            }
        }
    }
}
