//! Forward dynamics over any scalar: M v' + k = f + Gᵀ λ with G v' + γ = 0.
//!
//! The tree is solved in O(n) by the articulated-body recursion (Featherstone, *Rigid Body Dynamics
//! Algorithms*), one freedom at a time. That factors M = L D Lᵀ, so each constraint costs one sweep
//! inwards, and the multipliers follow from the small matrix G M⁻¹ Gᵀ.
//!
//! A link without mass may leave M singular although the constraints make the motion definite. Such
//! freedoms E get a ballast b that is taken off again exactly: M + E b Eᵀ stands for M, and the force
//! E μ with Eᵀ v' − μ/b = 0 is found along with λ.

mod block;
mod topology;

pub(crate) use topology::{BlockShape, ColumnShape, Link, LinkShape, Topology};

use crate::spatial::Articulated;
use crate::{Inertia, Pose, Spatial, Vec3};
use block::BlockWork;
use kreisel_symbolic::Scalar;

#[derive(Clone, Copy)]
struct LinkWork<S> {
    omega: Vec3<S>,
    bias: Spatial<S>,
    inertia: Articulated<S>,
    wrench: Spatial<S>,
    acceleration: Spatial<S>,
}

#[derive(Clone, Copy)]
struct ColumnWork<S> {
    /// The articulated inertia times the column's motion, over the pivot.
    response: Spatial<S>,
    inverse_pivot: S,
}

/// The memory for the forward dynamics of one mechanism.
pub(crate) struct Dynamics<S> {
    links: Vec<LinkWork<S>>,
    columns: Vec<ColumnWork<S>>,
    blocks: Vec<BlockWork<S>>,
    /// The constraints that depend on any rate, each with the start of its data.
    live_rows: Vec<(usize, usize)>,
    /// The rates that carry ballast, rising.
    ballasted: Vec<usize>,
    /// Forces by rate after the sweep inwards: first the applied ones, then one set for each multiplier.
    swept: Vec<Vec<S>>,
    /// The lower triangle of the multipliers' matrix, then its factors.
    small: Vec<Vec<S>>,
    inverse_pivots: Vec<S>,
    unknowns: Vec<S>,
}

impl<S: Scalar> Dynamics<S> {
    pub fn new(topology: &Topology, ballasted: &[usize]) -> Self {
        let rows = topology.row_starts().enumerate();
        let live_rows: Vec<_> = rows.filter(|&(row, _)| !topology.rows[row].is_empty()).collect();
        let (n, m, zero) = (topology.unknown_count, live_rows.len() + ballasted.len(), Spatial::ZERO);
        let link = LinkWork {
            omega: Vec3::ZERO,
            bias: zero,
            inertia: Articulated::rigid(&Inertia::ZERO),
            wrench: zero,
            acceleration: zero,
        };
        Self {
            links: vec![link; topology.links.len()],
            columns: vec![ColumnWork { response: zero, inverse_pivot: S::ZERO }; topology.columns.len()],
            blocks: topology.blocks.iter().map(|block| BlockWork::new(block.unknowns.len())).collect(),
            live_rows,
            ballasted: ballasted.to_vec(),
            swept: vec![vec![S::ZERO; n]; m + 1],
            small: (0..m).map(|i| vec![S::ZERO; i + 1]).collect(),
            inverse_pivots: vec![S::ZERO; m],
            unknowns: vec![S::ZERO; m],
        }
    }

    /// Finds v' and λ. `active` is 1 for each of a set of independent constraints and 0 for the
    /// rest; `ballast` is given by rate.
    pub fn solve(
        &mut self,
        topology: &Topology,
        data: &[S],
        active: &[S],
        ballast: &[S],
        accelerations: &mut [S],
        multipliers: &mut [S],
    ) {
        self.factor(topology, data, ballast);
        accelerations.fill(S::ZERO);
        self.sweep_outwards::<true>(topology, data, accelerations);
        if self.unknowns.is_empty() {
            return;
        }
        for i in 0..self.unknowns.len() {
            let forces = &mut self.swept[i + 1];
            forces.fill(S::ZERO);
            let mut excess = S::ZERO;
            if let Some(&(row, start)) = self.live_rows.get(i) {
                excess = data[start];
                for (&rate, &entry) in topology.rows[row].iter().zip(&data[start + 1..]) {
                    forces[rate] = entry;
                    excess += entry * accelerations[rate];
                }
            } else {
                let rate = self.ballasted[i - self.live_rows.len()];
                forces[rate] = S::ONE;
                excess += accelerations[rate];
            }
            self.unknowns[i] = -excess;
            self.sweep_inwards(topology, data, i + 1);
        }
        self.solve_small(topology, active, ballast);
        for rate in 0..accelerations.len() {
            self.swept[0][rate] =
                S::sum(self.unknowns.iter().zip(&self.swept[1..]).map(|(&unknown, forces)| unknown * forces[rate]));
        }
        self.sweep_outwards::<false>(topology, data, accelerations);
        for (&(row, _), &multiplier) in self.live_rows.iter().zip(&self.unknowns) {
            multipliers[row] = multiplier;
        }
    }

    /// After a solution, the inertia that a column feels with everything beyond it free to move.
    pub fn pivot(&self, column: usize) -> S {
        S::ONE / self.columns[column].inverse_pivot
    }

    /// After a solution, for each ballasted rate the share m/(m + b) of its inertia that is real.
    pub fn real_shares(&self, ballast: &[S]) -> impl Iterator<Item = (usize, S)> {
        let pivots = self.ballasted.iter().zip(&self.inverse_pivots[self.live_rows.len()..]);
        pivots.map(|(&rate, &inverse)| (rate, -ballast[rate] / inverse))
    }

    fn factor(&mut self, topology: &Topology, data: &[S], ballast: &[S]) {
        for (i, shape) in topology.links.iter().enumerate().skip(1) {
            let link = Link::read(data, i);
            let (omega, bias) = link.follow(self.links[shape.parent].omega);
            let work = &mut self.links[i];
            (work.omega, work.bias, work.inertia) = (omega, bias, Articulated::rigid(&link.inertia));
            work.wrench = link.inertia.gyroscopic(omega) - link.load;
        }
        self.swept[0].fill(S::ZERO);
        for (shape, work) in topology.blocks.iter().zip(&mut self.blocks) {
            work.begin(shape, data, &mut self.swept[0][shape.unknowns.clone()]);
        }
        for (i, shape) in topology.links.iter().enumerate().rev() {
            let LinkWork { mut inertia, mut wrench, bias, .. } = self.links[i];
            for &block in &shape.enters {
                self.blocks[block].eliminate(&mut inertia);
                wrench = wrench
                    + self.blocks[block].sweep_inwards(&mut self.swept[0][topology.blocks[block].unknowns.clone()]);
            }
            if let Some((block, start)) = shape.moved_by {
                let (BlockShape { unknowns, frame, .. }, pose) =
                    (&topology.blocks[block], Pose::from_entries(&data[i * Link::<S>::SIZE..]));
                let forces = &mut self.swept[0][unknowns.clone()];
                self.blocks[block].gather((&data[start..], i == *frame), (&inertia, &pose), [wrench, bias], forces);
            }
            for c in shape.columns.clone().rev() {
                let (ColumnShape { rate, unit }, motion) = (&topology.columns[c], topology.motion(data, c));
                let momentum = inertia.add_product(Spatial::ZERO, motion);
                let mut pivot = motion.dot(momentum);
                let is_ballasted = self.ballasted.binary_search(rate).is_ok();
                if is_ballasted {
                    pivot += ballast[*rate];
                }
                let inverse_pivot = S::ONE / pivot;
                // Known ones and zeros are written as such, so that a record folds them away.
                let exact = unit.filter(|_| !is_ballasted);
                let response =
                    Spatial::from_fn(|k| if exact == Some(k) { motion[k] } else { momentum[k] * inverse_pivot });
                let applied = data[topology.column_start(c) + 6];
                let force = applied - motion.dot(wrench);
                wrench = Spatial::from_fn(|k| {
                    if exact == Some(k) { applied * motion[k] } else { wrench[k] + response[k] * force }
                });
                inertia.subtract_outer(response, momentum);
                if let Some(k) = exact {
                    inertia.clear(k);
                }
                self.columns[c] = ColumnWork { response, inverse_pivot };
                self.swept[0][*rate] = force;
            }
            if shape.parent != 0 {
                let (pose, parent) = (Pose::from_entries(&data[i * Link::<S>::SIZE..]), &mut self.links[shape.parent]);
                parent.inertia.add_inner(&inertia, &pose);
                parent.wrench = parent.wrench + pose.wrench_outwards(inertia.add_product(wrench, bias));
            }
        }
    }

    /// Applies L⁻¹ to a set of forces.
    fn sweep_inwards(&mut self, topology: &Topology, data: &[S], set: usize) {
        self.links.iter_mut().for_each(|link| link.wrench = Spatial::ZERO);
        let forces = &mut self.swept[set];
        for (i, shape) in topology.links.iter().enumerate().rev() {
            let mut wrench = self.links[i].wrench;
            for &block in &shape.enters {
                wrench =
                    wrench + self.blocks[block].sweep_inwards(&mut forces[topology.blocks[block].unknowns.clone()]);
            }
            if let Some((block, start)) = shape.moved_by {
                for (r, force) in forces[topology.blocks[block].unknowns.clone()].iter_mut().enumerate() {
                    *force -= Topology::spatial(&data[start..], r).dot(wrench);
                }
            }
            for c in shape.columns.clone().rev() {
                let force = &mut forces[topology.columns[c].rate];
                *force -= topology.motion(data, c).dot(wrench);
                wrench = wrench + self.columns[c].response * *force;
            }
            if shape.parent != 0 && !wrench.entries().into_iter().all(S::is_zero) {
                let parent = &mut self.links[shape.parent];
                parent.wrench =
                    parent.wrench + Pose::from_entries(&data[i * Link::<S>::SIZE..]).wrench_outwards(wrench);
            }
        }
    }

    /// Adds the accelerations due to the first set of swept forces, and if `MOVING` those due to
    /// gravity and the velocities.
    fn sweep_outwards<const MOVING: bool>(&mut self, topology: &Topology, data: &[S], accelerations: &mut [S]) {
        self.links[0].acceleration = if MOVING { Link::read(data, 0).bias } else { Spatial::ZERO };
        self.enter_blocks(topology, 0, accelerations);
        for (i, shape) in topology.links.iter().enumerate().skip(1) {
            let pose = Pose::from_entries(&data[i * Link::<S>::SIZE..]);
            let mut acceleration = pose.motion_inwards(self.links[shape.parent].acceleration);
            if MOVING {
                acceleration = acceleration + self.links[i].bias;
            }
            for c in shape.columns.clone() {
                let (rate, work) = (topology.columns[c].rate, &self.columns[c]);
                let own = (0..6)
                    .fold(self.swept[0][rate] * work.inverse_pivot, |own, k| own - work.response[k] * acceleration[k]);
                acceleration = acceleration + topology.motion(data, c) * own;
                accelerations[rate] += own;
            }
            if let Some((block, start)) = shape.moved_by {
                acceleration = acceleration + self.blocks[block].acceleration(&data[start..]);
            }
            self.links[i].acceleration = acceleration;
            self.enter_blocks(topology, i, accelerations);
        }
    }

    #[inline(always)]
    fn enter_blocks(&mut self, topology: &Topology, link: usize, accelerations: &mut [S]) {
        for &block in &topology.links[link].enters {
            let own = topology.blocks[block].unknowns.clone();
            self.blocks[block].sweep_outwards(
                &self.swept[0][own.clone()],
                self.links[link].acceleration,
                &mut accelerations[own],
            );
        }
    }

    /// Forms the multipliers' matrix and solves it by L D Lᵀ; inactive rows drop out.
    fn solve_small(&mut self, topology: &Topology, active: &[S], ballast: &[S]) {
        let m = self.unknowns.len();
        for i in 0..m {
            self.small[i].fill(S::ZERO);
            let of_columns =
                topology.columns.iter().zip(&self.columns).map(|(shape, work)| (shape.rate, work.inverse_pivot));
            let blocks = topology.blocks.iter().zip(&self.blocks);
            let of_blocks =
                blocks.flat_map(|(shape, work)| shape.unknowns.clone().zip(work.inverse_pivots.iter().copied()));
            for (rate, inverse_pivot) in of_columns.chain(of_blocks) {
                let force = self.swept[i + 1][rate];
                if !force.is_zero() {
                    let weighted = force * inverse_pivot;
                    (0..=i).for_each(|j| self.small[i][j] += weighted * self.swept[j + 1][rate]);
                }
            }
            let diagonal = self.small[i][i];
            for j in 0..i {
                self.small[i][j] =
                    (0..j).fold(self.small[i][j], |entry, k| entry - self.small[i][k] * self.small[j][k]);
            }
            let mut pivot = diagonal;
            for j in 0..i {
                let factor = self.small[i][j] * self.inverse_pivots[j];
                pivot -= factor * self.small[i][j];
                self.small[i][j] = factor;
                self.unknowns[i] = self.unknowns[i] - factor * self.unknowns[j];
            }
            self.inverse_pivots[i] = match self.live_rows.get(i) {
                // In a singular position a constraint repeats the others for an instant.
                Some(&(row, _)) => (pivot - diagonal * S::number(1e-14)).if_positive(active[row] / pivot, S::ZERO),
                None => S::ONE / (pivot - S::ONE / ballast[self.ballasted[i - self.live_rows.len()]]),
            };
        }
        for i in (0..m).rev() {
            let own = self.unknowns[i] * self.inverse_pivots[i];
            self.unknowns[i] = (i + 1..m).fold(own, |own, j| own - self.small[j][i] * self.unknowns[j]);
        }
    }
}
