//! Dense linear algebra. faer's kernels are instantiated here alone, so that other crates build quickly.

mod batch;
mod echelon;
mod eigen;
mod exponential;
mod factors;
mod kernels;
mod matrix;
mod resolvent;

pub use batch::{BATCH, batch_eigenvalues};
pub use echelon::Echelon;
pub use eigen::{Eigen, balance, eigenvalues, symmetric_eigen, symmetric_pencil};
pub use exponential::exponential;
pub use factors::{Factors, equilibrate, is_positive_semidefinite};
pub use kernels::{Element, Svd};
pub use matrix::{Matrix, inner, norm};
pub use resolvent::Resolvent;

pub type Complex = faer::c64;
