//! Q(λ) = λ² M + λ (D + G) + K + N, with rows and columns scaled so that its norms mean something
//! whatever the units of the coordinates.

use crate::System;
use kreisel_numerics::dense::{Complex, Matrix, equilibrate};

pub(crate) struct Pencil {
    /// R · matrices · C
    pub scaled: System,
    pub rows: Vec<f64>,
    pub columns: Vec<f64>,
    /// A typical size of λ.
    pub rate: f64,
    norms: [f64; 3],
}

/// The geometric mean of the rates that each coordinate has alone, from the diagonals of the three terms.
pub(crate) fn typical_rate(diagonals: impl Iterator<Item = [f64; 3]>) -> f64 {
    let own = |[k, d, m]: [f64; 3]| {
        [(k / m).abs().sqrt(), (d / m).abs(), (k / d).abs()].into_iter().find(|rate| rate.is_normal())
    };
    let (sum, count) = diagonals.filter_map(own).fold((0.0, 0.0), |(sum, count), rate| (sum + rate.ln(), count + 1.0));
    if count > 0.0 { (sum / count).exp() } else { 1.0 }
}

impl Pencil {
    pub fn new(system: &System) -> Self {
        let (n, [k, d, m]) = (system.size(), system.terms());
        let rate = typical_rate((0..n).map(|i| system.terms().map(|term| term[(i, i)])));
        let sizes = Matrix::from_fn(n, n, |i, j| m[(i, j)].abs() + (d[(i, j)].abs() + k[(i, j)].abs() / rate) / rate);
        let [rows, columns] = equilibrate(&sizes);
        let scaled = System::new(m.scaled(&rows, &columns), d.scaled(&rows, &columns), k.scaled(&rows, &columns));
        Self { norms: scaled.terms().map(Matrix::norm_1), scaled, rows, columns, rate }
    }

    /// Σ weights[k] · (the coefficient of λᵏ)
    fn combination(&self, weights: [Complex; 3]) -> Matrix<Complex> {
        let (n, [k, d, m]) = (self.rows.len(), self.scaled.terms());
        Matrix::from_fn(n, n, |i, j| weights[0] * k[(i, j)] + weights[1] * d[(i, j)] + weights[2] * m[(i, j)])
    }

    pub fn at(&self, value: Complex) -> Matrix<Complex> {
        self.combination([Complex::ONE, value, value * value])
    }

    /// dQ/dλ
    pub fn slope(&self, value: Complex) -> Matrix<Complex> {
        self.combination([Complex::ZERO, Complex::ONE, 2.0 * value])
    }

    /// The norm of Q(λ) before its terms cancel.
    pub fn norm(&self, value: Complex) -> f64 {
        let size = value.norm();
        (self.norms[0] + size * (self.norms[1] + size * self.norms[2])).max(f64::MIN_POSITIVE)
    }
}
