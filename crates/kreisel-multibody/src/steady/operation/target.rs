//! A target motion, and the points along it.

use super::{Operation, unreachable_at};
use crate::steady::balance::Grip;
use crate::steady::chart::Chart;
use crate::steady::point::{Machine, Point};
use crate::{Fault, Instance};
use std::sync::Arc;

/// A motion that is asked for.
#[derive(Clone)]
pub struct Target {
    /// The rates whose coordinates it gives.
    pub rates: Vec<usize>,
    /// Each of those coordinates with its two derivatives, at a time.
    pub at: Arc<dyn Fn(f64) -> Vec<[f64; 3]> + Send + Sync>,
    /// The angular frequencies in its formulas.
    pub frequencies: Vec<f64>,
}

impl Operation {
    /// A target motion; the independent coordinates that it leaves open stay at their initial values.
    pub fn along(instance: &Arc<Instance>, target: Target) -> Result<Self, Fault> {
        let (mut machine, mechanism, mut point) =
            (Machine::new(instance), instance.mechanism(), Point::initial(instance));
        let weights: Vec<f64> =
            (0..machine.sizes.len()).map(|rate| if target.rates.contains(&rate) { 1e-4 } else { 1.0 }).collect();
        let chart = machine.chart(&point, &weights)?;
        if let Some(&rate) = target.rates.iter().find(|rate| !chart.independent.contains(rate)) {
            let variable = &mechanism.linear_coordinates()[rate];
            let message = format!("the constraints determine `{}` from the rest of the target motion", variable.name);
            return Err(Fault::new(&variable.part, message, "give a target for independent coordinates only"));
        }
        point.rates_mut(mechanism).fill(0.0);
        let point = follow(&mut machine, &point, &chart, &target, 0.0).ok_or_else(|| unreachable_at(0.0))?;
        let mut operation = Self::new(&mut machine, instance, point, chart, Some(target));
        operation.add_warnings(&mut machine);
        Ok(operation)
    }
}

/// The point of a target motion at the time `t`, reached in short steps so that loops keep their branch.
pub(super) fn follow(machine: &mut Machine, near: &Point, chart: &Chart, target: &Target, t: f64) -> Option<Point> {
    let (mechanism, mut point, wanted) = (machine.mechanism, near.clone(), (target.at)(t));
    let (present, mut step) = (point.coordinates(mechanism), vec![0.0; machine.sizes.len()]);
    for (&rate, [coordinate, velocity, acceleration]) in target.rates.iter().zip(wanted) {
        (step[rate], point.inputs[mechanism.first_rate() + rate]) = (coordinate - present[rate], velocity);
        point.inputs[mechanism.inputs.accelerations.start + rate] = acceleration;
    }
    let steps = if chart.rows.is_empty() { 1.0 } else { (machine.extent(&step) / 0.05).ceil().max(8.0) };
    step.iter_mut().for_each(|step| *step /= steps);
    for _ in 0..(steps <= 4_000.0).then_some(steps as usize)? {
        point.shift(mechanism, &step);
        point.inputs[0] += (t - near.inputs[0]) / steps;
        machine.close(&mut point, chart)?;
    }
    point.inputs[0] = t;
    for j in 0..point.grips.len() {
        let rate = machine.balance.results[mechanism.results.friction.start + 3 * j];
        point.grips[j] = Grip::Gives(if rate == 0.0 { 0.0 } else { rate.signum() });
    }
    machine.close(&mut point, chart).map(|()| point)
}
