//! P A = L U with partial pivoting, in memory that is allocated once.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::lu::partial_pivoting::factor::{lu_in_place, lu_in_place_scratch};
use faer::traits::ComplexField;
use faer::{Mat, Par};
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
        (0..self.rows.len()).for_each(|j| fill(j, self.factors.col_as_slice_mut(j)));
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
