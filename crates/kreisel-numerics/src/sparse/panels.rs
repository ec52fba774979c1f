//! The numbers of L D Lᵀ, panel by panel: each takes the updates of earlier ones, and is then factorised densely.
//!
//! The panels of a level run side by side, and so do the tiles of a panel's rows. These tasks do not depend on the
//! number of threads, and so no bit of the result does.

use super::{Failure, Ordering, Symmetric};
use crate::dense::Matrix;
use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::cholesky::ldlt::factor::{LdltError, cholesky_in_place, cholesky_in_place_scratch};
use faer::linalg::matmul::matmul;
use faer::linalg::triangular_solve::solve_unit_lower_triangular_in_place;
use faer::{Accum, MatMut, MatRef, Par};
use rayon::prelude::*;
use std::cell::RefCell;

/// Rows in each task.
pub(super) const TILE: usize = 384;
/// So many sources are prepared at once.
const SOURCES: usize = 8;

thread_local! {
    /// For one source's product with one tile.
    static BUFFER: RefCell<Vec<f64>> = const { RefCell::new(Vec::new()) };
}

/// Puts Σ factor · matrix into the panels, each by rows. A pinned index gets the row and column of a unit matrix.
pub(super) fn fill(
    ordering: &Ordering,
    terms: &[(f64, &Symmetric)],
    pins: &[usize],
    panels: &mut Vec<Vec<f64>>,
) -> Result<(), Failure> {
    panels.resize(ordering.panels.len(), Vec::new());
    panels.par_iter_mut().enumerate().try_for_each(|(p, values)| {
        let length = ordering.rows(p).len() * ordering.panels[p].width;
        values.clear();
        values.try_reserve_exact(length).map(|()| values.resize(length, 0.0)).map_err(|_| Failure::Allocation)
    })?;
    let (steps, mut is_pinned, mut place) = (&ordering.steps, vec![false; ordering.steps.len()], 0);
    pins.iter().for_each(|&i| is_pinned[i] = true);
    let mut add = |i: usize, j: usize, value: f64| {
        let (row, column) = (steps[i].max(steps[j]), steps[i].min(steps[j]));
        let p = ordering.owners[column];
        place = locate(ordering.rows(p), row as u32, place + usize::from(row == steps[i]));
        panels[p][place * ordering.panels[p].width + (column - ordering.panels[p].start)] += value;
    };
    for (factor, matrix) in terms {
        let kept = matrix.entries().filter(|&(i, j, _)| !is_pinned[i] && !is_pinned[j]);
        kept.for_each(|(i, j, value)| add(i, j, factor * value));
    }
    pins.iter().for_each(|&i| add(i, i, 1.0));
    Ok(())
}

/// Replaces the matrix by L, with D on its diagonal.
pub(super) fn factorise(ordering: &Ordering, panels: &mut [Vec<f64>]) -> Result<(), Failure> {
    for level in &ordering.levels {
        let mut taken: Vec<_> = level.iter().map(|&p| (p, std::mem::take(&mut panels[p]))).collect();
        let work = |(p, values): &mut (usize, Vec<f64>)| {
            update(ordering, *p, panels, values);
            eliminate(values, ordering.panels[*p].width).err().map(|j| ordering.panels[*p].start + j)
        };
        if let Some(step) = taken.par_iter_mut().filter_map(work).min() {
            return Err(Failure::Singular(ordering.order[step]));
        }
        taken.into_iter().for_each(|(p, values)| panels[p] = values);
    }
    Ok(())
}

/// The place of a row, which is most often the one guessed.
#[inline]
fn locate(rows: &[u32], row: u32, guess: usize) -> usize {
    if rows.get(guess) == Some(&row) { guess } else { rows.partition_point(|other| *other < row) }
}

/// What an earlier panel takes from the present one.
struct Source<'a> {
    /// Its rows from the present panel's first column on, and their entries.
    rows: &'a [u32],
    values: &'a [f64],
    /// L D in the rows that are the present panel's columns.
    scaled: Matrix,
    /// Those columns as runs: the first, and how many.
    runs: Vec<(usize, usize)>,
}

fn update(ordering: &Ordering, p: usize, panels: &[Vec<f64>], values: &mut [f64]) {
    let panel = &ordering.panels[p];
    for sources in panel.sources.chunks(SOURCES) {
        let prepare = |(source, places): &(usize, std::ops::Range<usize>)| {
            let (depth, whole) = (ordering.panels[*source].width, &panels[*source]);
            let (rows, values) = (&ordering.rows(*source)[places.start..], &whole[places.start * depth..]);
            let mut scaled = Matrix::zeros(places.len(), depth);
            for k in 0..depth {
                let (pivot, column) = (whole[k * (depth + 1)], values[k..].iter().step_by(depth));
                scaled.column_mut(k).iter_mut().zip(column).for_each(|(scaled, value)| *scaled = value * pivot);
            }
            let runs = rows[..places.len()].chunk_by(|a, b| a + 1 == *b);
            Source { rows, values, scaled, runs: runs.map(|run| (run[0] as usize - panel.start, run.len())).collect() }
        };
        let sources: Vec<Source> = sources.par_iter().map(prepare).collect();
        values.par_chunks_mut(TILE * panel.width).zip(ordering.rows(p).par_chunks(TILE)).for_each(|(tile, rows)| {
            BUFFER.with_borrow_mut(|buffer| sources.iter().for_each(|source| source.subtract(tile, rows, buffer)));
        });
    }
}

impl Source<'_> {
    fn subtract(&self, tile: &mut [f64], tile_rows: &[u32], buffer: &mut Vec<f64>) {
        let (width, count, depth) = (tile.len() / tile_rows.len(), self.scaled.rows(), self.scaled.columns());
        let first = self.rows.partition_point(|row| *row < tile_rows[0]);
        let rows = &self.rows[first..self.rows.partition_point(|row| *row <= tile_rows[tile_rows.len() - 1])];
        let Some(&first_row) = rows.first() else { return };
        let values =
            MatRef::from_column_major_slice(&self.values[first * depth..][..rows.len() * depth], depth, rows.len());
        let mut place = locate(tile_rows, first_row, 0);
        if self.runs.len() == 1 && tile_rows[place + rows.len() - 1] == rows[rows.len() - 1] {
            let tile = MatMut::from_column_major_slice_mut(tile, width, tile_rows.len());
            let target = tile.submatrix_mut(self.runs[0].0, place, count, rows.len());
            return matmul(target, Accum::Add, self.scaled.view(), values, -1.0, Par::Seq);
        }
        buffer.resize(buffer.len().max(count * rows.len()), 0.0);
        let product = MatMut::from_column_major_slice_mut(&mut buffer[..count * rows.len()], count, rows.len());
        matmul(product, Accum::Replace, self.scaled.view(), values, 1.0, Par::Seq);
        for (&row, mut product) in rows.iter().zip(buffer.chunks(count)) {
            place = locate(tile_rows, row, place + 1);
            for &(column, length) in &self.runs {
                let target = &mut tile[place * width + column..][..length];
                target.iter_mut().zip(product).for_each(|(entry, product)| *entry -= product);
                product = &product[length..];
            }
        }
    }
}

/// Fails with the column whose pivot vanishes.
fn eliminate(values: &mut [f64], width: usize) -> Result<(), usize> {
    let (top, below) = values.split_at_mut(width * width);
    let mut triangle = Matrix::from_fn(width, width, |i, j| if i >= j { top[i * width + j] } else { 0.0 });
    let mut scratch = MemBuffer::new(cholesky_in_place_scratch::<f64>(width, Par::Seq, Default::default()));
    cholesky_in_place(
        triangle.view_mut(),
        Default::default(),
        Par::Seq,
        MemStack::new(&mut scratch),
        Default::default(),
    )
    .map_err(|LdltError::ZeroPivot { index }| index.min(width - 1))?;
    top.copy_from_slice(triangle.adjoint().entries());
    let factors: Vec<f64> = (0..width).map(|j| triangle[(j, j)].recip()).collect();
    below.par_chunks_mut(TILE * width).for_each(|tile| {
        let count = tile.len() / width;
        solve_unit_lower_triangular_in_place(
            triangle.view(),
            MatMut::from_column_major_slice_mut(tile, width, count),
            Par::Seq,
        );
        tile.chunks_mut(width)
            .for_each(|row| row.iter_mut().zip(&factors).for_each(|(entry, factor)| *entry *= factor));
    });
    Ok(())
}
