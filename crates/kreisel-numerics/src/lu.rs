//! P A = L U with partial pivoting, in memory that is allocated once.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::lu::partial_pivoting::factor::{lu_in_place, lu_in_place_scratch};
use faer::linalg::triangular_solve::{solve_unit_lower_triangular_in_place, solve_upper_triangular_in_place};
use faer::traits::ComplexField;
use faer::{Mat, MatMut, Par};
use std::ops::{Div, Mul, SubAssign};

pub(crate) struct Lu<T> {
    factors: Mat<T>,
    rows: Vec<usize>,
    inverse_rows: Vec<usize>,
    transpositions: usize,
    permuted: Vec<T>,
    scratch: MemBuffer,
}

impl<T: ComplexField + Copy + Default + Mul<Output = T> + Div<Output = T> + SubAssign> Lu<T> {
    pub(crate) fn new(n: usize) -> Self {
        Self {
            factors: Mat::zeros(n, n),
            rows: vec![0; n],
            inverse_rows: vec![0; n],
            transpositions: 0,
            permuted: vec![T::default(); n],
            scratch: MemBuffer::new(lu_in_place_scratch::<usize, T>(n, n, Par::Seq, Default::default())),
        }
    }

    pub(crate) fn factor_columns(&mut self, fill: impl Fn(usize, &mut [T])) {
        (0..self.rows.len()).for_each(|j| fill(j, self.column_mut(j)));
        self.factor();
    }

    #[inline(always)]
    pub(crate) fn column_mut(&mut self, j: usize) -> &mut [T] {
        self.factors.col_as_slice_mut(j)
    }

    pub(crate) fn factor(&mut self) {
        let stack = MemStack::new(&mut self.scratch);
        let (info, _) = lu_in_place(
            self.factors.as_mut(),
            &mut self.rows,
            &mut self.inverse_rows,
            Par::Seq,
            stack,
            Default::default(),
        );
        self.transpositions = info.transposition_count;
    }

    /// Solves for many right-hand sides, given by row and column. The solutions are written by columns.
    pub(crate) fn solve_all(&self, right: impl Fn(usize, usize) -> T, solutions: &mut [T]) {
        let n = self.rows.len();
        for (j, column) in solutions.chunks_mut(n).enumerate() {
            column.iter_mut().zip(&self.rows).for_each(|(entry, &row)| *entry = right(row, j));
        }
        let count = solutions.len() / n;
        let mut solutions = MatMut::from_column_major_slice_mut(solutions, n, count);
        solve_unit_lower_triangular_in_place(self.factors.as_ref(), solutions.as_mut(), Par::Seq);
        solve_upper_triangular_in_place(self.factors.as_ref(), solutions, Par::Seq);
    }

    /// Plain loops: for one right-hand side of a few dozen entries, blocked kernels cost more than they save.
    #[inline(always)]
    pub(crate) fn solve(&mut self, right: &mut [T]) {
        let x = &mut self.permuted;
        for (x, &row) in x.iter_mut().zip(&self.rows) {
            *x = right[row];
        }
        for j in 0..x.len() {
            let known = x[j];
            for (x, &l) in x[j + 1..].iter_mut().zip(&self.factors.col_as_slice(j)[j + 1..]) {
                *x -= l * known;
            }
        }
        for j in (0..x.len()).rev() {
            let column = self.factors.col_as_slice(j);
            right[j] = x[j] / column[j];
            for (x, &u) in x[..j].iter_mut().zip(column) {
                *x -= u * right[j];
            }
        }
    }
}

impl Lu<f64> {
    #[inline(always)]
    pub(crate) fn solve_transposed(&mut self, right: &mut [f64]) {
        let x = &mut self.permuted;
        for j in 0..x.len() {
            let column = self.factors.col_as_slice(j);
            x[j] = (right[j] - crate::lane_dot(&column[..j], x)) * column[j].recip();
        }
        for j in (0..x.len()).rev() {
            x[j] -= crate::lane_dot(&self.factors.col_as_slice(j)[j + 1..], &x[j + 1..]);
            right[self.rows[j]] = x[j];
        }
    }
}

/// A solver for square real systems. A singular matrix gives solutions that are not finite.
pub struct RealLu(Lu<f64>);

impl RealLu {
    pub fn new(n: usize) -> Self {
        Self(Lu::new(n))
    }

    /// Factors the matrix with these entries by row and column.
    pub fn factor(&mut self, entry: &dyn Fn(usize, usize) -> f64) {
        self.0.factor_columns(|j, column| column.iter_mut().zip(0..).for_each(|(value, i)| *value = entry(i, j)));
    }

    pub fn solve(&mut self, right: &mut [f64]) {
        self.0.solve(right);
    }

    pub fn has_positive_determinant(&self) -> bool {
        let negative_pivots = (0..self.0.rows.len()).filter(|&i| self.0.factors[(i, i)] < 0.0).count();
        (negative_pivots + self.0.transpositions).is_multiple_of(2)
    }
}
