//! A dense matrix, stored by columns.

use super::{Complex, Element};
use std::ops::{Add, Index, IndexMut, Mul, Sub};

/// Up to this many multiplications, plain loops beat blocked kernels.
const SMALL_PRODUCT: usize = 600;

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Matrix<T = f64> {
    rows: usize,
    columns: usize,
    entries: Vec<T>,
}

/// aᴴ b
pub fn inner<T: Element>(a: &[T], b: &[T]) -> T {
    a.iter().zip(b).map(|(&a, &b)| a.conjugate() * b).sum()
}

pub fn norm<T: Element>(a: &[T]) -> f64 {
    a.iter().map(|a| a.square()).sum::<f64>().sqrt()
}

impl<T: Element> Matrix<T> {
    pub fn zeros(rows: usize, columns: usize) -> Self {
        Self { rows, columns, entries: vec![T::default(); rows * columns] }
    }

    pub fn identity(n: usize) -> Self {
        let mut identity = Self::zeros(n, n);
        identity.add_to_diagonal(1.0.into());
        identity
    }

    pub fn from_fn(rows: usize, columns: usize, mut entry: impl FnMut(usize, usize) -> T) -> Self {
        let mut entries = Vec::with_capacity(rows * columns);
        (0..columns).for_each(|j| entries.extend((0..rows).map(|i| entry(i, j))));
        Self { rows, columns, entries }
    }

    pub fn from_columns<C: AsRef<[T]>>(rows: usize, columns: impl IntoIterator<Item = C>) -> Self {
        let (mut matrix, columns) = (Self::zeros(rows, 0), columns.into_iter());
        matrix.entries.reserve(rows * columns.size_hint().0);
        columns.for_each(|column| matrix.push_column(column.as_ref()));
        matrix
    }

    pub fn from_rows<R: AsRef<[T]>>(rows: &[R]) -> Self {
        Self::from_fn(rows.len(), rows.first().map_or(0, |row| row.as_ref().len()), |i, j| rows[i].as_ref()[j])
    }

    pub fn push_column(&mut self, column: &[T]) {
        assert_eq!(column.len(), self.rows);
        self.entries.extend_from_slice(column);
        self.columns += 1;
    }

    pub fn rows(&self) -> usize {
        self.rows
    }

    pub fn columns(&self) -> usize {
        self.columns
    }

    pub fn entries(&self) -> &[T] {
        &self.entries
    }

    pub fn entries_mut(&mut self) -> &mut [T] {
        &mut self.entries
    }

    #[inline]
    pub fn column(&self, j: usize) -> &[T] {
        &self.entries[j * self.rows..][..self.rows]
    }

    #[inline]
    pub fn column_mut(&mut self, j: usize) -> &mut [T] {
        &mut self.entries[j * self.rows..][..self.rows]
    }

    pub fn row(&self, i: usize) -> Vec<T> {
        (0..self.columns).map(|j| self[(i, j)]).collect()
    }

    pub fn to_rows(&self) -> Vec<Vec<T>> {
        (0..self.rows).map(|i| self.row(i)).collect()
    }

    pub fn map<U>(&self, f: impl Fn(T) -> U) -> Matrix<U> {
        Matrix { rows: self.rows, columns: self.columns, entries: self.entries.iter().map(|&x| f(x)).collect() }
    }

    pub fn adjoint(&self) -> Self {
        Self::from_fn(self.columns, self.rows, |i, j| self[(j, i)].conjugate())
    }

    pub fn select(&self, rows: &[usize], columns: &[usize]) -> Self {
        Self::from_fn(rows.len(), columns.len(), |i, j| self[(rows[i], columns[j])])
    }

    pub fn select_rows(&self, rows: &[usize]) -> Self {
        Self::from_fn(rows.len(), self.columns, |i, j| self[(rows[i], j)])
    }

    pub fn select_columns(&self, columns: impl IntoIterator<Item = usize>) -> Self {
        Self::from_columns(self.rows, columns.into_iter().map(|j| self.column(j)))
    }

    /// [self, other]
    pub fn beside(&self, other: &Self) -> Self {
        assert_eq!(self.rows, other.rows);
        Self {
            rows: self.rows,
            columns: self.columns + other.columns,
            entries: [&*self.entries, &other.entries].concat(),
        }
    }

    /// [self; other]
    pub fn above(&self, other: &Self) -> Self {
        assert_eq!(self.columns, other.columns);
        Self::from_columns(
            self.rows + other.rows,
            (0..self.columns).map(|j| [self.column(j), other.column(j)].concat()),
        )
    }

    /// diag(rows) · self · diag(columns)
    pub fn scaled(&self, rows: &[f64], columns: &[f64]) -> Self {
        Self::from_fn(self.rows, self.columns, |i, j| self[(i, j)] * (rows[i] * columns[j]))
    }

    pub fn add_scaled(&mut self, factor: T, other: &Self) {
        assert_eq!((self.rows, self.columns), (other.rows, other.columns));
        self.entries.iter_mut().zip(&other.entries).for_each(|(own, &other)| *own += factor * other);
    }

    pub fn add_to_diagonal(&mut self, value: T) {
        self.entries.iter_mut().step_by(self.rows + 1).for_each(|entry| *entry += value);
    }

    pub fn times(&self, x: &[T]) -> Vec<T> {
        assert_eq!(self.columns, x.len());
        let mut product = vec![T::default(); self.rows];
        self.accumulate(x, &mut product);
        product
    }

    #[inline]
    fn accumulate(&self, x: &[T], sum: &mut [T]) {
        for (j, &x) in x.iter().enumerate().filter(|(_, x)| **x != T::default()) {
            sum.iter_mut().zip(self.column(j)).for_each(|(sum, &entry)| *sum += entry * x);
        }
    }

    /// selfᴴ · other
    pub fn adjoint_times(&self, other: &Self) -> Self {
        assert_eq!(self.rows, other.rows);
        if self.entries.len() * other.columns <= SMALL_PRODUCT {
            return Self::from_fn(self.columns, other.columns, |i, j| inner(self.column(i), other.column(j)));
        }
        let mut product = Self::zeros(self.columns, other.columns);
        T::multiply(self, true, other, &mut product);
        product
    }

    /// The size of the largest entry, or NaN.
    pub fn largest(&self) -> f64 {
        crate::largest(self.entries.iter().map(|entry| entry.size()))
    }

    /// The largest sum of a column's sizes.
    pub fn norm_1(&self) -> f64 {
        crate::largest((0..self.columns).map(|j| self.column(j).iter().map(|entry| entry.size()).sum()))
    }

    pub fn is_zero(&self) -> bool {
        self.entries.iter().all(|&entry| entry == T::default())
    }

    pub fn is_finite(&self) -> bool {
        self.entries.iter().fold(true, |all, entry| all & (entry.size() < f64::INFINITY))
    }
}

impl Matrix {
    pub fn complex(&self) -> Matrix<Complex> {
        self.map(Complex::from)
    }

    /// (A + Aᵀ)/2 and (A − Aᵀ)/2
    pub fn symmetric_and_skew(&self) -> [Self; 2] {
        [1.0, -1.0].map(|sign| Self::from_fn(self.rows, self.rows, |i, j| 0.5 * (self[(i, j)] + sign * self[(j, i)])))
    }

    pub fn is_symmetric(&self) -> bool {
        (0..self.rows).all(|i| (0..i).all(|j| self[(i, j)] == self[(j, i)]))
    }

    /// Two real products, at half the cost of a complex one.
    pub fn times_complex(&self, x: &Matrix<Complex>) -> Matrix<Complex> {
        let (re, im) = (self * &x.map(|z| z.re), self * &x.map(|z| z.im));
        Matrix::from_fn(self.rows, x.columns, |i, j| Complex::new(re[(i, j)], im[(i, j)]))
    }
}

impl<T> Index<(usize, usize)> for Matrix<T> {
    type Output = T;
    #[inline]
    fn index(&self, (i, j): (usize, usize)) -> &T {
        debug_assert!(i < self.rows);
        &self.entries[i + j * self.rows]
    }
}

impl<T> IndexMut<(usize, usize)> for Matrix<T> {
    #[inline]
    fn index_mut(&mut self, (i, j): (usize, usize)) -> &mut T {
        debug_assert!(i < self.rows);
        &mut self.entries[i + j * self.rows]
    }
}

impl<T: Element> Mul for &Matrix<T> {
    type Output = Matrix<T>;
    fn mul(self, other: Self) -> Matrix<T> {
        assert_eq!(self.columns, other.rows);
        let mut product = Matrix::zeros(self.rows, other.columns);
        if self.entries.len() * other.columns <= SMALL_PRODUCT {
            (0..other.columns).for_each(|j| self.accumulate(other.column(j), product.column_mut(j)));
        } else {
            T::multiply(self, false, other, &mut product);
        }
        product
    }
}

impl<T: Element> Mul<f64> for Matrix<T> {
    type Output = Self;
    fn mul(mut self, factor: f64) -> Self {
        self.entries.iter_mut().for_each(|entry| *entry = *entry * factor);
        self
    }
}

impl<T: Element> Add<&Self> for Matrix<T> {
    type Output = Self;
    fn add(mut self, other: &Self) -> Self {
        self.add_scaled(1.0.into(), other);
        self
    }
}

impl<T: Element> Sub<&Self> for Matrix<T> {
    type Output = Self;
    fn sub(mut self, other: &Self) -> Self {
        self.add_scaled((-1.0).into(), other);
        self
    }
}
