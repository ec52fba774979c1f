//! Passing a point at which the solution is smooth but the equations are singular, as where a linkage
//! lies flat.
//!
//! Near such a point, neighbouring solutions fly apart, so Runge-Kutta steps shrink towards it without
//! end and then leave on any branch. A leap instead is one Adams step from the last few points to as far
//! beyond the singular point as it starts before it. It evaluates the equations on the invariants only,
//! and nowhere in between.

use super::{Point, Statistics, System, worst_error};
use crate::add_scaled;
use std::collections::VecDeque;

/// The predictor takes this many points, and the corrector one more.
const POINTS: usize = 5;

struct Past {
    t: f64,
    clearance: f64,
    rate: Vec<f64>,
}

pub(super) struct Leap {
    /// The newest first; only the first `known` are valid.
    history: VecDeque<Past>,
    known: usize,
    predicted: Vec<f64>,
    allowed: Vec<f64>,
}

impl Leap {
    pub(super) fn new(n: usize) -> Self {
        let history = (0..POINTS).map(|_| Past { t: 0.0, clearance: 0.0, rate: vec![0.0; n] }).collect();
        Self { history, known: 0, predicted: vec![0.0; n], allowed: vec![0.0; n] }
    }

    pub(super) fn forget(&mut self) {
        self.known = 0;
    }

    pub(super) fn remember(&mut self, point: &Point, clearance: f64) {
        // Points that crowd together would magnify their noise, so the newest gives way until it has moved on.
        if self.known < 2 || !(0.7..1.0).contains(&(self.history[0].clearance / self.history[1].clearance)) {
            self.history.rotate_right(1);
            self.known = POINTS.min(self.known + 1);
        }
        (self.history[0].t, self.history[0].clearance) = (point.t, clearance);
        self.history[0].rate.copy_from_slice(&point.rate);
    }

    /// The time until the clearance vanishes, if it goes on falling as it did in the last step.
    pub(super) fn time_left(&self) -> Option<f64> {
        let (now, before) = (&self.history[0], &self.history[1]);
        let is_falling = self.known >= 2 && now.clearance > 0.0 && now.clearance < before.clearance;
        is_falling.then(|| now.clearance / (before.clearance - now.clearance) * (now.t - before.t))
    }

    /// Tries the leap from `start`, the newest point, to `end.t`.
    pub(super) fn attempt(
        &mut self,
        system: &mut dyn System,
        start: &Point,
        end: &mut Point,
        statistics: &mut Statistics,
    ) -> bool {
        let blur = system.blur(self.history[0].clearance);
        for is_correction in [false, true] {
            self.predicted.copy_from_slice(&end.y);
            let mut y = std::mem::take(&mut end.y);
            self.integrate(start, is_correction.then_some(&*end), end.t, &mut y);
            end.y = y;
            if !system.project(end.t, &mut end.y) || system.clearance() < 0.5 * self.history[0].clearance {
                return false;
            }
            if is_correction {
                system.allowed_errors(&end.y, &mut self.allowed);
                add_scaled(&mut self.predicted, -1.0, &end.y);
                // The difference is the predictor's error, several times that of the corrector.
                if !(0.0..=3.0 * blur).contains(&worst_error(&self.predicted, &self.allowed).0) {
                    return false;
                }
            }
            system.derivative(end.t, &end.y, &mut end.rate);
            statistics.evaluations += 1;
        }
        end.rate.iter().all(|rate| rate.is_finite())
    }

    /// The state at `t`, from the polynomial through the known rates and, if given, that at `end`.
    pub(super) fn integrate(&self, start: &Point, end: Option<&Point>, t: f64, y: &mut [f64]) {
        let nodes = || {
            self.history
                .iter()
                .take(self.known)
                .map(|past| (past.t, &past.rate))
                .chain(end.map(|end| (end.t, &end.rate)))
        };
        let (half, offset) = ((t - start.t) / 2.0, 0.6_f64.sqrt());
        y.copy_from_slice(&start.y);
        for (own, rate) in nodes() {
            let lagrange = |x: f64| -> f64 {
                nodes()
                    .filter(|node| node.0 != own)
                    .map(|(other, _)| (start.t - other + half * (1.0 + x)) / (own - other))
                    .product()
            };
            // Gauss's rule with three points is exact up to degree 5.
            add_scaled(y, half * (5.0 * (lagrange(-offset) + lagrange(offset)) + 8.0 * lagrange(0.0)) / 9.0, rate);
        }
    }
}
