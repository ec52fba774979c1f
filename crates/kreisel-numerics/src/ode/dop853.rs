//! The explicit Runge-Kutta method of order 8 by Dormand and Prince, with error estimates of orders
//! 5 and 3 and dense output of order 7 (Hairer, Nørsett and Wanner, *Solving Ordinary Differential
//! Equations I*).

use super::dop853_tableau::{DENSE, ERRORS, NODES, STAGES};
use super::{Attempt, Point, Statistics, System, worst_error};
use crate::add_scaled;

/// The method is stable for h·|λ| up to about this, on the real and on the imaginary axis.
pub(super) const STABILITY_LIMIT: f64 = 5.9;
pub(super) const EVALUATIONS_PER_STEP: f64 = 12.0;

pub(super) struct Dop853 {
    rates: [Vec<f64>; 16],
    dense: [Vec<f64>; 7],
    has_dense: bool,
    work: Vec<f64>,
    allowed: Vec<f64>,
}

impl Dop853 {
    pub(super) fn new(n: usize) -> Self {
        let zeros = || vec![0.0; n];
        Self {
            rates: [(); 16].map(|()| zeros()),
            dense: [(); 7].map(|()| zeros()),
            has_dense: false,
            work: zeros(),
            allowed: zeros(),
        }
    }

    /// Tries the step from `start` to `end.t`, and leaves the new state in `end.y`.
    pub(super) fn attempt(
        &mut self,
        system: &mut dyn System,
        start: &Point,
        end: &mut Point,
        statistics: &mut Statistics,
    ) -> Attempt {
        let h = end.t - start.t;
        self.has_dense = false;
        self.rates[0].copy_from_slice(&start.rate);
        self.stages(system, start, h, 1..12, statistics);
        combine(&mut end.y, Some(&start.y), h, STAGES[12], &self.rates);

        system.allowed_errors(&end.y, &mut self.allowed);
        let [(fifth, worst), (third, _)] = ERRORS.each_ref().map(|weights| {
            combine(&mut self.work, None, h, weights, &self.rates);
            worst_error(&self.work, &self.allowed)
        });
        let error = if fifth == 0.0 { 0.0 } else { fifth * fifth / (fifth * fifth + 0.01 * third * third).sqrt() };
        // The estimate is now and then far too small by chance, and a bold step after that may be so too.
        let growth = if error < 1e-8 { 6.0 } else { 2.0 };
        let factor = if error.is_nan() { 0.25 } else { (0.85 / error.sqrt().sqrt().sqrt()).clamp(0.2, growth) };
        Attempt { error, worst, factor }
    }

    fn stages(
        &mut self,
        system: &mut dyn System,
        start: &Point,
        h: f64,
        stages: std::ops::Range<usize>,
        statistics: &mut Statistics,
    ) {
        statistics.evaluations += stages.len() as u64;
        for stage in stages {
            combine(&mut self.work, Some(&start.y), h, STAGES[stage], &self.rates);
            system.derivative(start.t + NODES[stage] * h, &self.work, &mut self.rates[stage]);
        }
    }

    /// The state at `t` within the last step. The first call for a step takes three more derivatives.
    pub(super) fn interpolate(
        &mut self,
        system: &mut dyn System,
        [start, end]: [&Point; 2],
        t: f64,
        y: &mut [f64],
        statistics: &mut Statistics,
    ) {
        let h = end.t - start.t;
        if !self.has_dense {
            self.rates[12].copy_from_slice(&end.rate);
            self.stages(system, start, h, 13..16, statistics);
            for i in 0..y.len() {
                let change = end.y[i] - start.y[i];
                self.dense[0][i] = change;
                self.dense[1][i] = h * start.rate[i] - change;
                self.dense[2][i] = 2.0 * change - h * (start.rate[i] + end.rate[i]);
            }
            for (term, weights) in self.dense[3..].iter_mut().zip(&DENSE) {
                combine(term, None, h, weights, &self.rates);
            }
            self.has_dense = true;
        }
        let theta = (t - start.t) / h;
        let mut weight = 1.0;
        y.copy_from_slice(&start.y);
        for (k, term) in self.dense.iter().enumerate() {
            weight *= if k % 2 == 0 { theta } else { 1.0 - theta };
            add_scaled(y, weight, term);
        }
    }
}

/// sum = base + h Σ weights[k] rates[k]. The base is added last, so that it is rounded only once.
fn combine(sum: &mut [f64], base: Option<&[f64]>, h: f64, weights: &[f64], rates: &[Vec<f64>]) {
    sum.fill(0.0);
    for (&weight, rate) in weights.iter().zip(rates).filter(|(weight, _)| **weight != 0.0) {
        add_scaled(sum, h * weight, rate);
    }
    if let Some(base) = base {
        add_scaled(sum, 1.0, base);
    }
}
