//! Sparse matrices, their factorisations, and the symmetric eigenproblem.

mod lanczos;
mod ldlt;
mod lu;
mod matrix;
mod ordering;
mod panels;
mod pencil;
mod symmetric;
#[cfg(test)]
mod tests;

pub use ldlt::Ldlt;
pub use lu::SparseLu;
pub use matrix::Sparse;
pub use ordering::Ordering;
pub use pencil::{Eigenpairs, MAX_EIGENVALUES, Pencil, Wanted};
pub use symmetric::Symmetric;

/// Why a symmetric system or eigenproblem was not solved.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Failure {
    /// It would take so many bytes, which is more than allowed.
    Memory(u64),
    /// The system refused the memory.
    Allocation,
    /// With an index that takes part in the null vector.
    Singular(usize),
    /// With the index of a negative pivot.
    Indefinite(usize),
    /// So many eigenvalues are wanted, or lie too close to the wanted ones to be left out.
    TooMany(usize),
    Unconverged,
    /// The iteration and the inertia disagree about the number of eigenvalues.
    Miscounted {
        found: usize,
        expected: usize,
    },
}
