//! A state with its accelerations and multipliers, and how it is kept on the constraints.

use super::balance::{Balance, Grip, multiplier};
use super::chart::{Chart, constraint_matrix};
use super::recall::Recalled;
use crate::mechanism::Integral;
use crate::run::displace;
use crate::{Fault, Instance, Mat3, Mechanism, Vec3};
use kreisel_numerics::dense::Factors;
use kreisel_numerics::largest;
use std::sync::Arc;

/// The largest turn in one step along a motion whose rates change.
const STEP_ANGLE: f64 = 0.1;
const MAX_STEPS: f64 = 2_000.0;

#[derive(Clone, Debug)]
pub(super) struct Point {
    /// Those of the tapes.
    pub inputs: Vec<f64>,
    pub grips: Vec<Grip>,
}

/// The rotation matrix of a unit quaternion.
pub(super) fn rotation(q: &[f64]) -> Mat3<f64> {
    let v = Vec3([q[1], q[2], q[3]]);
    Mat3::from_fn(|i, j| {
        f64::from(i == j) + 2.0 * (q[0] * v.cross(Vec3::unit(j))[i] + v.cross(v.cross(Vec3::unit(j)))[i])
    })
}

impl Point {
    pub fn initial(instance: &Instance) -> Self {
        let (mechanism, mut inputs) = (instance.mechanism(), instance.inputs.clone());
        inputs[mechanism.inputs.accelerations.start..].fill(0.0);
        inputs[mechanism.inputs.friction.clone()].fill(0.0);
        inputs[mechanism.inputs.unbalance.start] = 1.0;
        Self { inputs, grips: vec![Grip::Gives(0.0); mechanism.frictions.len()] }
    }

    pub fn rates(&self, mechanism: &Mechanism) -> &[f64] {
        &self.inputs[1..][mechanism.rates()]
    }

    pub fn rates_mut(&mut self, mechanism: &Mechanism) -> &mut [f64] {
        &mut self.inputs[1..][mechanism.rates()]
    }

    /// Changes the coordinates as these rates would in unit time.
    pub fn shift(&mut self, mechanism: &Mechanism, step: &[f64]) {
        let mut step = step.to_vec();
        // `displace` turns by 2 atan(a/2) for a step a; and a whole turn is none.
        for (_, rate) in mechanism.turning_joints() {
            let angle = kreisel_numerics::dense::norm(&step[rate..rate + 3]);
            step[rate..rate + 3]
                .iter_mut()
                .filter(|_| angle > 0.0)
                .for_each(|x| *x *= 2.0 * (0.5 * angle).tan() / angle);
        }
        displace(mechanism, &mut self.inputs[1..], &step);
    }

    /// For each rate the value of its coordinate; zero for a small angle.
    pub fn coordinates(&self, mechanism: &Mechanism) -> Vec<f64> {
        let mut coordinates = vec![0.0; mechanism.rates().len()];
        for integral in &mechanism.integrals {
            if let Integral::Plain { position, rate } = *integral {
                coordinates[rate] = self.inputs[1 + position];
            }
        }
        coordinates
    }
}

/// An instance with the memory to evaluate it.
pub(super) struct Machine<'a> {
    pub instance: &'a Instance,
    pub mechanism: &'a Mechanism,
    pub balance: Balance<'a, f64>,
    pub sizes: Vec<f64>,
    pub recalled: Option<Arc<Recalled>>,
}

impl<'a> Machine<'a> {
    pub fn new(instance: &'a Instance) -> Self {
        let mechanism = instance.mechanism();
        Self {
            instance,
            mechanism,
            balance: Balance::new(mechanism, &instance.parameters),
            sizes: instance.coordinate_sizes(),
            recalled: None,
        }
    }

    /// The largest of these changes or rates, each over its coordinate's size.
    pub fn extent(&self, step: &[f64]) -> f64 {
        largest(step.iter().zip(&self.sizes).map(|(step, size)| step / size))
    }

    /// A part whose model does not hold at a point of operation.
    pub fn out_of_range(&self, point: &Point) -> Option<Fault> {
        let (faults, margins) = &self.mechanism.steady_validity;
        let margins = margins.evaluate(&self.instance.parameters, &point.inputs);
        margins.iter().position(|margin| *margin < 0.0).map(|broken| faults[broken].clone())
    }

    pub fn chart(&mut self, point: &Point, weights: &[f64]) -> Result<Chart, Fault> {
        Chart::choose(self.instance, &mut self.balance, point, weights)
    }

    /// Solves for all that is dependent, and leaves the balance evaluated. `None` if that fails.
    pub fn close(&mut self, point: &mut Point, chart: &Chart) -> Option<()> {
        let (mechanism, rows, h) = (self.mechanism, self.balance.rows.clone(), chart.holonomic);
        let gather = |balance: &Balance<f64>, first: usize, count: usize| {
            chart.rows[..count].iter().map(|row| -balance.values[first + row]).collect::<Vec<_>>()
        };
        let (mut matrix, mut last) = (constraint_matrix(self.instance, &mut self.balance, point), f64::INFINITY);
        // Each step must be shorter than the last, so the limit is never reached.
        for _ in 0..if h > 0 { 2_000 } else { 0 } {
            let mut step = vec![0.0; self.sizes.len()];
            let change = Factors::new(&matrix.select(&chart.rows[..h], &chart.dependent[..h])).solve_vector(&gather(
                &self.balance,
                0,
                h,
            ));
            chart.dependent.iter().zip(change).for_each(|(&rate, change)| step[rate] = change);
            let extent = self.extent(&step);
            if extent < 1e-15 || (extent < 1e-9 && extent > 0.25 * last) {
                break;
            }
            (extent < 0.7 * last).then_some(())?;
            point.shift(mechanism, &step);
            (matrix, last) = (constraint_matrix(self.instance, &mut self.balance, point), extent);
        }
        let (square, count) = (matrix.select(&chart.rows, &chart.dependent), chart.rows.len());
        let (factors, transposed) = (Factors::new(&square), Factors::new(&square.adjoint()));
        let correct = |point: &mut Point, first: usize, right: Vec<f64>| {
            chart
                .dependent
                .iter()
                .zip(factors.solve_vector(&right))
                .for_each(|(&rate, change)| point.inputs[first + rate] += change);
        };
        correct(point, mechanism.first_rate(), gather(&self.balance, rows.slips.start, count));
        (0..rows.gaps.len()).for_each(|row| point.inputs[multiplier(mechanism, row)] = 0.0);
        self.balance.evaluate(&point.inputs, &point.grips);
        correct(point, mechanism.inputs.accelerations.start, gather(&self.balance, rows.slip_rates.start, count));
        // Sliding friction depends on the reactions, and they on it.
        for round in 0..if count + point.grips.len() > 0 { 200 } else { 0 } {
            let values = self.balance.evaluate(&point.inputs, &point.grips);
            let giving = || (0..point.grips.len()).filter(|&j| point.grips[j] != Grip::Holds);
            let is_met = |j: usize| {
                values[rows.friction.start + j].abs()
                    <= 4e-16 * (1 + round) as f64 * point.inputs[mechanism.inputs.friction.start + j].abs()
            };
            if round > 0 && giving().all(is_met) && (round > 1 || giving().next().is_none()) {
                break;
            }
            (round < 199).then_some(())?;
            giving().for_each(|j| point.inputs[mechanism.inputs.friction.start + j] -= values[rows.friction.start + j]);
            let values =
                if point.grips.is_empty() { values } else { self.balance.evaluate(&point.inputs, &point.grips) };
            let forces: Vec<f64> = chart.dependent.iter().map(|rate| values[rows.forces.start + rate]).collect();
            chart
                .rows
                .iter()
                .zip(transposed.solve_vector(&forces))
                .for_each(|(&row, force)| point.inputs[multiplier(mechanism, row)] += force);
        }
        self.balance.values.iter().all(|value| value.is_finite()).then_some(())
    }

    /// The point at the time `t` of the motion on which the independent rates stay as they are.
    /// `pace` is the fastest angular frequency in it.
    pub fn flow(&mut self, start: &Point, chart: &Chart, t: f64, pace: f64) -> Option<Point> {
        let (mechanism, span) = (self.mechanism, t - start.inputs[0]);
        let advanced = |point: &Point, h: f64| {
            let accelerations = &point.inputs[mechanism.inputs.accelerations.clone()];
            let (mut next, rates) = (point.clone(), point.rates(mechanism).iter().zip(accelerations));
            next.shift(
                mechanism,
                &rates.map(|(rate, acceleration)| h * (rate + 0.5 * h * acceleration)).collect::<Vec<_>>(),
            );
            next.inputs[0] += h;
            next
        };
        let speed = self.extent(start.rates(mechanism));
        if self.extent(&start.inputs[mechanism.inputs.accelerations.clone()]) <= 1e-12 * (speed + pace).powi(2) {
            // Constant rates lead there at once, whichever of them are called independent.
            let mut point = start.clone();
            point.inputs[mechanism.inputs.accelerations.clone()].fill(0.0);
            point = advanced(&point, span);
            let guess = point.clone();
            let is_closed = self
                .chart(&point, &vec![1.0; self.sizes.len()])
                .is_ok_and(|chart| self.close(&mut point, &chart).is_some());
            let has_stayed = |i: usize| {
                (point.inputs[i] - guess.inputs[i]).abs()
                    <= 1e-9 * (guess.inputs[i].abs() + (1.0 + speed) * self.instance.size.max(1.0))
            };
            if is_closed && mechanism.inputs.state.clone().all(has_stayed) {
                return Some(point);
            }
        }
        let (steps, mut point) = ((span.abs() * speed.max(pace) / STEP_ANGLE).ceil().max(4.0), start.clone());
        for _ in 0..(steps <= MAX_STEPS).then_some(steps as usize)? {
            point = advanced(&point, span / steps);
            self.close(&mut point, chart)?;
        }
        Some(point)
    }
}
