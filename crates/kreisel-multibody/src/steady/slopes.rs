//! The derivatives of the equations by the independent variables.
//!
//! Dual numbers give the derivatives of all equations by all variables. The dependent coordinates,
//! rates, accelerations and multipliers are then eliminated in turn. The multipliers are held at their
//! values meanwhile, which brings in the stiffness of the constraint forces.

use super::balance::{Balance, Grip, multiplier, ranges};
use super::chart::Chart;
use super::point::{Machine, Point, rotation};
use super::recall::Recalled;
use crate::mechanism::Integral;
use crate::{Mat3, Vec3};
use kreisel_numerics::dense::{Factors, Matrix};
use kreisel_symbolic::{Dual, Scalar};
use std::ops::Range;
use std::sync::Arc;

const LANES: usize = 8;

/// What the small angles of a joint with a quaternion are measured in.
#[derive(Clone, Copy)]
pub(super) enum Axes<'a> {
    /// Those of its `to` frame, with the angular velocity as a variable of its own.
    Raw,
    /// Those of its `to` frame.
    Spinning,
    /// Those that its `to` frame has at this point.
    Still(&'a Point),
}

/// What can excite the linear system.
#[derive(Clone, Debug)]
pub enum Input {
    /// A generalised force on the coordinate of this rate.
    Force(usize),
    /// An addition to the motion of this prescribed coordinate.
    Motion(usize),
    /// A change of the parameters in this direction.
    Parameters(Vec<f64>),
    /// What stands for cos χ (0) or sin χ (1) in the unbalances of this one among the spinning bodies.
    Unbalance(usize, usize),
}

/// Where the variables stand: all of them, or the independent ones.
#[derive(Clone)]
pub(super) struct Columns {
    /// Among the independent ones y, then e.
    pub coordinates: Range<usize>,
    pub states: Range<usize>,
    pub rates: Range<usize>,
    pub accelerations: Range<usize>,
    pub time: usize,
    /// Each input with its two derivatives in time.
    pub inputs: Range<usize>,
    multipliers: Range<usize>,
}

impl Columns {
    fn new([coordinates, states, rates, inputs, multipliers]: [usize; 5]) -> Self {
        let [coordinates, states, rates, accelerations, time, inputs, multipliers] =
            ranges([coordinates, states, rates, rates, 1, 3 * inputs, multipliers]);
        Self { coordinates, states, rates, accelerations, time: time.start, inputs, multipliers }
    }
}

/// The rows are ρ, −e' and −z', so that they match the columns y, e and z.
pub(super) struct Slopes {
    pub columns: Columns,
    pub values: Vec<f64>,
    pub matrix: Matrix,
    /// The prescribed coordinates and outputs, if asked for.
    pub shown: Matrix,
    /// All coordinates and states, then all rates, by the independent variables.
    pub tangent: Matrix,
    /// The size of a large change in y, e and z.
    pub sizes: Vec<f64>,
    /// For each row, the size of the terms that its value is made of, and that a large change of the
    /// coordinates, rates or accelerations would bring.
    pub loads: Vec<f64>,
    pub terms: [Vec<f64>; 3],
}

impl Slopes {
    pub fn scale(&self, row: usize) -> f64 {
        Some(self.loads[row] + self.terms[0][row]).filter(|scale| *scale > 0.0).unwrap_or(1.0)
    }

    /// Whether the row does not change with that coordinate or state, rounding apart.
    pub fn is_flat(&self, row: usize, column: usize) -> bool {
        (self.matrix[(row, column)] * self.sizes[column]).abs() <= 1e-13 * self.scale(row)
    }

    /// For each of y, e and z whether anything that matters depends on it. All y count, and what is `wanted`.
    pub fn needed(&self, wanted: impl Fn(usize) -> bool) -> Vec<bool> {
        let (count, mut needed) = (self.sizes.len(), vec![true; self.sizes.len()]);
        while let Some(idle) = (self.columns.rates.len()..count)
            .find(|&j| needed[j] && !wanted(j) && (0..count).all(|row| !needed[row] || self.is_flat(row, j)))
        {
            needed[idle] = false;
        }
        needed
    }
}

impl Machine<'_> {
    /// The point must be closed. `None` if the chart is singular there, or a derivative is not finite.
    pub fn slopes(
        &mut self,
        point: &Point,
        chart: &Chart,
        axes: Axes,
        inputs: &[Input],
        with_shown: bool,
    ) -> Option<Slopes> {
        let (rows, n, u) = (self.balance.rows.clone(), self.sizes.len(), &chart.independent);
        let all = Columns::new([n, rows.state_rates.len(), n, inputs.len(), rows.gaps.len()]);
        let columns = Columns::new([u.len() + chart.extra().len(), all.states.len(), u.len(), inputs.len(), 0]);
        let (mut values, full) = (
            self.balance.evaluate(&point.inputs, &point.grips).to_vec(),
            self.differentiate(point, axes, inputs, &all, with_shown),
        );
        let mut loads = self.balance.load_sizes();
        for (rate, turn) in self.turns(point, axes) {
            let forces = &mut values[rows.forces.start + rate..][..3];
            forces.copy_from_slice(&(turn * Vec3([forces[0], forces[1], forces[2]])).0);
        }
        let shifted = |first: usize, indices: &[usize]| indices.iter().map(|index| first + index).collect::<Vec<_>>();
        let independent = [
            u,
            chart.extra(),
            &all.states.clone().collect::<Vec<_>>(),
            &shifted(all.rates.start, u),
            &shifted(all.accelerations.start, u),
            &(all.time..all.inputs.end).collect::<Vec<_>>(),
        ]
        .concat();
        let giving: Vec<usize> = (0..point.grips.len()).filter(|&j| point.grips[j] != Grip::Holds).collect();
        let stages = [
            (chart.rows[..chart.holonomic].to_vec(), chart.dependent[..chart.holonomic].to_vec()),
            (shifted(rows.slips.start, &chart.rows), shifted(all.rates.start, &chart.dependent)),
            (shifted(rows.slip_rates.start, &chart.rows), shifted(all.accelerations.start, &chart.dependent)),
            (
                [shifted(rows.forces.start, &chart.dependent), shifted(rows.friction.start, &giving)].concat(),
                [
                    shifted(all.multipliers.start, &chart.rows),
                    shifted(all.multipliers.start + self.mechanism.rows.len(), &giving),
                ]
                .concat(),
            ),
        ];
        let mut reduced = full.select_columns(independent.iter().copied());
        let mut tangent = Matrix::from_fn(all.rates.end, independent.len(), |i, j| f64::from(i == independent[j]));
        for (defining, dependent) in stages.iter().filter(|stage| !stage.0.is_empty()) {
            let factors = Factors::new(&full.select(defining, dependent));
            (factors.clearance() > 1e-9).then_some(())?;
            let solved = factors.solve(&reduced.select_rows(defining)) * -1.0;
            reduced.add_scaled(1.0, &(&full.select_columns(dependent.iter().copied()) * &solved));
            for (k, &variable) in dependent.iter().enumerate().filter(|entry| *entry.1 < all.rates.end) {
                (0..independent.len()).for_each(|j| tangent[(variable, j)] = solved[(k, j)]);
            }
        }
        reduced.is_finite().then_some(())?;

        let (forces, states) = (shifted(rows.forces.start, u), rows.state_rates.clone().collect::<Vec<_>>());
        let first_order =
            tangent.select_rows(&shifted(all.rates.start, chart.extra())).above(&reduced.select_rows(&states));
        let matrix = reduced.select_rows(&forces).above(&(first_order * -1.0));
        let rates = point.rates(self.mechanism);
        // ρ = Vᵀ (the balance of all rates), with V = ∂v/∂u.
        let spread = tangent.select(&all.rates.clone().collect::<Vec<_>>(), &columns.rates.clone().collect::<Vec<_>>());
        let mut residuals = spread.adjoint().times(&values[rows.forces.clone()]);
        residuals.extend(chart.extra().iter().map(|&rate| -rates[rate]).chain(states.iter().map(|&row| -values[row])));

        // The sizes of the terms, first in all equations.
        let weighted = |row: usize, first: usize, weights: &[f64]| {
            weights.iter().zip(first..).map(|(weight, j)| (full[(row, j)] * weight).abs()).sum::<f64>()
        };
        let reach: Vec<f64> =
            point.coordinates(self.mechanism).iter().zip(&self.sizes).map(|(x, size)| x.abs() + size).collect();
        let multipliers: Vec<f64> =
            (0..rows.gaps.len()).map(|row| point.inputs[multiplier(self.mechanism, row)]).collect();
        let present = &point.inputs[1 + self.mechanism.rates().end..][..states.len()];
        let acting = |row: usize| {
            weighted(row, all.rates.start, rates)
                + weighted(row, all.states.start, present)
                + weighted(row, all.multipliers.start, &multipliers)
        };
        loads.iter_mut().zip(rows.forces.clone()).for_each(|(load, row)| *load += acting(row));
        let (sums, speed) = (spread.map(f64::abs).adjoint(), self.extent(rates));
        let mut loads = sums.times(&loads);
        loads.extend(
            chart
                .extra()
                .iter()
                .map(|&rate| speed * self.sizes[rate])
                .chain(states.iter().map(|&row| acting(row) + values[row].abs())),
        );
        let terms = [(0, &reach), (all.rates.start, &self.sizes), (all.accelerations.start, &self.sizes)].map(
            |(first, weights)| {
                let mut terms =
                    sums.times(&rows.forces.clone().map(|row| weighted(row, first, weights)).collect::<Vec<_>>());
                terms.extend(
                    chart.extra().iter().map(|&rate| if first == all.rates.start { self.sizes[rate] } else { 0.0 }),
                );
                terms.extend(states.iter().map(|&row| weighted(row, first, weights)));
                terms
            },
        );
        let sizes = u.iter().chain(chart.extra()).map(|&rate| self.sizes[rate]).collect();
        let shown = reduced.select_rows(&(rows.state_rates.end..reduced.rows()).collect::<Vec<_>>());
        let mut slopes = Slopes { columns, values: residuals, matrix, shown, tangent, sizes, loads, terms };
        add_state_sizes(&mut slopes);
        Some(slopes)
    }

    /// For each joint with a quaternion its first rate, and the rotation from its own axes to the still ones.
    fn turns(&self, point: &Point, axes: Axes) -> Vec<(usize, Mat3<f64>)> {
        let Axes::Still(reference) = axes else { return Vec::new() };
        let turn = |(position, rate): (usize, usize)| {
            (rate, rotation(&reference.inputs[1 + position..]).transposed() * rotation(&point.inputs[1 + position..]))
        };
        self.mechanism.turning_joints().map(turn).collect()
    }

    /// All equations, then what is shown, by all variables.
    fn differentiate(
        &mut self,
        point: &Point,
        axes: Axes,
        inputs: &[Input],
        all: &Columns,
        with_shown: bool,
    ) -> Matrix {
        let (mechanism, rows, turns) = (self.mechanism, &self.balance.rows, self.turns(point, axes));
        let duals = |values: &[f64]| values.iter().map(|&value| Dual::<LANES>::number(value)).collect::<Vec<_>>();
        let mut shown = vec![Dual::ZERO; if with_shown { mechanism.outputs.output_count() } else { 0 }];
        let (mut full, mut prepared) =
            (Matrix::zeros(rows.state_rates.end + shown.len(), all.multipliers.end), None::<(Vec<_>, _, _)>);
        let (recalled, own_columns) =
            (self.recalled.clone().filter(|recalled| self.are_alike(&recalled.point, point)), || {
                (0..all.inputs.start).chain(all.multipliers.clone())
            });
        for (recalled, (k, j)) in recalled.iter().flat_map(|own| std::iter::repeat(own).zip(own_columns().enumerate()))
        {
            full.column_mut(j)[..rows.state_rates.end].copy_from_slice(recalled.derivatives.column(k));
        }
        for first in (0..full.columns()).step_by(LANES) {
            let lanes = first..full.columns().min(first + LANES);
            let is_known = recalled.is_some() && !lanes.clone().any(|column| all.inputs.contains(&column));
            if is_known && !with_shown {
                continue;
            }
            let (mut seeded, mut parameters) = (duals(&point.inputs), duals(&self.instance.parameters));
            for (lane, column) in lanes.clone().enumerate() {
                let mut seed = |input: usize, slope: f64| seeded[input].slopes[lane] = slope;
                match column.checked_sub(all.inputs.start).and_then(|k| Some((inputs.get(k / 3)?, k % 3))) {
                    Some((Input::Motion(prescribed), order)) => {
                        seed(mechanism.inputs.offsets.start + 3 * prescribed + order, 1.0)
                    }
                    Some((Input::Parameters(direction), 0)) => parameters
                        .iter_mut()
                        .zip(direction)
                        .for_each(|(parameter, slope)| parameter.slopes[lane] = *slope),
                    Some((Input::Unbalance(body, k), 0)) => {
                        seed(mechanism.inputs.unbalance.start + 1 + 2 * body + k, 1.0)
                    }
                    Some(_) => {}
                    None => self.seed(point, axes, &turns, all, column, &mut seed),
                }
            }
            if prepared.as_ref().is_some_and(|(used, ..)| *used != parameters) {
                prepared = None;
            }
            let (_, balance, registers) = prepared.get_or_insert_with(|| {
                (parameters.clone(), None, with_shown.then(|| mechanism.outputs.prepare(&parameters)))
            });
            if let Some(registers) = registers {
                mechanism.outputs.run(registers, &seeded, &mut shown);
            }
            let values = match is_known {
                true => &[],
                false => {
                    balance.get_or_insert_with(|| Balance::new(mechanism, &parameters)).evaluate(&seeded, &point.grips)
                }
            };
            for (lane, column) in lanes.enumerate() {
                full.column_mut(column)[rows.state_rates.end - values.len()..]
                    .iter_mut()
                    .zip(values.iter().chain(&shown))
                    .for_each(|(entry, value)| *entry = value.slopes[lane]);
            }
        }
        for (row, friction) in (mechanism.rows.len()..).zip(&mechanism.frictions) {
            friction.rate.inspect(|&rate| full[(row, rate)] = 1.0);
        }
        for (j, (rate, turn)) in (0..full.columns()).flat_map(|j| turns.iter().map(move |turn| (j, turn))) {
            let forces = &mut full.column_mut(j)[rows.forces.start + rate..][..3];
            forces.copy_from_slice(&(*turn * Vec3([forces[0], forces[1], forces[2]])).0);
        }
        for (k, input) in inputs.iter().enumerate() {
            if let Input::Force(rate) = input {
                full[(rows.forces.start + rate, all.inputs.start + 3 * k)] = -1.0;
            }
        }
        if recalled.is_none() && self.may_recall() {
            let equations = own_columns().map(|j| &full.column(j)[..rows.state_rates.end]);
            let derivatives = Matrix::from_columns(rows.state_rates.end, equations);
            self.recalled = Some(Arc::new(Recalled { point: point.clone(), derivatives }));
        }
        full
    }

    /// Tells how the inputs of the tapes change with one variable.
    fn seed(
        &self,
        point: &Point,
        axes: Axes,
        turns: &[(usize, Mat3<f64>)],
        all: &Columns,
        column: usize,
        seed: &mut dyn FnMut(usize, f64),
    ) {
        let mechanism = self.mechanism;
        let firsts = [mechanism.first_rate(), mechanism.inputs.accelerations.start];
        let Some((order, rate)) = [&all.coordinates, &all.rates, &all.accelerations]
            .into_iter()
            .enumerate()
            .find_map(|(order, range)| range.contains(&column).then(|| (order, column - range.start)))
        else {
            return match column {
                _ if column == all.time => seed(0, 1.0),
                _ if all.states.contains(&column) => seed(1 + mechanism.rates().end + column - all.states.start, 1.0),
                _ => seed(multiplier(mechanism, column - all.multipliers.start), 1.0),
            };
        };
        let holds = |integral: &&Integral| match **integral {
            Integral::Plain { rate: own, .. } => own == rate,
            Integral::Quaternion { rate: first, .. } => (first..first + 3).contains(&rate),
        };
        let (position, first) = match *mechanism.integrals.iter().find(holds).expect("every rate has a coordinate") {
            Integral::Plain { position, .. } => {
                return seed([1 + position, firsts[0] + rate, firsts[1] + rate][order], 1.0);
            }
            Integral::Quaternion { position, rate } => (position, rate),
        };
        let [omega, acceleration] = firsts.map(|start| Vec3(std::array::from_fn(|i| point.inputs[start + first + i])));
        let mut changes = [Vec3::ZERO; 3];
        changes[order] = Vec3::unit(rate - first);
        let [mut angle, mut velocity, mut change] = changes;
        if let Some((_, turn)) = turns.iter().find(|turn| turn.0 == first) {
            [angle, velocity, change] = changes.map(|change| turn.transposed_times(change));
            change = change - omega.cross(velocity);
        } else if matches!(axes, Axes::Spinning) {
            (velocity, change) =
                (velocity + omega.cross(angle), change + omega.cross(velocity) + acceleration.cross(angle));
        }
        let (q, half) = (&point.inputs[1 + position..], angle * 0.5);
        let v = Vec3([q[1], q[2], q[3]]);
        seed(1 + position, -v.dot(half));
        for i in 0..3 {
            seed(2 + position + i, (half * q[0] + v.cross(half))[i]);
            seed(firsts[0] + first + i, velocity[i]);
            seed(firsts[1] + first + i, change[i]);
        }
    }
}

/// A state has no unit to go by, so a large change of it is one that matters to some equation.
fn add_state_sizes(slopes: &mut Slopes) {
    for j in slopes.columns.states.clone() {
        let matters_at = |row: usize| (slopes.loads[row] + slopes.terms[0][row]) / slopes.matrix[(row, j)].abs();
        let others = (0..slopes.values.len()).filter(|&row| row != j).map(matters_at).filter(|size| size.is_normal());
        // The state's own row may have no terms but rounding, as for a damper at rest.
        let size = match (others.reduce(f64::min), matters_at(j)) {
            (Some(size), own) if own > 1e-8 * size => size.min(own),
            (size, own) => size.unwrap_or(if own.is_normal() { own } else { 1.0 }),
        };
        slopes.terms[0].iter_mut().zip(slopes.matrix.column(j)).for_each(|(terms, slope)| *terms += slope.abs() * size);
        slopes.sizes.push(size);
    }
}
