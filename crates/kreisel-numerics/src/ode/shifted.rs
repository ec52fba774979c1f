//! The matrix μ − ∂f/∂y of an implicit step, without the components whose derivative is another component.
//!
//! Where yᵢ' = yⱼ, that row reads xᵢ = (rᵢ + xⱼ)/μ. For a system of second order, putting this in halves the size.

use crate::lu::Lu;
use faer::traits::ComplexField;
use std::ops::{Add, Div, Mul, Neg, SubAssign};

pub(super) trait Entry:
    ComplexField
    + Copy
    + Default
    + From<f64>
    + Add<Output = Self>
    + Div<Output = Self>
    + SubAssign
    + Mul<Output = Self>
    + Neg<Output = Self>
{
}

impl Entry for f64 {}
impl Entry for faer::c64 {}

/// The entries of ∂f/∂y have the type `J`.
pub(super) struct Shifted<T, J = f64> {
    /// Each i with its j.
    chains: Vec<(usize, usize)>,
    chain_of: Vec<Option<usize>>,
    /// The other components, each with the i whose derivative it is.
    kept: Vec<(usize, Option<usize>)>,
    factors: Lu<T>,
    inverse_shift: T,
    right: Vec<T>,
    /// ∂f/∂yᵢ in the kept rows, for one i after the other.
    couplings: Vec<J>,
}

impl<T: Entry + From<J> + Mul<J, Output = T>, J: Entry> Shifted<T, J> {
    pub fn new(n: usize, chains: Vec<(usize, usize)>) -> Self {
        let (mut chain_of, mut integral) = (vec![None; n], vec![None; n]);
        chains.iter().enumerate().for_each(|(k, &(i, j))| (chain_of[i], integral[j]) = (Some(k), Some(i)));
        let kept: Vec<_> = (0..n).filter(|&j| chain_of[j].is_none()).map(|j| (j, integral[j])).collect();
        let (size, zero) = (kept.len(), T::default());
        let couplings = vec![J::default(); size * chains.len()];
        Self { chains, chain_of, kept, factors: Lu::new(size), inverse_shift: zero, right: vec![zero; size], couplings }
    }

    /// The Jacobian is given by row and column.
    pub fn factor(&mut self, shift: T, jacobian: impl Fn(usize, usize) -> J) {
        let (kept, inverse) = (&self.kept, <T as From<f64>>::from(1.0) / shift);
        self.factors.factor_columns(|place, column| {
            let (j, integral) = kept[place];
            let through = if integral.is_some() { inverse } else { T::default() };
            for (entry, &(i, _)) in column.iter_mut().zip(kept) {
                *entry = T::from(-jacobian(i, j)) + through * -jacobian(i, integral.unwrap_or(j));
            }
            column[place] += shift;
        });
        for (column, &(i, _)) in self.couplings.chunks_mut(kept.len()).zip(&self.chains) {
            column.iter_mut().zip(kept).for_each(|(entry, &(row, _))| *entry = jacobian(row, i));
        }
        self.inverse_shift = inverse;
    }

    /// Writes the inverse by columns, without the rows of the chains.
    pub fn invert(&self, inverse: &mut [T]) {
        let (size, unit) = (self.kept.len(), |i: usize, j| <T as From<f64>>::from(f64::from(self.kept[i].0 == j)));
        let coupled = |i: usize, chain: usize| self.inverse_shift * self.couplings[chain * size + i];
        self.factors.solve_all(|i, j| self.chain_of[j].map_or(unit(i, j), |chain| coupled(i, chain)), inverse);
    }

    pub fn solve(&mut self, x: &mut [T]) {
        pulp::Arch::new().dispatch(Substitution(self, x));
    }

    #[inline(always)]
    fn substitute(&mut self, x: &mut [T]) {
        self.right.iter_mut().zip(&self.kept).for_each(|(right, &(i, _))| *right = x[i]);
        for (column, &(i, _)) in self.couplings.chunks(self.kept.len()).zip(&self.chains) {
            let known = x[i] * self.inverse_shift;
            for (right, &entry) in self.right.iter_mut().zip(column) {
                *right -= known * -entry;
            }
        }
        self.factors.solve(&mut self.right);
        self.right.iter().zip(&self.kept).for_each(|(&solved, &(i, _))| x[i] = solved);
        self.chains.iter().for_each(|&(i, j)| x[i] = (x[i] + x[j]) * self.inverse_shift);
    }
}

/// A closure in its place would not be inlined, and so would miss the processor's instructions.
struct Substitution<'a, T, J>(&'a mut Shifted<T, J>, &'a mut [T]);

impl<T: Entry + From<J> + Mul<J, Output = T>, J: Entry> pulp::WithSimd for Substitution<'_, T, J> {
    type Output = ();

    #[inline(always)]
    fn with_simd<L: pulp::Simd>(self, _: L) {
        self.0.substitute(self.1);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use faer::c64;

    #[test]
    fn it_solves_the_whole_system() {
        let (n, chains, shift, mut random) =
            (7, vec![(0, 4), (2, 3), (5, 6)], c64::new(1.5, -2.0), fastrand::Rng::with_seed(1));
        let entry = |k: usize| {
            chains.iter().find(|chain| chain.0 == k % n).map_or(random.f64() - 0.5, |chain| f64::from(chain.1 == k / n))
        };
        let jacobian: Vec<f64> = (0..n * n).map(entry).collect();
        let right: Vec<c64> = (0..n).map(|_| c64::new(random.f64(), random.f64())).collect();
        let (mut matrix, mut x) = (Shifted::<c64>::new(n, chains), right.clone());
        matrix.factor(shift, |i, j| jacobian[j * n + i]);
        matrix.solve(&mut x);
        for i in 0..n {
            assert!((shift * x[i] - (0..n).map(|j| x[j] * jacobian[j * n + i]).sum::<c64>() - right[i]).norm() < 1e-14);
        }
    }
}
