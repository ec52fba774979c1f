//! From the derivatives at a point to M, D + G and K + N with inputs and outputs.

use super::chart::Chart;
use super::slopes::Slopes;
use crate::Variable;
use kreisel_numerics::dense::Matrix;
use kreisel_vibration::{Ports, Scales, System};

/// An entry below this share of the terms that it is made of is their rounding error.
const ROUNDING: f64 = 3e-14;

/// What can be observed of the linear system.
#[derive(Clone, Copy, Debug)]
pub enum Output {
    /// The coordinate of this rate, and the rate.
    Coordinate(usize),
    Rate(usize),
    /// Counted from the first state of an element.
    State(usize),
    /// Among the prescribed coordinates, each with its rate, and the model's outputs.
    Shown(usize),
}

pub struct Linear {
    /// Those with mass first, then those of first order.
    pub coordinates: Vec<Variable>,
    /// The coordinates that follow from rolling and on which nothing depends; they are left out.
    pub idle: Vec<Variable>,
    pub system: System,
    pub ports: Ports,
    /// For each rate of the mechanism, how its coordinate changes with those of the system.
    pub shapes: Matrix,
    /// The forces that are missing for the point to meet its equations.
    pub unbalanced: Vec<f64>,
}

/// `kept` are those of y, e and z that the system has.
pub(super) fn system(slopes: &Slopes, kept: &[usize], turning: Option<Matrix>) -> System {
    let (columns, n) = (&slopes.columns, kept.len());
    let (massive, sizes): (_, Vec<f64>) = (columns.rates.len(), kept.iter().map(|&j| slopes.sizes[j]).collect());
    let of_rates = |first: usize| {
        Matrix::from_fn(n, n, |i, j| if j < massive { slopes.matrix[(kept[i], first + j)] } else { 0.0 })
    };
    let (mut mass, mut damping, mut stiffness) =
        (of_rates(columns.accelerations.start), of_rates(columns.rates.start), slopes.matrix.select(kept, kept));
    let forces: Vec<f64> = kept.iter().map(|&row| slopes.loads[row] + slopes.terms[0][row]).collect();
    let inertias: Vec<f64> = kept.iter().map(|&row| slopes.terms[2][row]).collect();
    // Gyroscopic terms that cancel leave no trace but in the inertial loads.
    let dampings: Vec<f64> =
        kept.iter().map(|&row| slopes.terms[1][row] + (slopes.loads[row] * slopes.terms[2][row]).sqrt()).collect();
    for (matrix, terms) in [(&mut mass, &inertias), (&mut damping, &dampings), (&mut stiffness, &forces)] {
        let noise = |i: usize, j: usize| ROUNDING * terms[i] / sizes[j];
        for (i, j) in (0..n).flat_map(|j| (0..=j).map(move |i| (i, j))) {
            let (upper, lower, both) = (matrix[(i, j)], matrix[(j, i)], noise(i, j) + noise(j, i));
            // The entry with the smaller terms is the better one.
            let better = if noise(i, j) <= noise(j, i) { [upper, upper] } else { [lower, -lower] };
            (matrix[(i, j)], matrix[(j, i)]) = match j < massive {
                true if (upper - lower).abs() <= both => {
                    [if better[0].abs() <= noise(i, j).min(noise(j, i)) { 0.0 } else { better[0] }; 2].into()
                }
                true if (upper + lower).abs() <= both && upper.abs().min(lower.abs()) > both => (better[1], -better[1]),
                _ => (
                    if upper.abs() <= noise(i, j) { 0.0 } else { upper },
                    if lower.abs() <= noise(j, i) { 0.0 } else { lower },
                ),
            };
        }
    }
    (massive..n).for_each(|i| damping[(i, i)] = 1.0);
    System { mass, damping, stiffness, scales: Some(Scales { forces, dampings, coordinates: sizes }), turning }
}

/// The rows of these outputs, by the independent variables.
pub(super) fn output_rows(
    slopes: &Slopes,
    outputs: &[Output],
    rate_count: usize,
    spin: impl Fn(usize) -> Vec<(usize, f64)>,
) -> Matrix {
    let first_rate = slopes.tangent.rows() - rate_count;
    let row = |output: &Output| match *output {
        Output::Coordinate(rate) => slopes.tangent.row(rate),
        Output::State(state) => slopes.tangent.row(rate_count + state),
        Output::Shown(index) => slopes.shown.row(index),
        Output::Rate(rate) => {
            let mut row = slopes.tangent.row(first_rate + rate);
            spin(rate)
                .into_iter()
                .for_each(|(other, factor)| kreisel_numerics::add_scaled(&mut row, factor, &slopes.tangent.row(other)));
            row
        }
    };
    Matrix::from_columns(slopes.matrix.columns(), outputs.iter().map(row)).adjoint()
}

pub(super) fn ports(slopes: &Slopes, kept: &[usize], outputs: &Matrix) -> Ports {
    let (columns, n, p, m) = (&slopes.columns, kept.len(), outputs.rows(), slopes.columns.inputs.len() / 3);
    let of_rates = |first: usize| {
        Matrix::from_fn(p, n, |i, j| if j < columns.rates.len() { outputs[(i, first + j)] } else { 0.0 })
    };
    Ports {
        forces: [0, 1, 2].map(|order| {
            Matrix::from_fn(n, m, |i, k| 0.0 - slopes.matrix[(kept[i], columns.inputs.start + 3 * k + order)])
        }),
        outputs: [
            outputs.select_columns(kept.iter().copied()),
            of_rates(columns.rates.start),
            of_rates(columns.accelerations.start),
        ],
        direct: [0, 1, 2].map(|order| Matrix::from_fn(p, m, |i, k| outputs[(i, columns.inputs.start + 3 * k + order)])),
    }
}

/// The variables y, e and z.
pub(super) fn variables(mechanism: &crate::Mechanism, chart: &Chart) -> Vec<Variable> {
    let coordinates = mechanism.linear_coordinates();
    let own = chart.independent.iter().chain(chart.extra()).map(|&rate| coordinates[rate].clone());
    own.chain(mechanism.state[mechanism.rates().end..].iter().cloned()).collect()
}
