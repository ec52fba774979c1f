//! A point of operation: the motion that a machine is linearised about, and how that depends on time.

mod doubts;
mod target;

pub use target::Target;

use crate::steady::balance::Balance;
use crate::steady::chart::Chart;
use crate::steady::linear::{self, Linear, Output};
use crate::steady::point::{Machine, Point};
use crate::steady::recall::Recalled;
use crate::steady::search::Search;
use crate::steady::slopes::{Axes, Input, Slopes};
use crate::{Fault, Instance, Start, Vec3};
use kreisel_numerics::dense::{Matrix, norm};
use kreisel_symbolic::{Dual, Scalar};
use kreisel_vibration::{System, Variation, probe_times};
use std::sync::Arc;
use target::follow;

#[derive(Clone)]
pub struct Operation {
    instance: Arc<Instance>,
    target: Option<Target>,
    /// At t = 0.
    point: Point,
    chart: Chart,
    recalled: Option<Arc<Recalled>>,
    has_spinning_axes: bool,
    /// For each of y, e and z, whether the linear system has it.
    needed: Vec<bool>,
    frequencies: Vec<f64>,
    /// Whether the motion meets the equations at all times.
    pub is_solution: bool,
    pub variation: Variation,
    pub warnings: Vec<Fault>,
}

impl Operation {
    /// The state of [`Self::find`] alone. Where no rate is held, nothing needs to be known of later times.
    pub fn find_state(instance: &Arc<Instance>, start: &[Start]) -> Result<Vec<f64>, Fault> {
        let (mut machine, mechanism) = (Machine::new(instance), instance.mechanism());
        if mechanism.kernels.natives.is_empty()
            || start[mechanism.rates()].iter().any(|own| matches!(own, Start::Held(_)))
        {
            return Ok(Self::find(instance, start)?.state().to_vec());
        }
        let mut search = Search::new(&mut machine, start);
        search.follows_time = false;
        Ok(search.solve()?.point.inputs[mechanism.inputs.state.clone()].to_vec())
    }

    /// The rest or steady motion nearest the initial state.
    pub fn find(instance: &Arc<Instance>, start: &[Start]) -> Result<Self, Fault> {
        let (mut machine, mechanism) = (Machine::new(instance), instance.mechanism());
        let mut search = Search::new(&mut machine, start);
        search.choose_rates()?;
        let mut operation = loop {
            let outcome =
                search.solve().map(|attempt| Self::new(search.machine(), instance, attempt.point, attempt.chart, None));
            let doubtful = search.kept.iter().rposition(|rate| !search.running_round.contains(rate));
            match (outcome, doubtful) {
                (Ok(operation), _) if operation.is_solution => break operation,
                _ if search.follows_time => {
                    search.follows_time = false;
                    search.choose_rates()?;
                }
                (Ok(_), Some(slowest)) if !mechanism.holds_time() && search.running_round.is_empty() => {
                    search.kept.remove(slowest);
                }
                (outcome, _) => break outcome?,
            }
        };
        let rates = operation
            .point
            .rates(mechanism)
            .iter()
            .zip(&start[mechanism.rates()])
            .zip(&mechanism.state[mechanism.rates()]);
        let speed = machine.extent(operation.point.rates(mechanism));
        let disturbances: Vec<String> = rates
            .zip(&machine.sizes)
            .filter(|(((rate, start), _), size)| matches!(start, Start::Held(given) if (given - *rate).abs() > 1e-7 * speed * *size))
            .map(|((_, variable), _)| format!("`{}`", variable.name))
            .collect();
        if !disturbances.is_empty() {
            let message = format!(
                "no steady motion has the initial {}, which counts as a disturbance",
                disturbances[..disturbances.len().min(8)].join(", ")
            );
            operation.warnings.push(Fault::new(
                "",
                &message,
                "if that motion is meant to go on, prescribe it by the joint's `motion`",
            ));
        }
        operation.add_warnings(&mut machine);
        Ok(operation)
    }

    fn new(
        machine: &mut Machine,
        instance: &Arc<Instance>,
        mut point: Point,
        chart: Chart,
        target: Option<Target>,
    ) -> Self {
        let mechanism = instance.mechanism();
        // Newton's method leaves a coordinate that should be zero as a rounding error.
        let (speed, coordinates) = (machine.extent(point.rates(mechanism)), point.coordinates(mechanism));
        let is_noise = |value: f64, size: f64| value.abs() < 1e-16 * size;
        point.shift(
            mechanism,
            &coordinates
                .iter()
                .zip(&machine.sizes)
                .map(|(&x, &size)| if is_noise(x, size) { -x } else { 0.0 })
                .collect::<Vec<_>>(),
        );
        let rest_speed = if mechanism.holds_time() { speed } else { speed.max(1e-3) };
        point
            .rates_mut(mechanism)
            .iter_mut()
            .zip(&machine.sizes)
            .filter(|(rate, size)| is_noise(**rate, 10.0 * rest_speed * **size))
            .for_each(|(rate, _)| *rate = 0.0);

        let mut frequencies = frequencies(instance, &point);
        frequencies.extend(target.iter().flat_map(|target| &target.frequencies));
        frequencies.sort_by(f64::total_cmp);
        frequencies.dedup_by(|a, b| *a - *b <= 1e-9 * *a);
        let mut operation = Self {
            instance: instance.clone(),
            target,
            point,
            chart,
            recalled: None,
            has_spinning_axes: false,
            needed: Vec::new(),
            frequencies,
            is_solution: true,
            variation: Variation::Constant,
            warnings: Vec::new(),
        };
        let speed = machine.extent(operation.point.rates(mechanism));
        let paces = [operation.frequencies.as_slice(), Some(speed).filter(|speed| *speed > 0.0).as_slice()].concat();
        let mut times = probe_times(&paces, mechanism.holds_time() || operation.target.is_some());
        let mut points = vec![operation.point.clone()];
        // A motion whose rates change is not followed far.
        let mut is_first = true;
        times.retain(|&t| {
            let (point, is_needed) = (operation.point_at(machine, &operation.point, t), std::mem::take(&mut is_first));
            operation.is_solution &= point.is_some() || !is_needed;
            points.extend(point.clone());
            point.is_some() || is_needed
        });
        let spins =
            mechanism.turning_joints().any(|(_, rate)| norm(&operation.point.rates(mechanism)[rate..rate + 3]) > 0.0);
        let is_solution = operation.is_solution;
        for has_spinning_axes in [false, true, false].into_iter().take(if spins { 3 } else { 1 }) {
            operation.has_spinning_axes = has_spinning_axes;
            operation.survey(machine, &points, &times, is_solution);
            if operation.variation == Variation::Constant {
                break;
            }
        }
        operation
    }

    /// Decides from the points at t = 0 and at the `times` what is needed, and what depends on time.
    fn survey(&mut self, machine: &mut Machine, points: &[Point], times: &[f64], is_reachable: bool) {
        let mut slopes: Vec<Option<Slopes>> = vec![machine.slopes(&points[0], &self.chart, self.axes(), &[], false)];
        self.recalled = machine.recalled.clone();
        slopes.extend(points[1..].iter().map(|point| machine.slopes(point, &self.chart, self.axes(), &[], false)));
        let count = self.chart.independent.len() + self.chart.extra().len() + machine.balance.rows.state_rates.len();
        let needed: Vec<Vec<bool>> =
            slopes.iter().flatten().map(|slopes| slopes.needed(|j| slopes.columns.states.contains(&j))).collect();
        self.needed = (0..count).map(|j| needed.iter().any(|needed| needed[j])).collect();
        let is_balanced = |(point, slopes): (&Point, &Option<Slopes>)| match slopes {
            Some(slopes) => slopes.imbalance() <= 100.0,
            None => machine.chart(point, &vec![1.0; machine.sizes.len()]).is_ok_and(|chart| {
                machine.attempt(point.clone(), chart).is_some_and(|attempt| attempt.slopes.imbalance() <= 100.0)
            }),
        };
        self.is_solution = is_reachable && points.iter().zip(&slopes).all(is_balanced);
        let known: Vec<(f64, Option<System>)> = points
            .iter()
            .zip(&slopes)
            .map(|(point, slopes)| (point.inputs[0], slopes.as_ref().map(|slopes| self.system_of(slopes, point))))
            .collect();
        let mut later = self.systems();
        let mut at = |t: f64| {
            known
                .iter()
                .find(|entry| (entry.0 - t).abs() <= 1e-12 * t)
                .map_or_else(|| later(t).ok(), |entry| entry.1.clone())
        };
        let variation = known[0]
            .1
            .as_ref()
            .map_or(Variation::Other, |start| Variation::of(&mut at, start, &self.frequencies, times));
        drop(later);
        self.variation = variation;
    }

    fn machine(&self) -> Machine<'_> {
        Machine { recalled: self.recalled.clone(), ..Machine::new(&self.instance) }
    }

    fn axes(&self) -> Axes<'_> {
        if self.has_spinning_axes { Axes::Spinning } else { Axes::Still(&self.point) }
    }

    fn point_at(&self, machine: &mut Machine, near: &Point, t: f64) -> Option<Point> {
        match &self.target {
            _ if t == 0.0 => Some(self.point.clone()),
            Some(target) => follow(machine, near, &self.chart, target, t),
            None => machine.flow(near, &self.chart, t, self.frequencies.last().copied().unwrap_or(0.0)),
        }
    }

    /// For each other small angle of its joint, its factor in the change of this angular velocity.
    fn spin(&self, point: &Point, rate: usize) -> Vec<(usize, f64)> {
        let (mechanism, rates) = (self.instance.mechanism(), point.rates(self.instance.mechanism()));
        let joint = mechanism
            .turning_joints()
            .map(|joint| joint.1)
            .find(|first| self.has_spinning_axes && (*first..first + 3).contains(&rate));
        let factors = |first: usize| {
            (0..3).map(move |k| {
                (first + k, Vec3([rates[first], rates[first + 1], rates[first + 2]]).cross(Vec3::unit(k))[rate - first])
            })
        };
        joint.into_iter().flat_map(factors).collect()
    }

    fn system_with(&self, slopes: &Slopes, point: &Point, kept: &[usize]) -> System {
        let mut turning = Matrix::zeros(kept.len(), kept.len());
        for (i, &rate) in self.chart.independent.iter().enumerate() {
            for (other, factor) in self.spin(point, rate) {
                self.chart.independent.iter().position(|&own| own == other).inspect(|&j| turning[(i, j)] = -factor);
            }
        }
        linear::system(slopes, kept, Some(turning).filter(|turning| !turning.is_zero()))
    }

    fn system_of(&self, slopes: &Slopes, point: &Point) -> System {
        self.system_with(slopes, point, &(0..self.needed.len()).filter(|&j| self.needed[j]).collect::<Vec<_>>())
    }

    /// The matrices as a function of time, which is quickest for times that lie near each other.
    pub fn systems(&self) -> impl FnMut(f64) -> Result<System, Fault> + '_ {
        let (mut machine, mut near) = (None, self.point.clone());
        move |t| {
            let machine = machine.get_or_insert_with(|| self.machine());
            let from = if t.abs() < (t - near.inputs[0]).abs() { &self.point } else { &near };
            near = self.point_at(machine, from, t).ok_or_else(|| unreachable_at(t))?;
            Ok(self.system_of(
                &machine.slopes(&near, &self.chart, self.axes(), &[], false).ok_or_else(|| unreachable_at(t))?,
                &near,
            ))
        }
    }

    pub fn linear(&self, t: f64, inputs: &[Input], outputs: &[Output]) -> Result<Linear, Fault> {
        let (mut machine, mechanism) = (self.machine(), self.instance.mechanism());
        let point = self.point_at(&mut machine, &self.point, t).ok_or_else(|| unreachable_at(t))?;
        let with_shown = outputs.iter().any(|output| matches!(output, Output::Shown(_)));
        let slopes =
            machine.slopes(&point, &self.chart, self.axes(), inputs, with_shown).ok_or_else(|| unreachable_at(t))?;
        let rows = linear::output_rows(&slopes, outputs, machine.sizes.len(), |rate| self.spin(&point, rate));
        let scale =
            |i: usize| kreisel_numerics::largest(slopes.sizes.iter().enumerate().map(|(j, size)| rows[(i, j)] * size));
        let needed = slopes.needed(|j| {
            self.needed[j] || (0..rows.rows()).any(|i| (rows[(i, j)] * slopes.sizes[j]).abs() > 1e-13 * scale(i))
        });
        let (kept, idle): (Vec<usize>, Vec<usize>) = (0..needed.len()).partition(|&j| needed[j]);
        let variables = linear::variables(mechanism, &self.chart);
        let [coordinates, idle] = [&kept, &idle].map(|indices| indices.iter().map(|&j| variables[j].clone()).collect());
        let balances = slopes.balances();
        Ok(Linear {
            coordinates,
            idle,
            system: self.system_with(&slopes, &point, &kept),
            ports: linear::ports(&slopes, &kept, &rows),
            shapes: slopes.tangent.select(&(0..machine.sizes.len()).collect::<Vec<_>>(), &kept),
            unbalanced: kept
                .iter()
                .map(
                    |&row| if balances.contains(&row) && slopes.excess(row) > 100.0 { slopes.values[row] } else { 0.0 },
                )
                .collect(),
        })
    }

    /// At t = 0.
    pub fn state(&self) -> &[f64] {
        &self.point.inputs[self.instance.mechanism().inputs.state.clone()]
    }

    /// The prescribed coordinates, each with its rate, then the outputs.
    pub fn shown(&self) -> Vec<f64> {
        self.instance.mechanism.outputs.evaluate(&self.instance.parameters, &self.point.inputs)
    }

    /// The same at another time.
    pub fn shown_at(&self, t: f64) -> Result<Vec<f64>, Fault> {
        if t == 0.0 {
            return Ok(self.shown());
        }
        let point = self.point_at(&mut self.machine(), &self.point, t).ok_or_else(|| unreachable_at(t))?;
        Ok(self.instance.mechanism.outputs.evaluate(&self.instance.parameters, &point.inputs))
    }

    pub fn has_spinning_axes(&self) -> bool {
        self.has_spinning_axes
    }

    /// For each rate, how far the initial coordinate is from this point.
    pub fn initial_offsets(&self) -> Vec<f64> {
        let (mechanism, initial) = (self.instance.mechanism(), Point::initial(&self.instance));
        let mut offsets: Vec<f64> = initial
            .coordinates(mechanism)
            .iter()
            .zip(self.point.coordinates(mechanism))
            .map(|(initial, own)| initial - own)
            .collect();
        for (position, rate) in mechanism.turning_joints() {
            let [own, other] =
                [&self.point, &initial].map(|point| crate::steady::point::rotation(&point.inputs[1 + position..]));
            let turn = own.transposed() * other;
            let (axial, sin) = (turn.axial(), turn.axial().length());
            offsets[rate..rate + 3].copy_from_slice(
                &(axial * if sin > 0.0 { sin.atan2(0.5 * (turn.trace() - 1.0)) / sin } else { 1.0 }).0,
            );
        }
        offsets
    }

    /// The state with the coordinates changed by `offsets`, by rate.
    pub fn shifted(&self, offsets: &[f64]) -> Vec<f64> {
        let mut point = self.point.clone();
        point.shift(self.instance.mechanism(), offsets);
        point.inputs[self.instance.mechanism().inputs.state.clone()].to_vec()
    }

    /// For each entry of the state, the size of a large change.
    pub fn state_sizes(&self) -> impl Iterator<Item = f64> {
        self.instance.mechanism().state_sizes(self.instance.size).into_iter()
    }

    /// For each rate, the size of a large change of its coordinate.
    pub fn sizes(&self) -> Vec<f64> {
        self.instance.coordinate_sizes()
    }
}

fn unreachable_at(t: f64) -> Fault {
    let message = format!(
        "at t = {t} s the motion reaches a position where the constraints cannot be solved for the same coordinates, or give no number"
    );
    Fault::new("", &message, "choose another time, or keep the motion away from dead centres")
}

/// The rates of all angles whose sines and cosines the equations hold.
fn frequencies(instance: &Instance, point: &Point) -> Vec<f64> {
    let (mechanism, rates) = (instance.mechanism(), point.rates(instance.mechanism()));
    let mut inputs: Vec<Dual<1>> = point.inputs.iter().map(|&value| Dual::number(value)).collect();
    inputs[0].slopes = [1.0];
    mechanism.phase_pairs().for_each(|(position, rate)| inputs[1 + position].slopes = [point.inputs[1 + rate]]);
    let mut balance =
        Balance::new(mechanism, &instance.parameters.iter().map(|&value| Dual::number(value)).collect::<Vec<_>>());
    balance.evaluate(&inputs, &point.grips);
    let tapes = [&mechanism.elements, &mechanism.constraints, &mechanism.conclusion];
    let angles = tapes
        .into_iter()
        .zip(&balance.registers)
        .flat_map(|(tape, memory)| memory.iter().flat_map(|memory| tape.tape().angles(&memory.registers)));
    let spins = mechanism.turning_joints().map(|(_, rate)| norm(&rates[rate..rate + 3]));
    let all: Vec<f64> =
        angles.map(|angle| angle.slopes[0].abs()).chain(spins).filter(|frequency| frequency.is_finite()).collect();
    let fastest = kreisel_numerics::largest(all.iter().copied());
    all.into_iter().filter(|frequency| *frequency > 1e-9 * fastest).collect()
}
