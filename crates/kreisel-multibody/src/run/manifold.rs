//! Keeping a state on its constraints, and choosing an independent set of them.
//!
//! The choice is made from the geometry alone, with lengths in units of the machine's size, so that no
//! ratio of masses can make a constraint look redundant. It is made on the constraints only, after
//! each step: off them, at a Runge-Kutta stage, redundant equations look independent.

use crate::mechanism::Integral;
use crate::program::ProgramRunner;
use crate::{Kind, Mechanism, Vec3};
use kreisel_numerics::{RowSpace, add_scaled, dot, largest};

/// A row closer than this to the span of the others repeats them.
const REDUNDANT: f64 = 1e-7;
/// A row this far from the span of the others counts, even if that makes more rows than before.
const INDEPENDENT: f64 = 1e-5;
/// Correcting along a row this weak magnifies the errors of a state that was interpolated.
const WEAK: f64 = 0.03;
/// Constraints that stay violated by more than this cannot be met.
pub(crate) const VIOLATED: f64 = 1e-6;

pub(crate) struct Manifold<'a> {
    mechanism: &'a Mechanism,
    pub runner: ProgramRunner<'a>,
    /// The constraints that depend on any rate; the rows of `space` are these.
    live: Vec<usize>,
    space: RowSpace,
    pub row_scales: Vec<f64>,
    pub column_scales: Vec<f64>,
    /// The number of independent constraints away from singular positions.
    pub rank: usize,
    right: Vec<f64>,
    step: Vec<f64>,
}

impl<'a> Manifold<'a> {
    /// `size` is the machine's typical length. Users' equations are scaled to their gradients at `inputs`.
    pub fn new(mechanism: &'a Mechanism, parameters: &[f64], size: f64, inputs: &[f64]) -> Self {
        let scale = |kind| if kind == Kind::Length { size } else { 1.0 };
        let rows = &mechanism.topology.rows;
        let column_scales = mechanism.coordinate_sizes(size);
        let mut runner = mechanism.constraints.runner(parameters);
        let mut entries = runner.run(inputs)[2 * rows.len()..].iter();
        let row_scales = mechanism.rows.iter().zip(rows).map(|(info, rates)| {
            let steepest = largest(rates.iter().zip(&mut entries).map(|(&rate, entry)| entry * column_scales[rate]));
            1.0 / info.kind.map_or(if steepest.is_normal() { steepest } else { 1.0 }, scale)
        });
        let row_scales = row_scales.collect();
        let live: Vec<usize> = (0..rows.len()).filter(|&row| !rows[row].is_empty()).collect();
        let (m, n) = (live.len(), column_scales.len());
        Self {
            mechanism,
            runner,
            live,
            space: RowSpace::new(m, n),
            row_scales,
            column_scales,
            rank: m,
            right: vec![0.0; m],
            step: vec![0.0; n],
        }
    }

    pub fn has_redundant_rows(&self) -> bool {
        self.rank < self.live.len()
    }

    /// Moves coordinates and rates onto the constraints by the shortest way, and marks the
    /// independent rows as active. The error is a row that cannot be met.
    pub fn project(&mut self, inputs: &mut [f64]) -> Result<(), usize> {
        let (gap, row) = self.correct(inputs, 0.0);
        if gap <= VIOLATED { Ok(()) } else { Err(row) }
    }

    /// Like [`Self::project`] for a state between the ends of a step, which may be a singular position.
    pub fn tidy(&mut self, inputs: &mut [f64]) {
        self.correct(inputs, WEAK);
    }

    /// The size of the rounding errors in the scaled gaps.
    pub fn rounding(&self, inputs: &[f64]) -> f64 {
        let is_angle = |i: &usize| self.mechanism.state[*i].kind == Kind::Angle;
        f64::EPSILON * (4.0 + largest(self.mechanism.positions().filter(is_angle).map(|i| inputs[1 + i])))
    }

    /// How far the active rows are from repeating each other, up to 1.
    pub fn clearance(&self) -> f64 {
        if self.active_count() < self.rank {
            0.0
        } else {
            self.space.pivots().last().map_or(1.0, |pivot| pivot.min(1.0))
        }
    }

    /// Corrects along the rows with pivots above `least`. Returns the largest gap left, with its row.
    fn correct(&mut self, inputs: &mut [f64], least: f64) -> (f64, usize) {
        let (mechanism, m) = (self.mechanism, self.row_scales.len());
        normalise_quaternions(mechanism, &mut inputs[1..]);
        if m == 0 {
            return (0.0, 0);
        }
        // Near a singular position, even a gap of a few rounding errors matters.
        let rounding = 8.0 * self.rounding(inputs) * self.clearance().max(0.01);
        let mut previous = f64::INFINITY;
        let worst = loop {
            self.runner.run(inputs);
            let (gap, row) = self.gather(0);
            let is_done = gap <= rounding || gap.is_nan() || gap > previous / 2.0;
            self.factor(if is_done { INDEPENDENT.max(100.0 * gap) } else { f64::INFINITY });
            if is_done {
                break (gap, row);
            }
            self.correction(least);
            displace(mechanism, &mut inputs[1..], &self.step);
            previous = gap;
        };
        if worst.0 <= VIOLATED {
            self.rank = self.rank.max(self.space.pivots().len());
        }
        self.mark_active(inputs);
        self.gather(m);
        self.correction(least);
        add_scaled(&mut inputs[1..][mechanism.rates()], 1.0, &self.step);
        worst
    }

    /// Marks independent rows as active, without moving anything.
    pub fn choose_rows(&mut self, inputs: &mut [f64]) {
        self.runner.run(inputs);
        self.factor(f64::INFINITY);
        self.mark_active(inputs);
    }

    /// The number of rows that are active.
    pub fn active_count(&self) -> usize {
        self.space.pivots().len()
    }

    /// The active row that is closest to the span of the others, and that distance.
    pub fn weakest(&self) -> Option<(usize, f64)> {
        Some((self.live[*self.space.independent().last()?], *self.space.pivots().last()?))
    }

    /// Moves the coordinates by about `distance` in a random direction that the constraints allow to first order.
    pub fn wander(&mut self, inputs: &mut [f64], distance: f64, random: &mut fastrand::Rng) {
        self.step.fill_with(|| distance * (2.0 * random.f64() - 1.0));
        self.space.remove_span(&mut self.step);
        self.step.iter_mut().zip(&self.column_scales).for_each(|(step, scale)| *step *= scale);
        displace(self.mechanism, &mut inputs[1..], &self.step);
    }

    /// A basis of the multipliers that exert no force on the coordinates, over the rows' scales.
    /// Rows that depend on no rate at all are left out.
    pub fn self_stresses(&self) -> Vec<Vec<f64>> {
        let spread = |dependency: Vec<f64>| {
            let mut stress = vec![0.0; self.row_scales.len()];
            self.live.iter().zip(dependency).for_each(|(&row, weight)| stress[row] = weight);
            stress
        };
        self.space.dependencies().into_iter().map(spread).collect()
    }

    /// Puts the scaled residuals from `start` on into `right`; returns the largest, with its row.
    fn gather(&mut self, start: usize) -> (f64, usize) {
        let residual = |row: usize| self.runner.outputs()[start + row] * self.row_scales[row];
        self.right.iter_mut().zip(&self.live).for_each(|(right, &row)| *right = -residual(row));
        (0..self.row_scales.len())
            .map(|row| (residual(row).abs(), row))
            .fold((0.0, 0), |worst, next| if next.0.total_cmp(&worst.0).is_gt() { next } else { worst })
    }

    /// Takes up to `rank` rows, and more if their pivots exceed `surely_independent`.
    fn factor(&mut self, surely_independent: f64) {
        let (n, rank, matrix) = (self.column_scales.len(), self.rank, self.space.cleared());
        let mut entries = self.runner.outputs()[2 * self.row_scales.len()..].iter();
        for (i, &row) in self.live.iter().enumerate() {
            for (&rate, entry) in self.mechanism.topology.rows[row].iter().zip(&mut entries) {
                matrix[i * n + rate] = entry * self.row_scales[row] * self.column_scales[rate];
            }
        }
        self.space.factor(|taken, pivot| pivot > if taken < rank { REDUNDANT } else { surely_independent });
    }

    fn correction(&mut self, least: f64) {
        let rank = self.space.pivots().partition_point(|&pivot| pivot > least);
        self.space.solve(rank, &self.right, &mut self.step);
        self.step.iter_mut().zip(&self.column_scales).for_each(|(step, scale)| *step *= scale);
    }

    fn mark_active(&self, inputs: &mut [f64]) {
        let active = &mut inputs[self.mechanism.inputs.active.clone()];
        active.fill(0.0);
        self.space.independent().iter().for_each(|&i| active[self.live[i]] = 1.0);
    }
}

/// Changes the coordinates as the rates `step` would in unit time, to first order.
pub(crate) fn displace(mechanism: &Mechanism, positions: &mut [f64], step: &[f64]) {
    for integral in &mechanism.integrals {
        match *integral {
            Integral::Plain { position, rate } => positions[position] += step[rate],
            Integral::Quaternion { position, rate } => {
                let q = &mut positions[position..position + 4];
                let (v, half) = (Vec3([q[1], q[2], q[3]]), Vec3([step[rate], step[rate + 1], step[rate + 2]]) * 0.5);
                let [x, y, z] = (half * q[0] + v.cross(half)).0;
                add_scaled(q, 1.0, &[-v.dot(half), x, y, z]);
            }
        }
    }
    normalise_quaternions(mechanism, positions);
}

fn normalise_quaternions(mechanism: &Mechanism, positions: &mut [f64]) {
    for first in mechanism.quaternions() {
        let q = &mut positions[first..first + 4];
        let length = dot(q, q).sqrt();
        q.iter_mut().for_each(|x| *x /= length);
    }
}
