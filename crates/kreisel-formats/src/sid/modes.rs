//! From a file's coordinates q to unit-mass normal modes p: q = X p, with Xᵀ Me X = I and Xᵀ Ke X diagonal.

use super::syntax::{Block, EXPORT_AGAIN};
use crate::Flaw;
use kreisel_numerics::dense::{Matrix, inner, symmetric_pencil};

pub(super) struct Modes {
    pub stiffness: Vec<f64>,
    /// X
    shapes: Matrix,
}

/// The largest entry off the diagonal, against the diagonal entries of its row and its column.
pub(super) fn coupling(matrix: &Matrix, diagonal: impl Fn(usize) -> f64) -> f64 {
    let pairs = (0..matrix.rows()).flat_map(|i| (0..matrix.rows()).map(move |j| (i, j)));
    let pairs = pairs.filter(|&(i, j)| i != j && matrix[(i, j)] != 0.0);
    pairs.map(|(i, j)| matrix[(i, j)].abs() / (diagonal(i) * diagonal(j)).abs().sqrt()).fold(0.0, f64::max)
}

impl Modes {
    pub fn new(mass: &Block, stiffness: &Block) -> Result<Self, Flaw> {
        let indefinite = |block: &Block| {
            block.flaw(format!("{} is not positive definite", block.name), "export no rigid or repeated modes")
        };
        let [m, k] = [mass, stiffness].map(|block| {
            let [symmetric, skew] = block.constant().symmetric_and_skew();
            if (0..block.rows).any(|i| symmetric[(i, i)] <= 1e-60) {
                Err(indefinite(block))
            } else if coupling(&skew, |i| symmetric[(i, i)]) > 1e-5 {
                Err(block.flaw(format!("{} is not symmetric", block.name), EXPORT_AGAIN))
            } else {
                Ok(symmetric)
            }
        });
        let (m, k, n) = (m?, k?, mass.rows);
        // Modes are kept as they are, since those of one frequency could otherwise be mixed.
        if [&m, &k].iter().all(|matrix| coupling(matrix, |i| matrix[(i, i)]) < 1e-8) {
            let (value, mut order) = (|i: usize| k[(i, i)] / m[(i, i)], Vec::from_iter(0..n));
            order.sort_by(|&i, &j| value(i).total_cmp(&value(j)));
            let shapes = Matrix::from_fn(n, n, |i, j| f64::from(i == order[j]) / m[(i, i)].sqrt());
            return Ok(Self { stiffness: order.into_iter().map(value).collect(), shapes });
        }
        let (values, shapes) = symmetric_pencil(&k, &m).ok_or_else(|| indefinite(mass))?;
        if values[0] <= 0.0 {
            return Err(indefinite(stiffness));
        }
        let left = shapes.adjoint_times(&(&k * &shapes));
        let is_true = |j: usize| {
            (inner(shapes.column(j), &m.times(shapes.column(j))) - 1.0).abs() < 1e-6
                && (left[(j, j)] / values[j] - 1.0).abs() < 1e-4
        };
        if !(0..n).all(is_true) || values[0] < 1e-13 * values[n - 1] {
            return Err(stiffness.flaw("Me and Ke are too near to singular to give modes", "export normal modes"));
        }
        Ok(Self { stiffness: values, shapes })
    }

    /// Xᵀ l
    pub fn linear(&self, factors: &[f64]) -> Vec<f64> {
        (0..factors.len()).map(|j| inner(self.shapes.column(j), factors)).collect()
    }

    /// Xᵀ Q X
    pub fn bilinear(&self, matrix: &Matrix) -> Matrix {
        self.shapes.adjoint_times(&(matrix * &self.shapes))
    }
}
