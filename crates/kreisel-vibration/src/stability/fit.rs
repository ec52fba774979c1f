//! The matrices over a rectangle of two parameters as polynomials, where finding them costs more than their eigenvalues.
//!
//! Each axis gets the lower degree of two Chebyshev series, in the parameter and in its logarithm. A rectangle whose
//! series do not end, or miss the true matrices at its corners or within it, is halved; a small one is left to the
//! true matrices. So kinks, jumps and points without a result are never smoothed over unless they lie between all
//! samples.

use super::Subject;
use crate::System;
use kreisel_numerics::add_scaled;
use kreisel_numerics::dense::Matrix;
use rayon::prelude::*;
use std::f64::consts::PI;

/// The error that an entry may have, as a share of its size and of the diagonal's in its row and column.
const ACCURACY: f64 = 1e-10;
/// The numbers of samples with which the degree along an axis is sought.
const PROBES: [usize; 3] = [4, 12, 36];
/// A rectangle with fewer points of the grid is not worth the trial.
const LEAST_POINTS: usize = 400;
const MAX_NUMBERS: usize = 20_000_000;
/// Shares of both axes that are neither a node nor special in any other way.
const WITHIN: [[f64; 2]; 3] = [[0.3819, 0.7243], [0.8647, 0.2171], [0.1353, 0.4759]];

pub(super) type Sampler<'a> = &'a (dyn Fn([f64; 2]) -> Option<Subject> + Sync);

#[derive(Clone, Copy)]
struct Axis {
    ends: [f64; 2],
    is_logarithmic: bool,
    count: usize,
}

impl Axis {
    /// At a place from −1 to 1.
    fn value(&self, place: f64) -> f64 {
        let ([low, high], share) = (self.ends, 0.5 * (1.0 + place));
        if self.is_logarithmic { low * (high / low).powf(share) } else { low + (high - low) * share }
    }

    fn angle(&self, node: usize) -> f64 {
        PI * (node as f64 + 0.5) / self.count as f64
    }

    fn node(&self, node: usize) -> f64 {
        self.value(self.angle(node).cos())
    }

    /// The weight of a node's value in a coefficient.
    fn weight(&self, degree: usize, node: usize) -> f64 {
        (degree as f64 * self.angle(node)).cos() * if degree == 0 { 1.0 } else { 2.0 } / self.count as f64
    }

    fn polynomials(&self, value: f64) -> Vec<f64> {
        let [low, high] = self.ends;
        let share =
            if self.is_logarithmic { (value / low).ln() / (high / low).ln() } else { (value - low) / (high - low) };
        let mut values = vec![1.0, 2.0 * share - 1.0];
        (2..self.count).for_each(|k| values.push(2.0 * values[1] * values[k - 1] - values[k - 2]));
        values.truncate(self.count);
        values
    }
}

/// The entries of M, D + G and K + N, unless the system needs more than those.
fn entries(at: Sampler, point: [f64; 2]) -> Option<Vec<f64>> {
    let Subject::Constant(System { mass, damping, stiffness, turning: None, .. }) = at(point)? else { return None };
    Some([mass.entries(), damping.entries(), stiffness.entries()].concat())
}

/// A column for each point.
fn samples(at: Sampler, points: Vec<[f64; 2]>) -> Option<Matrix> {
    let columns: Vec<Vec<f64>> = points.into_par_iter().map(|point| entries(at, point)).collect::<Option<_>>()?;
    columns
        .iter()
        .all(|column| column.len() == columns[0].len())
        .then(|| Matrix::from_columns(columns[0].len(), &columns))
}

/// The error that each entry may have.
fn allowances(samples: &Matrix) -> Vec<f64> {
    let sizes: Vec<f64> = (0..samples.rows()).map(|k| kreisel_numerics::largest(samples.row(k))).collect();
    let n = (sizes.len() / 3).isqrt();
    let diagonal = |k: usize, i: usize| sizes[k - k % (n * n) + i * (n + 1)];
    (0..sizes.len()).map(|k| ACCURACY * (sizes[k] + (diagonal(k, k % n) * diagonal(k, k / n % n)).sqrt())).collect()
}

/// The axis with as many nodes as its series has terms, along a line through the rectangle.
fn probe(at: Sampler, ends: [[f64; 2]; 2], which: usize, most: usize) -> Option<Axis> {
    let other = ends[1 - which][0] + WITHIN[0][1 - which] * (ends[1 - which][1] - ends[1 - which][0]);
    let has_one_sign = ends[which][0] * ends[which][1] > 0.0;
    // Where a dozen terms do not serve over a decade or more, the logarithm is the likelier to.
    let is_wide = !(0.1..10.0).contains(&(ends[which][1] / ends[which][0]));
    let both = |count: usize| [false, true].map(|own| (count, own != (is_wide && count == PROBES[2])));
    let trials = PROBES.into_iter().filter(|count| *count <= most).flat_map(both);
    for (count, is_logarithmic) in trials.filter(|trial| !trial.1 || (has_one_sign && trial.0 > PROBES[0])) {
        let axis = Axis { ends: ends[which], is_logarithmic, count };
        let samples = samples(
            at,
            (0..count).map(|k| if which == 0 { [axis.node(k), other] } else { [other, axis.node(k)] }).collect(),
        )?;
        let (series, allowed) =
            (&samples * &Matrix::from_fn(count, count, |node, degree| axis.weight(degree, node)), allowances(&samples));
        let counts = |&degree: &usize| {
            series.column(degree).iter().zip(&allowed).any(|(term, allowed)| term.abs() > 0.1 * allowed)
        };
        let terms = (0..count).rfind(counts).map_or(1, |degree| degree + 1);
        if terms + 2 <= count {
            return Some(Axis { count: terms, ..axis });
        }
    }
    None
}

struct Piece {
    axes: [Axis; 2],
    /// All entries at one point, and which of them vary.
    constant: Vec<f64>,
    varying: Vec<usize>,
    /// Of those, a column for each product of two polynomials.
    series: Matrix,
}

impl Piece {
    fn new(at: Sampler, axes: [Axis; 2]) -> Option<Self> {
        let (width, count) = (axes[0].count, axes[0].count * axes[1].count);
        let values = samples(at, (0..count).map(|k| [axes[0].node(k % width), axes[1].node(k / width)]).collect())?;
        let varying: Vec<usize> =
            (0..values.rows()).filter(|&k| (1..count).any(|j| values[(k, j)] != values[(k, 0)])).collect();
        let weights = Matrix::from_fn(count, count, |node, k| {
            axes[0].weight(k % width, node % width) * axes[1].weight(k / width, node / width)
        });
        let piece = Self {
            axes,
            constant: values.column(0).to_vec(),
            series: &values.select_rows(&varying) * &weights,
            varying,
        };

        let corners = (0..4).map(|k| [axes[0].ends[k % 2], axes[1].ends[k / 2]]);
        let checks: Vec<[f64; 2]> =
            corners.chain(WITHIN.map(|shares| [0, 1].map(|k| axes[k].value(2.0 * shares[k] - 1.0)))).collect();
        let truths = samples(at, checks.clone()).filter(|truths| truths.rows() == values.rows())?;
        let allowed = allowances(&values.beside(&truths));
        let agrees = |(j, &point): (usize, &[f64; 2])| {
            piece
                .entries(point[0], &piece.along(point[1]))
                .iter()
                .zip(truths.column(j))
                .zip(&allowed)
                .all(|((own, truth), allowed)| (own - truth).abs() <= *allowed)
        };
        checks.iter().enumerate().all(agrees).then_some(piece)
    }

    /// The series over the first axis alone, at this value of the second.
    fn along(&self, y: f64) -> Vec<f64> {
        let mut series = vec![0.0; self.varying.len() * self.axes[0].count];
        let terms = self.series.entries().chunks(series.len().max(1));
        self.axes[1].polynomials(y).into_iter().zip(terms).for_each(|(y, term)| add_scaled(&mut series, y, term));
        series
    }

    fn entries(&self, x: f64, series: &[f64]) -> Vec<f64> {
        let mut sums = vec![0.0; self.varying.len()];
        let terms = series.chunks(sums.len().max(1));
        self.axes[0].polynomials(x).into_iter().zip(terms).for_each(|(x, term)| add_scaled(&mut sums, x, term));
        let mut entries = self.constant.clone();
        self.varying.iter().zip(sums).for_each(|(&k, sum)| entries[k] = sum);
        entries
    }
}

/// The last piece and value of the second parameter, with their series: a grid is walked along the first.
#[derive(Default)]
pub(super) struct Line(Option<(usize, f64)>, Vec<f64>);

#[derive(Default)]
pub(super) struct Fit(Vec<Piece>);

impl Fit {
    /// Over a grid of rising values.
    pub fn new(at: Sampler, grid: [&[f64]; 2]) -> Self {
        let mut fit = Self::default();
        let size = entries(at, [0, 1].map(|k| grid[k][grid[k].len() / 3])).map_or(0, |entries| entries.len());
        if size > 0 {
            fit.cover(at, grid, size);
        }
        fit
    }

    fn cover(&mut self, at: Sampler, grid: [&[f64]; 2], size: usize) {
        let (points, ends) = (grid[0].len() * grid[1].len(), grid.map(|values| [values[0], values[values.len() - 1]]));
        let room = MAX_NUMBERS.saturating_sub(self.0.iter().map(|piece| piece.series.entries().len()).sum()) / size;
        if points < LEAST_POINTS || room < PROBES[2] {
            return;
        }
        let axes = [0, 1].map(|which| probe(at, ends, which, points / 20));
        let is_affordable = |axes: &(Axis, Axis)| axes.0.count * axes.1.count <= room.min(points / 4);
        if let Some(piece) = axes[0].zip(axes[1]).filter(is_affordable).and_then(|axes| Piece::new(at, axes.into())) {
            return self.0.push(piece);
        }
        let trouble = |which: usize| (axes[which].is_none() && grid[which].len() > 2, grid[which].len());
        let which = usize::from(trouble(1) > trouble(0));
        let (values, middle) = (grid[which], grid[which].len() / 2);
        for half in [&values[..=middle], &values[middle..]] {
            self.cover(at, if which == 0 { [half, grid[1]] } else { [grid[0], half] }, size);
        }
    }

    pub fn at(&self, point: [f64; 2], line: &mut Line) -> Option<System> {
        let holds = |piece: &Piece| {
            piece.axes.iter().zip(point).all(|(axis, value)| (axis.ends[0]..=axis.ends[1]).contains(&value))
        };
        let piece = self.0.iter().position(holds)?;
        if line.0 != Some((piece, point[1])) {
            *line = Line(Some((piece, point[1])), self.0[piece].along(point[1]));
        }
        let entries = self.0[piece].entries(point[0], &line.1);
        let n = (entries.len() / 3).isqrt();
        let [mass, damping, stiffness] =
            [0, 1, 2].map(|k| Matrix::from_columns(n, entries[k * n * n..][..n * n].chunks(n)));
        Some(System::new(mass, damping, stiffness))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

    #[test]
    fn smooth_matrices_are_fitted_from_few_samples_and_a_kink_is_left_to_the_true_ones() {
        let grid: Vec<f64> = (1..=200).map(|k| 0.01 * f64::from(k)).collect();
        for kink in [0.0, 1.0] {
            let system = |[x, y]: [f64; 2]| {
                let [mass, damping, stiffness] = [1.0, x / y + y, 4.0 + x * y * y + kink * (x - 0.77).abs()]
                    .map(|entry| Matrix::from_rows(&[[entry]]));
                System::new(mass, damping, stiffness)
            };
            let count = AtomicUsize::new(0);
            let at =
                |point| Some(Subject::Constant(system(point))).filter(|_| count.fetch_add(1, Relaxed) < usize::MAX);
            let (fit, mut line, mut missing) = (Fit::new(&at, [&grid, &grid]), Line::default(), 0);
            for point in grid.iter().flat_map(|&y| grid.iter().map(move |&x| [x, y])) {
                match fit.at(point, &mut line) {
                    Some(own) => assert!(
                        own.terms()
                            .iter()
                            .zip(system(point).terms())
                            .all(|(a, b)| (a[(0, 0)] - b[(0, 0)]).abs() < 1e-7)
                    ),
                    None => missing += 1,
                }
            }
            let bounds = if kink == 0.0 { (250, 0) } else { (4_000, 1_000) };
            assert!(count.load(Relaxed) <= bounds.0 && missing <= bounds.1, "{count:?}, {missing}");
        }
    }
}
