//! Solving with a complex combination of real sparse matrices.

use super::Sparse;
use crate::dense::{Complex, Matrix};
use faer::dyn_stack::{MemBuffer, MemStack};
use faer::sparse::linalg::lu::{LuRef, NumericLu, SymbolicLu, factorize_symbolic_lu};
use faer::sparse::{SparseColMatRef, SymbolicSparseColMatRef};
use faer::{Conj, Par};

/// The ordering for Σ factorₖ · termₖ, which serves all values of the factors.
pub struct SparseLu {
    /// All have the same pattern.
    terms: Vec<Sparse>,
    symbolic: SymbolicLu<usize>,
}

fn pattern(matrix: &Sparse) -> SymbolicSparseColMatRef<'_, usize> {
    SymbolicSparseColMatRef::new_checked(matrix.rows(), matrix.columns(), &matrix.starts, None, &matrix.indices)
}

impl SparseLu {
    /// `None` if there is not enough memory.
    pub fn new(terms: &[&Sparse]) -> Option<Self> {
        let alone = |k: usize| {
            Sparse::sum(&terms.iter().zip(0..).map(|(&term, i)| (f64::from(i == k), term)).collect::<Vec<_>>())
        };
        let terms: Vec<Sparse> = (0..terms.len()).map(alone).collect();
        Some(Self { symbolic: factorize_symbolic_lu(pattern(&terms[0]), Default::default()).ok()?, terms })
    }

    /// A function that solves with the combination, or where told to with its adjoint.
    /// A singular one gives `None`, or solutions that are not finite.
    pub fn factor(&self, factors: &[Complex]) -> Option<impl Fn(&mut Matrix<Complex>, bool) + use<'_>> {
        let entry = |k: usize| self.terms.iter().zip(factors).map(|(term, factor)| factor * term.values[k]).sum();
        let values: Vec<Complex> = (0..self.terms[0].values.len()).map(entry).collect();
        let needed = self.symbolic.factorize_numeric_lu_scratch::<Complex>(Par::Seq, Default::default());
        let (mut numeric, mut scratch) = (NumericLu::new(), MemBuffer::try_new(needed).ok()?);
        let (matrix, stack) = (SparseColMatRef::new(pattern(&self.terms[0]), &values), MemStack::new(&mut scratch));
        self.symbolic.factorize_numeric_lu(&mut numeric, matrix, Par::Seq, stack, Default::default()).ok()?;
        Some(move |right: &mut Matrix<Complex>, is_adjoint: bool| {
            let mut scratch =
                MemBuffer::new(self.symbolic.solve_in_place_scratch::<Complex>(right.columns(), Par::Seq));
            let (lu, stack) = (LuRef::new_unchecked(&self.symbolic, &numeric), MemStack::new(&mut scratch));
            match is_adjoint {
                true => lu.solve_transpose_in_place_with_conj(Conj::Yes, right.view_mut(), Par::Seq, stack),
                false => lu.solve_in_place_with_conj(Conj::No, right.view_mut(), Par::Seq, stack),
            }
        })
    }
}
