//! P A Pᵀ = L D Lᵀ by supernodes, without pivoting.
//!
//! That is stable for a definite A. For an indefinite one the signs of D give the inertia (Sylvester's law), and
//! solutions should have their residuals checked.

use super::symmetric::group;
use super::{Failure, Ordering, Symmetric};
use crate::dense::{Matrix, norm};
use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::cholesky::ldlt::factor::LdltError;
use faer::linalg::matmul::matmul;
use faer::linalg::triangular_solve::{solve_unit_lower_triangular_in_place, solve_unit_upper_triangular_in_place};
use faer::sparse::linalg::cholesky::supernodal::{
    SupernodalLdltRef, SupernodeRef, factorize_supernodal_numeric_ldlt, factorize_supernodal_numeric_ldlt_scratch,
};
use faer::sparse::{SparseColMatRef, SymbolicSparseColMatRef};
use faer::{Accum, MatMut, MatRef, Par};
use rayon::prelude::*;
use std::sync::Arc;

/// So many columns are solved for in one pass over the factor.
const PASS: usize = 16;

pub struct Ldlt {
    ordering: Arc<Ordering>,
    values: Vec<f64>,
    /// D, by steps; infinite for a pinned index.
    pivots: Vec<f64>,
    /// The sizes of the diagonal of A, by index.
    diagonal: Vec<f64>,
}

impl Ldlt {
    /// The indices in `pins` are held at zero, as if their rows and columns were not there.
    pub fn new(ordering: &Arc<Ordering>, matrix: &Symmetric, pins: &[usize]) -> Result<Self, Failure> {
        let (n, steps) = (matrix.size(), &ordering.steps);
        let diagonal = matrix.diagonal().into_iter().map(f64::abs).collect();
        let mut factor = Self { ordering: ordering.clone(), values: Vec::new(), pivots: Vec::new(), diagonal };
        let Some(symbolic) = ordering.supernodes() else { return Ok(factor) };
        let mut is_pinned = vec![false; n];
        pins.iter().for_each(|&i| is_pinned[i] = true);
        let entries = || {
            let kept = matrix.entries().filter(|&(i, j, _)| !is_pinned[i] && !is_pinned[j]);
            let all = kept.chain(pins.iter().map(|&i| (i, i, 1.0)));
            all.map(|(i, j, value)| (steps[i].max(steps[j]), steps[i].min(steps[j]), value))
        };
        let (starts, rows) = group(n, || entries().map(|(i, j, _)| (j, i)));
        let (_, values) = group(n, || entries().map(|(_, j, value)| (j, value)));
        let lower =
            SparseColMatRef::new(SymbolicSparseColMatRef::new_unsorted_checked(n, n, &starts, None, &rows), &values);

        factor.values.try_reserve_exact(symbolic.len_val()).map_err(|_| Failure::Allocation)?;
        factor.values.resize(symbolic.len_val(), 0.0);
        let needed = factorize_supernodal_numeric_ldlt_scratch::<usize, f64>(symbolic, Par::Seq, Default::default());
        let mut scratch = MemBuffer::try_new(needed).map_err(|_| Failure::Allocation)?;
        let (stack, plain) = (MemStack::new(&mut scratch), Default::default());
        factorize_supernodal_numeric_ldlt(
            &mut factor.values,
            lower,
            plain,
            symbolic,
            Par::Seq,
            stack,
            Default::default(),
        )
        .map_err(|LdltError::ZeroPivot { index }| Failure::Singular(ordering.order[index.min(n - 1)]))?;
        let pivots = factor.supernodes().flat_map(|node| (0..node.val().ncols()).map(move |j| node.val()[(j, j)]));
        factor.pivots = pivots.collect();
        pins.iter().for_each(|&i| factor.pivots[steps[i]] = f64::INFINITY);
        Ok(factor)
    }

    fn supernodes(&self) -> impl DoubleEndedIterator<Item = SupernodeRef<'_, usize, f64>> {
        self.ordering.supernodes().into_iter().flat_map(|symbolic| {
            (0..symbolic.n_supernodes()).map(|s| SupernodalLdltRef::new(symbolic, &self.values).supernode(s))
        })
    }

    /// The number of negative eigenvalues.
    pub fn negative_count(&self) -> usize {
        self.pivots.iter().filter(|pivot| **pivot < 0.0).count()
    }

    /// The index of the first negative pivot.
    pub fn first_negative(&self) -> Option<usize> {
        self.pivots.iter().position(|pivot| *pivot < 0.0).map(|step| self.ordering.order[step])
    }

    /// About the smallest size of an eigenvalue of A scaled to a unit diagonal, by two steps of inverse iteration,
    /// and the index where its vector is largest.
    pub fn clearance(&self) -> (f64, usize) {
        let (n, mut random) = (self.diagonal.len(), fastrand::Rng::with_seed(1));
        let roots: Vec<f64> = self.diagonal.iter().map(|entry| entry.sqrt()).collect();
        let (mut x, mut growth) = (Matrix::from_fn(n, 1, |_, _| random.f64() - 0.5), 1.0);
        for _ in 0..2 {
            let unit = [1.0 / norm(x.entries()).max(1e-200)];
            x = self.solve(&x.scaled(&roots, &unit)).scaled(&roots, &[1.0]);
            growth = norm(x.entries());
        }
        let place = (0..n).max_by(|&i, &j| x[(i, 0)].abs().total_cmp(&x[(j, 0)].abs()));
        (if growth.is_nan() { 0.0 } else { 1.0 / growth }, place.unwrap_or(0))
    }

    /// A⁻¹ · right
    pub fn solve(&self, right: &Matrix) -> Matrix {
        self.in_passes(right, [true, true], |x, width| {
            self.forward(x, width);
            self.divide(x, width, |pivot| pivot);
            self.backward(x, width);
        })
    }

    /// C⁻¹ · right, where A = C Cᵀ is definite.
    pub(super) fn solve_root(&self, right: &Matrix) -> Matrix {
        self.in_passes(right, [true, false], |x, width| {
            self.forward(x, width);
            self.divide(x, width, f64::sqrt);
        })
    }

    /// C⁻ᵀ · right
    pub(super) fn solve_root_transposed(&self, right: &Matrix) -> Matrix {
        self.in_passes(right, [false, true], |x, width| {
            self.divide(x, width, f64::sqrt);
            self.backward(x, width);
        })
    }

    /// Hands `work` a few columns at a time, stored by rows in the order of the steps.
    /// `is_by_index` tells whether the rows of the argument and of the result are in the order of the indices.
    fn in_passes(&self, right: &Matrix, is_by_index: [bool; 2], work: impl Fn(&mut [f64], usize) + Sync) -> Matrix {
        let (n, mut result) = (self.pivots.len(), right.clone());
        assert_eq!(right.rows(), n);
        let step = |side: usize, i: usize| if is_by_index[side] { self.ordering.steps[i] } else { i };
        result.entries_mut().par_chunks_mut((PASS * n).max(1)).for_each(|columns| {
            let (width, mut x) = (columns.len() / n, vec![0.0; columns.len()]);
            (0..n).for_each(|i| (0..width).for_each(|k| x[step(0, i) * width + k] = columns[k * n + i]));
            work(&mut x, width);
            (0..n).for_each(|i| (0..width).for_each(|k| columns[k * n + i] = x[step(1, i) * width + k]));
        });
        result
    }

    fn divide(&self, x: &mut [f64], width: usize, divisor: impl Fn(f64) -> f64) {
        for (row, &pivot) in x.chunks_mut(width).zip(&self.pivots) {
            let factor = 1.0 / divisor(pivot);
            row.iter_mut().for_each(|x| *x *= factor);
        }
    }

    fn forward(&self, x: &mut [f64], width: usize) {
        let mut update = vec![0.0; x.len()];
        for node in self.supernodes() {
            let (size, rows) = (node.val().ncols(), node.pattern());
            let (triangle, below) = node.val().split_at_row(size);
            let mut own =
                MatMut::from_column_major_slice_mut(&mut x[node.start() * width..][..size * width], width, size);
            solve_unit_lower_triangular_in_place(triangle, own.as_mut().transpose_mut(), Par::Seq);
            let product = MatMut::from_column_major_slice_mut(&mut update[..rows.len() * width], width, rows.len());
            matmul(product, Accum::Replace, own.as_ref(), below.transpose(), 1.0, Par::Seq);
            for (&i, update) in rows.iter().zip(update.chunks(width)) {
                x[i * width..][..width].iter_mut().zip(update).for_each(|(x, update)| *x -= update);
            }
        }
    }

    fn backward(&self, x: &mut [f64], width: usize) {
        let mut known = Vec::new();
        for node in self.supernodes().rev() {
            let (size, rows) = (node.val().ncols(), node.pattern());
            let (triangle, below) = node.val().split_at_row(size);
            known.clear();
            rows.iter().for_each(|&i| known.extend_from_slice(&x[i * width..][..width]));
            let mut own =
                MatMut::from_column_major_slice_mut(&mut x[node.start() * width..][..size * width], width, size);
            let known = MatRef::from_column_major_slice(&known, width, rows.len());
            matmul(own.as_mut(), Accum::Add, known, below, -1.0, Par::Seq);
            solve_unit_upper_triangular_in_place(triangle.transpose(), own.transpose_mut(), Par::Seq);
        }
    }
}
