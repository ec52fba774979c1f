//! A real matrix in compressed columns.

use crate::dense::{Element, Matrix};

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Sparse {
    rows: usize,
    /// Where each column starts among the entries, and where the last ends.
    pub(super) starts: Vec<usize>,
    /// Rising within a column.
    pub(super) indices: Vec<usize>,
    pub(super) values: Vec<f64>,
}

impl Sparse {
    /// Entries in one place add up.
    pub fn new(rows: usize, columns: usize, entries: impl IntoIterator<Item = (usize, usize, f64)>) -> Self {
        let mut entries: Vec<_> = entries.into_iter().collect();
        entries.sort_by_key(|&(i, j, _)| (j, i));
        let mut matrix = Self { rows, starts: vec![0; columns + 1], ..Self::default() };
        for same in entries.chunk_by(|a, b| (a.0, a.1) == (b.0, b.1)) {
            matrix.indices.push(same[0].0);
            matrix.values.push(same.iter().map(|entry| entry.2).sum());
            matrix.starts[same[0].1 + 1] += 1;
        }
        (0..columns).for_each(|j| matrix.starts[j + 1] += matrix.starts[j]);
        matrix
    }

    pub fn from_dense(dense: &Matrix) -> Self {
        let (rows, entries) = (dense.rows(), dense.entries().iter().enumerate().filter(|(_, value)| **value != 0.0));
        Self::new(rows, dense.columns(), entries.map(|(k, &value)| (k % rows, k / rows, value)))
    }

    pub fn rows(&self) -> usize {
        self.rows
    }

    pub fn columns(&self) -> usize {
        self.starts.len().saturating_sub(1)
    }

    /// The stored entries.
    pub fn values(&self) -> &[f64] {
        &self.values
    }

    /// The rows and values of a column.
    #[inline]
    pub fn column(&self, j: usize) -> impl Iterator<Item = (usize, f64)> + Clone {
        let range = self.starts[j]..self.starts[j + 1];
        self.indices[range.clone()].iter().copied().zip(self.values[range].iter().copied())
    }

    /// Row, column and value, by columns.
    pub fn entries(&self) -> impl Iterator<Item = (usize, usize, f64)> + Clone {
        (0..self.columns()).flat_map(|j| self.column(j).map(move |(i, value)| (i, j, value)))
    }

    pub fn get(&self, i: usize, j: usize) -> f64 {
        let start = self.starts[j];
        self.indices[start..self.starts[j + 1]].binary_search(&i).map_or(0.0, |k| self.values[start + k])
    }

    pub fn map(&self, f: impl Fn(f64) -> f64) -> Self {
        Self { values: self.values.iter().map(|&value| f(value)).collect(), ..self.clone() }
    }

    pub fn transposed(&self) -> Self {
        Self::new(self.columns(), self.rows, self.entries().map(|(i, j, value)| (j, i, value)))
    }

    /// Σ factor · matrix, of at least one term.
    pub fn sum(terms: &[(f64, &Self)]) -> Self {
        let entries =
            terms.iter().flat_map(|&(factor, term)| term.entries().map(move |(i, j, value)| (i, j, factor * value)));
        Self::new(terms[0].1.rows, terms[0].1.columns(), entries)
    }

    pub fn to_dense(&self) -> Matrix {
        let mut dense = Matrix::zeros(self.rows, self.columns());
        self.add_to(1.0, &mut dense);
        dense
    }

    pub fn add_to(&self, factor: f64, dense: &mut Matrix) {
        for j in 0..self.columns() {
            let (column, values) = (dense.column_mut(j), &self.values[self.starts[j]..self.starts[j + 1]]);
            match values.len() == column.len() {
                true => crate::add_scaled(column, factor, values),
                false => self.column(j).for_each(|(i, value)| column[i] += factor * value),
            }
        }
    }

    pub fn times<T: Element>(&self, x: &Matrix<T>) -> Matrix<T> {
        let mut product = Matrix::zeros(self.rows, x.columns());
        for k in 0..x.columns() {
            let sum = product.column_mut(k);
            for (j, &x) in x.column(k).iter().enumerate() {
                self.column(j).for_each(|(i, value)| sum[i] += x * value);
            }
        }
        product
    }
}
