//! The corrections of an implicit step for y' = g(y, u(w(y))), where g and w are nearly linear and a few elements u are not.
//!
//! The elements' outputs, the *ports*, are unknowns beside the stages. A correction takes g and w as linear and meets the
//! elements as they are, by an iteration among the ports alone. So g is evaluated once or twice for each stage, however
//! hard the contacts are. Its Jacobian is kept for many steps, and its inverses for a ladder of step sizes.

mod group;
mod held;
mod panels;
#[cfg(test)]
mod tests;

use super::{Point, Statistics, System};
use faer::c64;
use group::{Group, Member, Stages, Terms};
use held::{Held, Resolvent};
use panels::{Triple, product};
use std::array::from_fn;
use std::ops::Range;

const RUNGS_IN_OCTAVE: f64 = 3.0;
const MAX_RUNGS: usize = 40;
/// Of all rungs together.
const MAX_NUMBERS: usize = 1 << 26;
/// Renewing the Jacobian and its inverses costs about so many evaluations for each component.
const RENEWAL: u64 = 6;

/// What a [`System`] says of its structure.
pub struct Ports {
    /// The inputs and the ports of each element, in the lists of all.
    pub elements: Vec<[Range<usize>; 2]>,
    /// Sets of components that hardly act on each other directly. Each holds its own chains.
    pub blocks: Vec<Vec<usize>>,
}

/// Between the three stages, and the eigenvectors in which their equations fall apart.
pub(super) struct Transform {
    pub forward: [[f64; 3]; 3],
    pub back: [[f64; 3]; 3],
    /// The shifts μ for a step of 1.
    pub shift: Triple,
}

fn apply(matrix: &[[f64; 3]; 3], x: [f64; 3]) -> [f64; 3] {
    from_fn(|i| matrix[i][0] * x[0] + matrix[i][1] * x[1] + matrix[i][2] * x[2])
}

/// What belongs to one step size.
#[derive(Default)]
struct Rung {
    /// Its place on the ladder, unless it is outdated.
    height: Option<i32>,
    resolvent: Resolvent,
    /// H for each group.
    transfers: Vec<Vec<f64>>,
}

pub(super) struct Ported {
    transform: Transform,
    elements: Vec<[Range<usize>; 2]>,
    held: Held,
    groups: Vec<Group>,
    /// Which inputs depend on the state, and the first element of each one's group.
    structure: (Vec<bool>, Vec<usize>),
    /// The one in use is first.
    rungs: Vec<Rung>,
    /// The evaluations that a better Jacobian might have saved.
    waste: u64,
    stages: Stages,
    /// The ports at the start of the step, and how they changed over the last.
    start: Vec<f64>,
    accepted: [Vec<f64>; 3],
    /// The stages as a correction found them, and those of an estimate.
    spare: Stages,
    weights: Vec<f64>,
    /// For the state's residual and its correction, the inputs and the ports.
    work: [Vec<Triple>; 4],
}

fn height(step: f64) -> f64 {
    RUNGS_IN_OCTAVE * step.log2()
}

fn step_at(height: f64) -> f64 {
    (height / RUNGS_IN_OCTAVE).exp2()
}

impl Ported {
    pub fn new(
        size: usize,
        Ports { elements, blocks }: Ports,
        chains: Vec<(usize, usize)>,
        transform: Transform,
    ) -> Self {
        let [inputs, ports] = [0, 1].map(|k| elements.last().map_or(0, |own| own[k].end));
        let (held, thrice) = (Held::new([size, inputs, ports], blocks, chains), |n| [(); 3].map(|()| vec![0.0; n]));
        let rungs = (MAX_NUMBERS / held.resolvent_size()).clamp(2, MAX_RUNGS);
        Self {
            transform,
            structure: (vec![false; inputs], (0..elements.len()).collect()),
            elements,
            held,
            groups: Vec::new(),
            rungs: (0..rungs).map(|_| Rung::default()).collect(),
            waste: u64::MAX,
            stages: Stages { inputs: thrice(inputs), ports: thrice(ports) },
            start: vec![0.0; ports],
            accepted: thrice(ports),
            spare: Stages { inputs: thrice(inputs), ports: thrice(ports) },
            weights: vec![0.0; ports],
            work: [size, size, inputs, ports].map(|n| vec![[0.0; 3]; n]),
        }
    }

    /// The step on the ladder that is just below this one.
    pub fn shorten(step: f64) -> f64 {
        step_at((height(step) + 1e-6).floor())
    }

    pub fn is_outdated(&self) -> bool {
        self.waste > RENEWAL * self.work[0].len() as u64
    }

    pub fn note_waste(&mut self, evaluations: u64) {
        self.waste = self.waste.saturating_add(evaluations);
    }

    /// Takes in a new state, and a new Jacobian if that is due. `rate` is spare.
    pub fn renew(&mut self, system: &mut dyn System, at: &Point, rate: &mut [f64], statistics: &mut Statistics) {
        system.held_derivative(at.t, &at.y, &self.start, rate, &mut self.spare.inputs[0]);
        statistics.evaluations += 1;
        for (index, [inputs, ports]) in self.elements.iter().cloned().enumerate() {
            system.element(index, &self.spare.inputs[0][inputs], &mut self.start[ports]);
        }
        let is_outdated = self.is_outdated();
        if is_outdated {
            statistics.jacobians += 1;
            self.waste = 0;
            self.held.renew(system, at.t, &at.y, &self.start);
            self.rungs.iter_mut().for_each(|rung| rung.height = None);
            self.regroup();
        }
        self.groups.iter_mut().for_each(|group| group.start(system, &self.spare.inputs[0], is_outdated));
    }

    /// Two elements belong together where the ports of one drive a component that the other reads.
    fn regroup(&mut self) {
        let ([_, loads, readings], (live, leaders)) = (&self.held.matrices, &mut self.structure);
        let (n, width, mut has_grown) = (self.work[0].len(), live.len(), self.groups.is_empty());
        for (k, is_live) in live.iter_mut().enumerate() {
            has_grown |=
                !*is_live && (0..n).any(|j| readings[j * width + k] != 0.0) && !std::mem::replace(is_live, true);
        }
        for (a, [_, ports]) in self.elements.iter().enumerate() {
            for j in (0..n).filter(|&j| ports.clone().any(|port| loads[port * n + j] != 0.0)) {
                for (b, [inputs, _]) in self.elements.iter().enumerate() {
                    let (low, high) = (leaders[a].min(leaders[b]), leaders[a].max(leaders[b]));
                    if low != high && inputs.clone().any(|k| readings[j * width + k] != 0.0) {
                        leaders.iter_mut().filter(|own| **own == high).for_each(|own| *own = low);
                        has_grown = true;
                    }
                }
            }
        }
        if has_grown {
            let member = |index: usize| {
                let [inputs, ports] = self.elements[index].clone();
                Member::new(
                    index,
                    inputs.clone(),
                    ports,
                    (0..inputs.len()).filter(|k| live[inputs.start + k]).collect(),
                )
            };
            let all = 0..leaders.len();
            let group = |first| Group::new(all.clone().filter(|&own| leaders[own] == first).map(member).collect());
            self.groups = all.clone().filter(|&own| leaders[own] == own).map(group).collect();
        }
    }

    /// Goes to the nearest rung, and returns whether that has this very step. A rung allocates when it is first used.
    pub fn choose_rung(&mut self, step: f64, statistics: &mut Statistics) -> bool {
        let wanted = height(step).round();
        let known = self.rungs.iter().position(|rung| rung.height == Some(wanted as i32));
        let place = known.or(self.rungs.iter().position(|rung| rung.height.is_none())).unwrap_or(self.rungs.len() - 1);
        self.rungs[..=place].rotate_right(1);
        if known.is_none() {
            statistics.factorisations += 1;
            self.rungs[0].height = Some(wanted as i32);
            self.held.resolve(self.transform.shift.map(|shift| shift / step_at(wanted)), &mut self.rungs[0].resolvent);
            self.find_transfers();
        }
        self.groups.iter_mut().for_each(|group| group.is_factored &= known == Some(0));
        (height(step) - wanted).abs() < 1e-3
    }

    fn find_transfers(&mut self) {
        let (Transform { forward, back, .. }, readings) = (&self.transform, &mut self.work[2]);
        self.rungs[0].transfers.resize(self.groups.len(), Vec::new());
        for (group, transfer) in self.groups.iter().zip(&mut self.rungs[0].transfers) {
            let (rows, columns) = (group.live.len(), group.ports.len());
            transfer.resize(9 * rows * columns, 0.0);
            for (j, &port) in group.ports.iter().enumerate() {
                readings.fill([0.0; 3]);
                self.held.readings.add_product(self.held.response(port), readings);
                for (i, &input) in group.live.iter().enumerate() {
                    for from in 0..3 {
                        let stages = apply(back, product(readings[input], from_fn(|k| forward[k][from])));
                        (0..3).for_each(|to| transfer[((to * rows + i) * 3 + from) * columns + j] = stages[to]);
                    }
                }
            }
        }
    }

    /// Guesses the ports of each stage from their changes over the last step, with these weights.
    pub fn begin_attempt(&mut self, guesses: [[f64; 3]; 3], allowed: &[f64]) {
        for (ports, guess) in self.stages.ports.iter_mut().zip(guesses) {
            ports.copy_from_slice(&self.start);
            guess.into_iter().zip(&self.accepted).for_each(|(weight, old)| crate::add_scaled(ports, weight, old));
        }
        self.groups.iter_mut().for_each(Group::begin_attempt);
        self.rungs[0].resolvent.responses.column_sizes(allowed, &mut self.weights);
    }

    pub fn derivative(&mut self, system: &mut dyn System, stage: usize, t: f64, y: &[f64], rate: &mut [f64]) {
        system.held_derivative(t, y, &self.stages.ports[stage], rate, &mut self.stages.inputs[stage]);
    }

    pub fn accept(&mut self) {
        for (accepted, ports) in self.accepted.iter_mut().zip(&self.stages.ports) {
            accepted.iter_mut().zip(ports).zip(&self.start).for_each(|((change, port), start)| *change = port - start);
        }
        self.start.copy_from_slice(&self.stages.ports[2]);
        self.groups.iter_mut().for_each(Group::accept);
    }

    /// Turns the residuals into corrections. The elements are met to within the `tolerance`, or it returns false. They
    /// are not asked again where their tangents move the ports by less than `negligible`.
    pub fn correct(
        &mut self,
        system: &mut dyn System,
        (real, complex): (&mut [f64], &mut [c64]),
        [tolerance, negligible]: [f64; 2],
    ) -> bool {
        self.work[0].iter_mut().zip(real.iter().zip(complex.iter())).for_each(|(r, (x, z))| *r = [*x, z.re, z.im]);
        self.read_correction();
        for (k, &reading) in self.work[2].iter().enumerate() {
            let stages = apply(&self.transform.back, reading);
            (0..3).for_each(|stage| self.stages.inputs[stage][k] += stages[stage]);
        }
        (0..3).for_each(|stage| self.spare.ports[stage].copy_from_slice(&self.stages.ports[stage]));
        for (group, transfer) in self.groups.iter_mut().zip(&self.rungs[0].transfers) {
            let terms = Terms { transfer, weights: &self.weights };
            let is_met = group.predict(&mut self.stages, terms) < negligible;
            if !is_met && !group.converge(system, &mut self.stages, terms, tolerance) {
                return false;
            }
        }
        let [residual, correction, _, changes] = &mut self.work;
        for (k, change) in changes.iter_mut().enumerate() {
            *change = apply(&self.transform.forward, from_fn(|s| self.stages.ports[s][k] - self.spare.ports[s][k]));
        }
        self.held.add_response(&self.rungs[0].resolvent, residual, changes, correction);
        for (&[a, b, c], (x, z)) in correction.iter().zip(real.iter_mut().zip(complex)) {
            (*x, *z) = (a, c64::new(b, c));
        }
        true
    }

    /// Solves with the real matrix μ − G − B D C.
    pub fn solve(&mut self, x: &mut [f64]) {
        self.work[0].iter_mut().zip(x.iter()).for_each(|(r, &x)| *r = [x, 0.0, 0.0]);
        self.read_correction();
        for stage in 0..3 {
            let inputs = self.spare.inputs[stage].iter_mut().zip(&self.work[2]);
            inputs.for_each(|(input, reading)| *input = self.transform.back[stage][0] * reading[0]);
            self.spare.ports[stage].fill(0.0);
        }
        for (group, transfer) in self.groups.iter_mut().zip(&self.rungs[0].transfers) {
            group.respond(&mut self.spare, Terms { transfer, weights: &self.weights });
        }
        let [residual, correction, _, changes] = &mut self.work;
        for (k, change) in changes.iter_mut().enumerate() {
            *change = apply(&self.transform.forward, from_fn(|stage| self.spare.ports[stage][k]));
        }
        self.held.add_response(&self.rungs[0].resolvent, residual, changes, correction);
        x.iter_mut().zip(correction.iter()).for_each(|(x, solved)| *x = solved[0]);
    }

    /// The correction with the ports as they are, and what it does to the inputs.
    fn read_correction(&mut self) {
        let [residual, correction, readings, _] = &mut self.work;
        self.held.solve(&self.rungs[0].resolvent, residual, correction);
        readings.fill([0.0; 3]);
        self.held.readings.add_product(correction, readings);
    }
}
