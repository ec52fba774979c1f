//! Dense eigenproblems, around three faults of faer 0.24: it does not balance, its real solver gives wrong
//! vectors for repeated complex pairs, and its symmetric one neglects entries that are small beside 1.

use super::factors::{cholesky, power_of_two};
use super::{Complex, Matrix, norm};
use faer::Par;
use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::evd::{self, ComputeEigenvectors};
use faer::linalg::triangular_solve::{solve_lower_triangular_in_place, solve_upper_triangular_in_place};

/// Replaces A by D⁻¹ A D, whose rows and columns are of like size, and returns D
/// (Parlett and Reinsch, *Balancing a matrix for calculation of eigenvalues and eigenvectors*).
pub fn balance(a: &mut Matrix) -> Vec<f64> {
    let n = a.rows();
    let mut scales = vec![1.0; n];
    for _ in 0..50 {
        let mut is_done = true;
        for i in 0..n {
            // The diagonal counts, so that a triangular matrix is not scaled without end.
            let column: f64 = a.column(i).iter().map(|entry| entry.abs()).sum();
            let row: f64 = a.entries()[i..].iter().step_by(n).map(|entry| entry.abs()).sum();
            let factor = power_of_two((2.0 * row / column).sqrt());
            if column * factor + row / factor < 0.9 * (column + row) {
                a.column_mut(i).iter_mut().for_each(|entry| *entry *= factor);
                a.entries_mut()[i..].iter_mut().step_by(n).for_each(|entry| *entry /= factor);
                (scales[i], is_done) = (scales[i] * factor, false);
            }
        }
        if is_done {
            break;
        }
    }
    scales
}

/// A x = λ x and yᴴ A = λ yᴴ, with vectors of length 1. Those of a repeated eigenvalue may be dependent.
pub struct Eigen {
    pub values: Vec<Complex>,
    pub right: Matrix<Complex>,
    pub left: Matrix<Complex>,
}

impl Eigen {
    /// A should be balanced. `None` if it is not finite, or the iteration fails.
    pub fn new(a: &Matrix) -> Option<Self> {
        let is_right = |eigen: &Self| eigen.residual(a) <= 1e-12 * a.norm_1();
        a.is_finite().then(|| Self::real(a, true).filter(is_right).or_else(|| Self::complex(&a.complex())))?
    }

    pub fn complex(a: &Matrix<Complex>) -> Option<Self> {
        let (n, yes) = (a.rows(), ComputeEigenvectors::Yes);
        let (mut values, mut left, mut right) = (Matrix::zeros(n, 1), Matrix::zeros(n, n), Matrix::zeros(n, n));
        let mut scratch = MemBuffer::new(evd::evd_scratch::<Complex>(n, yes, yes, Par::Seq, Default::default()));
        let (diagonal, stack) = (values.view_mut().col_mut(0).as_diagonal_mut(), MemStack::new(&mut scratch));
        a.is_finite().then_some(())?;
        evd::evd_cplx(
            a.view(),
            diagonal,
            Some(left.view_mut()),
            Some(right.view_mut()),
            Par::Seq,
            stack,
            Default::default(),
        )
        .ok()?;
        Some(Self { values: values.entries().to_vec(), right: normalised(right), left: normalised(left) })
    }

    fn real(a: &Matrix, with_vectors: bool) -> Option<Self> {
        let (n, wanted) = (a.rows(), if with_vectors { ComputeEigenvectors::Yes } else { ComputeEigenvectors::No });
        let [mut re, mut im] = [(); 2].map(|()| Matrix::zeros(n, 1));
        let [mut left, mut right] = [(); 2].map(|()| Matrix::zeros(n, if with_vectors { n } else { 0 }));
        let mut scratch = MemBuffer::new(evd::evd_scratch::<f64>(n, wanted, wanted, Par::Seq, Default::default()));
        evd::evd_real(
            a.view(),
            re.view_mut().col_mut(0).as_diagonal_mut(),
            im.view_mut().col_mut(0).as_diagonal_mut(),
            with_vectors.then(|| left.view_mut()),
            with_vectors.then(|| right.view_mut()),
            Par::Seq,
            MemStack::new(&mut scratch),
            Default::default(),
        )
        .ok()?;
        let mut values: Vec<Complex> = (0..n).map(|j| Complex::new(re[(j, 0)], im[(j, 0)])).collect();
        // A pair's two columns hold the real and the imaginary part of its first vector.
        let mut parts = Vec::with_capacity(n);
        while let Some(value) = values.get(parts.len()).copied() {
            let j = parts.len();
            if value.im == 0.0 || j + 1 == n {
                parts.push((j, j, 0.0));
            } else {
                values[j + 1] = value.conj();
                parts.extend([(j, j + 1, 1.0), (j, j + 1, -1.0)]);
            }
        }
        let [right, left] = [right, left].map(|vectors| {
            let entry = |i, j: usize| Complex::new(vectors[(i, parts[j].0)], parts[j].2 * vectors[(i, parts[j].1)]);
            normalised(Matrix::from_fn(n, vectors.columns(), entry))
        });
        Some(Self { values, right, left })
    }

    fn residual(&self, a: &Matrix) -> f64 {
        let (n, right, left) = (a.rows(), a.times_complex(&self.right), a.adjoint().times_complex(&self.left));
        let right = Matrix::from_fn(n, n, |i, j| right[(i, j)] - self.values[j] * self.right[(i, j)]);
        let left = Matrix::from_fn(n, n, |i, j| left[(i, j)] - self.values[j].conj() * self.left[(i, j)]);
        crate::largest([right.largest(), left.largest()])
    }
}

fn normalised(mut vectors: Matrix<Complex>) -> Matrix<Complex> {
    for j in 0..vectors.columns() {
        let length = norm(vectors.column(j));
        vectors.column_mut(j).iter_mut().for_each(|entry| *entry /= length);
    }
    vectors
}

/// The eigenvalues alone, of a balanced matrix.
pub fn eigenvalues(a: &Matrix) -> Option<Vec<Complex>> {
    a.is_finite().then(|| Eigen::real(a, false))?.map(|eigen| eigen.values)
}

/// The rising eigenvalues and orthonormal vectors of a symmetric matrix.
pub fn symmetric_eigen(a: &Matrix) -> Option<(Vec<f64>, Matrix)> {
    let (n, yes) = (a.rows(), ComputeEigenvectors::Yes);
    let (mut values, mut vectors) = (Matrix::zeros(n, 1), Matrix::zeros(n, n));
    a.is_finite().then_some(())?;
    let unit = power_of_two(a.largest());
    let a = a.map(|entry| entry / unit);
    if n > 0 {
        let mut scratch = MemBuffer::new(evd::self_adjoint_evd_scratch::<f64>(n, yes, Par::Seq, Default::default()));
        let (diagonal, stack) = (values.view_mut().col_mut(0).as_diagonal_mut(), MemStack::new(&mut scratch));
        evd::self_adjoint_evd(a.view(), diagonal, Some(vectors.view_mut()), Par::Seq, stack, Default::default())
            .ok()?;
    }
    Some((values.entries().iter().map(|value| value * unit).collect(), vectors))
}

/// A x = λ B x with Xᵀ B X = I and rising λ, for symmetric matrices. `None` unless B is positive definite.
pub fn symmetric_pencil(a: &Matrix, b: &Matrix) -> Option<(Vec<f64>, Matrix)> {
    let (mut lower, mut reduced) = (b.clone(), a.clone());
    cholesky(&mut lower).then_some(())?;
    solve_lower_triangular_in_place(lower.view(), reduced.view_mut(), Par::Seq);
    reduced = reduced.adjoint();
    solve_lower_triangular_in_place(lower.view(), reduced.view_mut(), Par::Seq);
    let (values, mut vectors) = symmetric_eigen(&reduced)?;
    solve_upper_triangular_in_place(lower.view().transpose(), vectors.view_mut(), Par::Seq);
    Some((values, vectors))
}
