//! The spectrum of a machine with rotors, whose roots know their waves.

use super::{Root, Spectrum};
use crate::whirl::{Classified, Rotors, is_lower_root};
use crate::{FreeMotions, System, Trouble, modes};
use kreisel_numerics::dense::{Complex, Matrix};
use kreisel_numerics::dot;

/// Roots whose classes overlap by less are kept apart by symmetry.
const UNCOUPLED: f64 = 1e-8;

impl Spectrum {
    pub fn of_rotors(system: &System, rotors: &Rotors) -> Result<Self, Trouble> {
        let mut modes = modes::modes(system, &FreeMotions::find(system))?;
        rotors.separate(&mut modes, system);
        // The diagonal of M would not do: far from a frame's origin, its shift and its tilt all but cancel.
        let shapes = Matrix::from_columns(system.size(), modes.iter().map(|mode| &mode.right));
        let shapes = upper_factor(&system.mass).times_complex(&shapes);
        let root = |(j, Classified { wave, amplitudes }): (usize, Classified)| {
            let plain = Root::new(&modes[j], modes[j].value, shapes.column(j).to_vec());
            Root { wave, amplitudes, is_lower: is_lower_root(&modes[j]), ..plain }
        };
        Ok(Self {
            roots: rotors.classify(&modes).into_iter().enumerate().map(root).collect(),
            is_passive: system.is_passive(),
            is_conservative: system.mass.is_symmetric()
                && system.stiffness.is_symmetric()
                && system.damping.symmetric_and_skew()[0].is_zero(),
            point: Vec::new(),
            spins: rotors.rotors.iter().map(|rotor| rotor.spin).collect(),
        })
    }
}

/// U with Uᵀ U = M, from the upper triangle. A coordinate without mass of its own gets an empty row.
fn upper_factor(mass: &Matrix) -> Matrix {
    let mut upper = Matrix::zeros(mass.rows(), mass.rows());
    for j in 0..mass.rows() {
        for i in 0..=j {
            let rest = mass[(i, j)] - dot(&upper.column(i)[..i], &upper.column(j)[..i]);
            if i == j && rest > 1e-14 * mass[(j, j)].abs() {
                upper[(j, j)] = rest.sqrt();
            } else if i < j && upper[(i, i)] > 0.0 {
                upper[(i, j)] = rest / upper[(i, i)];
            }
        }
    }
    upper
}

impl Root {
    /// The likeness of the shapes, or of one with the other's conjugate if the real axis may lie between the roots.
    pub(super) fn kinship(&self, other: &Self) -> f64 {
        if self.is_lower == other.is_lower { self.likeness(other) } else { self.likeness_in_either_sense(other) }
    }

    pub(super) fn likeness_in_either_sense(&self, other: &Self) -> f64 {
        let mirrored: Complex = self.shape.iter().zip(&other.shape).map(|(a, b)| a * b).sum();
        if self.shape.len() == other.shape.len() { self.likeness(other).max(mirrored.norm_sqr()) } else { 0.0 }
    }

    /// False for waves that pass each other untouched, since they differ in their number or sense.
    pub(super) fn may_couple(&self, other: &Self) -> bool {
        let (own, others) = (&self.amplitudes, &other.amplitudes);
        own.is_empty() || own.len() != others.len() || dot(own, others) > UNCOUPLED
    }
}
