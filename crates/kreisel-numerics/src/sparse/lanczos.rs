//! The largest eigenvalues θ of a symmetric semidefinite operator S, by block Lanczos with full
//! reorthogonalisation and thick restarts.
//!
//! The orthonormal basis is [V W], where S has been applied to V, and W waits for it: S V = [V W] H. A Ritz pair
//! (θ, V s) of the upper part of H has the lower part of H, times s, as its residual. Since H is kept in full, any
//! vectors may join W at any time: that is how eigenvalues of high multiplicity are found.

use crate::dense::{Matrix, norm, symmetric_eigen};
use crate::{add_scaled, dot};
use faer::linalg::matmul::matmul;
use faer::{Accum, MatRef, Par};
use rayon::prelude::*;

pub(super) const BLOCK: usize = 8;
/// Up to this size the basis is simply the whole space.
const SMALL: usize = 120;
/// Rows in each task of a product with the basis.
const STRIP: usize = 4096;

pub(super) struct Lanczos {
    /// The columns of [V W].
    basis: Vec<f64>,
    size: usize,
    /// H
    projection: Matrix,
    random: fastrand::Rng,
    /// Falling, each with its residual and its s.
    pub values: Vec<f64>,
    pub residuals: Vec<f64>,
    weights: Matrix,
}

/// The most vectors that are kept in search of `count` eigenvalues.
pub(super) fn capacity(count: usize) -> usize {
    2 * count + 18 * BLOCK
}

impl Lanczos {
    pub fn new(size: usize, count: usize) -> Self {
        let mut lanczos = Self {
            basis: Vec::with_capacity(size * size.min(capacity(count) + 2 * BLOCK)),
            size,
            projection: Matrix::default(),
            random: fastrand::Rng::with_seed(1),
            values: Vec::new(),
            residuals: Vec::new(),
            weights: Matrix::default(),
        };
        match size <= SMALL.max(2 * count) {
            true => lanczos.basis.extend_from_slice(Matrix::<f64>::identity(size).entries()),
            false => lanczos.widen(BLOCK),
        }
        lanczos
    }

    fn width(&self) -> usize {
        self.basis.len() / self.size
    }

    fn columns(&self, range: std::ops::Range<usize>) -> MatRef<'_, f64> {
        MatRef::from_column_major_slice(
            &self.basis[range.start * self.size..range.end * self.size],
            self.size,
            range.len(),
        )
    }

    /// Whether V is the whole space.
    pub fn is_complete(&self) -> bool {
        self.projection.columns() == self.size
    }

    pub fn waiting(&self) -> usize {
        self.width() - self.projection.columns()
    }

    /// Adds random vectors to W.
    pub fn widen(&mut self, count: usize) {
        let block = Matrix::from_fn(self.size, count.min(self.size - self.width()), |_, _| self.random.f64() - 0.5);
        self.absorb(block, 0);
    }

    /// Applies the operator to W, in search of `count` eigenvalues. `None` if it gives what is not finite.
    pub fn step(&mut self, count: usize, operator: impl Fn(&Matrix) -> Matrix) -> Option<()> {
        if self.projection.columns() > capacity(count) {
            self.restart(count + (capacity(count) - count) / 3);
        }
        let (done, width) = (self.projection.columns(), self.width());
        let image = operator(&Matrix::from_columns(self.size, self.basis[done * self.size..].chunks(self.size)));
        image.is_finite().then_some(())?;
        let (new, old) = (self.absorb(image, done.saturating_sub(width - done)), &self.projection);
        self.projection = Matrix::from_fn(self.width(), width, |i, j| match j.checked_sub(done) {
            Some(j) => new[(i, j)],
            None if i < old.rows() => old[(i, j)],
            None => 0.0,
        });
        let upper = Matrix::from_fn(width, width, |i, j| -self.projection[(i.min(j), i.max(j))]);
        let (values, weights) = symmetric_eigen(&upper)?;
        let lower = &self.projection.select_rows(&(width..self.width()).collect::<Vec<_>>()) * &weights;
        self.values = values.iter().map(|value| -value).collect();
        self.residuals = (0..width).map(|j| norm(lower.column(j))).collect();
        self.weights = weights;
        if self.waiting() < BLOCK {
            self.widen(BLOCK - self.waiting());
        }
        Some(())
    }

    /// The first Ritz vectors.
    pub fn vectors(&self, count: usize) -> Matrix {
        let mut vectors = Matrix::zeros(self.size, count);
        self.add_combination(&mut vectors, 1.0, 0, &self.weights.select_columns(0..count));
        vectors
    }

    /// Replaces V by its first Ritz vectors.
    fn restart(&mut self, kept: usize) {
        let (done, vectors) = (self.projection.columns(), self.vectors(kept));
        let lower = &self.projection.select_rows(&(done..self.projection.rows()).collect::<Vec<_>>()) * &self.weights;
        self.basis.drain(kept * self.size..done * self.size);
        self.basis[..kept * self.size].copy_from_slice(vectors.entries());
        self.projection = Matrix::from_fn(kept + lower.rows(), kept, |i, j| match i.checked_sub(kept) {
            Some(i) => lower[(i, j)],
            None => f64::from(i == j) * self.values[j],
        });
    }

    /// Extends the basis so that it spans the block, and returns the block's coordinates.
    /// The block lies mostly along the columns from `recent` on.
    fn absorb(&mut self, mut block: Matrix, recent: usize) -> Matrix {
        let (old, count) = (self.width(), block.columns());
        let mut coordinates = Matrix::zeros(old + count, count);
        let mut record =
            |first: usize, j: usize, parts: &[f64]| add_scaled(&mut coordinates.column_mut(j)[first..], 1.0, parts);
        let lengths = |block: &Matrix| (0..count).map(|j| norm(block.column(j))).collect::<Vec<_>>();
        let (original, mut before) = (lengths(&block), Vec::new());
        for first in [recent, 0] {
            before = lengths(&block);
            let parts = self.remove(&mut block, first);
            (0..count).for_each(|j| record(first, j, parts.column(j)));
        }
        for j in 0..count {
            let mut vector = block.select_columns([j]);
            for _ in 0..2 {
                for (k, other) in self.basis.chunks(self.size).enumerate().skip(old) {
                    let part = dot(other, vector.entries());
                    add_scaled(vector.entries_mut(), -part, other);
                    record(k, j, &[part]);
                }
            }
            // What has shrunk much since it last met the whole basis has lost its orthogonality to rounding.
            let (mut last, mut length) = (before[j], norm(vector.entries()));
            let least = f64::EPSILON * original[j];
            while length < 0.01 * last && length > least {
                record(0, j, self.remove(&mut vector, 0).entries());
                (last, length) = (length, norm(vector.entries()));
            }
            if length > least && self.width() < self.size {
                record(self.width(), j, &[length]);
                self.basis.extend(vector.entries().iter().map(|x| x / length));
            }
        }
        coordinates
    }

    /// Takes from the block its parts along the columns from `first` on, and returns them.
    fn remove(&self, block: &mut Matrix, first: usize) -> Matrix {
        let basis = self.columns(first..self.width());
        let zeros = Matrix::zeros(basis.ncols(), block.columns());
        let of_strip = |start: usize| {
            let (rows, mut parts) = (STRIP.min(self.size - start), zeros.clone());
            let (basis, block) = (basis.subrows(start, rows), block.view().subrows(start, rows));
            matmul(parts.view_mut(), Accum::Replace, basis.transpose(), block, 1.0, Par::Seq);
            parts
        };
        let strips: Vec<Matrix> = (0..self.size).into_par_iter().step_by(STRIP).map(of_strip).collect();
        let parts = strips.iter().fold(zeros, |sum, strip| sum + strip);
        self.add_combination(block, -1.0, first, &parts);
        parts
    }

    /// target += factor · (the columns from `first` on) · weights
    fn add_combination(&self, target: &mut Matrix, factor: f64, first: usize, weights: &Matrix) {
        let basis = self.columns(first..first + weights.rows());
        target.view_mut().par_row_chunks_mut(STRIP).zip(basis.par_row_chunks(STRIP)).for_each(|(target, basis)| {
            matmul(target, Accum::Add, basis, weights.view(), factor, Par::Seq);
        });
    }
}
