//! The two kinds of matrix entries, each with its instances of faer's kernels.

use super::{Complex, Matrix};
use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::lu::partial_pivoting::factor::{lu_in_place, lu_in_place_scratch};
use faer::linalg::triangular_solve::{solve_unit_lower_triangular_in_place, solve_upper_triangular_in_place};
use faer::linalg::{matmul::matmul, svd};
use faer::{Accum, MatMut, MatRef, Par};
use std::fmt::Debug;
use std::iter::Sum;
use std::ops::{Add, AddAssign, Div, Mul, Neg, Sub, SubAssign};

/// A = U diag(values) Vᴴ, with falling values and as many columns as the shorter side of A.
pub struct Svd<T> {
    pub u: Matrix<T>,
    pub values: Vec<f64>,
    pub v: Matrix<T>,
}

/// A real or complex number.
pub trait Element:
    Copy
    + Debug
    + Default
    + PartialEq
    + Send
    + Sync
    + Sum
    + From<f64>
    + Add<Output = Self>
    + Sub<Output = Self>
    + Mul<Output = Self>
    + Mul<f64, Output = Self>
    + Div<Output = Self>
    + Neg<Output = Self>
    + AddAssign
    + SubAssign
{
    /// |re| + |im|, which serves where any measure of size does.
    fn size(self) -> f64;
    fn square(self) -> f64;
    fn conjugate(self) -> Self;
    #[doc(hidden)]
    fn multiply(a: &Matrix<Self>, is_adjoint: bool, b: &Matrix<Self>, product: &mut Matrix<Self>);
    /// Returns the order of the rows.
    #[doc(hidden)]
    fn factor(a: &mut Matrix<Self>) -> Vec<usize>;
    #[doc(hidden)]
    fn substitute(factors: &Matrix<Self>, right: &mut Matrix<Self>);
    /// `None` for entries that are not finite.
    fn svd(a: &Matrix<Self>) -> Option<Svd<Self>>;
}

impl<T: Element> Matrix<T> {
    pub(crate) fn view(&self) -> MatRef<'_, T> {
        MatRef::from_column_major_slice(self.entries(), self.rows(), self.columns())
    }

    pub(crate) fn view_mut(&mut self) -> MatMut<'_, T> {
        let (rows, columns) = (self.rows(), self.columns());
        MatMut::from_column_major_slice_mut(self.entries_mut(), rows, columns)
    }
}

macro_rules! element {
    ($type:ty, $parts:expr, $conjugate:expr) => {
        impl Element for $type {
            #[inline]
            fn size(self) -> f64 {
                let (re, im): (f64, f64) = $parts(self);
                re.abs() + im.abs()
            }

            #[inline]
            fn square(self) -> f64 {
                let (re, im): (f64, f64) = $parts(self);
                re * re + im * im
            }

            #[inline]
            fn conjugate(self) -> Self {
                $conjugate(self)
            }

            fn multiply(a: &Matrix<Self>, is_adjoint: bool, b: &Matrix<Self>, product: &mut Matrix<Self>) {
                match is_adjoint {
                    true => {
                        matmul(product.view_mut(), Accum::Replace, a.view().adjoint(), b.view(), 1.0.into(), Par::Seq)
                    }
                    false => matmul(product.view_mut(), Accum::Replace, a.view(), b.view(), 1.0.into(), Par::Seq),
                }
            }

            fn factor(a: &mut Matrix<Self>) -> Vec<usize> {
                let n = a.rows();
                let (mut rows, mut inverse) = (vec![0; n], vec![0; n]);
                let mut scratch =
                    MemBuffer::new(lu_in_place_scratch::<usize, Self>(n, n, Par::Seq, Default::default()));
                let stack = MemStack::new(&mut scratch);
                lu_in_place(a.view_mut(), &mut rows, &mut inverse, Par::Seq, stack, Default::default());
                rows
            }

            fn substitute(factors: &Matrix<Self>, right: &mut Matrix<Self>) {
                solve_unit_lower_triangular_in_place(factors.view(), right.view_mut(), Par::Seq);
                solve_upper_triangular_in_place(factors.view(), right.view_mut(), Par::Seq);
            }

            fn svd(a: &Matrix<Self>) -> Option<Svd<Self>> {
                let (m, n, thin) = (a.rows(), a.columns(), svd::ComputeSvdVectors::Thin);
                let k = m.min(n);
                let (mut u, mut v, mut values) =
                    (Matrix::zeros(m, k), Matrix::zeros(n, k), Matrix::<Self>::zeros(k, 1));
                if !a.is_finite() {
                    return None;
                }
                if k > 0 {
                    let mut scratch =
                        MemBuffer::new(svd::svd_scratch::<Self>(m, n, thin, thin, Par::Seq, Default::default()));
                    let (diagonal, stack) =
                        (values.view_mut().col_mut(0).as_diagonal_mut(), MemStack::new(&mut scratch));
                    svd::svd(
                        a.view(),
                        diagonal,
                        Some(u.view_mut()),
                        Some(v.view_mut()),
                        Par::Seq,
                        stack,
                        Default::default(),
                    )
                    .ok()?;
                }
                Some(Svd { u, values: values.entries().iter().map(|value| value.size()).collect(), v })
            }
        }
    };
}

element!(f64, |x| (x, 0.0), |x| x);
element!(Complex, |z: Complex| (z.re, z.im), |z: Complex| z.conj());
