//! Factorisations, eigensolvers and time integrators. Nothing here knows mechanics.
//!
//! This crate is a part of `kreisel`, whose API is the stable one.

pub mod dense;
mod lu;
pub mod ode;
mod row_space;
pub mod sparse;

pub use lu::RealLu;
pub use row_space::RowSpace;

/// The largest magnitude, or NaN if there is one among the values.
pub fn largest(values: impl IntoIterator<Item = f64>) -> f64 {
    values.into_iter().fold(0.0, |largest: f64, x| if x.abs() > largest || x.is_nan() { x.abs() } else { largest })
}

#[inline]
pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

/// y += factor · x
#[inline]
pub fn add_scaled(y: &mut [f64], factor: f64, x: &[f64]) {
    for (y, x) in y.iter_mut().zip(x) {
        *y += factor * x;
    }
}
