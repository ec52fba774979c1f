//! The way to an equilibrium on wheels that creep.
//!
//! Newton's method leaps where a wheel is in the air or its creep force is saturated. So the coordinates move by short
//! steps of the implicit Euler method from rest, (K + M/τ²) δy = −ρ, and after each the wheels are turned just so
//! fast that they roll.

use super::chart::Chart;
use super::newton::{Attempt, Unknowns, shortest};
use super::point::{Machine, Point};
use crate::Kind;
use kreisel_numerics::dense::Matrix;
use kreisel_numerics::largest;

const STEPS: i32 = 50;
/// The first step, in metres or radians, and by what factor each may be longer than the last.
const REACH: f64 = 1e-3;
const GROWTH: f64 = 1.15;
/// From a step so short on, Newton's method is safe.
const NEAR: f64 = 1e-5;
/// τ at which inertia holds back only what is free.
const LONG: f64 = 1e3;

impl Machine<'_> {
    /// `is_guessed` and `is_held` are by rate. Without success, gives the last point.
    pub fn roll(
        &mut self,
        start: &Attempt,
        plain: Unknowns,
        [is_guessed, is_held]: [&[bool]; 2],
        weights: &[f64],
    ) -> Option<Attempt> {
        let (mut attempt, mut step) = (self.attempt(start.point.clone(), start.chart.clone())?, Vec::new());
        for count in 0..STEPS {
            let wheels = self.wheels(&attempt, is_guessed, is_held);
            attempt = self.moved_then(&attempt, (&step, 1.0), weights, |machine, point, chart| {
                machine.spin_up(point, chart, &wheels)
            })?;
            let length;
            (step, length) = self.relaxing_step(&attempt, &wheels, REACH * GROWTH.powi(count));
            if length < NEAR && wheels == self.wheels(&attempt, is_guessed, is_held) {
                let rolling: Vec<bool> = (0..is_held.len()).map(|rate| wheels.contains(&rate)).collect();
                let going_on: Vec<bool> = rolling.iter().zip(plain.kept_rates).map(|(a, b)| a | b).collect();
                let unknowns = Unknowns { open_rates: &rolling, opens_resisted: true, kept_rates: &going_on, ..plain };
                return Some(self.iterate(attempt, unknowns, weights, false, 20));
            }
            if self.out_of_range(&attempt.point).is_some() {
                break;
            }
        }
        Some(attempt)
    }

    /// The angular rates that have a guess, and those that meet a torque while nothing depends on their angle.
    fn wheels(
        &self,
        Attempt { point, chart, slopes, .. }: &Attempt,
        is_guessed: &[bool],
        is_held: &[bool],
    ) -> Vec<usize> {
        let (mechanism, rows) = (self.mechanism, slopes.balances());
        let rolls = |&(j, &rate): &(usize, &usize)| {
            let is_resisted = slopes.values[j] != 0.0 || slopes.matrix[(j, slopes.columns.rates.start + j)] != 0.0;
            let is_free = || is_resisted && rows.iter().all(|&row| slopes.is_flat(row, j));
            mechanism.state[mechanism.position_count + rate].kind == Kind::Angle
                && !is_held[rate]
                && ((is_guessed[rate] && point.rates(mechanism)[rate] != 0.0) || is_free())
        };
        chart.independent.iter().enumerate().filter(rolls).map(|(_, &rate)| rate).collect()
    }

    /// Brings the torque on each wheel to zero, for all at once. One that slips at any rate keeps its own.
    fn spin_up(&mut self, point: &mut Point, chart: &Chart, wheels: &[usize]) -> Option<()> {
        let (mechanism, first) = (self.mechanism, self.balance.rows.forces.start);
        let start: Vec<f64> = wheels.iter().map(|&rate| point.rates(mechanism)[rate]).collect();
        let mut torques = |rates: &[f64]| {
            wheels.iter().zip(rates).for_each(|(&wheel, &rate)| point.rates_mut(mechanism)[wheel] = rate);
            self.close(point, chart)?;
            Some(wheels.iter().map(|rate| self.balance.values[first + rate]).collect::<Vec<_>>())
        };
        let at_start = torques(&start)?;
        let (mut before, mut beyond) = (start.clone(), vec![None; wheels.len()]);
        let width = |k: usize| 1e-5 * (start[k].abs() + 1.0);
        for round in 0..60 {
            let next = |k: usize| match beyond[k] {
                Some(beyond) => {
                    Some(0.5 * (before[k] + beyond)).filter(|_| f64::abs(beyond - before[k]) > 1.5 * width(k))
                }
                None => (at_start[k] != 0.0 && round < 16)
                    .then(|| start[k] - at_start[k].signum() * width(k) * 4_f64.powi(round)),
            };
            if (0..wheels.len()).all(|k| next(k).is_none()) {
                break;
            }
            let trial: Vec<f64> = (0..wheels.len()).map(|k| next(k).unwrap_or(beyond[k].unwrap_or(start[k]))).collect();
            for (k, torque) in torques(&trial)?.into_iter().enumerate() {
                if torque * at_start[k] > 0.0 { before[k] = trial[k] } else { beyond[k] = Some(trial[k]) }
            }
        }
        torques(&(0..wheels.len()).map(|k| beyond[k].map_or(start[k], |_| before[k])).collect::<Vec<_>>()).map(drop)
    }

    /// A step within the `reach` that leaves the wheels' angles and rates, and its length. That is infinite where a wheel
    /// is far from rolling.
    fn relaxing_step(&self, attempt: &Attempt, wheels: &[usize], reach: f64) -> (Vec<f64>, f64) {
        let (slopes, own, mechanism) = (&attempt.slopes, &attempt.chart.independent, self.mechanism);
        let (columns, rows, rolls) =
            (&slopes.columns, slopes.balances(), |j: usize| own.get(j).is_some_and(|rate| wheels.contains(rate)));
        let kind = |j: usize| mechanism.state[mechanism.position_count + own[j]].kind;
        let scales: Vec<f64> = rows.iter().map(|&row| 1.0 / slopes.scale(row)).collect();
        let right: Vec<f64> = rows.iter().zip(&scales).map(|(&row, scale)| -slopes.values[row] * scale).collect();
        let mut time = LONG;
        loop {
            let entry = |i: usize, j: usize| match (j < own.len())
                .then(|| slopes.matrix[(i, columns.accelerations.start + j)])
            {
                Some(mass) if rolls(j) => slopes.matrix[(i, columns.rates.start + j)] + mass / time,
                Some(mass) => slopes.matrix[(i, j)] + mass / (time * time),
                None => slopes.matrix[(i, j)],
            };
            let matrix = Matrix::from_fn(rows.len(), rows.len(), |i, j| {
                entry(rows[i], rows[j]) * scales[i] * slopes.sizes[rows[j]]
            });
            let mut step = vec![0.0; slopes.sizes.len()];
            rows.iter().zip(shortest(&matrix, &right, 1e-13)).for_each(|(&j, x)| step[j] = x * slopes.sizes[j]);
            let length = largest((0..own.len()).filter(|&j| !rolls(j) && kind(j) != Kind::Modal).map(|j| step[j]));
            if length > reach && time > 1e-6 {
                time *= (0.8 * reach / length).sqrt().min(0.3);
                continue;
            }
            let mut slips = time < LONG;
            for j in (0..own.len()).filter(|&j| rolls(j)) {
                slips |=
                    std::mem::take(&mut step[j]).abs() > 1e-3 * (attempt.point.rates(mechanism)[own[j]].abs() + 1.0);
            }
            return (step, if slips { f64::INFINITY } else { length });
        }
    }
}
