//! Sparse matrices and their factorisations.

mod lu;
mod matrix;

pub use lu::SparseLu;
pub use matrix::Sparse;
