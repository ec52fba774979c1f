//! Wallrapp's Standard Input Data (SID) of an elastic body, as text.
//!
//! Its blocks are Taylor series M(q) = M0 + Σ M1(·, l, ·) q_l of the terms of the equations of motion. In the symbols
//! of [`kreisel_vibration::ModalBody`], for the coordinates k and l and the axes a and b:
//!
//! Ct(k, a) = ∂s_a/∂q_k,  Cr(k, a) = ∂ρ_a/∂q_k + (A_a q)_k,  Oe(k, aa) = −½ ∂J_aa/∂q_k,  Oe(k, ab) = −∂J_ab/∂q_k,
//! and phi(a, k) and psi(a, k) are the slopes of a marker's displacement and rotation.
//!
//! The other terms repeat these, and are held against them: the slopes of mdCM, J, origin and AP,
//! Ge_l(k, a) = 2 A_a(k, l), and Gr_l = ∂J/∂q_l − [Cr(l, ·)]×.

mod body;
mod modes;
mod syntax;
mod write;

pub use write::write;

use crate::Flaw;
use kreisel_symbolic::{Mat3, Vec3};
use kreisel_vibration::{ModalBody, TENSOR_ENTRIES};

/// For each row of the block J, its place in [`TENSOR_ENTRIES`], which is the order of the columns of Oe.
const J_ROWS: [usize; 6] = [0, 1, 2, 3, 5, 4];

/// The body in the file's own units, with unit-mass normal modes as its coordinates, and warnings.
pub fn read(text: &str) -> Result<(ModalBody, Vec<Flaw>), Flaw> {
    body::build(syntax::parse(text)?)
}

/// Oe over the slope of J, for one of [`TENSOR_ENTRIES`].
fn centrifugal_factor(entry: usize) -> f64 {
    if entry < 3 { -0.5 } else { -1.0 }
}

fn tensor_entry(a: usize, b: usize) -> usize {
    TENSOR_ENTRIES.iter().position(|&entry| entry == [a.min(b), a.max(b)]).unwrap_or_default()
}

/// Gr_l(a, b)
fn gyroscopic(body: &ModalBody, l: usize, a: usize, b: usize) -> f64 {
    body.tensor_change[tensor_entry(a, b)].linear[l] - crossing(|i| body.turn[i].linear[l])[a][b]
}

/// Ge_l(k, a)
fn coriolis(body: &ModalBody, l: usize, k: usize, a: usize) -> f64 {
    body.coriolis[a].as_ref().map_or(0.0, |skew| 2.0 * skew[(k, l)])
}

fn crossing(component: impl Fn(usize) -> f64) -> Mat3<f64> {
    Mat3::crossing(Vec3([0, 1, 2].map(component)))
}
