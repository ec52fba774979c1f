//! Solving square systems, whatever the units of their rows and columns.

use super::{Element, Matrix};
use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::cholesky::llt::factor::{cholesky_in_place, cholesky_in_place_scratch};

/// Up to this size, plain loops beat blocked kernels.
const SMALL: usize = 16;

/// The power of two that is next below a size, or 1 for zero. Scaling by it rounds nothing.
#[inline]
pub(super) fn power_of_two(size: f64) -> f64 {
    if size.is_normal() { f64::from_bits(size.to_bits() & 0x7ff0_0000_0000_0000) } else { 1.0 }
}

/// Factors for the rows and columns that bring the largest entry of each near 1, by the method of
/// Ruiz (*A scaling algorithm to equilibrate both rows and columns norms in matrices*).
pub fn equilibrate<T: Element>(a: &Matrix<T>) -> [Vec<f64>; 2] {
    let (mut rows, mut columns) = (vec![1.0; a.rows()], vec![1.0; a.columns()]);
    for _ in 0..20 {
        let (mut in_rows, mut is_done) = (vec![0.0_f64; a.rows()], true);
        let mut adjust = |scale: &mut f64, largest: f64| {
            let change = power_of_two((2.0 * largest).sqrt());
            (*scale, is_done) = (*scale / change, is_done && change == 1.0);
        };
        for (j, column) in columns.iter_mut().enumerate() {
            let mut in_column = 0.0_f64;
            for ((entry, row), in_row) in a.column(j).iter().zip(&rows).zip(&mut in_rows) {
                let size = entry.size() * row * *column;
                (in_column, *in_row) =
                    (if size > in_column { size } else { in_column }, if size > *in_row { size } else { *in_row });
            }
            adjust(column, in_column);
        }
        rows.iter_mut().zip(in_rows).for_each(|(row, largest)| adjust(row, largest));
        if is_done {
            break;
        }
    }
    [rows, columns]
}

/// R A C = Pᵀ L U, with diagonal R and C that equilibrate A.
pub struct Factors<T = f64> {
    factors: Matrix<T>,
    order: Vec<usize>,
    scales: [Vec<f64>; 2],
}

impl<T: Element> Factors<T> {
    /// A singular matrix gives solutions that are not finite.
    pub fn new(a: &Matrix<T>) -> Self {
        Self::with_scales(a, equilibrate(a))
    }

    /// The scales should bring the terms that make up the entries near 1, before any of them cancel.
    pub fn with_scales(a: &Matrix<T>, scales: [Vec<f64>; 2]) -> Self {
        let mut factors = a.scaled(&scales[0], &scales[1]);
        let order = if a.rows() <= SMALL { factor_plainly(&mut factors) } else { T::factor(&mut factors) };
        Self { factors, order, scales }
    }

    pub fn solve(&self, right: &Matrix<T>) -> Matrix<T> {
        let (n, [rows, columns]) = (self.order.len(), &self.scales);
        let mut x = Matrix::from_fn(n, right.columns(), |i, j| right[(self.order[i], j)] * rows[self.order[i]]);
        self.substitute(&mut x);
        for j in 0..x.columns() {
            x.column_mut(j).iter_mut().zip(columns).for_each(|(x, &scale)| *x = *x * scale);
        }
        x
    }

    pub fn solve_vector(&self, right: &[T]) -> Vec<T> {
        self.solve(&Matrix::from_columns(right.len(), [right])).entries().to_vec()
    }

    /// About the distance of the scaled matrix from a singular one, by two steps of inverse iteration.
    pub fn clearance(&self) -> f64 {
        let (n, mut random, mut growth) = (self.order.len(), fastrand::Rng::with_seed(1), 1.0_f64);
        let mut x = Matrix::from_fn(n, 1, |_, _| T::from(random.f64() + 0.5) * if random.bool() { 1.0 } else { -1.0 });
        for _ in 0..2 {
            x = x.select_rows(&self.order);
            self.substitute(&mut x);
            let size = x.largest();
            if !size.is_finite() {
                return 0.0;
            }
            (growth, x) = (growth.max(size), x * (1.0 / size));
        }
        1.0 / growth
    }

    fn substitute(&self, x: &mut Matrix<T>) {
        let n = self.order.len();
        if n > SMALL {
            return T::substitute(&self.factors, x);
        }
        for x in x.entries_mut().chunks_mut(n.max(1)) {
            for j in 0..n {
                let known = x[j];
                x[j + 1..].iter_mut().zip(&self.factors.column(j)[j + 1..]).for_each(|(x, &l)| *x -= l * known);
            }
            for j in (0..n).rev() {
                let known = x[j] / self.factors[(j, j)];
                x[j] = known;
                x[..j].iter_mut().zip(self.factors.column(j)).for_each(|(x, &u)| *x -= u * known);
            }
        }
    }
}

fn factor_plainly<T: Element>(a: &mut Matrix<T>) -> Vec<usize> {
    let n = a.rows();
    let mut order: Vec<usize> = (0..n).collect();
    for k in 0..n {
        let pivot = (k..n).fold(k, |best, i| if a[(i, k)].size() > a[(best, k)].size() { i } else { best });
        order.swap(k, pivot);
        (0..n).for_each(|j| a.column_mut(j).swap(k, pivot));
        let (left, right) = a.entries_mut().split_at_mut((k + 1) * n);
        let (pivot, below) = left[k * n + k..].split_first_mut().expect("k is within the matrix");
        below.iter_mut().for_each(|entry| *entry = *entry / *pivot);
        for column in right.chunks_mut(n) {
            let known = column[k];
            column[k + 1..].iter_mut().zip(&*below).for_each(|(entry, &l)| *entry -= l * known);
        }
    }
    order
}

/// Replaces the lower triangle by L with A = L Lᵀ; false if A is not positive definite.
pub(super) fn cholesky(a: &mut Matrix) -> bool {
    let mut scratch = MemBuffer::new(cholesky_in_place_scratch::<f64>(a.rows(), faer::Par::Seq, Default::default()));
    cholesky_in_place(a.view_mut(), Default::default(), faer::Par::Seq, MemStack::new(&mut scratch), Default::default())
        .is_ok()
}

/// Whether a symmetric matrix has no negative eigenvalue, rounding errors apart.
pub fn is_positive_semidefinite(a: &Matrix) -> bool {
    let mut raised = a.clone();
    for i in 0..a.rows() {
        let is_empty = a.column(i).iter().all(|entry| *entry == 0.0);
        raised[(i, i)] = if is_empty { 1.0 } else { a[(i, i)] * (1.0 + 8.0 * f64::EPSILON * a.rows() as f64) };
    }
    cholesky(&mut raised)
}
