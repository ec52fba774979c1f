//! Gauss-Jordan elimination with complete pivoting, for rank and null space. Unlike a singular value
//! decomposition it leaves zeros zero, and each null vector belongs to a column that can be named.

use super::Matrix;
use crate::add_scaled;

pub struct Echelon {
    /// Each pivot is 1, and the rest of its column 0.
    pub matrix: Matrix,
    /// Row and column.
    pub pivots: Vec<(usize, usize)>,
    is_taken: [Vec<bool>; 2],
}

impl Echelon {
    /// Nothing is eliminated yet.
    pub fn new(matrix: Matrix) -> Self {
        Self { is_taken: [vec![false; matrix.rows()], vec![false; matrix.columns()]], matrix, pivots: Vec::new() }
    }

    /// Eliminates with pivots from the first `columns` columns, for as long as one exceeds `least`.
    pub fn of(matrix: Matrix, columns: usize, least: f64) -> Self {
        let mut echelon = Self::new(matrix);
        echelon.eliminate(least, |_, j| f64::from(j < columns));
        echelon
    }

    /// Of the entries above `least`, takes the one that is largest times its `weight`, and so on.
    pub fn eliminate(&mut self, least: f64, weight: impl Fn(usize, usize) -> f64) {
        loop {
            let (mut best, rows) = ((0.0, 0, 0), self.free_rows());
            for j in self.free_columns() {
                let column = self.matrix.column(j);
                for &i in rows.iter().filter(|&&i| column[i].abs() > least) {
                    let merit = column[i].abs() * weight(i, j);
                    // Rounding errors must not decide between equals.
                    if merit > best.0 * (1.0 + 1e-9) {
                        best = (merit, i, j);
                    }
                }
            }
            let (merit, row, column) = best;
            if merit == 0.0 {
                return;
            }
            let eliminated = self.matrix.column(column).to_vec();
            for j in 0..self.matrix.columns() {
                let factor = self.matrix[(row, j)] / eliminated[row];
                if factor != 0.0 {
                    add_scaled(self.matrix.column_mut(j), -factor, &eliminated);
                    self.matrix[(row, j)] = factor;
                }
            }
            (self.is_taken[0][row], self.is_taken[1][column]) = (true, true);
            self.pivots.push((row, column));
        }
    }

    pub fn free_rows(&self) -> Vec<usize> {
        (0..self.matrix.rows()).filter(|&i| !self.is_taken[0][i]).collect()
    }

    pub fn free_columns(&self) -> Vec<usize> {
        (0..self.matrix.columns()).filter(|&j| !self.is_taken[1][j]).collect()
    }

    /// For each free column the null vector that is 1 there, and 0 in the other free columns.
    pub fn null_space(&self) -> Matrix {
        let vector = |free: usize| {
            let mut vector = vec![0.0; self.matrix.columns()];
            self.pivots.iter().for_each(|&(row, column)| vector[column] = -self.matrix[(row, free)]);
            vector[free] = 1.0;
            vector
        };
        Matrix::from_columns(self.matrix.columns(), self.free_columns().into_iter().map(vector))
    }
}
