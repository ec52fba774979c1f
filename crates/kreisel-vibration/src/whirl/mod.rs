//! Wave numbers and whirl: how a mode moves the bodies of revolution in a machine.
//!
//! A body's motion Re(z exp(λ t)) is split into classes that its mass matrix does not couple: torsion, motion within
//! the section, and for each k > 0 the two waves that travel about +z and −z. A pair (a cos kφ + b sin kφ) holds
//! those with the amplitudes (a ± i b)/√2. The class with the most kinetic energy names the mode.

mod rotor;

pub use rotor::{Orbit, Rotor};

use crate::System;
use crate::modes::{Mode, recombine};
use kreisel_numerics::dense::{Complex, Element, Matrix};

/// A body with less of a mode's kinetic energy stands still in it.
const STILL: f64 = 1e-9;

/// What a mode with k = 0 does.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Family {
    Torsion,
    /// The section deforms.
    Umbrella,
    /// The section moves along the axis as a whole.
    Axial,
}

/// The sense in which a wave travels, against that of the spin.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Whirl {
    Forward,
    Backward,
    /// Forward at some places of the body, and backward at others.
    Mixed,
    /// Without spin, oscillation, or a wave that travels.
    None,
}

/// The largest part of a mode.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Wave {
    pub rotor: usize,
    pub number: usize,
    pub family: Option<Family>,
    pub whirl: Whirl,
    /// Whether it is a backward wave that the spin has carried past standing still.
    pub is_reflected: bool,
    /// Of the mode's kinetic energy, in this body and wave number.
    pub share: f64,
}

/// The spinning bodies of a linear system.
pub struct Rotors<'a> {
    pub rotors: Vec<Rotor<'a>>,
    /// What each of them observes in turn, as the coefficients of y, y' and y''.
    pub outputs: &'a [Matrix; 3],
}

/// What [`Rotors::classify`] finds.
pub struct Classified {
    pub wave: Option<Wave>,
    /// The root of each class's share in the kinetic energy of the rotors; empty where they stand still.
    pub(crate) amplitudes: Vec<f64>,
}

/// Whether λ is the one with the smaller imaginary part of the two roots of m λ² + (d + i g) λ + k + i n. Without
/// damping, the mode's energy is then negative. A root that crosses the real axis returns as such a conjugate.
pub(crate) fn is_lower_root(mode: &Mode) -> bool {
    let [m, _, g, ..] = mode.quotients;
    2.0 * m * mode.value.im + g < 0.0
}

impl Rotors<'_> {
    /// For each mode, the motion of each rotor.
    fn motions(&self, modes: &[Mode]) -> Vec<Vec<Vec<Complex>>> {
        let shapes = Matrix::from_columns(self.outputs[0].columns(), modes.iter().map(|mode| &mode.right));
        let mut observed = Matrix::<Complex>::zeros(self.outputs[0].rows(), modes.len());
        for (term, power) in self.outputs.iter().zip(0..).filter(|(term, _)| !term.is_zero()) {
            let products = term.times_complex(&shapes);
            for (j, mode) in modes.iter().enumerate() {
                let factor = mode.value.powi(power);
                observed.column_mut(j).iter_mut().zip(products.column(j)).for_each(|(sum, x)| *sum += factor * x);
            }
        }
        modes.iter().enumerate().map(|(j, mode)| Rotor::motions(&self.rotors, mode.value, observed.column(j))).collect()
    }

    /// Gives each repeated eigenvalue the shapes that keep the classes apart: travelling waves, in place of
    /// standing ones or of any mixture.
    pub fn separate(&self, modes: &mut [Mode], system: &System) {
        for cluster in modes.chunk_by_mut(|a, b| a.value == b.value) {
            if cluster.len() < 2 || cluster[0].is_defective() || cluster[0].value.im == 0.0 {
                continue;
            }
            // A weight for each class makes a definite Hermitian form, whose eigenvectors are pure.
            let (motions, mut form) = (self.motions(cluster), Matrix::<Complex>::identity(cluster.len()));
            let mut first = 1;
            for (r, rotor) in self.rotors.iter().enumerate() {
                for j in 0..cluster.len() {
                    let momenta = rotor.momenta(&motions[j][r]);
                    for i in 0..cluster.len() {
                        let terms = motions[i][r].iter().zip(&momenta).zip(rotor.classes());
                        form[(i, j)] += terms
                            .map(|((z, momentum), class)| z.conj() * momentum * (first + class) as f64)
                            .sum::<Complex>();
                    }
                }
                first += rotor.class_count();
            }
            if let Some(svd) = Complex::svd(&form) {
                recombine(cluster, &svd.v, system);
            }
        }
    }

    pub fn classify(&self, modes: &[Mode]) -> Vec<Classified> {
        let classify = |(mode, motions): (&Mode, Vec<Vec<Complex>>)| {
            let energies: Vec<Vec<f64>> =
                self.rotors.iter().zip(&motions).map(|(rotor, motion)| rotor.energies(motion)).collect();
            let (total, mass) = (energies.iter().flatten().sum::<f64>(), mode.quotients[0]);
            if total <= STILL * mass || mass <= 0.0 {
                return Classified { wave: None, amplitudes: Vec::new() };
            }
            let parts = energies.iter().enumerate().flat_map(|(r, own)| {
                let travelling = own[2..].chunks(2).zip(1..).map(move |(pair, k)| (r, 2 * k, pair[0] + pair[1]));
                [(r, 0, own[0]), (r, 1, own[1])].into_iter().chain(travelling)
            });
            // Of bodies that move alike the first is named, whatever the rounding.
            let largest = parts.reduce(|best, next| if next.2 > best.2 * (1.0 + 1e-6) { next } else { best });
            let wave = largest.map(|(r, class, energy)| {
                let (rotor, number) = (&self.rotors[r], class / 2);
                let whirl = match number > 0 && mode.value.im > 0.0 {
                    true => rotor.whirl(&motions[r], number, [energies[r][class], energies[r][class + 1]]),
                    false => Whirl::None,
                };
                Wave {
                    rotor: r,
                    number,
                    family: (number == 0).then(|| rotor.family(&motions[r], class)),
                    whirl,
                    is_reflected: whirl == Whirl::Forward && is_lower_root(mode) && mode.quotients[3] < 0.0,
                    share: (energy / mass).min(1.0),
                }
            });
            Classified { wave, amplitudes: energies.iter().flatten().map(|energy| (energy / total).sqrt()).collect() }
        };
        modes.iter().zip(self.motions(modes)).map(classify).collect()
    }
}
