//! Dry friction with true sticking.
//!
//! In sliding, the force is τ = −s·c(τ): its size c may depend on reactions, and those on every friction
//! force. At rest, the acceleration is zero as long as |τ| ≤ static factor · c. Both are solved together
//! by Newton's method, with an active set for the elements at rest.

use super::equations::Equations;
use kreisel_numerics::{RealLu, add_scaled, largest};

/// A rate below this is rest, in m/s or rad/s.
const REST_RATE: f64 = 1e-9;
/// How far the rate of a sliding element may turn back before it counts as stopped.
const SLACK: f64 = 1e-3 * REST_RATE;
/// An element at its limit that accelerates by more than this has broken away.
const BREAKAWAY: f64 = 1e-8;

#[derive(Clone, Copy, Default)]
struct Element {
    /// ±1 in sliding, 0 at rest.
    direction: f64,
    /// The direction that the force opposes at its limit, or 0 where it holds.
    limit: f64,
    static_factor: f64,
    acceleration: f64,
    capacity: f64,
    /// Added to the mobility, so that elements that hold the same motion share its force.
    regularisation: f64,
    /// By how much rounding leaves its force open.
    rounding: f64,
}

impl Element {
    /// The acceleration at which it has broken away. It must lie beyond the margin by which the force passes its
    /// limit, which counts where the inertia is tiny, as at the marker of an elastic body.
    fn breakaway(&self) -> f64 {
        BREAKAWAY.max(1e-3 * self.regularisation * self.factor() * self.capacity)
    }

    fn scale(&self, force: f64) -> f64 {
        Some(force.abs().max(self.capacity)).filter(|scale| *scale > 1e-12).unwrap_or(1e-6)
    }

    fn factor(&self) -> f64 {
        if self.direction == 0.0 { self.static_factor } else { 1.0 }
    }

    fn residual(&self, force: f64, acceleration: f64, capacity: f64) -> f64 {
        if self.limit == 0.0 { acceleration } else { force + self.limit * self.factor() * capacity }
    }
}

pub(crate) struct FrictionSolver {
    elements: Vec<Element>,
    /// The derivatives of each element's acceleration and capacity by each force, by rows.
    slopes: Vec<[f64; 2]>,
    lu: RealLu,
    step: Vec<f64>,
}

/// The rate, acceleration and capacity of element `j` in the last evaluation.
fn read(equations: &Equations, j: usize) -> [f64; 3] {
    let results = &equations.results()[equations.mechanism.results.friction.start + 3 * j..];
    [results[0], results[1], results[2].max(0.0)]
}

impl FrictionSolver {
    pub fn new(static_factors: &[f64]) -> Self {
        let k = static_factors.len();
        let elements =
            static_factors.iter().map(|&static_factor| Element { static_factor, ..Element::default() }).collect();
        Self { elements, slopes: vec![[0.0; 2]; k * k], lu: RealLu::new(k), step: vec![0.0; k] }
    }

    pub fn len(&self) -> usize {
        self.elements.len()
    }

    /// Finds the forces and leaves the equations evaluated with them. The error is an element for
    /// which there is no unique force.
    pub fn solve(&mut self, equations: &mut Equations) -> Result<(), usize> {
        let (first, k) = (equations.mechanism.inputs.friction.start, self.len());
        equations.evaluate();
        if self
            .elements
            .iter()
            .zip(&equations.mechanism.frictions)
            .all(|(element, info)| element.direction != 0.0 && !info.depends_on_reaction)
        {
            let mut has_changed = false;
            for (j, element) in self.elements.iter().enumerate() {
                let force = -element.direction * read(equations, j)[2];
                has_changed |= std::mem::replace(&mut equations.inputs[first + j], force) != force;
            }
            if has_changed {
                equations.evaluate();
            }
            return Ok(());
        }
        let (mut unsettled, mut last_excess) = (0, f64::INFINITY);
        for iteration in 0..30 {
            for (j, element) in self.elements.iter_mut().enumerate() {
                [_, element.acceleration, element.capacity] = read(equations, j);
            }
            if self.elements.iter().any(|element| !element.acceleration.is_finite()) {
                // The fault is not friction's, and shows in the results.
                return Ok(());
            }
            if iteration % 4 == 0 {
                self.differentiate(equations);
            }
            let forces = &equations.inputs[first..first + k];
            let Ok(has_changed) = self.choose_limits(forces).map_err(|j| unsettled = j) else { break };
            if !has_changed {
                self.newton_step(forces, true);
            }
            add_scaled(&mut equations.inputs[first..first + k], 1.0, &self.step);
            equations.evaluate();
            if has_changed {
                continue;
            }
            let tolerance =
                |j: usize| 1e-8 * self.elements[j].scale(equations.inputs[first + j]) + self.elements[j].rounding;
            let excess = |j: usize| (self.step[j] / tolerance(j)).abs();
            unsettled = (0..k).max_by(|&a, &b| excess(a).total_cmp(&excess(b))).unwrap_or(0);
            let excess = excess(unsettled);
            // Where elements share a load, rounding errors shift it among them and the steps stop shrinking.
            if excess <= 1.0 || (excess < 1e3 && excess > 0.5 * last_excess) {
                if self.lu.has_positive_determinant() || self.elements.iter().any(|element| element.limit == 0.0) {
                    return Ok(());
                }
                break;
            }
            last_excess = excess;
        }
        equations.inputs[first..first + k].fill(0.0);
        Err(unsettled)
    }

    /// Decides from the rates, and from the forces needed, which elements slide.
    pub fn settle(&mut self, equations: &mut Equations) -> Result<(), usize> {
        equations.evaluate();
        for (j, (element, info)) in self.elements.iter_mut().zip(&equations.mechanism.frictions).enumerate() {
            let rate = read(equations, j)[0];
            element.direction = if rate.abs() > REST_RATE / 2.0 { rate.signum() } else { 0.0 };
            element.limit = element.direction;
            if let Some(rate) = info.rate.filter(|_| element.direction == 0.0) {
                equations.inputs[1 + equations.mechanism.position_count + rate] = 0.0;
            }
        }
        loop {
            self.solve(equations)?;
            let mut has_changed = false;
            for (j, element) in self.elements.iter_mut().enumerate() {
                if element.direction == 0.0 && element.limit * read(equations, j)[1] > element.breakaway() / 2.0 {
                    (element.direction, has_changed) = (element.limit, true);
                }
            }
            if !has_changed {
                return Ok(());
            }
        }
    }

    /// Each turns negative where its element stops or breaks away.
    pub fn guards(&self, equations: &Equations, guards: &mut [f64]) {
        for (j, (element, guard)) in self.elements.iter().zip(guards).enumerate() {
            let [rate, acceleration, _] = read(equations, j);
            *guard = match element.direction {
                0.0 => (1.0 - rate.abs() / REST_RATE).min(1.0 - element.limit * acceleration / element.breakaway()),
                direction => direction * rate + SLACK,
            };
        }
    }

    /// After a solution, the change of the forces that answers a change `slope(j)` in the acceleration
    /// and capacity of each element.
    pub fn response(&mut self, slope: impl Fn(usize) -> [f64; 2]) -> &[f64] {
        for (j, element) in self.elements.iter().enumerate() {
            self.step[j] = -element.residual(0.0, slope(j)[0], slope(j)[1]);
        }
        self.factor(true);
        self.lu.solve(&mut self.step);
        &self.step
    }

    /// Accelerations are linear in the forces, and capacities nearly so, so differences serve.
    fn differentiate(&mut self, equations: &mut Equations) {
        let (first, k) = (equations.mechanism.inputs.friction.start, self.len());
        let noise = 1e-14 * largest(equations.results()[equations.mechanism.rates()].iter().copied());
        for column in 0..k {
            let force = equations.inputs[first + column];
            let probe = 1e-2 * self.elements[column].scale(force);
            equations.inputs[first + column] = force + probe;
            equations.evaluate();
            equations.inputs[first + column] = force;
            for (j, element) in self.elements.iter().enumerate() {
                let [_, acceleration, capacity] = read(equations, j);
                self.slopes[j * k + column] =
                    [(acceleration - element.acceleration) / probe, (capacity - element.capacity) / probe];
            }
            let element = &mut self.elements[column];
            element.regularisation = 1e-6 * self.slopes[column * k + column][0].abs() + noise / probe + 1e-200;
            element.rounding = noise / element.regularisation * f64::from(element.direction == 0.0);
        }
    }

    /// Unless `is_coupled`, the capacities are taken as fixed.
    fn factor(&mut self, is_coupled: bool) {
        let (k, elements, slopes) = (self.elements.len(), &self.elements, &self.slopes);
        self.lu.factor(&|i, j| {
            let (own, [acceleration, capacity]) = (f64::from(i == j), slopes[i * k + j]);
            elements[i].residual(own, acceleration + own * elements[i].regularisation, capacity * f64::from(is_coupled))
        });
    }

    fn newton_step(&mut self, forces: &[f64], is_coupled: bool) {
        for (j, element) in self.elements.iter().enumerate() {
            self.step[j] = -element.residual(forces[j], element.acceleration, element.capacity);
        }
        self.factor(is_coupled);
        self.lu.solve(&mut self.step);
    }

    /// Decides which elements at rest are at their limit, and leaves the step to that solution. With the
    /// capacities fixed the problem is convex, so Murty's least-index rule ends. Returns whether any changed.
    fn choose_limits(&mut self, forces: &[f64]) -> Result<bool, usize> {
        let (k, mut flipped) = (self.len(), None);
        if self.elements.iter().all(|element| element.direction != 0.0) {
            return Ok(false);
        }
        for _ in 0..20 + 4 * k * k {
            self.newton_step(forces, false);
            let better_limit = |j: usize| {
                let (element, force) = (&self.elements[j], forces[j] + self.step[j]);
                if element.limit == 0.0 {
                    return (force.abs() > (1.0 + 1e-10) * element.factor() * element.capacity)
                        .then_some((j, -force.signum()));
                }
                let change = (0..k).map(|i| self.slopes[j * k + i][0] * self.step[i]).sum::<f64>()
                    + element.regularisation * self.step[j];
                (element.limit * (element.acceleration + change) < -1e-3 * BREAKAWAY).then_some((j, 0.0))
            };
            let Some((j, limit)) = (0..k).filter(|&j| self.elements[j].direction == 0.0).find_map(better_limit) else {
                return Ok(flipped.is_some());
            };
            (self.elements[j].limit, flipped) = (limit, Some(j));
        }
        Err(flipped.unwrap_or(0))
    }
}
