//! Recorded formulas as a person would write them.
//!
//! A formula is expanded to a polynomial with exact coefficients, in which cos² = 1 − sin² makes equal
//! terms meet. Its trigonometry is then shortened and common factors are drawn out. All of that runs on
//! a budget; past it, the record is kept as it is, with names for its shared subexpressions.

mod expand;
mod factor;
mod number;
mod polynomial;
mod share;
mod term;
mod trigonometry;

pub use expand::Algebra;
pub use number::Rational;
pub(crate) use number::to_f64;
pub use share::{Shared, share};
pub use term::{Class, Function, Names, Symbol, Term};
