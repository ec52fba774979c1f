//! P A Pᵀ = L D Lᵀ by supernodes, without pivoting.
//!
//! That is stable for a definite A. For an indefinite one the signs of D give the inertia (Sylvester's law), and
//! solutions should have their residuals checked.

use super::panels::{TILE, factorise, fill};
use super::{Failure, Ordering, Symmetric};
use crate::add_scaled;
use crate::dense::{Matrix, norm};
use faer::linalg::matmul::matmul;
use faer::linalg::triangular_solve::{solve_unit_lower_triangular_in_place, solve_unit_upper_triangular_in_place};
use faer::{Accum, MatRef, Par};
use rayon::prelude::*;
use std::sync::Arc;

/// So many columns are solved for in one pass over the factor.
const PASS: usize = 24;
/// So many panels' results are held at once.
const BATCH: usize = 48;

pub struct Ldlt {
    ordering: Arc<Ordering>,
    /// Each by rows, with D on its diagonal.
    panels: Vec<Vec<f64>>,
    /// D, by steps; infinite for a pinned index.
    pivots: Vec<f64>,
    /// The sizes of the diagonal of A, by index.
    diagonal: Vec<f64>,
}

impl Ldlt {
    /// Of Σ factor · matrix. The indices in `pins` are held at zero, as if their rows and columns were not there.
    /// A `spent` factor hands on its memory, which is much quicker than asking for new.
    pub fn new(
        ordering: &Arc<Ordering>,
        terms: &[(f64, &Symmetric)],
        pins: &[usize],
        spent: Option<Self>,
    ) -> Result<Self, Failure> {
        let (n, mut panels) = (ordering.order.len(), spent.map_or(Vec::new(), |spent| spent.panels));
        fill(ordering, terms, pins, &mut panels)?;
        factorise(ordering, &mut panels)?;
        let (mut pivots, mut diagonal) = (Vec::with_capacity(n), vec![0.0; n]);
        for (panel, values) in ordering.panels.iter().zip(&panels) {
            pivots.extend(values.iter().step_by(panel.width + 1).take(panel.width));
        }
        pins.iter().for_each(|&i| pivots[ordering.steps[i]] = f64::INFINITY);
        for (factor, matrix) in terms {
            diagonal.iter_mut().zip(matrix.diagonal()).for_each(|(sum, entry)| *sum += (factor * entry).abs());
        }
        Ok(Self { ordering: ordering.clone(), panels, pivots, diagonal })
    }

    /// The number of negative eigenvalues.
    pub fn negative_count(&self) -> usize {
        self.pivots.iter().filter(|pivot| **pivot < 0.0).count()
    }

    /// The index of the first negative pivot.
    pub fn first_negative(&self) -> Option<usize> {
        self.pivots.iter().position(|pivot| *pivot < 0.0).map(|step| self.ordering.order[step])
    }

    /// About the smallest size of an eigenvalue of A scaled to a unit diagonal, by inverse iteration, and the
    /// index where its vector is largest. Only a size near that of rounding is found closely.
    pub fn clearance(&self) -> (f64, usize) {
        let (n, mut random) = (self.diagonal.len(), fastrand::Rng::with_seed(1));
        let roots: Vec<f64> = self.diagonal.iter().map(|entry| entry.sqrt()).collect();
        let (mut x, mut growth) = (Matrix::from_fn(n, 1, |_, _| random.f64() - 0.5), 1.0);
        for _ in 0..2 {
            let unit = [1.0 / norm(x.entries()).max(1e-200)];
            x = self.solve(&x.scaled(&roots, &unit)).scaled(&roots, &[1.0]);
            growth = norm(x.entries());
            // Even a start that all but misses a null vector grows by more.
            if growth < 1e7 {
                break;
            }
        }
        let place = (0..n).max_by(|&i, &j| x[(i, 0)].abs().total_cmp(&x[(j, 0)].abs()));
        (if growth.is_nan() { 0.0 } else { 1.0 / growth.abs() }, place.unwrap_or(0))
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

    /// A panel's triangle, the entries and the rows below that, and its own rows of x as columns.
    fn split(&self, p: usize, x: &[f64], width: usize) -> (MatRef<'_, f64>, &[f64], &[u32], Matrix) {
        let panel = &self.ordering.panels[p];
        let (triangle, below) = self.panels[p].split_at(panel.width * panel.width);
        let own = Matrix::from_columns(width, x[panel.start * width..].chunks(width).take(panel.width));
        let triangle = MatRef::from_row_major_slice(triangle, panel.width, panel.width);
        (triangle, below, &self.ordering.rows(p)[panel.width..], own)
    }

    fn store(&self, p: usize, own: &Matrix, x: &mut [f64]) {
        x[self.ordering.panels[p].start * own.rows()..][..own.entries().len()].copy_from_slice(own.entries());
    }

    fn forward(&self, x: &mut [f64], width: usize) {
        for batch in self.ordering.levels.iter().flat_map(|level| level.chunks(BATCH)) {
            let solve = |&p: &usize| {
                let (triangle, below, rows, mut own) = self.split(p, x, width);
                solve_unit_lower_triangular_in_place(triangle, own.view_mut().transpose_mut(), Par::Seq);
                let mut updates = Matrix::zeros(width, rows.len());
                let tiles = updates.view_mut().par_col_chunks_mut(TILE).zip(below.par_chunks(TILE * own.columns()));
                tiles.for_each(|(updates, below)| {
                    let below = MatRef::from_column_major_slice(below, own.columns(), updates.ncols());
                    matmul(updates, Accum::Replace, own.view(), below, 1.0, Par::Seq);
                });
                (p, own, rows, updates)
            };
            for (p, own, rows, updates) in batch.par_iter().map(solve).collect::<Vec<_>>() {
                self.store(p, &own, x);
                for (&i, update) in rows.iter().zip(updates.entries().chunks(width)) {
                    add_scaled(&mut x[i as usize * width..][..width], -1.0, update);
                }
            }
        }
    }

    fn backward(&self, x: &mut [f64], width: usize) {
        // The product reads across the rows, so it takes only as many as stay in the cache.
        const DEPTH: usize = 32;
        for batch in self.ordering.levels.iter().rev().flat_map(|level| level.chunks(BATCH)) {
            let solve = |&p: &usize| {
                let (triangle, below, rows, own) = self.split(p, x, width);
                let size = own.columns();
                let of_tile = |(rows, below): (&[u32], &[f64])| {
                    let (mut sum, mut known) = (Matrix::zeros(width, size), Vec::with_capacity(DEPTH * width));
                    for (rows, below) in rows.chunks(DEPTH).zip(below.chunks(DEPTH * size)) {
                        known.clear();
                        rows.iter().for_each(|&i| known.extend_from_slice(&x[i as usize * width..][..width]));
                        let known = MatRef::from_column_major_slice(&known, width, rows.len());
                        let below = MatRef::from_row_major_slice(below, rows.len(), size);
                        matmul(sum.view_mut(), Accum::Add, known, below, 1.0, Par::Seq);
                    }
                    sum
                };
                let sums: Vec<Matrix> = rows.par_chunks(TILE).zip(below.par_chunks(TILE * size)).map(of_tile).collect();
                let mut own = sums.iter().fold(own, |own, sum| own - sum);
                solve_unit_upper_triangular_in_place(triangle.transpose(), own.view_mut().transpose_mut(), Par::Seq);
                (p, own)
            };
            batch.par_iter().map(solve).collect::<Vec<_>>().iter().for_each(|(p, own)| self.store(*p, own, x));
        }
    }
}
