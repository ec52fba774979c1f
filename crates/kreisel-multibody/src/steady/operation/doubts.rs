//! Where the linear system may mislead: a zero eigenvalue that is no free motion, friction that holds, and kinks.

use super::Operation;
use crate::Fault;
use crate::steady::balance::Grip;
use crate::steady::newton::{Attempt, Unknowns};
use crate::steady::point::Machine;

impl Operation {
    fn weights(&self, machine: &Machine) -> Vec<f64> {
        (0..machine.sizes.len()).map(|rate| if self.chart.independent.contains(&rate) { 1e-3 } else { 1.0 }).collect()
    }

    /// A shape of the linear system without inputs and outputs in y, e and z, and the factor that gives it this extent.
    fn spread(&self, start: &Attempt, shape: &[f64], extent: f64) -> (Vec<f64>, f64) {
        let mut entries = shape.iter().copied();
        let step: Vec<f64> =
            self.needed.iter().map(|&is_needed| if is_needed { entries.next().unwrap_or(0.0) } else { 0.0 }).collect();
        let own = kreisel_numerics::largest(step.iter().zip(&start.slopes.sizes).map(|(step, size)| step / size));
        (step, extent / own)
    }

    /// In spinning axes, a constant small angle turns the angular velocity too.
    fn displaced(&self, machine: &mut Machine, start: &Attempt, step: &[f64], factor: f64) -> Option<Attempt> {
        let mut step: Vec<f64> = step.iter().map(|step| step * factor).collect();
        let angles = start.slopes.tangent.select_columns(0..step.len()).times(&step);
        let turn = |&rate: &usize| {
            self.spin(&self.point, rate).iter().map(|&(other, factor)| factor * angles[other]).sum::<f64>()
        };
        step.extend(self.chart.independent.iter().map(turn));
        let weights = self.weights(machine);
        machine.moved(start, &step, 1.0, &weights)
    }

    /// xᵀ K x of this shape, from the change of the forces over a small but finite displacement.
    pub fn secant_stiffness(&self, shape: &[f64]) -> Option<f64> {
        let mut machine = self.machine();
        let start = machine.attempt(self.point.clone(), self.chart.clone())?;
        let (step, factor) = self.spread(&start, shape, 1e-4);
        let end = self.displaced(&mut machine, &start, &step, factor).filter(|end| end.chart == start.chart)?;
        let work = |row: usize| step[row] * (end.slopes.values[row] - start.slopes.values[row]);
        Some((0..self.chart.independent.len()).map(work).sum::<f64>() / factor)
    }

    /// Whether the machine can stay displaced by this shape of its linear system without inputs and outputs.
    pub fn is_free(&self, shape: &[f64]) -> bool {
        let mut machine = self.machine();
        let Some(start) = machine.attempt(self.point.clone(), self.chart.clone()).filter(|start| start.is_balanced())
        else {
            return true;
        };
        let (n, weights, (step, factor)) =
            (machine.sizes.len(), self.weights(&machine), self.spread(&start, shape, 0.03));
        let (none, all) = (vec![false; n], vec![true; n]);
        let Some(displaced) = self.displaced(&mut machine, &start, &step, factor) else { return false };
        let (distance, unknowns) = (
            machine.extent(&displaced.moved),
            Unknowns {
                opens_resisted: false,
                fixed_coordinates: &none,
                kept_rates: &all,
                may_slip: true,
                open_rates: &none,
                follows_time: false,
            },
        );
        let settled =
            if displaced.is_balanced() { displaced } else { machine.iterate(displaced, unknowns, &weights, false, 12) };
        settled.is_balanced() && machine.extent(&settled.moved) >= 0.5 * distance
    }

    pub(super) fn add_warnings(&mut self, machine: &mut Machine) {
        let mechanism = machine.mechanism;
        for (friction, _) in mechanism.frictions.iter().zip(&self.point.grips).filter(|entry| *entry.1 == Grip::Holds) {
            let message = "this friction holds its coordinate, which therefore takes no part in small motions";
            self.warnings.push(Fault::new(&friction.part, message, "to see the motion without it, set its size to 0"));
        }
        let mut random = fastrand::Rng::with_seed(0);
        let direction: Vec<f64> = mechanism
            .state
            .iter()
            .map(|_| 1e-10 * (1.0 + random.f64()) * if random.bool() { 1.0 } else { -1.0 })
            .collect();
        let pieces = |sign: f64| {
            let mut inputs = self.point.inputs.clone();
            kreisel_numerics::add_scaled(&mut inputs[1..], sign * self.instance.size.min(1.0), &direction);
            let results = mechanism.conclusion.evaluate(&self.instance.parameters, &inputs);
            mechanism
                .switches
                .iter()
                .zip(&results[mechanism.results.switch_arguments.clone()])
                .map(|((switch, _), &argument)| switch.piece(argument))
                .collect::<Vec<_>>()
        };
        let [above, below] =
            [1.0, -1.0].map(|sign| if mechanism.switches.is_empty() { Vec::new() } else { pieces(sign) });
        let mut parts: Vec<&String> =
            (0..above.len()).filter(|&k| above[k] != below[k]).map(|k| &mechanism.switches[k].1).collect();
        parts.dedup();
        for part in parts.into_iter().take(20) {
            let [above, below] = [&above, &below].map(|pieces| {
                let mut point = self.point.clone();
                (0..pieces.len())
                    .filter(|&k| mechanism.switches[k].1 == *part)
                    .for_each(|k| point.inputs[mechanism.inputs.modes.start + k] = pieces[k]);
                machine
                    .slopes(&point, &self.chart, self.axes(), &[], false)
                    .map(|slopes| (self.system_of(&slopes, &point), slopes))
            });
            let is_smooth = above.zip(below).is_some_and(|((a, above), (b, below))| {
                a.agrees_with(&b, 1e-8)
                    && (0..above.values.len())
                        .all(|row| (above.values[row] - below.values[row]).abs() <= 1e-9 * above.scale(row))
            });
            if !is_smooth {
                let message = "this has a kink or a jump just at the point of operation, and the linear system holds for one side of it only";
                self.warnings.push(Fault::new(part, message, "preload it, or round the kink off"));
            }
        }
    }
}
